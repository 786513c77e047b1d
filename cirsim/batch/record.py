"""run.json: what a run was given, how it checked itself, and what it warns of."""

import platform
from functools import cache
from importlib import metadata
from typing import Any

import cirsim
from cirsim.batch.job import Job
from cirsim.errors import Caution, largest_first, warn
from cirsim.output.folder import FORMAT_VERSION

DESCRIBED_POLICIES = 20


@cache
def versions() -> dict[str, str]:
    libraries = ("numba", "numpy", "pandas", "pyarrow", "scipy", "statsmodels")
    running = {"cirsim": cirsim.__version__, "python": platform.python_version()}
    return running | {name: metadata.version(name) for name in libraries}


def record(job: Job, entries: dict[str, Any], warnings: list[Caution]) -> dict[str, Any]:
    """Return the record, and issue the run's warnings. Its inputs' came as they were read."""
    for caution in largest_first(warnings):
        warn(*caution)
    return {
        "format_version": FORMAT_VERSION,
        "warnings": [message for message, _ in largest_first(job.earlier_warnings() + warnings)],
        **entries,
        **job.provenance(),
        "currency": job.book.currency,
        "control_totals": job.book.control_totals(),
        "first_policies": job.book.first_rows(DESCRIBED_POLICIES),
    }
