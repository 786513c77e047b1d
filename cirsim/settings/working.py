"""From settings to the run of which one policy is to be explained."""

from collections.abc import Collection

from cirsim.batch.job import Job
from cirsim.keys.policy import Policy
from cirsim.keys.sections import OF_A_BALANCE
from cirsim.settings.assemble import make_job
from cirsim.settings.idle import warn_of_idle, warn_of_other_groups
from cirsim.settings.run_file import Settings

_LEFT_OUT = ("profit.*", "booked.*")


def job_to_explain(
    keys: Settings, given: Collection[str], policy: Policy | None, path: int | None
) -> Job:
    """Return the job of these settings, with any `policy` in place of theirs.

    Those of the keys `given` on the command line that change nothing in a working get a warning.
    """
    warn_of_idle(given, [*_LEFT_OUT, "options.*"], "a working leaves them out")
    job = make_job(keys.without(*_LEFT_OUT, "output.per_policy", *OF_A_BALANCE), policy)
    if policy:
        warn_of_other_groups(given, job)
        warn_of_idle(given, ["policies.*"], "the policy is that of the flags")
    if path is None:
        reason = "a working is on today's prices, without --path"
        warn_of_idle(given, ["valuation.bases"], reason)
        if job.source.is_simulated and job.source.has_bond_prices:
            is_drawn = job.rates.at_estimates() is not job.rates  # so that the seed moves prices
            idle = ["simulation.paths", "simulation.tolerance", "simulation.sampling"]
            warn_of_idle(given, idle if is_drawn else [*idle, "simulation.seed"], reason)
    return job
