"""A new amount needs only its declaration. Without that it stops a run, as a new trigger does."""

from enum import IntEnum

import numpy as np
import pytest
from helpers import LAPSES, assert_same_amounts, at_rate, policy
from parts import portfolio_of, with_products

from cirsim import Expenses, InputError
from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.kernels.projection import Chances, _fill_expected
from cirsim.cashflows.kernels.records import PaymentRow
from cirsim.cashflows.projector import View
from cirsim.machine.jit import records
from cirsim.policies.extract.columns import PolicyColumns
from cirsim.products.amounts import BENEFIT_AMOUNTS
from cirsim.products.catalogue import Product
from cirsim.products.payment import on_death
from cirsim.products.plans import Plans


class New(IntEnum):
    THING = 99


@pytest.mark.parametrize("field", ["amount", "trigger"])
def test_a_benefit_with_a_new_one(field):
    def rule(plans):
        cover = on_death(plans.status, stop=plans.term_months)
        return [cover, cover._replace(**{field: New.THING})]

    refusal = pytest.raises((NotImplementedError, KeyError), match="THING")
    with with_products(new=Product(rule)), refusal:
        at_rate(0.05, policy("m45", product="new"))


def test_the_projection_has_no_chance_for_a_new_trigger():
    (payment,), certain = records(PaymentRow, 1, trigger=New.THING), Chances(*np.ones((2, 1)))
    with pytest.raises(NotImplementedError):
        _fill_expected(payment, np.ones(1), certain, certain, np.empty(1))


def test_a_misspelt_key_is_not_taken_for_one_that_is_unused():
    with pytest.raises(KeyError, match="loan_rat "):
        Plans.uses(None, "loan_rat")


@pytest.fixture
def with_an_extra(monkeypatch):
    """Add an amount that every death pays. Its key is `deferral`, which no policy here needs."""

    def rule(plans):
        cover = on_death(plans.status, stop=plans.term_months)
        return [cover] if plans.uses("escalation") else [cover, cover.of(New.THING)]

    monkeypatch.setitem(BENEFIT_AMOUNTS, New.THING, "deferral")
    monkeypatch.setattr(PolicyColumns, "years", without_deferrals)
    with with_products(extra=Product(rule), whole_life=Product(rule, term="none")):
        yield


def without_deferrals(columns, name, *others, years=PolicyColumns.years):
    return np.zeros(columns.size, int) if name == "deferral" else years(columns, name, *others)


def test_an_extra_amount_is_valued_as_the_same_cover_by_a_share_is(with_an_extra):
    by_amount = policy("m45", product="extra", deferral=20_000_000, technical_rate=0.04)
    by_share = policy("m45", product="term", death_benefit=[1.2], technical_rate=0.04)
    assumed = {"methods": ["crvm", "gpv"], "bases": ["pathwise", "realized"], "lapses": LAPSES}
    assumed["expenses"] = Expenses(claim_amount=500_000)
    found, expected = (at_rate(0.06, one, **assumed) for one in (by_amount, by_share))
    for table in ("premiums", "reserves", "policy_values", "cashflows"):
        assert_same_amounts(getattr(found, table), getattr(expected, table))
    assert found.info["control_totals"]["deferral"] == 20_000_000


def test_an_extra_amount_is_not_projected_unless_some_policy_has_it(with_an_extra):
    for extra, legs in ((None, 1), (1000, 2)):
        portfolio = portfolio_of(policy("m45", product="extra", deferral=extra))
        assert len(portfolio.projector(View.TODAY, [CashFlow.BENEFITS]).legs) == legs


def test_an_extra_amount_is_refused_where_a_branch_of_the_rule_lacks_it(with_an_extra):
    with pytest.raises(InputError, match="does not apply to this product"):
        at_rate(0.06, policy("m45", product="extra", deferral=1000, escalation=0.03))
