"""Calendar arithmetic in whole months, on arrays of dates. A missing date is NaT."""

import numpy as np

_DAY, _MONTH = "datetime64[D]", "datetime64[M]"


def completed_months(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Count the whole months from one date to another; 0 where a date is missing."""
    months = months_between(earlier, later)
    return np.where(plus_months(earlier, months) > later, months - 1, months)


def months_between(earlier: np.ndarray, later: np.ndarray | np.datetime64) -> np.ndarray:
    """Count the months by the calendar alone, whatever the days; 0 where a date is missing."""
    gap = _converted(later, _MONTH) - _converted(earlier, _MONTH)
    return np.where(np.isnat(gap), 0, gap.astype(np.int64))


def plus_months(dates: np.ndarray | np.datetime64, months: np.ndarray) -> np.ndarray:
    """Add months to dates. 31 January and a month is the last day of February."""
    month = _converted(dates, _MONTH)
    days_into_month = dates - _converted(month, _DAY)
    later = month + months.astype("timedelta64[M]")
    last_day = _converted(later + np.timedelta64(1, "M"), _DAY) - np.timedelta64(1, "D")
    return np.minimum(_converted(later, _DAY) + days_into_month, last_day)


def _converted(dates: np.ndarray | np.datetime64, kind: str) -> np.ndarray:
    """Return `dates.astype(kind)`.

    NumPy is slow at that, and a large book has few different dates. Converting each of them once
    saves a tenth of the time of valuing it.
    """
    dates = np.asarray(dates)
    if np.isnat(dates).all():
        return dates.astype(kind)
    first, last = np.fmin.reduce(dates, axis=None), np.fmax.reduce(dates, axis=None)
    if (last - first).astype(int) >= dates.size:
        return dates.astype(kind)
    table = np.append(np.array("NaT", kind), np.arange(first, last + 1).astype(kind))
    # NaT is the lowest whole number, so it is clipped to the table's first place.
    return table.take((dates - first).view(np.int64) + 1, mode="clip")
