"""Copulas, in forms that keep their digits for any strength and for chances near 0 or 1.

u and v are two lives' own chances of survival. With a = −log of the lesser argument and b of the
greater, Clayton's and Gumbel's copulas are both exp(−a − excess), and each has its own `_excess`.
"""

import math
from typing import Any

from cirsim.machine.jit import inner

INDEPENDENT, FRANK, CLAYTON, GUMBEL, WIDOWHOOD = range(5)


@inner
def both_survive(link: Any, u: float, v: float) -> float:
    low, high = min(u, v), max(u, v)
    if low <= 0 or high >= 1:
        return low
    if link.model == FRANK:  # it is the same on survival and on distribution functions
        return _frank(link.theta, low, high)
    if not link.joins_distributions:
        return low * math.exp(-_excess(link, -math.log(low), -math.log(high)))
    # u + v − 1 + C(1 − u, 1 − v) cancels, so take it as uv and what dependence adds.
    a, b = -math.log1p(-high), -math.log1p(-low)
    gain = b - _excess(link, a, b)
    if link.model == CLAYTON:
        product = math.expm1(-link.theta * a) * math.expm1(-link.theta * b)
        gain = -math.log1p(-product) / link.theta if product < 0.5 else gain
    return low * high + (1 - low) * (1 - high) * math.expm1(max(gain, 0.0))


@inner
def one_survives(link: Any, before: float, after: float, v: float) -> float:
    """The chance that one life died as its survival fell from `before` to `after`, and the other
    lives. Under strong dependence this is a tiny difference, so its large parts cancel first."""
    comonotone = min(before, v) - min(after, v)
    return comonotone + (_shortfall(link, after, v) - _shortfall(link, before, v))


@inner
def _shortfall(link: Any, u: float, v: float) -> float:
    """min(u, v) less the chance that both survive."""
    low, high = min(u, v), max(u, v)
    if low <= 0 or high >= 1:
        return 0.0
    if link.model == FRANK:
        theta = link.theta
        return _frank_shortfall(theta, low, high) if theta > 0 else low - _frank(theta, low, high)
    if link.joins_distributions:
        return -(1 - high) * math.expm1(-_excess(link, -math.log1p(-high), -math.log1p(-low)))
    return -low * math.expm1(-_excess(link, -math.log(low), -math.log(high)))


@inner
def _excess(link: Any, a: float, b: float) -> float:
    theta = link.theta
    if link.model == CLAYTON:
        return math.log1p(-math.exp(-theta * (a - b)) * math.expm1(-theta * b)) / theta
    return a * math.expm1(math.log1p((b / a) ** theta) / theta)


@inner
def _frank(theta: float, low: float, high: float) -> float:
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
    ends = math.expm1(-theta * low) * math.expm1(-theta * (1 - high)) / -math.expm1(-theta)
    return math.log1p(math.exp(-theta * (high - low)) * ends) / theta
