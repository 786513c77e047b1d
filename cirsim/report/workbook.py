"""The summary tables as a workbook. Every cell is written by type, so text is never a formula."""

import contextlib
import io
import math
import tempfile
import traceback
from collections.abc import Iterator
from typing import Any

import pandas as pd
import xlsxwriter

from cirsim.errors import MOVES_NOTHING, warn
from cirsim.output.inputs import describe_inputs
from cirsim.output.result import Result, has_table, table_of
from cirsim.output.tables import TABLES
from cirsim.report.balance_cards import cards

_MOST_ROWS = 1_048_575  # Excel's, under a header


def summary_workbook(result: Result) -> bytes:
    about = describe_inputs(result.info)
    notes = [(card.title, card.text) for card in cards(result)]
    notes += [*about.items(), *(("Warning", message) for message in result.warnings)]
    sheets = [name for name in TABLES if TABLES[name].has_a_sheet and has_table(result, name)]
    with _workbook(packed := io.BytesIO()) as book:
        for name in sheets:
            table = table_of(result, name, most=_MOST_ROWS + 1)
            if len(table) > _MOST_ROWS:
                cut = f"The {name} sheet stops at Excel's last row; {name}.parquet has them all."
                notes.append(("Warning", cut))
                warn(cut, MOVES_NOTHING)
            _write_sheet(book, name.capitalize().replace("_", " "), table.head(_MOST_ROWS))
        _write_sheet(book, "Notes", pd.DataFrame(notes, columns=["about", "note"]))
    return packed.getvalue()


@contextlib.contextmanager
def _workbook(packed: io.BytesIO) -> Iterator[Any]:
    """Yield a workbook to fill, and then pack it.

    That is done in memory, since a zip file that fails on the disk prints a traceback as it closes.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        options = {"constant_memory": True, "tmpdir": scratch}
        book = xlsxwriter.Workbook(packed, options)
        yield book
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            traceback.clear_frames(error.args[0].__traceback__)  # closes the zip file in time
            raise error.args[0] from None


def _write_sheet(book: Any, title: str, table: pd.DataFrame) -> None:
    sheet = book.add_worksheet(title)
    for position, (name, column) in enumerate(table.items()):
        if column.dtype.kind == "f":
            largest = column.abs().max()
            pattern = "#,##0.00" if largest >= 1000 else "#,##0.00000000"
            width = len(f"{largest:,.0f}") + len(pattern) - 4
            style = {"num_format": pattern}
        else:
            width = max((len(str(cell)) for cell in column.head(1000)), default=0)
            style = {"num_format": "@"} if pd.api.types.is_string_dtype(column) else {}
        sheet.set_column(
            position, position, min(max(width, len(str(name))) + 3, 120), book.add_format(style)
        )
    header = book.add_format({"bold": True, "bottom": 1, "bg_color": "#eef5fa"})
    sheet.write_row(0, 0, list(table.columns), header)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    for row, cells in enumerate(table.itertuples(index=False), start=1):
        for position, cell in enumerate(cells):
            if isinstance(cell, str):
                sheet.write_string(row, position, cell)
            elif isinstance(cell, bool):
                sheet.write_boolean(row, position, cell)
            elif not pd.isna(cell) and math.isfinite(cell):
                sheet.write_number(row, position, cell)
