"""Simulated paths that are kept, so that one stage of a run can use those that another drew.

Drawing them again for each stage would take a quarter of the time of a book's distributions.
"""

import threading
from collections.abc import Callable, Hashable
from functools import partial

from cirsim.paths.chunk import Chunk
from cirsim.paths.simulated import SimulatedPaths

_MOST_BYTES = 2**30  # enough for 100,000 paths of 90 years, month by month


class DrawnPaths:
    """A store of chunks, which gives the same ones that its source would.

    A chunk is drawn again if there was no room to keep it, or if a stage needs more of it.
    """

    def __init__(self, source: SimulatedPaths) -> None:
        self._source = source
        self._chunks: dict[Hashable, Chunk] = {}
        self._lock = threading.Lock()

    def take(self, first: int, count: int, years: int, conditional: bool) -> Chunk:
        draw = partial(self._source.take, first, count)
        return self._chunk((first, count), draw, years, conditional)

    def pilot(self, years: int, conditional: bool) -> Chunk:
        return self._chunk("pilot", self._source.pilot, years, conditional)

    def _chunk(
        self, key: Hashable, draw: Callable[[int, bool], Chunk], years: int, conditional: bool
    ) -> Chunk:
        chunk = self._chunks.get(key)
        if chunk is None or chunk.years < years or (conditional and chunk.factor is None):
            chunk = draw(years, conditional)
            self._keep(key, chunk)
        return chunk.first_years(years)

    def _keep(self, key: Hashable, chunk: Chunk) -> None:
        """Keep a chunk, if there would be room for every path, and some of that room is left."""
        chunk.on_grid(1)  # so that its yearly factors are counted too
        for_every_path = chunk.nbytes / chunk.size * self._source.size
        with self._lock:
            others = sum(kept.nbytes for other, kept in self._chunks.items() if other != key)
            if max(for_every_path, others + chunk.nbytes) <= _MOST_BYTES:
                self._chunks[key] = chunk
