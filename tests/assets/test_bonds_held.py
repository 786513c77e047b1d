"""Bonds' payments and values, against published prices and sums by hand."""

import numpy as np
import pandas as pd
import pytest
from helpers import flat_curve, policy, scenarios, two_factor, year_end_curve
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from risk_books import TODAY, bonds

import cirsim
from cirsim.assets.holdings import bonds_of


def read(table, today=TODAY):
    return bonds_of(cirsim.Assets(table), np.datetime64(today), "")


def valued(table, rates, **options):
    keys = {"date": TODAY, "per_policy": False, "assets": cirsim.Assets(table)} | options
    return cirsim.value(policy("m45", term=2), rates=rates, paths=64, **keys)


# Published by PHEI for 2026-08-21: the coupon, the maturity, the yield and the clean price.
@pytest.mark.parametrize(
    ("coupon", "maturity", "published_yield", "clean", "accrued"),
    [
        ("5.875%", "2031-03-15", 0.068002, 96.4128, 2.5384),
        ("6.5%", "2036-04-15", 0.069344, 96.9684, 2.2732),
        ("7.125%", "2040-08-15", 0.070604, 100.5660, 0.1162),
    ],
)
def test_published_yields_give_published_prices(coupon, maturity, published_yield, clean, accrued):
    bond = read(bonds(("FR", coupon, maturity, 100)), today="2026-08-21")
    part_run = bond.accrued[0] / (bond.coupon[0] / 2)
    periods = np.arange(1, len(bond.payments.amount) + 1) - part_run
    with_interest = 100 * bond.payments.amount @ (1 + published_yield / 2) ** -periods
    assert 100 * bond.accrued[0] == approx(accrued, abs=5e-5)
    assert with_interest - 100 * bond.accrued[0] == approx(clean, abs=5e-4)


@given(st.integers(-400, 4000), st.integers(0, 1500), st.sampled_from([1, 2, 4, 12]))
def test_coupons_are_those_of_a_calendar(days_left, day, frequency):
    today = pd.Timestamp("2023-12-25") + pd.Timedelta(days=day)
    maturity = today + pd.Timedelta(days=days_left)
    bond = read(bonds(("b", 0.06, maturity, 1), frequency=frequency), today=today.date())
    dates = [maturity - pd.DateOffset(months=12 // frequency * back) for back in range(140)]
    to_come = sorted(date for date in dates if date > today)
    assert bond.payments.time == approx([(date - today).days / 365.25 for date in to_come])
    assert bond.payments.amount.sum() == approx(len(to_come) * 0.06 / frequency + bool(to_come))
    if to_come:
        last = dates[len(to_come)]
        assert bond.accrued == approx([0.06 / frequency * ((today - last) / (to_come[0] - last))])


def test_a_coupon_on_the_valuation_date_has_been_paid():
    bond = read(bonds(("b", 0.06, "2026-12-31", 1)))
    assert bond.payments.amount == approx([0.03, 1.03]) and bond.accrued == [0]


TWO_YEARS = bonds(("b", 0.08, "2027-10-15", 1000), frequency=1)
TIMES, PAID = np.array([288, 653]) / 365.25, np.array([80, 1080])
CIR = cirsim.CIR(speed=0.2, level=0.06, volatility=0.05, initial=0.04, spread=0.01)


@pytest.mark.parametrize(
    ("rates", "prices"),
    [
        (cirsim.ConstantRate(0.07), 1.07**-TIMES),
        (year_end_curve(), np.exp(year_end_curve().log_discount(TIMES))),
        (two_factor(), np.exp(year_end_curve().log_discount(TIMES))),
        (CIR, CIR.bond_price(TIMES)),
        (scenarios([1.05 ** -np.arange(99.0)] * 2), 1.05**-TIMES),
    ],
)
def test_a_bond_is_valued_on_the_runs_prices(rates, prices):
    bond = valued(TWO_YEARS, rates, bases="realized").bonds.iloc[0]
    assert bond.value == approx(PAID @ prices)
    assert bond.duration == approx(TIMES @ (PAID * prices) / bond.value)
    assert (bond.accrued, bond.spread) == approx((80 * 77 / 365, 0))


def test_under_parameter_uncertainty_a_bond_has_the_policies_own_prices():
    rates = cirsim.fit_cir().uncertain_model
    zero = bonds(("zero", 0, "2029-12-31", 1))  # which is 4 years of 365.25 days away
    result = cirsim.value(
        policy("m45", term=4), rates=rates, paths=64, date=TODAY, assets=cirsim.Assets(zero)
    )
    assert result.bonds.value[0] == approx(result.cashflows.discount_factor.iloc[-1])


def test_a_price_gives_a_spread_that_holds_in_every_figure():
    with_interest = PAID @ np.exp(-0.09 * TIMES)
    priced = TWO_YEARS.assign(price=(with_interest - 80 * 77 / 365) / 10)
    result = valued(priced, flat_curve(0.07, compounding="continuous"))
    assert (result.bonds.spread[0], result.bonds.value[0]) == approx((0.02, with_interest))
    same = valued(TWO_YEARS, flat_curve(0.09, compounding="continuous"))
    assert result.key_rates.assets.to_numpy() == approx(same.key_rates.assets.to_numpy())
    assert result.bonds.duration[0] == approx(same.bonds.duration[0])


@pytest.mark.parametrize("price", [1.02, 1_020_000, 0, -5])
def test_a_price_that_no_spread_can_give_is_refused(price):
    with pytest.raises(cirsim.InputError, match="spread"):
        valued(TWO_YEARS.assign(price=price), cirsim.ConstantRate(0.06))


def test_a_distressed_price_gets_a_warning_and_a_stale_one_near_maturity_does_not():
    table = bonds(("soon", 0.06, "2026-01-02", 1), ("shaky", 0.06, "2030-01-15", 1))
    (warning,) = valued(table.assign(price=[100.4, 60]), cirsim.ConstantRate(0.06)).warnings
    assert "1 of the bonds' prices" in warning and "'shaky'" in warning


def test_a_bond_that_has_matured_is_worth_nothing_and_is_not_bought():
    table = bonds(("gone", 0.06, TODAY, 5e8), ("left", 0.06, "2028-01-15", 5e8), price=100)
    result = valued(table, cirsim.ConstantRate(0.06), assets=cirsim.Assets(table, hedge=True))
    gone = result.bonds.iloc[0]
    assert (gone.value, gone.accrued, gone.hedged_nominal) == (0, 0, 0) and pd.isna(gone.duration)
    assert "have matured" in result.warnings[0] and "'gone'" in result.warnings[0]


def test_a_bond_that_outlasts_the_scenarios_is_refused():
    table = bonds(("long", 0.06, "2140-01-15", 1))
    with pytest.raises(cirsim.InputError, match="'long' runs to 2140-01-15"):
        valued(table, scenarios([1.05 ** -np.arange(99.0)] * 2), bases="realized")


def test_leap_days_do_not_put_a_bond_past_the_scenarios():
    table = bonds(("ten", 0, "2036-12-31", 1))
    keys = {"bases": "realized", "methods": "net", "date": "2026-12-31"}
    result = valued(table, scenarios([1.05 ** -np.arange(11.0)] * 2), **keys)
    assert result.bonds.value[0] == approx(1.05 ** (-3653 / 365.25))
