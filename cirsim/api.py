"""`value`: the Python way into a run."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cirsim.batch.engine import execute
from cirsim.batch.job import Job
from cirsim.cashflows.assumptions import BASES, Assumptions, Expenses, chosen
from cirsim.files.reader import Reading, Source
from cirsim.mortality.load import load_mortality
from cirsim.mortality.table import MortalityTable
from cirsim.output.result import Result
from cirsim.paths.source import RateModel, Simulation
from cirsim.policies.book import Policies, read_book
from cirsim.valuation.methods import METHODS

DEFAULT_METHODS, DEFAULT_BASES = ("net", "new_jersey"), ("pathwise",)


def value(
    policies: Policies,
    *,
    rates: RateModel,
    mortality: Source | MortalityTable = "tmi2019",
    methods: Iterable[str] = DEFAULT_METHODS,
    bases: Iterable[str] = DEFAULT_BASES,
    expenses: Expenses | None = None,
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
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Result:
    """Value a `Policy`, a list of them, or a policy table (a file or a DataFrame).

    The keyword arguments mean what the run file's keys of the same names do. With `out` the
    results are written to that folder; without it they are held in memory. `client` is a Dask
    client to run on. `sheet`, `decimal` and `encoding` are for reading the policy table.
    """
    simulation = Simulation(paths=paths, seed=seed, sampling=sampling, tolerance=tolerance)
    assumptions = make_assumptions(methods, bases, expenses, zillmer_rate, zillmer_years)
    reading = Reading(sheet=sheet, decimal=decimal, encoding=encoding)
    job = Job(
        book=read_book(policies, load_mortality(mortality), reading),
        rates=rates,
        simulation=simulation,
        assumptions=assumptions,
        per_policy=per_policy,
        pathwise=pathwise,
    )
    folder = None if out is None else Path(out)
    return execute(job, folder, overwrite=overwrite, resume=resume, threads=threads, client=client)


def make_assumptions(
    methods: Iterable[str] = DEFAULT_METHODS,
    bases: Iterable[str] = DEFAULT_BASES,
    expenses: Expenses | None = None,
    zillmer_rate: float | None = None,
    zillmer_years: int | None = None,
) -> Assumptions:
    return Assumptions(
        methods=chosen("method", methods, METHODS),
        bases=chosen("basis", bases, BASES),
        expenses=expenses or Expenses(),
        zillmer_rate=zillmer_rate,
        zillmer_years=zillmer_years,
    )
