"""Each life's own chance of surviving each step.

With n steps a year, q the year's death probability and s the steps of that year already past, it is

    (n − s·q − q) / (n − s·q)    if deaths are uniform in the year,
    (1 − q)^(1/n)                if their force is constant.
"""

import numpy as np

from cirsim.cashflows.kernels.survival import Mortality, q_in
from cirsim.machine.jit import fill, inner
from cirsim.machine.lazy import lazy_kernel


def years_reached(covers: np.ndarray, rows: int, per_year: int) -> np.ndarray:
    """Return the years for which these `Cover` records need each of so many life rows."""
    years = np.zeros(rows, int)
    _raise_years(covers, per_year, years)
    return years


@lazy_kernel(lambda covers, per_year, years: len(covers))
def _raise_years(covers: np.ndarray, per_year: int, years: np.ndarray) -> None:
    for cover in covers:
        for row in cover.life_rows[: cover.lives]:
            years[row] = max(years[row], (cover.stop + per_year - 1) // per_year)


@lazy_kernel(lambda mortality, past: len(mortality.q) + mortality.survival.size)
def fill_survival(mortality: Mortality, past: np.ndarray) -> None:
    """Fill `mortality.survival`. `past` has the steps of its year that come before each step."""
    n, start = mortality.per_year, mortality.start
    for row in range(len(mortality.q)):
        if start[row] == start[row + 1]:  # as most are, in one batch of a large book
            continue
        of_row = mortality.survival[start[row] : start[row + 1]]
        is_constant_force = mortality.is_constant_force[row]
        for year in range(of_row.size // n):
            q = q_in(mortality.q, row, year)
            fill(of_row[year * n : (year + 1) * n], (1 - q) ** (1 / n) if is_constant_force else q)
        if not is_constant_force:
            _to_uniform_survival(of_row, past, n)


@inner
def _to_uniform_survival(by_step: np.ndarray, past: np.ndarray, n: int) -> None:
    """Turn each step's q into its chance of survival. One long loop divides several at once."""
    for step in range(by_step.size):
        left = n - past[step] * by_step[step]
        by_step[step] = (left - by_step[step]) / left
