"""Mortality, dependence, lapses and expenses, as the tables that the kernels read.

With f premiums a year and the yearly lapse rate w, a policy stays through the last step of each
premium period with the chance (1 − w)^(1/f), and through any other step for certain.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cirsim.cashflows.assumptions import EXPENSE_AMOUNTS, EXPENSE_SHARES, Experience
from cirsim.cashflows.dependence import Copula, Dependence, Widowhood, is_independence
from cirsim.cashflows.kernels.copulas import DependenceRow, Model
from cirsim.cashflows.kernels.life_steps import fill_survival
from cirsim.cashflows.kernels.records import Assumed
from cirsim.cashflows.kernels.survival import Mortality
from cirsim.common.limits import FREQUENCIES
from cirsim.machine.jit import records
from cirsim.policies.life_tables import LifeTables

# The keys of Expenses and Lapses that a payment can be multiplied by. The first is NO_ASSUMPTION.
ASSUMPTIONS = (None, *EXPENSE_SHARES, *EXPENSE_AMOUNTS, "commission", "surrender_value")


def assumed_value(experience: Experience, name: str | None) -> float | tuple[float, ...]:
    """Return a key of Expenses or Lapses: a number, or a list by policy year."""
    if name is None:
        return 1
    return (vars(experience.expenses) | vars(experience.lapses))[name]


def assumed_by_step(experiences: list[Experience], per_year: int, years: int) -> Assumed:
    step = np.arange(years * per_year)
    year = step // per_year
    persistency = np.ones((len(experiences), len(FREQUENCIES), step.size))
    factors = np.zeros((len(experiences), len(ASSUMPTIONS), step.size))
    for i, experience in enumerate(experiences):
        for place, name in enumerate(ASSUMPTIONS):
            if value := assumed_value(experience, name):
                factors[i, place] = _carried_on(value, year)
        if not experience.lapses.rates:
            continue
        staying_a_year = 1 - _carried_on(assumed_value(experience, "rates"), year)
        for place, frequency in enumerate(FREQUENCIES):
            ends_a_period = (step + 1) * frequency % per_year == 0
            persistency[i, place] = np.where(ends_a_period, staying_a_year ** (1 / frequency), 1)
    growth = np.array([1.0 + experience.expenses.inflation for experience in experiences])
    return Assumed(persistency, factors, inflation=growth[:, None] ** (step / per_year))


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
    fill_survival(mortality, np.tile(np.arange(per_year, dtype=float), years.max()))
    return mortality


def with_lives(mortality: Mortality, lives: LifeTables) -> Mortality:
    """Return the same rows and steps, on other rates of death."""
    years = np.diff(mortality.start) // mortality.per_year
    return mortality_by_step(lives, mortality.dependence, years, mortality.per_year)


def _carried_on(by_year: ArrayLike, year: np.ndarray) -> np.ndarray:
    """Return a list's entries for these years. Its last entry carries on."""
    return np.atleast_1d(by_year).take(year, axis=-1, mode="clip")


def dependence_records(dependences: Sequence[Dependence | None]) -> np.ndarray:
    """Return each of these as a record of type DependenceRow."""
    table = records(DependenceRow, len(dependences))
    for record, dependence in zip(table, dependences, strict=True):
        if isinstance(dependence, Widowhood):
            record.model = Model.WIDOWHOOD
            record.married, record.widowed = dependence.married, dependence.widowed
            record.common_shock = dependence.common_shock
        elif isinstance(dependence, Copula) and not is_independence(dependence):
            record.model = Model[dependence.family.upper()]
            record.theta = dependence.parameter
            record.joins_distributions = dependence.joins == "distribution"
            record.since_birth = dependence.since == "birth"
    return table
