"""The random numbers of a year's deaths. As a path's rates do, they depend only on its number.

Few policies have a death, so they are not asked one by one. Each takes a stretch of a line, of
length −log(1 − q), where q is its chance of a jump. A Poisson process of rate 1 lands in that
stretch with the chance q exactly, and independently of every other. So a path takes about as many
draws as it has jumps.
"""

import math
from typing import NamedTuple

import numpy as np

from cirsim.machine.jit import inline, inner, kernel
from cirsim.paths.kernels.random_words import FOR_DEATHS, FOR_NORMALS, philox
from cirsim.paths.kernels.vector_math import normal, uniform


class Line(NamedTuple):
    """A *row* is some policies that are alike. Its stretches lie end to end."""

    starts: np.ndarray  # [row]: on the line, and then where the last one stops
    stretch: np.ndarray  # [row]: the length for each of its policies
    guide: np.ndarray  # [equal part of the line]: the row that it starts in
    first_jump: np.ndarray  # [row]: its place in `share` and `size`, and then their length
    share: np.ndarray  # [jump]: its chance, given that its policy has a jump
    size: np.ndarray  # [jump]


@kernel
def fill_jumps(line: Line, seed: int, first_path: int, out: np.ndarray) -> None:
    """Fill `out` [path] with the sum of the jumps that happen."""
    for i in range(out.size):
        out[i] = _sum_of_jumps(line, seed, first_path + i)


@inner
def _sum_of_jumps(line: Line, seed: int, path: int) -> float:
    length = line.starts[-1]
    parts_per_length = (line.guide.size - 1) / length if length else 0.0
    total = place = last_stretch_end = 0.0
    draws = 0
    while True:
        for_gap, for_jump, _, _ = philox(seed, path, draws, 0, FOR_DEATHS)
        draws += 1
        place -= math.log(uniform(for_gap))
        if place >= length:
            return total
        if place < last_stretch_end:  # a policy has only one outcome
            continue
        row = line.guide[int(place * parts_per_length)]
        while place >= line.starts[row + 1]:
            row += 1
        total += line.size[_jump_of(line, row, uniform(for_jump))]
        policies_passed = math.floor((place - line.starts[row]) / line.stretch[row]) + 1
        last_stretch_end = line.starts[row] + policies_passed * line.stretch[row]


@inline
def _jump_of(line: Line, row: int, chance: float) -> int:
    """Return which of a row's jumps a uniform number chooses."""
    jump, last = line.first_jump[row], line.first_jump[row + 1] - 1
    while jump < last and chance >= line.share[jump]:
        chance -= line.share[jump]
        jump += 1
    return int(jump)


@kernel
def fill_normals(seed: int, first_path: int, out: np.ndarray) -> None:
    """Fill `out` [one of three, path] with independent standard normal numbers."""
    for i in range(out.shape[1]):
        first, second, third, _ = philox(seed, first_path + i, 0, 0, FOR_NORMALS)
        out[0, i], out[1, i], out[2, i] = normal(first), normal(second), normal(third)
