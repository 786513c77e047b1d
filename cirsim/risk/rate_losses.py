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
from cirsim.risk.balance import DatedFlows

_NEXT_YEAR = 1


class RateLosses(NamedTuple):
    flows: np.ndarray  # [grid point]: N
    today: float  # their value
    at_stake: float  # what their values add up to, whatever their signs

    @classmethod
    def of(cls, liabilities: DatedFlows, bonds: DatedFlows, paths: SimulatedPaths) -> Self:
        """Each flow is moved to the paths' nearest grid point, and scaled to keep its value."""
        prices = paths.bond_prices
        assert prices is not None

        def values_on_grid(flows: DatedFlows) -> np.ndarray:
            nearest = np.rint(flows.times * paths.steps_per_year).astype(int)
            return np.bincount(nearest, flows.present_values, minlength=len(prices))

        values = values_on_grid(liabilities) - values_on_grid(bonds)
        amounts = np.divide(values, prices, out=np.zeros(values.shape), where=values != 0)
        return cls(amounts, today=float(values.sum()), at_stake=float(np.abs(values).sum()))

    def on(self, chunk: Chunk) -> np.ndarray:
        assert chunk.state
        # The state prices flows [series, year seen from, date] as [series, year, path].
        outlook = np.zeros((1, _NEXT_YEAR + 1, len(self.flows)))
        outlook[:, _NEXT_YEAR, chunk.per_year :] = self.flows[chunk.per_year :]
        prices = np.empty((1, _NEXT_YEAR + 1, chunk.size))
        chunk.state.price(outlook, prices)
        (values,) = prices[:, _NEXT_YEAR]
        for step in reversed(range(chunk.per_year)):
            values = self.flows[step] + chunk.discount[step] * values
        return values - self.today
