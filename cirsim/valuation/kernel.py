"""The valuation kernel. It sees expected cash flows and discount factors, and no products.

A stream is the flows of one joint-life status. With v the discount factor of a step and p the
chance of surviving the year, its value runs backwards: V(t) = flow(t) + v·(claim(t) + p·V(t + 1)).
Streams add up to legs, and each output is a weighted sum of legs.
"""

import numpy as np

from cirsim.jit import aligned, fetch_ahead, kernel, lane, loop, multiply_add
from cirsim.paths.chunk import LANES

TERMS_AT_ONCE = 4


@kernel
def discount_backwards(
    flows: np.ndarray,
    survival: np.ndarray,
    streams: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    noise: float,
    discount: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` [output, year, path].

    `flows` is [stream, year, grid point] and `survival` [stream, year]. Stream s is worked in row
    2s of the values, and legs of several streams are summed in odd rows. `streams` gives each
    stream's (leg's row, last year with a flow), a leg's streams together. `terms` [output, term]
    gives rows to add, one or in fours, and `weights` [output, term, path] their weights: by path,
    or for one block if they are the same on all. Results under `noise` are rounding, and become 0.
    """
    # A cache line longer than a block, so that rows do not all land on the same cache sets.
    values = aligned(2 * len(streams), LANES + 8, np.float64)
    for start in range(0, out.shape[2], LANES):
        stop = min(start + LANES, out.shape[2])
        for year in range(flows.shape[1] - 1, -1, -1):
            _fetch_next_block(flows.shape[2] - 1, year, stop, discount, out)
            _value_streams(flows, survival, streams, year, discount, start, stop, values)
            if year < out.shape[1]:
                _add_legs(streams, values)
                _combine(terms, weights, noise, values, out, year, start, stop)


@loop
def _fetch_next_block(
    per_year: int, year: int, start: int, discount: np.ndarray, out: np.ndarray
) -> None:
    for step in range(year * per_year, min((year + 1) * per_year, len(discount))):
        fetch_ahead(discount[step, start : start + LANES])
    for output in range(len(out) if year < out.shape[1] else 0):
        fetch_ahead(out[output, year, start : start + LANES])


@loop
def _value_streams(
    flows: np.ndarray,
    survival: np.ndarray,
    streams: np.ndarray,
    year: int,
    discount: np.ndarray,
    start: int,
    stop: int,
    values: np.ndarray,
) -> None:
    per_year = flows.shape[2] - 1
    for s in range(len(streams)):
        value, paid = values[2 * s, : stop - start], flows[s, year]
        if year == flows.shape[1] - 1:
            for i in range(value.size):
                value[i] = paid[0]
        elif year <= streams[s, 1]:
            later, alive = paid[per_year], survival[s, year]
            for point in range(per_year - 1, -1, -1):
                _step_back(
                    paid[point], later, alive, discount[year * per_year + point, start:], value
                )
                later, alive = 0.0, 1.0


@loop
def _step_back(
    now: float, later: float, alive: float, discount: np.ndarray, value: np.ndarray
) -> None:
    for i in range(value.size):
        value[i] = multiply_add(discount[i], multiply_add(alive, value[i], later), now)


@loop
def _add_legs(streams: np.ndarray, values: np.ndarray) -> None:
    for s in range(len(streams)):
        if streams[s, 0] != 2 * s:
            value, leg = values[2 * s], values[streams[s, 0]]
            is_first = s == 0 or streams[s, 0] != streams[s - 1, 0]
            for i in range(LANES):
                leg[i] = value[i] if is_first else leg[i] + value[i]


@loop
def _combine(
    terms: np.ndarray,
    weights: np.ndarray,
    noise: float,
    values: np.ndarray,
    out: np.ndarray,
    year: int,
    start: int,
    stop: int,
) -> None:
    offset = start if weights.shape[2] > LANES else 0
    for output in range(len(terms)):
        total, own = out[output, year, start:stop], weights[output]
        legs, count = terms[output], terms.shape[1]
        if count == 1:
            a, x = own[0, offset:], values[legs[0]]
            for i in range(total.size):
                total[i] = _unless_noise(a[i] * x[i], noise)
        for t in range(0, count - 1, TERMS_AT_ONCE):
            a, b, c, d = (
                own[t, offset:],
                own[t + 1, offset:],
                own[t + 2, offset:],
                own[t + 3, offset:],
            )
            w, x, y, z = (
                values[legs[t]],
                values[legs[t + 1]],
                values[legs[t + 2]],
                values[legs[t + 3]],
            )
            cutoff = noise if t + TERMS_AT_ONCE == count else 0.0
            for i in range(total.size):
                result = multiply_add(b[i], x[i], multiply_add(a[i], w[i], total[i] if t else 0.0))
                result = multiply_add(d[i], z[i], multiply_add(c[i], y[i], result))
                total[i] = _unless_noise(result, cutoff)


@lane
def _unless_noise(value: float, noise: float) -> float:
    return 0.0 if abs(value) <= noise else value
