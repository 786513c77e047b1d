"""Cells that stand for a choice, and the user's own codes for them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cirsim.files.numbers import is_number, read_cell
from cirsim.files.table import cell_text, key


def choice_key(cell: object) -> Any:
    """Return what a choice is looked up by: the cell's number, or else its `key`."""
    if not is_number(cell):
        return key(str(cell))
    point, comma, _ = read_cell(cell)
    return comma if math.isnan(point) else point


def plain_code(code: object) -> Any:
    """Return what a user's code is looked up by: its number, or else its text in lower case."""
    return choice_key(code) if is_number(code) else str(code).strip().casefold()


def decoded(cells: pd.Series, codes: Mapping[Any, Any]) -> pd.Series:
    """Return the cells with each of the user's codes replaced by its meaning."""
    meanings = {plain_code(code): meaning for code, meaning in codes.items()}
    exact = {cell_text(code): meaning for code, meaning in codes.items()}
    places, distinct = pd.factorize(cells)
    replaced = [
        exact.get(cell_text(cell), meanings.get(plain_code(cell), cell))
        for cell in distinct.tolist()
    ]
    return pd.Series(np.array([*replaced, None], object)[places], cells.index)
