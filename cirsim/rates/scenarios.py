"""Scenarios made elsewhere, or by `cirsim paths`."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from cirsim import limits
from cirsim.errors import InputError, check_choice
from cirsim.files.numbers import is_number
from cirsim.files.reader import Reading, Source, header_with, read_table
from cirsim.files.table import Table
from cirsim.files.units import says_months
from cirsim.rates.model import DISCOUNTING, RateModel
from cirsim.rates.units import as_fractions, read_rate_column

_PATHS = {"path", "scenario", "skenario", "trial", "simulation"}
_YEARS = {"time", "t", "year", "years", "tahun", "waktu"}
_MONTHS = {"month", "months", "bulan"}
_DISCOUNTS = {"discount", "discountfactor", "deflator", "faktordiskonto"}
_RATES = {"rate", "ratepercent", "shortrate", "sukubunga"}
_EXPECTED = "the columns path, time (in years), and discount_factor or rate"


@dataclass(frozen=True, eq=False)
class Scenarios(RateModel):
    """Equally likely paths. Made by `load_scenarios`."""

    name = "scenarios"
    times: np.ndarray  # in years, from 0
    log_discount: np.ndarray  # [time, path]
    origin: dict[str, Any] = field(default_factory=dict, repr=False)

    def known_discount(self, years: int, per_year: int) -> np.ndarray:
        """As far as the scenarios go. Forward rates are flat between their times."""
        times, logs = self.times, self.log_discount
        years = min(years, int(times[-1] + 1e-3))  # times such as 19.9999 are rounded months
        place = np.interp(np.arange(years * per_year + 1) / per_year, times, np.arange(len(times)))
        before = np.minimum(place.astype(int), max(len(times) - 2, 0))
        share = (place - before)[:, None]
        on_grid = logs[before] * (1 - share) + logs[np.minimum(before + 1, len(times) - 1)] * share
        return np.exp(np.diff(on_grid, axis=0))

    def known_rates(self, times: np.ndarray) -> np.ndarray:
        raise InputError("Scenarios are paths already. Simulate from a CIR model instead.")

    def shifted(self, shift: float) -> Self:
        return replace(self, log_discount=self.log_discount - shift * self.times[:, None])

    def inputs(self) -> dict[str, Any]:
        state = hashlib.sha256(self.times.tobytes())
        state.update(np.ascontiguousarray(self.log_discount).data)
        return {"resolved_sha256": state.hexdigest()}

    def files(self) -> dict[str, dict[str, Any]]:
        return {"scenarios": self.origin}

    @classmethod
    def describe(cls, info: dict[str, Any]) -> str:
        return f"{info['paths']:,} scenario(s) from {info['files']['scenarios']['source']}"


def load_scenarios(
    source: Source,
    *,
    discounting: str = "continuous",
    unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Scenarios:
    """Read scenarios that were made elsewhere.

    Args:
        source: A file or a DataFrame with a row for each path and time, and a `discount_factor`
            (used as it is) or a `rate`.
        discounting: Rates are integrated by the trapezium rule ("continuous", the default), or
            each is the effective rate until the next time ("annual").
        unit: "percent" or "fraction", where the file leaves it open.
        sheet: The sheet of a workbook. Default: the first with a table.
        decimal: "." or ",", where the file leaves it open.
        encoding: Of a text file that is not UTF-8.

    Returns:
        A rate model whose paths are equally likely.
    """
    check_choice("discounting", discounting, DISCOUNTING)
    reading = Reading(sheet=sheet, decimal=decimal, encoding=encoding)
    find_header = header_with(_PATHS.__contains__, (_YEARS | _MONTHS).__contains__)
    table = read_table(source, find_header, _EXPECTED, reading, limits.SCENARIO_ROWS)
    paths, clocks = table.find(_PATHS), table.find(_YEARS) or table.find(_MONTHS)
    discounts, rates = table.find(_DISCOUNTS), table.find(_RATES)
    if not (paths and clocks and (discounts or rates)):
        raise InputError(f"{table.name} needs {_EXPECTED}.")
    table.drop_summaries(lambda row: is_number(row[clocks[0]]))
    times, rows = _arrange(table, paths[0], clocks[0])

    if discounts:
        factors = table.complete_numbers(discounts[0], lambda values: values < 100).values
        table.refuse(factors <= 0, discounts[0], "is not positive.")
        if times[0] > 0:
            times, logs = np.r_[0, times], np.pad(np.log(factors[rows]), ((1, 0), (0, 0)))
        else:
            wrong = np.zeros(len(factors), bool)
            wrong[rows[0]] = np.abs(factors[rows[0]] - 1) > 1e-9
            table.refuse(wrong, discounts[0], "is at time 0, where a discount factor is 1.")
            logs = np.log(factors[rows])
    else:
        if times[0] > 0:
            raise InputError(f"{table.name}: rates must start at time 0, not {times[0]:g}.")
        written = read_rate_column(table, rates[0])
        table.refuse(written.blank | written.unreadable, rates[0], "is not a number.")
        fractions = as_fractions(table, table.headers[rates[0]], written, unit)
        table.refuse(fractions <= -1, rates[0], "is -100% or less.")
        times, logs = _integrate(times, fractions[rows], discounting)
        table.notes.append(f"Discount factors come from the rates, with {discounting} discounting.")
    return Scenarios(times, logs, table.origin)


def _arrange(table: Table, path_column: int, time_column: int) -> tuple[np.ndarray, np.ndarray]:
    """The times, and the position in the table of each [time, path]."""
    path, names = pd.factorize(table.cells[path_column])
    table.refuse(path < 0, path_column, "names no path.")
    clock = table.complete_numbers(time_column, lambda values: values < 1000).values
    clock = clock / 12 if says_months(table.headers[time_column]) else clock
    table.refuse(
        (clock < 0) | (clock > 1000), time_column, "is not a time counted from the valuation date."
    )
    step, times = pd.factorize(clock, sort=True)
    twice = pd.Series(step * len(names) + path).duplicated().to_numpy()
    table.refuse(twice, time_column, "is there twice for this path.")
    if len(clock) < len(times) * len(names):
        short = int(np.argmin(np.bincount(path)))
        missing = np.setdiff1d(times, clock[path == short])[0]
        raise InputError(
            f"{table.name}: path {names[short]} has no row for time {missing:g}. "
            "Every path needs the same times."
        )
    rows = np.empty((len(times), len(names)), np.int64)
    rows[step, path] = np.arange(len(clock))
    return times, rows


def _integrate(
    times: np.ndarray, rates: np.ndarray, discounting: str
) -> tuple[np.ndarray, np.ndarray]:
    if discounting == "annual":  # the last rate holds for one more period
        times = np.r_[times, 2 * times[-1] - times[-2] if len(times) > 1 else 1]
        force = np.log1p(rates)
    else:
        force = (rates[:-1] + rates[1:]) / 2
    return times, np.pad(-np.cumsum(force * np.diff(times)[:, None], axis=0), ((1, 0), (0, 0)))
