"""The columns that a sheet by step starts with, which say when each row is."""

from typing import NamedTuple

from cirsim.working.cells.formula import Term, greatest
from cirsim.working.cells.sheets import Column, Grid, Heading, Look
from cirsim.working.inputs import POLICY, Inputs
from cirsim.working.projection.cover import Steps

TIME = "Time"


class Clock(NamedTuple):
    month: Column  # since issue
    time: Column  # in years from today


def add_clock(grid: Grid, steps: Steps, inputs: Inputs, since: str) -> Clock:
    """Add those columns to a sheet. `since` is what its time is counted from, in words."""
    time = grid.add(Heading(TIME, f"Years from {since}", "t", Look.TIME))
    month = grid.add(Heading(TIME, "Months since issue", look=Look.TIME))
    for row in grid.rows:
        month[row] = _month(steps, inputs, month, row)
        months_on = month[row] - steps.today
        time[row] = (greatest(months_on, 0) if steps.part_month else months_on) / 12
    return Clock(month, time)


def _month(steps: Steps, inputs: Inputs, month: Column, row: int) -> Term:
    if steps.part_month and row == 0:
        note = (
            "The share of a month from the valuation date to the next monthly anniversary. Its "
            "claims are in the first row, and all else is valued as if that anniversary were today"
        )
        label, share = "Part month", steps.part_month
        return steps.today - inputs.figure(POLICY, "part_month", label, share, Look.FACTOR, note)
    first_whole_step = 1 if steps.part_month else 0
    return steps.months[row] if row == first_whole_step else month[row - 1] + steps.length
