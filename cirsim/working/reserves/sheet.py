"""Each method's reserve in each state, with the engine's own figure beside today's."""

from collections.abc import Mapping

import numpy as np

from cirsim.report.wording import METHOD_NAMES
from cirsim.working.cells.formula import Formula, weighted_total
from cirsim.working.cells.sheets import Cell, Column, Heading, Look, Role
from cirsim.working.engine import EngineFigures
from cirsim.working.projection.flows import Projection
from cirsim.working.projection.statuses import State
from cirsim.working.reserves.couples import OfACouple, has_a_dependent_couple
from cirsim.working.reserves.recipes import Recipe
from cirsim.working.reserves.values import ByJoints, InOneState, Values
from cirsim.working.reserves.years import Years

WHY_CONDITIONAL_DIFFERS = (
    "The conditional mean is what will have to be held at year t, on average over the paths that "
    "rates may take until then. It differs because it gives each path the same weight, where "
    "today's prices give more to the paths with low rates. So it can be a little below 0 where the "
    "working has exactly 0."
)
_ABOUT = (
    "The reserve at each year from today, {}. It is what the benefits to come are worth, less the "
    "premiums to come, with any that is due that day."
)
_IN_ONE_STATE = " Each of those is the sum of its present values from year t on, divided by tE."
_IN_SEVERAL = (
    " It depends on who is alive at t, so each state has its columns. Their values come from the "
    "sheet States. A cell is empty once the policy can no longer be in that state."
)
_ZERO_AT_YEAR_1 = {"new_jersey", "fpt"}
_YEAR_1 = (
    "New Jersey and full preliminary term make the reserve 0 a year after issue. Here that holds "
    "for the average over the states. A survivor's reserve is then above 0, so that of a policy "
    "with every life alive is below 0."
)
_ENGINE, _GAP = "cirsim's own figures", "Check: this working minus cirsim's own"
_CONDITIONAL = "cirsim's conditional mean: see the note"


class Reserves:
    def __init__(
        self, flows: Projection, recipes: Mapping[str, Recipe], net_premium: Cell, how: str
    ) -> None:
        """Any refunds count in A(t) at this `net_premium`. `how` names the discounting."""
        self.years = years = Years(flows, _ABOUT.format(how))
        self.grid, self.values = years.grid, _values_for(years)
        self.grid.about += _IN_ONE_STATE if years.has_one_state else _IN_SEVERAL
        self.todays_years = self.values.years_with_values(years.today)

        self.benefits = self.values.of(years.today, flows.benefits)
        if flows.refunds.lines:
            in_money, refunds = self.benefits, self.values.of(years.today, flows.refunds)
            group, title = in_money.heading.group, "Benefits with the refunds"
            heading = Heading(group, title, "A(t) + P·R(t)", Look.MONEY)
            self.benefits = years.add(heading, lambda t: in_money[t] + net_premium * refunds[t])
        self.annuity = self.values.of(years.today, flows.premiums)

        self.grid.make_room(self._group_of(years.today), _ENGINE, _CONDITIONAL)
        self.by_method = {
            method: {
                state: self._add(method, recipe.in_state(state), state)
                for state in years.possible_years
            }
            for method, recipe in recipes.items()
        }
        if not years.has_one_state and recipes.keys() & _ZERO_AT_YEAR_1:
            self.grid.note(_YEAR_1)
        self.engine_reserves: dict[str, Column] = {}
        self.gaps_from_engine: dict[str, Column] = {}
        self.conditional_means: dict[str, Column] = {}

    def _group_of(self, state: State) -> str:
        return "Reserves" if self.years.has_one_state else f"Reserves if {state.status.words}"

    def _add(self, method: str, recipe: Recipe, state: State) -> Column:
        outgo = self.values.of(state, recipe.outgo)
        multiples = [(one, self.values.of(state, one.portion)) for one in recipe.multiples]

        def in_year(year: int) -> Formula:
            terms = ((one.premium * values[year], one.sign) for one, values in multiples)
            return weighted_total([(outgo[year], 1), *terms])

        heading = Heading(self._group_of(state), _title(method), recipe.in_symbols, Look.MONEY)
        return self.years.add(heading, in_year)

    def today(self, method: str) -> Column:
        """Return a method's reserve, given that the lives are as they are today."""
        return self.by_method[method][self.years.today]

    def set_beside(self, engine: EngineFigures) -> None:
        """Add the engine's figures, and how far the working is from its reserves."""
        for method, figures in engine.reserves.items():
            from_engine = self._add_figures(_ENGINE, method, figures)
            self.engine_reserves[method] = from_engine
            worked = self.today(method)
            heading = Heading(_GAP, _title(method), "0, until an input is changed", Look.MONEY)
            gaps = (worked[year] - from_engine[year] for year in self.grid.rows)
            self.gaps_from_engine[method] = self.grid.add(heading, gaps)
        for method, figures in engine.conditional_means.items():
            self.conditional_means[method] = self._add_figures(_CONDITIONAL, method, figures)
        if engine.conditional_means:
            self.grid.note(WHY_CONDITIONAL_DIFFERS)

    def _add_figures(self, group: str, method: str, figures: np.ndarray) -> Column:
        heading = Heading(group, _title(method), "Not a formula", Look.MONEY)
        return self.grid.add_numbers(heading, figures[: self.grid.size], Role.ENGINE)


def _title(method: str) -> str:
    return f"{METHOD_NAMES[method]} reserve"


def _values_for(years: Years) -> Values:
    if years.has_one_state:
        return InOneState(years)
    return OfACouple(years) if has_a_dependent_couple(years.flows.cover) else ByJoints(years)
