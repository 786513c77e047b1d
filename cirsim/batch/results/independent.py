"""A dependent run's first premiums and reserves, beside those of independent lives."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cirsim.batch.job import Job
from cirsim.cashflows.projector import Portfolio
from cirsim.paths.chunk import forward_path
from cirsim.valuation.on_paths.valuers import PolicyValuer
from cirsim.valuation.today.book_flows import BookFlows, book_flows
from cirsim.valuation.today.pricing import Pricing

_POLICIES = 6


class _Figures(NamedTuple):
    premiums: list[float]
    reserves: list[float]
    total_today: float


def beside_independent(job: Job, flows: BookFlows) -> dict[str, Any]:
    """Return run.json's `independent`, in which each figure is a pair: dependent, independent.

    Reserves are the first method's, halfway through what is left of the policy, with fixed premiums
    and at today's forward rates.
    """
    book, discount, threads = job.book, job.pricing.discount, job.thread_count
    method = job.assumptions.methods[0]
    policies = np.flatnonzero(book.contracts.lives[book.contract_of] > 1)[:_POLICIES]
    years = job.portfolio.horizons.reserve_years[book.cover_of[policies]] // 2

    def figures(portfolio: Portfolio, pricing: Pricing, flows: BookFlows) -> _Figures:
        total = float(flows.policy_values[method] @ book.money.count)
        if not policies.size:
            return _Figures([], [], total)
        valuer = PolicyValuer(portfolio, pricing, policies, job.source)
        values = np.empty((valuer.columns, 1))
        valuer.fill(forward_path(discount, book.steps_per_year), values)
        halfway = valuer.layout.reserve(method, "realized") + years
        return _Figures(
            values[valuer.layout.premium, 0].tolist(), values[halfway, 0].tolist(), total
        )

    plain = replace(job.assumptions.with_changed("options", lambda _: None), bases=("realized",))
    dependent = figures(Portfolio(book, plain), job.pricing, flows)
    apart = Portfolio(book, plain.with_changed("dependence", lambda _: None))
    pricing = Pricing(apart, discount, threads)
    independent = figures(apart, pricing, book_flows(pricing, pricing, threads))
    rows = [
        {
            "policy_id": book.ids[policy].as_py(),
            "year": int(years[i]),
            "net_premium": _pair(dependent.premiums[i], independent.premiums[i]),
            "reserve": _pair(dependent.reserves[i], independent.reserves[i]),
        }
        for i, policy in enumerate(policies.tolist())
    ]
    return {"policies": rows, "total_today": _pair(dependent.total_today, independent.total_today)}


def _pair(*figures: float) -> list[float | None]:
    """JSON has no NaN, which a figure is if its premium has no solution."""
    return [None if np.isnan(figure) else figure for figure in figures]
