"""The cells that can be changed: single figures, tables by policy year, and benefit schedules.

Each is made when a formula first asks for it. So a workbook has no input that moves nothing.
"""

import functools
from collections.abc import Callable, Hashable

import numpy as np

from cirsim.cashflows.assumptions import EXPENSE_AMOUNTS
from cirsim.cashflows.grid import assumed_value
from cirsim.cashflows.projector import Portfolio
from cirsim.errors import as_list
from cirsim.mortality.table import EITHER_SEX, DeathRates
from cirsim.policies.life_tables import LifeTables
from cirsim.products.amounts import BENEFIT_AMOUNTS, Amount
from cirsim.products.payment import Payment
from cirsim.report.wording import describe_life
from cirsim.working.cells.formula import Term, if_else, least
from cirsim.working.cells.sheets import Cell, Column, Form, Grid, Heading, Look, Role
from cirsim.working.projection.statuses import LETTERS

POLICY, INTEREST, ASSUMPTIONS = "The policy", "Interest", "Mortality, expenses and lapses"

_LAPSE_RATES = "rates"  # as `Lapses` names them
# Each key of Expenses and Lapses: its label, and what it is.
_ASSUMED = {
    "acquisition": ("Acquisition cost", "A share of the sum assured, at issue"),
    "acquisition_amount": ("Acquisition cost, in money", "At issue"),
    "maintenance": ("Maintenance", "A share of the sum assured, each year of the premium term"),
    "paid_up_maintenance": ("Maintenance, later", "The same, each year after the premium term"),
    "maintenance_amount": ("Maintenance, in money", "A year's total, paid as often as premiums"),
    "claim_amount": ("Cost of a claim", "With each claim on death or at maturity"),
    "collection": ("Collection", "A share of each gross premium"),
    "commission": ("Commission", "A share of each gross premium"),
    "inflation": ("Inflation", "The yearly growth of maintenance in money, and of a claim's cost"),
    "surrender_value": ("Surrender value", "The share of the technical reserve that a lapse gets"),
    _LAPSE_RATES: ("Lapse rate", "The share of the policies that lapse in a year"),
}


