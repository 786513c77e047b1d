"""The constants of one step of CIR. `one_factor.cir_constants` works them out, and explains."""

from typing import Annotated

import numpy as np

from cirsim.machine.jit import Record

FEW_TERMS = 10
QUANTILE_TERMS = 24


class CirStep(Record):
    """What one step needs, for one draw of the parameters."""

    substeps: int
    needs_poisson: Annotated[bool, np.int32]
    needs_all_terms: Annotated[bool, np.int32]
    root_decay: float
    scale: float  # c
    dimensions: float  # d
    mean_ends: float
    mean_cross: float
    mean_dimension: float
    variance_ends: float
    variance_cross: float
    variance_dimension: float
    # (χ²(d − 1)/(d − 1))^⅓ − 1 as a polynomial in a normal draw over LARGEST_NORMAL
    quantile: Annotated[np.ndarray, (np.float32, QUANTILE_TERMS)]
