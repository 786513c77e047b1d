"""The price of future flows given the rate: Σ flow·exp(log_a − b·r), for each year and path.

Summed directly that is an exponential for every flow. But it is one smooth function of r, so near
a centre its Taylor series gives the same number, to rounding, for the cost of one flow. Paths
whose rate is too far from the centre get the direct sum.
"""

import numpy as np

from cirsim.machine.instructions import multiply_add, polynomial, spaced
from cirsim.machine.jit import fill, inner, kernel
from cirsim.paths.chunk import BondTerms
from cirsim.paths.vector_math import exp

_TERMS = 22
_REACH = 1.75  # of b·(r − centre): 1.75²²/22! is 2e-16


@kernel
def price_with_bonds(
    flows: np.ndarray, bonds: BondTerms, noise: float, factor: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` [output, year, path] from `flows` [output, year, grid point] and the rates in
    `factor` [year, path]. Today's value, the one that can be exactly 0, is so if under `noise`."""
    log_a, b, lanes = bonds.log_a, bonds.b, bonds.lanes
    series, price = np.empty((len(out), _TERMS)), np.empty(lanes)
    shifted = np.empty((len(out), flows.shape[2]))
    for year in range(out.shape[1]):
        now, centre, radius = year * bonds.per_year, 0.0, 0.0
        ahead = flows.shape[2] - now
        for output in range(len(out)):
            for point in range(ahead):
                shift = bonds.shifted[now + point] / bonds.shifted[now]
                shifted[output, point] = flows[output, year, now + point] * shift
        for start in range(0, out.shape[2], lanes):
            stop, row = min(start + lanes, out.shape[2]), start // lanes % len(b)
            own_a, own_b = log_a[row, :ahead], b[row, :ahead]
            if start == 0 or len(b) > 1:
                radius = _REACH / max(own_b[-1], 1e-3)
                centre = max(bonds.typical_rate, min(bonds.lowest_rate + radius, 1.0))
                _expand(shifted, own_a, own_b, centre, series)
            # Today's rate is the same on all of a block's paths.
            rate = factor[year, start : stop if year else start + 1]
            if _sum_series(series, rate, centre, radius, out, year, start):
                _sum_far_lanes(shifted, own_a, own_b, rate, centre, radius, price, out, year, start)
            for output in range(len(out) if year == 0 else 0):
                today = out[output, 0, start]
                fill(out[output, 0, start:stop], 0.0 if abs(today) <= noise else today)


@inner
def _expand(
    flows: np.ndarray, log_a: np.ndarray, b: np.ndarray, centre: float, series: np.ndarray
) -> None:
    for output in range(len(series)):
        own = series[output]
        fill(own, 0.0)
        for ahead in range(b.size):
            if flows[output, ahead]:
                term = flows[output, ahead] * exp(log_a[ahead] - b[ahead] * centre)
                for power in range(_TERMS):
                    own[power] += term
                    term *= -b[ahead] * (1 / (power + 1))


@inner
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
        terms, total = spaced(series[output], 0, 1, _TERMS), out[output, year, start:]
        for i in range(rate.size):
            is_far = abs(rate[i] - centre) > radius
            total[i] = 0.0 if is_far else polynomial(rate[i] - centre, terms)
            far += is_far
    return far


@inner
def _sum_far_lanes(
    flows: np.ndarray,
    log_a: np.ndarray,
    b: np.ndarray,
    rate: np.ndarray,
    centre: float,
    radius: float,
    price: np.ndarray,
    out: np.ndarray,
    year: int,
    start: int,
) -> None:
    for ahead in range(b.size):
        constant, slope = log_a[ahead], -b[ahead]
        for i in range(rate.size):
            is_far = abs(rate[i] - centre) > radius
            price[i] = exp(multiply_add(slope, rate[i], constant)) if is_far else 0.0
        for output in range(len(out)):
            amount, total = flows[output, ahead], out[output, year, start:]
            for i in range(rate.size):
                total[i] = multiply_add(amount, price[i], total[i])
