"""What a payment can wait for: the statuses and the triggers. Kernels import this."""

from enum import IntEnum
from typing import Any

from cirsim.common import limits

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


def guaranteed(status: Any) -> Any:
    """Return the status in which a life that reaches vesting counts as alive from then on.

    In FIRST_LIFE and SECOND_ALONE, that is so of the first life only.
    """
    return GUARANTEED + status


def is_guaranteed(status: int) -> bool:
    return GUARANTEED <= status <= _LAST_GUARANTEED
