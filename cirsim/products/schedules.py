"""Schedules: the share of its amount that a payment pays, as time passes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cirsim.common.arrays import Floats, Ints
from cirsim.products.plans import Plans

# So small a force of interest gives a straight line to the last digit, where 0 would give 0/0.
_LEAST_FORCE = 1e-100


@dataclass(frozen=True, eq=False)
class Schedule:
    """`share` is given some plans down a column, and policy months from 0 along a row.

    The months are integers, which overflow: write a power as `0.5**year`, not as `1 / 2**year`.
    """

    share: Callable[[Plans, np.ndarray], Floats]
    changes_a_year: Ints = 1  # how often it can change: one number, or one for each plan
    is_read_at_steps_end: bool = False  # as on a lapse; or else in the step's first month

    def __mul__(self, other: "Schedule") -> "Schedule":
        assert not (self.is_read_at_steps_end or other.is_read_at_steps_end)
        return Schedule(
            lambda plans, month: self.share(plans, month) * other.share(plans, month),
            np.lcm(self.changes_a_year, other.changes_a_year),
        )


def by_year(share: Callable[[Plans, np.ndarray], Floats]) -> Schedule:
    """Return the schedule that pays `share(plans, year)` in each policy year, counted from 0."""
    return Schedule(lambda plans, month: share(plans, month // 12))


def share_given_as(key: str) -> Schedule:
    """Return the schedule that always pays the share that a plan has under this key."""
    return Schedule(lambda plans, month: plans.keys[key])


def list_given_as(key: str) -> Schedule:
    """Return the schedule that follows the list that a plan has under this key."""
    return by_year(lambda plans, year: plans.listed(key, year))


def _loan_balance(plans: Plans, month: np.ndarray) -> np.ndarray:
    """Return (1 − v^(n − month))/(1 − v^n), for n monthly instalments and a month's discount v."""
    force = np.maximum(np.log1p(plans.keys["loan_rate"] / 12), _LEAST_FORCE)
    instalments_left = np.maximum(plans.term_months - month, 0)
    return np.expm1(-force * instalments_left) / np.expm1(-force * plans.term_months)


LOAN_BALANCE = Schedule(_loan_balance, changes_a_year=12)


def _premiums_paid(plans: Plans, month: np.ndarray) -> np.ndarray:
    last_due = np.minimum(month, plans.premium_months - 1)
    instalments = last_due * plans.premium_frequency // 12 + 1
    return instalments / plans.premium_frequency


def premiums_paid(plans: Plans) -> Schedule:
    """Return the schedule of how many years' premiums have been paid, with any due that month."""
    return Schedule(_premiums_paid, changes_a_year=plans.premium_frequency)


def escalation_from(first_month: Callable[[Plans], Ints]) -> Schedule:
    """Return the schedule that grows by `escalation` at each anniversary of that month."""

    def growth(plans: Plans, month: np.ndarray) -> np.ndarray:
        years = np.maximum(month - first_month(plans), 0) // 12
        return (1 + plans.keys["escalation"]) ** years

    return Schedule(growth)
