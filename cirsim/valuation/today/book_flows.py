"""The whole book from the valuation date: its flows added up, and each policy's value today.

    the book's flows = Σ over covers and legs of (Σ over its policies of count × amount) × (the leg)

Totals are linear in the flows, so these are added first and then valued once on each path. The
cost is policies + paths, not their product.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.definitions import FOR_OPTIONS, FOR_PROFITS, GROSS_COLUMNS, CashFlow
from cirsim.cashflows.kernels.projection import Workspace
from cirsim.cashflows.kernels.timing import Timetable, as_tables, by_date, with_claims_at_months_end
from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projector import View
from cirsim.common.arrays import Floats, Which
from cirsim.common.distinct import differs_from_the_last
from cirsim.machine.jit import records
from cirsim.machine.threads import in_threads, pieces
from cirsim.policies.money import Money
from cirsim.valuation.kernels.flows import Request, TotalAddend, add_flows
from cirsim.valuation.methods import (
    METHODS,
    Premiums,
    amounts_of,
    cash_flows_reserved,
    reserve_weights,
    sign_in_reserve,
)
from cirsim.valuation.prices import PolicyFacts, without_noise
from cirsim.valuation.today.option_classes import NO_OPTIONS, option_classes
from cirsim.valuation.today.pricing import Pricing, discount_by_step

# A *total* is the flows of one CashFlow, or those of one method's reserve. It goes by that name.
Totals = dict[str, Any]
CLAIMS_INCURRED = "claims_incurred"  # death benefits, by the step of the death
PROFIT_TOTALS = (GROSS, CashFlow.PREMIUMS, *FOR_PROFITS)

# The present values of policy_values.parquet. Those of outgo are in the order of GROSS_OUTGO, so
# that they add up to the same bits as the gross premium method's own sum.
_OUTGO_VALUES = {
    "benefits": [CashFlow.DEATH_BENEFITS, CashFlow.SURVIVAL_BENEFITS],
    "surrenders": [CashFlow.SURRENDERS],
    "expenses": [CashFlow.EXPENSES],
    "commissions": [CashFlow.COMMISSIONS],
}
_PRESENT_VALUES = {"premiums": [CashFlow.PREMIUMS], **_OUTGO_VALUES}
_COVERS_AT_ONCE = 2**15  # with fewer, threads spend their time waiting for the GIL
_POOLS_AT_ONCE = 16  # each takes up to 200 kB for every total


@dataclass(frozen=True)
class BookFlows:
    reserves: Totals  # each method's outgo less premiums, as [year, delay]
    gross: np.ndarray  # the same for the gross premium reserve, even if it is not among them
    by_group: dict[int, Totals]  # the columns of cashflows.parquet, by date
    by_options: dict[int, Totals]  # for each class: GROSS and FOR_OPTIONS, as [year, delay]
    for_profits: Totals  # with a profit test: those of PROFIT_TOTALS, as [year, delay]
    policy_values: dict[str, np.ndarray]  # the figures of policy_values.parquet
    money: Money  # of those policies

    @cached_property
    def gross_reserves(self) -> np.ndarray:
        """Each policy's gross premium reserve, even if that is not among the methods."""
        outgo = sum(self.policy_values[name] for name in _OUTGO_VALUES)
        return without_noise(outgo - self.policy_values["premiums"], self.money)


class _Pool(NamedTuple):
    """Covers whose flows are added together."""

    group: int
    options: int  # their class, or NO_OPTIONS


class _Sums(NamedTuple):
    """What some covers' flows add up to, by one timetable."""

    timetable: Timetable
    values: np.ndarray  # [cover, leg]
    arising: np.ndarray  # [pool, total, row of the timetable, step]


