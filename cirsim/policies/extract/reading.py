"""What the user says of a policy table: its columns, its codes and its defaults."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cirsim.common import limits
from cirsim.errors import InputError, as_list, check_choice
from cirsim.files.dates import ORDERS
from cirsim.files.reader import Reading
from cirsim.keys.policy import LIFE_KEYS, LIST_KEYS, POLICY_KEYS
from cirsim.policies.extract.shares import checked_shares

_LIFE_NUMBERS = range(1, limits.LIVES + 1)
TABLE_KEYS = [*POLICY_KEYS, *(f"{name}{life}" for name in LIFE_KEYS for life in _LIFE_NUMBERS)]
ISSUE_YEAR = "issue_year"  # which `by` takes beside the keys
# Keys that say one thing in different ways have one value here. A row that states one of them
# takes no default for the others.
_MEANING = {name: key.in_place_of or name for name, key in POLICY_KEYS.items()} | {
    f"{name}{life}": f"{key.in_place_of or name}{life}"
    for name, key in LIFE_KEYS.items()
    for life in _LIFE_NUMBERS
}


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
    by: Sequence[str] = ()  # the keys and headers to label each policy with

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.date_order is not None:
            check_choice("date_order", self.date_order, ORDERS)
        object.__setattr__(self, "by", _checked_names(self.by))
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
        return {numbered(name): str(header) for name, header in self.columns.items()}


def numbered(name: str) -> str:
    """Return a life's key that has no number as the first life's, and any other as it is."""
    return f"{name}1" if name in LIFE_KEYS else name


def _checked_names(by: Any) -> tuple[str, ...]:
    names = as_list(by)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'`by` must list keys or headers, as ["product"] does, not {by!r:.60}.')
    if len({name.lower() for name in names}) < len(names):
        raise InputError(f"`by` names a column twice: {', '.join(names)}.")
    return tuple(names)


def for_key(by_key: Mapping[str, Any], name: str) -> Any:
    """Return what is given for a key such as sex1, or else for sex; or None."""
    return by_key.get(name, by_key.get(name.rstrip("123456")))


@functools.cache
def alternatives_to(name: str) -> frozenset[str]:
    """Return the other keys that say what this one does."""
    meaning = _MEANING.get(name)
    return frozenset(other for other in _MEANING if _MEANING[other] == meaning) - {name}


def checked_value(name: str, given: Any, place: str) -> Any:
    """Return a key's value, with a list as `Shares`. `place` is what an error calls it."""
    if name in LIST_KEYS and given is not None:
        return checked_shares(name, given, place)
    if pd.api.types.is_list_like(given):
        raise InputError(f"{place} must be one value, not {given!r:.60}.")
    return given
