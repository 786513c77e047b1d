"""run.json: what a run was given, how it checked itself, and what it warns of."""

import math
import platform
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
from scipy import special

import cirsim
from cirsim.batch.job import Job
from cirsim.batch.tally import STATISTICS
from cirsim.cashflows.cautions import cautions
from cirsim.errors import warn
from cirsim.output.folder import FORMAT_VERSION
from cirsim.paths.source import PathSource
from cirsim.valuation.methods import needs_whole_life
from cirsim.valuation.pricing import Pricing

_DESCRIBED_POLICIES = 20
_FALSE_ALARMS = 1e-5  # for each maturity
_SCHEME_ERROR = 2e-6  # relative; only Sobol sampling is precise enough to see it


@cache
def versions() -> dict[str, str]:
    libraries = ("numba", "numpy", "pandas", "pyarrow", "scipy", "statsmodels")
    own = {"cirsim": cirsim.__version__, "python": platform.python_version()}
    return own | {name: metadata.version(name) for name in libraries}


def self_check(
    source: PathSource, maturities: list[int], statistics: np.ndarray
) -> list[dict[str, Any]]:
    """Simulated against closed-form bond prices."""
    checks = []
    for years, row in zip(maturities, statistics, strict=True):
        assert source.bond_prices is not None
        exact = source.bond_prices[years * source.steps_per_year]
        mean, error = row[STATISTICS.index("mean")], row[STATISTICS.index("std_error")]
        independent = source.size
        if source.groups > 1:
            independent = min(source.groups, math.ceil(source.size / source.lanes))
        allowed = -special.stdtrit(independent - 1, _FALSE_ALARMS / 2) * error
        # Rare paths that a short run has not met are missing from its standard error too.
        allowed += exact * (_SCHEME_ERROR - math.log(_FALSE_ALARMS) / source.size)
        checks.append(
            {
                "years": years,
                "closed_form": exact,
                "simulated": mean,
                "std_error": None if math.isnan(error) else error,
                "agrees": not abs(mean - exact) > allowed,
            }
        )
    return checks


def _run_warnings(job: Job, checks: list[dict[str, Any]], premium_error: float) -> list[str]:
    """Those that arise in the run itself."""
    parted = [
        f"Self-check: the simulated {check['years']}-year bond price, {check['simulated']:.6g}, "
        f"parts from its closed form, {check['closed_form']:.6g}. Use more paths; if it "
        "persists, do not rely on this run."
        for check in checks
        if not check["agrees"]
    ]
    found = cautions(job.book, needs_whole_life(job.assumptions.methods)) + parted
    if (tolerance := job.simulation.tolerance) and premium_error >= tolerance:
        found.append(f"There are too few scenarios to reach the tolerance of {tolerance:g}.")
    return found


def record(
    job: Job, pricing: Pricing, checks: list[dict[str, Any]], premium_error: float
) -> dict[str, Any]:
    """Also issues the run's own warnings; those about its inputs were issued as they were read."""
    for message in (warnings := pricing.warnings() + _run_warnings(job, checks, premium_error)):
        warn(message)
    fitted, files = job.rates.fitted(), job.files_read()
    earlier = [message for file in files.values() for message in file.get("warnings", [])]
    earlier += (fitted["fit"] or {}).get("warnings", [])
    return {
        "format_version": FORMAT_VERSION,
        "paths": job.source.size,
        "seed": job.simulation.seed,
        "warnings": earlier + warnings,
        "self_check": checks,
        "files": files,
        "control_totals": job.book.control_totals(),
        "first_policies": job.book.first_rows(_DESCRIBED_POLICIES),
        "assumes": ["Lives are independent."]
        + ["Deaths are uniform within each life's year of age."] * (job.book.steps_per_year > 1),
    } | fitted
