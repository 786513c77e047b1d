"""A dependent run's first premiums and reserves, beside those of independent lives."""

from dataclasses import replace
from typing import Any

import numpy as np

from cirsim.batch.job import Job
from cirsim.cashflows.plan import Planner
from cirsim.machine.threads import thread_count
from cirsim.paths.chunk import forward_path
from cirsim.valuation.book_flows import BookFlows
from cirsim.valuation.pricing import Pricing
from cirsim.valuation.valuers import PolicyValuer

_POLICIES = 6


def beside_independent(job: Job, flows: BookFlows) -> dict[str, Any]:
    """Each figure is a pair: dependent, independent. Reserves are the first method's, halfway
    through what is left of the policy, with fixed premiums and at today's forward rates."""
    book, discount, threads = job.book, job.pricing.discount, thread_count(job.threads)
    dependent = job.assumptions.with_changed("options", lambda _: None)
    dependent = replace(dependent, bases=("realized",))
    method = dependent.methods[0]
    policies = np.flatnonzero(book.covers.lives[book.cover_of] > 1)[:_POLICIES]
    years, figures = job.planner.horizons.reserves[book.cover_of[policies]] // 2, []
    for assumptions in (dependent, dependent.with_changed("dependence", lambda _: None)):
        planner = Planner(book, assumptions)
        pricing = job.pricing
        if assumptions is not dependent:
            pricing = Pricing(planner, discount, threads)
            flows = BookFlows(pricing, pricing, None, threads)
        total = flows.policy_values()[method]
        values, premiums = np.empty((0, 1)), np.zeros(0, int)
        if policies.size:
            valuer = PolicyValuer(planner, pricing, policies, job.source)
            valuer.fill(
                forward_path(discount, book.steps_per_year), values := np.empty((valuer.columns, 1))
            )
            premiums = np.cumsum(valuer.widths) - valuer.widths
        figures.append(
            [values[premiums, 0], values[premiums + 1 + years, 0], total @ book.money["count"]]
        )
    premium, reserve, total = (np.transpose(pair).tolist() for pair in zip(*figures, strict=True))
    rows = zip(book.ids.take(policies).to_pylist(), years.tolist(), premium, reserve, strict=True)
    names = ("policy_id", "year", "net_premium", "reserve")
    return {"policies": [dict(zip(names, row, strict=True)) for row in rows], "total_today": total}
