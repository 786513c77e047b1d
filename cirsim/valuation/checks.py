"""Valuers that look at the paths themselves, and at no policy."""

import itertools
from typing import Any

import numpy as np

from cirsim.paths.chunk import Chunk


class BondValuer:
    """Discount factors to a few maturities, to set against their closed forms."""

    conditional = False

    def __init__(self, years: int) -> None:
        self.years, self.maturities = years, sorted({1, (years + 1) // 2, years})
        self.columns = len(self.maturities)

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        yearly = chunk.on_grid(1)
        for i, (start, stop) in enumerate(itertools.pairwise([0, *self.maturities])):
            yearly[start:stop].prod(axis=0, out=out[i])
            if i:
                out[i] *= out[i - 1]

    def expected(self, source: Any) -> np.ndarray:
        return source.bond_prices[np.multiply(self.maturities, source.steps_per_year)]


class BelowZeroValuer:
    """1 on the paths whose short rate is below zero at any year's end."""

    columns, conditional = 1, True

    def __init__(self, years: int, source: Any) -> None:
        self.years, per_year = years, source.steps_per_year
        self._zero = -source.rate_shift(years * per_year)[::per_year, None]

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        assert chunk.factor is not None
        out[0] = (chunk.factor[: self.years + 1] < self._zero).any(axis=0)

    def expected(self, source: Any) -> np.ndarray:
        return np.full(1, np.nan)
