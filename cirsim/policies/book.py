"""A checked portfolio: each policy's money, and the distinct covers that the policies share."""

import hashlib
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cirsim.mortality.table import MortalityTable
from cirsim.policies.columns import Policies, PolicyColumns
from cirsim.policies.cover import ANNUITY_TIMINGS, FOR_LIFE, Covers
from cirsim.policies.dates import Calendar, time_in_force
from cirsim.policies.doubts import warn_of_doubts
from cirsim.policies.lives import LifeTables, read_lives
from cirsim.policies.reading import PolicyReading
from cirsim.policies.terms import CODED, is_product, read_money, read_terms

_DERIVED = ("annuity_share", "is_paid_up", "awaits_arrears")  # fields of a cover that are no keys


@dataclass(frozen=True, eq=False)
class Book:
    ids: pa.Array
    money: dict[str, np.ndarray]  # by policy: sum_assured, annuity_amount, premium, count
    cover_of: np.ndarray  # by policy
    covers: Covers
    lives: LifeTables
    groups: list[str]  # the labels; "" is no group
    calendar: Calendar
    origin: dict[str, Any]
    row_numbers: pd.Index | None  # in its file
    is_unissued: np.ndarray  # by policy: it is issued after the valuation date

    @property
    def size(self) -> int:
        return len(self.ids)

    @cached_property
    def steps_per_year(self) -> int:
        return int(np.lcm.reduce(self.covers.steps_per_year))

    @cached_property
    def sizes(self) -> np.ndarray:
        """Each policy's sum assured, or else its annuity."""
        sums = self.money["sum_assured"]
        return np.where(sums > 0, sums, self.money["annuity_amount"])

    @cached_property
    def digest(self) -> str:
        """Of everything that results depend on, however it was written down."""
        state = hashlib.sha256(str(self.groups).encode() + self.lives.lifetimes.digest)
        _, ends, letters = self.ids.buffers()
        ends = np.frombuffer(ends, np.int32)[: self.size + 1]
        arrays = [ends, np.frombuffer(letters, np.uint8)[: ends[-1]], self.cover_of]
        for array in (
            *arrays,
            *self.money.values(),
            *vars(self.covers).values(),
        ):
            state.update(np.ascontiguousarray(array).data)
        return state.hexdigest()

    def example(self, covers: np.ndarray) -> tuple[int, str]:
        """How many policies have one of the covers marked, and the first one's id."""
        return self.example_among(covers[self.cover_of])

    def example_among(self, policies: np.ndarray) -> tuple[int, str]:
        """How many policies are marked, and the first one's id."""
        return int(policies.sum()), self.ids[int(policies.argmax())].as_py()

    def where(self, covers: np.ndarray) -> str:
        """The start of a message about that policy."""
        if self.row_numbers is None:
            return ""
        return f"{self.origin['source']}, row {self.row_numbers[covers[self.cover_of].argmax()]}, "

    def control_totals(self) -> dict[str, float]:
        """Plain sums of the columns, to set against the system that the file came from."""
        count = self.money["count"]
        totals = {"policies": self.size} | {
            name: np.nansum(own) for name, own in self.money.items()
        }
        if (count != 1).any():
            for name in ("sum_assured", "premium"):
                totals[f"{name}_times_count"] = np.nansum(self.money[name] * count)
        return {name: float(total) for name, total in totals.items() if total}

    def first_rows(self, count: int) -> list[dict[str, Any]]:
        """Policies as they were understood, with defaults filled in and codes spelt out."""
        covers = self.covers[self.cover_of[:count]]
        columns = {
            key: values.tolist()
            for key, values in vars(covers).items()
            if values.ndim == 1 and key not in _DERIVED
        }
        columns |= {key: amounts[:count].tolist() for key, amounts in self.money.items()}
        rows = []
        for i, name in enumerate(self.ids[:count].to_pylist()):
            row = {"id": name} | {key: values[i] for key, values in columns.items()}
            row |= {
                key: choices[row[key]] for key, choices in (CODED | {"group": self.groups}).items()
            }
            row |= {
                key: None
                for key in ("term", "premium_term", "technical_rate", "premium")
                if not row[key] < (np.inf if key == "premium" else FOR_LIFE)
            }
            row["lives"] = [
                {"sex": self.lives.sex_of(own), "age": self.lives.age_of(own), "alive": alive}
                for own, alive in zip(
                    covers.rows[:, i].tolist(), covers.alive[:, i].tolist(), strict=True
                )
                if own >= 0
            ]
            rows.append(row)
        return rows

    def with_mortality_times(self, factor: float) -> "Book":
        before = self.lives.lifetimes
        lifetimes = replace(before, q=np.where(before.q < 1, np.minimum(before.q * factor, 1), 1))
        return replace(self, lives=replace(self.lives, lifetimes=lifetimes))


