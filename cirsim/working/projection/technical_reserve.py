"""The sheet Technical reserve: what a surrender value is a share of, at every step from issue.

It is the net level reserve on the contract's own rate and table. Each joint's values run backwards,

    A(k) = (what step k brings, valued at its start) + v·p(k)·A(k + 1),

and so does ä(k). A state's reserve is the sum of A(k) − P·ä(k) over the joints that hold in it.
"""

from abc import ABC, abstractmethod
from enum import Enum
from functools import cached_property

from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.kernels.status import Joint, is_within
from cirsim.cashflows.projector import Portfolio, View
from cirsim.products.amounts import Amount
from cirsim.working.cells.formula import Formula, Term, greatest, weighted_total
from cirsim.working.cells.sheets import TIME, Cell, Column, Form, Grid, Heading, Look, Remark, Role
from cirsim.working.inputs import INTEREST
from cirsim.working.interest import OneRate
from cirsim.working.once import once
from cirsim.working.projection.clock import add_clock
from cirsim.working.projection.cover import THE_POLICY, ViewedCover, longest_cover
from cirsim.working.projection.dues import DISCOUNT, DUE, Dues
from cirsim.working.projection.items import Event, Item, items_of
from cirsim.working.projection.portions import JointPart
from cirsim.working.projection.sources import Sources
from cirsim.working.projection.statuses import State, describe_joint, letters_of, shared_sign
from cirsim.working.projection.survival import Survival, survival_groups, survival_on

_ABOUT = (
    "The net level reserve at the technical rate, on the mortality that the contract was priced "
    "on. A lapse is paid a share of it, or of what it holds beyond any stage or cash value."
)
_PASTED = (
    "Where cover outlasts the death of one of two dependent lives, a survivor's reserve depends on "
    "when the other died. So these amounts are inputs, which cirsim worked out."
)
_DO_NOT_FOLLOW = (
    "For these dependent lives they are inputs, on the sheet Technical reserve. They do not follow "
    "a change in the technical rate."
)
_VALUES, _RESERVES = "Values of all that is to come, given that these lives are alive", "Reserves"
_EXCESS = "What a lapse is paid a share of"


class _Side(Enum):
    """The two sides of A − P·ä, each with its words, its symbol and its look."""

    BENEFITS = "Benefits", "A", Look.MONEY
    PREMIUMS = "Premiums of 1", "ä", Look.FACTOR  # less any refunds of them


