"""Profit tests against published signatures, a projection by years, and their own identities."""

from dataclasses import replace

import monthly
import numpy as np
import pandas as pd
import pytest
from helpers import EXPENSES, LAPSES, at_rate, policy, scenarios, table, to_rounding
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from random_policies import (
    COSTS,
    DAYS_IN_MONTH,
    TECHNICAL,
    TODAY,
    as_policy,
    days_early,
    policies,
    with_issue_date,
)

import cirsim
from cirsim import Profit
from cirsim.valuation.profit.measures import internal_rates, payback_years

COUPLE = policy("m45 f43", premium=4_000_000, technical_rate=0.055)
GROSS = {"expenses": EXPENSES, "lapses": LAPSES, "methods": "gpv", "bases": "realized"}
LAPSE_RATES = [0.2, 0.1, 0.05]
SHORT = GROSS | {
    "expenses": cirsim.Expenses(**COSTS),
    "lapses": cirsim.Lapses(rates=LAPSE_RATES, surrender_value=[0.3, 0.9]),
}
held = st.sampled_from(["net", "new_jersey", "crvm", "none", [0.02, 0.3, 0.5]])


def signature(result, column="mean"):
    return result.profit.dropna(subset="policy_id")[column].to_numpy()


def summary(result):
    return result.profit_summary.iloc[-1]


def test_the_altam_question_of_fall_2024():
    cover = policy("m60", product="term", term=2, sum_assured=1_000_000, premium=4300)
    result = at_rate(
        0.06,
        cover,
        mortality="sult",
        expenses=cirsim.Expenses(acquisition_amount=1000, maintenance_amount=100, commission=0.05),
        lapses=cirsim.Lapses(rates=0.08),
        profit=Profit(hurdle_rate=0.1, reserves=[0.0001], target_margin=0.05),
    )
    found = summary(result)
    assert signature(result) == approx([-1100, 840.2, 493.7], abs=0.05)
    assert (found.npv_mean, found.premium_for_target) == approx((71.86, 4503.14), abs=0.005)
    assert (found.margin, found.irr) == (approx(0.0091, abs=5e-5), approx(0.15308, abs=5e-6))


@pytest.mark.parametrize("hurdle, npv, loss, payback", [(0.14, 5.08, 0, 3), (0.16, -0.65, 1, None)])
def test_altam_sample_27(hurdle, npv, loss, payback):
    life = cirsim.Life(age=0, table=table(0.00592, 0.00642, 0.00697, 1))
    cover = cirsim.Policy(
        lives=[life], term=3, sum_assured=100_000, premium=1100, maturity_benefit=0.011
    )
    result = cirsim.value(
        cover,
        rates=scenarios([1 / np.cumprod([1, 1.01, 1.02, 1.03, 1.03])]),
        expenses=cirsim.Expenses(acquisition_amount=155, commission=0.05),
        profit=Profit(hurdle_rate=hurdle, reserves=[0, 0.004, 0.008]),
    )
    found = summary(result)
    assert signature(result) == approx([-155, 65.82, 36.82, 109.65], abs=0.005)
    assert (found.npv_mean, found.chance_of_loss) == (approx(npv, abs=0.005), loss)
    assert found.payback_year == payback if payback else pd.isna(found.payback_year)


@pytest.mark.parametrize(
    "reserves, profits, npv, margin, irr, payback, premium",
    [
        ("net", [-664_620.08, 673_146.37, 302_059.77], 955_152.23, 4.1262, 16.662, 9, 4_196_583.57),
        (
            "new_jersey",
            [1_844_865.08, 175_964.02, 232_393.68],
            *(1_321_955.18, 5.7107, 43.664, 1, 4_116_172.24),
        ),
    ],
)
def test_the_couple_at_one_rate(reserves, profits, npv, margin, irr, payback, premium):
    test = Profit(hurdle_rate=0.1, reserves=reserves, target_margin=0.08)
    result = at_rate(0.065, COUPLE, profit=test, **GROSS)
    found = summary(result)
    assert signature(result)[[0, 1, 2, 20]] == approx([-1_500_000, *profits], abs=0.005)
    assert (found.npv_mean, found.premium_for_target) == approx((npv, premium), abs=0.005)
    assert (100 * found.margin, 100 * found.irr) == (
        approx(margin, abs=5e-5),
        approx(irr, abs=5e-4),
    )
    assert found.payback_year == payback
    earning_the_hurdle = at_rate(0.065, COUPLE, profit=replace(test, hurdle_rate=0.065), **GROSS)
    assert summary(earning_the_hurdle).npv_mean == approx(1_804_473.45, abs=0.005)


