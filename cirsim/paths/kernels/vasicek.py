"""How Vasicek's model is stepped: the rate and its integral together, exactly, from two normals."""

import numpy as np

from cirsim.machine.instructions import multiply_add
from cirsim.machine.jit import Record, inner, kernel
from cirsim.paths.kernels.blocks import Block, Request, Targets, draw_steps, end_step, start_block

_STEP_NORMALS = 2
_STEPS_AT_ONCE = 2  # whose normals come from the four words of one counter
BLOCK_ROWS = _STEPS_AT_ONCE * _STEP_NORMALS


class VasicekStep(Record):
    """The constants of one step, for one draw of the parameters.

    With the normals Z and Z′, a step takes the rate r to decay·r + pull + spread·Z. Its integral
    over the step is slope·r + floor + shared·Z + rest·Z′.
    """

    decay: float
    pull: float
    spread: float
    slope: float
    floor: float
    shared: float
    rest: float


@kernel
def simulate_blocks(
    constants: np.ndarray,
    directions: np.ndarray | None,
    request: Request,
    targets: Targets,
    block: Block,
) -> None:
    """Fill the targets, as `cir.simulate_blocks` does."""
    lanes = request.lanes
    for column in range(targets.start, targets.stop, lanes):
        path = targets.first_path + column
        draw = constants[path // lanes % constants.size]
        log_shift = request.log_shift[path // lanes % len(request.log_shift)]
        start_block(request, block, targets, column)
        for step in range(request.steps):
            row = step % _STEPS_AT_ONCE * _STEP_NORMALS
            if row == 0:
                draw_steps(request.seed, directions, path, step, _STEP_NORMALS, block)
            _advance(draw, block.normals[row], block.normals[row + 1], block.rate, block.integral)
            end_step(log_shift, block, targets, column, step)


@inner
def _advance(
    constants: VasicekStep,
    first: np.ndarray,
    second: np.ndarray,
    rate: np.ndarray,
    integral: np.ndarray,
) -> None:
    """Advance `rate` by one step on these two normals, and set `integral` to that over the step."""
    decay, pull, spread = constants.decay, constants.pull, constants.spread
    slope, floor, shared, rest = constants.slope, constants.floor, constants.shared, constants.rest
    for i in range(rate.size):
        integral[i] = multiply_add(slope, rate[i], floor) + (shared * first[i] + rest * second[i])
        rate[i] = multiply_add(decay, rate[i], pull) + spread * first[i]
