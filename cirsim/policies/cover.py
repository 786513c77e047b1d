"""Policies without their money: who is covered, for what and for how long."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

PRODUCTS = ("endowment", "term", "pure_endowment", "whole_life", "annuity", "survivor_pension")
DEATH_TIMINGS = ("end_of_year", "end_of_month", "immediate")
ANNUITY_TIMINGS = ("due", "immediate")
FREQUENCIES = (1, 2, 4, 12)
FOR_LIFE = 1000  # a term that no life outlasts

_TODAY = ("alive", "is_paid_up", "months", "awaits_arrears")


@dataclass(frozen=True, eq=False)
class Covers:
    """The last axis of each array runs over the covers. Choices are places in the lists above.

    Fields up to `rows` are the contract, as it was issued. A book sorts its covers by them, in
    this order, so that the work on a contract is done once for all its dates of issue. Fields from
    `alive` on say where it stands at the valuation date.
    """

    group: np.ndarray
    technical_rate: np.ndarray  # NaN for none
    annuity_share: np.ndarray  # over the sum, where surrender values need it; −1 with no sum
    product: np.ndarray
    lives: np.ndarray
    status: np.ndarray  # how many lives must be alive
    premium_status: np.ndarray
    premium_frequency: np.ndarray
    annuity_frequency: np.ndarray
    annuity_timing: np.ndarray
    death_timing: np.ndarray
    term: np.ndarray
    deferral: np.ndarray
    premium_term: np.ndarray
    rows: np.ndarray  # [life, cover], into the book's lifetimes; −1 after the last life
    years_left: np.ndarray  # [life, cover], from issue until the life's table has nobody left
    alive: np.ndarray  # [life, cover]
    is_paid_up: np.ndarray  # its contractual premium is 0, so none is to come
    months: np.ndarray  # since issue; negative if it is not yet issued
    awaits_arrears: np.ndarray  # it pays in arrears, and `months` is rounded up to a later day

    def __len__(self) -> int:
        return len(self.term)

    def __getitem__(self, which: Any) -> Self:
        return type(self)(*(values[..., which] for values in vars(self).values()))

    @property
    def contract(self) -> list[np.ndarray]:
        left_out = ("rows", "years_left", *_TODAY)
        terms = [values for name, values in vars(self).items() if name not in left_out]
        return [*terms, *self.rows]

    @property
    def state(self) -> list[np.ndarray]:
        """The columns that tell apart the covers of one contract."""
        return [*self.alive, self.is_paid_up, self.months, self.awaits_arrears]

    def at_issue(self) -> Self:
        """The same contracts on their day of issue."""
        never = np.zeros(len(self), bool)
        months = np.zeros_like(self.months)
        return replace(
            self, alive=self.rows >= 0, is_paid_up=never, months=months, awaits_arrears=never
        )

    @property
    def steps_at_issue(self) -> np.ndarray:
        """Grid points a year that hold every payment."""
        on_death = np.where(self.death_timing > 0, 12, 1)
        return np.maximum(np.maximum(self.premium_frequency, self.annuity_frequency), on_death)

    @property
    def steps_per_year(self) -> np.ndarray:
        """The same, with the valuation date on the grid too."""
        return np.lcm(self.steps_at_issue, 12 // np.gcd(self.months, 12))
