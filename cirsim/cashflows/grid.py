"""Mortality, lapses and expenses, tabulated by step.

With n steps a year, q the year's death probability and s the steps of that year already past, a
life survives a step with the chance

    (n − s·q − q) / (n − s·q)    if deaths are uniform in the year,
    (1 − q)^(1/n)                if their force is constant.

With f premiums a year and the yearly lapse rate w, a policy stays through the last step of each
premium period with the chance (1 − w)^(1/f), and through any other step for certain.
"""

from typing import Any, NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import Experience
from cirsim.cashflows.survival import Mortality, q_in
from cirsim.machine.jit import fill, inner
from cirsim.machine.lazy import lazy_kernel
from cirsim.policies.life_tables import LifeTables
from cirsim.products.plans import FREQUENCIES

# The keys of Expenses and Lapses that a payment can be multiplied by. None stands for 1.
ASSUMPTIONS = (
    None,
    "acquisition",
    "acquisition_amount",
    "maintenance",
    "paid_up_maintenance",
    "maintenance_amount",
    "claim_amount",
    "collection",
    "commission",
    "surrender_value",
)
NO_ASSUMPTION = ASSUMPTIONS.index(None)


class Rates(NamedTuple):
    """What each experience assumes of lapses and expenses."""

    persistency: np.ndarray  # [experience, place in FREQUENCIES, step]: the chance of not lapsing
    assumed: np.ndarray  # [experience, place in ASSUMPTIONS, step]
    inflation: np.ndarray  # [experience, date]: what 1 today has grown to


def assumed_value(experience: Experience, name: str | None) -> Any:
    """Return one of ASSUMPTIONS: a number, or a list by policy year."""
    if name is None:
        return 1
    return (vars(experience.expenses) | vars(experience.lapses))[name]


def rates_by_step(experiences: list[Experience], per_year: int, years: int) -> Rates:
    step = np.arange(years * per_year)
    year = step // per_year
    persistency = np.ones((len(experiences), len(FREQUENCIES), step.size))
    assumed = np.zeros((len(experiences), len(ASSUMPTIONS), step.size))
    for i, experience in enumerate(experiences):
        for place, name in enumerate(ASSUMPTIONS):
            if value := assumed_value(experience, name):
                assumed[i, place] = _carried_on(value, year)
        if not experience.lapses.rates:
            continue
        staying_a_year = 1 - _carried_on(experience.lapses.rates, year)
        for place, frequency in enumerate(FREQUENCIES):
            ends_a_period = (step + 1) * frequency % per_year == 0
            persistency[i, place] = np.where(ends_a_period, staying_a_year ** (1 / frequency), 1)
    growth = np.array([1.0 + experience.expenses.inflation for experience in experiences])
    return Rates(persistency, assumed, inflation=growth[:, None] ** (step / per_year))


def years_reached(covers: np.ndarray, rows: int, per_year: int) -> np.ndarray:
    """Return the years for which these COVERs need each of so many life rows."""
    years = np.zeros(rows, int)
    _raise_years(covers, per_year, years)
    return years


@lazy_kernel(lambda covers, per_year, years: len(covers))
def _raise_years(covers: np.ndarray, per_year: int, years: np.ndarray) -> None:
    for cover in covers:
        for row in cover.life_rows[: cover.lives]:
            years[row] = max(years[row], (cover.stop + per_year - 1) // per_year)


def mortality_by_step(
    lives: LifeTables, dependence: np.ndarray, years: np.ndarray, per_year: int
) -> Mortality:
    """Tabulate each life row for its own number of `years`, which may be 0."""
    start = np.append(0, np.cumsum(years * per_year))
    mortality = Mortality(
        per_year,
        survival=np.empty(start[-1]),
        start=start,
        q=lives.lifetimes.q,
        is_constant_force=lives.is_constant_force,
        from_birth=lives.from_birth if dependence["since_birth"].any() else np.empty(0),
        dependence=dependence,
    )
    _fill_survival(mortality, np.tile(np.arange(per_year, dtype=float), years.max()))
    return mortality


@lazy_kernel(lambda mortality, past: len(mortality.q) + mortality.survival.size)
def _fill_survival(mortality: Mortality, past: np.ndarray) -> None:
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


def _carried_on(by_year: Any, year: np.ndarray) -> np.ndarray:
    """Return a list's entries for these years. Its last entry carries on."""
    return np.atleast_1d(by_year).take(year, axis=-1, mode="clip")
