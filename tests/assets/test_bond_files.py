"""A table of bonds as people write it."""

import datetime as dt

import numpy as np
import openpyxl
import pytest
from helpers import SAMPLES
from pytest import approx

import cirsim
from cirsim.assets.holdings import Holdings

PLAIN = "id,coupon,maturity_date,nominal"


@pytest.fixture
def read(write):
    def bonds_in(content, currency="", **options):
        assets = cirsim.Assets(write("bonds.csv", content), **options)
        return Holdings.of(assets, np.datetime64("2025-12-31"), currency).bonds

    return bonds_in


def test_an_indonesian_table(read):
    bonds = read((SAMPLES / "risk/obligasi.csv").read_text(encoding="utf-8"))
    assert bonds.ids == ["A28", "B31", "C36", "D45", "E54"]
    assert bonds.coupon == approx([0.06375, 0.05875, 0.065, 0.07125, 0.06875])
    assert bonds.nominal == approx([9e9, 8e9, 6e9, 0, 0]) and set(bonds.frequency) == {2}
    assert bonds.price == approx([1.029, np.nan, 1.015, np.nan, np.nan], nan_ok=True)
    assert str(bonds.maturity[0]) == "2028-08-15"


@pytest.mark.parametrize(
    "content",
    [
        f"{PLAIN},frequency,price\nFR,0.065,2064-07-15,2000000,4,98.5",
        "Series,Coupon (%),Maturity,Face value (millions),Freq,Clean price\n"
        "FR,6.5,15-Jul-64,2,Quarterly,98.5%",
        "Daftar obligasi (dalam juta rupiah)\n\nNo;ISIN;Seri;Tingkat Kupon;Tgl Jatuh Tempo;"
        "Nilai Nominal;Frekuensi (bulan);Harga Pasar\n1;IDG1;FR;6,5;15 Juli 2064;2;3;98,500\n"
        ";;Jumlah;;;2;;",
        "Kode;Kupon persen;Jatuh Tempo;Nominal Rp ribu;Frekuensi;Harga;Mata Uang\n"
        "FR;6,500;20640715;2000;triwulanan;98,5;Rp",
    ],
)
def test_one_bond_in_several_spellings(read, content):
    bonds = read(content, currency="IDR")
    assert (bonds.ids, str(bonds.maturity[0]), bonds.frequency[0]) == (["FR"], "2064-07-15", 4)
    assert [*bonds.coupon, *bonds.nominal, *bonds.price] == approx([0.065, 2e6, 0.985])
    assert not bonds.origin["warnings"]


@pytest.mark.parametrize(
    ("header", "coupons"),
    [("coupon", "0.5 0.25"), ("coupon", "6.5 0.065"), ("coupon", "6.5% 0.1"), ("coupon %", "0.1")],
)
def test_a_coupon_that_could_be_a_percentage_or_a_fraction_is_asked_about(read, header, coupons):
    rows = [f"b,{coupon},2030-01-15,1" for coupon in coupons.split()]
    content = "\n".join([f"id,{header},maturity_date,nominal", *rows])
    with pytest.raises(cirsim.InputError, match=r"could be .*% or .*%.*`unit`"):
        read(content)
    in_percent = [float(coupon.strip("%")) / 100 for coupon in coupons.split()]
    assert read(content, unit="percent").coupon == approx(in_percent)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,coupon,nominal\nb,6%,1", "no column for maturity_date"),
        (f"{PLAIN}\nb,6%,2030,1\nc,6%,2030-01-15,1", "row 2.*not a date with its day"),
        (f"{PLAIN}\nc,6%,2030-01-15,1\nb,6%,,1", "row 3.*not a date"),
        (f"{PLAIN}\nb,6%,01/02/2030,1", "`date_order`"),
        (f"{PLAIN}\nb,6%,2199-01-15,1", "150 years"),
        (f"{PLAIN}\nb,,2030-01-15,1", "blank under 'coupon' is not a number"),
        (f"{PLAIN}\nb,650,2030-01-15,1", "not a yearly rate"),
        (f"{PLAIN}\nb,6%,2030-01-15,-1", "not an amount of 0 or more"),
        (f"{PLAIN}\nb,6%,2030-01-15,9.000", "could be 9 or 9000"),
        (f"{PLAIN}\nb,6%,2030-01-15,9,500", "has no header"),
        (f"{PLAIN},frequency\nb,6%,2030-01-15,1,6", "not 1, 2, 4 or 12 coupons a year"),
        (f"{PLAIN},price\nb,6%,2030-01-15,1,#N/A", "not a number"),
        (f"{PLAIN},price (dirty)\nb,6%,2030-01-15,1,101", "accrued interest"),
        (f"{PLAIN},price,harga\nb,6%,2030-01-15,1,99,98", "could be any of 'price', 'harga'"),
        (f"{PLAIN},currency\nb,6%,2030-01-15,1,USD", "in USD, and the policies are in IDR"),
        (f"{PLAIN}\n", "no rows"),
        (f"{PLAIN} (USD)\nb,6%,2030-01-15,1", "in USD, and the policies are in IDR"),
        (f"{PLAIN} (Rp M)\nb,6%,2030-01-15,1", "In place of 'M', write"),
        (f"{PLAIN}\nb,6%,2030-01-15,1\nTotal Energi,6%,2031-01-15,1", "a total or a bond"),
        (f"{PLAIN},price,\n,,,,cost,market\nb,6%,2030-01-15,1,97,", "second row of headers"),
    ],
)
def test_what_is_refused(read, content, cause):
    with pytest.raises(cirsim.InputError, match=cause):
        read(content, currency="IDR")


