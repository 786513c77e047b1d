"""Finding one curve's points in a table, whose tenors run down a column or across the top."""

import datetime as dt
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from cirsim.errors import InputError, check_choice
from cirsim.files.dates import ORDERS, is_date, read_dates
from cirsim.files.numbers import is_missing, is_number, read_cell
from cirsim.files.reader import Reading, Source, read_table
from cirsim.files.table import COUNTERS, Table, header_texts, key, quoted, words
from cirsim.files.units import says_months
from cirsim.rates.units import says_discount_factors

ZERO_WORDS, PAR_WORDS = {"zero", "spot"}, {"par", "swap", "ytm", "coupon", "kupon"}

_TENOR_WORDS = {"tenor", "maturity", "term", "duration", "year", "years", "month", "months", "ttm"}
_TENOR_WORDS |= {"t", "time", "tahun", "bulan", "jangka", "tempo", "days", "hari"}
_PLAIN_RATES = {"rate", "ratepercent", "yield", "sukubunga", "imbalhasil"}
_UNITS = {
    "d|days?|hari": 365,
    "w|wk|weeks?|minggu": 365 / 7,
    "m|mos?|mths?|months?|bln|bulan": 12,
    "y|yrs?|years?|thn?|tahun": 1,
}
_LONGEST = 200
_EXPECTED = "a column of tenors (years, or 6M, 1Y and so on) and one of rates"


def read_points(
    source: Source,
    column: str | None,
    date: str | dt.date | None,
    date_order: str | None,
    kind: str | None,
    reading: Reading,
) -> tuple[Table, np.ndarray, int]:
    """The table with a row for each point, the points' years, and the column of their values."""
    if date_order is not None:
        check_choice("date_order", date_order, ORDERS)
    table = read_table(source, _find_header, _EXPECTED, reading)
    _keep_one_date(table, date, date_order)
    if len(across := _tenors_across(table.headers)) > 1:
        _transpose(table, across)
    tenors = table.use(_tenor_column(table), "tenor")
    table.drop_summaries(lambda row: _is_tenor(row[tenors]))
    values = _value_column(table, tenors, column, kind)
    if (blank := table.cells[values].map(is_missing)).any() and across:
        table.notes.append(f"There is no rate for {quoted(table.cells[tenors][blank])}.")
        table.cells = table.cells[~blank]
    years = _years(table, tenors)
    table.refuse(years < 0, tenors, "is negative.")
    table.refuse(years > _LONGEST, tenors, f"is not a tenor of up to {_LONGEST} years.")
    table.refuse(pd.Series(years).duplicated().to_numpy(), tenors, "is there twice.")
    return table, years, values


def _labelled_years(cell: Any) -> float:
    """Of a tenor such as 6M or 3 Yr; NaN for anything else."""
    written = re.fullmatch(r"(\d+(?:[.,]\d+)?)[ _-]?([a-z]+)\.?", str(cell).lower())
    for unit, per_year in _UNITS.items():
        if written and re.fullmatch(unit, written[2]):
            return float(written[1].replace(",", ".")) / per_year
    return 1 / 365 if str(cell).lower() in ("on", "o/n", "overnight") else math.nan


def _is_tenor(cell: Any) -> bool:
    return is_number(cell) or not math.isnan(_labelled_years(cell))


def _tenors_across(headers: list[str]) -> list[int]:
    labelled = [i for i, header in enumerate(headers) if not math.isnan(_labelled_years(header))]
    bare = [i for i, header in enumerate(headers) if is_number(header)]
    is_dated = key(headers[0]) in ("date", "tanggal") if headers else False
    names_tenors = any(set(words(h)) & {"tenor", "maturity"} for h in headers) and not labelled
    return [] if names_tenors else labelled + bare * is_dated


