"""Rates and discount factors for users to keep."""

from cirsim.common import limits
from cirsim.errors import InputError, check_whole
from cirsim.machine.threads import thread_count
from cirsim.paths.chunk import Paths
from cirsim.paths.source import PathSource, Simulation, path_source
from cirsim.rates.model import RateModel

_MOST_VALUES = 2**31  # 16 GiB an array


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
    """Return paths in memory: the same ones that `value` uses with this seed on this grid.

    Args:
        rates: A rate model.
        years: The horizon, up to 150.
        steps_per_year: Up to 366. Default 1.
        paths: How many. Default 100,000.
        seed: Default 1.
        sampling: "random" (the default) or "sobol".
        discount_factors: False leaves them out, and halves the memory.
        threads: Default: one for each core.

    Returns:
        `times`, and `rates` and `discount_factors` by [path, time].
    """
    simulation = Simulation(paths=paths, seed=seed, sampling=sampling)
    source = checked_source(rates, simulation, years, steps_per_year)
    if source.size * years * steps_per_year > _MOST_VALUES:
        raise InputError(
            "That is over 16 GiB of rates. Use `cirsim paths`, which writes as it goes."
        )
    return source.paths(0, source.size, discount_factors, thread_count(threads))


def checked_source(
    model: RateModel, simulation: Simulation, years: int, steps_per_year: int
) -> PathSource:
    years = check_whole("years", years, 1, limits.YEARS)
    steps_per_year = check_whole("steps_per_year", steps_per_year, 1, limits.STEPS_PER_YEAR)
    return path_source(model, simulation, years, steps_per_year)
