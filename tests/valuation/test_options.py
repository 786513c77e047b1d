"""Dividends and rate-driven lapses."""

from dataclasses import replace

import backward_induction
import numpy as np
import pandas as pd
import pytest
from helpers import (
    EXPENSES,
    LAPSES,
    ROOT,
    assert_same_amounts,
    assert_same_numbers,
    at_rate,
    policy,
    reserves,
    scenarios,
    to_rounding,
)
from pytest import approx
from scipy import stats

import cirsim
from cirsim import CIR, CirsimWarning, InputError, Options

BOTH = Options(dividend_share=0.9, lapse_sensitivity=4, lapse_threshold=0.0025, lapse_cap=0.25)
COUPLE = policy("m45 f43", technical_rate=0.055)
GROSS = {"expenses": EXPENSES, "lapses": LAPSES, "methods": "gpv", "bases": "realized"}


# For COUPLE on the bundled fit: the reserve without options, and what each adds, and both.
WITHOUT = -1_698_983.69
INTRINSIC = [764_013.68, 593_993.57, 1_121_397.34]
VALUES = [1_270_360, 975_550, 1_623_930]


def test_the_reference_values_come_from_backward_induction(fitted):
    q = pd.read_csv(ROOT / "data/mortality/tmi2019.csv", index_col="age")
    joint = 1 - (1 - q.male[45:65].to_numpy()) * (1 - q.female[43:63].to_numpy())
    forward = backward_induction.forward_years(fitted.bond_price(np.arange(22)))
    without, intrinsic = backward_induction.option_costs(joint, forward)
    assert [without, *intrinsic] == approx([WITHOUT, *INTRINSIC], abs=0.01)

    random = backward_induction.cir_years(
        fitted.speed, fitted.level, fitted.volatility, fitted.initial
    )
    without, values = backward_induction.option_costs(joint, random)
    assert without == approx(WITHOUT, abs=0.01)
    assert values == approx(VALUES, abs=10)


def test_simulated_values_agree_with_backward_induction(fitted):
    with pytest.warns(CirsimWarning, match="no yield curve"):
        result = cirsim.value(
            COUPLE, rates=fitted, options=BOTH, paths=2**18, sampling="sobol", **GROSS
        )
    for rows in (result.options[:3], result.options[3:]):
        assert rows.option.tolist() == ["dividends", "lapses", "both"]
        assert rows.intrinsic.tolist() == approx(INTRINSIC, abs=0.01)
        assert ((rows.value - VALUES).abs() < 4 * rows.std_error + 10).all()
        assert rows.time_value.equals(rows.value - rows.intrinsic) and rows.std_error.max() < 1000
    assert result.options.policy_id.isna().tolist() == [True] * 3 + [False] * 3
    assert result.policy_values.premium_sufficiency[0] == approx(WITHOUT, abs=0.01)
    assert result.reserves.expected.isna().all() and "no public calibration" in str(
        result.info["assumes"]
    )


def call(model, expiry, maturity, strike):
    """Cox, Ingersoll and Ross's price of a call on a zero-coupon bond."""
    speed, variance = model.speed, model.volatility**2
    gamma = np.sqrt(speed**2 + 2 * variance)
    phi, psi = 2 * gamma / (variance * np.expm1(gamma * expiry)), (speed + gamma) / variance
    a = replace(model, initial=0).bond_price(maturity - expiry)
    b = np.log(a / replace(model, initial=0.1).bond_price(maturity - expiry)) / 0.1

    def chance(scale):
        shift = 2 * phi**2 * model.initial * np.exp(gamma * expiry) / scale
        return stats.ncx2.cdf(
            2 * np.log(a / strike) / b * scale, 4 * speed * model.level / variance, shift
        )

    return model.bond_price(maturity) * chance(phi + psi + b) - strike * model.bond_price(
        expiry
    ) * chance(phi + psi)


def test_dividends_are_puts_on_one_year_bonds(fitted):
    published = CIR(speed=0.5, level=0.08, volatility=0.1, initial=0.08)
    assert [100 * call(published, t, 10, 0.35) for t in (5, 2)] == approx(
        [21.880193, 15.586305], abs=1e-6
    )

    technical = at_rate(0.055, COUPLE)
    base = np.maximum(reserves(technical)[:20] + technical.premiums.net_premium[0], 0)
    result = cirsim.value(COUPLE, rates=fitted, options=Options(dividend_share=0.9), **GROSS)
    strike, prices = 0.9 / 0.955, fitted.bond_price(np.arange(21))
    puts = [max(strike - prices[1], 0)]
    puts += [
        call(fitted, t, t + 1, strike) - prices[t + 1] + strike * prices[t] for t in range(1, 20)
    ]
    exact = 0.955 * np.sum(puts * base * result.cashflows.in_force[:20])
    dividends, lapses = result.options.iloc[0], result.options.iloc[1]
    assert dividends.value == approx(exact, abs=4 * dividends.std_error) and lapses.value == 0
    assert exact == approx(VALUES[0], abs=20)


