"""Sheets as an Excel file. Each formula is written with its value, so any viewer shows numbers."""

import functools
import io
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell

from cirsim.common import limits
from cirsim.errors import InputError
from cirsim.report.spreadsheet import A4, BLUE, GREY, LINE_HEIGHT, SHADE, new_workbook
from cirsim.working.cells.sheets import (
    HEADER_ROWS,
    Cell,
    Column,
    Form,
    Grid,
    Look,
    NamedCell,
    Remark,
    Role,
    Sheet,
)

# Widths are in characters.
_LABEL_WIDTH, _FIGURE_WIDTH, _NAME_WIDTH, _NOTE_WIDTH = 54, 18, 32, 80
_LEAST_WIDTH, _TIME_WIDTH, _PROSE_WIDTH, _PADDING = 17, 10, 140, 2
_LONGEST_FORMULA = 8192  # Excel's
_WIDEST_ON_ONE_PAGE = 330  # any wider would be too small to read
_PRINT_SCALE, _PAGE_WIDTH = 45, 210  # for a wider one: in percent, and what then fits across a page

_TITLE_ROW, _ABOUT_ROW, _GROUP_ROW, _HEADING_ROW, _SYMBOL_ROW = range(HEADER_ROWS)  # of a grid
_LABEL, _FIGURE, _NAME, _NOTE = range(4)  # a form's columns

_OF_ROLE: dict[Role, dict[str, Any]] = {
    Role.FORMULA: {},
    Role.INPUT: {"font_color": "#0000ff", "bg_color": "#fff9db"},
    Role.ENGINE: {"font_color": GREY, "bg_color": "#f0f0f0", "italic": True},
}
_HEADER = {"bg_color": SHADE, "text_wrap": True, "align": "center", "valign": "top"}
_PROSE = {"text_wrap": True, "valign": "top"}


def workbook_of(sheets: Sequence[Sheet], size: float) -> bytes:
    """Return the file. `size` is a typical amount of money, which decides its decimals."""
    with new_workbook(packed := io.BytesIO()) as book:
        styles = _Styles(book, size)
        for sheet in sheets:
            if isinstance(sheet, Grid):
                _GridWriter(book, sheet, styles).write()
            else:
                _FormWriter(book, sheet, styles).write()
    return packed.getvalue()


def _too_large(what: str, most: int) -> InputError:
    return InputError(
        f"This policy has so many states of survival that its workbook needs {what}, and the limit "
        f"is {most:,}. Its working can still be printed, without the workbook."
    )


class _Styles:
    def __init__(self, book: Any, size: float) -> None:
        self._book = book
        money_decimals = 0 if size >= 1e7 else 2 if size >= 1000 else 8
        self.decimals = {Look.MONEY: money_decimals, Look.FACTOR: 8, Look.PERCENT: 4, Look.TIME: 4}
        self.of_cell = functools.cache(self._of_cell)

    def __call__(self, **properties: Any) -> Any:
        return self._book.add_format(properties)

    def _of_cell(self, look: Look, role: Role, is_whole: bool = False) -> Any:
        digits = "." + "0" * self.decimals[look] if self.decimals[look] and not is_whole else ""
        pattern = f"0{digits}%" if look is Look.PERCENT else f"#,##0{digits}"
        return self(num_format=pattern, align="right", valign="top", **_OF_ROLE[role])


