"""Paths of a one-factor model, made on demand."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cirsim.machine.jit import aligned
from cirsim.paths.chunk import LANES, Chunk, Paths, spans
from cirsim.paths.kernels.blocks import Request, Targets
from cirsim.paths.kernels.bonds import BondTerms
from cirsim.paths.kernels.random_words import SOBOL_REPLICATES, sobol_directions
from cirsim.paths.one_factor.state import OneFactorState
from cirsim.rates.short_rate import ShortRate

PARAMETER_DRAWS = 4096
_LANES_PER_DRAW = 32  # short blocks, so that a short run still sees many draws
_PILOT_PATHS = 4096
_NO_ROWS = np.empty((0, 0))


class _LogPrices(NamedTuple):
    """The logs of today's bond prices, by time."""

    whole: np.ndarray
    shift: np.ndarray  # the part that is due to a curve or a spread


class OneFactorPaths:
    """A short-rate model's paths, any run of which can be made on demand.

    Blocks of `lanes` paths take turns among `groups` that are independent of one another: Sobol
    replicates or parameter draws. With one group, every path is independent.
    """

    is_simulated = True
    factors = 1  # the numbers in a path's state, at each year

    def __init__(
        self,
        model: ShortRate,
        *,
        size: int,
        seed: int,
        sobol: bool,
        years: int,
        steps_per_year: int,
        alike: Sequence[ShortRate],
    ) -> None:
        from cirsim.paths.one_factor.steps import STEPS  # only now, as it loads SciPy

        self.model = model
        self.size = size
        self.seed = seed
        self.years = years
        self.steps_per_year = steps_per_year
        self.parameters = _parameter_sets(model, seed)
        self.lanes = _LANES_PER_DRAW if model.posterior else LANES
        self.groups = SOBOL_REPLICATES if sobol else self.parameters.shape[1]
        self.can_be_negative = model.lowest < 0
        self.has_bond_prices = model.discounting == "continuous"

        others = np.hstack([np.empty((3, 0)), *(_parameter_sets(other, seed) for other in alike)])
        self._steps = STEPS[model.name](self.parameters, others, 1 / steps_per_year)
        self._sobol = sobol
        self._mean_prices = _NO_ROWS
        self._known_yield_terms: dict[tuple[float, int], tuple[np.ndarray, np.ndarray]] = {}

        times = np.arange(years * steps_per_year + 1) / steps_per_year
        log_prices, self._log_shift = self._log_prices(times)
        with np.errstate(over="ignore"):  # a job refuses such prices, if its policies need them
            self.bond_prices = np.exp(log_prices) if self.has_bond_prices else None
        self._bonds = self._bond_terms(slice(None), len(times)) if not model.posterior else None

    def take(self, first: int, count: int, years: int, with_state: bool = False) -> Chunk:
        """Return `count` paths from `first`, which must start a block."""
        per_year, steps = self.steps_per_year, years * self.steps_per_year
        discount = aligned(steps, count, float)
        factor = aligned(years + 1, count, float) if with_state else _NO_ROWS
        self._fill(Targets(discount, factor, per_year, first, start=0, stop=count))
        if not with_state:
            return Chunk(discount, per_year)
        draws = self.parameters.shape[1]
        first_block, blocks = first // self.lanes, math.ceil(count / self.lanes)
        its_draws = (first_block + np.arange(min(blocks, draws))) % draws
        bonds = self._bonds or self._bond_terms(its_draws, steps + 1)
        shift = self._rate_shift(steps)[::per_year]
        state = OneFactorState(factor, shift, bonds, self._yield_terms, first_block)
        return Chunk(discount, per_year, state)

    def forward_yields(self, length: float, years: int) -> np.ndarray:
        """Return the zero yield of this length by year, on the path of forward rates."""
        times = np.arange(years + 1.0)
        now, later = self._log_prices(times), self._log_prices(times + length)
        return np.expm1((now.whole - later.whole) / length)

    def pilot(self, years: int, with_state: bool = False) -> Chunk:
        """Return enough paths to see where the distributions lie."""
        wanted = _PILOT_PATHS * (4 if self.model.posterior else 1)
        return self.take(0, min(wanted, self.size), years, with_state)

    def part(self, first: int, count: int) -> "OneFactorPaths":
        """Return what a worker needs for these paths: the source itself, which holds none."""
        return self

    def mean_bond_prices(self, years: int) -> np.ndarray | None:
        """Return E[P(t, s)] by [year t, grid point s], 0 before t; or None with no closed form."""
        if not self.has_bond_prices:
            return None
        if len(self._mean_prices) <= years:
            per_year = self.steps_per_year
            size = years * per_year + 1
            log_a, b = self._bond_coefficients(slice(None), np.arange(size) / per_year)
            speed, level, volatility = self.parameters[:, :, None]
            self._mean_prices = np.zeros((years + 1, size))
            for year, prices in enumerate(self._mean_prices):
                now = year * per_year
                ahead = np.s_[:, : size - now]
                logs = self.model.log_laplace(speed, level, volatility, year, b[ahead])
                shift = self._log_shift[now:size] - self._log_shift[now]
                prices[now:] = np.exp(log_a[ahead] + logs + shift).mean(axis=0)
        return self._mean_prices

    def rate_quantiles(self, years: int, levels: list[float]) -> np.ndarray:
        """Return the short rate's quantiles by [level, year].

        They are exact, unless the parameters are uncertain: then they come from the pilot.
        """
        shift = self._rate_shift(years * self.steps_per_year)[:: self.steps_per_year]
        if self.model.posterior:
            state = self.pilot(years, with_state=True).state
            assert isinstance(state, OneFactorState)
            return np.quantile(state.factor, levels, axis=1) + shift
        later = self.model.quantiles(np.arange(1, years + 1), np.array(levels)[:, None])
        today = np.full(len(levels), self.model.initial)
        return np.column_stack([today, later]) + shift

    def paths(self, first: int, count: int, discounted: bool, threads: int) -> Paths:
        """Return the rates of `count` paths from `first`, and their factors if `discounted`."""
        steps = self.years * self.steps_per_year
        rates = np.empty((steps + 1, count))
        discount = np.empty((steps + 1 if discounted else 0, count))
        shift = self._rate_shift(steps)[:, None]

        def fill(span: tuple[int, int]) -> None:
            start, width = span
            stop = start + width
            self._fill(
                Targets(discount[1:], rates, rate_every=1, first_path=first, start=start, stop=stop)
            )
            if shift.any():
                rates[:, start:stop] += shift
            discount[:1, start:stop] = 1
            for step in range(1, len(discount)):
                discount[step, start:stop] *= discount[step - 1, start:stop]

        # Each thread keeps to long runs of columns, so that few memory pages are shared.
        size = LANES * min(-(-count // (LANES * threads)), 1024)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(fill, spans(0, count, size)))
        return Paths(
            np.arange(steps + 1) / self.steps_per_year, rates.T, discount.T if discounted else None
        )

    def _rate_shift(self, steps: int) -> np.ndarray:
        """Return what to add to the factor at each grid point to get the rate.

        That is the mean shift over the step that follows.
        """
        shift = -np.diff(self._log_shift) * self.steps_per_year
        return np.concatenate([shift, shift[-1:]])[: steps + 1]

    @cached_property
    def _directions(self) -> np.ndarray | None:
        """Return the Sobol direction numbers, or None for random sampling.

        They are slow for billions of paths, so they wait until a run has passed its checks.
        """
        ticks = self.years * self.steps_per_year * self._steps.substeps
        points = self.size // SOBOL_REPLICATES + self.lanes
        return sobol_directions(ticks, points) if self._sobol else None

    def _log_prices(self, times: np.ndarray) -> _LogPrices:
        """Return the log of each bond's price, which is the mean of its prices over the draws."""
        log_a, b = self._bond_coefficients(slice(None), times)
        model = self.model
        logs = log_a - b * model.initial
        unshifted = logs.max(axis=0) + np.log(np.exp(logs - logs.max(axis=0)).mean(axis=0))
        shift = (
            model.curve.log_discount(times) - unshifted if model.curve else 0
        ) - model.spread * times
        return _LogPrices(unshifted + shift, shift)

    def _yield_terms(self, length: float, years: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the constants [draw, year] and slopes [draw] of the zero yield of this length.

        The yield is exp(constant + slope·r) − 1.
        """
        if (key := (length, years)) not in self._known_yield_terms:
            times = np.arange(years + 1.0)
            now, later = self._log_prices(times), self._log_prices(times + length)
            log_a, b = self._bond_coefficients(slice(None), np.array([length]))
            constants = (now.shift - later.shift - log_a) / length
            self._known_yield_terms[key] = constants, b[:, 0] / length
        return self._known_yield_terms[key]

    def _bond_terms(self, draws: np.ndarray | slice, points: int) -> BondTerms:
        log_a, b = self._bond_coefficients(draws, np.arange(points) / self.steps_per_year)
        shifted = np.exp(self._log_shift[:points])
        typical = (self.model.initial + self.model.level) / 2
        return BondTerms(
            log_a, b, shifted, self.lanes, self.steps_per_year, typical, float(self.model.lowest)
        )

    def _bond_coefficients(
        self, draws: np.ndarray | slice, times: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        speed, level, volatility = self.parameters[:, draws, None]
        return self.model.bond_coefficients(speed, level, volatility, times)

    def _fill(self, targets: Targets) -> None:
        steps = max(len(targets.discount), (len(targets.rates) - 1) * targets.rate_every)
        if self.has_bond_prices:
            self._simulate(steps, targets)
            return
        if len(targets.rates):
            self._simulate(steps, targets._replace(discount=_NO_ROWS))
        if len(targets.discount):
            self._discount_yearly(steps, targets)

    def _discount_yearly(self, steps: int, targets: Targets) -> None:
        """Fill the factors as if the rate at each year's start were that year's effective rate."""
        per_year, count = self.steps_per_year, targets.stop - targets.start
        yearly = np.empty((steps // per_year, count))
        first_path = targets.first_path + targets.start
        only_rates = Targets(_NO_ROWS, yearly, per_year, first_path, start=0, stop=count)
        self._simulate(steps - per_year, only_rates)
        yearly += 1 + self.model.spread
        factors = np.repeat(yearly ** (-1 / per_year), per_year, axis=0)
        targets.discount[:, targets.start : targets.stop] = factors

    def _simulate(self, steps: int, targets: Targets) -> None:
        shift = -np.diff(self._log_shift[: steps + 1])
        request = Request(self.seed, self.lanes, float(self.model.initial), shift)
        self._steps.fill(self._directions, request, targets)


def _parameter_sets(model: ShortRate, seed: int) -> np.ndarray:
    """Return the parameters as rows of speed, level and volatility, with a column for each draw.

    Under a flat prior the variance is scaled inverse χ², and (speed·level, speed) is normal given
    it. Draws with no mean reversion, or a level that the model cannot have, are rejected.
    """
    if model.posterior is None:
        return np.array([[model.speed], [model.level], [model.volatility]], float)
    generator = np.random.default_rng(seed)
    freedom = model.posterior.freedom
    axes = np.linalg.cholesky(model.posterior.covariance)
    kept = np.empty((3, 0))
    while kept.shape[1] < PARAMETER_DRAWS:
        scale = np.sqrt(freedom / generator.chisquare(freedom, PARAMETER_DRAWS))
        offsets = scale * (axes @ generator.standard_normal((2, PARAMETER_DRAWS)))
        drift = model.speed * model.level + offsets[0]
        speed = model.speed + offsets[1]
        drawn = np.array([speed, drift / speed, model.volatility * scale])
        kept = np.hstack([kept, drawn[:, (drift > model.lowest * speed) & (speed > 0)]])
    return kept[:, :PARAMETER_DRAWS]
