"""Filling and reading a tally's bins. `tally` explains the bins and the sums."""

from typing import NamedTuple, Self

import numpy as np

from cirsim.machine.instructions import add_in_any_order, fetch_ahead, greater, lesser
from cirsim.machine.jit import inline, inner, kernel

BIN_BITS = 12  # 4,096 bins to each doubling of the distance from the centre
LIMB = 2.0**36  # leaves room in 64 bits for the blocks of the longest run
OTHER_SUMS = SQUARES, EXCESS, SHORTFALL = -3, -2, -1  # the rows of `sums` after the groups'
LEAST, MOST = 0, 1  # among the extremes

_RUN = 256  # bins that are passed over together
_BYTE = 256
_ONE_BITS = int(np.float32(1).view(np.int32))
_MANTISSA_BITS = 23  # of a single-precision number
_LARGEST = 1e27  # a block sum that the top limb still holds


class Columns(NamedTuple):
    """What a tally holds. A bin's count is the sum of its `counts` and its `recent`."""

    counts: np.ndarray  # [bin]: every column's, end to end
    recent: np.ndarray  # further counts, in bytes that stay in cache and carry into `counts`
    sums: np.ndarray  # [column, each group and then OTHER_SUMS, limb]
    extremes: np.ndarray  # [column, LEAST and MOST]
    negatives: np.ndarray  # [column]: how many of its values are below 0


class Scales(NamedTuple):
    """The arrays run by column."""

    centre: np.ndarray
    scale: np.ndarray
    top: np.ndarray  # the middle of the last bin, in scales from the centre
    starts: np.ndarray  # of its bins among all, and then where the last column's stop
    groups: int


class Room(NamedTuple):
    """Room to tally one block of paths."""

    distances: np.ndarray  # [lane]: from the centre, in scales and in single precision
    bins: np.ndarray  # [lane]

    @classmethod
    def of(cls, lanes: int) -> Self:
        return cls(np.empty(lanes, np.float32), np.empty(lanes, np.uint32))


class _Column(NamedTuple):
    """One column's scale, and its part of each of a tally's arrays."""

    centre: float
    inverse: float  # of its scale
    top: float
    counts: np.ndarray
    recent: np.ndarray
    sums: np.ndarray
    extremes: np.ndarray
    negatives: np.ndarray  # with one place


class _Moments(NamedTuple):
    total: float  # of the distances
    squares: float
    least: float  # of the values
    most: float


@kernel
def add_values(
    values: np.ndarray, first_path: int, scales: Scales, room: Room, tally: Columns
) -> None:
    """Tally `values` [column, path]. One column is done at a time, so its counts stay in cache."""
    lanes = room.bins.size
    for i in range(len(values)):
        column = _column_of(tally, scales, i)
        # Asking ahead for the busiest bins and the next block, and in discounting for the next
        # row, saves a tenth of the time of a book's distributions.
        middle, two_doublings = column.recent.size // 2, 2 * 2**BIN_BITS
        fetch_ahead(column.recent[max(middle - two_doublings, 0) : middle + two_doublings])
        for start in range(0, values.shape[1], lanes):
            fetch_ahead(values[i, start + lanes : start + 2 * lanes])
            group = (first_path + start) // lanes % scales.groups
            _add_block(values[i, start : start + lanes], group, column, room)


@inline
def _column_of(tally: Columns, scales: Scales, i: int) -> _Column:
    first, stop = scales.starts[i], scales.starts[i + 1]
    return _Column(
        centre=scales.centre[i],
        inverse=1 / scales.scale[i],
        top=scales.top[i],
        counts=tally.counts[first:stop],
        recent=tally.recent[first:stop],
        sums=tally.sums[i],
        extremes=tally.extremes[i],
        negatives=tally.negatives[i : i + 1],
    )