def test_options_that_never_bite_change_nothing(fitted):
    options = {"rates": fitted, "paths": 500, "pathwise": True} | GROSS
    without = cirsim.value(COUPLE, **options)
    assert_same_numbers(cirsim.value(COUPLE, options=Options(), **options), without)
    idle = cirsim.value(
        COUPLE, options=replace(BOTH, dividend_share=0.01, lapse_threshold=0.9), **options
    )
    assert_same_amounts(idle.pathwise, without.pathwise)
    assert idle.options.value.to_numpy() == to_rounding(np.zeros(6))


@pytest.mark.parametrize("dependence", [None, cirsim.Copula(family="gumbel", tau=0.4)])
def test_a_books_total_is_the_sum_of_its_policies_on_every_path(dependence):
    book = [
        replace(COUPLE, count=2),
        replace(COUPLE, duration_months=67, status=1, technical_rate=0.04),
        replace(COUPLE, duration_months=-24, premium_frequency=12, term=6),
        replace(COUPLE, duration=17, group="slow"),
        policy(
            "f80",
            product="whole_life",
            duration_months=5,
            technical_rate=0.04,
            death_timing="immediate",
        ),
        policy("m60", product="annuity", group="plain"),
    ]
    groups = {
        "slow": {"options": {"reference_years": 4.5}},
        "plain": {"options": Options(), "lapses": cirsim.Lapses()},
    }
    settings = GROSS | {"expenses": replace(EXPENSES, claim_amount=5e5), "methods": ["net", "gpv"]}
    model = cirsim.fit_cir().uncertain_model
    result = cirsim.value(
        book,
        rates=model,
        options=BOTH,
        groups=groups,
        dependence=dependence,
        paths=700,
        pathwise=True,
        **settings,
    )
    counts = result.pathwise.policy_id.map({"policy-1": 2}).fillna(1)
    summed = (
        (result.pathwise.premium_sufficiency_realized_0 * counts)
        .groupby(result.pathwise.path)
        .sum()
    )
    assert result.path_totals.premium_sufficiency_realized_0.to_numpy() == approx(
        summed.to_numpy(), abs=1e-3
    )
    by_policy = result.options[["value", "intrinsic"]].to_numpy().reshape(-1, 6)
    assert by_policy[0] == approx([2, 1, 1, 1, 1, 1] @ by_policy[1:]) and not by_policy[-1].any()


def test_one_rate_gives_the_intrinsic_value_and_later_totals_lose_the_lapsed():
    result = at_rate(0.08, replace(COUPLE, term=5), options=BOTH, **GROSS)
    assert result.options.value.equals(result.options.intrinsic) and result.options.value.all()
    staying = (1 - 4 * (0.08 - 0.0575)) ** np.minimum(np.arange(6), 4)
    in_force = np.r_[result.cashflows.in_force[:5], result.cashflows.survival_benefits[5] / 1e8]
    expected = reserves(result, "premium_sufficiency", "realized") * in_force * staying
    assert result.totals["mean"].to_numpy() == to_rounding(expected)


def test_refusals(fitted):
    for contract, changes, message in [
        (policy(), {"lapses": None}, "options need a technical_rate"),
        (policy(product="annuity", technical_rate=0.05), {}, "no annuity"),
        (COUPLE, {"rates": scenarios(np.ones((2, 21)))}, "bond yields"),
        (COUPLE, {"bases": ["realized", "conditional"]}, "no other basis can carry them"),
    ]:
        with pytest.raises(InputError, match=message):
            cirsim.value(contract, **{"rates": fitted, "options": BOTH} | GROSS | changes)


def test_threads_and_sensitivities(cli, fitted):
    options = {"rates": fitted, "options": BOTH, "paths": 40_000} | GROSS
    one, two = (cirsim.value(COUPLE, threads=threads, **options) for threads in (1, 2))
    assert_same_numbers(one, two, ["options", "reserves", "totals"])
    cli(
        "sensitivity --paths 2000 --defaults technical_rate=0.055 --dividend-share 0.9 "
        "--method gpv --basis realized"
    )
    table = pd.read_parquet("sensitivity.parquet")
    assert (table.query("quantity == 'option_both' and shock == 'volatility'").change_up > 0).all()
