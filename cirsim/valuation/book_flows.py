"""The whole book from the valuation date: its flows added up, and each policy's value today.

    the book's flows = Σ over covers and legs of (Σ over its policies of count × amount) × (the leg)

Totals are linear in the flows, so these are added first and then valued once on each path. The
cost is policies + paths, not their product.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.definitions import FOR_OPTIONS, GROSS_COLUMNS, CashFlow
from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projection import Flows, Inputs, Workspace, fill_chances, projected_flows
from cirsim.cashflows.projector import View
from cirsim.cashflows.timing import by_date, delays_per_year, with_claims_at_months_end
from cirsim.machine.jit import inline, kernel, record_type, records
from cirsim.machine.threads import in_threads
from cirsim.valuation.discounting import rounding_noise
from cirsim.valuation.methods import (
    METHODS,
    amounts_of,
    cash_flows_reserved,
    reserve_weights,
    sign_in_reserve,
)
from cirsim.valuation.options import NO_OPTIONS, option_classes
from cirsim.valuation.pricing import COVERS_AT_ONCE, Pricing

# A *total* is the flows of one CashFlow, or those of one method's reserve. It goes by that name.
Totals = dict[str, Any]

# The present values of policy_values.parquet.
_PRESENT_VALUES = {
    "premiums": [CashFlow.PREMIUMS],
    "benefits": [CashFlow.DEATH_BENEFITS, CashFlow.SURVIVAL_BENEFITS],
    "surrenders": [CashFlow.SURRENDERS],
    "expenses": [CashFlow.EXPENSES],
    "commissions": [CashFlow.COMMISSIONS],
}
_ADDEND = record_type(total=np.int64, leg=np.int64)  # a leg that is part of a total
_POOLS_AT_ONCE = 64  # each takes a table of flows for every total


@dataclass(frozen=True)
class BookFlows:
    reserves: Totals  # each method's outgo less premiums, as [year, delay]
    by_group: dict[int, Totals]  # the columns of cashflows.parquet, by date
    by_options: dict[int, Totals]  # for each class: GROSS and FOR_OPTIONS, as [year, delay]
    policy_values: dict[str, np.ndarray]  # the figures of policy_values.parquet


class _Pool(NamedTuple):
    """Covers whose flows are added together."""

    group: int
    options: int  # their class, or NO_OPTIONS


class _Piece(NamedTuple):
    """What comes of projecting some covers."""

    policies: np.ndarray
    policy_values: dict[str, np.ndarray]
    valued: dict[_Pool, Totals]  # as [year, delay]
    shown: dict[_Pool, Totals]  # the same, with claims at the moment of death at the month's end


def book_flows(pricing: Pricing, fixed: Pricing, threads: int) -> BookFlows:
    """Project the book on `pricing`'s assumptions and rates, with the premiums of `fixed`."""
    book, methods = pricing.portfolio.book, pricing.portfolio.assumptions.methods
    projection = _BookProjection(pricing, fixed)
    policy_values = {name: np.empty(book.size) for name in [*_PRESENT_VALUES, *methods]}
    reserves: Totals = dict.fromkeys(methods, 0)
    by_group: dict[int, Totals] = defaultdict(lambda: defaultdict(int))
    by_options: dict[int, Totals] = defaultdict(lambda: defaultdict(int))
    # The pieces come in order, so the sums do not depend on the threads.
    for piece in in_threads(projection.project, projection.pieces(), threads):
        for name, values in piece.policy_values.items():
            policy_values[name][piece.policies] = values
        for pool, totals in piece.valued.items():
            for method in methods:
                reserves[method] += totals[method]
            for column in GROSS_COLUMNS:
                by_group[pool.group][column] += by_date(piece.shown[pool][column])
            if pool.options != NO_OPTIONS:
                for name in (GROSS, *FOR_OPTIONS):
                    by_options[pool.options][name] += totals[name]
    return BookFlows(reserves, dict(by_group), dict(by_options), policy_values)


