"""How each model is stepped: its kernel, and the constants that it is given."""

import numpy as np

from cirsim.machine.jit import records
from cirsim.paths.kernels import cir, vasicek
from cirsim.paths.kernels.blocks import Request, Targets, new_block
from cirsim.paths.one_factor.cir_constants import step_constants
from cirsim.rates.decay import decayed_time
from cirsim.rates.vasicek import integral_variance


class CirSteps:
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
        block = new_block(cir.BLOCK_ROWS, request.lanes)
        cir.simulate_blocks(self._constants, self._poisson, directions, request, targets, block)


class VasicekSteps:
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
            vasicek.VasicekStep,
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
        block = new_block(vasicek.BLOCK_ROWS, request.lanes)
        vasicek.simulate_blocks(self._constants, directions, request, targets, block)


STEPS: dict[str, type[CirSteps | VasicekSteps]] = {"cir": CirSteps, "vasicek": VasicekSteps}
