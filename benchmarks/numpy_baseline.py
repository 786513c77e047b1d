"""The standard job in NumPy alone: exact monthly steps, the premium and 20 New Jersey reserves.

It works in chunks that stay in cache, with NumPy's fastest generator and its own noncentral χ²
sampler, which is quicker than composing a normal and a gamma.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

import cirsim
from benchmarks.common import LIVES, SUM_ASSURED, YEARS

_CHUNK = 16_384
_QUANTILES = [0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995]


@cache
def _joint_survival() -> np.ndarray:
    table = cirsim.load_mortality("tmi2019")
    return np.prod(
        [1 - table.by_sex[sex].ultimate[age : age + YEARS] for sex, age in LIVES], axis=0
    )


def _discount_factors(model: cirsim.CIR, paths: int, seed: int) -> np.ndarray:
    generator, decay = np.random.Generator(np.random.SFC64(seed)), np.exp(-model.speed / 12)
    scale = model.volatility**2 * (1 - decay) / (4 * model.speed)
    freedom = 4 * model.speed * model.level / model.volatility**2
    scaled_rate, integrals = np.full(paths, model.initial / scale), np.empty((YEARS, paths))
    for integral in integrals:  # the trapezium rule
        integral[:] = scaled_rate / 2
        for _ in range(12):
            scaled_rate = generator.noncentral_chisquare(freedom, decay * scaled_rate)
            integral += scaled_rate
        integral -= scaled_rate / 2
    return np.exp(-scale / 12 * integrals)


def _values(discount: np.ndarray) -> np.ndarray:
    survival = _joint_survival()
    benefits, annuity = (
        np.ones((YEARS + 1, discount.shape[1])),
        np.zeros((YEARS + 1, discount.shape[1])),
    )
    for t in reversed(range(YEARS)):
        benefits[t] = discount[t] * (1 - survival[t] + survival[t] * benefits[t + 1])
        annuity[t] = 1 + survival[t] * discount[t] * annuity[t + 1]
    values = benefits - benefits[1] / annuity[1] * annuity
    values[0] = benefits[0] / annuity[0]
    return SUM_ASSURED * values


def valuation(model: cirsim.CIR, paths: int, threads: int = 1, statistics: bool = False) -> float:
    """Returns the mean discount factor to the term."""

    def chunk(seed: int) -> tuple[float, np.ndarray | None]:
        discount = _discount_factors(model, min(_CHUNK, paths), seed)
        values = _values(discount)
        return discount.prod(axis=0).mean(), values if statistics else None

    with ThreadPoolExecutor(threads) as pool:
        bonds, values = zip(*pool.map(chunk, range(max(paths // _CHUNK, 1))), strict=True)
    for column in np.hstack(values) if statistics else ():
        quantiles = np.quantile(column, _QUANTILES)
        column.mean(), column.std(ddof=1), column[column >= quantiles[5]].mean()
    return float(np.mean(bonds))
