"""The price of future flows F given the rate r, for each year and path:

    V(r) = Σ over dates s of F(s)·exp(log a(s) − b(s)·r).

Summed directly, that is an exponential for every flow. But V is one smooth function of r, so near a
centre its Taylor series gives the same number, to rounding, for about the cost of one flow. Paths
whose rate is too far from the centre get the direct sum.
"""

from typing import NamedTuple

import numpy as np

from cirsim.machine.instructions import as_tuple, multiply_add, polynomial
from cirsim.machine.jit import fill, inner, kernel
from cirsim.paths.kernels.vector_math import exp

_TERMS = 22
_REACH = 1.75  # of b·(r − centre): 1.75²²/22! is 2e-16


class BondTerms(NamedTuple):
    """What is needed to price bonds on the paths.

    Given the factor r at grid point i, 1 due at grid point j is worth

        exp(log_a[j − i] − b[j − i]·r)·shifted[j]/shifted[i].

    Each has a row for each draw of the parameters, which blocks take in turn. Without a curve,
    one row of `shifted` serves them all.
    """

    log_a: np.ndarray
    b: np.ndarray
    shifted: np.ndarray
    lanes: int
    per_year: int  # grid points
    typical_rate: float
    lowest_rate: float


class _Curve(NamedTuple):
    """One set of bond prices, by the dates ahead; and the rates that its series is good for."""

    log_a: np.ndarray
    b: np.ndarray
    centre: float
    radius: float


class _Room(NamedTuple):
    flows: np.ndarray  # [series, date ahead]
    taylor: np.ndarray  # [series, power]
    prices: np.ndarray  # [path of a block]


def price_with_bonds(
    outlook: np.ndarray, bonds: BondTerms, rates: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` [series, year, path] from F, in `outlook` [series, year, date].

    `rates` is [year, path].
    """
    series_count, _, dates = outlook.shape
    room = _Room(
        np.empty((series_count, dates)), np.empty((series_count, _TERMS)), np.empty(bonds.lanes)
    )
    _price_every_year(outlook, bonds, rates, room, out)


@kernel
def _price_every_year(
    outlook: np.ndarray, bonds: BondTerms, rates: np.ndarray, room: _Room, out: np.ndarray
) -> None:
    for year in range(out.shape[1]):
        _price_at(year, outlook, bonds, rates[year], room, out)


@inner
def _price_at(
    year: int,
    outlook: np.ndarray,
    bonds: BondTerms,
    rates: np.ndarray,
    room: _Room,
    out: np.ndarray,
) -> None:
    """Fill one year of `out`. Blocks of paths take the draws of the parameters in turn."""
    series_count, _, paths = out.shape
    dates_ahead, draws = room.flows.shape[1] - year * bonds.per_year, len(bonds.b)
    for start in range(0, paths, bonds.lanes):
        stop = min(start + bonds.lanes, paths)
        draw = start // bonds.lanes % draws
        if start == 0 or len(bonds.shifted) > 1:
            _fill_shifted(outlook, year, bonds.per_year, bonds.shifted[draw], room.flows)
        curve = _curve(bonds, draw, dates_ahead)
        # Today's rate is the same on all of a block's paths, so one will do.
        rate = rates[start:stop] if year > 0 else rates[start : start + 1]
        for series in range(series_count):
            flows, taylor = room.flows[series], room.taylor[series]
            if start == 0 or draws > 1:
                _fill_taylor(flows, curve, taylor)
            values = out[series, year, start:stop]
            far_paths = _sum_taylor(taylor, curve, rate, values)
            if far_paths:
                _add_direct_sums(flows, curve, rate, room.prices, values)
            if year == 0:
                fill(values, values[0])


@inner
def _fill_shifted(
    outlook: np.ndarray, year: int, per_year: int, shifted: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` [series, date ahead] with the flows, discounted for any curve or spread."""
    now = year * per_year
    for series in range(len(out)):
        for date in range(now, outlook.shape[2]):
            shift = shifted[date] / shifted[now]
            out[series, date - now] = outlook[series, year, date] * shift


@inner
def _curve(bonds: BondTerms, draw: int, dates_ahead: int) -> _Curve:
    b = bonds.b[draw, :dates_ahead]
    radius = _REACH / max(b[-1], 1e-3)
    centre = max(bonds.typical_rate, min(bonds.lowest_rate + radius, 1.0))
    return _Curve(bonds.log_a[draw, :dates_ahead], b, centre, radius)


@inner
def _fill_taylor(flows: np.ndarray, curve: _Curve, out: np.ndarray) -> None:
    """Fill `out` with the coefficients of V in powers of r − centre."""
    fill(out, 0.0)
    for ahead in range(curve.b.size):
        if flows[ahead]:
            b = curve.b[ahead]
            term = flows[ahead] * exp(curve.log_a[ahead] - b * curve.centre)
            for power in range(_TERMS):
                out[power] += term
                term *= -b * (1 / (power + 1))


@inner
def _sum_taylor(taylor: np.ndarray, curve: _Curve, rate: np.ndarray, out: np.ndarray) -> int:
    """Fill `out` with V, but with 0 where the rate is too far out. Return how many those are."""
    coefficients, far_count = as_tuple(taylor, _TERMS), 0
    for i in range(rate.size):
        is_far = abs(rate[i] - curve.centre) > curve.radius
        out[i] = 0.0 if is_far else polynomial(rate[i] - curve.centre, coefficients)
        far_count += is_far
    return far_count


@inner
def _add_direct_sums(
    flows: np.ndarray, curve: _Curve, rate: np.ndarray, prices: np.ndarray, out: np.ndarray
) -> None:
    """Add V to `out` where the rate is too far out."""
    for ahead in range(curve.b.size):
        flow, log_a, b = flows[ahead], curve.log_a[ahead], curve.b[ahead]
        if not flow:
            continue
        for i in range(rate.size):
            is_far = abs(rate[i] - curve.centre) > curve.radius
            prices[i] = exp(multiply_add(-b, rate[i], log_a)) if is_far else 0.0
        for i in range(rate.size):
            out[i] = multiply_add(flow, prices[i], out[i])


@kernel
def fill_yields(
    constants: np.ndarray,
    slopes: np.ndarray,
    rates: np.ndarray,
    first_block: int,
    lanes: int,
    out: np.ndarray,
) -> None:
    """Fill `out` [year, path] with exp(constant + slope·r) − 1, for the `rates` r [year, path].

    `constants` is [draw, year] and `slopes` [draw]. Blocks of `lanes` paths take the draws in turn.
    """
    for year in range(len(out)):
        for start in range(0, out.shape[1], lanes):
            draw = (first_block + start // lanes) % len(slopes)
            block = out[year, start : start + lanes]
            _fill_block_of_yields(constants[draw, year], slopes[draw], rates[year, start:], block)


@inner
def _fill_block_of_yields(constant: float, slope: float, rate: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        out[i] = exp(multiply_add(slope, rate[i], constant)) - 1
