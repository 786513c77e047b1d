"""Finding the rows of a table that are alike."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

_MOST_KEYS = 2**62


def distinct_rows(columns: Sequence[np.ndarray], sort: bool) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct rows, and return each row's number and each number's first row.

    They are numbered in the order of their values if `sort`, or else as they first appear.
    """
    size = len(columns[0])
    if size == 1:
        return np.zeros(1, int), np.zeros(1, int)
    numbers, distinct = pd.factorize(_keys(columns), sort=sort)
    first = np.empty(len(distinct), int)
    # Of several writes to one place the last stays, so write the rows backwards.
    first[np.flip(numbers)] = np.flip(np.arange(size))
    return numbers, first


def differs_from_the_last(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Return whether each row differs from the row before it. NaN counts as equal to NaN."""
    differs = np.zeros(len(columns[0]), bool)
    differs[0] = True
    for column in columns:
        later, earlier = column[1:], column[:-1]
        has_changed = later != earlier
        if column.dtype.kind == "f":
            has_changed &= ~(np.isnan(later) & np.isnan(earlier))
        differs[1:] |= has_changed
    return differs


def _keys(columns: Sequence[np.ndarray]) -> np.ndarray:
    """Return a number for each row, with the columns as its digits, so it sorts as they do."""
    keys = np.zeros(len(columns[0]), np.int64)
    possible_keys = 1
    for column in columns:
        lowest, highest = column.min(), column.max()
        is_all_nan = np.isnan(lowest) and np.isnan(column).all()
        if lowest == highest or is_all_nan:
            continue
        if column.dtype.kind == "f":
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
