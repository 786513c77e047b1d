"""The step for parameters that let the rate touch zero. See `step_constants` for the mathematics.

The draws branch and reject, so this runs one lane at a time. A first try uses the step's own
words, which may be Sobol points; retries draw fresh ones from the path's counter.
"""

import math

import numpy as np

from cirsim.machine.jit import inline, inner
from cirsim.paths.kernels.blocks import Block
from cirsim.paths.kernels.cir_step import CirStep
from cirsim.paths.kernels.random_words import FOR_GAMMA, FOR_INTEGRAL, FOR_POISSON, philox
from cirsim.paths.kernels.vector_math import normal, uniform

_LARGEST_SEARCHED_MEAN = 30.0


@inner
def poisson_step(constants: CirStep, seed: int, first_path: int, step: int, block: Block) -> None:
    """Advance a block's rate by one sub-step, and add to its integral.

    The block's words and normals start with this sub-step's rows.
    """
    words, normals, rate, integral = block.words[0], block.normals, block.rate, block.integral
    jumps_per_rate = constants.root_decay**2 / (2 * constants.scale)
    for i in range(rate.size):
        path = first_path + i
        choose, accept, shrink, _ = philox(seed, path, step, 0, FOR_INTEGRAL)
        jumps = _poisson(jumps_per_rate * rate[i], uniform(words[i]), seed, path, step)
        shape = constants.dimensions / 2 + jumps
        if shape >= 1:
            drawn = _gamma(shape, normals[1, i], uniform(accept), seed, path, step)
        else:
            drawn = _gamma(shape + 1, normals[1, i], uniform(accept), seed, path, step)
            drawn *= math.exp(math.log(uniform(shrink)) / shape)
        following = 2 * constants.scale * drawn
        ends, dimensions = rate[i] + following, constants.dimensions + 4 * jumps
        mean = constants.mean_ends * ends + constants.mean_dimension * dimensions
        variance = constants.variance_ends * ends + constants.variance_dimension * dimensions
        rate[i] = following
        if mean > 1e-100:
            integral[i] += _inverse_gaussian(mean, variance, normals[2, i], uniform(choose))


@inline
def _poisson(mean: float, chance: float, seed: int, path: int, step: int) -> float:
    """Draw a Poisson count: by inversion of `chance`, or by rejection if the mean is large."""
    if mean > _LARGEST_SEARCHED_MEAN:
        return _large_poisson(mean, chance, seed, path, step)
    count, mass = 0.0, math.exp(-mean)
    while chance > mass:
        chance -= mass
        count += 1
        mass *= mean / count
    return count


@inner
def _large_poisson(mean: float, chance: float, seed: int, path: int, step: int) -> float:
    """Draw a Poisson count by Hörmann's transformed rejection with squeeze (PTRS)."""
    width = 0.931 + 2.53 * math.sqrt(mean)
    bend = -0.059 + 0.02483 * width
    attempt = 0
    while True:
        retry, height_word, _, _ = philox(seed, path, step, attempt, FOR_POISSON)
        offset = (uniform(retry) if attempt else chance) - 0.5
        height, edge = uniform(height_word), 0.5 - abs(offset)
        count = np.floor((2 * bend / edge + width) * offset + mean + 0.43)
        if edge >= 0.07 and height <= 0.9277 - 3.6224 / (width - 2):
            return count
        hat = height * (1.1239 + 1.1328 / (width - 3.4)) / (bend / edge**2 + width)
        if count >= 0 and math.log(hat) <= _log_poisson_mass(count, mean):
            return count
        attempt += 1


@inline
def _log_poisson_mass(count: float, mean: float) -> float:
    if count < 1e6:
        return count * math.log(mean) - mean - math.lgamma(count + 1)
    # Stirling's form, as the three terms above cancel.
    excess = count - mean
    return excess - count * math.log1p(excess / mean) - 0.5 * math.log(2 * math.pi * count)


@inline
def _gamma(shape: float, draw: float, chance: float, seed: int, path: int, step: int) -> float:
    """Draw a gamma variate by Marsaglia and Tsang's method, for a shape of 1 or more."""
    centre = shape - 1 / 3
    spread = 1 / math.sqrt(9 * centre)
    z, attempt = float(draw), 0
    while True:
        y = spread * z
        if y > -1 and (
            chance < 1 - 0.0331 * z**4
            or math.log(chance) < z * z / 2 + centre * (3 * math.log1p(y) - y * (3 + y * (3 + y)))
        ):
            return centre * (1 + y) ** 3
        draw_word, chance_word, _, _ = philox(seed, path, step, attempt, FOR_GAMMA)
        z, chance, attempt = float(normal(draw_word)), uniform(chance_word), attempt + 1


@inline
def _inverse_gaussian(mean: float, variance: float, draw: float, chance: float) -> float:
    """Draw by Michael, Schucany and Haas's method, from the larger root so that nothing cancels."""
    half = variance / (2 * mean * mean) * draw * draw
    larger = 1 + half + math.sqrt(half * (2 + half))
    return mean * larger if chance * (1 + larger) < 1 else mean / larger
