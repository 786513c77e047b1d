"""From settings to a job. Each key goes to the argument of its own name."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from cirsim.batch.job import Job
from cirsim.cashflows.assumptions import Assumptions, Expenses, Lapses, Options, Profit
from cirsim.cashflows.dependence import dependence_from
from cirsim.errors import MOVES_NOTHING, InputError, check_choice, if_out_of_memory, warn
from cirsim.files import bundled
from cirsim.files.numbers import is_number
from cirsim.keys import kinds
from cirsim.keys.sections import (
    CURVE_KEYS,
    IMPLYING_KEYS,
    MODEL_KEYS,
    READING_KEYS,
    SCENARIO_KEYS,
    SECTIONS,
)
from cirsim.mortality.readers.groups import ADJUSTMENTS, split_groups, without_mortality
from cirsim.mortality.readers.load import load_mortality
from cirsim.mortality.readers.names import is_name
from cirsim.mortality.table import MortalityTable
from cirsim.paths.source import Simulation
from cirsim.policies.book import Book
from cirsim.policies.calendar import Calendar
from cirsim.policies.extract.cells import Policies
from cirsim.policies.extract.reading import PolicyReading
from cirsim.policies.terms.book import read_book
from cirsim.rates.curve import Curve
from cirsim.rates.model import ConstantRate, RateModel, model_named
from cirsim.rates.readers.curve import load_curve
from cirsim.rates.readers.history import load_rates
from cirsim.rates.readers.scenarios import load_scenarios
from cirsim.rates.short_rate import PARAMETERS
from cirsim.settings.idle import (
    OF_A_FIT,
    warn_of_idle,
    warn_of_unmet_needs,
    warn_of_what_no_policy_has,
)
from cirsim.settings.run_file import Settings

if TYPE_CHECKING:
    from cirsim.estimate.result import Fit

_CALENDAR = ("date", "age_basis")
_COLUMN_KEYS = {"column", "columns"}


def make_job(keys: Settings, policies: Policies | None = None, threads: int | None = None) -> Job:
    """Make the job that these settings describe, with any `policies` in place of theirs."""
    try:
        simulation = Simulation(**keys("simulation"))
        assumptions = _make_assumptions(keys)
        book = make_book(keys, policies)
        rates = make_rates(keys)
        warn_of_unmet_needs(keys, "valuation", "expenses", "lapses", "options", "policy")
        warn_of_what_no_policy_has(keys, book)
        if policies is not None:  # the run file's groups are for its own policies
            groups = {
                label: group for label, group in assumptions.groups.items() if label in book.groups
            }
            assumptions = replace(assumptions, groups=groups)
    except InputError as error:
        error.args = (f"{keys.origin['source']}: {error}",) if keys.origin else error.args
        raise
    return Job(
        book=book,
        rates=rates,
        simulation=simulation,
        assumptions=assumptions,
        run_file=keys.origin,
        threads=threads,
        **keys("output"),
    )


def _make_assumptions(keys: Settings) -> Assumptions:
    if keys("profit") and not keys("profit", "hurdle_rate"):
        raise InputError("A profit test needs `profit.hurdle_rate`, such as 0.1 for 10%.")
    return Assumptions(
        **{name: value for name, value in keys("valuation").items() if name not in _CALENDAR},
        expenses=Expenses(**keys("expenses")),
        lapses=make_lapses(keys),
        dependence=dependence_from(keys("dependence")) if keys("dependence") else None,
        options=Options(**keys("options")) if keys("options") else None,
        profit=Profit(**keys("profit")) if keys("profit") else None,
        groups={label: _experience_of(keys, group) for label, group in keys("groups").items()},
    )


def make_lapses(keys: Settings) -> Lapses:
    return Lapses(**_with_files_found(keys, keys("lapses")))


def _experience_of(keys: Settings, group: dict[str, Any]) -> Any:
    if "lapses" in group:
        group = group | {"lapses": _with_files_found(keys, group["lapses"])}
    return without_mortality(group)


def make_book(
    keys: Settings, policies: Policies | None = None, mortality_keys: Settings | None = None
) -> Book:
    """Make the book that these settings describe.

    `mortality_keys` are any other settings to take its mortality and age basis from.
    """
    reading, products = keys("policies"), keys("products")
    file = reading.get("file")
    mortality_keys = mortality_keys or keys
    mortality = make_mortality(mortality_keys)
    calendar = Calendar(**keys("valuation", "date"), **mortality_keys("valuation", "age_basis"))
    of_groups = _mortality_of_groups(mortality_keys, mortality)
    read = partial(read_book, calendar=calendar, folder=keys.folder, of_groups=of_groups)
    if policies is not None:
        return read(policies, mortality, PolicyReading(products=products))
    if bool(file) == bool(keys.listed):
        raise InputError('Give either policies = "FILE" or [[policy]] tables: one of the two.')
    with _about("policies"):
        source = keys.file(file) if file else keys.listed
        return read(source, mortality, PolicyReading(**reading, products=products))


def make_mortality(keys: Settings) -> MortalityTable:
    warn_of_unmet_needs(keys, "mortality")
    options = _with_files_found(keys, keys("mortality"))
    with _about("mortality"):
        return load_mortality(
            options.pop("table", SECTIONS["mortality"]["table"].default), **options
        )


def _mortality_of_groups(keys: Settings, of_book: MortalityTable) -> dict[str, MortalityTable]:
    groups = {}
    for label, sections in keys("groups").items():
        if not (options := sections.get("mortality")):
            continue
        if "table" not in options and options.keys() - set(ADJUSTMENTS):
            # It reads the book's file in its own way, such as by another column.
            replaced = {*ADJUSTMENTS, *(_COLUMN_KEYS if options.keys() & _COLUMN_KEYS else ())}
            options = {
                name: value for name, value in keys("mortality").items() if name not in replaced
            } | options
        groups[label] = {"mortality": _with_files_found(keys, options)}
    tables, _ = split_groups(groups, of_book)
    return tables


def _with_files_found(keys: Settings, section: dict[str, Any]) -> dict[str, Any]:
    """Return the keys of [mortality] or [lapses], with each file's name as its path."""

    def found(given: Any, name: str) -> Any:
        if isinstance(given, dict):
            return given | {key: found(given[key], name) for key in given.keys() & kinds.FILE_KEYS}
        if not isinstance(given, str) or is_name(given):
            return given
        is_a_rate = name != "table" and is_number(given)  # a table is never one number
        return given if is_a_rate else keys.file(given)

    naming_files = section.keys() & {"table", "improvement", "rates"}
    return section | {name: found(section[name], name) for name in naming_files}


