"""Copulas, in forms that keep their digits for any strength and for chances near 0 or 1.

With u and v two lives' own chances of survival, both survive with the chance C(u, v); or, where the
copula joins the distribution functions, u + v − 1 + C(1 − u, 1 − v).

    Frank      C = −log(1 + (e^(−θu) − 1)(e^(−θv) − 1)/(e^(−θ) − 1))/θ
    Clayton    C = (u^−θ + v^−θ − 1)^(−1/θ)
    Gumbel     C = exp(−((−log u)^θ + (−log v)^θ)^(1/θ))

With a = −log of the lesser argument and b of the greater, the last two are both exp(−a − excess),
and each has its own `_excess`.
"""

import math
from enum import IntEnum
from typing import Annotated

import numpy as np

from cirsim.machine.jit import Record, inner


class Model(IntEnum):
    INDEPENDENT = 0
    FRANK = 1
    CLAYTON = 2
    GUMBEL = 3
    WIDOWHOOD = 4


class DependenceRow(Record):
    """A `Copula` or a `Widowhood`, with the fields of both."""

    model: int
    theta: float
    joins_distributions: bool
    since_birth: bool
    married: Annotated[np.ndarray, (np.float64, 2)]
    widowed: Annotated[np.ndarray, (np.float64, 2)]
    common_shock: float


@inner
def both_survive(dependence: DependenceRow, u: float, v: float) -> float:
    """Return the chance that both lives survive."""
    low, high = min(u, v), max(u, v)
    if low <= 0 or high >= 1:
        return low
    theta = dependence.theta
    if dependence.model == Model.FRANK:  # it is the same on survival and on distribution functions
        return _frank(theta, low, high)
    if not dependence.joins_distributions:
        return low * math.exp(-_excess(dependence, -math.log(low), -math.log(high)))
    # u + v − 1 + C(1 − u, 1 − v) cancels, so take it as uv and what dependence adds.
    a, b = -math.log1p(-high), -math.log1p(-low)
    gain = b - _excess(dependence, a, b)
    if dependence.model == Model.CLAYTON:
        product = math.expm1(-theta * a) * math.expm1(-theta * b)
        gain = -math.log1p(-product) / theta if product < 0.5 else gain
    return low * high + (1 - low) * (1 - high) * math.expm1(max(gain, 0.0))


@inner
def one_survives(dependence: DependenceRow, before: float, after: float, v: float) -> float:
    """Return the chance that one life lives, and the other died as its survival fell to `after`.

    Under strong dependence this is a tiny difference, so its large parts are cancelled first.
    """
    comonotone = min(before, v) - min(after, v)
    return comonotone + (_shortfall(dependence, after, v) - _shortfall(dependence, before, v))


@inner
def _shortfall(dependence: DependenceRow, u: float, v: float) -> float:
    """Return min(u, v) less the chance that both survive."""
    low, high = min(u, v), max(u, v)
    if low <= 0 or high >= 1:
        return 0.0
    if dependence.model == Model.FRANK:
        theta = dependence.theta
        return _frank_shortfall(theta, low, high) if theta > 0 else low - _frank(theta, low, high)
    if dependence.joins_distributions:
        excess = _excess(dependence, -math.log1p(-high), -math.log1p(-low))
        return -(1 - high) * math.expm1(-excess)
    return -low * math.expm1(-_excess(dependence, -math.log(low), -math.log(high)))


@inner
def _excess(dependence: DependenceRow, a: float, b: float) -> float:
    """Return −log C − a, for Clayton's or Gumbel's C at exp(−a) and exp(−b), with a ≥ b."""
    theta = dependence.theta
    if dependence.model == Model.CLAYTON:
        return math.log1p(-math.exp(-theta * (a - b)) * math.expm1(-theta * b)) / theta
    return a * math.expm1(math.log1p((b / a) ** theta) / theta)


@inner
def _frank(theta: float, low: float, high: float) -> float:
    """Return Frank's C. A negative θ is worked in logarithms, since its terms would overflow."""
    size = abs(theta)
    ratio = math.expm1(-size * low) * math.expm1(-size * high) / -math.expm1(-size)
    if theta > 0:
        if ratio < 0.5:
            return -math.log1p(-ratio) / theta
        return low - _frank_shortfall(theta, low, high)
    power = size * (low + high - 1) + math.log(ratio)
    return (max(power, 0.0) + math.log1p(math.exp(-abs(power)))) / size


@inner
def _frank_shortfall(theta: float, low: float, high: float) -> float:
    """Return `low` less Frank's C, for a positive θ."""
    ends = math.expm1(-theta * low) * math.expm1(-theta * (1 - high)) / -math.expm1(-theta)
    return math.log1p(math.exp(-theta * (high - low)) * ends) / theta
