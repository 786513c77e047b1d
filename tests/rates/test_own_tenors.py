"""A column of yields goes with its own tenors, or the file is refused."""

import pandas as pd
import pytest
from helpers import policy
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import cirsim
from cirsim import CirsimWarning, InputError, load_curve, load_scenarios

FOLDED = "Tenor,Yield (%),Tenor,Yield (%)\n1,5.0,4,6.5\n2,5.5,5,7.0\n3,6.0,6,7.5"


def points(curve):
    return dict(zip(curve.years, (round(100 * rate, 9) for rate in curve.rates), strict=True))


def single_premium(rates, term):
    saving = policy("m30", product="pure_endowment", term=term, sum_assured=1e6, premium_term=1)
    return cirsim.value(saving, rates=rates).premiums.single_premium[0]


@pytest.mark.parametrize("column", [None, 2, 4, "Yield (%)"])
def test_a_curve_in_two_blocks(write, column):
    curve = load_curve(write("c.csv", FOLDED), column=column)
    found = [single_premium(curve, term) for term in (3, 6)]
    assert found == approx([837_580.66, 644_457.47], abs=0.005)


@pytest.mark.parametrize(
    "content",
    [
        "Tenor,Yield,,Tenor,Yield\n1,5,,3,7\n2,6,,,",
        "Yield,Tenor,Yield,Tenor\n5,1,7,3\n6,2,,",
        "Tenor,Yield,Tenor,Yield\n3,7,1,5\n2,6,,",
        "Months,Yield,Years,Yield\n12,5,3,7\n24,6,,",
        "No,Seri,Yield,No,Seri,Yield\n1,1Y,5,3,3Y,7\n2,2Y,6,,,",
        "1Y,2Y\n5,6\n3Y,\n7,",
        "Tenor,Yield,Tenor.1,Yield.1\n1,5,3,7\n2,6,,",
    ],
)
def test_other_ways_to_fold_it(write, content):
    assert points(load_curve(write("c.csv", content))) == {1: 5, 2: 6, 3: 7}


@given(st.integers(2, 12), st.integers(2, 5), st.booleans())
def test_any_fold_gives_the_unfolded_curve(size, height, has_gaps):
    curve = [(year, 4 + year / 8) for year in range(1, size + 1)]
    blocks = [
        pd.DataFrame(curve[first : first + height], columns=["Tenor", "Yield"])
        for first in range(0, size, height)
    ]
    spaced = [block.assign(**{"": None}) if has_gaps else block for block in blocks]
    assert points(load_curve(pd.concat(spaced, axis=1))) == dict(curve)


@pytest.mark.parametrize(
    "headers",
    [
        "Tenor,Yield,Tenor,Yield",
        "Tenor 1,A,Tenor 2,B",
        "IDR term,IDR,USD term,USD",
        "Year,A,Year.1,A.1",
        "Tenor,Yield,Maturity,Yield",
    ],
)
def test_two_curves_side_by_side_have_their_own_tenors(write, headers):
    file = write("c.csv", f"{headers}\n1,5,1,3\n2,6,5,4\n3,7,,")
    with pytest.raises(InputError, match="several curves"):
        load_curve(file)
    assert points(load_curve(file, column=2)) == {1: 5, 2: 6, 3: 7}
    assert points(load_curve(file, column=4)) == {1: 3, 5: 4}


@pytest.mark.parametrize(
    ("headers", "between"),
    [
        ("Maturity,Risk free,Maturity premium,Spot", (0.5, 1, 1.5)),
        ("Maturity,Par,Yld to maturity,Spot", (5, 5.2, 5.4)),
        ("Tenor,Coupon,Maturity month,Spot", (3, 6, 9)),
        ("Tenor,Coupon,Maturity,Spot", (20260315, 20270315, 20300315)),
        ("Year,Forward,Term,Spot", (1, 1, 1)),
    ],
)
def test_other_columns_with_a_tenors_word_do_not_start_a_block(write, headers, between):
    rows = (f"{tenor},4,{cell},{4 + tenor}" for tenor, cell in zip((1, 2, 5), between, strict=True))
    curve = load_curve(write("c.csv", "\n".join([headers, *rows])), column="Spot")
    assert points(curve) == {1: 5, 2: 6, 5: 9}
    assert ("give `cells`" in str(curve.origin["warnings"])) == (between[0] in (0.5, 3, 20260315))


