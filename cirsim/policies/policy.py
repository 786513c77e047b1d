"""A policy, as users write one in Python. It is checked when it is valued."""

from collections.abc import Sequence
from dataclasses import dataclass

from cirsim.mortality.table import MortalityTable


@dataclass(frozen=True, kw_only=True)
class Life:
    """`age` is at issue. `table` replaces the run's mortality table for this life."""

    age: int
    sex: str | None = None
    alive: bool = True
    table: str | MortalityTable | None = None


@dataclass(frozen=True, kw_only=True)
class Policy:
    """The fields are the columns of a policy table; docs/inputs.md gives their defaults."""

    lives: Sequence[Life]
    id: str | None = None
    product: str = "endowment"
    status: str | int = "joint"
    term: int | None = None
    sum_assured: float | None = None
    death_timing: str | None = None
    premium_term: int | None = None
    premium_status: str | int | None = None
    premium_frequency: int = 1
    annuity_amount: float | None = None
    annuity_timing: str | None = None
    annuity_frequency: int | None = None
    deferral: int | None = None
    count: float = 1
    duration: int = 0
    premium: float | None = None
    instalment: float | None = None
