"""Paths of a one-factor model, made on demand."""

from collections.abc import Iterator, Sequence

import numpy as np

from cirsim.machine.jit import aligned
from cirsim.paths.chunk import LANES, Chunk
from cirsim.paths.kernels.blocks import Targets
from cirsim.paths.kernels.bonds import BondTerms
from cirsim.paths.one_factor.state import OneFactorState
from cirsim.paths.simulated import NO_ROWS, Sample, SimulatedPaths, steps_for
from cirsim.rates.short_rate import ShortRate

PARAMETER_DRAWS = 4096
_LANES_PER_DRAW = 32  # short blocks, so that a short run still sees many draws


class OneFactorPaths(SimulatedPaths):
    """The paths of CIR or Vasicek's model, on one set of parameters or on many draws of them."""

    factors = 1

    def __init__(self, model: ShortRate, sample: Sample, alike: Sequence[ShortRate]) -> None:
        from cirsim.paths.one_factor.steps import STEPS  # only now, as it loads SciPy

        self.model = model
        self.parameters = _parameter_sets(model, sample.seed)
        self.lanes = _LANES_PER_DRAW if model.posterior else LANES
        self.can_be_negative = model.lowest < 0
        self.has_bond_prices = model.discounting == "continuous"
        self._draws = self.parameters.shape[1]
        super().__init__(model, sample)

        others = np.hstack([np.empty((3, 0)), *(_parameter_sets(one, self.seed) for one in alike)])
        self._steps = STEPS[model.name](self.parameters, others, 1 / self.steps_per_year)
        self._substeps = self._steps.substeps
        self._known_yield_terms: dict[tuple[float, int], tuple[np.ndarray, np.ndarray]] = {}
        self._bonds = None if model.posterior else self._bond_terms(slice(None), self.years)

    def take(self, first: int, count: int, years: int, with_state: bool = False) -> Chunk:
        per_year = self.steps_per_year
        discount = aligned(years * per_year, count, float)
        factor = aligned(years + 1, count, float) if with_state else NO_ROWS
        self._fill(Targets(discount, factor, per_year, first, start=0, stop=count))
        if not with_state:
            return Chunk(discount, per_year)
        its_draws = self._draws_of(first, count)
        bonds = self._bonds or self._bond_terms(its_draws, years)
        shift = self._yearly_rate_shift(years, its_draws)
        state = OneFactorState(factor, shift, bonds, self._yield_terms, first // self.lanes)
        return Chunk(discount, per_year, state)

    def rate_quantiles(self, years: int, levels: list[float]) -> np.ndarray:
        """Return exact quantiles; or if the parameters are uncertain, those of the pilot."""
        if self.model.posterior:
            state = self.pilot(years, with_state=True).state
            assert state
            return np.quantile(state.short_rates(), levels, axis=1)
        later = self.model.quantiles(np.arange(1, years + 1), np.array(levels)[:, None])
        today = np.full(len(levels), self.model.initial)
        return np.column_stack([today, later]) + self._yearly_rate_shift(years)

    def _unshifted_log_prices(self, times: np.ndarray) -> np.ndarray:
        log_a, b = self._bond_coefficients(slice(None), times)
        return log_a - b * self.model.initial

    def _unshifted_mean_prices(self, years: int) -> Iterator[np.ndarray]:
        log_a, b = self._bond_coefficients(slice(None), self._grid(years))
        speed, level, volatility = self.parameters[:, :, None]
        for year in range(years + 1):
            ahead = np.s_[:, : (years - year) * self.steps_per_year + 1]
            yield log_a[ahead] + self.model.log_laplace(speed, level, volatility, year, b[ahead])

    def _yield_terms(self, length: float, years: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the constants [draw, year] and slopes [draw] of the zero yield of this length.

        The yield is exp(constant + slope·r) − 1.
        """
        if (key := (length, years)) not in self._known_yield_terms:
            log_a, b = self._bond_coefficients(slice(None), np.array([length]))
            constants = (self._yield_shift(length, years) - log_a) / length
            self._known_yield_terms[key] = constants, b[:, 0] / length
        return self._known_yield_terms[key]

    def _bond_terms(self, draws: np.ndarray | slice, years: int) -> BondTerms:
        times = self._grid(years)
        log_a, b = self._bond_coefficients(draws, times)
        shifted = np.exp(self._log_shift_of(draws)[:, : len(times)])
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
        steps = steps_for(targets)
        if self.has_bond_prices:
            self._simulate(steps, targets)
            return
        if len(targets.rates):
            self._simulate(steps, targets._replace(discount=NO_ROWS))
        if len(targets.discount):
            self._discount_yearly(steps, targets)

    def _discount_yearly(self, steps: int, targets: Targets) -> None:
        """Fill the factors as if the rate at each year's start were that year's effective rate."""
        per_year, count = self.steps_per_year, targets.stop - targets.start
        yearly = np.empty((steps // per_year, count))
        first_path = targets.first_path + targets.start
        only_rates = Targets(NO_ROWS, yearly, per_year, first_path, start=0, stop=count)
        self._simulate(steps - per_year, only_rates)
        yearly += 1 + self.model.spread
        factors = np.repeat(yearly ** (-1 / per_year), per_year, axis=0)
        targets.discount[:, targets.start : targets.stop] = factors

    def _simulate(self, steps: int, targets: Targets) -> None:
        self._steps.fill(self._directions, self._request(self.model.initial, steps), targets)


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
