"""The lives of a policy table, each tied to its row of death probabilities."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cirsim.common import limits
from cirsim.errors import InputError
from cirsim.files.sexes import FEMALE, MALE, sex_words
from cirsim.mortality.load import is_name, load_mortality
from cirsim.mortality.table import EITHER_SEX, YEARS, Lifetimes, MortalityTable, Rates
from cirsim.policies.columns import BLANK, PolicyColumns, choice_key
from cirsim.policies.dates import Calendar, issue_age
from cirsim.policies.headers import AGE_KEYS

_SEXES = (MALE, FEMALE, EITHER_SEX)  # BLANK picks the last
_AGES = limits.AGE + 1
_ROWS_PER_TABLE = len(_SEXES) * _AGES
_ALIVE = dict.fromkeys([1, "true", "t", "yes", "y", "ya", "alive", "hidup", "benar"], 1)
_ALIVE |= dict.fromkeys([0, "false", "f", "no", "n", "tidak", "dead", "meninggal", "salah"], 0)
_NO_RATES = Lifetimes(np.ones((_AGES, YEARS)), np.zeros(_AGES, int), np.zeros(_AGES, bool))


@dataclass(frozen=True)
class LifeTables:
    """Every table in use, as rows of `lifetimes`: by table, then sex, then age at issue."""

    lifetimes: Lifetimes
    tables: list[MortalityTable]
    priced_q: np.ndarray  # what contracts were priced on, which a sensitivity leaves alone

    def is_constant_force(self, rows: np.ndarray) -> np.ndarray:
        chosen = np.array([table.fractional_ages == "constant_force" for table in self.tables])
        return chosen[self.table_places(rows)]

    def table_places(self, rows: np.ndarray) -> np.ndarray:
        """The place of each row's table among `tables`."""
        return rows // _ROWS_PER_TABLE

    def from_birth(self, rows: np.ndarray) -> np.ndarray:
        """The chance of reaching the age at issue; NaN if the table does not start at birth."""
        newborn = self.lifetimes.q[::_AGES]
        reached = np.cumprod(np.c_[np.ones(len(newborn)), 1 - newborn[:, : _AGES - 1]], axis=1)
        return np.where(self.lifetimes.years[::_AGES, None] > 0, reached, np.nan).ravel()[rows]

    def table_of(self, row: int) -> MortalityTable:
        return self.tables[row // _ROWS_PER_TABLE]

    def sex_of(self, row: int) -> str:
        return _SEXES[row // _AGES % len(_SEXES)]

    def age_of(self, row: int) -> int:
        return row % _AGES


def read_lives(
    columns: PolicyColumns,
    mortality: MortalityTable,
    folder: Path,
    calendar: Calendar,
    months: np.ndarray,
) -> tuple[LifeTables, np.ndarray, np.ndarray]:
    """The tables, and by [life, policy] the row of each life and whether it is alive."""
    numbers = [
        i
        for i in range(1, limits.LIVES + 1)
        if any(f"{name}{i}" in columns for name in ("sex", *AGE_KEYS))
    ]
    tables, places = _tables(columns, numbers, mortality, folder)
    lifetimes = _lifetimes(tuple((tuple(t.by_sex.items()), t.multiplier) for t in tables))
    written = [choice_key(cell) for i in numbers for cell in columns.distinct(f"sex{i}")[1]]
    sexes = {word: _SEXES.index(sex) for word, sex in sex_words(written).items()}
    if "p" in written and not {"l", "w"} & set(written):
        columns.table.warn("P is taken as perempuan (female). If it is pria, write male.")

    rows, alive = [], []
    for i, table in zip(numbers, places, strict=True):
        age = issue_age(columns, i, calendar, months)
        sex = columns.choices(f"sex{i}", sexes, (MALE, FEMALE))
        lives_on = columns.choices(f"alive{i}", _ALIVE, ("true", "false")) != 0
        columns.refuse((age == BLANK) & columns.is_filled(f"sex{i}"), f"age{i}", "is missing")
        block = table * len(_SEXES) + np.where(sex < 0, len(_SEXES) - 1, sex)
        row, usable = block * _AGES + np.maximum(age, 0), (age >= 0) & (sex >= BLANK)
        for place in np.flatnonzero(np.bincount(block[usable])):
            name = tables[place // len(_SEXES)].name
            years = lifetimes.years[place * _AGES :][:_AGES]
            own, known = usable & (block == place), np.flatnonzero(years)
            if not known.size:
                columns.refuse(
                    own & (sex == BLANK), f"sex{i}", f"is missing, and {name} goes by sex"
                )
                columns.refuse(own, f"sex{i}", f"has no rates in {name}")
                continue
            left = lifetimes.years[row]
            span = f"{name}, whose ages at issue run from {known[0]} to {known[-1]}"
            if f"age{i}" in columns:
                columns.refuse(own & (left == 0), f"age{i}", f"is not in {span}")
            else:
                columns.refuse(own & (left == 0), f"birth_date{i}", f"gives an age not in {span}")
        rows.append(np.where(age == BLANK, -1, row).astype(np.int32))
        alive.append((lives_on | (months < 0)) & (age != BLANK))
    packed = [np.array(rows), np.array(alive)]
    if np.any((packed[0][:-1] < 0) & (packed[0][1:] >= 0)):  # close up blank lives
        order = np.argsort(packed[0] < 0, axis=0, kind="stable")
        packed = [np.take_along_axis(each, order, axis=0) for each in packed]
    columns.refuse(packed[0][0] < 0, "age1" if "age1" in columns else "birth_date1", "is missing")
    return LifeTables(lifetimes, tables, lifetimes.q), packed[0], packed[1]


@functools.lru_cache(maxsize=4)
def _lifetimes(tables: tuple[tuple[tuple[tuple[str, Rates], ...], float], ...]) -> Lifetimes:
    """From each table's rates by sex, and its multiplier."""
    blocks = [
        MortalityTable("", dict(by_sex), multiplier).lifetimes(sex) or _NO_RATES
        for by_sex, multiplier in tables
        for sex in _SEXES
    ]
    return Lifetimes(
        *(
            np.concatenate([getattr(own, name) for own in blocks])
            for name in ("q", "years", "forced")
        )
    )


def _tables(
    columns: PolicyColumns, numbers: list[int], default: MortalityTable, folder: Path
) -> tuple[list[MortalityTable], list[np.ndarray]]:
    """The tables in use, and for each life column the place of every row's table."""
    tables: dict[Any, MortalityTable] = {None: default}
    places = []
    for i in numbers:
        codes, cells = columns.distinct(f"table{i}")
        for place, cell in enumerate(cells):
            if isinstance(cell, MortalityTable):
                tables[cell] = cell
            elif cell not in tables:
                source = str(cell) if is_name(str(cell)) else folder / str(cell)
                try:
                    tables[cell] = load_mortality(
                        source,
                        multiplier=default.multiplier,
                        fractional_ages=default.fractional_ages,
                    )
                except InputError as error:
                    columns.refuse(codes == place, f"table{i}", f"cannot be used: {error}")
                    cells[place] = None
        own = np.array([list(tables).index(cell) for cell in cells], np.int32)
        places.append(own[codes] if len(cells) > 1 else own)
    return list(tables.values()), places
