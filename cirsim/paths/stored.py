"""Paths that are already known: scenarios, or the one path of a model with no randomness."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cirsim.errors import InputError
from cirsim.paths.chunk import LANES, Chunk, Paths
from cirsim.rates.model import RateModel

_PILOT_PATHS = 8192


@dataclass(frozen=True)
class StoredPaths:
    model: RateModel | None  # None in a part
    discount: np.ndarray  # [step, path]
    steps_per_year: int
    size: int
    first: int = 0  # the path in column 0, when this is a part

    lanes = LANES
    groups = 1
    factors = 0
    is_simulated = can_be_negative = False

    @property
    def years(self) -> int:
        return len(self.discount) // self.steps_per_year

    @property
    def has_bond_prices(self) -> bool:
        return self.size == 1

    @property
    def bond_prices(self) -> np.ndarray | None:
        return np.append(1, np.cumprod(self.discount)) if self.has_bond_prices else None

    def take(self, first: int, count: int, years: int, with_state: bool = False) -> Chunk:
        columns = slice(first - self.first, first - self.first + count)
        return Chunk(
            self.discount[: years * self.steps_per_year, columns].copy(), self.steps_per_year
        )

    def pilot(self, years: int, with_state: bool = False) -> Chunk:
        """Return paths from all through the file, which may be sorted."""
        columns = np.linspace(0, self.size - 1, min(self.size, _PILOT_PATHS)).astype(int)
        return Chunk(
            self.discount[: years * self.steps_per_year].take(columns, axis=1), self.steps_per_year
        )

    def part(self, first: int, count: int) -> "StoredPaths":
        """Return just these paths, to send to a worker."""
        return replace(
            self, model=None, discount=self.discount[:, first : first + count], first=first
        )

    def mean_bond_prices(self, years: int) -> None:
        """Return None: one path is its own mean, and several have no closed form."""

    def forward_yields(self, length: float, years: int) -> np.ndarray:
        """Return the one path's zero yield of this length by year."""
        assert self.model is not None
        reach = years + math.ceil(length)
        steps = self.model.known_discount(reach, 12)
        if steps is None or len(steps) < 12 * reach:
            raise InputError(f"The options look {reach} years ahead, past the scenario's end.")
        logs = np.append(0, np.cumsum(np.log(steps)))
        times = np.arange(years + 1)
        later = np.interp(times + length, np.arange(len(logs)) / 12, logs)
        return np.expm1((logs[12 * times] - later) / length)

    def rate_quantiles(self, years: int, levels: list[float]) -> np.ndarray:
        """Return the short rate's quantiles by [level, year]."""
        rates = -np.log(self.pilot(years).discount[:: self.steps_per_year]) * self.steps_per_year
        return (
            np.quantile(rates, levels, axis=1)
            if self.size > 1
            else np.tile(rates.T, (len(levels), 1))
        )

    def paths(self, first: int, count: int, discounted: bool, threads: int) -> Paths:
        times = np.arange(len(self.discount) + 1) / self.steps_per_year
        assert self.model is not None
        rates = self.model.known_rates(times)
        factors = np.append(1, np.cumprod(self.discount))
        return Paths(times, rates[None], factors[None] if discounted else None)
