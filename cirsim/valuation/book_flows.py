"""The whole book from the valuation date: its flows added up, and each policy's value today.

    the book's flows = Σ over covers and legs of (Σ over its policies of count × amount) × (the leg)

Totals are linear in the flows, so these are added first and then valued once on each path. The
cost is policies + paths, not their product.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.definitions import FOR_OPTIONS, GROSS_COLUMNS, CashFlow
from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projection import (
    Inputs,
    Workspace,
    add_to_table,
    fill_chances,
    present_value,
    projected_flows,
)
from cirsim.cashflows.projector import Portfolio, Projector, View
from cirsim.cashflows.timing import AT_DEATH, delays_per_year, with_claims_at_months_end
from cirsim.machine.jit import inline, kernel, record_type, records
from cirsim.machine.threads import in_threads, pieces
from cirsim.valuation.discounting import rounding_noise
from cirsim.valuation.methods import (
    METHODS,
    amounts_of,
    cash_flows_reserved,
    reserve_weights,
    sign_in_reserve,
)
from cirsim.valuation.options import NO_OPTIONS, option_classes
from cirsim.valuation.pricing import COVERS_AT_ONCE, POLICIES_AT_ONCE, Pricing

# A total is the book's flows of one CashFlow, or those of one net method's reserve, by its name.
Weights = dict[str, dict[Leg, Any]]  # by total: each leg's weight in it, by policy

# The present values of policy_values.parquet.
_PARTS = {
    "premiums": [CashFlow.PREMIUMS],
    "benefits": [CashFlow.DEATH_BENEFITS, CashFlow.SURVIVAL_BENEFITS],
    "surrenders": [CashFlow.SURRENDERS],
    "expenses": [CashFlow.EXPENSES],
    "commissions": [CashFlow.COMMISSIONS],
}
_TERM = record_type(total=np.int64, leg=np.int64)  # a leg that is part of a total
_POOLS_AT_ONCE = 64  # each takes a table of flows for every total


@dataclass(frozen=True)
class BookFlows:
    reserves: dict[str, np.ndarray]  # by method: outgo less premiums, as [year, delay]
    by_group: dict[int, dict[str, np.ndarray]]  # the columns of cashflows.parquet, by date
    # By class of options: the gross reserve's flows under GROSS, and those of FOR_OPTIONS.
    by_options: dict[int, dict[str, np.ndarray]]
    policy_values: dict[str, np.ndarray]  # the figures of policy_values.parquet


class _Pool(NamedTuple):
    """Covers whose flows are added together."""

    group: int
    options: int  # their class, or NO_OPTIONS


class _Projected(NamedTuple):
    """What comes of projecting some covers. Their flows are by total, as [year, delay]."""

    covers: np.ndarray
    values: np.ndarray  # [cover, leg]
    valued: dict[_Pool, dict[str, np.ndarray]]
    shown: dict[_Pool, dict[str, np.ndarray]]  # with claims at the moment of death at month's end


def book_flows(pricing: Pricing, fixed: Pricing, threads: int) -> BookFlows:
    """Project the book on `pricing`'s assumptions and rates, with the premiums of `fixed`."""
    portfolio = pricing.portfolio
    book, assumptions = portfolio.book, portfolio.assumptions
    cash_flows = [*GROSS_COLUMNS, *(FOR_OPTIONS if assumptions.has_options else ())]
    net_methods = tuple(method for method in assumptions.methods if method != GROSS)
    projector = portfolio.projector(View.TODAY, cash_flows + cash_flows_reserved(net_methods))

    def weigh(policies: slice) -> Weights:
        figures, premiums = fixed.fixed_premiums(policies, (*net_methods, GROSS))
        weights: Weights = {
            cash_flow: amounts_of(projector.legs, [cash_flow], figures, premiums[GROSS])
            for cash_flow in cash_flows
        }
        for method in net_methods:
            weights[method] = reserve_weights(projector.legs, method, figures, premiums[method])
        return weights

    slices = pieces(book.size, 4 * POLICIES_AT_ONCE)
    weights = list(zip(slices, in_threads(weigh, slices, threads), strict=True))

    values = np.empty((len(book.covers), len(projector.legs)))
    reserves: dict[str, Any] = dict.fromkeys(assumptions.methods, 0)
    by_group: dict[int, dict[str, Any]] = defaultdict(lambda: dict.fromkeys(GROSS_COLUMNS, 0))
    by_options: dict[int, dict[str, Any]] = defaultdict(lambda: defaultdict(int))
    # The pieces come in order, so the sums do not depend on the threads.
    for piece in _project(projector, pricing, weights, threads):
        values[piece.covers] = piece.values
        for pool, flows in piece.valued.items():
            flows[GROSS] = _gross_reserve(flows)
            for method in reserves:
                reserves[method] += flows[method]
            for column in GROSS_COLUMNS:
                by_group[pool.group][column] += _by_date(piece.shown[pool][column])
            if pool.options != NO_OPTIONS:
                for total in (GROSS, *FOR_OPTIONS):
                    by_options[pool.options][total] += flows[total]
    policy_values = _policy_values(portfolio, projector.legs, values, weights, threads)
    return BookFlows(reserves, dict(by_group), dict(by_options), policy_values)


