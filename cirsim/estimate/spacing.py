"""The time between observations."""

import numpy as np
import pandas as pd

_DAYS_A_YEAR = 365.25
# name: (step in years, mean gap in days, longest gap in days that still follows the calendar)
_CALENDARS = {
    "daily": (1 / _DAYS_A_YEAR, 1.0, 2),
    "business-daily": (1 / 252, _DAYS_A_YEAR / 252, 14),  # Lebaran closes markets for over a week
    "weekly": (7 / _DAYS_A_YEAR, 7.0, 12),
    "monthly": (1 / 12, _DAYS_A_YEAR / 12, 55),
    "quarterly": (1 / 4, _DAYS_A_YEAR / 4, 135),
    "half-yearly": (1 / 2, _DAYS_A_YEAR / 2, 270),
    "yearly": (1.0, _DAYS_A_YEAR, 540),
}


def spacing(dates: pd.DatetimeIndex) -> tuple[np.ndarray, str]:
    """Return each step in years, and the rule used.

    Dates follow a calendar if their mean gap is within 10% of its period and none is skipped.
    """
    gaps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    for name, (step, period, longest) in _CALENDARS.items():
        if abs(gaps.mean() / period - 1) <= 0.1 and gaps.max() <= longest:
            return np.full(gaps.size, step), f"evenly spaced, {name}"
    return gaps / _DAYS_A_YEAR, "the actual gaps between dates"
