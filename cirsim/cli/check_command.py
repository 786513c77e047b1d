"""`cirsim check`: read everything, and value nothing."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from click import argument, option

from cirsim.cli import options as o
from cirsim.cli.console import say
from cirsim.errors import InputError, check_choice, warn
from cirsim.keys.sections import BOND_KEYS, QUOTE_KEYS, READING_KEYS, matches
from cirsim.products.amounts import BENEFIT_AMOUNTS

if TYPE_CHECKING:
    from cirsim.settings.run_file import Settings

# The key that names each kind of table, in the order that they are tried.
_KEYS = {
    "policies": "policies.file",
    "bonds": "assets.file",
    "lapses": "lapses.rates",
    "mortality": "mortality.table",
    "scale": "mortality.improvement",
    "scenarios": "rates.file",
    "curve": "rates.curve",
    "rates": "rates.data",
    "curves": "rates.data",
}
# The keys that can change how each kind is understood.
_READ_WITH = {
    "policies": ["policies.*", "mortality.*", "valuation.date", "valuation.age_basis", "output.by"],
    "bonds": [*(f"assets.{name}" for name in BOND_KEYS), "valuation.date"],
    "lapses": ["lapses.rates"],
    "mortality": ["mortality.*"],
    "scale": ["mortality.improvement", "mortality.base_year"],
    "scenarios": ["rates.*"],  # the model warns of those that it does not use
    "curve": ["rates.curve*", "valuation.date"],
    "rates": [f"rates.{name}" for name in ("data", "column", "unit", "date_order", *READING_KEYS)],
    "curves": [
        f"rates.{name}"
        for name in ("data", "model", "unit", "date_order", *QUOTE_KEYS, *READING_KEYS)
    ],
}
_OF_LAPSES = re.compile("(?<!e)lapse|withdrawal|batal")  # and not elapsed


@o.command("*", without=("policy.*", "output.pathwise", "output.per_policy", "simulation.*"))
@argument("file", type=o.PATH, metavar="RUN.toml|TABLE")
@option(
    "--as",
    "kind",
    metavar="|".join(_KEYS),
    help="What the one table is; curves is a history of them.",
)
def check(changes: o.Changes, file: Path, kind: str | None) -> None:
    """Show how each file is understood, and value nothing.

    TABLE is a file, or a name that a run takes, such as tmi2019, soa:17 or bi_rate.
    """
    if file.suffix.lower() == ".toml":
        say(_describe_run_file(file, changes))
        return
    if kind is not None:
        check_choice("--as", kind, _KEYS)
    kinds = [kind] if kind else _possible_kinds(file)
    if changes.get("rates.model") == "g2":  # or a history would pass for its last curve
        kinds.sort(key=lambda kind: kind != "curves")
    say(_describe_table(file, kinds, changes))


def _possible_kinds(table: Path) -> list[str]:
    from cirsim.assets.headers import is_of_bonds
    from cirsim.files import bundled
    from cirsim.files.table import key
    from cirsim.mortality.readers.names import is_name
    from cirsim.mortality.readers.xtbml import is_xtbml

    if is_name(str(table)) or is_xtbml(table):
        return ["mortality", "scale"]
    if str(table) in bundled.RATES:
        return ["rates"]
    if str(table) in bundled.CURVES:
        return ["curve"]
    if str(table) in bundled.CURVE_HISTORIES:
        return ["curves"]
    # Years and fractions would pass for a curve too, so only a word tells that they are lapses.
    headers = _headers_with(table, lambda header: _OF_LAPSES.search(header) or is_of_bonds(header))
    if any(map(is_of_bonds, headers)) and not _has_amounts(table):
        return ["bonds"]
    others = [kind for kind in _KEYS if kind != "bonds"]
    if any(_OF_LAPSES.search(key(header)) for header in headers):
        return others if len(headers) > 2 else ["lapses"]
    return [kind for kind in others if kind != "lapses"]


def _describe_run_file(file: Path, changes: o.Changes) -> str:
    from cirsim.batch.balance import value_bonds
    from cirsim.batch.results.risks import check_risk
    from cirsim.cashflows.cautions import cautions
    from cirsim.report import readings
    from cirsim.settings.assemble import make_job
    from cirsim.settings.run_file import read_settings

    job = make_job(keys := read_settings(file, changes))
    job.source  # noqa: B018 - checks the rate model against the book
    check_risk(job)
    bonds = job.assets and job.assets.bonds
    of_prices = value_bonds(job, bonds).cautions() if bonds else []
    for caution in cautions(job.portfolio, whole_life=False) + of_prices:
        warn(*caution)
    tables = job.book.lives.tables
    roles = {i: f"Mortality of group '{label}'" for i, label in job.book.group_of_table.items()}
    parts = [
        readings.describe_book(job.book),
        readings.describe_products(job.book),
        *(
            readings.describe_mortality(table, roles.get(place, "Mortality"))
            for place, table in enumerate(tables)
        ),
        *(readings.describe_mortality(one, "Technical table") for one in job.book.technical_tables),
        *(
            readings.describe_improvement(table.improvement, table.base_year)
            for table in tables
            if table.improvement
        ),
        *(readings.describe_lapses(one.lapses) for one in job.assumptions.experiences),
        readings.describe_bonds(bonds) if bonds else "",
        _describe_history(keys) if job.rates.fitted()["fit"] else "",
        readings.describe_model(job.rates),
        readings.describe_assumptions(job.info()),
    ]
    return "\n\n".join(dict.fromkeys(filter(None, parts)))


def _describe_history(keys: "Settings") -> str:
    from cirsim.report import readings
    from cirsim.settings import rates

    if rates.is_two_factor(keys):
        return readings.describe_curve_history(rates.make_curve_history(keys))
    return readings.describe_history(rates.make_history(keys))


def _describe_table(file: Path, kinds: list[str], changes: o.Changes) -> str:
    from cirsim.files.reader import NoTableError

    failures = {}
    for kind in kinds:
        try:
            with warnings.catch_warnings(record=True) as caught:
                described = _describe_as(kind, changes | {_KEYS[kind]: str(file)})
        except InputError as error:
            failures[kind] = error
            if len(kinds) == 1 or (
                kind == "policies" and (not file.exists() or _has_amounts(file))
            ):
                raise
            continue
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
        return described
    if "policies" not in failures:
        raise failures[kinds[0]]
    found = {k: e for k, e in failures.items() if not isinstance(e, NoTableError)}
    # Each refusal may go on to show the file's first rows. The last one does so for them all.
    reasons = [
        f"As {kind}: {str(error).splitlines()[0]}"
        for kind, error in found.items()
        if kind != "policies"
    ]
    opening = f"{file.name} is not ready to use as any kind of table. --as says which it is."
    raise InputError("\n".join([opening, *reasons, f"As policies: {failures['policies']}"]))


def _has_amounts(file: Path) -> bool:
    """Then a failure is a policy table's, and no other reader should have a try."""
    from cirsim.policies.extract.headers import column_name

    amounts = BENEFIT_AMOUNTS.values()
    return bool(_headers_with(file, lambda header: column_name(header)[0] in amounts))


