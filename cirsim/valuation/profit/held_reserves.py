"""R(t): the reserves that a profit test holds, at each year t from the valuation date.

Each is after that day's claims, lapses and maturities, and before its premiums and annuities in
advance. `kernels.held` weights them over the states of survival.
"""

from typing import NamedTuple

import numpy as np

from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projector import Portfolio, Projector, View
from cirsim.common.arrays import Floats
from cirsim.machine.threads import in_threads, pieces
from cirsim.products.amounts import Amount
from cirsim.valuation.kernels.held import Request, Room, add_held
from cirsim.valuation.methods import amounts_of, cash_flows_reserved, reserve_weights
from cirsim.valuation.today.pricing import Pricing

_COVERS_AT_ONCE = 2**14


class _Weights(NamedTuple):
    """A reserve as a weighted sum of a projector's legs. `Request` explains the two."""

    projector: Projector
    ahead: dict[Leg, Floats]  # by policy
    on_the_day: dict[Leg, Floats]


class _Members(NamedTuple):
    """Some policies, which are added up by cover."""

    covers: np.ndarray
    policies: np.ndarray
    place_of: np.ndarray  # by policy: its cover's place among `covers`
    counts: Floats  # by policy


def held_by_policies(portfolio: Portfolio, fixed: Pricing, policies: np.ndarray) -> np.ndarray:
    """Return R by [policy, year], for one of each. `fixed` gives the technical premiums."""
    covers = portfolio.book.cover_of[policies]
    one_each = _Members(covers, policies, place_of=np.arange(len(policies)), counts=1)
    return _held(portfolio, fixed, one_each)


def held_by_book(portfolio: Portfolio, fixed: Pricing, threads: int) -> tuple[np.ndarray, float]:
    """Return the book's R by year, and the part of R(0) that is for policies issued today."""
    book = portfolio.book

    def of_piece(piece: slice) -> tuple[np.ndarray, float]:
        covers = np.arange(piece.start, piece.stop)
        policies, policy_counts = book.by_cover.members(covers)
        place_of = np.repeat(np.arange(len(covers)), policy_counts)
        members = _Members(covers, policies, place_of, book.money.count[policies])
        held = _held(portfolio, fixed, members)
        return held.sum(axis=0), held[book.covers.months[covers] == 0, 0].sum()

    parts = list(in_threads(of_piece, pieces(len(book.covers), _COVERS_AT_ONCE), threads))
    by_year, set_up_today = zip(*parts, strict=True)
    return np.sum(by_year, axis=0), sum(set_up_today)


def _held(portfolio: Portfolio, fixed: Pricing, members: _Members) -> np.ndarray:
    """Return R by [cover, year]."""
    profit, years = portfolio.profit, _years(portfolio)
    if profit.method:
        return _projected(_reserve(portfolio, fixed, members.policies, profit.method), members)
    if profit.shares:
        policy_years = portfolio.book.covers.months[members.covers, None] / 12 + years
        shares = np.interp(policy_years, np.arange(len(profit.shares)), profit.shares)
        return shares * _projected(_size_in_force(portfolio, members.policies), members)
    return np.zeros((len(members.covers), len(years)))


def _years(portfolio: Portfolio) -> np.ndarray:
    return np.arange(portfolio.horizons.years_left.max() + 1)


def _size_in_force(portfolio: Portfolio, policies: np.ndarray) -> _Weights:
    projector = portfolio.projector(View.TODAY, [CashFlow.IN_FORCE])
    in_force = dict.fromkeys(projector.legs, portfolio.book.money.size[policies])
    return _Weights(projector, ahead={}, on_the_day=in_force)


def _reserve(portfolio: Portfolio, fixed: Pricing, policies: np.ndarray, method: str) -> _Weights:
    earned = CashFlow.EARNED_BY_SURVIVING
    projector = portfolio.projector(View.TODAY, [*cash_flows_reserved([method]), earned])
    facts, premiums = fixed.fixed_premiums(policies, (method,))
    paid_out = {
        leg: -amount
        for leg, amount in amounts_of(projector.legs, [earned], facts, premiums[method]).items()
        if leg.amount != Amount.INFLATED_ONE  # that is a claim's expense, which no net reserve has
    }
    ahead = reserve_weights(projector.legs, method, facts, premiums[method])
    return _Weights(projector, ahead, on_the_day=paid_out)


def _projected(weights: _Weights, members: _Members) -> np.ndarray:
    """Return what is expected of a weighted sum of legs, by [cover, year]."""
    projector, covers = weights.projector, members.covers
    book, years = projector.portfolio.book, _years(projector.portfolio)

    def by_cover(by_leg: dict[Leg, Floats]) -> np.ndarray:
        table = np.zeros((len(covers), len(projector.legs)))
        for leg, weight in by_leg.items():
            of_covers = np.bincount(members.place_of, members.counts * weight)
            table[:, projector.legs.index(leg)] = of_covers
        return table

    ahead, on_the_day = by_cover(weights.ahead), by_cover(weights.on_the_day)
    rate = np.nan_to_num(book.contracts.technical_rate[book.covers.contract[covers]])
    held = np.zeros((len(covers), len(years)))
    for per_year, on_grid in projector.by_grid(covers):
        for batch in projector.batches(covers[on_grid], per_year):
            places = on_grid[batch.covers]
            priced = projector.as_priced(covers[places], batch.inputs)
            v = (1 + rate[places]) ** (-1 / per_year)
            request = Request(ahead[places], on_the_day[places], v)
            of_batch = np.zeros((len(places), len(years)))
            add_held(batch.inputs, priced, request, Room.of(priced), of_batch)
            held[places] = of_batch
    return held
