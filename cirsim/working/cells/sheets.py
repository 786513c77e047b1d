"""The two kinds of sheet: a `Grid` of columns, and a `Form` of named cells.

Neither has addresses until it is written. So a column can be added when it is first needed, and
still stand with its own group.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from cirsim.working.cells.formula import Formula, Term, as_formula

TIME = "Time"  # the first group of every grid, which stays in view
HEADER_ROWS = 5  # of a grid: its title, a line about it, and its columns' groups, titles, symbols


class Look(Enum):
    """How a number is shown."""

    MONEY = auto()
    FACTOR = auto()  # a chance, a discount factor, or the value of premiums of 1
    PERCENT = auto()
    TIME = auto()  # in years or months, with any fraction


class Role(Enum):
    """Where a cell's number comes from."""

    FORMULA = auto()
    INPUT = auto()  # formulas use it, so it can be changed
    ENGINE = auto()  # cirsim's own figure, which is there only to be compared


class Cell(Formula, ABC):
    """In a formula, it stands as its address. `content` is its own formula, if it has one."""

    __slots__ = ("content", "role")

    def __init__(self, term: Term, role: Role) -> None:
        self.role = role
        is_blank = not isinstance(term, Formula) and math.isnan(term)
        self.content = as_formula(term) if role is Role.FORMULA and not is_blank else None
        super().__init__(term if self.content is None else self.content.value, (self,))

    @abstractmethod
    def address(self, from_sheet: str) -> str:
        """Return how a formula on that sheet writes it."""


class _GridCell(Cell):
    __slots__ = ("_column", "_row")

    def __init__(self, column: "Column", row: int, term: Term, role: Role) -> None:
        super().__init__(term, role)
        self._column, self._row = column, row

    def address(self, from_sheet: str) -> str:
        return self._column.grid.prefix(from_sheet) + self._column.address_of(self._row)


class _Range(NamedTuple):
    column: "Column"
    rows: range

    def address(self, from_sheet: str) -> str:
        first, last = (self.column.address_of(row) for row in (self.rows[0], self.rows[-1]))
        return f"{self.column.grid.prefix(from_sheet)}{first}:{last}"


class Heading(NamedTuple):
    group: str
    title: str
    symbol: str = ""  # or how it is worked out, in a few signs
    look: Look = Look.FACTOR


class Column:
    """Its cells are read and set by row, from 0. One that was never set is empty."""

    def __init__(self, grid: "Grid", heading: Heading) -> None:
        self.grid, self.heading = grid, heading
        self.cells: dict[int, Cell] = {}
        self.values = np.full(grid.size, math.nan)

    def __getitem__(self, row: int) -> Cell:
        if row in self.cells:
            return self.cells[row]
        if not 0 <= row < self.grid.size:
            raise IndexError(f"{self.grid.name} has no row {row}.")
        return _GridCell(self, row, math.nan, Role.INPUT)

    def __setitem__(self, row: int, term: Term) -> None:
        self.put(row, term, Role.FORMULA)

    def put(self, row: int, term: Term, role: Role) -> None:
        cell = _GridCell(self, row, term, role)
        if not cell.is_empty:
            self.values[row], self.cells[row] = cell.value, cell

    @property
    def last_filled_row(self) -> int:
        return max(self.cells, default=0)

    def after(self, row: int) -> Cell:
        """Return the cell of the next row. The last row has no next, and gives its own."""
        return self[min(row + 1, self.grid.size - 1)]

    def over(self, rows: range) -> Formula:
        """Return the range of these rows, of which there must be one at least."""
        return Formula(self.values[rows.start : rows.stop], (_Range(self, rows),))

    def address_of(self, row: int) -> str:
        return f"{self._letter}{HEADER_ROWS + row + 1}"

    @cached_property
    def _letter(self) -> str:
        return str(xl_col_to_name(self.grid.places[self]))


