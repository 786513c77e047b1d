"""Streams valued on a chunk of paths, each cover on its own grid."""

import numpy as np

from cirsim.cashflows.streams import Streams
from cirsim.paths.chunk import Chunk
from cirsim.valuation.kernel import Outputs, discount_backwards

NO_WEIGHTS = np.empty((0, 0, 0))


def by_grid(streams: Streams) -> list[tuple[int, np.ndarray]]:
    """Each grid in use, and its covers."""
    grids = sorted(set(streams.per_year.tolist()))
    return [(grid, np.flatnonzero(streams.per_year == grid)) for grid in grids]


def along_paths(streams: Streams, outputs: Outputs, chunk: Chunk, out: np.ndarray) -> None:
    for per_year, covers in by_grid(streams):
        discount_backwards(streams, covers, outputs, chunk.on_grid(per_year), out)
