"""CIR paths, a block at a time: the block's paths are the lanes of small vector loops.

`cir_constants` has the mathematics. Given its mean m and variance v, the integral of the rate
is drawn as m + √(v − 2β²)·Z + β·(Z² − 1) with β = 0.3·v/m. That matches the skewness too, away
from zero, and cannot be negative while the Feller condition holds.
"""

import numpy as np

from cirsim.machine.instructions import as_tuple, multiply_add, polynomial
from cirsim.machine.jit import inner, kernel
from cirsim.paths.kernels.blocks import Block, Request, Targets, end_step, fill_normals, start_block
from cirsim.paths.kernels.cir_step import FEW_TERMS, QUANTILE_TERMS, CirStep
from cirsim.paths.kernels.poisson_step import poisson_step
from cirsim.paths.kernels.random_words import STEP_WORDS, fill_random
from cirsim.paths.kernels.vector_math import LARGEST_NORMAL

_TICKS_AT_ONCE = 4  # whose random words are drawn together
BLOCK_ROWS = _TICKS_AT_ONCE * STEP_WORDS


@kernel
def simulate_blocks(
    constants: np.ndarray,
    poisson: bool | None,
    directions: np.ndarray | None,
    request: Request,
    targets: Targets,
    block: Block,
) -> None:
    """Fill the targets. Blocks take the draws of the parameters in `constants` in turn.

    `directions` are Sobol's. Passing None for them, or for `poisson`, saves compiling a branch.
    """
    lanes = request.lanes
    for column in range(targets.start, targets.stop, lanes):
        path = targets.first_path + column
        draw = constants[path // lanes % constants.size]
        log_shift = request.log_shift[path // lanes % len(request.log_shift)]
        start_block(request, block, targets, column)
        for step in range(request.steps):
            for tick in range(step * draw.substeps, (step + 1) * draw.substeps):
                _tick(draw, poisson, directions, request.seed, path, tick, block)
            end_step(log_shift, block, targets, column, step)


@inner
def _tick(
    constants: CirStep,
    poisson: bool | None,
    directions: np.ndarray | None,
    seed: int,
    path: int,
    tick: int,
    block: Block,
) -> None:
    """Advance a block's rate by one sub-step, and add to its integral."""
    row = tick % _TICKS_AT_ONCE * STEP_WORDS
    if row == 0:
        fill_random(seed, path, tick, block.words)
        fill_normals(seed, directions, constants.needs_poisson, path, tick * STEP_WORDS, block)
    normals = block.normals[row : row + STEP_WORDS]
    if poisson is not None:  # noqa: SIM102 - Numba prunes only a bare test for None
        if constants.needs_poisson:
            this_tick = Block(block.words[row:], normals, block.rate, block.integral)
            poisson_step(constants, seed, path, tick, this_tick)
            return
    _to_chi_square(constants, normals)
    _departures(constants, block.rate, normals)
    _advance(constants, normals, block.rate, block.integral)


@inner
def _to_chi_square(constants: CirStep, normals: np.ndarray) -> None:
    """Turn the second normal into (χ²(d − 1)/(d − 1))^⅓ − 1."""
    draws, scale = normals[1], np.float32(1 / LARGEST_NORMAL)
    if constants.needs_all_terms:
        terms = as_tuple(constants.quantile, QUANTILE_TERMS)
        for i in range(draws.size):
            draws[i] = polynomial(draws[i] * scale, terms)
    else:
        few = as_tuple(constants.quantile, FEW_TERMS)
        for i in range(draws.size):
            draws[i] = polynomial(draws[i] * scale, few)


@inner
def _departures(constants: CirStep, rate: np.ndarray, normals: np.ndarray) -> None:
    """Turn the first two normals into the random parts of the next rate and of the integral.

    These are only as precise as the draws, so they are worked in single precision.
    """
    single = np.float32
    decay, noise = single(constants.root_decay), single(np.sqrt(constants.scale))
    rest = single(constants.scale * (constants.dimensions - 1))
    mean_ends, mean_cross = single(constants.mean_ends), single(constants.mean_cross)
    variance_ends = single(constants.variance_ends)
    variance_cross = single(constants.variance_cross)
    mean_floor = single(constants.mean_dimension * constants.dimensions)
    variance_floor = single(constants.variance_dimension * constants.dimensions)
    first, second, third = normals[0], normals[1], normals[2]
    for i in range(rate.size):
        r, kick, y, z = single(rate[i]), noise * first[i], second[i], third[i]
        cross_part = kick * np.sqrt(r)
        chi_square_part = rest * y * multiply_add(y, y + single(3), single(3))
        jump = multiply_add(decay + decay, cross_part, multiply_add(kick, kick, chi_square_part))
        ends = multiply_add(single(1) + decay * decay, r, rest + jump)
        cross = multiply_add(decay, r, cross_part)
        mean = multiply_add(mean_ends, ends, multiply_add(mean_cross, cross, mean_floor))
        variance = multiply_add(
            variance_ends, ends, multiply_add(variance_cross, cross, variance_floor)
        )
        skew = single(0.3) * variance / mean
        width = np.sqrt(abs(multiply_add(single(-2) * skew, skew, variance)))
        residual = multiply_add(multiply_add(skew, z, width), z, -skew)
        first[i] = jump
        second[i] = multiply_add(mean_ends, jump, multiply_add(mean_cross, cross_part, residual))


@inner
def _advance(
    constants: CirStep, departures: np.ndarray, rate: np.ndarray, integral: np.ndarray
) -> None:
    """Add the parts that are not random, in double precision."""
    decay, rest = constants.root_decay**2, constants.scale * (constants.dimensions - 1)
    slope = constants.mean_ends * (1 + decay) + constants.mean_cross * constants.root_decay
    floor = constants.mean_ends * rest + constants.mean_dimension * constants.dimensions
    jumps, residuals = departures[0], departures[1]
    for i in range(rate.size):
        integral[i] += multiply_add(slope, rate[i], floor) + residuals[i]
        rate[i] = abs(multiply_add(decay, rate[i], rest) + jumps[i])  # abs is for rounding at zero