@pytest.mark.parametrize(
    "reserves, mean, error, quantiles, loss",
    [
        ("net", 1_205_400, 1400, [-845_000, 3_610_000], 0.191),
        ("new_jersey", 1_589_000, 1300, [-317_000, 3_833_000], 0.094),
    ],
)
def test_the_couple_on_the_fit(fitted, reserves, mean, error, quantiles, loss):
    test, paths = Profit(hurdle_rate=0.1, reserves=reserves), 10**6  # as the reference has
    found = summary(cirsim.value(COUPLE, rates=fitted, paths=paths, profit=test, **GROSS))
    four_errors = 4 * np.sqrt(2)
    assert found.npv_mean == approx(mean, abs=four_errors * error)
    # The 5% and 95% quantiles of a normal law have 2.1 times the error of its mean.
    assert [found.npv_q05, found.npv_q95] == approx(quantiles, abs=four_errors * 2.1 * error + 500)
    assert found.chance_of_loss == approx(loss, abs=four_errors * np.sqrt(loss / paths) + 5e-4)


def profits_year_by_year(keys, alive, technical_q, discount, years, part_month):
    """Return the profits and the net reserves held. `discount` is by months from today."""
    start, lapses = keys["duration_months"], {"rates": LAPSE_RATES, "surrender_value": []}
    as_priced = keys | {"q": [technical_q + [1.0] * 2] * len(alive)}
    net_premium = monthly.equivalence_premium(as_priced | {"state": None}, TECHNICAL)

    def expected():
        return monthly.Projection(keys, start, keys["premium"], COSTS, lapses, None, False)

    def priced():
        return monthly.Projection(as_priced, start, net_premium, None, None, None, False)

    def reaching(month, projection, states):
        if month == start > 0 and part_month:
            return projection.part_month(states, since=1 - part_month)
        return states

    def run(projection, states, first, stop):
        states = reaching(first, projection, states)
        for month in range(max(first, 0), min(stop, monthly.end_month(projection.policy) + 1)):
            states = projection.month(month, states)
        projection.claims_at_death(monthly.by_simpson)
        return monthly.outgo(projection.flows), states

    def paid_before_the_reserve(projection, states, month):
        states = reaching(month, projection, states)
        projection.flows["death_benefits"][:] = projection.flows["expenses"][:] = 0
        for state, chance in states.items():
            if month > 0 and projection.holds(state.alive):
                projection.survival(month, chance)
        return monthly.outgo(projection.flows).sum()

    states, held, paid, outgo = expected().first_states(alive), [], [], []
    at_issue = COSTS["acquisition_amount"] + COSTS["acquisition"] * keys.get("sum_assured", 0)
    for year in range(years + 1):
        month = start + 12 * year
        ahead, _ = run(priced(), states, month, month + 1000)
        value = ahead @ (1 + TECHNICAL) ** (year - np.arange(len(ahead)) / 12)
        held.append(value - paid_before_the_reserve(priced(), states, month) if month >= 0 else 0)
        paid.append(at_issue if month == 0 else paid_before_the_reserve(expected(), states, month))
        flows, states = run(expected(), states, month, month + 12)
        outgo.append(flows @ discount[: len(flows)])
    provided, at_years = np.add(held, paid), discount[::12][: years + 1]
    later = (provided * at_years - outgo)[:-1] / at_years[1:] - provided[1:]
    return [-provided[0] if start == 0 else 0, *later], held


