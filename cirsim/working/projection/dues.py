"""What each item pays in a step if its event happens, and the discount from the day it is paid."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from cirsim.products.amounts import Amount
from cirsim.products.events import EVERY_STEP
from cirsim.working.cells.formula import (
    Formula,
    Term,
    all_of,
    as_formula,
    if_else,
    remainder,
    weighted_total,
)
from cirsim.working.cells.sheets import Cell, Column, Grid, Heading, Look
from cirsim.working.inputs import Inputs
from cirsim.working.interest import Interest
from cirsim.working.once import once
from cirsim.working.projection.clock import Clock
from cirsim.working.projection.cover import ViewedCover
from cirsim.working.projection.items import Event, Item
from cirsim.working.projection.statuses import State

DUE, DISCOUNT = "Paid if it happens", "Discount"

# What the technical reserve holds beyond a lapse's guaranteed values: for a cover in a state, and
# in a policy month.
Excess = Callable[[ViewedCover, State, float], Cell]
Weights = tuple[tuple[int, int], ...]  # the rows on whose days a claim is paid, each with a weight

_WHEN = {
    Event.AT_START: "at the step's start",
    Event.AT_END: "at the step's end",
    Event.DEATH: "on a death in the step",
    Event.LAPSE: "on a lapse at the step's end",
}
_CLAIMS_ARE_PAID = {
    "end_of_year": "at the end of its policy year",
    "end_of_month": "at the end of its month",
    "immediate": "at the moment of death",
}
_SIMPSON, _TRAPEZIUM = "Simpson's rule, over pairs of months", "The mean of the month's two ends"


class Amounts(NamedTuple):
    """The amounts of one cover's items."""

    cover: ViewedCover
    inputs: Inputs
    excess: Excess

    def of(self, item: Item) -> Callable[[int], Term]:
        """Return a function that gives one payment of an item in a row, before any inflation."""
        steps, inputs, payment = self.cover.steps, self.inputs, item.payment
        is_due = item.dates.are_in(steps.months)
        schedule = None
        if payment.schedule:
            shares = self.cover.shares(payment, inputs.schedule_months)
            schedule = inputs.schedule(item.name, payment, shares)

        def in_row(row: int) -> Term:
            month = steps.months[row]
            if item.state:
                amount: Term = self.excess(self.cover, item.state, month + steps.length)
            else:
                amount = inputs.amount(payment.amount)
            if payment.assumption:
                amount = inputs.assumed(payment.assumption, steps.policy_years[row]) * amount
            if schedule:
                amount = amount * schedule.at(month + item.schedule_lag, is_paid=is_due[row])
            if payment.frequency == EVERY_STEP:
                return amount
            return as_formula(amount) / int(payment.frequency)

        return in_row


