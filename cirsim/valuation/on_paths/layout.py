"""Where each result is among a valuer's columns.

Each cell has a run of columns: its path-wise premium, if it has one; its reserves, by basis, then
method, then year; and with options, today's reserve without them, and what each one costs.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from cirsim.cashflows.projector import Portfolio
from cirsim.common.distinct import count_within

OPTIONS = ("dividends", "lapses", "both")


class Label(NamedTuple):
    method: str
    basis: str
    year: int


class ReserveRows(NamedTuple):
    """Every reserve of a layout, by cell, then method, basis and year, as tables list them."""

    method: np.ndarray  # its place among the methods
    basis: np.ndarray
    year: np.ndarray
    column: np.ndarray

    def take(self, rows: np.ndarray) -> "ReserveRows":
        return ReserveRows(*(field[rows] for field in self))


@dataclass(frozen=True)
class Layout:
    """Every column that it returns is an array, with one for each cell."""

    methods: tuple[str, ...]
    bases: tuple[str, ...]
    years: np.ndarray  # by cell: how many reserves it has under each method and basis, from year 0
    has_premium: bool
    has_options: bool

    @classmethod
    def of_policies(cls, portfolio: Portfolio, policies: np.ndarray | slice) -> Self:
        assumptions = portfolio.assumptions
        years = portfolio.horizons.reserve_years[portfolio.book.cover_of[policies]] + 1
        return cls(
            assumptions.methods,
            assumptions.bases,
            years,
            has_premium=True,
            has_options=assumptions.has_options,
        )

    @classmethod
    def of_total(cls, portfolio: Portfolio, bases: tuple[str, ...]) -> Self:
        """Return the layout of the whole book, as one cell."""
        assumptions = portfolio.assumptions
        years = portfolio.horizons.years_with_flows.max(keepdims=True)
        return cls(
            assumptions.methods,
            bases,
            years,
            has_premium=False,
            has_options=assumptions.has_options,
        )

    @cached_property
    def reserve_counts(self) -> np.ndarray:
        return len(self.bases) * len(self.methods) * self.years

    @cached_property
    def widths(self) -> np.ndarray:
        """How many columns each cell has."""
        for_options = 1 + len(OPTIONS) if self.has_options else 0
        return int(self.has_premium) + self.reserve_counts + for_options

    @cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.widths) - self.widths

    @property
    def columns(self) -> int:
        return int(self.widths.sum())

    @property
    def premium(self) -> np.ndarray:
        assert self.has_premium
        return self.starts

    def reserve(self, method: str, basis: str) -> np.ndarray:
        """Return the column of the reserve at year 0. Later years follow it."""
        earlier = self.bases.index(basis) * len(self.methods) + self.methods.index(method)
        return self._first_reserve + earlier * self.years

    def reserves_on(self, basis: str) -> np.ndarray:
        """Return those columns for every method, as [cell, method]."""
        return np.column_stack([self.reserve(method, basis) for method in self.methods])

    def by_method_and_year(self, values: np.ndarray, cell: int, basis: str) -> np.ndarray:
        """Return a view of one cell's reserves in `values` [column, ...] as [method, year, ...]."""
        methods, years = len(self.methods), self.years[cell]
        first = self._first_reserve[cell] + self.bases.index(basis) * methods * years
        return values[first : first + methods * years].reshape(methods, years, *values.shape[1:])

    @property
    def without_options(self) -> np.ndarray:
        """The column of today's gross premium reserve, were there no options."""
        assert self.has_options
        return self._first_reserve + self.reserve_counts

    def option_cost(self, option: str) -> np.ndarray:
        """Return the column of what one of OPTIONS adds to that."""
        return self.without_options + 1 + OPTIONS.index(option)

    def reserve_rows(self) -> ReserveRows:
        """Return every reserve of every cell."""
        pairs = list(itertools.product(range(len(self.methods)), range(len(self.bases))))
        # A run is the years of one cell, method and basis.
        method, basis = np.tile(np.transpose(pairs), len(self.years))
        first = [self.reserve(self.methods[m], self.bases[b]) for m, b in pairs]
        lengths = np.repeat(self.years, len(pairs))
        year = count_within(lengths)
        return ReserveRows(
            method=np.repeat(method, lengths),
            basis=np.repeat(basis, lengths),
            year=year,
            column=np.repeat(np.transpose(first), lengths) + year,
        )

    @cached_property
    def _first_reserve(self) -> np.ndarray:
        return self.starts + int(self.has_premium)


def labels(methods: tuple[str, ...], bases: tuple[str, ...], years: int) -> list[Label]:
    """Return the reserves of a cell with so many years, in the order of their columns."""
    every = itertools.product(bases, methods, range(years))
    return [Label(method, basis, year) for basis, method, year in every]
