"""A sheet that is read like a letter, from the top down, and prints one page wide.

Its cells hold their amounts in full, whatever unit they are shown in, so they can be added up.
"""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from cirsim.report.spreadsheet import A4, BLUE, GREY, LINE_HEIGHT, SHADE
from cirsim.report.units import AmountTable, Unit

# Widths are in characters.
_FIRST_WIDTH, _LABEL_WIDTH, _FIGURE_WIDTH, _LEAST_WIDTH = 28, 20, 13, 110
_PADDING = 3
_BOLD_LETTERS_IN_A_CHARACTER = 0.9

Look = dict[str, Any]  # the properties of a cell's format
_HEADER: Look = {"bold": True, "bottom": 1, "bg_color": SHADE, "text_wrap": True}
_STANDS_OUT: Look = {"bold": True, "bg_color": SHADE}
_TOTAL: Look = {"bold": True, "top": 1}


class ReadableSheet:
    def __init__(self, book: Any, name: str, tables: Sequence[AmountTable]) -> None:
        """Add a sheet whose columns are wide enough for the `tables` that are written later."""
        self._book, self._sheet, self._row = book, book.add_worksheet(name), 0
        self._widths = _widths_for(tables)
        for column, width in enumerate(self._widths):
            self._sheet.set_column(column, column, width)
        self._sheet.hide_gridlines(2)
        self._sheet.set_paper(A4)
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)

    def title(self, text: str) -> None:
        self._line(text, font_size=16, bold=True)

    def figure(self, text: str) -> None:
        self._line(text, font_size=20, bold=True, font_color=BLUE)

    def headline(self, sentence: str) -> None:
        lines = _lines(sentence, int(sum(self._widths) * _BOLD_LETTERS_IN_A_CHARACTER))
        self._wrapped(sentence, first_column=0, least_lines=lines, bold=True, font_color=BLUE)

    def paragraphs(self, texts: Iterable[str]) -> None:
        for text in filter(None, texts):
            self._wrapped(text, first_column=0)

    def warnings(self, messages: Sequence[str]) -> None:
        if messages:
            self._heading("Warnings")
            self.paragraphs(messages)

    def pairs(self, heading: str, texts: Mapping[str, str]) -> None:
        """Write each text beside its label. With none, there is no heading either."""
        if texts:
            self._heading(heading)
        label_style = self._style(bold=True, text_wrap=True, valign="top")
        for label, text in texts.items():
            self._sheet.write_string(self._row, 0, label, label_style)
            self._wrapped(text, first_column=1, least_lines=_lines(label, self._widths[0]))

    def table(self, table: AmountTable) -> None:
        self._heading(", ".join(filter(None, [table.title, table.unit.name])))
        self._headers(table)
        is_whole = (table.counts % 1 == 0).all(axis=None)
        looks: list[Look] = [{"text_wrap": True} for _ in table.labels]
        looks += [{"num_format": "#,##0" if is_whole else "#,##0.00"} for _ in table.counts]
        looks += [
            {"num_format": _pattern_of(table.unit)}
            | (_STANDS_OUT if title == table.leading else {})
            for title in table.amounts
        ]
        *rows, total = pd.concat([table.labels, table.counts, table.amounts], axis=1).to_numpy()
        for cells in rows:
            self._cells(cells, looks)
        self._cells(total, [look | _TOTAL for look in looks])
        in_full = "Each cell holds the amount in full." if table.unit.size > 1 else ""
        if note := f"{in_full} {table.note}".strip():
            self._wrapped(note, first_column=0, font_color=GREY, italic=True)

    def _headers(self, table: AmountTable) -> None:
        of_figures = [*table.counts, *table.amounts]
        looks = [_HEADER for _ in table.labels] + [_HEADER | {"align": "right"} for _ in of_figures]
        self._cells([*table.labels, *of_figures], looks)

    def _cells(self, cells: Sequence[str | float], looks: Sequence[Look]) -> None:
        lines = 1
        for column, (cell, look) in enumerate(zip(cells, looks, strict=True)):
            if isinstance(cell, str):
                self._sheet.write_string(self._row, column, cell, self._style(**look))
                lines = max(lines, _lines(cell, self._widths[column]))
            elif math.isnan(cell):
                self._sheet.write_blank(self._row, column, None, self._style(**look))
            else:
                self._sheet.write_number(self._row, column, cell, self._style(**look))
        self._set_lines(lines)
        self._row += 1

    def _heading(self, text: str) -> None:
        self._row += 1
        self._line(text, font_size=12, bold=True, font_color=BLUE)

    def _line(self, text: str, font_size: int, **look: Any) -> None:
        self._sheet.set_row(self._row, 1.5 * font_size)
        self._sheet.write_string(self._row, 0, text, self._style(font_size=font_size, **look))
        self._row += 1

    def _wrapped(self, text: str, first_column: int, least_lines: int = 1, **look: Any) -> None:
        """Write across the rest of the row. No spreadsheet fits such a row's height by itself."""
        style, row = self._style(text_wrap=True, valign="top", **look), self._row
        self._set_lines(max(_lines(text, sum(self._widths[first_column:])), least_lines))
        self._sheet.merge_range(row, first_column, row, len(self._widths) - 1, "", style)
        self._sheet.write_string(row, first_column, text, style)
        self._row += 1

    def _set_lines(self, lines: int) -> None:
        self._sheet.set_row(self._row, LINE_HEIGHT * lines + 2)

    def _style(self, **look: Any) -> Any:
        return self._book.add_format(look)  # the library keeps one copy of those that are alike


def _widths_for(tables: Sequence[AmountTable]) -> list[int]:
    """Return each column's width, with more columns if the tables are too narrow for prose."""
    widths = [_FIRST_WIDTH]
    for table in tables:
        shown = table.shown()
        for column, cells in enumerate(shown.cells.to_numpy().T):
            of_figures = max(_FIGURE_WIDTH, max(map(len, cells)) + _PADDING)
            width = _LABEL_WIDTH if column < shown.text_columns else of_figures
            if column == len(widths):
                widths.append(width)
            widths[column] = max(widths[column], width)
    while sum(widths) < _LEAST_WIDTH:
        widths.append(_FIGURE_WIDTH)
    return widths


def _lines(text: str, width: int) -> int:
    return max(len(textwrap.wrap(text, width - 1)), 1)


def _pattern_of(unit: Unit) -> str:
    """Return the number format. Each comma at its end shows an amount in thousands of the last."""
    if unit.size > 1:
        return "#,##0" + "," * round(math.log(unit.size, 1000))
    return "#,##0.00" if unit.largest >= 100 else "0.000000"
