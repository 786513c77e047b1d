"""The loops over a block of paths that every model's kernel needs."""

import numpy as np

from cirsim.machine.jit import inner
from cirsim.paths.vector_math import exp, normal, normal_pair


@inner
def fill_pairs(a: np.ndarray, b: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    """Fill `first` and `second` with pairs of normals, each from a word of `a` and one of `b`."""
    for i in range(a.size):
        first[i], second[i] = normal_pair(a[i], b[i])


@inner
def fill_quantiles(words: np.ndarray, normals: np.ndarray) -> None:
    """Fill `normals` with the normal quantile of each word."""
    for i in range(words.size):
        normals[i] = normal(words[i])


@inner
def store_rates(rate: np.ndarray, rates: np.ndarray, row: int, start: int, stop: int) -> None:
    """Copy a block's rates into columns start:stop of one row of `rates` [time, path]."""
    target = rates[row, start:stop]
    for i in range(target.size):
        target[i] = rate[i]


@inner
def store_discount(
    integral: np.ndarray, shift: float, discount: np.ndarray, step: int, start: int, stop: int
) -> None:
    """Store a step's factors in `discount` [step, path], and set `integral` back to zero."""
    factors = discount[step, start:stop]
    for i in range(factors.size):
        factors[i] = exp(-shift - integral[i])
        integral[i] = 0.0
