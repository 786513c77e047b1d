"""What the sources of simulated paths share: how paths are cut up, and shifted to a curve."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from cirsim.paths.chunk import LANES, Chunk, Paths, spans
from cirsim.paths.kernels.blocks import Request, Targets
from cirsim.paths.kernels.random_words import SOBOL_REPLICATES, sobol_directions
from cirsim.rates.diffusion import Diffusion

NO_ROWS = np.empty((0, 0))
_PILOT_PATHS = 4096
_PRICES_AT_ONCE = 2**20


class Sample(NamedTuple):
    """Which paths are wanted, and on what grid."""

    size: int
    seed: int
    sobol: bool
    years: int
    steps_per_year: int


class LogPrices(NamedTuple):
    """The logs of today's bond prices."""

    whole: np.ndarray  # [time]
    shift: np.ndarray  # [draw, time]: the part due to a curve or a spread. One row may serve all


class SimulatedPaths(ABC):
    """A model's paths, any run of which can be made on demand.

    Blocks of `lanes` paths take turns among `groups` that are independent of one another: Sobol
    replicates or parameter draws. With one group, every path is independent.

    The constructor works out today's prices. So before calling it, a subclass sets whatever
    `_unshifted_log_prices` needs, and any of the attributes below in which it differs.
    """

    is_simulated = True
    factors: ClassVar[int]  # the numbers in a path's state, at each year
    can_be_negative: bool
    has_bond_prices = True
    lanes = LANES
    _draws = 1  # of the parameters
    _substeps = 1

    def __init__(self, model: Diffusion, sample: Sample) -> None:
        self.size, self.seed = sample.size, sample.seed
        self.years, self.steps_per_year = sample.years, sample.steps_per_year
        self.groups = SOBOL_REPLICATES if sample.sobol else self._draws
        self._sobol, self._curve, self._spread = sample.sobol, model.curve, model.spread
        self._mean_prices = NO_ROWS
        log_prices, self._log_shift = self._log_prices(self._grid(self.years))
        with np.errstate(over="ignore"):  # a job refuses such prices, if its policies need them
            self.bond_prices = np.exp(log_prices) if self.has_bond_prices else None

    @cached_property
    def _log_shift(self) -> np.ndarray:
        """The `shift` of today's prices at each grid point, for a copy that arrived without it."""
        return self._log_prices(self._grid(self.years)).shift

    def __getstate__(self) -> dict[str, Any]:
        """Send no shift to a worker. With a row for each draw, it can take tens of megabytes."""
        return {name: value for name, value in vars(self).items() if name != "_log_shift"}

    @abstractmethod
    def take(self, first: int, count: int, years: int, with_state: bool = False) -> Chunk:
        """Return `count` paths from `first`, which must start a block."""

    @abstractmethod
    def rate_quantiles(self, years: int, levels: list[float]) -> np.ndarray:
        """Return the short rate's quantiles by [level, year]."""

    @abstractmethod
    def _unshifted_log_prices(self, times: np.ndarray) -> np.ndarray:
        """Return the logs of today's bond prices by [draw, time], before any curve or spread."""

    @abstractmethod
    def _unshifted_mean_prices(self, years: int) -> Iterator[np.ndarray]:
        """Yield log E[P(t, s)] before any shift, for each year t, by [draw, grid point from t]."""

    @abstractmethod
    def _fill(self, targets: Targets) -> None:
        """Simulate the targets' paths."""

    def pilot(self, years: int, with_state: bool = False) -> Chunk:
        """Return enough paths to see where the distributions lie."""
        wanted = _PILOT_PATHS * (4 if self._draws > 1 else 1)
        return self.take(0, min(wanted, self.size), years, with_state)

    def part(self, first: int, count: int) -> Self:
        """Return what a worker needs for these paths: the source itself, which holds none."""
        return self

    def prices_at(self, times: np.ndarray) -> np.ndarray:
        """Return today's bond prices at any times, on the grid or off it."""
        pieces = np.array_split(times, 1 + times.size * self._draws // _PRICES_AT_ONCE)
        return np.exp(np.concatenate([self._log_prices(piece).whole for piece in pieces]))

    def forward_yields(self, length: float, years: int) -> np.ndarray:
        """Return the zero yield of this length by year, on the path of forward rates."""
        times = np.arange(years + 1.0)
        now, later = self._log_prices(times), self._log_prices(times + length)
        return np.expm1((now.whole - later.whole) / length)

    def mean_bond_prices(self, years: int) -> np.ndarray | None:
        """Return E[P(t, s)] by [year t, grid point s], 0 before t; or None with no closed form."""
        if not self.has_bond_prices:
            return None
        if len(self._mean_prices) <= years:
            points = years * self.steps_per_year + 1
            prices = np.zeros((years + 1, points))
            for year, logs in enumerate(self._unshifted_mean_prices(years)):
                now = year * self.steps_per_year
                shift = self._log_shift[:, now:points] - self._log_shift[:, now, None]
                prices[year, now:] = np.exp(logs + shift).mean(axis=0)
            self._mean_prices = prices
        return self._mean_prices

    def paths(self, first: int, count: int, discounted: bool, threads: int) -> Paths:
        """Return the rates of `count` paths from `first`, and their factors if `discounted`."""
        steps = self.years * self.steps_per_year
        rates = np.empty((steps + 1, count))
        discount = np.empty((steps + 1 if discounted else 0, count))

        def fill(span: tuple[int, int]) -> None:
            start, width = span
            stop = start + width
            self._fill(
                Targets(discount[1:], rates, rate_every=1, first_path=first, start=start, stop=stop)
            )
            shift = self._rate_shift(self._draws_of(first + start, width), np.arange(steps + 1))
            if shift.any():
                add_by_block(rates[:, start:stop], shift, self.lanes, out=rates[:, start:stop])
            discount[:1, start:stop] = 1
            for step in range(1, len(discount)):
                discount[step, start:stop] *= discount[step - 1, start:stop]

        # Each thread keeps to long runs of columns, so that few memory pages are shared.
        size = LANES * min(-(-count // (LANES * threads)), 1024)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(fill, spans(0, count, size)))
        return Paths(self._grid(self.years), rates.T, discount.T if discounted else None)

    def _grid(self, years: int) -> np.ndarray:
        """Return the times of the grid's points, up to `years`."""
        return np.arange(years * self.steps_per_year + 1) / self.steps_per_year

    def _log_prices(self, times: np.ndarray) -> LogPrices:
        """Return the log of each bond's price.

        Today's curve is known, so each draw is shifted to it by itself. Without one, the price is
        the mean of the draws' prices.
        """
        logs, of_spread = self._unshifted_log_prices(times), -self._spread * times
        if self._curve:
            of_curve = self._curve.log_discount(times)
            return LogPrices(of_curve + of_spread, of_curve - logs + of_spread)
        highest = logs.max(axis=0)
        of_mean = highest + np.log(np.exp(logs - highest).mean(axis=0))
        return LogPrices(of_mean + of_spread, of_spread[None])

    def _draws_of(self, first: int, count: int) -> np.ndarray:
        """Return the draws that the blocks of these paths take in turn, with none twice."""
        blocks = math.ceil(count / self.lanes)
        return (first // self.lanes + np.arange(min(blocks, self._draws))) % self._draws

    def _log_shift_of(self, draws: np.ndarray | slice) -> np.ndarray:
        """Return these draws' shifts by grid point. Without a curve, one row serves them all."""
        return self._log_shift[draws] if self._curve else self._log_shift

    def _rate_shift(self, draws: np.ndarray | slice, points: np.ndarray) -> np.ndarray:
        """Return what to add to the model's own rate, by [one of these draws, one of these points].

        That is the mean shift over the step that follows, or at the grid's end over the last.
        """
        log_shift = self._log_shift_of(draws)
        steps = np.minimum(points, self.years * self.steps_per_year - 1)
        return (log_shift[:, steps] - log_shift[:, steps + 1]) * self.steps_per_year

    def _yearly_rate_shift(self, years: int, draws: np.ndarray | slice = slice(None)) -> np.ndarray:
        return self._rate_shift(draws, np.arange(years + 1) * self.steps_per_year)

    def _yield_shift(self, length: float, years: int) -> np.ndarray:
        """Return what a curve or a spread takes off the log price of a bond of this length.

        It is by [draw, the year in which the bond is bought].
        """
        times = np.arange(years + 1.0)
        return self._log_prices(times).shift - self._log_prices(times + length).shift

    def _request(self, initial: float, steps: int) -> Request:
        return Request(self.seed, self.lanes, float(initial), steps, self._log_shift)

    @cached_property
    def _directions(self) -> np.ndarray | None:
        """Return the Sobol direction numbers, or None for random sampling.

        They are slow for billions of paths, so they wait until a run has passed its checks.
        """
        ticks = self.years * self.steps_per_year * self._substeps
        points = self.size // SOBOL_REPLICATES + self.lanes
        return sobol_directions(ticks, points) if self._sobol else None


def steps_for(targets: Targets) -> int:
    """Return how many steps it takes to fill these targets."""
    return max(len(targets.discount), (len(targets.rates) - 1) * targets.rate_every)


def add_by_block(values: np.ndarray, by_draw: np.ndarray, lanes: int, out: np.ndarray) -> None:
    """Fill `out` with `values` [time, path] plus `by_draw` [draw, time]. Blocks take turns."""
    if len(by_draw) == 1:
        np.add(values, by_draw.T, out=out)
        return
    for block, start in enumerate(range(0, values.shape[1], lanes)):
        paths = np.s_[:, start : start + lanes]
        np.add(values[paths], by_draw[block % len(by_draw), :, None], out=out[paths])
