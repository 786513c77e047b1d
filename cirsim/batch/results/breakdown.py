"""breakdown.parquet, and what run.json records of it and of the booked reserve."""

import math
from typing import Any

import numpy as np
import pyarrow as pa

from cirsim.batch.balance import liabilities_of
from cirsim.batch.job import Job
from cirsim.batch.results.rows import with_nulls
from cirsim.booked.reserve import Booking
from cirsim.cashflows.assumptions import GROSS
from cirsim.machine.threads import in_threads, pieces
from cirsim.output.columns import BEST_ESTIMATE, BOOKED, CASH_VALUE, FLOOR_TOP_UP, MARGIN
from cirsim.valuation.today.book_flows import BookFlows
from cirsim.valuation.today.premium_table import POLICIES_AT_ONCE

_ROUNDING = 1e-9  # of the present values at stake


def figures_to_add_up(
    job: Job, flows: BookFlows, technical: dict[str, np.ndarray], booking: Booking | None
) -> dict[str, np.ndarray]:
    """Return each of the breakdown's figures by policy, before it is multiplied by the count."""
    book = job.book
    net_methods = [method for method in job.assumptions.methods if method != GROSS]
    return {
        "policies": np.ones(book.size),
        "sum_assured": book.money.sum_assured,
        "premium": _premiums_still_paid(job, flows),
        BEST_ESTIMATE: flows.gross_reserves,
        **{method: flows.policy_values[method] for method in net_methods},
        **technical,
        **(_columns_of(booking) if booking else {}),
    }


def _columns_of(booking: Booking) -> dict[str, np.ndarray]:
    return {
        MARGIN: booking.margin,
        FLOOR_TOP_UP: booking.floor_top_up,
        BOOKED: booking.booked,
        CASH_VALUE: booking.cash_value,
    }


def _premiums_still_paid(job: Job, flows: BookFlows) -> np.ndarray:
    """Return a year's gross premium for each policy that has any to come, and 0 for the rest."""
    has_some_to_come = flows.policy_values["premiums"] != 0
    premiums = np.where(has_some_to_come, job.book.money.premium, 0)
    computed = np.flatnonzero(np.isnan(premiums))

    def fill(piece: slice) -> None:
        _, fixed = job.fixed_pricing.fixed_premiums(computed[piece], (GROSS,))
        premiums[computed[piece]] = fixed[GROSS].level

    list(in_threads(fill, pieces(len(computed), POLICIES_AT_ONCE), job.thread_count))
    return premiums


def breakdown_table(job: Job, figures: dict[str, np.ndarray]) -> pa.Table:
    labels, count = job.book.labels, job.book.money.count
    sums = {name: with_nulls(labels.sums(values * count)) for name, values in figures.items()}
    return pa.table(labels.of_rows | sums)


def reconciliation(job: Job, flows: BookFlows, breakdown: pa.Table) -> dict[str, Any] | None:
    """Set the breakdown's best estimate against the value of the book's cash flows.

    One is added up by policy, and the other by date. There is none if a policy has no premium.
    """
    by_policy = float(breakdown[BEST_ESTIMATE].to_numpy().sum())
    if math.isnan(by_policy):
        return None
    from_cash_flows = float(liabilities_of(job, flows).present_values.sum())
    values, count = flows.policy_values, job.book.money.count
    at_stake = np.sum((values["benefits"] + values["premiums"] + values["expenses"]) * count)
    return {
        "by_policy": by_policy,
        "from_cash_flows": from_cash_flows,
        "agrees": bool(abs(by_policy - from_cash_flows) <= _ROUNDING * at_stake),
    }


def booking_record(job: Job, booking: Booking) -> dict[str, Any]:
    """Return run.json's `booked`."""
    book, count = job.book, job.book.money.count
    has_a_table = book.contracts.plans.has("cash_values")[book.plan_of]
    technical_rates = book.contracts.technical_rate[book.contracts.has_technical_rate]

    def total(by_policy: np.ndarray) -> float:
        return float(np.sum(by_policy * count))

    return {
        BEST_ESTIMATE: total(booking.best_estimate),
        **{name: total(by_policy) for name, by_policy in _columns_of(booking).items()},
        "margins_alone": booking.margins.alone,
        "policies_at_the_floor": total(booking.floor_top_up > 0),
        "policies_below_zero": total(booking.booked < 0),
        "below_zero": total(np.minimum(booking.booked, 0)),
        "policies_that_lose_on_a_lapse": total(booking.loss_on_a_lapse > 0),
        "loss_on_lapses": total(booking.loss_on_a_lapse),
        "policies_with_cash_values": total(has_a_table),
        "technical_rates": [technical_rates.min(), technical_rates.max()]
        if technical_rates.size
        else [],
    }
