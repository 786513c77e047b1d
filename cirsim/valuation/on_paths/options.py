"""Dividends and rate-driven lapses. `kernels.options` has their mathematics.

A policy with options has its whole gross premium reserve worked out here, from streams of its own.
For the book's total, covers with the same options and technical rate make a *class*, whose flows
are added up first.
"""

from collections.abc import Mapping
from typing import Self

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.definitions import FOR_OPTIONS, CashFlow
from cirsim.cashflows.kernels.streams import Streams
from cirsim.cashflows.projector import Portfolio, View
from cirsim.cashflows.streams import streams_of
from cirsim.common.distinct import count_within
from cirsim.machine.jit import records
from cirsim.paths.chunk import Chunk, forward_path
from cirsim.paths.source import PathSource
from cirsim.valuation.kernels.backwards import Factors
from cirsim.valuation.kernels.options import Holder, Market, OptionSeries, add_reserves
from cirsim.valuation.methods import METHODS, amounts_of, reserve_weights
from cirsim.valuation.on_paths.layout import OPTIONS, Layout
from cirsim.valuation.today.option_classes import has_options, option_terms
from cirsim.valuation.today.pricing import Pricing

_CASH_FLOWS = {
    OptionSeries.DIVIDEND_BASE: CashFlow.DIVIDEND_BASE,
    OptionSeries.CASH_VALUES: CashFlow.CASH_VALUES,
    OptionSeries.MATURING: CashFlow.MATURING,
}


def _holders(
    portfolio: Portfolio, covers: np.ndarray, layout: Layout, cells: np.ndarray
) -> np.ndarray:
    """Return Holder for these covers, whose results go to these cells of the layout."""
    return records(
        Holder,
        len(covers),
        **option_terms(portfolio, covers),
        years=layout.years[cells],
        reserve_column=layout.reserve(GROSS, "realized")[cells],
        without_column=layout.without_options[cells],
        dividends_column=layout.option_cost("dividends")[cells],
        lapses_column=layout.option_cost("lapses")[cells],
        both_column=layout.option_cost("both")[cells],
    )


class OptionReserves:
    """The gross premium reserves of what has options, and what the options cost.

    It adds to the reserves of what has none, so those must be filled in first.
    """

    needs_state = True

    def __init__(
        self,
        batches: list[Streams],
        holders: np.ndarray,
        layout: Layout,
        source: PathSource,
        years: int,
    ) -> None:
        self._batches, self._holders, self._layout, self.years = batches, holders, layout, years
        self._cost_columns = np.concatenate([layout.option_cost(option) for option in OPTIONS])
        self._forward_yields = {
            length: source.forward_yields(length, years)
            for length in np.unique(holders["reference_years"]).tolist()
        }

    @classmethod
    def of_policies(
        cls,
        portfolio: Portfolio,
        fixed: Pricing,
        policies: np.ndarray,
        layout: Layout,
        source: PathSource,
    ) -> Self:
        covers = portfolio.book.cover_of[policies]
        cells = np.flatnonzero(has_options(portfolio, covers))
        projector = portfolio.projector(View.TODAY, [*METHODS[GROSS].cash_flows, *FOR_OPTIONS])
        facts, premiums = fixed.fixed_premiums(policies[cells], (GROSS,))
        series = {
            OptionSeries.RESERVE: reserve_weights(projector.legs, GROSS, facts, premiums[GROSS])
        }
        for kind, cash_flow in _CASH_FLOWS.items():
            series[kind] = amounts_of(projector.legs, [cash_flow], facts, premiums[GROSS])
        in_order = [series[kind] for kind in OptionSeries]
        batches = streams_of(projector, policies[cells], in_order, layout.years[cells])
        years = int(portfolio.horizons.years_left[covers].max())
        return cls(
            batches, _holders(portfolio, covers[cells], layout, cells), layout, source, years
        )

    @classmethod
    def of_total(
        cls,
        portfolio: Portfolio,
        by_class: Mapping[int, Mapping[str, np.ndarray]],
        layout: Layout,
        source: PathSource,
    ) -> Self:
        """`by_class` is `BookFlows.by_options`."""
        names = {OptionSeries.RESERVE: GROSS} | _CASH_FLOWS
        flows = np.array(
            [[totals[names[kind]] for kind in OptionSeries] for totals in by_class.values()]
        )
        batches = [Streams.of_totals(flows, portfolio.book.steps_per_year)] if by_class else []
        the_one_cell = np.zeros(len(by_class), int)
        holders = _holders(portfolio, np.array(list(by_class), int), layout, the_one_cell)
        holders["is_total"] = True
        return cls(batches, holders, layout, source, int(portfolio.horizons.years_left.max()))

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        out[self._layout.without_options] = out[self._layout.reserve(GROSS, "realized")]
        out[self._cost_columns] = 0
        for length, forward in self._forward_yields.items():
            if chunk.state:
                yields = chunk.state.zero_yields(length, self.years)
            else:  # it is the one path of forward rates
                yields = forward[:, None]
            for streams in self._batches:
                market = Market(Factors.of(chunk, streams.per_year), yields, length)
                add_reserves(streams, self._holders, market, out)

    def fill_exact(self, source: PathSource, means: np.ndarray, exact: np.ndarray) -> None:
        """A reserve with options has no exact mean. Their costs get their intrinsic values."""
        if source.size == 1:
            exact[self._cost_columns] = means[self._cost_columns]
            return
        first, years = self._holders["reserve_column"], self._holders["years"]
        exact[np.repeat(first, years) + count_within(years)] = np.nan
        assert source.bond_prices is not None
        at_forward_rates = np.zeros((self._layout.columns, 1))
        self.fill(forward_path(source.bond_prices, source.steps_per_year), at_forward_rates)
        exact[self._cost_columns] = at_forward_rates[self._cost_columns, 0]
