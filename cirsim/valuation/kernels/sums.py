"""Flows valued at time 0 alone, on each path, as Σ F(s)·D(s).

`discounting` would give the same. But with no later year to value, dates with no flow can be passed
over, and every policy can use D(s) while it is in cache. That saves a tenth of the time of a
monthly book's distributions.
"""

import math
from typing import Annotated, NamedTuple, Self

import numpy as np

from cirsim.cashflows.kernels.streams import Streams
from cirsim.machine.instructions import multiply_add
from cirsim.machine.jit import Record, fill, inner, records
from cirsim.machine.lazy import lazy_kernel
from cirsim.paths.chunk import LANES, Chunk
from cirsim.valuation.kernels.backwards import rows_for_a_block

_QUARTET_SIZE = 4


class _Quartet(Record):
    """Four flows of one series, added at once to save three stores. Any that it lacks are 0."""

    column: int  # where the series' value goes
    dates: Annotated[np.ndarray, (np.int64, _QUARTET_SIZE)]
    amounts: Annotated[np.ndarray, (np.float64, _QUARTET_SIZE)]
    last_date: int


class DatedFlows(NamedTuple):
    """The flows of some policies, on a grid of `per_year` dates a year."""

    per_year: int
    quartets: np.ndarray  # _Quartet, in the order of their last dates

    @classmethod
    def of(cls, streams: Streams, columns: np.ndarray) -> Self:
        """Take the flows of streams that are for year 0 alone, so that each policy has just one.

        `columns` [policy, series] says where each series' value goes.
        """
        assert len(streams.table) == len(streams.policies)
        by_stream = columns[streams.policies]
        most_full = np.count_nonzero(streams.flows) // _QUARTET_SIZE
        most_part_filled = by_stream.size  # the last of each series
        room = records(_Quartet, most_full + most_part_filled)
        quartets = room[: _fill_quartets(streams, by_stream, room)]
        return cls(
            streams.per_year, quartets.take(np.argsort(quartets["last_date"], kind="stable"))
        )


def _steps_to_fill(streams: Streams, *_others: object) -> float:
    return streams.flows.size


@lazy_kernel(_steps_to_fill)
def _fill_quartets(streams: Streams, columns: np.ndarray, out: np.ndarray) -> int:
    """Fill `out`, which starts as zeros, and return how many of them are in use."""
    count = 0
    for stream in range(len(columns)):
        for series, column in enumerate(columns[stream]):
            count += _fill_for_series(streams, stream, series, column, out[count:])
    return count


@inner
def _fill_for_series(
    streams: Streams, stream: int, series: int, column: int, out: np.ndarray
) -> int:
    """Fill the first of `out` with one series of a stream, and return how many that took."""
    flows_so_far = 0
    for year in range(streams.years[stream, series]):
        amounts = streams.flows[streams.table[stream].first_row + year, series]
        for delay in range(streams.delays[stream, series]):
            if amounts[delay] == 0:
                continue
            date = year * streams.per_year + delay
            quartets_filled, place = divmod(flows_so_far, _QUARTET_SIZE)
            quartet = out[quartets_filled]
            quartet.column = column
            quartet.dates[place] = date
            quartet.amounts[place] = amounts[delay]
            quartet.last_date = max(quartet.last_date, date)
            flows_so_far += 1
    return math.ceil(flows_so_far / _QUARTET_SIZE)


def add_present_values(flows: DatedFlows, chunk: Chunk, out: np.ndarray) -> None:
    """Add the value of each series to its column of `out` [column, path]."""
    by_step = chunk.on_grid(flows.per_year)
    assert flows.quartets["last_date"].max(initial=0) <= len(by_step), "the paths end too soon"
    _add_quartets(flows.quartets, by_step, rows_for_a_block(len(by_step) + 1, chunk.size), out)


def _steps_to_add(quartets: np.ndarray, by_step: np.ndarray, *_others: object) -> float:
    paths = by_step.shape[1]
    return by_step.size + quartets["amounts"].size * paths


@lazy_kernel(_steps_to_add)
def _add_quartets(
    quartets: np.ndarray, by_step: np.ndarray, to_date: np.ndarray, out: np.ndarray
) -> None:
    """Add each quartet's value to its column of `out`, working out D as later dates are reached.

    `by_step` has each step's own factor. `to_date` is room for D, by [date, path of a block].
    """
    for start in range(0, out.shape[1], LANES):
        stop = min(start + LANES, out.shape[1])
        fill(to_date[0], 1.0)
        date = 0  # D is filled in as far as this
        for quartet in quartets:
            while date < quartet.last_date:
                _product(to_date[date], by_step[date, start:], to_date[date + 1, : stop - start])
                date += 1
            _add_quartet(quartet, to_date, out[quartet.column, start:stop])


@inner
def _product(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        out[i] = a[i] * b[i]


@inner
def _add_quartet(quartet: _Quartet, to_date: np.ndarray, value: np.ndarray) -> None:
    dates, amounts = quartet.dates, quartet.amounts
    d0, d1, d2, d3 = to_date[dates[0]], to_date[dates[1]], to_date[dates[2]], to_date[dates[3]]
    f0, f1, f2, f3 = amounts[0], amounts[1], amounts[2], amounts[3]
    for i in range(value.size):
        with_two = multiply_add(f1, d1[i], multiply_add(f0, d0[i], value[i]))
        value[i] = multiply_add(f3, d3[i], multiply_add(f2, d2[i], with_two))
