"""What a lapse is paid. It has two parts.

The *guaranteed* part is in the contract's own tables: its cash values, and any stage that is due.
The other is a share of whatever the technical reserve holds beyond that. So a lapse pays

    guaranteed + share · max(technical reserve − guaranteed, 0).

Without cash values the share is `surrender_value`. With them it is 0, except for a paid-up policy.

The payments here are made on a lapse. Their schedules are read on its day, at the end of a step.
"""

import numpy as np

from cirsim.common.arrays import Floats, Ints
from cirsim.products.amounts import Amount
from cirsim.products.catalogue import Product
from cirsim.products.events import Trigger
from cirsim.products.outline import fewest_in_force
from cirsim.products.payment import Payment
from cirsim.products.plans import Plans
from cirsim.products.schedules import Schedule


def guaranteed_values(product: Product, plans: Plans) -> list[Payment]:
    """Return what the contract's own tables pay on a lapse."""
    stages = product.stages(plans)
    if not plans.uses("cash_values"):
        return [_on_a_lapse(product, plans, stage.status, _if_due(stage)) for stage in stages]
    in_force = fewest_in_force(product, plans)
    return [
        _on_a_lapse(product, plans, in_force, CASH_VALUE),
        *(_on_a_lapse(product, plans, stage.status, _accrued(stage)) for stage in stages),
    ]


def share_of_reserve(product: Product, plans: Plans) -> Payment:
    """Return what a lapse is paid from the technical reserve, beyond its guaranteed values."""
    whole_excess = _on_a_lapse(product, plans, fewest_in_force(product, plans), schedule=None)
    whole_excess = whole_excess._replace(amount=Amount.RESERVE)
    if not plans.uses("cash_values"):
        return whole_excess._replace(assumption="surrender_value")
    # A table of cash values counts on premiums, so it suits a paid-up policy only once they end.
    return whole_excess.within(0, plans.premium_months - 1).only_for(plans.is_paid_up)


def _on_a_lapse(product: Product, plans: Plans, status: Ints, schedule: Schedule | None) -> Payment:
    """Return the sum assured times a schedule, paid on a lapse at any time before vesting."""
    last_month = product.vesting_month(plans) - 1
    return Payment(Trigger.LAPSES, status, 0, last_month, Amount.SUM_ASSURED, schedule=schedule)


def _year_ending(month: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the policy year that a lapse then falls in, from 0, and the part of it that has run.

    A lapse at an anniversary is at the end of the year before.
    """
    year = np.maximum(month - 1, 0) // 12
    return year, month / 12 - year


def _cash_value(plans: Plans, month: np.ndarray) -> Floats:
    """Return the value on a straight line between two entries, which are at the ends of years."""
    year, part_run = _year_ending(month)
    at_end = plans.listed("cash_values", year)
    is_single_premium = plans.premium_months * plans.premium_frequency <= 12
    at_issue = np.where(is_single_premium, at_end, 0)
    at_start = np.where(year > 0, plans.listed("cash_values", np.maximum(year - 1, 0)), at_issue)
    return (1 - part_run) * at_start + part_run * at_end


CASH_VALUE = Schedule(_cash_value, is_read_at_steps_end=True)


def _if_due(stage: Payment) -> Schedule:
    """Return the schedule that pays a stage on its anniversary, and nothing on other days."""

    def share(plans: Plans, month: np.ndarray) -> Floats:
        assert stage.schedule
        return np.where(month % 12 == 0, stage.schedule.share(plans, month), 0)

    return Schedule(share, is_read_at_steps_end=True)


def _accrued(stage: Payment) -> Schedule:
    """Return the schedule that builds up to each stage over the year before it."""

    def share(plans: Plans, month: np.ndarray) -> Floats:
        assert stage.schedule
        year, part_run = _year_ending(month)
        return part_run * stage.schedule.share(plans, 12 * (year + 1))

    return Schedule(share, is_read_at_steps_end=True)
