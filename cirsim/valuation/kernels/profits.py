"""Each year's profit on every path, and their net present value at the hurdle rate h:

NPV = Σ over years t of profit(t)/(1 + h)^t.
"""

from typing import NamedTuple, Self

import numpy as np

from cirsim.common.distinct import count_within
from cirsim.machine.jit import fill, inner, kernel
from cirsim.paths.chunk import LANES
from cirsim.valuation.kernels.backwards import Factors, back_a_year, block_at
from cirsim.valuation.kernels.discounting import unless_noise


class Rows(NamedTuple):
    """A row for each year of some cells, from year 0 to the year of each one's last profit."""

    counts: np.ndarray  # [cell]
    starts: np.ndarray  # [cell]
    cell: np.ndarray  # [row]
    year: np.ndarray  # [row]

    @classmethod
    def up_to(cls, last_years: np.ndarray) -> Self:
        counts = last_years + 1
        cell = np.repeat(np.arange(len(counts)), counts)
        return cls(counts, np.cumsum(counts) - counts, cell, year=count_within(counts))

    @property
    def is_last(self) -> np.ndarray:
        """Whether each row is its cell's last."""
        return self.year == self.counts[self.cell] - 1

    def sum_by_cell(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts)


class ProfitFlows(NamedTuple):
    """The flows of some cells, on the book's grid. The whole book is one cell."""

    per_year: int
    rows: Rows
    at_outset: np.ndarray  # [cell]: profit(0)
    net: np.ndarray  # [row, delay]: income less outgo in the year that follows, with reserves
    reserves: np.ndarray  # [row]: R
    premiums: np.ndarray  # [cell]: their value at the hurdle rate
    noise: np.ndarray  # [cell]: results this small are rounding, and become 0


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


@kernel
def fill_profits(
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
