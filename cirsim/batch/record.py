"""run.json: what a run was given, how it checked itself, and what it warns of."""

import math
import platform
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

import cirsim
from cirsim.batch.job import Job
from cirsim.batch.tally import STATISTICS
from cirsim.errors import warn
from cirsim.output.folder import FORMAT_VERSION, Summary
from cirsim.paths.source import PathSource
from cirsim.valuation.checks import BondValuer
from cirsim.valuation.valuers import TotalValuer

_DESCRIBED_POLICIES = 20
_FALSE_ALARMS = 1e-5  # for each figure
_SCHEME_ERROR = 2e-6  # relative; only Sobol sampling is precise enough to see it
_ADVICE = "Use more paths; if it persists, do not rely on this run."


@cache
def versions() -> dict[str, str]:
    libraries = ("numba", "numpy", "pandas", "pyarrow", "scipy", "statsmodels")
    own = {"cirsim": cirsim.__version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in libraries}


def self_checks(
    source: PathSource, summary: Summary, totals: TotalValuer, bonds: BondValuer | None
) -> dict[str, Any]:
    """Simulated bond prices and total reserves, against their closed forms."""
    if bonds is None:
        return {"self_check": [], "totals_check": None}
    from scipy import special

    count = totals.columns + bonds.columns
    mean, error = (
        summary.statistics[:count, STATISTICS.index(name)] for name in ("mean", "std_error")
    )
    exact, independent = summary.expected[:count], source.size
    if source.groups > 1:
        independent = min(source.groups, math.ceil(source.size / source.lanes))
    allowed = -special.stdtrit(independent - 1, _FALSE_ALARMS / 2) * error
    # Rare paths that a short run has not met are missing from its standard error too.
    at_stake = np.r_[np.full(totals.columns, totals.at_stake), exact[totals.columns :]]
    allowed += at_stake * (_SCHEME_ERROR - math.log(_FALSE_ALARMS) / source.size)
    gaps = np.nan_to_num(np.abs(mean - exact) / np.where(allowed > 0, allowed, np.inf))

    def check(column: int) -> dict[str, Any]:
        return {
            "closed_form": exact[column],
            "simulated": mean[column],
            "std_error": None if math.isnan(error[column]) else error[column],
            "agrees": gaps[column] <= 1,
        }

    known = np.flatnonzero(~np.isnan(exact[: len(totals.labels)]))
    worst = None
    if known.size:
        column = known[gaps[known].argmax()]
        worst = dict(zip(("method", "basis", "year"), totals.labels[column], strict=True))
        worst |= check(column) | {"figures": known.size}
    prices = [
        {"years": years} | check(totals.columns + i) for i, years in enumerate(bonds.maturities)
    ]
    return {"self_check": prices, "totals_check": worst}


def record(job: Job, checks: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    """Also issues the run's own warnings; those about its inputs were issued as they were read."""
    warnings = warnings + job.cautions() + _failed(checks)
    for message in warnings:
        warn(message)
    fitted, files = job.rates.fitted(), job.files_read()
    earlier = [message for file in files.values() for message in file.get("warnings", [])]
    earlier += (fitted["fit"] or {}).get("warnings", [])
    return {
        "format_version": FORMAT_VERSION,
        "paths": job.source.size,
        "seed": job.simulation.seed,
        "warnings": earlier + warnings,
        **checks,
        "files": files,
        "control_totals": job.book.control_totals(),
        "first_policies": job.book.first_rows(_DESCRIBED_POLICIES),
        "assumes": job.assumes(),
        **fitted,
    }


def _failed(checks: dict[str, Any]) -> list[str]:
    named = {f"{check['years']}-year bond price": check for check in checks["self_check"]}
    if worst := checks["totals_check"]:
        named[f"total {worst['method']} reserve at year {worst['year']}"] = worst
    return [
        f"Self-check: the simulated {name}, {check['simulated']:,.6g}, parts from its closed form, "
        f"{check['closed_form']:,.6g}. {_ADVICE}"
        for name, check in named.items()
        if not check["agrees"]
    ]
