"""Filling, merging and reading a tally's bins. `tally` explains the bins and the sums."""

from typing import NamedTuple

import numpy as np

from cirsim.machine.instructions import fetch_ahead
from cirsim.machine.jit import inline, inner, kernel

BIN_BITS = 12  # 4,096 bins to each doubling of the distance from the centre
LIMB = 2.0**36  # leaves room in 64 bits for the blocks of the longest run
SQUARES, EXCESS = -2, -1  # the rows of `sums` after those of the groups
LEAST, MOST = 0, 1  # among the extremes

_FOLD = 8  # values of a block that each vector lane adds up
_RUN = 256  # bins that are passed over together
_BYTE = 256
_ONE_BITS = int(np.float32(1).view(np.int32))
_MANTISSA_BITS = 23  # of a single-precision number
_LARGEST = 1e27  # a block sum that the top limb still holds


class Counts(NamedTuple):
    """A bin's count is the sum of the two."""

    large: np.ndarray
    recent: np.ndarray  # bytes


class Scales(NamedTuple):
    centre: np.ndarray  # by column
    scale: np.ndarray
    top: float  # the middle of the last bin, in scales from the centre
    lanes: int  # paths in a block


class _Ruler(NamedTuple):
    """The scale of one column."""

    centre: float
    inverse: float
    top: float


class _Room(NamedTuple):
    bins: np.ndarray  # [lane]
    partial: np.ndarray  # a row for each of the moments


class _Moments(NamedTuple):
    """The first three are sums, in scales from the centre."""

    total: float
    squares: float
    excess: float  # over the top
    least: float
    most: float


