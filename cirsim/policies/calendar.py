"""The valuation date, and the birthday that ages are counted to."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from cirsim.errors import check_choice, check_day

# By age basis: what to add to the months lived, before they are rounded down to years.
EXTRA_MONTHS = {"last": 0, "nearest": 6, "next": 12}


@dataclass(frozen=True, kw_only=True)
class Calendar:
    date: str | dt.date | None = None
    age_basis: str = "last"

    def __post_init__(self) -> None:
        check_choice("age_basis", self.age_basis, EXTRA_MONTHS)
        if self.date is not None:
            object.__setattr__(self, "date", check_day("date", self.date))

    @property
    def today(self) -> np.datetime64:
        return np.datetime64(str(self.date or "NaT"), "D")
