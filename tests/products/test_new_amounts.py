"""An amount or a trigger that only part of the code knows stops a run, and gives no number."""

from enum import IntEnum

import numpy as np
import pytest
from helpers import at_rate, policy
from parts import with_products

from cirsim.cashflows.kernels.projection import Chances, _fill_expected
from cirsim.cashflows.kernels.records import PaymentRow
from cirsim.machine.jit import records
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
