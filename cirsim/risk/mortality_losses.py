"""The loss from the level of mortality. Every q is multiplied by exp(σ·Z − σ²/2), whose mean is 1.

The book's value is a smooth function of the log of that factor, but where a q reaches 1. So it is
worked out at a few Chebyshev points, and each path reads the polynomial through them.

Policies that gain from heavier mortality, as annuities do, take a Z of their own. Annuitants and
the insured are different people, so the two offset each other only in part.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev

_CORRELATION = 0.25  # of the two Zs
_REACH = 5  # of Z. One path in 1.7 million is beyond it, and is taken to be at it


class MortalityLosses(NamedTuple):
    volatility: float
    # The Chebyshev coefficients of each part's change, in the log of the factor over its reach.
    of_losers: np.ndarray
    of_gainers: np.ndarray

    @classmethod
    def of(cls, volatility: float, of_losers: np.ndarray, of_gainers: np.ndarray) -> Self:
        """Each part's changes in value are at the `factors_to_value`. At a factor of 1 it is 0."""
        points = np.append(_points(volatility), 0)
        fits = (
            chebyshev.chebfit(points, np.append(changes, 0), len(points) - 1)
            for changes in (of_losers, of_gainers)
        )
        return cls(volatility, *fits)

    def on(self, normals: np.ndarray, other_normals: np.ndarray) -> np.ndarray:
        """Return the loss on paths that have these two independent normal numbers."""
        if not self.volatility:
            return np.zeros(normals.size)
        second = _CORRELATION * normals + math.sqrt(1 - _CORRELATION**2) * other_normals
        return self._change(self.of_losers, normals) + self._change(self.of_gainers, second)

    def _change(self, coefficients: np.ndarray, z: np.ndarray) -> np.ndarray:
        log_factor = self.volatility * np.clip(z, -_REACH, _REACH) - self.volatility**2 / 2
        return chebyshev.chebval(log_factor / _log_reach(self.volatility), coefficients)


def factors_to_value(volatility: float) -> np.ndarray:
    """Return the factors of q, in rising order, at which the book must be valued."""
    return np.exp(_log_reach(volatility) * _points(volatility))


def _points(volatility: float) -> np.ndarray:
    """Return the Chebyshev points but the middle one, which is 0. A wider range takes more."""
    on_each_side = math.ceil(1 + 10 * volatility) if volatility else 0
    return np.delete(chebyshev.chebpts1(2 * on_each_side + 1), on_each_side)


def _log_reach(volatility: float) -> float:
    return _REACH * volatility + volatility**2 / 2


def gain_by_heavier_mortality(changes: np.ndarray) -> np.ndarray:
    """Mark the policies whose `changes` [one of `factors_to_value`, policy] fall as it passes 1."""
    if not len(changes):
        return np.zeros(changes.shape[1], bool)
    middle = len(changes) // 2
    return changes[middle] < changes[middle - 1]
