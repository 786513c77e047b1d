"""The rows of the sheet Reserves, and the states that the policy can be in at each."""

import functools
import operator
from collections.abc import Callable
from functools import cached_property

from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.kernels.status import Joint
from cirsim.working.cells.formula import Term, total
from cirsim.working.cells.sheets import TIME, Column, Grid, Heading, Look
from cirsim.working.once import once
from cirsim.working.projection.cover import ViewedCover
from cirsim.working.projection.flows import Projection
from cirsim.working.projection.statuses import State, Status

_CHANCES, _OF_STATES = "From today to year t", "The chance of each state at year t"


def statuses_in_force(cover: ViewedCover) -> list[tuple[Status, int]]:
    """Return each status that keeps a policy on the books, with the last month in which it does."""
    return [
        (cover.living.status(int(payment.status)), int(payment.stop))
        for payment in cover.payments[CashFlow.IN_FORCE]
        if not payment.is_in_part_month and payment.stop >= cover.steps.today
    ]


class Years:
    """Each year's row of the cash flows, and the columns that every reserve needs."""

    def __init__(self, flows: Projection, about: str) -> None:
        self.flows = flows
        self._in_force = statuses_in_force(flows.cover)
        of_items = [item.status for items in flows.items.values() for item in items]
        statuses = [*(status for status, _ in self._in_force), *of_items]
        self.joints = list(dict.fromkeys(joint for one in statuses for joint, _ in one.joints))

        vesting_matters = functools.reduce(operator.or_, (joint.vested for joint in self.joints))
        states = flows.cover.living.states(vesting_matters)
        self.today = states[0]
        if self.has_one_state:  # even if a guarantee pays in others, as it then pays the same
            states = [self.today]
        every_year = range(len(flows.steps.year_rows))
        years_of = {
            state: [year for year in every_year if self._can_be_in(state, year)] for state in states
        }
        self.possible_years = {state: years for state, years in years_of.items() if years}
        size = 1 + max(years[-1] for years in self.possible_years.values())
        self.step_rows = flows.steps.year_rows[:size]
        self.grid = self.new_sheet("Reserves", about, [_CHANCES])
        self.survival = self._add_survival()  # the chance of being in force, before any lapses
        heading = Heading(_CHANCES, "Discount factor", "D(t)")
        self.discount = self._from_steps(heading, flows.dues.discount)

    def _can_be_in(self, state: State, year: int) -> bool:
        cover, row = self.flows.cover, self.flows.steps.year_rows[year]
        month = cover.steps.today + 12 * year
        if state.died_since_vesting and month <= cover.vesting_month:
            return False
        if not any(state.is_in(status) and month <= last for status, last in self._in_force):
            return False
        needed = self.joints[0] if self.has_one_state else state.fullest_joint
        return bool(self.joint_survival(needed).values[row] > 0)

    @property
    def has_one_state(self) -> bool:
        """Whether every payment waits for the same lives, so that it has one value in force."""
        return len(self.joints) == 1

    def new_sheet(self, name: str, about: str, groups: list[str]) -> Grid:
        """Return a sheet with a row for each year."""
        grid = Grid(name, about, len(self.step_rows), [TIME, *groups])
        grid.add_count(Heading(TIME, "Years from today", "t", Look.TIME), 0, step=1)
        if today := self.flows.steps.today:
            grid.add_count(Heading(TIME, "Months since issue", look=Look.TIME), today, step=12)
        return grid

    def add(self, heading: Heading, in_year: Callable[[int], Term]) -> Column:
        return self.grid.add(heading, map(in_year, self.grid.rows))

    def _from_steps(self, heading: Heading, by_step: Column) -> Column:
        """Add a column that repeats one by step."""
        return self.grid.add(heading, (by_step[row] for row in self.step_rows))

    def rows_in(self, year: int) -> tuple[int, int]:
        """Return the first row of a year's steps, and one after its last."""
        return self.step_rows[year], self.step_rows[year + 1]

    @cached_property
    def chances(self) -> dict[State, Column]:
        """The chance of being in force in each state, before any lapses."""
        columns = {}
        for state, years in self.possible_years.items():
            by_step = self.flows.survival.of_status(state.status)
            columns[state] = self.grid.add(Heading(_OF_STATES, state.status.words.capitalize()))
            for year in years:
                columns[state][year] = by_step[self.step_rows[year]]
        return columns

    def _add_survival(self) -> Column:
        heading = Heading(_CHANCES, "Chance of being in force", "tp")
        if self.has_one_state:
            return self._from_steps(heading, self.joint_survival(*self.joints))
        heading = heading._replace(title="Chance of being in force, in any state")

        def in_any_state(year: int) -> Term:
            chances = (column[year] for column in self.chances.values())
            return total(chance for chance in chances if not chance.is_empty)

        return self.add(heading, in_any_state)

    def joint_survival(self, joint: Joint) -> Column:
        return self.flows.survival.of_joint(joint)

    @cached_property
    def not_lapsed(self) -> Column:
        heading = Heading(_CHANCES, "Chance of not having lapsed", "w(t)")
        return self._from_steps(heading, self.flows.staying)

    def staying(self, year: int, with_lapses: bool) -> Term:
        return self.not_lapsed[year] if with_lapses else 1

    @once
    def factor(self, with_lapses: bool) -> Column:
        """Return tE. A value today, over it, is one at t for a policy that is then in force."""
        survival, discount = self.survival, self.discount
        heading = Heading(_CHANCES, "Value today of 1 at t, if in force", "tE = tp·D(t)")
        if with_lapses:
            heading = Heading(_CHANCES, "The same, with lapses", "tEw = tE·w(t)")
        return self.add(heading, lambda t: survival[t] * discount[t] * self.staying(t, with_lapses))
