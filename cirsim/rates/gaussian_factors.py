"""The joint law of two Gaussian factors that start at 0, and of the integral of their sum.

With B(a, u) = (1 − exp(−a·u))/a, a shock u years ago has moved a factor of speed a by exp(−a·u),
and its integral by B(a, u). So each covariance is the integral of a product of two of those.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cirsim.common.quadrature import nodes_and_weights
from cirsim.rates.decay import decayed_time

_NODES, _WEIGHTS = nodes_and_weights(8)


class Factors(NamedTuple):
    """The parameters of the factors x and y. Those of y are `speed2` and `volatility2`."""

    speed: float
    volatility: float
    speed2: float
    volatility2: float
    correlation: float

    @property
    def speeds(self) -> np.ndarray:
        return np.array([self.speed, self.speed2], float)

    @property
    def noise(self) -> np.ndarray:
        """The covariance of the shocks to x and y, for each year that passes."""
        across = self.correlation * self.volatility * self.volatility2
        return np.array([[self.volatility**2, across], [across, self.volatility2**2]])

    def loadings(self, years: ArrayLike) -> np.ndarray:
        """Return B by [factor, time]: how far each takes down the log price of a bond so long."""
        return decayed_time(self.speeds[:, None], years)

    def covariance(self, years: float) -> np.ndarray:
        """Return the covariance of x and y after so many years."""
        return self.noise * decayed_time(np.add.outer(self.speeds, self.speeds), years)

    def rate_variance(self, years: np.ndarray) -> np.ndarray:
        """Return the variance of x + y at each of these times."""
        return np.array([max(self.covariance(time).sum(), 0) for time in years])

    def yield_covariance(self, tenors: np.ndarray, years: float) -> np.ndarray:
        """Return the covariance of the zero yields at these tenors, after so many years."""
        per_year = self.loadings(tenors) / tenors
        return per_year.T @ self.covariance(years) @ per_year

    def yield_deviations(self, tenors: np.ndarray, years: float) -> np.ndarray:
        """Return the standard deviation of each tenor's zero yield, after so many years."""
        return np.sqrt(np.maximum(np.diag(self.yield_covariance(tenors, years)), 0))

    def integral_variance(self, years: ArrayLike) -> np.ndarray:
        """Return the variance of the integral of x + y, up to each of these times."""
        times = np.asarray(years, float)
        (of_x, across), (_, of_y) = self.noise
        return (
            of_x * _of_two_integrals(self.speed, self.speed, times)
            + 2 * across * _of_two_integrals(self.speed, self.speed2, times)
            + of_y * _of_two_integrals(self.speed2, self.speed2, times)
        )

    def joint_covariance(self, years: float) -> np.ndarray:
        """Return the covariance of x, y and the integral of x + y, in that order."""
        time = np.asarray(years, float)
        each_with_each = [
            [_of_factor_and_integral(of_factor, of_integral, time) for of_integral in self.speeds]
            for of_factor in self.speeds
        ]
        with_integral = (self.noise * each_with_each).sum(axis=1, keepdims=True)
        return np.block(
            [
                [self.covariance(years), with_integral],
                [with_integral.T, self.integral_variance(years)],
            ]
        )


def square_root(covariance: np.ndarray) -> np.ndarray:
    """Return the symmetric matrix that turns independent normals into ones of this covariance.

    Unlike Cholesky's, it exists when a volatility is 0 or the correlation is 1.
    """
    variances, axes = np.linalg.eigh(covariance)
    return axes * np.sqrt(np.maximum(variances, 0)) @ axes.T


def _of_factor_and_integral(a: float, b: float, years: np.ndarray) -> np.ndarray:
    """Return the integral of exp(−a·u)·B(b, u), from 0 to `years`."""
    numerator = decayed_time(a, years) - np.exp(-a * years) * decayed_time(b, years)
    return _integral(lambda u: np.exp(-a * u) * decayed_time(b, u), numerator, a + b, years)


def _of_two_integrals(a: float, b: float, years: np.ndarray) -> np.ndarray:
    """Return the integral of B(a, u)·B(b, u), from 0 to `years`."""
    of_each = _of_factor_and_integral(0, a, years) + _of_factor_and_integral(0, b, years)
    numerator = of_each - decayed_time(a, years) * decayed_time(b, years)
    return _integral(lambda u: decayed_time(a, u) * decayed_time(b, u), numerator, a + b, years)


def _integral(
    integrand: Callable[[np.ndarray], np.ndarray],
    numerator: np.ndarray,
    speed: float,
    years: np.ndarray,
) -> np.ndarray:
    """Return an integral from 0 to `years`, whose closed form is numerator/speed.

    That form cancels as speed·years goes to 0. There, quadrature is exact to rounding.
    """
    by_quadrature = years * (integrand(np.multiply.outer(years, _NODES)) * _WEIGHTS).sum(axis=-1)
    return np.divide(numerator, speed, out=np.array(by_quadrature), where=speed * years > 1)
