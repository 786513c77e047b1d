"""Streams valued along paths. Nothing here knows of products, lapses or methods.

With v(k) a path's discount factor for step k, a year's flows f are valued at its start as

    f(0) + v(0)·(f(1) + v(1)·(f(2) + …)),

and p·V(t + 1), the stream's later value, joins them at the year's end. Streams add up to series.
An *output* is one series plus, where premiums differ by path, a few more times their weights.

Paths are taken a block at a time, so that a block's values stay in cache while small vector loops
run across it.
"""

from typing import NamedTuple

import numpy as np

from cirsim.cashflows.streams import EVERY_YEAR, Streams
from cirsim.machine.instructions import fetch_ahead, multiply_add
from cirsim.machine.jit import add, aligned, fill, inline, inner, kernel, record_type, records
from cirsim.paths.chunk import LANES, Chunk
from cirsim.valuation.prices import PolicyFacts

NOISE = 1e-13  # of the amounts at stake: what rounding leaves where a reserve is exactly 0
ROW = LANES + 8  # a cache line longer than a block, so that rows land on different cache sets

ADDEND = record_type(output=np.int64, series=np.int64)  # a series with a weight for each path
NO_ADDENDS, NO_WEIGHTS = records(ADDEND, 0), np.empty((0, 0, 0))


class Outputs(NamedTuple):
    """What to work out from some streams, and where to put it."""

    series: np.ndarray  # [output]: the series that it has with a weight of 1
    addends: np.ndarray  # ADDEND: the others
    columns: np.ndarray  # [policy, output]: where its year 0 goes. Later years follow it
    years: np.ndarray  # [policy]: how many to give
    noise: np.ndarray  # [policy]: results this small are rounding, and become 0


class Block(NamedTuple):
    """Up to LANES paths: the columns of `discount` [step, path] from `start` to `stop`."""

    discount: np.ndarray
    per_year: int
    start: int
    stop: int
    size: int


class _Room(NamedTuple):
    values: np.ndarray  # [series, year, path]
    years: np.ndarray  # [series]: how many of its years in `values` are filled. The rest are 0
    of_stream: np.ndarray  # [year, path]
    sums: np.ndarray  # [addend, path]: an output, as far as that addend
    zeros: np.ndarray  # [path]


def rounding_noise(policies: PolicyFacts) -> np.ndarray:
    """Return the size below which each of these policies' reserves is taken as 0."""
    return NOISE * (policies.sum_assured + 100 * policies.annuity_amount)


def discount_along_paths(
    batches: list[Streams],
    outputs: Outputs,
    chunk: Chunk,
    out: np.ndarray,
    weights: np.ndarray = NO_WEIGHTS,
) -> None:
    """Fill the outputs' rows of `out` [column, path]. `weights` is [addend, policy, path]."""
    for streams in batches:
        _fill_outputs(streams, outputs, weights, chunk.on_grid(streams.per_year), out)


@kernel
def _fill_outputs(
    streams: Streams, outputs: Outputs, weights: np.ndarray, discount: np.ndarray, out: np.ndarray
) -> None:
    series_count, paths = streams.flows.shape[1], out.shape[1]
    rows = len(discount) // streams.per_year + 2  # every year, and the zeros after the last
    width = ROW if paths > 1 else 1
    room = _Room(
        values=aligned(series_count * rows, width, np.float64).reshape(series_count, rows, width),
        years=np.empty(series_count, np.int64),
        of_stream=aligned(rows, width, np.float64),
        sums=aligned(len(outputs.addends), width, np.float64),
        zeros=aligned(1, width, np.float64)[0],
    )
    fill(room.zeros, 0.0)
    for place, policy in enumerate(streams.policies):
        for start in range(0, paths, LANES):
            stop = min(start + LANES, paths)
            block = Block(discount, streams.per_year, start, stop, stop - start)
            for series in range(series_count):
                years = outputs.years[policy]
                room.years[series] = _value_series(streams, place, series, years, block, room)
            for output in range(len(outputs.series)):
                _combine(outputs, policy, output, weights, block, room, out)


@inline
def _value_series(
    streams: Streams, place: int, series: int, years_wanted: int, block: Block, room: _Room
) -> int:
    """Fill a series' `room.values` for the policy at `place`. Return how many years it has."""
    values, filled = room.values[series], 0
    for stream in range(streams.starts[place], streams.starts[place + 1]):
        years, serves = streams.years[stream, series], streams.table[stream].serves
        if serves == EVERY_YEAR:
            first, stop = 0, min(years, years_wanted)
        else:
            first, stop = serves, min(years, years_wanted, serves + 1)
        if first >= stop:
            continue
        # The first stream is worked out in place, which saves most policies a pass for each year.
        is_first = filled == 0 and first == 0
        out = values if is_first else room.of_stream
        _value_stream(streams, stream, series, first, stop, block, out)
        if not is_first:
            for year in range(filled, stop):
                fill(values[year, : block.size], 0.0)
            for year in range(first, stop):
                add(room.of_stream[year], 1.0, values[year, : block.size])
        filled = max(filled, stop)
    return filled


