"""The loss of one year on each path, by its source. The three sources are independent."""

from typing import NamedTuple

import numpy as np

from cirsim.paths.simulated import SimulatedPaths
from cirsim.risk.death_losses import DeathLosses
from cirsim.risk.kernels.draws import fill_normals
from cirsim.risk.mortality_losses import MortalityLosses
from cirsim.risk.rate_losses import RateLosses
from cirsim.risk.request import TOTAL_WITH, LossSource


class OneYear(NamedTuple):
    """All that a year's losses are drawn from. It is sent whole to each thread or worker."""

    seed: int
    paths: SimulatedPaths | None  # None if the rates are certain, and then so is each of `rates`
    rates: dict[LossSource, RateLosses | None]  # with the bonds that are held, and any hedge's
    deaths: DeathLosses
    mortality: MortalityLosses

    def losses(self, numbers: range) -> dict[LossSource, np.ndarray]:
        """Return each source's loss on the paths with these numbers, which must start a block."""
        first, count = numbers.start, len(numbers)
        normals = np.empty((3, count))
        fill_normals(self.seed, first, normals)
        for_deaths, for_losers, for_gainers = normals
        deaths = self.deaths.on(self.seed, first, for_deaths)
        mortality = self.mortality.on(for_losers, for_gainers)
        found = {LossSource.DEATHS: deaths, LossSource.MORTALITY: mortality}

        chunk = self.paths and self.paths.take(first, count, years=1, with_state=True)
        for source, rates in self.rates.items():
            found[source] = rates.on(chunk) if rates and chunk else np.zeros(count)
            found[TOTAL_WITH[source]] = found[source] + deaths + mortality
        return {source: found[source] for source in LossSource if source in found}
