"""How Vasicek's model is stepped: the rate and its integral together, exactly, from two normals."""

from typing import Any

import numpy as np

from cirsim.machine.instructions import multiply_add
from cirsim.machine.jit import inner, kernel, record_type, records
from cirsim.paths.blocks import (
    Block,
    Request,
    Targets,
    end_step,
    fill_normals,
    new_block,
    start_block,
)
from cirsim.paths.random_words import fill_random
from cirsim.rates.decay import decayed_time
from cirsim.rates.vasicek import integral_variance

_STEP_NORMALS = 2
_STEPS_AT_ONCE = 2  # whose normals come from the four words of one counter

# With the normals Z and Z′, a step takes the rate r to decay·r + pull + spread·Z. Its integral over
# the step is slope·r + floor + shared·Z + rest·Z′.
_CONSTANTS = record_type(
    decay=np.float64,
    pull=np.float64,
    spread=np.float64,
    slope=np.float64,
    floor=np.float64,
    shared=np.float64,
    rest=np.float64,
)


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
        self._constants = records(
            _CONSTANTS,
            len(speed),
            decay=np.exp(-speed * step),
            pull=level * speed * b,
            spread=volatility * spread,
            slope=b,
            floor=level * (step - b),
            shared=volatility * shared,
            rest=volatility * rest,
        )

    def fill(self, directions: np.ndarray | None, request: Request, targets: Targets) -> None:
        block = new_block(_STEPS_AT_ONCE * _STEP_NORMALS, request.lanes)
        _simulate_blocks(self._constants, directions, request, targets, block)


@kernel
def _simulate_blocks(
    constants: np.ndarray,
    directions: np.ndarray | None,
    request: Request,
    targets: Targets,
    block: Block,
) -> None:
    """Fill the targets, as `cir_kernel.simulate_blocks` does."""
    lanes = request.lanes
    for column in range(targets.start, targets.stop, lanes):
        path = targets.first_path + column
        draw = constants[path // lanes % constants.size]
        start_block(request, block, targets, column)
        for step in range(request.shift.size):
            row = step % _STEPS_AT_ONCE * _STEP_NORMALS
            if row == 0:
                _draw(request.seed, directions, path, step, block)
            _advance(draw, block.normals[row], block.normals[row + 1], block.rate, block.integral)
            end_step(request, block, targets, column, step)


@inner
def _draw(seed: int, directions: np.ndarray | None, path: int, step: int, block: Block) -> None:
    """Fill a block's words and normals for _STEPS_AT_ONCE from this step."""
    fill_random(seed, path, step, block.words)
    fill_normals(
        seed,
        directions,
        keeps_words=False,
        path=path,
        first_dimension=step * _STEP_NORMALS,
        block=block,
    )


@inner
def _advance(
    constants: Any, first: np.ndarray, second: np.ndarray, rate: np.ndarray, integral: np.ndarray
) -> None:
    """Advance `rate` by one step on these two normals, and set `integral` to that over the step."""
    decay, pull, spread = constants.decay, constants.pull, constants.spread
    slope, floor, shared, rest = constants.slope, constants.floor, constants.shared, constants.rest
    for i in range(rate.size):
        integral[i] = multiply_add(slope, rate[i], floor) + (shared * first[i] + rest * second[i])
        rate[i] = multiply_add(decay, rate[i], pull) + spread * first[i]
