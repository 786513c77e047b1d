"""The standard job in NumPy alone: exact monthly steps, the premium and 20 New Jersey reserves.

It works in chunks that stay in cache, with NumPy's fastest generator and its own noncentral χ²
sampler, which is quicker than composing a normal and a gamma.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import NamedTuple

import numpy as np

import cirsim
from benchmarks.common import GROSS, HURDLE_RATE, LIVES, PREMIUM, SUM_ASSURED, YEARS

CHUNK = 16_384
_QUANTILES = [0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995]


@cache
def joint_survival() -> np.ndarray:
    table = cirsim.load_mortality("tmi2019")
    return np.prod(
        [1 - table.by_sex[sex].ultimate[age : age + YEARS] for sex, age in LIVES], axis=0
    )


def _discount_factors(
    model: cirsim.CIR, paths: int, seed: int, rates: np.ndarray | None = None
) -> np.ndarray:
    """`rates`, if given, gets the rate at each year's end."""
    generator, decay = np.random.Generator(np.random.SFC64(seed)), np.exp(-model.speed / 12)
    scale = model.volatility**2 * (1 - decay) / (4 * model.speed)
    freedom = 4 * model.speed * model.level / model.volatility**2
    scaled_rate, integrals = np.full(paths, model.initial / scale), np.empty((YEARS, paths))
    for year, integral in enumerate(integrals, start=1):  # the trapezium rule
        integral[:] = scaled_rate / 2
        for _ in range(12):
            scaled_rate = generator.noncentral_chisquare(freedom, decay * scaled_rate)
            integral += scaled_rate
        integral -= scaled_rate / 2
        if rates is not None:
            rates[year] = scale * scaled_rate
    return np.exp(-scale / 12 * integrals)


def pathwise_values(discount: np.ndarray) -> np.ndarray:
    survival = joint_survival()
    benefits = np.ones((YEARS + 1, discount.shape[1]))
    annuity = np.zeros((YEARS + 1, discount.shape[1]))
    for t in reversed(range(YEARS)):
        benefits[t] = discount[t] * (1 - survival[t] + survival[t] * benefits[t + 1])
        annuity[t] = 1 + survival[t] * discount[t] * annuity[t + 1]
    values = benefits - benefits[1] / annuity[1] * annuity
    values[0] = benefits[0] / annuity[0]
    return SUM_ASSURED * values


