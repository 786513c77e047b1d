"""Cells: policies that differ only in size. One is valued, and the rest scaled from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cirsim.cashflows.assumptions import EXPENSE_AMOUNTS, GROSS, Assumptions
from cirsim.common.distinct import distinct_rows
from cirsim.policies.book import Book


@dataclass(frozen=True)
class Cells:
    first: np.ndarray  # by cell: its first policy
    of: np.ndarray  # by policy: its cell
    scale: np.ndarray  # by policy: its size over that of its cell's first

    @classmethod
    def in_book(cls, book: Book, assumptions: Assumptions) -> Self:
        money, size = book.money, book.money.size
        amounts = [values for name, values in money.by_key.items() if name != "count"]
        keys = [book.cover_of, *(amount / size for amount in amounts)]
        has_expenses_per_policy = any(
            getattr(experience.expenses, name)
            for experience in assumptions.experiences
            for name in EXPENSE_AMOUNTS
        )
        counts_expenses = GROSS in assumptions.methods or assumptions.profit
        if counts_expenses and has_expenses_per_policy:  # which do not grow with it
            keys.append(size)
        cell, first = distinct_rows(keys)
        return cls(first, cell, scale=size / size[first][cell])

    def members(self, cells: range) -> np.ndarray:
        """Return the policies of these cells, in the book's order."""
        by_cell, starts = self._by_cell
        return np.sort(by_cell[starts[cells.start] : starts[cells.stop]])

    @cached_property
    def _by_cell(self) -> tuple[np.ndarray, np.ndarray]:
        """The policies in the order of their cells, and where each cell starts among them."""
        return np.argsort(self.of), np.append(0, np.cumsum(np.bincount(self.of)))
