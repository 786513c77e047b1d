"""The sheet Benefits: what the contract guarantees in each policy year."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from cirsim.cashflows.definitions import CashFlow
from cirsim.products.amounts import Amount
from cirsim.products.lapse_values import CASH_VALUE
from cirsim.working.cells.formula import Term, as_formula, total
from cirsim.working.cells.sheets import Cell, Grid, Heading, Look
from cirsim.working.projection.dues import Amounts
from cirsim.working.projection.items import Event, Item, items_of

_ABOUT = "What the contract asks and pays in each policy year. No chance or interest is applied."
_PAID, _PAYS = "The policyholder pays", "The contract pays"


class _Years:
    """The policy years from a cover's first step to its last."""

    def __init__(self, amounts: Amounts, premium: Cell) -> None:
        self._amounts, self._premium, self._steps = amounts, premium, amounts.cover.steps
        years = max(math.ceil(self._steps.end / 12), 1)
        self.numbers = range(min(self._steps.policy_years[0], years - 1), years)

    def rows_due(self, item: Item, year: int, ends_the_year: bool = False) -> list[int]:
        """Return the rows of a year in which an item is due.

        With `ends_the_year`, what is paid on an anniversary counts in the year before it.
        """
        months = self._steps.months
        is_in_year = (months - int(ends_the_year)) // 12 == year
        return np.flatnonzero(is_in_year & item.dates.are_in(months)).tolist()

    def amount_of(self, item: Item) -> Callable[[int], Term]:
        """Return a function that gives one payment of an item in a row, in money."""
        in_row = self._amounts.of(item)
        return lambda row: self._premium * in_row(row) if item.is_per_premium else in_row(row)

    def totals(self, item: Item, ends_the_year: bool = False) -> list[Term]:
        """Return what an item pays in each year. Equal instalments are written as one multiple."""
        amount = self.amount_of(item)
        totals: list[Term] = []
        for year in self.numbers:
            alike: dict[float, list[Term]] = defaultdict(list)
            for payment in map(amount, self.rows_due(item, year, ends_the_year)):
                alike[as_formula(payment).value].append(payment)
            totals.append(total(len(payments) * payments[0] for payments in alike.values()))
        return totals

    def at_either_end(self, item: Item, end: int) -> list[Term]:
        """Return what an item pays in each year's first row, if `end` is 0; or if −1, its last."""
        amount = self.amount_of(item)
        by_year = (self.rows_due(item, year) for year in self.numbers)
        return [amount(rows[end]) if rows else 0 for rows in by_year]

    def on_a_lapse(self, items: list[Item]) -> list[Term]:
        """Return what these items pay in all, on a lapse as each year ends."""
        paid = [(item.dates.are_in(self._steps.months), self.amount_of(item)) for item in items]
        last_rows = [self._steps.row_at(12 * (year + 1)) - 1 for year in self.numbers]
        return [total(amount(row) for is_due, amount in paid if is_due[row]) for row in last_rows]


def benefits_sheet(amounts: Amounts, premium: Cell) -> Grid:
    """Return the sheet of a cover that is charged this premium."""
    cover, years = amounts.cover, _Years(amounts, premium)
    items = items_of(cover, amounts.inputs)
    grid = Grid("Benefits", _ABOUT, len(years.numbers))
    grid.add_count(Heading("Time", "Policy year", look=Look.TIME), years.numbers[0] + 1, step=1)

    def add(group: str, title: str, when: str, terms: list[Term]) -> None:
        grid.add(Heading(group, title, when, Look.MONEY), terms)

    for item in items[CashFlow.PREMIUMS]:
        add(_PAID, "Premium", "in all, over the year", years.totals(item))
    for item in items[CashFlow.BENEFITS]:
        schedule = item.payment.schedule
        if item.event is Event.DEATH and schedule and schedule.changes_a_year > 1:
            add(_PAYS, item.name, "on a death as the year starts", years.at_either_end(item, 0))
            add(_PAYS, item.name, "on a death as it ends", years.at_either_end(item, -1))
        elif item.event is Event.DEATH:
            add(_PAYS, item.name, "on a death in the year", years.at_either_end(item, 0))
        elif item.payment.amount == Amount.ANNUITY:
            add(_PAYS, item.name, "in all, over the year", years.totals(item))
        else:
            add(_PAYS, item.name, "at the year's end", years.totals(item, ends_the_year=True))

    today, *_ = cover.living.states()
    cash_values = [
        item
        for item in items[CashFlow.SURRENDERS]
        if item.payment.schedule is CASH_VALUE or item.state == today
    ]
    add(_PAYS, "Cash value", "on a lapse at the year's end", years.on_a_lapse(cash_values))
    if not cash_values:
        grid.notes.append("No cash values or surrender value were given, so a lapse gets nothing.")
    else:
        grid.notes.append(
            f"The cash value is given that {today.status.words}. It is on top of any stage that is "
            "due that day. No policy lapses as its term ends, or once its annuity has started."
        )
    return grid
