"""A history of rates, from a list, a row of dates, or a year-by-month grid."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cirsim.errors import check_choice
from cirsim.files import bundled
from cirsim.files.dates import (
    ORDERS,
    is_date,
    is_written_date,
    month_number,
    parse_date,
    read_dates,
)
from cirsim.files.numbers import is_number
from cirsim.files.reader import Reading, Source, read_table
from cirsim.files.table import COUNTERS, Table, cell_text, header_texts, key, quoted, words
from cirsim.rates.readers.columns import Name, named_outright
from cirsim.rates.readers.history_checks import checked_history
from cirsim.rates.readers.tenors import is_tenor
from cirsim.rates.readers.units import as_fractions, read_rate_column, read_rate_columns

_DATE_WORDS = {"date", "dates", "tanggal", "tgl", "period", "periode", "time", "waktu", "datetime"}
_MONTH_WORDS = {"month", "bulan"}
_YEAR_WORDS = {"year", "tahun"}
_RATE_WORDS = {"rate", "interest", "interestrate", "policy", "policyrate", "short"}
_RATE_WORDS |= {"suku", "bunga", "sukubunga", "tingkat", "acuan", "kebijakan"}
_NAMES = (
    Name(
        marks={"bi", "birate", "repo"},
        beside=_RATE_WORDS | {"7", "d", "day", "days", "drr", "drrr", "rr", "reverse"},
    ),
    Name(marks=set(), beside=_RATE_WORDS),
)


def load_rates(
    source: Source | pd.Series = "bi7drr",
    *,
    column: str | int | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Read a history of rates.

    Args:
        source: "bi7drr" (the default), "bi_rate", "bi_rate_2026", a file, a DataFrame or a Series.
        column: The header of the rates or their place, from 1, where several columns could be.
        unit: "percent" or "fraction", where the file leaves it open.
        date_order: "dmy" or "mdy", where the dates leave it open.
        sheet: The sheet of a workbook. Default: the first with a table.
        cells: The table's range, headers first: "A4:E120", or "A4:E" to the last row.
        decimal: "." or ",", where the file leaves it open.
        encoding: The encoding of a text file that is not UTF-8.

    Returns:
        Fractions by date (or by number, without dates), oldest first. Its `attrs["notes"]` says
        what was decided in reading.
    """
    if date_order is not None:
        check_choice("date_order", date_order, ORDERS)
    if is_bundled := bundled.is_among(source, bundled.HISTORIES):
        source = bundled.HISTORIES[str(source)]
    elif isinstance(source, pd.Series):
        source = source.to_frame("rate")
    reading = Reading(sheet=sheet, cells=cells, decimal=decimal, encoding=encoding)
    table = read_table(
        source, find_history_header, "a column of dates and a column of rates", reading
    )
    turn_dates_down(table)
    if column is None and _is_grid(table.headers):
        records = _from_grid(table, unit)
    else:
        records = _from_list(table, column, unit, date_order)
    series = checked_history(table, records)
    series.attrs = table.origin | ({"notes": []} if is_bundled else {})
    return series


