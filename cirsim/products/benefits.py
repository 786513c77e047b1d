"""The benefits that products are made of, each written as payments from a plan's keys.

Every function here is given plans of one kind: they have one product, and the same keys in use. So
`plans.uses("loan_rate")` is true of them all, or of none.
"""

from collections.abc import Callable
from typing import NamedTuple

from cirsim.common.arrays import Ints, Marks
from cirsim.products import schedules
from cirsim.products.amounts import Amount
from cirsim.products.events import FIRST_LIFE, SECOND_ALONE, Trigger, guaranteed
from cirsim.products.payment import Payment, on_death, on_survival, while_in_force
from cirsim.products.plans import Plans


def death_cover(plans: Plans) -> Payment:
    level = on_death(plans.status, stop=plans.term_months)
    if plans.uses("loan_rate"):
        return level.times(schedules.LOAN_BALANCE)
    if plans.uses("death_benefit"):
        return level.times(schedules.list_given_as("death_benefit"))
    return level


def maturity(plans: Plans) -> Payment:
    whole_sum = on_survival(plans.status, month=plans.term_months)
    if not plans.uses("maturity_benefit"):
        return whole_sum
    share = schedules.share_given_as("maturity_benefit")
    return whole_sum.times(share).only_for(plans.keys["maturity_benefit"] > 0)


def stages(plans: Plans) -> list[Payment]:
    """Return the survival benefits, which may fall on any anniversary up to the term."""
    if not plans.uses("survival_benefits"):
        return []
    every_anniversary = Payment(
        Trigger.HOLDS,
        plans.status,
        start=12,
        stop=plans.term_months + 1,
        amount=Amount.SUM_ASSURED,
        frequency=1,
    )
    return [every_anniversary.times(schedules.list_given_as("survival_benefits"))]


def refunds(plans: Plans, vesting_month: Ints) -> list[Payment]:
    """Return the refunds of premiums: on a death before vesting, and on reaching it."""
    events = {
        "refund_on_death": on_death(plans.status, stop=vesting_month),
        "refund_at_maturity": on_survival(plans.status, month=vesting_month),
    }
    payments = []
    for key, event in events.items():
        if not plans.uses(key):
            continue
        schedule = schedules.share_given_as(key) * schedules.premiums_paid(plans)
        refund = event.times(schedule)
        assert plans.refunds_known_premium is not None
        payments += [
            refund.of(Amount.KNOWN_PREMIUM).only_for(plans.refunds_known_premium),
            refund.of(Amount.PREMIUM).only_for(~plans.refunds_known_premium),
        ]
    return payments


def escalated(plans: Plans, benefit: Payment, vesting_month: Callable[[Plans], Ints]) -> Payment:
    """Return a benefit that grows by the plans' `escalation`, if they have one."""
    if not plans.uses("escalation"):
        return benefit
    if benefit.amount == Amount.ANNUITY:
        return benefit.times(schedules.escalation_from(vesting_month))
    # What is paid on surviving a year belongs to that year, though it is paid as the next starts.
    first_month = 1 if benefit.trigger == Trigger.HOLDS else 0
    return benefit.times(schedules.escalation_from(lambda plans: first_month))


def annuity(plans: Plans, status: Ints, start: Ints, stop: Ints) -> Payment:
    return Payment(
        Trigger.HOLDS,
        status,
        start,
        stop,
        Amount.ANNUITY,
        frequency=plans.annuity_frequency,
        dates_from=start,
        in_arrears=plans.pays_in_arrears,
    )


class _Annuitant(NamedTuple):
    """A status on which an annuity is paid."""

    status: Ints
    share: schedules.Schedule | None = None  # None is all of it
    is_paid: Marks = True  # by plan


def _annuitants(plans: Plans) -> list[_Annuitant]:
    if not plans.uses("reversion"):
        return [_Annuitant(plans.status)]
    spouse = _Annuitant(
        SECOND_ALONE, schedules.share_given_as("reversion"), plans.keys["reversion"] > 0
    )
    return [_Annuitant(FIRST_LIFE), spouse]


def life_annuity(plans: Plans) -> list[Payment]:
    payments = []
    for annuitant in _annuitants(plans):
        payment = annuity(plans, annuitant.status, plans.deferral_months, plans.end_month)
        payment = payment._replace(schedule=annuitant.share).only_for(annuitant.is_paid)
        payments += _with_guarantee(plans, payment)
    return payments


def annuity_in_force(plans: Plans) -> list[Payment]:
    """Count an annuity as on the books for as long as anyone is, or will be, paid by it."""
    payments = []
    for annuitant in _annuitants(plans):
        on_the_books = while_in_force(annuitant.status, start=0, stop=plans.end_month)
        payments += _with_guarantee(plans, on_the_books.only_for(annuitant.is_paid))
    return payments


def _with_guarantee(plans: Plans, payment: Payment) -> list[Payment]:
    """Split a payment at the guarantee's end. Before that, no death after vesting stops it."""
    if not plans.uses("guarantee_years"):
        return [payment]
    end = plans.deferral_months + 12 * plans.keys["guarantee_years"].astype(int)
    in_guarantee = payment.within(0, end)._replace(status=guaranteed(payment.status))
    return [in_guarantee, payment.within(end, plans.end_month)]
