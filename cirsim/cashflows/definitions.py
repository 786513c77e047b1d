"""Every cash flow that a premium or a reserve is made of, as a list of payments.

The net methods need the benefits, and the premiums cut where their rate can change: α is paid in
the first year, β from then to year m, and P after it. They ignore lapses. The gross premium
valuation needs the columns of cashflows.parquet, the options three more, and a profit test two.
Those allow for lapses.
"""

from enum import StrEnum

import numpy as np

from cirsim.products.amounts import Amount
from cirsim.products.catalogue import Product
from cirsim.products.events import EVERY_STEP, Trigger
from cirsim.products.lapse_values import guaranteed_values, share_of_reserve
from cirsim.products.outline import fewest_in_force
from cirsim.products.payment import Payment, while_in_force
from cirsim.products.plans import FOR_LIFE, Plans


class CashFlow(StrEnum):
    BENEFITS = "benefits"
    FIRST_YEAR_BENEFITS = "first_year_benefits"
    FIRST_YEAR_PREMIUMS = "first_year_premiums"
    RENEWALS_TO_20 = "renewals_to_20"
    RENEWALS_AFTER_20 = "renewals_after_20"
    ZILLMER_RENEWALS = "zillmer_renewals"
    RENEWALS_AFTER_ZILLMER = "renewals_after_zillmer"
    GUARANTEED_VALUES = "guaranteed_values"  # what a lapse would be paid from the contract's tables

    IN_FORCE = "in_force"
    PREMIUMS = "premiums"
    DEATH_BENEFITS = "death_benefits"
    SURVIVAL_BENEFITS = "survival_benefits"
    SURRENDERS = "surrenders"
    EXPENSES = "expenses"
    COMMISSIONS = "commissions"

    DIVIDEND_BASE = "dividend_base"  # what a dividend would be a share of
    CASH_VALUES = "cash_values"  # what would be paid if every policy lapsed
    MATURING = "maturing"  # what is paid on reaching the term, with its expenses

    # A reserve holds what is due on its own day. In a profit test, these two are paid before it.
    ACQUISITION = "acquisition"
    EARNED_BY_SURVIVING = "earned_by_surviving"  # not annuities in advance; with any expenses

    @property
    def is_income(self) -> bool:
        return self in _INCOME

    @property
    def allows_for_lapses(self) -> bool:
        return self in (*GROSS_COLUMNS, *FOR_OPTIONS, *FOR_PROFITS)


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
FOR_PROFITS = (CashFlow.ACQUISITION, CashFlow.EARNED_BY_SURVIVING)


_INCOME = {*NET_PREMIUMS, *ZILLMER_PREMIUMS, CashFlow.PREMIUMS}
_YEAR_20 = 12 * 20  # in months


