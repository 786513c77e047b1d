"""Streams valued along paths. Nothing here knows of products, lapses or methods.

Each stream is taken backwards, year by year, as `backwards` says. Streams add up to series.
An *output* is one series plus, where premiums differ by path, a few more times their weights.

Paths are taken a block at a time, and all of a policy's streams go back a year together. So their
values and the year's factors stay in cache while small vector loops run across the block.
"""

from typing import NamedTuple, Self

import numpy as np

from cirsim.cashflows.kernels.streams import Streams, first_year_served, serves_year
from cirsim.machine.instructions import fetch_ahead, multiply_add
from cirsim.machine.jit import Record, add, fill, inline, inner, records
from cirsim.machine.lazy import lazy_kernel
from cirsim.paths.chunk import LANES, Chunk
from cirsim.valuation.kernels.backwards import (
    Block,
    Factors,
    back_a_year,
    block_at,
    rows_for_a_block,
)


class Addend(Record):
    """A series that an output takes with a weight for each path."""

    output: int
    series: int


NO_ADDENDS, NO_WEIGHTS = records(Addend, 0), np.empty((0, 0, 0))

_ZEROS, _SPARE, _OUTPUT, _FIRST_SERIES = range(4)  # the first of a room's rows


class Outputs(NamedTuple):
    """What to work out from some streams, and where to put it."""

    series: np.ndarray  # [output]: the series that it has with a weight of 1
    addends: np.ndarray  # Addend: the others
    columns: np.ndarray  # [policy, output]: where its year 0 goes. Later years follow it
    years: np.ndarray  # [policy]: how many to give
    noise: np.ndarray  # [policy]: results this small are rounding, and become 0


class _Policy(NamedTuple):
    number: int  # among those of the outputs
    first_stream: int
    stop_stream: int  # one after its last


class _Room(NamedTuple):
    """One year's values of one policy.

    After the rows that are named above, each series has one for its sum, and one for each stream.
    """

    rows: np.ndarray  # [row, path]
    rows_per_series: int
    row_of: np.ndarray  # [series]: where its value is. Most have one stream, and need no sum

    @classmethod
    def of(cls, streams: Streams, paths: int) -> Self:
        series, most_streams = streams.flows.shape[1], int(np.diff(streams.starts).max())
        rows = rows_for_a_block(_FIRST_SERIES + series * (1 + most_streams), paths)
        rows[_ZEROS] = 0
        return cls(rows, 1 + most_streams, np.empty(series, np.int64))


@inline
def _sum_row(room: _Room, series: int) -> int:
    return _FIRST_SERIES + series * room.rows_per_series


@inline
def _stream_row(room: _Room, series: int, policy: _Policy, stream: int) -> int:
    return _sum_row(room, series) + 1 + stream - policy.first_stream


def discount_along_paths(
    batches: list[Streams],
    outputs: Outputs,
    chunk: Chunk,
    out: np.ndarray,
    weights: np.ndarray = NO_WEIGHTS,
) -> None:
    """Fill the outputs' rows of `out` [column, path]. `weights` is [addend, policy, path]."""
    for streams in batches:
        factors = Factors.of(chunk, streams.per_year)
        _fill_outputs(streams, factors, outputs, weights, _Room.of(streams, chunk.size), out)


def _steps_to_discount(streams: Streams, factors: Factors, *_others: object) -> float:
    paths = factors.by_year.shape[1]
    return streams.flows.size * paths


@lazy_kernel(_steps_to_discount)
def _fill_outputs(
    streams: Streams,
    factors: Factors,
    outputs: Outputs,
    weights: np.ndarray,
    room: _Room,
    out: np.ndarray,
) -> None:
    for start in range(0, out.shape[1], LANES):
        block = block_at(factors, start)
        for place in range(len(streams.policies)):
            first, stop = streams.starts[place], streams.starts[place + 1]
            policy = _Policy(streams.policies[place], first, stop)
            years_wanted = outputs.years[policy.number]
            years = max(years_wanted, years_of(streams, first, stop))
            for year in range(years - 1, -1, -1):
                for series in range(len(room.row_of)):
                    _take_back(streams, policy, series, year, block, room)
                if year < years_wanted:
                    for series in range(len(room.row_of)):
                        room.row_of[series] = _add_up(streams, policy, series, year, block, room)
                    _combine(outputs, policy.number, year, weights, block, room, out)


