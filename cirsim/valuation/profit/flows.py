"""What each year's profit is made of. None of it depends on the path.

    profit(t) = [R(t − 1)·D(t − 1) + Σ (income − outgo)(s)·D(s)]/D(t) − R(t)

So the reserves are two more flows: a year starts by releasing one, and ends by setting up the next.
Maturities and acquisition costs come before their day's reserve, and so end the year before.
"""

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.definitions import FOR_PROFITS, CashFlow
from cirsim.cashflows.kernels.timing import delays_per_year
from cirsim.cashflows.projector import Portfolio, View
from cirsim.cashflows.streams import streams_of
from cirsim.common.distinct import count_within
from cirsim.valuation.kernels.profits import ProfitFlows, Rows
from cirsim.valuation.methods import METHODS, amounts_of, reserve_weights
from cirsim.valuation.prices import rounding_noise
from cirsim.valuation.profit.held_reserves import held_by_book, held_by_policies
from cirsim.valuation.today.book_flows import PROFIT_TOTALS, BookFlows, Totals
from cirsim.valuation.today.pricing import Pricing


def flows_of_policies(portfolio: Portfolio, fixed: Pricing, policies: np.ndarray) -> ProfitFlows:
    """Return the flows of these policies, with a cell for each. `fixed` gives their premiums."""
    covers = portfolio.book.cover_of[policies]
    rows = Rows.up_to(portfolio.horizons.years_left[covers])
    held_by_year = held_by_policies(portfolio, fixed, policies)
    is_issued_today = portfolio.book.covers.months[covers] == 0
    return _with_reserves(
        portfolio,
        rows,
        totals=_totals_by_row(portfolio, fixed, policies, rows),
        held=held_by_year[rows.cell, rows.year],
        set_up_today=np.where(is_issued_today, held_by_year[:, 0], 0),
        noise=rounding_noise(portfolio.book.money[policies]),
    )


def _totals_by_row(
    portfolio: Portfolio, fixed: Pricing, policies: np.ndarray, rows: Rows
) -> Totals:
    """Return each of PROFIT_TOTALS for these policies, by [row, delay]."""
    projector = portfolio.projector(View.TODAY, [*METHODS[GROSS].cash_flows, *FOR_PROFITS])
    facts, premiums = fixed.fixed_premiums(policies, (GROSS,))
    series = [
        reserve_weights(projector.legs, GROSS, facts, premiums[GROSS])
        if name == GROSS
        else amounts_of(projector.legs, [CashFlow(name)], facts, premiums[GROSS])
        for name in PROFIT_TOTALS
    ]
    per_year = portfolio.book.steps_per_year
    totals = {name: np.zeros((len(rows.year), delays_per_year(per_year))) for name in PROFIT_TOTALS}
    years_with_flows = portfolio.horizons.years_with_flows[portfolio.book.cover_of[policies]]
    only_today = np.ones(len(policies), int)  # so each has one stream, with survival in its flows
    for streams in streams_of(projector, policies, series, only_today):
        years = years_with_flows[streams.policies]
        its_rows = np.repeat(rows.starts[streams.policies], years) + count_within(years)
        its_delays = slice(None, None, per_year // streams.per_year)  # its grid may be coarser
        for place, total in enumerate(totals.values()):
            total[its_rows, its_delays] = streams.flows[:, place]
    return totals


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
    noise = rounding_noise(portfolio.book.money) * portfolio.book.money.count
    return _with_reserves(
        portfolio,
        rows,
        totals,
        held,
        set_up_today=np.array([set_up_today]),
        noise=noise.sum(keepdims=True),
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
    maturities = totals[CashFlow.EARNED_BY_SURVIVING][:, 0]

    # A year must leave the next its reserve, and the costs that fall just before that reserve.
    received_at_start = held + acquisition + maturities
    left_at_end = np.append(received_at_start[1:], 0)
    net = -totals[GROSS]
    net[:, 0] += received_at_start
    net[:, per_year] -= left_at_end
    net[rows.is_last] = 0  # no year follows it: the next row is another cell's
    has_late_claims = net[:, per_year + 1 :].any()

    delay = np.arange(delays_per_year(per_year)) / per_year
    by_year = (totals[CashFlow.PREMIUMS] * (1.0 + hurdle_rate) ** -delay).sum(axis=1)
    return ProfitFlows(
        per_year,
        rows,
        at_outset=-acquisition[rows.starts] - set_up_today,
        net=net if has_late_claims else net[:, : per_year + 1].copy(),
        reserves=held,
        premiums=rows.sum_by_cell(by_year / (1.0 + hurdle_rate) ** rows.year),
        noise=noise,
    )