class _SheetWriter:
    def __init__(self, book: Any, sheet: Sheet, styles: _Styles) -> None:
        self._page, self._name, self._styles = book.add_worksheet(sheet.name), sheet.name, styles
        self._page.set_paper(A4)
        self._page.set_landscape()
        self._page.set_margins(left=0.4, right=0.4)
        self._page.set_row(_TITLE_ROW, 24)
        self._page.write_string(_TITLE_ROW, 0, sheet.name, styles(bold=True, font_size=16))

    def _cell(self, row: int, place: int, cell: Cell, style: Any) -> None:
        if cell.content is None:
            self._page.write_number(row, place, cell.value, style)
        else:
            formula = "=" + cell.content.text(self._name)
            if len(formula) > _LONGEST_FORMULA:
                raise _too_large(f"a formula of {len(formula):,} characters", _LONGEST_FORMULA)
            self._page.write_formula(row, place, formula, style, cell.value)

    def _text(self, row: int, place: int, text: str, style: Any) -> None:
        """Write words. They are written by type, so they are never taken for a formula."""
        if text:
            self._page.write_string(row, place, text, style)
        else:
            self._page.write_blank(row, place, None, style)

    def _across(self, row: int, places: range, text: str, style: Any) -> None:
        if len(places) > 1:
            self._page.merge_range(row, places[0], row, places[-1], "", style)
        self._text(row, places[0], text, style)

    def _fit(self, row: int, *texts_and_widths: tuple[str, float]) -> None:
        """Make a row tall enough for its words. No spreadsheet does that for merged cells."""
        lines = max(len(textwrap.wrap(text, int(width))) for text, width in texts_and_widths)
        self._page.set_row(row, LINE_HEIGHT * max(lines, 1) + 2)


class _GridWriter(_SheetWriter):
    def __init__(self, book: Any, grid: Grid, styles: _Styles) -> None:
        super().__init__(book, grid, styles)
        self._grid, self._columns = grid, list(grid.places)
        if len(self._columns) > limits.COLUMNS:
            raise _too_large(f"a sheet of {len(self._columns):,} columns", limits.COLUMNS)
        self._widths = [self._width_of(column) for column in self._columns]

    def write(self) -> None:
        page, grid = self._page, self._grid
        for place, width in enumerate(self._widths):
            page.set_column(place, place, width)
        first_group, *_ = grid.groups.values()
        page.freeze_panes(HEADER_ROWS, len(first_group))
        page.repeat_rows(_GROUP_ROW, _SYMBOL_ROW)
        page.repeat_columns(0, len(first_group) - 1)
        if sum(self._widths) <= _WIDEST_ON_ONE_PAGE:
            page.fit_to_pages(1, 0)
        else:
            page.set_print_scale(_PRINT_SCALE)
            page.set_v_pagebreaks(self._page_breaks())
        see_notes = " There are notes under the table." if grid.notes else ""
        self._prose(_ABOUT_ROW, grid.about + see_notes)
        self._headers()
        self._body()
        for row, note in enumerate(grid.notes, start=HEADER_ROWS + grid.size + 1):
            self._prose(row, note)

    @property
    def _spans(self) -> dict[str, range]:
        """The places of each group's columns."""
        places = self._grid.places
        return {
            group: range(places[columns[0]], places[columns[-1]] + 1)
            for group, columns in self._grid.groups.items()
        }

    def _width_across(self, places: range) -> int:
        return sum(self._widths[places.start : places.stop])

    def _page_breaks(self) -> list[int]:
        """Return the columns that start a printed page, so that a group is not split."""
        repeated, *others = self._spans.values()
        breaks, page_start = [], repeated.stop
        for places in others:
            width = self._width_across(repeated) + self._width_across(
                range(page_start, places.stop)
            )
            if width > _PAGE_WIDTH and places.start > page_start:
                breaks.append(page_start := places.start)
        return breaks

    def _width_of(self, column: Column) -> int:
        look = column.heading.look
        if look is Look.TIME:
            return _TIME_WIDTH
        largest = np.nanmax(np.abs(column.values), initial=0)
        figure = f"-{largest:,.{self._styles.decimals[look]}f}"
        return max(_LEAST_WIDTH, len(figure) + _PADDING)

    def _prose(self, row: int, text: str) -> None:
        columns = int(np.searchsorted(np.cumsum(self._widths), _PROSE_WIDTH)) + 1
        spare_columns = max(_PROSE_WIDTH - sum(self._widths), 0) // _TIME_WIDTH
        width = sum(self._widths[:columns]) + spare_columns * _TIME_WIDTH
        self._fit(row, (text, width))
        places = range(min(columns, len(self._widths)) + spare_columns)
        self._across(row, places, text, self._styles(font_color=GREY, **_PROSE))

    def _headers(self) -> None:
        spans = self._spans
        widths = {group: self._width_across(places) for group, places in spans.items()}
        self._fit(_GROUP_ROW, *widths.items())
        of_group = _HEADER | {"align": "left", "bold": True, "font_color": BLUE, "left": 1}
        for group, places in spans.items():
            self._across(_GROUP_ROW, places, group, self._styles(**of_group))
        starts = {places[0] for places in spans.values()}
        headings = [column.heading for column in self._columns]
        self._header_row(_HEADING_ROW, [one.title for one in headings], starts, bold=True)
        self._header_row(_SYMBOL_ROW, [one.symbol for one in headings], starts, bottom=1)

    def _header_row(self, row: int, texts: list[str], starts: set[int], **look: Any) -> None:
        """`starts` are the places at which a group starts, which get a line on their left."""
        self._fit(row, *zip(texts, self._widths, strict=True))
        styles = {left: self._styles(**_HEADER, **look, left=int(left)) for left in (False, True)}
        for place, text in enumerate(texts):
            self._text(row, place, text, styles[place in starts])

    def _body(self) -> None:
        are_whole = [
            column.heading.look is Look.TIME and not np.nansum(column.values % 1)
            for column in self._columns
        ]
        for row in self._grid.rows:
            for place, column in enumerate(self._columns):
                if (cell := column.cells.get(row)) is not None:
                    style = self._styles.of_cell(column.heading.look, cell.role, are_whole[place])
                    self._cell(HEADER_ROWS + row, place, cell, style)


