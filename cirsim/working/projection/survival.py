"""The chances that lives, joints and statuses survive, by step.

For independent lives they are formulas of each life's q. For dependent lives, each joint's chance
of getting through a step is the engine's, and is marked as an input.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from cirsim.cashflows.kernels.one_joint import fill_one_joint
from cirsim.cashflows.kernels.status import COUPLE, JOINTS, Joint
from cirsim.working.cells.formula import (
    Formula,
    if_else,
    product,
    remainder,
    weighted_total,
    whole_part,
)
from cirsim.working.cells.sheets import Column, Heading, Look, Role
from cirsim.working.inputs import Inputs
from cirsim.working.once import once
from cirsim.working.projection.clock import Clock
from cirsim.working.projection.cover import ViewedCover
from cirsim.working.projection.sources import Sources
from cirsim.working.projection.statuses import (
    LETTERS,
    Status,
    describe_joint,
    in_symbols,
    letters_of,
    members,
)

_WITHIN_A_YEAR, _TOGETHER, _STATUSES = "Part of the policy year past", "Lives together", "Statuses"


def survival_groups(inputs: Inputs) -> list[str]:
    """Return the groups of columns that survival may add to a sheet, in their order."""
    return [_WITHIN_A_YEAR, *inputs.life_titles, _TOGETHER, _STATUSES]


class Survival(ABC):
    """Each of its columns is added to the sheet when it is first asked for."""

    def __init__(self, clock: Clock, cover: ViewedCover, sources: Sources) -> None:
        self.grid, self._clock, self._cover, self._sources = clock.grid, clock, cover, sources
        self._steps = clock.grid.rows[:-1]  # as the last row is no step

    @once
    def through_a_step(self, joint: Joint) -> Column:
        """Return the chance that a joint survives each step, given that it holds at its start."""
        title = "Survives this step" if _is_one_life(joint) else "All survive this step"
        title += ", or the annuity has started" if joint.vested else ""
        heading = Heading(self._group_of(joint), title, f"p({letters_of(joint)})")
        return self._add_through_a_step(joint, heading)

    @once
    def of_joint(self, joint: Joint) -> Column:
        """Return the chance that a joint holds at each step's start."""
        title = describe_joint(joint).capitalize()
        heading = Heading(self._group_of(joint), title, _symbol_of(joint))
        return self._add_chances(joint, heading)

    @once
    def of_status(self, status: Status) -> Column:
        """Return the chance that a status holds at each step's start."""
        if status.only_joint:
            return self.of_joint(status.only_joint)
        signed = [(self.of_joint(joint), sign) for joint, sign in status.joints]
        heading = Heading(
            _STATUSES, status.words.capitalize(), in_symbols(status.joints, _symbol_of)
        )
        return self.grid.add(
            heading,
            (
                weighted_total((column[row], sign) for column, sign in signed)
                for row in self.grid.rows
            ),
        )

    def _group_of(self, joint: Joint) -> str:
        if not _is_one_life(joint):
            return _TOGETHER
        (life,) = members(joint.alive | joint.vested)
        return self._sources.inputs.life_titles[life]

    @abstractmethod
    def _add_through_a_step(self, joint: Joint, heading: Heading) -> Column: ...

    def _add_chances(self, joint: Joint, heading: Heading) -> Column:
        """Add a column in which each chance is the one above, times that of surviving its step."""
        survives = self.through_a_step(joint)
        chances = self.grid.add(heading, [1])
        for row in self._steps:
            chances[row + 1] = chances[row] * survives[row]
        return chances


