"""Each year's profit on every path, and their net present value at the hurdle rate h:

NPV = Σ over years t of profit(t)/(1 + h)^t.
"""

from typing import NamedTuple, Self

import numpy as np

from cirsim.machine.jit import fill, inner, kernel
from cirsim.paths.chunk import LANES, Chunk
from cirsim.paths.source import PathSource
from cirsim.valuation.backwards import Factors, back_a_year, block_at
from cirsim.valuation.discounting import unless_noise
from cirsim.valuation.profit_flows import ProfitFlows, Rows


class ProfitLayout(NamedTuple):
    """Each cell has a run of columns: its NPV, and then its profits from year 0."""

    npv: np.ndarray  # [cell]
    profits: np.ndarray  # [row]

    @classmethod
    def of(cls, rows: Rows) -> Self:
        npv = rows.starts + np.arange(len(rows.starts))
        return cls(npv, profits=npv[rows.cell] + 1 + rows.year)

    @staticmethod
    def widths(last_years: np.ndarray) -> np.ndarray:
        """Return how many columns cells have, given the year of each one's last profit."""
        return 1 + (last_years + 1)


class ProfitValuer:
    """The profits and NPVs of some cells. Its columns are those of `layout`."""

    needs_rates = False

    def __init__(self, flows: ProfitFlows, hurdle_rate: float) -> None:
        self.flows, self._hurdle_rate = flows, float(hurdle_rate)
        self.layout = ProfitLayout.of(flows.rows)
        self.columns = len(self.layout.npv) + len(self.layout.profits)
        self.years = int(flows.rows.year.max())

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        factors = Factors.of(chunk, self.flows.per_year)
        _fill_profits(self.flows, self.layout, factors, self._hurdle_rate, np.empty(LANES), out)

    def exact_values(self, source: PathSource, means: np.ndarray) -> np.ndarray:
        return np.full(self.columns, np.nan)


@kernel
def _fill_profits(
    flows: ProfitFlows,
    layout: ProfitLayout,
    factors: Factors,
    hurdle_rate: float,
    spare: np.ndarray,
    out: np.ndarray,
) -> None:
    for cell, first_row in enumerate(flows.rows.starts):
        noise = flows.noise[cell]
        at_outset = unless_noise(flows.at_outset[cell], noise)
        for start in range(0, out.shape[1], LANES):
            block = block_at(factors, start)
            npv = out[layout.npv[cell], start : block.stop]
            fill(npv, at_outset)
            fill(out[layout.profits[first_row], start : block.stop], at_outset)
            weight = 1.0
            for year in range(flows.rows.counts[cell] - 1):
                row = first_row + year
                profit = out[layout.profits[row + 1], start : block.stop]
                fill(profit, 0.0)
                back_a_year(flows.net[row], 0.0, block, year, profit, spare)
                weight /= 1 + hurdle_rate
                _to_year_end(profit, factors.by_year[year, start:], noise, weight, npv)
            for i in range(npv.size):
                npv[i] = unless_noise(npv[i], noise)


@inner
def _to_year_end(
    profit: np.ndarray, v: np.ndarray, noise: float, weight: float, npv: np.ndarray
) -> None:
    """Take `profit` [path] from its year's start to its end, and add its weight to `npv`."""
    for i in range(profit.size):
        profit[i] = unless_noise(profit[i] / v[i], noise)
        npv[i] += weight * profit[i]
