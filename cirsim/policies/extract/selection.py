"""Which of an extract's rows are valued together: those that `where` keeps, in one currency."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cirsim.errors import InputError
from cirsim.files.numbers import currency_code, distinct_cells, is_error, is_missing
from cirsim.files.table import Table, cell_text, key, quoted
from cirsim.keys.policy import LIFE_KEYS
from cirsim.policies.extract.advice import run_file_lines
from cirsim.policies.extract.codes import plain_code
from cirsim.policies.extract.reading import PolicyReading

_SHOWN_VALUES = 12


def where_columns(table: Table, columns: Mapping[str, int], where: Mapping[Any, Any]) -> list[int]:
    """Return the column that each key of `where` names: by its header, its place or its key."""
    positions = []
    for name in where:
        policy_key = f"{name}1" if name in LIFE_KEYS else name
        if policy_key in columns and name not in table.headers:
            positions.append(columns[policy_key])
            continue
        try:
            positions.append(table.headed(name))
        except InputError as error:
            raise InputError(f"`where` names no one column. {error}") from None
    return positions


def kept_by(table: Table, positions: list[int], where: Mapping[Any, Any]) -> np.ndarray:
    """Mark the rows that have one of the wanted values in every one of these columns.

    An error cell might be any value, so its row is kept, for the caller to refuse.
    """
    kept = np.ones(len(table.cells), bool)
    for position, wanted in zip(positions, where.values(), strict=True):
        table.refuse_unsaved(position)
        wanted = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
        places, cells = distinct_cells(table.cells[position])
        present = [*map(_comparable, cells), ""]  # the last is for a blank
        is_blank = [value == "" for value in present]
        sought = set(map(_comparable, wanted))
        is_unknown = [*map(is_error, cells), False]
        kept &= np.logical_or([value in sought for value in present], is_unknown)[places]
        header = table.headers[position]
        if not kept.any():
            holds = quoted(map(cell_text, cells[:_SHOWN_VALUES]))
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


def one_currency(
    table: Table, reading: PolicyReading, position: int | None, places: np.ndarray, cells: list[Any]
) -> str:
    """Return the rows' currency, or "" if they name none. Refuse several.

    `places` are the rows' among the `cells` of the currency, whose column is at `position`.
    """
    if position is not None:
        table.refuse_errors(position)
    in_use = np.bincount(places % len(cells), minlength=len(cells))
    spellings: dict[str, list[str]] = {}
    counts: dict[str, int] = {}
    for cell, count in zip(cells, in_use.tolist(), strict=True):
        if cell is not None and count:
            code = currency_code(cell_text(cell))
            spellings.setdefault(code, []).append(cell_text(cell))
            counts[code] = counts.get(code, 0) + count
    if len(counts) == 1 and (blanks := in_use.sum() - sum(counts.values())):
        table.warn(
            f"{blanks:,} row(s) have no currency, and are taken to be in {min(counts)} too.",
            effect=blanks / len(table.cells),
        )
    if len(counts) < 2:
        return min(counts, default="")
    commonest = max(counts, key=counts.__getitem__)
    written = list(dict.fromkeys(spellings[commonest]))
    column = "product" if position is None else table.pointer(position)
    wanted: Any = written if len(written) > 1 else written[0]
    if position is None:  # the currencies come from named products
        wanted = "NAME"
    found = ", ".join(
        f"{count:,} in {code}" for code, count in list(counts.items())[:_SHOWN_VALUES]
    )
    raise InputError(
        f"{table.name} has policies in several currencies, which cannot be added up: {found}. "
        "Value each by itself, with `where`."
        + run_file_lines(table, replace(reading, where={**reading.where, str(column): wanted}), {})
    )
