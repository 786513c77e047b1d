"""Quotients that have a finite limit, which is taken explicitly."""

import numpy as np
from numpy.typing import ArrayLike


def decayed_time(decay: ArrayLike, years: ArrayLike) -> np.ndarray:
    """Return (1 − exp(−decay·years))/decay, which is `years` when there is no decay."""
    exponent = np.multiply(decay, years)
    return quotient(-np.expm1(-exponent), exponent, limit=1) * years


def quotient(top: np.ndarray, bottom: np.ndarray, limit: float) -> np.ndarray:
    """Return top/bottom, or `limit` where the bottom is 0."""
    return np.where(bottom != 0, top / np.where(bottom != 0, bottom, 1), limit)
