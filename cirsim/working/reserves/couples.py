"""Values by state for a dependent couple, whose cover goes on after a death.

A life's chances then depend on how long the other is known to have lived. So a joint has no one
column of chances that serves every year. Instead, each year t has its own column: the chance that a
status holds later, given the state at t. Those are worked out here from the engine's survival, and
are the inputs of the sheet Dependent lives.
"""

from collections.abc import Callable

import numpy as np

from cirsim.cashflows.kernels.status import COUPLE, Joint, includes
from cirsim.working.cells.formula import Term, total
from cirsim.working.cells.sheets import TIME, Column, Grid, Heading, Look, Role
from cirsim.working.once import once
from cirsim.working.projection.cover import ViewedCover
from cirsim.working.projection.portions import Portion
from cirsim.working.projection.statuses import State, Status, members
from cirsim.working.projection.survival import survival_by_step
from cirsim.working.reserves.values import Values
from cirsim.working.reserves.years import Years

_ABOUT_STATES = (
    "The policy can go on after a death, so each payment has a value in each state. That is from "
    "its later chances, given the state at year t. Those are on the sheet Dependent lives."
)
_ABOUT_CHANCES = (
    "The chance that a status holds at each step, given who is alive at year t. A survivor's is "
    "given that the other died between today and t. These are inputs, which cirsim worked out. "
    "They do not follow a change on the sheet Lives."
)
_LEAST_CHANCE = 1e-8  # of a state, beside the joints that it is a sum of; any less is rounding


def has_a_dependent_couple(cover: ViewedCover) -> bool:
    return cover.are_lives_dependent and cover.living.alive & COUPLE == COUPLE


class OfACouple(Values):
    def __init__(self, years: Years) -> None:
        super().__init__(years, _ABOUT_STATES)
        flows = years.flows
        self._chances = _Chances(flows.cover)
        self._by_step = Grid("Dependent lives", _ABOUT_CHANCES, flows.steps.size)
        time = Heading(TIME, "Years from today", look=Look.TIME)
        self._by_step.add(time, (flows.clock.time[row] for row in self._by_step.rows))
        self.sheets.append(self._by_step)

    def years_with_values(self, state: State) -> list[int]:
        rows = self._years.step_rows
        return [
            year
            for year in super().years_with_values(state)
            if self._chances.can_be(state, rows[year])
        ]

    def _in_state(self, state: State, portion: Portion) -> Callable[[int], Term]:
        columns = [
            self._of_line(state, portion.of_line(line))
            for line in portion.in_order
            if _left_of(line.item.status, state).joints
        ]
        return lambda year: total(column[year] for column in columns)

    @once
    def _of_line(self, state: State, part: Portion) -> Column:
        (line,) = part.lines
        group = f"Each payment, if {state.status.words}"
        column = self._states.add(Heading(group, part.title, look=part.look))
        years, status = self._years, _left_of(line.item.status, state)
        for year in self.years_with_values(state):
            later = self._later(part, self._chances_given(state, status, year), year)
            divisor = years.discount[year] * years.staying(year, line.with_lapses)
            column[year] = 0 if later is None else later / divisor
        return column

    @once
    def _chances_given(self, state: State, status: Status, year: int) -> Column:
        group = f"That {status.words}, given that at year t {state.status.words}"
        column = self._by_step.add(Heading(group, f"t = {year}"))
        first = self._years.step_rows[year]
        for row, chance in enumerate(self._chances.given(status, state, first), start=first):
            column.put(row, float(chance), Role.INPUT)
        return column


def _left_of(status: Status, state: State) -> Status:
    """Return a status without the joints that have failed in a state."""
    return Status.of((term for term in status.joints if state.has(term[0])), status.words)


class _Chances:
    """The chances that each life reaches a row of its own. Any third life is independent."""

    def __init__(self, cover: ViewedCover) -> None:
        self._cover = cover
        self._vesting = cover.steps.row_at(cover.vesting_month)

    def can_be(self, state: State, row: int) -> bool:
        terms = [sign * self._both(Joint(0), known, row)[0] for known, sign in state.status.joints]
        return bool(sum(terms) > _LEAST_CHANCE * np.abs(terms).sum())

    def given(self, status: Status, state: State, row: int) -> np.ndarray:
        """Return a status's chance in each row from this one, given a state in this one."""

        def with_the_state(joint: Joint) -> np.ndarray:
            terms = (sign * self._both(joint, known, row) for known, sign in state.status.joints)
            return np.sum(list(terms), axis=0)

        of_both = np.sum([sign * with_the_state(joint) for joint, sign in status.joints], axis=0)
        return np.asarray(of_both / with_the_state(Joint(0))[0])

    def _both(self, joint: Joint, known: Joint, row: int) -> np.ndarray:
        """Return the chance that `known` holds in a row, and `joint` in each from there on."""
        later = np.arange(row, self._cover.steps.size)
        must_reach = {
            life: np.maximum(self._needs(joint, life, later), self._needs(known, life, row))
            for life in members(self._cover.living.alive)
        }
        chances = self._of_the_couple(must_reach.pop(0), must_reach.pop(1))
        for life, rows in must_reach.items():
            chances = chances * self._survival(Joint(1 << life), 0)[rows]
        return chances

    def _needs(self, joint: Joint, life: int, rows: np.ndarray | int) -> np.ndarray:
        """Return the row that a life must reach, for a joint to hold in each of these rows."""
        if includes(joint.alive, life):
            return np.asarray(rows)
        return np.minimum(rows, self._vesting if includes(joint.vested, life) else 0)

    def _of_the_couple(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Both must reach the earlier of their two rows, and from there one must go on alone."""
        earlier = np.minimum(first, second)
        chances = self._survival(Joint(COUPLE), 0)[earlier]
        for life, its_rows in enumerate((first, second)):
            goes_on = its_rows > earlier
            for row in np.unique(earlier[goes_on]).tolist():
                these = goes_on & (earlier == row)
                chances[these] *= self._survival(Joint(1 << life), row)[its_rows[these]]
        return chances

    @once
    def _survival(self, joint: Joint, row: int) -> np.ndarray:
        """Return a joint's chance in each row, given that all the living reach this one."""
        return np.append(1, np.cumprod(survival_by_step(self._cover, joint, row)))
