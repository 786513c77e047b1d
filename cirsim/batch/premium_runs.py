"""Runs of the path-wise premium alone.

They find how many paths a tolerance needs, and how much of the premium's spread comes from not
knowing the parameters.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cirsim.batch.job import Job
from cirsim.batch.stages import cell_ranges, summarise
from cirsim.batch.task import POLICIES, Stage
from cirsim.batch.workers import Workers
from cirsim.common import limits
from cirsim.errors import Caution, InputError
from cirsim.output.summary import Figures
from cirsim.paths.one_factor.source import PARAMETER_DRAWS
from cirsim.valuation.on_paths.valuers import PremiumValuer


def _premium_figures(job: Job, workers: Workers) -> Figures:
    """Return the figures of the path-wise premium, with a column for each cell."""
    ranges = list(cell_ranges(np.ones(len(job.cells.first)), shared=0, source=job.source))

    def stages() -> Iterator[Stage]:
        for cells in ranges:
            policies = job.cells.first[cells.start : cells.stop]
            yield Stage({POLICIES: PremiumValuer(job.portfolio, policies)}, cells)

    years = int(job.portfolio.horizons.cover_years.max())
    summaries = summarise(stages(), len(ranges), years, job.source, workers)
    return Figures.joined([summary.figures[POLICIES] for summary in summaries])


def _relative_error(premiums: Figures) -> float:
    """Return the largest standard error of a mean premium, as a share of that mean."""
    mean, error = premiums.statistic("mean"), premiums.statistic("std_error")
    return float(np.max(error / np.where(mean > 0, mean, np.inf)))


def spread_at_the_fit(job: Job, workers: Workers) -> np.ndarray | None:
    """Return each policy's `pathwise_std` without parameter uncertainty, if the run has any."""
    at_the_fit = job.rates.at_estimates()
    if not job.per_policy or at_the_fit is job.rates:
        return None
    by_cell = _premium_figures(replace(job, rates=at_the_fit), workers).statistic("std")
    return by_cell[job.cells.of] * job.cells.scale


def tolerance_warnings(job: Job, premiums: Figures | None) -> list[Caution]:
    """Warn if the run missed its tolerance. Only scenarios can, since they cannot be added to."""
    tolerance = job.simulation.tolerance
    if not tolerance or premiums is None or _relative_error(premiums) < tolerance:
        return []
    said = f"There are too few scenarios to reach the tolerance of {tolerance:g}."
    return [Caution(said, effect=_relative_error(premiums))]


def with_enough_paths(job: Job, workers: Workers) -> Job:
    """Return the job with as many paths as its tolerance needs.

    The count comes from the results alone, never from timing, so a run can be repeated.
    """
    tolerance, source = job.simulation.tolerance, job.source
    if tolerance is None or not source.is_simulated:
        return job
    if not job.per_policy:
        raise InputError("tolerance measures path-wise premiums, so it needs per_policy = true.")
    is_sobol = job.simulation.sampling == "sobol"
    is_drawn = job.rates.at_estimates() is not job.rates
    # Once every draw has a few hundred paths, what error is left comes from the draws.
    most = 256 * PARAMETER_DRAWS if is_drawn else limits.TOLERANCE_PATHS
    while (error := _relative_error(_premium_figures(job, workers))) >= tolerance:
        paths, excess = job.source.size, error / tolerance
        if is_sobol:  # the error falls at best as 1/paths, and is least at a power of two
            wanted = 2 ** math.ceil(math.log2(paths * max(excess, 1.5)))
        else:
            wanted = math.ceil(1.1 * paths * excess**2)
        if paths >= most or wanted > 2 * most:
            mend = "Raise it" if is_sobol or is_drawn else 'Raise it, or use sampling = "sobol"'
            raise InputError(
                f"A tolerance of {tolerance:g} is out of reach in {most:,} paths: the relative "
                f"error is {error:.2g} at {paths:,}. {mend}."
            )
        job = replace(job, simulation=replace(job.simulation, paths=min(wanted, most)))
    return job
