"""Streams under fixed weights, valued at each year with bond prices: given that year's rate, or on
average over it."""

import numpy as np

from cirsim.cashflows.streams import EVERY_YEAR, Streams
from cirsim.machine.jit import kernel
from cirsim.paths.chunk import Chunk
from cirsim.valuation.bond_kernel import price_with_bonds
from cirsim.valuation.kernel import Outputs


class GivenTheRate:
    def __init__(self, streams: Streams, outputs: Outputs, per_year: int, years: int) -> None:
        """Flows are put on the paths' own grid: `per_year` points a year, for `years`."""
        self._noise, self._flows = outputs.noise, []
        for cover, count in enumerate(outputs.years):
            flows = np.zeros((outputs.terms[-1, 0] + 1, count, years * per_year + 1))
            _expect_flows(streams, outputs, cover, per_year, flows)
            size = max(
                np.flatnonzero(flows.any(axis=(0, 1))).max(initial=0), (count - 1) * per_year
            )
            self._flows.append(flows[..., : size + 1].copy())

    def means(self, prices: np.ndarray) -> list[np.ndarray]:
        """By cover, [output, year], from the mean bond prices [year, grid point]."""
        means = [
            np.einsum("otg,tg->ot", f, prices[: f.shape[1], : f.shape[2]]) for f in self._flows
        ]
        return [
            np.where(np.abs(own) <= noise, 0, own)
            for own, noise in zip(means, self._noise, strict=True)
        ]

    def fill(self, chunk: Chunk, columns: np.ndarray, out: np.ndarray) -> None:
        bonds = chunk.bonds
        assert bonds is not None and chunk.factor is not None
        for flows, column, noise in zip(self._flows, columns, self._noise, strict=True):
            own = out[column : column + flows[..., 0].size].reshape(*flows.shape[:2], -1)
            price_with_bonds(flows, bonds, noise, chunk.factor, own)


@kernel
def _expect_flows(
    streams: Streams, outputs: Outputs, cover: int, per_year: int, out: np.ndarray
) -> None:
    """Add to `out` [output, year, grid point] the flows expected, as seen from each year."""
    spacing = per_year // streams.per_year[cover]
    for stream in streams.table[streams.starts[cover] : streams.starts[cover + 1]]:
        for term in outputs.terms:
            if streams.legs[cover, term[1]] != stream.leg:
                continue
            for year in range(out.shape[1]):
                chance = outputs.fixed[term[2], cover] * (stream.year in (EVERY_YEAR, year))
                for row in range(year, stream.last + 1 if chance else 0):
                    paid = streams.flows[stream.start + row * stream.width :][: stream.width]
                    for point in range(stream.width - 1):
                        if paid[point]:
                            out[term[0], year, row * per_year + point * spacing] += (
                                chance * paid[point]
                            )
                    chance *= paid[-1]
