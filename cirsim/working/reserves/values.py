"""What is still to come at year t, valued then, for a policy that is in a given state.

With one state, that is the sum of the later present values, over tE.

With several, it is a signed sum over joints. For a last survivor it is A(x) + A(y) − A(xy) while
both live, and A(y) for the widow. The sheet States has those parts.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

from cirsim.cashflows.kernels.status import Joint
from cirsim.working.cells.formula import Formula, Term, sum_of_products, weighted_total
from cirsim.working.cells.sheets import Column, Heading
from cirsim.working.once import once
from cirsim.working.projection.items import Event
from cirsim.working.projection.portions import WITH_LAPSES, JointPart, Line, Portion
from cirsim.working.projection.statuses import (
    State,
    describe_joint,
    in_symbols,
    letters_of,
    shared_sign,
)
from cirsim.working.reserves.years import Years

_ABOUT_JOINTS = (
    "The policy can go on after a death, so its value is made of parts that each need certain "
    "lives to be alive. For a last survivor, A = A(x) + A(y) − A(xy). A state's value is the sum "
    "of the parts whose lives are alive in it, with the signs that head its column."
)
_MIXED_SIGNS = (
    "Some payments are made only in one state, and so take some parts with a minus sign: the "
    "chance that only life 1 is alive is tp(x) − tp(xy). A total that is marked 'with signs' has "
    "those signs in it already."
)
_FACTORS = "Value today of 1 at year t, if these lives are alive then"


class Values(ABC):
    """Each of its columns is added when it is first asked for."""

    def __init__(self, years: Years, about_states: str = "") -> None:
        self._years, self._flows = years, years.flows
        self._states = years.new_sheet("States", about_states, [])
        self.sheets = [self._states]  # those that it may add to the workbook

    @once
    def of(self, state: State, portion: Portion) -> Column:
        """Return a portion's value in a state. That of today's state is on the sheet Reserves."""
        in_year = self._in_state(state, portion)
        grid = self._years.grid if state == self._years.today else self._states
        group = "Still to come at year t, valued then"
        if not self._years.has_one_state:
            group += f", if {state.status.words}"
        column = grid.add(Heading(group, portion.title, self._symbol(state, portion), portion.look))
        for year in self.years_with_values(state):
            column[year] = in_year(year)
        return column

    def _symbol(self, state: State, portion: Portion) -> str:
        return portion.symbol

    def years_with_values(self, state: State) -> list[int]:
        """Return the years in which a state has a value."""
        return self._years.possible_years[state]

    @abstractmethod
    def _in_state(self, state: State, portion: Portion) -> Callable[[int], Term]:
        """Return a function that gives a portion's value in a year."""

    def _later(self, part: Portion, chances: Column, year: int) -> Formula | None:
        """Return today's value of one line from a year on, if its status has these chances."""
        (line,) = part.lines
        if not (rows := self._flows.rows_of(part, first=self._years.step_rows[year])):
            return None
        next_rows = range(rows.start + 1, rows.stop + 1)
        if line.item.event is Event.AT_START:
            of_event = chances.over(rows)
        elif line.item.event is Event.DEATH:
            of_event = chances.over(rows) - chances.over(next_rows)
        else:
            of_event = chances.over(next_rows)
        return sum_of_products(self._flows.value_if_sure(line).over(rows), of_event)


class InOneState(Values):
    def _in_state(self, state: State, portion: Portion) -> Callable[[int], Term]:
        factor = self._years.factor(portion.with_lapses)

        def in_year(year: int) -> Term:
            first = self._years.step_rows[year]
            if not self._flows.rows_of(portion, first):
                return 0
            return self._flows.value(portion, first) / factor[year]

        return in_year


class ByJoints(Values):
    def __init__(self, years: Years) -> None:
        super().__init__(years, _ABOUT_JOINTS)
        self._states.make_room(_FACTORS, *map(_group_of, years.joints))

    def _in_state(self, state: State, portion: Portion) -> Callable[[int], Term]:
        parts = self._parts(state, portion).values()
        return lambda year: weighted_total((part.values[year], part.sign) for part in parts)

    def _symbol(self, state: State, portion: Portion) -> str:
        signs = [(joint, part.sign) for joint, part in self._parts(state, portion).items()]
        parts = in_symbols(signs, lambda joint: letters_of(joint) or "certain")
        return f"{portion.symbol}, of the parts {parts}" if signs else "None in this state"

    def _parts(self, state: State, portion: Portion) -> dict[Joint, JointPart]:
        return {
            joint: self._of_portion(joint, portion)
            for joint in self._years.joints
            if state.has(joint) and _signs_in(portion, joint)
        }

    @once
    def _of_portion(self, joint: Joint, portion: Portion) -> JointPart:
        signs = _signs_in(portion, joint)
        columns = {line: self._of_line(joint, portion.of_line(line)) for line in signs}
        first, *others = signs
        if not others:
            return JointPart(columns[first], signs[first])
        shared = shared_sign(signs.values())
        how = "in all"
        if len(set(signs.values())) > 1:
            how = "in all, with signs"
            self._states.note(_MIXED_SIGNS)
        terms = (
            weighted_total((columns[line][year], sign // shared) for line, sign in signs.items())
            for year in self._states.rows
        )
        heading = Heading(_group_of(joint), portion.title, how, portion.look)
        return JointPart(self._states.add(heading, terms), shared)

    @once
    def _of_line(self, joint: Joint, part: Portion) -> Column:
        chances, factor = self._years.joint_survival(joint), self._factor(joint, part.with_lapses)
        column = self._states.add(Heading(_group_of(joint), part.title, look=part.look))
        for year in self._states.rows:
            later = self._later(part, chances, year)
            column[year] = 0 if later is None else later / factor[year]
        return column

    @once
    def _factor(self, joint: Joint, with_lapses: bool) -> Column:
        years, chances = self._years, self._years.joint_survival(joint)
        title = describe_joint(joint).capitalize() + (WITH_LAPSES if with_lapses else "")
        symbol = f"{chances.heading.symbol}·D(t)" + ("·w(t)" if with_lapses else "")
        return self._states.add(
            Heading(_FACTORS, title, symbol),
            (
                chances[row] * years.discount[year] * years.staying(year, with_lapses)
                for year, row in enumerate(years.step_rows)
            ),
        )


def _signs_in(portion: Portion, joint: Joint) -> dict[Line, int]:
    """Return the lines whose status has this joint, each with the joint's sign in it."""
    return {line: sign for line in portion.in_order if (sign := line.item.status.sign_of(joint))}


def _group_of(joint: Joint) -> str:
    if not any(joint):
        return "The part that is paid whoever is alive"
    return f"The part on {letters_of(joint)}, which needs that {describe_joint(joint)}"
