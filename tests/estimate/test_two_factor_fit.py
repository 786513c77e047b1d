"""Fitting the two-factor model to a history of curves, and reading one."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, year_end_curve
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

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
    expected = Factors(0.3, 0.01, 0.3, 0, 0).yield_deviations(np.array([1, 5, 10]), years=1)
    assert fit.moves.model[:3].to_numpy() == approx(expected, rel=4 / np.sqrt(2 * 200))


def test_a_right_models_short_yields_move_a_little_further_than_its_shocks():
    """A change also has the pull back from where the yield stood. The manual has these figures."""
    law = factors_of(cirsim.fit_g2())
    pull = np.expm1(-law.speeds) * law.loadings(1).ravel()
    (of_shocks,) = law.yield_deviations(np.ones(1), years=1)
    of_changes = np.sqrt(of_shocks**2 + pull @ law.covariance(1000) @ pull)
    assert of_changes / of_shocks == approx(1.11, abs=0.005)
    assert 2 * stats.norm.cdf(1.645 * of_shocks / of_changes) - 1 == approx(0.86, abs=0.005)
    changes = simulated_yields(law, np.ones(1), months=4500, seed=1).diff(12)
    assert changes.std().item() == approx(of_changes, rel=4 / np.sqrt(2 * 4500 / 12))


def test_a_short_history_is_called_rough():
    with pytest.warns(CirsimWarning, match="only 22 monthly changes"):
        cirsim.fit_g2(end="2011")


def with_days_before(table):
    """Each month gets an earlier row too, with other yields."""
    earlier = table.assign(month=table.month + "-05", **{"5Y": table["5Y"] + 0.3})
    return pd.concat([earlier, table.assign(month=table.month + "-28")])


def in_months(table):
    return table.set_axis(["month", 12, 60, 120], axis=1)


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
    "bare, with units": lambda table: table.set_axis(["d", "1 (%)", "5 (%)", "10 (%)"], axis=1),
    "indonesian": lambda table: table.set_axis(["Bulan", "1 tahun", "5 tahun", "10 tahun"], axis=1),
    "words beside": lambda table: table.set_axis(["d", "SUN 1Y", "SUN 5 thn", "SUN10YR"], axis=1),
    "two header rows": lambda table: pd.concat({"yield": table.set_index("month")}, axis=1),
    "long": lambda table: table.melt("month", var_name="tenor", value_name="yield"),
    "long, in months": lambda table: in_months(table).melt("month", var_name="Tenor (bulan)"),
    "months down": lambda table: (
        in_months(table).set_index("month").T.reset_index(names="Tenor (bulan)")
    ),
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
    write("today.csv", "tenor,rate\n1,5\n5,6\n")
    assert all(
        "Curve: " in cli(f"check {one} --model g2").out for one in ("today.csv", "idr_curve")
    )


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
        (changed(7, "5Y", None), "skipped 1 row.s. with a blank under '5Y': 8", YIELDS.drop(7)),
        (changed(7, "5Y", "#N/A"), "with a blank under '5Y'", YIELDS.drop(7)),
        (changed(7, "5Y", "ND"), "with a blank under '5Y'", YIELDS.drop(7)),
        (changed(7, TENORS, "Libur"), "with no yields", YIELDS.drop(7)),
        (changed(7, TENORS, 0), "with no yields, or only 0: 8", YIELDS.drop(7)),
        (pd.concat([YIELDS, YIELDS[:1]]), "repeating another", YIELDS),
        (YIELDS.assign(**{"30Y": YIELDS["10Y"][15:]}), "'30Y' is blank in 25% of the rows", YIELDS),
        (YIELDS.assign(inflation=3.5), "'inflation' is not taken for a tenor", YIELDS),
        (YIELDS.assign(**{"CDS 3Y": 1.5}), "'CDS 3Y' is not taken for a tenor", YIELDS),
    ],
)
def test_what_is_left_out_or_in_doubt_gets_a_warning(table, warning, same_as):
    expected = parameters(same_as)
    with pytest.warns(CirsimWarning, match=warning):
        assert parameters(table) == approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (changed([7, 20], "5Y", 0.754), "far from both of its neighbours, in row 8, 21"),
        (YIELDS.assign(**{"5Y": YIELDS["5Y"] / 100}), "'5Y' hardly moves.*fractions mixed"),
    ],
)
def test_what_looks_wrong_is_queried_and_kept(table, warning):
    with pytest.warns(CirsimWarning, match=warning):
        assert cirsim.fit_g2(table).changes == cirsim.fit_g2(YIELDS).changes


def headed(words):
    return YIELDS.rename(columns={name: f"{name} ({words})" for name in TENORS})


def test_headers_say_how_the_yields_are_quoted(plain):
    assert parameters(headed("semi-annual"), compounding=None) == plain
    with pytest.warns(CirsimWarning, match="seems to hold zero rates, but they are bootstrapped"):
        assert parameters(headed("spot")) == plain


def test_a_title_may_say_that_tenors_are_in_months(plain, write):
    content = in_months(YIELDS).rename(columns={"month": "date"}).to_csv(index=False)
    file = write("y.csv", f"Tenor (bulan)\n{content}")
    assert parameters(file) == plain and cirsim.load_curve(file).years == (1, 5, 10)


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
        (headed("forward"), "holds forward rates"),
        (headed("par"), "seems to hold par yields"),
        (changed(slice(30, None), TENORS, YIELDS[TENORS][30:] / 100), "row 31.*fractions mixed"),
        (YIELDS.mask(np.arange(60)[:, None] % 3 == [-1, 0, 1, 2]), "no row with a yield for every"),
        (YIELDS.join(YIELDS[TENORS].add_prefix("USD ")), "do not seem to be of one curve"),
        (pd.concat([LAYOUTS["long"](YIELDS)] * 2), "twice for one date"),
        ("idr_curve", "The bundled idr_curve is a yield curve"),
        (in_months(YIELDS), "could be months or years"),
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
