"""What is true of a policy at the valuation date: payments still to come, deaths, no premium."""

from dataclasses import replace

import monthly
import numpy as np
import pandas as pd
import pytest
from helpers import MODIFIED, ROOT, SAMPLES, at_rate, policy, reserves, to_rounding
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import cirsim
from cirsim import CirsimWarning, Copula, Expenses, Lapses, Options, Widowhood

TODAY = "2025-12-31"
Q = pd.read_csv(ROOT / "data/mortality/tmi2019.csv")
ALL_SURRENDERED = Lapses(rates=0.05, surrender_value=1)


def today(policies, rate=0.065, **options):
    source = SAMPLES / policies if isinstance(policies, str) else policies
    return at_rate(rate, source, **{"date": TODAY, "methods": ["net", "gpv"]} | options)


def lives_to_the_15th(q):
    """The chance of living from TODAY to an anniversary on 15 January."""
    return (1 - q) / (1 - q * (1 - 15 / 31 / 12))


def test_a_payment_in_arrears_after_the_valuation_date_is_still_to_come():
    values = today("annuity_in_arrears.csv").policy_values
    if_alive = np.array([120e6, 1_190_481_082.66, 1_190_481_082.66])
    assert values.net.to_numpy() == approx(lives_to_the_15th(Q.male[69]) * if_alive, abs=0.005)


@pytest.mark.parametrize("start", [{"issue_date": "2015-12-31"}, {"duration": 10}])
def test_a_payment_in_arrears_on_the_valuation_date_has_been_made(start):
    annuity = policy("m60", product="annuity", annuity_timing="immediate", **start)
    assert today(annuity).policy_values.net[0] * 120e6 == approx(1_070_481_082.66, abs=0.005)


@given(st.sampled_from([1, 2, 4, 12]), st.integers(0, 2), st.integers(0, 62), st.integers(1, 28))
def test_an_annuity_in_arrears_is_the_sum_of_its_later_payments(frequency, deferral, months, day):
    valued = pd.Timestamp("2025-12-14")
    issued = pd.Timestamp(2025, 12, day) - pd.DateOffset(months=months)
    annuity = policy(
        "m60",
        product="annuity",
        annuity_timing="immediate",
        annuity_frequency=frequency,
        deferral=deferral,
        term=3,
        issue_date=issued.date(),
    )
    result = today(annuity, date=valued.date(), bases="realized")
    survivors = np.cumprod([1, *(1 - Q.male[60:70])])

    def value_at(date, is_today=False):
        """Of the payments after that date, which is rounded up to a whole month in force."""
        dates = [issued + pd.DateOffset(months=month) for month in range(200)]
        now = next(month for month, reached in enumerate(dates) if reached >= date)
        paid = 12 * deferral + np.arange(1, 3 * frequency + 1) * 12 // frequency
        paid = np.array([month for month in paid if dates[month] > date])
        left = (dates[now] - date) / (dates[now] - dates[now - 1]) if is_today and now else 0
        alive = np.interp(np.r_[now - left, paid] / 12, np.arange(len(survivors)), survivors)
        return np.sum(alive[1:] / alive[0] * 1.065 ** ((now - paid) / 12)) / frequency

    assert result.policy_values.benefits[0] == to_rounding(
        value_at(valued, is_today=True), at_stake=1
    )
    for year, reserve in list(enumerate(reserves(result, basis="realized")))[deferral + 2 :]:
        assert reserve == to_rounding(value_at(valued + pd.DateOffset(years=year)), at_stake=1)


def test_a_widows_pension_in_arrears():
    pension = policy("m60 f55", dead=[0], product="survivor_pension", term=5, annuity_amount=1000)
    pension = replace(pension, annuity_timing="immediate")
    book = [replace(pension, issue_date=day) for day in ("2015-12-31", "2016-01-15")]
    paid, to_come = today(book).policy_values.net
    assert to_come == approx(lives_to_the_15th(Q.female[64]) * (paid + 1000))