def assert_agrees_year_by_year(keys, alive, technical_q, seed, days=0):
    keys = keys | {"premium": 300}
    if keys.get("state") == "paid_up":  # its lapses would need a reserve, which this test lacks
        keys.pop("cash_values", None)
    rates = np.random.default_rng(seed).uniform(-0.02, 0.2, 12 * 12)
    discount = np.exp(-np.cumsum([0, *rates]) / 12)
    result = cirsim.value(
        replace(as_policy(with_issue_date(keys, days), alive), technical_table=table(*technical_q)),
        date=TODAY,
        rates=scenarios([discount], steps_per_year=12),
        profit=Profit(hurdle_rate=0.1),
        **SHORT | {"lapses": cirsim.Lapses(rates=LAPSE_RATES)},
    )
    years = len(signature(result)) - 1
    part_month = days / DAYS_IN_MONTH
    profits, reserves = profits_year_by_year(keys, alive, technical_q, discount, years, part_month)
    assert signature(result, "reserve") == approx(reserves, abs=1e-7)
    assert signature(result) == approx(profits, abs=1e-7)
    assert reserves[-1] == approx(0, abs=1e-7)
    assert summary(result).npv_mean == approx(profits @ 1.1 ** -np.arange(years + 1), abs=1e-7)


technical_tables = st.lists(st.floats(0.01, 0.3), min_size=4, max_size=6).map(lambda q: [*q, 1.0])


@given(policies(with_keys=True), technical_tables, st.integers(0, 9), days_early)
def test_profits_agree_with_a_projection_by_years(drawn, technical_q, seed, days):
    assert_agrees_year_by_year(*drawn, technical_q, seed, days)


@settings(max_examples=15)
@given(policies(products=["endowment", "whole_life"], lives=[2, 3]), technical_tables)
def test_those_of_last_survivor_cover_do(drawn, technical_q):
    keys, alive = drawn
    assert_agrees_year_by_year(keys | {"status": 1}, alive, technical_q, seed=1)


dependences = st.sampled_from(
    [None, cirsim.Copula(family="frank", tau=0.4), cirsim.Widowhood(widowed=1.5)]
)


@given(policies(with_keys=True), held, dependences)
def test_earning_the_hurdle_gives_the_reserve_held_less_the_gpv(drawn, reserves, dependence):
    keys, alive = drawn
    test, today = Profit(hurdle_rate=0.07, reserves=reserves), keys["duration_months"]
    result = at_rate(0.07, as_policy(*drawn), profit=test, dependence=dependence, **SHORT)
    already_held = signature(result, "reserve")[0] if today > 0 else 0
    # A maturity or a stage that is due today is in the gpv, and in no year's profit.
    premium = result.premiums.technical_gross_premium[0]
    due_today = monthly.Projection(keys, today, premium, COSTS, None, None, False)
    if today > 0 and due_today.holds(alive):
        due_today.survival(today, chance=1)
    gpv = result.policy_values.premium_sufficiency[0] - monthly.outgo(due_today.flows).sum()
    assert summary(result).npv_mean == approx(already_held - gpv, abs=1e-7)


@pytest.mark.parametrize("issued", ["2015-12-15", "2016-03-15"])
def test_a_pension_in_arrears_leaves_nothing_out_at_its_end(issued):
    pension = policy("m60", product="annuity", term=15, annuity_amount=1200, technical_rate=0.04)
    pension = replace(pension, annuity_timing="immediate", annuity_frequency=12, issue_date=issued)
    test = Profit(hurdle_rate=0.07)
    result = at_rate(0.07, pension, date="2025-12-01", methods=["gpv", "net"], profit=test)
    values = result.policy_values.iloc[0]
    assert summary(result).npv_mean == approx(values.technical_net - values.premium_sufficiency)
    instalment = result.cashflows.survival_benefits[0]  # to those who live until it is due
    assert 99.9 < instalment < 100
    assert signature(result, "reserve")[[0, -1]] == approx([values.technical_net - instalment, 0])


@pytest.mark.parametrize("method", ["net", "illinois", "zillmer"])
def test_the_reserve_held_today_is_the_technical_one(method):
    cover = policy("m45 f43", product="whole_life", status=1, death_timing="immediate")
    cover = replace(cover, duration_months=67, technical_rate=0.05, technical_table="cso1941")
    more = {"zillmer_rate": 0.02} if method == "zillmer" else {}
    tested = at_rate(0.06, cover, profit=Profit(hurdle_rate=0.1, reserves=method), **GROSS | more)
    technical = at_rate(0.06, cover, methods=method, **more).policy_values[f"technical_{method}"]
    assert signature(tested, "reserve")[:1] == to_rounding(technical)