def _gross_reserve(totals: dict[str, np.ndarray]) -> Any:
    """Return the gross premium reserve's flows, or its value, from those of its cash flows."""
    return sum(sign_in_reserve(name) * totals[name] for name in METHODS[GROSS].cash_flows)


def _by_date(flows: np.ndarray) -> np.ndarray:
    """Return a table of flows [year, delay] by the date on which they are paid."""
    years, delays = flows.shape
    per_year = delays // delays_per_year(1)
    dates = np.arange(years)[:, None] * per_year + np.arange(delays)
    return np.bincount(dates.ravel(), flows.ravel())


def _project(
    projector: Projector, pricing: Pricing, weights: list[tuple[slice, Weights]], threads: int
) -> Iterator[_Projected]:
    """Project every cover, a piece at a time, and add up the flows of each pool in a piece."""
    portfolio = pricing.portfolio
    book, per_year = portfolio.book, portfolio.book.steps_per_year
    totals, terms, by_cover = _terms(portfolio, projector.legs, weights)
    group = book.contracts.group[book.covers.contract]
    options = option_classes(portfolio)
    pool_keys = options * len(book.groups) + group
    discount = pricing.discount_on(per_year)
    shape = (len(totals), portfolio.horizons.years_with_flows.max(), delays_per_year(per_year))

    def project(covers: np.ndarray) -> _Projected:
        _, first, pool_of = np.unique(pool_keys[covers], return_index=True, return_inverse=True)
        pools = [_Pool(int(group[cover]), int(options[cover])) for cover in covers[first]]
        request = _Request(discount, terms, by_cover[:, covers].T.copy(), pool_of)

        def add_up(inputs: Inputs) -> tuple[np.ndarray, dict[_Pool, dict[str, np.ndarray]]]:
            values = np.zeros((len(covers), len(projector.legs)))
            tables = np.zeros((len(pools), *shape))
            _add_flows(inputs, request, Workspace.of(inputs), values, tables)
            named = [dict(zip(totals, table, strict=True)) for table in tables]
            return values, dict(zip(pools, named, strict=True))

        inputs = projector.inputs(covers, per_year)
        values, valued = add_up(inputs)
        shown = valued
        if np.isin(inputs.payments["timing"], AT_DEATH).any():
            _, shown = add_up(inputs._replace(calendar=with_claims_at_months_end(inputs.calendar)))
        return _Projected(covers, values, valued, shown)

    return in_threads(project, _pieces_with_few_pools(pool_keys), threads)