def test_rounding_up_brings_payments_forward_by_half_a_month_on_average():
    """The size that docs/policies.md gives, on policies issued on each day of a month."""
    issued = pd.date_range("2016-01-01", "2016-01-31")
    book = [policy("m30", product="pure_endowment", premium_term=1, issue_date=d) for d in issued]
    years_left = (issued + pd.DateOffset(years=20) - pd.Timestamp(TODAY)).days / 365.25
    survivors = np.cumprod([1, *(1 - Q.male[30:50])])
    by_days = (
        1e8 * 1.065**-years_left * survivors[20] / np.interp(20 - years_left, range(21), survivors)
    )
    assert today(book).policy_values.net.sum() / np.sum(by_days) - 1 == approx(0.0026, abs=1e-4)


def test_the_last_days_of_cover_are_reserved_for():
    ending = policy("m45", product="term", term=10, issue_date="2016-01-15", technical_rate=0.05)
    result = today(ending, profit=cirsim.Profit(hurdle_rate=0.1, reserves="none"))
    claims = 1e8 * (1 - lives_to_the_15th(Q.male[54]))
    assert result.policy_values.net[0] == approx(claims)
    assert result.cashflows.death_benefits.tolist() == approx([claims])
    assert result.profit.dropna(subset="policy_id")["mean"].tolist() == approx([0, -1.065 * claims])


def test_short_loans_are_within_a_quarter_of_a_percent_of_exact_days():
    """The size that docs/policies.md gives, on one-year loans issued on each day of a year."""
    issued = pd.date_range("2025-01-01", TODAY)
    terms = {"term": None, "term_months": 12, "premium_term": 1, "death_timing": "end_of_month"}
    book = [policy("m40", product="term", loan_rate=0.1, issue_date=d, **terms) for d in issued]
    q, by_days = Q.male[40], 0
    for day in issued[:-1]:  # today's loan has its premium to come, and no reserve
        dates = [day + pd.DateOffset(months=month) for month in range(13)]
        ends = np.array([(date - pd.Timestamp(TODAY)).days for date in dates])
        months_run = np.interp(0, ends, range(13))
        months_covered = np.diff(np.maximum(np.arange(13), months_run))
        deaths = months_covered * q / (12 - months_run * q)
        by_days += 1e8 * deaths * monthly.loan_balances(0.1, 12) @ 1.06 ** (-ends[1:] / 365)
    assert by_days == approx(11_953_775, rel=1e-3)
    assert today(book, 0.06).policy_values.net.sum() / by_days - 1 == approx(0.0024, abs=1e-4)


def test_a_policy_issued_within_the_month_is_said_to_be():
    with pytest.warns(CirsimWarning, match="1 of the policies are not yet issued.*'late_january'"):
        today("issued_next_month.csv")
    assert "not yet" not in str(today(policy(issue_date=TODAY)).warnings)


def test_a_widows_surrender_value_has_her_husband_dead():
    for lapses in (None, ALL_SURRENDERED):
        values = today("widow_surrender.csv", 0.055, lapses=lapses).policy_values
        assert values.premium_sufficiency[0] == approx(30_119_063.35, abs=0.005)


@pytest.mark.parametrize(
    "dependence",
    [
        None,
        Copula(family="frank", tau=0.4),
        Copula(family="clayton", tau=0.3),
        Widowhood(widowed=2),
    ],
)
@pytest.mark.parametrize("frequency", [1, 12])
def test_lapses_that_pay_the_whole_reserve_cost_a_survivor_nothing(dependence, frequency):
    """In one book, so that no policy may take another's surrender values."""
    couple = policy("m55 f52", status=1, premium_frequency=frequency, technical_rate=0.055)
    book = [couple] + [
        replace(couple, lives=policy("m55 f52", dead=[life]).lives, duration_months=months)
        for life in (0, 1)
        for months in (67, 120)
    ]
    book = [replace(contract, premium_status="joint") for contract in book]
    staying, lapsing = (
        today(book, 0.055, dependence=dependence, lapses=lapses).policy_values.premium_sufficiency
        for lapses in (None, ALL_SURRENDERED)
    )
    assert lapsing.to_numpy() == to_rounding(staying)


