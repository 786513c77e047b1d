"""Which mortality table each life is valued on, and which its contract was priced on."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cirsim.errors import InputError
from cirsim.mortality.readers.groups import ADJUSTMENTS
from cirsim.mortality.readers.load import load_mortality
from cirsim.mortality.readers.names import is_name
from cirsim.mortality.table import MortalityTable
from cirsim.policies.extract.columns import PolicyColumns

NO_TABLE = -1


class TableChoice:
    """A life takes its own table, or else its group's, or else the run's.

    `expected` and `technical` list the tables in use. `of_life` and `of_pricing` add to them.
    """

    def __init__(
        self,
        columns: PolicyColumns,
        of_run: MortalityTable,
        of_groups: Mapping[str, MortalityTable],
        folder: Path,
    ) -> None:
        """A table's file is looked for in `folder`."""
        self._columns, self._folder = columns, folder
        self._read: dict[str, MortalityTable] = {}
        self.expected = [of_run]
        self.technical: list[MortalityTable] = []
        self.groups: dict[int, str] = {}  # the labels of those among `expected` that are a group's
        self._of_policy = np.zeros(1, np.int32)  # among `expected`; one value may stand for all
        if of_groups:
            group, labels = columns.labels("group")
            place = {
                label: self._add_for_group(label, of_groups[label])
                for label in labels
                if label in of_groups
            }
            self._of_policy = np.array([place.get(label, 0) for label in labels], np.int32)[group]
        self._shared = list(self.expected)
        self._adjusted: dict[tuple[Any, int | None], int] = {}

    def _add_for_group(self, label: str, table: MortalityTable) -> int:
        self.groups[len(self.expected)] = label
        self.expected.append(table)
        return len(self.expected) - 1

    def of_life(self, name: str) -> np.ndarray:
        """Return each policy's place among `expected`, for the life whose `table` has this key."""
        places, cells = self._loaded(name)
        if not any(cells):
            return self._of_policy
        pair = places % len(cells) * np.int64(len(self._shared)) + self._of_policy
        in_use = np.flatnonzero(np.bincount(pair))
        place_of_pair = np.zeros(len(cells) * len(self._shared), np.int32)
        for number in in_use.tolist():
            cell, shared = divmod(number, len(self._shared))
            place_of_pair[number] = self._place_of(cells[cell], shared)
        return place_of_pair[pair]

    def _place_of(self, named: str | MortalityTable | None, shared: int) -> int:
        """Return the place of the table that a life names, in place of its group's or the run's.

        A table by name takes the adjustments of the one that it replaces. A loaded one does not.
        """
        if named is None:
            return shared
        is_loaded = isinstance(named, MortalityTable)
        choice = (named, None if is_loaded else shared)
        if choice not in self._adjusted:
            self._adjusted[choice] = len(self.expected)
            self.expected.append(self._adjusted_like(named, self._shared[shared]))
        return self._adjusted[choice]

    def _adjusted_like(
        self, named: str | MortalityTable, replaced: MortalityTable
    ) -> MortalityTable:
        if isinstance(named, MortalityTable):
            return named
        return replace(self._read[named], **{name: getattr(replaced, name) for name in ADJUSTMENTS})

    def of_pricing(self) -> np.ndarray:
        """Return each policy's place among `technical`, or NO_TABLE."""
        places, cells = self._loaded("technical_table")
        named = list(dict.fromkeys(filter(None, cells)))
        for cell in named:
            if isinstance(cell, str):
                cell = replace(self._read[cell], fractional_ages=self.expected[0].fractional_ages)
            self.technical.append(cell)
        by_cell = [NO_TABLE if cell is None else named.index(cell) for cell in cells]
        return np.array(by_cell, np.int32)[places]

    def _loaded(self, name: str) -> tuple[np.ndarray, list[Any]]:
        """Read the tables that a column names, and return its rows' places and its cells.

        Each cell is now a key of `_read`, a loaded table, or None.
        """
        places, cells = self._columns.distinct(name)
        for place, cell in enumerate(cells):
            if cell is None or isinstance(cell, MortalityTable):
                continue
            cells[place] = source = _plain_name(str(cell))
            try:
                if source not in self._read:
                    self._read[source] = load_mortality(
                        source if is_name(source) else self._folder / source
                    )
            except InputError as error:
                self._columns.refuse(places % len(cells) == place, name, f"cannot be used: {error}")
                cells[place] = None
        return places, cells


def _plain_name(source: str) -> str:
    """Return a table's name as cirsim has it, for TMI 2019 and the like; or else a file's."""
    name = source.replace(" ", "").lower()
    return name if is_name(name) else source
