"""`value`, `run`, `explain` and `movement`: the Python ways in."""

import datetime as dt
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cirsim.assets.holdings import Assets, Holdings
from cirsim.batch.engine import execute
from cirsim.batch.job import Job
from cirsim.booked.request import Booked
from cirsim.cashflows.assumptions import Assumptions, Expenses, Lapses, Options, Profit
from cirsim.cashflows.dependence import Dependence
from cirsim.errors import InputError
from cirsim.mortality.readers.groups import split_groups
from cirsim.mortality.readers.load import MortalitySource, load_mortality
from cirsim.output.result import Result
from cirsim.paths.source import Simulation
from cirsim.policies.book import Book
from cirsim.policies.calendar import Calendar
from cirsim.policies.extract.cells import Policies
from cirsim.policies.extract.reading import PolicyReading
from cirsim.policies.terms.book import read_book
from cirsim.rates.model import RateModel
from cirsim.report.files import check_movement_folder, write_movement, write_reports
from cirsim.risk.request import Risk
from cirsim.settings.assemble import make_job
from cirsim.settings.movement import movement_between
from cirsim.settings.run_file import read_settings

if TYPE_CHECKING:
    from cirsim.working.result import Working


def value(
    policies: Policies,
    *,
    rates: RateModel,
    mortality: MortalitySource = "tmi2019",
    methods: Iterable[str] = ("net", "new_jersey"),
    bases: Iterable[str] = ("pathwise",),
    expenses: Expenses | None = None,
    lapses: Lapses | None = None,
    dependence: Dependence | None = None,
    options: Options | None = None,
    profit: Profit | None = None,
    assets: Assets | None = None,
    risk: Risk | None = None,
    booked: Booked | None = None,
    by: str | Sequence[str] | None = None,
    groups: Mapping[str, Mapping[str, Any]] | None = None,
    products: Mapping[str, Mapping[str, Any]] | None = None,
    date: str | dt.date | None = None,
    age_basis: str = "last",
    zillmer_rate: float | None = None,
    zillmer_years: int | None = None,
    paths: int | None = None,
    seed: int = 1,
    sampling: str = "random",
    tolerance: float | None = None,
    per_policy: bool = True,
    pathwise: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    threads: int | None = None,
    client: Any = None,
    columns: Mapping[str, str | int] | None = None,
    values: Mapping[str, Mapping[Any, Any]] | None = None,
    defaults: Mapping[str, Any] | None = None,
    where: Mapping[str | int, Any] | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Result:
    """Value policies: their premiums and reserves, on every path of a rate model.

    Args:
        policies: A `Policy`, a list of them, or a policy table as a file or a DataFrame.
        rates: A rate model, such as `fit.model` or `ConstantRate(0.065)`.
        mortality: A table, or what `load_mortality` takes. Default "tmi2019".
        methods: Reserve methods. Default "net" and "new_jersey".
        bases: Any of "pathwise" (the default), "realized", "conditional" and "retrospective".
        expenses: An `Expenses`. Default none.
        lapses: A `Lapses`. Default none.
        dependence: A `Copula` or a `Widowhood`. By default lives are independent.
        options: An `Options`: dividends and lapses that follow the rates. Default none.
        profit: A `Profit`: a profit test on every path. Default none.
        assets: An `Assets`: bonds and cash, for a surplus, key rates and a hedge. Default none.
        risk: A `Risk`: the loss of one year. Default none.
        booked: A `Booked`: the margins and the floor of the reserve that is booked. Default none.
        by: What to add up today's reserves by, in `breakdown`: policy keys, "issue_year", or
            headers of the policy table.
        groups: What differs for each group's policies: `{"savings": {"lapses": {"rates": 0.05}}}`.
            A table of keys replaces those of the book's; an object replaces it whole. Its
            "mortality" takes "table", and the arguments of `load_mortality`.
        products: Sets of policy keys, which a policy can name as its `product`:
            `{"kredit": {"product": "term", "loan_rate": 0.11}}`. Its own values win over them.
        date: The valuation date, which policies with dates need.
        age_basis: The birthday that gives an age at issue: "last" (the default), "nearest", "next".
        zillmer_rate: Zillmer's allowance, as a share of the sum assured.
        zillmer_years: Years to recover it. Default: the premium term.
        paths: How many to simulate. Default 100,000.
        seed: The same seed gives the same paths. Default 1.
        sampling: "random" (the default) or "sobol".
        tolerance: Add paths until each mean premium's relative standard error is under this.
        per_policy: False leaves out each policy's distributions, for a large book.
        pathwise: True keeps every path's values. Default False.
        out: A folder to write. By default the results are held in memory.
        overwrite: Replace an earlier run in `out`.
        resume: Finish a stopped run in `out`.
        threads: Default: one for each core.
        client: A Dask client to run on.
        columns: The policy table's header or place for each key: `{"age1": "ENTRY", "term": 5}`.
        values: The meanings of its codes: `{"sex": {1: "male", 2: "female"}}`.
        defaults: For its absent columns and its blanks: `{"product": "term"}`.
        where: Keeps the rows with a value, or with any of a list: `{"Mata Uang": "IDR"}`.
        date_order: "dmy" or "mdy", where its dates leave that open.
        sheet: Its sheet.
        cells: Its range, headers first: "A4:E120", or "A4:E" to the last row.
        decimal: Its decimal mark, where that is open.
        encoding: Its encoding, where that is not UTF-8.

    Returns:
        A `Result`, whose tables are DataFrames.
    """
    simulation = Simulation(
        **_given(paths=paths, seed=seed, sampling=sampling, tolerance=tolerance)
    )
    of_file = _given(sheet=sheet, cells=cells, decimal=decimal, encoding=encoding)
    of_rows = _given(columns=columns, values=values, defaults=defaults, where=where)
    reading = PolicyReading(
        **of_file, **of_rows, **_given(products=products, date_order=date_order, by=by)
    )
    of_all = _given(expenses=expenses, lapses=lapses, dependence=dependence, options=options)
    of_all |= _given(zillmer_rate=zillmer_rate, zillmer_years=zillmer_years)
    of_all |= _given(methods=methods, bases=bases, profit=profit)
    calendar = Calendar(**_given(date=date, age_basis=age_basis))
    book, assumptions = _book_and_assumptions(
        policies, mortality, reading, calendar, groups, of_all
    )
    job = Job(
        book=book,
        rates=rates,
        simulation=simulation,
        assumptions=assumptions,
        per_policy=per_policy,
        pathwise=pathwise,
        assets=None if assets is None else Holdings.of(assets, calendar.today, book.currency),
        risk=risk,
        booked=booked,
        threads=threads,
    )
    folder = None if out is None else Path(out)
    return execute(job, folder, overwrite=overwrite, resume=resume, client=client)


def run(
    path: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] = "cirsim-out",
    settings: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    report: bool = True,
    excel: bool = False,
    paths: int | None = None,
    seed: int | None = None,
    sampling: str | None = None,
    tolerance: float | None = None,
    threads: int | None = None,
    client: Any = None,
) -> Result:
    """Do what `cirsim run` does.

    Args:
        path: The run file.
        out: The output folder. Default "cirsim-out".
        settings: Changes to the file's keys, as `--set` makes them: `{"rates.rate": 0.06}`.
        overwrite: Replace an earlier run in `out`.
        resume: Finish a stopped run in `out`.
        report: Write report.html. Default True.
        excel: Also write summary.xlsx.
        paths: Overrides the file's, as do `seed`, `sampling` and `tolerance`.
        threads: Default: one for each core.
        client: A Dask client to run on.

    Returns:
        The `Result` in `out`.
    """
    sample = _given(paths=paths, seed=seed, sampling=sampling, tolerance=tolerance)
    changes = {f"simulation.{name}": setting for name, setting in sample.items()}
    job = make_job(read_settings(Path(path), {**(settings or {}), **changes}), threads=threads)
    result = execute(job, Path(out), overwrite=overwrite, resume=resume, client=client)
    write_reports(Path(out), report, excel)
    return result


