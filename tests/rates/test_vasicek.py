"""Vasicek's model, the longer history, and tests of a fit on later rates."""

import json
from dataclasses import replace

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from helpers import EXPENSES, LAPSES, assert_within_errors, at_rate, policy, reserves
from pytest import approx
from scipy import stats

import cirsim
from cirsim import CirsimWarning, InputError, Vasicek

PUBLISHED = Vasicek(speed=0.2, level=0.06, volatility=0.01, initial=0.05)


def test_published_bond_prices():
    assert PUBLISHED.bond_price([10, 30]) == approx([0.5757928551, 0.1787140972], abs=1e-10)


@pytest.mark.parametrize("speed", [0, 1e-12, 1e-8])
def test_no_mean_reversion_is_a_random_walk(speed):
    assert replace(PUBLISHED, speed=speed).bond_price(30) == approx(
        np.exp(-1.5 + 1e-4 * 30**3 / 6), rel=1e-6
    )


@pytest.mark.parametrize(
    ("fit", "data", "method", "parameters", "premium"),
    [
        (cirsim.fit_vasicek, "bi7drr", "ols", (0.1306971, 0.0639615, 0.0064265), 3_039_896.29),
        (cirsim.fit_vasicek, "bi7drr", "mle", (0.1314140, 0.0639615, 0.0064076), None),
        (cirsim.fit_cir, "bi_rate", "ols", (0.2088173, 0.0456111, 0.0251267), 3_530_717.33),
        (cirsim.fit_vasicek, "bi_rate", "ols", (0.2038217, 0.0455208, 0.0054822), 3_533_791.28),
    ],
)
def test_fits(fit, data, method, parameters, premium):
    found = fit(data, method=method)
    assert (found.speed, found.level, found.volatility) == approx(parameters, abs=1e-7)
    if premium:
        result = cirsim.value(policy(), rates=found.model, paths=2)
        assert result.premiums.net_premium[0] == approx(premium, abs=0.01)
    assert cirsim.load_rates("bi_rate").sum() == approx(5.815)


@pytest.mark.parametrize("sampling", ["random", "sobol"])
@pytest.mark.parametrize(("speed", "steps"), [(0, 1), (0.2, 1), (8, 1), (0.2, 12)])
def test_the_rate_and_its_integral_have_their_joint_law(speed, steps, sampling):
    model = replace(PUBLISHED, speed=speed, volatility=0.03, initial=-0.01)
    paths = cirsim.simulate(model, years=3, steps_per_year=steps, paths=2**17, sampling=sampling)
    rate, discount = paths.rates[:, -1], paths.discount_factors[:, -1]
    doubled = replace(model, level=0.12, volatility=0.06, initial=-0.02)
    assert_within_errors(np.c_[discount, discount**2], [model.bond_price(3), doubled.bond_price(3)])
    assert stats.kstest(model.chance_below(3, rate), "uniform").pvalue > 1e-3
    forward = -np.diff(np.log(model.bond_price([3 - 1e-5, 3 + 1e-5])))[0] / 2e-5
    assert_within_errors(rate * discount, forward * model.bond_price(3))


def test_a_curve_is_repriced_and_every_basis_works():
    curve = cirsim.load_curve(pd.DataFrame({"years": [1, 30], "rate": [0.06, 0.06]}))
    model = replace(cirsim.fit_vasicek().uncertain_model, curve=curve)
    result = cirsim.value(
        policy(), rates=model, paths=2**15, bases=["realized", "conditional", "retrospective"]
    )
    assert result.premiums.net_premium[0] == approx(
        at_rate(0.06, policy()).premiums.net_premium[0], rel=1e-12
    )
    assert result.cashflows.discount_factor.to_numpy() == approx(1.06 ** -np.arange(21), rel=1e-12)
    gaps = reserves(result, "net", "conditional") - reserves(
        result, "net", "conditional", "expected"
    )
    assert (np.abs(gaps) <= 4 * reserves(result, "net", "conditional", "std_error") + 1e-3).all()
    assert not [message for message in result.warnings if "Self-check" in message]


