"""From settings to a job. Each key goes to the argument of its own name."""

from dataclasses import replace
from functools import partial
from typing import Any

from cirsim.assets.bonds import Bonds
from cirsim.assets.holdings import Assets, Holdings, bonds_of
from cirsim.batch.job import Job
from cirsim.booked.request import Booked
from cirsim.cashflows.assumptions import Assumptions, Expenses, Lapses, Options, Profit
from cirsim.cashflows.dependence import dependence_from
from cirsim.errors import InputError
from cirsim.files.numbers import is_number
from cirsim.keys import kinds
from cirsim.keys.sections import SECTIONS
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
from cirsim.risk.request import Risk
from cirsim.settings.errors import about
from cirsim.settings.idle import warn_of_idle, warn_of_unmet_needs, warn_of_what_no_policy_has
from cirsim.settings.rates import make_rates
from cirsim.settings.run_file import Settings

_CALENDAR = ("date", "age_basis")
_COLUMN_KEYS = {"column", "columns"}


def make_job(keys: Settings, policies: Policies | None = None, threads: int | None = None) -> Job:
    """Make the job that these settings describe, with any `policies` in place of theirs."""
    try:
        simulation = Simulation(**keys("simulation"))
        assumptions = _make_assumptions(keys)
        book = make_book(keys, policies)
        rates = make_rates(keys)
        booked = Booked(**keys("booked")) if keys("booked") else None
        assets, risk = _make_holdings(keys, book), _make_risk(keys)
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
        assets=assets,
        risk=risk,
        booked=booked,
        run_file=keys.origin,
        threads=threads,
        **keys.without("output.by")("output"),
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


def _make_holdings(keys: Settings, book: Book) -> Holdings | None:
    if not (keys("assets", "file", "cash") or keys("assets").get("hedge")):
        warn_of_idle(keys.places, ["assets.*"], "assets.file is not set")
        return None
    with about("assets"):
        return Holdings.of(_make_assets(keys), book.calendar.today, book.currency)


def make_bonds(keys: Settings) -> Bonds:
    """Read the bonds alone. With no valuation date, none of them has matured."""
    with about("assets"):
        return bonds_of(_make_assets(keys), Calendar(**keys("valuation", "date")).today, "")


def _make_assets(keys: Settings) -> Assets:
    given = keys("assets")
    if "file" in given:
        given["file"] = keys.file(given["file"])
    return Assets(**given)


def _make_risk(keys: Settings) -> Risk | None:
    if keys("risk") and not keys("risk", "level"):
        raise InputError("The one-year loss needs `risk.level`, such as 0.995 for 1 year in 200.")
    return Risk(**keys("risk")) if keys("risk") else None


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
    reading, products, by = keys("policies"), keys("products"), keys("output", "by")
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
    with about("policies"):
        source = keys.file(file) if file else keys.listed
        return read(source, mortality, PolicyReading(**reading, **by, products=products))


def make_mortality(keys: Settings) -> MortalityTable:
    warn_of_unmet_needs(keys, "mortality")
    options = _with_files_found(keys, keys("mortality"))
    with about("mortality"):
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
