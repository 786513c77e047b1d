"""An error cell is never taken for a blank, and never drops its row."""

import io
import struct
import zipfile

import pandas as pd
import pytest
import xlrd
import xlsxwriter
import xlwt
from helpers import at_rate

from cirsim import InputError, load_mortality

HEADER, ROW = ["sex", "age", "term", "sum_assured", "premium"], ["m", 40, 20, 1000]


def workbook_parts():
    with xlsxwriter.Workbook(packed := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, ROW)
        sheet.write_formula(1, len(ROW), "=NA()", None, "#N/A")
    archive = zipfile.ZipFile(packed)
    return {name: archive.read(name) for name in archive.namelist()}


def save(file, parts):
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file


@pytest.mark.parametrize(
    "change",
    [
        lambda name, xml: (name.replace("/", "\\"), xml),
        lambda name, xml: (name.replace("sheet1", "Sheet1"), xml),
        lambda name, xml: (name, xml.replace(b't="e"', b"t='e'")),
    ],
    ids=["backslashes", "capitals", "single quotes"],
)
def test_workbooks_as_other_programs_pack_them(tmp_path, change):
    parts = dict(change(*part) for part in workbook_parts().items())
    with pytest.raises(InputError, match="premium '#N/A' is not a number"):
        at_rate(0.06, save(tmp_path / "book.xlsx", parts))


def test_a_binary_workbook_is_refused(tmp_path):
    def text(letters):
        return struct.pack("<I", len(letters)) + letters.encode("utf-16-le")

    sheet = struct.pack("<II", 0, 1) + text("rId1") + text("Data")
    # Its records: a sheet, the end of the sheets, and the end of the workbook.
    records = b"\x9c\x01" + bytes([len(sheet)]) + sheet + b"\x90\x01\x00" + b"\x84\x01\x00"
    link = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    parts = {"xl/workbook.bin": records, "xl/_rels/workbook.bin.rels": link}
    parts["_rels/.rels"] = workbook_parts()["_rels/.rels"].replace(b"workbook.xml", b"workbook.bin")
    with pytest.raises(InputError, match=r"an error cell cannot be told from a blank. Save it as"):
        at_rate(0.06, save(tmp_path / "book.xlsb", parts))


def test_an_old_workbook_that_cannot_be_looked_through(tmp_path, monkeypatch):
    sheet = (book := xlwt.Workbook()).add_sheet("Data")
    for row, cells in enumerate([HEADER, ROW]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "book.xls")
    assert len(at_rate(0.06, tmp_path / "book.xls").premiums) == 1
    monkeypatch.setattr(xlrd, "open_workbook", None)
    with pytest.raises(InputError, match="an error cell cannot be told from a blank"):
        at_rate(0.06, tmp_path / "book.xls")


def test_an_error_in_a_column_that_chooses_the_rows():
    book = pd.DataFrame([ROW] * 3, columns=HEADER[:-1])
    book = book.assign(currency=["IDR", "#N/A", "USD"], branch=["a", "b", "a"])
    for where in (None, {"currency": "IDR"}):
        with pytest.raises(InputError, match="row 2: '#N/A' under 'currency' is a spreadsheet's"):
            at_rate(0.06, book, where=where)
    assert len(at_rate(0.06, book, where={"currency": "IDR", "branch": "a"}).premiums) == 1
    has_ended = book.assign(state=["active", "lapsed", "active"])
    assert len(at_rate(0.06, has_ended, where={"currency": "IDR"}).premiums) == 1


def test_an_error_among_a_mortality_tables_years(write):
    rows = [f"{year},{age},0.01" for year in (2019, 2020) for age in range(60, 64)]
    file = write("q.csv", "\n".join(["year,age,qx", *rows[:-1], "#REF!,63,0.01"]))
    with pytest.raises(InputError, match="row 9: '#REF!' under 'year'"):
        load_mortality(file, year=2020)