def _terms(
    portfolio: Portfolio, legs: list[Leg], weights: list[tuple[slice, Weights]]
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the totals, their terms, and each term's weight [term, cover] for all its policies."""
    book = portfolio.book
    _, any_weights = weights[0]
    totals = list(any_weights)
    pairs = [(total, leg) for total in totals for leg in any_weights[total]]
    terms = records(
        _TERM,
        len(pairs),
        total=[totals.index(total) for total, _ in pairs],
        leg=[legs.index(leg) for _, leg in pairs],
    )
    by_cover = np.zeros((len(pairs), len(book.covers)))
    for policies, by_total in weights:
        covers, count = book.cover_of[policies], book.money.count[policies]
        for sums, (total, leg) in zip(by_cover, pairs, strict=True):
            np.add.at(sums, covers, count * by_total[total][leg])
    return totals, terms, by_cover


def _pieces_with_few_pools(pool_keys: np.ndarray) -> list[np.ndarray]:
    """Return the covers in pieces, none with more than _POOLS_AT_ONCE pools."""
    covers = np.argsort(pool_keys, kind="stable")
    pool_starts = np.flatnonzero(np.diff(pool_keys[covers])) + 1
    by_size = [*range(0, len(covers), COVERS_AT_ONCE), len(covers)]
    edges = np.union1d(by_size, pool_starts[_POOLS_AT_ONCE - 1 :: _POOLS_AT_ONCE])
    return [covers[start:stop] for start, stop in itertools.pairwise(edges)]


class _Request(NamedTuple):
    discount: np.ndarray  # [date]
    terms: np.ndarray  # _TERM
    weights: np.ndarray  # [cover, term]
    pool: np.ndarray  # [cover]


@kernel
def _add_flows(
    inputs: Inputs, request: _Request, work: Workspace, values: np.ndarray, tables: np.ndarray
) -> None:
    """Add each leg's value to `values` [cover, leg], and its flows to `tables`.

    That is [pool, total, year, delay].
    """
    for i in range(len(inputs.covers)):
        _add_cover(inputs, i, request, work, values, tables)


@inline
def _add_cover(
    inputs: Inputs,
    i: int,
    request: _Request,
    work: Workspace,
    values: np.ndarray,
    tables: np.ndarray,
) -> None:
    cover = inputs.covers[i]
    fill_chances(inputs, cover, cover.first, work, only_with_memory=False)
    for payment in inputs.payments[cover.plan]:
        flows = projected_flows(inputs, cover, payment, cover.first, work)
        if not flows.amounts.size:
            continue
        values[i, payment.leg] += present_value(flows, request.discount)
        for place, term in enumerate(request.terms):
            if term.leg == payment.leg:
                add_to_table(flows, request.weights[i, place], tables[request.pool[i], term.total])


def _policy_values(
    portfolio: Portfolio,
    legs: list[Leg],
    values: np.ndarray,
    weights: list[tuple[slice, Weights]],
    threads: int,
) -> dict[str, np.ndarray]:
    """Return each policy's present values and reserves, from the legs' `values` [cover, leg]."""
    book, methods = portfolio.book, portfolio.assumptions.methods
    columns = {name: np.empty(book.size) for name in [*_PARTS, *methods]}

    def fill(piece: tuple[slice, Weights]) -> None:
        policies, by_total = piece
        by_leg = dict(zip(legs, values.take(book.cover_of[policies], axis=0).T, strict=True))
        totals: dict[str, Any] = {
            total: sum(weight * by_leg[leg] for leg, weight in terms.items())
            for total, terms in by_total.items()
        }
        totals[GROSS] = _gross_reserve(totals)
        for name, cash_flows in _PARTS.items():
            columns[name][policies] = sum(totals[cash_flow] for cash_flow in cash_flows)
        noise = rounding_noise(book.money, policies)
        for method in methods:
            columns[method][policies] = np.where(np.abs(totals[method]) <= noise, 0, totals[method])

    list(in_threads(fill, weights, threads))
    return columns
