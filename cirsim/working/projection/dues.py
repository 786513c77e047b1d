"""What each item pays in a step if its event happens, and the discount from the day it is paid."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property

from cirsim.products.amounts import Amount
from cirsim.working.cells.formula import Formula, Term, all_of, if_else, remainder
from cirsim.working.cells.sheets import Cell, Column, Heading
from cirsim.working.interest import Interest
from cirsim.working.once import once
from cirsim.working.projection.claims import (
    ABOUT_SIMPSON,
    SIMPSON,
    WHEN_CLAIMS_ARE_PAID,
    PayDays,
    at_steps_end,
    pay_days,
)
from cirsim.working.projection.clock import Clock
from cirsim.working.projection.cover import ViewedCover
from cirsim.working.projection.items import Event, Item
from cirsim.working.projection.sources import Sources, instalments

DUE, DISCOUNT = "Paid if it happens", "Discount"

_WHEN = {
    Event.AT_START: "at time t",
    Event.AT_END: "at the step's end",
    Event.DEATH: "on a death in the step",
    Event.LAPSE: "on a lapse at the step's end",
}


class Dues:
    """Each of its columns is added to the clock's sheet when it is first asked for."""

    def __init__(
        self,
        clock: Clock,
        cover: ViewedCover,
        sources: Sources,
        interest: Interest,
        reserve_every: int = 12,
    ) -> None:
        """Reserves are taken so many months apart. No rule for claims runs across one of them."""
        self._grid, self._clock, self._cover, self._sources = clock.grid, clock, cover, sources
        self._interest, self._reserve_every = interest, reserve_every

    @once
    def due(self, item: Item) -> Column:
        """Return what an item pays in each step, if its event happens then."""
        amount, tests = self._sources.amount_of(self._cover, item), self._tests_of_month(item)
        growth = self._growth_of(item)

        def in_row(row: int) -> Term:
            paid = instalments(item, amount(row)) * (growth[row] if growth else 1)
            is_due = [test(self._clock.month[row]) for test in tests]
            return if_else(all_of(*is_due), paid, 0) if is_due else paid

        heading = Heading(DUE, item.name, _WHEN[item.event], item.look)
        return self._grid.add(heading, map(in_row, self._grid.rows))

    def _tests_of_month(self, item: Item) -> list[Callable[[Cell], Formula]]:
        """Return the tests that a row's month must pass, without any that every row does."""
        dates, steps = item.dates, self._cover.steps
        due_months = steps.months[dates.are_in(steps.months)]
        if due_months.size == 1 and item.event is Event.AT_START:
            return [lambda month: month.equals(due_months[0])]
        tests: list[Callable[[Cell], Formula]] = []
        if steps.months[0] < dates.first:
            tests.append(lambda month: month >= dates.first)
        if steps.end >= dates.stop:
            tests.append(lambda month: month < dates.stop)
        if (period := dates.period) and period > steps.length:
            tests.append(lambda month: remainder(month, period).equals(dates.offset))
        return tests

    @cached_property
    def discount(self) -> Column:
        """The discount factor at each step's start."""
        time = self._clock.time
        heading = Heading(DISCOUNT, "From time t", self._interest.symbol)
        return self._grid.add(heading, (self._interest.discount(time[r]) for r in self._grid.rows))

    @cached_property
    def discount_at_end(self) -> Column:
        heading = Heading(DISCOUNT, "From the step's end", "The next row's")
        return self._grid.add(heading, map(self.discount.after, self._grid.rows))

    @once
    def discount_of(self, item: Item) -> Column:
        """Return the discount factor from the day on which what arises in each step is paid."""
        if item.event is Event.AT_START:
            return self.discount
        if item.event is not Event.DEATH:
            return self.discount_at_end
        by_row = self._pay_days(item)
        if all(days == at_steps_end(self._cover, row) for row, days in enumerate(by_row)):
            return self.discount_at_end
        return self._discount_of_claims(by_row)

    def _pay_days(self, item: Item) -> tuple[PayDays, ...]:
        return tuple(
            pay_days(self._cover, item, row, self._reserve_every) for row in self._grid.rows
        )

    @once
    def _discount_of_claims(self, by_row: tuple[PayDays, ...]) -> Column:
        ((usual_rule, _),) = Counter(days.rule for days in by_row).most_common(1)
        if usual_rule == SIMPSON:
            self._grid.note(ABOUT_SIMPSON)
        title = f"Of a claim, {WHEN_CLAIMS_ARE_PAID[self._cover.death_timing]}"
        terms = [days.mean(self.discount.__getitem__) for days in by_row]
        return self._grid.add(Heading(DISCOUNT, title, usual_rule), terms)

    def _growth_of(self, item: Item) -> Column | None:
        """Return what inflation has made of 1 by the day that an item is paid, if it inflates."""
        inflates = item.payment.amount == Amount.INFLATED_ONE
        if not (inflates and self._sources.inputs.assumes("inflation")):
            return None
        growth = self._growth
        if item.event is Event.AT_START:
            return growth
        assert item.event is Event.DEATH
        discount, of_claims = self.discount, self.discount_of(item)

        def of_a_claim(row: int, days: PayDays) -> Term:
            if not days.rule:
                return days.mean(growth.__getitem__)
            return days.mean(lambda day: growth[day] * discount[day]) / of_claims[row]

        heading = Heading(DISCOUNT, "Inflation, to the day that a claim is paid")
        return self._grid.add(heading, map(of_a_claim, self._grid.rows, self._pay_days(item)))

    @cached_property
    def _growth(self) -> Column:
        inflation, time = self._sources.inputs.assumed("inflation"), self._clock.time
        heading = Heading(DISCOUNT, "Inflation so far", "(1 + inflation)^t")
        return self._grid.add(heading, ((1 + inflation) ** time[row] for row in self._grid.rows))
