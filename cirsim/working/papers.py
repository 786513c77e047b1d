"""From a request to its sheets, in the order in which an actuary would work them out."""

from functools import cached_property

import numpy as np

from cirsim.cashflows.projector import View
from cirsim.errors import InputError
from cirsim.valuation.methods import needs_whole_life
from cirsim.working.benefits import benefits_sheet
from cirsim.working.cells.sheets import Form, Grid, Sheet
from cirsim.working.engine import engine_figures
from cirsim.working.inputs import Inputs
from cirsim.working.interest import Listed, as_inputs, todays_prices
from cirsim.working.mortality import MortalityTables
from cirsim.working.premiums.bases import Basis, Premiums
from cirsim.working.premiums.methods import NEW_JERSEY
from cirsim.working.projection.cover import ViewedCover
from cirsim.working.projection.flows import Projection
from cirsim.working.projection.sources import Sources
from cirsim.working.projection.technical_reserve import TechnicalReserve, technical_reserve_of
from cirsim.working.request import Request
from cirsim.working.reserves.fackler import Fackler
from cirsim.working.reserves.recipes import recipe_of
from cirsim.working.reserves.sheet import Reserves
from cirsim.working.reserves.years import statuses_in_force
from cirsim.working.schedules import Schedules

_ABOUT_CASH_FLOWS = (
    "Each payment, times its chance, times its discount factor. A row is the step from its own "
    "time to the next row's. Premiums are for 1 a year, and the sheet Premiums finds their size. "
    "Where a formula compares the months since issue with a number, that is when a payment starts "
    "or stops under the contract: 240 is 20 years."
)
_ABOUT_PREMIUMS = (
    "What the benefits and the premiums are worth at issue, and the premiums that follow. "
    "ä(a, b) is the value of premiums of 1 a year, from a years after issue until b."
)


class Papers:
    """A policy's working papers. The constructor fills them all, but for `summary.py`'s part."""

    def __init__(self, request: Request) -> None:
        self.request, self._portfolio = request, request.one_policy.portfolio
        self._methods = self._portfolio.assumptions.methods
        today = ViewedCover(self._portfolio, View.TODAY)
        self._refuse_if_ended(today)
        self.inputs = Inputs(self._portfolio, self._years_needed)
        form = Form("Premiums", _ABOUT_PREMIUMS)
        self._sources = sources = Sources(
            self.inputs,
            MortalityTables(self.inputs),
            Schedules(self._portfolio),
            excess=lambda cover, state, month: self._technical.excess(cover, state, month),
        )
        self._technical: TechnicalReserve = technical_reserve_of(self._portfolio, sources, form)
        self._discounts: list[Grid] = []

        basis = self._on_todays_prices() if request.path is None else self._on_the_path()
        self.flows = Projection("Cash flows", _ABOUT_CASH_FLOWS, today, sources, basis.interest)
        is_pathwise = request.basis == "pathwise"
        on_todays_prices = None if request.path is None else self._on_todays_prices
        self.premiums = Premiums(form, self.flows, sources, basis, on_todays_prices, is_pathwise)
        if self._shows_eligibility:
            self.premiums.add_eligibility()

        used = self.premiums.used
        self.recipes = {method: recipe_of(method, self.flows, used) for method in self._methods}
        self.reserves = Reserves(self.flows, self.recipes, used.net_premium, request.in_words)
        self.reserves.set_beside(engine_figures(request.one_policy, request.discounts))
        fackler = Fackler(self.reserves)
        self.gaps_from_fackler = [fackler.add(*pair) for pair in self.recipes.items()]
        self._benefits = benefits_sheet(today, sources, self.premiums.charged)

    @property
    def size(self) -> float:
        """The sum assured, or else the annuity."""
        return float(self._portfolio.book.money.size[0])

    @property
    def sheets(self) -> list[Sheet]:
        """Those that every policy has, and then those of the others that have any columns."""
        main: list[Sheet] = [self.inputs.form, self.flows.survival.grid, self.flows.grid]
        main += [self.premiums.form, self.reserves.grid, self._benefits]
        others = [self.inputs.tables, self._sources.schedules.grid, *self._discounts]
        others += [*self.premiums.sheets, *self.reserves.values.sheets, self._technical.grid]
        return main + [grid for grid in others if grid.has_figures]

    def _refuse_if_ended(self, cover: ViewedCover) -> None:
        state = cover.living.todays_state
        if self._portfolio.horizons.is_over[0]:
            cause = "it is past its end"
        elif not any(state.is_in(status) for status, _ in statuses_in_force(cover)):
            cause = "deaths have ended it"
        else:
            return
        name = self._portfolio.book.ids[0]
        raise InputError(f"Policy '{name}' is worth 0, and has no working: {cause}.")

    @cached_property
    def _shows_eligibility(self) -> bool:
        """Whether New Jersey is asked for, and the rates last long enough for whole life cover."""
        book, prices = self._portfolio.book, self.request.discounts.prices
        steps_needed = self._portfolio.horizons.whole_life_years[0] * book.steps_per_year
        is_wanted = NEW_JERSEY in self._methods and book.money.sum_assured[0] > 0
        return bool(is_wanted and steps_needed < prices.size)

    @cached_property
    def _years_needed(self) -> int:
        as_whole_life = self._shows_eligibility or needs_whole_life(self._methods)
        portfolios = (self._portfolio, self._portfolio.as_priced)
        return max(portfolio.horizons.most_years(as_whole_life) for portfolio in portfolios)

    def _on_todays_prices(self) -> Basis:
        prices, per_year = self._as_needed(self.request.discounts.prices)
        interest = todays_prices(self.inputs, self.request.one_policy.rates, prices, per_year)
        if isinstance(interest, Listed):
            self._discounts.append(interest.factors.grid)
        return Basis(self._portfolio, interest, "at today's rates")

    def _on_the_path(self) -> Basis:
        number = self.request.path
        about = f"The discount factors along path {number} of the run. They are inputs."
        factors, per_year = self._as_needed(self.request.discounts.worked_on)
        interest = as_inputs("Path", about, "From each time to today", factors, per_year)
        self._discounts.append(interest.factors.grid)
        return Basis(self._portfolio, interest, f"on path {number}")

    def _as_needed(self, discounts: np.ndarray) -> tuple[np.ndarray, int]:
        """Return as many of these factors as the sheets need, and how many a year there are."""
        per_year = self._portfolio.book.steps_per_year
        return discounts[: self._years_needed * per_year + 1], per_year
