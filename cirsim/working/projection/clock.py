"""The columns that a sheet by step starts with, which say when each row is."""

from typing import NamedTuple

from cirsim.cashflows.projector import View
from cirsim.working.cells.formula import Term, greatest
from cirsim.working.cells.sheets import TIME, Column, Grid, Heading, Look
from cirsim.working.inputs import POLICY, Inputs
from cirsim.working.projection.cover import Steps, ViewedCover

_PART_MONTH = (
    "The days from the valuation date to the next monthly anniversary, as a share of that month. "
    "Deaths in those days have the first row of Lives and Cash flows to themselves. All else is "
    "valued as if that anniversary were today, so the first two rows both have t = 0"
)


class Clock(NamedTuple):
    grid: Grid
    month: Column  # since issue
    time: Column  # in years from today


def add_clock(grid: Grid, cover: ViewedCover, inputs: Inputs) -> Clock:
    steps, since = cover.steps, "today" if cover.view is View.TODAY else "issue"
    time = grid.add(Heading(TIME, f"Years from {since}", "t", Look.TIME))
    month = grid.add(Heading(TIME, "Months since issue", look=Look.TIME))
    for row in grid.rows:
        month[row] = _month(steps, inputs, month, row)
        months_on = month[row] - steps.today
        time[row] = (greatest(months_on, 0) if steps.part_month else months_on) / 12
    return Clock(grid, month, time)


def _month(steps: Steps, inputs: Inputs, month: Column, row: int) -> Term:
    if steps.part_month and row == 0:
        share, look = steps.part_month, Look.FACTOR
        return steps.today - inputs.figure(
            POLICY, "part_month", "Part month", share, look, _PART_MONTH
        )
    first_whole_step = 1 if steps.part_month else 0
    return steps.months[row] if row == first_whole_step else month[row - 1] + steps.length
