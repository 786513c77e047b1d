"""The declared payments as the sheets list them: each with a name, and the steps it is due in.

Nothing here names a product. A name comes from a payment's trigger, amount and assumption.
"""

from collections import defaultdict
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.definitions import GROSS_OUTGO, CashFlow
from cirsim.products.amounts import BENEFIT_AMOUNTS, Amount
from cirsim.products.events import EVERY_STEP, Trigger
from cirsim.products.lapse_values import CASH_VALUE
from cirsim.products.payment import Payment
from cirsim.working.assumed import ASSUMED
from cirsim.working.cells.sheets import Look
from cirsim.working.inputs import Inputs, in_words
from cirsim.working.projection.cover import ViewedCover
from cirsim.working.projection.statuses import State, Status

_CASH_FLOWS = (CashFlow.BENEFITS, CashFlow.PREMIUMS, *GROSS_OUTGO)


class Event(Enum):
    """What brings a payment in a step."""

    AT_START = auto()  # its status holds as the step starts
    AT_END = auto()  # or as it ends
    DEATH = auto()
    LAPSE = auto()


class Dates(NamedTuple):
    """A payment is due in the steps that start from the month `first` to just before `stop`.

    With a `period`, it is due only in those that start `offset` months into such a period.
    """

    first: int
    stop: int
    period: int | None = None
    offset: int = 0

    def are_in(self, months: np.ndarray) -> np.ndarray:
        is_in_range = (months >= self.first) & (months < self.stop)
        return is_in_range & (months % self.period == self.offset) if self.period else is_in_range


class Item(NamedTuple):
    name: str
    payment: Payment
    event: Event
    status: Status
    dates: Dates
    schedule_lag: int  # the months from a step's start to the day that its schedule is read for
    state_of_reserve: State | None = None  # if it pays a share of a state's technical reserve

    @property
    def is_per_premium(self) -> bool:
        """Whether it is shown for a premium of 1 a year, which the sheets then solve for."""
        return self.payment.amount == Amount.PREMIUM

    @property
    def look(self) -> Look:
        return Look.FACTOR if self.is_per_premium else Look.MONEY


def items_of(cover: ViewedCover, inputs: Inputs) -> dict[CashFlow, list[Item]]:
    """Return the items of the benefits, the premiums and the gross outgo that can still arise."""
    found = {
        cash_flow: [
            item
            for payment in cover.payments[cash_flow]
            if inputs.gives(payment)
            for item in _items(cover, payment, _name_of(payment, cash_flow))
            if item.status.joints and item.dates.are_in(cover.steps.months).any()
        ]
        for cash_flow in _CASH_FLOWS
    }
    statuses_of: dict[str, set[Status]] = defaultdict(set)
    for items in found.values():
        for item in items:
            statuses_of[item.name].add(item.status)

    def told_apart(item: Item) -> Item:
        if len(statuses_of[item.name]) == 1:
            return item
        return item._replace(name=f"{item.name}, if {item.status.words}")

    return {cash_flow: list(map(told_apart, items)) for cash_flow, items in found.items()}


def _items(cover: ViewedCover, payment: Payment, name: str) -> list[Item]:
    """Return a payment's item; or one for each state, if its amount depends on who is alive."""
    status, length = cover.living.status(int(payment.status)), cover.steps.length
    lag = length if payment.schedule and payment.schedule.is_read_at_steps_end else 0
    event, timed = _event_of(payment), payment
    if event is Event.AT_END and cover.plans.awaits_arrears[0]:
        # A payment in arrears on a reserve's date is still to come, just as one in advance is. So
        # each is due at the start of the next period, with the share of the month just ended.
        first_day, last_day = payment.start + 12 // payment.frequency, payment.stop
        timed = payment._replace(start=first_day, stop=last_day + 1)
        event, lag = Event.AT_START, -1
    item = Item(name, payment, event, status, _dates_of(cover, timed, event), lag)
    if payment.amount != Amount.RESERVE:
        return [item]
    states = [state for state in cover.living.states() if state.is_in(status)]
    return [item._replace(status=state.status, state_of_reserve=state) for state in states]


def _event_of(payment: Payment) -> Event:
    if payment.trigger == Trigger.HOLDS:
        return Event.AT_END if payment.in_arrears else Event.AT_START
    return {Trigger.FAILS: Event.DEATH, Trigger.LAPSES: Event.LAPSE}[payment.trigger]


def _dates_of(cover: ViewedCover, payment: Payment, event: Event) -> Dates:
    steps, start, stop = cover.steps, int(payment.start), int(payment.stop)
    if event is Event.DEATH:  # which alone can bring a payment in the part month
        return Dates(start, min(stop, steps.end))
    period = None if payment.frequency == EVERY_STEP else 12 // int(payment.frequency)
    if event is Event.LAPSE:
        period = cover.premium_period
    first, counted_from = max(start, steps.today), int(payment.dates_from)
    if event is Event.AT_START:
        stop = min(stop, steps.end + 1)
    else:  # the step must have ended by then
        stop = min(stop - stop % steps.length, steps.end)
        counted_from -= steps.length
    return Dates(first, stop, period, counted_from % (period or 1))


def _name_of(payment: Payment, cash_flow: CashFlow) -> str:
    on_death = payment.trigger == Trigger.FAILS
    if cash_flow == CashFlow.PREMIUMS:
        return "Premium of 1 a year"
    if payment.assumption == "claim_amount":
        return f"{ASSUMED[payment.assumption].label} {'on death' if on_death else 'at maturity'}"
    if payment.assumption:
        return ASSUMED[payment.assumption].label
    if payment.amount == Amount.RESERVE:
        return "Technical reserve beyond the cash value"
    if payment.trigger == Trigger.LAPSES:
        return "Cash value" if payment.schedule is CASH_VALUE else "Stage, on a lapse"
    if payment.amount in (Amount.PREMIUM, Amount.KNOWN_PREMIUM):
        return "Refund on death" if on_death else "Refund at maturity"
    if payment.amount == Amount.ANNUITY:
        return "Annuity"
    if payment.amount != Amount.SUM_ASSURED:
        return in_words(BENEFIT_AMOUNTS[payment.amount])
    if on_death:
        return "Death benefit"
    return "Maturity benefit" if payment.is_a_claim else "Stage"
