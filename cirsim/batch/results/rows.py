"""From the figures of cells to the rows of a table by policy."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from cirsim.batch.job import Job
from cirsim.common.arrays import Floats
from cirsim.common.distinct import count_within
from cirsim.machine.threads import pieces
from cirsim.output.memory import Store
from cirsim.output.summary import Figures

_PIECE_ROWS = 2**18


def in_large_pieces(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Yield these tables joined up, since a Parquet file of small pieces is slow to read."""
    waiting: list[pa.Table] = []
    for table in tables:
        waiting.append(table)
        if sum(map(len, waiting)) >= _PIECE_ROWS:
            yield pa.concat_tables(waiting)
            waiting = []
    if waiting:
        yield pa.concat_tables(waiting)


class PolicyRows(NamedTuple):
    """Rows of a table by policy. Each is a row of the policy's cell, times its scale."""

    ids: pa.Array
    rows: np.ndarray
    scale: np.ndarray


def rows_by_policy(job: Job, cells: range, counts: np.ndarray) -> Iterator[PolicyRows]:
    """Yield the rows of these cells' policies, in pieces. Each cell has its `counts` of rows."""
    first_rows = np.cumsum(counts) - counts
    members = job.cells.members(cells)
    for piece in pieces(len(members), max(_PIECE_ROWS // counts.max(), 1)):
        policies = members[piece]
        cell = job.cells.of[policies] - cells.start
        yield PolicyRows(
            ids=job.book.ids.take(np.repeat(policies, counts[cell])),
            rows=np.repeat(first_rows[cell], counts[cell]) + count_within(counts[cell]),
            scale=np.repeat(job.cells.scale[policies], counts[cell]),
        )


def statistics_of(figures: Figures, columns: np.ndarray, scale: Floats) -> dict[str, Any]:
    """Return every statistic of these columns. They are null where a premium had no solution."""
    statistics = figures.all_statistics(columns, scale)
    if not np.isnan(figures.statistic("mean")).any():
        return statistics
    is_null = np.isnan(statistics["mean"])
    return {name: pa.array(values, mask=is_null) for name, values in statistics.items()}


def with_nulls(values: np.ndarray) -> pa.Array:
    is_null = np.isnan(values)
    if is_null.all():
        return pa.nulls(len(values), pa.float64())
    return pa.array(values, mask=is_null if is_null.any() else None)


def write_whole(store: Store, name: str, table: pa.Table) -> None:
    store.write_table(name, table.schema, [table])
