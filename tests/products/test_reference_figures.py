"""Published figures for products, and others from direct sums that were written apart from cirsim.

docs/validation.md gives the sources.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import EXPENSES, LAPSES, at_rate, lives, policy, reserves
from pytest import approx

import cirsim
from cirsim.cashflows.assumptions import GROSS


def to_the_cent(amount):
    return approx(amount, abs=0.005)


def premiums(contract, rate=0.06, **options):
    return at_rate(rate, contract, **options).premiums.iloc[0]


def today(contract, method="net", **options):
    return at_rate(0.06, contract, methods=method, **options).policy_values[method][0]


def on_sult(*ages, **terms):
    return cirsim.Policy(lives=[cirsim.Life(age=age) for age in ages], **terms)


def test_term_cover_that_refunds_its_premiums_on_death():
    cover = on_sult(80, product="term", term=2, sum_assured=1000, refund_on_death=1)
    assert premiums(cover, 0.03, mortality="sult").net_premium == approx(35.3592, abs=5e-5)


def test_a_deferred_annuity_that_refunds_its_single_premium():
    terms = {"annuity_amount": 30_000, "deferral": 20, "premium_term": 1, "refund_on_death": 1}
    found = premiums(on_sult(40, product="annuity", **terms), 0.05, mortality="sult")
    assert (found.net_premium, found.single_premium) == to_the_cent((166_362.84, 166_362.84))


def test_decreasing_term_cover():
    table = pd.DataFrame({"age": range(60, 71), "qx": [*(0.02 + 0.001 * np.arange(10)), 1]})
    terms = {"term": 10, "premium_term": 5, "death_benefit": 1 - np.arange(10) / 10}
    cover = on_sult(60, product="term", sum_assured=10_000, **terms)
    result = at_rate(0.06, cover, mortality=table)
    assert result.premiums.net_premium[0] == approx(218.151, abs=5e-4)
    assert reserves(result)[2] == to_the_cent(77.66)


def test_increasing_whole_life():
    cover = on_sult(50, product="whole_life", sum_assured=1, death_benefit=range(1, 101))
    found = premiums(cover, mortality=f"makeham:0.0007,0.00005,{10**0.04}")
    assert found.single_premium == approx(4.99676, abs=5e-6)


def test_an_annuity_with_half_for_the_spouse():
    pension = on_sult(65, 65, product="annuity", annuity_amount=1, reversion=0.5)
    assert premiums(pension, 0.05, mortality="sult").single_premium == approx(14.48314, abs=5e-6)


def test_a_loans_balances():
    level = policy("m40", product="term", sum_assured=200_000, death_timing="end_of_month")
    on_level, on_loan = (
        at_rate(0.06, cover).cashflows.death_benefits[1:].to_numpy()
        for cover in (level, replace(level, loan_rate=0.03))
    )
    balances = 200_000 * on_loan / on_level
    assert balances[[0, 1, 12]] == to_the_cent([200_000, 199_390.80, 192_588.30])


CREDIT = {"product": "term", "premium_term": 1, "death_timing": "end_of_month"}


def test_credit_life():
    level = policy("m40", term=15, sum_assured=500_000_000, **CREDIT)
    loan = replace(level, loan_rate=0.1)
    assert premiums(level).net_premium == to_the_cent(17_632_126.65)
    assert premiums(loan).net_premium == to_the_cent(10_147_413.23)
    assert today(replace(loan, duration_months=60)) == to_the_cent(7_990_336.12)
    assert today(replace(loan, duration_months=67)) == to_the_cent(7_563_837.15)


def test_terms_in_months():
    in_months = {"term": None, "sum_assured": 50_000_000}
    loan = policy("m40 f38", term_months=18, loan_rate=0, **in_months, **CREDIT)
    assert premiums(loan).net_premium == to_the_cent(105_821.92)
    savings = policy("m40", term_months=30, premium_frequency=4, **in_months)
    assert premiums(savings).net_premium == to_the_cent(18_484_345.18)


def test_an_education_endowment():
    stages = {"survival_benefits": {6: 0.1, 12: 0.2, 15: 0.3}, "maturity_benefit": 0.4}
    result = at_rate(0.06, policy("m35 f32", term=18, premium_term=10, **stages))
    assert result.premiums.net_premium[0] == to_the_cent(5_855_475.00)
    assert reserves(result)[[6, 7]] == to_the_cent([42_178_988.54, 40_141_260.77])
    modified = reserves(result, "new_jersey")[[1, 6, 7]]
    assert modified == to_the_cent([0, 39_087_040.65, 37_753_116.12])


RETURNING = policy("f35", product="term", term=15, sum_assured=500_000_000, refund_at_maturity=1)


def test_return_of_premium():
    result = at_rate(0.06, RETURNING)
    assert result.premiums.net_premium[0] == to_the_cent(1_651_118.61)
    assert reserves(result)[10] == to_the_cent(15_744_392.36)


@pytest.mark.parametrize("lapses", [LAPSES, cirsim.Lapses(rates=LAPSES.rates)])
def test_return_of_premium_with_cash_values(lapses):
    values = [0, 0, 0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.04, 0.05]
    cover, gross = replace(RETURNING, cash_values=values), {"expenses": EXPENSES, "lapses": lapses}
    assert premiums(cover, **gross).gross_premium == to_the_cent(2_906_685.21)
    sold = replace(cover, premium=4_000_000)
    found = premiums(sold, **gross)
    assert (found.net_premium, found.pathwise_mean) == to_the_cent((3_055_700.07, 3_055_700.07))
    assert today(replace(sold, duration_months=67), GROSS, **gross) == to_the_cent(11_814_404.01)


def test_an_escalating_endowment():
    assert premiums(policy("m45", escalation=0.03)).net_premium == to_the_cent(4_850_427.56)


PENSION = {"product": "annuity", "annuity_amount": 60_000_000, "annuity_frequency": 12}
PENSION |= {"deferral": 5, "escalation": 0.03}


def test_a_pension_with_a_spouses_share():
    pension = policy("m55 f52", reversion=0.6, **PENSION)
    assert premiums(pension).single_premium == to_the_cent(823_287_234.67)
    widowed = replace(pension, lives=lives("m55 f52", dead=[0]), duration=10)
    assert today(widowed) == to_the_cent(698_522_538.97)


def test_a_pension_with_a_guarantee():
    pension = policy("m55", guarantee_years=10, **PENSION)
    result = at_rate(0.06, pension)
    assert result.premiums.single_premium[0] == to_the_cent(715_909_845.86)
    assert reserves(result)[10] == to_the_cent(1_006_430_715.46)
    assert today(replace(pension, duration=10)) == to_the_cent(1_006_430_715.46)
    after_his_death = replace(pension, lives=lives("m55", dead=[0]), duration=10)
    assert today(after_his_death) == to_the_cent(320_029_857.84)
