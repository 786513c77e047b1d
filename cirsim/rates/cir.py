"""The rate models that users build: a constant rate, and Cox-Ingersoll-Ross."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cirsim.errors import InputError, check_choice, check_fraction, check_number
from cirsim.rates.bonds import bond_coefficients
from cirsim.rates.curve import Curve

DISCOUNTING = ("continuous", "annual")
SMALLEST_VOLATILITY = 1e-12  # below this, paths differ by less than rounding


@dataclass(frozen=True)
class ConstantRate:
    """One annual effective rate, as a fraction."""

    rate: float

    def __post_init__(self) -> None:
        check_fraction("rate", self.rate, low=-0.5)


@dataclass(frozen=True)
class Posterior:
    """How far a fit's (speed·level, speed) and volatility may be out."""

    covariance: tuple[tuple[float, ...], ...]
    freedom: int


@dataclass(frozen=True, kw_only=True)
class CIR:
    """dr = speed·(level − r) dt + volatility·√r dW, from r(0) = initial, in years and fractions.

    `curve` shifts the rate by a function of time so that bond prices are the curve's (CIR++).
    `spread` is added to the rate after that. `posterior` comes from `Fit.uncertain_model`.
    """

    speed: float
    level: float
    volatility: float
    initial: float
    discounting: str = "continuous"
    curve: Curve | None = None
    spread: float = 0.0
    posterior: Posterior | None = field(default=None, repr=False)
    origin: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_number("speed", self.speed, 0, 1000)
        check_fraction("level", self.level)
        check_number("volatility", self.volatility, 0, 20)
        check_fraction("initial", self.initial)
        check_fraction("spread", self.spread, low=-0.5)
        check_choice("discounting", self.discounting, DISCOUNTING)
        if self.curve is not None and not isinstance(self.curve, Curve):
            raise InputError("curve must come from cirsim.load_curve.")
        if self.curve is not None and self.discounting == "annual":
            raise InputError('A curve needs bond prices, and so discounting = "continuous".')

    def bond_price(self, years: ArrayLike) -> Any:
        """Today's price of 1 due after `years`, in closed form, at these very parameters."""
        if self.discounting == "annual":
            raise InputError("Annual discounting has no closed-form bond prices.")
        times = np.asarray(years, float)
        log_a, b = bond_coefficients(self.speed, self.level, self.volatility, times)
        log_price = self.curve.log_discount(times) if self.curve else log_a - b * self.initial
        return np.exp(log_price - self.spread * times)
