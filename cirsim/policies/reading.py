"""What the user says of a policy table: its columns, its codes and its defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from cirsim.common import limits
from cirsim.errors import InputError, check_choice
from cirsim.files.dates import ORDERS
from cirsim.files.reader import Reading
from cirsim.policies.policy import Life, Policy

POLICY_KEYS = [field.name for field in fields(Policy) if field.name != "lives"]
LIFE_KEYS = [field.name for field in fields(Life)]
TABLE_KEYS = POLICY_KEYS + [
    f"{name}{life}" for name in LIFE_KEYS for life in range(1, limits.LIVES + 1)
]
IN_FORCE_KEYS = {"duration", "duration_months", "issue_date"}  # each says how long a policy has run


@dataclass(frozen=True, kw_only=True)
class PolicyReading(Reading):
    """How to read a policy table. Each mapping is by key, as in `sex1`; `sex` is every life's."""

    file: str | None = None  # as the run file names it
    columns: Mapping[str, str | int] = field(default_factory=dict)  # headers or places; "" for none
    values: Mapping[str, Mapping[Any, Any]] = field(default_factory=dict)  # meanings, by code
    defaults: Mapping[str, Any] = field(default_factory=dict)
    date_order: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.date_order is not None:
            check_choice("date_order", self.date_order, ORDERS)
        for option in ("columns", "values", "defaults"):
            for name, given in getattr(self, option).items():
                check_choice(f"A key of {option}", name, [*TABLE_KEYS, *LIFE_KEYS])
                if isinstance(given, Mapping) != (option == "values") or isinstance(given, list):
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
