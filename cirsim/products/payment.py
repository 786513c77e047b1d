"""The terms in which every benefit, premium and expense is written.

A payment of amount A with schedule s is expected to pay, in policy month m,

    A · s(m) · (the chance of its trigger in that month).

Its trigger is that a status holds, that it fails, or that the policy lapses. A certain payment is
one on the status CERTAIN, which always holds.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from cirsim.common import limits
from cirsim.products.schedules import Schedule

# A status is a number k, for "at least k of the lives are alive", or else one of those named here.
CERTAIN = 0
LAST_SURVIVOR = 1
FIRST_LIFE = limits.LIVES + 1  # the first of two lives is alive
SECOND_ALONE = limits.LIVES + 2  # the second of two lives is alive, and the first is not
# Each status above has a guaranteed form, whose number is its own plus this. See `guaranteed`.
GUARANTEED = SECOND_ALONE + 1
_LAST_GUARANTEED = GUARANTEED + SECOND_ALONE
SOLE_SURVIVOR = _LAST_GUARANTEED + 1  # one of two is alive, and the other died before vesting
STATUSES = SOLE_SURVIVOR + 1  # how many there are

EVERY_STEP = 0  # in place of a frequency: the whole amount, in any step of the projection


class Trigger(IntEnum):
    HOLDS = 0  # the status holds on the day
    FAILS = 1  # a death ends the status; the plan's `death_timing` says when that is paid
    LAPSES = 2  # the policy lapses while the status holds


class Amount(IntEnum):
    """What a payment is a multiple of. A benefit takes one of the first four."""

    SUM_ASSURED = 0
    ANNUITY = 1  # a year's total, like the next two
    PREMIUM = 2  # whichever is being solved for or valued: net, gross or a path's own
    KNOWN_PREMIUM = 3  # the contract's, whatever premium is being solved for
    ONE = 4
    INFLATED_ONE = 5  # 1 today, grown by inflation to the day of payment
    # The last two depend on who is alive on the day of payment, and are floored at 0.
    RESERVE = 6  # the technical reserve, less what a lapse is guaranteed
    DIVIDEND_BASE = 7  # the technical reserve, after that day's net premium and benefits


class Payment(NamedTuple):
    """Money that can arise in the policy months from `start` up to, but not in, `stop`.

    One of these stands for many plans at once, so each field typed Any is one value or an array
    with a value for each plan.
    """

    trigger: Trigger
    status: Any
    start: Any
    stop: Any
    amount: Amount
    frequency: Any = EVERY_STEP  # or the number of equal instalments in a year
    dates_from: Any = 0  # the policy month that its instalments are counted from
    in_arrears: Any = False  # each instalment is paid at the end of its period, not at the start
    schedule: Schedule | None = None  # None is level
    assumption: str | None = None  # a key of Expenses or Lapses, which multiplies it too
    is_a_claim: bool = False  # it brings the expense `claim_amount`
    # It arises only in the days between the valuation date and the next monthly anniversary.
    is_in_part_month: bool = False

    def times(self, schedule: Schedule) -> "Payment":
        """Return this payment, multiplied by a schedule as well as by any that it has."""
        return self._replace(schedule=self.schedule * schedule if self.schedule else schedule)

    def within(self, start: Any, stop: Any) -> "Payment":
        """Return its part in the policy months from `start` to just before `stop`."""
        return self._replace(start=np.maximum(self.start, start), stop=np.minimum(self.stop, stop))

    def only_for(self, has_it: Any) -> "Payment":
        """Return this payment for the plans marked. For the others it stops as it starts."""
        return self._replace(stop=np.where(has_it, self.stop, self.start))


def guaranteed(status: Any) -> Any:
    """Return the status in which a life that reaches vesting counts as alive from then on.

    In FIRST_LIFE and SECOND_ALONE, that is so of the first life only.
    """
    return GUARANTEED + status


def is_guaranteed(status: int) -> bool:
    return GUARANTEED <= status <= _LAST_GUARANTEED


def on_death(status: Any, stop: Any) -> Payment:
    """Return the sum assured, paid if the status fails before the month `stop`."""
    return Payment(Trigger.FAILS, status, 0, stop, Amount.SUM_ASSURED, is_a_claim=True)


def on_survival(status: Any, month: Any) -> Payment:
    """Return the sum assured, paid at the start of that policy month if the status holds."""
    return Payment(Trigger.HOLDS, status, month, month + 1, Amount.SUM_ASSURED, is_a_claim=True)


def while_in_force(status: Any, start: Any, stop: Any) -> Payment:
    """Return 1 in every step in which the status holds. It counts the policies on the books."""
    return Payment(Trigger.HOLDS, status, start, stop, Amount.ONE)
