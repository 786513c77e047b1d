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
from cirsim.policies.covers import NO_LIFE
from cirsim.policies.dates import Calendar, issue_age
from cirsim.policies.headers import AGE_KEYS

_SEXES = (MALE, FEMALE, EITHER_SEX)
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

    def years_left(self, rows: np.ndarray) -> np.ndarray:
        """Return the years from issue until each row has nobody left, and 0 for NO_LIFE."""
        return np.where(rows == NO_LIFE, 0, self.lifetimes.years.astype(np.int16)[rows])

    def is_constant_force(self, rows: np.ndarray) -> np.ndarray:
        """Return whether each row's table has a constant force within each year of age."""
        chosen = np.array([table.fractional_ages == "constant_force" for table in self.tables])
        return chosen[self.table_places(rows)]

    def table_places(self, rows: np.ndarray) -> np.ndarray:
        """Return the place of each row's table among `tables`."""
        return rows // _ROWS_PER_TABLE

    def from_birth(self, rows: np.ndarray) -> np.ndarray:
        """Return each row's chance of reaching its age at issue; NaN if its table starts later."""
        newborn = self.lifetimes.q[::_AGES]  # a row for each table and sex
        reached = np.ones((len(newborn), _AGES))
        reached[:, 1:] = np.cumprod(1 - newborn[:, : _AGES - 1], axis=1)
        starts_at_birth = self.lifetimes.years[::_AGES, None] > 0
        return np.where(starts_at_birth, reached, np.nan).ravel()[rows]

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
    """Return the tables, and by [life, policy] the row of each life and whether it is alive."""
    numbers = [
        i
        for i in range(1, limits.LIVES + 1)
        if any(f"{name}{i}" in columns for name in ("sex", *AGE_KEYS))
    ]
    tables, places = _tables(columns, numbers, mortality, folder)
    lifetimes = _lifetimes(tuple((tuple(t.by_sex.items()), t.multiplier) for t in tables))
    life_tables = LifeTables(lifetimes, tables, priced_q=lifetimes.q)
    written = [choice_key(cell) for i in numbers for cell in columns.distinct(f"sex{i}")[1]]
    sexes = {word: _SEXES.index(sex) for word, sex in sex_words(written).items()}
    if "p" in written and not {"l", "w"} & set(written):
        columns.table.warn("P is taken as perempuan (female). If it is pria, write male.")

    rows = np.empty((len(numbers), columns.size), np.int32)
    alive = np.empty((len(numbers), columns.size), bool)
    for life, (i, table) in enumerate(zip(numbers, places, strict=True)):
        age = issue_age(columns, i, calendar, months)
        sex = columns.choices(f"sex{i}", sexes, (MALE, FEMALE))
        lives_on = columns.choices(f"alive{i}", _ALIVE, ("true", "false")) != 0
        columns.refuse((age == BLANK) & columns.is_filled(f"sex{i}"), f"age{i}", "is missing")
        row = _checked_rows(columns, i, life_tables, table, sex, age)
        rows[life] = np.where(age == BLANK, NO_LIFE, row)
        alive[life] = (lives_on | (months < 0)) & (age != BLANK)
    is_blank = rows == NO_LIFE
    if np.any(is_blank[:-1] & ~is_blank[1:]):  # close up blank lives
        order = np.argsort(is_blank, axis=0, kind="stable")
        rows = np.take_along_axis(rows, order, axis=0)
        alive = np.take_along_axis(alive, order, axis=0)
    columns.refuse(rows[0] == NO_LIFE, "age1" if "age1" in columns else "birth_date1", "is missing")
    return life_tables, rows, alive


def _checked_rows(
    columns: PolicyColumns,
    i: int,
    life_tables: LifeTables,
    table: np.ndarray,
    sex: np.ndarray,
    age: np.ndarray,
) -> np.ndarray:
    """Return life i's row for each policy, and refuse a sex or an age that its table lacks."""
    years = life_tables.lifetimes.years
    block = table * len(_SEXES) + np.where(sex < 0, _SEXES.index(EITHER_SEX), sex)
    row = block * _AGES + np.maximum(age, 0)
    usable = (age >= 0) & (sex >= BLANK)
    for place in np.flatnonzero(np.bincount(block[usable])).tolist():
        name = life_tables.table_of(place * _AGES).name
        in_block = usable & (block == place)
        known_ages = np.flatnonzero(years.reshape(-1, _AGES)[place])
        if not known_ages.size:
            is_missing = in_block & (sex == BLANK)
            columns.refuse(is_missing, f"sex{i}", f"is missing, and {name} goes by sex")
            columns.refuse(in_block, f"sex{i}", f"has no rates in {name}")
            continue
        is_outside = in_block & (years[row] == 0)
        span = f"{name}, whose ages at issue run from {known_ages[0]} to {known_ages[-1]}"
        if f"age{i}" in columns:
            columns.refuse(is_outside, f"age{i}", f"is not in {span}")
        else:
            columns.refuse(is_outside, f"birth_date{i}", f"gives an age not in {span}")
    return row


@functools.lru_cache(maxsize=4)
def _lifetimes(tables: tuple[tuple[tuple[tuple[str, Rates], ...], float], ...]) -> Lifetimes:
    """Return the rows of all the tables, from each one's rates by sex and its multiplier."""
    blocks = [
        MortalityTable("", dict(by_sex), multiplier).lifetimes(sex) or _NO_RATES
        for by_sex, multiplier in tables
        for sex in _SEXES
    ]
    return Lifetimes(
        q=np.concatenate([block.q for block in blocks]),
        years=np.concatenate([block.years for block in blocks]),
        forced=np.concatenate([block.forced for block in blocks]),
    )


def _tables(
    columns: PolicyColumns, numbers: list[int], default: MortalityTable, folder: Path
) -> tuple[list[MortalityTable], list[np.ndarray]]:
    """Return the tables in use, and for each life column the place of every row's table."""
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
        by_cell = np.array([list(tables).index(cell) for cell in cells], np.int32)
        places.append(by_cell[codes] if len(cells) > 1 else by_cell)
    return list(tables.values()), places
