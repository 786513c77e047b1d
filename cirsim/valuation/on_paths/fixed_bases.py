"""Reserves whose premiums are fixed today: the realized and conditional bases.

The weights of the legs are then the same on every path, so each method's legs are added into one
series before any path is seen. `realized` discounts it along the path, and `conditional` with the
bond prices that the path has at t.
"""

from functools import cached_property
from typing import Self

import numpy as np

from cirsim.cashflows.assumptions import FIXED_PREMIUM_BASES, GROSS
from cirsim.cashflows.kernels.streams import Streams
from cirsim.cashflows.projector import Portfolio, View
from cirsim.cashflows.streams import streams_of
from cirsim.common.distinct import count_within
from cirsim.paths.chunk import Chunk
from cirsim.paths.source import PathSource
from cirsim.valuation.kernels.discounting import NO_ADDENDS, Outputs, discount_along_paths
from cirsim.valuation.kernels.given_the_rate import mean_reserves, outlooks
from cirsim.valuation.methods import cash_flows_reserved, reserve_weights
from cirsim.valuation.on_paths.layout import Layout
from cirsim.valuation.prices import NOISE, rounding_noise
from cirsim.valuation.today.book_flows import BookFlows
from cirsim.valuation.today.option_classes import has_options
from cirsim.valuation.today.pricing import Pricing


class FixedReserves:
    """The reserves on those bases of a layout that have fixed premiums."""

    def __init__(
        self, batches: list[Streams], layout: Layout, noise: np.ndarray, years: int, per_year: int
    ) -> None:
        """The streams have a series for each method. The paths have `per_year` steps a year."""
        self._batches, self._layout, self._noise = batches, layout, noise
        self.years, self._per_year = years, per_year
        self.needs_state = "conditional" in layout.bases
        series = np.arange(len(layout.methods))
        self._outputs = {
            basis: Outputs(series, NO_ADDENDS, layout.reserves_on(basis), layout.years, noise)
            for basis in layout.bases
            if basis in FIXED_PREMIUM_BASES
        }

    @classmethod
    def of_policies(
        cls, portfolio: Portfolio, fixed: Pricing, policies: np.ndarray, layout: Layout
    ) -> Self:
        book, covers = portfolio.book, portfolio.book.cover_of[policies]
        projector = portfolio.projector(View.TODAY, cash_flows_reserved(layout.methods))
        facts, premiums = fixed.fixed_premiums(policies, layout.methods)
        series = {
            method: reserve_weights(projector.legs, method, facts, premiums[method])
            for method in layout.methods
        }
        if layout.has_options:  # `OptionReserves` has the gross reserves of those with options
            is_elsewhere = has_options(portfolio, covers)
            series[GROSS] = {
                leg: np.where(is_elsewhere, 0, weight) for leg, weight in series[GROSS].items()
            }
        return cls(
            streams_of(projector, policies, list(series.values()), layout.years),
            layout,
            noise=rounding_noise(facts.money),
            years=int(portfolio.horizons.years_left[covers].max()),
            per_year=book.steps_per_year,
        )

    @classmethod
    def of_total(cls, portfolio: Portfolio, flows: BookFlows, layout: Layout) -> Self:
        series = dict(flows.reserves)
        for with_options in flows.by_options.values():  # which `OptionReserves` has
            series[GROSS] = series[GROSS] - with_options[GROSS]
        per_year = portfolio.book.steps_per_year
        return cls(
            [Streams.of_totals(np.array([list(series.values())]), per_year)],
            layout,
            noise=np.array([NOISE * np.nan_to_num(np.abs(list(flows.reserves.values()))).max()]),
            years=int(portfolio.horizons.years_left.max()),
            per_year=per_year,
        )

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        for basis, outputs in self._outputs.items():
            # A single path has no bond prices, as it is its own expectation.
            if basis == "realized" or chunk.state is None:
                discount_along_paths(self._batches, outputs, chunk, out)
                continue
            for cell, outlook in enumerate(self._outlooks):
                reserves = self._layout.by_method_and_year(out, cell, basis)
                chunk.state.price(outlook, reserves)
                today = reserves[:, 0]  # which can be exactly 0, but for rounding
                today[np.abs(today) <= self._noise[cell]] = 0

    def fill_exact(self, source: PathSource, means: np.ndarray, exact: np.ndarray) -> None:
        if source.size == 1:
            for outputs in self._outputs.values():
                lengths = np.repeat(outputs.years, len(outputs.series))
                columns = np.repeat(outputs.columns, lengths) + count_within(lengths)
                exact[columns] = means[columns]
        elif (prices := source.mean_bond_prices(self.years)) is not None:
            for cell, outlook in enumerate(self._outlooks):
                reserves = mean_reserves(outlook, prices)
                reserves[np.abs(reserves) <= self._noise[cell]] = 0
                for basis in self._outputs:
                    self._layout.by_method_and_year(exact, cell, basis)[:] = reserves

    @cached_property
    def _outlooks(self) -> list[np.ndarray]:
        return outlooks(self._batches, self._layout.years, self._per_year)
