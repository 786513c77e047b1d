"""Curves that are printed in blocks side by side, each block with its own column of tenors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cirsim.files.table import Table
from cirsim.rates.tenors import years_in


class Block(NamedTuple):
    """Two columns that go together."""

    tenors: int
    values: int


def curves_in_blocks(
    table: Table, tenor_columns: list[int], value_columns: list[int]
) -> list[list[Block]]:
    """Return each curve as its blocks.

    Blocks make one curve if their headers are alike, and each starts after the last one's end.
    """
    curves: list[list[Block]] = []
    for values in value_columns:
        block = Block(own_tenors(table, tenor_columns, value_columns, values), values)
        if curve := next((one for one in curves if _goes_on(table, one[-1], block)), None):
            curve.append(block)
        else:
            curves.append([block])
    return curves


def own_tenors(
    table: Table, tenor_columns: list[int], value_columns: list[int], values: int
) -> int:
    """Return the column of tenors that a column of values goes with."""
    first, *others = tenor_columns
    if not others or first < min(value_columns):
        return max((column for column in tenor_columns if column < values), default=first)
    if max(value_columns) < others[-1]:  # each block ends with its tenors
        return min((column for column in tenor_columns if column > values), default=others[-1])
    raise table.layout_error(
        f"{table.name} has several columns of tenors, {table.offered(tenor_columns)}, and it is "
        "not clear which rates go with which. Give `cells` for one curve and its tenors."
    )


def keep_curve(table: Table, blocks: Sequence[Block]) -> np.ndarray:
    """Put a curve's blocks one under another, in its first block's columns. Return its years."""
    first, parts, years = blocks[0], [], []
    for block in blocks:
        table.refuse_unsaved(block.values)
        part = _rows_of(table, block)
        years.append(years_in(part, block.tenors))
        parts.append(part.cells.copy())
        parts[-1][list(first)] = part.cells[list(block)].to_numpy(object)
    if len(blocks) > 1:
        table.notes.append(f"The curve is in {len(blocks)} blocks, each with its own tenors.")
    table.cells = pd.concat(parts)
    return np.concatenate(years)


def _rows_of(table: Table, block: Block) -> Table:
    """Return the table without the rows that are past this block's end."""
    return table.with_rows(table.cells[list(block)].notna().any(axis=1))


def _goes_on(table: Table, earlier: Block, later: Block) -> bool:
    if table.headers[earlier.values] != table.headers[later.values]:
        return False
    if earlier.tenors == later.tenors:
        return False
    before, after = (years_in(_rows_of(table, one), one.tenors) for one in (earlier, later))
    return not np.isin(after, before).any()
