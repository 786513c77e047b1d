"""A job's liabilities and its bonds, valued on its own prices."""

import numpy as np

from cirsim.assets.bonds import Bonds
from cirsim.assets.holdings import Holdings
from cirsim.assets.values import BondValues
from cirsim.batch.job import Job
from cirsim.cashflows.kernels.timing import by_date
from cirsim.errors import InputError
from cirsim.paths.source import prices_at
from cirsim.risk.balance import Balance, DatedFlows
from cirsim.valuation.today.book_flows import BookFlows


def balance_of(job: Job, flows: BookFlows) -> Balance:
    job.require_premiums(flows.gross_reserves, "cash flows to set beside assets or to put at risk")
    holdings = job.assets or Holdings(Bonds.none(job.book.calendar.today), 0.0, is_hedged=False)
    return Balance(liabilities_of(job, flows), holdings, value_bonds(job, holdings.bonds))


def liabilities_of(job: Job, flows: BookFlows) -> DatedFlows:
    """Return the book's expected outgo less premiums, on the dates that have any."""
    amounts = by_date(flows.gross)
    dates = np.flatnonzero(amounts)
    return DatedFlows(
        times=dates / job.book.steps_per_year,
        amounts=amounts[dates],
        present_values=amounts[dates] * job.pricing.discount[dates],
    )


def value_bonds(job: Job, bonds: Bonds) -> BondValues:
    payments = bonds.payments
    if not payments.time.size:
        return BondValues.of(bonds, prices=np.empty(0))
    times, place = np.unique(payments.time, return_inverse=True)
    prices = prices_at(times, job.rates, job.simulation, job.thread_count)
    if (has_none := ~np.isfinite(prices[place])).any():
        bond = payments.bond[has_none.argmax()]
        raise InputError(
            f"Bond '{bonds.ids[bond]}' runs to {bonds.maturity[bond]}, and the rates give no price "
            "so far ahead. Use longer scenarios, or another rate model."
        )
    return BondValues.of(bonds, prices[place])
