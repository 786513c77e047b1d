"""The price of future flows F given the factors x and y, for each year and path:

    V(x, y) = Σ over dates s of F(s)·exp(log a(s) − x_loading(s)·x − y_loading(s)·y).

That is an exponential for every date. So where there are many, the flows are first moved to a few
key dates, which gives the same V. `two_factor/key_dates.py` chooses those.
"""

from typing import NamedTuple

import numpy as np

from cirsim.machine.instructions import multiply_add
from cirsim.machine.jit import add, aligned, fill, inner, kernel
from cirsim.paths.chunk import LANES
from cirsim.paths.kernels.vector_math import exp


class KeyDates(NamedTuple):
    """1 due at a date moves as `shares` due at the dates `keys` do. Each is [date, place]."""

    keys: np.ndarray
    shares: np.ndarray  # 0 in the places that a date does not need


class G2Bonds(NamedTuple):
    """What is needed to price bonds on the paths.

    Given x and y at grid point i, the log price of 1 due at grid point j, with k = j − i, is

        log_a[k] − x_loading[k]·x − y_loading[k]·y + log_shift[j] − log_shift[i].
    """

    log_a: np.ndarray
    x_loading: np.ndarray
    y_loading: np.ndarray
    log_shift: np.ndarray
    per_year: int  # grid points
    key_dates: KeyDates


class YieldTerms(NamedTuple):
    """A zero yield in some year is exp(constants[year] + x_slope·x + y_slope·y) − 1."""

    constants: np.ndarray
    x_slope: float
    y_slope: float


class _Room(NamedTuple):
    flows: np.ndarray  # [date ahead, series]
    moved: np.ndarray  # the same, on the key dates
    dates: np.ndarray  # the later ones that have a flow
    prices: np.ndarray  # [path of a block]


def price_with_bonds(
    outlook: np.ndarray, bonds: G2Bonds, x: np.ndarray, y: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` [series, year, path] from F, in `outlook` [series, year, date].

    `x` and `y` are [year, path].
    """
    dates = len(bonds.log_a)
    flows, moved = np.empty((2, dates, len(outlook)))
    room = _Room(flows, moved, np.empty(dates, int), prices=aligned(1, LANES, float)[0])
    _price_every_year(outlook, bonds, x, y, room, out)


@kernel
def _price_every_year(
    outlook: np.ndarray, bonds: G2Bonds, x: np.ndarray, y: np.ndarray, room: _Room, out: np.ndarray
) -> None:
    for year in range(out.shape[1]):
        _fill_flows(outlook, year, bonds, room.flows)
        _move_to_keys(room.flows, bonds.key_dates, room.moved)
        are_keys_fewer = _list_later_dates(room.moved, room.dates) < _list_later_dates(
            room.flows, room.dates
        )
        flows = room.moved if are_keys_fewer else room.flows
        dates = room.dates[: _list_later_dates(flows, room.dates)]
        # Today's factors are the same on every path, so one will do.
        paths = out.shape[2] if year > 0 else 1
        _price_at(year, flows, dates, bonds, x[year, :paths], y[year, :paths], room.prices, out)
    for series in range(len(out)):
        fill(out[series, 0], out[series, 0, 0])


@inner
def _fill_flows(outlook: np.ndarray, year: int, bonds: G2Bonds, out: np.ndarray) -> None:
    """Fill `out` [date ahead, series] with the flows, each at its price where x and y are 0."""
    now = year * bonds.per_year
    for ahead in range(len(out)):
        fill(out[ahead], 0.0)
    for date in range(now, outlook.shape[2]):
        price = exp(bonds.log_a[date - now] + (bonds.log_shift[date] - bonds.log_shift[now]))
        for series in range(len(outlook)):
            out[date - now, series] = outlook[series, year, date] * price


@inner
def _move_to_keys(flows: np.ndarray, key_dates: KeyDates, out: np.ndarray) -> None:
    """Fill `out` with flows on the key dates alone, which are worth the same on every path."""
    for date in range(len(out)):
        fill(out[date], 0.0)
    for date in range(len(flows)):
        if _is_paid(flows[date]):
            for place in range(key_dates.keys.shape[1]):
                key, share = key_dates.keys[date, place], key_dates.shares[date, place]
                for series in range(flows.shape[1]):
                    out[key, series] += share * flows[date, series]


@inner
def _is_paid(by_series: np.ndarray) -> bool:
    for flow in by_series:  # noqa: SIM110 - Numba has no generator expressions
        if flow:
            return True
    return False


@inner
def _list_later_dates(flows: np.ndarray, out: np.ndarray) -> int:
    """Put the later dates that have a flow at the start of `out`, and return how many they are."""
    count = 0
    for date in range(1, len(flows)):  # what is due now needs no price
        if _is_paid(flows[date]):
            out[count] = date
            count += 1
    return count


@inner
def _price_at(
    year: int,
    flows: np.ndarray,
    dates: np.ndarray,
    bonds: G2Bonds,
    x: np.ndarray,
    y: np.ndarray,
    prices: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill one year of `out` with what is due then, plus the value of the later `dates`."""
    for start in range(0, x.size, LANES):
        block = slice(start, min(start + LANES, x.size))
        for series in range(len(out)):
            fill(out[series, year, block], flows[0, series])
        for date in dates:
            _fill_prices(bonds.x_loading[date], bonds.y_loading[date], x[block], y[block], prices)
            for series in range(len(out)):
                add(prices, flows[date, series], out[series, year, block])


@inner
def _fill_prices(
    x_loading: float, y_loading: float, x: np.ndarray, y: np.ndarray, out: np.ndarray
) -> None:
    for i in range(x.size):
        out[i] = exp(multiply_add(-x_loading, x[i], -y_loading * y[i]))


@kernel
def fill_yields(terms: YieldTerms, x: np.ndarray, y: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with the annual effective yield. It and the factors are [year, path]."""
    for year in range(len(out)):
        _fill_year_of_yields(terms, terms.constants[year], x[year], y[year], out[year])


@inner
def _fill_year_of_yields(
    terms: YieldTerms, constant: float, x: np.ndarray, y: np.ndarray, out: np.ndarray
) -> None:
    x_slope, y_slope = terms.x_slope, terms.y_slope
    for i in range(out.size):
        out[i] = exp(multiply_add(x_slope, x[i], multiply_add(y_slope, y[i], constant))) - 1