@inner
def years_of(streams: Streams, first: int, stop: int) -> int:
    """Return how many years reach the last flow of the streams from `first` to before `stop`."""
    years = 0
    for stream in range(first, stop):
        for series in range(streams.years.shape[1]):
            years = max(years, streams.years[stream, series])
    return years


@inline
def delays_to_value(streams: Streams, stream: int, series: int) -> int:
    """Return how many of a year's delays reach its last flow, or at least the year's end."""
    return max(streams.delays[stream, series], streams.per_year + 1)


@inline
def _take_back(
    streams: Streams, policy: _Policy, series: int, year: int, block: Block, room: _Room
) -> None:
    """Take each stream's value of a series from V(t + 1) to V(t)."""
    for stream in range(policy.first_stream, policy.stop_stream):
        years = streams.years[stream, series]
        if first_year_served(streams.table[stream].serves) <= year < years:
            value = room.rows[_stream_row(room, series, policy, stream), : block.size]
            if year == years - 1:
                fill(value, 0.0)
            row = streams.table[stream].first_row + year
            flows = streams.flows[row, series, : delays_to_value(streams, stream, series)]
            back_a_year(flows, streams.survival[row, series], block, year, value, room.rows[_SPARE])


@inline
def _add_up(
    streams: Streams, policy: _Policy, series: int, year: int, block: Block, room: _Room
) -> int:
    """Add up the streams of a series, and return the row that has their sum.

    With no stream that is the row of zeros, and with one it is that stream's. So most series cost
    no pass over the paths.
    """
    sum_row, so_far = _sum_row(room, series), _ZEROS
    for stream in range(policy.first_stream, policy.stop_stream):
        has_a_value = year < streams.years[stream, series]
        if has_a_value and serves_year(streams.table[stream].serves, year):
            row = _stream_row(room, series, policy, stream)
            if so_far == _ZEROS:
                so_far = row
            elif so_far == sum_row:
                add(room.rows[row], 1.0, room.rows[sum_row, : block.size])
            else:
                _sum(room.rows[so_far], room.rows[row], room.rows[sum_row, : block.size])
                so_far = sum_row
    return so_far


@inner
def _sum(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        out[i] = a[i] + b[i]


@inline
def _combine(
    outputs: Outputs,
    policy: int,
    year: int,
    weights: np.ndarray,
    block: Block,
    room: _Room,
    out: np.ndarray,
) -> None:
    """Fill one year of a policy's outputs, from the values of its series."""
    for output in range(len(outputs.series)):
        so_far = room.row_of[outputs.series[output]]
        for place in range(len(outputs.addends)):
            addend = outputs.addends[place]
            if addend.output == output and room.row_of[addend.series] != _ZEROS:
                weight = weights[place, policy, block.start :]
                value = room.rows[room.row_of[addend.series]]
                # Two rows take turns, as a loop stays scalar if two of its arrays are the same.
                total = _SPARE if so_far == _OUTPUT else _OUTPUT
                _multiply_add(weight, value, room.rows[so_far], room.rows[total, : block.size])
                so_far = total
        column = outputs.columns[policy, output] + year
        if year > 0:  # rows are too short to foresee. With the tally's hints, this saves a tenth
            fetch_ahead(out[column - 1, block.start : block.stop])
        row = out[column, block.start : block.stop]
        _copy_unless_noise(room.rows[so_far], outputs.noise[policy], row)


@inner
def _multiply_add(a: np.ndarray, b: np.ndarray, c: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        out[i] = multiply_add(a[i], b[i], c[i])


@inner
def _copy_unless_noise(source: np.ndarray, noise: float, target: np.ndarray) -> None:
    for i in range(target.size):
        target[i] = unless_noise(source[i], noise)


@inline
def unless_noise(value: float, noise: float) -> float:
    return 0.0 if abs(value) <= noise else value
