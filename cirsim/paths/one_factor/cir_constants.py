"""What one time step needs, worked out once for each set of parameters.

With d = 4·speed·level/volatility², the rate is the squared length of a d-dimensional
Ornstein-Uhlenbeck process. One coordinate starts at √r and ends at x, a normal draw; the rest
start at 0 and end with squared length c·χ²(d − 1). So r' = x² + c·χ²(d − 1), exactly. Given both
ends each coordinate is a Gaussian bridge, and the mean and the variance of ∫r are each

    ends·(r + r') + cross·√r·x + dimension·d.

Where the Feller condition fails (d < 2), r' = 2c·Gamma(d/2 + N) with N Poisson, and given N the
same moments hold with no cross term and d + 4N for d (Choi and Kwok's Poisson conditioning).

Only the shape of ∫r beyond those two moments is approximate. That error falls as
(volatility·step)⁴, so a step is cut into sub-steps when the volatility is high.
"""

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy import special

from cirsim.common.quadrature import nodes_and_weights
from cirsim.machine.jit import records
from cirsim.paths.kernels.cir_step import FEW_TERMS, QUANTILE_TERMS, CirStep
from cirsim.paths.kernels.vector_math import LARGEST_NORMAL
from cirsim.rates.decay import decayed_time

_FEW_TERMS_TOLERANCE = 2e-7  # in probability: as good as single precision
_QUANTILE_TOLERANCE = 3e-5  # in probability; approached near d = 2, and under 1e-7 from d = 5
_LARGEST_VOLATILITY_STEP = 1 / 3
_LARGEST_SPEED_STEP = 10  # keeps the quadrature below at full precision


def step_constants(
    speed: np.ndarray, level: np.ndarray, volatility: np.ndarray, step: float, alike: bool = False
) -> np.ndarray:
    """Return one CirStep record for each element of the parameter arrays.

    With `alike` they all get one scheme, and so use their random numbers in the same way.
    """
    constants = records(CirStep, speed.size)
    cuts = np.maximum(volatility / _LARGEST_VOLATILITY_STEP, speed / _LARGEST_SPEED_STEP) * step
    constants["substeps"] = np.ceil(cuts.max() if alike else cuts)
    length = step / constants["substeps"]
    noise = volatility**2 / 4 * length
    constants["root_decay"] = np.exp(-speed * length / 2)
    constants["scale"] = volatility**2 / 4 * decayed_time(speed, length)
    constants["dimensions"] = 4 * speed * level / volatility**2

    mean_ends, mean_cross, mean_dimension, variance_ends, variance_cross, variance_dimension = (
        _bridge_moments(speed * length / 2)
    )
    constants["mean_ends"] = mean_ends * length
    constants["mean_cross"] = mean_cross * length
    constants["mean_dimension"] = mean_dimension * length * noise
    constants["variance_ends"] = variance_ends * length**2 * noise
    constants["variance_cross"] = variance_cross * length**2 * noise
    constants["variance_dimension"] = variance_dimension * (length * noise) ** 2

    freedom = constants["dimensions"] - 1
    few, few_error = _fit_chi_square(np.maximum(freedom, 1), FEW_TERMS)
    constants["quantile"], error = _fit_chi_square(np.maximum(freedom, 1), QUANTILE_TERMS)
    constants["needs_all_terms"] = needs_all = few_error > _FEW_TERMS_TOLERANCE
    constants["quantile"][~needs_all, :FEW_TERMS] = few[~needs_all]
    needs_poisson = (freedom < 1) | ~(error < _QUANTILE_TOLERANCE)
    constants["needs_poisson"] = needs_poisson.any() if alike else needs_poisson
    return constants


_NODES, _WEIGHTS = nodes_and_weights(24)


def _bridge_moments(pull: np.ndarray) -> np.ndarray:
    """Return the six coefficients, by [coefficient, draw], for a unit step and unit noise.

    Their closed forms cancel as the speed falls; quadrature of the definitions does not.
    """
    pull = pull[:, None, None]

    def sinh(time: np.ndarray | float) -> np.ndarray:  # sinh(pull·time)/pull
        return np.exp(pull * time) * decayed_time(2 * pull, time)

    late = _NODES[:, None]
    early = late * _NODES
    line = _WEIGHTS[:, None]
    triangle = line * _WEIGHTS * late
    whole = sinh(1.0)
    start_early, end_early = sinh(1 - early) / whole, sinh(early) / whole
    start_late, end_late = sinh(1 - late) / whole, sinh(late) / whole
    covariance = end_early * start_late * whole
    integrands = (
        line * end_late**2,
        2 * line * start_late * end_late,
        line * start_late * end_late * whole,
        8 * triangle * covariance * end_early * end_late,
        8 * triangle * covariance * (start_early * end_late + end_early * start_late),
        4 * triangle * covariance**2,
    )
    return np.array([integrand.sum(axis=(1, 2)) for integrand in integrands])


def _fit_chi_square(freedom: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the quantile polynomials [draw, term], and each one's worst error in probability."""
    # Past this, Wilson and Hilferty's straight line is exact to single precision.
    straight = freedom > 1e6
    shape = np.where(straight, 1e6, freedom) / 2

    nodes = chebyshev.chebpts1(count)[:, None]
    tail = special.ndtr(-LARGEST_NORMAL * np.abs(nodes))
    exact = np.where(nodes < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail))
    powers = polynomial.polyvander(nodes.ravel(), count - 1)
    terms = np.linalg.solve(powers, np.cbrt(exact / shape) - 1).astype(np.float32)

    between = np.linspace(-1, 1, 2 * count + 1)[:, None]
    cube = np.maximum(1 + polynomial.polyval(between, terms, tensor=False), 0) ** 3
    error = np.abs(special.gammainc(shape, shape * cube) - special.ndtr(LARGEST_NORMAL * between))

    variance = 2 / (9 * freedom[straight])
    terms[:, straight] = 0
    terms[0, straight] = -variance
    terms[1, straight] = LARGEST_NORMAL * np.sqrt(variance)
    return terms.T, np.where(straight, 0, error.max(axis=0))
