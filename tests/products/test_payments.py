"""What a product's rule can say: schedules, multiples of the premium, and certain payments.

Each product here is a rule and a record, and nothing else. Its values are set against direct sums.
"""

from dataclasses import replace

import numpy as np
import pytest
from helpers import at_rate, reserves, table, to_rounding
from parts import portfolio_of, with_products
from pytest import approx

import cirsim
from cirsim.products.amounts import Amount
from cirsim.products.catalogue import PRODUCTS, Product
from cirsim.products.events import CERTAIN
from cirsim.products.payment import on_death, on_survival
from cirsim.products.schedules import Schedule, by_year

Q = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 1.0])
ALIVE = np.cumprod([1, *(1 - Q)])
V = 1 / 1.06
EVERY_BASIS = ["pathwise", "realized", "conditional", "retrospective"]


def cover(product, lives=1, **terms):
    life = cirsim.Life(age=0, table=table(*Q))
    return cirsim.Policy(product=product, lives=[life] * lives, **{"sum_assured": 1000} | terms)


def stepped(plans):
    return [on_death(plans.status, plans.term_months).times(by_year(lambda plans, year: 1 + year))]


def straight_line(plans):
    balance = Schedule(lambda plans, month: np.maximum(1 - month / plans.term_months, 0), 12)
    return [on_death(plans.status, plans.term_months).times(balance)]


def refunding(plans):
    level = on_death(plans.status, plans.term_months)
    return [
        level,
        level._replace(amount=Amount.PREMIUM, schedule=by_year(lambda plans, year: 1 + year)),
    ]


def fixed_term(plans):
    return [on_survival(CERTAIN, plans.term_months)]


@pytest.fixture(autouse=True)
def products():
    rules = (stepped, straight_line, refunding, fixed_term)
    with with_products(**{rule.__name__: Product(rule) for rule in rules}):
        yield


def test_a_yearly_schedule_on_every_basis():
    claims = 1000 * (1 + np.arange(4)) * ALIVE[:4] * Q[:4] * V ** np.arange(1, 5)
    premiums = ALIVE[:4] * V ** np.arange(4)
    premium = claims.sum() / premiums.sum()
    expected = [(claims[t:].sum() - premium * premiums[t:].sum()) / premiums[t] for t in range(4)]
    result = at_rate(0.06, cover("stepped", term=4), methods="net", bases=EVERY_BASIS)
    assert result.premiums.net_premium[0] == approx(premium)
    for basis in EVERY_BASIS:
        assert reserves(result, basis=basis) == to_rounding([*expected, 0], 1000)


def test_a_schedule_holds_for_claims_at_the_moment_of_death():
    level, rising = (
        at_rate(0.06, cover(product, term=4, death_timing="immediate")).cashflows.death_benefits
        for product in ("term", "stepped")
    )
    policy_year = (np.arange(1, 49) - 1) // 12
    assert rising[1:].to_numpy() == approx((1 + policy_year) * level[1:].to_numpy())


def test_a_monthly_schedule_differs_by_plan_and_makes_the_grid_monthly():
    book = [cover("straight_line", term=2), cover("term", term=3), cover("straight_line", term=4)]
    found = at_rate(0.06, book).premiums.single_premium
    for single_premium, years in ((found[0], 2), (found[2], 4)):
        month = np.arange(12 * years)
        deaths = (ALIVE[:-1] * Q)[month // 12] / 12
        paid = 1000 * (1 - month / month.size) * V ** (month // 12 + 1)
        assert single_premium == approx(deaths @ paid)
    assert found[1] == approx(at_rate(0.06, book[1]).premiums.single_premium[0])


def test_a_schedule_scales_the_benefit_and_its_surrender_value_but_not_the_claims_expense():
    gross = {
        "expenses": cirsim.Expenses(claim_amount=7),
        "lapses": cirsim.Lapses(rates=0.1, surrender_value=0.5),
        "methods": ["net", "gpv"],
    }
    level, rising = (
        at_rate(0.06, cover(product, term=4, technical_rate=0.06), **gross)
        for product in ("term", "stepped")
    )
    assert rising.cashflows.expenses.to_numpy() == approx(level.cashflows.expenses.to_numpy())
    lapsing = ALIVE[1:4] * 0.9 ** np.arange(3) * 0.1
    assert rising.cashflows.surrenders[1:4].to_numpy() == approx(
        lapsing * 0.5 * reserves(rising)[1:4]
    )


def test_a_benefit_can_be_a_multiple_of_the_premium():
    """The Society of Actuaries' sample question prints this premium as 35.36."""
    policy = cirsim.Policy(
        product="refunding",
        lives=[cirsim.Life(age=80)],
        term=2,
        sum_assured=1000,
        technical_rate=0.03,
    )
    methods = ["net", "new_jersey", "gpv"]
    result = at_rate(0.03, policy, mortality="sult", methods=methods, bases=EVERY_BASIS)
    premiums = result.premiums.iloc[0]
    for name in ("net_premium", "gross_premium", "technical_net_premium", "pathwise_mean"):
        assert premiums[name] == approx(35.36, abs=0.005)
    assert not result.reserves.query("year == 0")["mean"].any()
    assert not result.reserves.query("year == 1 and method == 'new_jersey'")["mean"].any()


def test_a_certain_payment_is_made_whoever_is_alive():
    new = cover("fixed_term", lives=2, term=4)
    premium = 1000 * V**4 / (ALIVE[:4] ** 2 @ V ** np.arange(4))
    assert at_rate(0.06, new).premiums.net_premium[0] == approx(premium)

    dead = [replace(life, alive=False) for life in new.lives]
    orphaned = at_rate(0.06, replace(new, lives=dead, duration=1), bases="realized")
    assert reserves(orphaned, basis="realized") == approx(1000 * V ** np.arange(3, -1, -1))
    past_the_table = at_rate(0.06, cover("fixed_term", term=9))
    assert past_the_table.premiums.single_premium[0] == approx(1000 * V**9)


@pytest.mark.parametrize(
    ("terms", "steps_per_year", "years", "fewest_alive"),
    [
        ({"product": "term", "term": 3}, 1, 3, 2),
        ({"product": "endowment", "term": 3, "status": 1, "premium_frequency": 4}, 4, 3, 1),
        ({"product": "term", "term": 3, "death_timing": "end_of_month"}, 12, 3, 2),
        ({"product": "pure_endowment", "term": 3, "death_timing": "immediate"}, 1, 3, 2),
        ({"product": "straight_line", "term": 2}, 12, 2, 2),
        ({"product": "fixed_term", "term": 2}, 1, 2, 0),
    ],
)
def test_the_outline_follows_from_the_payments(terms, steps_per_year, years, fewest_alive):
    outline = portfolio_of(cover(lives=2, **terms)).book.contracts.outline
    assert outline.steps_per_year.tolist() == [steps_per_year]
    assert outline.months.tolist() == [12 * years]
    assert outline.fewest_alive.tolist() == [fewest_alive]


def test_the_columns_that_a_product_needs_follow_from_its_payments():
    with_annuity = [name for name, product in PRODUCTS.items() if product.has_annuity]
    assert with_annuity == ["annuity", "survivor_pension"]
    assert not PRODUCTS["annuity"].has_sum_assured
    assert PRODUCTS["stepped"].pays_on_death and not PRODUCTS["fixed_term"].pays_on_death