def test_a_listed_reserve_runs_straight_between_anniversaries():
    life = cirsim.Life(age=0, table=table(0, 0, 0, 0, 1))
    cover = cirsim.Policy(lives=[life], term=4, sum_assured=1000, duration_months=3)
    result = at_rate(0, cover, profit=Profit(hurdle_rate=0, reserves=[0, 0.2, 0.6]))
    assert signature(result, "reserve") == approx([50, 300, 600, 600, 0])


@settings(max_examples=12)
@given(st.lists(policies(with_keys=True), min_size=2, max_size=5), held)
def test_a_books_profits_are_its_policies_on_every_path(fitted, drawn, reserves):
    book = [as_policy(*one) for one in drawn]
    book.append(replace(book[0], count=2.5))  # which shares a cell
    test = Profit(hurdle_rate=0.1, reserves=reserves)
    result = cirsim.value(book, rates=fitted, paths=40, pathwise=True, profit=test, **SHORT)
    counts = result.policy_values.set_index("policy_id")["count"]
    for rows, key in (
        (result.path_profits, "path"),
        (result.profit[["policy_id", "year", "reserve"]], "year"),
    ):
        amounts = rows.drop(columns="policy_id").set_index(key)
        count = rows.policy_id.map(counts).to_numpy()
        is_book = np.isnan(count)
        summed = amounts[~is_book].mul(count[~is_book], axis=0).groupby(key).sum()
        assert amounts[is_book].to_numpy() == to_rounding(summed, at_stake=1e5)
    npv = result.path_profits.fillna({"policy_id": ""}).groupby("policy_id").npv
    found = result.profit_summary.fillna({"policy_id": ""}).set_index("policy_id").sort_index()
    assert found.chance_of_loss.tolist() == npv.apply(lambda values: (values < 0).mean()).tolist()
    assert found.npv_mean.to_numpy() == to_rounding(npv.mean(), at_stake=1e5)


@settings(max_examples=25)
@given(policies(with_keys=True), held, st.sampled_from([-0.05, 0, 0.1]), st.booleans())
def test_the_target_premium_gives_the_target_margin(fitted, drawn, reserves, target, is_random):
    keys, alive = drawn
    as_sold = {"duration_months": min(keys["duration_months"], 0), "state": None}
    new = as_policy(keys | as_sold, [True] * len(alive))
    options = SHORT | {"rates": fitted if is_random else cirsim.ConstantRate(0.06), "paths": 300}
    test = Profit(hurdle_rate=0.1, reserves=reserves)
    found = summary(cirsim.value(new, profit=replace(test, target_margin=target), **options))
    repriced = cirsim.value(replace(new, premium=found.premium_for_target), profit=test, **options)
    assert summary(repriced).margin == approx(target, abs=1e-8)


@pytest.mark.parametrize("keys", [{}, {"technical_table": "tmi2011"}, {"duration_months": -30}])
def test_a_target_premium_is_the_same_beside_a_younger_life_in_force(keys):
    new = policy("m60", id="new", term=5, technical_rate=0.05, **keys)
    younger = policy("f20", id="younger", term=40, duration_months=7, technical_rate=0.05)
    options = GROSS | {"profit": Profit(hurdle_rate=0.1, target_margin=0.08)}
    alone, beside = (at_rate(0.065, book, **options) for book in ([new], [younger, new]))
    assert summary(beside).premium_for_target == approx(summary(alone).premium_for_target)


def test_each_new_policy_of_a_mixed_book_gets_its_own_target_premium():
    book = [
        replace(COUPLE, id="new"),
        replace(COUPLE, id="larger", sum_assured=2e8, premium=8e6),
        replace(COUPLE, id="old", duration_months=7),
    ]
    options = GROSS | {"profit": Profit(hurdle_rate=0.1, target_margin=0.08)}
    found = at_rate(0.065, book, **options).profit_summary.premium_for_target
    larger = summary(at_rate(0.065, book[1], **options)).premium_for_target
    assert found.tolist() == approx([np.nan, 4_196_583.57, larger, np.nan], abs=0.005, nan_ok=True)
    assert larger < 2 * 4_196_583  # since its expenses are no larger


