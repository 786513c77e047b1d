"""How a run checks itself: its simulated bond prices and total reserves against their closed forms.

A figure agrees if its gap is within Student's t times its standard error, plus a small share of the
amounts at stake. That share allows for the scheme's own error, and for rare paths that a short run
has not met, which are missing from its standard error too.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa

from cirsim.batch.job import Job
from cirsim.batch.results.part import ByValuer, Findings, Part
from cirsim.batch.results.rows import write_whole
from cirsim.batch.task import Stage
from cirsim.batch.workers import Workers
from cirsim.common.arrays import Floats
from cirsim.common.quantiles import QUANTILES
from cirsim.errors import VOIDS_IT, Caution
from cirsim.output.memory import Store
from cirsim.output.summary import Figures
from cirsim.paths.source import PathSource
from cirsim.valuation.on_paths.checks import BelowZeroValuer, BondValuer
from cirsim.valuation.on_paths.layout import labels
from cirsim.valuation.on_paths.valuers import TotalValuer
from cirsim.valuation.today.book_flows import BookFlows

_FALSE_ALARMS = 1e-5  # for each figure
_SCHEME_ERROR = 2e-6  # relative; only Sobol sampling is precise enough to see it
_MOST_UNMET = 0.5  # of a mean. A run that misses more than this cannot be relied on in any case
_BONDS, _BELOW_ZERO = "bonds", "below_zero"  # the names of its valuers
_ADVICE = "Use more paths; if it persists, do not rely on this run."


class _Comparison(NamedTuple):
    figures: Figures
    gaps: np.ndarray  # by column, as a share of the gap that is allowed

    @classmethod
    def of(
        cls, figures: Figures, at_stake: Floats, source: PathSource, log_spread: Floats = 0
    ) -> Self:
        """`log_spread` is the standard deviation of each figure's log, if it is near lognormal."""
        allowed = _allowed_gap(figures.statistic("std_error"), at_stake, source, log_spread)
        gaps = np.abs(figures.statistic("mean") - figures.exact)
        return cls(figures, np.nan_to_num(gaps / np.where(allowed > 0, allowed, np.inf)))

    def entry(self, column: int) -> dict[str, Any]:
        error = self.figures.statistic("std_error")[column]
        return {
            "closed_form": self.figures.exact[column],
            "simulated": self.figures.statistic("mean")[column],
            "std_error": None if math.isnan(error) else error,
            "agrees": self.gaps[column] <= 1,
        }


def _allowed_gap(
    std_error: Floats, at_stake: Floats, source: PathSource, log_spread: Floats = 0
) -> np.ndarray:
    from scipy import special

    independent = source.size
    if source.groups > 1:
        independent = min(source.groups, math.ceil(source.size / source.lanes))
    t = -special.stdtrit(independent - 1, _FALSE_ALARMS / 2)
    unmet_paths = -math.log(_FALSE_ALARMS) / source.size
    # The highest paths of a lognormal figure hold more than their share of its mean.
    of_mean = special.ndtr(special.ndtri(min(unmet_paths, 1)) + log_spread)
    share = _SCHEME_ERROR + np.maximum(unmet_paths, np.minimum(of_mean, _MOST_UNMET))
    return np.asarray(t * std_error + at_stake * share)


class PathChecks(Part):
    """What a run says of the paths themselves."""

    def __init__(self, job: Job, flows: BookFlows) -> None:
        super().__init__(job, flows)
        self._years = max(int(job.portfolio.horizons.years_left.max()), 1)
        self._bonds = BondValuer(self._years)

    def add_book(self, stage: Stage) -> None:
        if _can_be_checked(self._job.source):
            stage.valuers[_BONDS] = self._bonds
        if self._job.source.can_be_negative:
            stage.valuers[_BELOW_ZERO] = BelowZeroValuer(self._years)

    def finish(self, store: Store, workers: Workers, of_book: ByValuer, found: Findings) -> None:
        source = self._job.source
        write_whole(store, "rate_fan", _rate_fan_table(source, self._years))
        checks = found.entries["self_check"] = []
        if _BONDS in of_book:
            factors = of_book[_BONDS]
            prices = _Comparison.of(factors, factors.exact, source, _log_spread(factors))
            for column, years in enumerate(self._bonds.maturities):
                checks.append({"years": years} | prices.entry(column))
        if _BELOW_ZERO in of_book:
            (found.entries["share_below_zero"],) = of_book[_BELOW_ZERO].statistic("mean")


def _log_spread(figures: Figures) -> np.ndarray:
    """Return the standard deviation of the log of positive figures, from their upper halves."""
    from scipy import special

    high, median = (np.maximum(figures.statistic(name), 1e-300) for name in ("q95", "q50"))
    return (np.log(high) - np.log(median)) / special.ndtri(QUANTILES["q95"])


def _can_be_checked(source: PathSource) -> bool:
    return source.is_simulated and source.has_bond_prices


def worst_total(source: PathSource, figures: Figures, totals: TotalValuer) -> dict[str, Any] | None:
    """Return the total reserve that is furthest from its closed form, if any has one."""
    layout = totals.layout
    reserves = labels(layout.methods, layout.bases, int(layout.years[0]))
    known = np.flatnonzero(~np.isnan(figures.exact[: len(reserves)]))
    if not (known.size and _can_be_checked(source)):
        return None
    comparison = _Comparison.of(figures, totals.at_stake, source)
    worst = known[comparison.gaps[known].argmax()]
    return reserves[worst]._asdict() | comparison.entry(worst) | {"figures": known.size}


def check_of_mean_loss(
    mean: float, std_error: float, at_stake: float, source: PathSource
) -> dict[str, Any]:
    """Set the mean of a year's loss from rates against its exact value, which is 0."""
    allowed = _allowed_gap(std_error, at_stake, source)  # NaN for one block of Sobol paths
    agrees = bool(np.isnan(allowed) or abs(mean) <= allowed)
    return {"closed_form": 0.0, "simulated": mean, "std_error": std_error, "agrees": agrees}


def failures(found: dict[str, Any]) -> list[Caution]:
    """Return a warning for each check that did not agree."""
    named = {f"{check['years']}-year bond price": check for check in found["self_check"]}
    if worst := found["totals_check"]:
        named[f"total {worst['method']} reserve at year {worst['year']}"] = worst
    if of_a_year := found.get("risk", {}).get("self_check"):
        named["mean of a year's loss from rates"] = of_a_year
    return [
        Caution(
            f"Self-check: the simulated {name}, {check['simulated']:,.6g}, parts from its closed "
            f"form, {check['closed_form']:,.6g}. {_ADVICE}",
            VOIDS_IT,
        )
        for name, check in named.items()
        if not check["agrees"]
    ]


def _rate_fan_table(source: PathSource, years: int) -> pa.Table:
    quantiles = source.rate_quantiles(years, list(QUANTILES.values()))
    return pa.table(
        {"year": np.arange(quantiles.shape[1]), **dict(zip(QUANTILES, quantiles, strict=True))}
    )
