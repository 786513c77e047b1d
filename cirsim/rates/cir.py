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

from cirsim.rates.decay import decayed_time, quotient
from cirsim.rates.short_rate import ShortRate


@dataclass(frozen=True, kw_only=True)
class CIR(ShortRate):
    """dr = speed·(level − r) dt + volatility·√r dW, in years and fractions.

    Args:
        speed: Of mean reversion.
        level: The long-run mean of the rate.
        volatility: 0 gives the one mean path.
        initial: The rate today.
        discounting: "continuous" (the default), or "annual" at each year's starting rate.
        curve: From `load_curve`. Shifts the rate so that bond prices are the curve's (CIR++).
        spread: Added to the rate after that. Default 0.
    """

    name, title, lowest = "cir", "CIR", 0

    @staticmethod
    def bond_coefficients(
        speed: ArrayLike, level: ArrayLike, volatility: ArrayLike, years: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray]:
        variance = np.square(volatility)
        gamma = np.sqrt(np.square(speed) + 2 * variance)
        time = decayed_time(gamma, years)
        x = time * quotient(variance, gamma + speed, limit=0)
        long_yield = 2 * quotient(np.multiply(speed, level), gamma + speed, limit=0)
        return long_yield * (time * quotient(-np.log1p(-x), x, limit=1) - years), time / (1 - x)
