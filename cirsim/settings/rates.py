"""From the keys of [rates] to a rate model."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cirsim.errors import MOVES_NOTHING, InputError, check_choice, warn
from cirsim.files import bundled
from cirsim.keys.sections import (
    CURVE_KEYS,
    FITTED_MODELS,
    IMPLYING_KEYS,
    MODEL_KEYS,
    QUOTE_KEYS,
    READING_KEYS,
    SCENARIO_KEYS,
    SECTIONS,
)
from cirsim.rates.curve import Curve
from cirsim.rates.g2 import G2, G2_PARAMETERS
from cirsim.rates.model import ConstantRate, RateModel, model_named
from cirsim.rates.readers.curve import bundled_day, load_curve
from cirsim.rates.readers.curve_history import DEFAULT_CURVES, CurveHistory, load_curve_history
from cirsim.rates.readers.history import load_rates
from cirsim.rates.readers.scenarios import load_scenarios
from cirsim.rates.short_rate import FITTED_PARAMETERS, PARAMETERS
from cirsim.settings.errors import about
from cirsim.settings.idle import OF_A_FIT, OF_QUOTES, warn_of_idle, warn_of_unmet_needs
from cirsim.settings.run_file import Settings

if TYPE_CHECKING:
    from cirsim.estimate.backtest_result import Backtest
    from cirsim.estimate.result import Fit, G2Fit


def is_two_factor(keys: Settings) -> bool:
    return keys("rates").get("model") == G2.name


def make_history(keys: Settings) -> pd.Series:
    source = _history_file(keys, default=SECTIONS["rates"]["data"].default)
    with about("rates"):
        return load_rates(source, **keys("rates", *READING_KEYS, "column", "unit", "date_order"))


def make_curve_history(keys: Settings) -> CurveHistory:
    source = _history_file(keys, default=DEFAULT_CURVES)
    options = keys("rates", *READING_KEYS, "unit", "date_order")
    if _fits_own_curves(keys) or not keys("rates", "curve"):
        options |= _without_prefix(keys("rates", *QUOTE_KEYS))
    with about("rates"):
        return load_curve_history(source, **options)


def _history_file(keys: Settings, default: str) -> str | Path:
    data = keys("rates").get("data", default)
    if data not in bundled.HISTORIES:
        return keys.file(data)
    warn_of_idle(keys.places, ["rates.date_order"], f"the dates of {data} are known")
    return str(data)


def _fits_own_curves(keys: Settings) -> bool:
    """Return whether a user's history of curves is fitted. `curve_kind` is then about that too."""
    is_fitted = is_two_factor(keys) and not keys("rates").keys() >= set(G2_PARAMETERS)
    return is_fitted and keys("rates").get("data", DEFAULT_CURVES) not in bundled.HISTORIES


def _without_prefix(curve_keys: dict[str, Any]) -> dict[str, Any]:
    return {name.removeprefix("curve_"): value for name, value in curve_keys.items()}


def make_fit(keys: Settings) -> "Fit | G2Fit":
    return _fit_curves(keys) if is_two_factor(keys) else _fit_short_rate(keys)


def _fit_short_rate(keys: Settings) -> "Fit":
    from cirsim.estimate.fit import fit_model

    name, history = _fitted_model(keys), make_history(keys)
    with about("rates"):
        return fit_model(
            name,
            history,
            **keys("rates", "method", "step", "start", "end"),
            given=keys("rates", *PARAMETERS),
            # A curve takes the level's place, and then the draws can even narrow the ranges.
            advises_uncertainty=not any(keys("rates", "parameter_uncertainty", "curve").values()),
        )


def _fit_curves(keys: Settings) -> "G2Fit":
    from cirsim.estimate.two_factor import fit_curves

    of_a_short_rate = ["rates.method", "rates.step", "rates.column"]
    warn_of_idle(keys.places, of_a_short_rate, "g2 is fitted to every tenor's monthly changes")
    curves = make_curve_history(keys)
    with about("rates"):
        return fit_curves(
            curves, **keys("rates", "start", "end"), given=keys("rates", *G2_PARAMETERS)
        )


def make_backtest(keys: Settings) -> "Backtest":
    from cirsim.estimate.backtest import backtest_curves, backtest_short_rate

    if is_two_factor(keys):
        return backtest_curves(make_curve_history(keys), **keys("rates", "start", "end"))
    options = keys("rates", "method", "step", "start", "end")
    return backtest_short_rate(_fitted_model(keys), make_history(keys), **options)


def _fitted_model(keys: Settings) -> str:
    name: str = keys("rates").get("model", SECTIONS["rates"]["model"].default)
    check_choice("The model to fit", name, FITTED_MODELS)
    return name


