"""A history of rates, from a list of dates or a year-by-month grid."""

import re
from typing import Any

import numpy as np
import pandas as pd

from cirsim.errors import InputError, check_choice, suggestion
from cirsim.files import bundled
from cirsim.files.dates import ORDERS, month_number, parse_date, read_dates
from cirsim.files.numbers import is_number, is_spike
from cirsim.files.reader import Reading, Source, read_table
from cirsim.files.table import Column, Table, cell_text, header_texts, key, listed_rows, words
from cirsim.rates.units import as_fractions, read_rate_column

_DATE_WORDS = {"date", "dates", "tanggal", "tgl", "period", "periode", "time", "waktu", "datetime"}
_MONTH_WORDS, _YEAR_WORDS = {"month", "bulan"}, {"year", "tahun"}
_COUNTERS = {"no", "nomor", "num", "n", "id", "index", "row", "unnamed0"}
# The first pattern that matches any header chooses among several columns of numbers.
_RATE_HEADERS = (r"bi(7.*|rate.*)|.*repo.*", r"(.*interest|policy)?rate(percent)?|.*bunga.*")
_LARGEST_JUMP = 50  # from one rate to the next; more is a slip between percent and fraction


def load_rates(
    source: Source | pd.Series = "bi7drr",
    *,
    column: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Read a history of rates.

    Args:
        source: A bundled name (default "bi7drr"), a file, a DataFrame or a Series.
        column: The header of the rates, where several columns could hold them.
        unit: "percent" or "fraction", where the file leaves it open.
        date_order: "dmy" or "mdy", where the dates leave it open.
        sheet: The sheet of a workbook. Default: the first with a table.
        decimal: "." or ",", where the file leaves it open.
        encoding: Of a text file that is not UTF-8.

    Returns:
        Fractions by date, oldest first. Its `attrs["notes"]` says what was decided in reading.
    """
    if date_order is not None:
        check_choice("date_order", date_order, ORDERS)
    if is_bundled := isinstance(source, str) and source in bundled.RATES:
        source = bundled.RATES[str(source)]
    elif isinstance(source, pd.Series):
        source = source.to_frame("rate")
    reading = Reading(sheet=sheet, decimal=decimal, encoding=encoding)
    table = read_table(source, _find_header, "a column of dates and a column of rates", reading)
    if column is None and _is_grid(table.headers):
        records = _from_grid(table, unit)
    else:
        records = _from_list(table, column, unit, date_order)
    series = _checked(table, records)
    series.attrs = table.origin | ({"notes": []} if is_bundled else {})
    return series


def _find_header(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
    def is_observation(row: list[Any]) -> bool:
        dates = [i for i, cell in enumerate(row) if _is_date(cell, bare_numbers=True)]
        return bool(dates) and any(is_number(c) for i, c in enumerate(row) if i != dates[0])

    labels = [header_texts(row) for row in rows]
    observations = [i for i, row in enumerate(rows) if is_observation(row)]
    for position, headers in enumerate(labels[:-1]):
        is_named = any(_names_dates(header) for header in headers) and sum(map(bool, headers)) > 1
        is_plain = not any(_is_date(cell, bare_numbers=True) for cell in rows[position])
        if (is_named and is_plain and observations) or _is_grid(headers):
            return position + 1, headers
    if not observations:
        return None
    start = observations[0]
    # A row with a number or a date in it is a mistyped observation, not a header.
    while start and any(is_number(c) or _is_date(c, bare_numbers=False) for c in rows[start - 1]):
        start -= 1
    numbered = [f"column {i + 1}" for i in range(len(rows[0]))]
    return start, labels[start - 1] if start and sum(map(bool, labels[start - 1])) else numbered


def _is_date(cell: Any, bare_numbers: bool) -> bool:
    return any(parse_date(cell, order, bare_numbers) for order in ORDERS)


def _names_dates(header: str) -> bool:
    parts = words(header)
    return len(parts) <= 3 and bool(set(parts) & (_DATE_WORDS | _MONTH_WORDS | _YEAR_WORDS))


def _is_year(label: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d", label))


def _is_grid(headers: list[str]) -> bool:
    months = {month_number(header) for header in headers} - {None}
    return len(months) >= 6 or sum(map(_is_year, headers)) >= 2


def _from_list(
    table: Table, wanted: str | None, unit: str | None, date_order: str | None
) -> pd.DataFrame:
    _join_year_and_month(table)
    date_column = _date_column(table)
    table.drop_summaries(lambda row: _is_date(row[date_column], bare_numbers=True))
    dates = read_dates(table, date_column, date_order)
    column = _rate_column(table, date_column, wanted)
    _refuse_split_decimals(table, column)
    # FRED marks its holidays so. They are skipped with a warning, like any blank.
    table.cells[column] = table.cells[column].mask(table.cells[column].isin(["#N/A"]))
    rates = read_rate_column(table, column)
    table.refuse(rates.unreadable, column, "is not a rate in the form of the others.")
    fractions = as_fractions(table, table.headers[column], rates, unit)
    return pd.DataFrame({"date": dates, "rate": fractions, "row": table.cells.index})


def _join_year_and_month(table: Table) -> None:
    years, months = table.find(_YEAR_WORDS), table.find(_MONTH_WORDS)
    if years and months and not table.find({"date"}):
        year, month = (
            table.cells[columns[0]].map(cell_text, na_action="ignore")
            for columns in (years, months)
        )
        if not any(_is_date(cell, bare_numbers=False) for cell in month.head(20)):
            table.cells = table.cells.astype(object)
            table.cells[years[0]] = (year.ffill() + "-" + month).fillna(year)
            table.cells[months[0]] = None


def _share(table: Table, column: int, test: Any) -> float:
    cells = table.cells[column].dropna().head(200).tolist()
    return sum(map(test, cells)) / max(len(cells), 1)


def _date_column(table: Table) -> int:
    named = [i for i, header in enumerate(table.headers) if _names_dates(header)]
    everything = list(range(len(table.headers)))
    for columns, bare_numbers in ((named, False), (everything, False), (named, True), ([0], True)):
        for column in columns:
            if _share(table, column, lambda cell, bare=bare_numbers: _is_date(cell, bare)) > 0.5:
                return column
    raise InputError(f"{table.name}: no column of dates was found among {_listed(table.headers)}.")


def _rate_column(table: Table, date_column: int, wanted: str | None) -> int:
    if wanted is not None:
        exact = [i for i, header in enumerate(table.headers) if header == wanted]
        if not (matches := exact or table.find({key(wanted)})):
            hint = suggestion(wanted, filter(None, table.headers))
            raise InputError(f"{table.name} has no column '{wanted}'. {hint}")
        if len(matches) > 1:
            raise InputError(f"{table.name} has {len(matches)} columns '{wanted}'. Rename one.")
        return matches[0]
    candidates = [
        column
        for column in range(len(table.headers))
        if column != date_column
        and _share(table, column, is_number) > 0.5
        and not _is_counter(table, column)
    ]
    if not candidates:
        raise InputError(f"{table.name}: no column of rates was found in {_listed(table.headers)}.")
    for pattern in _RATE_HEADERS if len(candidates) > 1 else ():
        if named := [i for i in candidates if re.fullmatch(pattern, key(table.headers[i]))]:
            candidates = named
            break
    if len(candidates) > 1:
        choices = _listed([table.headers[i] for i in candidates])
        raise InputError(f"{table.name}: the rate could be any of {choices}. Set `column`.")
    table.notes.append(f"Rates are from the column '{table.headers[candidates[0]]}'.")
    return candidates[0]


def _is_counter(table: Table, column: int) -> bool:
    if key(table.headers[column]) in _COUNTERS | _YEAR_WORDS | _MONTH_WORDS:
        return True
    values = pd.to_numeric(table.cells[column], errors="coerce").to_numpy(float)
    return len(values) > 2 and set(np.abs(np.diff(values))) == {1}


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
    months_across = not any(map(_is_year, table.headers))
    across, down = (month_number, _is_year) if months_across else (_is_year, month_number)

    def is_label(cell: Any) -> bool:
        return bool(down(cell_text(cell)))

    columns = [i for i, header in enumerate(table.headers) if across(header)]
    side = max(range(len(table.headers)), key=lambda i: _share(table, i, is_label))
    table.drop_summaries(lambda row: is_label(row[side]))
    labels = header_texts(table.cells[side].tolist())
    wrong = np.array([not is_label(label) for label in labels])
    table.refuse(wrong, side, f"is not a {'year' if months_across else 'month'}.")
    parsed = [read_rate_column(table, column) for column in columns]
    for column, rates in zip(columns, parsed, strict=True):
        table.refuse(rates.unreadable, column, "is not a rate in the form of the others.")
    stacked = Column(
        np.concatenate([rates.values for rates in parsed]),
        np.concatenate([rates.blank for rates in parsed]),
        np.concatenate([rates.has_unit for rates in parsed]),
    )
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


def _checked(table: Table, records: pd.DataFrame) -> pd.Series:
    def refuse(wrong: pd.Series, cause: str) -> None:
        if wrong.any():
            record = records[wrong].iloc[0]
            where = f"{table.name}, row {record.row}"
            rate = f"{record.rate * 100:g}% on {record.date:%Y-%m-%d}"
            raise InputError(f"{where}: the rate, {rate}, {cause}")

    records = records.assign(date=pd.to_datetime(records.date).astype("datetime64[s]"))
    for skip, reason in (
        (records.rate.isna(), "with no rate"),
        (records.duplicated(["date", "rate"]) & records.rate.notna(), "repeating another"),
    ):
        if rows := records.row[skip[records.index]].tolist():
            table.warn(f"skipped {len(rows)} row(s) {reason}: {listed_rows(rows)}.")
            records = records[~skip[records.index]]
    if records.empty:
        raise InputError(f"{table.name} has no rates.")
    records = records.sort_values("date", kind="stable")
    if (twice := records.date.duplicated()).any():
        first = records.row[records.date == records.date[twice].iloc[0]].iloc[0]
        refuse(twice, f"differs from the one in row {first} for the same date. Keep one of them.")
    refuse(records.rate <= 0, "is not positive, as the CIR model requires.")
    refuse(
        np.abs(np.log(records.rate).diff()) > np.log(_LARGEST_JUMP),
        f"is out by over {_LARGEST_JUMP} times from the last. Are percent and fractions mixed?",
    )
    refuse(records.rate >= 1, "is 100% or more. Check the cell, or `unit`.")
    _query_slips(table, records)
    return pd.Series(records.rate.to_numpy(), pd.DatetimeIndex(records.date), name="rate")


def _query_slips(table: Table, records: pd.DataFrame) -> None:
    """Warn of what is possible, but is more often a mistyped rate or date."""
    gaps = records.date.diff().dt.days
    if spikes := records.row[is_spike(records.rate.to_numpy(), times=3)].tolist():
        table.warn(f"the rate in row {spikes[0]} is far from both of its neighbours. Check it.")
    if gaps.max() > max(12 * gaps.median(), 60):
        row = records.row[gaps.idxmax()]
        table.warn(
            f"the date in row {row} comes {gaps.max():.0f} days after the one before. Check it."
        )


def _listed(headers: list[str]) -> str:
    return ", ".join(f"'{header}'" for header in headers if header)
