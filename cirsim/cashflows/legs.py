"""Legs: the unit cash flows that every premium and reserve is a weighted sum of."""

from dataclasses import replace

import numpy as np

from cirsim.cashflows.assumptions import Assumptions
from cirsim.cashflows.products import PRODUCTS, Payment, death_benefit
from cirsim.cashflows.status import at_least
from cirsim.cashflows.timing import YEARLY, Timing
from cirsim.policies.cover import FOR_LIFE, Cover

Legs = dict[str, list[Payment]]


def legs_of(cover: Cover, assumptions: Assumptions) -> Legs:
    """Those named `life_` and `older_` belong to the same policy written as whole life."""
    kind, expenses, paying = cover.kind, assumptions.expenses, cover.premium_term
    benefits = PRODUCTS[kind.product](cover)

    def premiums(stop: np.ndarray | int) -> list[Payment]:
        status = at_least(kind.premium_status, kind.lives)
        return [Payment(status, Timing("due", kind.premium_frequency), 0, stop)]

    def between(
        payments: list[Payment], start: np.ndarray | int, stop: np.ndarray | int, amount: float = 1
    ) -> list[Payment]:
        return [
            replace(
                p, start=np.maximum(p.start, start), stop=np.minimum(p.stop, stop), amount=amount
            )
            for p in payments
            if amount
        ]

    def older(payments: list[Payment]) -> list[Payment]:
        return [replace(payment, start=1, a_year_older=True) for payment in payments]

    whole_life = [death_benefit(cover, FOR_LIFE)]
    at_issue = [Payment(at_least(kind.lives, kind.lives), YEARLY, 0, 1)]
    return {
        "sum": benefits.sums,
        "annuity": benefits.annuities,
        "premium": premiums(paying),
        "premium_20": premiums(np.minimum(paying, 20)),
        "premium_zillmer": premiums(np.minimum(paying, assumptions.zillmer_years or FOR_LIFE)),
        "first_sum": between(benefits.sums, 0, 1),
        "first_annuity": between(benefits.annuities, 0, 1),
        "first_premium": premiums(1),
        "expenses": between(at_issue, 0, 1, expenses.acquisition)
        + between(benefits.in_force, 0, paying, expenses.maintenance)
        + between(benefits.in_force, paying, FOR_LIFE, expenses.paid_up_maintenance),
        "life_sum": whole_life,
        "life_premium": premiums(FOR_LIFE),
        "life_premium_20": premiums(20),
        "older_sum": older(whole_life),
        "older_premium": older(premiums(FOR_LIFE)),
        "older_premium_19": older(premiums(20)),
    }


def whole_life_years(cover: Cover) -> np.ndarray:
    """Years from issue until too few lives can be left for anything to be paid."""
    return np.sort(cover.years_left, axis=0)[-PRODUCTS[cover.kind.product](cover).fewest_alive]


def cover_years(cover: Cover) -> np.ndarray:
    """Years from issue to the policy's last possible payment."""
    return np.minimum(PRODUCTS[cover.kind.product](cover).end, whole_life_years(cover))


def reserve_years(cover: Cover) -> np.ndarray:
    """Years from the valuation date for which the living can all be alive and still covered."""
    end = np.minimum(
        cover_years(cover), np.where(cover.alive, cover.years_left - 1, FOR_LIFE).min(0)
    )
    # Past its term, a policy goes on only for a survivor.
    end = np.where(cover.alive.all(axis=0), np.minimum(end, cover.deferral + cover.term), end)
    return np.where(has_ended(cover), 0, np.maximum(end - cover.duration, 0))


def has_ended(cover: Cover) -> np.ndarray:
    return cover.alive.sum(axis=0) < PRODUCTS[cover.kind.product](cover).fewest_alive
