"""Cells that a spreadsheet shows one way and stores another."""

import datetime as dt
import io
import tomllib
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
import xlwt
from helpers import ROOT, SAMPLES, at_rate
from packaging.requirements import Requirement
from pytest import approx

from cirsim import CirsimWarning, InputError, load_mortality

HEADER, ROW = ["id", "sex", "age", "term", "sum_assured", "duration"], ["a", "m", 40, 20, 1000]


def notes(result):
    return " ".join(result.info["files"]["policies"]["notes"])


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("plain", ""),
        ("merged_duration", "merged"),
        ("hidden_row", "Hidden rows are included: 3"),
        ("stray_cell_on_sheet_2", ""),
    ],
)
def test_the_same_book(name, note):
    result = at_rate(0.065, SAMPLES / f"book_{name}.xlsx")
    assert result.totals["mean"][0] == approx(36_839_904.50, abs=0.005) and note in notes(result)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formulas_without_values", "row 2: .* Open the file in a spreadsheet and save it"),
        ("failed_lookup_last", r"row 4 \(policy 'c'\)"),
        ("error_as_id", "row 3 .* id '#REF!' is a spreadsheet's error"),
    ],
)
def test_refused_books(name, message):
    with pytest.raises(InputError, match=message):
        at_rate(0.065, SAMPLES / f"book_{name}.xlsx")


def test_formulas_saved_as_zero_for_excel_to_work_out(tmp_path):
    def save(value):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, HEADER)
            sheet.write_row(1, 0, ROW)
            sheet.write_formula(1, 5, "=2+3", None, value)
        return tmp_path / "book.xlsx"

    assert at_rate(0.05, save(5)).reserves.year.max() == 15
    with pytest.raises(InputError, match="no saved value"):
        at_rate(0.05, save(0))


def test_unsaved_formulas_matter_only_where_they_are_read(tmp_path):
    book = openpyxl.Workbook()
    for row in (["age", "qx", "px"], [0, 0.1, "=1-B2"], [1, 1, "=1-B3"]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert load_mortality(tmp_path / "t.xlsx").lifetimes("male").q[0, 0] == 0.1
    with pytest.raises(InputError, match="no saved value"):
        load_mortality(tmp_path / "t.xlsx", column="px")


def test_a_stray_cell_on_the_tables_own_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEADER)
    book.active["ALL1048576"] = "x"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="row 1,048,576 and column ALL"):
        at_rate(0.05, tmp_path / "book.xlsx")


def test_errors_in_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("book")
    for r, row in enumerate([HEADER, ROW]):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    sheet.row(1).set_cell_error(5, "#REF!")
    book.save(tmp_path / "book.xls")
    with pytest.raises(InputError, match="duration '#REF!'"):
        at_rate(0.05, tmp_path / "book.xls")


def ods_with(tmp_path, cell):
    """Two policies, the first one's duration written as this cell and the second's left out."""
    frame = pd.DataFrame([[*ROW, "HERE"], ["b", *ROW[1:], None]], columns=HEADER)
    frame.to_excel(plain := io.BytesIO(), index=False, engine="odf")
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "book.ods", "w") as new:
        for part in old.namelist():
            text = old.read(part).decode()
            if (place := text.find("HERE")) > 0:
                end = text.index("</table:table-cell>", place) + len("</table:table-cell>")
                text = text[: text.rindex("<table:table-cell", 0, place)] + cell + text[end:]
            new.writestr(part, text)
    return tmp_path / "book.ods"


def test_cells_of_ods(tmp_path):
    merged = 'office:value-type="float" office:value="5" table:number-rows-spanned="2"'
    assert (
        at_rate(0.05, ods_with(tmp_path, f"<table:table-cell {merged}/>")).totals.year.max() == 15
    )
    error = 'office:value-type="string" office:string-value="" xmlns:c="c" c:value-type="error"'
    for keys, message in ((error, "duration '#VALUE!'"), ('table:formula="of:=5"', "no saved")):
        with pytest.raises(InputError, match=message):
            at_rate(0.05, ods_with(tmp_path, f"<table:table-cell {keys}/>"))


@pytest.mark.parametrize("last", ["P-3", "c", "SUM-3,#N/A", ",#N/A,#N/A"])
def test_a_last_policy_is_never_a_footer(write, last):
    content = f"id,sex,age,term,sum_assured\nP-1,m,40,20,1\nP-2,m,40,20,1\n{last}"
    with pytest.raises(InputError, match="row 4"):
        at_rate(0.05, write("book.csv", content))


def test_parquet_with_binary_text(tmp_path):
    columns = {"id": [b"a"], "sex": [b"m"], "age": [40], "term": [5], "sum_assured": [1]}
    pq.write_table(pa.table(columns), tmp_path / "book.parquet")
    assert at_rate(0.05, tmp_path / "book.parquet").premiums.policy_id.tolist() == ["a"]


