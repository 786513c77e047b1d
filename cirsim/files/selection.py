"""Keeping the rows of a table that have some values, as `where` asks."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cirsim.errors import InputError
from cirsim.files.numbers import currency_code, distinct_cells, is_error, is_missing
from cirsim.files.table import Table, cell_text, key, plain_code, quoted

SHOWN_VALUES = 12


def kept_by(table: Table, positions: list[int], where: Mapping[Any, Any]) -> np.ndarray:
    """Mark the rows that have one of the wanted values in every one of these columns.

    An error cell might be any value, so its row is kept, for the caller to refuse.
    """
    kept = np.ones(len(table.cells), bool)
    for position, wanted in zip(positions, where.values(), strict=True):
        table.refuse_unsaved(position)
        wanted = wanted_values(wanted)
        places, cells = distinct_cells(table.cells[position])
        present = [*map(_comparable, cells), ""]  # the last is for a blank
        is_blank = [value == "" for value in present]
        sought = set(map(_comparable, wanted))
        is_unknown = [*map(is_error, cells), False]
        kept &= np.logical_or([value in sought for value in present], is_unknown)[places]
        header = table.headers[position]
        if not kept.any():
            holds = quoted(map(cell_text, cells[:SHOWN_VALUES]))
            raise InputError(
                f"{table.name}: `where` keeps no row, once '{header}' must be "
                f"{quoted(map(cell_text, wanted))}. That column holds {holds or 'only blanks'}."
            )
        if "" not in sought and (blanks := np.count_nonzero(np.take(is_blank, places))):
            table.warn(
                f"`where` leaves out {blanks:,} row(s) with a blank under '{header}'.",
                effect=blanks / len(table.cells),
            )
        _warn_of_near_misses(table, header, cells, wanted)
        if absent := [value for value in wanted if _comparable(value) not in present]:
            table.warn(f"no row has {quoted(map(cell_text, absent))} under '{header}'.")
    return kept


def wanted_values(given: Any) -> list[Any]:
    """Return what `where` gives for a column, which is one value or a list."""
    return list(given) if pd.api.types.is_list_like(given) else [given]


def _warn_of_near_misses(table: Table, header: str, cells: list[Any], wanted: list[Any]) -> None:
    """Warn of values that are left out, but may be another spelling of one that is wanted."""

    def loosely(cell: object) -> str:
        return key(currency_code(cell_text(cell)))

    exact, loose = set(map(_comparable, wanted)), set(map(loosely, wanted)) - {""}
    if near := [
        cell for cell in cells if _comparable(cell) not in exact and loosely(cell) in loose
    ]:
        table.warn(
            f"`where` leaves out the rows with {quoted(map(cell_text, near))} under '{header}'. "
            "To keep them, list that spelling too."
        )


def _comparable(cell: object) -> Any:
    if pd.isna(cell) or is_missing(cell):
        return ""
    return str(cell)[:10] if isinstance(cell, dt.date) else plain_code(cell)