def test_a_widows_dividend_is_on_her_own_reserve():
    terms = {"duration": 10, "technical_rate": 0.04}
    widow = policy("m55 f52", dead=[0], status=1, premium_status="joint", **terms)
    alone = policy("f52", premium_term=1, **terms)
    costs = today([widow, alone], options=Options(dividend_share=0.9), bases="realized").options
    by_policy = costs.query("option == 'dividends'").set_index("policy_id").value
    assert by_policy["policy-1"] == to_rounding(by_policy["policy-2"]) and by_policy["policy-1"] > 0


def test_a_premium_of_zero_leaves_none_to_come_in_any_method():
    methods = ["net", *MODIFIED, "zillmer", "premium_sufficiency"]
    for rate in (0.055, None):
        frame = pd.read_csv(SAMPLES / "premium_of_zero.csv").assign(technical_rate=rate)
        result = today(frame, methods=methods, zillmer_rate=0.03, bases="realized")
        values = result.policy_values[methods].iloc[0]
        assert values.tolist() == approx([27_007_485.37] * len(methods), abs=0.005)
        assert len(result.warnings) == 1 and "a premium of 0" in result.warnings[0]


def test_a_policy_with_no_premium_surrenders_its_whole_reserve():
    paying = policy("m35", duration=10, technical_rate=0.055)
    book = [paying, replace(paying, premium=0), replace(paying, duration=11)]
    staying, lapsing = (
        today(book, 0.055, lapses=lapses).policy_values for lapses in (None, ALL_SURRENDERED)
    )
    assert lapsing.premium_sufficiency.to_numpy() == to_rounding(staying.net)


def test_a_multiplier_that_reprices_the_contract_says_so():
    heavier = cirsim.load_mortality(multiplier=1.5)
    with pytest.warns(CirsimWarning, match="multiplier also reprices .* surrender values"):
        result = today("multiplier_and_surrenders.csv", mortality=heavier, lapses=ALL_SURRENDERED)
    assert result.policy_values.premium_sufficiency[0] == approx(8_861_267, abs=0.5)
    assert not today(policy(), mortality=heavier).warnings


@pytest.mark.parametrize("months", [0, 5])
def test_claims_paid_at_death_are_shown_in_their_month(months):
    cover = policy("m45", product="term", term=1, sum_assured=1e6, death_timing="immediate")
    result = today(replace(cover, duration_months=months), expenses=Expenses(claim_amount=1000))
    flows, each_month = result.cashflows, 1e6 * Q.male[45] / (12 - months * Q.male[45])
    assert flows.death_benefits.tolist() == approx([0] + [each_month] * (12 - months))
    assert flows.expenses.to_numpy() == approx(flows.death_benefits / 1000)
    force, years = np.log(1.065), 1 - months / 12
    exact = 12 * each_month * -np.expm1(-force * years) / force
    assert result.policy_values.benefits[0] == approx(exact, rel=1e-6)
    mid_month = np.sqrt(flows.discount_factor * flows.discount_factor.shift(1))
    assert (flows.death_benefits * mid_month).sum() == approx(exact, rel=2e-6)


@pytest.mark.parametrize("technical_rate", [None, 0.03])
def test_the_loss_is_at_the_contracts_premium(technical_rate):
    cover = policy("m45", product="term", term=2, sum_assured=1000, premium=300)
    split = cirsim.loss_variance(
        replace(cover, technical_rate=technical_rate), rates=cirsim.ConstantRate(0.05)
    )
    first, second = Q.male[45], (1 - Q.male[45]) * Q.male[46]
    chances, v = [first, second, 1 - first - second], 1 / 1.05
    losses = np.array([1000 * v - 300, 1000 * v**2 - 300 * (1 + v), -300 * (1 + v)])
    assert split.mortality == approx(losses**2 @ chances - (losses @ chances) ** 2)
