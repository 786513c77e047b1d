"""Finding the table in a file or a DataFrame, among its sheets and under its titles."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from cirsim.common import limits
from cirsim.errors import InputError, check_choice
from cirsim.files import sheets, text
from cirsim.files.numbers import is_number
from cirsim.files.ranges import CellRange, are_rows_of_one_table, cropped, first_rows, rows_left_out
from cirsim.files.sheets import Sheet
from cirsim.files.table import Table, header_texts, key, listed_rows

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
# Given a sheet's first rows: where the data starts among them, and the headers. None if nowhere.
FindHeader = Callable[[list[list[Any]]], tuple[int, list[str]] | None]

_HEADER_SEARCH_ROWS = 100


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Options that settle what a file leaves open."""

    sheet: str | None = None
    cells: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if self.cells is not None:
            CellRange.parse(self.cells)


class NoTableError(InputError):
    """Nothing in the file looks like the kind of table that was sought."""


class _Opened(NamedTuple):
    name: str
    sha256: str | None
    sheets: list[Sheet]
    doubts: list[str]  # about the whole file

    def preview(self, sheet: Sheet) -> str:
        others = [str(other.title) for other in self.sheets if other is not sheet]
        return first_rows(sheet, others)


def read_table(source: Source, find_header: FindHeader, expected: str, reading: Reading) -> Table:
    return first_of(read_tables(source, find_header, expected, reading))


def first_of(tables: list[Table]) -> Table:
    """Return the first table, with a warning that names the sheets of any others."""
    table, *others = tables
    if others:
        titles = ", ".join(f"'{other.sheet}'" for other in others)
        table.warn(f"read sheet '{table.sheet}' and not {titles}. Set `sheet` to choose.")
    return table


def read_tables(
    source: Source,
    find_header: FindHeader,
    expected: str,
    reading: Reading,
    most_rows: int = limits.ROWS,
    or_likeliest: bool = False,
) -> list[Table]:
    """Return a table for each sheet in which `find_header` finds one.

    `expected` says what it seeks. If it finds none, `or_likeliest` takes the row with the most
    labels as the headers.
    """
    file = _open(source, reading, most_rows)
    readable = [sheet for sheet in file.sheets if not sheet.fault]
    if reading.cells is not None:
        tables = _tables_in_range(file, readable, find_header, reading)
    else:
        found = (_table(file, sheet, sheet, find_header, reading) for sheet in readable)
        tables = list(filter(None, found))
    if tables:
        return tables
    if faults := [sheet.fault for sheet in file.sheets if sheet.fault]:
        raise InputError(f"{file.name}: {faults[0]}")
    if not readable:
        raise NoTableError(f"{file.name}: every sheet is hidden. Set `sheet` to the one to read.")
    likeliest = max(
        readable, key=lambda sheet: max(map(_count_labels, _top_rows(sheet)), default=0)
    )
    if reading.cells is not None:
        raise NoTableError(
            f"{file.name}: the first row of {reading.cells} is empty, and must hold the headers.\n"
            + file.preview(likeliest)
        )
    if or_likeliest and (table := _table(file, likeliest, likeliest, _most_labels, reading)):
        return [table]
    raise NoTableError(
        f"{file.name}: no table was found. It needs {expected}.\n{file.preview(likeliest)}".rstrip()
    )


def _open(source: Source, reading: Reading, most_rows: int) -> _Opened:
    if isinstance(source, pd.DataFrame):
        limits.check_shape("the DataFrame", len(source), len(source.columns), most_rows)
        return _Opened("the DataFrame", None, [sheets.from_frame(source)], [])
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a file name or a DataFrame, not {type(source).__name__}.")
    path = Path(source)
    doubts: list[str] = []
    if path.is_dir():
        from cirsim.files.parquet import read_folder

        frame, sha256 = read_folder(path, most_rows, doubts)
        return _Opened(text.name_of(path.resolve()), sha256, [sheets.from_frame(frame)], doubts)
    name = text.name_of(path)
    content = text.read_bytes(path)
    found = sheets.from_bytes(name, content, reading.sheet, reading.encoding, doubts, most_rows)
    doubts += [f"{sheet.fault} It was not read." for sheet in found if sheet.fault]
    return _Opened(name, text.digest(content), found, doubts)


def _tables_in_range(
    file: _Opened, candidates: list[Sheet], find_header: FindHeader, reading: Reading
) -> list[Table]:
    """Return the range of each sheet as a table; only those like the one sought, if any is."""
    wanted = CellRange.parse(reading.cells)
    parts = [(sheet, part) for sheet in candidates if (part := cropped(sheet, wanted))]
    likely = [(sheet, part) for sheet, part in parts if find_header(_top_rows(part))]
    tables = []
    for sheet, part in likely or parts:
        if table := _table(file, sheet, part, _first_row, reading):
            table.notes.append(f"Read the cells {reading.cells}.")
            for doubt in rows_left_out(sheet, wanted):
                table.warn(doubt)
            tables.append(table)
    return tables