def read_book(
    policies: Policies,
    mortality: MortalityTable,
    reading: PolicyReading | None = None,
    calendar: Calendar | None = None,
    folder: Path | None = None,
) -> Book:
    """A life's own table file is looked for beside the policy file, or else in `folder`."""
    calendar = calendar or Calendar()
    columns = PolicyColumns(
        policies, reading or PolicyReading(), has_date=calendar.date is not None
    )
    folder = Path(policies).parent if isinstance(policies, str | os.PathLike) else folder or Path()
    in_force = time_in_force(columns, calendar)
    months = in_force.months
    tables, rows, alive = read_lives(columns, mortality, folder, calendar, months)
    terms = read_terms(columns, (rows >= 0).sum(axis=0, dtype=np.int8))
    money, (group, groups) = read_money(columns, terms), columns.labels("group")
    rate, sums = columns.rates("technical_rate"), money["sum_assured"]
    is_pension = is_product(terms["product"], "survivor_pension")
    is_mixed = is_pension & (sums > 0) & ~np.isnan(rate)
    share = np.divide(money["annuity_amount"], sums, where=is_mixed, out=(sums > 0) - 1.0)
    years_left = np.where(rows >= 0, tables.lifetimes.years.astype(np.int16)[rows], 0)

    is_widowed = is_pension & (alive.sum(axis=0, dtype=np.int8) < 2)
    is_over = ~is_widowed & (months > 12 * (terms["deferral"] + terms["term"]))
    columns.refuse(is_over & in_force.is_in_years, "duration", "is past the policy's end")
    for life, outlived in enumerate(
        alive & ~is_over & (months >= 12 * years_left) & (years_left > 0)
    ):
        if outlived.any():
            name = next(n for n in ("issue_date", "duration_months", "duration") if n in columns)
            table = tables.table_of(rows[life, outlived.argmax()]).name
            columns.refuse(outlived, name, f"takes life {life + 1} past the end of {table}")
    columns.raise_problems()

    is_in_arrears = terms["annuity_timing"] == ANNUITY_TIMINGS.index("immediate")
    each = Covers(
        group=group,
        technical_rate=rate,
        annuity_share=share,
        rows=rows,
        years_left=years_left,
        alive=alive,
        is_paid_up=money["premium"] == 0,
        months=months,
        awaits_arrears=is_in_arrears & in_force.is_rounded_up,
        **terms,
    )
    warn_of_doubts(columns, each, money["premium"], groups)
    cover_of, first = distinct_rows([*each.contract, *each.state], sort=True)
    return Book(
        ids=columns.ids,
        money=money,
        cover_of=cover_of,
        covers=each[first],
        lives=tables,
        groups=groups,
        calendar=calendar,
        origin=columns.table.origin,
        row_numbers=columns.table.cells.index if columns.has_rows else None,
        is_unissued=in_force.is_unissued,
    )


def distinct_rows(columns: list[np.ndarray], sort: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each row's group, and each group's first row. Groups are sorted, or in order of arrival."""
    size = len(columns[0])
    keys, count = np.zeros(size, np.int64), 1
    for column in columns if size > 1 else ():
        low, high = column.min(), column.max()
        if low == high or (low != low and np.isnan(np.fmin.reduce(column))):
            continue
        if column.dtype.kind == "f":
            column, values = pd.factorize(column, sort=True, use_na_sentinel=False)
            low, high = 0, len(values) - 1
        if count * (span := int(high) - int(low) + 1) >= 2**62:
            keys, values = pd.factorize(keys, sort=True)
            count = len(values)
        keys *= span
        keys += column
        keys -= int(low)
        count *= span
    if size == 1:
        return keys, keys
    group, values = pd.factorize(keys, sort=sort)
    first = np.empty(len(values), np.int64)
    first[group[::-1]] = np.arange(size - 1, -1, -1)
    return group, first