def _headers_with(file: Path, test: Callable[[str], object]) -> list[str]:
    """Return a table's headers, if the `key` of one of them passes the test; or else none."""
    from cirsim.files.reader import Reading, header_with, read_table
    from cirsim.files.table import key

    try:
        with warnings.catch_warnings(action="ignore"):  # they come again as it is read
            table = read_table(file, header_with(test), "", Reading())
    except InputError:
        return []
    return table.headers if any(test(key(header)) for header in table.headers) else []


def _describe_as(kind: str, changes: o.Changes) -> str:
    from cirsim.mortality.readers.scales import load_improvement
    from cirsim.report import readings
    from cirsim.settings import assemble, rates
    from cirsim.settings.idle import warn_of_idle
    from cirsim.settings.run_file import read_settings

    keys = read_settings(None, changes)
    unread = [place for place in keys.places if not matches(place, _READ_WITH[kind])]
    warn_of_idle(unread, ["*"], f"one table is checked, as {kind}")
    if kind == "policies":
        return readings.describe_book(assemble.make_book(keys))
    if kind == "mortality":
        return readings.describe_mortality(assemble.make_mortality(keys))
    if kind == "scale":
        scale = load_improvement(keys("mortality")["improvement"])
        return readings.describe_improvement(scale, keys("mortality").get("base_year"))
    if kind == "bonds":
        return readings.describe_bonds(assemble.make_bonds(keys))
    if kind == "lapses":
        return readings.describe_lapses(assemble.make_lapses(keys))
    if kind == "rates":
        return readings.describe_history(rates.make_history(keys))
    if kind == "curves":
        return readings.describe_curve_history(rates.make_curve_history(keys))
    return readings.describe_model(
        (rates.make_curve if kind == "curve" else rates.make_rates)(keys)
    )
