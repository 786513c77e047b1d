"""Curves that are printed in blocks side by side, each block with its own column of tenors."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cirsim.files.table import Table
from cirsim.rates.readers.tenors import doubtful_columns, is_tenor, years_in


class Block(NamedTuple):
    """Two columns that go together."""

    tenors: int
    values: int


def curves_in_blocks(
    table: Table, tenor_columns: list[int], value_columns: list[int]
) -> list[list[Block]]:
    """Return each curve as its blocks.

    Blocks make one curve if their headers are alike, and their spans of tenors do not overlap.
    """
    curves: list[list[Block]] = []
    for values in value_columns:
        block = Block(own_tenors(table, tenor_columns, value_columns, values), values)
        if curve := next((one for one in curves if _goes_on(table, one[-1], block)), None):
            curve.append(block)
        else:
            curves.append([block])
    in_use = {block.tenors for curve in curves for block in curve}
    for column in set(tenor_columns) - in_use:
        if table.headers[column] in (table.headers[other] for other in in_use):
            table.warn(f"the tenors in {table.offered([column])} have no rates, and are left out.")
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
    _say_what_was_taken(table, blocks)
    table.cells = pd.concat(parts)
    return np.concatenate(years)


def _say_what_was_taken(table: Table, blocks: Sequence[Block]) -> None:
    first = blocks[0]
    if doubtful := doubtful_columns(table, first.tenors, first.values):
        table.warn(
            f"the tenors of {table.offered([first.values])} are taken from "
            f"{table.offered([first.tenors])}. If they are in {table.offered(doubtful)}, give "
            "`cells` from there."
        )
    if len(blocks) == 1:
        return
    joined = f"{len(blocks)} blocks are taken as one curve, each with its own tenors."
    has_text = any(table.share(i, lambda cell: not is_tenor(cell)) > 0 for i in table.cells)
    if table.titles or has_text:  # which may give each block a name of its own
        table.warn(f"{joined} If they are different curves, give `cells` for one.")
    else:
        table.notes.append(joined)


def _rows_of(table: Table, block: Block) -> Table:
    """Return the table without the rows that are past this block's end."""
    is_filled = table.cells[list(block)].notna().any(axis=1)
    filled_to_come = is_filled.sum() - is_filled.cumsum()
    return table.with_rows(is_filled | (filled_to_come > 0))


def _goes_on(table: Table, earlier: Block, later: Block) -> bool:
    # pandas tells repeated headers apart as Yield and Yield.1.
    headers = {re.sub(r"(?<=\D)\.\d+$", "", table.headers[one.values]) for one in (earlier, later)}
    if len(headers) > 1 or earlier.tenors == later.tenors:
        return False
    before, after = (years_in(_rows_of(table, one), one.tenors) for one in (earlier, later))
    return bool(after.min() > before.max() or after.max() < before.min())
