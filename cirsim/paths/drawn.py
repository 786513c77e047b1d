"""Simulated paths that are kept, so that one stage of a run can use those that another drew.

Drawing them again for each stage would take a quarter of the time of a book's distributions.
"""

import threading
from collections.abc import Callable, Hashable
from functools import partial
from typing import Self

from cirsim.paths.chunk import Chunk
from cirsim.paths.source import PathSource

_MOST_BYTES = 2**30  # enough for 100,000 paths of 90 years, month by month
_BYTES_A_VALUE = 8


class DrawnPaths:
    """A store of chunks, which gives the same ones that its source would.

    A chunk is drawn again if there was no room to keep it, or if a stage needs more of it.
    """

    def __init__(self, source: PathSource, years: int) -> None:
        """Each chunk is drawn for `years` at least, so that it serves later stages too."""
        self._source, self._years = source, years
        self._chunks: dict[Hashable, Chunk] = {}
        self._lock = threading.Lock()

    @classmethod
    def if_they_fit(cls, source: PathSource, years: int) -> Self | None:
        """Return a store; or None if the paths are stored already, or too many to keep."""
        if not source.is_simulated:
            return None
        values_per_year = source.steps_per_year + source.factors
        if source.steps_per_year > 1:
            values_per_year += 1  # the year's own factor
        bytes_needed = _BYTES_A_VALUE * values_per_year * years * source.size
        return cls(source, years) if bytes_needed <= _MOST_BYTES else None

    def take(self, first: int, count: int, years: int, with_state: bool) -> Chunk:
        draw = partial(self._source.take, first, count)
        return self._chunk((first, count), draw, years, with_state)

    def pilot(self, years: int, with_state: bool) -> Chunk:
        return self._chunk("pilot", self._source.pilot, years, with_state)

    def _chunk(
        self, key: Hashable, draw: Callable[[int, bool], Chunk], years: int, with_state: bool
    ) -> Chunk:
        chunk = self._chunks.get(key)
        if chunk is None or chunk.years < years or (with_state and chunk.state is None):
            chunk = draw(max(years, self._years), with_state)
            self._keep(key, chunk)
        return chunk.first_years(years)

    def _keep(self, key: Hashable, chunk: Chunk) -> None:
        """Keep a chunk, if there is still room."""
        chunk.on_grid(1)  # so that its yearly factors are counted too
        with self._lock:
            others = sum(kept.nbytes for other, kept in self._chunks.items() if other != key)
            if others + chunk.nbytes <= _MOST_BYTES:
                self._chunks[key] = chunk
