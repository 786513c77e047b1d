"""Calendar arithmetic in whole months, on arrays of dates in days. A missing date is NaT.

NumPy is slow to find a date's month, and a large book spans far fewer days than it has policies.
Looking months up in a table of those days saves a tenth of the time of valuing it.
"""

from typing import NamedTuple

import numpy as np

Dates = np.ndarray | np.datetime64

DAYS_A_YEAR = 365.25

_DAY, _MONTH = "datetime64[D]", "datetime64[M]"
_A_DAY, _A_MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")


class _Parts(NamedTuple):
    """Some dates' places in the calendar. They mean nothing where a date is missing."""

    month: np.ndarray  # from January 1970
    day: np.ndarray  # from the first of that month
    is_last_day: np.ndarray


def completed_months(earlier: Dates, later: Dates) -> np.ndarray:
    """Count the whole months from one date to another; 0 where a date is missing.

    A month from 31 January is complete on the last day of February.
    """
    start, end = _parts(earlier), _parts(later)
    falls_short = (end.day < start.day) & ~end.is_last_day
    months = end.month - start.month - falls_short
    return np.where(np.isnat(earlier) | np.isnat(later), 0, months)


def plus_months(dates: Dates, months: np.ndarray) -> np.ndarray:
    """Add months to dates. 31 January and a month is the last day of February."""
    month = _converted(dates, _MONTH)
    days_into_month = dates - _converted(month, _DAY)
    later = month + months * _A_MONTH
    last_day = _converted(later + _A_MONTH, _DAY) - _A_DAY
    return np.minimum(_converted(later, _DAY) + days_into_month, last_day)


def part_month_left(starts: Dates, today: np.datetime64) -> np.ndarray:
    """Return the share of a month from today to each start's next monthly anniversary.

    It is 0 where today is one. It means nothing where a date is missing.
    """
    days_into_month = np.arange(31) * _A_DAY
    first_days = today.astype(_MONTH) + np.arange(-1, 3)[:, None] * _A_MONTH
    last, this, following = np.minimum(first_days[:-1] + days_into_month, first_days[1:] - _A_DAY)
    is_still_to_come = this >= today
    before = np.where(is_still_to_come, last, this)
    after = np.where(is_still_to_come, this, following)
    return ((after - today) / (after - before)).take(_parts(starts).day, mode="clip")


def _parts(dates: Dates) -> _Parts:
    assert dates.dtype == _DAY
    places, days = _tabulated(dates)
    months = days.astype(_MONTH)
    return _Parts(
        month=months.astype(np.int32)[places],
        day=(days - months).astype(np.int8)[places],
        is_last_day=((days + _A_DAY).astype(_MONTH) > months)[places],
    )


def _converted(dates: Dates, kind: str) -> np.ndarray:
    """Return `dates.astype(kind)`."""
    places, table = _tabulated(dates)
    return table.astype(kind)[places]


def _tabulated(dates: Dates) -> tuple[np.ndarray, np.ndarray]:
    """Return each date's place in a table of dates, and that table, which is often far shorter."""
    dates = np.asarray(dates)
    given = dates[~np.isnat(dates)].view(np.int64)
    if not given.size or np.ptp(given) >= dates.size:
        return np.arange(dates.size).reshape(dates.shape), dates.ravel()  # none would be shorter
    # The place before the first date is for NaT, which is the lowest whole number.
    start = given.min() - 1
    table = np.arange(start, given.max() + 1).view(dates.dtype)
    table[0] = "NaT"
    return np.maximum(dates.view(np.int64), start) - start, table
