"""Finding the table in a file or a DataFrame, among its sheets and under its titles."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cirsim import limits
from cirsim.errors import InputError, check_choice
from cirsim.files import sheets, text
from cirsim.files.numbers import is_number
from cirsim.files.table import Table, header_texts, key, listed_rows, quoted

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
# Given a sheet's first rows: where the data starts among them, and the headers. None if nowhere.
FindHeader = Callable[[list[list[Any]]], tuple[int, list[str]] | None]

_HEADER_SEARCH_ROWS = 100


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Options that settle what a file leaves open."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))


class NoTableError(InputError):
    """`headers` are those of the row that looks most like a header."""

    headers: Sequence[str] = ()


def read_table(
    source: Source,
    find_header: FindHeader,
    expected: str,
    reading: Reading,
    most_rows: int = limits.ROWS,
) -> Table:
    return first_of(read_tables(source, find_header, expected, reading, most_rows))


def first_of(tables: list[Table]) -> Table:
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
) -> list[Table]:
    """One for each sheet in which `find_header` finds a table; `expected` says what it seeks."""
    guesses: list[str] = []
    if isinstance(source, pd.DataFrame):
        name, sha256 = "the DataFrame", None
        limits.check_shape(name, len(source), len(source.columns), most_rows)
        candidates = [sheets.from_frame(source)]
    elif isinstance(source, str | os.PathLike) and Path(source).is_dir():
        from cirsim.files.parquet import read_folder

        name = Path(source).resolve().name
        frame, sha256 = read_folder(Path(source), most_rows)
        candidates = [sheets.from_frame(frame)]
    elif isinstance(source, str | os.PathLike):
        content = text.read_bytes(Path(source))
        name, sha256 = Path(source).name, text.digest(content)
        candidates = list(
            sheets.from_bytes(name, content, reading.sheet, reading.encoding, guesses, most_rows)
        )
    else:
        raise InputError(f"Expected a file name or a DataFrame, not {type(source).__name__}.")

    tables, faults = [], [sheet.fault for sheet in candidates if sheet.fault]
    for sheet in candidates:
        if located := _locate(sheet, find_header):
            titles, headers, cells = located
            table = Table(name, headers, cells, reading.decimal, sha256, sheet.title, titles)
            if len(candidates) > 1:
                table.notes.append(f"Read sheet '{sheet.title}'.")
            for doubt in guesses + [f"{fault} It was not read." for fault in faults]:
                table.warn(doubt)
            _apply_formatting(table, sheet)
            _warn_if_misaligned(table, sheet)
            table.join_units_row()
            tables.append(table)
    if not tables:
        if faults:
            raise InputError(f"{name}: {faults[0]}")
        tops = [row for sheet in candidates for row in _top_rows(sheet.cells)]
        headers = [h for h in header_texts(max(tops, key=_count_labels, default=[])) if h]
        seen = f" Its headers seem to be {quoted(headers)}." * bool(headers)
        error = NoTableError(f"{name}: no table was found.{seen} It needs {expected}.")
        error.headers = headers
        raise error
    return tables


def _top_rows(cells: pd.DataFrame) -> list[list[Any]]:
    top = cells.head(_HEADER_SEARCH_ROWS).astype(object)
    return top.where(top.notna(), None).to_numpy().tolist()


def _count_labels(row: list[Any]) -> int:
    return len({cell for cell in row if isinstance(cell, str) and not is_number(cell)})


def _apply_formatting(table: Table, sheet: sheets.Sheet) -> None:
    """A merged cell holds for all its rows, and a merged number for all its columns too."""
    cells, filled = table.cells, 0
    for (top, left), (bottom, right) in sheet.merges:
        if top in cells.index and left in cells and not pd.isna(cell := cells.at[top, left]):
            right = right if is_number(cell) else left
            if (top, left) != (bottom, right):
                cells = cells if filled else cells.astype(object)
                cells.loc[top:bottom, left:right], filled = cell, filled + 1
    if filled:
        table.cells = cells
        table.notes.append(f"{filled:,} merged cell(s) hold for every row that they cover.")
    if hidden := cells.index.intersection(sheet.hidden_rows).tolist():
        table.notes.append(f"Hidden rows are included: {listed_rows(hidden)}.")


def _warn_if_misaligned(table: Table, sheet: sheets.Sheet) -> None:
    named = max((i + 1 for i, header in enumerate(table.headers) if header), default=0)
    widths = sheet.widths[table.cells.index[0] - 1 :] if len(table.cells) else ()
    if (widest := max(widths, default=named)) < named:
        table.warn(f"{named} headers stand over rows of {widest} cells. Check that they line up.")


def _locate(
    sheet: sheets.Sheet, find_header: FindHeader
) -> tuple[str, list[str], pd.DataFrame] | None:
    """The titles, the headers and the rows under them."""
    filled = sheet.cells.notna().any(axis=1)
    cells = sheet.cells if filled.all() else sheet.cells[filled]
    if sheet.fault:
        return None
    if sheet.headers is not None:
        return "", sheet.headers, cells
    rows = _top_rows(cells)
    if (located := find_header(rows)) is None:
        return None
    start, headers = located
    body = cells.iloc[start:]
    if start:  # printed tables repeat their header on each page
        header = cells.iloc[start - 1].dropna()
        repeated = np.logical_and.reduce([body[i] == label for i, label in header.items()])
        body = body[~repeated] if repeated.any() else body
    return " ".join(" ".join(header_texts(row)) for row in rows[: max(start - 1, 0)]), headers, body


def header_with(*required: Callable[[str], Any]) -> FindHeader:
    """Finds the first row that has, for each test, a cell whose `key` passes it."""

    def find(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
        for position, row in enumerate(rows):
            headers = header_texts(row)
            if all(any(test(key(header)) for header in headers) for test in required):
                # A header merged over two rows leaves its text in the upper one.
                above = header_texts(rows[position - 1]) if position else []
                if sum(map(bool, above)) > 1:
                    headers = [own or upper for own, upper in zip(headers, above, strict=True)]
                return position + 1, headers
        return None

    return find
