"""Fackler's forward recursion: the reserve as what the premiums have built up.

    V(t + 1) = (V(t) − the year's outgo less premiums, valued at t) / (v·p)

This is the fund of the stream that needs every life. Where cover goes on after a death, the other
streams are the survivors' reserves, which the fund must set up too; they are valued prospectively.

Rounding grows as 1/(v·p) compounds, until near a table's end it would swamp the fund. The
prospective reserve is the same in exact arithmetic, so it is given from there on.
"""

from typing import NamedTuple

import numpy as np

from cirsim.cashflows.kernels.streams import Streams
from cirsim.machine.jit import inner, kernel
from cirsim.paths.chunk import Chunk
from cirsim.valuation.kernels.discounting import Outputs, discount_along_paths, unless_noise

_MOST_GROWTH = 1e5  # of rounding, which leaves about ten digits


class _Values(NamedTuple):
    """Each is [column, path], with the same columns as the reserves."""

    prospective: np.ndarray
    outgo: np.ndarray  # each year's, less its premiums, while everyone lives
    survivors: np.ndarray  # their reserves


class _Room(NamedTuple):
    """Each runs by path."""

    fund: np.ndarray
    growth: np.ndarray  # what 1 in the fund at year 0 has become


def accumulate_along_paths(
    batches: list[Streams],
    outputs: Outputs,
    is_new: np.ndarray,
    chunk: Chunk,
    out: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Do as `discount_along_paths` does, but forwards.

    A policy that `is_new` starts from nothing, and one in force from its prospective reserve.
    """
    values = _Values(*np.empty((3, *out.shape)))
    room = _Room(*np.empty((2, chunk.size)))
    unrounded = outputs._replace(noise=np.zeros_like(outputs.noise))
    discount_along_paths(batches, unrounded, chunk, values.prospective, weights)
    for streams in batches:
        needs_everyone = streams.table["needs_everyone"][:, None]
        one_year_at_a_time = streams._replace(
            years=np.where(needs_everyone, streams.years, 0),
            survival=np.zeros_like(streams.survival),
        )
        survivors = streams._replace(years=np.where(needs_everyone, 0, streams.years))
        discount_along_paths([one_year_at_a_time], unrounded, chunk, values.outgo, weights)
        discount_along_paths([survivors], unrounded, chunk, values.survivors, weights)
        _roll_forward(streams, outputs, is_new, chunk.on_grid(1), values, room, out)


@kernel
def _roll_forward(
    streams: Streams,
    outputs: Outputs,
    is_new: np.ndarray,
    discount: np.ndarray,
    values: _Values,
    room: _Room,
    out: np.ndarray,
) -> None:
    """Fill the outputs' rows of `out` [column, path]. `discount` is [year, path]."""
    fund, growth = room
    for place, policy in enumerate(streams.policies):
        noise = outputs.noise[policy]
        for output, series in enumerate(outputs.series):
            first = outputs.columns[policy, output]
            for i in range(fund.size):
                opening = 0.0 if is_new[policy] else values.prospective[first, i]
                fund[i] = opening - values.survivors[first, i]
                growth[i] = 1.0
            for year in range(outputs.years[policy]):
                column = first + year
                if year > 0:
                    p = _survival_of_everyone(streams, place, series, year - 1)
                    _accumulate(values.outgo[column - 1], discount[year - 1], p, fund, growth)
                for i in range(fund.size):
                    if growth[i] < _MOST_GROWTH:
                        reserve = fund[i] + values.survivors[column, i]
                    else:
                        reserve = values.prospective[column, i]
                    out[column, i] = unless_noise(reserve, noise)


@inner
def _survival_of_everyone(streams: Streams, place: int, series: int, year: int) -> float:
    for stream in streams.table[streams.starts[place] : streams.starts[place + 1]]:
        if stream.needs_everyone:
            return streams.survival[stream.first_row + year, series]
    return 0.0


@inner
def _accumulate(
    outgo: np.ndarray, v: np.ndarray, p: float, fund: np.ndarray, growth: np.ndarray
) -> None:
    """Take `fund` [path] a year on, and with it `growth`."""
    for i in range(fund.size):
        factor = 1 / (v[i] * p)
        fund[i] = (fund[i] - outgo[i]) * factor
        growth[i] *= factor
