"""Each life's q by policy year: the table's own figures, and what adjusts them."""

from typing import NamedTuple

import numpy as np

from cirsim.mortality.table import EITHER_SEX, DeathRates
from cirsim.policies.life_tables import LifeTables
from cirsim.working.cells.formula import Term, if_else, least
from cirsim.working.cells.sheets import Cell, Column, Heading, Look, Role
from cirsim.working.inputs import ASSUMPTIONS, POLICY, Inputs
from cirsim.working.once import once
from cirsim.working.projection.statuses import LETTERS


class YearlyRates(NamedTuple):
    age: Column
    q: Column


class _OnATable(NamedTuple):
    """One of the policy's lives, on one table's rates for its sex."""

    life: int
    age: int  # at issue
    rates: DeathRates
    table: str  # its name, with the sex


class MortalityTables:
    """The mortality columns of the sheet Tables. Two bases that have one table share its column."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._grid = inputs, inputs.tables
        self._multipliers = 0

    def of(self, lives: LifeTables, life: int, row: int) -> YearlyRates:
        """Return the columns of one of the policy's lives, which is that `row` of `lives`."""
        table, sex, age = lives.table_of(row), lives.sex_of(row), lives.age_of(row)
        rates = table.rates(sex)
        assert rates
        name = table.name if sex == EITHER_SEX else f"{table.name}, {sex}"
        ages, q = self._ages(life, age), self._from_the_table(_OnATable(life, age, rates, name))

        factors: list[Cell | Column] = []
        if table.multiplier != 1:
            factors.append(self._multiplier(table.name, table.multiplier))
        if (scale := table.scale(sex)) and table.base_year:
            year = np.arange(self._grid.size)
            left = scale.factors(age + year, lives.rows.first_year[row] + year, table.base_year)
            factors.append(self._improvement(life, table.base_year, tuple(left)))
        rating = float(lives.rows.rating[row])
        if factors or rating:
            q = self._adjusted(q, self._rating(life, rating) if rating else None, tuple(factors))
        return YearlyRates(ages, q)

    @once
    def _ages(self, life: int, at_issue: int) -> Column:
        heading = Heading(self._inputs.life_titles[life], "Age", LETTERS[life], Look.TIME)
        return self._grid.add_count(heading, at_issue, step=1)

    @once
    def _from_the_table(self, whose: _OnATable) -> Column:
        title = f"From the mortality table {whose.table}"
        q = whose.rates.lifetimes.q[whose.age].take(self._grid.rows, mode="clip")
        heading = Heading(self._inputs.life_titles[whose.life], title, "q")
        return self._grid.add_numbers(heading, q, Role.INPUT)

    @once
    def _improvement(self, life: int, base_year: int, left: tuple[float, ...]) -> Column:
        title = f"What improvement since {base_year} leaves of q"
        heading = Heading(self._inputs.life_titles[life], title)
        return self._grid.add_numbers(heading, left, Role.INPUT)

    @once
    def _multiplier(self, table: str, multiplier: float) -> Cell:
        self._multipliers += 1
        name = "multiplier" if self._multipliers == 1 else f"multiplier_{self._multipliers}"
        label, note = "Mortality multiplier", f"It multiplies each q of {table}"
        return self._inputs.figure(ASSUMPTIONS, name, label, multiplier, Look.PERCENT, note)

    def _rating(self, life: int, rating: float) -> Cell:
        name, label = f"extra_mortality_{life + 1}", f"Extra mortality of life {life + 1}"
        note = "50% multiplies its q by 1.5"
        return self._inputs.figure(POLICY, name, label, rating, Look.PERCENT, note)

    @once
    def _adjusted(
        self, q: Column, rating: Cell | None, factors: tuple[Cell | Column, ...]
    ) -> Column:
        def in_year(year: int) -> Term:
            adjusted = q[year] if rating is None else q[year] * (1 + rating)
            for factor in factors:
                adjusted *= factor[year] if isinstance(factor, Column) else factor
            return if_else(q[year] < 1, least(adjusted, 1), 1)

        heading = Heading(q.heading.group, "Adjusted. A q of 1 closes the table, and stays", "q")
        return self._grid.add(heading, map(in_year, self._grid.rows))
