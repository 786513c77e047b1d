"""Finding the rows of a table that are alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

_FEW_KEYS = 2**20
_MOST_KEYS = 2**62
_LARGEST_BASE = 2**36  # so that it still fits beside the ranks of ten million rows


def distinct_rows(columns: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct rows in the order that they first appear.

    Return each row's number, and the first row with each number.
    """
    size = len(columns[0])
    if size == 1:
        return np.zeros(1, int), np.zeros(1, int)
    numbers, distinct = pd.factorize(sort_keys(columns))
    first = np.empty(len(distinct), int)
    # Of several writes to one place the last stays, so write the rows backwards.
    first[np.flip(numbers)] = np.flip(np.arange(size))
    return numbers, first


def ranked_rows(columns: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct rows in the order of their values.

    Return each row's number, and one row with each number.
    """
    keys = sort_keys(columns)
    if keys.max() < _FEW_KEYS:  # so they can be counted, which is far quicker than sorting them
        numbers = (np.cumsum(np.bincount(keys) > 0) - 1)[keys]
    else:
        numbers, _ = pd.factorize(keys, sort=True)
    examples = np.empty(numbers.max() + 1, int)
    examples[numbers] = np.arange(len(numbers))
    return numbers, examples


@dataclass(frozen=True)
class Grouping:
    """Some rows in groups, such as policies by their covers."""

    group_of: np.ndarray  # by row
    rows: np.ndarray = field(compare=False)  # in the order of their groups
    starts: np.ndarray = field(compare=False)  # of each group in `rows`, and then the last's stop

    @classmethod
    def by_value(cls, columns: Sequence[np.ndarray]) -> Self:
        """Group the rows that are alike. The groups are in the order of their values."""
        size = len(columns[0])
        # With each row's number as its last digit, a plain sort does the work of a slower argsort.
        with_rows = np.sort(sort_keys([*columns, np.arange(size)]))
        keys = with_rows // size
        rows = with_rows - keys * size
        starts_a_group = differs_from_the_last([keys])
        group_of = np.empty(size, int)
        group_of[rows] = np.cumsum(starts_a_group) - 1
        return cls(group_of, rows, np.append(np.flatnonzero(starts_a_group), size))

    @property
    def examples(self) -> np.ndarray:
        """One row of each group."""
        return self.rows[self.starts[:-1]]

    def members(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows of these groups, one group after another, and how many each has."""
        starts = self.starts[groups]
        counts = self.starts[groups + 1] - starts
        return self.rows[np.repeat(starts, counts) + count_within(counts)], counts

    def in_pieces(self, cost_of_a_row: np.ndarray | int, most: int) -> list[np.ndarray]:
        """Return the groups in runs that each cost about `most`. A row's cost may be by group."""
        piece_of = np.cumsum(cost_of_a_row * np.diff(self.starts)) // most
        return np.split(np.arange(len(piece_of)), np.flatnonzero(np.diff(piece_of)) + 1)


def count_within(lengths: np.ndarray) -> np.ndarray:
    """Count from 0 in each of some runs, laid end to end: [2, 3] gives [0, 1, 0, 1, 2]."""
    starts = np.cumsum(lengths) - lengths
    return np.arange(lengths.sum()) - np.repeat(starts, lengths)


def differs_from_the_last(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Return whether each row differs from the row before it, as the first always does."""
    differs = np.zeros(len(columns[0]), bool)
    differs[0] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return differs


def sort_keys(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Return a number for each row, with the columns as its digits, so it sorts as they do."""
    keys = np.zeros(len(columns[0]), np.int64)
    if keys.size == 1:
        return keys
    possible_keys = 1
    for column in columns:
        lowest, highest = column.min(), column.max()
        is_all_nan = np.isnan(lowest) and np.isnan(column).all()
        if lowest == highest or is_all_nan:
            continue
        if column.dtype.kind == "f" or int(highest) - int(lowest) >= _LARGEST_BASE:
            column, values = pd.factorize(column, sort=True, use_na_sentinel=False)
            lowest, highest = 0, len(values) - 1
        base = int(highest) - int(lowest) + 1
        if possible_keys * base >= _MOST_KEYS:
            keys, values = pd.factorize(keys, sort=True)
            possible_keys = len(values)
        keys *= base
        keys += column
        keys -= int(lowest)
        possible_keys *= base
    return keys
