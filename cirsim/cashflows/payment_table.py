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
from cirsim.products.outline import by_product
from cirsim.products.payment import Amount, Payment, Schedule, Trigger
from cirsim.products.plans import DEATH_TIMINGS, Plans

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
_LEVEL = 0  # the row of the schedule that is always 1


class Leg(NamedTuple):
    cash_flow: CashFlow
    amount: Amount


class PaymentTable:
    """`payments` is PAYMENT by [plan, slot]. One that a plan lacks does not start before it stops.

    `schedules` is [row, policy month], and `legs` lists those that any plan has.
    """

    def __init__(
        self,
        plans: Plans,
        cash_flows: Sequence[CashFlow],
        assumed: Collection[str | None],
        zillmer_years: int | None,
        years: int,
    ) -> None:
        """`assumed` names the assumptions that are not 0. The schedules run for `years`."""
        self.legs: list[Leg] = []
        self._months = np.arange(12 * years)
        self._schedules = [np.ones((1, self._months.size))]
        self._schedule_rows: dict[Schedule | None, Any] = {None: _LEVEL}

        by_plans = []
        for product, places, chosen in by_product(plans):
            known = payments_of(product, chosen, zillmer_years)
            slots = [
                self._as_records(cash_flow, part, timing, len(chosen))
                for cash_flow in cash_flows
                for payment in known[cash_flow]
                if payment.assumption in assumed
                for part, timing in _timed(payment, chosen)
                if np.less(part.start, part.stop).any()
            ]
            by_plans.append((places, slots))

        self.payments = records(PAYMENT, (len(plans), max(len(slots) for _, slots in by_plans)))
        for places, slots in by_plans:
            for slot, payments in enumerate(slots):
                self.payments[places, slot] = payments
        self.schedules = np.concatenate(self._schedules)

    def _as_records(
        self, cash_flow: CashFlow, payment: Payment, timing: Any, plans: int
    ) -> np.ndarray:
        leg = Leg(cash_flow, payment.amount)
        if leg not in self.legs:
            self.legs.append(leg)
        return records(
            PAYMENT,
            plans,
            leg=self.legs.index(leg),
            timing=timing,
            with_lapses=cash_flow.allows_for_lapses,
            schedule=self._rows_of(payment.schedule),
            assumption=ASSUMPTIONS.index(payment.assumption),
            trigger=payment.trigger,
            status=payment.status,
            start=payment.start,
            stop=payment.stop,
            amount=payment.amount,
            frequency=payment.frequency,
        )

    def _rows_of(self, schedule: Schedule | None) -> Any:
        """Tabulate a schedule, and return its row; or its row for each plan, if they differ."""
        if schedule and schedule not in self._schedule_rows:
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