def _table(
    file: _Opened, sheet: Sheet, part: Sheet, find_header: FindHeader, reading: Reading
) -> Table | None:
    """Return the table in this part of the sheet, which may be all of it; or None."""
    if (located := _locate(part, find_header)) is None:
        return None
    titles, headers, cells = located
    table = Table(
        file.name,
        headers,
        cells,
        decimal=reading.decimal,
        sha256=file.sha256,
        sheet=sheet.title,
        titles=titles,
        preview=partial(file.preview, sheet),
    )
    if len(file.sheets) > 1:
        table.notes.append(f"Read sheet '{sheet.title}'.")
    for doubt in file.doubts:
        table.warn(doubt)
    _apply_formatting(table, part)
    _check_alignment(table, part)
    table.join_units_row()
    margin = _drop_margin(table) if part is sheet else 0
    for row, column in sheet.doubtful_formulas:
        position = column - part.first_column - margin
        table.doubtful_formulas.setdefault(position, []).append(row)
    return table


def _top_rows(sheet: Sheet) -> list[list[Any]]:
    """Return the first rows that are not blank."""
    top = sheet.filled_rows.head(_HEADER_SEARCH_ROWS).astype(object)
    return top.where(top.notna(), None).to_numpy().tolist()


def _count_labels(row: list[Any]) -> int:
    return len({cell for cell in row if isinstance(cell, str) and not is_number(cell)})


def _apply_formatting(table: Table, sheet: Sheet) -> None:
    """Fill merged cells, and note hidden rows.

    A merged cell holds for all its rows, and a merged number for all its columns too.
    """
    cells = table.cells
    filled = 0
    for (top, left), (bottom, right) in sheet.merges:
        if top in cells.index and left in cells and not pd.isna(cell := cells.at[top, left]):
            right = right if is_number(cell) else left
            if (top, left) != (bottom, right):
                if not filled:
                    cells = cells.astype(object)
                cells.loc[top:bottom, left:right] = cell
                filled += 1
    if filled:
        table.cells = cells
        table.notes.append(f"{filled:,} merged cell(s) hold for every row that they cover.")
    if hidden := cells.index.intersection(sheet.hidden_rows).tolist():
        table.notes.append(f"Hidden rows are included: {listed_rows(hidden)}.")


def _check_alignment(table: Table, sheet: Sheet) -> None:
    """Compare a text file's headers with its rows. Rows that are longer may end in remarks."""
    if not sheet.widths or table.cells.empty:
        return
    first_row = table.cells.index[0]
    named = max((i + 1 for i, header in enumerate(table.headers) if header), default=0)
    widest = max(sheet.widths[first_row - 1 :], default=named)
    # A header that is short may have been filled out from the line above it.
    of_header = min([named, *[width for width in sheet.widths[: first_row - 1] if width > 1][-1:]])
    if widest < named:
        table.warn(f"{named} headers stand over rows of {widest} cells. Check that they line up.")
    elif widest > of_header > 0 and table.cells[widest - 1].notna().mean() > 0.5:
        more = "one more cell" if widest == of_header + 1 else f"{widest - of_header} more cells"
        table.likely_cause = (
            f"The rows have {more} than the header, so the columns may be out of line. If each "
            "row starts with a label or a mark, add a header for that."
        )


def _drop_margin(table: Table) -> int:
    """Drop empty columns on the left, so that places count from the table. Return how many."""
    in_use = (i for i, header in enumerate(table.headers) if header or table.cells[i].notna().any())
    if margin := next(in_use, 0):
        table.headers = table.headers[margin:]
        table.cells = table.cells.iloc[:, margin:].set_axis(range(len(table.headers)), axis=1)
    return margin


def _locate(sheet: Sheet, find_header: FindHeader) -> tuple[str, list[str], pd.DataFrame] | None:
    """Return the titles, the headers and the rows under them, or None if no header is found."""
    cells = sheet.filled_rows
    if sheet.headers is not None:
        return "", sheet.headers, cells
    rows = _top_rows(sheet)
    if (located := find_header(rows)) is None:
        return None
    start, headers = located
    body = cells.iloc[start:]
    if start:  # printed tables repeat their header on each page
        header = cells.iloc[start - 1].dropna()
        repeated = np.logical_and.reduce([body[i] == label for i, label in header.items()])
        body = body[~repeated] if repeated.any() else body
    titles = " ".join(" ".join(header_texts(row)) for row in rows[: max(start - 1, 0)])
    return sheet.above or titles, headers, body


def _first_row(rows: list[list[Any]]) -> tuple[int, list[str]]:
    return 1, header_texts(rows[0])


def _most_labels(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
    """Take the row with the most labels as the headers, unless it is like a row beside it."""
    counts = list(map(_count_labels, rows))
    if not any(counts):
        return None
    position = counts.index(max(counts))
    neighbours = rows[max(position - 1, 0) : position] + rows[position + 1 : position + 2]
    if any(are_rows_of_one_table(rows[position], row) for row in neighbours):
        return None  # the table has no headers
    return position + 1, header_texts(rows[position])


def header_with(*required: Callable[[str], Any]) -> FindHeader:
    """Return a finder of the first row that has, for each test, a cell whose `key` passes it."""

    def find(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
        for position, row in enumerate(rows):
            headers = header_texts(row)
            if all(any(test(key(header)) for header in headers) for test in required):
                # A header merged over two rows leaves its text in the upper one.
                above = header_texts(rows[position - 1]) if position else []
                if sum(map(bool, above)) > 1:
                    headers = [lower or upper for lower, upper in zip(headers, above, strict=True)]
                return position + 1, headers
        return None

    return find
