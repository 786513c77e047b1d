"""run.json: what a run was given, how it checked itself, and what it warns of."""

import platform
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

import cirsim
from cirsim.batch.checks import failures
from cirsim.batch.job import Job
from cirsim.errors import largest_first, warn
from cirsim.output.folder import FORMAT_VERSION
from cirsim.policies.book import Book

_DESCRIBED_POLICIES = 20


@cache
def versions() -> dict[str, str]:
    libraries = ("numba", "numpy", "pandas", "pyarrow", "scipy", "statsmodels")
    running = {"cirsim": cirsim.__version__, "python": platform.python_version()}
    return running | {name: metadata.version(name) for name in libraries}


def largest_policies(book: Book, benefits: np.ndarray) -> list[dict[str, Any]]:
    """Describe the rows whose `benefits` are worth most in all, with the largest first."""
    worth = pd.Series(benefits * book.money.count).fillna(0)
    return [book.row(policy) for policy in worth.nlargest(_DESCRIBED_POLICIES).index]


def record(job: Job, checks: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    """Return the record, and issue the run's warnings. Its inputs' came as they were read."""
    warnings = largest_first(warnings + job.cautions() + failures(checks))
    for message in warnings:
        warn(message)
    return {
        "format_version": FORMAT_VERSION,
        "warnings": largest_first(job.earlier_warnings() + warnings),
        **checks,
        **job.provenance(),
        "control_totals": job.book.control_totals(),
        "first_policies": job.book.first_rows(_DESCRIBED_POLICIES),
    }
