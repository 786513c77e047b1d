"""A policy's working, as Python's users have it: three tables, and a workbook."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cirsim.batch.job import Job
from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.dependence import Copula
from cirsim.errors import (
    MOVES_LITTLE,
    MOVES_SOME,
    VOIDS_IT,
    Caution,
    InputError,
    largest_first,
    warn,
)
from cirsim.files.atomic import naming, write_together
from cirsim.working import prose, summary
from cirsim.working.build import Papers
from cirsim.working.cells.xlsx import workbook_of
from cirsim.working.engine import engine_figures
from cirsim.working.projection.flows import Portion
from cirsim.working.request import Request
from cirsim.working.terminal import describe_working

_LARGEST_GAP = 1e-9  # from the engine, as a share of the policy's size or of its largest reserve
_DISAGREES = (
    "The working does not agree with cirsim's own reserves. That is a fault in cirsim: do not rely "
    "on either, and please report it."
)
_WITHOUT_OPTIONS = "The working leaves out this policy's options, which a run adds to its reserve."


class Working:
    """One policy's figures, each worked out from the last. `cirsim.explain` makes it.

    Attributes:
        years: A row for each year: `year`, `survival`, `discount_factor`, `benefits` (A), `annuity`
            (ä) and each method's reserve, given that the lives are as they are today.
        steps: A row for each step: its `time`, `discount_factor`, and what is expected in it.
        premiums: The figures of the sheet Premiums, as a Series by their cells' names.
    """

    def __init__(self, run: Job, policy_id: object, path: int | None) -> None:
        request = Request.of(run, policy_id, path)
        self._papers = papers = Papers(request)
        engine = engine_figures(request.job, request.discounts)
        papers.reserves.set_beside(engine.reserves)
        if engine.conditional_means:
            papers.reserves.add_conditional_means(engine.conditional_means)
            papers.reserves.grid.notes.insert(0, prose.WHY_CONDITIONAL_DIFFERS)

        cautions = largest_first(_cautions(papers))
        for caution in cautions:
            warn(*caution)
        every_warning = largest_first(run.earlier_warnings() + cautions)
        summary.complete(papers, [message for message, _ in every_warning])

        self.years = _years_table(papers)
        self.steps = _steps_table(papers)
        cells = papers.premiums.cells
        self.premiums = pd.Series(
            {name: cell.value for name, cell in cells.items() if not isinstance(cell.value, str)}
        )

    def __repr__(self) -> str:
        """Return what `cirsim explain` prints."""
        return describe_working(self._papers)

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write the workbook, in place of any file that is there."""
        file = Path(path)
        if file.suffix.lower() != ".xlsx":
            raise InputError(f"A workbook's name must end in .xlsx, and {file} does not.")
        if not file.absolute().parent.is_dir():
            raise InputError(f"There is no folder {file.parent}.")
        with naming(file):  # its sheets pass through temporary files
            content = workbook_of(self._papers.sheets, self._papers.size)
        write_together({file: content})


def _cautions(papers: Papers) -> list[Caution]:
    request = papers.request
    job, book = request.job, request.job.book
    found = job.cautions()
    if request.run.assumptions.experience_of(book.groups[book.contracts.group[0]]).uses_options:
        found.append(Caution(_WITHOUT_OPTIONS, MOVES_SOME))
    gaps = {method: column.values for method, column in papers.reserves.differences.items()}
    follows_the_reserve = any(line.item.state for line in papers.flows.gross_outgo.lines)
    has_copula = isinstance(job.assumptions.dependence, Copula)
    if (
        GROSS in gaps
        and follows_the_reserve
        and has_copula
        and not papers.reserves.years.has_one_state
    ):
        papers.reserves.grid.notes.append(prose.COPULA_DIFFERS)
        found.append(Caution(prose.COPULA_DIFFERS, MOVES_LITTLE))
        gaps[GROSS] = gaps[GROSS][:1]
    at_stake = max(papers.size, np.nanmax(np.abs(papers.reserves.benefits.values)))
    if any((np.abs(gap) > _LARGEST_GAP * at_stake).any() for gap in gaps.values()):
        found.append(Caution(_DISAGREES, VOIDS_IT))
    return found


def _years_table(papers: Papers) -> pd.DataFrame:
    reserves = papers.reserves
    columns = {
        "survival": reserves.survival,
        "discount_factor": reserves.discount,
        "benefits": reserves.benefits,
        "annuity": reserves.annuity,
        **{method: reserves.today(method) for method in papers.recipes},
    }
    years = reserves.values.years_of(reserves.years.today)
    return pd.DataFrame(
        {"year": years} | {name: one.values[years] for name, one in columns.items()}
    )


def _steps_table(papers: Papers) -> pd.DataFrame:
    flows = papers.flows

    def expected(portion: Portion) -> np.ndarray:
        return sum(
            (flows.expected(line).values for line in portion.in_order), np.zeros(flows.steps.size)
        )

    def valued(portion: Portion) -> np.ndarray:
        return flows.values(portion).values if portion.lines else np.zeros(flows.steps.size)

    premium = papers.held.net_premium.value
    return pd.DataFrame(
        {
            "time": flows.clock.time.values,
            "discount_factor": flows.dues.discount.values,
            "benefits": expected(flows.benefits) + premium * expected(flows.refunds),
            "annuity": expected(flows.premiums),
            "benefits_value": valued(flows.benefits) + premium * valued(flows.refunds),
            "annuity_value": valued(flows.premiums),
        }
    )


def as_record(working: Working) -> dict[str, Any]:
    """Return what `cirsim explain --json` prints. JSON has null in place of NaN."""

    def rows(table: pd.DataFrame) -> list[dict[str, Any]]:
        return table.astype(object).where(table.notna(), None).to_dict("records")

    premiums = working.premiums.to_dict()
    return {"premiums": premiums, "years": rows(working.years), "steps": rows(working.steps)}
