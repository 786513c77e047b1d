"""Statistics that merge exactly, so that results do not depend on how paths were shared out.

A pilot sample gives each column a centre (its median) and a scale (half its interquartile range).
A value x is counted in the bin given by the leading bits of 1 + |x − centre|/scale, so the bin
that holds a quantile, and so the quantile's error, is at most (scale + |x − centre|)/4096 wide,
in heavy tails too. Sums over blocks of paths are added as whole numbers, which is exact.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cirsim.batch.tally_kernel import (
    BIN_BITS,
    EXCESS,
    LIMB,
    SQUARES,
    add_values,
    merge_counts,
    read_tails,
)
from cirsim.common.quantiles import QUANTILES

HISTOGRAM_BINS = 50

_MOST_DOUBLINGS = 14


@dataclass(frozen=True)
class Bins:
    centre: np.ndarray
    scale: np.ndarray
    doublings: int
    lanes: int
    groups: int

    @classmethod
    def around(cls, pilot: np.ndarray, lanes: int, groups: int) -> "Bins":
        """The end bins take whatever lies beyond twice the reach of the pilot [column, path]."""
        ordered = np.sort(pilot, axis=1)
        places = np.linspace(0, pilot.shape[1] - 1, 5).round().astype(int)
        lowest, lower, centre, upper, highest = ordered[:, places].T
        reach = 2 * np.maximum(highest - centre, centre - lowest)
        scale = np.maximum((upper - lower) / 2, reach / (2**_MOST_DOUBLINGS - 1))
        scale = np.where(scale > 0, scale, np.abs(centre) * 1e-6 + 1e-12)
        doublings = int(np.ceil(np.log2(2 + (reach / scale).max())))
        return cls(centre.copy(), scale, min(doublings, _MOST_DOUBLINGS), lanes, groups)

    @property
    def top(self) -> float:
        """The middle of the last bin, in scales from the centre."""
        return 2.0**self.doublings * (1 - 2.0 ** -(BIN_BITS + 2)) - 1

    def edges(self) -> np.ndarray:
        steps = 1 + np.arange(2**BIN_BITS) / 2**BIN_BITS
        upper = (
            np.r_[np.outer(2.0 ** np.arange(self.doublings), steps).ravel(), 2**self.doublings] - 1
        )
        return np.r_[-upper[:0:-1], upper]


@dataclass
class Tally:
    bins: Bins
    counts: np.ndarray  # [column, bin]
    recent: np.ndarray  # further counts, in bytes that stay in cache and carry into `counts`
    sums: np.ndarray  # [column, group and two more, limb]
    extremes: np.ndarray  # [column, least and most]

    @classmethod
    def empty(cls, bins: Bins) -> "Tally":
        columns = len(bins.centre)
        shape = (columns, 2 * bins.doublings << BIN_BITS)
        return cls(
            bins,
            np.zeros(shape, np.int32),
            np.zeros(shape, np.uint8),
            np.zeros((columns, bins.groups + 2, 3), np.int64),
            np.tile([np.inf, -np.inf], (columns, 1)),
        )

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in ("counts", "recent", "sums", "extremes")}

    def writable(self) -> "Tally":
        """Arrays that come from a cluster may be read-only."""
        return Tally(
            self.bins, **{k: np.require(v, requirements=["W", "C"]) for k, v in self.arrays.items()}
        )

    def add(self, values: np.ndarray, first_path: int, first_column: int = 0) -> None:
        own, bins = slice(first_column, first_column + len(values)), self.bins
        add_values(
            values,
            first_path,
            bins.lanes,
            bins.centre[own],
            bins.scale[own],
            bins.top,
            self.counts[own],
            self.recent[own],
            self.sums[own],
            self.extremes[own],
        )

    def merge(self, other: "Tally") -> None:
        merge_counts(
            *(own.reshape(-1) for tally in (self, other) for own in (tally.counts, tally.recent))
        )
        self.sums += other.sums
        np.minimum(self.extremes[:, 0], other.extremes[:, 0], out=self.extremes[:, 0])
        np.maximum(self.extremes[:, 1], other.extremes[:, 1], out=self.extremes[:, 1])

    def statistics(self) -> np.ndarray:
        """[column, statistic], in the order of STATISTICS."""
        paths, (low, middle, high) = self._paths, np.moveaxis(self.sums, -1, 0)
        sums = low / LIMB + middle + high * LIMB
        by_group = sums[:, :SQUARES]
        mean = by_group.sum(axis=1) / paths
        variance = np.maximum(sums[:, SQUARES] - paths * mean**2, 0) / (paths - 1)
        tails = self._tail_statistics()
        tails[:, -1] += sums[:, EXCESS] / (0.05 * paths)
        centre, scale = self.bins.centre[:, None], self.bins.scale[:, None]
        located = np.clip(centre + scale * np.c_[mean, tails], *self.extremes.T[:, :, None])
        located[:, -1] = np.maximum(located[:, -1], located[:, 1 + list(QUANTILES).index("q95")])
        spreads = scale * np.sqrt(np.c_[variance, self._mean_variance(by_group, mean, variance)])
        spreads[self.extremes[:, 0] == self.extremes[:, 1]] = 0
        return np.c_[located[:, 0], spreads, located[:, 1:]]

    def histogram(self, column: int) -> np.ndarray:
        """[bin, (lower edge, upper edge, share of paths)] over all but the outer thousandths."""
        below = np.r_[0, np.cumsum(self.counts[column] + self.recent[column])] / self._paths
        ends = self._edges[np.searchsorted(below, [0.001, 0.999]) + np.array([-1, 0])]
        edges = np.linspace(ends[0], ends[1], HISTOGRAM_BINS + 1)
        shares = np.diff(np.interp(edges, self._edges, below))
        edges = self.bins.centre[column] + self.bins.scale[column] * edges
        return np.c_[edges[:-1], edges[1:], shares]

    @property
    def _paths(self) -> int:
        return int(self.counts[0].sum() + self.recent[0].sum(dtype=int))

    @cached_property
    def _edges(self) -> np.ndarray:
        return self.bins.edges()

    def _mean_variance(
        self, sums: np.ndarray, mean: np.ndarray, variance: np.ndarray
    ) -> np.ndarray:
        """Paths of one group are not independent, so then the groups are the observations."""
        paths, lanes, groups = self._paths, self.bins.lanes, self.bins.groups
        if groups == 1:
            return variance / paths
        rounds, rest = divmod(paths, lanes * groups)
        sizes = rounds * lanes + np.clip(rest - lanes * np.arange(groups), 0, lanes)
        if (used := np.count_nonzero(sizes)) == 1:
            return np.full_like(mean, np.nan)
        return np.sum((sums - mean[:, None] * sizes) ** 2, axis=1) / paths**2 * used / (used - 1)

    def _tail_statistics(self) -> np.ndarray:
        """By column: NumPy's default quantiles, and then the CTE."""
        paths = self._paths
        wanted = np.array(list(QUANTILES.values())) * (paths - 1)
        from_top = np.r_[paths - 1 - np.floor(wanted), paths - 1 - np.ceil(wanted), 0.05 * paths]
        ranks, places = np.unique(from_top, return_inverse=True)
        found = np.empty((len(self.counts), len(ranks), 2))
        read_tails(self.counts, self.recent, self._edges, ranks, found)
        below, above = np.split(found[:, places[:-1], 0], 2, axis=1)
        return np.c_[below + wanted % 1 * (above - below), found[:, places[-1], 1] / (0.05 * paths)]
