"""Which of an extract's rows are valued together: those that `where` keeps, in one currency."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cirsim.errors import InputError
from cirsim.files.numbers import currency_code
from cirsim.files.selection import SHOWN_VALUES
from cirsim.files.table import Table, cell_text
from cirsim.keys.policy import LIFE_KEYS
from cirsim.policies.extract.advice import run_file_lines
from cirsim.policies.extract.reading import PolicyReading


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
    found = ", ".join(f"{count:,} in {code}" for code, count in list(counts.items())[:SHOWN_VALUES])
    raise InputError(
        f"{table.name} has policies in several currencies, which cannot be added up: {found}. "
        "Value each by itself, with `where`."
        + run_file_lines(table, replace(reading, where={**reading.where, str(column): wanted}), {})
    )