class TechnicalReserve(ABC):
    """Each of its columns is added to the sheet when it is first asked for."""

    def __init__(self, cover: ViewedCover, sources: Sources, premiums: Form) -> None:
        self._cover, self._sources, self._premiums = cover, sources, premiums
        self._inputs = inputs = sources.inputs
        groups = [TIME, *survival_groups(inputs), DUE, DISCOUNT, _VALUES, _RESERVES]
        self.grid = Grid("Technical reserve", _ABOUT, cover.steps.size, groups)
        self._clock = add_clock(self.grid, cover, inputs)

    def excess(self, cover: ViewedCover, state: State, month: float) -> Cell:
        """Return what a reserve holds in a state and a month, beyond its guaranteed values."""
        row = int(max(month, 0) // self._cover.steps.length)
        return self._excess_of(cover, state)[min(row, self.grid.size - 1)]

    @abstractmethod
    def _excess_of(self, cover: ViewedCover, state: State) -> Column:
        """Return that amount in each row at whose start a policy can lapse."""

    @property
    def _rows_with_lapses(self) -> list[int]:
        cover, months = self._cover, self._cover.steps.months
        return [
            row
            for row in self.grid.rows[1:]
            if months[row] % cover.premium_period == 0 and months[row] < cover.vesting_month
        ]


def technical_reserve_of(
    portfolio: Portfolio, sources: Sources, premiums: Form
) -> TechnicalReserve:
    """Return it with no columns as yet. Its own net premium goes on the form `premiums`."""
    months = longest_cover(portfolio)  # as lives may lapse after one of the tables has ended
    cover = ViewedCover(portfolio.as_priced, View.AT_ISSUE, least_months=months)
    outlasts_a_death = cover.fewest_in_force < cover.living.lives
    if cover.are_lives_dependent and outlasts_a_death:
        return _FromTheEngine(ViewedCover(portfolio, View.AT_ISSUE, months), sources, premiums)
    return _InFormulas(cover, sources, premiums)


class _InFormulas(TechnicalReserve):
    def _excess_of(self, cover: ViewedCover, state: State) -> Column:
        return self._excess(state.alive, cover.is_paid_up)

    @cached_property
    def _survival(self) -> Survival:
        return survival_on(self._clock, self._cover, self._sources)

    @cached_property
    def _dues(self) -> Dues:
        interest = OneRate(self._inputs.technical_rate)
        return Dues(self._clock, self._cover, self._sources, interest, reserve_every=1)

    @cached_property
    def _items(self) -> dict[CashFlow, list[Item]]:
        return items_of(self._cover, self._inputs)

    def _signed_items(self, side: _Side) -> list[tuple[Item, int]]:
        benefits = self._items[CashFlow.BENEFITS]
        if side is _Side.BENEFITS:
            return [(item, 1) for item in benefits if not item.is_per_premium]
        premiums = [(item, 1) for item in self._items[CashFlow.PREMIUMS]]
        return premiums + [(item, -1) for item in benefits if item.is_per_premium]

    def _value_in(self, state: State, side: _Side, row: int) -> Formula:
        """Return A or ä in a state: the signed sum of those of the joints that hold in it."""
        parts = (self._values(joint, side) for joint in self._joints(side) if state.has(joint))
        return weighted_total((part.values[row], part.sign) for part in parts)

    @once
    def _joints(self, side: _Side) -> list[Joint]:
        statuses = (item.status for item, _ in self._signed_items(side))
        return list(dict.fromkeys(joint for status in statuses for joint, _ in status.joints))

    @once
    def _values(self, joint: Joint, side: _Side) -> JointPart:
        dues, survives = self._dues, self._survival.through_a_step(joint)
        items = [
            (item, sign) for item, sign in self._signed_items(side) if item.status.sign_of(joint)
        ]
        shared = shared_sign(item.status.sign_of(joint) for item, _ in items)
        signed = [(item, sign * item.status.sign_of(joint) // shared) for item, sign in items]
        what, symbol, look = side.value
        title = f"{what}, if {describe_joint(joint)}"
        values = self.grid.add(Heading(_VALUES, title, f"{symbol}({letters_of(joint)})", look))

        def paid_later(item: Item, row: int) -> Formula:
            chance = 1 - survives[row] if item.event is Event.DEATH else survives[row]
            return dues.due(item)[row] * chance * dues.discount_of(item)[row]

        at_start = [(item, sign) for item, sign in signed if item.event is Event.AT_START]
        later = [(item, sign) for item, sign in signed if item.event is not Event.AT_START]
        for row in reversed(self.grid.rows):
            paid_now = [(dues.due(item)[row], sign) for item, sign in at_start]
            value: Term = weighted_total(paid_now) if paid_now else 0
            if row < self.grid.size - 1:
                carried = values[row + 1] * survives[row] * dues.discount_at_end[row]
                terms = [(carried, 1), *((paid_later(item, row), sign) for item, sign in later)]
                value = value + weighted_total(terms) / dues.discount[row]
            values[row] = value
        return JointPart(values, shared)

    @cached_property
    def _premium(self) -> Cell:
        everyone = self._cover.living.todays_state
        benefits, annuity = (self._value_in(everyone, side, 0) for side in _Side)
        note = "A/ä at issue, on the sheet Technical reserve"
        if self._cover.death_timing == "immediate":
            note += (
                ". That has a reserve every month, so it takes each month's claims at the mean of "
                "its two ends. This is then a few millionths above the other net premium"
            )
        name, label = "surrender_net_premium", "Net premium of the technical reserve"
        section = "For surrender values"
        return self._premiums.add(section, name, label, benefits / annuity, Look.MONEY, note)

    @once
    def _excess(self, alive: int, is_paid_up: bool) -> Column:
        (state,) = (one for one in self._cover.living.states() if one.alive == alive)
        title = f"If {state.status.words}" + (", and it is paid up" if is_paid_up else "")
        pays_premiums = not is_paid_up and any(map(state.has, self._joints(_Side.PREMIUMS)))

        def reserve_in(row: int) -> Formula:
            benefits = self._value_in(state, _Side.BENEFITS, row)
            if not pays_premiums:
                return benefits
            return benefits - self._premium * self._value_in(state, _Side.PREMIUMS, row)

        heading = Heading(_RESERVES, title, "A − P·ä" if pays_premiums else "A", Look.MONEY)
        reserves = self.grid.add(heading, map(reserve_in, self.grid.rows[:-1]))
        guaranteed = [
            (
                item.dates.are_in(self._cover.steps.months),
                self._sources.amount_of(self._cover, item),
            )
            for item in self._items[CashFlow.SURRENDERS]
            if item.payment.amount != Amount.RESERVE and state.is_in(item.status)
        ]
        in_symbols = "Less guaranteed values, and at least 0" if guaranteed else "At least 0"
        excess = self.grid.add(Heading(_EXCESS, title, in_symbols, Look.MONEY))
        for row in self._rows_with_lapses:
            step_before = row - 1
            paid = sum(amount(step_before) for is_due, amount in guaranteed if is_due[step_before])
            is_last = row == self.grid.size - 1  # when the table has left nobody to lapse
            excess[row] = 0 if is_last else greatest(reserves[row] - paid, 0)
        return excess


class _FromTheEngine(TechnicalReserve):
    def _excess_of(self, cover: ViewedCover, state: State) -> Column:
        return self._excess(self._cover if cover.is_as_at_issue else cover, state)

    @once
    def _excess(self, cover: ViewedCover, state: State) -> Column:
        """Add the engine's amounts, which it holds for a size of 1 as the parts of joints."""
        if not self.grid.notes:
            self.grid.note(_PASTED)
            self._inputs.form.say(INTEREST, Remark("Surrender values", _DO_NOT_FOLLOW))
        projector = cover.portfolio.projector(cover.view, [CashFlow.SURRENDERS])
        inputs = next(projector.batches(THE_POLICY, cover.per_year)).inputs
        parts = inputs.reserve_amounts.for_lapses
        by_step = parts[[is_within(lives, state.alive) for lives in range(len(parts))]].sum(axis=0)
        as_seen = "today" if cover.view is View.TODAY else "issue"
        title = f"If {state.status.words}, as seen from {as_seen}"
        shares = self.grid.add(Heading(_RESERVES, title, "For an amount of 1"))
        excess = self.grid.add(Heading(_EXCESS, title, look=Look.MONEY))
        for row in self._rows_with_lapses:
            month = self._cover.steps.months[row]
            if cover.steps.today < month < len(by_step) * cover.steps.length:
                shares.put(row, by_step[int(month) // cover.steps.length], Role.INPUT)
                excess[row] = self._inputs.size * shares[row]
        return excess
