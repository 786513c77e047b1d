"""What follows from a plan's payments: how long it can run, and on how fine a grid."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cirsim.common import limits
from cirsim.products.amounts import Amount
from cirsim.products.catalogue import PRODUCTS, Product
from cirsim.products.events import CERTAIN, EVERY_STEP, GUARANTEED, STATUSES, Trigger, is_guaranteed
from cirsim.products.payment import Payment
from cirsim.products.plans import DEATH_TIMINGS, Plans


def _fewest_alive(status: int) -> int:
    if is_guaranteed(status):
        return _fewest_alive(status - GUARANTEED)
    return status if status <= limits.LIVES else 1


# These are by status.
_FEWEST_ALIVE = np.array([_fewest_alive(status) for status in range(STATUSES)])
_CAN_OUTLAST_EVERYONE = np.array(
    [status == CERTAIN or is_guaranteed(status) for status in range(STATUSES)]
)


def product_has(codes: np.ndarray, quality: Callable[[Product], bool]) -> np.ndarray:
    """Return whether the product of each of these codes has that quality."""
    return np.array([quality(product) for product in PRODUCTS.values()]).take(codes)


def fewest_in_force(product: Product, plans: Plans) -> np.ndarray:
    """Return how many lives must be alive for each plan to be on the books before vesting."""
    needed = (_FEWEST_ALIVE[payment.status] for payment in product.in_force(plans))
    return functools.reduce(np.minimum, needed)


def are_for_savings(plans: Plans) -> np.ndarray:
    """Mark the plans that build up a value: those that pay on survival, or cover for life."""
    saves = product_has(plans.product, lambda kind: kind.term == "none")
    for product, places, chosen in by_kind(plans):
        for benefit in product.benefits(chosen):
            if benefit.trigger == Trigger.HOLDS:
                saves[places] |= np.less(benefit.start, benefit.stop)
    return saves


def are_paid(plans: Plans, amount: Amount) -> np.ndarray:
    """Mark the plans whose product's rule has a payment of this amount, given their keys."""
    is_paid = np.zeros(len(plans), bool)
    for product, places, chosen in by_kind(plans):
        is_paid[places] = any(benefit.amount == amount for benefit in product.rule(chosen))
    return is_paid


def by_kind(plans: Plans) -> Iterator[tuple[Product, np.ndarray, Plans]]:
    """Yield each kind of plan in use: its product, the places of its plans, and those plans.

    Plans of one kind have one product and the same keys in use.
    """
    products = list(PRODUCTS.values())
    has_key = {key: plans.has(key) for key in plans.keys}
    kinds = plans.product
    for has_it in has_key.values():
        kinds = 2 * kinds + has_it  # a binary digit for each key
    for kind in np.flatnonzero(np.bincount(kinds)):
        places = np.flatnonzero(kinds == kind)
        first = places[0]
        its_keys = {key: values for key, values in plans.keys.items() if has_key[key][first]}
        yield products[plans.product[first]], places, replace(plans, keys=its_keys)[places]


@dataclass(frozen=True)
class Outline:
    """Each field has a value for each plan."""

    steps_per_year: np.ndarray  # the coarsest grid that holds every payment
    months: np.ndarray  # from issue to its end, if the lives last so long
    certain_months: np.ndarray  # the same for its certain and guaranteed payments; 0 with none
    fewest_alive: np.ndarray  # for anything to be paid, but for a guarantee that has started
    fewest_in_force: np.ndarray  # as the function of that name has it
    vesting_month: np.ndarray  # when the term ends, or the annuity starts

    @classmethod
    def of(cls, plans: Plans) -> Self:
        steps_per_year = np.lcm(plans.premium_frequency, steps_to_reach(plans.end_month))
        fewest_alive = plans.premium_status.copy()
        months, certain_months, on_the_books, vesting_month = np.zeros((4, len(plans)), int)
        for product, places, chosen in by_kind(plans):
            vesting_month[places] = product.vesting_month(chosen)
            on_the_books[places] = fewest_in_force(product, chosen)
            in_force = product.in_force(chosen)
            for payment in in_force:
                np.maximum.at(months, places, payment.stop)
            for payment in product.benefits(chosen) + in_force:
                np.lcm.at(steps_per_year, places, _steps_per_year(payment, chosen))
                np.minimum.at(fewest_alive, places, _FEWEST_ALIVE[payment.status])
                if (can_outlast := _CAN_OUTLAST_EVERYONE[payment.status]).any():
                    np.maximum.at(certain_months, places, np.where(can_outlast, payment.stop, 0))
        certain_months = np.minimum(certain_months, months)
        return cls(
            steps_per_year, months, certain_months, fewest_alive, on_the_books, vesting_month
        )


def steps_to_reach(month: ArrayLike) -> np.ndarray:
    """Return the fewest steps a year that put this policy month on the grid."""
    return 12 // np.gcd(month, 12)


def _steps_per_year(payment: Payment, plans: Plans) -> np.ndarray:
    steps = steps_to_reach(payment.start)
    if payment.schedule:
        steps = np.lcm(steps, payment.schedule.changes_a_year)
    if payment.trigger == Trigger.FAILS:
        is_paid_yearly = plans.death_timing == DEATH_TIMINGS.index("end_of_year")
        return np.where(is_paid_yearly, np.lcm(steps, steps_to_reach(payment.stop)), 12)
    return np.lcm(steps, np.where(payment.frequency == EVERY_STEP, 1, payment.frequency))
