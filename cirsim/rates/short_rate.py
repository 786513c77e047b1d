"""What one-factor models of the short rate share. Their bond prices are exp(log_a − b·r)."""

from abc import abstractmethod
from dataclasses import asdict, dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from cirsim.common.arrays import Floats
from cirsim.errors import (
    MOVES_SOME,
    Caution,
    InputError,
    check_choice,
    check_fraction,
    check_number,
)
from cirsim.rates.diffusion import FASTEST_SPEED, SMALLEST_VOLATILITY, Diffusion
from cirsim.rates.model import DISCOUNTING

FITTED_PARAMETERS = ("speed", "level", "volatility")
PARAMETERS = (*FITTED_PARAMETERS, "initial")


@dataclass(frozen=True)
class Posterior:
    """How far a fit's (speed·level, speed) and volatility may be out."""

    covariance: tuple[tuple[float, ...], ...]
    freedom: int


@dataclass(frozen=True, kw_only=True)
class ShortRate(Diffusion):
    """A one-factor model, whose paths come from `paths.one_factor`."""

    lowest: ClassVar[float]  # that its level and initial rate may be

    speed: float
    level: float
    volatility: float
    initial: float
    discounting: str = "continuous"
    posterior: Posterior | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("speed", self.speed, 0, FASTEST_SPEED)
        check_fraction("level", self.level, self.lowest)
        check_number("volatility", self.volatility, 0, 20)
        check_fraction("initial", self.initial, self.lowest)
        check_choice("discounting", self.discounting, DISCOUNTING)
        if self.curve is not None and self.discounting == "annual":
            raise InputError('A curve needs bond prices, and so discounting = "continuous".')

    @staticmethod
    @abstractmethod
    def bond_coefficients(
        speed: ArrayLike, level: ArrayLike, volatility: ArrayLike, years: ArrayLike
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return log_a and b, broadcast over the arguments."""

    @abstractmethod
    def log_laplace(
        self, speed: Floats, level: Floats, volatility: Floats, years: float, b: Floats
    ) -> Floats:
        """Return log E[exp(−b·r)] for the rate after `years`, from `initial`."""

    @abstractmethod
    def quantiles(self, years: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Return quantiles of the rate after `years` (above 0), before any curve or spread."""

    @abstractmethod
    def chance_below(self, years: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """Return the chance of a lower rate after `years`: the inverse of `quantiles`."""

    @staticmethod
    @abstractmethod
    def noise(rates: Floats) -> Floats:
        """Return the variance of a year's change at these rates, for a volatility of 1."""

    @abstractmethod
    def variance_after(self, rates: np.ndarray, years: float) -> np.ndarray:
        """Return the variance of the rate `years` after it was at each of these."""

    def mean_after(self, rates: Floats, years: Floats) -> np.ndarray:
        """Return the mean of the rate `years` after it was at each of these, before any shift."""
        return self.level + (rates - self.level) * np.exp(-self.speed * years)

    def bond_price(self, years: ArrayLike) -> Any:
        """Return today's price of 1 due after `years`, in closed form, at these very parameters."""
        if self.discounting == "annual":
            raise InputError("Annual discounting has no closed-form bond prices.")
        times = np.asarray(years, float)
        log_a, b = self.bond_coefficients(self.speed, self.level, self.volatility, times)
        log_price = self.curve.log_discount(times) if self.curve else log_a - b * self.initial
        return np.exp(log_price - self.spread * times)

    def known_discount(self, years: int, per_year: int) -> np.ndarray | None:
        if self.volatility >= SMALLEST_VOLATILITY:
            return None
        if self.discounting == "annual":
            yearly = (1 + self.known_rates(np.arange(years))) ** (-1 / per_year)
            return np.repeat(yearly, per_year)[:, None]
        prices = self.bond_price(np.arange(years * per_year + 1) / per_year)
        return (prices[1:] / prices[:-1])[:, None]

    def known_rates(self, times: np.ndarray) -> np.ndarray:
        if self.curve:
            return self.curve.known_rates(times) + self.spread
        return self.mean_after(self.initial, times) + self.spread

    def shocks(self, shift: float, scale: float) -> dict[str, list[float]]:
        rates = {"initial": self.initial, "level": self.level}
        others = {"speed": self.speed, "volatility": self.volatility}
        return {
            name: [max(now - shift, self.lowest), now + shift] for name, now in rates.items()
        } | {name: [now * (1 - scale), now * (1 + scale)] for name, now in others.items()}

    def at_estimates(self) -> Self:
        return replace(self, posterior=None) if self.posterior else self

    def inputs(self) -> dict[str, Any]:
        return super().inputs() | {
            "parameter_uncertainty": self.posterior is not None,
            "posterior": self.posterior and asdict(self.posterior),
        }

    def cautions(self, valuation_date: np.datetime64) -> list[Caution]:
        return super().cautions(valuation_date) + self._doubts_of_start(valuation_date)

    def _doubts_of_start(self, valuation_date: np.datetime64) -> list[Caution]:
        """Return a warning if the paths do not start from the rate of the valuation date."""
        fit = self.origin.get("fit", {})
        if np.isnat(valuation_date) or not fit.get("period") or fit["initial"] != self.initial:
            return []
        start = fit["period"][-1]
        if abs(valuation_date - np.datetime64(start)) > np.timedelta64(366, "D"):
            doubt = (
                f"The paths start from the rate of {start}, more than a year from the valuation "
                f"date, {valuation_date}. Fit a history that ends near it (bi_rate runs to "
                "December 2025, and bi_rate_2026 to September 2026), or set initial."
            )
            return [Caution(doubt)]
        history = self.origin["history"]
        known = np.searchsorted(
            np.array(history["dates"], "datetime64[D]"), valuation_date, "right"
        )
        if known and (then := history["rates"][known - 1]) != self.initial:
            doubt = (
                f"The paths start from the rate of {start}, {self.initial:.2%}, but on "
                f"{valuation_date} it was {then:.2%}. To use only what was known then, set end = "
                f'"{valuation_date}".'
            )
            return [Caution(doubt, MOVES_SOME)]
        return []

    @classmethod
    def describe(cls, info: dict[str, Any]) -> str:
        rates = info["inputs"]["rates"]
        fit = info.get("fit") or {}
        period = fit["period"] if fit.get("initial") == rates["initial"] else []
        details = [
            f"speed {rates['speed']:.4g}, level {rates['level']:.2%}, "
            f"volatility {rates['volatility']:.4g}, initial {rates['initial']:.2%}"
        ]
        if period:
            details.append(f"from the rate of {period[-1]}")
        if rates["discounting"] == "annual":
            details.append("annual discounting")
        details += cls.describe_shifts(info)
        if rates["parameter_uncertainty"]:
            details.append("with parameter uncertainty")
        return cls.describe_paths(info, details)
