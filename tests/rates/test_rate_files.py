"""Each layout holds the bundled series, spelled another way."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SAMPLES

import cirsim
from cirsim import CirsimWarning, InputError, load_rates
from cirsim.common import limits

CLEAN = pd.read_csv(ROOT / "data/bi_rates/bi7drr.csv", parse_dates=["date"])
ROWS = list(CLEAN.itertuples(index=False))
MONTHLY = list(
    zip(pd.date_range("2018-01-01", periods=61, freq="MS"), CLEAN.rate_percent, strict=True)
)
BULAN = ["Januari", "Februari", "Maret", "April", "Mei", "Juni"]
BULAN += ["Juli", "Agustus", "September", "Oktober", "November", "Desember"]


def indonesian(date):
    return f"{date.day} {BULAN[date.month - 1]} {date.year}"


def comma(number):
    return f"{number:.2f}".replace(".", ",")


def text(header, line, rows=ROWS, footer=""):
    return "\n".join([header, *(line(date, rate) for date, rate in rows), footer])


def assert_reads(source, rows=ROWS, **options):
    series = load_rates(source, **options)
    assert list(series.index) == [date for date, _ in rows]
    np.testing.assert_allclose(series, [rate / 100 for _, rate in rows], rtol=1e-14)
    return series


LAYOUTS = {
    "fractions": text("Date,Rate", lambda d, r: f"{d:%Y/%m/%d},{r / 100:.4f}"),
    "semicolons": text("TANGGAL;Suku Bunga", lambda d, r: f"{d:%d/%m/%Y};{comma(r)}%", ROWS[::-1]),
    "decimal commas, no header": text("", lambda d, r: f"{d:%d.%m.%Y};{comma(r)}"),
    "month first": text("date\trate (%)", lambda d, r: f"{d:%m/%d/%y}\t{r}"),
    "quoted": text('"Date","BI Rate"', lambda d, r: f'"{d:%b %d, %Y}", "{comma(r)} %"'),
    "three decimals": text("date|rate", lambda d, r: f"{d:%d-%b-%y}|{r:.3f}"),
    "spaces": text("date   rate", lambda d, r: f"{d:%Y%m%d}   {r} %"),
    "excel days": text(
        "sep=;\nTanggal;BI7DRR", lambda d, r: f"{(d - pd.Timestamp('1899-12-30')).days};{r}"
    ),
    "times": text("time,value", lambda d, r: f"{d:%Y-%m-%dT00:00:00}+07:00,{r}"),
    "units": text("date,rate\n-,(%)", lambda d, r: f"{d:%Y-%m-%d},{r}"),
    "titles and footers": text(
        "Bank Indonesia\nPer 31 Desember 2022;;\n\nNo;Tanggal;BI-Rate;",
        lambda d, r: f"{ROWS.index((d, r)) + 1};{indonesian(d)};{r:.2f} %;",
        footer="\n;Rata-rata;4,51;\nSumber: Bank Indonesia",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(write, layout):
    assert_reads(write("rates.csv", LAYOUTS[layout]))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings(write, encoding, line_end):
    content = "Données\xa0BI\n" + LAYOUTS["semicolons"].replace("%", "\xa0%")
    assert_reads(write("rates.txt", content.replace("\n", line_end), encoding))


def test_what_was_decided_is_said(write):
    notes = " ".join(load_rates(write("r.csv", LAYOUTS["semicolons"])).attrs["notes"])
    assert "day first" in notes and "percent" in notes and "decimal comma" in notes
    notes = " ".join(load_rates(write("r.csv", LAYOUTS["titles and footers"])).attrs["notes"])
    assert "'BI-Rate'" in notes and "Row 67 is a footer" in notes


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "xls"])
@pytest.mark.parametrize("typed", [False, True])
def test_workbook_as_bank_indonesia_exports_it(tmp_path, suffix, typed):
    rows = [[None] * 3, ["BI-7Day-RR"] * 3, [None] * 3, ["NO", "Tanggal", "BI-7Day-RR"]]
    for number, (date, rate) in enumerate(ROWS[::-1], start=1):
        cells = [date.date(), rate / 100] if typed else [indonesian(date), f"{rate:.2f} %"]
        rows.append([number, *cells])
    file = tmp_path / f"export.{suffix}"
    if suffix == "xls":
        import xlwt

        sheet = (book := xlwt.Workbook()).add_sheet("BI")
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(
                    i,
                    j,
                    cell,
                    xlwt.easyxf(
                        num_format_str="DD/MM/YYYY" if isinstance(cell, dt.date) else "General"
                    ),
                )
        book.save(file)
    else:
        with pd.ExcelWriter(file) as book:
            pd.DataFrame([["Read me"]]).to_excel(
                book, sheet_name="Cover", index=False, header=False
            )
            pd.DataFrame(rows, dtype=object).to_excel(
                book, sheet_name="BI", index=False, header=False
            )
    assert_reads(file)
    assert_reads(file.rename(tmp_path / "misnamed.csv"), sheet="BI")


def test_frames_and_parquet(tmp_path):
    CLEAN.to_parquet(tmp_path / "rates.parquet")
    indexed = CLEAN.set_index("date")
    for source in (tmp_path / "rates.parquet", CLEAN, indexed, indexed.rate_percent[::-1]):
        assert_reads(source)


@pytest.mark.parametrize(
    "content",
    [
        text("observation_date,IRSTCB01IDM156N", lambda d, r: f"{d:%Y-%m-%d},{r}", MONTHLY),
        text("Periode,Rate", lambda d, r: f"{d:%b-%Y},{r}", MONTHLY),
        text("date,rate", lambda d, r: f"{d:%d/%m/%Y},{r}", MONTHLY),
        text("date,rate", lambda d, r: f"{d:%m/%d/%Y},{r}", MONTHLY),
        text("date,rate", lambda d, r: f"{d:%YM%m},{r}", MONTHLY),
        text(
            "Tahun,Bulan,BI Rate",
            lambda d, r: f"{d.year if d.month == 1 else ''},{BULAN[d.month - 1]},{r}",
            MONTHLY,
        ),
        text("year,month,rate", lambda d, r: f"{d.year},{d.month},{r}", MONTHLY),
        # A chart's export: the comma inside its first label must not shift the headers.
        text(
            "Bulan,<b>Jan-2023<br>5,50</b>,BI Rate, Inflasi yoy",
            lambda d, r: f"{d:%b-%Y},9,{r},2.{d.month}",
            MONTHLY,
        ),
    ],
)
def test_monthly_layouts(write, content):
    assert_reads(write("rates.csv", content), MONTHLY)


@pytest.mark.parametrize("months_across", [True, False])
def test_grids(write, months_across):
    grid = pd.DataFrame([(d.year, d.month, r) for d, r in MONTHLY]).pivot(
        index=0, columns=1, values=2
    )
    grid = grid.set_axis(BULAN, axis=1).rename_axis("Tahun")
    grid = grid.assign(Tahunan="-") if months_across else grid.T.rename_axis("Bulan")
    assert_reads(
        write("grid.csv", "BI Rate (persen)\n" + grid.to_csv(sep=";", decimal=",")), MONTHLY
    )


@pytest.mark.parametrize(
    ("content", "message", "option", "expected"),
    [
        (
            "date,rate\n01/02/2020,5\n03/04/2020,6",
            "date_order",
            {"date_order": "mdy"},
            ("2020-01-02", 0.05),
        ),
        (
            "date,rate\n2020-01-31,0.5\n2020-02-28,0.75",
            "`unit`",
            {"unit": "percent"},
            ("2020-01-31", 0.005),
        ),
        (
            "date,a,b\n2020-01-31,5,7\n2020-02-28,6,9",
            "'a', 'b'. Set `column`",
            {"column": "B"},
            ("2020-01-31", 0.07),
        ),
    ],
)
def test_what_cannot_be_known_names_its_option(write, content, message, option, expected):
    file = write("rates.csv", content)
    with pytest.raises(InputError, match=message):
        load_rates(file)
    assert next(load_rates(file, **option).items()) == (pd.Timestamp(expected[0]), expected[1])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2018-01-18,4.5", "row 63: .* differs from the one in row 2"),
        ("2023-01-19,0", "row 63 is not positive"),
        ("2023-01-19,-0.25", "row 63 is not positive"),
        ("2023-01-19,5.7S", "row 63: '5.7S' under 'rate_percent'"),
        ("2023-13-45,5.75", "row 63: '2023-13-45' under 'date' is not a date"),
        (",5.75", "row 63: the blank under 'date'"),
        ("2023-01-19,0.0575", "row 63: .* percent and fractions mixed"),
        ("2023-01-19,5,75", "row 63: .* runs into the next cell"),
        ('2023-01-19,"5.75', "never closed"),
    ],
)
def test_bad_rows_are_named(write, line, message):
    with pytest.raises(InputError, match=message):
        cirsim.fit_cir(write("rates.csv", CLEAN.to_csv(index=False) + line))


def test_a_mistyped_first_row_is_not_taken_for_a_header(write):
    with pytest.raises(InputError, match="row 1"):
        load_rates(
            write("rates.csv", "2O17-12-14,4.25\n" + CLEAN.to_csv(index=False, header=False))
        )


@pytest.mark.parametrize(
    ("line", "reason"), [("2023-01-19,.", "no rate"), ("2018-01-18,4.25", "repeating")]
)
def test_rows_are_never_skipped_in_silence(write, line, reason):
    with pytest.warns(CirsimWarning, match=f"{reason}.*: 63"):
        assert_reads(write("rates.csv", CLEAN.to_csv(index=False) + line))


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\n\n",
        b"date,rate\n",
        b"\x00\x01\x02\xff" * 9,
        b"PK\x03\x04 cut",
        b"PAR1 cut",
        b"\xd0\xcf\x11\xe0 cut",
        b"<html><table>",
    ],
)
def test_files_that_hold_nothing(tmp_path, content):
    (tmp_path / "rates.csv").write_bytes(content)
    with pytest.raises(InputError, match=r"rates\.csv"):
        load_rates(tmp_path / "rates.csv")


def test_size_limit(write, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    with pytest.raises(InputError, match="the limit is"):
        load_rates(write("rates.csv", LAYOUTS["fractions"]))


def test_curve_file(write):
    curve = cirsim.load_curve(write("curve.csv", "IBPA\nTenor;Yield (%)\n10;6,9\n0,5;5,75\n"))
    assert (curve.years, curve.rates) == ((0.5, 10), (0.0575, 0.069))
    with pytest.raises(InputError, match="row 3: '1' under 'years' is there twice"):
        cirsim.load_curve(write("curve.csv", "years,rate\n1,0.05\n1,0.06"))
    assert cirsim.load_curve(write("curve.csv", "Tenor (bulan),rate\n6,0.05")).years == (0.5,)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2018-03-22,4.25", "2018-03-22,42.5", "rate in row 4"),
        ("2018-03-22", "2028-03-22", "date in row 4"),
    ],
)
def test_likely_slips_are_queried(write, old, new, message):
    with pytest.warns(CirsimWarning, match=message):
        load_rates(write("rates.csv", CLEAN.to_csv(index=False).replace(old, new)))


@pytest.mark.parametrize("header", [0, None])
def test_a_frame_that_still_has_its_title_rows(header):
    assert not assert_reads(
        pd.read_excel(ROOT / "docs/BI-7Day-RR.xlsx", header=header, engine="openpyxl")
    ).attrs["warnings"]


def test_a_curve_under_its_parameters():
    curve = cirsim.load_curve(SAMPLES / "eiopa_layout.csv", column="Euro")
    assert curve.years == (1, 2, 3, 4, 5, 6)
    assert curve.rates == (0.02, 0.022, 0.024, 0.025, 0.026, 0.027)


def test_a_mistyped_first_tenor_is_not_taken_for_a_parameter(write):
    with pytest.raises(InputError, match="row 2: 'l' under 'tenor' is not a tenor"):
        cirsim.load_curve(write("c.csv", "tenor,rate\nl,5\n2,6\n3,7"))


def test_curves_by_date_under_bare_tenors(write):
    file = SAMPLES / "boe_layout.csv"
    curve = cirsim.load_curve(file, date="2026-05-05")
    assert (curve.years, curve.rates) == ((0.5, 1, 1.5, 2), (0.04, 0.043, 0.044, 0.044))
    with pytest.raises(InputError, match="The last before it is 2026-05-01"):
        cirsim.load_curve(file, date="2026-05-04")
    with pytest.warns(CirsimWarning, match="'#REF!' is not a tenor"):
        cirsim.load_curve(write("c.csv", file.read_text().replace(":,0.5", ":,#REF!")))
    in_months = write("c.csv", "months:,6,12\n2026-05-01,4,5\n2026-05-04,,")
    assert cirsim.load_curve(in_months).years == (0.5, 1)
