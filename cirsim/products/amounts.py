"""What a payment can be a multiple of. Kernels import this."""

from enum import IntEnum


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
