"""The columns that `where` and `by` name, and the one currency of the rows that are kept."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cirsim.errors import InputError, suggestion
from cirsim.files.numbers import currency_code
from cirsim.files.selection import SHOWN_VALUES
from cirsim.files.table import Table, cell_text
from cirsim.policies.extract.advice import run_file_lines
from cirsim.policies.extract.reading import ISSUE_YEAR, TABLE_KEYS, PolicyReading, numbered


class NoSuchLabelError(InputError):
    """A name in `by` is not in the policy table."""


def where_columns(table: Table, columns: Mapping[str, int], where: Mapping[Any, Any]) -> list[int]:
    """Return the column that each key of `where` names: by its header, its place or its key."""
    positions = []
    for name in where:
        policy_key = numbered(name)
        if policy_key in columns and name not in table.headers:
            positions.append(columns[policy_key])
            continue
        try:
            positions.append(table.headed(name))
        except InputError as error:
            raise InputError(f"`where` names no one column. {error}") from None
    return positions


def label_columns(table: Table, columns: Mapping[str, int], by: Sequence[str]) -> dict[str, int]:
    """Return the column of each name in `by` that is a header. The other names are keys.

    A name that is both is the key, unless its column is read as something else.
    """
    positions = {}
    for name in by:
        is_a_key = numbered(name) in (*TABLE_KEYS, ISSUE_YEAR)
        its_columns = [place for place, header in enumerate(table.headers) if header == name]
        is_read_otherwise = any(place != columns.get(numbered(name)) for place in its_columns)
        if is_a_key and not is_read_otherwise:
            continue
        try:
            positions[name] = table.headed(name)
        except InputError:
            if len(its_columns) > 1:
                raise
            raise _no_such_label(table, name) from None
        if positions[name] not in columns.values():
            table.use(positions[name], "a label")
    return positions


def _no_such_label(table: Table, name: str) -> InputError:
    headers = list(filter(None, table.headers))
    hint = suggestion(name, dict.fromkeys([*headers, "product", "group", ISSUE_YEAR]))
    if "," in name:
        hint = 'Give each name by itself: by = ["a", "b"], or --by a --by b.'
    return NoSuchLabelError(
        f"`by` has '{name[:60]}', which is neither a policy key nor one header of {table.name}. "
        + hint
    )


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
