"""The loss from a year's interest rates, in today's money.

With N(s) the expected outgo at s, less the premiums and the bonds' payments, it is

    Σ N(s)·D(s) over s < 1, plus D(1)·Σ N(s)·P(1, s) over s ≥ 1, less Σ N(s)·P(0, s).

D is the path's discount factor, and P(1, s) its bond price after a year. Cash earns the short rate,
so in today's money it neither gains nor loses.
"""

from typing import NamedTuple, Self

import numpy as np

from cirsim.paths.chunk import Chunk
from cirsim.paths.simulated import SimulatedPaths
from cirsim.risk.balance import Flows


class RateLosses(NamedTuple):
    """There is a series of flows for each set of bonds that might be held."""

    flows: np.ndarray  # [series, grid point]: N
    today: np.ndarray  # [series]: their value
    at_stake: float  # what the flows of any series add up to, whatever their signs

    @classmethod
    def of(cls, liabilities: Flows, bonds: list[Flows], source: SimulatedPaths) -> Self:
        """Each flow is moved to the paths' nearest grid point, and scaled to keep its value."""
        prices = source.bond_prices
        assert prices is not None

        def values_on_grid(flows: Flows) -> np.ndarray:
            nearest = np.rint(flows.times * source.steps_per_year).astype(int)
            return np.bincount(nearest, flows.present_values, minlength=len(prices))

        owed = values_on_grid(liabilities)
        values = np.array([owed - values_on_grid(held) for held in bonds])
        at_stake = np.abs(values).sum(axis=1).max()
        amounts = np.divide(values, prices, out=np.zeros(values.shape), where=values != 0)
        return cls(amounts, values.sum(axis=1), float(at_stake))

    def on(self, chunk: Chunk) -> np.ndarray:
        """Return the loss by [series, path]."""
        assert chunk.state
        series, points = self.flows.shape
        outlook = np.zeros((series, 2, points))  # as seen today, which is not needed, and in a year
        outlook[:, 1, chunk.per_year :] = self.flows[:, chunk.per_year :]
        by_year = np.empty((series, 2, chunk.size))
        chunk.state.price(outlook, by_year)
        values = by_year[:, 1]
        for step in reversed(range(chunk.per_year)):
            values = self.flows[:, step, None] + chunk.discount[step] * values
        return values - self.today[:, None]
