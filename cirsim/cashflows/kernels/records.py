"""What the projection is told of each cover, each payment and each experience."""

from typing import Annotated, NamedTuple

import numpy as np

from cirsim.common import limits
from cirsim.machine.jit import Int32, Record

LEVEL = -1  # in place of a schedule
NO_ASSUMPTION = 0  # in place of an assumption: the payment is multiplied by none
NO_PREMIUMS = 1e-13  # premiums of 1 a year that are worth this little are only rounding


class Cover(Record):
    """One cover, on the grid that it is projected on."""

    plan: int
    experience: int
    premium_frequency: int  # as its place in FREQUENCIES
    # Its rows of `ReserveAmounts` start at `technical_row`, and are [viewpoint, state].
    technical_row: int
    states: Int32  # 1 if it is in force in only one; or else one for each set of lives
    viewpoints: Int32  # 1; or with memory, one for each year's reserve that is wanted
    lives: int  # how many
    living: int  # the set of those that are alive
    is_under_guarantee: bool  # as `Covers` has it
    life_rows: Annotated[np.ndarray, (np.int32, limits.LIVES)]  # among the rows of `Mortality`
    # These are steps from issue.
    today: int  # the valuation date; negative if the policy is not yet issued
    died_by: int  # any life that has died did so before this
    first: int  # the first to project. The living are known to have reached it
    stop: int  # one after the last to project
    vesting: int
    part_month: float  # as `Covers` has it. If there is one, `first` is the step before today


class PaymentRow(Record):
    """One payment of one plan. The fields with no comment are those of `Payment`."""

    leg: Int32  # among the table's legs
    timing: Int32  # a Timing
    with_lapses: bool  # its cash flow allows for them
    is_in_part_month: bool
    schedule: Int32  # among those of its kind of plan, or LEVEL
    assumption: Int32  # among ASSUMPTIONS
    trigger: Int32
    status: Int32
    start: Int32
    stop: Int32
    amount: Int32
    frequency: Int32
    dates_from: Int32


class Schedules(NamedTuple):
    """The schedules of some plans, by step from issue."""

    shares: np.ndarray  # of every plan's every schedule, end to end
    starts: np.ndarray  # [plan, schedule]: where each starts among them


class Assumed(NamedTuple):
    """What each experience assumes of lapses and expenses."""

    persistency: np.ndarray  # [experience, place in FREQUENCIES, step]: the chance of not lapsing
    factors: np.ndarray  # [experience, place in ASSUMPTIONS, step]
    inflation: np.ndarray  # [experience, date]: what 1 today has grown to


class ReserveAmounts(NamedTuple):
    """The amounts that follow the technical reserve, by [row, step]."""

    for_lapses: np.ndarray  # Amount.RESERVE
    for_dividends: np.ndarray  # Amount.DIVIDEND_BASE; it has no rows if no payment needs it