@inline
def _value_stream(
    streams: Streams, stream: int, series: int, first: int, stop: int, block: Block, out: np.ndarray
) -> None:
    """Fill `out` [year, path] with V(t), for the years from `first` to just before `stop`."""
    years = streams.years[stream, series]
    fill(out[_row_for(years, stop), : block.size], 0.0)
    for year in range(years - 1, first - 1, -1):
        row = streams.table[stream].first_row + year
        flows = streams.flows[row, series, : delays_to_value(streams, stream, series)]
        survival = streams.survival[row, series]
        if series == 0:  # the others use the same factors
            _fetch_next_block(block, year)
        later, now = out[_row_for(year + 1, stop)], out[_row_for(year, stop), : block.size]
        back_a_year(flows, survival, later, block, year, now)


@inline
def _fetch_next_block(block: Block, year: int) -> None:
    """Ask for a year's factors of the next block.

    The processor cannot foresee such short rows. On a busy machine this saves a third of the time.
    """
    now, year_end = year * block.per_year, (year + 1) * block.per_year
    paths_end = len(block.discount)
    for step in range(now, min(year_end, paths_end)):
        fetch_ahead(block.discount[step, block.stop : block.stop + LANES])


@inline
def _row_for(year: int, stop: int) -> int:
    """Return where a year's value goes. Those from `stop` on take turns in two rows, in cache.

    No year's row is past the year itself.
    """
    return year if year < stop else stop + (year - stop) % 2


@inline
def delays_to_value(streams: Streams, stream: int, series: int) -> int:
    """Return how many of a year's delays reach its last flow, or at least the year's end."""
    return max(streams.delays[stream, series], streams.per_year + 1)


@inline
def back_a_year(
    flows: np.ndarray, survival: float, later: np.ndarray, block: Block, year: int, out: np.ndarray
) -> None:
    """Fill `out` [path] with V(t), from year t's `flows` and from V(t + 1) in `later`."""
    per_year = block.per_year
    now, year_end = year * per_year, (year + 1) * per_year
    if now == len(block.discount):  # the paths end here, and so do the flows
        fill(out, flows[0])
    elif flows.size > per_year + 1 and year_end < len(block.discount):  # some claims are paid late
        fill(out, flows[-1])
        _discount_back(flows[per_year:-1], block, year_end, out)
        add(later, survival, out)
        _discount_back(flows[:per_year], block, now, out)
    else:
        v = block.discount[year_end - 1, block.start :]
        at_year_end, a_step_before = flows[per_year], flows[per_year - 1]
        for i in range(out.size):
            at_end = multiply_add(survival, later[i], at_year_end)
            out[i] = multiply_add(v[i], at_end, a_step_before)
        if per_year > 1:
            _discount_back(flows[: per_year - 1], block, now, out)


@inner
def _discount_back(flows: np.ndarray, block: Block, first_step: int, value: np.ndarray) -> None:
    """Bring `value` back through as many steps as there are `flows`, each due at its step's start.

    Four steps are taken at once where they can be, which saves three of four stores.
    """
    discount, k = block.discount[first_step:], flows.size
    while k >= 4:
        k -= 4
        v0, v1 = discount[k, block.start :], discount[k + 1, block.start :]
        v2, v3 = discount[k + 2, block.start :], discount[k + 3, block.start :]
        f0, f1, f2, f3 = flows[k], flows[k + 1], flows[k + 2], flows[k + 3]
        for i in range(value.size):
            halfway = multiply_add(v2[i], multiply_add(v3[i], value[i], f3), f2)
            value[i] = multiply_add(v0[i], multiply_add(v1[i], halfway, f1), f0)
    while k > 0:
        k -= 1
        v, flow = discount[k, block.start :], flows[k]
        for i in range(value.size):
            value[i] = multiply_add(v[i], value[i], flow)


@inline
def _combine(
    outputs: Outputs,
    policy: int,
    output: int,
    weights: np.ndarray,
    block: Block,
    room: _Room,
    out: np.ndarray,
) -> None:
    """Fill one output of a policy at every year, from the values of its series."""
    series, noise = outputs.series[output], outputs.noise[policy]
    for year in range(outputs.years[policy]):
        total = room.values[series, year] if year < room.years[series] else room.zeros
        for place, addend in enumerate(outputs.addends):
            if addend.output == output and year < room.years[addend.series]:
                weight = weights[place, policy, block.start :]
                value = room.values[addend.series, year]
                _multiply_add(weight, value, total, room.sums[place, : block.size])
                total = room.sums[place]
        row = out[outputs.columns[policy, output] + year]
        fetch_ahead(row[block.stop : block.stop + LANES])  # for the next block
        _copy_unless_noise(total, noise, row[block.start : block.stop])


@inline
def _multiply_add(a: np.ndarray, b: np.ndarray, c: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        out[i] = multiply_add(a[i], b[i], c[i])


@inline
def _copy_unless_noise(source: np.ndarray, noise: float, target: np.ndarray) -> None:
    for i in range(target.size):
        target[i] = unless_noise(source[i], noise)


@inline
def unless_noise(value: float, noise: float) -> float:
    return 0.0 if abs(value) <= noise else value
