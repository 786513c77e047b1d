"""The valuation kernel. It sees streams and discount factors, and no products.

With v the discount factor of a step and p the chance of surviving the year, a stream's value runs
backwards: V(t) = flow(t) + v·(claim(t) + p·V(t + 1)). Streams add up to legs, and each output is
a weighted sum of legs. Paths are taken a block at a time, as the lanes of small vector loops.
"""

from typing import NamedTuple

import numpy as np

from cirsim.cashflows.streams import EVERY_YEAR, Streams
from cirsim.machine.instructions import multiply_add
from cirsim.machine.jit import aligned, copy, fill, inline, inner, kernel
from cirsim.paths.chunk import LANES

ROW = LANES + 8  # a cache line longer than a block, so that rows land on different cache sets
_ZERO, _SPARE, _DEAR, _FIRST_FREE = range(4)  # rows of the values


class Outputs(NamedTuple):
    """Output o of a cover at year t goes to row columns[cover] + o·stride[cover] + t."""

    terms: np.ndarray  # rows of (output, leg, weight), in the order of their outputs
    fixed: np.ndarray  # [weight, cover]
    by_path: np.ndarray  # [weight, cover, path]: if there are any, they follow the fixed ones
    columns: np.ndarray
    stride: np.ndarray
    years: np.ndarray  # how many to give, from 0
    noise: np.ndarray  # results this small are rounding, and become 0


@kernel
def discount_backwards(
    streams: Streams, covers: np.ndarray, outputs: Outputs, discount: np.ndarray, out: np.ndarray
) -> None:
    """For these covers, whose grid is that of `discount` [step, path]. `out` is [row, path]."""
    legs, most = streams.legs.shape[1], 0
    for cover in covers:
        most = max(most, streams.starts[cover + 1] - streams.starts[cover])
    values = aligned(_FIRST_FREE + legs + most, ROW, np.float64)
    weights = aligned(len(outputs.fixed) + len(outputs.by_path) + 1, ROW, np.float64)
    leg_rows, counts = np.empty(legs, np.int64), np.empty(legs, np.int64)
    used = np.empty((len(outputs.terms) + 3, 2), np.int64)
    fill(values[_ZERO], 0.0)
    fill(weights[-1], 0.0)
    for cover in covers:
        table = streams.table[streams.starts[cover] : streams.starts[cover + 1]]
        top = max(_place_legs(table, leg_rows, counts), outputs.years[cover] - 1)
        for w in range(len(outputs.fixed)):
            fill(weights[w, : min(LANES, out.shape[1])], outputs.fixed[w, cover])
        for start in range(0, out.shape[1], LANES):
            lanes, per_year = min(LANES, out.shape[1] - start), streams.per_year[cover]
            for w in range(len(outputs.by_path)):
                copy(outputs.by_path[w, cover, start:], weights[len(outputs.fixed) + w, :lanes])
            for year in range(top, -1, -1):
                is_wanted = year < outputs.years[cover]
                _value_streams(
                    streams.flows,
                    table,
                    year,
                    top,
                    per_year,
                    discount,
                    start,
                    lanes,
                    values,
                    counts,
                    is_wanted,
                )
                if is_wanted:
                    _combine(
                        outputs,
                        cover,
                        year,
                        streams.legs[cover],
                        leg_rows,
                        used,
                        values,
                        weights,
                        out,
                        start,
                        lanes,
                    )


@inner
def _place_legs(table: np.ndarray, leg_rows: np.ndarray, counts: np.ndarray) -> int:
    """A leg of one plain stream is read where that is worked out. Returns the last year."""
    top = 0
    for leg in range(counts.size):
        counts[leg], leg_rows[leg] = 0, _FIRST_FREE + leg
    for stream in table:
        counts[stream.leg] += 1 if stream.year == EVERY_YEAR else 2
        top = max(top, stream.last)
    for s in range(len(table)):
        if counts[table[s].leg] == 1:
            leg_rows[table[s].leg] = _FIRST_FREE + counts.size + s
    return top


@inner
def _value_streams(
    flows: np.ndarray,
    table: np.ndarray,
    year: int,
    top: int,
    per_year: int,
    discount: np.ndarray,
    start: int,
    lanes: int,
    values: np.ndarray,
    counts: np.ndarray,
    is_wanted: bool,
) -> None:
    for s in range(len(table)):
        stream, spare = table[s], values[_SPARE, :lanes]
        is_dear, leg = stream.year != EVERY_YEAR, values[_FIRST_FREE + stream.leg, :lanes]
        value = values[_DEAR if is_dear else _FIRST_FREE + counts.size + s, :lanes]
        is_summed = is_wanted and counts[stream.leg] > 1
        if is_summed and (s == 0 or table[s - 1].leg != stream.leg):
            fill(leg, 0.0)
        if is_dear and not (is_wanted and stream.year == year):
            continue
        if is_dear or year == top:
            fill(value, 0.0)
        for row in range(stream.last if is_dear else min(year, stream.last), year - 1, -1):
            paid = flows[stream.start + row * stream.width :][: stream.width]
            alive = paid[-1] * stream.carries
            back_a_year(paid[:-1], alive, per_year, discount[row * per_year :], start, value, spare)
        if is_summed and year <= stream.last:
            for i in range(lanes):
                leg[i] += value[i]


