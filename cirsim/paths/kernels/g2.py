"""How the two-factor model is stepped: x, y and the integral of their sum, exactly."""

from typing import Annotated, NamedTuple

import numpy as np

from cirsim.machine.instructions import as_tuple, multiply_add
from cirsim.machine.jit import Record, copy, fill, inline, inner, kernel
from cirsim.paths.kernels.blocks import Block, Request, Targets, draw_steps, end_step, start_block
from cirsim.paths.kernels.random_words import STEP_WORDS

_STEPS_AT_ONCE = 4  # whose random words are drawn together
BLOCK_ROWS = _STEPS_AT_ONCE * STEP_WORDS

_Mix = Annotated[np.ndarray, (np.float32, STEP_WORDS)]


class G2Step(Record):
    """The constants of one step. Each `mix` has the weights of the step's three normals Z.

    The step takes x to x_decay·x + x_mix·Z, and y likewise. The integral of x + y over it is
    x_slope·x + y_slope·y + integral_mix·Z.
    """

    x_decay: float
    y_decay: float
    x_slope: float
    y_slope: float
    x_mix: _Mix
    y_mix: _Mix
    integral_mix: _Mix


class XY(NamedTuple):
    """An array for each factor."""

    x: np.ndarray
    y: np.ndarray


@kernel
def simulate_blocks(
    constants: np.ndarray,
    directions: np.ndarray | None,
    request: Request,
    targets: Targets,
    yearly: XY,
    steps_per_year: int,
    block: Block,
    factors: XY,
) -> None:
    """Fill the targets, whose rate is x + y; and `yearly` [year, path], if it has rows.

    `constants` has one record. `factors` is room for those of a block of paths.
    """
    for column in range(targets.start, targets.stop, request.lanes):
        path = targets.first_path + column
        stop = min(column + request.lanes, targets.stop)
        start_block(request, block, targets, column)
        fill(factors.x, 0.0)
        fill(factors.y, 0.0)
        _store(factors, yearly, 0, column, stop)
        for step in range(request.steps):
            row = step % _STEPS_AT_ONCE * STEP_WORDS
            if row == 0:
                draw_steps(request.seed, directions, path, step, STEP_WORDS, block)
            normals = block.normals[row : row + STEP_WORDS]
            _mix(constants[0], normals)
            _advance(constants[0], normals, factors, block.integral)
            if len(targets.rates):
                _add_up(factors, block.rate)
            end_step(request.log_shift[0], block, targets, column, step)
            if (step + 1) % steps_per_year == 0:
                _store(factors, yearly, (step + 1) // steps_per_year, column, stop)


@inner
def _mix(constants: G2Step, normals: np.ndarray) -> None:
    """Turn the three normals into the random parts of x, of y and of the integral.

    These are only as precise as the draws, so they are worked in single precision.
    """
    of_x, of_y = as_tuple(constants.x_mix, STEP_WORDS), as_tuple(constants.y_mix, STEP_WORDS)
    of_integral = as_tuple(constants.integral_mix, STEP_WORDS)
    first, second, third = normals[0], normals[1], normals[2]
    for i in range(first.size):
        z = first[i], second[i], third[i]
        first[i], second[i], third[i] = _dot(of_x, z), _dot(of_y, z), _dot(of_integral, z)


@inline
def _dot(weights: tuple[float, ...], z: tuple[float, ...]) -> float:
    return multiply_add(weights[0], z[0], multiply_add(weights[1], z[1], weights[2] * z[2]))


@inner
def _advance(constants: G2Step, shocks: np.ndarray, factors: XY, integral: np.ndarray) -> None:
    """Advance the factors by one step, and set `integral` to that of their sum over the step."""
    x_decay, y_decay = constants.x_decay, constants.y_decay
    x_slope, y_slope = constants.x_slope, constants.y_slope
    x, y = factors
    to_x, to_y, to_integral = shocks[0], shocks[1], shocks[2]
    for i in range(x.size):
        integral[i] = multiply_add(x_slope, x[i], multiply_add(y_slope, y[i], to_integral[i]))
        x[i] = multiply_add(x_decay, x[i], to_x[i])
        y[i] = multiply_add(y_decay, y[i], to_y[i])


@inner
def _add_up(factors: XY, rate: np.ndarray) -> None:
    x, y = factors
    for i in range(rate.size):
        rate[i] = x[i] + y[i]


@inline
def _store(factors: XY, yearly: XY, year: int, start: int, stop: int) -> None:
    if len(yearly.x):
        copy(factors.x, yearly.x[year, start:stop])
        copy(factors.y, yearly.y[year, start:stop])
