"""From a run file's keys, or the same keys given as flags, to a job."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cirsim.api import make_assumptions
from cirsim.batch.job import Job
from cirsim.cashflows.assumptions import Expenses
from cirsim.errors import InputError, check_choice, warn
from cirsim.estimate.fit import fit_cir
from cirsim.estimate.result import Fit
from cirsim.files import bundled
from cirsim.files.reader import Reading
from cirsim.mortality.load import is_name, load_mortality
from cirsim.mortality.table import MortalityTable
from cirsim.paths.source import RateModel, Simulation
from cirsim.policies.book import Policies, read_book
from cirsim.rates.cir import CIR, ConstantRate
from cirsim.rates.curve import load_curve
from cirsim.rates.history import load_rates
from cirsim.rates.scenarios import load_scenarios
from cirsim.settings import run_file as keys

_READING = tuple(keys.FileOptions.model_fields)
_PARAMETERS = ("speed", "level", "volatility", "initial")
_SCENARIO_OPTIONS = (*_READING, "unit", "discounting")


def make_job(run: keys.RunFile, folder: Path, policies: Policies | None = None) -> Job:
    """File names are relative to `folder`. `policies` stands in for the run's own."""
    simulation = Simulation(**run.simulation.given())
    assumptions = make_assumptions(
        **run.valuation.given(), expenses=Expenses(**run.expenses.given())
    )
    reading = Reading(**run.policies.given(*_READING)) if run.policies else Reading()
    if policies is None:
        if bool(run.policies) == bool(run.policy):
            raise InputError('Give either policies = "FILE" or [[policy]] tables: one of the two.')
        policies = _file(folder, run.policies.file) if run.policies else run.listed_policies()
    return Job(
        book=read_book(policies, make_mortality(run.mortality, folder), reading, folder),
        rates=make_rates(run.rates, folder),
        simulation=simulation,
        assumptions=assumptions,
        **run.output.given(),
    )


def make_mortality(section: keys.Mortality, folder: Path) -> MortalityTable:
    options = section.given()
    table = options.pop("table")
    return load_mortality(table if is_name(table) else _file(folder, table), **options)


def make_fit(section: keys.Rates, folder: Path) -> Fit:
    data = section.data or "bi7drr"
    history = load_rates(
        data if data in bundled.RATES else _file(folder, data),
        **section.given(*_READING, "column", "unit", "date_order"),
    )
    return fit_cir(history, **section.given("method", "step", "start", "end"))


def make_rates(section: keys.Rates, folder: Path) -> RateModel:
    given = {name for name, value in section.given().items() if value is not False} - {"model"}
    needs = {"constant": "rate", "scenarios": "file"}
    model = section.model or next((m for m, key in needs.items() if key in given), "cir")
    check_choice("model", model, ("cir", *needs))
    for other, key in needs.items():
        if (key in given) != (model == other):
            raise InputError(f'{key} and model = "{other}" go together: give both or neither.')
    if model == "cir":
        return _make_cir(section, folder)
    if changing := given & {"curve", "parameter_uncertainty", "spread"}:
        raise InputError(f'{min(changing)} needs model = "cir".')
    if unused := given - {needs[model], *(_SCENARIO_OPTIONS if section.file else ["discounting"])}:
        warn(f'Not used with model = "{model}": {", ".join(sorted(unused))}.')
    if section.file:
        return load_scenarios(_file(folder, section.file), **section.given(*_SCENARIO_OPTIONS))
    return ConstantRate(**section.given("rate"))


def _make_cir(section: keys.Rates, folder: Path) -> CIR:
    settings: dict[str, Any] = section.given(*_PARAMETERS, "discounting", "spread")
    if section.curve:
        settings["curve"] = load_curve(_file(folder, section.curve), unit=section.curve_unit)
    if section.parameter_uncertainty and (fixed := section.given(*_PARAMETERS[:3])):
        raise InputError(
            f"parameter_uncertainty draws from a fit, so leave out {', '.join(fixed)}."
        )
    if set(_PARAMETERS) <= set(settings):
        return CIR(**settings)
    fit = make_fit(section, folder)
    return replace(fit.uncertain_model if section.parameter_uncertainty else fit.model, **settings)


def _file(folder: Path, name: str) -> Path:
    # A run file written on Windows may be run elsewhere.
    return folder / Path(name.replace("\\", "/")).expanduser()
