"""Paths that are already known: scenarios, or the one path of a model with no randomness."""

from dataclasses import dataclass, replace

import numpy as np

from cirsim.paths.chunk import LANES, Chunk
from cirsim.rates.cir import CIR, ConstantRate
from cirsim.rates.scenarios import Scenarios

_PILOT_PATHS = 8192


@dataclass(frozen=True)
class StoredPaths:
    discount: np.ndarray  # [step, path]
    steps_per_year: int
    size: int
    first: int = 0  # the path in column 0, when this is a part

    lanes = LANES
    groups = 1

    @property
    def years(self) -> int:
        return len(self.discount) // self.steps_per_year

    @property
    def has_bond_prices(self) -> bool:
        return self.size == 1

    @property
    def bond_prices(self) -> np.ndarray | None:
        return np.r_[1, np.cumprod(self.discount)] if self.has_bond_prices else None

    def take(self, first: int, count: int, years: int, conditional: bool = False) -> Chunk:
        columns = slice(first - self.first, first - self.first + count)
        return Chunk(self.discount[: years * self.steps_per_year, columns].copy())

    def pilot(self, years: int, conditional: bool = False) -> Chunk:
        """Paths from all through the file, which may be sorted."""
        columns = np.linspace(0, self.size - 1, min(self.size, _PILOT_PATHS)).astype(int)
        return Chunk(self.discount[: years * self.steps_per_year].take(columns, axis=1))

    def part(self, first: int, count: int) -> "StoredPaths":
        """Just these paths, to send to a worker."""
        return replace(self, discount=self.discount[:, first : first + count], first=first)


def scenario_paths(scenarios: Scenarios, years: int, steps_per_year: int) -> StoredPaths:
    """As far as the scenarios go, up to `years`. Forward rates are flat between their times."""
    times, logs = scenarios.times, scenarios.log_discount
    years = min(years, int(times[-1] + 1e-3))  # times such as 19.9999 are rounded months
    grid = np.arange(years * steps_per_year + 1) / steps_per_year
    place = np.interp(grid, times, np.arange(len(times)))
    before = np.minimum(place.astype(int), max(len(times) - 2, 0))
    share = (place - before)[:, None]
    on_grid = logs[before] * (1 - share) + logs[np.minimum(before + 1, len(times) - 1)] * share
    return StoredPaths(np.exp(np.diff(on_grid, axis=0)), steps_per_year, logs.shape[1])


def certain_rates(model: CIR | ConstantRate, times: np.ndarray) -> np.ndarray:
    """The short rate on the one path. A constant rate's is its force of interest."""
    if isinstance(model, ConstantRate):
        return np.full(times.shape, np.log1p(model.rate))
    if model.curve:
        instant = 1e-6
        ahead = model.curve.log_discount(times + instant)
        return (model.curve.log_discount(times) - ahead) / instant + model.spread
    return model.level + (model.initial - model.level) * np.exp(-model.speed * times) + model.spread


def certain_path(model: CIR | ConstantRate, years: int, steps_per_year: int) -> StoredPaths:
    if isinstance(model, ConstantRate):
        factors = np.full(years * steps_per_year, (1 + model.rate) ** (-1 / steps_per_year))
    elif model.discounting == "annual":
        yearly = (1 + certain_rates(model, np.arange(years))) ** (-1 / steps_per_year)
        factors = np.repeat(yearly, steps_per_year)
    else:
        prices = model.bond_price(np.arange(years * steps_per_year + 1) / steps_per_year)
        factors = prices[1:] / prices[:-1]
    return StoredPaths(factors[:, None], steps_per_year, size=1)
