"""Least squares on the Euler step.

(r' − r)/√(rΔ) is regressed on √(Δ/r) and −√(rΔ) with no intercept. The coefficients are
speed·level (the drift at a rate of zero) and speed, and volatility² = RSS/(n − 2) for n
observations. With equal steps this is the usual regression, divided through by √Δ.
"""

import warnings
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Estimate:
    drift: float  # speed·level, which stays well defined as the speed nears zero
    speed: float
    volatility: float
    covariance: np.ndarray  # of those three, in that order


def least_squares(rates: np.ndarray, steps: np.ndarray) -> Estimate:
    from statsmodels.regression.linear_model import OLS

    scale = np.sqrt(rates[:-1] * steps)
    with warnings.catch_warnings(action="ignore"):  # a degenerate fit is refused with its reason
        result = OLS(np.diff(rates) / scale, np.column_stack([steps / scale, -scale])).fit()
    volatility = float(np.sqrt(result.ssr / (rates.size - 2)))
    covariance = np.zeros((3, 3))
    covariance[:2, :2] = result.cov_params()
    covariance[2, 2] = volatility**2 / (2 * result.df_resid)
    return Estimate(float(result.params[0]), float(result.params[1]), volatility, covariance)