class _Independent(Survival):
    def _add_through_a_step(self, joint: Joint, heading: Heading) -> Column:
        if not _is_one_life(joint):
            columns = [self.through_a_step(life) for life in _single_lives(joint)]
            return self.grid.add(heading, _products(columns, self._steps))
        if joint.vested:
            survives, month = self.through_a_step(Joint(joint.vested)), self._clock.month
            vesting = self._cover.vesting_month
            terms = [if_else(month[row] < vesting, survives[row], 1) for row in self._steps]
            return self.grid.add(heading, terms)
        (life,) = members(joint.alive)
        return self._add_life(life, heading)

    def _add_chances(self, joint: Joint, heading: Heading) -> Column:
        if _is_one_life(joint):
            return super()._add_chances(joint, heading)
        columns = [self.of_joint(life) for life in _single_lives(joint)]
        return self.grid.add(heading, _products(columns, self.grid.rows))

    def _add_life(self, life: int, heading: Heading) -> Column:
        """Add a life's age and q, and return its chance of surviving each step."""
        cover, steps, grid = self._cover, self._cover.steps, self.grid
        lives, its_row = cover.portfolio.book.lives, cover.record.life_rows[life]
        ages, yearly_q = self._sources.mortality.of(lives, life, its_row)
        age = grid.add(Heading(heading.group, "Age", LETTERS[life], Look.TIME))
        q = grid.add(
            Heading(heading.group, "Dies within a year, at that age", f"q({LETTERS[life]})")
        )

        is_constant_force = lives.is_constant_force[its_row]
        is_yearly, in_symbols = steps.length == 12 and not steps.part_month, "1 − q"
        if not is_yearly:
            in_symbols = "(1 − q)^(u − s)" if is_constant_force else "(1 − u·q)/(1 − s·q)"
        survives = grid.add(heading._replace(symbol=f"{heading.symbol} = {in_symbols}"))
        for row in self._steps:
            if steps.months[row] < 0:  # a policy that is not yet issued is sure to be
                survives[row] = 1
                continue
            age[row], q[row] = ages[steps.policy_years[row]], yearly_q[steps.policy_years[row]]
            if is_yearly:
                survives[row] = 1 - q[row]
                continue
            start, end = (column[row] for column in self._parts_of_year)
            if is_constant_force:
                survives[row] = (1 - q[row]) ** (end - start)
            else:
                survives[row] = (1 - end * q[row]) / (1 - start * q[row])
        return survives

    @cached_property
    def _parts_of_year(self) -> tuple[Column, Column]:
        """How much of its policy year is past as each step starts, and as it ends."""
        month = self._clock.month
        at_start = (remainder(month[row], 12) / 12 for row in self._steps)
        at_end = (month[row + 1] / 12 - whole_part(month[row] / 12) for row in self._steps)
        return (
            self.grid.add(Heading(_WITHIN_A_YEAR, "At time t", "s", Look.TIME), at_start),
            self.grid.add(Heading(_WITHIN_A_YEAR, "At the step's end", "u", Look.TIME), at_end),
        )


class _Dependent(Survival):
    def _add_through_a_step(self, joint: Joint, heading: Heading) -> Column:
        survives = survival_by_step(self._cover, joint, from_row=0)
        return self.grid.add_numbers(heading, survives, Role.INPUT)


def survival_on(clock: Clock, cover: ViewedCover, sources: Sources) -> Survival:
    if not cover.are_lives_dependent:
        return _Independent(clock, cover, sources)
    clock.grid.note(
        "The lives are dependent. So each step's chances of survival are inputs on this sheet, "
        "which cirsim worked out from the mortality table and the dependence."
    )
    return _Dependent(clock, cover, sources)


def survival_by_step(cover: ViewedCover, joint: Joint, from_row: int) -> np.ndarray:
    """Return the engine's chance that a joint survives each row's step.

    It is given that all the living reach the row `from_row`, so it is 1 before that.
    """
    first_step = cover.record.stop - cover.steps.size  # from issue, so below 0 if that is to come
    since = max(first_step + from_row, 0)
    of_couple = Joint(joint.alive & COUPLE, joint.vested & COUPLE)
    others = _single_lives(Joint(joint.alive & ~COUPLE, joint.vested & ~COUPLE))
    by_step = np.ones((1 + len(others), cover.record.stop + 1))
    for part, of_part in zip([of_couple, *others], by_step, strict=True):
        fill_one_joint(cover.mortality, cover.records, since, JOINTS.index(part), of_part)
    certain = np.ones(since - first_step)
    return np.append(certain, by_step.prod(axis=0)[since : cover.record.stop - 1])


def _single_lives(joint: Joint) -> list[Joint]:
    alive = [Joint(1 << life) for life in members(joint.alive)]
    return alive + [Joint(0, vested=1 << life) for life in members(joint.vested)]


def _products(columns: list[Column], rows: range) -> list[Formula]:
    return [product(column[row] for column in columns) for row in rows]


def _is_one_life(joint: Joint) -> bool:
    return (joint.alive | joint.vested).bit_count() == 1


def _symbol_of(joint: Joint) -> str:
    return f"tp({letters_of(joint)})" if any(joint) else "1"
