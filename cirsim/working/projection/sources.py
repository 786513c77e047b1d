"""What every sheet of one policy's cash flows draws on, and the amounts that come from it."""

from collections.abc import Callable
from typing import NamedTuple

from cirsim.products.events import EVERY_STEP
from cirsim.working.cells.formula import Term, as_formula
from cirsim.working.cells.sheets import Cell
from cirsim.working.inputs import Inputs
from cirsim.working.mortality import MortalityTables
from cirsim.working.projection.cover import ViewedCover
from cirsim.working.projection.items import Item
from cirsim.working.projection.statuses import State
from cirsim.working.schedules import Schedules


class Sources(NamedTuple):
    inputs: Inputs
    mortality: MortalityTables
    schedules: Schedules
    # What a cover's technical reserve holds beyond its guaranteed values, in a state and a month.
    excess: Callable[[ViewedCover, State, float], Cell]

    def amount_of(self, cover: ViewedCover, item: Item) -> Callable[[int], Term]:
        """Return a function that gives an item's amount in a row. It may be a year's total."""
        steps, inputs, payment = cover.steps, self.inputs, item.payment
        is_due = item.dates.are_in(steps.months)
        schedule = self.schedules.of(cover, payment, item.name) if payment.schedule else None

        def in_row(row: int) -> Term:
            month = steps.months[row]
            if item.state_of_reserve:
                amount: Term = self.excess(cover, item.state_of_reserve, month + steps.length)
            else:
                amount = inputs.amount(payment.amount)
            if payment.assumption:
                amount = inputs.assumed(payment.assumption, steps.policy_years[row]) * amount
            if schedule:
                amount = amount * schedule.at(month + item.schedule_lag, is_paid=is_due[row])
            return amount

        return in_row


def instalments(item: Item, amount: Term, count: int = 1) -> Term:
    """Return so many of an item's payments, given its amount."""
    frequency = 1 if item.payment.frequency == EVERY_STEP else int(item.payment.frequency)
    return amount if count == frequency else count * as_formula(amount) / frequency
