"""Cells by a spreadsheet's addresses: the range that a user points at, and a view to find it in."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from cirsim.errors import InputError
from cirsim.files.addresses import column_letters, column_number
from cirsim.files.dates import is_written_date
from cirsim.files.numbers import is_missing, is_number
from cirsim.files.sheets import Sheet
from cirsim.files.table import header_texts, quoted

_RANGE = re.compile(
    r"(?P<left>[A-Z]{1,3})(?P<top>[1-9]\d{0,8})?:(?P<right>[A-Z]{1,3})(?P<bottom>[1-9]\d{0,8})?"
)
_SHOWN_ROWS = 12
_SHOWN_COLUMNS = 8
_SHOWN_LETTERS = 14
_MOST_TITLE_ROWS = 12


@dataclass(frozen=True)
class CellRange:
    """A rectangle of cells, ends included. Rows count from 1, and columns from 0 for A."""

    top: int
    bottom: int | None  # None runs to the last row
    left: int
    right: int

    @classmethod
    def parse(cls, written: object) -> Self:
        """Read "A4:E120", or "A4:E", which runs to the last row."""
        if parts := _RANGE.fullmatch(re.sub(r"[$\s]", "", str(written).upper())):
            top = int(parts["top"] or 1)
            bottom = int(parts["bottom"]) if parts["bottom"] else None
            left, right = column_number(parts["left"]), column_number(parts["right"])
            if left <= right and (bottom is None or top < bottom):
                return cls(top, bottom, left, right)
        on_sheet = " Give the sheet's name as `sheet`." if "!" in str(written) else ""
        raise InputError(
            f"`cells` is {written!r:.60}. Write it from the first header to the last cell, as in "
            f'"A4:E120"; or as "A4:E" to run to the last row.{on_sheet}'
        )


def cropped(sheet: Sheet, wanted: CellRange) -> Sheet | None:
    """Make the range a sheet of its own, with the titles above it.

    Returns None if the range's top row is empty.
    """
    grid = _grid(sheet)
    columns = range(wanted.left, min(wanted.right, max(grid.columns, default=0)) + 1)
    cells = grid.loc[wanted.top : wanted.bottom].reindex(columns=columns)
    if wanted.top not in cells.index or cells.loc[wanted.top].isna().all():
        return None
    shift = wanted.left - sheet.first_column
    return replace(
        sheet,
        cells=cells.set_axis(range(len(columns)), axis="columns"),
        headers=None,
        first_column=wanted.left,
        above=_titles(grid, wanted),
        widths=(),
        merges=[
            ((top, left - shift), (bottom, right - shift))
            for (top, left), (bottom, right) in sheet.merges
        ],
    )


def rows_left_out(sheet: Sheet, wanted: CellRange) -> list[str]:
    """Return warnings of data that the range misses: in its headers, or just under its end."""
    cells = _grid(sheet).loc[:, wanted.left : wanted.right]
    found = []

    def are_alike(number: int) -> bool:
        """Return whether this row is like the next."""
        rows = cells.loc[number : number + 1].to_numpy(object).tolist()
        return len(rows) == 2 and are_rows_of_one_table(*rows)

    if are_alike(wanted.top):
        found.append(
            f"row {wanted.top} is taken as the headers, but looks like the data under it. If it is "
            "data, start `cells` a row higher."
        )
    if wanted.bottom is not None and are_alike(wanted.bottom):
        found.append(
            f"`cells` ends at row {wanted.bottom}, but the next row looks like more of the table. "
            "To read to the end, leave out the last row's number."
        )
    return found


def are_rows_of_one_table(one: list[Any], other: list[Any]) -> bool:
    """Return whether both rows have numbers or dates, and neither has words in their place."""

    def is_figure(cell: object) -> bool:
        return is_number(cell) or is_written_date(cell)

    pairs = [pair for pair in zip(one, other, strict=True) if not any(map(is_missing, pair))]
    figures = [(is_figure(first), is_figure(second)) for first, second in pairs]
    return (True, True) in figures and all(first == second for first, second in figures)


def first_rows(sheet: Sheet, other_sheets: list[str]) -> str:
    """Show how a sheet begins, by row number and column letter, and say how to point into it."""
    grid = _grid(sheet).dropna(how="all").dropna(how="all", axis="columns")
    if grid.empty:
        return ""
    corner = grid.iloc[:_SHOWN_ROWS, :_SHOWN_COLUMNS]
    rows = [["", *map(column_letters, corner.columns)]]
    for number, row in zip(corner.index, corner.to_numpy(object), strict=True):
        rows.append([str(number), *map(_shortened, header_texts(row))])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    first = f"{column_letters(grid.columns[0])}{grid.index[0]}"
    last = f"{column_letters(grid.columns[-1])}{grid.index[-1]}"
    name = "The file" if sheet.title is None else f"The sheet '{sheet.title}'"
    advice = (
        f"{name} covers {first}:{last}. If the table is only a part of that, set `cells` to the "
        "part, with the headers as its first row."
    )
    if other_sheets:
        advice += f" Or set `sheet` to another: {quoted(other_sheets)}."
    return "\n".join(["", *lines, "", advice])


def _grid(sheet: Sheet) -> pd.DataFrame:
    """Return the cells as a spreadsheet would number them: a DataFrame's headers are its row 1."""
    cells = sheet.cells
    if sheet.headers is not None:
        headers = pd.DataFrame([[header or None for header in sheet.headers]], dtype=object)
        cells = pd.concat([headers, cells.astype(object)])
        cells.index += 1
    return cells.set_axis([sheet.first_column + column for column in cells], axis="columns")


def _titles(grid: pd.DataFrame, wanted: CellRange) -> str:
    """Return the text over a range, without that over any table beside it.

    If there is none, the range may leave out its table's first columns, and the title with them.
    """
    headed = set(grid.loc[wanted.top].dropna().index)
    beside = [column for column in headed if not wanted.left <= column <= wanted.right]
    left = wanted.left
    while left - 1 in headed:
        left -= 1
    above = grid.loc[: wanted.top - 1]
    return _last_text(above.drop(columns=beside)) or _last_text(above.loc[:, left : wanted.right])


def _last_text(rows: pd.DataFrame) -> str:
    """Return the text of the last rows, back to a second number, which shows another table."""
    nearest = rows.dropna(how="all").tail(_MOST_TITLE_ROWS)
    lines: list[str] = []
    numbers = 0
    for row in reversed(nearest.to_numpy(object)):
        texts = list(filter(None, header_texts(row)))
        numbers += sum(map(is_number, texts))
        if numbers > 1:
            break
        lines.insert(0, " ".join(texts))
    return " ".join(lines)


def _shortened(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _SHOWN_LETTERS else text[: _SHOWN_LETTERS - 3] + "..."