def make_history(keys: Settings) -> pd.Series:
    data = keys("rates").get("data", SECTIONS["rates"]["data"].default)
    if data in bundled.RATES:
        warn_of_idle(keys.places, ["rates.date_order"], f"the dates of {data} are known")
    with _about("rates"):
        return load_rates(
            data if data in bundled.RATES else keys.file(data),
            **keys("rates", *READING_KEYS, "column", "unit", "date_order"),
        )


def make_fit(keys: Settings) -> "Fit":
    from cirsim.estimate.fit import fit_model

    history = make_history(keys)
    with _about("rates"):
        return fit_model(
            keys("rates").get("model", "cir"),
            history,
            **keys("rates", "method", "step", "start", "end"),
            replaced=keys("rates", *PARAMETERS),
        )


def make_curve(keys: Settings) -> Curve:
    options = keys("rates", *CURVE_KEYS)
    with _about("rates", prefix="curve_"):
        return load_curve(
            keys.file(keys("rates")["curve"]),
            **{name.removeprefix("curve_"): value for name, value in options.items()},
        )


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
            raise InputError('model = "curve" needs `rates.curve`, a file of zero rates.')
        return make_curve(keys)
    with _about("rates"):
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


@contextlib.contextmanager
def _about(section: str, prefix: str = "") -> Iterator[None]:
    """Reword a reader's errors, so that they name its arguments and its file as settings."""

    def in_full(quoted: re.Match[str]) -> str:
        name = quoted["name"]
        key = name if name.startswith(prefix) else prefix + name
        return f"`{section}.{key}`" if key in SECTIONS[section] else quoted.group()

    too_large = f"The file of [{section}] is too large to read. Give it with fewer rows or columns."
    try:
        with if_out_of_memory(lambda: too_large):
            yield
    except InputError as error:
        error.args = (re.sub(r"`(?P<name>\w+)`", in_full, str(error)),)
        raise
