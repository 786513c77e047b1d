"""Fackler's recursion, which builds each reserve from the year before's, as a check.

    V(t + 1) = (V(t) + the year's premiums − the year's benefits)·(1 + i)/p

It looks back, where the reserve itself looks forward. With several states, V is the average reserve
of the policies in force, and p the chance of staying in force in any of them.
"""

from functools import cached_property

from cirsim.report.wording import METHOD_NAMES
from cirsim.working.cells.formula import Formula, Term, total, weighted_total
from cirsim.working.cells.sheets import Column, Heading, Look
from cirsim.working.once import once
from cirsim.working.projection.portions import WITH_LAPSES, Portion
from cirsim.working.reserves.recipes import OUTGO, Recipe
from cirsim.working.reserves.sheet import Reserves

_YEAR = "For Fackler's recursion: the year from t to t + 1"
_AT_ITS_START = "valued at t, per policy in force"
_LEAST_FACTOR = 1e-5  # the recursion multiplies any rounding by 1/tE
_RULE = (
    "Fackler's recursion builds each reserve from the year before's, as a check: V(t + 1) = "
    "(V(t) + the year's premiums − the year's benefits)·(1 + i)/p."
)
_STOPS = (
    "Fackler's recursion stops once tE is under 0.00001. Each year it divides by the chance of "
    "survival, so from then on it would only enlarge the computer's rounding."
)
_OVER_STATES = (
    "The policy has several states, so Fackler's recursion is of their average reserve: each "
    "state's reserve times its chance, over the chance of being in force."
)


class Fackler:
    def __init__(self, reserves: Reserves) -> None:
        self._reserves, self._years, self._grid = reserves, reserves.years, reserves.grid
        self._whole_years = self._grid.rows[:-1]
        self._grid.note(_RULE)
        if not self._years.has_one_state:
            self._grid.note(_OVER_STATES)

    def add(self, method: str, recipe: Recipe) -> Column:
        """Add a method's recursion, and return how far it is from the reserve."""
        with_lapses = recipe.with_lapses
        growth, survives = self._growth, self._survival_of_a_year(with_lapses)
        outgo, factor = self._outgo_of(recipe.outgo, with_lapses), self._years.factor(with_lapses)
        group = f"Fackler's recursion: {METHOD_NAMES[method]}"

        def premiums_in(year: int) -> Formula:
            rows = self._years.rows_in(year)
            income = weighted_total(
                (one.premium * self._years.flows.value(one.portion, *rows), -one.sign)
                for one in recipe.multiples
                if self._years.flows.rows_of(one.portion, *rows)
            )
            return income / factor[year]

        is_net_of_shares = any(one.sign == OUTGO for one in recipe.multiples)
        title = "The year's premiums" + (", less shares of them" if is_net_of_shares else "")
        heading = Heading(group, title, _AT_ITS_START, Look.MONEY)
        premiums = self._grid.add(heading, map(premiums_in, self._whole_years))
        target = self._mean_reserve(method, group)
        in_symbols = "From the row above: see the note"
        built = self._grid.add(
            Heading(group, "Reserve built up", in_symbols, Look.MONEY), [target[0]]
        )
        for year in self._whole_years:
            if factor[year + 1].value < _LEAST_FACTOR:
                self._grid.note(_STOPS)
                break
            fund = built[year] + premiums[year] - outgo[year]
            built[year + 1] = fund * growth[year] / survives[year]
        heading = Heading(group, "Check: that minus the reserve", "Should be 0", Look.MONEY)
        return self._years.add(heading, lambda year: built[year] - target[year])

    def _mean_reserve(self, method: str, group: str) -> Column:
        if self._years.has_one_state:
            return self._reserves.today(method)
        by_state, chances = self._reserves.by_method[method], self._years.chances

        def in_year(year: int) -> Formula:
            terms = (chances[state][year] * by_state[state][year] for state in by_state)
            return total(term for term in terms if not term.is_empty) / self._years.survival[year]

        heading = Heading(
            group, "Reserve averaged over the states", "Σ chance × reserve, over tp", Look.MONEY
        )
        return self._years.add(heading, in_year)

    @cached_property
    def _growth(self) -> Column:
        discount = self._years.discount
        heading = Heading(_YEAR, "What 1 grows to", "1 + i = D(t)/D(t + 1)")
        return self._grid.add(heading, (discount[t] / discount[t + 1] for t in self._whole_years))

    @once
    def _survival_of_a_year(self, with_lapses: bool) -> Column:
        def in_force(year: int) -> Term:
            return self._years.survival[year] * self._years.staying(year, with_lapses)

        title = "Chance of staying in force" + (WITH_LAPSES if with_lapses else "")
        terms = (in_force(year + 1) / in_force(year) for year in self._whole_years)
        return self._grid.add(Heading(_YEAR, title, "pw" if with_lapses else "p"), terms)

    @once
    def _outgo_of(self, outgo: Portion, with_lapses: bool) -> Column:
        years, factor = self._years, self._years.factor(with_lapses)
        terms = (years.flows.value(outgo, *years.rows_in(t)) / factor[t] for t in self._whole_years)
        heading = Heading(_YEAR, outgo.title, _AT_ITS_START, Look.MONEY)
        return self._grid.add(heading, terms)
