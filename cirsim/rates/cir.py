"""The Cox-Ingersoll-Ross model, whose bond prices are P(τ) = exp(log_a(τ) − b(τ)·r).

The textbook formula raises a number near 1 to the power 2·speed·level/volatility², and loses
every digit as the volatility falls. With γ = √(speed² + 2·volatility²), E = (1 − exp(−γτ))/γ
and x = E·volatility²/(γ + speed), the same functions are

    b = E / (1 − x),        log_a = 2·speed·level/(γ + speed) · (E·(−log(1 − x)/x) − τ),

where each quotient has a finite limit that is taken explicitly.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cirsim.common.arrays import Floats
from cirsim.rates.decay import decayed_time, quotient
from cirsim.rates.short_rate import ShortRate


@dataclass(frozen=True, kw_only=True)
class CIR(ShortRate):
    """dr = speed·(level − r) dt + volatility·√r dW, in years and fractions.

    Args:
        speed: The speed of mean reversion.
        level: The long-run mean of the rate.
        volatility: 0 gives the one mean path.
        initial: The rate today.
        discounting: "continuous" (the default), or "annual" at each year's starting rate.
        curve: From `load_curve`. Shifts the rate so that bond prices are the curve's (CIR++).
        spread: Added to the rate after that. Default 0.
    """

    name = "cir"
    title = "CIR"
    lowest = 0

    @staticmethod
    def bond_coefficients(
        speed: ArrayLike, level: ArrayLike, volatility: ArrayLike, years: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray]:
        variance = np.square(volatility)
        gamma = np.sqrt(np.square(speed) + 2 * variance)
        time = decayed_time(gamma, years)
        x = time * quotient(variance, gamma + speed, limit=0)
        long_yield = 2 * quotient(np.multiply(speed, level), gamma + speed, limit=0)
        log_a = long_yield * (time * quotient(-np.log1p(-x), x, limit=1) - years)
        return log_a, time / (1 - x)

    def log_laplace(
        self, speed: Floats, level: Floats, volatility: Floats, years: float, b: Floats
    ) -> Floats:
        """Return log E[exp(−b·r)], where the rate r is a scaled noncentral χ²."""
        time = decayed_time(speed, years)
        x = b * volatility**2 * time / 2
        from_level = speed * level * time * quotient(np.log1p(x), x, limit=1)
        return -b * (from_level + self.initial * np.exp(-speed * years) / (1 + x))

    def quantiles(self, years: np.ndarray, levels: np.ndarray) -> np.ndarray:
        from scipy import special

        scale, freedom, shift = self._law(years)
        is_normal = freedom + shift > 1e6  # where SciPy's search is slow, and then fails
        exact = special.chndtrix(levels, min(freedom, 1e6), np.where(is_normal, 0, shift))
        normal = freedom + shift + special.ndtri(levels) * np.sqrt(2 * freedom + 4 * shift)
        return scale * np.where(is_normal, normal, np.nan_to_num(exact))

    def chance_below(self, years: np.ndarray, rates: np.ndarray) -> np.ndarray:
        from scipy import special

        scale, freedom, shift = self._law(years)
        return special.chndtr(np.maximum(rates, 0) / scale, freedom, shift)

    @staticmethod
    def noise(rates: Floats) -> Floats:
        return rates

    def variance_after(self, rates: np.ndarray, years: float) -> np.ndarray:
        time = decayed_time(self.speed, years)
        from_start = rates * np.exp(-self.speed * years)
        return self.volatility**2 * time * (from_start + self.speed * self.level * time / 2)

    def _law(self, years: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        """Return the scale, degrees of freedom and noncentrality of the χ² after `years`."""
        scale = self.volatility**2 / 4 * decayed_time(self.speed, years)
        freedom = max(4 * self.speed * self.level / self.volatility**2, 1e-9)
        return scale, freedom, self.initial * np.exp(-self.speed * years) / scale
