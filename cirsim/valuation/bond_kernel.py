"""The price of future flows given the rate: Σ flow·exp(log_a − b·r), for each year and path.

Summed directly that is an exponential for every flow. But it is one smooth function of r, so near
a centre its Taylor series gives the same number, to rounding, for the cost of one flow. Paths
whose rate is too far from the centre get the direct sum.
"""

import numpy as np

from cirsim.jit import as_tuple, kernel, loop, multiply_add, polynomial
from cirsim.paths.vector_math import exp

_TERMS = 22
_REACH = 1.75  # of b·(r − centre): 1.75²²/22! is 2e-16


@kernel
def price_with_bonds(
    flows: np.ndarray,
    log_a: np.ndarray,
    b: np.ndarray,
    lanes: int,
    per_year: int,
    typical_rate: float,
    factor: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` [output, year, path] from `flows` [output, year, grid point] and the rates in
    `factor` [year, path]. Blocks of `lanes` paths take the rows of `log_a` and `b` in turn."""
    series, price = np.empty((len(out), _TERMS)), np.empty(lanes)
    for year in range(out.shape[1]):
        now, centre, radius = year * per_year, 0.0, 0.0
        for start in range(0, out.shape[2], lanes):
            stop, row = min(start + lanes, out.shape[2]), start // lanes % len(b)
            if start == 0 or len(b) > 1:
                radius = _REACH / max(b[row, flows.shape[2] - 1 - now], 1e-3)
                centre = max(typical_rate, min(radius, 1.0))
                _expand(flows, year, now, log_a[row], b[row], centre, series)
            rate = factor[year, start:stop]
            if _sum_series(series, rate, centre, radius, out, year, start):
                _sum_far_lanes(
                    flows, year, now, log_a[row], b[row], rate, centre, radius, price, out, start
                )


@loop
def _expand(
    flows: np.ndarray,
    year: int,
    now: int,
    log_a: np.ndarray,
    b: np.ndarray,
    centre: float,
    series: np.ndarray,
) -> None:
    for output in range(len(series)):
        for power in range(_TERMS):
            series[output, power] = 0.0
    for ahead in range(flows.shape[2] - now):
        term = exp(log_a[ahead] - b[ahead] * centre)
        for power in range(_TERMS):
            for output in range(len(series)):
                series[output, power] += flows[output, year, now + ahead] * term
            term *= -b[ahead] / (power + 1)


@loop
def _sum_series(
    series: np.ndarray,
    rate: np.ndarray,
    centre: float,
    radius: float,
    out: np.ndarray,
    year: int,
    start: int,
) -> int:
    """Leaves 0 in the lanes that are too far out, and returns how many those are."""
    far = 0
    for output in range(len(series)):
        terms, total = as_tuple(series[output], _TERMS), out[output, year, start:]
        for i in range(rate.size):
            is_far = abs(rate[i] - centre) > radius
            total[i] = 0.0 if is_far else polynomial(rate[i] - centre, terms)
            far += is_far
    return far


@loop
def _sum_far_lanes(
    flows: np.ndarray,
    year: int,
    now: int,
    log_a: np.ndarray,
    b: np.ndarray,
    rate: np.ndarray,
    centre: float,
    radius: float,
    price: np.ndarray,
    out: np.ndarray,
    start: int,
) -> None:
    for ahead in range(flows.shape[2] - now):
        constant, slope = log_a[ahead], -b[ahead]
        for i in range(rate.size):
            is_far = abs(rate[i] - centre) > radius
            price[i] = exp(multiply_add(slope, rate[i], constant)) if is_far else 0.0
        for output in range(len(out)):
            amount, total = flows[output, year, now + ahead], out[output, year, start:]
            for i in range(rate.size):
                total[i] = multiply_add(amount, price[i], total[i])
