"""One year's flows, brought back to that year's start on a block of paths.

With v(k) a path's discount factor for step k, a year's flows f are worth

    f(0) + v(0)·(f(1) + v(1)·(f(2) + …)),

and p·V(t + 1), what is left of the later value, joins them at the year's end.
"""

from typing import NamedTuple, Self

import numpy as np

from cirsim.machine.instructions import multiply_add
from cirsim.machine.jit import aligned, fill, inline, inner
from cirsim.paths.chunk import LANES, Chunk

_ROW = LANES + 8  # a cache line longer than a block, so that rows land on different cache sets


class Factors(NamedTuple):
    """A chunk's discount factors, on the grid of some flows."""

    by_step: np.ndarray  # [step, path]
    by_year: np.ndarray  # [year, path]
    per_year: int

    @classmethod
    def of(cls, chunk: Chunk, per_year: int) -> Self:
        return cls(chunk.on_grid(per_year), chunk.on_grid(1), per_year)


class Block(NamedTuple):
    """Up to LANES paths: the columns of `factors` from `start` to `stop`."""

    factors: Factors
    start: int
    stop: int
    size: int


def rows_for_a_block(count: int, paths: int) -> np.ndarray:
    """Return room for so many values on a block of these paths, as [row, path]."""
    return aligned(count, _ROW if paths > 1 else 1, np.float64)


@inline
def block_at(factors: Factors, start: int) -> Block:
    stop = min(start + LANES, factors.by_year.shape[1])
    return Block(factors, start, stop, stop - start)


@inner
def back_a_year(
    flows: np.ndarray,
    survival: float,
    block: Block,
    year: int,
    value: np.ndarray,
    spare: np.ndarray,
) -> None:
    """Take `value` [path] from V(t + 1) to V(t). `spare` is another such row, to work in.

    `flows` are year t's by their delay, as far as the year's end at least. `survival` is p.
    """
    per_year, years = block.factors.per_year, len(block.factors.by_year)
    if year == years:  # the paths end here, and so do the flows
        fill(value, flows[0])
        return
    within, at_end, late = flows[:per_year], flows[per_year], flows[per_year + 1 :]
    if year + 1 < years and not _are_zero(late):
        of_late = spare[: value.size]
        fill(of_late, 0.0)
        _back_by_steps(flows[per_year:-1], flows[-1], 0.0, block, (year + 1) * per_year, of_late)
        _scale_and_add(survival, of_late, value)
        at_end, survival = 0.0, 1.0  # both are in `value` now
    if _are_zero(within[1:]):  # as for yearly flows on a monthly grid: one pass, not three
        _back_once(within[0], at_end, survival, block.factors.by_year[year, block.start :], value)
    else:
        _back_by_steps(within, at_end, survival, block, year * per_year, value)


@inline
def _are_zero(flows: np.ndarray) -> bool:
    for k in range(flows.size):  # noqa: SIM110 - Numba has no generators
        if flows[k] != 0:
            return False
    return True


@inner
def _scale_and_add(scale: float, addend: np.ndarray, value: np.ndarray) -> None:
    for i in range(value.size):
        value[i] = multiply_add(scale, value[i], addend[i])


@inline
def value_at_start(
    at_start: float, v: float, at_end: float, survival: float, later: float
) -> float:
    """Return the value of a period's flows, and of what comes `later` for those who survive it."""
    return multiply_add(v, multiply_add(survival, later, at_end), at_start)


@inner
def _back_once(
    at_start: float, at_end: float, survival: float, v: np.ndarray, value: np.ndarray
) -> None:
    """Bring `value` back through one period, whose discount factors are `v`."""
    for i in range(value.size):
        value[i] = value_at_start(at_start, v[i], at_end, survival, value[i])


@inner
def _back_by_steps(
    flows: np.ndarray,
    at_end: float,
    survival: float,
    block: Block,
    first_step: int,
    value: np.ndarray,
) -> None:
    """Bring `value` back through as many steps as there are `flows`, each due at its step's start.

    Four steps are taken at once where they can be, which saves three of four stores.
    """
    discount, k = block.factors.by_step[first_step:], flows.size
    while k >= 4:
        k -= 4
        v0, v1 = discount[k, block.start :], discount[k + 1, block.start :]
        v2, v3 = discount[k + 2, block.start :], discount[k + 3, block.start :]
        f0, f1, f2, f3 = flows[k], flows[k + 1], flows[k + 2], flows[k + 3]
        for i in range(value.size):
            later = multiply_add(survival, value[i], at_end)
            halfway = multiply_add(v2[i], multiply_add(v3[i], later, f3), f2)
            value[i] = multiply_add(v0[i], multiply_add(v1[i], halfway, f1), f0)
        at_end, survival = 0.0, 1.0  # they come in only at the last step
    while k > 0:
        k -= 1
        _back_once(flows[k], at_end, survival, discount[k, block.start :], value)
        at_end, survival = 0.0, 1.0
