"""Half-yearly and continuous curves, the bundled series, and a curve's date."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import ROOT, flat_curve, policy, year_end_curve
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import cirsim
from cirsim import CirsimWarning, InputError

FAMILY = "value --life m:45 --life f:43 --life m:20 --term 20"
HOW = "par yields, compounded half-yearly"


def prices(curve, years):
    return np.exp(curve.log_discount(np.array(years, float)))


def test_the_bundled_curves_prices():
    expected = [0.9773761317, 0.9535430499, 0.5383474319, 0.1246351908, 0.0597404617]
    assert prices(year_end_curve(), [0.5, 1, 10, 30, 40]) == approx(expected, abs=1e-10)


@pytest.mark.parametrize(("date", "premium"), [("2025-12-31", 2_789_250.21), (None, 2_724_161.77)])
def test_the_first_familys_premium_on_it(date, premium):
    result = cirsim.value(policy(), rates=cirsim.load_curve("idr_curve", date=date))
    assert result.premiums.net_premium[0] == approx(premium, abs=0.01)


@given(st.lists(st.floats(0.04, 0.08), min_size=4, max_size=4))
def test_half_yearly_bonds_at_their_par_yields_cost_par(yields):
    years = [0.25, 1, 2.5, 7]
    table = pd.DataFrame({"years": years, "rate": yields})
    curve = cirsim.load_curve(table, kind="par", compounding="semiannual")
    for maturity in np.arange(1, 15) / 2:
        bonds = prices(curve, np.arange(0.5, maturity + 0.1, 0.5))
        assert np.interp(maturity, years, yields) / 2 * bonds.sum() + bonds[-1] == approx(1)
    assert prices(curve, 0.25) == approx((1 + yields[0] / 2) ** -0.5)


def test_par_yields_are_flat_before_the_first_tenor():
    table = pd.DataFrame({"years": [2, 5], "rate": [0.05, 0.07]})
    curve = cirsim.load_curve(table, kind="par", compounding="semiannual")
    assert prices(curve, [0.5, 1, 2]) == approx(1.025 ** -np.array([1, 2, 4]))


@pytest.mark.parametrize("kind", ["zero", "par"])
@pytest.mark.parametrize(
    ("compounding", "growth"),
    [(None, 1.06), ("annual", 1.06), ("semiannual", 1.03**2), ("continuous", np.exp(0.06))],
)
def test_a_flat_curve_grows_as_it_is_compounded(kind, compounding, growth):
    curve = flat_curve(0.06, kind=kind, compounding=compounding)
    assert prices(curve, [0.5, 7, 40]) == approx(growth ** -np.array([0.5, 7, 40]))


@pytest.mark.parametrize(
    ("header", "stated", "growth"),
    [
        ("Zero rate (semi-annual)", None, 1.03**2),
        ("Zero rate, continuous", None, np.exp(0.06)),
        ("Zero rate, continuous", "annual", 1.06),
    ],
)
def test_a_header_gives_the_compounding_unless_the_user_does(header, stated, growth):
    table = pd.DataFrame({"years": [1, 5], header: [6, 6]})
    assert prices(cirsim.load_curve(table, compounding=stated), 3) == approx(growth**-3)


def test_compounding_that_is_in_doubt_or_of_no_use_gets_a_word(write):
    titled = write("c.csv", "Semi-annual zero curve\nyears,rate\n1,6\n5,6\n")
    with pytest.warns(CirsimWarning, match="title says 'semi-annual'.*compounded yearly"):
        cirsim.load_curve(titled)
    with pytest.warns(CirsimWarning, match="discount factors have no compounding"):
        flat_curve([0.95, 0.2], kind="discount", compounding="continuous")
    with pytest.warns(CirsimWarning, match=f"kind 'zero' has no effect, as idr_curve holds {HOW}"):
        assert cirsim.load_curve("idr_curve", kind="zero") == cirsim.load_curve("idr_curve")
    with pytest.raises(InputError, match="Did you mean 'semiannual'"):
        flat_curve(0.06, compounding="semi-annual")


@pytest.mark.parametrize(
    ("flags", "day", "is_far"),
    [
        ("", "2026-08-21", False),
        ("--date 2024-12-31", "2024-12-30", False),
        ("--date 2026-01-10", "2025-12-31", False),
        ("--date 2026-01-11", "2025-12-31", True),
        ("--date 2026-08-20", "2025-12-31", True),
        ("--date 2026-08-20 --curve-date 2026-08-21", "2026-08-21", False),
        ("--date 2024-12-31 --curve-date 2026-08-21", "2026-08-21", True),
    ],
)
@pytest.mark.parametrize("model", ["curve", "g2 --paths 9"])
def test_the_bundled_curve_follows_the_valuation_date(cli, model, flags, day, is_far):
    done = cli(f"{FAMILY} --curve idr_curve --model {model} {flags}")
    assert f"The curve of {day} is read" in done.out
    assert done.err.count(f"The curve is of {day}, but the valuation date is 20") == is_far


def test_a_day_that_the_bundled_curve_lacks(cli):
    said = cli(f"{FAMILY} --curve idr_curve --date 2023-12-28", status=2).err
    assert "starts on 2023-12-29" in said and "--curve-date" in said
    with pytest.warns(CirsimWarning, match="no curve near 2025-06-30, so that of 2024-12-30"):
        cirsim.load_curve("idr_curve", date="2025-06-30")
    with pytest.raises(InputError, match="write it as 2025-12-31"):
        cirsim.load_curve("idr_curve", date="31/12/2025")


def test_any_dated_curve_is_held_to_the_valuation_date(fitted, write):
    curve = cirsim.load_curve(write("c.csv", "date,1Y,5Y\n2025-11-28,5.1,6.2\n"))
    for rates in (curve, replace(fitted, curve=curve)):
        with pytest.warns(
            CirsimWarning, match="of 2025-11-28, but the valuation date is 2025-12-31"
        ):
            cirsim.value(policy(), rates=rates, paths=9, date="2025-12-31")
    with warnings.catch_warnings(action="error"):
        cirsim.value(policy(), rates=flat_curve(0.06), date="2025-12-31")


def test_every_output_says_how_its_curve_was_read(cli, write):
    run_file = """
        policies = "book.csv"
        rates = { model = "g2", curve = "idr_curve" }
        simulation.paths = 50
        valuation.date = %s"""
    write("book.csv", "id,sex,age,term,sum_assured,premium,issue_date\na,m,45,5,100,18,2023-01-01")
    write("run.toml", run_file % "2024-12-31")
    write("next.toml", run_file % "2025-12-31")
    for line in (
        "run run.toml --excel",
        "check run.toml",
        "paths run.toml",
        "sensitivity run.toml",
        "rate-card run.toml --life m --ages 40 --terms 5 --out card.csv",
        "movement run.toml next.toml",
    ):
        assert HOW in cli(line).out, line
    for file in (
        "cirsim-out/report.html",
        "cirsim-out/run.json",
        "card.csv",
        "movement/movement.html",
    ):
        assert HOW in Path(file).read_text(encoding="utf-8"), file
    sheets = openpyxl.load_workbook("cirsim-out/summary.xlsx")
    assert any(HOW in str(row) for sheet in sheets for row in sheet.values)


def test_the_longer_policy_rate_carries_on_from_the_old_one():
    old, new = cirsim.load_rates("bi_rate"), cirsim.load_rates("bi_rate_2026")
    assert len(old) == 118 and new.iloc[:118].equals(old)
    assert (len(new), str(new.index[-1].date())) == (128, "2026-09-23")
    assert new.iloc[118:].sum() == approx(0.5275)


def test_the_bundled_yields_have_their_control_totals():
    yields = pd.read_csv(ROOT / "data/yields/idr_yields.csv", index_col="month")
    assert len(yields) == 193 and yields.sum().tolist() == approx([1103.85, 1301.78, 1403.30])
