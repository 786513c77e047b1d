"""A run of consecutive paths, as the valuation sees them."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

LANES = 256  # paths in a block: small enough to stay in the processor's first cache
# The blocks in a chunk. An odd number keeps an array's rows from landing on the same cache sets.
_USUAL_BLOCKS, _FEW_BLOCKS = 31, 7
_MANY_VALUES = 1024  # on each path: a usual chunk of them takes 65 MB


class RateState(Protocol):
    """What a rate model knows at each year of some paths. Only the model looks inside it."""

    @property
    def nbytes(self) -> int: ...

    def first_years(self, years: int) -> "RateState":
        """Return a view of it that ends sooner."""

    def short_rates(self) -> np.ndarray:
        """Return the short rate by [year, path]."""

    def zero_yields(self, length: float, years: int) -> np.ndarray:
        """Return the annual effective yield of this length by [year, path], up to `years`."""

    def price(self, outlook: np.ndarray, out: np.ndarray) -> None:
        """Fill `out` [series, year, path] with the price of the flows [series, year, date]."""


@dataclass(frozen=True)
class Chunk:
    discount: np.ndarray  # [step, path]: each step's own factor, so nothing underflows
    per_year: int
    state: RateState | None = None  # for simulated paths, if it was asked for
    _coarser: dict[int, np.ndarray] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return self.discount.shape[1]

    @property
    def years(self) -> int:
        return len(self.discount) // self.per_year

    @property
    def nbytes(self) -> int:
        parts = [self.discount, self.state, *self._coarser.values()]
        return sum(part.nbytes for part in parts if part is not None)

    def first_years(self, years: int) -> "Chunk":
        """Return a view of these paths that ends sooner. It shares their yearly factors."""
        return Chunk(
            self.discount[: years * self.per_year],
            self.per_year,
            state=self.state and self.state.first_years(years),
            _coarser={1: self.on_grid(1)[:years]},
        )

    def on_grid(self, per_year: int) -> np.ndarray:
        """Return the factors [step, path] for longer steps, so a yearly policy is valued yearly."""
        if per_year == self.per_year:
            return self.discount
        if per_year not in self._coarser:
            steps = self.discount.reshape(-1, self.per_year // per_year, self.size)
            self._coarser[per_year] = steps.prod(axis=1)
        return self._coarser[per_year]


@dataclass(frozen=True)
class Paths:
    """`rates` and `discount_factors` are [path, time]; the factors discount to time 0."""

    times: np.ndarray
    rates: np.ndarray
    discount_factors: np.ndarray | None


def chunk_size(values_per_path: int) -> int:
    """Return how many paths to work on at once. A run's statistics do not depend on it.

    Each chunk brings a tally's counts back into cache, so longer ones are quicker.
    """
    return LANES * (_USUAL_BLOCKS if values_per_path <= _MANY_VALUES else _FEW_BLOCKS)


def spans(first: int, stop: int, size: int) -> list[tuple[int, int]]:
    """Cut a range into pieces of at most `size`, and return the (first, count) of each."""
    return [(start, min(size, stop - start)) for start in range(first, stop, size)]


def forward_path(discount_factors: np.ndarray, per_year: int) -> Chunk:
    """Return the one path on which these factors to each grid point are certain."""
    return Chunk((discount_factors[1:] / discount_factors[:-1])[:, None], per_year)
