"""Bonds with a fixed coupon, which repay their nominal at maturity, and what they still pay."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from cirsim.common.distinct import count_within
from cirsim.common.months import DAYS_A_YEAR, plus_months


class Payments(NamedTuple):
    """What some bonds will pay on a nominal of 1. Each bond's come together, in order of time."""

    bond: np.ndarray
    time: np.ndarray  # in years from the valuation date
    amount: np.ndarray


@dataclass(frozen=True, eq=False)
class Bonds:
    """Some bonds as they stand on the day `today`. Each array runs by bond."""

    ids: list[str]
    coupon: np.ndarray  # a year's, as a share of the nominal
    frequency: np.ndarray  # coupons a year
    maturity: np.ndarray
    nominal: np.ndarray
    price: np.ndarray  # clean, on a nominal of 1; NaN if none is given
    today: np.datetime64 = field(compare=False)  # which a run records by itself
    origin: dict[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def none(cls, today: np.datetime64) -> Self:
        empty = np.empty(0)
        return cls([], empty, empty.astype(int), empty.astype("datetime64[D]"), empty, empty, today)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def has_matured(self) -> np.ndarray:
        return self.maturity <= self.today

    @cached_property
    def payments(self) -> Payments:
        bond = np.repeat(np.arange(len(self)), self._coupons_left)
        periods_before_maturity = self._coupons_left[bond] - 1 - count_within(self._coupons_left)
        days = (self._coupon_dates(periods_before_maturity, bond) - self.today).astype(int)
        coupons = (self.coupon / self.frequency)[bond]
        repaid = np.where(periods_before_maturity == 0, 1, 0)
        return Payments(bond, days / DAYS_A_YEAR, coupons + repaid)

    @cached_property
    def accrued(self) -> np.ndarray:
        """The share of the next coupon that the days so far have earned, on a nominal of 1."""
        last = self._coupon_dates(self._coupons_left)
        following = self._coupon_dates(self._coupons_left - 1)
        part_run = (self.today - last) / (following - last)
        return np.where(self.has_matured, 0, part_run * self.coupon / self.frequency)

    @cached_property
    def _coupons_left(self) -> np.ndarray:
        """How many coupons each has to come. One that falls today has been paid."""
        months = self.maturity.astype("datetime64[M]") - self.today.astype("datetime64[M]")
        periods = months.astype(int) // self._months_apart
        # The earliest coupon from this month on may have been paid already, if it is in this month.
        is_earliest_to_come = self._coupon_dates(periods) > self.today
        return np.maximum(np.where(is_earliest_to_come, periods + 1, periods), 0)

    @property
    def _months_apart(self) -> np.ndarray:
        return 12 // self.frequency

    def _coupon_dates(self, periods: np.ndarray, bond: np.ndarray | slice = np.s_[:]) -> np.ndarray:
        """Return the days that are so many coupon periods before these bonds mature."""
        return plus_months(self.maturity[bond], -periods * self._months_apart[bond])
