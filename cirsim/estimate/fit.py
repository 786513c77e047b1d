"""From a history of rates to a fit, or to the reason that there is none."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from cirsim.errors import InputError, check_choice, check_number
from cirsim.estimate.history import Monthly, as_series, window
from cirsim.estimate.least_squares import Estimate, least_squares
from cirsim.estimate.likelihood import LOG_LIKELIHOODS, maximum_likelihood
from cirsim.estimate.moves import doubts_of_ranges, moves_of_short_rate
from cirsim.estimate.result import Fit, with_warning
from cirsim.estimate.spacing import spacing
from cirsim.files.reader import Source
from cirsim.rates.model import model_named
from cirsim.rates.short_rate import Posterior, ShortRate

_FEWEST_RATES = 8
_INSTEAD = "Use a longer history, or give speed, level, volatility and initial yourself."


def fit_cir(
    rates: Source | pd.Series | np.ndarray | list[float] = "bi7drr",
    *,
    method: str = "ols",
    step: float | None = None,
    start: str | dt.date | None = None,
    end: str | dt.date | None = None,
) -> Fit:
    """Fit the CIR model to a history of rates.

    Args:
        rates: A Series of fractions by date, what `load_rates` reads (default "bi7drr"), or bare
            fractions.
        method: "ols" (least squares, the default) or "mle" (the exact likelihood).
        step: Years between rates. Default: from their dates.
        start: The first date to use: "2022", "2022-06" or "2022-06-30". Default: the first.
        end: The last date to use, likewise.

    Returns:
        The fit: its parameters, their errors, and `model` and `uncertain_model` to value on.
    """
    return fit_model("cir", rates, method=method, step=step, start=start, end=end)


def fit_vasicek(
    rates: Source | pd.Series | np.ndarray | list[float] = "bi7drr",
    *,
    method: str = "ols",
    step: float | None = None,
    start: str | dt.date | None = None,
    end: str | dt.date | None = None,
) -> Fit:
    """Fit Vasicek's model to a history of rates, which may be zero or negative.

    Args:
        rates: A Series of fractions by date, what `load_rates` reads (default "bi7drr"), or bare
            fractions.
        method: "ols" (least squares, the default) or "mle" (the exact likelihood).
        step: Years between rates. Default: from their dates.
        start: The first date to use: "2022", "2022-06" or "2022-06-30". Default: the first.
        end: The last date to use, likewise.

    Returns:
        The fit: its parameters, their errors, and `model` and `uncertain_model` to value on.
    """
    return fit_model("vasicek", rates, method=method, step=step, start=start, end=end)


def fit_model(
    name: str,
    rates: Any,
    *,
    method: str = "ols",
    step: float | None = None,
    start: object = None,
    end: object = None,
    given: Mapping[str, float] | None = None,
    advises_uncertainty: bool = True,
) -> Fit:
    """Fit the model of this name, with the arguments of `fit_cir`.

    Its warning is about the model as it will be used, with the parameters that are `given` in
    place of the fit's. It offers parameter uncertainty as a remedy if it `advises_uncertainty`.
    """
    check_options(name, method, step)
    history = window(as_series(rates), start, end)
    fit, monthly = fit_in_silence(name, history, method, step), Monthly.of_short_rate(history)
    fitted_model, given = fit.model, dict[str, Any](given or {})
    fit = replace(fit, _moves=moves_of_short_rate(fitted_model, monthly))
    doubts = doubts_of_ranges(moves_of_short_rate(replace(fitted_model, **given), monthly))
    return with_warning(fit, doubts + _doubts_of_speed(fit, given, advises_uncertainty))


def check_options(name: str, method: str, step: float | None) -> None:
    """Refuse what no history could be fitted with."""
    check_choice("The model to fit", name, LOG_LIKELIHOODS)
    check_choice("method", method, ("ols", "mle"))
    if step is not None:
        check_number("step", step, 1e-6, 100)


def fit_in_silence(name: str, history: pd.Series, method: str, step: float | None) -> Fit:
    """Return the fit, with no moves or warning. Raise InputError if this history has none."""
    model = model_named(name)
    values = history.to_numpy(float)
    if model.lowest == 0 and (values <= 0).any():
        where = history.index.astype(str)[values <= 0][0]
        notes = [note for note in history.attrs.get("notes", []) if "not positive" in note]
        raise InputError(
            " ".join([f"The rate at {where} is {values[values <= 0][0]:g}.", *notes])
            + " CIR needs positive fractions, such as 0.055 for 5.5%; Vasicek's model does not."
        )
    if values.size < _FEWEST_RATES:
        raise InputError(
            f"A fit needs {_FEWEST_RATES} rates or more, not {values.size}. {_INSTEAD}"
        )
    if np.ptp(values[:-1]) == 0:
        raise InputError(
            f"The rate stays at {values[0]:.2%}, so there is no movement to fit. "
            'Use a longer history, or model = "constant".'
        )
    if step is not None:
        steps = np.full(values.size - 1, float(step))
        rule = "as given"
    elif isinstance(history.index, pd.DatetimeIndex):
        steps, rule = spacing(history.index)
    else:
        raise InputError("Rates without dates need `step`, the years between them.")

    estimate = least_squares(values, steps, model.noise(values[:-1]))
    if estimate.volatility < 1e-10:
        raise InputError(f"The rates follow a smooth curve, with no noise to fit. {_INSTEAD}")
    likeliest = maximum_likelihood(model, values, steps) if method == "mle" else estimate
    _refuse_invalid(model, likeliest or estimate)
    if likeliest is None:
        raise InputError(
            'The likelihood has no clear maximum. Use a longer history, or method = "ols".'
        )
    return _describe(model, likeliest, history, steps, method, rule)


def _doubts_of_speed(fit: Fit, given: Collection[str], advises_uncertainty: bool) -> list[str]:
    """Return a sentence if the history shows too little mean reversion to settle what is used."""
    lowest_speed, _ = fit.intervals["speed"]
    if lowest_speed > 0 or {"speed", "level"} <= set(given):
        return []
    if "speed" in given:
        return ["The long-run level is a guess, as the history shows no clear mean reversion."]
    of_speed = (
        f"The fitted speed, {fit.speed:.3f}, cannot be told from zero (standard error "
        f"{fit.std_errors['speed']:.3f})"
    )
    if "level" in given or not advises_uncertainty:
        return [f"{of_speed}."]
    remedy = "set parameter_uncertainty to allow for that"
    return [f"{of_speed}, so the long-run level is a guess: {remedy}."]


def _refuse_invalid(model: type[ShortRate], estimate: Estimate) -> None:
    if estimate.speed <= 0:
        raise InputError(
            f"These rates show no mean reversion (the speed comes out at {estimate.speed:.3f}), "
            f"so no {model.title} model fits them. {_INSTEAD}"
        )
    if not model.lowest < (level := estimate.drift / estimate.speed) < 1:
        raise InputError(
            f"These rates trend towards a level of {level:.2%}, with no mean reversion to a "
            f"possible rate, so no {model.title} model fits them. {_INSTEAD}"
        )


def _describe(
    model: type[ShortRate],
    estimate: Estimate,
    history: pd.Series,
    steps: np.ndarray,
    method: str,
    rule: str,
) -> Fit:
    """Return the estimate as a `Fit`, with its errors, intervals and tests of the residuals."""
    values = history.to_numpy(float)
    drift, speed, volatility = estimate.drift, estimate.speed, estimate.volatility
    point = {"speed": speed, "level": drift / speed, "volatility": volatility}
    gradients = np.array([[0, 1, 0], [1 / speed, -drift / speed**2, 0], [0, 0, 1]])
    spreads = np.sqrt(np.diag(gradients @ estimate.covariance @ gradients.T))
    errors = dict(zip(point, spreads.tolist(), strict=True))
    freedom = steps.size - 2
    reach = float(special.stdtrit(freedom, 0.975))
    intervals = {
        name: (value - reach * errors[name], value + reach * errors[name])
        for name, value in point.items()
    }

    before = values[:-1]
    residuals = (np.diff(values) - (drift - speed * before) * steps) / np.sqrt(
        model.noise(before) * steps
    )
    normality, autocorrelation = _p_values(residuals)
    return Fit(
        method=method,
        speed=speed,
        level=point["level"],
        volatility=volatility,
        initial=float(values[-1]),
        step=float(steps.mean() if np.ptp(steps) else steps[0]),
        step_rule=rule,
        observations=values.size,
        std_errors=errors,
        intervals=intervals,
        log_likelihood=LOG_LIKELIHOODS[model.name](drift, speed, volatility, values, steps),
        normality_p_value=normality,
        autocorrelation_p_value=autocorrelation,
        warnings=[],
        _model=model,
        _history=history,
        _posterior=Posterior(tuple(map(tuple, estimate.covariance[:2, :2].tolist())), freedom),
    )


def _p_values(residuals: np.ndarray) -> tuple[float, float]:
    """Return the p-values of the Jarque-Bera and Ljung-Box tests.

    Loading statsmodels for them would take longer than a run.
    """
    z = (residuals - residuals.mean()) / residuals.std()
    size = residuals.size
    jarque_bera = size / 6 * (np.mean(z**3) ** 2 + (np.mean(z**4) - 3) ** 2 / 4)
    lags = range(1, max(1, min(12, size // 5)) + 1)
    ljung_box = (size + 2) / size * sum((z[lag:] @ z[:-lag]) ** 2 / (size - lag) for lag in lags)
    return float(special.chdtrc(2, jarque_bera)), float(special.chdtrc(len(lags), ljung_box))
