"""Rates and discount factors for users to keep."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from cirsim import limits
from cirsim.errors import InputError, check_whole
from cirsim.paths.chunk import LANES, spans
from cirsim.paths.simulated import SimulatedPaths
from cirsim.paths.source import PathSource, RateModel, Simulation, path_source, thread_count
from cirsim.paths.stored import certain_rates
from cirsim.rates.scenarios import Scenarios

_MOST_VALUES = 2**31  # 16 GiB an array


@dataclass(frozen=True)
class Paths:
    """`rates` and `discount_factors` are [path, time]; the factors discount to time 0."""

    times: np.ndarray
    rates: np.ndarray
    discount_factors: np.ndarray | None


def simulate(
    rates: RateModel,
    *,
    years: int,
    steps_per_year: int = 1,
    paths: int | None = None,
    seed: int = 1,
    sampling: str = "random",
    discount_factors: bool = True,
    threads: int | None = None,
) -> Paths:
    """Paths in memory: the same ones that `value` uses with this seed on this grid."""
    simulation = Simulation(paths=paths, seed=seed, sampling=sampling)
    source = checked_source(rates, simulation, years, steps_per_year)
    if source.size * years * steps_per_year > _MOST_VALUES:
        raise InputError(
            "That is over 16 GiB of rates. Use `cirsim paths`, which writes as it goes."
        )
    return take_paths(rates, source, 0, source.size, discount_factors, thread_count(threads))


def checked_source(
    model: RateModel, simulation: Simulation, years: int, steps_per_year: int
) -> PathSource:
    if isinstance(model, Scenarios):
        raise InputError("Scenarios are paths already. Simulate from a CIR model instead.")
    years = check_whole("years", years, 1, limits.YEARS)
    steps_per_year = check_whole("steps_per_year", steps_per_year, 1, limits.STEPS_PER_YEAR)
    return path_source(model, simulation, years, steps_per_year)


def take_paths(
    model: RateModel, source: PathSource, first: int, count: int, discounted: bool, threads: int
) -> Paths:
    steps = source.years * source.steps_per_year
    times = np.arange(steps + 1) / source.steps_per_year
    if not isinstance(source, SimulatedPaths):
        assert not isinstance(model, Scenarios) and source.bond_prices is not None
        factors = source.bond_prices[None] if discounted else None
        return Paths(times, certain_rates(model, times)[None], factors)

    rates, discount = np.empty((steps + 1, count)), np.empty(((steps + 1) * discounted, count))
    shift = source.rate_shift(steps)[:, None]

    def fill(span: tuple[int, int]) -> None:
        start, stop = span[0], sum(span)
        source.fill(first, start, stop, discount[1:], rates, every=1)
        if shift.any():
            rates[:, start:stop] += shift
        discount[:1, start:stop] = 1
        for step in range(1, len(discount)):
            discount[step, start:stop] *= discount[step - 1, start:stop]

    # Each thread keeps to long runs of columns, so that few memory pages are shared.
    size = LANES * min(-(-count // (LANES * threads)), 1024)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(fill, spans(0, count, size)))
    return Paths(times, rates.T, discount.T if discounted else None)
