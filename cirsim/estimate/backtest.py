"""A model refitted at every month of its history, and its forecasts set against what happened."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from cirsim.common.quantiles import QUANTILES
from cirsim.errors import InputError, check_choice
from cirsim.estimate.backtest_result import TESTED_BANDS, Backtest
from cirsim.estimate.fit import check_options, fit_cir, fit_in_silence
from cirsim.estimate.history import Monthly, as_series, window
from cirsim.estimate.holdout import DEFAULT_FOR_TESTS
from cirsim.estimate.two_factor import fit_g2, nearest_factors
from cirsim.files.reader import Source
from cirsim.keys.sections import FITTED_MODELS
from cirsim.rates.g2 import G2, G2_PARAMETERS
from cirsim.rates.readers.curve_history import DEFAULT_CURVES, CurveHistory, load_curve_history
from cirsim.rates.short_rate import FITTED_PARAMETERS

_FEWEST_MONTHS = 36  # calendar months of the history, that a fit has
_LEVELS = {edge: QUANTILES[edge] for band in TESTED_BANDS.values() for edge in band}


class _Forecast(NamedTuple):
    parameters: dict[str, float]
    quantiles: np.ndarray  # [level, tenor], for a year ahead


def backtest(
    history: Source | pd.Series | None = None, *, model: str = "cir", **options: Any
) -> Backtest:
    """Refit a model at each calendar month from the 36th, and forecast a year ahead each time.

    Args:
        history: What the model's fit takes. Default: "bi_rate", or "idr_yields" for "g2".
        model: "cir" (the default), "vasicek" or "g2".
        options: Any other arguments of that model's fit, such as `method` or `start`.

    Returns:
        The table `forecasts`, and the counts `inside` each band.
    """
    check_choice("model", model, FITTED_MODELS)
    fit = fit_g2 if model == G2.name else fit_cir
    for name in options:
        check_choice(f"An option for {model}", name, inspect.getfullargspec(fit).kwonlyargs)
    start, end = options.pop("start", None), options.pop("end", None)
    if model == G2.name:
        curves = load_curve_history(DEFAULT_CURVES if history is None else history, **options)
        return backtest_curves(curves, start=start, end=end)
    rates = as_series(DEFAULT_FOR_TESTS if history is None else history)
    return backtest_short_rate(model, rates, start=start, end=end, **options)


def backtest_short_rate(
    name: str,
    rates: pd.Series,
    *,
    method: str = "ols",
    step: float | None = None,
    start: object = None,
    end: object = None,
) -> Backtest:
    check_options(name, method, step)
    if not isinstance(rates.index, pd.DatetimeIndex):
        raise InputError("A backtest needs rates with dates.")
    rates = window(rates, start, end)

    def forecast(so_far: Monthly) -> _Forecast:
        fit = fit_in_silence(name, window(rates, None, so_far.dates[-1]), method, step)
        levels = np.array(list(_LEVELS.values()))[:, None]
        parameters = {parameter: getattr(fit, parameter) for parameter in FITTED_PARAMETERS}
        return _Forecast(parameters, fit.model.quantiles(np.ones(1), levels))

    return _backtest(name, rates.attrs.get("source", ""), Monthly.of_short_rate(rates), forecast)


def backtest_curves(curves: CurveHistory, *, start: object = None, end: object = None) -> Backtest:
    def forecast(so_far: Monthly) -> _Forecast:
        """Return bands that are centred on no change, as the model's drift is for pricing."""
        factors = nearest_factors(so_far)
        normals = special.ndtri(list(_LEVELS.values()))
        deviations = factors.yield_deviations(so_far.tenors, years=1)
        return _Forecast(factors._asdict(), so_far.rates[-1] + np.outer(normals, deviations))

    return _backtest(
        G2.name, curves.origin["source"], Monthly.of_curves(curves, start, end), forecast
    )


def _backtest(
    model: str, source: str, history: Monthly, forecast_from: Callable[[Monthly], _Forecast]
) -> Backtest:
    months_spanned = history.months_in + 1  # up to each row, with its own month
    pairs = [
        (month, year_later)
        for month, year_later in zip(*history.pairs(12), strict=True)
        if months_spanned[month] >= _FEWEST_MONTHS
    ]
    if not pairs:
        raise InputError(
            f"A backtest needs {_FEWEST_MONTHS + 12} months or more: {_FEWEST_MONTHS} to fit, "
            f"and then two that are a year apart. This history has {len(history.dates)}."
        )
    tables, not_fitted, last_refusal = [], [], ""
    for month, year_later in pairs:
        cut_off = pd.Timestamp(history.dates[month])
        try:
            forecast = forecast_from(history.first(month + 1))
        except InputError as error:
            not_fitted.append(cut_off)
            last_refusal = str(error)
            continue
        columns = {"cut_off": cut_off, "tenor": history.tenors, **forecast.parameters}
        columns |= {"initial": history.rates[month], "outcome": history.rates[year_later]}
        tables.append(pd.DataFrame(columns | dict(zip(_LEVELS, forecast.quantiles, strict=True))))
    forecasts = pd.concat(tables, ignore_index=True) if tables else _no_forecasts(model)
    return Backtest(model, source, forecasts, not_fitted, last_refusal)


def _no_forecasts(model: str) -> pd.DataFrame:
    parameters = G2_PARAMETERS if model == G2.name else FITTED_PARAMETERS
    columns = ["cut_off", "tenor", *parameters, "initial", "outcome", *_LEVELS]
    return pd.DataFrame(columns=columns, dtype=float).astype({"cut_off": "datetime64[s]"})
