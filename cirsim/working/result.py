"""A policy's working, as Python's users have it: three tables, and a workbook."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cirsim.batch.job import Job
from cirsim.errors import InputError, largest_first, warn
from cirsim.files.atomic import naming, write_together
from cirsim.working.cautions import cautions_of
from cirsim.working.cells.xlsx import workbook_of
from cirsim.working.papers import Papers
from cirsim.working.projection.portions import Portion
from cirsim.working.request import Request
from cirsim.working.summary import add_summary, descriptions
from cirsim.working.terminal import describe_working


class Working:
    """One policy's figures, each worked out from the last. `cirsim.explain` makes it.

    Attributes:
        years: A row for each year: `year`, `survival`, `discount_factor`, `benefits` (A), `annuity`
            (ä) and each method's reserve, given that the lives are as they are today.
        steps: A row for each step: its `time`, `discount_factor`, and what is expected in it.
        premiums: The figures of the sheet Premiums, as a Series by their cells' names.
    """

    def __init__(self, run: Job, policy_id: object, path: int | None) -> None:
        self._papers = papers = Papers(Request.of(run, policy_id, path))
        cautions = largest_first(cautions_of(papers))
        for caution in cautions:
            warn(*caution)
        every_warning = largest_first(run.earlier_warnings() + cautions)
        self._described = descriptions(papers.request)
        add_summary(papers, self._described, [message for message, _ in every_warning])

        self.years, self.steps = _years_table(papers), _steps_table(papers)
        cells = papers.premiums.form.cells
        self.premiums = pd.Series(
            {name: cell.value for name, cell in cells.items() if not isinstance(cell.value, str)}
        )

    def __repr__(self) -> str:
        """Return what `cirsim explain` prints."""
        return describe_working(self._papers, self._described.values())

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


def _years_table(papers: Papers) -> pd.DataFrame:
    reserves, years = papers.reserves, papers.reserves.todays_years
    columns = {
        "survival": reserves.years.survival,
        "discount_factor": reserves.years.discount,
        "benefits": reserves.benefits,
        "annuity": reserves.annuity,
        **{method: reserves.today(method) for method in papers.recipes},
    }
    figures = {name: column.values[years] for name, column in columns.items()}
    return pd.DataFrame({"year": years} | figures)


def _steps_table(papers: Papers) -> pd.DataFrame:
    flows, premium = papers.flows, papers.premiums.used.net_premium.value
    nothing = np.zeros(flows.steps.size)

    def expected(portion: Portion) -> np.ndarray:
        return sum((flows.expected(line).values for line in portion.in_order), nothing)

    def valued(portion: Portion) -> np.ndarray:
        return flows.values(portion).values if portion.lines else nothing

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

    (premiums,) = rows(working.premiums.to_frame().T)
    return {"premiums": premiums, "years": rows(working.years), "steps": rows(working.steps)}
