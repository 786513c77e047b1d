"""CIR paths, a block at a time: the block's paths are the lanes of small vector loops.

`step_constants` has the mathematics. Given its mean m and variance v, the integral of the rate
is drawn as m + √(v − 2β²)·Z + β·(Z² − 1) with β = 0.3·v/m. That matches the skewness too, away
from zero, and cannot be negative while the Feller condition holds.
"""

from typing import Any

import numpy as np

from cirsim.machine.instructions import as_tuple, multiply_add, polynomial
from cirsim.machine.jit import aligned, fill, inner, kernel
from cirsim.paths.blocks import fill_pairs, fill_quantiles, store_discount, store_rates
from cirsim.paths.poisson_step import poisson_step
from cirsim.paths.random_words import STEP_WORDS, fill_random, fill_sobol
from cirsim.paths.step_constants import FEW_TERMS, QUANTILE_TERMS
from cirsim.paths.vector_math import LARGEST_NORMAL


@kernel
def simulate_blocks(
    constants: np.ndarray,
    poisson: bool | None,
    directions: np.ndarray | None,
    seed: int,
    initial: float,
    shift: np.ndarray,
    lanes: int,
    first_path: int,
    start: int,
    stop: int,
    discount: np.ndarray,
    rates: np.ndarray,
    rate_every: int,
) -> None:
    """Fill columns start:stop of `discount` [step, path] and `rates` [time, path].

    Column 0 is path `first_path`. `discount` gets each step's own factor, with `shift` added to
    the step's integral; `rates` gets every `rate_every`-th rate. Either may have no rows.
    Passing None for `poisson` or `directions` saves compiling those branches.
    """
    words = aligned(4 * STEP_WORDS, lanes, np.uint32)
    normals = aligned(4 * STEP_WORDS, lanes, np.float32)
    rate, integral = aligned(1, lanes, np.float64)[0], aligned(1, lanes, np.float64)[0]
    fill(integral, 0.0)
    for column in range(start, stop, lanes):
        path, end = first_path + column, min(column + lanes, stop)
        draw = constants[path // lanes % constants.size]
        fill(rate, initial)
        if len(rates):
            store_rates(rate, rates, 0, column, end)
        for step in range(shift.size):
            for tick in range(step * draw.substeps, (step + 1) * draw.substeps):
                _tick(draw, poisson, directions, seed, path, tick, words, normals, rate, integral)
            if len(discount):
                store_discount(integral, shift[step], discount, step, column, end)
            if len(rates) and (step + 1) % rate_every == 0:
                store_rates(rate, rates, (step + 1) // rate_every, column, end)


@inner
def _tick(
    constants: Any,
    poisson: bool | None,
    directions: np.ndarray | None,
    seed: int,
    path: int,
    tick: int,
    words: np.ndarray,
    normals: np.ndarray,
    rate: np.ndarray,
    integral: np.ndarray,
) -> None:
    """Advance a block's `rate` by one sub-step, and add to its `integral`."""
    row = tick % 4 * STEP_WORDS
    if row == 0:
        _draw(seed, directions, constants.needs_poisson, path, tick, words, normals)
    tick_normals = normals[row : row + STEP_WORDS]
    if poisson is not None:  # noqa: SIM102 - Numba prunes only a bare test for None
        if constants.needs_poisson:
            poisson_step(constants, seed, path, tick, words[row], tick_normals, rate, integral)
            return
    _to_chi_square(constants, tick_normals)
    _departures(constants, rate, tick_normals)
    _advance(constants, tick_normals, rate, integral)


@inner
def _draw(
    seed: int,
    directions: np.ndarray | None,
    keeps_words: bool,
    path: int,
    tick: int,
    words: np.ndarray,
    normals: np.ndarray,
) -> None:
    """Fill `words` and `normals` [row, lane] for the four ticks from this one.

    Quantiles keep each normal a function of its own word, as Sobol points and the Poisson step
    need; otherwise pairs are quicker.
    """
    fill_random(seed, path, tick, words)
    if directions is None and not keeps_words:
        for row in range(0, len(words), 2):
            fill_pairs(words[row], words[row + 1], normals[row], normals[row + 1])
        return
    for row in range(len(words)):
        dimension = tick * STEP_WORDS + row
        if directions is not None:  # noqa: SIM102
            if dimension < len(directions):
                fill_sobol(
                    seed, path // words.shape[1], dimension, directions[dimension], words[row]
                )
        fill_quantiles(words[row], normals[row])


@inner
def _to_chi_square(constants: Any, normals: np.ndarray) -> None:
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
def _departures(constants: Any, rate: np.ndarray, normals: np.ndarray) -> None:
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
    constants: Any, departures: np.ndarray, rate: np.ndarray, integral: np.ndarray
) -> None:
    """Add the parts that are not random, in double precision."""
    decay, rest = constants.root_decay**2, constants.scale * (constants.dimensions - 1)
    slope = constants.mean_ends * (1 + decay) + constants.mean_cross * constants.root_decay
    floor = constants.mean_ends * rest + constants.mean_dimension * constants.dimensions
    jumps, residuals = departures[0], departures[1]
    for i in range(rate.size):
        integral[i] += multiply_add(slope, rate[i], floor) + residuals[i]
        rate[i] = abs(multiply_add(decay, rate[i], rest) + jumps[i])  # abs is for rounding at zero
