"""Scenarios from a file, with a row for each path and time or a column for each path."""

import numpy as np
import pandas as pd

from cirsim.common import limits
from cirsim.errors import MOVES_NOTHING, InputError, check_choice
from cirsim.files.numbers import is_number, read_cell
from cirsim.files.reader import Reading, Source, first_of, header_with, read_tables
from cirsim.files.table import COUNTERS, Table, key, quoted, words
from cirsim.files.units import says_months
from cirsim.rates.model import DISCOUNTING
from cirsim.rates.readers.tenors import labelled_years
from cirsim.rates.readers.units import as_fractions, read_rate_column, says_discount_factors
from cirsim.rates.scenarios import Scenarios

_PATHS = {"path", "scenario", "skenario", "trial", "simulation"}
_YEARS = {"time", "t", "year", "years", "tahun", "waktu"}
_MONTHS = {"month", "months", "bulan"}
_DISCOUNTS = {"discount", "discountfactor", "deflator", "faktordiskonto"}
_RATES = {"rate", "ratepercent", "shortrate", "sukubunga"}
_EXPECTED = "the columns path, time, and discount_factor or rate; or time and a column a path"


def load_scenarios(
    source: Source,
    *,
    discounting: str = "continuous",
    column: str | int | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Scenarios:
    """Read scenarios that were made elsewhere.

    Args:
        source: A file or a DataFrame with a row for each path and time, and a `discount_factor`
            (used as it is) or a `rate`; or with a row for each time and a column for each path.
        discounting: Rates are integrated by the trapezium rule ("continuous", the default), or
            each is the effective rate until the next time ("annual").
        column: The header or the place of the short rates or the discount factors, where a row
            for each path and time has several.
        unit: "percent" or "fraction", where the file leaves it open.
        sheet: The sheet of a workbook. Default: the first with a table.
        cells: The table's range, headers first: "A4:E120", or "A4:E" to the last row.
        decimal: "." or ",", where the file leaves it open.
        encoding: The encoding of a text file that is not UTF-8.

    Returns:
        A rate model whose paths are equally likely.
    """
    check_choice("discounting", discounting, DISCOUNTING)
    reading = Reading(sheet=sheet, cells=cells, decimal=decimal, encoding=encoding)
    find_header = header_with(
        (_YEARS | _MONTHS).__contains__, lambda header: header not in _YEARS | _MONTHS | {""}
    )
    table = first_of(read_tables(source, find_header, _EXPECTED, reading, limits.SCENARIO_ROWS))
    if not table.find(_PATHS):
        if column is not None:
            table.warn("`column` has no effect, as each column is a path.", MOVES_NOTHING)
            column = None
        _stack_paths(table, unit)
    paths = table.find(_PATHS)
    clocks = table.find(_YEARS) or table.find(_MONTHS)
    if not (paths and clocks):
        raise table.layout_error(f"{table.name} has {quoted(table.headers)}. It needs {_EXPECTED}.")
    values, is_discount = _value_column(table, column, taken=[*paths, *clocks])
    table.drop_summaries(lambda row: is_number(row[clocks[0]]))
    times, rows = _arrange(table, table.use(paths[0], "path"), table.use(clocks[0], "time"))
    table.use(values, "discount factor" if is_discount else "rate")

    if is_discount:
        factors = table.complete_numbers(values, lambda values: values < 100).values
        table.refuse(factors <= 0, values, "is not positive.")
        if times[0] > 0:
            times = np.concatenate([[0], times])
            logs = np.pad(np.log(factors[rows]), ((1, 0), (0, 0)))
        else:
            wrong = np.zeros(len(factors), bool)
            wrong[rows[0]] = np.abs(factors[rows[0]] - 1) > 1e-9
            table.refuse(wrong, values, "is at time 0, where a discount factor is 1.")
            logs = np.log(factors[rows])
    else:
        if times[0] > 0:
            raise InputError(f"{table.name}: rates must start at time 0, not {times[0]:g}.")
        written = read_rate_column(table, values)
        table.refuse(written.blank | written.unreadable, values, "is not a number.")
        fractions = as_fractions(table, table.headers[values], written, unit)
        table.refuse(fractions <= -1, values, "is -100% or less.")
        times, logs = _integrate(times, fractions[rows], discounting)
        table.notes.append(f"Discount factors come from the rates, with {discounting} discounting.")
    return Scenarios(times, logs, table.origin)


def _value_column(table: Table, wanted: str | int | None, taken: list[int]) -> tuple[int, bool]:
    """Return the column of discount factors or of short rates, and whether it is the first kind."""
    if wanted is None and (named := table.find(_DISCOUNTS) or table.find(_RATES)):
        column = named[0]
    elif wanted is None or (column := table.headed(wanted)) in taken:
        others = [i for i in table.cells if i not in taken and table.share(i, is_number) > 0.5]
        message = f"{table.name} needs {_EXPECTED}."
        if others:
            message += f" Set `column` to the short rate, among {table.offered(others)}."
        raise table.layout_error(message)
    header = table.headers[column]
    if labelled_years(header) > 1:
        table.warn(f"'{header}' is taken as the short rate, which money earns from day to day.")
    return column, key(header) in _DISCOUNTS or says_discount_factors(header)


def _stack_paths(table: Table, unit: str | None) -> None:
    """Turn a table with a column for each path into one with a row for each path and time."""
    clocks = table.find(_YEARS | _MONTHS)
    paths = [i for i in table.cells if i not in clocks and table.share(i, is_number) > 0.5]
    paths = [i for i in paths if key(table.headers[i]) not in COUNTERS]
    if not (clocks and paths) or any(key(table.headers[i]) in _DISCOUNTS | _RATES for i in paths):
        return
    table.drop_summaries(lambda row: is_number(row[clocks[0]]))
    start = table.complete_numbers(clocks[0], lambda values: values < 1000).values.argmin()
    first = {
        np.fmin(point, comma) for point, comma, _ in map(read_cell, table.cells.iloc[start, paths])
    }
    time_by_point, time_by_comma, _ = read_cell(table.cells.iat[start, clocks[0]])
    is_now = 0 in (time_by_point, time_by_comma)
    label = f"{table.titles} {table.headers[paths[0]]}"
    says_rates = unit or {"rate", "rates", "bunga"} & set(words(label))
    looks_discounted = first == {1} if is_now else min(first) > 0.7 and max(first) < 1.05
    is_discount = says_discount_factors(label) or (looks_discounted and not says_rates)
    table.notes.append(
        f"Each column is a path of {'discount factors' if is_discount else 'rates'}."
    )
    stacked = {
        0: np.repeat([f"{table.headers[i]} (column {i + 1})" for i in paths], len(table.cells)),
        1: np.tile(table.cells[clocks[0]].to_numpy(object), len(paths)),
        2: table.cells[paths].to_numpy(object).ravel("F"),
    }
    for column in [clocks[0], *paths]:
        table.refuse_unsaved(column)
    table.doubtful_formulas = {}
    table.cells = pd.DataFrame(stacked, np.tile(table.cells.index, len(paths))).infer_objects()
    rate_header = "rate (%)" if "%" in label else "rate"
    measure = "discount factor" if is_discount else rate_header
    table.headers = ["path", table.headers[clocks[0]], measure]


def _arrange(table: Table, path_column: int, time_column: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the times, and the position in the table of each [time, path]."""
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
    """Return the times and the log discount factors, by [time, path] as `rates` are."""
    if discounting == "annual":  # the last rate holds for one more period
        end = 2 * times[-1] - times[-2] if len(times) > 1 else 1
        times = np.append(times, end)
        force = np.log1p(rates)
    else:
        force = (rates[:-1] + rates[1:]) / 2
    return times, np.pad(-np.cumsum(force * np.diff(times)[:, None], axis=0), ((1, 0), (0, 0)))