def explain(
    policy: Policies,
    *,
    rates: RateModel,
    mortality: MortalitySource = "tmi2019",
    methods: Iterable[str] = ("net", "new_jersey"),
    bases: Iterable[str] = ("pathwise",),
    expenses: Expenses | None = None,
    lapses: Lapses | None = None,
    dependence: Dependence | None = None,
    options: Options | None = None,
    groups: Mapping[str, Mapping[str, Any]] | None = None,
    products: Mapping[str, Mapping[str, Any]] | None = None,
    date: str | dt.date | None = None,
    age_basis: str = "last",
    zillmer_rate: float | None = None,
    zillmer_years: int | None = None,
    paths: int | None = None,
    seed: int = 1,
    sampling: str = "random",
    id: str | int | None = None,
    path: int | None = None,
) -> "Working":
    """Work out one policy's premiums and reserves step by step, as a spreadsheet would.

    Args:
        policy: A `Policy`; or with `id`, a list of them or a policy table.
        rates: A rate model. The working is on today's prices under it, unless a `path` is given.
        mortality: As in `value`. So are `methods`, `expenses`, `lapses`, `dependence`, `groups`,
            `products`, `date`, `age_basis`, `zillmer_rate` and `zillmer_years`.
        options: They are left out, with a warning.
        id: Which of several policies to explain.
        path: The number of one path, from 0, of the run with these `paths`, `seed` and `sampling`.
        bases: On a path, "pathwise" (the default) charges the path's own premium, and "realized"
            the fixed one.

    Returns:
        A `Working`, with the tables `years`, `steps` and `premiums`. Its `to_excel(path)` writes a
        workbook in which every derived cell is a formula.
    """
    from cirsim.working.result import Working  # only now, as few programs need it

    simulation = Simulation(**_given(paths=paths, seed=seed, sampling=sampling))
    of_all = _given(expenses=expenses, lapses=lapses, dependence=dependence, options=options)
    of_all |= _given(zillmer_rate=zillmer_rate, zillmer_years=zillmer_years)
    book, assumptions = _book_and_assumptions(
        policy,
        mortality,
        PolicyReading(**_given(products=products)),
        Calendar(**_given(date=date, age_basis=age_basis)),
        groups,
        of_all | _given(methods=methods, bases=bases),
    )
    run = Job(book=book, rates=rates, simulation=simulation, assumptions=assumptions)
    return Working(run, id, path)


