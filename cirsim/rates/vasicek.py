"""Vasicek's model, in which the rate and its integral are jointly normal.

With B = (1 − exp(−speed·τ))/speed, the integral over τ has the mean level·τ + (r − level)·B and the
variance volatility²·W, and a bond costs exp(−mean + variance/2).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cirsim.common.arrays import Floats
from cirsim.rates.decay import decayed_time
from cirsim.rates.short_rate import ShortRate

_SERIES = [(-1) ** (n + 1) * (2 ** (n - 1) - 2) / math.factorial(n) for n in range(3, 24)]


def integral_variance(speed: ArrayLike, years: ArrayLike) -> np.ndarray:
    """Return W = (τ − 2B + B at twice the speed)/speed².

    That form cancels as the speed goes to 0, so there W comes from its series.
    """
    pull = np.multiply(speed, years)
    x = np.maximum(pull, 0.5)
    closed = (x + 2 * np.expm1(-x) - np.expm1(-2 * x) / 2) / x**3
    series = np.polynomial.polynomial.polyval(np.minimum(pull, 0.5), _SERIES)
    return np.where(pull < 0.5, series, closed) * np.power(years, 3)


@dataclass(frozen=True, kw_only=True)
class Vasicek(ShortRate):
    """dr = speed·(level − r) dt + volatility dW, in years and fractions. Rates can be negative.

    Args:
        speed: The speed of mean reversion.
        level: The long-run mean of the rate.
        volatility: 0 gives the one mean path.
        initial: The rate today.
        discounting: "continuous" (the default), or "annual" at each year's starting rate.
        curve: From `load_curve`. Shifts the rate so that bond prices are the curve's (Hull-White).
        spread: Added to the rate after that. Default 0.
    """

    name = "vasicek"
    title = "Vasicek"
    lowest = -1

    @staticmethod
    def bond_coefficients(
        speed: ArrayLike, level: ArrayLike, volatility: ArrayLike, years: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray]:
        b = decayed_time(speed, years)
        convexity = np.square(volatility) / 2 * integral_variance(speed, years)
        return convexity + np.multiply(level, b - years), b

    def log_laplace(
        self, speed: Floats, level: Floats, volatility: Floats, years: float, b: Floats
    ) -> Floats:
        mean, spread = self._law(speed, level, volatility, years)
        return b * (b * spread**2 / 2 - mean)

    def quantiles(self, years: np.ndarray, levels: np.ndarray) -> np.ndarray:
        from scipy import special

        mean, spread = self._law(self.speed, self.level, self.volatility, years)
        return mean + spread * special.ndtri(levels)

    def chance_below(self, years: np.ndarray, rates: np.ndarray) -> np.ndarray:
        from scipy import special

        mean, spread = self._law(self.speed, self.level, self.volatility, years)
        return special.ndtr((rates - mean) / spread)

    @staticmethod
    def noise(rates: Floats) -> Floats:
        return np.ones_like(rates)

    def variance_after(self, rates: np.ndarray, years: float) -> np.ndarray:
        return np.full(rates.shape, self.volatility**2 * decayed_time(2 * self.speed, years))

    def _law(
        self, speed: Floats, level: Floats, volatility: Floats, years: Floats
    ) -> tuple[Floats, Floats]:
        """Return the mean and standard deviation of the rate after `years`."""
        mean = level + (self.initial - level) * np.exp(-speed * years)
        return mean, volatility * np.sqrt(decayed_time(2 * speed, years))
