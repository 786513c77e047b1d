"""Each policy's booked reserve: the greater of its floor, and its best estimate plus its margin."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cirsim.booked.cash_values import cash_values_today
from cirsim.booked.margins import Margins, Valuation, margins_of
from cirsim.booked.request import Booked, Floor, sizes_to_try
from cirsim.common.arrays import Floats
from cirsim.valuation.shocks import SHOCKS


@dataclass(frozen=True)
class Booking:
    """Each array is by policy, and is for one policy of its row."""

    best_estimate: np.ndarray
    margins: Margins
    cash_value: np.ndarray
    floor: Floor

    @classmethod
    def of(cls, asked: Booked, valuation: Valuation, best_estimate: np.ndarray) -> Self:
        sizes = {
            name: tried
            for name, tried in sizes_to_try(asked).items()
            if SHOCKS[name].is_assumed(valuation.outlook) and any(tried)
        }
        cash_value = cash_values_today(valuation.portfolio, valuation.threads)
        return cls(best_estimate, margins_of(valuation, sizes), cash_value, Floor(asked.floor))

    @property
    def margin(self) -> np.ndarray:
        return self.margins.by_policy

    @cached_property
    def booked(self) -> np.ndarray:
        floors: dict[Floor, Floats] = {
            Floor.NONE: -np.inf,
            Floor.ZERO: 0,
            Floor.CASH_VALUE: self.cash_value,
        }
        return np.maximum(self.best_estimate + self.margin, floors[self.floor])

    @cached_property
    def floor_top_up(self) -> np.ndarray:
        return self.booked - (self.best_estimate + self.margin)

    @cached_property
    def loss_on_a_lapse(self) -> np.ndarray:
        """What the cash value is over the best estimate, or else 0."""
        return np.maximum(self.cash_value - self.best_estimate, 0)
