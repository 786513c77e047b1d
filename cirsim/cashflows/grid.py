"""Tables by step: of lapses and expenses for a whole book, and of mortality for a batch of covers.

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
from cirsim.machine.jit import fill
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


def mortality_by_step(
    lives: LifeTables, dependence: np.ndarray, covers: np.ndarray, per_year: int
) -> Mortality:
    """Tabulate just the lives of these COVERs, each for the years that its covers can reach.

    Ratings and improvement can give each policy a life of its own, so a whole book's would not fit.
    """
    q = lives.lifetimes.q
    years_of_cover = -(-covers["stop"] // per_year)
    years = np.zeros(len(q), int)
    for life in range(covers["lives"].max(initial=0)):
        has_it = covers["lives"] > life
        np.maximum.at(years, covers["life_rows"][has_it, life], years_of_cover[has_it])
    start = np.append(0, np.cumsum(years * per_year))
    survival = np.empty(start[-1])
    _fill_survival(q, lives.is_constant_force, per_year, start, survival)
    from_birth = lives.from_birth if dependence["since_birth"].any() else np.empty(0)
    return Mortality(per_year, survival, start, q, lives.is_constant_force, from_birth, dependence)


@lazy_kernel(lambda q, is_constant_force, n, start, out: len(q) + out.size)
def _fill_survival(
    q: np.ndarray, is_constant_force: np.ndarray, n: int, start: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out`, which is `Mortality.survival`, from `q` [row, year]."""
    for row in range(len(q)):
        of_row = out[start[row] : start[row + 1]]
        for year in range(of_row.size // n):
            rate, steps = q_in(q, row, year), of_row[year * n : (year + 1) * n]
            if is_constant_force[row]:
                fill(steps, (1 - rate) ** (1 / n))
                continue
            for past in range(n):
                left = n - past * rate
                steps[past] = (left - rate) / left


def _carried_on(by_year: Any, year: np.ndarray) -> np.ndarray:
    """Return a list's entries for these years. Its last entry carries on."""
    return np.atleast_1d(by_year).take(year, axis=-1, mode="clip")