def valuation(model: cirsim.CIR, paths: int, threads: int = 1, statistics: bool = False) -> float:
    """Returns the mean discount factor to the term."""

    def chunk(seed: int) -> tuple[float, np.ndarray | None]:
        discount = _discount_factors(model, min(CHUNK, paths), seed)
        values = pathwise_values(discount)
        return discount.prod(axis=0).mean(), values if statistics else None

    with ThreadPoolExecutor(threads) as pool:
        bonds, values = zip(*pool.map(chunk, range(max(paths // CHUNK, 1))), strict=True)
    if statistics:
        statistics_of(np.hstack(values))
    return float(np.mean(bonds))


def statistics_of(columns: np.ndarray) -> None:
    for column in columns:
        quantiles = np.quantile(column, _QUANTILES)
        column.mean(), column.std(ddof=1), column[column >= quantiles[5]].mean()


class _Family(NamedTuple):
    """The family's policy by year, for one in force at the year's start."""

    reserve: np.ndarray  # the net one at 5.5%, to the term
    dividend_base: np.ndarray
    surrender_value: np.ndarray  # at the year's end
    now: np.ndarray  # expenses less premiums, at its start
    later: np.ndarray  # claims and surrenders, at its end
    staying: np.ndarray


def _gross_family(premium: float | None = None) -> _Family:
    """The policy has the expenses and lapses of `GROSS`. By default it is priced at 5.5%."""
    costs = GROSS["expenses"]
    survival = joint_survival()
    years = np.arange(YEARS)

    def by_year(given: list[float]) -> np.ndarray:
        return np.array(given)[np.minimum(years, len(given) - 1)]

    def recursion(
        now: np.ndarray, later: np.ndarray, staying: np.ndarray, end: float
    ) -> np.ndarray:
        values = [end]
        for t in years[::-1]:
            values.append(now[t] + (later[t] + staying[t] * values[-1]) / 1.055)
        return np.array(values[::-1])

    claims, none = SUM_ASSURED * (1 - survival), np.zeros(YEARS)
    benefits = recursion(none, claims, survival, SUM_ASSURED)
    annuity = recursion(none + 1, none, survival, 0)
    reserve = benefits - benefits[0] / annuity[0] * annuity
    base = reserve[:-1] + benefits[0] / annuity[0]
    lapses = by_year(GROSS["lapses"]["rates"]) * (years < YEARS - 1)
    paid = by_year(GROSS["lapses"]["surrender_value"]) * reserve[1:]
    later, staying = claims + survival * lapses * paid, survival * (1 - lapses)
    spent = costs["maintenance_amount"] * (1 + costs["inflation"]) ** years
    spent[0] += costs["acquisition_amount"]
    kept = 1 - by_year(costs["commission"])
    if premium is None:
        outgo = recursion(spent, later, staying, SUM_ASSURED)[0]
        premium = outgo / recursion(kept, none, staying, 0)[0]
    return _Family(reserve, base, paid, spent - kept * premium, later, staying)


def profit_test(model: cirsim.CIR, paths: int) -> tuple[float, float]:
    """The family's yearly profits over its net reserves, their NPV, and the statistics of each.

    Returns the mean NPV and the chance of loss.
    """
    family, acquisition = _gross_family(PREMIUM), GROSS["expenses"]["acquisition_amount"]
    in_force = np.cumprod([1, *family.staying[:-1]])
    in_hand = in_force * (family.reserve[:-1] - family.now)
    in_hand[0] += acquisition  # which is year 0's loss
    needed = in_force * (family.later + family.staying * family.reserve[1:])
    at_hurdle = (1 + HURDLE_RATE) ** -np.arange(1, YEARS + 1)

    def chunk(seed: int) -> np.ndarray:
        profits = in_hand[:, None] / _discount_factors(model, CHUNK, seed) - needed[:, None]
        return np.vstack([profits, at_hurdle @ profits - acquisition])

    statistics_of(columns := np.hstack([chunk(seed) for seed in range(paths // CHUNK)]))
    return columns[-1].mean(), (columns[-1] < 0).mean()


def with_options(model: cirsim.CIR, paths: int) -> np.ndarray:
    """The family's gross premium reserves with both options, their statistics, and the mean value
    of each option."""
    options, years = GROSS["options"], np.arange(YEARS)
    family = _gross_family()
    log_a, b = model.bond_coefficients(model.speed, model.level, model.volatility, 1)

    def chunk(seed: int) -> np.ndarray:
        rates = np.full((YEARS + 1, CHUNK), model.initial)
        discount = _discount_factors(model, CHUNK, seed, rates)
        market = np.expm1(b * rates - log_a)
        dividends = (
            np.maximum(options["dividend_share"] * market[:-1] - 0.055, 0)
            * family.dividend_base[:, None]
        )
        leaving = np.clip(
            options["lapse_sensitivity"] * (market[1:] - 0.055 - options["lapse_threshold"]),
            0,
            options["lapse_cap"],
        )
        leaving[-1] = 0
        # Without options, with dividends, with lapses, and with both.
        value, columns = np.full((4, CHUNK), float(SUM_ASSURED)), np.empty((YEARS + 3, CHUNK))
        for t in years[::-1]:
            value[2:] += leaving[t] * (family.surrender_value[t] - value[2:])
            value *= family.staying[t]
            value[1::2] += dividends[t]
            value = family.now[t] + discount[t] * (value + family.later[t])
            columns[t] = value[3]
        columns[YEARS:] = value[1:] - value[0]
        return columns

    statistics_of(columns := np.hstack([chunk(seed) for seed in range(paths // CHUNK)]))
    return columns[YEARS:].mean(axis=1)
