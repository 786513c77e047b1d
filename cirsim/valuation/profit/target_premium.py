"""The premium G that gives a new policy a target margin m. It solves

    (the mean NPV) − m·(the premiums' value at the hurdle rate) = 0.

The left side is a straight line in G, unless G is refunded. Then G moves the reserves and surrender
values too, which have floors and limits. The secant method serves for both.
"""

from typing import NamedTuple

import numpy as np

from cirsim.cashflows.kernels.timing import delays_per_year
from cirsim.cashflows.projector import Portfolio
from cirsim.errors import InputError
from cirsim.machine.threads import pieces
from cirsim.paths.source import PathSource, mean_over_paths
from cirsim.valuation.profit.flows import flows_of_policies
from cirsim.valuation.today.pricing import Pricing

_POLICIES_AT_ONCE = 2**12  # each takes up to 200 kB
_FIRST_TRIES = (0.01, 0.1)  # as shares of a policy's size
_MOST_TRIES = 30
_CLOSE_ENOUGH = 1e-11  # of the margin


def can_be_repriced(portfolio: Portfolio) -> np.ndarray:
    """Return whether each cover is new, or not yet issued, and has premiums to pay."""
    covers = portfolio.book.covers
    return (covers.months <= 0) & covers.has_all_alive & ~covers.is_paid_up


def premiums_for_target(
    pricing: Pricing, policies: np.ndarray, source: PathSource, threads: int
) -> np.ndarray:
    """Return each of these policies' premium for the target margin; or NaN, if it is not new."""
    portfolio, covers = pricing.portfolio, pricing.portfolio.book.cover_of[policies]
    premiums = np.full(len(policies), np.nan)
    if (new := np.flatnonzero(can_be_repriced(portfolio)[covers])).size:
        growth = _mean_growth(
            source, int(portfolio.horizons.years_left[covers[new]].max()), threads
        )
        for piece in pieces(len(new), _POLICIES_AT_ONCE):
            premiums[new[piece]] = _solve(pricing, policies[new[piece]], growth, threads)
    return premiums


def _mean_growth(source: PathSource, years: int, threads: int) -> np.ndarray:
    """Return what 1 is worth at the end of its year, on average, by [year, delay]."""
    per_year = source.steps_per_year
    delays = delays_per_year(per_year)

    def total(discount: np.ndarray) -> np.ndarray:
        growth = np.zeros((years + 1, delays))
        for year in range(years):
            to_payments = discount[year * per_year :][:delays]
            to_year_end = discount[(year + 1) * per_year]
            growth[year, : len(to_payments)] = np.einsum("dp,p->d", to_payments, 1 / to_year_end)
        return growth

    return mean_over_paths(source, years, total, threads)


class _Gap(NamedTuple):
    """How far some policies are from the target, at some premiums."""

    amount: np.ndarray  # the mean NPV, less that which is wanted
    is_closed: np.ndarray


def _gap(
    pricing: Pricing, policies: np.ndarray, premium: np.ndarray, growth: np.ndarray, threads: int
) -> _Gap:
    """Return the gap if these premiums are charged. The NPV is the mean of that in `profits`."""
    book, profit = pricing.portfolio.book, pricing.portfolio.profit
    charged = Portfolio(book.charging(policies, premium), pricing.portfolio.assumptions)
    coarser = book.steps_per_year // charged.book.steps_per_year
    fixed = Pricing(charged, pricing.discount[::coarser], threads)
    flows = flows_of_policies(charged, fixed, np.arange(len(policies)))

    year, delays = flows.rows.year, flows.net.shape[1]
    profits = (flows.net * growth[year, ::coarser][:, :delays]).sum(axis=1)
    npv = flows.at_outset + flows.rows.sum_by_cell(profits / (1 + profit.hurdle_rate) ** (year + 1))
    amount = npv - (profit.target_margin or 0) * flows.premiums
    return _Gap(amount, is_closed=np.abs(amount) <= _CLOSE_ENOUGH * flows.premiums + flows.noise)


def _solve(pricing: Pricing, policies: np.ndarray, growth: np.ndarray, threads: int) -> np.ndarray:
    """Return the premiums that close the gap, by the secant method."""
    portfolio = pricing.portfolio
    earlier, premium = (share * portfolio.book.money.size[policies] for share in _FIRST_TRIES)
    earlier_gap = _gap(pricing, policies, earlier, growth, threads)
    for _ in range(_MOST_TRIES):
        gap = _gap(pricing, policies, premium, growth, threads)
        if gap.is_closed.all():
            return premium
        with np.errstate(all="ignore"):  # those that are solved have stopped moving
            slope = (gap.amount - earlier_gap.amount) / (premium - earlier)
            better = np.where(gap.is_closed, premium, premium - gap.amount / slope)
        can_close = gap.is_closed | ((slope > 0) & (better > 0))
        if not can_close.all():
            raise _out_of_reach(portfolio, policies[~can_close])
        earlier, earlier_gap, premium = premium, gap, better
    raise _out_of_reach(portfolio, policies[~gap.is_closed])


def _out_of_reach(portfolio: Portfolio, policies: np.ndarray) -> InputError:
    target = portfolio.profit.target_margin or 0
    return InputError(
        f"No premium gives policy '{portfolio.book.ids[policies[0]]}' a margin of "
        f"{100 * target:g}%, after the commission, collection and refunds that it brings. Lower "
        "target_margin, or leave it out."
    )
