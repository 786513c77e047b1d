"""Paths of the two-factor model, made on demand.

Before its shift φ, a bond of length τ has the log price V(τ)/2 − B₁(τ)·x − B₂(τ)·y, where V is the
variance of the integral of x + y, and the Bs are the factors' loadings.
"""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from cirsim.machine.jit import aligned, records
from cirsim.paths.chunk import Chunk
from cirsim.paths.kernels import g2
from cirsim.paths.kernels.blocks import Targets, new_block
from cirsim.paths.kernels.g2_bonds import G2Bonds, YieldTerms
from cirsim.paths.simulated import NO_ROWS, Sample, SimulatedPaths, steps_for
from cirsim.paths.two_factor.key_dates import find_key_dates
from cirsim.paths.two_factor.state import TwoFactorState
from cirsim.rates.g2 import G2, factors_of
from cirsim.rates.gaussian_factors import Factors, square_root

_NO_STATE = g2.XY(NO_ROWS, NO_ROWS)


class TwoFactorPaths(SimulatedPaths):
    """The paths of G2++. Any two such models use their random numbers alike."""

    factors = 2
    can_be_negative = True

    def __init__(self, model: G2, sample: Sample) -> None:
        self._law = factors_of(model)
        super().__init__(model, sample)
        self._constants = _step_constants(self._law, 1 / self.steps_per_year)
        self._known_bonds: G2Bonds | None = None
        self._known_yield_terms: dict[tuple[float, int], YieldTerms] = {}

    def take(self, first: int, count: int, years: int, with_state: bool = False) -> Chunk:
        per_year = self.steps_per_year
        discount = aligned(years * per_year, count, float)
        targets = Targets(discount, NO_ROWS, per_year, first, start=0, stop=count)
        if not with_state:
            self._fill(targets)
            return Chunk(discount, per_year)
        x, y = aligned(years + 1, count, float), aligned(years + 1, count, float)
        self._fill(targets, g2.XY(x, y))
        (shift,) = self._yearly_rate_shift(years)
        return Chunk(
            discount, per_year, TwoFactorState(x, y, shift, self._bonds, self._yield_terms)
        )

    def rate_quantiles(self, years: int, levels: list[float]) -> np.ndarray:
        deviations = np.sqrt(self._law.rate_variance(np.arange(years + 1)))
        normals = [NormalDist().inv_cdf(level) for level in levels]
        return self._yearly_rate_shift(years) + np.outer(normals, deviations)

    def _unshifted_log_prices(self, times: np.ndarray) -> np.ndarray:
        return self._law.integral_variance(times)[None] / 2

    def _unshifted_mean_prices(self, years: int) -> Iterator[np.ndarray]:
        times = self._grid(years)
        log_a, loadings = self._unshifted_log_prices(times), self._law.loadings(times)
        for year in range(years + 1):
            variances = np.einsum("is,ij,js->s", loadings, self._law.covariance(year), loadings)
            points_ahead = (years - year) * self.steps_per_year + 1
            yield (log_a + variances / 2)[:, :points_ahead]

    def _bonds(self) -> G2Bonds:
        if self._known_bonds is None:
            times = self._grid(self.years)
            (log_a,), (log_shift,) = self._unshifted_log_prices(times), self._log_shift
            of_x, of_y = loadings = self._law.loadings(times)
            key_dates = find_key_dates(loadings, self._law.covariance(self.years))
            self._known_bonds = G2Bonds(
                log_a, of_x, of_y, log_shift, self.steps_per_year, key_dates
            )
        return self._known_bonds

    def _yield_terms(self, length: float, years: int) -> YieldTerms:
        if (key := (length, years)) not in self._known_yield_terms:
            log_a = self._law.integral_variance(length) / 2
            (shift,) = self._yield_shift(length, years)
            x_slope, y_slope = self._law.loadings(length).ravel() / length
            self._known_yield_terms[key] = YieldTerms((shift - log_a) / length, x_slope, y_slope)
        return self._known_yield_terms[key]

    def _fill(self, targets: Targets, yearly: g2.XY = _NO_STATE) -> None:
        """Simulate the targets' paths, and put their factors at each year in `yearly`."""
        request = self._request(initial=0, steps=steps_for(targets))
        block = new_block(g2.BLOCK_ROWS, self.lanes)
        factors = g2.XY(*aligned(2, self.lanes, float))
        g2.simulate_blocks(
            self._constants,
            self._directions,
            request,
            targets,
            yearly,
            self.steps_per_year,
            block,
            factors,
        )


def _step_constants(law: Factors, step: float) -> np.ndarray:
    """Return the one G2Step record for steps of this length."""
    x_decay, y_decay = np.exp(-law.speeds * step)
    x_slope, y_slope = law.loadings(step)
    x_mix, y_mix, integral_mix = square_root(law.joint_covariance(step))
    return records(
        g2.G2Step,
        1,
        x_decay=x_decay,
        y_decay=y_decay,
        x_slope=x_slope,
        y_slope=y_slope,
        x_mix=x_mix,
        y_mix=y_mix,
        integral_mix=integral_mix,
    )