def make_curve(keys: Settings) -> Curve:
    name = keys("rates")["curve"]
    if name in bundled.CURVES and _fits_own_curves(keys):
        keys = keys.without(*OF_QUOTES)
    options = _without_prefix(keys("rates", *CURVE_KEYS))
    with about("rates", prefix="curve_"):
        if name not in bundled.CURVES:
            return load_curve(keys.file(name), **options)
        warn_of_idle(keys.places, ["rates.curve_date_order"], f"the dates of {name} are known")
        if "date" not in options:
            options["date"] = bundled_day(name, keys("valuation").get("date"))
        return load_curve(name, **options)


def make_rates(keys: Settings) -> RateModel:
    model = _make_model(keys)
    if (known := model.known_discount(years=1, per_year=1)) is not None:
        is_checked = known.shape[1] > 1  # scenarios are held to a tolerance
        used = {"simulation.tolerance"} if is_checked else set()
        if keys("risk"):  # which draws deaths
            used |= {"simulation.paths", "simulation.seed"}
        idle = [place for place in keys.places if place not in used]
        warn_of_idle(idle, ["simulation.*"], "these rates are not simulated")
    return model


def _make_model(keys: Settings) -> RateModel:
    rates = keys("rates")
    declared = SECTIONS["rates"]["model"]
    given = {name for name, value in rates.items() if value is not False} - {"model"}
    implied = next(
        (model for model, key in IMPLYING_KEYS.items() if key in given), declared.default
    )
    model = rates.get("model", implied)
    check_choice("model", model, declared.choices.split())
    for other, key in IMPLYING_KEYS.items():
        if (key in given) != (model == other):
            raise InputError(f'{key} and model = "{other}" go together: give both or neither.')
    if model == G2.name:
        return _make_two_factor(keys)
    if model not in MODEL_KEYS:
        return _make_short_rate(keys, model)
    if changing := (given - set(MODEL_KEYS[model])) & {"curve", "parameter_uncertainty", "spread"}:
        raise InputError(f'{min(changing)} needs a simulated model, such as "cir" or "vasicek".')
    if unused := given - set(MODEL_KEYS[model]):
        warn(f'Not used with model = "{model}": {", ".join(sorted(unused))}.', MOVES_NOTHING)
    if model == "constant":
        return ConstantRate(rates["rate"])
    if model == "curve":
        if "curve" not in given:
            raise InputError('model = "curve" needs `rates.curve`, which is idr_curve or a file.')
        return make_curve(keys)
    with about("rates"):
        return load_scenarios(keys.file(rates["file"]), **keys("rates", *SCENARIO_KEYS))


def _make_short_rate(keys: Settings, name: str) -> RateModel:
    """Make a short-rate model from the parameters given, fitting any that are not."""
    settings: dict[str, Any] = keys("rates", *PARAMETERS, "discounting", "spread")
    warn_of_unmet_needs(keys, "rates")
    of_a_second_factor = [f"rates.{key}" for key in G2_PARAMETERS if key not in PARAMETERS]
    warn_of_idle(keys.places, of_a_second_factor, f'{name} has one factor. Set model = "g2"')
    is_uncertain = keys("rates").get("parameter_uncertainty")
    if keys("rates", "curve"):
        settings["curve"] = make_curve(keys)
    if is_uncertain and (fixed := keys("rates", *FITTED_PARAMETERS)):
        raise InputError(
            f"parameter_uncertainty draws from a fit, so leave out {', '.join(fixed)}."
        )
    if name == "vasicek" and "curve" in settings:
        warn_of_idle(keys.places, ["rates.level", "rates.initial"], "the curve takes their place")
    if set(PARAMETERS) <= set(settings):
        warn_of_idle(keys.places, OF_A_FIT, "all four parameters are given, and none is fitted")
        return model_named(name)(**settings)
    fit = _fit_short_rate(keys)
    return replace(fit.uncertain_model if is_uncertain else fit.model, **settings)


def _make_two_factor(keys: Settings) -> G2:
    """Make the two-factor model from the parameters given, fitting any that are not."""
    rates = keys("rates")
    if "curve" not in rates:
        raise InputError(
            'model = "g2" has no curve of its own, so it needs `rates.curve`: idr_curve, or a file.'
        )
    if rates.get("parameter_uncertainty"):
        raise InputError(
            'parameter_uncertainty needs model = "cir" or "vasicek". The fit of g2 gives no errors '
            "to draw from: use `cirsim sensitivity` to see what its parameters do."
        )
    if rates.get("discounting", "continuous") != "continuous":
        raise InputError('model = "g2" matches a curve, and so needs discounting = "continuous".')
    warn_of_idle(keys.places, ["rates.level", "rates.initial"], "the curve takes their place")
    curve, given = make_curve(keys), keys("rates", *G2_PARAMETERS, "spread")
    if given.keys() >= set(G2_PARAMETERS):
        warn_of_idle(keys.places, OF_A_FIT, "all five parameters are given, and none is fitted")
        return G2(curve=curve, **given)
    return replace(_fit_curves(keys).model(curve), **given)
