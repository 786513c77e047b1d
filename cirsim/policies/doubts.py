"""Warnings about a policy table that can be read, but may not mean what it is read as."""

import re
from collections import defaultdict

import numpy as np

from cirsim.files.numbers import read_cell
from cirsim.files.table import cell_text, key, quoted
from cirsim.policies.columns import PolicyColumns, choice_key

_SUM = re.compile(r"(?i)\s*((sub ?|grand )?total|jumlah|sum)\b")
_STATE = re.compile("status|state|inforce|aktif|active")
_MOST_STATES = 12


def warn_of_doubts(columns: PolicyColumns, lives: np.ndarray, groups: list[str]) -> None:
    table = columns.table
    _check_totals(columns)
    statuses = {
        choice_key(cell) for cell in columns.distinct("status", False)[1] if cell is not None
    }
    if statuses == {1} and (lives > 1).any():
        table.warn(
            "every status is 1, which is read as last survivor: at least 1 life alive. If it means "
            'active, set `columns` to { status = "" }; otherwise write last_survivor.'
        )
    for position, header in enumerate(table.headers):
        if header not in table.meanings and _STATE.search(key(header)):
            states = table.cells[position].dropna().unique()
            if 1 < len(states) <= _MOST_STATES:
                table.warn(
                    f"'{header}' holds {quoted(map(cell_text, states))}, but every row is valued "
                    "as in force. Remove any that have lapsed or been paid."
                )
    spellings = defaultdict(list)
    for label in groups:
        spellings[" ".join(label.casefold().split())].append(label)
    if alike := next((own for own in spellings.values() if len(own) > 1), None):
        table.warn(f"{quoted(alike)} are different groups. If they are one, spell it one way.")


def _check_totals(columns: PolicyColumns) -> None:
    """A file that was cut short often still has the total of the whole."""
    table, position = columns.table, columns.position("sum_assured")
    rows = table.left_out
    if position is None or rows.empty or rows[position].isna().all():
        return
    amounts, numbers = np.nan_to_num(table.numbers(position).values), table.cells.index
    counts = np.nan_to_num(columns.amounts("count"), nan=1)
    for number, row in rows[rows[position].notna()].tail(1).iterrows():
        if not _SUM.match(str(row.dropna().iloc[0])):
            continue
        # It may add up the whole table or only its last part, with or without the counts.
        starts = np.r_[0, rows.index[rows.index < number][-2:]]
        parts = [(numbers > start) & (numbers < number) for start in starts]
        sums = [(amounts * weights)[part].sum() for part in parts for weights in (1, counts)]
        written = [total for total in read_cell(row[position])[:2] if total == total]
        if written and not np.isclose(np.c_[written], sums, rtol=1e-4, atol=0).any():
            table.warn(
                f"row {number} gives a total of {cell_text(row[position])} under "
                f"'{table.headers[position]}', but the rows above add up to {sums[0]:,.15g}. "
                "Some may be missing."
            )
