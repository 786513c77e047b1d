"""Percent or fractions is decided from the whole file, and no column is chosen by one word."""

import pandas as pd
import pytest
from helpers import SAMPLES, policy
from pytest import approx

import cirsim
from cirsim import CirsimWarning, InputError, load_curve, load_rates, load_scenarios


def test_a_day_of_low_rates():
    curve = load_curve(SAMPLES / "low_day_curve.csv", date="2020-12-30")
    assert curve.rates == (0.0002, 0.0008, 0.0015, 0.0028) and not curve.origin["warnings"]
    result = cirsim.value(policy("m45"), rates=curve, mortality="sult")
    assert result.premiums.net_premium[0] == approx(4_892_712, abs=0.5)


@pytest.mark.parametrize(
    ("content", "choice"),
    [
        ("Date,1Y,5Y\n2024-12-30,0.9,1.9\n2020-12-30,0.02,0.28", {"date": "2020-12-30"}),
        (
            "date,tenor,rate\n2019-12-30,1,0.9\n2019-12-30,5,1.9\n2020-12-30,1,0.02\n2020-12-30,5,0.28",
            {},
        ),
        ("tenor,JPY,USD\n1,0.02,4.1\n5,0.28,4.5", {"column": "JPY"}),
        ("Currency,1Y,5Y\nJPY spot,0.02,0.28\nUSD spot,4.1,4.5", {"column": "JPY spot"}),
    ],
)
def test_other_dates_and_curves_show_the_unit(write, content, choice):
    with pytest.warns(CirsimWarning, match="read in percent, since others in the file"):
        assert load_curve(write("c.csv", content), **choice).rates == (0.0002, 0.0028)


@pytest.mark.parametrize(
    "content",
    [
        "tenor,zero,price,par yield\n1,0.02,98,2.1\n5,0.03,86,3.1",
        "tenor,zero,zero (%)\n1,0.02,2\n5,0.03,3",
        "Converging to a UFR of 3.6%\ntenor,zero\n1,0.02\n5,0.03",
    ],
)
def test_other_things_do_not(write, content):
    assert load_curve(write("c.csv", content), column="zero").rates == (0.02, 0.03)


@pytest.mark.parametrize(
    ("load", "table"),
    [
        (load_curve, "tenor,rate\n1,0.02\n5,{}"),
        (load_rates, "date,rate\n2020-01-31,0.1\n2020-02-28,{}"),
        (load_scenarios, "path,time,rate\n1,0,0.02\n1,1,{}"),
    ],
)
def test_a_title_states_the_unit(write, load, table):
    with pytest.raises(InputError, match=r"could be 0\.28% or 28%"):
        load(write("r.csv", "Rates (in percent)\n" + table.format(0.28)))
    read = load(write("r.csv", "Rates (in percent)\n" + table.format(0.8)))
    assert "Rates are in percent." in (read.attrs if load is load_rates else read.origin)["notes"]


@pytest.mark.parametrize(
    "content",
    [
        "tenor,Base,Spread\n1,0.05,15\n5,0.06,20",
        "date,tenor,Base\n2024-12-30,1,0.05\n2024-12-30,5,6\n2024-12-31,1,0.05\n2024-12-31,5,0.06",
    ],
)
def test_numbers_that_may_be_no_rates_or_a_slip_are_asked_about(write, content):
    with pytest.raises(InputError, match="Set `unit`"):
        load_curve(write("c.csv", content), column="Base")


@pytest.mark.parametrize(
    ("load", "first", "header"),
    [
        (load_curve, ("tenor", 1, 5), "Zero rate (annual)"),
        (load_curve, ("tenor", 1, 5), "Spot rate p.a."),
        (load_rates, ("date", "2020-01-31", "2020-02-28"), "BI Rate (% p.a.)"),
        (load_rates, ("date", "2020-01-31", "2020-02-28"), "sukubunga"),
    ],
)
def test_a_whole_name_is_chosen(write, load, first, header):
    read = load(write("r.csv", "{},Other,{header}\n{},7,5\n{},9,6".format(*first, header=header)))
    assert list(read if load is load_rates else read.rates) == [0.05, 0.06]


def test_a_workbook_keeps_percentages_as_fractions(tmp_path):
    rows = pd.DataFrame([["Yields (%)", None], ["tenor", "rate"], [1, 0.055], [5, 0.06]])
    rows.to_excel(tmp_path / "c.xlsx", header=False, index=False)
    with pytest.warns(CirsimWarning, match="its title says percent"):
        assert load_curve(tmp_path / "c.xlsx").rates == (0.055, 0.06)


@pytest.mark.parametrize(
    ("load", "first", "headers"),
    [
        (load_curve, ("tenor", 1, 5), "Base,Spot shocked up"),
        (load_curve, ("tenor", 1, 5), "Rate,Zero floor"),
        (load_curve, ("tenor", 1, 5), "Spot rate,Spot rate with VA"),
        (load_rates, ("date", "2020-01-31", "2020-02-28"), "Deposit,Reported inflation"),
        (load_rates, ("date", "2020-01-31", "2020-02-28"), "Acuan BI lama,Selisih bunga"),
    ],
)
def test_a_word_in_a_header_chooses_nothing(write, load, first, headers):
    with pytest.raises(InputError, match=r"Set `(curve_)?column`"):
        load(write("r.csv", "{},{headers}\n{},5,7\n{},6,9".format(*first, headers=headers)))
