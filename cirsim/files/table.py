"""A table found among a sheet's title, blank and footer rows, and its columns as numbers."""

import os
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cirsim import limits
from cirsim.errors import InputError, check_choice, warn
from cirsim.files import sheets, text
from cirsim.files.numbers import Readings, is_number, read_both_ways

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
# Given a sheet's first rows: where the data starts among them, and the headers. None if nowhere.
FindHeader = Callable[[list[list[Any]]], tuple[int, list[str]] | None]

_HEADER_SEARCH_ROWS = 100
TOTAL = re.compile(r"((sub ?|grand )?total|jumlah|sum|average|mean|rata.?rata)\b", re.IGNORECASE)
_SUMMARY = re.compile(
    TOTAL.pattern + r".*|count|min\w*|ma(x|ks)\w*|sumber|source|catatan|notes?|keterangan",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[]\D*[)\]]|\(\d\d?\)|[-=:%‰]+|months?|bulan|years?|tahun|percent|persen|rp|idr|rupiah|units?",
    re.IGNORECASE,
)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Options that settle what a file leaves open."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))


@dataclass(frozen=True)
class Column:
    values: np.ndarray  # NaN where blank or unreadable
    blank: np.ndarray
    has_unit: np.ndarray

    @property
    def unreadable(self) -> np.ndarray:
        return ~self.blank & ~np.isfinite(self.values)


@dataclass
class Table:
    name: str
    headers: list[str]
    cells: pd.DataFrame  # columns by position, rows by their number in the source
    decimal: str | None = None
    sha256: str | None = None
    sheet: str | None = None
    titles: str = ""  # the text above the headers
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def origin(self) -> dict[str, Any]:
        """What was read and what was decided, for run.json."""
        return {
            "source": self.name,
            "sha256": self.sha256,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.name}: {message}")
        warn(self.warnings[-1])

    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.name}, row {self.cells.index[position]}: {cause}")

    def refuse(self, wrong: np.ndarray, column: int, cause: str) -> None:
        """Raise for the first wrong row, quoting its cell in that column."""
        if wrong.any():
            position = int(np.argmax(wrong))
            raise self.error(position, f"{self.quote(position, column)} {cause}")

    def quote(self, position: int, column: int) -> str:
        cell = self.cells.iat[position, column]
        shown = "the blank" if pd.isna(cell) else f"'{cell_text(cell)[:60]}'"
        return f"{shown} under '{self.headers[column]}'"

    def find(self, names: Collection[str]) -> list[int]:
        return [i for i, header in enumerate(self.headers) if key(header) in names]

    def join_units_row(self) -> None:
        """A row of units under the headers belongs with them."""
        first = header_texts(
            [None if pd.isna(c) else c for c in self.cells.head(1).to_numpy().flat]
        )
        if first and all(_UNIT.fullmatch(cell) for cell in first if cell):
            self.notes.append(f"Row {self.cells.index[0]} holds units.")
            units = (unit.strip("()[]-=:0123456789") for unit in first)
            pairs = zip(self.headers, units, strict=True)
            self.headers = [f"{header} ({unit})" if unit else header for header, unit in pairs]
            self.cells = self.cells.iloc[1:]

    def drop_footer(self, is_data: Callable[[list[Any]], bool]) -> None:
        """Drop closing rows that are sums or remarks. A mistyped last row stays, to be refused."""
        kept = len(self.cells)
        while kept and not is_data(row := self.cells.iloc[kept - 1].tolist()):
            filled = [cell for cell in row if not pd.isna(cell)]
            labelled = _SUMMARY.fullmatch(re.split(r"[:(]", str(filled[0]))[0].strip())
            if not labelled and any(is_number(cell) for cell in filled):
                break
            kept -= 1
            self.notes.append(f"Row {self.cells.index[kept]} is a footer: '{str(filled[0])[:60]}'.")
        self.cells = self.cells.iloc[:kept]
        if not kept:
            raise InputError(f"{self.name} has headers but no rows of data.")

    def numbers(self, column: int, plausible: Callable[[np.ndarray], Any] | None = None) -> Column:
        """One decimal mark for the whole column. `plausible` may rule out one reading of 1.250."""
        readings = read_both_ways(self.cells[column])
        mark = self.decimal or self._decimal_mark(column, readings, plausible)
        if mark == "," and readings.votes(",") and not self.decimal:
            note = "Numbers have a decimal comma, or points between thousands."
            self.notes += [note] * (note not in self.notes)
        return Column(readings.by_mark[mark], readings.blank, readings.has_unit)

    def complete_numbers(
        self, column: int, plausible: Callable[[np.ndarray], Any] | None = None
    ) -> Column:
        parsed = self.numbers(column, plausible)
        self.refuse(parsed.blank | parsed.unreadable, column, "is not a number.")
        return parsed

    def _decimal_mark(
        self,
        column: int,
        readings: Readings,
        plausible: Callable[[np.ndarray], Any] | None,
    ) -> str:
        point, comma = readings.by_mark["."], readings.by_mark[","]
        if readings.votes(".") or readings.votes(","):
            return max(".,", key=readings.votes)
        differs = ~np.isnan(point) & (point != comma)
        if not differs.any():
            return "."
        marks = [
            mark
            for mark, values in readings.by_mark.items()
            if plausible is None or np.all(plausible(values[~np.isnan(values)]))
        ]
        if len(marks) != 1:
            marks = self._marks_in_use
        position = int(np.argmax(differs))
        shown = self.quote(position, column)
        if len(marks) != 1:
            raise self.error(
                position,
                f"{shown} could be {point[position]:.12g} or {comma[position]:.12g}. "
                'Set `decimal` to the decimal mark: "." or ",".',
            )
        self.notes.append(f"Read {shown} as {readings.by_mark[marks[0]][position]:.12g}.")
        return marks[0]

    @cached_property
    def _marks_in_use(self) -> list[str]:
        """The decimal marks that the other columns of numbers show."""
        columns = [read_both_ways(self.cells[i].head(1000)) for i in self.cells]
        return [mark for mark in ".," if any(column.votes(mark) for column in columns)]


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
        sheets.check_shape(name, len(source), len(source.columns), most_rows)
        candidates = [sheets.from_frame(source)]
    elif isinstance(source, str | os.PathLike):
        content = text.read_bytes(Path(source))
        name, sha256 = Path(source).name, text.digest(content)
        candidates = list(
            sheets.from_bytes(name, content, reading.sheet, reading.encoding, guesses, most_rows)
        )
    else:
        raise InputError(f"Expected a file name or a DataFrame, not {type(source).__name__}.")

    tables = []
    for sheet in candidates:
        if located := _locate(sheet, find_header):
            titles, headers, cells = located
            tables.append(
                table := Table(name, headers, cells, reading.decimal, sha256, sheet.title, titles)
            )
            table.notes += [f"Read sheet '{sheet.title}'."] * (len(candidates) > 1)
            for doubt in guesses + _misalignment(table, sheet):
                table.warn(doubt)
            table.join_units_row()
    if not tables:
        raise InputError(f"{name}: no table was found. It needs {expected}.")
    return tables