class Dues:
    """Each of its columns is added to the sheet when it is first asked for."""

    def __init__(
        self,
        grid: Grid,
        clock: Clock,
        amounts: Amounts,
        interest: Interest,
        reserve_every: int = 12,
    ) -> None:
        """Reserves are taken so many months apart. No rule for claims runs across one of them."""
        self._grid, self._clock, self._amounts, self._interest = grid, clock, amounts, interest
        self._cover, self._steps = amounts.cover, amounts.cover.steps
        self._reserve_every = reserve_every

    @once
    def due(self, item: Item) -> Column:
        """Return what an item pays in each step, if its event happens then."""
        amount, is_due = self._amounts.of(item), self._conditions(item)
        growth = self._growth_of(item)
        heading = Heading(DUE, item.name, _WHEN[item.event], look_of(item))
        return self._grid.add(
            heading, (is_due(row, amount(row) * growth[row]) for row in self._grid.rows)
        )

    def _conditions(self, item: Item) -> Callable[[int, Term], Term]:
        """Return a function that makes an amount 0, unless the item is due in that row."""
        dates, months, month = item.dates, self._steps.months, self._clock.month
        due_months = months[dates.are_in(months)]
        tests: list[Callable[[Cell], Formula]] = []
        if due_months.size == 1 and item.event is Event.AT_START:
            tests.append(lambda cell: cell.equals(due_months[0]))
        else:
            if months[0] < dates.first:
                tests.append(lambda cell: cell >= dates.first)
            if months[-1] >= dates.stop:
                tests.append(lambda cell: cell < dates.stop)
            if (period := dates.period) and period > self._steps.length:
                tests.append(lambda cell: remainder(cell, period).equals(dates.offset))

        def if_due(row: int, amount: Term) -> Term:
            if not tests:
                return amount
            return if_else(all_of(*(test(month[row]) for test in tests)), amount, 0)

        return if_due

    @cached_property
    def discount(self) -> Column:
        """The discount factor at each step's start."""
        time = self._clock.time
        heading = Heading(DISCOUNT, "At the step's start", self._interest.symbol)
        return self._grid.add(heading, (self._interest.discount(time[r]) for r in self._grid.rows))

    @cached_property
    def discount_at_end(self) -> Column:
        heading = Heading(DISCOUNT, "At the step's end", "The next row's")
        return self._grid.add(heading, map(self.discount.after, self._grid.rows))

    @once
    def discount_of(self, item: Item) -> Column:
        """Return the discount factor from the day on which what arises in each step is paid."""
        start = self.discount
        if item.event is Event.AT_START:
            return start
        if item.event is not Event.DEATH:
            return self.discount_at_end
        by_row = tuple(self._claim_weights(item, row) for row in self._grid.rows)
        if all(weights == self._at_end(row) for row, weights in enumerate(by_row)):
            return self.discount_at_end
        return self._discount_of_claims(by_row)

    @once
    def _discount_of_claims(self, by_row: tuple[Weights, ...]) -> Column:
        timing, at_start, rule = self._cover.death_timing, self.discount, ""
        if timing == "immediate":
            rule = _SIMPSON if max(map(len, by_row)) == 3 else _TRAPEZIUM
        heading = Heading(DISCOUNT, f"Of a claim, {_CLAIMS_ARE_PAID[timing]}", rule)
        return self._grid.add(heading, (_mean(at_start.__getitem__, one) for one in by_row))

    def _at_end(self, row: int) -> Weights:
        return ((min(row + 1, self._steps.size - 1), 1),)

    def _claim_weights(self, item: Item, row: int) -> Weights:
        """Return when the claim for a death in this row's step is paid."""
        steps, timing = self._steps, self._cover.death_timing
        month, stop = steps.months[row], item.dates.stop
        if not 0 <= month < stop:
            return self._at_end(row)
        if timing == "end_of_year":
            anniversary = 12 * (month // 12 + 1)
            return ((steps.row_at(min(anniversary, stop)), 1),)
        if timing == "end_of_month" or month < steps.today:  # the part month ends today
            return self._at_end(row)

        pair_start = month - month % 2
        has_a_reserve_inside = (pair_start + 1 - steps.today) % self._reserve_every == 0
        schedule = item.payment.schedule
        changes_within_a_year = schedule is not None and schedule.changes_a_year > 1
        if has_a_reserve_inside or changes_within_a_year or pair_start + 2 > stop:
            return ((row, 1), (row + 1, 1))
        if month == pair_start:
            return ((row, 3), (row + 1, 4), (row + 2, -1))
        return ((row + 1, 3), (row, 4), (row - 1, -1))

    def _growth_of(self, item: Item) -> list[Term]:
        """Return by row what inflation has made of 1, on the day that the item is paid."""
        inputs, rows = self._amounts.inputs, self._grid.rows
        if item.payment.amount != Amount.INFLATED_ONE or not inputs.assumes("inflation"):
            return [1] * len(rows)
        if item.event is Event.AT_START:
            return [self._growth[row] for row in rows]
        assert item.event is Event.DEATH

        def of_a_claim(row: int) -> Term:
            weights = self._claim_weights(item, row)
            if len(weights) == 1:
                return _mean(self._growth.__getitem__, weights)
            grown_and_discounted = _mean(
                lambda day: self._growth[day] * self.discount[day], weights
            )
            return grown_and_discounted / claim_discount[row]

        claim_discount = self.discount_of(item)
        heading = Heading(DISCOUNT, "Inflation, to the day that a claim is paid")
        column = self._grid.add(heading, map(of_a_claim, rows))
        return [column[row] for row in rows]

    @cached_property
    def _growth(self) -> Column:
        inflation, time = self._amounts.inputs.assumed("inflation"), self._clock.time
        heading = Heading(DISCOUNT, "Inflation so far", "(1 + inflation)^t")
        return self._grid.add(heading, ((1 + inflation) ** time[row] for row in self._grid.rows))


def _mean(in_row: Callable[[int], Term], weights: Weights) -> Formula:
    added = weighted_total((in_row(row), weight) for row, weight in weights)
    return added / sum(weight for _, weight in weights)


def look_of(item: Item) -> Look:
    return Look.FACTOR if item.is_per_premium else Look.MONEY
