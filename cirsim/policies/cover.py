"""Policies without their money: who is covered, for what and for how long."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

PRODUCTS = ("endowment", "term", "pure_endowment", "whole_life", "annuity", "survivor_pension")
DEATH_TIMINGS = ("end_of_year", "end_of_month", "immediate")
ANNUITY_TIMINGS = ("due", "immediate")
FREQUENCIES = (1, 2, 4, 12)
FOR_LIFE = 1000  # a term that no life outlasts


@dataclass(frozen=True, eq=False)
class Covers:
    """The last axis of each array runs over the covers. Choices are places in the lists above.

    Fields up to `rows` are the contract, as it was issued. A book sorts its covers by them, in
    this order, so that the work on a contract is done once for all its dates of issue.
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
    alive: np.ndarray  # [life, cover], at the valuation date
    months: np.ndarray  # from issue to the valuation date; negative if it is not yet issued

    def __len__(self) -> int:
        return len(self.term)

    def __getitem__(self, which: Any) -> Self:
        return type(self)(*(values[..., which] for values in vars(self).values()))

    @property
    def contract(self) -> list[np.ndarray]:
        return [*list(vars(self).values())[:-4], *self.rows]

    @property
    def steps_at_issue(self) -> np.ndarray:
        """Grid points a year that hold every payment."""
        on_death = np.where(self.death_timing > 0, 12, 1)
        return np.maximum(np.maximum(self.premium_frequency, self.annuity_frequency), on_death)

    @property
    def steps_per_year(self) -> np.ndarray:
        """The same, with the valuation date on the grid too."""
        return np.lcm(self.steps_at_issue, 12 // np.gcd(self.months, 12))