def _misalignment(table: Table, sheet: sheets.Sheet) -> list[str]:
    named = max((i + 1 for i, header in enumerate(table.headers) if header), default=0)
    widest = max(
        sheet.widths[table.cells.index[0] - 1 :] if len(table.cells) else (), default=named
    )
    return [f"{named} headers stand over rows of {widest} cells. Check that they line up."] * (
        widest < named
    )


def _locate(
    sheet: sheets.Sheet, find_header: FindHeader
) -> tuple[str, list[str], pd.DataFrame] | None:
    """The titles, the headers and the rows under them."""
    filled = sheet.cells.notna().any(axis=1)
    cells = sheet.cells if filled.all() else sheet.cells[filled]
    if sheet.headers is not None:
        return "", sheet.headers, cells
    top = cells.head(_HEADER_SEARCH_ROWS).astype(object)
    rows = top.where(top.notna(), None).to_numpy().tolist()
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


def header_texts(row: Sequence[Any]) -> list[str]:
    return ["" if cell is None else cell_text(cell) for cell in row]


def cell_text(cell: object) -> str:
    """A cell as it looks in a spreadsheet, which stores 7 as 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def words(label: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", re.sub(r"<[^>]*>", " ", label)).lower()
    return re.findall(r"[a-z]+|\d+", plain.encode("ascii", "ignore").decode())


@cache
def key(label: str) -> str:
    """A label without its case, accents, spaces, punctuation or bracketed unit."""
    return "".join(words(re.sub(r"(?<=\S)\s*\(\D*\)", "", label)))
