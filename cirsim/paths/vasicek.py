"""How Vasicek's model is stepped: the rate and its integral together, exactly, from two normals."""

from typing import Any

import numpy as np

from cirsim.machine.instructions import multiply_add
from cirsim.machine.jit import aligned, fill, inner, kernel
from cirsim.paths.blocks import fill_pairs, fill_quantiles, store_discount, store_rates
from cirsim.paths.random_words import fill_random, fill_sobol
from cirsim.rates.decay import decayed_time
from cirsim.rates.vasicek import integral_variance


class Steps:
    """Vasicek's kernel, with its constants for each draw of the parameters.

    `parameters` is [speed, level, volatility] by draw. All use their random numbers alike.
    """

    substeps = 1

    def __init__(self, parameters: np.ndarray, alike: np.ndarray, step: float) -> None:
        speed, level, volatility = parameters
        b = decayed_time(speed, step)
        spread = np.sqrt(decayed_time(2 * speed, step))
        shared = b**2 / 2 / spread  # the part of the integral's noise that the rate's explains
        rest = np.sqrt(np.maximum(integral_variance(speed, step) - shared**2, 0))
        of_rate = [np.exp(-speed * step), level * speed * b, volatility * spread]
        of_integral = [b, level * (step - b), volatility * shared, volatility * rest]
        self._constants = np.column_stack(of_rate + of_integral)

    def fill(self, *arguments: Any) -> None:
        _simulate_blocks(self._constants, *arguments)


@kernel
def _simulate_blocks(
    constants: np.ndarray,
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
    """Fill columns start:stop of `discount` and `rates`, as `cir_kernel.simulate_blocks` does."""
    words, normals = aligned(4, lanes, np.uint32), aligned(4, lanes, np.float32)
    rate, integral = aligned(1, lanes, np.float64)[0], aligned(1, lanes, np.float64)[0]
    for column in range(start, stop, lanes):
        path, end = first_path + column, min(column + lanes, stop)
        fill(rate, initial)
        if len(rates):
            store_rates(rate, rates, 0, column, end)
        for step in range(shift.size):
            if step % 2 == 0:
                _draw(seed, directions, path, step, words, normals)
            _advance(
                constants[path // lanes % len(constants)], normals[2 * (step % 2) :], rate, integral
            )
            if len(discount):
                store_discount(integral, shift[step], discount, step, column, end)
            if len(rates) and (step + 1) % rate_every == 0:
                store_rates(rate, rates, (step + 1) // rate_every, column, end)


@inner
def _draw(
    seed: int,
    directions: np.ndarray | None,
    path: int,
    step: int,
    words: np.ndarray,
    normals: np.ndarray,
) -> None:
    """Fill `words` and `normals` [row, lane] for this step and the next."""
    fill_random(seed, path, step, words)
    if directions is None:
        for row in (0, 2):
            fill_pairs(words[row], words[row + 1], normals[row], normals[row + 1])
    else:
        for row in range(len(words)):
            if 2 * step + row < len(directions):
                fill_sobol(
                    seed,
                    path // words.shape[1],
                    2 * step + row,
                    directions[2 * step + row],
                    words[row],
                )
            fill_quantiles(words[row], normals[row])


@inner
def _advance(
    constants: np.ndarray, normals: np.ndarray, rate: np.ndarray, integral: np.ndarray
) -> None:
    """Advance a block's `rate` by one step, and set `integral` to the integral over it."""
    decay, pull, spread = constants[0], constants[1], constants[2]
    slope, floor, shared, rest = constants[3], constants[4], constants[5], constants[6]
    first, second = normals[0], normals[1]
    for i in range(rate.size):
        integral[i] = multiply_add(slope, rate[i], floor) + (shared * first[i] + rest * second[i])
        rate[i] = multiply_add(decay, rate[i], pull) + spread * first[i]