def test_a_column_that_may_be_the_price_is_not_dropped_in_silence(read):
    content = f"{PLAIN},Harga Perolehan\nb,6%,2030-01-15,1,97"
    (warning,) = read(content).origin["warnings"]
    assert "'Harga Perolehan' is not read as the price" in warning
    assert read(content, columns={"price": "Harga Perolehan"}).price == approx([0.97])
    assert not read(content, columns={"price": ""}).origin["warnings"]


def test_headers_of_ones_own_can_be_named(read):
    named = {"coupon": "C", "maturity_date": 2, "nominal": "Held"}
    bonds = read("C,Ends,Held\n6%,2030-01-15,7", columns=named)
    assert (bonds.ids, *bonds.coupon, *bonds.nominal) == (["bond-1"], 0.06, 7)


def test_lots_of_one_bond_are_kept_and_a_repeated_row_gets_a_warning(read):
    lots = f"{PLAIN}\nb,6%,2030-01-15,1\nb,6%,2030-01-15,2\nSubtotal,,,3\nc,7%,2031-01-15,4"
    assert read(lots).nominal == approx([1, 2, 4]) and not read(lots).origin["warnings"]
    assert "row 6, 'c', repeats" in read(f"{lots}\nc,7%,2031-01-15,4").origin["warnings"][0]


def test_check_knows_a_table_of_bonds(cli, write):
    write("book.csv", "sex,age,term,sum_assured,Kupon\nm,40,10,100,1")
    assert "Policies: book.csv" in cli("check book.csv").out
    shown = cli(["check", str(SAMPLES / "risk/obligasi.csv")]).out
    assert "Bonds: obligasi.csv" in shown and "nominal of 23,000,000,000" in shown


@pytest.mark.parametrize(
    ("title", "header", "multiple"),
    [
        ("Portofolio Obligasi (Rp juta)", "Nominal", 1e6),
        ("Satuan: Rp miliar", "Nominal", 1e9),
        ("Holdings (IDR '000)", "Nominal", 1e3),
        ("Holdings (over Rp 100 juta)", "Nominal", 1),
        ("Held for (Bio Farma) (Tn. Budi) (Dana Juta Sejahtera)", "Nominal", 1),
        ("Holdings", "Nominal (IDR bn)", 1e9),
        ("Holdings", "Saldo Nominal (Rp'000)", 1e3),
        ("Holdings", "Nominal (Rp triliun)", 1e12),
    ],
)
def test_the_unit_of_the_nominals(read, title, header, multiple):
    bonds = read(f"{title}\nSeri,Kupon,Jatuh Tempo,{header}\nb,6%,2030-01-15,9")
    assert bonds.nominal == [9 * multiple]


SECTIONS = f"""{PLAIN}
Government,,,
a,6%,2030-01-15,10
b,-,2026-06-15,5
Subtotal,,,15
Corporate,,,
c,8%,2030-06-15,2
d,8%,2040-06-15,-
Subtotal,,,2
Average,7%,,4
Grand Total,7%,2031-02-15,17
"""


def test_headings_and_totals_are_left_out_and_the_totals_are_checked(read):
    bonds = read(SECTIONS)
    assert bonds.ids == list("abcd") and not bonds.origin["warnings"]
    assert [*bonds.nominal, *bonds.coupon] == approx([10, 5, 2, 0, 0.06, 0, 0.08, 0.08])
    (warning,) = read(SECTIONS.replace(",,,15", ",,,25")).origin["warnings"]
    assert "row 5 has a total of 25" in warning


MIXED = f"""{PLAIN},frequency,Mata Uang,Tanggal,Jenis
a,6%,2030-01-15,1,3 bulanan,IDR,2025-11-30,Fixed
a,6%,2030-01-15,2,3M,IDR,2025-12-31,Fixed
b,4%,2030-01-15,3,6 months,USD,2025-12-31,Floating
"""


def test_rows_can_be_chosen_and_what_would_mislead_gets_a_warning(read):
    with pytest.raises(cirsim.InputError, match="set `where`"):
        read(MIXED)
    (warning,) = read(MIXED, where={"currency": "IDR"}).origin["warnings"]
    assert 'set `where` to { "Tanggal" = "2025-12-31" }' in warning
    today = read(MIXED, where={"currency": "IDR", "Tanggal": "2025-12-31"})
    assert (*today.nominal, *today.frequency) == (2, 4) and not today.origin["warnings"]
    floating, foreign = read(MIXED, where={"currency": "USD"}).origin["warnings"]
    assert "'Floating' under 'Jenis'" in floating and "policies name no currency" in foreign


def test_a_fraction_among_percentages_is_doubted_even_if_the_unit_is_set(read):
    content = f"{PLAIN}\na,6.5,2030-01-15,1\nb,0.07,2030-01-15,1"
    assert "'0.07' under 'coupon'" in read(content, unit="percent").origin["warnings"][0]


def test_a_workbook_whose_cells_are_formatted_as_percentages(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([*PLAIN.split(","), "price"])
    book.active.append(["b", 0.065, dt.date(2030, 1, 15), 1e9, 1.0325])
    book.save(file := tmp_path / "bonds.xlsx")
    bonds = Holdings.of(cirsim.Assets(file), np.datetime64("2025-12-31"), "").bonds
    assert [*bonds.coupon, *bonds.price] == approx([0.065, 1.0325])
