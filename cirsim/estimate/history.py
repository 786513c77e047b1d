"""The part of a history that is used: a window of its dates, and its last row in each month."""

import re
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from cirsim.errors import InputError
from cirsim.rates.curve import Curve
from cirsim.rates.readers.curve_history import CurveHistory
from cirsim.rates.readers.history import load_rates

Dated = TypeVar("Dated", pd.Series, pd.DataFrame)


def as_series(rates: Any) -> pd.Series:
    """Return rates in any accepted form as a Series of fractions, in order of any dates."""
    if not isinstance(rates, pd.Series | np.ndarray | list | tuple):
        return load_rates(rates)
    try:
        series = (
            rates.astype(float) if isinstance(rates, pd.Series) else pd.Series(rates, dtype=float)
        )
    except (TypeError, ValueError):
        raise InputError("Rates must be one sequence of numbers.") from None
    if (wrong := ~series.between(-1, 1, inclusive="neither")).any():
        raise InputError(
            f"The rate at {series.index[wrong][0]} is {series[wrong].iloc[0]}. Rates must be "
            "fractions, such as 0.055 for 5.5%; load_rates converts percent."
        )
    if pd.api.types.is_numeric_dtype(series.index):
        return series
    is_tidy = series.index.is_monotonic_increasing and series.index.is_unique
    is_dated = isinstance(series.index, pd.DatetimeIndex) and series.index.tz is None
    return series if is_tidy and is_dated else load_rates(series, unit="fraction")


def window(history: Dated, start: object, end: object) -> Dated:
    """Return the rates from `start` to `end`, each of which may be a year, a month or a day."""
    if start is None and end is None:
        return history
    if not isinstance(history.index, pd.DatetimeIndex):
        raise InputError("start and end need rates with dates.")
    first = None if start is None else _period("start", start).start_time
    last = None if end is None else _period("end", end).end_time.floor("s")
    return history.loc[first:last]


def _period(name: str, written: object) -> pd.Period:
    iso = str(written)[:10]
    try:
        if re.fullmatch(r"\d{4}(-\d\d){0,2}", iso):
            return pd.Period(iso)
    except ValueError:
        pass
    raise InputError(f"{name} is '{written}'; write it as 2022, 2022-06 or 2022-06-30.")


class Pairs(NamedTuple):
    """The places of months that are a given time apart."""

    earlier: np.ndarray
    later: np.ndarray


class Monthly(NamedTuple):
    """The last row of each calendar month that has one."""

    dates: np.ndarray
    tenors: np.ndarray  # in years; 0 for a short rate
    rates: np.ndarray  # [month, tenor]. Those of a curve are continuously compounded zero yields

    @classmethod
    def of_short_rate(cls, history: pd.Series) -> "Monthly":
        """Return a short rate's months, of which a history with no dates has none."""
        if not isinstance(history.index, pd.DatetimeIndex):
            return cls(np.empty(0, "datetime64[D]"), np.zeros(1), np.empty((0, 1)))
        dates = history.index.to_numpy("datetime64[D]")
        is_last = _is_last_of_month(dates)
        return cls(dates[is_last], np.zeros(1), history.to_numpy(float)[is_last, None])

    @classmethod
    def of_curves(cls, history: CurveHistory, start: object, end: object) -> "Monthly":
        values = window(history.values, start, end)
        dates, tenors = values.index.to_numpy("datetime64[D]"), values.columns.to_numpy(float)
        is_last = _is_last_of_month(dates)
        yields = np.empty((is_last.sum(), tenors.size))
        for month, row in enumerate(np.flatnonzero(is_last)):
            name = f"{history.origin['source']}, on {dates[row]}"
            zero = history.quote.zero_rates(name, tenors, values.to_numpy()[row])
            yields[month] = (
                -Curve(tuple(zero.years), tuple(zero.rates)).log_discount(tenors) / tenors
            )
        return cls(dates[is_last], tenors, yields)

    @property
    def months_in(self) -> np.ndarray:
        """Each row's calendar months since the first row's."""
        months = self.dates.astype("datetime64[M]").astype(int)
        return months - months[:1]

    def pairs(self, months_apart: int) -> Pairs:
        months = self.months_in
        _, earlier, later = np.intersect1d(months + months_apart, months, return_indices=True)
        return Pairs(earlier, later)

    def changes(self, months_apart: int) -> np.ndarray:
        """Return the change by [pair, tenor] between months that are so far apart."""
        earlier, later = self.pairs(months_apart)
        return self.rates[later] - self.rates[earlier]

    def first(self, count: int) -> "Monthly":
        return Monthly(self.dates[:count], self.tenors, self.rates[:count])


def _is_last_of_month(dates: np.ndarray) -> np.ndarray:
    return ~pd.Index(dates.astype("datetime64[M]").astype(int)).duplicated(keep="last")
