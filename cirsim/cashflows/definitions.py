"""Every cash flow that a premium or a reserve is made of, as a list of payments.

The net methods need the benefits, and the premiums cut where their rate can change: α is paid in
the first year, β from then to year m, and P after it. They ignore lapses. The gross premium
valuation needs the columns of cashflows.parquet, and the options three more. Those allow for
lapses.
"""

from enum import StrEnum
from typing import Any

import numpy as np

from cirsim.products.catalogue import Product
from cirsim.products.payment import EVERY_STEP, Amount, Payment, Trigger
from cirsim.products.plans import FOR_LIFE, Plans


class CashFlow(StrEnum):
    BENEFITS = "benefits"
    FIRST_YEAR_BENEFITS = "first_year_benefits"
    FIRST_YEAR_PREMIUMS = "first_year_premiums"
    RENEWALS_TO_20 = "renewals_to_20"
    RENEWALS_AFTER_20 = "renewals_after_20"
    ZILLMER_RENEWALS = "zillmer_renewals"
    RENEWALS_AFTER_ZILLMER = "renewals_after_zillmer"

    IN_FORCE = "in_force"
    PREMIUMS = "premiums"
    DEATH_BENEFITS = "death_benefits"
    SURVIVAL_BENEFITS = "survival_benefits"
    SURRENDERS = "surrenders"
    EXPENSES = "expenses"
    COMMISSIONS = "commissions"

    DIVIDEND_BASE = "dividend_base"  # what a dividend would be a share of
    CASH_VALUES = "cash_values"  # what would be paid if every policy lapsed
    MATURING = "maturing"  # the sums paid on survival, with their expenses

    @property
    def is_income(self) -> bool:
        return self in _INCOME

    @property
    def allows_for_lapses(self) -> bool:
        return self in (*GROSS_COLUMNS, *FOR_OPTIONS)


NET_PREMIUMS = (CashFlow.FIRST_YEAR_PREMIUMS, CashFlow.RENEWALS_TO_20, CashFlow.RENEWALS_AFTER_20)
ZILLMER_PREMIUMS = (
    CashFlow.FIRST_YEAR_PREMIUMS,
    CashFlow.ZILLMER_RENEWALS,
    CashFlow.RENEWALS_AFTER_ZILLMER,
)
GROSS_OUTGO = (
    CashFlow.DEATH_BENEFITS,
    CashFlow.SURVIVAL_BENEFITS,
    CashFlow.SURRENDERS,
    CashFlow.EXPENSES,
    CashFlow.COMMISSIONS,
)
GROSS_COLUMNS = (CashFlow.IN_FORCE, CashFlow.PREMIUMS, *GROSS_OUTGO)
FOR_OPTIONS = (CashFlow.DIVIDEND_BASE, CashFlow.CASH_VALUES, CashFlow.MATURING)

_INCOME = {*NET_PREMIUMS, *ZILLMER_PREMIUMS, CashFlow.PREMIUMS}


def payments_of(
    product: Product, plans: Plans, zillmer_years: int | None
) -> dict[CashFlow, list[Payment]]:
    """Return the payments of every cash flow, for these plans of one product."""
    benefits = product.benefits(plans)
    in_force = product.in_force(plans)
    premium = Payment(
        Trigger.HOLDS,
        plans.premium_status,
        start=0,
        stop=12 * plans.premium_term,
        amount=Amount.PREMIUM,
        frequency=plans.premium_frequency,
    )
    zillmer_end = zillmer_years or FOR_LIFE
    on_survival = [benefit for benefit in benefits if benefit.trigger == Trigger.HOLDS]
    maturities = [benefit for benefit in on_survival if benefit.amount == Amount.SUM_ASSURED]
    cash_values = [
        payment._replace(
            stop=np.minimum(payment.stop, product.vesting_month(plans)),
            amount=Amount.RESERVE,
            assumption="surrender_value",
        )
        for payment in in_force
    ]
    return {
        CashFlow.BENEFITS: benefits,
        CashFlow.FIRST_YEAR_BENEFITS: _in_years(benefits, 0, 1),
        CashFlow.FIRST_YEAR_PREMIUMS: _in_years([premium], 0, 1),
        CashFlow.RENEWALS_TO_20: _in_years([premium], 1, 20),
        CashFlow.RENEWALS_AFTER_20: _in_years([premium], 20, FOR_LIFE),
        CashFlow.ZILLMER_RENEWALS: _in_years([premium], 1, zillmer_end),
        CashFlow.RENEWALS_AFTER_ZILLMER: _in_years([premium], zillmer_end, FOR_LIFE),
        CashFlow.IN_FORCE: in_force,
        CashFlow.PREMIUMS: [premium],
        CashFlow.DEATH_BENEFITS: [
            benefit for benefit in benefits if benefit.trigger == Trigger.FAILS
        ],
        CashFlow.SURVIVAL_BENEFITS: on_survival,
        CashFlow.SURRENDERS: [value._replace(trigger=Trigger.LAPSES) for value in cash_values],
        CashFlow.EXPENSES: [
            *_acquisition(plans),
            *_maintenance(plans, in_force),
            *_claim_expenses(benefits),
            premium._replace(assumption="collection"),
        ],
        CashFlow.COMMISSIONS: [premium._replace(assumption="commission")],
        CashFlow.DIVIDEND_BASE: [
            payment._replace(amount=Amount.DIVIDEND_BASE) for payment in in_force
        ],
        # A lapse comes at the end of a step, and gets the surrender value of that step's year.
        CashFlow.CASH_VALUES: [value._replace(in_arrears=True) for value in cash_values],
        CashFlow.MATURING: [*maturities, *_claim_expenses(maturities)],
    }


def _in_years(payments: list[Payment], start: Any, stop: Any) -> list[Payment]:
    """Return the parts of these payments in the policy years from `start` to just before `stop`."""
    return [
        payment._replace(
            start=np.maximum(payment.start, 12 * start), stop=np.minimum(payment.stop, 12 * stop)
        )
        for payment in payments
    ]


def _acquisition(plans: Plans) -> list[Payment]:
    at_issue = Payment(Trigger.HOLDS, plans.lives, 0, 1, Amount.ONE, frequency=EVERY_STEP)
    return [
        at_issue._replace(amount=Amount.SUM_ASSURED, assumption="acquisition"),
        at_issue._replace(assumption="acquisition_amount"),
    ]


def _maintenance(plans: Plans, in_force: list[Payment]) -> list[Payment]:
    yearly = [payment._replace(amount=Amount.SUM_ASSURED, frequency=1) for payment in in_force]
    while_paying = _in_years(yearly, 0, plans.premium_term)
    when_paid_up = _in_years(yearly, plans.premium_term, FOR_LIFE)
    per_policy = [
        payment._replace(amount=Amount.INFLATED_ONE, frequency=plans.premium_frequency)
        for payment in in_force
    ]
    return [
        *(payment._replace(assumption="maintenance") for payment in while_paying),
        *(payment._replace(assumption="paid_up_maintenance") for payment in when_paid_up),
        *(payment._replace(assumption="maintenance_amount") for payment in per_policy),
    ]


def _claim_expenses(benefits: list[Payment]) -> list[Payment]:
    """Return an expense with each payment of the sum assured, whatever share of it is paid."""
    return [
        benefit._replace(amount=Amount.INFLATED_ONE, schedule=None, assumption="claim_amount")
        for benefit in benefits
        if benefit.amount == Amount.SUM_ASSURED
    ]
