"""Each method's reserve in each state, with the engine's own figure beside today's."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cirsim.report.wording import METHOD_NAMES
from cirsim.working.cells.formula import Formula, weighted_total
from cirsim.working.cells.sheets import Cell, Column, Heading, Look, Role
from cirsim.working.projection.flows import Portion, Projection
from cirsim.working.projection.statuses import State
from cirsim.working.reserves.couples import OfACouple, has_a_dependent_couple
from cirsim.working.reserves.values import TO_COME, ByJoints, InOneState, Values
from cirsim.working.reserves.years import Years

_RESERVES = "Reserves"
_ENGINE, _DIFFERENCE = "cirsim's own figures", "The working less cirsim"
_CONDITIONAL = "cirsim's conditional mean: see the note"

_ABOUT = (
    "The reserve just before each year's premium, {}. It is what the benefits to come are worth, "
    "less the premiums to come."
)
_IN_ONE_STATE = " Each of those is the sum of its present values from year t on, divided by E(t)."
_IN_SEVERAL = (
    " It depends on who is alive at t. The first columns are given that the lives are as they are "
    "today, and the other states follow. Their values come from the sheet States."
)


class Multiple(NamedTuple):
    """A portion that is for a premium of 1, with that premium. Income has the sign −1."""

    premium: Cell
    symbol: str  # of the premium
    portion: Portion
    sign: int


class Recipe(NamedTuple):
    """What one method's reserve is made of."""

    outgo: Portion
    multiples: list[Multiple]

    @property
    def in_symbols(self) -> str:
        terms = [
            f"{'+' if one.sign > 0 else '−'} {one.symbol}·{one.portion.symbol}"
            for one in self.multiples
        ]
        return " ".join([self.outgo.symbol, *terms])


class Reserves:
    def __init__(self, flows: Projection, net_premium: Cell, how: str) -> None:
        """Any refunds count in A(t) at this `net_premium`. `how` names the discounting."""
        groups = [TO_COME, _RESERVES, _ENGINE, _DIFFERENCE, _CONDITIONAL]
        self.years = years = Years(flows, _ABOUT.format(how), groups)
        years.grid.about += _IN_ONE_STATE if years.has_one_state else _IN_SEVERAL
        self.grid, self.values = years.grid, _values_for(years)
        self.survival, self.discount = years.survival, years.discount
        self.benefits = self.values.of(years.today, flows.benefits)
        if flows.refunds.lines:
            in_money, refunds = self.benefits, self.values.of(years.today, flows.refunds)
            heading = Heading(TO_COME, "Benefits with the refunds", "A(t) + P·R(t)", Look.MONEY)
            self.benefits = years.add(heading, lambda t: in_money[t] + net_premium * refunds[t])
        self.annuity = self.values.of(years.today, flows.premiums)
        self.by_method: dict[str, dict[State, Column]] = {}
        self.differences: dict[str, Column] = {}
        self.conditional_means: dict[str, Column] = {}

    def add_method(self, method: str, recipe: Recipe) -> None:
        self.by_method[method] = {
            state: self._add_reserve(method, recipe, state) for state in self.years.years_of
        }

    def _add_reserve(self, method: str, recipe: Recipe, state: State) -> Column:
        outgo = self.values.of(state, recipe.outgo)
        multiples = [(one, self.values.of(state, one.portion)) for one in recipe.multiples]

        def in_year(year: int) -> Formula:
            terms = ((one.premium * values[year], one.sign) for one, values in multiples)
            return weighted_total([(outgo[year], 1), *terms])

        group, title = _RESERVES, METHOD_NAMES[method]
        if state != self.years.today:
            group = f"Reserves if {state.status.words}"
        elif not self.years.has_one_state:
            title += f", if {state.status.words}"
        return self.years.add(Heading(group, title, recipe.in_symbols, Look.MONEY), in_year)

    def today(self, method: str) -> Column:
        """Return a method's reserve, given that the lives are as they are today."""
        return self.by_method[method][self.years.today]

    def set_beside(self, engines: Mapping[str, np.ndarray]) -> None:
        """Add the engine's reserves by method, and how far the working is from them."""
        for method, figures in engines.items():
            own, worked = self._add_figures(_ENGINE, method, figures), self.today(method)
            heading = Heading(_DIFFERENCE, METHOD_NAMES[method], "0, as written", Look.MONEY)
            self.differences[method] = self.grid.add(
                heading, (worked[year] - own[year] for year in self.grid.rows)
            )

    def add_conditional_means(self, means: Mapping[str, np.ndarray]) -> None:
        for method, figures in means.items():
            self.conditional_means[method] = self._add_figures(_CONDITIONAL, method, figures)

    def _add_figures(self, group: str, method: str, figures: np.ndarray) -> Column:
        heading = Heading(group, METHOD_NAMES[method], "Not a formula", Look.MONEY)
        return self.grid.add_numbers(heading, figures[: self.grid.size], Role.ENGINE)


def _values_for(years: Years) -> Values:
    if years.has_one_state:
        return InOneState(years)
    return OfACouple(years) if has_a_dependent_couple(years.flows.cover) else ByJoints(years)
