"""What the benefit keys must agree with: simpler products, and sums over the years of death."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import EXPENSES, LAPSES, assert_same_amounts, at_rate, policy, table, to_rounding
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import cirsim
from cirsim.cashflows.assumptions import BASES, METHOD_NAMES

frequencies = st.sampled_from([1, 2, 4, 12])
EVERYTHING = {
    "methods": METHOD_NAMES,
    "bases": BASES,
    "zillmer_rate": 0.02,
    "expenses": replace(EXPENSES, claim_amount=1e5, maintenance=0.001),
    "lapses": LAPSES,
}


@settings(max_examples=10)
@given(
    st.dictionaries(st.integers(1, 8), st.floats(0.01, 2), min_size=1),
    st.integers(1, 2),
    st.integers(-3, 96),
)
def test_staged_benefits_are_a_sum_of_pure_endowments(stages, status, months):
    terms = {"product": "pure_endowment", "status": status, "duration_months": months}
    terms |= {"premium": 0}
    staged = policy("m60 f70", term=8, survival_benefits=stages, maturity_benefit=0, **terms)
    parts = [
        policy("m60 f70", term=year, sum_assured=share * 1e8, **terms)
        for year, share in stages.items()
    ]
    whole, apart = at_rate(0.06, staged), at_rate(0.06, parts)
    assert whole.premiums.single_premium[0] == approx(apart.premiums.single_premium.sum())
    assert whole.policy_values.net[0] == to_rounding(apart.policy_values.net.sum())
    paid = apart.cashflows.survival_benefits
    assert whole.cashflows.survival_benefits[: len(paid)].to_numpy() == to_rounding(paid)


@settings(max_examples=6)
@given(
    st.sampled_from(["endowment", "term"]),
    st.sampled_from(["end_of_year", "end_of_month", "immediate"]),
    frequencies,
    st.integers(0, 30),
)
def test_level_schedules_change_no_result(product, death_timing, frequency, months):
    terms = {"death_timing": death_timing, "premium_frequency": frequency}
    terms |= {"duration_months": months, "technical_rate": 0.05}
    plain = policy("m85 f83", product=product, term=3, **terms)
    level = {"death_benefit": [1, 1], "survival_benefits": {2: 0}, "escalation": 0}
    level |= {"maturity_benefit": int(product == "endowment"), "refund_on_death": 0}
    spelt_out = replace(plain, term=None, term_months=36, **level)
    found, expected = (at_rate(0.06, cover, **EVERYTHING) for cover in (spelt_out, plain))
    for name in ("premiums", "reserves", "totals", "policy_values", "cashflows"):
        assert_same_amounts(getattr(found, name), getattr(expected, name))


def test_modified_methods_compare_with_level_whole_life():
    loan = policy("m40", product="term", loan_rate=0.1, refund_on_death=1, escalation=0.05)
    found = at_rate(0.06, [loan, policy("m40", product="whole_life", premium_term=20)]).premiums
    assert found.twenty_pay_premium[0] == approx(found.net_premium[1])


@pytest.mark.parametrize(("share", "like"), [(1, "last_survivor"), (0, None)])
def test_a_reversion_of_all_or_nothing(share, like):
    terms = {"product": "annuity", "deferral": 2, "premium_term": 1, "escalation": 0.02}
    plain = policy("m85 f80", status=like, **terms) if like else policy("m85", **terms)
    found = at_rate(0.06, [policy("m85 f80", reversion=share, **terms), plain]).premiums
    assert found.single_premium[0] == approx(found.single_premium[1])


def test_a_loan_paid_at_the_moment_of_death_is_near_its_integral():
    q, months, force = 0.03, 19, np.log(1.06) / 12
    lives = [cirsim.Life(age=0, table=table(q, q, 1))]
    terms = {"product": "term", "term_months": months, "sum_assured": 1, "loan_rate": 0}
    loan = cirsim.Policy(lives=lives, death_timing="immediate", **terms)
    month = np.arange(months)
    claims = (1 - month / months) * (1 - q) ** (month // 12) * q / 12
    exact = claims @ np.exp(-force * month) * -np.expm1(-force) / force
    trapezium_error = force**2 / 12
    assert at_rate(0.06, loan).premiums.single_premium[0] == approx(
        exact, rel=1.01 * trapezium_error
    )


@pytest.mark.parametrize("months_paid", [5, 6])
def test_an_escalating_guarantee_in_arrears_whose_payment_is_awaited(months_paid):
    """He has died, and the payment of 15 January is the next."""
    terms = {"annuity_frequency": 2, "annuity_timing": "immediate", "escalation": 0.1}
    issued = np.datetime64("2026-01") - 6 * months_paid
    pension = policy(
        "m90", [0], product="annuity", guarantee_years=3, issue_date=f"{issued}-15", **terms
    )
    flows = at_rate(0.06, pension, date="2025-12-31").cashflows.survival_benefits
    assert np.trim_zeros(flows.to_numpy()) == approx([1.21 / 2] * (7 - months_paid))


@pytest.mark.parametrize("term", [{"term": 6}, {"term": None, "term_months": 66}])
@pytest.mark.parametrize("cash_values", [None, [0.05, 0.2, 0.5]])
def test_extra_lapses_at_one_rate_are_ordinary_lapses(term, cash_values):
    keys = {"survival_benefits": {2: 0.1, 5: 0.2}, "refund_at_maturity": 0.3, "premium": 2e7}
    cover = policy("m60", technical_rate=0.04, cash_values=cash_values, **term, **keys)
    gross = {"methods": "gpv", "bases": "realized", "expenses": EVERYTHING["expenses"]}

    def reserves(lapse_rate, **options):
        lapses = cirsim.Lapses(rates=lapse_rate, surrender_value=0.9)
        result = at_rate(0.08, cover, lapses=lapses, **gross, **options)
        return np.append(result.reserves["mean"], result.totals["mean"])

    with_option = reserves(0.1, options=cirsim.Options(lapse_sensitivity=5))
    assert with_option == to_rounding(reserves(1 - 0.9 * (1 - 5 * 0.04)))


Q = {"first": [0.1, 0.2, 0.3, 1.0], "second": [0.05, 0.1, 0.3, 0.4, 0.5, 1.0]}


def death_years(dependence):
    """Yield each pair of years of death, with its chance. Frank's copula joins the survivals."""
    first, second = (np.cumprod([1, *(1 - np.array(q))]) for q in Q.values())
    both = np.outer(first, second)
    if dependence:
        theta = dependence.theta
        product = np.outer(np.expm1(-theta * first), np.expm1(-theta * second))
        both = -np.log1p(product / np.expm1(-theta)) / theta
    chances = np.diff(np.diff(both, axis=0), axis=1)
    for x, y in itertools.product(*map(range, chances.shape)):
        yield x, y, chances[x, y]


