"""From the keys of [rates] to a rate model."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from cirsim.errors import MOVES_NOTHING, InputError, check_choice, warn
from cirsim.files import bundled
from cirsim.keys.sections import (
    CURVE_KEYS,
    IMPLYING_KEYS,
    MODEL_KEYS,
    READING_KEYS,
    SCENARIO_KEYS,
    SECTIONS,
)
from cirsim.rates.curve import Curve
from cirsim.rates.model import ConstantRate, RateModel, model_named
from cirsim.rates.readers.curve import bundled_day, load_curve
from cirsim.rates.readers.history import load_rates
from cirsim.rates.readers.scenarios import load_scenarios
from cirsim.rates.short_rate import PARAMETERS
from cirsim.settings.errors import about
from cirsim.settings.idle import OF_A_FIT, warn_of_idle, warn_of_unmet_needs
from cirsim.settings.run_file import Settings

if TYPE_CHECKING:
    from cirsim.estimate.result import Fit


def make_history(keys: Settings) -> pd.Series:
    data = keys("rates").get("data", SECTIONS["rates"]["data"].default)
    if data in bundled.RATES:
        warn_of_idle(keys.places, ["rates.date_order"], f"the dates of {data} are known")
    with about("rates"):
        return load_rates(
            data if data in bundled.RATES else keys.file(data),
            **keys("rates", *READING_KEYS, "column", "unit", "date_order"),
        )


def make_fit(keys: Settings) -> "Fit":
    from cirsim.estimate.fit import fit_model

    history = make_history(keys)
    with about("rates"):
        return fit_model(
            keys("rates").get("model", "cir"),
            history,
            **keys("rates", "method", "step", "start", "end"),
            replaced=keys("rates", *PARAMETERS),
        )


def make_curve(keys: Settings) -> Curve:
    name = keys("rates")["curve"]
    options = {
        key.removeprefix("curve_"): value for key, value in keys("rates", *CURVE_KEYS).items()
    }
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
        idle = [place for place in keys.places if not (is_checked and "tolerance" in place)]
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
    if model not in MODEL_KEYS:
        return _make_short_rate(keys, model)
    if changing := (given - set(MODEL_KEYS[model])) & {"curve", "parameter_uncertainty", "spread"}:
        raise InputError(f'{min(changing)} needs model = "cir" or "vasicek".')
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
    is_uncertain = keys("rates").get("parameter_uncertainty")
    if keys("rates", "curve"):
        settings["curve"] = make_curve(keys)
    if is_uncertain and (fixed := keys("rates", "speed", "level", "volatility")):
        raise InputError(
            f"parameter_uncertainty draws from a fit, so leave out {', '.join(fixed)}."
        )
    if name == "vasicek" and "curve" in settings:
        warn_of_idle(keys.places, ["rates.level", "rates.initial"], "the curve takes their place")
    if set(PARAMETERS) <= set(settings):
        warn_of_idle(keys.places, OF_A_FIT, "all four parameters are given, and none is fitted")
        return model_named(name)(**settings)
    fit = make_fit(keys)
    return replace(fit.uncertain_model if is_uncertain else fit.model, **settings)
