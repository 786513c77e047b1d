"""What every model's kernel is asked for, and the loops over a block of paths that they share."""

from typing import NamedTuple

import numpy as np

from cirsim.machine.jit import aligned, copy, fill, inline, inner
from cirsim.paths.kernels.random_words import fill_random, fill_sobol
from cirsim.paths.kernels.vector_math import exp, normal, normal_pair


class Targets(NamedTuple):
    """The columns from `start` to `stop` are to be filled. Either array may have no rows."""

    discount: np.ndarray  # [step, path]: each step's own factor
    rates: np.ndarray  # [time, path]: the model's rate, before any shift
    rate_every: int  # steps between those times
    first_path: int  # the number of the path in column 0
    start: int
    stop: int


class Request(NamedTuple):
    """What is the same for every path."""

    seed: int
    lanes: int  # paths in a block
    initial: float  # the rate today
    steps: int
    # [draw, time]: what a curve or a spread adds to the log of the discount factor. One row may
    # serve every draw.
    log_shift: np.ndarray


class Block(NamedTuple):
    """The state of a block of paths. The last axis of each is the lane."""

    words: np.ndarray  # [row, lane]: random bits, for a few steps at once
    normals: np.ndarray  # [row, lane]: the draws made from them
    rate: np.ndarray
    integral: np.ndarray  # of the rate, since the step began


def new_block(rows: int, lanes: int) -> Block:
    return Block(
        words=aligned(rows, lanes, np.uint32),
        normals=aligned(rows, lanes, np.float32),
        rate=aligned(1, lanes, np.float64)[0],
        integral=aligned(1, lanes, np.float64)[0],
    )


@inner
def draw_steps(
    seed: int, directions: np.ndarray | None, path: int, step: int, per_step: int, block: Block
) -> None:
    """Fill a block's normals for the steps from this one, each of which takes `per_step`."""
    fill_random(seed, path, step, block.words)
    fill_normals(
        seed,
        directions,
        keeps_words=False,
        path=path,
        first_dimension=step * per_step,
        block=block,
    )


@inner
def fill_normals(
    seed: int,
    directions: np.ndarray | None,
    keeps_words: bool,
    path: int,
    first_dimension: int,
    block: Block,
) -> None:
    """Fill a block's normals from its words, or from Sobol points as far as `directions` go.

    Quantiles keep each normal a function of its own word, as Sobol points and a caller that
    `keeps_words` need. Otherwise pairs are quicker.
    """
    words, normals = block.words, block.normals
    if directions is None and not keeps_words:
        for row in range(0, len(words), 2):
            _fill_pairs(words[row], words[row + 1], normals[row], normals[row + 1])
        return
    block_number = path // words.shape[1]
    for row in range(len(words)):
        dimension = first_dimension + row
        if directions is not None:  # noqa: SIM102 - Numba prunes only a bare test for None
            if dimension < len(directions):
                fill_sobol(seed, block_number, dimension, directions[dimension], words[row])
        _fill_quantiles(words[row], normals[row])


@inner
def _fill_pairs(a: np.ndarray, b: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """Fill `first` and `second` with pairs of normals, each from a word of `a` and one of `b`."""
    for i in range(a.size):
        first[i], second[i] = normal_pair(a[i], b[i])


@inner
def _fill_quantiles(words: np.ndarray, normals: np.ndarray) -> None:
    """Fill `normals` with the normal quantile of each word."""
    for i in range(words.size):
        normals[i] = normal(words[i])


@inline
def start_block(request: Request, block: Block, targets: Targets, column: int) -> None:
    """Set a block to time 0. Its paths go to the targets' columns from `column` on."""
    fill(block.rate, request.initial)
    fill(block.integral, 0.0)
    if len(targets.rates):
        copy(block.rate, targets.rates[0, column : min(column + request.lanes, targets.stop)])


@inline
def end_step(log_shift: np.ndarray, block: Block, targets: Targets, column: int, step: int) -> None:
    """Store what the targets want of a step that has just been taken."""
    stop = min(column + block.rate.size, targets.stop)
    if len(targets.discount):
        shift = log_shift[step] - log_shift[step + 1]
        _store_discount(block.integral, shift, targets.discount[step, column:stop])
    if len(targets.rates) and (step + 1) % targets.rate_every == 0:
        copy(block.rate, targets.rates[(step + 1) // targets.rate_every, column:stop])


@inner
def _store_discount(integral: np.ndarray, shift: float, factors: np.ndarray) -> None:
    """Fill `factors` from a step's `integral`, and set that back to zero."""
    for i in range(factors.size):
        factors[i] = exp(-shift - integral[i])
        integral[i] = 0.0
