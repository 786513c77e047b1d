"""Cells that stand for a choice, and the user's own codes for them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cirsim.files.table import cell_text, plain_code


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
