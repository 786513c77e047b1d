"""The parts of a policy's cash flows that premiums and reserves are stated in, such as A and ä."""

from dataclasses import dataclass, field
from typing import NamedTuple

from cirsim.products.plans import FOR_LIFE
from cirsim.working.cells.sheets import Column, Look
from cirsim.working.projection.items import Item
from cirsim.working.projection.statuses import State

WITH_LAPSES = ", with lapses"  # after a title


class Line(NamedTuple):
    """An item, as one kind of reserve counts it."""

    item: Item
    with_lapses: bool

    @property
    def title(self) -> str:
        return self.item.name + (WITH_LAPSES if self.with_lapses else "")


@dataclass(frozen=True)
class Portion:
    """Some lines, in the steps from the policy month `start` to just before `stop`."""

    title: str = field(compare=False)
    lines: frozenset[Line]
    in_order: tuple[Line, ...] = field(compare=False)
    start: int = 0
    stop: int = FOR_LIFE
    symbol: str = field(default="", compare=False)  # of its value at year t

    @property
    def with_lapses(self) -> bool:
        return any(line.with_lapses for line in self.lines)

    def can_arise_in(self, state: State) -> bool:
        joints = (joint for line in self.lines for joint, _ in line.item.status.joints)
        return any(map(state.has, joints))

    def of_line(self, line: Line) -> "Portion":
        """Return the part of it that is one of its lines."""
        has_every_year = (self.start, self.stop) == (0, FOR_LIFE)
        title = line.title if has_every_year else self.title
        return Portion(title, frozenset([line]), (line,), self.start, self.stop)

    @property
    def look(self) -> Look:
        return self.in_order[0].item.look if self.lines else Look.MONEY


class JointPart(NamedTuple):
    """A joint's A or ä, and its sign in a state's."""

    values: Column
    sign: int
