"""The terms in which every benefit, premium and expense is written.

A payment of amount A with schedule s is expected to pay, in policy month m,

    A · s(m) · (the chance of its trigger in that month).

Its trigger is that a status holds, that it fails, or that the policy lapses. A certain payment is
one on the status CERTAIN, which always holds.
"""

from typing import NamedTuple

import numpy as np

from cirsim.common.arrays import Ints, Marks
from cirsim.products.amounts import Amount
from cirsim.products.events import EVERY_STEP, Trigger
from cirsim.products.schedules import Schedule


class Payment(NamedTuple):
    """Money that can arise in the policy months from `start` up to, but not in, `stop`.

    One of these stands for many plans at once, so a field may have a value for each.
    """

    trigger: Trigger
    status: Ints
    start: Ints
    stop: Ints
    amount: Amount
    frequency: Ints = EVERY_STEP  # or the number of equal instalments in a year
    dates_from: Ints = 0  # the policy month that its instalments are counted from
    in_arrears: Marks = False  # each instalment is paid at the end of its period, not at the start
    schedule: Schedule | None = None  # None is level
    assumption: str | None = None  # a key of Expenses or Lapses, which multiplies it too
    is_a_claim: bool = False  # it brings the expense `claim_amount`
    # It arises only in the days between the valuation date and the next monthly anniversary.
    is_in_part_month: bool = False

    def times(self, schedule: Schedule) -> "Payment":
        """Return this payment, multiplied by a schedule as well as by any that it has."""
        return self._replace(schedule=self.schedule * schedule if self.schedule else schedule)

    def of(self, amount: Amount) -> "Payment":
        """Return a payment of another amount on the same event. It is no claim of its own."""
        return self._replace(amount=amount, is_a_claim=False)

    def within(self, start: Ints, stop: Ints) -> "Payment":
        """Return its part in the policy months from `start` to just before `stop`."""
        return self._replace(start=np.maximum(self.start, start), stop=np.minimum(self.stop, stop))

    def only_for(self, has_it: Marks) -> "Payment":
        """Return this payment for the plans marked. For the others it stops as it starts."""
        return self._replace(stop=np.where(has_it, self.stop, self.start))


def on_death(status: Ints, stop: Ints) -> Payment:
    """Return the sum assured, paid if the status fails before the month `stop`."""
    return Payment(Trigger.FAILS, status, 0, stop, Amount.SUM_ASSURED, is_a_claim=True)


def on_survival(status: Ints, month: Ints) -> Payment:
    """Return the sum assured, paid at the start of that policy month if the status holds."""
    return Payment(Trigger.HOLDS, status, month, month + 1, Amount.SUM_ASSURED, is_a_claim=True)


def while_in_force(status: Ints, start: Ints, stop: Ints) -> Payment:
    """Return 1 in every step in which the status holds. It counts the policies on the books."""
    return Payment(Trigger.HOLDS, status, start, stop, Amount.ONE)
