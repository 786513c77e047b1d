"""Zero-coupon bond prices under the CIR model: P(τ) = exp(log_a(τ) − b(τ)·r).

The textbook formula raises a number near 1 to the power 2·speed·level/volatility², and loses
every digit as the volatility falls. With γ = √(speed² + 2·volatility²), E = (1 − exp(−γτ))/γ
and x = E·volatility²/(γ + speed), the same functions are

    b = E / (1 − x),        log_a = 2·speed·level/(γ + speed) · (E·(−log(1 − x)/x) − τ),

where each quotient has a finite limit that is taken explicitly.
"""

import numpy as np
from numpy.typing import ArrayLike


def decayed_time(decay: ArrayLike, years: ArrayLike) -> np.ndarray:
    """(1 − exp(−decay·years))/decay, which is `years` when there is no decay."""
    exponent = np.multiply(decay, years)
    return _quotient(-np.expm1(-exponent), exponent, limit=1) * years


def bond_coefficients(
    speed: ArrayLike, level: ArrayLike, volatility: ArrayLike, years: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """log_a and b, broadcast over the arguments."""
    variance = np.square(volatility)
    gamma = np.sqrt(np.square(speed) + 2 * variance)
    time = decayed_time(gamma, years)
    x = time * _quotient(variance, gamma + speed, limit=0)
    long_yield = 2 * _quotient(np.multiply(speed, level), gamma + speed, limit=0)
    return long_yield * (time * _quotient(-np.log1p(-x), x, limit=1) - years), time / (1 - x)


def _quotient(top: np.ndarray, bottom: np.ndarray, limit: float) -> np.ndarray:
    return np.where(bottom != 0, top / np.where(bottom != 0, bottom, 1), limit)
