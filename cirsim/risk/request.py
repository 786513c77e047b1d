"""What a user asks of the one-year loss, and the parts that it comes in."""

import math
from dataclasses import dataclass
from enum import StrEnum

from cirsim.errors import InputError, check_fraction, check_number

_FEWEST_BEYOND = 10  # paths past the value at risk. With fewer, not even its error can be known
_MOST_VOLATILITY = 0.5  # at which one year in 200 has over three times the mortality


class LossSource(StrEnum):
    """The rows of risk.parquet, in their order. The last two are there only with a hedge."""

    RATES = "rates"
    DEATHS = "deaths"
    MORTALITY = "mortality"
    TOTAL = "total"
    HEDGED_RATES = "hedged_rates"
    HEDGED_TOTAL = "hedged_total"


# The total that each loss from rates is a part of.
TOTAL_WITH = {LossSource.RATES: LossSource.TOTAL, LossSource.HEDGED_RATES: LossSource.HEDGED_TOTAL}


@dataclass(frozen=True, kw_only=True)
class Risk:
    """The loss of one year: from interest rates, from deaths, and from the level of mortality.

    Args:
        level: The chance that the loss is no more than its value at risk: 0.995 for 1 year in 200.
        mortality_volatility: How uncertain the level of all future mortality is: with 0.1, it may
            well be 10% out. Default 0.
    """

    level: float
    mortality_volatility: float = 0.0

    def __post_init__(self) -> None:
        level = check_number("The risk's level", self.level, -math.inf, math.inf)
        if not 0.5 <= level < 1:
            raise InputError(
                f"The risk's level is {level:g}; it must be at least 0.5, and under 1. For the "
                "loss that 1 year in 200 exceeds, write 0.995."
            )
        check_fraction("mortality_volatility", self.mortality_volatility)
        check_number("mortality_volatility", self.mortality_volatility, 0, _MOST_VOLATILITY)


def check_enough_paths(paths: int, level: float) -> None:
    needed = math.ceil(round(_FEWEST_BEYOND / (1 - level), 3))
    if paths < needed:
        raise InputError(
            f"{paths:,} paths are too few for a risk's level of {level:.10g}: under "
            f"{_FEWEST_BEYOND} would lie beyond it. Set paths to {needed:,} or more, or lower the "
            "level."
        )
