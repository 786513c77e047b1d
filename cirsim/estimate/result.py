"""A fitted model, and how far it can be trusted."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cirsim.errors import without_effects
from cirsim.rates.model import model_named
from cirsim.rates.short_rate import Posterior, ShortRate

_METHODS = {"ols": "least squares", "mle": "maximum likelihood"}
_PARAMETERS = ("speed", "level", "volatility")
_FELLER = {True: "Feller condition holds. ", False: "Feller condition fails. ", None: ""}


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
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
    warnings: list[str]
    _model: type[ShortRate] = field(repr=False)
    _history: pd.Series = field(repr=False)
    _posterior: Posterior = field(repr=False)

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
        shown = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        derived = {"model": self._model.name, "half_life": self.half_life, "feller": self.feller}
        dates = self._dates()
        data = without_effects(self._history.attrs)
        return shown | derived | {"period": dates[:1] + dates[-1:], "data": data}

    def _dates(self) -> list[str]:
        index = self._history.index
        return index.strftime("%Y-%m-%d").tolist() if isinstance(index, pd.DatetimeIndex) else []

    def summary(self) -> str:
        warnings = "".join(f"\nWarning: {warning}" for warning in self.warnings)
        return describe_fit(self.to_dict()) + warnings

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        import html

        return f"<pre style='white-space: pre-wrap'>{html.escape(self.summary())}</pre>"


def describe_step(fit: dict[str, Any]) -> str:
    per_year = 1 / fit["step"]
    is_part = per_year > 1.5 and math.isclose(per_year, round(per_year))
    step = f"1/{per_year:.0f}" if is_part else f"{fit['step']:.4g}"
    return f"{step} year ({fit['step_rule']})"


def describe_fit(fit: dict[str, Any]) -> str:
    count = fit["observations"]
    title = model_named(fit.get("model", "cir")).title
    source = f" of {fit['data']['source']}" if fit["data"] else ""
    period = start = ""
    if fit["period"]:
        first_day, last_day = fit["period"]
        period = f", from {first_day} to {last_day}"
        start = f"   the rate of {last_day}, where paths start"
    lines = [
        f"{title} model fitted by {_METHODS[fit['method']]} to {count:,} rates{source}",
        f"Step: {describe_step(fit)}{period}",
        "",
        f"{'':12}{'estimate':>10}{'std error':>12}   95% interval",
    ]
    for name in _PARAMETERS:
        low, high = fit["intervals"][name]
        error = fit["std_errors"][name]
        lines.append(f"{name:12}{fit[name]:10.6f}{error:12.6f}   {low:.4f} to {high:.4f}")
    return "\n".join(
        [
            *lines,
            f"{'initial':12}{fit['initial']:10.6f}{start}",
            "",
            f"Half-life {fit['half_life']:,.1f} years. {_FELLER[fit['feller']]}"
            f"Log-likelihood {fit['log_likelihood']:,.3f}.",
            describe_residuals(fit),
        ]
    )


def describe_residuals(fit: dict[str, Any]) -> str:
    normality, memory = fit["normality_p_value"], fit["autocorrelation_p_value"]
    first, second = ("< 0.001" if p < 0.001 else f"= {p:.3f}" for p in (normality, memory))
    return (
        f"The residuals {'look' if normality > 0.05 else 'are not'} normal (Jarque-Bera p {first}) "
        f"and {'show no autocorrelation' if memory > 0.05 else 'are autocorrelated'} "
        f"(Ljung-Box p {second})."
    )
