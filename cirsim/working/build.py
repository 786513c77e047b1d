"""From a request to its sheets, in the order in which an actuary would work them out."""

from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import GROSS, TECHNICAL
from cirsim.cashflows.projector import Portfolio, View
from cirsim.errors import InputError
from cirsim.valuation.methods import needs_whole_life
from cirsim.valuation.prices import PolicyFacts
from cirsim.working import prose
from cirsim.working.benefits import benefits_sheet
from cirsim.working.cells.sheets import Cell, Form, Grid, Sheet
from cirsim.working.inputs import Inputs
from cirsim.working.interest import Interest, Listed, OneRate, as_inputs, todays_prices
from cirsim.working.premiums.methods import add_eligibility, charges_of
from cirsim.working.premiums.pricing import Block, IssueValues, Pricing
from cirsim.working.projection.cover import THE_POLICY, ViewedCover
from cirsim.working.projection.dues import Amounts
from cirsim.working.projection.flows import Projection
from cirsim.working.projection.technical_reserve import technical_reserve_of
from cirsim.working.request import Request
from cirsim.working.reserves.fackler import Fackler
from cirsim.working.reserves.sheet import Multiple, Recipe, Reserves
from cirsim.working.reserves.years import statuses_in_force

_NEW_JERSEY = "new_jersey"  # whose α and β are given whatever the methods, as a run gives them
_FIXED = "fixed_"  # before the names of fixed premiums that are on no technical basis


class _Basis(NamedTuple):
    """The mortality and the interest that premiums are worked out on."""

    portfolio: Portfolio
    interest: Interest
    in_words: str
    label: str = ""  # after the names of its sheets