@pytest.mark.parametrize(
    "content", ["Spot,Rate tenor\n5,1\n6,2", "Tenor,1Y,2Y\nPaid,6M,6M\nRate,5,6"]
)
def test_headers_and_labels_that_only_seem_odd(write, content):
    assert points(load_curve(write("c.csv", content))) == {1: 5, 2: 6}


def test_a_bare_pair_of_columns_needs_no_likely_tenors(write):
    assert points(load_curve(write("c.csv", "x,y\n1.5,5\n2.5,6"))) == {1.5: 5, 2.5: 6}


def test_blocks_that_may_be_different_curves(write):
    interleaved = write("c.csv", "Tenor,Yield,Tenor,Yield\n1,4,2,6\n5,4.2,7,6.2")
    assert points(load_curve(interleaved, column=2)) == {1: 4, 5: 4.2}
    with pytest.warns(CirsimWarning, match="2 blocks are taken as one curve"):
        load_curve(write("c.csv", f"USD,,IDR,\n{FOLDED}"))


def test_a_block_with_no_rates_gets_a_warning(write):
    with pytest.warns(CirsimWarning, match="the tenors in column 3 .* have no rates"):
        load_curve(write("c.csv", "Tenor,Yield,Tenor,Yield\n1,5,3,\n2,6,4,"))


def test_a_bonds_duration_is_not_a_second_column_of_tenors(write):
    file = write("c.csv", "Tenor,Coupon,Duration,Zero rate\n1,6,0.97,5\n3,7,2.7,6")
    assert points(load_curve(file)) == {1: 5, 3: 6}


def test_rates_on_both_sides_of_the_blocks_are_asked_about(write):
    file = write("c.csv", "A,Tenor,B,Tenor,C\n5,1,6,3,7\n5.5,2,6.5,4,7.5")
    with pytest.raises(InputError, match="not clear which rates go with which"):
        load_curve(file, column="B")
    assert points(load_curve(file, cells="C1:D3")) == {3: 6, 4: 6.5}


@pytest.mark.parametrize("coded", ["SVENY0{}", "Year {}", "{} year rate"])
@pytest.mark.parametrize("pointing", [{}, {"column": 5}, {"cells": "C1:E3", "column": 3}])
def test_rates_are_never_taken_for_tenors(write, coded, pointing):
    def file(header):
        headers = ",".join(header.format(year) for year in (1, 2, 3))
        rows = "2025-01-02,3.9,4.0,4.5,5.0\n2025-01-03,3.8,4.1,4.6,5.1"
        return write("c.csv", f"Date,BETA0,{headers}\n{rows}")

    with pytest.raises(InputError, match=r"no column of tenors .* head them 6M, 1Y, 2Y"):
        load_curve(file(coded), **pointing)
    assert single_premium(load_curve(file("{}Y")), 3) == approx(859_282.74, abs=0.005)


def test_an_error_cell_between_the_tenors_and_the_dates(write):
    rows = "#VALUE!,,\n2026-05-01,3.9,4.2\n2026-05-04,,\n2026-05-05,4.0,4.3"
    curve = load_curve(write("c.csv", f",Spot curve\n\nMaturity\nyears:,0.5,1\n{rows}"))
    assert points(curve) == {0.5: 4.0, 1: 4.3}
    with pytest.raises(InputError, match=r"'#VALUE!' .* is not a date"):  # these rates have no day
        load_curve(write("c.csv", "Date,6M,1Y\n#VALUE!,4,5\n2026-05-01,3.9,4.2\n2026-05-04,4,5"))


def test_scenarios_with_a_column_for_each_tenor(cli, write):
    paths = {1: [0.05, 0.05, 0.05], 2: [0.05, 0.07, 0.07]}
    rows = [f"{path},{t},{r},{r + 0.01}" for path in paths for t, r in enumerate(paths[path])]
    file = write("s.csv", "\n".join(["scenario,year,3M,10Y", *rows]))
    saving = "--product pure_endowment --life male:30 --sum-assured 1000000 --premium-term 1"
    line = f"value {saving} --term 2 --scenarios s.csv"
    assert "Set --rates-column to the short rate, among '3M', '10Y'" in cli(line, status=2).err
    assert "890,076.28" in cli(f"{line} --rates-column 3M").out
    with pytest.warns(CirsimWarning, match="'10Y' is taken as the short rate"):
        load_scenarios(file, column=4)
