"""What each year's profit is made of. None of it depends on the path.

    profit(t) = [R(t − 1)·D(t − 1) + Σ (income − outgo)(s)·D(s)]/D(t) − R(t)

So the reserves are two more flows: a year starts by releasing one, and ends by setting up the next.
Maturities and acquisition costs come before their day's reserve, and so end the year before.
"""

from typing import NamedTuple, Self

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.definitions import FOR_PROFITS, CashFlow
from cirsim.cashflows.projector import Portfolio, View
from cirsim.cashflows.streams import streams_of
from cirsim.cashflows.timing import delays_per_year
from cirsim.policies.distinct import count_within
from cirsim.valuation.book_flows import BookFlows, Totals
from cirsim.valuation.discounting import rounding_noise
from cirsim.valuation.held_reserves import held_by_book, held_by_policies
from cirsim.valuation.methods import METHODS, amounts_of, reserve_weights
from cirsim.valuation.prices import PolicyFacts
from cirsim.valuation.pricing import Pricing


class Rows(NamedTuple):
    """A row for each year of some cells, from year 0 to the year of each one's last profit."""

    counts: np.ndarray  # [cell]
    starts: np.ndarray  # [cell]
    cell: np.ndarray  # [row]
    year: np.ndarray  # [row]

    @classmethod
    def up_to(cls, last_years: np.ndarray) -> Self:
        counts = last_years + 1
        cell = np.repeat(np.arange(len(counts)), counts)
        return cls(counts, np.cumsum(counts) - counts, cell, year=count_within(counts))

    def sum_by_cell(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts)


class ProfitFlows(NamedTuple):
    """The flows of some cells, on the book's grid. The whole book is one cell."""

    per_year: int
    rows: Rows
    at_outset: np.ndarray  # [cell]: profit(0)
    income: np.ndarray  # [row, delay]: less outgo, from the row's year to the next, with reserves
    reserves: np.ndarray  # [row]: R
    premiums: np.ndarray  # [cell]: their value at the hurdle rate
    noise: np.ndarray  # [cell]: results this small are rounding, and become 0


def flows_of_policies(portfolio: Portfolio, fixed: Pricing, policies: np.ndarray) -> ProfitFlows:
    """Return the flows of these policies, with a cell for each. `fixed` gives their premiums."""
    covers, per_year = portfolio.book.cover_of[policies], portfolio.book.steps_per_year
    projector = portfolio.projector(View.TODAY, [*METHODS[GROSS].cash_flows, *FOR_PROFITS])
    facts, premiums = fixed.fixed_premiums(policies, (GROSS,))
    series = {GROSS: reserve_weights(projector.legs, GROSS, facts, premiums[GROSS])}
    for cash_flow in (CashFlow.PREMIUMS, *FOR_PROFITS):
        series[cash_flow] = amounts_of(projector.legs, [cash_flow], facts, premiums[GROSS])

    rows = Rows.up_to(portfolio.horizons.years_left[covers])
    tables = np.zeros((len(rows.year), len(series), delays_per_year(per_year)))
    only_today = np.ones(len(policies), int)  # so each has one stream, with survival in its flows
    for streams in streams_of(projector, policies, list(series.values()), only_today):
        years = portfolio.horizons.years_with_flows[covers[streams.policies]]
        its_rows = np.repeat(rows.starts[streams.policies], years) + count_within(years)
        tables[its_rows, :, :: per_year // streams.per_year] = streams.flows
    totals = dict(zip(series, tables.swapaxes(0, 1), strict=True))

    held = held_by_policies(portfolio, fixed, policies)
    set_up_today = np.where(portfolio.book.covers.months[covers] == 0, held[:, 0], 0)
    held = held[rows.cell, rows.year]
    return _with_reserves(portfolio, rows, totals, held, set_up_today, rounding_noise(facts))


def flows_of_book(
    portfolio: Portfolio, fixed: Pricing, flows: BookFlows, threads: int
) -> ProfitFlows:
    """Return the flows of the whole book, as one cell."""
    rows = Rows.up_to(portfolio.horizons.years_left.max(keepdims=True))
    totals = {
        name: np.pad(table, [(0, len(rows.year) - len(table)), (0, 0)])
        for name, table in flows.for_profits.items()
    }
    held, set_up_today = held_by_book(portfolio, fixed, threads)
    noise = rounding_noise(PolicyFacts.of(portfolio, slice(None))) * portfolio.book.money.count
    return _with_reserves(
        portfolio, rows, totals, held, np.array([set_up_today]), noise.sum(keepdims=True)
    )


def _with_reserves(
    portfolio: Portfolio,
    rows: Rows,
    totals: Totals,
    held: np.ndarray,
    set_up_today: np.ndarray,
    noise: np.ndarray,
) -> ProfitFlows:
    """Join `totals`, which are PROFIT_TOTALS by [row, delay], to the reserves `held` by row."""
    per_year, hurdle_rate = portfolio.book.steps_per_year, portfolio.profit.hurdle_rate
    held = np.where(np.abs(held) <= noise[rows.cell], 0, held)
    acquisition = totals[CashFlow.ACQUISITION][:, 0]
    provided = held + acquisition + totals[CashFlow.EARNED_BY_SURVIVING][:, 0]

    income = -totals[GROSS]
    income[:, 0] += provided  # by the year before
    income[:-1, per_year] -= provided[1:]
    income[rows.starts + rows.counts - 1] = 0  # no year follows a cell's last
    has_late_claims = income[:, per_year + 1 :].any()

    delay = np.arange(delays_per_year(per_year)) / per_year
    by_year = (totals[CashFlow.PREMIUMS] * (1.0 + hurdle_rate) ** -delay).sum(axis=1)
    return ProfitFlows(
        per_year,
        rows,
        at_outset=-acquisition[rows.starts] - set_up_today,
        income=income if has_late_claims else income[:, : per_year + 1].copy(),
        reserves=held,
        premiums=rows.sum_by_cell(by_year / (1.0 + hurdle_rate) ** rows.year),
        noise=noise,
    )
