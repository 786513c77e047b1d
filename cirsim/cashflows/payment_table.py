"""The payments of some cash flows, as the records that the projection reads.

A *leg* is those payments of one cash flow that are multiples of one amount. It is projected for an
amount of 1, so every policy with the same cover shares it, and

    a policy's cash flow = Σ over its legs of (the policy's amount) × (the leg).
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cirsim.cashflows.definitions import CashFlow, payments_of
from cirsim.cashflows.grid import ASSUMPTIONS
from cirsim.cashflows.timing import AT_DEATH, Timing
from cirsim.machine.jit import record_type, records
from cirsim.products.catalogue import Product
from cirsim.products.payment import Amount, Payment, Schedule, Trigger
from cirsim.products.plans import DEATH_TIMINGS, Plans

LEVEL = 0  # the row of the schedule that is always 1

# The fields are those of `Payment`, but for the following.
PAYMENT = record_type(
    leg=np.int32,  # among the table's legs
    timing=np.int32,  # a Timing
    with_lapses=np.bool_,
    schedule=np.int32,  # among the table's schedules
    assumption=np.int32,  # among ASSUMPTIONS
    trigger=np.int32,
    status=np.int32,
    start=np.int32,
    stop=np.int32,
    amount=np.int32,
    frequency=np.int32,
)


class Leg(NamedTuple):
    cash_flow: CashFlow
    amount: Amount


class _Slot(NamedTuple):
    """One payment of some plans. A table fills in the `leg` and `schedule` of its records."""

    leg: Leg
    schedule: Schedule | None
    by_plan: np.ndarray  # PAYMENT


class ProductPayments:
    """The payments of those plans that have one product. Every table of the plans shares them."""

    def __init__(
        self,
        product: Product,
        plans: Plans,
        places: np.ndarray,
        assumed: Collection[str | None],
        zillmer_years: int | None,
    ) -> None:
        """`places` are the plans' among all. `assumed` names the assumptions that are not 0."""
        self.places, self._plans, self._assumed = places, plans, assumed
        self._payments = payments_of(product, plans, zillmer_years)
        self._slots: dict[CashFlow, list[_Slot]] = {}

    def slots(self, cash_flow: CashFlow) -> list[_Slot]:
        """Return those of a cash flow's payments that any of the plans has."""
        if cash_flow not in self._slots:
            self._slots[cash_flow] = [
                self._slot(cash_flow, part, timing)
                for payment in self._payments[cash_flow]
                if payment.assumption in self._assumed
                for part, timing in _timed(payment, self._plans)
                if np.less(part.start, part.stop).any()
            ]
        return self._slots[cash_flow]

    def _slot(self, cash_flow: CashFlow, payment: Payment, timing: Any) -> _Slot:
        by_plan = records(
            PAYMENT,
            len(self._plans),
            timing=timing,
            with_lapses=cash_flow.allows_for_lapses,
            assumption=ASSUMPTIONS.index(payment.assumption),
            trigger=payment.trigger,
            status=payment.status,
            start=payment.start,
            stop=payment.stop,
            amount=payment.amount,
            frequency=payment.frequency,
        )
        return _Slot(Leg(cash_flow, payment.amount), payment.schedule, by_plan)


class PaymentTable:
    """`payments` is PAYMENT by [plan, slot]. One that a plan lacks does not start before it stops.

    `schedules` is [row, policy month], and `legs` lists those that any plan has.
    """

    def __init__(
        self, products: Sequence[ProductPayments], cash_flows: Sequence[CashFlow], years: int
    ) -> None:
        """The schedules run for `years`."""
        self._months = np.arange(12 * years)
        self._schedules = [np.ones((1, self._months.size))]  # the row LEVEL
        self._schedule_rows: dict[Schedule, Any] = {}

        slots_of = {
            product: [slot for cash_flow in cash_flows for slot in product.slots(cash_flow)]
            for product in products
        }
        self.legs = list(dict.fromkeys(slot.leg for slots in slots_of.values() for slot in slots))
        plans = sum(len(product.places) for product in products)
        self.payments = records(PAYMENT, (plans, max(map(len, slots_of.values()))))
        for product, slots in slots_of.items():
            for column, slot in enumerate(slots):
                self.payments[product.places, column] = slot.by_plan
                if slot.schedule:
                    self.payments["schedule"][product.places, column] = self._rows_of(slot.schedule)
            legs = [self.legs.index(slot.leg) for slot in slots]
            self.payments["leg"][product.places, : len(slots)] = legs
        self.schedules = np.concatenate(self._schedules)

    def _rows_of(self, schedule: Schedule) -> Any:
        """Tabulate a schedule, and return its row; or its row for each plan, if they differ."""
        if schedule not in self._schedule_rows:
            # With the months down a column, they broadcast against any term of the plans.
            months = self._months[:, None]
            shares = np.transpose(schedule.share(months) * np.ones(months.shape))
            rows_so_far = sum(map(len, self._schedules))
            self._schedule_rows[schedule] = rows_so_far + np.arange(len(shares))
            self._schedules.append(shares)
        return self._schedule_rows[schedule]


def _timed(payment: Payment, plans: Plans) -> Iterator[tuple[Payment, Any]]:
    """Yield the parts that a payment is projected in, each with its Timing by plan."""
    if payment.trigger == Trigger.LAPSES:
        yield payment, Timing.AT_END
    elif payment.trigger == Trigger.FAILS:
        is_immediate = plans.death_timing == DEATH_TIMINGS.index("immediate")
        is_yearly = plans.death_timing == DEATH_TIMINGS.index("end_of_year")
        yield (
            _only(payment, ~is_immediate),
            np.where(is_yearly, Timing.AT_ANNIVERSARY, Timing.AT_END),
        )
        if is_immediate.any():
            for timing in AT_DEATH:
                yield _only(payment, is_immediate), timing
    else:
        if payment.amount == Amount.ANNUITY:
            payment = _with_arrears_to_come(payment, plans.awaits_arrears & payment.in_arrears)
        yield payment, np.where(payment.in_arrears, Timing.AT_END, Timing.AT_START)


def _only(payment: Payment, has_it: np.ndarray) -> Payment:
    return payment._replace(stop=np.where(has_it, payment.stop, payment.start))


def _with_arrears_to_come(annuity: Payment, awaits: np.ndarray) -> Payment:
    """Rewrite an annuity in arrears, for the plans marked, as one in advance on the same dates.

    A payment in arrears on a reserve's date has been made. One in advance is still to come.
    """
    if not awaits.any():
        return annuity
    period = 12 // annuity.frequency
    return annuity._replace(
        start=np.where(awaits, annuity.start + period, annuity.start),
        stop=np.where(awaits, annuity.stop + 1, annuity.stop),
        in_arrears=np.where(awaits, False, annuity.in_arrears),
        schedule=annuity.schedule and _a_month_later(annuity.schedule, awaits),
    )


def _a_month_later(schedule: Schedule, marked: np.ndarray) -> Schedule:
    """Return a schedule giving each month the share of the one before, for the plans marked."""
    return schedule._replace(
        share=lambda month: schedule.share(np.where(marked, np.maximum(month - 1, 0), month))
    )
