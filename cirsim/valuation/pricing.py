"""Fixed premiums, which need no simulation. A leg's value at issue is

    Σ over dates of (its expected flow) × E[D(date)],

where E[D] is today's bond price; or, for a contract with a technical rate i, (1 + i)^−date.
"""

from typing import Any, NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projection import Inputs, Workspace, fill_chances, projected_flows
from cirsim.cashflows.projector import Portfolio, Projector, View
from cirsim.cashflows.timing import is_paid_in_its_step
from cirsim.errors import InputError
from cirsim.machine.instructions import dot
from cirsim.machine.jit import inline, kernel
from cirsim.machine.threads import in_threads, pieces
from cirsim.valuation.methods import METHODS, Premiums, cash_flows_priced, views_priced
from cirsim.valuation.prices import PolicyFacts, Prices

_COVERS_AT_ONCE = 2**13  # each may have its own technical rate, whose discounts take 10 kB


class CoverValues(NamedTuple):
    """The values of a view's legs, by [cover, leg]."""

    projector: Projector
    on_rates: np.ndarray
    at_technical_rates: np.ndarray  # or on the rates, for a cover with none

    def by_leg(self, policies: Any, at_technical_rates: bool) -> dict[Leg, np.ndarray]:
        """Return each leg's value for these policies."""
        by_cover = self.at_technical_rates if at_technical_rates else self.on_rates
        by_policy = by_cover.take(self.projector.cover_of[policies], axis=0)
        return dict(zip(self.projector.legs, by_policy.T, strict=True))


class Pricing:
    """The value at issue of every contract in a book."""

    def __init__(self, portfolio: Portfolio, discount: np.ndarray, threads: int) -> None:
        """`discount` is E[D] on the book's grid, as far as the rates go."""
        self.portfolio, self.discount = portfolio, discount
        # premiums.parquet has New Jersey's premiums, the gross one and W20, whatever the methods.
        methods = [*portfolio.assumptions.methods, "new_jersey", GROSS]

        def value(of: Portfolio, view: View) -> CoverValues:
            projector = of.projector(view, cash_flows_priced(methods, view))
            return value_covers(projector, discount, threads)

        views = views_priced(methods)
        self._expected = {view: value(portfolio, view) for view in {View.WHOLE_LIFE, *views}}
        self._priced = self._expected
        if portfolio.as_priced is not portfolio:
            self._priced = {view: value(portfolio.as_priced, view) for view in views}

    def prices(self, policies: Any, facts: PolicyFacts, as_sold: bool) -> Prices:
        """Return these policies' prices on the rates; or `as_sold`, on any technical basis."""

        def value_legs(view: View) -> dict[Leg, np.ndarray]:
            if not as_sold or self._priced is self._expected:
                return self._expected[view].by_leg(policies, at_technical_rates=as_sold)
            technical = self._priced[view].by_leg(policies, at_technical_rates=True)
            book = self.portfolio.book
            if (has_rate := book.contracts.has_technical_rate[book.contract_of[policies]]).all():
                return technical
            on_rates = self._expected[view].by_leg(policies, at_technical_rates=False)
            return {leg: np.where(has_rate, technical[leg], on_rates[leg]) for leg in technical}

        return Prices(facts, value_legs)

    def fixed_premiums(
        self, policies: np.ndarray, methods: tuple[str, ...]
    ) -> tuple[PolicyFacts, dict[str, Premiums]]:
        """Return these policies' facts, and the premiums that each method holds fixed."""
        facts = PolicyFacts.with_contractual_premiums(self.portfolio, policies)
        prices = self.prices(policies, facts, as_sold=True)
        premiums = {method: METHODS[method].premiums(prices) for method in methods}
        if GROSS in methods and (has_none := np.isnan(premiums[GROSS].level)).any():
            self._refuse_unless_refunding(policies[has_none])
        return facts, premiums

    def _refuse_unless_refunding(self, with_no_premium: np.ndarray) -> None:
        """Where refunds are the cause, the premium is null instead, and the run warns of it."""
        book = self.portfolio.book
        has_refunds = book.contracts.plans.has_refunds[book.plan_of[with_no_premium]]
        if not has_refunds.all():
            name = book.ids[with_no_premium[~has_refunds].min()]
            raise InputError(
                f"Policy '{name}' has no gross premium: commission and collection take all of it. "
                "Lower them for its group, or give its contractual premium."
            )