class Grid:
    """A sheet with a row for each step or year, and a column for each thing that is worked out."""

    def __init__(self, name: str, about: str, size: int, groups: Sequence[str] = ()) -> None:
        """`groups` gives the order of its first groups of columns. Others follow as they come."""
        self.name, self.about, self.size = name, about, size
        self.rows = range(size)
        self.notes: list[str] = []
        self._by_group: dict[str, list[Column]] = {group: [] for group in groups}

    def note(self, text: str) -> None:
        """Put a note under the table, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)

    def make_room(self, *groups: str) -> None:
        """Put these groups next, before any that are yet to come."""
        for group in groups:
            self._by_group.setdefault(group, [])

    def add(self, heading: Heading, terms: Iterable[Term] = ()) -> Column:
        """Add a column with these formulas, from its first row on."""
        column = Column(self, heading)
        self._by_group.setdefault(heading.group, []).append(column)
        for row, term in enumerate(terms):
            column[row] = term
        return column

    def add_numbers(self, heading: Heading, numbers: Iterable[Any], role: Role) -> Column:
        """Add a column that holds no formulas."""
        column = self.add(heading)
        for row, number in enumerate(numbers):
            column.put(row, float(number), role)
        return column

    def add_count(self, heading: Heading, first: float, step: int) -> Column:
        """Add a column that counts up from a number."""
        column = self.add(heading, [first])
        for row in self.rows[1:]:
            column[row] = column[row - 1] + step
        return column

    @property
    def groups(self) -> dict[str, list[Column]]:
        """Its columns by group, from left to right."""
        return {group: columns for group, columns in self._by_group.items() if columns}

    @property
    def has_figures(self) -> bool:
        """Whether it has any columns but those that say when each row is."""
        return any(group != TIME for group in self.groups)

    @cached_property
    def places(self) -> dict[Column, int]:
        """Each column's place from the left. None may be added once this has been asked for."""
        columns = (column for columns in self._by_group.values() for column in columns)
        return {column: place for place, column in enumerate(columns)}

    def prefix(self, from_sheet: str) -> str:
        """Return what a formula on that sheet writes before one of this sheet's addresses."""
        if from_sheet == self.name:
            return ""
        return f"{self.name}!" if self.name.isalpha() else f"'{self.name}'!"


class Allowed(NamedTuple):
    """What may be typed into an input."""

    least: float
    most: float = 1e300
    is_whole: bool = False


class NamedCell(Cell):
    """A cell of a form. One whose name is empty is only to be read, and no formula may use it."""

    __slots__ = ("allowed", "label", "look", "name", "note")

    def __init__(self, name: str, label: str, term: Term, look: Look, note: str, role: Role):
        super().__init__(term, role)
        self.name, self.label, self.look, self.note = name, label, look, note
        self.allowed: Allowed | None = None

    def address(self, from_sheet: str) -> str:
        assert self.name, f"{self.label} has no name."
        return self.name


class Remark(NamedTuple):
    """A line of words on a form."""

    label: str
    text: str
    is_a_sheet: bool = False  # its label is the name of one, and links to it


class Form:
    """A sheet that is read from the top down. Each figure has a label, a name and a note."""

    def __init__(self, name: str, about: str, sections: Sequence[str] = ()) -> None:
        """`sections` gives the order of its first sections. Others follow as they come."""
        self.name, self.about = name, about
        self.cells: dict[str, NamedCell] = {}
        self._by_section: dict[str, list[NamedCell | Remark]] = {title: [] for title in sections}

    def add(
        self,
        section: str,
        name: str,
        label: str,
        term: Term,
        look: Look,
        note: str = "",
        role: Role = Role.FORMULA,
    ) -> NamedCell:
        assert name not in self.cells, f"Two cells are named {name}."
        cell = NamedCell(name, label, term, look, note, role)
        if name:
            self.cells[name] = cell
        self._by_section.setdefault(section, []).append(cell)
        return cell

    def say(self, section: str, remark: Remark, first: bool = False) -> None:
        lines = self._by_section.setdefault(section, [])
        lines.insert(0 if first else len(lines), remark)

    @property
    def sections(self) -> dict[str, list[NamedCell | Remark]]:
        return {title: lines for title, lines in self._by_section.items() if lines}


Sheet = Grid | Form
