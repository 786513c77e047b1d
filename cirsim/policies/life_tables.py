"""The death probabilities of a book's lives, in a row for each kind of life that it has."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from cirsim.files.sexes import FEMALE, MALE
from cirsim.machine.threads import pieces
from cirsim.mortality.table import EITHER_SEX, YEARS, Lifetimes, MortalityTable
from cirsim.policies.covers import NO_LIFE

SEXES = (MALE, FEMALE, EITHER_SEX)
_ROWS_AT_ONCE = 2**11  # each takes about 10 kB to work out


class Lives(NamedTuple):
    """What decides a life's death probabilities. Each field has a value for each life."""

    table: np.ndarray  # among a list of them
    sex: np.ndarray  # among SEXES
    age: np.ndarray  # at issue
    rating: np.ndarray  # its extra mortality
    first_year: np.ndarray  # the calendar year that its first policy year counts as

    def take(self, which: np.ndarray) -> "Lives":
        return Lives(*(field[which] for field in self))


def by_table_and_sex(
    tables: list[MortalityTable], table_of: np.ndarray, sex_of: np.ndarray, among: ArrayLike = True
) -> Iterator[tuple[MortalityTable, str, np.ndarray]]:
    """Yield each table and sex that some lives have, and mark those lives.

    `table_of` and `sex_of` are places in `tables` and SEXES. Only the lives marked `among` count.
    """
    pair = table_of * len(SEXES) + sex_of
    among = np.broadcast_to(among, pair.shape)
    for number in np.flatnonzero(np.bincount(pair[among])).tolist():
        table, sex = divmod(number, len(SEXES))
        yield tables[table], SEXES[sex], among & (pair == number)


@dataclass(frozen=True, eq=False)
class LifeTables:
    tables: list[MortalityTable] = field(compare=False)  # what is used of them is in the rest
    rows: Lives
    lifetimes: Lifetimes  # by row
    is_constant_force: np.ndarray  # by row: within each year of age
    times: float = field(default=1, compare=False)  # what a shock has multiplied its tables' q by

    @classmethod
    def of(cls, tables: list[MortalityTable], rows: Lives) -> Self:
        count = len(rows.age)
        whole = Lifetimes(np.ones((count, YEARS)), np.zeros(count, int), np.zeros(count, bool))
        for table, sex, has_them in by_table_and_sex(tables, rows.table, rows.sex):
            places = np.flatnonzero(has_them)
            for piece in pieces(len(places), _ROWS_AT_ONCE):
                its_rows = places[piece]
                lives = rows.take(its_rows)
                if part := table.lifetimes_of(sex, lives.age, lives.rating, lives.first_year):
                    whole.q[its_rows] = part.q
                    whole.years[its_rows] = part.years
                    whole.forced[its_rows] = part.forced
        is_constant = np.array([table.fractional_ages == "constant_force" for table in tables])
        return cls(tables, rows, whole, is_constant[rows.table])

    def years_left(self, rows: np.ndarray) -> np.ndarray:
        """Return the years from issue until each row has nobody left, and 0 for NO_LIFE."""
        return np.where(rows == NO_LIFE, 0, self.lifetimes.years.astype(np.int16)[rows])

    def reaching_issue_from(self, age: int) -> np.ndarray:
        """Return each row's chance of living from a younger age to its age at issue.

        It is NaN if its table lacks that age.
        """
        years = self.rows.age - age
        younger = self.rows._replace(
            age=np.broadcast_to(age, years.shape), first_year=self.rows.first_year - years
        )
        lifetimes = self.of(self.tables, younger).lifetimes
        survives = np.where(np.arange(YEARS) < years[:, None], 1 - lifetimes.q, 1)
        return np.where(lifetimes.years > 0, survives.cumprod(axis=1)[:, -1], np.nan)

    @cached_property
    def from_birth(self) -> np.ndarray:
        return self.reaching_issue_from(0)

    def table_of(self, row: int) -> MortalityTable:
        return self.tables[self.rows.table[row]]

    def sex_of(self, row: int) -> str:
        return SEXES[self.rows.sex[row]]

    def age_of(self, row: int) -> int:
        return int(self.rows.age[row])

    def with_mortality_times(self, factor: float) -> Self:
        q = self.lifetimes.q
        shocked = np.where(q < 1, np.minimum(q * factor, 1), 1)
        return replace(
            self, lifetimes=replace(self.lifetimes, q=shocked), times=self.times * factor
        )

    def with_improvement_times(self, factor: float) -> Self:
        tables = [
            replace(table, improvement=table.improvement and table.improvement.times(factor))
            for table in self.tables
        ]
        return self.of(tables, self.rows).with_mortality_times(self.times)


class PricedLives(NamedTuple):
    """The mortality that contracts were priced on, where that is not the mortality expected."""

    lives: LifeTables  # whose tables are the expected ones, unimproved, and then the technical ones
    row_of: np.ndarray  # by row of the expected mortality: the same life's row here

    def rows(self, life_rows: np.ndarray) -> np.ndarray:
        return np.where(life_rows == NO_LIFE, NO_LIFE, self.row_of[life_rows]).astype(np.int32)