def value_covers(projector: Projector, discount: np.ndarray, threads: int) -> CoverValues:
    """Value every cover of a view, on E[D] and at its technical rate."""
    technical_rate = projector.covers.contracts.technical_rate[projector.covers.contract]
    on_rates = np.zeros((len(technical_rate), len(projector.legs)))
    as_sold = on_rates if np.isnan(technical_rate).all() else np.zeros(on_rates.shape)

    def value(piece: tuple[int, np.ndarray]) -> None:
        per_year, covers = piece
        by_date = discount_by_date(projector.portfolio, discount, per_year)
        discounts = _discounts(by_date, technical_rate[covers], per_year)
        for batch, inputs in projector.batches(covers, per_year):
            its_discounts = discounts._replace(row_of=discounts.row_of[batch])
            its_on_rates, its_as_sold = np.zeros((2, len(inputs.covers), len(projector.legs)))
            _add_values(inputs, its_discounts, Workspace.of(inputs), its_on_rates, its_as_sold)
            on_rates[covers[batch]] = its_on_rates
            as_sold[covers[batch]] = its_as_sold

    every_cover = np.arange(len(technical_rate))
    work = [
        (per_year, covers[piece])
        for per_year, covers in projector.by_grid(every_cover)
        for piece in pieces(len(covers), _COVERS_AT_ONCE)
    ]
    list(in_threads(value, work, threads))
    return CoverValues(projector, on_rates, as_sold)


def discount_by_date(portfolio: Portfolio, discount: np.ndarray, per_year: int) -> np.ndarray:
    """Return E[D] on a grid no finer than the book's, with 0 where the rates stop."""
    known = discount[:: portfolio.book.steps_per_year // per_year]
    padded = np.zeros(portfolio.table_years * per_year)
    padded[: len(known)] = known
    return padded


def _discounts(on_rates: np.ndarray, technical_rate: np.ndarray, per_year: int) -> "_Discounts":
    rates, row_of = np.unique(technical_rate, return_inverse=True)
    as_sold = (1 + rates[:, None]) ** (-np.arange(on_rates.size) / per_year)
    as_sold[np.isnan(rates)] = on_rates
    return _Discounts(on_rates, as_sold, row_of)


class _Discounts(NamedTuple):
    on_rates: np.ndarray  # [date]
    as_sold: np.ndarray  # [row, date]: a row for each technical rate, and one for none
    row_of: np.ndarray  # [cover]


@kernel
def _add_values(
    inputs: Inputs,
    discounts: _Discounts,
    work: Workspace,
    on_rates: np.ndarray,
    as_sold: np.ndarray,
) -> None:
    """Add each leg's value to the last two, which are [cover, leg]."""
    for i in range(len(inputs.covers)):
        _add_cover(inputs, i, discounts, work, on_rates, as_sold)


@inline
def _add_cover(
    inputs: Inputs,
    i: int,
    discounts: _Discounts,
    work: Workspace,
    on_rates: np.ndarray,
    as_sold: np.ndarray,
) -> None:
    cover, discount_as_sold = inputs.covers[i], discounts.as_sold[discounts.row_of[i]]
    fill_chances(inputs, cover, cover.first, work, only_with_memory=False)
    for payment in inputs.payments[cover.plan]:
        flows = projected_flows(inputs, cover, payment, cover.first, work)
        value = value_as_sold = 0.0
        if flows.amounts.size > 0 and is_paid_in_its_step(payment.timing):
            first_date = flows.when[0].date
            value = dot(flows.amounts, discounts.on_rates[first_date:])
            value_as_sold = dot(flows.amounts, discount_as_sold[first_date:])
        else:
            for k in range(flows.amounts.size):
                amount, date = flows.amounts[k], flows.when[k].date
                value += amount * discounts.on_rates[date]
                value_as_sold += amount * discount_as_sold[date]
        on_rates[i, payment.leg] += value
        as_sold[i, payment.leg] += value_as_sold