class Papers:
    """A policy's working papers. The constructor works out all but the checks and the summary."""

    def __init__(self, request: Request) -> None:
        self.request, self._portfolio = request, request.job.portfolio
        self._methods = self._portfolio.assumptions.methods
        self._today = ViewedCover(self._portfolio, View.TODAY)
        self._refuse_if_ended()
        self.inputs = Inputs(self._portfolio, prose.inputs_form(), self._years_needed)
        self.premiums = Form("Premiums", prose.ABOUT_PREMIUMS)
        self._technical = technical_reserve_of(self._portfolio, self.inputs, self.premiums)
        self._others: list[Grid] = []  # the sheets that only some policies need

        self._own = self._own_basis()
        self.flows = Projection(
            "Cash flows",
            prose.ABOUT_CASH_FLOWS,
            self._amounts(self._today),
            self._own.interest,
            lives_apart=prose.ABOUT_LIVES,
        )
        self._charges = cache(partial(charges_of, inputs=self.inputs))
        self.held = self._price()
        self._require_premiums()
        self.reserves = Reserves(self.flows, self.held.net_premium, prose.reserves_are(request))
        self.recipes = {method: self._recipe(method) for method in self._methods}
        for method, recipe in self.recipes.items():
            self.reserves.add_method(method, recipe)
        fackler = Fackler(self.reserves)
        self.fackler_differences = [fackler.add(*pair) for pair in self.recipes.items()]
        cover = self._today if self._today.is_paid_up else self.held.values.flows.cover
        self._benefits = benefits_sheet(self._amounts(cover), self._premium_charged(self.held))

    @property
    def size(self) -> float:
        """The sum assured, or else the annuity."""
        return float(self._portfolio.book.money.size[0])

    @property
    def sheets(self) -> list[Sheet]:
        """Those that every policy has, and then those that they draw on."""
        main: list[Sheet] = [self.inputs.form, self.flows.survival.grid, self.flows.grid]
        main += [self.premiums, self.reserves.grid, self._benefits]
        others = [self.inputs.tables, self.inputs.schedules, *self._others]
        others += [*self.reserves.values.sheets, self._technical.grid]
        return main + [grid for grid in others if len(grid.groups) > 1]

    def _refuse_if_ended(self) -> None:
        book, cover = self._portfolio.book, self._today
        if self._portfolio.horizons.is_over[0]:
            cause = "it is past its end"
        elif not any(cover.living.states()[0].is_in(one) for one, _ in statuses_in_force(cover)):
            cause = "deaths have ended it"
        else:
            return
        raise InputError(f"Policy '{book.ids[0]}' is worth 0, and has no working: {cause}.")

    @cached_property
    def _shows_eligibility(self) -> bool:
        """Whether New Jersey is asked for, and the rates last long enough for whole life cover."""
        book, prices = self._portfolio.book, self.request.discounts.prices
        steps_needed = self._portfolio.horizons.whole_life_years[0] * book.steps_per_year
        is_wanted = _NEW_JERSEY in self._methods and book.money.sum_assured[0] > 0
        return bool(is_wanted and steps_needed < prices.size)

    @cached_property
    def _years_needed(self) -> int:
        as_whole_life = self._shows_eligibility or needs_whole_life(self._methods)
        portfolios = (self._portfolio, self._portfolio.as_priced)
        return max(portfolio.horizons.most_years(as_whole_life) for portfolio in portfolios)

    def _amounts(self, cover: ViewedCover) -> Amounts:
        return Amounts(cover, self.inputs, self._technical.excess)

    def _own_basis(self) -> _Basis:
        """Return the basis of the reserves: the run's mortality, and today's prices or a path."""
        request = self.request
        if request.discounts.path is None:
            return self._on_todays_prices()
        name, about = "Path", prose.about_path(request)
        factors, per_year = self._as_needed(request.discounts.path)
        path = as_inputs(name, about, "From each time to today", factors, per_year)
        self._others.append(path.factors.grid)
        return _Basis(self._portfolio, path, f"on path {request.path}")

    def _on_todays_prices(self) -> _Basis:
        prices, per_year = self._as_needed(self.request.discounts.prices)
        interest = todays_prices(self.inputs, self.request.job.rates, prices, per_year)
        if isinstance(interest, Listed):
            self._others.append(interest.factors.grid)
        return _Basis(self._portfolio, interest, "at today's rates")

    def _as_needed(self, discounts: np.ndarray) -> tuple[np.ndarray, int]:
        per_year = self._portfolio.book.steps_per_year
        return discounts[: self._years_needed * per_year + 1], per_year

    def _projector(self, basis: _Basis) -> Callable[[View], Projection]:
        """Return a function that gives a view's cash flows on a basis, each on its own sheet."""

        @cache
        def project(view: View) -> Projection:
            if view is View.AT_ISSUE and basis is self._own and self._today.is_as_at_issue:
                return self.flows
            name, about = prose.sheet_of(view, basis.label, basis.in_words)
            amounts = self._amounts(ViewedCover(basis.portfolio, view))
            flows = Projection(name, about, amounts, basis.interest)
            self._others.append(flows.grid)
            return flows

        return project

    def _price(self) -> Pricing:
        """Work out the premiums that a run reports, and return those that the reserves use."""
        request, inputs = self.request, self.inputs
        has_premium = not np.isnan(self._portfolio.book.money.premium[0])
        is_fixed_otherwise = has_premium or inputs.has_technical_rate or request.path is not None
        uses_its_own = request.basis == "pathwise" or not is_fixed_otherwise
        block = Block(self.premiums, "" if uses_its_own else self._own.in_words)
        own = Pricing(block, IssueValues(block, self._projector(self._own)))
        self._charges(_NEW_JERSEY, own)
        if self._shows_eligibility:
            add_eligibility(own, self._premium_charged(own), inputs)
        if uses_its_own:
            return own
        fixed = self._fixed_pricing(own)
        self.premiums.about += prose.two_blocks(own.block.basis, fixed.block.basis)
        return fixed

    def _fixed_pricing(self, own: Pricing) -> Pricing:
        facts = PolicyFacts.with_contractual_premiums(self._portfolio, THE_POLICY)
        given_net, given_gross = (
            None if premium is None or np.isnan(premium[0]) else self.inputs.premium
            for premium in (facts.net_premium, facts.gross_premium)
        )
        if self.inputs.has_technical_rate:
            rate = OneRate(self.inputs.technical_rate)
            basis = _Basis(self._portfolio.as_priced, rate, "on the technical basis", "technical")
            block = Block(self.premiums, basis.in_words, TECHNICAL)
        elif self.request.path is not None:
            basis = self._on_todays_prices()._replace(label="fixed")
            block = Block(self.premiums, "as fixed today", _FIXED)
        else:
            block = Block(self.premiums, "with the contract's premium", _FIXED)
            return Pricing(block, own.values, given_net, given_gross)
        return Pricing(block, IssueValues(block, self._projector(basis)), given_net, given_gross)

    def _premium_charged(self, pricing: Pricing) -> Cell:
        has_premium = not np.isnan(self._portfolio.book.money.premium[0])
        return self.inputs.premium if has_premium else pricing.gross_premium

    def _require_premiums(self) -> None:
        for kind, premium in {
            "net": self.held.net_premium,
            "gross": self.held.gross_premium,
        }.items():
            if premium.is_empty:
                raise InputError(
                    f"Policy '{self._portfolio.book.ids[0]}' has no {kind} premium, so it has no "
                    "working: refunds, commission and collection would take all of any premium. "
                    "Lower them, or give its contractual premium."
                )

    def _recipe(self, method: str) -> Recipe:
        flows, held = self.flows, self.held
        if method == GROSS:
            outgo = flows.gross_outgo
            multiples = [
                Multiple(held.gross_premium, "G", flows.gross_shares, 1),
                Multiple(held.gross_premium, "G", flows.gross_premiums, -1),
            ]
        else:
            outgo = flows.benefits
            multiples = [Multiple(held.net_premium, "P", flows.refunds, 1)]
            multiples += [
                Multiple(charge.premium, charge.symbol, flows.premiums_of(charge.years), -1)
                for charge in self._charges(method, held)
            ]
        return Recipe(outgo, [one for one in multiples if one.portion.lines])
