"""Finding one curve's points in a table, whose tenors run down a column or across the top."""

import datetime as dt
import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cirsim.errors import MOVES_LITTLE, InputError, check_choice
from cirsim.files.dates import ORDERS, is_date, read_dates
from cirsim.files.numbers import is_error, is_missing, is_number, read_cell
from cirsim.files.reader import Reading, Source, read_table
from cirsim.files.table import COUNTERS, Table, header_texts, key, quoted, words
from cirsim.files.units import says_months
from cirsim.rates.curve_columns import TENOR_WORDS, chosen_curve, other_curves
from cirsim.rates.units import OtherRates, bare_sizes

_UNITS = {
    "d|days?|hari": 365,
    "w|wk|weeks?|minggu": 365 / 7,
    "m|mos?|mths?|months?|bln|bulan": 12,
    "y|yrs?|years?|thn?|tahun": 1,
}
_LONGEST = 200
_EXPECTED = "a column of tenors (years, or 6M, 1Y and so on) and one of rates"


class Points(NamedTuple):
    table: Table  # with a row for each point
    years: np.ndarray
    column: int  # of the points' values
    others: OtherRates  # on other dates, and in other curves


def read_points(
    source: Source,
    column: str | int | None,
    date: str | dt.date | None,
    date_order: str | None,
    kind: str | None,
    reading: Reading,
) -> Points:
    if date_order is not None:
        check_choice("date_order", date_order, ORDERS)
    table = read_table(source, _find_header, _EXPECTED, reading)
    across = _tenors_across(table.headers, table.first_row)
    is_wide = len(across) > 1
    every_date = table.cells
    is_dated = _keep_one_date(table, date, date_order, is_wide)
    if is_wide:
        _transpose(table, across)
    else:
        _drop_parameters(table)
    tenors = table.use(_tenor_column(table), "tenor")
    table.drop_summaries(lambda row: _is_tenor(row[tenors]))
    values = chosen_curve(table, tenors, column, kind)
    others = other_curves(table, tenors, values)
    if is_dated:
        by_date = [bare_sizes(every_date[i]) for i in (across if is_wide else [values])]
        others = others._replace(in_same_unit=np.concatenate([others.in_same_unit, *by_date]))
    if (blank := table.cells[values].map(is_missing)).any() and across:
        table.notes.append(f"There is no rate for {quoted(table.cells[tenors][blank])}.")
        table.cells = table.cells[~blank]
    years = _years(table, tenors)
    table.refuse(years < 0, tenors, "is negative.")
    table.refuse(years > _LONGEST, tenors, f"is not a tenor of up to {_LONGEST} years.")
    table.refuse(pd.Series(years).duplicated().to_numpy(), tenors, "is there twice.")
    return Points(table, years, values, others)


def _labelled_years(cell: Any) -> float:
    """Return the years in a tenor such as 6M or 3 Yr, or NaN for anything else."""
    written = re.fullmatch(
        r"(?P<count>\d+(?:[.,]\d+)?)[ _-]?(?P<unit>[a-z]+)\.?", str(cell).lower()
    )
    for unit, per_year in _UNITS.items():
        if written and re.fullmatch(unit, written["unit"]):
            return float(written["count"].replace(",", ".")) / per_year
    return 1 / 365 if str(cell).lower() in ("on", "o/n", "overnight") else math.nan


def _is_tenor(cell: Any) -> bool:
    return is_number(cell) or not math.isnan(_labelled_years(cell))


def _tenors_across(headers: list[str], below: list[Any]) -> list[int]:
    """Return the columns headed by tenors. Bare numbers count, over rows that start with dates."""
    labelled = [i for i, header in enumerate(headers) if not math.isnan(_labelled_years(header))]
    bare = [i for i, header in enumerate(headers) if is_number(header)]
    is_dated = bool(headers) and key(headers[0]) in ("date", "tanggal")
    if headers and below and is_date(below[0], bare_numbers=False):
        is_dated = not is_date(headers[0], bare_numbers=False)  # or this is a row of data itself
    # Over a column of dates, 'Maturity' names the headers beside it and not that column.
    beside_dates = headers[1:] if is_dated else headers
    has_tenor_column = any(set(words(header)) & {"tenor", "maturity"} for header in beside_dates)
    if has_tenor_column and not labelled:
        return []
    return labelled + bare if is_dated else labelled