def test_without_per_policy_there_is_only_the_book():
    test = Profit(hurdle_rate=0.1, target_margin=0.08)
    result = at_rate(0.065, replace(COUPLE, count=3), per_policy=False, profit=test, **GROSS)
    assert result.profit.policy_id.isna().all() and len(result.profit_summary) == 1
    assert summary(result).npv_mean == approx(3 * 955_152.23, abs=0.02)
    assert "target_margin has no effect, as it needs per_policy = true." in result.warnings


def test_a_premium_with_no_solution_leaves_the_profits_null(fitted):
    cover = policy("m30", product="term", refund_at_maturity=1, refund_on_death=1)
    test = Profit(hurdle_rate=0.1, reserves="none")
    assert at_rate(0, cover, profit=test).profit_summary.iloc[:, 1:].isna().all(axis=None)


def test_a_rate_of_return_is_given_only_if_there_is_just_one():
    signatures = np.array([[-100, 110, 0], [-100, 230, -132], [0, 5, 5], [0, 0, 0], [100, -50, 0]])
    assert internal_rates(signatures) == approx([0.1, np.nan, np.nan, np.nan, -0.5], nan_ok=True)


def test_of_several_rates_of_return_the_only_positive_one_is_given():
    cover = policy("m0", product="term", term=3, sum_assured=1000, premium=140 / 3)
    result = at_rate(
        0,
        cover,
        mortality=table(0, 0, 0, 1),
        expenses=cirsim.Expenses(acquisition_amount=100),
        profit=Profit(hurdle_rate=0.1, reserves=[0, -1 / 30, -2 / 30, 0]),
    )
    assert signature(result) == approx([-100, 80, 80, -20])
    roots = np.sort(np.roots([-100, 80, 80, -20])) - 1
    assert roots[1:] == approx([-0.78, 0.2977], abs=5e-3)
    assert summary(result).irr == approx(roots[-1])


def test_a_cost_at_issue_lowers_the_rate_of_return_more_than_the_same_commission():
    """The figures that docs/methods.md gives."""
    cover = policy("m40", term=10, technical_rate=0.05, premium=8_500_000)
    as_commission, at_issue = (
        summary(at_rate(0.065, cover, expenses=costs, profit=Profit(hurdle_rate=0.1)))
        for costs in (
            cirsim.Expenses(commission=[0.4, 0]),
            cirsim.Expenses(acquisition_amount=3_400_000),
        )
    )
    assert [as_commission.irr, at_issue.irr] == approx([0.487, 0.356], abs=6e-4)


def test_payback_is_the_year_from_which_the_sum_stays_ahead():
    signatures = np.array([[-1, 2, -2, 3], [-1, 2, 0, -2], [0, 1, 0, 0], [0, 0, 0, 0]])
    assert payback_years(signatures, 0, np.zeros(4)) == approx([3, np.nan, 1, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    "keys, more, said",
    [
        ({"hurdle_rate": 10}, {}, "Give it as a fraction: 0.1 for 10%"),
        ({"target_margin": 8}, {}, "0.08 for 8%"),
        ({"target_margin": 0.95}, {}, "No premium gives policy 'policy-1' a margin of 95%"),
        ({"reserves": "gpv"}, {}, "reserves cannot be 'gpv'"),
        ({"reserves": [0, 400, 800]}, {}, "Give shares of the sum assured, and not amounts"),
        ({"reserves": []}, {}, 'write "none"'),
        ({"reserves": "zillmer"}, {}, "needs zillmer_rate"),
        ({}, {"options": cirsim.Options(dividend_share=0.9)}, "cannot allow for options"),
    ],
)
def test_refusals(keys, more, said):
    with pytest.raises(cirsim.InputError, match=said):
        at_rate(0.06, COUPLE, profit=Profit(**{"hurdle_rate": 0.1} | keys), **GROSS | more)


def test_reserves_by_a_method_need_a_technical_rate():
    with pytest.raises(cirsim.InputError, match="net reserves need a technical_rate"):
        at_rate(0.06, policy(), profit=Profit(hurdle_rate=0.1))


def test_reserves_that_look_like_percentages_get_a_warning():
    result = at_rate(0.06, policy(), profit=Profit(hurdle_rate=0.1, reserves=[0, 40]))
    assert any("For 40% of it, write 0.4." in message for message in result.warnings)
