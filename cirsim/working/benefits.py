"""The sheet Benefits: what the contract guarantees in each policy year."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.projector import View
from cirsim.products.amounts import Amount
from cirsim.products.lapse_values import CASH_VALUE
from cirsim.working.cells.formula import Term, as_formula, total
from cirsim.working.cells.sheets import TIME, Grid, Heading, Look
from cirsim.working.projection.cover import ViewedCover
from cirsim.working.projection.items import Event, Item, items_of
from cirsim.working.projection.sources import Sources, instalments
from cirsim.working.projection.statuses import describe_failure

_ABOUT = "What the contract asks and pays in each policy year. No chance or interest is applied."
_FROM_TODAY = " It starts from today, as the policy has changed since its issue."
_PAID, _PAYS = "The policyholder pays", "The contract pays"


class _PolicyYears:
    """A cover's amounts in money, by policy year from its first step to its last."""

    def __init__(self, cover: ViewedCover, sources: Sources, premium: Term) -> None:
        self._cover, self._sources, self._premium = cover, sources, premium
        self._months = cover.steps.months
        years = max(math.ceil(cover.steps.end / 12), 1)
        self.numbers = range(min(cover.steps.policy_years[0], years - 1), years)  # from 0

    def _rows_due(self, item: Item, ends_the_year: bool = False) -> list[list[int]]:
        """Return each year's rows in which an item is due.

        With `ends_the_year`, what is paid on an anniversary counts in the year before it.
        """
        year_of = (self._months - 1 if ends_the_year else self._months) // 12
        is_due = item.dates.are_in(self._months)
        return [np.flatnonzero(is_due & (year_of == year)).tolist() for year in self.numbers]

    def _amount_of(self, item: Item) -> Callable[[int], Term]:
        in_row = self._sources.amount_of(self._cover, item)
        return lambda row: self._premium * in_row(row) if item.is_per_premium else in_row(row)

    def totals(self, item: Item, ends_the_year: bool = False) -> list[Term]:
        """Return what an item pays in each year. Like instalments are written as one multiple."""
        amount = self._amount_of(item)

        def added_up(rows: list[int]) -> Term:
            amounts = [as_formula(amount(row)) for row in rows]
            counts = Counter(one.parts for one in amounts)
            distinct = {one.parts: one for one in amounts}.values()
            return total(instalments(item, one, counts[one.parts]) for one in distinct)

        return [added_up(rows) for rows in self._rows_due(item, ends_the_year)]

    def in_one_step(self, item: Item, choose: Callable[[list[int]], int]) -> list[Term]:
        """Return what an item pays in one of each year's rows, which is chosen from them."""
        amount = self._amount_of(item)
        return [amount(choose(rows)) if rows else 0 for rows in self._rows_due(item)]

    def on_a_lapse(self, items: list[Item]) -> list[Term]:
        """Return what these items pay in all, on a lapse as each year ends."""
        paid = [(item.dates.are_in(self._months), self._amount_of(item)) for item in items]
        last_rows = [self._cover.steps.row_at(12 * (year + 1)) - 1 for year in self.numbers]
        return [total(amount(row) for is_due, amount in paid if is_due[row]) for row in last_rows]


def benefits_sheet(today: ViewedCover, sources: Sources, premium: Term) -> Grid:
    """Return the sheet of a cover that is charged this premium.

    It is from issue, unless a death or the end of premiums has changed what is paid.
    """
    has_changed = today.is_paid_up or not today.living.has_all_alive
    cover = today if has_changed else ViewedCover(today.portfolio, View.AT_ISSUE)
    years, items = _PolicyYears(cover, sources, premium), items_of(cover, sources.inputs)
    grid = Grid("Benefits", _ABOUT + (_FROM_TODAY if has_changed else ""), len(years.numbers))
    grid.add_count(Heading(TIME, "Policy year", look=Look.TIME), years.numbers[0] + 1, step=1)
    lives = cover.living.lives

    def add(group: str, item: Item, when: str, terms: list[Term]) -> None:
        needs_its_status = lives > 1 and item.status.words not in item.name
        if needs_its_status and item.event is not Event.DEATH:
            when += f", if {item.status.words}"
        grid.add(Heading(group, item.name, when, Look.MONEY), terms)

    for item in items[CashFlow.PREMIUMS]:
        add(_PAID, item._replace(name="Premium"), "over the year", years.totals(item))
    for item in items[CashFlow.BENEFITS]:
        if item.event is Event.DEATH:
            on_death, schedule = (
                describe_failure(int(item.payment.status), lives),
                item.payment.schedule,
            )
            if schedule and schedule.changes_a_year > 1:
                add(_PAYS, item, f"{on_death}, as the year starts", years.in_one_step(item, min))
                add(_PAYS, item, f"{on_death}, as it ends", years.in_one_step(item, max))
            else:
                add(_PAYS, item, on_death, years.in_one_step(item, min))
        elif item.payment.amount == Amount.ANNUITY:
            add(_PAYS, item, "over the year", years.totals(item))
        else:
            add(_PAYS, item, "at the year's end", years.totals(item, ends_the_year=True))
    _add_cash_values(grid, cover, years, items[CashFlow.SURRENDERS])
    return grid


def _add_cash_values(
    grid: Grid, cover: ViewedCover, years: _PolicyYears, items: list[Item]
) -> None:
    state = cover.living.todays_state
    cash_values = [
        item
        for item in items
        if item.payment.schedule is CASH_VALUE or item.state_of_reserve == state
    ]
    when = "on a lapse at the year's end"
    if any(item.state_of_reserve for item in cash_values) and cover.living.lives > 1:
        when += f", if {state.status.words}"
    grid.add(Heading(_PAYS, "Cash value", when, Look.MONEY), years.on_a_lapse(cash_values))
    if not cash_values:
        grid.note("The policy has no cash values, and no surrender value.")
        return
    said = "No policy lapses at its term, or once an annuity has started. The cash value is then 0."
    if cover.plans.uses("survival_benefits"):
        said += " A lapse also gets any stage that is due that day."
    grid.note(said)
