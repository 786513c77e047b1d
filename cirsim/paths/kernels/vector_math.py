"""exp, log and normal draws as branch-free polynomials, so that loops over paths vectorise.

Normal draws start from 32 random bits, so they are worked in single precision, at twice the
lanes. Rates and discount factors are in double precision.
"""

import math
from typing import Any

import numpy as np

from cirsim.machine.instructions import multiply_add, polynomial
from cirsim.machine.jit import inline

LARGEST_NORMAL = 6.67  # that `normal_pair` can give; `normal` stops at 6.34

_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(6))  # over x, in x²
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(7))
_LOG2_HIGH, _LOG2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest whole number in the low bits
_ROOT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))

# fmt: off
# Chebyshev interpolant of log(1 + x)/x, for 1 + x from √½ to √2.
_LOG = (
    0.999999968, -0.500003751, 0.33334606, -0.24968907, 0.199133479, -0.172782061, 0.161262479,
    -0.0989535074,
)
# 1 + x times the Chebyshev interpolant of (exp(x) − 1)/x, for |x| up to log(2)/2.
_EXP = (
    1.0, 1.0000000000000018, 0.5000000000000042, 0.16666666666600977, 0.04166666666612539,
    0.008333333374502152, 0.001388888908547635, 0.00019841179992716485, 2.4801318187744912e-05,
    2.7637403473127163e-06, 2.7699727299767136e-07,
)
# Chebyshev interpolant of z/x, where x = erf(z/√2), in √(4 − log(1 − x²)) − 3.
_NORMAL = (
    2.9413001, 1.81333094, -0.0676738869, -0.0834798187, 0.10669594, -0.0468810939,
    -0.0165070709, 0.0305420596, -0.00889189648, -0.00728204514, 0.0057981614, -0.000323654828,
    -0.00103758576, 0.000412702836, -5.051034e-05,
)
# fmt: on


@inline
def exp(x: float) -> float:
    """Return exp(x), to a relative 2e-15 for |x| ≤ 700. Smaller arguments give exp(−700)."""
    x = x if x > -700.0 else -700.0
    shifted = multiply_add(x, 1 / math.log(2.0), _ROUNDER)
    doublings = shifted - _ROUNDER
    rest = multiply_add(doublings, -_LOG2_LOW, multiply_add(doublings, -_LOG2_HIGH, x))
    power_of_two: Any = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52)
    return polynomial(rest, _EXP) * power_of_two.view(np.float64)


@inline
def log(x: np.float32) -> np.float32:
    bits = np.float32(x).view(np.int32)
    doublings = np.int32(bits - _ROOT_HALF_BITS) >> 23
    rest = np.int32(bits - (doublings << 23)).view(np.float32) - np.float32(1)
    whole = np.float32(np.int32(doublings)) * np.float32(math.log(2.0))
    return multiply_add(rest, polynomial(rest, _LOG), whole)


@inline
def normal(word: np.uint32) -> np.float32:
    """Return the standard normal quantile of (word + ½)/2^32."""
    upper = np.int32(word) < 0
    from_edge = np.int32(~word if upper else word)
    tails = (np.float32(from_edge) + np.float32(0.5)) * np.float32(2.0**-31)
    spread = np.sqrt(np.float32(4) - log(tails * (np.float32(2) - tails)))
    size = (np.float32(1) - tails) * polynomial(spread - np.float32(3), _NORMAL)
    return size if upper else -size


@inline
def normal_pair(first: np.uint32, second: np.uint32) -> tuple[np.float32, np.float32]:
    """Return two independent normals by Box-Muller, for under half the cost of quantiles."""
    chance = (np.float32(np.int32(first >> 1)) + np.float32(0.5)) * np.float32(2.0**-31)
    radius = np.sqrt(np.float32(-2) * log(chance))
    angle = (np.float32(np.int32(second)) + np.float32(0.5)) * np.float32(math.pi / 2**32)
    square = angle * angle
    # The angle covers half a turn, and the bit left over chooses which half.
    across = radius if first & 1 else -radius
    return across * polynomial(square, _COSINE), radius * angle * polynomial(square, _SINE)


@inline
def uniform(word: np.uint32) -> float:
    return (np.float64(np.uint32(word)) + 0.5) * 2.0**-32
