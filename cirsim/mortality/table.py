"""A mortality table, and the yearly death probabilities that a life takes from it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from cirsim.common import limits
from cirsim.mortality.improvement import Improvement, Scale

EITHER_SEX = "either"
YEARS = limits.AGE + 2  # policy years held for a life: enough for every row to end in q = 1
SELECT_AGES = {
    "issue": "Its rows are ages at issue: a life reads along its row.",
    "attained": "Its rows are attained ages: a life reads down the diagonal.",
}


@dataclass(frozen=True, eq=False)
class DeathRates:
    """One sex's q: `ultimate` by age, and `select` by [age at issue, year]. NaN where unknown."""

    ultimate: np.ndarray
    select: np.ndarray
    radix: float = 100_000  # the number alive at the first age, for commutation columns

    @property
    def last_select_age(self) -> int:
        """Return the last issue age with select rates, or −1. Older lives start on the ultimate."""
        return int(np.flatnonzero(~np.isnan(self.select[:, :1]).all(axis=1)).max(initial=-1))

    @cached_property
    def lifetimes(self) -> "Lifetimes":
        """These rates with a row for each age at issue."""
        ages = np.arange(limits.AGE + 1)
        year = np.arange(YEARS)
        padded = np.concatenate([self.ultimate, np.full(YEARS, np.nan)])
        q = padded[ages[:, None] + year]
        if period := self.select.shape[1]:
            # Blank trailing cells are not ages: that life moves to the ultimate rates early.
            q[:, :period] = np.where(np.isnan(self.select), q[:, :period], self.select)
            q[np.isnan(self.select[:, 0]) & (ages <= self.last_select_age)] = np.nan
        end = np.argmax(np.isnan(q) | (q == 1), axis=1)
        forced = np.isnan(q[ages, end])
        years = np.where(forced, end, end + 1)
        return Lifetimes(np.where(year < years[:, None] - 1, q, 1.0), years, forced & (years > 0))

    @classmethod
    def of(cls, ultimate: dict[int, float], select: dict[tuple[int, int], float]) -> "DeathRates":
        """Make the arrays from q by age, and from q by age at issue and year."""
        by_age = np.full(limits.AGE + 1, np.nan)
        by_age[list(ultimate)] = list(ultimate.values())
        period = max((year + 1 for _, year in select), default=0)
        by_issue = np.full((limits.AGE + 1, period), np.nan)
        for (age, year), q in select.items():
            if age >= 0:  # a diagonal may start before birth
                by_issue[age, year] = q
        return cls(by_age, by_issue)


@dataclass(frozen=True)
class Lifetimes:
    """For each of some lives: q in each policy year, ending in a run of ones."""

    q: np.ndarray
    years: np.ndarray  # until nobody is left; 0 where the table lacks the age
    forced: np.ndarray  # the table stopped short of q = 1, and was closed


@dataclass(frozen=True, eq=False)
class MortalityTable:
    """Rates of death for each sex, as `load_mortality` makes them."""

    name: str
    by_sex: dict[str, DeathRates] = field(repr=False)
    multiplier: float = 1.0
    origin: dict[str, Any] = field(default_factory=dict, repr=False)
    named_for: str | None = None  # the sex in the name of rates that are used for either
    fractional_ages: str = "uniform"
    improvement: Improvement | None = None
    base_year: int | None = None

    def rates(self, sex: str) -> DeathRates | None:
        return self.by_sex.get(sex) or self.by_sex.get(EITHER_SEX)

    def scale(self, sex: str) -> Scale | None:
        by_sex = self.improvement.by_sex if self.improvement else {}
        return by_sex.get(sex) or by_sex.get(EITHER_SEX)

    def lifetimes(self, sex: str) -> Lifetimes | None:
        """Return one sex's unimproved q by [age at issue, policy year], or None if it has none."""
        ages = np.arange(limits.AGE + 1)
        unimproved, zeros = replace(self, improvement=None), np.zeros_like(ages)
        return unimproved.lifetimes_of(sex, ages, rating=zeros, first_year=zeros)

    def lifetimes_of(
        self, sex: str, age: np.ndarray, rating: np.ndarray, first_year: np.ndarray
    ) -> Lifetimes | None:
        """Return q by [life, policy year] for some lives of one sex, or None if it has no rates."""
        if (rates := self.rates(sex)) is None:
            return None
        plain = rates.lifetimes
        factor = self.multiplier * (1 + rating[:, None])
        if (scale := self.scale(sex)) and self.base_year:
            year = np.arange(YEARS)
            attained, calendar_year = age[:, None] + year, first_year[:, None] + year
            factor = factor * scale.factors(attained, calendar_year, self.base_year)
        # The last year's q stays 1 whatever the factor, so that no probability is lost.
        q = plain.q[age]
        return Lifetimes(
            np.where(q < 1, np.minimum(q * factor, 1), 1.0), plain.years[age], plain.forced[age]
        )
