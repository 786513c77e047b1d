"""run.json: what a run was given, how it checked itself, and what it warns of."""

import platform
from functools import cache
from importlib import metadata
from typing import Any

import cirsim
from cirsim.batch.checks import failures
from cirsim.batch.job import Job
from cirsim.errors import warn
from cirsim.output.folder import FORMAT_VERSION

_DESCRIBED_POLICIES = 20


@cache
def versions() -> dict[str, str]:
    libraries = ("numba", "numpy", "pandas", "pyarrow", "scipy", "statsmodels")
    running = {"cirsim": cirsim.__version__, "python": platform.python_version()}
    return running | {name: metadata.version(name) for name in libraries}


def record(job: Job, checks: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    """Return the record, and issue the run's warnings. Its inputs' came as they were read."""
    warnings = warnings + job.cautions() + failures(checks)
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