def find_history_header(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
    def is_observation(row: list[Any]) -> bool:
        dates = [i for i, cell in enumerate(row) if is_date(cell, bare_numbers=True)]
        return bool(dates) and any(is_number(cell) for i, cell in enumerate(row) if i != dates[0])

    labels = [header_texts(row) for row in rows]
    observations = [i for i, row in enumerate(rows) if is_observation(row)]
    for position, headers in enumerate(labels[:-1]):
        above = labels[position - 1] if position else []
        if dated := _dates_across(above, headers, labels[position + 1]):
            return position + 1, dated
        is_named = any(_names_dates(header) for header in headers) and sum(map(bool, headers)) > 1
        is_plain = not any(is_date(cell, bare_numbers=True) for cell in rows[position])
        if (is_named and is_plain and observations) or _is_grid(headers):
            return position + 1, headers
    numbers = [i for i, row in enumerate(rows) if any(map(is_number, row))]
    if not numbers:
        return None
    start = (observations or numbers)[0]
    # A row with a number or a date in it is a mistyped observation, not a header.
    while start and any(is_number(cell) or is_written_date(cell) for cell in rows[start - 1]):
        start -= 1
    numbered = [f"column {i + 1}" for i in range(len(rows[0]))]
    return start, labels[start - 1] if start and sum(map(bool, labels[start - 1])) else numbered


def _names_dates(header: str) -> bool:
    parts = words(header)
    return len(parts) <= 3 and bool(set(parts) & (_DATE_WORDS | _MONTH_WORDS | _YEAR_WORDS))


def _is_year(label: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", label))


def _is_grid(headers: list[str]) -> bool:
    months = {month_number(header) for header in headers} - {None}
    return len(months) >= 6 or sum(map(_is_year, headers)) >= 2


def _dates_across(above: list[str], headers: list[str], below: list[str]) -> list[str] | None:
    """Return the headers if they are dates, or None. Months take their years from the row above."""
    if any(_is_year(cell) or month_number(cell) for cell in below[:2]):
        return None  # a grid
    years = pd.Series([cell if _is_year(cell) else None for cell in above], dtype=object).ffill()
    if years.notna().any():
        pairs = zip(headers, years, strict=True)
        headers = [
            f"{header} {year}" if month_number(header) and isinstance(year, str) else header
            for header, year in pairs
        ]
    return headers if len(_date_headers(headers)) > 3 else None


def _date_headers(headers: list[str]) -> list[int]:
    return [i for i, header in enumerate(headers) if _is_year(header) or is_written_date(header)]


def turn_dates_down(table: Table) -> None:
    """Turn dates across the top into a column, beside a column for each row's series."""
    if table.cells.empty or not _dates_across([], table.headers, header_texts(table.cells.iloc[0])):
        return
    dates = _date_headers(table.headers)
    rows = table.cells[table.cells[dates].map(is_number).any(axis=1)]
    labels = [rows[i] for i in range(dates[0]) if rows[i].is_unique and rows[i].notna().all()]
    labels.sort(key=lambda cells: is_number(cells.iloc[0]))  # names before running numbers
    names = header_texts(labels[0]) if labels else [f"row {number}" for number in rows.index]
    table.transpose(rows, dates, ["date", *names])


def _from_list(
    table: Table, wanted: str | int | None, unit: str | None, date_order: str | None
) -> pd.DataFrame:
    """Return the columns date, rate and row, from a table with a row for each rate."""
    date_column = find_date_column(table)
    if date_column is None:
        table.drop_summaries(lambda row: all(pd.isna(cell) or is_number(cell) for cell in row))
        table.notes.append("There are no dates, so the rates are taken as oldest first.")
        dates = np.arange(len(table.cells))
    else:
        dates = take_dates(table, date_column, date_order)
    column = table.use(_rate_column(table, date_column, wanted), "rate")
    _refuse_split_decimals(table, column)
    # FRED marks its holidays so. They are skipped with a warning, like any blank.
    table.set_column(column, table.cells[column].mask(table.cells[column].isin(["#N/A"])))
    rates = read_rate_column(table, column)
    table.refuse(rates.unreadable, column, "is not a rate in the form of the others.")
    fractions = as_fractions(table, table.headers[column], rates, unit)
    return pd.DataFrame({"date": dates, "rate": fractions, "row": table.cells.index})


def take_dates(table: Table, column: int, order: str | None) -> np.ndarray:
    """Return a column's dates, after leaving out any remarks under the table."""
    table.drop_summaries(lambda row: is_date(row[column], bare_numbers=True))
    return read_dates(table, table.use(column, "date"), order)


def _join_year_and_month(table: Table) -> None:
    """Make a column of years and a column of months into one of dates, in the years' place."""
    years = table.find(_YEAR_WORDS)
    months = table.find(_MONTH_WORDS)
    if years and months and not table.find({"date"}):
        year, month = (
            table.cells[columns[0]].map(cell_text, na_action="ignore")
            for columns in (years, months)
        )
        if not any(map(is_written_date, month.head(20))):
            table.cells = table.cells.astype(object)
            table.set_column(years[0], (year.ffill() + "-" + month).fillna(year))
            table.set_column(months[0], None)


def find_date_column(table: Table) -> int | None:
    """Return the column of dates, or None for a table of numbers alone.

    Any other table is refused, since its text may be dates that were not understood.
    """
    _join_year_and_month(table)
    named = [i for i, header in enumerate(table.headers) if _names_dates(header)]
    everything = list(range(len(table.headers)))
    for columns, bare_numbers in ((named, False), (everything, False), (named, True), ([0], True)):
        for column in columns:
            if table.share(column, partial(is_date, bare_numbers=bare_numbers)) > 0.5:
                return column
    filled = [column for column in everything if table.cells[column].notna().any()]
    has_names = len(filled) == 1 or not table.headers[0].startswith("column ")
    is_curve = any({"tenor", "maturity", "age"} & set(words(header)) for header in table.headers)
    if (
        filled
        and has_names
        and not is_curve
        and all(table.share(column, is_number) > 0.5 for column in filled)
    ):
        return None
    raise table.layout_error(
        f"{table.name}: no column of dates was found among {quoted(table.headers)}."
    )


def _rate_column(table: Table, date_column: int | None, wanted: str | int | None) -> int:
    if wanted is not None:
        return table.headed(wanted)
    candidates = [
        column
        for column in range(len(table.headers))
        if column != date_column
        and table.share(column, is_number) > 0.5
        and not _is_counter(table, column)
    ]
    if not candidates:
        raise table.layout_error(
            f"{table.name}: no column of rates was found in {quoted(table.headers)}."
        )
    column = candidates[0] if len(candidates) == 1 else named_outright(table, candidates, _NAMES)
    if column is None:
        are_curves = all(is_tenor(table.headers[i]) for i in candidates)
        raise table.layout_error(
            f"{table.name}: the rate could be any of {table.offered(candidates)}. Set `column` to "
            "its header or place."
            + (' To fit whole curves, set `model` to "g2".' if are_curves else "")
        )
    table.notes.append(f"Rates are from the column '{table.headers[column]}'.")
    return column


def _is_counter(table: Table, column: int) -> bool:
    names = (COUNTERS | _YEAR_WORDS | _MONTH_WORDS) - {""}
    return key(table.headers[column]) in names or table.counts_up(column)


def _refuse_split_decimals(table: Table, column: int) -> None:
    following = column + 1
    if following < len(table.headers) and not table.headers[following]:
        spilled = table.cells[following].map(lambda cell: re.fullmatch(r"\d+ ?%?", str(cell)))
        table.refuse(
            spilled.notna().to_numpy(),
            column,
            "runs into the next cell, as a decimal comma does in a comma-separated file. "
            "Save the file with semicolons, or quote the numbers.",
        )


def _from_grid(table: Table, unit: str | None) -> pd.DataFrame:
    """Return the columns date, rate and row, from a grid of years and months either way round."""
    months_across = not any(map(_is_year, table.headers))
    across, down = (month_number, _is_year) if months_across else (_is_year, month_number)

    def is_label(cell: object) -> bool:
        return bool(down(cell_text(cell)))

    columns = [i for i, header in enumerate(table.headers) if across(header)]
    side = max(range(len(table.headers)), key=lambda i: table.share(i, is_label))
    table.drop_summaries(lambda row: is_label(row[side]))
    labels = header_texts(table.cells[side].tolist())
    wrong = np.array([not is_label(label) for label in labels])
    table.refuse(wrong, side, f"is not a {'year' if months_across else 'month'}.")
    stacked = read_rate_columns(table, columns)
    records = pd.DataFrame(
        {
            "date": [
                parse_date(f"{table.headers[i]} {label}") for i in columns for label in labels
            ],
            "rate": as_fractions(table, "", stacked, unit),
            "row": np.tile(table.cells.index, len(columns)),
        }
    ).sort_values("date", ignore_index=True)
    table.notes.append("Read as a grid of years and months.")
    # The months before the series starts and after it ends are empty cells, not lost rows.
    return records.loc[records.rate.first_valid_index() : records.rate.last_valid_index()]