def movement(
    old: str | os.PathLike[str],
    new: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    excel: bool = False,
    breakdown: bool = False,
) -> pd.DataFrame:
    """Explain the change in the gross premium reserve between two valuations, without options.

    If both have `[booked]`, it runs from the one booked reserve to the other.

    Args:
        old: The earlier valuation's run file.
        new: The later one's.
        out: A folder for movement.parquet and movement.html. By default nothing is written.
        settings: Changes to the keys of both run files, as in `run`.
        overwrite: Replace an earlier movement in `out`.
        threads: Default: one for each core.
        excel: Also write movement.xlsx in `out`.
        breakdown: Return the rows of movement_breakdown.parquet instead, which have the run files'
            `by` columns in place of `group`.

    Returns:
        The rows of movement.parquet: `group` (null for the book), `step` and `amount`.
    """
    if out is not None:
        check_movement_folder(Path(out), overwrite, excel)
    elif excel:
        raise InputError("excel needs a folder to write in, `out`.")
    explained = movement_between(old, new, settings or {}, threads)
    if breakdown and not explained.has_breakdown:
        raise InputError('A breakdown needs `by`, as in settings={"output.by": ["product"]}.')
    if out is not None:
        write_movement(explained, Path(out), excel)
    return explained.breakdown() if breakdown else explained.table()


def _book_and_assumptions(
    policies: Policies,
    mortality: MortalitySource,
    reading: PolicyReading,
    calendar: Calendar,
    groups: Mapping[str, Mapping[str, Any]] | None,
    of_all: Mapping[str, Any],
) -> tuple[Book, Assumptions]:
    """`of_all` has the arguments of `Assumptions` that are for every group."""
    table = load_mortality(mortality)
    of_groups, experiences = split_groups(groups or {}, table)
    assumptions = Assumptions(**of_all, groups=experiences)
    return read_book(policies, table, reading, calendar, of_groups=of_groups), assumptions


def _given(**arguments: object) -> dict[str, Any]:
    """Return those that are not None, so that the others take their defaults."""
    return {name: value for name, value in arguments.items() if value is not None}