@pytest.mark.parametrize("dependence", [None, cirsim.Copula(family="frank", theta=4)])
def test_a_pension_with_every_key_over_every_pair_of_deaths(dependence):
    def loss(x, y, since):
        """The first life dies in year x, and the second in y."""
        flows = np.zeros(9)
        flows[: min(x, y, 1) + 1] -= 200
        if min(x, y) < 2 and since <= min(x, y):
            flows[min(x, y) + 1] += 0.5 * 200 * (min(x, y) + 1)
        for year in range(2, 9):
            is_in_full = year <= x or (x >= 2 and year < 2 + 5)
            flows[year] += 100 * 1.1 ** (year - 2) * (1 if is_in_full else 0.6 * (year <= y))
        return flows[since:] @ 1.06 ** -np.arange(9.0 - since)

    keys = {"guarantee_years": 5, "reversion": 0.6, "escalation": 0.1, "refund_on_death": 0.5}
    lives = [cirsim.Life(age=0, table=table(*q)) for q in Q.values()]
    pension = cirsim.Policy(
        product="annuity", lives=lives, annuity_amount=100, deferral=2, premium=200, **keys
    )
    x, y, chance = np.array(list(death_years(dependence))).T
    losses = np.array(
        [[loss(int(a), int(b), t) for a, b in zip(x, y, strict=True)] for t in range(4)]
    )
    result = at_rate(0.06, pension, dependence=dependence, methods="net", bases=BASES)
    means = result.reserves.pivot(index="year", columns="basis", values="mean")
    for year in range(4):
        both_alive = chance * (np.minimum(x, y) >= year)
        assert means.realized[year] == approx(np.average(losses[year], weights=both_alive))
    assert means.retrospective.to_numpy() == approx(means.pathwise.to_numpy())
    split = cirsim.loss_variance(pension, rates=cirsim.ConstantRate(0.06), dependence=dependence)
    assert split.mortality == approx(np.cov(losses[0], aweights=chance, ddof=0))


def test_a_guarantee_is_certain_once_both_dependent_lives_are_past_their_tables():
    lives = [cirsim.Life(age=0, table=table(*q), alive=False) for q in Q.values()]
    terms = {"product": "annuity", "annuity_amount": 1, "guarantee_years": 10, "duration": 7}
    for dependence in (cirsim.Copula(family="clayton", tau=0.3), cirsim.Widowhood(widowed=2)):
        result = at_rate(0, cirsim.Policy(lives=lives, **terms), dependence=dependence)
        assert result.reserves.query("method == 'net'")["mean"].tolist() == approx([3, 2, 1, 0])


def test_the_variance_of_a_loan_whose_term_is_not_whole_years():
    lives = [cirsim.Life(age=0, table=table(0.12, 0.24, 1))]
    loan = cirsim.Policy(
        product="term", lives=lives, term_months=15, sum_assured=1, loan_rate=0, premium_term=1
    )
    month = np.arange(15)
    chance = np.where(month < 12, 0.01, 0.88 * 0.02)
    claim = (1 - month / 15) * 1.06 ** -np.where(month < 12, 1, 15 / 12)
    split = cirsim.loss_variance(loan, rates=cirsim.ConstantRate(0.06))
    assert split.mortality == approx(chance @ claim**2 - (chance @ claim) ** 2)


def test_no_dividend_is_paid_on_a_stage_that_has_been_paid_out():
    terms = {"product": "pure_endowment", "premium_term": 1, "technical_rate": 0.04}
    staged = policy("m40", term=3, survival_benefits={1: 1}, maturity_benefit=0, **terms)
    options = {"methods": "gpv", "bases": "realized", "options": cirsim.Options(dividend_share=1)}
    costs = at_rate(0.06, [staged, policy("m40", term=1, **terms)], **options).options
    of_staged, of_one_year = costs.query("option == 'dividends'").value[1:]
    assert of_staged == approx(of_one_year) and of_one_year > 1e6
