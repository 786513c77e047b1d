"""What a payment can be a multiple of. Kernels import this."""

from enum import IntEnum


class Amount(IntEnum):
    """What a payment is a multiple of. `Money.amount` gives each one's value for a policy."""

    SUM_ASSURED = 0
    ANNUITY = 1  # a year's total, like the next two
    PREMIUM = 2  # whichever is being solved for or valued: net, gross or a path's own
    KNOWN_PREMIUM = 3  # the contract's, whatever premium is being solved for
    ONE = 4
    INFLATED_ONE = 5  # 1 today, grown by inflation to the day of payment
    # These two depend on who is alive on the day of payment, and are floored at 0.
    RESERVE = 6  # the technical reserve, less what a lapse is guaranteed
    DIVIDEND_BASE = 7  # the technical reserve, after that day's net premium and benefits


# The amounts that benefits are stated in, each with the policy key that gives it.
BENEFIT_AMOUNTS = {Amount.SUM_ASSURED: "sum_assured", Amount.ANNUITY: "annuity_amount"}
SIZES = (Amount.SUM_ASSURED, Amount.ANNUITY)  # a policy needs one; any other amount is an extra
