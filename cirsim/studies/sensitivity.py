"""How premiums and reserves move when one assumption does, on the same random numbers.

Fixed premiums and allowances stay at their unshocked values: the policy has been sold.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cirsim.batch.engine import execute, pricing_of
from cirsim.batch.job import Job
from cirsim.batch.stages import Progress
from cirsim.errors import InputError, check_fraction, warn
from cirsim.output.result import Result
from cirsim.paths.source import RateModel, thread_count
from cirsim.rates.cir import CIR, SMALLEST_VOLATILITY, ConstantRate
from cirsim.settings.run_file import Number, Section

_KEYS = ["policy_id", "quantity", "method", "basis", "year"]
_PREMIUMS = ["single_premium", "net_premium", "gross_premium", "pathwise_mean"]


class Sizes(Section):
    shift: Number  # added to rates
    scale: Number  # a share of the rest


def sensitivities(job: Job, sizes: Sizes, threads: int | None, progress: Progress) -> pd.DataFrame:
    shift, scale = check_fraction("shift", sizes.shift), check_fraction("scale", sizes.scale)
    if min(shift, scale) <= 0 or shift > 0.1:
        raise InputError("shift must be above 0 and at most 10%, and scale above 0.")
    job = replace(job, pathwise=False)
    if isinstance(job.rates, CIR) and job.rates.posterior:
        warn("Sensitivities shock the estimates themselves, so parameter_uncertainty is left out.")
        job = replace(job, rates=replace(job.rates, posterior=None))
    models = [shocked.rates for _, _, jobs in _shocks(job, shift, scale) for shocked in jobs]
    random = [m for m in models if isinstance(m, CIR) and m.volatility >= SMALLEST_VOLATILITY]
    job = replace(job, alike=tuple(random))
    unshocked = execute(job, threads=threads)
    paths = max(unshocked.info["paths"], 2)  # as a tolerance settled it
    job = replace(job, simulation=replace(job.simulation, paths=paths, tolerance=None))
    held, base = pricing_of(job, thread_count(threads)), _quantities(unshocked)

    tables, shocks = [], list(_shocks(job, shift, scale))
    for name, settings, jobs in shocks:
        down, up = (_quantities(execute(j, threads=threads, held=held)).base for j in jobs)
        table = base.assign(
            down=down, up=up, change_down=down - base.base, change_up=up - base.base
        )
        # A value near zero, such as a new policy's reserve, has no meaningful duration.
        sizeable = table.base.where(
            (name == "parallel") & (table.base.abs() > 0.05 * (up - down).abs())
        )
        table["duration"] = (down - up) / (2 * shift * sizeable)
        table["convexity"] = (down + up - 2 * base.base) / (shift**2 * sizeable)
        tables.append(table.assign(shock=name, setting_down=settings[0], setting_up=settings[1]))
        progress(len(tables) / len(shocks))
    leading = ["shock", "setting_down", "setting_up"]
    return pd.concat(tables, ignore_index=True)[leading + list(tables[0].columns.drop(leading))]


def _shocks(job: Job, shift: float, scale: float) -> Iterator[tuple[str, list[float], list[Job]]]:
    rates, factors = job.rates, [1 - scale, 1 + scale]
    if isinstance(rates, CIR):
        for name in ("initial", "level", "speed", "volatility"):
            now = getattr(rates, name)
            is_rate = name in ("initial", "level")
            settings: list[Any] = (
                [max(now - shift, 0), now + shift] if is_rate else [now * f for f in factors]
            )
            yield (
                name,
                settings,
                [replace(job, rates=replace(rates, **{name: s})) for s in settings],
            )
    yield (
        "parallel",
        [-shift, shift],
        [replace(job, rates=_shifted(rates, s)) for s in (-shift, shift)],
    )
    yield (
        "mortality",
        factors,
        [replace(job, book=job.book.with_mortality_times(f)) for f in factors],
    )


def _shifted(rates: RateModel, shift: float) -> RateModel:
    if isinstance(rates, ConstantRate):
        return ConstantRate(rates.rate + shift)
    if isinstance(rates, CIR):
        return replace(rates, spread=rates.spread + shift)
    return replace(rates, log_discount=rates.log_discount - shift * rates.times[:, None])


def _quantities(result: Result) -> pd.DataFrame:
    premiums = result.premiums.melt("policy_id", _PREMIUMS, "quantity", "mean").dropna()
    parts = [
        premiums,
        result.reserves.assign(quantity="reserve"),
        result.totals.assign(quantity="total"),
    ]
    table = pd.concat([part for part in parts if len(part)], ignore_index=True)
    return table[_KEYS].assign(year=table.year.astype("Int64"), base=np.asarray(table["mean"]))
