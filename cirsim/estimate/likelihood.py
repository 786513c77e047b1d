"""Exact maximum likelihood: each rate, given the last, is a scaled noncentral χ², or normal."""

import numpy as np
from scipy import special

from cirsim.estimate.least_squares import Estimate
from cirsim.rates.decay import decayed_time
from cirsim.rates.short_rate import ShortRate

_LARGE_ORDER = 100  # from here Debye's expansion is good to 1e-10


def log_noncentral_chi_square(x: np.ndarray, freedom: float, shift: np.ndarray) -> np.ndarray:
    """Return the log density. SciPy's underflows at the sizes that small volatilities give."""
    order = freedom / 2 - 1
    z = np.sqrt(shift * x)
    gap = (x - shift) / (np.sqrt(x) + np.sqrt(shift))
    return order / 2 * np.log(x / shift) - gap**2 / 2 + _log_scaled_bessel(order, z) - np.log(2)


def _log_scaled_bessel(order: float, z: np.ndarray) -> np.ndarray:
    """Return log(I(order, z)·exp(−z)), where I is the modified Bessel function."""
    radius = np.hypot(order, z)
    p = (order / radius) ** 2
    corrections = (
        (3 - 5 * p) / (24 * radius)
        + (81 - 462 * p + 385 * p**2) / (1152 * radius**2)
        + (30375 - 369603 * p + 765765 * p**2 - 425425 * p**3) / (414720 * radius**3)
    )
    near = radius < _LARGE_ORDER
    result = (
        order**2 / (radius + z)
        - order * np.arcsinh(order / z)
        - np.log(2 * np.pi * radius) / 2
        + np.log1p(np.where(near, 0, corrections))
    )
    result[near] = np.log(np.maximum(special.ive(order, z[near]), 1e-300))
    return result


def _cir(
    drift: float, speed: float, volatility: float, rates: np.ndarray, steps: np.ndarray
) -> float:
    scale = volatility**2 / 4 * decayed_time(speed, steps)
    shift = rates[:-1] * np.exp(-speed * steps) / scale
    density = log_noncentral_chi_square(rates[1:] / scale, 4 * drift / volatility**2, shift)
    return float(np.sum(density - np.log(scale)))


def _vasicek(
    drift: float, speed: float, volatility: float, rates: np.ndarray, steps: np.ndarray
) -> float:
    mean = rates[:-1] * np.exp(-speed * steps) + drift * decayed_time(speed, steps)
    variance = volatility**2 * decayed_time(2 * speed, steps)
    return float(-np.sum((rates[1:] - mean) ** 2 / variance + np.log(2 * np.pi * variance)) / 2)


LOG_LIKELIHOODS = {"cir": _cir, "vasicek": _vasicek}


def _starting_point(
    model: type[ShortRate], rates: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return moment estimates, and axes along which the likelihood is a roughly round bowl.

    Least squares would be no start: a few rates near zero take all its weight.
    """
    level = rates.mean()
    span = steps.sum()
    moves = np.sum(np.diff(rates) ** 2)
    volatility = np.sqrt(moves / (model.noise(level) * span))
    speed = moves / (2 * rates.var() * span)
    speed_error = np.sqrt(2 * speed / span)
    axes = np.diag(
        [
            volatility * np.sqrt(model.noise(level) / span),
            speed_error,
            volatility / np.sqrt(2 * steps.size),
        ]
    )
    axes[0, 1] = level * speed_error
    return np.array([speed * level, speed, volatility]), axes


def maximum_likelihood(
    model: type[ShortRate], rates: np.ndarray, steps: np.ndarray
) -> Estimate | None:
    """Return the likeliest parameters, or None if there is no clear maximum.

    The speed is free to come out negative.
    """
    from scipy import optimize
    from statsmodels.tools.numdiff import approx_fprime, approx_hess3

    centre, axes = _starting_point(model, rates, steps)

    def loss(point: np.ndarray) -> float:
        drift, speed, volatility = centre + axes @ point
        if (drift <= 0 and model.lowest == 0) or volatility <= 0:
            return np.inf
        with np.errstate(all="ignore"):
            value = -LOG_LIKELIHOODS[model.name](drift, speed, volatility, rates, steps)
        return value if np.isfinite(value) else np.inf

    options = {"initial_simplex": np.vstack([np.zeros(3), np.eye(3)]), "maxfev": 5000}
    best = optimize.minimize(
        loss, np.zeros(3), method="Nelder-Mead", options=options | {"xatol": 1e-6, "fatol": 1e-6}
    )
    with np.errstate(all="ignore"):
        curvature = approx_hess3(best.x, loss, epsilon=0.005)
    if not (
        best.success and np.isfinite(curvature).all() and min(np.linalg.eigvalsh(curvature)) > 0
    ):
        return None
    if model.name != "cir":  # whose released estimates are the search's own, to seven digits
        best.x -= np.linalg.solve(curvature, approx_fprime(best.x, loss, 1e-3, centered=True))
    drift, speed, volatility = (centre + axes @ best.x).tolist()
    return Estimate(drift, speed, volatility, axes @ np.linalg.inv(curvature) @ axes.T)