def _find_header(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
    for position, (row, below) in enumerate(zip(rows, [*rows[1:], []], strict=False)):
        headers = header_texts(row)
        if len(_tenors_across(headers, below)) > 1:
            return position + 1, headers
    first = next((i for i, row in enumerate(rows) if sum(map(_is_tenor, row)) > 1), None)
    if first is None:
        return None
    above = [header_texts(row) for row in rows[:first]]
    for position, headers in enumerate(above):
        if sum(map(bool, headers)) > 1 and any(key(header) in TENOR_WORDS for header in headers):
            return position + 1, headers
    if len(above) > 1 and _is_parameter(rows[first][0]):
        # EIOPA has a row of the curves' names, then one of their codes, then their parameters.
        *_, names, codes = above
        if all(names[:2]) and not codes[0]:
            return first - 1, names
    if above and any(above[-1][1:]):
        return first, above[-1]
    return (first, ["tenor", "rate"]) if len(rows[0]) == 2 else None


def _is_parameter(label: Any) -> bool:
    """Return whether a first cell is a name such as UFR, and not a tenor, even a mistyped one."""
    is_word = isinstance(label, str) and not re.search(r"\d", label)
    return is_word and not (_is_tenor(label) or is_error(label))


def _drop_parameters(table: Table) -> None:
    """Leave out a block of named rows above the first tenor, where EIOPA lists its parameters."""
    labels = table.cells[0]
    is_point = labels.map(_is_tenor).to_numpy(bool)
    above = labels.iloc[: is_point.argmax()].dropna() if is_point.any() else []
    if len(above) > 1 and all(map(_is_parameter, above)):
        table.notes.append(f"Left out the rows {quoted(above)}, above the first tenor.")
        table.cells = table.cells.iloc[is_point.argmax() :]


def _keep_one_date(
    table: Table, wanted: str | dt.date | None, order: str | None, is_wide: bool
) -> bool:
    """Keep the rows of one date. Return whether the table has dates."""

    def holds_dates(column: int) -> bool:
        named = key(table.headers[column]) in ("date", "tanggal")
        return table.share(column, lambda cell: is_date(cell, bare_numbers=named)) > 0.5

    # A column of maturity dates is not the date of the curve.
    columns = [
        i
        for i, header in enumerate(table.headers)
        if is_wide or not set(words(header)) & TENOR_WORDS - {"time"}
    ]
    if (column := next(filter(holds_dates, columns), None)) is None:
        if wanted is not None:
            raise InputError(f"{table.name} has no column of dates, so leave out `curve_date`.")
        return False
    table.drop_summaries(lambda row: is_date(row[column], bare_numbers=True))
    dates = read_dates(table, table.use(column, "date"), order).astype(str)
    has_rates = table.cells.drop(columns=column).map(is_number).any(axis=1).to_numpy()
    if not (known := sorted(set(dates[has_rates]))):  # a holiday may have a row with none
        raise table.layout_error(f"{table.name} has dates but no rates.")
    chosen = known[-1] if wanted is None else str(wanted)[:10]
    if chosen not in known:
        earlier = [day for day in known if day < chosen]
        raise InputError(
            f"{table.name} has no curve for {chosen}. Set `curve_date` (date= in Python) to one "
            f"of its dates, which run from {known[0]} to {known[-1]}."
            + (f" The last before it is {earlier[-1]}." if earlier else "")
        )
    which = ", the latest" if wanted is None else ""
    table.notes.append(f"Took the curve of {chosen}{which}.")
    table.cells = table.cells[dates == chosen]
    table.cells[column] = None
    return True


def _transpose(table: Table, tenors: list[int]) -> None:
    """Turn each row into a column, a curve named by the row's other cells."""
    rows = table.cells[table.cells[tenors].map(is_number).any(axis=1)]
    for column in set(rows) - {*tenors, *table.find(COUNTERS - {""})}:
        if table.share(column, is_number) > 0.5:
            table.warn(
                f"{table.offered([column])} is not a tenor, so its numbers are left out.",
                MOVES_LITTLE,
            )
    others = rows.drop(columns=tenors).to_numpy(object)
    names = [" ".join(filter(None, header_texts(row))) or "rate" for row in others]
    labels = np.array(table.headers, object)[tenors]
    cells = np.column_stack([labels, rows[tenors].to_numpy(object).T])
    # The other headers may state the unit of the tenors or of the rates.
    corner = " ".join(header for i, header in enumerate(table.headers) if i not in tenors)
    if "%" in corner:
        table.titles += " (%)"
    table.transposed(["tenor (months)" if says_months(corner) else "tenor", *names], cells, tenors)


def _tenor_column(table: Table) -> int:
    possible = [i for i in range(len(table.headers)) if table.share(i, _is_tenor) > 0.5]
    named = [i for i in possible if set(words(table.headers[i])) & TENOR_WORDS]
    plain = [i for i in named if set(words(table.headers[i])) <= TENOR_WORDS | {"waktu", "to"}]
    if found := plain or named:
        return found[0]
    possible = [i for i in possible if key(table.headers[i]) not in COUNTERS - {""}]
    if len(possible) > 1:
        cells = table.cells[possible[0]]
        readings = [read_cell(cell) for cell in cells if is_number(cell)]
        years = [np.fmax(point, comma) for point, comma, _ in readings]
        if not years or ((np.diff(years) > 0).all() and years[-1] >= 1):
            table.notes.append(f"Tenors are from the column '{table.headers[possible[0]]}'.")
            return possible[0]
    raise table.layout_error(
        f"{table.name} has no column of tenors among {quoted(table.headers)}. It must be headed "
        "'tenor', or be the first column of numbers."
    )


def _years(table: Table, column: int) -> np.ndarray:
    """Return a column's tenors in years. Bare numbers are in the unit that its header names."""
    years = np.array([_labelled_years(cell) for cell in table.cells[column]])
    bare = table.numbers(column, lambda values: values < 1000)
    header = table.headers[column]
    table.refuse(np.isnan(years) & ~np.isfinite(bare.values), column, "is not a tenor.")
    if set(words(header)) & {"days", "hari"}:
        per_year = 365
        table.notes.append("Tenors are in days.")
    elif says_months(header):
        per_year = 12
        table.notes.append("Tenors are in months.")
    else:
        per_year = 1
    return np.where(np.isnan(years), bare.values / per_year, years)
