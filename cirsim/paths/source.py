"""From a rate model to its paths."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cirsim.common import limits
from cirsim.errors import InputError, check_choice, check_number, check_whole
from cirsim.machine.threads import in_threads
from cirsim.paths.chunk import chunk_size, spans
from cirsim.paths.one_factor.source import OneFactorPaths
from cirsim.paths.simulated import Sample, SimulatedPaths
from cirsim.paths.stored import StoredPaths
from cirsim.rates.curve import Curve
from cirsim.rates.g2 import G2
from cirsim.rates.model import RateModel, checked_model
from cirsim.rates.short_rate import ShortRate

PathSource = SimulatedPaths | StoredPaths

DEFAULT_PATHS = 100_000
_FIRST_TRY = 8192  # with a tolerance: enough for a standard error to extrapolate from


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """How paths are sampled. With a `tolerance`, the search for enough starts at `paths`."""

    paths: int | None = None
    seed: int = 1
    sampling: str = "random"
    tolerance: float | None = None

    def __post_init__(self) -> None:
        if self.paths is not None:
            object.__setattr__(self, "paths", check_whole("paths", self.paths, 2, limits.PATHS))
        object.__setattr__(self, "seed", check_whole("seed", self.seed, 0, limits.SEED))
        check_choice("sampling", self.sampling, ("random", "sobol"))
        if self.tolerance is not None:
            check_number("tolerance", self.tolerance, 1e-12, 1)
            if self.size > limits.TOLERANCE_PATHS:
                raise InputError(
                    f"With a tolerance, paths is where the search starts, and it stops at "
                    f"{limits.TOLERANCE_PATHS:,}. Lower paths, or leave the tolerance out."
                )

    @property
    def size(self) -> int:
        return max(self.paths or 0, _FIRST_TRY) if self.tolerance else self.paths or DEFAULT_PATHS


def path_source(
    model: RateModel,
    simulation: Simulation,
    years: int,
    steps_per_year: int,
    alike: Sequence[RateModel] = (),
) -> PathSource:
    """Return a model's paths, stored if they are known and otherwise simulated.

    Models that are given the same `alike` share their random numbers, path for path.
    """
    if (known := checked_model(model).known_discount(years, steps_per_year)) is not None:
        return StoredPaths(model, known, steps_per_year, size=known.shape[1])
    is_sobol = simulation.sampling == "sobol"
    sample = Sample(simulation.size, simulation.seed, is_sobol, years, steps_per_year)
    if isinstance(model, G2):
        from cirsim.paths.two_factor.source import TwoFactorPaths  # only now, to start quickly

        return TwoFactorPaths(model, sample)
    assert isinstance(model, ShortRate), f"Nothing simulates the model {model.name}."
    others = [other for other in alike if other.known_discount(1, 1) is None]
    return OneFactorPaths(model, sample, [one for one in others if isinstance(one, ShortRate)])


def expected_discount(source: PathSource, threads: int) -> np.ndarray:
    """Return E[D] at each grid point: bond prices, or else the mean over the source's paths."""
    if source.bond_prices is not None:
        return source.bond_prices
    return mean_over_paths(source, source.years, lambda discount: discount.sum(axis=1), threads)


def prices_at(
    times: np.ndarray, model: RateModel, simulation: Simulation, threads: int
) -> np.ndarray:
    """Return today's price of 1 due at each of these times, or NaN past the end of scenarios.

    Where there is no formula, forward rates are flat within each month.
    """
    if isinstance(model, Curve):
        return np.exp(model.log_discount(times))
    source = path_source(model, simulation, math.ceil(times.max(initial=1)), steps_per_year=12)
    if isinstance(source, SimulatedPaths) and source.has_bond_prices:
        return source.prices_at(times)
    logs = np.log(expected_discount(source, threads))
    # Leap days can put a payment just past the last month, so its rate runs on for half of another.
    last_month, last_change = len(logs) - 1, logs[-1] - logs[-2]
    months = [*range(last_month + 1), last_month + 1 / 2]
    logs = np.append(logs, logs[-1] + last_change / 2)
    return np.exp(np.interp(12 * times, months, logs, right=np.nan))


def mean_over_paths(
    source: PathSource, years: int, total: Callable[[np.ndarray], np.ndarray], threads: int
) -> np.ndarray:
    """Return the mean of what `total` adds up over the paths of D [grid point, path]."""

    def of_span(span: tuple[int, int]) -> np.ndarray:
        first, count = span
        factors = source.take(first, count, years).discount
        discount = np.ones((len(factors) + 1, count))
        for step, factor in enumerate(factors):  # three times as fast as np.cumprod
            np.multiply(discount[step], factor, out=discount[step + 1])
        return total(discount)

    pieces = spans(0, source.size, chunk_size(years * source.steps_per_year))
    return np.asarray(sum(in_threads(of_span, pieces, threads))) / source.size
