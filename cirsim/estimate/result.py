"""A fitted model, and how far it can be trusted."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, get_type_hints

import pandas as pd

from cirsim.errors import warn, without_effects
from cirsim.estimate.moves import Move
from cirsim.estimate.wording import describe_fit
from cirsim.rates.curve import Curve
from cirsim.rates.g2 import G2, factors_of
from cirsim.rates.model import DOUBTFUL_FIT
from cirsim.rates.short_rate import Posterior, ShortRate


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class _AnyFit(ABC):
    warnings: list[str]
    _moves: Sequence[Move] = ()

    @property
    def moves(self) -> pd.DataFrame:
        """Return how far the history moved (`observed`), beside how far the `model` expects.

        There is a row for each `years` and `tenor`, which is 0 for a short rate. The moves are root
        mean squares, as fractions. It is empty if the history has no months a year apart.
        """
        return pd.DataFrame(self._moves, columns=Move._fields).astype(get_type_hints(Move))

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return its figures as plain values."""
        shown = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return shown | {"moves": [move._asdict() for move in self._moves]}

    def summary(self) -> str:
        warnings = "".join(f"\nWarning: {warning}" for warning in self.warnings)
        return describe_fit(self.to_dict()) + warnings

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        import html

        return f"<pre style='white-space: pre-wrap'>{html.escape(self.summary())}</pre>"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Fit(_AnyFit):
    """The result of `fit_cir` or `fit_vasicek`.

    Intervals are at 95%. `step` is the mean step, in years.
    """

    method: str
    speed: float
    level: float
    volatility: float
    initial: float
    step: float
    step_rule: str
    observations: int
    std_errors: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    log_likelihood: float
    normality_p_value: float
    autocorrelation_p_value: float
    _model: type[ShortRate]
    _history: pd.Series
    _posterior: Posterior

    @property
    def half_life(self) -> float:
        """Return the years for the expected gap between the rate and its level to halve."""
        return math.log(2) / self.speed

    @property
    def feller(self) -> bool | None:
        """Return whether 2·speed·level ≥ volatility², which keeps a CIR rate off zero.

        It is None for any other model.
        """
        return None if self._model.lowest else 2 * self.speed * self.level >= self.volatility**2

    @property
    def model(self) -> ShortRate:
        """Return the model at the estimates, starting from the last rate."""
        history = {"dates": self._dates(), "rates": self._history.tolist()}
        return self._model(
            speed=self.speed,
            level=self.level,
            volatility=self.volatility,
            initial=self.initial,
            origin={"fit": self.to_dict(), "history": history, "data": self._history.attrs},
        )

    @property
    def uncertain_model(self) -> ShortRate:
        """Return `model` with its paths spread over parameters drawn from the fit's posterior."""
        return dataclasses.replace(self.model, posterior=self._posterior)

    def to_dict(self) -> dict[str, Any]:
        derived = {"model": self._model.name, "half_life": self.half_life, "feller": self.feller}
        dates = self._dates()
        data = without_effects(self._history.attrs)
        return super().to_dict() | derived | {"period": dates[:1] + dates[-1:], "data": data}

    def _dates(self) -> list[str]:
        index = self._history.index
        return index.strftime("%Y-%m-%d").tolist() if isinstance(index, pd.DatetimeIndex) else []


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class G2Fit(_AnyFit):
    """The result of `fit_g2`.

    `changes` counts the pairs of adjacent months that were fitted. `at_limits` names the parameters
    that came out at the edge of what the fit allows.
    """

    speed: float
    volatility: float
    speed2: float
    volatility2: float
    correlation: float
    tenors: list[float]
    changes: int
    at_limits: list[str]
    _period: list[str]
    _data: dict[str, Any]

    def model(self, curve: Curve) -> G2:
        """Return the model at the estimates, on today's `curve` from `load_curve`."""
        origin = {"fit": self.to_dict(), "data": self._data}
        return G2(curve=curve, origin=origin, **factors_of(self)._asdict())

    def to_dict(self) -> dict[str, Any]:
        derived = {"model": G2.name, "period": self._period, "data": without_effects(self._data)}
        return super().to_dict() | derived


F = TypeVar("F", bound=_AnyFit)


def with_warning(fit: F, doubts: list[str]) -> F:
    """Issue any doubts as one warning, and return the fit with that warning recorded."""
    if not doubts:
        return fit
    warn(message := " ".join(doubts), DOUBTFUL_FIT)
    return dataclasses.replace(fit, warnings=[message])