class _Piece(NamedTuple):
    """What comes of projecting some covers."""

    policies: np.ndarray
    policy_values: dict[str, np.ndarray]
    valued: dict[_Pool, Totals]  # as [year, delay]
    shown: dict[_Pool, Totals]  # the same, with claims at the moment of death at the month's end
    incurred: dict[_Pool, np.ndarray]  # CLAIMS_INCURRED


def book_flows(pricing: Pricing, fixed: Pricing, threads: int) -> BookFlows:
    """Project the book on `pricing`'s assumptions and rates, with the premiums of `fixed`."""
    book, assumptions = pricing.portfolio.book, pricing.portfolio.assumptions
    methods = assumptions.methods
    projection = _BookProjection(pricing, fixed)
    policy_values = {name: np.empty(book.size) for name in [*_PRESENT_VALUES, *methods]}
    reserves: Totals = dict.fromkeys([*methods, GROSS], 0)
    for_profits: Totals = dict.fromkeys(PROFIT_TOTALS if assumptions.profit else (), 0)
    by_group: dict[int, Totals] = defaultdict(lambda: defaultdict(int))
    by_options: dict[int, Totals] = defaultdict(lambda: defaultdict(int))
    # The pieces come in order, so the sums do not depend on the threads.
    for piece in in_threads(projection.project, projection.covers_in_pieces(), threads):
        for name, values in piece.policy_values.items():
            policy_values[name][piece.policies] = values
        for pool, totals in piece.valued.items():
            for method in reserves:
                reserves[method] += totals[method]
            for name in for_profits:
                for_profits[name] += totals[name]
            for column in GROSS_COLUMNS:
                by_group[pool.group][column] += by_date(piece.shown[pool][column])
            by_group[pool.group][CLAIMS_INCURRED] += piece.incurred[pool]
            if pool.options != NO_OPTIONS:
                for name in (GROSS, *FOR_OPTIONS):
                    by_options[pool.options][name] += totals[name]
    return BookFlows(
        reserves={method: reserves[method] for method in methods},
        gross=reserves[GROSS],
        by_group=dict(by_group),
        by_options=dict(by_options),
        for_profits=for_profits,
        policy_values=policy_values,
        money=book.money,
    )


