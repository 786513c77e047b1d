"""The valuer of a profit test."""

import numpy as np

from cirsim.paths.chunk import LANES, Chunk
from cirsim.paths.source import PathSource
from cirsim.valuation.kernels.backwards import Factors
from cirsim.valuation.kernels.profits import ProfitFlows, ProfitLayout, fill_profits


class ProfitValuer:
    """The profits and NPVs of some cells. Its columns are those of `layout`."""

    needs_state = False

    def __init__(self, flows: ProfitFlows, hurdle_rate: float) -> None:
        self.flows, self._hurdle_rate = flows, float(hurdle_rate)
        self.layout = ProfitLayout.of(flows.rows)
        self.columns = len(self.layout.npv) + len(self.layout.profits)
        self.years = int(flows.rows.year.max())

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        factors = Factors.of(chunk, self.flows.per_year)
        fill_profits(self.flows, self.layout, factors, self._hurdle_rate, np.empty(LANES), out)

    def exact_values(self, source: PathSource, means: np.ndarray) -> np.ndarray:
        return np.full(self.columns, np.nan)
