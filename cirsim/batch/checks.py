"""How a run checks itself: its simulated bond prices and total reserves against their closed forms.

A figure agrees if its gap is within Student's t times its standard error, plus a small share of the
amounts at stake. That share allows for the scheme's own error, and for rare paths that a short run
has not met, which are missing from its standard error too.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from cirsim.batch.task import BELOW_ZERO, BONDS, BOOK_PROFITS, TOTALS
from cirsim.cashflows.assumptions import GROSS, leading
from cirsim.errors import VOIDS_IT, caution
from cirsim.output.summary import Figures
from cirsim.paths.source import PathSource
from cirsim.valuation.on_paths.checks import BondValuer
from cirsim.valuation.on_paths.layout import Layout, labels
from cirsim.valuation.on_paths.valuers import TotalValuer

_FALSE_ALARMS = 1e-5  # for each figure
_SCHEME_ERROR = 2e-6  # relative; only Sobol sampling is precise enough to see it
_ADVICE = "Use more paths; if it persists, do not rely on this run."


class _Comparison(NamedTuple):
    figures: Figures
    gaps: np.ndarray  # by column, as a share of the gap that is allowed

    @classmethod
    def of(cls, figures: Figures, at_stake: Any, source: PathSource) -> Self:
        from scipy import special

        independent = source.size
        if source.groups > 1:
            independent = min(source.groups, math.ceil(source.size / source.lanes))
        t = -special.stdtrit(independent - 1, _FALSE_ALARMS / 2)
        share = _SCHEME_ERROR - math.log(_FALSE_ALARMS) / source.size
        allowed = t * figures.statistic("std_error") + at_stake * share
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


def of_paths(
    source: PathSource, figures: dict[str, Figures], totals: TotalValuer, bonds: BondValuer | None
) -> dict[str, Any]:
    """Return what run.json says of the paths, from the first stage's figures."""
    found: dict[str, Any] = {"self_check": [], "totals_check": None}
    if bonds:
        prices = _Comparison.of(figures[BONDS], figures[BONDS].exact, source)
        found["self_check"] = [
            {"years": years} | prices.entry(column) for column, years in enumerate(bonds.maturities)
        ]
        found["totals_check"] = _worst_total(source, figures[TOTALS], totals)
    if BELOW_ZERO in figures:
        (found["share_below_zero"],) = figures[BELOW_ZERO].statistic("mean")
    if source.size > 1:
        found |= _histograms(figures, totals.layout)
    return found


def charted_totals(layout: Layout) -> dict[str, int]:
    """Return the columns of today's total reserve that get a histogram, by their names."""
    if layout.has_options:
        with_options = layout.reserve(GROSS, "realized")
        return {"without": layout.without_options.item(), "with": with_options.item()}
    if "realized" in layout.bases:
        return {"reserve_histogram": layout.reserve(leading(layout.methods), "realized").item()}
    return {}


def _histograms(figures: dict[str, Figures], layout: Layout) -> dict[str, Any]:
    of_totals = dict(zip(charted_totals(layout), figures[TOTALS].histograms.tolist(), strict=True))
    found = {"options_histograms": of_totals} if layout.has_options else of_totals
    if BOOK_PROFITS in figures:
        (found["npv_histogram"],) = figures[BOOK_PROFITS].histograms.tolist()
    return found


def _worst_total(
    source: PathSource, figures: Figures, totals: TotalValuer
) -> dict[str, Any] | None:
    """Return the total reserve that is furthest from its closed form, if any has one."""
    layout = totals.layout
    reserves = labels(layout.methods, layout.bases, int(layout.years[0]))
    known = np.flatnonzero(~np.isnan(figures.exact[: len(reserves)]))
    if not known.size:
        return None
    comparison = _Comparison.of(figures, totals.at_stake, source)
    worst = known[comparison.gaps[known].argmax()]
    return reserves[worst]._asdict() | comparison.entry(worst) | {"figures": known.size}


def failures(found: dict[str, Any]) -> list[str]:
    """Return a warning for each check that did not agree."""
    named = {f"{check['years']}-year bond price": check for check in found["self_check"]}
    if worst := found["totals_check"]:
        named[f"total {worst['method']} reserve at year {worst['year']}"] = worst
    return [
        caution(
            f"Self-check: the simulated {name}, {check['simulated']:,.6g}, parts from its closed "
            f"form, {check['closed_form']:,.6g}. {_ADVICE}",
            VOIDS_IT,
        )
        for name, check in named.items()
        if not check["agrees"]
    ]