class _BookProjection:
    def __init__(self, pricing: Pricing, fixed: Pricing) -> None:
        portfolio = pricing.portfolio
        self._book, self._fixed = portfolio.book, fixed
        self._methods = portfolio.assumptions.methods
        self._net_methods = [method for method in self._methods if method != GROSS]
        self._cash_flows = list(GROSS_COLUMNS)
        if portfolio.assumptions.has_options:
            self._cash_flows += FOR_OPTIONS
        if portfolio.assumptions.profit:
            self._cash_flows += FOR_PROFITS
        self._projector = portfolio.projector(
            View.TODAY, self._cash_flows + cash_flows_reserved(self._net_methods)
        )
        self._timetable = portfolio.timetable(self._book.steps_per_year)
        self._discount = discount_by_step(pricing)
        self._group = self._book.contracts.group[self._book.covers.contract]
        self._options = option_classes(portfolio)

    def covers_in_pieces(self) -> list[np.ndarray]:
        """Return the covers in pieces, none with more than _POOLS_AT_ONCE pools."""
        keys = self._pool_keys(slice(None))
        covers = np.argsort(keys, kind="stable")
        pool_starts = np.flatnonzero(differs_from_the_last([keys[covers]]))
        by_size = [piece.stop for piece in pieces(len(covers), _COVERS_AT_ONCE)]
        edges = np.union1d(by_size, pool_starts[::_POOLS_AT_ONCE])
        return [covers[start:stop] for start, stop in itertools.pairwise(edges)]

    def project(self, covers: np.ndarray) -> _Piece:
        policies, policy_counts = self._book.by_cover.members(covers)
        cover_of = np.repeat(np.arange(len(covers)), policy_counts)  # among these covers
        facts, premiums = self._fixed.fixed_premiums(policies, (*self._net_methods, GROSS))
        weights = self._weights(facts, premiums)
        _, first, pool_of = np.unique(
            self._pool_keys(covers), return_index=True, return_inverse=True
        )
        pools = [_Pool(int(self._group[c]), int(self._options[c])) for c in covers[first]]
        request = Request(self._discount, *self._addends(weights, policies, cover_of), pool_of)

        def no_sums(timetable: Timetable) -> _Sums:
            values = np.zeros((len(covers), len(self._projector.legs)))
            arising = np.zeros((len(pools), len(weights), *self._discount.shape))
            return _Sums(timetable, values, arising)

        def by_pool(sums: _Sums) -> dict[_Pool, Totals]:
            tables = as_tables(sums.arising, sums.timetable)
            return {
                pool: _with_gross(dict(zip(weights, of_pool, strict=True)))
                for pool, of_pool in zip(pools, tables, strict=True)
            }

        sums = no_sums(self._timetable)
        if self._projector.has_claims_at_death:
            # These are projected again, since a claim's expense inflates to the date that is shown.
            at_months_end = no_sums(with_claims_at_months_end(self._timetable))
            self._add_up(covers, request, sums, at_months_end)
            valued, shown = by_pool(sums), by_pool(at_months_end)
        else:
            self._add_up(covers, request, sums)
            valued = shown = by_pool(sums)
        policy_values = self._policy_values(facts, weights, sums.values.T.take(cover_of, axis=1))
        deaths = sums.arising[:, list(weights).index(CashFlow.DEATH_BENEFITS)]
        incurred = dict(zip(pools, deaths.sum(axis=1), strict=True))
        return _Piece(policies, policy_values, valued, shown, incurred)

    def _add_up(self, covers: np.ndarray, request: Request, *targets: _Sums) -> None:
        """Add these covers' flows to each of the targets, by its own timetable."""
        for batch, inputs in self._projector.batches(covers, self._book.steps_per_year):
            work = Workspace.of(inputs)
            for sums in targets:
                timed = inputs._replace(timetable=sums.timetable)
                add_flows(timed, request.of(batch), work, sums.values[batch], sums.arising)

    def _pool_keys(self, covers: Which) -> np.ndarray:
        return self._options[covers] * len(self._book.groups) + self._group[covers]

    def _weights(
        self, facts: PolicyFacts, premiums: dict[str, Premiums]
    ) -> dict[str, dict[Leg, Floats]]:
        """Return, for each total but GROSS, the weight of each of its legs by policy."""
        legs = self._projector.legs
        weights: dict[str, dict[Leg, Floats]] = {}
        for cash_flow in self._cash_flows:
            weights[cash_flow] = amounts_of(legs, [cash_flow], facts, premiums[GROSS])
        for method in self._net_methods:
            weights[method] = reserve_weights(legs, method, facts, premiums[method])
        return weights

    def _addends(
        self, weights: dict[str, dict[Leg, Floats]], policies: np.ndarray, cover_of: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the totals' addends, and their weights [cover, addend] summed over policies."""
        count = self._book.money.count[policies]
        totals, legs, by_cover = [], [], []
        for total, by_leg in enumerate(weights.values()):
            for leg, weight in by_leg.items():
                totals.append(total)
                legs.append(self._projector.legs.index(leg))
                by_cover.append(np.bincount(cover_of, count * weight))
        return records(TotalAddend, len(totals), total=totals, leg=legs), np.column_stack(by_cover)

    def _policy_values(
        self, facts: PolicyFacts, weights: dict[str, dict[Leg, Floats]], values: np.ndarray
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
        for method in self._methods:
            columns[method] = without_noise(totals[method], facts.money)
        return columns


def _with_gross(totals: Totals) -> Totals:
    """Return these totals with that of the gross premium reserve, which is a sum of others."""
    gross = sum(sign_in_reserve(name) * totals[name] for name in METHODS[GROSS].cash_flows)
    return totals | {GROSS: gross}
