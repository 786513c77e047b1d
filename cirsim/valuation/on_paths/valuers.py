"""Valuers: each turns a chunk of paths into columns of values, with one value for each path."""

from typing import Protocol

import numpy as np

from cirsim.cashflows.assumptions import FIXED_PREMIUM_BASES
from cirsim.cashflows.projector import Portfolio
from cirsim.paths.chunk import Chunk
from cirsim.paths.source import PathSource
from cirsim.valuation.on_paths.fixed_bases import FixedReserves
from cirsim.valuation.on_paths.layout import Layout
from cirsim.valuation.on_paths.options import OptionReserves
from cirsim.valuation.on_paths.pathwise_bases import PathPricing, PathwiseReserves
from cirsim.valuation.today.book_flows import BookFlows
from cirsim.valuation.today.pricing import Pricing


class Valuer(Protocol):
    columns: int
    years: int  # of rates needed
    needs_state: bool  # the rate model's, and not just the discount factors

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        """Fill `out` [column, path]."""

    def exact_values(self, source: PathSource, means: np.ndarray) -> np.ndarray:
        """Return each column's value without sampling error, or NaN where there is none.

        That is its exact mean, or for an option's cost its intrinsic value. `means` are over the
        source's paths, and so are exact themselves if it has only one.
        """


class PremiumValuer:
    """The path-wise net premiums of some policies, a column for each."""

    needs_state = False

    def __init__(self, portfolio: Portfolio, policies: np.ndarray) -> None:
        self._pricing = PathPricing(portfolio, policies)
        self.columns, self.years = len(policies), self._pricing.years

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        out[:] = self._pricing.prices(chunk).net_premium

    def exact_values(self, source: PathSource, means: np.ndarray) -> np.ndarray:
        return np.full(self.columns, np.nan)


class _WithFixedPremiums:
    """What the valuers of policies and of the total share. Their columns are those of `layout`."""

    def __init__(self, layout: Layout, parts: list[FixedReserves | OptionReserves]) -> None:
        self.layout, self._parts = layout, parts
        self.columns = layout.columns
        self.years = max((part.years for part in parts), default=0)
        self.needs_state = any(part.needs_state for part in parts)

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        for part in self._parts:
            part.fill(chunk, out)

    def exact_values(self, source: PathSource, means: np.ndarray) -> np.ndarray:
        exact = np.full(self.columns, np.nan)
        for part in self._parts:
            part.fill_exact(source, means, exact)
        return exact


class PolicyValuer(_WithFixedPremiums):
    """The path-wise net premiums and the reserves of some policies, with a cell for each."""

    def __init__(
        self, portfolio: Portfolio, fixed: Pricing, policies: np.ndarray, source: PathSource
    ) -> None:
        """`fixed` gives the fixed premiums."""
        layout = Layout.of_policies(portfolio, policies)
        is_fixed = [basis in FIXED_PREMIUM_BASES for basis in layout.bases]
        parts: list[FixedReserves | OptionReserves] = []
        if any(is_fixed):
            parts.append(FixedReserves.of_policies(portfolio, fixed, policies, layout))
        if layout.has_options:
            parts.append(OptionReserves.of_policies(portfolio, fixed, policies, layout, source))
        super().__init__(layout, parts)

        self._pathwise = None if all(is_fixed) else PathwiseReserves(portfolio, policies, layout)
        self._pricing = PathPricing(portfolio, policies, layout.methods if self._pathwise else ())
        years_left = portfolio.horizons.years_left[portfolio.book.cover_of[policies]]
        self.years = max(self._pricing.years, int(years_left.max()))

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        prices = self._pricing.prices(chunk)
        out[self.layout.premium] = prices.net_premium
        if self._pathwise:
            self._pathwise.fill(chunk, prices, out)
        super().fill(chunk, out)


class TotalValuer(_WithFixedPremiums):
    """The whole book's reserves, as one cell."""

    def __init__(
        self, portfolio: Portfolio, flows: BookFlows, bases: tuple[str, ...], source: PathSource
    ) -> None:
        layout = Layout.of_total(portfolio, bases)
        parts: list[FixedReserves | OptionReserves] = [
            FixedReserves.of_total(portfolio, flows, layout)
        ]
        if layout.has_options:
            parts.append(OptionReserves.of_total(portfolio, flows.by_options, layout, source))
        super().__init__(layout, parts)
        # The most that any method's flows add up to, whatever their signs.
        self.at_stake = max(np.nansum(np.abs(table)) for table in flows.reserves.values())