@inline
def back_a_year(
    paid: np.ndarray,
    alive: float,
    per_year: int,
    discount: np.ndarray,
    start: int,
    value: np.ndarray,
    spare: np.ndarray,
) -> None:
    """From the value a year on to the value now. `discount` starts now, as `paid` does."""
    last = min(paid.size - 1, len(discount))
    if last < per_year:  # nothing comes later
        fill(value, paid[last])
        _back(paid, last, 0, discount, start, value)
    elif last == per_year:
        factor, later, now = discount[last - 1, start:], paid[last], paid[last - 1]
        for i in range(value.size):
            value[i] = multiply_add(factor[i], multiply_add(alive, value[i], later), now)
        if last > 1:
            _back(paid, last - 1, 0, discount, start, value)
    else:
        fill(spare, paid[last])
        _back(paid, last, per_year, discount, start, spare)
        for i in range(value.size):
            value[i] = multiply_add(alive, value[i], spare[i])
        _back(paid, per_year, 0, discount, start, value)


@inner
def _back(
    paid: np.ndarray, point: int, stop: int, discount: np.ndarray, start: int, value: np.ndarray
) -> None:
    """From the value at one point to that at an earlier one; four steps at once save stores."""
    while point - stop >= 4:
        point -= 4
        a, b = discount[point, start:], discount[point + 1, start:]
        c, d = discount[point + 2, start:], discount[point + 3, start:]
        w, x, y, z = paid[point], paid[point + 1], paid[point + 2], paid[point + 3]
        for i in range(value.size):
            later = multiply_add(c[i], multiply_add(d[i], value[i], z), y)
            value[i] = multiply_add(a[i], multiply_add(b[i], later, x), w)
    while point > stop:
        point -= 1
        factor, now = discount[point, start:], paid[point]
        for i in range(value.size):
            value[i] = multiply_add(factor[i], value[i], now)


@inner
def _combine(
    outputs: Outputs,
    cover: int,
    year: int,
    legs: np.ndarray,
    leg_rows: np.ndarray,
    used: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
    start: int,
    lanes: int,
) -> None:
    terms, count = outputs.terms, 0
    for t in range(len(terms)):
        if legs[terms[t, 1]] >= 0:
            used[count, 0] = leg_rows[legs[terms[t, 1]]]
            used[count, 1] = terms[t, 2]
            count = count + 1
        if t + 1 == len(terms) or terms[t + 1, 0] != terms[t, 0]:
            for k in range(count, count + 3):
                used[k, 0], used[k, 1] = _ZERO, len(weights) - 1
            row = outputs.columns[cover] + terms[t, 0] * outputs.stride[cover] + year
            _add_terms(
                used, count, values, weights, outputs.noise[cover], out[row, start : start + lanes]
            )
            count = 0


@inline
def _add_terms(
    used: np.ndarray,
    count: int,
    values: np.ndarray,
    weights: np.ndarray,
    noise: float,
    total: np.ndarray,
) -> None:
    w, x, a, b = values[used[0, 0]], values[used[1, 0]], weights[used[0, 1]], weights[used[1, 1]]
    if count <= 2:
        for i in range(total.size):
            total[i] = unless_noise(multiply_add(b[i], x[i], a[i] * w[i]), noise)
        return
    for t in range(0, count, 4):
        w = values[used[t, 0]]
        x = values[used[t + 1, 0]]
        y = values[used[t + 2, 0]]
        z = values[used[t + 3, 0]]
        a = weights[used[t, 1]]
        b = weights[used[t + 1, 1]]
        c = weights[used[t + 2, 1]]
        d = weights[used[t + 3, 1]]
        cutoff = noise if t + 4 >= count else 0.0
        for i in range(total.size):
            result = multiply_add(b[i], x[i], multiply_add(a[i], w[i], total[i] if t else 0.0))
            result = multiply_add(d[i], z[i], multiply_add(c[i], y[i], result))
            total[i] = unless_noise(result, cutoff)


@inline
def unless_noise(value: float, noise: float) -> float:
    return 0.0 if abs(value) <= noise else value
