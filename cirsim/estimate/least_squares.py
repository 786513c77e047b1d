"""Least squares on the Euler step.

With s² = Δ times the model's noise (r for CIR, 1 for Vasicek), (r' − r)/s is regressed on Δ/s and
−Δ·r/s with no intercept. The coefficients are speed·level (the drift at a rate of zero) and speed,
and volatility² = RSS/(n − 2) for n observations.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Estimate:
    drift: float  # speed·level, which stays well defined as the speed nears zero
    speed: float
    volatility: float
    covariance: np.ndarray  # of those three, in that order


def least_squares(rates: np.ndarray, steps: np.ndarray, noise: np.ndarray) -> Estimate:
    scale = np.sqrt(noise * steps)
    design = np.column_stack([steps, -steps * rates[:-1]]) / scale[:, None]
    moves = np.diff(rates) / scale
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ moves
    freedom = steps.size - 2
    squares = np.sum((moves - design @ coefficients) ** 2)
    volatility = float(np.sqrt(squares / (rates.size - 2)))
    covariance = np.zeros((3, 3))
    covariance[:2, :2] = squares / freedom * inverse @ inverse.T
    covariance[2, 2] = volatility**2 / (2 * freedom)
    drift, speed = coefficients.tolist()
    return Estimate(drift, speed, volatility, covariance)
