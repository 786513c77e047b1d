"""The terms in which every benefit, premium and expense is written.

A payment of amount A with schedule s is expected to pay, in policy month m,

    A · s(m) · (the chance of its trigger in that month).

Its trigger is that a status holds, that it fails, or that the policy lapses. A certain payment is
one on the status CERTAIN, which always holds.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

from cirsim.common import limits

# A status is a number k, for "at least k of the lives are alive", or else SOLE_SURVIVOR.
CERTAIN = 0
LAST_SURVIVOR = 1
SOLE_SURVIVOR = limits.LIVES + 1  # one of two lives is alive, and the other died before vesting

EVERY_STEP = 0  # in place of a frequency: the whole amount, in any step of the projection


class Trigger(IntEnum):
    HOLDS = 0  # the status holds on the day
    FAILS = 1  # a death ends the status; the plan's `death_timing` says when that is paid
    LAPSES = 2  # the policy lapses while the status holds


class Amount(IntEnum):
    """What a payment is a multiple of. A benefit takes one of the first three."""

    SUM_ASSURED = 0
    ANNUITY = 1  # a year's total
    PREMIUM = 2  # a year's total
    ONE = 3
    INFLATED_ONE = 4  # 1 today, grown by inflation to the day of payment
    RESERVE = 5  # the technical reserve on the day of payment, floored at 0
    DIVIDEND_BASE = 6  # the same, with the net premium due that day


class Schedule(NamedTuple):
    """The share of its amount that a payment pays, as time passes.

    `share` is given an array of policy months, counted from 0. It may use the plans' terms in its
    arithmetic, and so differ by plan. The months are integers, which overflow: write a power as
    `0.5**year`, and not as `1 / 2**year`.
    """

    share: Callable[[Any], Any]
    changes_monthly: bool


def by_year(share: Callable[[Any], Any]) -> Schedule:
    """Return the schedule that pays `share(year)` in each policy year, counted from 0."""
    return Schedule(lambda month: share(month // 12), changes_monthly=False)


def by_month(share: Callable[[Any], Any]) -> Schedule:
    """Return the schedule that pays `share(month)` in each policy month, counted from 0."""
    return Schedule(share, changes_monthly=True)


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
    in_arrears: Any = False  # each instalment is paid at the end of its period, not at the start
    schedule: Schedule | None = None  # None is level
    assumption: str | None = None  # a key of Expenses or Lapses, which multiplies it too


def on_death(status: Any, stop: Any, schedule: Schedule | None = None) -> Payment:
    """Return the sum assured, paid if the status fails before the month `stop`."""
    return Payment(Trigger.FAILS, status, 0, stop, Amount.SUM_ASSURED, schedule=schedule)


def on_survival(status: Any, month: Any, schedule: Schedule | None = None) -> Payment:
    """Return the sum assured, paid at the start of that policy month if the status holds."""
    return Payment(Trigger.HOLDS, status, month, month + 1, Amount.SUM_ASSURED, schedule=schedule)


def while_in_force(status: Any, start: Any, stop: Any) -> Payment:
    """Return 1 in every step in which the status holds. It counts the policies on the books."""
    return Payment(Trigger.HOLDS, status, start, stop, Amount.ONE)
