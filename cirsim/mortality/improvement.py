"""Mortality improvement: rates of death that fall with the calendar year.

With f(x, k) the scale's rate at age x in year k, and the table's q for the base year,

    q(x, y) = q(x)·Π (1 − f(x, k)),    over k from the base year + 1 to y.

For a year before the base year, q(x) is divided by that product over the years between.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from cirsim.common import limits

LARGEST_RATE = 0.2  # either way: no population's mortality moves so much in a year
ANY_YEAR = 0  # the one year of a scale that is by age alone


@dataclass(frozen=True, eq=False)
class Scale:
    """One sex's rates of improvement. Its first and last ages and years carry on outwards."""

    rates: np.ndarray  # [age from 0, year from `first_year`]
    first_year: int
    named_for: str | None = None  # the sex in its title

    @classmethod
    def of(cls, grid: pd.DataFrame, named_for: str | None = None) -> Self:
        """`grid` has a row for each of some ages and a column for each of some years, in order."""
        ages = np.clip(np.arange(limits.AGE + 1), grid.index[0], grid.index[-1])
        return cls(grid.loc[ages].to_numpy(float), int(grid.columns[0]), named_for)

    def factors(self, age: np.ndarray, year: np.ndarray, base_year: int) -> np.ndarray:
        """Return q(x, y)/q(x) at these ages and calendar years."""
        first, last = min(year.min(), base_year), max(year.max(), base_year)
        rates = self.rates.take(np.arange(first, last + 1) - self.first_year, axis=1, mode="clip")
        left = np.cumprod(1 - rates, axis=1)
        since_base = left / left[:, [base_year - first]]
        return since_base[np.minimum(age, limits.AGE), year - first]


@dataclass(frozen=True, eq=False)
class Improvement:
    name: str
    by_sex: dict[str, Scale] = field(repr=False)
    origins: tuple[dict[str, Any], ...] = field(default=(), repr=False)  # of its files

    def times(self, factor: float) -> Self:
        scaled = {sex: replace(one, rates=one.rates * factor) for sex, one in self.by_sex.items()}
        return replace(self, by_sex=scaled)
