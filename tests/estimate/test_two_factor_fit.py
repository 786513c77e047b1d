"""Fitting the two-factor model to a history of curves, and reading one."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, year_end_curve
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import cirsim
from cirsim import CirsimWarning, InputError
from cirsim.rates.g2 import factors_of
from cirsim.rates.gaussian_factors import Factors

YIELDS = pd.read_csv(ROOT / "data/yields/idr_yields.csv").iloc[:60]
PAR = {"kind": "par", "compounding": "semiannual"}


def parameters(history, **reading):
    return list(factors_of(cirsim.fit_g2(history, **PAR | reading)))


@pytest.fixture(scope="module")
def plain():
    with warnings.catch_warnings(action="ignore"):
        return approx(parameters(YIELDS), rel=1e-5)


def test_the_fit_to_the_bundled_yields():
    fit = cirsim.fit_g2()
    assert list(factors_of(fit)) == approx([0.5440, 0.01941, 0.0533, 0.01595, -0.6815], rel=5e-4)
    assert (fit.changes, fit.tenors, fit.at_limits) == (186, [1, 5, 10], [])
    assert factors_of(fit.model(year_end_curve())) == factors_of(fit)
    assert "too wide" in repr(fit) and "0.544" in fit._repr_html_()


def simulated_yields(law, tenors, months, seed):
    """Continuously compounded zero yields, from exact monthly steps of the two factors."""
    speeds = np.array([law.speed, law.speed2])
    sums = np.add.outer(speeds, speeds)
    noise = np.outer(*[[law.volatility, law.volatility2]] * 2)
    noise *= [[1, law.correlation], [law.correlation, 1]]
    step = noise * (1 - np.exp(-sums / 12)) / sums
    factors = np.random.default_rng(seed).multivariate_normal([0, 0], step, months)
    for month in range(1, months):
        factors[month] += np.exp(-speeds / 12) * factors[month - 1]
    pulls = np.outer(speeds, tenors)
    dates = pd.date_range("1801-01-31", periods=months, freq="ME")
    return pd.DataFrame(0.1 + factors @ ((1 - np.exp(-pulls)) / pulls), dates, tenors)


@settings(max_examples=10)
@given(
    st.builds(
        Factors,
        speed=st.floats(0.4, 1.5),
        volatility=st.floats(0.008, 0.02),
        speed2=st.floats(0.03, 0.15),
        volatility2=st.floats(0.006, 0.015),
        correlation=st.floats(-0.8, 0.5),
    ),
    st.integers(0, 100),
)
def test_a_fit_to_a_long_simulated_history_finds_its_models_moves(law, seed):
    tenors, months = np.array([1, 3, 10, 20]), 4500
    history = simulated_yields(law, tenors, months, seed)
    moves = cirsim.fit_g2(history, compounding="continuous", unit="fraction").moves
    over_a_year = moves[moves.years == 1]
    # A deviation from n changes has a relative error of 1/√(2n). And the fit takes a month's whole
    # change for its shock, although mean reversion adds up to speed/48 of it.
    allowed = 4 / np.sqrt(2 * months) + law.speed / 48
    assert over_a_year.model.to_numpy() == approx(law.yield_deviations(tenors, 1), rel=allowed)


def test_limits_are_kept_and_named():
    fit = cirsim.fit_g2(end="2013")
    assert fit.speed2 == approx(0.01) and "limit for speed2" in fit.summary()
    one_factor = simulated_yields(Factors(0.3, 0.01, 0.3, 0, 0), np.array([1, 5, 10]), 200, seed=1)
    fit = cirsim.fit_g2(one_factor, compounding="continuous", unit="fraction")
    assert 0.01 <= fit.speed2 <= fit.speed <= 3 and abs(fit.correlation) <= 0.95


def test_a_short_history_is_called_rough():
    with pytest.warns(CirsimWarning, match="only 22 monthly changes"):
        cirsim.fit_g2(end="2011")


def with_days_before(table):
    """Each month gets an earlier row too, with other yields."""
    earlier = table.assign(month=table.month + "-05", **{"5Y": table["5Y"] + 0.3})
    return pd.concat([earlier, table.assign(month=table.month + "-28")])


TENORS = ["1Y", "5Y", "10Y"]
LAYOUTS = {
    "newest first": lambda table: table.iloc[::-1],
    "longest first": lambda table: table[["month", *reversed(TENORS)]],
    "daily": with_days_before,
    "indexed": lambda table: table.set_index(pd.to_datetime(table.month))[TENORS],
    "fractions": lambda table: table.assign(**{name: table[name] / 100 for name in TENORS}),
    "bare years": lambda table: table.set_axis(["month", 1, 5, 10], axis=1),
    "bare months": lambda table: table.set_axis(["Maturity (months)", 12, 60, 120], axis=1),
    "units": lambda table: table.set_axis(["Date", "12M (%)", "5Y (%)", "10Y (%)"], axis=1),
    "indonesian": lambda table: table.set_axis(["Bulan", "1 tahun", "5 tahun", "10 tahun"], axis=1),
    "numbered": lambda table: table.assign(No=range(1, 61))[["No", "month", *TENORS]],
    "dates across": lambda table: table.set_index("month").T.reset_index(names="tenor"),
    "year and month": lambda table: table.assign(
        year=table.month.str[:4], month=table.month.str[5:]
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(plain, layout):
    assert parameters(LAYOUTS[layout](YIELDS)) == plain


def test_a_file_with_a_title_semicolons_and_decimal_commas(plain, write, cli):
    content = YIELDS.to_csv(index=False, sep=";", decimal=",")
    file = write("y.csv", f"Imbal hasil SUN\n\n{content}Sumber: PHEI\n")
    assert parameters(file) == plain
    assert "60 curves, to 2015-02-01" in cli("check y.csv --as curves").out
    assert "60 curves" in cli("check y.csv --model g2").out


def test_discount_factors_are_their_zero_rates():
    factors = YIELDS.assign(
        **{name: (1 + YIELDS[name] / 100) ** -int(name[:-1]) for name in TENORS}
    )
    expected = parameters(YIELDS, kind="zero", compounding=None)
    assert parameters(factors, kind="discount", compounding=None) == approx(expected, rel=1e-5)


def changed(row, column, cell):
    table = YIELDS.astype(object)
    table.loc[row, column] = cell
    return table


@pytest.mark.parametrize(
    ("table", "warning", "same_as"),
    [
        (changed(7, "5Y", None), "skipped 1 row.s. with a blank: 8", YIELDS.drop(7)),
        (changed(7, "5Y", "#N/A"), "skipped 1 row.s. with a blank: 8", YIELDS.drop(7)),
        (pd.concat([YIELDS, YIELDS[:1]]), "repeating another", YIELDS),
        (YIELDS.assign(**{"30Y": YIELDS["10Y"][50:]}), "'30Y' is mostly blank", YIELDS),
        (YIELDS.assign(inflation=3.5), "'inflation' is no tenor", YIELDS),
        (
            changed(7, "5Y", 0.754),
            "row 8 is far from both of its neighbours",
            changed(7, "5Y", 0.754),
        ),
    ],
)
def test_what_is_left_out_or_in_doubt_gets_a_warning(table, warning, same_as):
    expected = parameters(same_as)
    with pytest.warns(CirsimWarning, match=warning):
        assert parameters(table) == approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (YIELDS[["month", "1Y", "5Y"]], r"has 2 tenor\(s\).*three or more"),
        (YIELDS[["month", "1Y"]], "a history of a single rate"),
        (ROOT / "data/bi_rates/bi7drr.csv", "a history of a single rate"),
        (pd.Series([0.05] * 40), "a history of a single rate"),
        (YIELDS[TENORS], "no column of dates"),
        (YIELDS[:12], r"12 or more changes.*12 month\(s\), with 11"),
        (YIELDS[:23:3], r"with 0 such change"),
        (YIELDS.assign(**dict.fromkeys(TENORS, 6.0)), "never change"),
        (changed(7, "5Y", "7.5x"), "row 8: '7.5x' under '5Y' is not a rate"),
        (changed(7, "5Y", 754), "row 8: '754' under '5Y' is not between"),
        (changed(7, "month", "2010-07"), "rows 7 and 8 have different curves for 2010-07-01"),
        (YIELDS.assign(**{"12M": 5.0}), "'1Y', '12M' are the same tenor"),
        (YIELDS.set_axis(["date", 3, 6, 12], axis=1), "could be months or years"),
    ],
)
def test_what_is_refused(history, message):
    with pytest.raises(InputError, match=message):
        cirsim.fit_g2(history)


def test_a_title_that_says_par_needs_an_answer(write, cli):
    write("y.csv", "Par yields\n" + YIELDS.to_csv(index=False))
    assert "Set --curve-kind" in cli("fit y.csv --model g2", status=2).err
    assert "par yields, compounded yearly" in cli("fit y.csv --model g2 --curve-kind par").out