class _BookProjection:
    def __init__(self, pricing: Pricing, fixed: Pricing) -> None:
        portfolio = pricing.portfolio
        self._book, self._fixed = portfolio.book, fixed
        self._methods = portfolio.assumptions.methods
        self._net_methods = [method for method in self._methods if method != GROSS]
        self._cash_flows = list(GROSS_COLUMNS)
        if portfolio.assumptions.has_options:
            self._cash_flows += FOR_OPTIONS
        self._projector = portfolio.projector(
            View.TODAY, self._cash_flows + cash_flows_reserved(self._net_methods)
        )
        self._discount = pricing.discount_on(self._book.steps_per_year)
        self._years = portfolio.horizons.years_with_flows.max()
        self._group = self._book.contracts.group[self._book.covers.contract]
        self._options = option_classes(portfolio)

    def pieces(self) -> list[np.ndarray]:
        """Return the covers in pieces, none with more than _POOLS_AT_ONCE pools."""
        keys = self._pool_keys(slice(None))
        covers = np.argsort(keys, kind="stable")
        pool_starts = np.flatnonzero(np.diff(keys[covers])) + 1
        by_size = [*range(0, len(covers), COVERS_AT_ONCE), len(covers)]
        edges = np.union1d(by_size, pool_starts[_POOLS_AT_ONCE - 1 :: _POOLS_AT_ONCE])
        return [covers[start:stop] for start, stop in itertools.pairwise(edges)]

    def project(self, covers: np.ndarray) -> _Piece:
        policies, policy_counts = self._book.by_cover.members(covers)
        weights = self._weights(policies)
        _, first, pool_of = np.unique(
            self._pool_keys(covers), return_index=True, return_inverse=True
        )
        pools = [_Pool(int(self._group[c]), int(self._options[c])) for c in covers[first]]
        request = _Request(
            self._discount, *self._addends(weights, policies, policy_counts), pool_of
        )

        def add_up(inputs: Inputs) -> tuple[np.ndarray, dict[_Pool, Totals]]:
            values = np.zeros((len(covers), len(self._projector.legs)))
            delays = delays_per_year(inputs.per_year)
            tables = np.zeros((len(pools), len(weights), self._years, delays))
            _add_flows(inputs, request, Workspace.of(inputs), values, tables)
            totals = [_with_gross(dict(zip(weights, table, strict=True))) for table in tables]
            return values, dict(zip(pools, totals, strict=True))

        inputs = self._projector.inputs(covers, self._book.steps_per_year)
        values, valued = add_up(inputs)
        shown = valued
        if self._projector.has_claims_at_death:
            _, shown = add_up(
                inputs._replace(timetable=with_claims_at_months_end(inputs.timetable))
            )
        by_policy = np.repeat(values.T, policy_counts, axis=1)
        return _Piece(policies, self._policy_values(policies, weights, by_policy), valued, shown)

    def _pool_keys(self, covers: Any) -> np.ndarray:
        return self._options[covers] * len(self._book.groups) + self._group[covers]

    def _weights(self, policies: np.ndarray) -> dict[str, dict[Leg, Any]]:
        """Return, for each total but GROSS, the weight of each of its legs by policy."""
        legs = self._projector.legs
        figures, premiums = self._fixed.fixed_premiums(policies, (*self._net_methods, GROSS))
        weights: dict[str, dict[Leg, Any]] = {}
        for cash_flow in self._cash_flows:
            weights[cash_flow] = amounts_of(legs, [cash_flow], figures, premiums[GROSS])
        for method in self._net_methods:
            weights[method] = reserve_weights(legs, method, figures, premiums[method])
        return weights

    def _addends(
        self, weights: dict[str, dict[Leg, Any]], policies: np.ndarray, policy_counts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the totals' addends, and their weights [addend, cover] summed over policies."""
        count = self._book.money.count[policies]
        totals, legs, by_policy = [], [], []
        for total, by_leg in enumerate(weights.values()):
            for leg, weight in by_leg.items():
                totals.append(total)
                legs.append(self._projector.legs.index(leg))
                by_policy.append(count * weight)
        first_of_cover = np.cumsum(policy_counts) - policy_counts
        by_cover = np.add.reduceat(by_policy, first_of_cover, axis=1)
        return records(_ADDEND, len(totals), total=totals, leg=legs), by_cover

    def _policy_values(
        self, policies: np.ndarray, weights: dict[str, dict[Leg, Any]], values: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Return these policies' present values and reserves, from `values` [leg, policy]."""
        value_of = dict(zip(self._projector.legs, values, strict=True))
        totals = _with_gross(
            {
                total: sum(weight * value_of[leg] for leg, weight in by_leg.items())
                for total, by_leg in weights.items()
            }
        )
        columns: Totals = {
            name: sum(totals[part] for part in parts) for name, parts in _PRESENT_VALUES.items()
        }
        noise = rounding_noise(self._book.money, policies)
        for method in self._methods:
            columns[method] = np.where(np.abs(totals[method]) <= noise, 0, totals[method])
        return columns


def _with_gross(totals: Totals) -> Totals:
    """Return these totals with that of the gross premium reserve, which is a sum of others."""
    gross = sum(sign_in_reserve(name) * totals[name] for name in METHODS[GROSS].cash_flows)
    return totals | {GROSS: gross}


class _Request(NamedTuple):
    discount: np.ndarray  # [date]
    addends: np.ndarray  # _ADDEND
    weights: np.ndarray  # [addend, cover]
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
        value = 0.0
        for place, addend in enumerate(request.addends):
            if addend.leg == payment.leg:
                table = tables[request.pool[i], addend.total]
                value = _add_and_value(flows, request.weights[place, i], table, request.discount)
        values[i, payment.leg] += value


@inline
def _add_and_value(flows: Flows, weight: float, table: np.ndarray, discount: np.ndarray) -> float:
    """Add the flows, times `weight`, to `table` [year, delay], and return their present value.

    One loop does both in the time of either.
    """
    value = 0.0
    for k in range(flows.amounts.size):
        amount, when = flows.amounts[k], flows.when[k]
        value += amount * discount[when.date]
        table[when.year, when.delay] += weight * amount
    return value
