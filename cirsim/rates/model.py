"""What every rate model answers for itself, and the simplest of them: a constant rate."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np

from cirsim.errors import MOVES_SOME, Caution, InputError, check_fraction

DISCOUNTING = ("continuous", "annual")
DOUBTFUL_FIT = MOVES_SOME  # the effect of a fit's warnings


class RateModel(ABC):
    """A model either knows its paths, or is a `Diffusion` to be simulated."""

    name: ClassVar[str]  # in run files and run.json

    @abstractmethod
    def known_discount(self, years: int, per_year: int) -> np.ndarray | None:
        """Return each step's discount factor by [step, path], up to `years`.

        Return None if the model must be simulated.
        """

    @abstractmethod
    def known_rates(self, times: np.ndarray) -> np.ndarray:
        """Return the short rate at these times, for a model that has one path."""

    @abstractmethod
    def shifted(self, shift: float) -> Self:
        """Return the model with `shift` added to all its rates."""

    def shocks(self, shift: float, scale: float) -> dict[str, list[float]]:
        """Return the values down and up that a sensitivity gives each of its parameters."""
        return {}

    def at_estimates(self) -> Self:
        """Return the model without parameter uncertainty: itself, if it has none."""
        return self

    @abstractmethod
    def inputs(self) -> dict[str, Any]:
        """Return everything that decides its paths, for run.json."""

    def files(self) -> dict[str, dict[str, Any]]:
        """Return the origin of each file that it was made from, by role."""
        return {}

    def cautions(self, valuation_date: np.datetime64) -> list[Caution]:
        """Return warnings about using the model at this valuation date, which may be NaT."""
        return []

    def assumes(self) -> list[str]:
        """Return the conventions behind its figures, for every output to state."""
        return []

    def fitted(self) -> dict[str, Any]:
        """Return run.json's `fit` and `history`."""
        return {"fit": None, "history": None}

    @classmethod
    @abstractmethod
    def describe(cls, info: dict[str, Any]) -> str:
        """Return a phrase for people, from a finished run's run.json."""


@dataclass(frozen=True)
class ConstantRate(RateModel):
    """One rate for all time.

    Args:
        rate: The annual effective rate, as a fraction: 0.065 for 6.5%.
    """

    name = "constant"
    rate: float

    def __post_init__(self) -> None:
        check_fraction("rate", self.rate, low=-0.5)

    def known_discount(self, years: int, per_year: int) -> np.ndarray:
        return np.full((years * per_year, 1), (1 + self.rate) ** (-1 / per_year))

    def known_rates(self, times: np.ndarray) -> np.ndarray:
        return np.full(times.shape, np.log1p(self.rate))

    def shifted(self, shift: float) -> Self:
        return type(self)(self.rate + shift)

    def inputs(self) -> dict[str, Any]:
        return {"rate": self.rate}

    @classmethod
    def describe(cls, info: dict[str, Any]) -> str:
        return f"a constant rate of {info['inputs']['rates']['rate'] * 100:.10g}%"


def checked_model(model: object) -> RateModel:
    if not isinstance(model, RateModel):
        raise InputError(
            f"rates must be a rate model, not {type(model).__name__}: for example fit.model, "
            "cirsim.CIR(...) or cirsim.ConstantRate(0.065)."
        )
    return model


def model_named(name: str) -> Any:
    """Return the model class of that `name`, from the module of that name."""
    module = import_module(__name__ if name == ConstantRate.name else f"cirsim.rates.{name}")
    return next(member for member in vars(module).values() if getattr(member, "name", None) == name)
