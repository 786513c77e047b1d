"""A table of bonds as people write it."""

import numpy as np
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


def test_check_knows_a_table_of_bonds(cli):
    shown = cli(["check", str(SAMPLES / "risk/obligasi.csv")]).out
    assert "Bonds: obligasi.csv" in shown and "nominal of 23,000,000,000" in shown
