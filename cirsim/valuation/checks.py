"""Valuers that look at the paths themselves, and at no policy."""

import itertools

import numpy as np

from cirsim.paths.chunk import Chunk
from cirsim.paths.simulated import SimulatedPaths
from cirsim.paths.source import PathSource


class BondValuer:
    """Discount factors to a few maturities, a column each, to set against their closed forms."""

    needs_rates = False

    def __init__(self, years: int) -> None:
        self.years = years
        self.maturities = sorted({1, (years + 1) // 2, years})
        self.columns = len(self.maturities)

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        yearly = chunk.on_grid(1)
        for column, (start, stop) in enumerate(itertools.pairwise([0, *self.maturities])):
            yearly[start:stop].prod(axis=0, out=out[column])
            if column > 0:
                out[column] *= out[column - 1]

    def exact_values(self, source: PathSource, means: np.ndarray) -> np.ndarray:
        assert source.bond_prices is not None
        return source.bond_prices[np.multiply(self.maturities, source.steps_per_year)]


class BelowZeroValuer:
    """One column, which is 1 on the paths whose short rate is below zero at any year's end."""

    columns = 1
    needs_rates = True

    def __init__(self, years: int, source: SimulatedPaths) -> None:
        self.years, per_year = years, source.steps_per_year
        # A chunk has the rate before any curve's shift, so zero must be moved the other way.
        self._zero = -source.rate_shift(years * per_year)[::per_year, None]

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        assert chunk.factor is not None
        out[0] = (chunk.factor[: self.years + 1] < self._zero).any(axis=0)

    def exact_values(self, source: PathSource, means: np.ndarray) -> np.ndarray:
        return np.full(self.columns, np.nan)
