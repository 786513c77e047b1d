"""The standard job under the two-factor model, in NumPy alone, in two ways.

`by_months` is the twin of the CIR baseline: exact monthly steps of the factors, the trapezium rule,
and the path-wise columns alone. `by_years` is the best that we can write. It takes exact yearly
steps of the factors and their integral, as cirsim does, and has every column of a whole run.
"""

import numpy as np

import cirsim
from benchmarks.common import SUM_ASSURED, YEARS
from benchmarks.numpy_baseline import CHUNK, joint_survival, pathwise_values, statistics_of
from cirsim.rates.g2 import factors_of


def _shifts(model: cirsim.G2) -> np.ndarray:
    """The log of what φ discounts by, up to each year."""
    years = np.arange(YEARS + 1)
    return np.log(model.bond_price(years)) - factors_of(model).integral_variance(years) / 2


def by_months(model: cirsim.G2, paths: int) -> np.ndarray:
    """Returns the premium and the reserves, by [column, path]."""
    law, shifts = factors_of(model), np.diff(_shifts(model))[:, None]
    decay, mix = np.exp(-law.speeds / 12)[:, None], np.linalg.cholesky(law.covariance(1 / 12))

    def chunk(seed: int) -> np.ndarray:
        generator = np.random.Generator(np.random.SFC64(seed))
        factors, integrals = np.zeros((2, CHUNK)), np.empty((YEARS, CHUNK))
        for integral in integrals:
            summed = factors / 2
            for _ in range(12):
                factors *= decay
                factors += mix @ generator.standard_normal((2, CHUNK))
                summed += factors
            integral[:] = (summed - factors / 2).sum(axis=0)
        return pathwise_values(np.exp(shifts - integrals / 12))

    statistics_of(columns := np.hstack([chunk(seed) for seed in range(paths // CHUNK)]))
    return columns


def by_years(model: cirsim.G2, paths: int) -> np.ndarray:
    """Returns those of `by_months`, then 20 realized totals and 20 conditional ones."""
    law, shifts, years = factors_of(model), _shifts(model), np.arange(YEARS + 1)
    decay, mix = np.exp(-law.speeds)[:, None], np.linalg.cholesky(law.joint_covariance(1))
    loadings, log_a = law.loadings(years), law.integral_variance(years) / 2
    survival, premiums = joint_survival(), _new_jersey_premiums(model)
    in_force = np.cumprod([1, *survival[:-1]])[:, None]
    weights = [
        _flows_from(t, premiums) * np.exp(log_a[: YEARS + 1 - t] + shifts[t:] - shifts[t])
        for t in range(YEARS)
    ]

    def chunk(seed: int) -> np.ndarray:
        generator = np.random.Generator(np.random.SFC64(seed))
        factors = np.zeros((2, CHUNK))
        discount, realized, conditional = np.empty((3, YEARS, CHUNK))
        for t in range(YEARS):
            conditional[t] = weights[t] @ np.exp(-loadings[:, : YEARS + 1 - t].T @ factors)
            shocks = mix @ generator.standard_normal((3, CHUNK))
            discount[t] = np.exp(shifts[t + 1] - shifts[t] - loadings[:, 1] @ factors - shocks[2])
            factors = decay * factors + shocks[:2]
        later = SUM_ASSURED
        for t in reversed(range(YEARS)):
            at_years_end = SUM_ASSURED * (1 - survival[t]) + survival[t] * later
            realized[t] = later = discount[t] * at_years_end - premiums[t]
        return np.vstack([pathwise_values(discount), in_force * realized, in_force * conditional])

    statistics_of(columns := np.hstack([chunk(seed) for seed in range(paths // CHUNK)]))
    return columns


def _flows_from(year: int, premiums: np.ndarray) -> np.ndarray:
    """Benefits less premiums at each later anniversary, for a policy in force in this year."""
    in_force = np.cumprod([1, *joint_survival()[year:]])
    flows = SUM_ASSURED * np.append(0, -np.diff(in_force))
    flows[-1] += SUM_ASSURED * in_force[-1]
    flows[:-1] -= premiums[year:] * in_force[:-1]
    return flows


def _new_jersey_premiums(model: cirsim.G2) -> np.ndarray:
    """α pays for the first year's cover, and β for the rest."""
    prices, in_force = model.bond_price(np.arange(YEARS + 1)), np.cumprod([1, *joint_survival()])
    benefits = _flows_from(0, np.zeros(YEARS)) * prices
    beta = benefits[2:].sum() / (in_force[1:YEARS] @ prices[1:YEARS])
    return np.array([benefits[1], *[beta] * (YEARS - 1)])