def _find_header(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
    for position, row in enumerate(rows):
        headers = header_texts(row)
        if len(_tenors_across(headers)) > 1:
            return position + 1, headers
    first = next((i for i, row in enumerate(rows) if sum(map(_is_tenor, row)) > 1), None)
    if first is None:
        return None
    for position in range(first):
        headers = header_texts(rows[position])
        if sum(map(bool, headers)) > 1 and any(key(h) in _TENOR_WORDS for h in headers):
            return position + 1, headers
    if first and any((headers := header_texts(rows[first - 1]))[1:]):
        return first, headers
    return (first, ["tenor", "rate"]) if len(rows[0]) == 2 else None


def _keep_one_date(table: Table, wanted: str | dt.date | None, order: str | None) -> None:
    def holds_dates(column: int) -> bool:
        named = key(table.headers[column]) in ("date", "tanggal")
        return table.share(column, lambda cell: is_date(cell, bare_numbers=named)) > 0.5

    # A column of maturity dates is not the date of the curve.
    columns = [
        i for i, h in enumerate(table.headers) if not set(words(h)) & _TENOR_WORDS - {"time"}
    ]
    if (column := next(filter(holds_dates, columns), None)) is None:
        if wanted is not None:
            raise InputError(f"{table.name} has no column of dates, so leave out `curve_date`.")
        return
    table.drop_summaries(lambda row: is_date(row[column], bare_numbers=True))
    dates = read_dates(table, table.use(column, "date"), order).astype(str)
    chosen = max(dates) if wanted is None else str(wanted)[:10]
    if chosen not in dates:
        raise InputError(
            f"{table.name} has no curve for {chosen}. Set `curve_date` (date= in Python) to one "
            f"of its dates, which run from {min(dates)} to {max(dates)}."
        )
    table.notes.append(f"Took the curve of {chosen}{', the latest' * (wanted is None)}.")
    table.cells = table.cells[dates == chosen]
    table.cells[column] = None


def _transpose(table: Table, tenors: list[int]) -> None:
    """Each row becomes a curve, named by its other cells."""
    rows = table.cells[table.cells[tenors].map(is_number).any(axis=1)]
    others = rows.drop(columns=tenors).to_numpy(object)
    names = [" ".join(filter(None, header_texts(row))) or "rate" for row in others]
    cells = np.c_[np.array(table.headers, object)[tenors], rows[tenors].to_numpy(object).T]
    table.transposed(["tenor", *names], cells, tenors)


def _tenor_column(table: Table) -> int:
    possible = [i for i in range(len(table.headers)) if table.share(i, _is_tenor) > 0.5]
    named = [i for i in possible if set(words(table.headers[i])) & _TENOR_WORDS]
    plain = [i for i in named if set(words(table.headers[i])) <= _TENOR_WORDS | {"waktu", "to"}]
    if found := plain or named:
        return found[0]
    possible = [i for i in possible if key(table.headers[i]) not in COUNTERS - {""}]
    if len(possible) > 1:
        cells = table.cells[possible[0]]
        years = [np.fmax(*read_cell(cell)[:2]) for cell in cells if is_number(cell)]
        if not years or ((np.diff(years) > 0).all() and years[-1] >= 1):
            table.notes.append(f"Tenors are from the column '{table.headers[possible[0]]}'.")
            return possible[0]
    raise InputError(
        f"{table.name} has no column of tenors among {quoted(table.headers)}. Head it 'tenor'."
    )


def _value_column(table: Table, tenors: int, wanted: str | None, kind: str | None) -> int:
    if wanted is not None:
        return table.headed(wanted)
    headers = table.headers
    found = [
        i
        for i in range(len(headers))
        if i != tenors
        and table.share(i, is_number) > 0.5
        and not (key(headers[i]) in COUNTERS | _TENOR_WORDS and headers[i])
    ]
    if not found:
        raise InputError(f"{table.name} has no column of rates among {quoted(headers)}.")
    zero = [i for i in found if set(words(headers[i])) & ZERO_WORDS]
    par = [i for i in found if set(words(headers[i])) & (PAR_WORDS | {"yield"}) and i not in zero]
    factors = [i for i in found if says_discount_factors(headers[i])]
    plain = [i for i in found if key(headers[i]) in _PLAIN_RATES]
    preferred = {"par": par, "discount": factors}.get(kind or "", zero or plain or factors)
    if len(choices := preferred or found) > 1:
        raise InputError(
            f"{table.name} holds several curves: {quoted(headers[i] for i in choices)}. Set "
            "`curve_column` (column= in Python) to one of them."
        )
    return choices[0]


def _years(table: Table, column: int) -> np.ndarray:
    years = np.array([_labelled_years(cell) for cell in table.cells[column]])
    bare, header = table.numbers(column, lambda values: values < 1000), table.headers[column]
    table.refuse(np.isnan(years) & ~np.isfinite(bare.values), column, "is not a tenor.")
    per_year = 365 if set(words(header)) & {"days", "hari"} else 12 if says_months(header) else 1
    if per_year > 1:
        table.notes.append(f"Tenors are in {'months' if per_year == 12 else 'days'}.")
    return np.where(np.isnan(years), bare.values / per_year, years)
