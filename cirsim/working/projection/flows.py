"""A sheet of cash flows.

In each step,

    expected = (what is paid if its event happens) × (the chance of that event),
    present value = expected × (the discount factor of the day on which it is paid).

A *line* is one payment's columns, and a *portion* is some lines added up.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from cirsim.cashflows.definitions import GROSS_OUTGO, CashFlow
from cirsim.cashflows.projector import View
from cirsim.products.plans import FOR_LIFE
from cirsim.working.assumed import LAPSE_RATES
from cirsim.working.cells.formula import (
    Formula,
    Term,
    all_of,
    constant,
    if_else,
    remainder,
    sum_of,
    total,
)
from cirsim.working.cells.sheets import TIME, Column, Grid, Heading
from cirsim.working.interest import Interest
from cirsim.working.once import once
from cirsim.working.projection.clock import add_clock
from cirsim.working.projection.cover import ViewedCover
from cirsim.working.projection.dues import DISCOUNT, DUE, Dues
from cirsim.working.projection.items import Event, Item, items_of
from cirsim.working.projection.portions import WITH_LAPSES, Line, Portion
from cirsim.working.projection.sources import Sources
from cirsim.working.projection.statuses import Status, describe_failure
from cirsim.working.projection.survival import survival_groups, survival_on

_IN_FORCE, _LAPSES = "In force, before any lapses", "Lapses"
_EXPECTED, _VALUES = "Expected: paid × its chance", "Present values: expected × discount"
_IF_SURE = "For the sheet States: present values, before the chance of survival or death"
_GROUPS = (
    _IN_FORCE,
    _LAPSES,
    DUE,
    _EXPECTED,
    _EXPECTED + WITH_LAPSES,
    DISCOUNT,
    _VALUES,
    _VALUES + WITH_LAPSES,
    _IF_SURE,
)
_ABOUT_LIVES = (
    "The chance that each life, and each set of lives, is still alive t years from today. A life's "
    "tp starts at 1. A row's tp times its p gives the next row's tp."
)


class Projection:
    """One cover's cash flows. Each column is added to the sheet when it is first asked for."""

    def __init__(
        self, name: str, about: str, cover: ViewedCover, sources: Sources, interest: Interest
    ) -> None:
        """From today, survival has the sheet Lives. In any other view it is on this sheet."""
        self.cover, self.steps, self._inputs = cover, cover.steps, sources.inputs
        steps, inputs = self.steps, self._inputs
        of_lives = [TIME, *survival_groups(inputs)]
        self.grid = Grid(name, about, steps.size, [*of_lives, *_GROUPS])
        self.clock = clock_of_lives = add_clock(self.grid, cover, inputs)
        if cover.view is View.TODAY:
            lives = Grid("Lives", _ABOUT_LIVES, steps.size, of_lives)
            clock_of_lives = add_clock(lives, cover, inputs)
        self.survival = survival_on(clock_of_lives, cover, sources)
        self.dues = Dues(self.clock, cover, sources, interest)
        self.items = items_of(cover, inputs)
        can_still_lapse = cover.vesting_month > steps.today + steps.length
        self.has_lapses = inputs.assumes(LAPSE_RATES) and can_still_lapse

    @cached_property
    def benefits(self) -> Portion:
        """All the benefits, but for refunds of a premium that is to be solved for."""
        return self._portion("Benefits", "A(t)", [CashFlow.BENEFITS], is_per_premium=False)

    @cached_property
    def refunds(self) -> Portion:
        title = "Refunds of a premium of 1"
        return self._portion(title, "R(t)", [CashFlow.BENEFITS], is_per_premium=True)

    @cached_property
    def premiums(self) -> Portion:
        lines = [Line(item, with_lapses=False) for item in self.items[CashFlow.PREMIUMS]]
        return Portion("Premiums of 1 a year", frozenset(lines), tuple(lines), symbol="ä(t)")

    @cached_property
    def gross_outgo(self) -> Portion:
        title = "Benefits, surrenders and expenses"
        return self._portion(title, "B(t)", GROSS_OUTGO, is_per_premium=False)

    @cached_property
    def gross_shares(self) -> Portion:
        title = "Commission and other shares of a premium of 1"
        return self._portion(title, "K(t)", GROSS_OUTGO, is_per_premium=True)

    @cached_property
    def gross_premiums(self) -> Portion:
        title = "Premiums of 1 a year" + (WITH_LAPSES if self.has_lapses else "")
        return self._portion(title, "äw(t)", [CashFlow.PREMIUMS], is_per_premium=True)

    def _portion(
        self, title: str, symbol: str, cash_flows: Sequence[CashFlow], is_per_premium: bool
    ) -> Portion:
        """Return those lines of these cash flows that are for a premium of 1, or the others."""
        lines = [
            Line(item, with_lapses=self.has_lapses and cash_flow.allows_for_lapses)
            for cash_flow in cash_flows
            for item in self.items[cash_flow]
            if item.is_per_premium == is_per_premium
            and (self.has_lapses or item.event is not Event.LAPSE)
        ]
        portion = Portion(title, frozenset(lines), tuple(lines), symbol=symbol)
        if CashFlow.BENEFITS in cash_flows:
            return portion
        # With no expenses or lapses, the gross premium's columns are the net premium's.
        net = (self.benefits, self.refunds, self.premiums)
        return next((same for same in net if same == portion), portion)

    def premiums_of(self, cash_flows: Iterable[CashFlow]) -> Portion:
        """Return the premiums of some neighbouring cash flows, such as those of years 2 to 20."""
        payments = [one for cash_flow in cash_flows for one in self.cover.payments[cash_flow]]
        start = min((int(payment.start) for payment in payments), default=0)
        stop = max((int(payment.stop) for payment in payments), default=0)
        if stop > self.steps.end:  # so the table ends first
            stop = FOR_LIFE
        years = _describe_years(start, stop)
        title, symbol = f"{self.premiums.title}, in policy {years}", f"ä(t; {years})"
        some = replace(self.premiums, title=title, symbol=symbol, start=start, stop=stop)
        if not self.rows_of(some):
            return replace(some, lines=frozenset(), in_order=())
        return self.premiums if self.rows_of(some) == self.rows_of(self.premiums) else some

    def rows_of(self, portion: Portion, first: int = 0, stop: int | None = None) -> range:
        """Return the rows in which a portion can be due, of those from `first` to before `stop`."""
        dates = [line.item.dates for line in portion.lines]
        start_month = max(portion.start, min((one.first for one in dates), default=0))
        stop_month = min(portion.stop, max((one.stop for one in dates), default=0))
        stop = self.steps.size if stop is None else stop
        start = max(first, self.steps.row_at(start_month))
        return range(start, min(stop, self.steps.row_at(stop_month)))

    def value(self, portion: Portion, first: int = 0, stop: int | None = None) -> Formula:
        """Return today's value of a portion, in the rows from `first` to just before `stop`."""
        if not (rows := self.rows_of(portion, first, stop)):
            return constant(0)
        values = self.values(portion)
        return sum_of(values.over(rows)) if len(rows) > 1 else values[rows.start]

    def values(self, portion: Portion) -> Column:
        """Return the present value of all a portion's lines, in each step."""
        return self._values(replace(portion, start=0, stop=FOR_LIFE))

    @once
    def _values(self, portion: Portion) -> Column:
        group = _VALUES + (WITH_LAPSES if portion.with_lapses else "")
        if len(portion.lines) > 1:
            columns = [self._values(portion.of_line(line)) for line in portion.in_order]
            terms = (total(column[row] for column in columns) for row in self.grid.rows)
            return self.grid.add(Heading(group, portion.title, "in all", portion.look), terms)
        (line,) = portion.lines
        expected, discount = self.expected(line), self.dues.discount_of(line.item)
        terms = (expected[row] * discount[row] for row in self.grid.rows)
        return self.grid.add(Heading(group, line.item.name, look=portion.look), terms)

    @once
    def expected(self, line: Line) -> Column:
        """Return what a line is expected to bring in each step, for a policy in force today."""
        item, due = line.item, self.dues.due(line.item)
        group = _EXPECTED + (WITH_LAPSES if line.with_lapses else "")
        return self.grid.add(
            Heading(group, item.name, look=item.look),
            (
                due[row] * self._of_lives(item, row) * self._of_lapses(line, row)
                for row in self.grid.rows
            ),
        )

    @once
    def value_if_sure(self, line: Line) -> Column:
        """Return a line's present value in each step, if the lives were sure to do as it needs."""
        due, discount = self.dues.due(line.item), self.dues.discount_of(line.item)
        return self.grid.add(
            Heading(_IF_SURE, line.title, "paid × discount", line.item.look),
            (due[row] * self._of_lapses(line, row) * discount[row] for row in self.grid.rows),
        )

    def _of_lives(self, item: Item, row: int) -> Formula:
        """Return the chance that the lives do what an item needs of them in a step."""
        if item.event is Event.DEATH:
            return self._failing(item.status, int(item.payment.status))[row]
        holds = self.in_force(item.status)
        return holds[row] if item.event is Event.AT_START else holds.after(row)

    def _of_lapses(self, line: Line, row: int) -> Term:
        """Return the chance that the policy has not lapsed by then, or that it lapses just then."""
        if not line.with_lapses:
            return 1
        if line.item.event is Event.LAPSE:
            return self.staying[row] * self._lapsing[row]
        return self.staying.after(row) if line.item.event is Event.AT_END else self.staying[row]

    @once
    def in_force(self, status: Status) -> Column:
        """Return the chance that a status holds at each step's start, as a column of this sheet."""
        chances = self.survival.of_status(status)
        if chances.grid is self.grid:
            return chances
        heading = chances.heading._replace(group=_IN_FORCE)
        return self.grid.add(heading, (chances[row] for row in self.grid.rows))

    @once
    def _failing(self, status: Status, code: int) -> Column:
        holds, on_death = self.in_force(status), describe_failure(code, self.cover.living.lives)
        in_symbols = f"{holds.heading.symbol}, less the next row's"
        heading = Heading(_IN_FORCE, f"Chance of a claim in this step, {on_death}", in_symbols)
        in_steps = (holds[row] - holds[row + 1] for row in self.grid.rows[:-1])
        return self.grid.add(heading, [*in_steps, 0])

    @cached_property
    def staying(self) -> Column:
        """The chance that the policy has not lapsed by each step's start."""
        lapsing = self._lapsing
        stays = self.grid.add(Heading(_LAPSES, "Has not lapsed so far", "w(t)"), [1])
        for row in self.grid.rows[:-1]:
            stays[row + 1] = stays[row] * (1 - lapsing[row])
        return stays

    @cached_property
    def _lapsing(self) -> Column:
        """The share that lapse at each step's end. They do so only as a premium period ends."""
        steps, month, period = self.steps, self.clock.month, self.cover.premium_period
        first, stop = max(steps.today, 0), min(self.cover.vesting_month, steps.end + 1)

        def in_row(row: int) -> Formula:
            share: Formula = self._inputs.assumed(LAPSE_RATES, steps.policy_years[row])
            if period < 12:
                share = 1 - (1 - share) ** (constant(period) / 12)
            tests = [month[row] + steps.length < stop]
            if steps.months[0] < first:
                tests.insert(0, month[row] >= first)
            if period > steps.length:
                tests.append(remainder(month[row], period).equals(period - steps.length))
            return if_else(all_of(*tests), share, 0)

        heading = Heading(_LAPSES, "Share that lapse at this step's end")
        return self.grid.add(heading, map(in_row, self.grid.rows))


def _describe_years(start: int, stop: int) -> str:
    """Return the policy years, from 1, of the months from `start` to just before `stop`."""
    first, last = start // 12 + 1, math.ceil(stop / 12)
    if stop >= FOR_LIFE:
        return f"years {first} on"
    return f"year {first}" if first >= last else f"years {first} to {last}"