class _FormWriter(_SheetWriter):
    _WIDTHS = (_LABEL_WIDTH, _FIGURE_WIDTH, _NAME_WIDTH, _NOTE_WIDTH)

    def __init__(self, book: Any, form: Form, styles: _Styles) -> None:
        super().__init__(book, form, styles)
        self._book, self._form = book, form

    def write(self) -> None:
        page, styles, every_column = self._page, self._styles, range(len(self._WIDTHS))
        for place, width in enumerate(self._WIDTHS):
            page.set_column(place, place, width)
        page.hide_gridlines(2)
        page.fit_to_pages(1, 0)
        row = _ABOUT_ROW + 1
        page.freeze_panes(row, 0)
        self._fit(_ABOUT_ROW, (self._form.about, sum(self._WIDTHS)))
        self._across(_ABOUT_ROW, every_column, self._form.about, styles(font_color=GREY, **_PROSE))
        for title, lines in self._form.sections.items():
            style = styles(bold=True, font_color=BLUE, bg_color=SHADE, bottom=1)
            self._across(row + 1, every_column, title, style)
            row += 2
            for line in lines:
                self._remark(row, line) if isinstance(line, Remark) else self._figure(row, line)
                row += 1

    def _figure(self, row: int, cell: NamedCell) -> None:
        page, styles = self._page, self._styles
        self._fit(row, (cell.label, _LABEL_WIDTH), (cell.note, _NOTE_WIDTH))
        self._text(row, _LABEL, cell.label, styles(**_PROSE))
        if not cell.is_empty:
            self._cell(
                row, _FIGURE, cell, styles.of_cell(cell.look, cell.role, cell.look is Look.TIME)
            )
        self._text(
            row, _NAME, cell.name, styles(font_color=GREY, valign="top", align="left", indent=1)
        )
        self._text(row, _NOTE, cell.note, styles(**_PROSE))
        if cell.name:
            address = xl_rowcol_to_cell(row, _FIGURE, row_abs=True, col_abs=True)
            self._book.define_name(cell.name, f"={self._name}!{address}")
        if allowed := cell.allowed:
            rule = {
                "validate": "integer" if allowed.is_whole else "decimal",
                "criteria": "between",
                "minimum": allowed.least,
                "maximum": allowed.most,
                "error_message": cell.note,
            }
            page.data_validation(row, _FIGURE, row, _FIGURE, rule)

    def _remark(self, row: int, remark: Remark) -> None:
        self._fit(row, (remark.label, _LABEL_WIDTH), (remark.text, sum(self._WIDTHS[_FIGURE:])))
        if remark.is_a_sheet:
            link = self._styles(font_color=BLUE, underline=1, **_PROSE)
            self._page.write_url(row, _LABEL, f"internal:'{remark.label}'!A1", link, remark.label)
        else:
            self._text(row, _LABEL, remark.label, self._styles(**_PROSE))
        self._across(row, range(_FIGURE, len(self._WIDTHS)), remark.text, self._styles(**_PROSE))
