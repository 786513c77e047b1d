"""How premiums and reserves move when one assumption does, on the same random numbers.

Fixed premiums and allowances stay at their unshocked values: the policy has been sold.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from cirsim.batch.engine import execute
from cirsim.batch.job import Job
from cirsim.batch.premium_runs import with_enough_paths
from cirsim.batch.stages import Progress
from cirsim.batch.workers import start_workers
from cirsim.errors import MOVES_NOTHING, CirsimWarning, InputError, check_fraction, warn
from cirsim.output.columns import BEST_ESTIMATE, BOOKED, FLOOR_TOP_UP, MARGIN
from cirsim.output.inputs import is_random
from cirsim.output.result import Result, has_table
from cirsim.valuation.shocks import LARGEST_SHIFT, SHOCKS

PARALLEL = "parallel"  # what the shock of all rates is called, beside those of a model's parameters

_KEYS = ["policy_id", "quantity", "method", "basis", "year"]
_PREMIUMS = ["single_premium", "net_premium", "gross_premium"]
_OF_A_QUANTITY = ["value", "expected"]  # its other columns say which it is
_COLUMNS = [
    *("shock", "setting_down", "setting_up", *_KEYS, "base", "down", "up", "change_down"),
    *("change_up", "duration", "convexity", "expected", "expected_down", "expected_up"),
]


def sensitivities(job: Job, shift: float, scale: float, progress: Progress) -> pd.DataFrame:
    """Return sensitivity.parquet. `shift` is added to rates, and `scale` is a share of the rest."""
    shift, scale = check_fraction("shift", shift), check_fraction("scale", scale)
    if min(shift, scale) <= 0 or shift > LARGEST_SHIFT:
        raise InputError(
            f"shift must be above 0 and at most {LARGEST_SHIFT:.0%}, and scale above 0."
        )
    job.book.labels.refuse_clashes([*_COLUMNS, *_OF_A_QUANTITY], "a sensitivity's table")
    if (exact := job.rates.at_estimates()) is not job.rates:
        warn("Sensitivities shock the estimates themselves, so parameter_uncertainty is left out.")
    job = replace(job, pathwise=False, rates=exact)
    if (profit := job.assumptions.profit) and profit.target_margin is not None:
        warn("Sensitivities keep each premium, so target_margin is left out.", MOVES_NOTHING)
        without_target = replace(profit, target_margin=None)
        job = replace(job, assumptions=replace(job.assumptions, profit=without_target))
    models = [shocked.rates for _, _, jobs in _shocks(job, shift, scale) for shocked in jobs]
    with start_workers(job.thread_count) as workers:
        job = with_enough_paths(replace(job, alike=tuple(models)), workers)
    job = replace(
        job, simulation=replace(job.simulation, paths=job.simulation.size, tolerance=None)
    )
    shocks = list(_shocks(replace(job, unshocked=job.pricing), shift, scale))
    runs, runs_done = 1 + 2 * len(shocks), 0  # the base, and each shock down and up

    def valued(case: Job) -> pd.DataFrame:
        nonlocal runs_done
        result = execute(case, progress=lambda share: progress((runs_done + share) / runs))
        runs_done += 1
        table = _quantities(result, case.source.has_bond_prices)
        if case.has_breakdown:
            return pd.concat([table, _of_breakdown(result, case)], ignore_index=True)
        return table

    base, tables = valued(job), []
    for name, (setting_down, setting_up), (job_down, job_up) in shocks:
        # A shocked run would repeat the warnings, with figures that are not the user's.
        with warnings.catch_warnings(action="ignore", category=CirsimWarning):
            down, up = valued(job_down), valued(job_up)
        table = _changes(base, _matched(base, down), _matched(base, up), shift, name == PARALLEL)
        tables.append(table.assign(shock=name, setting_down=setting_down, setting_up=setting_up))
    return pd.concat(tables, ignore_index=True)[[*_COLUMNS, *job.book.labels.names]]


def _changes(
    base: pd.DataFrame, down: pd.DataFrame, up: pd.DataFrame, shift: float, is_parallel: bool
) -> pd.DataFrame:
    """Return one shock's rows, from three tables of the same quantities."""
    # A value near zero, such as a new policy's reserve, has no meaningful duration.
    is_sizeable = base.value.abs() > 0.05 * (up.value - down.value).abs()
    divisor = base.value.where(is_sizeable & is_parallel)
    return base.drop(columns=_OF_A_QUANTITY).assign(
        base=base.value,
        down=down.value,
        up=up.value,
        change_down=down.value - base.value,
        change_up=up.value - base.value,
        duration=(down.value - up.value) / (2 * shift * divisor),
        convexity=(down.value + up.value - 2 * base.value) / (shift**2 * divisor),
        expected=base.expected,
        expected_down=down.expected,
        expected_up=up.expected,
    )