class Inputs:
    def __init__(self, portfolio: Portfolio, form: Form, years: int) -> None:
        """Its single figures go on `form`. The tables by policy year run for so many `years`."""
        book = portfolio.book
        self.form, self._money = form, book.money
        self._technical_rate = float(book.contracts.technical_rate[0])
        self._experience = portfolio.assumptions.experience_of(book.groups[book.contracts.group[0]])
        # Each life's columns stand in a group with this title.
        self.life_titles = [
            f"Life {number}: {describe_life(life | {'alive': True})} at issue"
            for number, life in enumerate(book.row(0)["lives"], start=1)
        ]
        self._made: dict[Hashable, Column] = {}
        self._multipliers: dict[Hashable, str] = {}

        self.tables = Grid("Tables", "Mortality and other assumptions, by policy year.", years)
        self.tables.add_count(Heading("Time", "Policy year", look=Look.TIME), 1, step=1)

        self._schedule_step = 12 // int(book.contracts.outline.steps_per_year[0])
        priced = portfolio.as_priced
        end = max(portfolio.horizons.cover_months[0], priced.horizons.cover_months[0])
        self.schedule_months = np.arange(0, end + 1, self._schedule_step)
        about = "The multiple of its amount that each benefit pays. These follow from the contract."
        self.schedules = Grid("Schedules", about, self.schedule_months.size)
        in_months = Heading("Time", "Policy month", look=Look.TIME)
        self.schedules.add_count(in_months, 0, self._schedule_step)

    def figure(
        self, section: str, name: str, label: str, value: float, look: Look, note: str = ""
    ) -> Cell:
        """Return the input of this name, which is made if there is none yet."""
        if name not in self.form.cells:
            self.form.add(section, name, label, float(value), look, note, Role.INPUT)
        return self.form.cells[name]

    def gives(self, payment: Payment) -> bool:
        """Return whether this policy has a payment's amount, and any assumption that it needs."""
        if payment.amount in BENEFIT_AMOUNTS and not self._money.benefits[payment.amount][0]:
            return False
        if payment.amount == Amount.RESERVE and not self.has_technical_rate:
            return False
        return self.assumes(payment.assumption)

    def amount(self, amount: Amount) -> Term:
        """Return what a payment is a multiple of. A premium that is to be solved for is 1."""
        if amount in BENEFIT_AMOUNTS:
            key, value = BENEFIT_AMOUNTS[amount], self._money.benefits[amount][0]
            note = "A year's total" if amount == Amount.ANNUITY else ""
            return self.figure(POLICY, key, in_words(key), value, Look.MONEY, note)
        if amount == Amount.KNOWN_PREMIUM:
            return self.premium
        if amount in (Amount.PREMIUM, Amount.ONE, Amount.INFLATED_ONE):
            return 1
        raise NotImplementedError(f"No input gives {amount!r}.")

    @property
    def sum_assured(self) -> Term:
        """It is 0 for an annuity."""
        return self.amount(Amount.SUM_ASSURED) if self._money.sum_assured[0] else 0

    @property
    def size(self) -> Term:
        """The sum assured, or else the annuity."""
        return self.amount(Amount.SUM_ASSURED if self._money.sum_assured[0] else Amount.ANNUITY)

    @property
    def premium(self) -> Cell:
        label, value = "The contract's premium", self._money.premium[0]
        return self.figure(POLICY, "premium", label, value, Look.MONEY, "A year's total")

    @property
    def has_technical_rate(self) -> bool:
        return not np.isnan(self._technical_rate)

    @property
    def technical_rate(self) -> Cell:
        note = "The annual effective rate at which the contract was priced"
        label, value = "Technical rate", self._technical_rate
        return self.figure(INTEREST, "technical_rate", label, value, Look.PERCENT, note)

    def assumes(self, key: str | None) -> bool:
        """Return whether a key of Expenses or Lapses is ever other than 0."""
        return bool(np.any(assumed_value(self._experience, key)))

    @property
    def has_lapses(self) -> bool:
        return self.assumes(_LAPSE_RATES)

    def lapse_rate(self, year: int) -> Cell:
        return self.assumed(_LAPSE_RATES, year)

    def assumed(self, key: str, year: int = 0) -> Cell:
        """Return a key of Expenses or Lapses in a policy year, counted from 0."""
        label, note = _ASSUMED[key]
        look = Look.MONEY if key in EXPENSE_AMOUNTS else Look.PERCENT
        by_year = as_list(assumed_value(self._experience, key))
        if len(by_year) == 1:
            name = "lapse_rate" if key == _LAPSE_RATES else key
            return self.figure(ASSUMPTIONS, name, label, by_year[0], look, note)

        def listed() -> Column:
            heading = Heading("Expenses and lapses", label, note, look)
            column = self.tables.add_numbers(heading, by_year[: self.tables.size], Role.INPUT)
            for row in self.tables.rows[len(by_year) :]:
                column[row] = column[row - 1]  # the last entry carries on
            return column

        return self._once(key, listed)[min(year, self.tables.size - 1)]

    def schedule(self, name: str, payment: Payment, shares: np.ndarray) -> "ScheduleCells":
        """Return the cells of a payment's schedule, whose `shares` are at `schedule_months`."""
        key = (payment.trigger, payment.amount, payment.is_a_claim, shares.tobytes())
        column = self._once(key, lambda: self.schedules.add(Heading("Multiples", name)))
        return ScheduleCells(column, shares, self._schedule_step)

    def mortality(self, lives: LifeTables, life: int, row: int) -> tuple[Column, Column]:
        """Return one life's age and its q, by policy year. `row` is its row of `lives`."""
        table, sex, age = lives.table_of(row), lives.sex_of(row), lives.age_of(row)
        rates = table.rates(sex)
        assert rates
        group, letter = self.life_titles[life], LETTERS[life]
        in_years = Heading(group, "Age", letter, Look.TIME)
        ages = self._once(("age", life), lambda: self.tables.add_count(in_years, age, step=1))

        def from_the_table() -> Column:
            whose = "" if sex == EITHER_SEX else f", {sex}"
            heading = Heading(group, f"From the table {table.name}{whose}", "q")
            q = rates.lifetimes.q[age].take(self.tables.rows, mode="clip")
            return self.tables.add_numbers(heading, q, Role.INPUT)

        plain = self._once((life, rates), from_the_table)
        key = (life, rates, table.multiplier, table.improvement)
        return ages, self._once(key, functools.partial(self._adjusted, plain, lives, life, row))

    def _adjusted(self, plain: Column, lives: LifeTables, life: int, row: int) -> Column:
        """Return a table's q after any multiplier, rating and improvement."""
        table, sex, group = lives.table_of(row), lives.sex_of(row), plain.heading.group
        factor: Term = 1
        if table.multiplier != 1:
            factor = self._multiplier(table.name, table.multiplier, table.by_sex)
        if rating := lives.rows.rating[row]:
            name, label = f"extra_mortality_{life + 1}", f"Extra mortality of life {life + 1}"
            note = "50% multiplies its q by 1.5"
            factor = factor * (1 + self.figure(POLICY, name, label, rating, Look.PERCENT, note))
        factors = [factor] * self.tables.size
        if (scale := table.scale(sex)) and table.base_year:
            year = np.arange(self.tables.size)
            age, calendar_year = lives.age_of(row) + year, lives.rows.first_year[row] + year
            heading = Heading(group, f"What improvement since {table.base_year} leaves of q")
            left = scale.factors(age, calendar_year, table.base_year)
            improvement = self.tables.add_numbers(heading, left, Role.INPUT)
            factors = [factor * improvement[year] for year in self.tables.rows]
        elif table.multiplier == 1 and not rating:
            return plain
        heading = Heading(group, "Adjusted. A q of 1 closes the table, and stays", "q")
        return self.tables.add(
            heading,
            (
                if_else(plain[year] < 1, least(plain[year] * factors[year], 1), 1)
                for year in self.tables.rows
            ),
        )

    def _multiplier(self, table: str, multiplier: float, rates: dict[str, DeathRates]) -> Cell:
        key = (multiplier, *rates.values())
        number = len(self._multipliers) + 1
        name = self._multipliers.setdefault(
            key, "multiplier" + (f"_{number}" if number > 1 else "")
        )
        label, note = "Mortality multiplier", f"It multiplies each q of {table}"
        return self.figure(ASSUMPTIONS, name, label, multiplier, Look.PERCENT, note)

    def _once(self, key: Hashable, make: Callable[[], Column]) -> Column:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]


class ScheduleCells:
    """One column of the sheet Schedules. It has a figure only where something is paid."""

    def __init__(self, column: Column, shares: np.ndarray, step: int) -> None:
        self._column, self._shares, self._step = column, shares, step

    def at(self, month: float, is_paid: bool) -> Cell:
        row = min(int(max(month, 0) // self._step), len(self._shares) - 1)
        if is_paid and self._column[row].is_empty:
            self._column.put(row, float(self._shares[row]), Role.INPUT)
        return self._column[row]


def in_words(key: str) -> str:
    return key.replace("_", " ").capitalize()
