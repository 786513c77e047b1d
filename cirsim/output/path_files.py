"""Every path's values, as Parquet."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cirsim.output.arrow_files import open_for_arrow

_ROW_GROUP = 1024  # the fewest rows worth a group of their own
_PIECE_VALUES = 2**22


@contextlib.contextmanager
def open_writer(target: Path | pa.NativeFile, schema: pa.Schema) -> Iterator[pq.ParquetWriter]:
    # Simulated floats neither repeat nor compress, and trying takes most of the time.
    text = [name for name in schema.names if name == "policy_id"]
    settings = {"compression": "none", "use_dictionary": text, "write_statistics": text}
    sink = open_for_arrow(target, "wb") if isinstance(target, Path) else target
    with (
        pa.output_stream(sink, compression=None, buffer_size=2**18) as stream,
        pq.ParquetWriter(stream, schema, write_batch_size=2**16, **settings) as writer,
    ):
        yield writer


def column_name(label: tuple[str, str, int]) -> str:
    return "_".join(map(str, label))


def path_schema(names: list[str], optional: set[str], by_policy: bool) -> pa.Schema:
    """Return a dataset's schema. `optional` columns may be null, as after a policy's end."""
    owner = pa.field("policy_id", pa.string(), nullable="policy_id" in optional)
    keys = [owner] if by_policy else []
    values = [pa.field(name, pa.float64(), nullable=name in optional) for name in names]
    return pa.schema([*keys, pa.field("path", pa.int64(), nullable=False), *values])


@dataclass(frozen=True)
class Kept:
    """Where a valuer's columns go. Each of `ids` gets the values times its scale."""

    dataset: str
    schema: pa.Schema
    names: list[str]
    first: int = 0  # among the valuer's columns
    ids: np.ndarray | None = None
    scales: np.ndarray | None = None

    @property
    def values_per_path(self) -> int:
        return len(self.schema) * (1 if self.ids is None else len(self.ids))


class PathFile:
    def __init__(self, writer: pq.ParquetWriter) -> None:
        self._writer = writer
        self._waiting: list[pa.RecordBatch] = []
        self._rows = 0

    def write(self, kept: Kept, first_path: int, values: np.ndarray) -> None:
        """Write the kept columns of a valuer's `values` [column, path]."""
        values = values[kept.first : kept.first + len(kept.names)]
        paths = np.arange(first_path, first_path + values.shape[1])
        if kept.ids is None or kept.scales is None:
            self._add(kept, {"path": paths}, values)
            return
        step = max(_PIECE_VALUES // values.size, 1)
        for start in range(0, len(kept.ids), step):
            ids, scales = kept.ids[start : start + step], kept.scales[start : start + step]
            scaled = values if scales.tolist() == [1] else values[:, None] * scales[:, None]
            owners = pa.array(ids, pa.string()).take(np.repeat(np.arange(len(ids)), len(paths)))
            keys = {"policy_id": owners, "path": np.tile(paths, len(ids))}
            self._add(kept, keys, scaled.reshape(len(values), -1))

    def _add(self, kept: Kept, keys: dict[str, object], values: np.ndarray) -> None:
        rows = values.shape[1]
        # Batches that wait must not share the caller's buffer, which is reused.
        flat = pa.array((values if rows >= _ROW_GROUP else values.copy()).ravel())
        columns = keys | {name: flat.slice(i * rows, rows) for i, name in enumerate(kept.names)}
        absent = pa.nulls(rows, pa.float64())
        arrays = [columns.get(name, absent) for name in kept.schema.names]
        self._waiting.append(pa.record_batch(arrays, schema=kept.schema))
        self._rows += rows
        if self._rows >= _ROW_GROUP:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            self._writer.write_table(pa.Table.from_batches(self._waiting))
        self._waiting, self._rows = [], 0