@inline
def _add_block(values: np.ndarray, group: int, column: _Column, room: Room) -> None:
    moments, extremes = _measure(values, column, room.distances), column.extremes
    if not np.isfinite(moments.total):
        extremes[LEAST], extremes[MOST] = -np.inf, np.inf  # the mark of having no statistics
        column.counts[0] += values.size  # so that every path is still counted
        return
    extremes[LEAST] = lesser(extremes[LEAST], moments.least)
    extremes[MOST] = greater(extremes[MOST], moments.most)
    _add_exactly(moments.total, column.sums[group])
    _add_exactly(moments.squares, column.sums[SQUARES])
    if _distance(moments.most, column) > column.top:
        _add_exactly(_past_the_end(values, column, 1.0), column.sums[EXCESS])
    if _distance(moments.least, column) < -column.top:
        _add_exactly(_past_the_end(values, column, -1.0), column.sums[SHORTFALL])
    if moments.least < 0:
        column.negatives[0] += _count_negatives(values)

    bins = room.bins[: values.size]
    _find_bins(room.distances, column.counts.size // 2, bins)
    if moments.least == moments.most:  # as at a policy's start and end
        column.counts[bins[0]] += bins.size
    else:
        _count(bins, column.counts, column.recent)


@inline
def _distance(value: float, column: _Column) -> float:
    """Return how many scales a value is above the centre."""
    return (value - column.centre) * column.inverse


@inline
def _measure(values: np.ndarray, column: _Column, distances: np.ndarray) -> _Moments:
    """Fill `distances`, and return the moments of a block."""
    total = squares = 0.0
    least, most = np.inf, -np.inf
    for i in range(values.size):
        value = values[i]
        distance = _distance(value, column)
        distances[i] = distance
        total = add_in_any_order(total, distance)
        squares = add_in_any_order(squares, distance * distance)
        least, most = lesser(least, value), greater(most, value)
    return _Moments(total, squares, least, most)


@inner
def _find_bins(distances: np.ndarray, half: int, bins: np.ndarray) -> None:
    """Fill `bins` with each distance's bin. There are `half` of them on each side of the centre."""
    middle, last = np.int32(half), np.uint32(half - 1)
    for i in range(bins.size):
        bits = np.float32(np.float32(1) + abs(distances[i])).view(np.uint32)
        leading = np.uint32(np.uint32(bits - _ONE_BITS) >> (_MANTISSA_BITS - BIN_BITS))
        outwards = np.int32(min(leading, last))
        bins[i] = middle + np.int32(outwards if distances[i] >= 0 else np.int32(~outwards))


@inner
def _count(bins: np.ndarray, counts: np.ndarray, recent: np.ndarray) -> None:
    for i in range(bins.size):
        place = bins[i]
        count = np.uint8(recent[place] + 1)
        recent[place] = count
        if count == 0:
            counts[place] += _BYTE


@inner
def _past_the_end(values: np.ndarray, column: _Column, side: float) -> float:
    """Return the sum of the distances past the highest bin; or, if `side` is −1, the lowest."""
    total = 0.0
    for i in range(values.size):
        total += greater(side * _distance(values[i], column) - column.top, 0.0)
    return total


@inner
def _count_negatives(values: np.ndarray) -> int:
    count = 0
    for i in range(values.size):
        count += values[i] < 0
    return count


@inline
def _add_exactly(value: float, limbs: np.ndarray) -> None:
    """Add a value to whole numbers that count in units of 1/LIMB, 1 and LIMB."""
    value = greater(-_LARGEST, lesser(value, _LARGEST))
    high = np.int64(value / LIMB)
    rest = value - high * LIMB
    middle = np.int64(rest)
    limbs[0] += np.int64((rest - middle) * LIMB)
    limbs[1] += middle
    limbs[2] += high


@kernel
def read_tails(
    tally: Columns,
    starts: np.ndarray,
    edges: np.ndarray,
    ranks: np.ndarray,
    values: np.ndarray,
    sums_above: np.ndarray,
) -> None:
    """Fill `values` with the value at each rank, and `sums_above` with the sum of those above it.

    Both are [column, rank].

    `ranks` rise, count from the highest value, and need not be whole. Each bin's values are taken
    to be spread evenly. `edges` are the widest column's, and any other has the middle of them.
    """
    for column in range(len(values)):
        first, stop = starts[column], starts[column + 1]
        counts, recent = tally.counts[first:stop], tally.recent[first:stop]
        its_edges = edges[(edges.size - counts.size) // 2 :]
        above_run, sum_above_run, found = 0, 0.0, 0
        for start in range(counts.size - _RUN, -1, -_RUN):
            in_run, moment = 0, 0
            for i in range(_RUN):
                count = counts[np.uint64(start + i)] + recent[np.uint64(start + i)]
                in_run += count
                moment += count * i
            width = its_edges[start + 1] - its_edges[start]  # the same throughout a run

            # Only a run that holds a wanted rank is gone through bin by bin, from its top.
            above, sum_above, place = above_run, sum_above_run, start + _RUN - 1
            while found < ranks.size and ranks[found] < above_run + in_run:
                count, middle = counts[place] + recent[place], its_edges[place] + width / 2
                inside = ranks[found] - above
                if inside < count:
                    values[column, found] = its_edges[place + 1] - width * (inside + 0.5) / count
                    sums_above[column, found] = sum_above + inside * middle
                    found += 1
                else:
                    above += count
                    sum_above += count * middle
                    place -= 1
            if found == ranks.size:
                break
            above_run += in_run
            sum_above_run = sum_above_run + in_run * (its_edges[start] + width / 2) + moment * width
