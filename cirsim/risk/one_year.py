"""The loss of one year on each path, by its source. The three sources are independent."""

from typing import NamedTuple

import numpy as np

from cirsim.paths.simulated import SimulatedPaths
from cirsim.risk.death_losses import DeathLosses
from cirsim.risk.kernels.draws import fill_normals
from cirsim.risk.mortality_losses import MortalityLosses
from cirsim.risk.rate_losses import RateLosses


class OneYear(NamedTuple):
    """It needs nothing but its fields, so it gives the same on a thread and on a cluster."""

    seed: int
    # These two are None if the rates are certain.
    source: SimulatedPaths | None
    rates: RateLosses | None  # with the bonds that are held, and then with any hedge's
    deaths: DeathLosses
    mortality: MortalityLosses
    is_hedged: bool

    def losses(self, paths: range) -> dict[str, np.ndarray]:
        """Return each source's loss on these paths, the first of which must start a block."""
        normals = np.empty((3, len(paths)))
        fill_normals(self.seed, paths.start, normals)
        for_deaths, *for_mortality = normals
        deaths = self.deaths.on(self.seed, paths.start, for_deaths)
        mortality = self.mortality.on(*for_mortality)
        rates, *with_a_hedge = self._from_rates(paths)
        found = {"rates": rates, "deaths": deaths, "mortality": mortality}
        found["total"] = rates + deaths + mortality
        for hedged in with_a_hedge:
            found |= {"hedged_rates": hedged, "hedged_total": hedged + deaths + mortality}
        return found

    def _from_rates(self, paths: range) -> np.ndarray:
        if self.source is None or self.rates is None:
            return np.zeros((1 + self.is_hedged, len(paths)))
        return self.rates.on(self.source.take(paths.start, len(paths), years=1, with_state=True))