def test_parquet_that_unpacks_to_gigabytes(tmp_path):
    text = pa.DictionaryArray.from_arrays(pa.repeat(0, 800_000), ["x" * 10_000])
    pq.write_table(pa.table({"age": text}), tmp_path / "book.parquet", store_schema=False)
    with pytest.raises(InputError, match=r"unpacks to 8\.0 GB"):
        at_rate(0.05, tmp_path / "book.parquet")


def test_a_header_padded_with_commas(write):
    header, rows = "sex,age,term,sum_assured" + "," * 1990, "\nm,40,20,1" * 50_000
    result = at_rate(0.05, write("book.csv", header + rows), per_policy=False)
    assert len(result.premiums) == 50_000
    with pytest.raises(InputError, match="row 1 has 1,994 cells"):
        at_rate(0.05, write("book.csv", header + "x" + rows))


def test_an_instalment_given_as_the_years_premium(write):
    file = SAMPLES / "instalment_as_premium.csv"
    with pytest.warns(CirsimWarning, match="11% of the net premium.* `instalment` may be meant"):
        at_rate(0.06, file)
    mended = write("book.csv", file.read_text().replace(";Premi;", ";Premi per Bayar;"))
    yearly = write("yearly.csv", file.read_text().replace("300.000", "3.600.000"))
    one, other = at_rate(0.06, mended), at_rate(0.06, yearly)
    assert one.totals.equals(other.totals) and "far from" not in " ".join(one.warnings)
    with pytest.warns(CirsimWarning, match="Check their units"):
        at_rate(0.06, write("book.csv", file.read_text().replace("300.000", "3.600.000.000")))


def test_defaults_are_stated(write):
    result = at_rate(0.05, write("book.csv", "sex,age,term,sum_assured\nm,40,20,1"))
    assert "an endowment (no product), a count of 1 (no count)" in notes(result)


@pytest.mark.parametrize(
    ("name", "rows"),
    [("formula_without_value.xls", "2, 3"), ("some_formulas_without_values.xlsx", "3")],
)
def test_formulas_that_may_have_no_saved_value(name, rows):
    with pytest.warns(CirsimWarning, match=f"under 'duration' in row {rows} shows 0 or nothing"):
        at_rate(0.065, SAMPLES / name)
    unused = at_rate(0.065, SAMPLES / name, columns={"duration": ""})
    assert "saved value" not in str(unused.warnings)


def test_a_stray_cell_in_ods(tmp_path):
    with pytest.raises(InputError, match="row 1,048,005 and column CC"):
        at_rate(0.05, SAMPLES / "stray_cell.ods", date="2025-12-31")
    far = '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" '
    other = (
        f'<table:table table:name="far"><table:table-row table:number-rows-repeated="900000">{far}'
    )
    other += 'office:value="1"/></table:table-row></table:table></office:spreadsheet>'
    plain = ods_with(tmp_path, "<table:table-cell/>")
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "two.ods", "w") as new:
        for part in old.namelist():
            new.writestr(part, old.read(part).replace(b"</office:spreadsheet>", other.encode()))
    with pytest.warns(CirsimWarning, match="sheet 'far' reaches .* It was not read"):
        assert len(at_rate(0.05, tmp_path / "two.ods").premiums) == 2


def test_dates_counted_from_1904(tmp_path):
    """As Excel saves them, with a second workbookPr that must not undo the first."""
    with xlsxwriter.Workbook(plain := io.BytesIO(), {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*HEADER[:5], "issue_date"])
        sheet.write_row(1, 0, ROW)
        sheet.write_datetime(1, 5, dt.date(2020, 12, 31), book.add_format({"num_format": 14}))
    second = b'<extLst><ext uri="x" xmlns:x15="x"><x15:workbookPr/></ext></extLst></workbook>'
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "book.xlsx", "w") as new:
        for part in old.namelist():
            new.writestr(part, old.read(part).replace(b"</workbook>", second))
    result = at_rate(0.05, tmp_path / "book.xlsx", date="2025-12-31")
    assert result.info["first_policies"][0]["months"] == 60


def test_an_id_that_looks_like_xml_stays_text(cli, write):
    write("b.csv", "id,sex,age,term,sum_assured\n<r><t>x</t></r>,m,40,20,1")
    cli("run --policies b.csv --rate 5% --no-report --excel")
    sheet = openpyxl.load_workbook("cirsim-out/summary.xlsx")["Premiums"]
    assert sheet["A2"].value == "<r><t>x</t></r>"


@pytest.mark.parametrize(
    ("library", "last_faulty"), [("python-calamine", "0.9.1"), ("xlsxwriter", "3.3.4")]
)
def test_no_library_that_fails_those_two_can_be_installed(library, last_faulty):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (allowed,) = (need.specifier for need in map(Requirement, listed) if need.name == library)
    assert last_faulty not in allowed
