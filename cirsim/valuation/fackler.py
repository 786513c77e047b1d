"""Fackler's forward recursion: the reserve as what the premiums have built up.

    V(t + 1) = (V(t) − the year's benefits less premiums, valued at t) / (v·p)

Where cover goes on after a death, the fund must also set up the survivors' reserves; those parts
are valued prospectively. Rounding grows as 1/(v·p) compounds, so the last years of a table drift.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cirsim.paths.chunk import Chunk
from cirsim.valuation.methods import Weights
from cirsim.valuation.streams import Streams


class Fackler:
    def __init__(self, streams: Streams, steps_per_year: int, starts_empty: bool) -> None:
        everyone = [stream for stream in streams.streams if stream.is_everyone]
        self._prospective, self._per_year, self._starts_empty = (
            streams,
            steps_per_year,
            starts_empty,
        )
        self._survival = np.asarray(everyone[0].survival) if everyone else None
        self._one_year = Streams([replace(stream, survival=0.0) for stream in everyone])
        self._survivors = Streams([stream for stream in streams.streams if not stream.is_everyone])

    def along_paths(self, outputs: Sequence[Weights], chunk: Chunk, out: np.ndarray) -> None:
        """A policy in force starts from its prospective reserve; a new one from nothing."""
        fund, outgo = np.zeros_like(out[:, :1]), np.empty_like(out)
        if not self._starts_empty:
            self._prospective.along_paths(outputs, chunk, fund)
        self._one_year.along_paths(outputs, chunk, outgo)
        self._survivors.along_paths(outputs, chunk, out)
        if self._survival is None:
            return
        fund = fund[:, 0] - out[:, 0]
        out[:, 0] += fund
        for year in range(out.shape[1] - 1):
            discount = chunk.discount[year * self._per_year :][: self._per_year].prod(axis=0)
            carried = np.maximum(discount * self._survival[year], 1e-300)
            # Past a certain death nobody holds a fund, and there is nothing to share out.
            fund = (fund - outgo[:, year]) / carried if self._survival[year] else 0 * fund
            out[:, year + 1] += fund
        out[np.abs(out) <= self._prospective.noise] = 0
