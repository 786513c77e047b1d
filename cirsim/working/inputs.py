"""The cells that can be changed: single figures on the sheet Inputs, and lists on Tables.

Each is made when a formula first asks for it. So a workbook has no input that moves nothing.
"""

import numpy as np

from cirsim.cashflows.assumptions import EXPENSE_AMOUNTS
from cirsim.cashflows.grid import assumed_value
from cirsim.cashflows.projector import Portfolio
from cirsim.errors import as_list
from cirsim.products.amounts import BENEFIT_AMOUNTS, Amount
from cirsim.products.payment import Payment
from cirsim.report.wording import describe_life
from cirsim.working.assumed import ASSUMED, LAPSE_RATES
from cirsim.working.cells.formula import Term
from cirsim.working.cells.sheets import (
    TIME,
    Allowed,
    Cell,
    Column,
    Form,
    Grid,
    Heading,
    Look,
    NamedCell,
    Role,
)
from cirsim.working.once import once

# The sections of the sheet Inputs.
POLICY, INTEREST, ASSUMPTIONS = "The policy", "Interest", "Mortality, expenses and lapses"
ANSWERS, CHECKS, SHEETS, LIMITS = "Answers", "Checks", "The sheets", "What to bear in mind"

_ABOUT = (
    "One life policy's premiums and reserves, worked out in formulas. The program cirsim wrote "
    "this workbook. Blue figures on yellow are inputs: change one, and the answers move. Grey "
    "italics are what cirsim's own calculation gave, and do not move. Every other figure is a "
    "formula. A formula that uses a figure on this sheet calls it by the name beside it."
)
_PREMIUM_NOTE = "A year's total. Keep it above 0: a policy with no premium needs a new workbook"
_ABOVE_0 = Allowed(least=1e-9)


class Inputs:
    def __init__(self, portfolio: Portfolio, years: int) -> None:
        """The tables by policy year run for so many `years`."""
        book = portfolio.book
        self._money, self._experience = book.money, portfolio.assumptions
        self._technical_rate = float(book.contracts.technical_rate[0])
        sections = [POLICY, INTEREST, ASSUMPTIONS, ANSWERS, CHECKS, SHEETS, LIMITS]
        self.form = Form("Inputs", _ABOUT, sections)
        self.tables = Grid("Tables", "Mortality and other assumptions, by policy year.", years)
        self.tables.add_count(Heading(TIME, "Policy year", look=Look.TIME), 1, step=1)
        self.listed: list[str] = []  # the labels of the assumptions that are on Tables
        # Each life's columns stand in a group with this title.
        self.life_titles = [
            f"Life {number}: {describe_life(life | {'alive': True})} at issue"
            for number, life in enumerate(book.row(0)["lives"], start=1)
        ]

    def figure(
        self,
        section: str,
        name: str,
        label: str,
        value: float,
        look: Look,
        note: str = "",
        allowed: Allowed | None = None,
    ) -> NamedCell:
        """Return the input of this name, which is made if there is none yet."""
        if name not in self.form.cells:
            cell = self.form.add(section, name, label, float(value), look, note, Role.INPUT)
            cell.allowed = allowed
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
    def has_premium(self) -> bool:
        """Whether the contract's premium is given, even as 0."""
        return not np.isnan(self._money.premium[0])

    @property
    def premium(self) -> Term:
        """The contract's. A premium of 0 changes the methods' rules, so that is no input."""
        if not (value := self._money.premium[0]):
            return 0
        label = "The contract's premium"
        return self.figure(POLICY, "premium", label, value, Look.MONEY, _PREMIUM_NOTE, _ABOVE_0)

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

    def assumed(self, key: str, year: int = 0) -> Cell:
        """Return a key of Expenses or Lapses in a policy year, counted from 0."""
        only_value, *later = self._by_year(key)
        if later:
            return self._list(key)[min(year, self.tables.size - 1)]
        name, (label, note) = "lapse_rate" if key == LAPSE_RATES else key, ASSUMED[key]
        return self.figure(ASSUMPTIONS, name, label, only_value, _look_of(key), note)

    @once
    def _by_year(self, key: str) -> list[float]:
        return as_list(assumed_value(self._experience, key))

    @once
    def _list(self, key: str) -> Column:
        by_year, (label, note) = self._by_year(key), ASSUMED[key]
        self.listed.append(label)
        heading = Heading("Expenses and lapses", label, note, _look_of(key))
        column = self.tables.add_numbers(heading, by_year[: self.tables.size], Role.INPUT)
        for row in self.tables.rows[len(by_year) :]:
            column[row] = column[row - 1]  # the last entry carries on
        return column


def _look_of(key: str) -> Look:
    return Look.MONEY if key in EXPENSE_AMOUNTS else Look.PERCENT


def in_words(key: str) -> str:
    return key.replace("_", " ").capitalize()
