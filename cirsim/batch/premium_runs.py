"""Runs of the path-wise premium alone: to find how many paths a tolerance needs, and to see how
much of the premium's spread comes from not knowing the parameters."""

import math
from dataclasses import replace

import numpy as np

from cirsim.batch.job import Job
from cirsim.batch.stages import cell_ranges, summarise
from cirsim.batch.tally import STATISTICS
from cirsim.batch.task import Stage
from cirsim.batch.workers import Workers
from cirsim.common import limits
from cirsim.errors import InputError
from cirsim.paths.simulated import PARAMETER_DRAWS
from cirsim.valuation.valuers import PremiumValuer


def premium_statistics(job: Job, workers: Workers) -> np.ndarray:
    """[cell, statistic]."""
    first = job.cells.first
    valuers = (
        (PremiumValuer(job.planner, first[cells.start : cells.stop]), cells)
        for cells in cell_ranges(np.ones(len(first)), 0, job.source)
    )
    stages = (Stage([valuer], [[]], cells, valuer.widths) for valuer, cells in valuers)
    summaries = summarise(stages, job.source, workers)
    return np.concatenate([summary.statistics for summary in summaries])


def relative_error(statistics: np.ndarray) -> float:
    """The worst of the mean premiums'."""
    mean, error = (statistics[:, STATISTICS.index(name)] for name in ("mean", "std_error"))
    return float(np.max(error / np.where(mean > 0, mean, np.inf)))


def with_enough_paths(job: Job, workers: Workers) -> Job:
    """The count comes from the results alone, never from timing, so a run can be repeated."""
    tolerance, source = job.simulation.tolerance, job.source
    if tolerance is None or not source.is_simulated:
        return job
    if not job.per_policy:
        raise InputError("tolerance measures path-wise premiums, so it needs per_policy = true.")
    is_sobol = job.simulation.sampling == "sobol"
    is_drawn = job.rates.at_estimates() is not job.rates
    # Once every draw has a few hundred paths, what error is left comes from the draws.
    most = 256 * PARAMETER_DRAWS if is_drawn else limits.TOLERANCE_PATHS
    while (error := relative_error(premium_statistics(job, workers))) >= tolerance:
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
