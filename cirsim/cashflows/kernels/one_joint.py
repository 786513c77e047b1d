"""One joint's survival, for Python to ask for."""

import numpy as np

from cirsim.cashflows.kernels.survival import Mortality, fill_joint_survival, known_at
from cirsim.machine.jit import kernel


@kernel
def fill_one_joint(
    mortality: Mortality, covers: np.ndarray, since: int, joint: int, out: np.ndarray
) -> None:
    """Fill `out` [step] with p(k) for the first cover, whose living have reached `since`."""
    cover = covers[0]
    fill_joint_survival(mortality, cover, known_at(cover, since), joint, out)
