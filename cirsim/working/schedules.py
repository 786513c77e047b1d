"""The sheet Schedules: the multiple of its amount that each benefit pays, by policy month."""

from collections.abc import Hashable

import numpy as np

from cirsim.cashflows.projector import Portfolio
from cirsim.products.payment import Payment
from cirsim.working.cells.sheets import TIME, Cell, Column, Grid, Heading, Look, Role
from cirsim.working.projection.cover import ViewedCover, longest_cover

_ABOUT = (
    "The multiple of its amount that each benefit pays. These follow from the contract. One that "
    "changes only yearly stands at the start of its policy year."
)


class ScheduleCells:
    """One column of the sheet. It has a figure only where something is paid."""

    def __init__(self, column: Column, shares: np.ndarray, step: int, is_yearly: bool) -> None:
        self._column, self._shares, self._step, self._is_yearly = column, shares, step, is_yearly

    def at(self, month: float, is_paid: bool) -> Cell:
        row = min(int(max(month, 0) // self._step), len(self._shares) - 1)
        year_start = row - row % (12 // self._step)
        if self._is_yearly and self._shares[year_start] == self._shares[row]:
            row = year_start
        if is_paid and self._column[row].is_empty:
            self._column.put(row, float(self._shares[row]), Role.INPUT)
        return self._column[row]


class Schedules:
    def __init__(self, portfolio: Portfolio) -> None:
        """It has a row for each step of the policy as it was issued."""
        self._step = step = 12 // int(portfolio.book.contracts.outline.steps_per_year[0])
        self._months = np.arange(0, longest_cover(portfolio) + 1, step)
        self.grid = Grid("Schedules", _ABOUT, self._months.size)
        self.grid.add_count(Heading(TIME, "Months since issue", look=Look.TIME), 0, step)
        self._columns: dict[Hashable, Column] = {}

    def of(self, cover: ViewedCover, payment: Payment, name: str) -> ScheduleCells:
        """Return the cells of a payment's schedule. Every view of that payment shares them."""
        schedule, shares = payment.schedule, cover.shares(payment, self._months)
        assert schedule
        key = (payment.trigger, payment.amount, payment.is_a_claim, shares.tobytes())
        if key not in self._columns:
            self._columns[key] = self.grid.add(Heading("Multiples", name))
        is_yearly = schedule.changes_a_year == 1 and not schedule.is_read_at_steps_end
        return ScheduleCells(self._columns[key], shares, self._step, bool(is_yearly))