def test_dividends_are_black_puts():
    contract, model = (
        policy("m45", term=2, technical_rate=0.05),
        replace(PUBLISHED, volatility=0.02),
    )
    gross = {"expenses": EXPENSES, "lapses": LAPSES, "methods": "gpv", "bases": "realized"}
    result = cirsim.value(contract, rates=model, options=cirsim.Options(dividend_share=1), **gross)
    technical, (one, two) = at_rate(0.05, contract), model.bond_price([1, 2])
    base = (
        reserves(technical)[:2] + technical.premiums.net_premium[0]
    ) * result.cashflows.in_force[:2]
    spread = 0.02 * -np.expm1(-0.2) / 0.2 * np.sqrt(-np.expm1(-0.4) / 0.4)
    d = np.log(1.05 * two / one) / spread + spread / 2
    puts = [
        max(1 - 1.05 * one, 0),
        one * stats.norm.cdf(spread - d) - 1.05 * two * stats.norm.cdf(-d),
    ]
    assert result.options.value[0] == approx(base @ puts, abs=4 * result.options.std_error[0])


def test_the_share_of_paths_below_zero(cli):
    model = replace(PUBLISHED, volatility=0.03)
    result = cirsim.value(policy(), rates=model, paths=5000)
    share = (cirsim.simulate(model, years=20, paths=5000).rates < 0).any(axis=1).mean()
    assert result.info["share_below_zero"] == approx(share) and share > 0.3
    assert "below zero" in cli("run --model vasicek --paths 500").out
    cli("sensitivity --model vasicek --paths 500")


def test_a_history_with_negative_rates(cli, write):
    rates = [0.5, 0.2, -0.1, 0, -0.3, -0.1, 0.2, 0.4, 0.1, -0.2, 0.1, 0.3]
    write(
        "r.csv", "date,rate\n" + "".join(f"2020-{m:02d}-15,{r}%\n" for m, r in enumerate(rates, 1))
    )
    assert json.loads(cli("fit r.csv --model vasicek --method mle --json").out)["initial"] == 0.003
    assert "row 4 is not positive" in cli("fit r.csv", status=2).err


def test_paths_that_start_far_from_the_valuation_date(fitted):
    with pytest.warns(CirsimWarning, match="rate of 2022-12-22, more than a year from"):
        cirsim.value(policy(), rates=fitted, paths=2, date="2025-12-31")
    recent = cirsim.value(
        policy(), rates=cirsim.fit_cir("bi_rate").model, paths=2, date="2025-12-31"
    )
    assert not [message for message in recent.warnings if "The paths start" in message]
    with pytest.warns(CirsimWarning, match="4.75%, but on 2025-01-31 it was 5.75%"):
        cirsim.value(policy(), rates=cirsim.fit_cir("bi_rate").model, paths=2, date="2025-01-31")


def test_holdout(cli, fitted):
    found = json.loads(cli("fit bi_rate --start 2018 --holdout 2022 --json").out)
    assert found["speed"] == approx(fitted.speed) and found["holdout"]["rates"] == 36
    tested = cirsim.holdout(date="2022", start="2018")
    row = tested.forecasts.iloc[-1]
    later = cirsim.simulate(
        fitted, years=3, steps_per_year=366, paths=20_000, discount_factors=False
    ).rates
    later = later[:, round(366 * row.years)]
    assert_within_errors(np.c_[later < row.rate, later < row.q05], [row.percentile, 0.05])
    assert "Of the 36 later rates" in cli("fit bi_rate --holdout 2022 --model vasicek").out
    assert len(cirsim.plot_holdout(tested, ax=matplotlib.figure.Figure().subplots()).lines) == 3
    with pytest.raises(InputError, match="no rates after"):
        cirsim.holdout("bi7drr", date="2023")


def test_rates_whose_prices_overflow_are_refused_only_where_a_policy_needs_them(cli):
    line = "value --life m:0 --model vasicek --speed 0.001 --volatility 0.5 --paths 500 --json"
    assert "values would overflow" in cli(f"{line} --product whole_life", status=2).err
    premiums = json.loads(cli(f"{line} --term 3").out)["premiums"]
    assert premiums["net_premium"] > 0 and premiums["twenty_pay_premium"] is None
