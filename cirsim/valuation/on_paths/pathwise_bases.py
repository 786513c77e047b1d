"""Premiums and reserves as if each path had been known at issue.

Each path prices the policy on its own discount factors, and so has its own P, α, β and G. A reserve
is then

    V(t) = outgo(t) − Σ over the premium legs of (the path's premium) × (the leg's annuity at t).

`pathwise` finds it backwards and `retrospective` forwards. A policy in force gets the premium that
it would have if issued at the start of the path.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from cirsim.cashflows.assumptions import FIXED_PREMIUM_BASES
from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projector import Portfolio, Projector, View
from cirsim.cashflows.streams import Series, streams_of
from cirsim.machine.jit import records
from cirsim.paths.chunk import Chunk
from cirsim.products.amounts import Amount
from cirsim.valuation.kernels.discounting import NO_WEIGHTS, Addend, Outputs, discount_along_paths
from cirsim.valuation.kernels.fackler import accumulate_along_paths
from cirsim.valuation.kernels.sums import DatedFlows, add_present_values
from cirsim.valuation.methods import (
    METHODS,
    cash_flows_priced,
    cash_flows_reserved,
    sign_in_reserve,
    views_priced,
)
from cirsim.valuation.on_paths.layout import Layout
from cirsim.valuation.prices import PolicyFacts, Prices, rounding_noise


class _LegsAtIssue(NamedTuple):
    """The flows of some policies in one view, with a series for each leg."""

    legs: list[Leg]
    policy_count: int
    batches: list[DatedFlows]

    @classmethod
    def of(cls, projector: Projector, policies: np.ndarray) -> Self:
        legs, count = projector.legs, len(policies)
        only_year_0 = np.ones(count, int)
        batches = streams_of(projector, policies, [{leg: 1} for leg in legs], only_year_0)
        columns = np.arange(len(legs) * count).reshape(len(legs), count).T
        return cls(legs, count, [DatedFlows.of(streams, columns) for streams in batches])

    def values(self, chunk: Chunk) -> dict[Leg, np.ndarray]:
        """Return each leg's value by [policy, path]."""
        values = np.zeros((len(self.legs), self.policy_count, chunk.size))
        for flows in self.batches:
            add_present_values(flows, chunk, values.reshape(-1, chunk.size))
        return dict(zip(self.legs, values, strict=True))


class PathPricing:
    """Some policies' prices on each path, as far as the net premium and these methods need them."""

    def __init__(
        self, portfolio: Portfolio, policies: np.ndarray, methods: Sequence[str] = ()
    ) -> None:
        self._facts = PolicyFacts.of(portfolio, policies[:, None])  # to go with [policy, path]
        self._views: dict[View, _LegsAtIssue] = {}
        self.years = 0  # of rates needed
        for view in views_priced(methods):
            projector = portfolio.projector(view, cash_flows_priced(methods, view))
            self._views[view] = _LegsAtIssue.of(projector, policies)
            years = projector.horizons.cover_years[projector.cover_of[policies]]
            self.years = max(self.years, int(years.max()))

    def prices(self, chunk: Chunk) -> Prices:
        """Return the prices, whose figures are [policy, path]."""
        value_legs = functools.cache(lambda view: self._views[view].values(chunk))
        return Prices(self._facts, value_legs)


class PathwiseReserves:
    """The reserves on those bases of a layout that give each path its own premium."""

    def __init__(self, portfolio: Portfolio, policies: np.ndarray, layout: Layout) -> None:
        book, covers = portfolio.book, portfolio.book.cover_of[policies]
        projector = portfolio.projector(View.TODAY, cash_flows_reserved(layout.methods))
        facts = PolicyFacts.of(portfolio, policies)
        self._methods = layout.methods
        self._is_new = (book.covers.months[covers] == 0) & book.covers.has_all_alive[covers]
        self._is_new &= ~book.contracts.plans.is_paid_up[book.covers.plan[covers]]

        # Methods share series: one for each different outgo, and one for each leg of premiums.
        series: dict[tuple[Leg, ...], Series] = {}
        outgo_of: dict[str, tuple[Leg, ...]] = {}
        self._premium_legs: list[tuple[str, Leg]] = []
        for method in layout.methods:
            legs = [leg for leg in projector.legs if leg.cash_flow in METHODS[method].cash_flows]
            outgo = outgo_of[method] = tuple(leg for leg in legs if leg.amount != Amount.PREMIUM)
            series[outgo] = {leg: facts.money.amount(leg.amount) for leg in outgo}
            for leg in legs:
                if leg.amount == Amount.PREMIUM:
                    series[(leg,)] = {leg: sign_in_reserve(leg.cash_flow)}
                    self._premium_legs.append((method, leg))
        self._batches = streams_of(projector, policies, list(series.values()), layout.years)

        place = {legs: place for place, legs in enumerate(series)}
        addends = records(
            Addend,
            len(self._premium_legs),
            output=[layout.methods.index(method) for method, _ in self._premium_legs],
            series=[place[(leg,)] for _, leg in self._premium_legs],
        )
        outgo_series = np.array([place[outgo] for outgo in outgo_of.values()])
        noise = rounding_noise(facts.money)
        self._outputs = {
            basis: Outputs(outgo_series, addends, layout.reserves_on(basis), layout.years, noise)
            for basis in layout.bases
            if basis not in FIXED_PREMIUM_BASES
        }

    def fill(self, chunk: Chunk, prices: Prices, out: np.ndarray) -> None:
        """Fill these reserves in `out` [column, path], given the chunk's `prices`."""
        premiums = {method: METHODS[method].premiums(prices) for method in self._methods}
        by_leg = [premiums[method].of(leg.cash_flow) for method, leg in self._premium_legs]
        weights = np.array(by_leg) if by_leg else NO_WEIGHTS  # a paid-up book has no such legs
        for basis, outputs in self._outputs.items():
            if basis == "pathwise":
                discount_along_paths(self._batches, outputs, chunk, out, weights)
            else:
                accumulate_along_paths(self._batches, outputs, self._is_new, chunk, out, weights)
