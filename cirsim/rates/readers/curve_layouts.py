"""Finding one curve's points in a table, whose tenors run down a column or across the top."""

import datetime as dt
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cirsim.errors import MOVES_LITTLE, InputError, check_choice
from cirsim.files.dates import ORDERS, is_date, is_written_date, read_dates
from cirsim.files.numbers import is_error, is_missing, is_number
from cirsim.files.reader import Reading, Source, read_table
from cirsim.files.table import COUNTERS, Table, header_texts, key, quoted, words
from cirsim.files.units import says_months
from cirsim.rates.readers.curve_blocks import Block, curves_in_blocks, keep_curve, own_tenors
from cirsim.rates.readers.curve_columns import (
    TENOR_WORDS,
    chosen_curve,
    other_curves,
    value_columns,
)
from cirsim.rates.readers.tenors import (
    LONGEST_TENOR,
    is_labelled,
    is_tenor,
    says_tenors_are_months,
    tenor_columns,
)
from cirsim.rates.readers.units import OtherRates, bare_sizes

_EXPECTED = "a column of tenors (years, or 6M, 1Y and so on) and one of rates"


class Points(NamedTuple):
    table: Table  # with a row for each point
    years: np.ndarray
    column: int  # of the points' values
    others: OtherRates  # on other dates, and in other curves
    date: str | None  # of the curve, if the table has dates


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
    starts_with_error = len(table.cells) > 1 and _is_stray_error(table.first_row)
    if starts_with_error and table.share(0, is_written_date) > 0.5:
        table.notes.append(f"Row {table.cells.index[0]} has only an error cell, and is left out.")
        table.cells = table.cells.iloc[1:]
    across = _tenors_across(table.headers, table.first_row)
    is_wide = len(across) > 1
    every_date = table.cells
    day = _keep_one_date(table, date, date_order, is_wide)
    if is_wide:
        _transpose(table, across)
    else:
        _drop_parameters(table)
    blocks, others = _chosen_blocks(table, column, kind)
    tenors, values = table.use(blocks[0].tenors, "tenor"), blocks[0].values
    if day:
        by_date = [bare_sizes(every_date[i]) for i in (across if is_wide else [values])]
        others = others._replace(in_same_unit=np.concatenate([others.in_same_unit, *by_date]))
    years = keep_curve(table, blocks)
    if (blank := table.cells[values].map(is_missing).to_numpy(bool)).any() and across:
        table.notes.append(f"There is no rate for {quoted(table.cells[tenors][blank])}.")
        table.cells, years = table.cells[~blank], years[~blank]
    table.refuse(years < 0, tenors, "is negative.")
    table.refuse(years > LONGEST_TENOR, tenors, f"is not a tenor of up to {LONGEST_TENOR} years.")
    table.refuse(pd.Series(years).duplicated().to_numpy(), tenors, "is there twice.")
    return Points(table, years, values, others, day)


def _chosen_blocks(
    table: Table, wanted: str | int | None, kind: str | None
) -> tuple[list[Block], OtherRates]:
    """Return the blocks of the curve to read, and the sizes of the rates in the other curves."""
    tenors = tenor_columns(table)
    table.drop_summaries(lambda row: any(is_tenor(row[column]) for column in tenors))
    values = value_columns(table, tenors)
    curves = curves_in_blocks(table, tenors, values)
    starts = [blocks[0].values for blocks in curves]
    chosen = chosen_curve(table, tenors, starts, wanted, kind)
    for blocks in curves:
        if any(block.values == chosen for block in blocks):
            return blocks, other_curves(table, starts, blocks[0].values)
    by_itself = Block(own_tenors(table, tenors, [*values, chosen], chosen), chosen)
    return [by_itself], other_curves(table, starts, chosen)


def _is_stray_error(row: list[Any]) -> bool:
    """Return whether a row has an error cell where its date would be, and nothing else."""
    return bool(row) and is_error(row[0]) and all(map(is_missing, row[1:]))


def _tenors_across(headers: list[str], below: list[Any]) -> list[int]:
    """Return the columns headed by tenors. Bare numbers count, over rows that start with dates."""
    labelled = [i for i, header in enumerate(headers) if is_labelled(header)]
    bare = [i for i, header in enumerate(headers) if is_number(header)]
    if bare and any(is_labelled(cell) for i, cell in enumerate(below) if i in labelled):
        return []  # this is the first row of several columns of tenors
    is_dated = bool(headers) and key(headers[0]) in ("date", "tanggal")
    if headers and below and is_written_date(below[0]):
        is_dated = not is_written_date(headers[0])  # or this is a row of data itself
    # Over a column of dates, 'Maturity' names the headers beside it and not that column.
    beside_dates = headers[1:] if is_dated else headers
    has_tenor_column = any(set(words(header)) & {"tenor", "maturity"} for header in beside_dates)
    if has_tenor_column and not labelled:
        return []
    return labelled + bare if is_dated else labelled


def find_tenors_across(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
    """Return where the data starts under a row of tenors, and that row; or None."""
    for position, headers in enumerate(map(header_texts, rows)):
        below = next((row for row in rows[position + 1 :] if not _is_stray_error(row)), [])
        if len(_tenors_across(headers, below)) > 1:
            return position + 1, headers
    return None


def _find_header(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
    if found := find_tenors_across(rows):
        return found
    first = next((i for i, row in enumerate(rows) if sum(map(is_tenor, row)) > 1), None)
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


def _is_parameter(label: object) -> bool:
    """Return whether a first cell is a name such as UFR, and not a tenor, even a mistyped one."""
    is_word = isinstance(label, str) and not re.search(r"\d", label)
    return is_word and not (is_tenor(label) or is_error(label))


def _drop_parameters(table: Table) -> None:
    """Leave out a block of named rows above the first tenor, where EIOPA lists its parameters."""
    labels = table.cells[0]
    is_point = labels.map(is_tenor).to_numpy(bool)
    above = labels.iloc[: is_point.argmax()].dropna() if is_point.any() else []
    if len(above) > 1 and all(map(_is_parameter, above)):
        table.notes.append(f"Left out the rows {quoted(above)}, above the first tenor.")
        table.cells = table.cells.iloc[is_point.argmax() :]


def _keep_one_date(
    table: Table, wanted: str | dt.date | None, order: str | None, is_wide: bool
) -> str | None:
    """Keep the rows of one date, and return it. Return None if the table has no dates."""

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
        return None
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
    table.set_column(column, None)
    return str(chosen)


def _transpose(table: Table, tenors: list[int]) -> None:
    """Turn each row into a column: a curve named by the row's other cells, or more tenors."""
    rows = table.cells[table.cells[tenors].map(is_tenor).any(axis=1)]
    for column in set(rows) - {*tenors, *table.find(COUNTERS - {""})}:
        if table.share(column, is_number) > 0.5:
            table.warn(
                f"{table.offered([column])} is not a tenor, so its numbers are left out.",
                MOVES_LITTLE,
            )
    others = rows.drop(columns=tenors).to_numpy(object)
    names = [" ".join(filter(None, header_texts(row))) or "rate" for row in others]
    # The other headers may state the unit of the tenors or of the rates.
    corner = " ".join(header for i, header in enumerate(table.headers) if i not in tenors)
    if "%" in corner:
        table.titles += " (%)"
    is_in_months = says_months(corner) or says_tenors_are_months(table.titles)
    table.transpose(rows, tenors, ["tenor (months)" if is_in_months else "tenor", *names])
