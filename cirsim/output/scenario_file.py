"""Rate scenarios as one Parquet file, in the layout that `load_scenarios` reads."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa

from cirsim.output.path_files import open_writer
from cirsim.paths.chunk import chunk_size, spans
from cirsim.paths.source import PathSource

_NUMBERS = [(name, pa.float64()) for name in ("time", "rate", "discount_factor")]
_SCHEMA = pa.schema(
    [pa.field(*column, nullable=False) for column in [("path", pa.int64()), *_NUMBERS]]
)


def scenario_bytes(source: PathSource) -> int:
    return 8 * len(_SCHEMA) * source.size * (source.years * source.steps_per_year + 1)


def write_scenarios(
    source: PathSource, file: Path, threads: int, progress: Callable[[float], None]
) -> None:
    with open_writer(file, _SCHEMA) as writer:
        for first, count in spans(0, source.size, chunk_size(source.years * source.steps_per_year)):
            paths = source.paths(first, count, discounted=True, threads=threads)
            numbers = np.arange(first, first + count).repeat(len(paths.times))
            columns = (numbers, np.tile(paths.times, count), paths.rates, paths.discount_factors)
            writer.write_table(
                pa.table(
                    [np.ravel(column) for column in columns if column is not None], schema=_SCHEMA
                )
            )
            progress((first + count) / source.size)