def _shocks(job: Job, shift: float, scale: float) -> Iterator[tuple[str, list[float], list[Job]]]:
    """Yield each shock's name, with its settings and its jobs: first down, and then up."""
    rates: Any = job.rates
    for name, settings in rates.shocks(shift, scale).items():
        yield name, settings, [replace(job, rates=replace(rates, **{name: s})) for s in settings]
    for name, shock in SHOCKS.items():
        if not shock.is_assumed(job.outlook):
            continue
        sizes = [-scale, scale] if shock.is_a_share else [-shift, shift]
        settings = [1 + size for size in sizes] if shock.is_a_share else sizes
        jobs = [job.expecting(job.outlook.shocked({name: size})) for size in sizes]
        yield PARALLEL if name == "rates" else name, settings, jobs


def _matched(base: pd.DataFrame, shocked: pd.DataFrame) -> pd.DataFrame:
    """Return the shocked run's row for each of `base`, with NaN if it has none."""
    which = base.drop(columns=_OF_A_QUANTITY)
    return which.merge(shocked, "left", on=list(which), validate="one_to_one")


def _quantities(result: Result, has_bond_prices: bool) -> pd.DataFrame:
    """Return each quantity's `value`, and as `expected` its exact value, where that is known."""
    has_pathwise = result.info["inputs"]["output"]["per_policy"]
    names = [*_PREMIUMS, "pathwise_mean"] if has_pathwise else _PREMIUMS
    premiums = result.premiums.melt("policy_id", names, "quantity", "mean")
    parts = [
        premiums,
        result.reserves.assign(quantity="reserve"),
        result.totals.assign(quantity="total"),
    ]
    if has_table(result, "options"):
        parts.append(
            result.options.assign(
                quantity="option_" + result.options.option, mean=result.options.value
            )
        )
    if has_table(result, "profit_summary"):
        npv = result.profit_summary
        parts.append(npv[["policy_id"]].assign(quantity="npv", mean=npv.npv_mean))
    table = pd.concat([part for part in parts if len(part)], ignore_index=True)
    is_exact = table.quantity.isin(_PREMIUMS if has_bond_prices else [])
    is_exact |= not is_random(result.info)
    return table[_KEYS].assign(
        year=table.year.astype("Int64"),
        value=table["mean"],
        expected=table.expected.mask(is_exact, table["mean"]),
    )


def _of_breakdown(result: Result, job: Job) -> pd.DataFrame:
    """Return the breakdown's reserves as `_quantities` does its own. Each column is a quantity."""
    rows, labels = result.breakdown, job.book.labels.as_frame()
    names = [BEST_ESTIMATE, *job.assumptions.methods, MARGIN, FLOOR_TOP_UP, BOOKED]
    table = pd.concat(
        [labels.assign(quantity=name, value=rows[name]) for name in names if name in rows]
    )
    is_exact = job.source.has_bond_prices or not is_random(result.info)
    return table.assign(year=0, expected=table.value if is_exact else math.nan)
