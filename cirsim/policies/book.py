"""A checked portfolio: each policy's money, and the distinct covers that the policies share."""

import hashlib
import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cirsim.mortality.table import MortalityTable
from cirsim.policies.columns import Policies, PolicyColumns
from cirsim.policies.cover import FOR_LIFE, Cover, Kind
from cirsim.policies.headers import PolicyReading
from cirsim.policies.lives import Lives, read_lives
from cirsim.policies.terms import CODED, read_money, read_terms

_YEARS = ("term", "deferral", "premium_term", "duration")
_BATCH_POINTS = 1024  # covers times grid points in a year: keeps a batch's arrays in cache


@dataclass(frozen=True, eq=False)
class Book:
    ids: pd.Series
    money: dict[str, np.ndarray]  # by policy: sum_assured, annuity_amount, premium, count
    cover_of: np.ndarray  # by policy
    terms: dict[str, np.ndarray]  # by cover, and sorted by kind
    lives: Lives  # by cover
    origin: dict[str, Any]

    @property
    def size(self) -> int:
        return len(self.ids)

    def covers(self, start: int, stop: int) -> Cover:
        """These must all be of one kind."""
        kind = self._kind(start)
        rows = self.lives.rows[: kind.lives, start:stop]
        return Cover(
            kind,
            self.lives.lifetimes.q,
            rows,
            self.lives.lifetimes.years[rows],
            self.lives.alive[: kind.lives, start:stop],
            *(self.terms[name][start:stop] for name in _YEARS),
        )

    def batches(self) -> Iterator[tuple[int, int]]:
        for start, stop in self._kind_spans:
            size = _BATCH_POINTS // (self._kind(start).steps_per_year + 1)
            yield from ((first, min(first + size, stop)) for first in range(start, stop, size))

    def by_cover(self, measure: Any) -> np.ndarray:
        """One of the measures in `legs`, for every cover."""
        return np.concatenate([measure(self.covers(*span)) for span in self._kind_spans])

    @cached_property
    def steps_per_year(self) -> int:
        return math.lcm(*(self._kind(start).steps_per_year for start, _ in self._kind_spans))

    @cached_property
    def digest(self) -> str:
        """Of everything that results depend on, however it was written down."""
        state = hashlib.sha256("\0".join(self.ids.tolist()).encode())
        arrays = [self.cover_of, self.lives.rows, self.lives.alive, self.lives.lifetimes.q]
        for array in (*arrays, *self.money.values(), *self.terms.values()):
            state.update(np.ascontiguousarray(array).data)
        return state.hexdigest()

    def control_totals(self) -> dict[str, float]:
        """Plain sums of the columns, to set against the system that the file came from."""
        totals = {"policies": self.size} | {
            name: np.nansum(own) for name, own in self.money.items()
        }
        if (self.money["count"] != 1).any():
            for name in ("sum_assured", "premium"):
                totals[f"{name}_times_count"] = np.nansum(self.money[name] * self.money["count"])
        return {name: float(total) for name, total in totals.items() if total}

    def first_rows(self, count: int) -> list[dict[str, Any]]:
        """Policies as they were understood, with defaults filled in and codes spelt out."""
        rows = []
        for policy, cover in enumerate(self.cover_of[:count]):
            terms: dict[str, Any] = {name: int(own[cover]) for name, own in self.terms.items()}
            terms |= {name: choices[terms[name]] for name, choices in CODED.items()}
            terms |= {name: None for name in ("term", "premium_term") if terms[name] >= FOR_LIFE}
            terms["lives"] = [
                {
                    "sex": self.lives.sex_of(row),
                    "age": int(self.lives.age_of(row)),
                    "alive": bool(alive),
                }
                for row, alive in zip(
                    self.lives.rows[:, cover], self.lives.alive[:, cover], strict=True
                )
                if row >= 0
            ]
            money = {name: float(np.nan_to_num(own[policy])) for name, own in self.money.items()}
            rows.append({"id": self.ids.iat[policy]} | terms | money)
        return rows

    def with_mortality_times(self, factor: float) -> "Book":
        before = self.lives.lifetimes
        lifetimes = replace(before, q=np.where(before.q < 1, np.minimum(before.q * factor, 1), 1))
        return replace(self, lives=replace(self.lives, lifetimes=lifetimes))

    def _kind(self, cover: int) -> Kind:
        codes: dict[str, Any] = {name: int(self.terms[name][cover]) for name in Kind._fields}
        names = {name: choices[codes[name]] for name, choices in CODED.items()}
        return Kind(**codes | names)

    @cached_property
    def _kind_spans(self) -> list[tuple[int, int]]:
        changes = np.any([np.diff(self.terms[name]) for name in Kind._fields], axis=0)
        edges = [0, *(np.flatnonzero(changes) + 1).tolist(), len(self.terms["term"])]
        return list(itertools.pairwise(edges))


def read_book(
    policies: Policies,
    mortality: MortalityTable,
    reading: PolicyReading | None = None,
    folder: Path | None = None,
) -> Book:
    """A life's own table file is looked for beside the policy file, or else in `folder`."""
    columns = PolicyColumns(policies, reading or PolicyReading())
    folder = Path(policies).parent if isinstance(policies, str | os.PathLike) else folder or Path()
    duration = np.maximum(columns.years("duration"), 0)
    lives = read_lives(columns, mortality, folder, duration)
    terms = read_terms(columns, (lives.rows >= 0).sum(axis=0), lives.alive.sum(axis=0), duration)
    money = read_money(columns, terms)
    columns.raise_problems()

    terms["duration"] = duration
    terms = {name: terms[name].astype(np.int16) for name in (*Kind._fields, *_YEARS)}
    cover_of, first = distinct_rows([*terms.values(), *lives.rows, *lives.alive], sort=True)
    return Book(
        columns.ids,
        money,
        cover_of,
        {name: values[first] for name, values in terms.items()},
        replace(lives, rows=lives.rows[:, first], alive=lives.alive[:, first]),
        columns.table.origin,
    )


def distinct_rows(columns: list[np.ndarray], sort: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each row's group, and each group's first row. Groups are sorted, or in order of arrival."""
    varying = [column for column in columns if (column != column[0]).any()]
    if not varying:
        return np.zeros(len(columns[0]), np.int64), np.zeros(1, np.int64)
    frame = pd.DataFrame(dict(enumerate(varying)), copy=False)
    group = frame.groupby(list(frame), sort=sort, dropna=False).ngroup().to_numpy()
    first = np.empty(group.max() + 1, np.int64)
    first[group[::-1]] = np.arange(len(group))[::-1]
    return group, first
