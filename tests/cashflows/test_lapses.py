"""What a lapse is paid. If that is the reserve, on the valuation basis, lapses change nothing."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import at_rate, policy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from random_policies import TECHNICAL, TODAY, as_policy, days_early, policies, with_issue_date

import cirsim
from cirsim import CirsimWarning, Copula, Lapses, Widowhood
from cirsim.cashflows.assumptions import Assumptions
from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.projector import Portfolio, View
from cirsim.policies.calendar import Calendar
from cirsim.policies.terms.book import read_book

DEPENDENCES = [
    None,
    Copula(family="frank", tau=0.4),
    Copula(family="clayton", tau=0.3),
    Copula(family="gumbel", tau=0.2, since="birth"),
    Widowhood(widowed=2, married=0.8, common_shock=0.002),
]
BOTH = {"methods": ["net", "gpv"], "bases": "realized"}
SOME_LAPSE = Lapses(rates=0.05)


def years_with_a_floor(cover, dependence):
    """The policy years in which some state's reserve is floored, and so is not what is paid."""
    book = read_book(cover, cirsim.load_mortality(), calendar=Calendar(date=TODAY))
    assumptions = Assumptions(dependence=dependence, lapses=Lapses(rates=0.1, surrender_value=1))
    projector = Portfolio(book, assumptions).projector(View.TODAY, [CashFlow.SURRENDERS])
    inputs = next(projector.batches(np.arange(1), per_year=12)).inputs
    (record,), parts = inputs.covers, inputs.reserve_amounts.for_lapses
    if not len(parts):
        return set()
    months = np.arange(max(record["today"], 0) + 1, min(record["vesting"], record["stop"] - 1))
    months = months[months % (12 // cover.premium_frequency) == 0]
    floored = set()
    for state in range(len(parts)):
        is_possible = state & ~record["living"] == 0
        if len(parts) == 1 or (is_possible and state.bit_count() >= book.covers.fewest_in_force[0]):
            paid = sum(part for lives, part in enumerate(parts) if lives & ~state == 0)
            floored |= set((months[paid[months] < 1e-12] - 1) // 12)
    return floored


@settings(max_examples=80)
@given(policies(with_keys=True), st.sampled_from(DEPENDENCES), days_early, st.booleans())
def test_a_lapse_that_pays_the_reserve_changes_nothing(drawn, dependence, days, constant_force):
    keys, alive = drawn
    keys = {name: value for name, value in keys.items() if name not in ("cash_values", "premium")}
    cover = as_policy(with_issue_date(keys, days), alive, constant_force)
    as_sold = keys | {"duration_months": 0, "state": None}
    new = as_policy(as_sold, [True] * len(alive), constant_force)
    floored = years_with_a_floor(cover, dependence) | years_with_a_floor(new, dependence)
    lapses = Lapses(rates=[0.3 * (year not in floored) for year in range(7)], surrender_value=1)
    staying, lapsing = (
        at_rate(TECHNICAL, [cover, new], date=TODAY, dependence=dependence, lapses=given, **BOTH)
        for given in (None, lapses)
    )
    assume(lapsing.policy_values.surrenders.any())

    close = {"abs": 1e-6}
    if keys["death_timing"] == "immediate":
        # The technical reserve times these claims by the trapezium rule, and the rest by Simpson's.
        # Where a constant force is infinite, the two differ by a sixth of a month's interest.
        has_constant_force = constant_force or isinstance(dependence, Widowhood)
        close = {"abs": 1 if has_constant_force else 5e-2}
    premiums, values = lapsing.premiums, lapsing.policy_values
    assert premiums.gross_premium.tolist() == approx(staying.premiums.net_premium.tolist(), **close)
    assert values.premium_sufficiency.tolist() == approx(values.net.tolist(), **close)


@pytest.mark.parametrize(("premium_status", "premium"), [(None, 2_258_786), ("joint", 3_205_964)])
def test_a_future_widow_is_paid_a_widows_reserve(premium_status, premium):
    terms = {"status": "last_survivor", "premium_status": premium_status, "technical_rate": 0.055}
    couple = policy("m70 f67", product="whole_life", **terms)
    found = at_rate(0.055, couple, lapses=Lapses(rates=0.05, surrender_value=1), **BOTH).premiums
    assert [found.net_premium[0], found.gross_premium[0]] == approx([premium] * 2, abs=0.5)


def with_reserves_as_cash_values(cover, stages=None):
    """Each cash value is the net reserve at 6%, after that day's stage."""
    new = replace(cover, duration=None, state=None, premium_frequency=1)
    by_year = at_rate(0.06, new, methods="net", bases="realized").reserves.set_index("year")["mean"]
    shares = by_year[1:] / cover.sum_assured
    for year, share in (stages or {}).items():
        shares[year] -= share
    return replace(cover, cash_values=shares.tolist())


def test_a_lapse_on_an_anniversary_gets_that_days_stage():
    stages = {6: 0.1, 12: 0.2, 15: 0.3}
    terms = {"term": 18, "premium_term": 10, "duration": 10, "maturity_benefit": 0.4}
    school = policy("m35", survival_benefits=stages, technical_rate=0.06, **terms)
    school = with_reserves_as_cash_values(school, stages)
    values = at_rate(0.06, school, lapses=SOME_LAPSE, **BOTH).policy_values
    assert values.premium_sufficiency[0] == approx(values.net[0])
    assert values.premium_sufficiency[0] == approx(66_546_566, abs=20)  # from six-digit shares


def test_cash_values_run_straight_between_the_ends_of_years():
    shares = [0.075657, 0.155861, 0.240888, 0.331047, 0.426651, 0.528057, 0.635653, 0.749861]
    monthly = policy("m35", term=10, premium_frequency=12, cash_values=[*shares, 0.871142, 1])
    found = at_rate(0.06, monthly, lapses=Lapses(rates=[0.15, 0.1, 0.05]), **BOTH).premiums
    assert found.gross_premium[0] == approx(7_432_417, abs=0.5)


def paying_and_paid_up(**keys):
    paying = with_reserves_as_cash_values(policy("m35", duration=5, technical_rate=0.06))
    paid_up = replace(paying, id="paid-up", state="paid_up", sum_assured=36_157_316)
    return [replace(cover, **keys) for cover in (paying, paid_up)]


def test_a_paid_up_policy_is_paid_its_reserve_and_not_the_table():
    result = at_rate(0.06, paying_and_paid_up(), lapses=SOME_LAPSE, **BOTH)
    assert result.policy_values.premium_sufficiency.tolist() == approx([15_439_845] * 2, abs=1)
    assert "lapse" not in str(result.warnings)


def test_a_paid_up_policy_with_a_table_and_no_technical_rate_gets_a_warning():
    with pytest.warns(CirsimWarning, match="1 of the policies, such as 'paid-up', are paid up"):
        at_rate(0.06, paying_and_paid_up(technical_rate=None), lapses=SOME_LAPSE, **BOTH)


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        ({}, True),
        ({"product": "whole_life"}, True),
        ({"product": "annuity", "deferral": 10}, True),
        ({"product": "term", "refund_at_maturity": 1}, True),
        ({"product": "term"}, False),
        ({"product": "annuity"}, False),
        ({"cash_values": [0]}, False),
    ],
)
def test_savings_whose_lapses_are_paid_nothing_get_a_warning(keys, warns):
    result = at_rate(0.06, policy("m35", **keys), lapses=SOME_LAPSE, **BOTH)
    assert ("are paid nothing when they lapse" in str(result.warnings)) == warns
