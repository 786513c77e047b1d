"""Filling, merging and reading a tally's bins. `tally` explains the bins and the sums."""

import numpy as np

from cirsim.machine.instructions import fetch_ahead
from cirsim.machine.jit import inline, inner, kernel

BIN_BITS = 12  # 4,096 bins to each doubling of the distance from the centre
LIMB = 2.0**36  # leaves room in 64 bits for the blocks of the longest run
SQUARES, EXCESS = -2, -1  # the rows of `sums` after those of the groups

Moments = tuple[float, float, float, float, float]  # sum, squares, excess, least, most

_FOLD = 8
_RUN = 256  # bins that are passed over together
_ONE_BITS = int(np.float32(1).view(np.int32))
_LARGEST = 1e27  # a block sum that the top limb still holds


@kernel
def add_values(
    values: np.ndarray,
    first_path: int,
    lanes: int,
    centre: np.ndarray,
    scale: np.ndarray,
    top: float,
    counts: np.ndarray,
    recent: np.ndarray,
    sums: np.ndarray,
    extremes: np.ndarray,
) -> None:
    """`values` is [column, path]. One column at a time, so that its counts stay in cache."""
    bins, partial = np.empty(lanes, np.uint32), np.empty((5, lanes // _FOLD))
    for i in range(len(values)):
        _add_column(
            values[i],
            first_path,
            centre[i],
            1 / scale[i],
            top,
            counts[i],
            recent[i],
            sums[i],
            extremes[i],
            bins,
            partial,
        )


@inner
def _add_column(
    values: np.ndarray,
    first_path: int,
    centre: float,
    inverse: float,
    top: float,
    counts: np.ndarray,
    recent: np.ndarray,
    sums: np.ndarray,
    extremes: np.ndarray,
    bins: np.ndarray,
    partial: np.ndarray,
) -> None:
    lanes, groups = bins.size, len(sums) - 2
    middle = recent.size // 2
    fetch_ahead(recent[max(middle - 2 * 2**BIN_BITS, 0) : middle + 2 * 2**BIN_BITS])
    for start in range(0, values.size, lanes):
        block = values[start : start + lanes]
        total, squares, excess, low, high = _moments(block, centre, inverse, top, partial)
        _add_exactly(total, sums[(first_path + start) // lanes % groups])
        _add_exactly(squares, sums[SQUARES])
        _add_exactly(excess, sums[EXCESS])
        extremes[0], extremes[1] = min(extremes[0], low), max(extremes[1], high)
        _find_bins(block, centre, inverse, counts.size // 2, bins)
        if low == high:
            counts[bins[0]] += block.size
        else:
            _count(bins[: block.size], counts, recent)


@inner
def _moments(
    values: np.ndarray, centre: float, inverse: float, top: float, partial: np.ndarray
) -> Moments:
    """The sums are in an order written out here, which vectorises without leave to reorder it.
    Given that leave, freshly compiled and cached code choose differently."""
    width = values.size // _FOLD
    totals = partial[0]
    squares = partial[1]
    excesses = partial[2]
    lows = partial[3]
    highs = partial[4]
    for i in range(width):
        own = (0.0, 0.0, 0.0, np.inf, -np.inf)
        for row in range(_FOLD):
            own = _joined(own, _one(values[np.uint64(row * width + i)], centre, inverse, top))
        totals[i], squares[i], excesses[i], lows[i], highs[i] = own
    whole = (0.0, 0.0, 0.0, np.inf, -np.inf)
    for i in range(width):
        whole = _joined(whole, (totals[i], squares[i], excesses[i], lows[i], highs[i]))
    for value in values[_FOLD * width :]:
        whole = _joined(whole, _one(value, centre, inverse, top))
    return whole


@inline
def _one(value: float, centre: float, inverse: float, top: float) -> Moments:
    distance = (value - centre) * inverse
    return distance, distance * distance, max(distance - top, 0.0), value, value


@inline
def _joined(a: Moments, b: Moments) -> Moments:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], min(a[3], b[3]), max(a[4], b[4])


@inner
def _find_bins(
    values: np.ndarray, centre: float, inverse: float, half: int, bins: np.ndarray
) -> None:
    middle = np.int32(half)
    for i in range(values.size):
        distance = np.float32((values[i] - centre) * inverse)
        bits = np.float32(np.float32(1) + abs(distance)).view(np.uint32)
        out = np.int32(min(np.uint32(bits - _ONE_BITS) >> (23 - BIN_BITS), np.uint32(half - 1)))
        bins[i] = middle + (out if distance >= 0 else ~out)


@inner
def _count(bins: np.ndarray, counts: np.ndarray, recent: np.ndarray) -> None:
    for i in range(bins.size):
        place = bins[i]
        count = np.uint8(recent[place] + 1)
        recent[place] = count
        if count == 0:
            counts[place] += 256


@inline
def _add_exactly(value: float, limbs: np.ndarray) -> None:
    value = max(-_LARGEST, min(value, _LARGEST))
    high = np.int64(value / LIMB)
    rest = value - high * LIMB
    middle = np.int64(rest)
    limbs[0] += np.int64((rest - middle) * LIMB)
    limbs[1] += middle
    limbs[2] += high


@kernel
def merge_counts(
    counts: np.ndarray, recent: np.ndarray, more_counts: np.ndarray, more_recent: np.ndarray
) -> None:
    """All flat. `counts` is written only where it must be, so most of it is never paged in."""
    for start in range(0, recent.size, _RUN):
        own, more = recent[start : start + _RUN], more_recent[start : start + _RUN]
        large, carries = more_counts[start : start + _RUN], 0
        for i in range(_RUN):
            carries |= np.int32(own[i] + more[i]) >> 8 | large[i]
        if carries:
            for i in range(_RUN):
                counts[start + i] += (np.int32(own[i] + more[i]) & 256) + large[i]
        for i in range(_RUN):
            own[i] += more[i]


@kernel
def read_tails(
    counts: np.ndarray, recent: np.ndarray, edges: np.ndarray, ranks: np.ndarray, out: np.ndarray
) -> None:
    """`out` is [column, rank, 2]: the value at each rank, with each bin's values spread evenly,
    and the sum of the values above it. `ranks` rise, count from the highest value, and need not
    be whole."""
    for column in range(len(counts)):
        large, small = counts[column], recent[column]
        above, total, found = 0, 0.0, 0
        for start in range(large.size - _RUN, -1, -_RUN):
            held, moment = 0, 0
            for i in range(_RUN):
                count = large[np.uint64(start + i)] + small[np.uint64(start + i)]
                held, moment = held + count, moment + count * i
            width = edges[start + 1] - edges[start]  # the same throughout a run
            passed, so_far, place = above, total, start + _RUN - 1
            above, total = above + held, total + held * (edges[start] + width / 2) + moment * width
            while found < ranks.size and ranks[found] < above:
                count, middle = large[place] + small[place], edges[place] + width / 2
                if ranks[found] < passed + count:
                    inside = ranks[found] - passed
                    out[column, found, 0] = edges[place + 1] - width * (inside + 0.5) / count
                    out[column, found, 1] = so_far + inside * middle
                    found += 1
                else:
                    passed, so_far, place = passed + count, so_far + count * middle, place - 1
