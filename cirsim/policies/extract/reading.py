"""What the user says of a policy table: its columns, its codes and its defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from cirsim.common import limits
from cirsim.errors import InputError, check_choice
from cirsim.files.dates import ORDERS
from cirsim.files.reader import Reading
from cirsim.keys.policy import Life, Policy
from cirsim.policies.extract.shares import checked_shares
from cirsim.products.plans import LIST_KEYS

POLICY_KEYS = [field.name for field in fields(Policy) if field.name != "lives"]
LIFE_KEYS = [field.name for field in fields(Life)]
TABLE_KEYS = POLICY_KEYS + [
    f"{name}{life}" for name in LIFE_KEYS for life in range(1, limits.LIVES + 1)
]
IN_FORCE_KEYS = {"duration", "duration_months", "issue_date"}  # each says how long a policy has run

# Keys that say one thing in different ways. What states one takes no default for the others.
_ALTERNATIVES = [
    IN_FORCE_KEYS,
    {"premium", "instalment"},
    {"term", "term_months", "maturity_date", "end_age"},
    {"premium_term", "premium_end_age"},
    {"death_benefit", "loan_rate"},
    *({f"age{life}", f"birth_date{life}"} for life in range(1, limits.LIVES + 1)),
]


@dataclass(frozen=True, kw_only=True)
class PolicyReading(Reading):
    """How to read a policy table. Each mapping is by key, as in `sex1`; `sex` is every life's."""

    file: str | None = None  # as the run file names it
    columns: Mapping[str, str | int] = field(default_factory=dict)  # headers or places; "" for none
    values: Mapping[str, Mapping[Any, Any]] = field(default_factory=dict)  # meanings, by code
    defaults: Mapping[str, Any] = field(default_factory=dict)
    where: Mapping[str | int, Any] = field(default_factory=dict)  # the values to keep, by column
    date_order: str | None = None
    products: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # keys, by name

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.date_order is not None:
            check_choice("date_order", self.date_order, ORDERS)
        if not isinstance(self.where, Mapping) or any(
            isinstance(wanted, Mapping) for wanted in self.where.values()
        ):
            raise InputError(
                'where must give a value or a list for each column: { Currency = "IDR" }.'
            )
        for option in ("columns", "values", "defaults"):
            for name, given in getattr(self, option).items():
                check_choice(f"A key of {option}", name, [*TABLE_KEYS, *LIFE_KEYS])
                if option == "defaults":
                    checked_value(name, given, f"defaults.{name}")
                elif name in LIST_KEYS:
                    raise InputError(
                        f"{name} holds a list, so it cannot be a column. Give it in a named "
                        "product, or in `defaults`."
                    )
                elif isinstance(given, Mapping) != (option == "values") or isinstance(given, list):
                    shape = '{ CODE = "meaning" }' if option == "values" else "one value"
                    raise InputError(f"{option}.{name} must be {shape}, not {given!r:.60}.")

    @property
    def headers(self) -> dict[str, str]:
        """Return `columns` as text, with a life's key that has no number as the first life's."""
        return {
            f"{name}1" if name in LIFE_KEYS else name: str(header)
            for name, header in self.columns.items()
        }


def for_key(by_key: Mapping[str, Any], name: str) -> Any:
    """Return what is given for a key such as sex1, or else for sex; or None."""
    return by_key.get(name, by_key.get(name.rstrip("123456")))


def alternatives_to(name: str) -> set[str]:
    """Return the other keys that say what this one does."""
    return next((keys for keys in _ALTERNATIVES if name in keys), set()) - {name}


def checked_value(name: str, given: Any, place: str) -> Any:
    """Return a key's value, with a list as `Shares`. `place` is what an error calls it."""
    if name in LIST_KEYS and given is not None:
        return checked_shares(name, given, place)
    if pd.api.types.is_list_like(given):
        raise InputError(f"{place} must be one value, not {given!r:.60}.")
    return given