def payments_of(
    product: Product, plans: Plans, zillmer_years: int | None
) -> dict[CashFlow, list[Payment]]:
    """Return the payments of every cash flow, for these plans of one kind."""
    benefits = product.benefits(plans)
    in_force = product.in_force(plans)
    premium = Payment(
        Trigger.HOLDS,
        plans.premium_status,
        start=0,
        stop=_premiums_stop(plans),
        amount=Amount.PREMIUM,
        frequency=plans.premium_frequency,
    )
    zillmer_end = 12 * zillmer_years if zillmer_years else FOR_LIFE
    vesting = product.vesting_month(plans)
    on_death, on_survival = _on_death_and_on_survival(benefits)
    maturities = [
        benefit.within(vesting, vesting + 1)
        for benefit in on_survival
        if benefit.amount != Amount.ANNUITY
    ]
    # An annuity in arrears has left the reserve already, unless it is projected as still to come.
    earned = [
        benefit.only_for(plans.awaits_arrears) if benefit.amount == Amount.ANNUITY else benefit
        for benefit in on_survival
    ]
    acquisition = _acquisition(plans)
    guaranteed = guaranteed_values(product, plans)
    surrenders = [*guaranteed, share_of_reserve(product, plans)]
    on_the_books = while_in_force(fewest_in_force(product, plans), start=0, stop=plans.end_month)
    return {
        CashFlow.BENEFITS: benefits,
        CashFlow.FIRST_YEAR_BENEFITS: [benefit.within(0, 12) for benefit in benefits],
        CashFlow.FIRST_YEAR_PREMIUMS: [premium.within(0, 12)],
        CashFlow.RENEWALS_TO_20: [premium.within(12, _YEAR_20)],
        CashFlow.RENEWALS_AFTER_20: [premium.within(_YEAR_20, FOR_LIFE)],
        CashFlow.ZILLMER_RENEWALS: [premium.within(12, zillmer_end)],
        CashFlow.RENEWALS_AFTER_ZILLMER: [premium.within(zillmer_end, FOR_LIFE)],
        CashFlow.GUARANTEED_VALUES: _if_all_lapse(guaranteed),
        CashFlow.IN_FORCE: [*in_force, *map(_leaving_in_part_month, in_force)],
        CashFlow.PREMIUMS: [premium],
        CashFlow.DEATH_BENEFITS: on_death,
        CashFlow.SURVIVAL_BENEFITS: on_survival,
        CashFlow.SURRENDERS: surrenders,
        CashFlow.EXPENSES: [
            *acquisition,
            *_maintenance(plans, in_force),
            *_claim_expenses(benefits),
            premium._replace(assumption="collection"),
        ],
        CashFlow.COMMISSIONS: [premium._replace(assumption="commission")],
        CashFlow.DIVIDEND_BASE: [on_the_books._replace(amount=Amount.DIVIDEND_BASE)],
        CashFlow.CASH_VALUES: _if_all_lapse(surrenders),
        CashFlow.MATURING: [*maturities, *_claim_expenses(maturities)],
        CashFlow.ACQUISITION: acquisition,
        CashFlow.EARNED_BY_SURVIVING: [*earned, *_claim_expenses(earned)],
    }


def _on_death_and_on_survival(benefits: list[Payment]) -> tuple[list[Payment], list[Payment]]:
    """Sort the benefits into the two columns of the gross cash flows. Any other trigger raises."""
    by_trigger: dict[Trigger, list[Payment]] = {Trigger.FAILS: [], Trigger.HOLDS: []}
    for benefit in benefits:
        by_trigger[benefit.trigger].append(benefit)
    return by_trigger[Trigger.FAILS], by_trigger[Trigger.HOLDS]


def _premiums_stop(plans: Plans) -> np.ndarray:
    """Return the month in which premiums stop. A paid-up policy is as if that were long past."""
    return np.where(plans.is_paid_up, 0, plans.premium_months)


def _leaving_in_part_month(in_force: Payment) -> Payment:
    """Count those who die before the first step, so that today's count is that of the books."""
    return in_force._replace(
        trigger=Trigger.FAILS,
        start=np.maximum(in_force.start - 1, 0),
        stop=in_force.stop - 1,
        is_in_part_month=True,
    )


def _if_all_lapse(surrenders: list[Payment]) -> list[Payment]:
    """Return these as if they were paid to every policy, at the end of every step."""
    return [payment._replace(trigger=Trigger.HOLDS, in_arrears=True) for payment in surrenders]


def _acquisition(plans: Plans) -> list[Payment]:
    at_issue = Payment(Trigger.HOLDS, plans.lives, 0, 1, Amount.ONE, frequency=EVERY_STEP)
    return [
        at_issue._replace(amount=Amount.SUM_ASSURED, assumption="acquisition"),
        at_issue._replace(assumption="acquisition_amount"),
    ]


def _maintenance(plans: Plans, in_force: list[Payment]) -> list[Payment]:
    payments, premiums_stop = [], _premiums_stop(plans)
    for payment in in_force:
        yearly = payment._replace(amount=Amount.SUM_ASSURED, frequency=1)
        while_paying = yearly.within(0, premiums_stop)
        when_paid_up = yearly.within(premiums_stop, FOR_LIFE)
        per_policy = payment._replace(amount=Amount.INFLATED_ONE, frequency=plans.premium_frequency)
        payments += [
            while_paying._replace(assumption="maintenance"),
            when_paid_up._replace(assumption="paid_up_maintenance"),
            per_policy._replace(assumption="maintenance_amount"),
        ]
    return payments


def _claim_expenses(benefits: list[Payment]) -> list[Payment]:
    """Return an expense with each claim, whatever share of the sum assured it pays."""
    return [
        benefit._replace(amount=Amount.INFLATED_ONE, schedule=None, assumption="claim_amount")
        for benefit in benefits
        if benefit.is_a_claim
    ]
