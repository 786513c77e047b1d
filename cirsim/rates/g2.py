"""The Gaussian model of two factors, G2++, which always matches today's curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cirsim.errors import InputError, check_fraction, check_number
from cirsim.rates.curve import Curve
from cirsim.rates.diffusion import FASTEST_SPEED, SMALLEST_VOLATILITY, Diffusion
from cirsim.rates.gaussian_factors import Factors

G2_PARAMETERS = Factors._fields


@dataclass(frozen=True, kw_only=True)
class G2(Diffusion):
    """r = x + y + φ(t), where φ makes today's bond prices the curve's. Rates can be negative.

    The factors start at 0, with dx = −speed·x dt + volatility dW₁ and
    dy = −speed2·y dt + volatility2 dW₂, in years and fractions.

    Args:
        curve: From `load_curve`. It is needed, as the model has no curve of its own.
        speed: How fast x returns to 0.
        volatility: The size of the shocks to x: 0.019 is 1.9 points a year.
        speed2: How fast y returns to 0.
        volatility2: The size of the shocks to y.
        correlation: Between W₁ and W₂, from −1 to 1.
        spread: Added to the rate. Default 0.
    """

    name = "g2"
    title = "two-factor"

    speed: float
    volatility: float
    speed2: float
    volatility2: float
    correlation: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.curve is None:
            raise InputError(
                "The two-factor model has no curve of its own, so it needs today's: for example "
                'curve=cirsim.load_curve("idr_curve").'
            )
        check_number("speed", self.speed, 0, FASTEST_SPEED)
        check_number("speed2", self.speed2, 0, FASTEST_SPEED)
        check_fraction("volatility", self.volatility)
        check_fraction("volatility2", self.volatility2)
        check_number("correlation", self.correlation, -1, 1)

    @property
    def _curve(self) -> Curve:
        assert self.curve
        return self.curve

    def bond_price(self, years: ArrayLike) -> Any:
        """Return today's price of 1 due after `years`: the curve's, with any spread."""
        times = np.asarray(years, float)
        return np.exp(self._curve.log_discount(times) - self.spread * times)

    def known_discount(self, years: int, per_year: int) -> np.ndarray | None:
        if max(self.volatility, self.volatility2) >= SMALLEST_VOLATILITY:
            return None
        return self._curve.known_discount(years, per_year) * np.exp(-self.spread / per_year)

    def known_rates(self, times: np.ndarray) -> np.ndarray:
        return self._curve.known_rates(times) + self.spread

    def shocks(self, shift: float, scale: float) -> dict[str, list[float]]:
        """Return each parameter down and up by `scale`, which the correlation has added to it.

        A share of a correlation near 0 would be no shock.
        """
        scaled = {
            name: [now * (1 - scale), now * (1 + scale)]
            for name, now in factors_of(self)._asdict().items()
        }
        correlations = [max(self.correlation - scale, -1), min(self.correlation + scale, 1)]
        return scaled | {"correlation": correlations}

    @classmethod
    def describe(cls, info: dict[str, Any]) -> str:
        rates = info["inputs"]["rates"]
        parameters = ", ".join(f"{name} {rates[name]:.3g}" for name in G2_PARAMETERS)
        return cls.describe_paths(info, [parameters, *cls.describe_shifts(info)])


def factors_of(model: object) -> Factors:
    """Return the five parameters of a model, or of a fit."""
    return Factors(*(float(getattr(model, name)) for name in G2_PARAMETERS))
