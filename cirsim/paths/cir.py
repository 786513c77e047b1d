"""How the CIR model is stepped."""

import numpy as np

from cirsim.paths.blocks import Request, Targets, new_block
from cirsim.paths.cir_kernel import BLOCK_ROWS, simulate_blocks
from cirsim.paths.step_constants import step_constants


class Steps:
    """The CIR kernel, with its constants for each draw of the parameters.

    `parameters` is [speed, level, volatility] by draw. Those in `alike` get the same scheme.
    """

    def __init__(self, parameters: np.ndarray, alike: np.ndarray, step: float) -> None:
        speed, level, volatility = np.hstack([parameters, alike])
        constants = step_constants(speed, level, volatility, step, alike=bool(alike.size))
        self._constants = constants[: parameters.shape[1]]
        self._poisson = True if self._constants["needs_poisson"].any() else None
        self.substeps = int(self._constants["substeps"].max())

    def fill(self, directions: np.ndarray | None, request: Request, targets: Targets) -> None:
        block = new_block(BLOCK_ROWS, request.lanes)
        simulate_blocks(self._constants, self._poisson, directions, request, targets, block)
