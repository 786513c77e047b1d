"""Writing a workbook. Every cell is written by type, so text is never a formula."""

import contextlib
import io
import math
import tempfile
import traceback
from collections.abc import Iterator
from typing import Any

import pandas as pd
import xlsxwriter

SHADE, BLUE, GREY = "#eef5fa", "#005a8d", "#56616b"
LINE_HEIGHT = 15  # in points
A4 = 9  # among the sizes of paper


@contextlib.contextmanager
def new_workbook(packed: io.BytesIO) -> Iterator[Any]:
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


def write_data_sheet(book: Any, title: str, table: pd.DataFrame) -> None:
    """Add a sheet that holds just a table, under its columns' own names."""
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
    header = book.add_format({"bold": True, "bottom": 1, "bg_color": SHADE})
    for position, name in enumerate(table.columns):
        sheet.write_string(0, position, name, header)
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
