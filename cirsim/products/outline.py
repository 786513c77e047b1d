"""What follows from a plan's payments: how long it can run, and on how fine a grid."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cirsim.products.catalogue import PRODUCTS, Product
from cirsim.products.payment import EVERY_STEP, SOLE_SURVIVOR, Payment, Trigger
from cirsim.products.plans import DEATH_TIMINGS, Plans


def product_has(codes: np.ndarray, quality: Callable[[Product], bool]) -> np.ndarray:
    """Return whether the product of each of these codes has that quality."""
    return np.array([quality(product) for product in PRODUCTS.values()]).take(codes)


def by_product(plans: Plans) -> Iterator[tuple[Product, np.ndarray, Plans]]:
    """Yield each product in use, the places of its plans, and those plans."""
    products = list(PRODUCTS.values())
    for code in np.flatnonzero(np.bincount(plans.product)):
        places = np.flatnonzero(plans.product == code)
        yield products[code], places, plans[places]


@dataclass(frozen=True)
class Outline:
    """Each field has a value for each plan."""

    steps_per_year: np.ndarray  # the coarsest grid that holds every payment
    years: np.ndarray  # from issue to the last payment, if the lives last so long
    fewest_alive: np.ndarray  # for anything to be paid
    vesting_month: np.ndarray  # when the term ends, or the annuity starts

    @classmethod
    def of(cls, plans: Plans) -> Self:
        steps_per_year = plans.premium_frequency.copy()
        fewest_alive = plans.premium_status.copy()
        last_month = np.zeros(len(plans), int)
        vesting_month = np.zeros(len(plans), int)
        for product, places, chosen in by_product(plans):
            vesting_month[places] = product.vesting_month(chosen)
            for payment in product.benefits(chosen) + product.in_force(chosen):
                np.lcm.at(steps_per_year, places, _steps_per_year(payment, chosen))
                np.minimum.at(fewest_alive, places, _fewest_alive(payment))
                np.maximum.at(last_month, places, _last_month(payment))
        years = np.ceil(last_month / 12).astype(int)
        return cls(steps_per_year, years, fewest_alive, vesting_month)


def steps_to_reach(month: Any) -> Any:
    """Return the fewest steps a year that put this policy month on the grid."""
    return 12 // np.gcd(month, 12)


def _steps_per_year(payment: Payment, plans: Plans) -> Any:
    if payment.schedule and payment.schedule.changes_monthly:
        return 12
    steps = steps_to_reach(payment.start)
    if payment.trigger == Trigger.FAILS:
        is_paid_yearly = plans.death_timing == DEATH_TIMINGS.index("end_of_year")
        return np.where(is_paid_yearly, np.lcm(steps, steps_to_reach(payment.stop)), 12)
    return np.lcm(steps, np.where(payment.frequency == EVERY_STEP, 1, payment.frequency))


def _fewest_alive(payment: Payment) -> Any:
    return np.where(payment.status == SOLE_SURVIVOR, 1, payment.status)


def _last_month(payment: Payment) -> Any:
    """Return the last policy month at whose start the payment can fall."""
    if payment.trigger == Trigger.HOLDS:
        return np.where(payment.in_arrears, payment.stop, payment.stop - 1)
    return payment.stop
