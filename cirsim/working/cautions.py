"""What the reader of a working should know, and whether it agrees with the engine."""

from collections.abc import Iterator

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.dependence import Copula
from cirsim.errors import MOVES_LITTLE, MOVES_SOME, VOIDS_IT, Caution
from cirsim.report.wording import METHOD_NAMES
from cirsim.working.papers import Papers

_LARGEST_GAP = 1e-9  # from the engine, as a share of the policy's size or of its largest benefits
_DISAGREES = (
    "The working does not agree with cirsim's own reserves. That is a fault in cirsim: do not rely "
    "on either, and please report it."
)
_WITHOUT_OPTIONS = "The working leaves out this policy's options, which a run adds to its reserve."
_NOT_CONDITIONAL = (
    "A working cannot follow the conditional basis along a path. This one is on the pathwise "
    "basis, so it does not give the run's figures for that path."
)
_COPULA_DIFFERS = (
    "Under a copula, cirsim works out a survivor's surrender value afresh for each year's reserve, "
    "and this working keeps today's. So its gross premium reserves after year 0 differ a little."
)


def cautions_of(papers: Papers) -> Iterator[Caution]:
    request = papers.request
    yield from request.one_policy.cautions()
    if request.has_options:
        yield Caution(_WITHOUT_OPTIONS, MOVES_SOME)
    if request.path is not None and request.whole_run.assumptions.bases == ("conditional",):
        yield Caution(_NOT_CONDITIONAL)
    for method in papers.recipes:
        years = _years_in_force(papers, method)
        if len(years) < len(papers.reserves.todays_years):
            said = (
                f"Every policy has lapsed by year {len(years)}, so the working has no "
                f"{METHOD_NAMES[method].lower()} reserve from then on."
            )
            yield Caution(said, MOVES_LITTLE)
        if method == GROSS and _has_moving_surrender_values(papers):
            yield Caution(_COPULA_DIFFERS, MOVES_LITTLE)
            years = years[:1]
        if not _agrees(papers, method, years):
            yield Caution(_DISAGREES, VOIDS_IT)


def _years_in_force(papers: Papers, method: str) -> list[int]:
    """Return the years that a policy in today's state has some chance of reaching unlapsed."""
    reserves = papers.reserves
    factor = reserves.years.factor(papers.recipes[method].with_lapses)
    return [year for year in reserves.todays_years if factor.values[year] > 0]


def _has_moving_surrender_values(papers: Papers) -> bool:
    has_copula = isinstance(papers.request.one_policy.assumptions.dependence, Copula)
    follows_the_reserve = any(line.item.state_of_reserve for line in papers.flows.gross_outgo.lines)
    return has_copula and follows_the_reserve and not papers.reserves.years.has_one_state


def _agrees(papers: Papers, method: str, years: list[int]) -> bool:
    """Return whether the working has the engine's figure in each of these years that it has one."""
    reserves = papers.reserves
    worked, engines = (
        reserves.today(method).values[years],
        reserves.engine_reserves[method].values[years],
    )
    allowed = _LARGEST_GAP * max(papers.size, np.nanmax(np.abs(reserves.benefits.values)))
    return bool((np.isnan(engines) | (np.abs(worked - engines) <= allowed)).all())
