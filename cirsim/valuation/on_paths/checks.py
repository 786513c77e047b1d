"""Valuers that look at the paths themselves, and at no policy."""

import itertools

import numpy as np

from cirsim.paths.chunk import Chunk
from cirsim.paths.source import PathSource


class BondValuer:
    """Discount factors to a few maturities, a column each, to set against their closed forms."""

    needs_state = False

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
    needs_state = True

    def __init__(self, years: int) -> None:
        self.years = years

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        assert chunk.state
        out[0] = (chunk.state.short_rates()[: self.years + 1] < 0).any(axis=0)

    def exact_values(self, source: PathSource, means: np.ndarray) -> np.ndarray:
        return np.full(self.columns, np.nan)
