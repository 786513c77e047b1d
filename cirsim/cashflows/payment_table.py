"""The payments of some cash flows, as the records that the projection reads.

A *leg* is those payments of one cash flow that are multiples of one amount. It is projected for an
amount of 1, so every policy with the same cover shares it, and

    a policy's cash flow = Σ over its legs of (the policy's amount) × (the leg).
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.definitions import CashFlow, payments_of
from cirsim.cashflows.grid import ASSUMPTIONS
from cirsim.cashflows.kernels.records import LEVEL, PaymentRow, Schedules
from cirsim.cashflows.kernels.timing import BY_SIMPSON, BY_TRAPEZIUM, Timing
from cirsim.common.arrays import Floats, Ints
from cirsim.machine.jit import records
from cirsim.products.amounts import Amount
from cirsim.products.catalogue import Product
from cirsim.products.events import Trigger
from cirsim.products.payment import Payment
from cirsim.products.plans import DEATH_TIMINGS, Plans
from cirsim.products.schedules import Schedule


class Leg(NamedTuple):
    cash_flow: CashFlow
    amount: Amount


class _Slot(NamedTuple):
    """One payment of some plans. A table fills in the `leg` and `schedule` of its records."""

    leg: Leg
    schedule: Schedule | None
    by_plan: np.ndarray  # PaymentRow


_NO_SCHEDULES = Schedules(np.empty(0), np.empty((0, 0), int))


class KindPayments:
    """The payments of the plans of one kind. Every table of the plans shares them."""

    def __init__(
        self,
        product: Product,
        plans: Plans,
        places: np.ndarray,
        assumed: Collection[str | None],
        left_out: Collection[Amount],
        zillmer_years: int | None,
    ) -> None:
        """`places` are the plans' among all.

        `assumed` names the assumptions that are not 0. No amount that is `left_out` is projected.
        """
        self.places, self.plans, self._assumed, self._left_out = places, plans, assumed, left_out
        self._payments = payments_of(product, plans, zillmer_years)
        self._slots: dict[tuple[CashFlow, bool], list[_Slot]] = {}

    def slots(self, cash_flow: CashFlow, in_part_month: bool) -> list[_Slot]:
        """Return those of a cash flow's payments that any of the plans has.

        They are either those that arise in the part month, or all the others.
        """
        if (key := (cash_flow, in_part_month)) not in self._slots:
            timed = _timed_in_part_month if in_part_month else _timed
            self._slots[key] = [
                self._slot(cash_flow, part, timing)
                for payment in self._payments[cash_flow]
                if payment.assumption in self._assumed and payment.amount not in self._left_out
                for part, timing in timed(payment, self.plans)
                if np.less(part.start, part.stop).any()
            ]
        return self._slots[key]

    def _slot(self, cash_flow: CashFlow, payment: Payment, timing: Ints) -> _Slot:
        by_plan = records(
            PaymentRow,
            len(self.plans),
            schedule=LEVEL,
            timing=timing,
            with_lapses=cash_flow.allows_for_lapses,
            assumption=ASSUMPTIONS.index(payment.assumption),
            trigger=payment.trigger,
            status=payment.status,
            start=payment.start,
            stop=payment.stop,
            amount=payment.amount,
            frequency=payment.frequency,
            dates_from=payment.dates_from,
            is_in_part_month=payment.is_in_part_month,
        )
        return _Slot(Leg(cash_flow, payment.amount), payment.schedule, by_plan)


class PaymentTable:
    """`payments` is by [plan, slot]. One that a plan lacks does not start before it stops.

    `legs` lists the legs that any plan has. `statuses` is the set of statuses that each plan has.
    """

    def __init__(
        self, kinds: Sequence[KindPayments], cash_flows: Sequence[CashFlow], with_part_month: bool
    ) -> None:
        slots_of = {
            kind: [
                slot
                for in_part_month in ([False, True] if with_part_month else [False])
                for cash_flow in cash_flows
                for slot in kind.slots(cash_flow, in_part_month)
            ]
            for kind in kinds
        }
        self.legs = list(dict.fromkeys(slot.leg for slots in slots_of.values() for slot in slots))
        plans = sum(len(kind.places) for kind in kinds)
        self.payments = records(PaymentRow, (plans, max(map(len, slots_of.values()))))
        self._schedules: dict[KindPayments, list[Schedule]] = {}
        for kind, slots in slots_of.items():
            schedules = list(dict.fromkeys(slot.schedule for slot in slots if slot.schedule))
            if schedules:
                self._schedules[kind] = schedules
            for column, slot in enumerate(slots):
                self.payments[kind.places, column] = slot.by_plan
                if slot.schedule:
                    self.payments["schedule"][kind.places, column] = schedules.index(slot.schedule)
            legs = [self.legs.index(slot.leg) for slot in slots]
            self.payments["leg"][kind.places, : len(slots)] = legs
        is_paid = self.payments["start"] < self.payments["stop"]
        self.statuses = np.bitwise_or.reduce(is_paid << self.payments["status"], axis=1)

    def schedules_for(self, plan: np.ndarray, stop: np.ndarray, per_year: int) -> Schedules:
        """Tabulate the schedules of some covers, given each one's plan and how many steps it has.

        A book of loans has too many plans for all their schedules to be held at once.
        """
        if not self._schedules:
            return _NO_SCHEDULES
        steps_needed = np.zeros(len(self.payments), int)
        np.maximum.at(steps_needed, plan, stop)
        starts = np.zeros((len(self.payments), max(map(len, self._schedules.values()))), int)
        tables = [np.empty(0)]
        for kind, schedules in self._schedules.items():
            in_use = np.flatnonzero(steps_needed[kind.places])
            if not in_use.size:
                continue
            places, down_a_column = kind.places[in_use], kind.plans[in_use[:, None]]
            step_starts = np.arange(steps_needed[places].max()) * (12 // per_year)  # in months
            step_ends = step_starts + 12 // per_year
            for number, schedule in enumerate(schedules):
                months = step_ends if schedule.is_read_at_steps_end else step_starts
                shares_so_far = sum(map(len, tables))
                starts[places, number] = shares_so_far + months.size * np.arange(len(places))
                shares = schedule.share(down_a_column, months)
                tables.append(np.broadcast_to(shares, (len(places), months.size)).ravel())
        return Schedules(np.concatenate(tables), starts)


def _timed(payment: Payment, plans: Plans) -> Iterator[tuple[Payment, Ints]]:
    """Yield the parts that a payment is projected in, each with its Timing by plan."""
    if payment.is_in_part_month:
        return
    if payment.trigger == Trigger.LAPSES:
        yield payment, Timing.AT_END
    elif payment.trigger == Trigger.FAILS:
        is_immediate = plans.death_timing == DEATH_TIMINGS.index("immediate")
        yield from _claims_that_wait(payment.only_for(~is_immediate), plans)
        if is_immediate.any():
            yield from _claims_at_death(payment.only_for(is_immediate))
    elif payment.trigger == Trigger.HOLDS:
        if payment.amount == Amount.ANNUITY and plans.awaits_arrears.any():
            payment = _with_arrears_to_come(payment, plans.awaits_arrears)
        yield payment, np.where(payment.in_arrears, Timing.AT_END, Timing.AT_START)
    else:
        raise NotImplementedError(f"Nothing says when {payment.trigger!r} is paid.")


def _timed_in_part_month(payment: Payment, plans: Plans) -> Iterator[tuple[Payment, Ints]]:
    """Do the same for the days before the first step, in which only deaths bring a payment."""
    if payment.is_in_part_month:
        yield payment, Timing.AT_END
    elif payment.trigger == Trigger.FAILS:
        yield from _claims_that_wait(payment._replace(is_in_part_month=True), plans)


def _claims_that_wait(payment: Payment, plans: Plans) -> Iterator[tuple[Payment, Ints]]:
    """Yield a last part of a year apart from the rest, so that its claims are paid as it ends."""
    is_yearly = plans.death_timing == DEATH_TIMINGS.index("end_of_year")
    timing = np.where(is_yearly, Timing.AT_ANNIVERSARY, Timing.AT_END)
    months_over = np.where(is_yearly, payment.stop % 12, 0)
    yield payment._replace(stop=payment.stop - months_over), timing
    if months_over.any():
        yield payment.within(payment.stop - months_over, payment.stop), timing


def _claims_at_death(payment: Payment) -> Iterator[tuple[Payment, Ints]]:
    """Yield the parts for Simpson's rule, and those of the months that it does not suit."""
    pairs_stop = payment.stop - payment.stop % 2
    if payment.schedule:
        pairs_stop = np.where(payment.schedule.changes_a_year > 1, 0, pairs_stop)
    for timing in BY_SIMPSON:
        yield payment.within(0, pairs_stop), timing
    for timing in BY_TRAPEZIUM:
        yield payment.within(pairs_stop, payment.stop), timing


def _with_arrears_to_come(annuity: Payment, awaits: np.ndarray) -> Payment:
    """Rewrite an annuity in arrears, for the plans marked, as one in advance on the same dates.

    A payment in arrears on a reserve's date has been made. One in advance is still to come.
    """
    period = 12 // annuity.frequency
    return annuity._replace(
        start=np.where(awaits, annuity.start + period, annuity.start),
        stop=np.where(awaits, annuity.stop + 1, annuity.stop),
        in_arrears=np.where(awaits, False, annuity.in_arrears),
        schedule=annuity.schedule and _a_month_later(annuity.schedule),
    )


def _a_month_later(schedule: Schedule) -> Schedule:
    """Return a schedule that gives each month the last one's share, where arrears are awaited."""

    def share(plans: Plans, month: np.ndarray) -> Floats:
        month_before = np.maximum(month - 1, 0)
        return schedule.share(plans, np.where(plans.awaits_arrears, month_before, month))

    return Schedule(share, schedule.changes_a_year)