@kernel
def add_values(
    values: np.ndarray,
    first_path: int,
    scales: Scales,
    counts: Counts,
    sums: np.ndarray,
    extremes: np.ndarray,
    negatives: np.ndarray,
) -> None:
    """Tally `values` [column, path]. One column is done at a time, so its counts stay in cache."""
    room = _Room(np.empty(scales.lanes, np.uint32), np.empty((5, scales.lanes // _FOLD)))
    for i in range(len(values)):
        ruler = _Ruler(scales.centre[i], 1 / scales.scale[i], scales.top)
        its_counts = Counts(counts.large[i], counts.recent[i])
        _add_column(values[i], first_path, ruler, its_counts, sums[i], extremes[i], room)
        if extremes[i, LEAST] < 0:
            negatives[i] += _count_negatives(values[i])


@inner
def _count_negatives(values: np.ndarray) -> int:
    count = 0
    for i in range(values.size):
        count += values[i] < 0
    return count


@inner
def _add_column(
    values: np.ndarray,
    first_path: int,
    ruler: _Ruler,
    counts: Counts,
    sums: np.ndarray,
    extremes: np.ndarray,
    room: _Room,
) -> None:
    bins = room.bins
    lanes, groups = bins.size, len(sums) - 2
    middle, two_doublings = counts.recent.size // 2, 2 * 2**BIN_BITS
    fetch_ahead(counts.recent[max(middle - two_doublings, 0) : middle + two_doublings])
    for start in range(0, values.size, lanes):
        block = values[start : start + lanes]
        moments = _moments(block, ruler, room.partial)
        _add_exactly(moments.total, sums[(first_path + start) // lanes % groups])
        _add_exactly(moments.squares, sums[SQUARES])
        _add_exactly(moments.excess, sums[EXCESS])
        extremes[LEAST] = min(extremes[LEAST], moments.least)
        extremes[MOST] = max(extremes[MOST], moments.most)
        if np.isnan(moments.total):
            extremes[MOST] = np.inf  # which marks the column as having no statistics
        _find_bins(block, ruler, middle, bins)
        if moments.least == moments.most:
            counts.large[bins[0]] += block.size
        else:
            _count(bins[: block.size], counts)


@inner
def _moments(values: np.ndarray, ruler: _Ruler, partial: np.ndarray) -> _Moments:
    """Return the moments of a block.

    The order of the sums is written out, so that they vectorise without leave to reorder them.
    Given that leave, freshly compiled and cached code choose differently.
    """
    of_nothing = _Moments(0.0, 0.0, 0.0, np.inf, -np.inf)
    width = values.size // _FOLD
    totals, squares, excesses = partial[0], partial[1], partial[2]
    leasts, mosts = partial[3], partial[4]
    for i in range(width):
        lane = of_nothing
        for row in range(_FOLD):
            lane = _joined(lane, _of_one(values[np.uint64(row * width + i)], ruler))
        totals[i], squares[i], excesses[i], leasts[i], mosts[i] = lane
    whole = of_nothing
    for i in range(width):
        whole = _joined(whole, _Moments(totals[i], squares[i], excesses[i], leasts[i], mosts[i]))
    for value in values[_FOLD * width :]:
        whole = _joined(whole, _of_one(value, ruler))
    return whole


@inline
def _of_one(value: float, ruler: _Ruler) -> _Moments:
    distance = (value - ruler.centre) * ruler.inverse
    return _Moments(distance, distance * distance, max(distance - ruler.top, 0.0), value, value)


@inline
def _joined(a: _Moments, b: _Moments) -> _Moments:
    return _Moments(
        a.total + b.total,
        a.squares + b.squares,
        a.excess + b.excess,
        min(a.least, b.least),
        max(a.most, b.most),
    )


@inner
def _find_bins(values: np.ndarray, ruler: _Ruler, half: int, bins: np.ndarray) -> None:
    """Fill `bins` with each value's bin. There are `half` of them on each side of the centre."""
    middle, last = np.int32(half), np.uint32(half - 1)
    for i in range(values.size):
        distance = np.float32((values[i] - ruler.centre) * ruler.inverse)
        bits = np.float32(np.float32(1) + abs(distance)).view(np.uint32)
        outwards = np.int32(min(np.uint32(bits - _ONE_BITS) >> (_MANTISSA_BITS - BIN_BITS), last))
        bins[i] = middle + (outwards if distance >= 0 else ~outwards)


@inner
def _count(bins: np.ndarray, counts: Counts) -> None:
    for i in range(bins.size):
        place = bins[i]
        count = np.uint8(counts.recent[place] + 1)
        counts.recent[place] = count
        if count == 0:
            counts.large[place] += _BYTE


@inline
def _add_exactly(value: float, limbs: np.ndarray) -> None:
    """Add a value to whole numbers that count in units of 1/LIMB, 1 and LIMB."""
    value = max(-_LARGEST, min(value, _LARGEST))
    high = np.int64(value / LIMB)
    rest = value - high * LIMB
    middle = np.int64(rest)
    limbs[0] += np.int64((rest - middle) * LIMB)
    limbs[1] += middle
    limbs[2] += high


@kernel
def merge_counts(counts: Counts, more: Counts) -> None:
    """Add `more` to `counts`, which are all flat.

    The large counts are written only where they must be, so most are never paged in.
    """
    for start in range(0, counts.recent.size, _RUN):
        recent, more_recent = counts.recent[start : start + _RUN], more.recent[start : start + _RUN]
        more_large, any_bits = more.large[start : start + _RUN], 0
        for i in range(_RUN):
            any_bits |= _carry(recent[i], more_recent[i]) | more_large[i]
        if any_bits:
            for i in range(_RUN):
                counts.large[start + i] += _carry(recent[i], more_recent[i]) + more_large[i]
        for i in range(_RUN):
            recent[i] += more_recent[i]


@inline
def _carry(a: np.uint8, b: np.uint8) -> np.int32:
    """Return what overflows when two bytes are added."""
    return np.int32(np.int32(a) + np.int32(b)) & np.int32(_BYTE)


@kernel
def read_tails(
    counts: Counts, edges: np.ndarray, ranks: np.ndarray, values: np.ndarray, sums_above: np.ndarray
) -> None:
    """Fill the last two [column, rank] with the value at each rank, and the sum of those above it.

    `ranks` rise, count from the highest value, and need not be whole. Each bin's values are taken
    to be spread evenly.
    """
    for column in range(len(values)):
        large, recent = counts.large[column], counts.recent[column]
        above_run, sum_above_run, found = 0, 0.0, 0
        for start in range(large.size - _RUN, -1, -_RUN):
            in_run, moment = 0, 0
            for i in range(_RUN):
                count = large[np.uint64(start + i)] + recent[np.uint64(start + i)]
                in_run += count
                moment += count * i
            width = edges[start + 1] - edges[start]  # the same throughout a run

            # Only a run that holds a wanted rank is gone through bin by bin, from its top.
            above, sum_above, place = above_run, sum_above_run, start + _RUN - 1
            while found < ranks.size and ranks[found] < above_run + in_run:
                count, middle = large[place] + recent[place], edges[place] + width / 2
                inside = ranks[found] - above
                if inside < count:
                    values[column, found] = edges[place + 1] - width * (inside + 0.5) / count
                    sums_above[column, found] = sum_above + inside * middle
                    found += 1
                else:
                    above += count
                    sum_above += count * middle
                    place -= 1
            above_run += in_run
            sum_above_run = sum_above_run + in_run * (edges[start] + width / 2) + moment * width
