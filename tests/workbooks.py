"""Reading a working's workbook, changing its inputs, and having LibreOffice work it out afresh."""

import os
import shutil
import subprocess

import numpy as np
import openpyxl
import pytest

INPUT_FILL, ENGINE_FILL = "FFFFF9DB", "FFF0F0F0"
GROUP_ROW, TITLE_ROW, FIRST_ROW = 3, 4, 6


def recalculated(books, folder):
    """Each of these openpyxl workbooks as `Figures`. Saving one drops its formulas' values."""
    if not (shutil.which("soffice") or os.environ.get("CI")):
        pytest.skip("needs LibreOffice on the PATH")
    files = [folder / f"unworked_{number}.xlsx" for number in range(len(books))]
    for book, file in zip(books, files, strict=True):
        book.save(file)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    line = ["soffice", "--headless", profile, "--convert-to", "xlsx", "--outdir", folder / "worked"]
    subprocess.run([*line, *files], check=True, capture_output=True)
    return [Figures(folder / "worked" / file.name) for file in files]


def with_formulas(file, **inputs):
    """A workbook, with any of its named cells changed."""
    book = openpyxl.load_workbook(file)
    for name, value in inputs.items():
        cell = named(book, name)
        assert is_input(cell), name
        cell.value = value
    return book


def named(book, name):
    ((sheet, address),) = book.defined_names[name].destinations
    return book[sheet][address.replace("$", "")]


def is_input(cell):
    return cell.fill.fgColor.rgb == INPUT_FILL


def cells_of(book):
    return [cell for sheet in book for row in sheet for cell in row if cell.value is not None]


def column_of(sheet, group, title):
    """The cells of the one column whose group and title start with these words."""
    found, current = [], ""
    for above, heading in zip(sheet[GROUP_ROW], sheet[TITLE_ROW], strict=True):
        current = above.value or current
        if current.startswith(group) and (heading.value or "").startswith(title):
            found.append(heading.column)
    assert found, (group, title)
    rows = []
    for row in sheet.iter_rows(min_row=FIRST_ROW):
        if row[0].value is None:
            break
        rows.append(row[found[0] - 1])
    return rows


class Figures:
    """The numbers that a workbook shows."""

    def __init__(self, file):
        self.book = openpyxl.load_workbook(file, data_only=True)

    def __contains__(self, name):
        return name in self.book.defined_names

    def __getitem__(self, name):
        return named(self.book, name).value

    def column(self, sheet, group, title):
        return np.array([cell.value for cell in column_of(self.book[sheet], group, title)], float)

    def reserves(self, title, group="Reserves"):
        return self.column("Reserves", group, title)
