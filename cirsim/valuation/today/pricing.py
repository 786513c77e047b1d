"""Fixed premiums, which need no simulation. A leg's value at issue is

    Σ over dates of (its expected flow) × E[D(date)],

where E[D] is today's bond price; or, for a contract with a technical rate i, (1 + i)^−date.
"""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.kernels.projection import Workspace
from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projector import Portfolio, Projector, View
from cirsim.common.arrays import Which
from cirsim.errors import InputError
from cirsim.machine.threads import in_threads, pieces
from cirsim.valuation.kernels.legs import Discounts, add_leg_values
from cirsim.valuation.methods import METHODS, Premiums, cash_flows_priced, views_priced
from cirsim.valuation.prices import PolicyFacts, Prices

_COVERS_AT_ONCE = 2**13  # each may have its own technical rate, whose discounts take 10 kB


class Interest(Enum):
    """What to discount with."""

    MARKET = "E[D]"
    AS_SOLD = "the contract's technical rate, or else E[D]"


class CoverValues(NamedTuple):
    """The values of a view's legs, by [cover, leg]."""

    projector: Projector
    by_interest: dict[Interest, np.ndarray]

    def by_leg(self, policies: Which, interest: Interest) -> dict[Leg, np.ndarray]:
        """Return each leg's value for these policies."""
        by_policy = self.by_interest[interest].take(self.projector.cover_of[policies], axis=0)
        return dict(zip(self.projector.legs, by_policy.T, strict=True))


class Pricing:
    """The value at issue of every contract in a book."""

    def __init__(self, portfolio: Portfolio, discount: np.ndarray, threads: int) -> None:
        """`discount` is E[D] on the book's grid, as far as the rates go."""
        self.portfolio, self.discount = portfolio, discount
        # premiums.parquet has New Jersey's premiums, the gross one and W20, whatever the methods.
        methods = [*portfolio.assumptions.methods_priced, "new_jersey", GROSS]

        def value(of: Portfolio, view: View, *interests: Interest) -> CoverValues:
            projector = of.projector(view, cash_flows_priced(methods, view))
            return value_covers(projector, interests, discount, threads)

        views, priced = views_priced(methods), portfolio.as_priced
        has_rates = portfolio.book.contracts.has_technical_rate.any()
        self._expected: dict[View, CoverValues] = {}
        self._priced: dict[View, CoverValues] = {}  # empty if no contract has a technical rate
        for view in views:
            if has_rates and priced is portfolio:  # so one projection serves for both
                self._expected[view] = self._priced[view] = value(portfolio, view, *Interest)
                continue
            self._expected[view] = value(portfolio, view, Interest.MARKET)
            if has_rates:
                self._priced[view] = value(priced, view, Interest.AS_SOLD)
        if View.WHOLE_LIFE not in views:
            self._expected[View.WHOLE_LIFE] = value(portfolio, View.WHOLE_LIFE, Interest.MARKET)

    def prices(self, policies: Which, facts: PolicyFacts, as_sold: bool) -> Prices:
        """Return these policies' prices on the rates; or `as_sold`, on any technical basis."""

        def value_legs(view: View) -> dict[Leg, np.ndarray]:
            if not (as_sold and self._priced):
                return self._expected[view].by_leg(policies, Interest.MARKET)
            technical = self._priced[view].by_leg(policies, Interest.AS_SOLD)
            book = self.portfolio.book
            if book.priced is None:
                return technical
            # A contract with no technical rate was not priced on another mortality either.
            has_rate = book.contracts.has_technical_rate[book.contract_of[policies]]
            market = self._expected[view].by_leg(policies, Interest.MARKET)
            return {leg: np.where(has_rate, technical[leg], market[leg]) for leg in technical}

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


def value_covers(
    projector: Projector, interests: Sequence[Interest], discount: np.ndarray, threads: int
) -> CoverValues:
    """Value every cover of a view in these ways. `discount` is E[D] on the book's grid."""
    technical_rate = projector.covers.contracts.technical_rate[projector.covers.contract]
    values = np.empty((len(interests), len(technical_rate), len(projector.legs)))

    def value(piece: tuple[int, np.ndarray]) -> None:
        per_year, covers = piece
        market = discount_by_date(projector.portfolio, discount, per_year)
        by_date, rows = _discounts(interests, market, technical_rate[covers], per_year)
        for batch, inputs in projector.batches(covers, per_year):
            its_values = np.zeros((len(interests), len(inputs.covers), len(projector.legs)))
            add_leg_values(
                inputs, Discounts(by_date, rows[batch]), Workspace.of(inputs), its_values
            )
            values[:, covers[batch]] = its_values

    every_cover = np.arange(len(technical_rate))
    work = [
        (per_year, covers[piece])
        for per_year, covers in projector.by_grid(every_cover)
        for piece in pieces(len(covers), _COVERS_AT_ONCE)
    ]
    list(in_threads(value, work, threads))
    return CoverValues(projector, dict(zip(interests, values, strict=True)))


def discount_by_date(portfolio: Portfolio, discount: np.ndarray, per_year: int) -> np.ndarray:
    """Return E[D] on a grid no finer than the book's, as long as the portfolio's tables.

    It is 0 where the rates stop sooner. They run longer if they are for a larger book.
    """
    padded = np.zeros(portfolio.table_years * per_year)
    known = discount[:: portfolio.book.steps_per_year // per_year][: len(padded)]
    padded[: len(known)] = known
    return padded


def discount_by_step(pricing: Pricing) -> np.ndarray:
    """Return what 1 that arises is worth today, by [row of the timetable, step of the book's]."""
    portfolio = pricing.portfolio
    per_year = portfolio.book.steps_per_year
    steps = per_year * portfolio.horizons.years_with_flows.max()
    dates = portfolio.timetable(per_year).when["date"][:, :steps]
    return discount_by_date(portfolio, pricing.discount, per_year).take(dates)


def _discounts(
    interests: Sequence[Interest], market: np.ndarray, technical_rate: np.ndarray, per_year: int
) -> Discounts:
    rows = np.zeros((len(technical_rate), len(interests)), int)
    if Interest.AS_SOLD not in interests:
        return Discounts(market[None], rows)
    has_rate = ~np.isnan(technical_rate)
    rates, place = np.unique(technical_rate[has_rate], return_inverse=True)
    rows[has_rate, interests.index(Interest.AS_SOLD)] = 1 + place
    at_rates = (1 + rates[:, None]) ** (-np.arange(market.size) / per_year)
    return Discounts(np.vstack([market, at_rates]), rows)
