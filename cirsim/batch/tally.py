"""Statistics that merge exactly, so that results do not depend on how paths were shared out.

A pilot sample gives each column a centre (its median) and a scale (half its interquartile range).
A value x is counted in the bin given by the leading bits of 1 + |x − centre|/scale, so the bin
that holds a quantile, and so the quantile's error, is at most (scale + |x − centre|)/4096 wide,
in heavy tails too. Sums over blocks of paths are added as whole numbers, which is exact.
"""

import functools
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cirsim.batch.tally_kernel import (
    BIN_BITS,
    EXCESS,
    LEAST,
    LIMB,
    MOST,
    OTHER_SUMS,
    SHORTFALL,
    SQUARES,
    Columns,
    Room,
    Scales,
    add_values,
    read_tails,
)
from cirsim.common.quantiles import HISTOGRAM_BINS, QUANTILES, STATISTICS

_MOST_DOUBLINGS = 14
_TAIL = 0.05  # the share of the paths that cte95 and cte05 are each the mean of
_LIMBS = 3
_OVERFLOWED = 1e300


@dataclass(frozen=True)
class Bins:
    """The bins of each column. Blocks of `lanes` paths take turns among independent `groups`."""

    centre: np.ndarray
    scale: np.ndarray
    doublings: np.ndarray  # of the distance from the centre, on each side
    lanes: int
    groups: int

    @classmethod
    def around(cls, pilot: np.ndarray, lanes: int, groups: int) -> Self:
        """Return bins for a pilot [column, path]. The end ones take all beyond twice its reach."""
        ordered = np.sort(pilot, axis=1)
        # A value that is NaN, or has overflowed, sorts to an end and leaves no statistics to place.
        first, last = ordered[:, 0], ordered[:, -1]
        is_usable = (np.abs(first) < _OVERFLOWED) & (np.abs(last) < _OVERFLOWED)
        ordered[~is_usable] = 0
        places = np.linspace(0, pilot.shape[1] - 1, 5).round().astype(int)
        lowest, lower, centre, upper, highest = ordered[:, places].T
        reach = 2 * np.maximum(highest - centre, centre - lowest)
        scale = np.maximum((upper - lower) / 2, reach / (2**_MOST_DOUBLINGS - 1))
        scale = np.where(scale > 0, scale, np.abs(centre) * 1e-6 + 1e-12)
        doublings = np.ceil(np.log2(2 + reach / scale)).astype(int)
        return cls(centre.copy(), scale, np.minimum(doublings, _MOST_DOUBLINGS), lanes, groups)

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each column's bins start among all, and where the last one's stop."""
        return np.append(0, np.cumsum(2 * self.doublings * 2**BIN_BITS))

    def scales(self, columns: slice) -> Scales:
        top = 2.0 ** self.doublings[columns] * (1 - 2.0 ** -(BIN_BITS + 2)) - 1
        starts = self.starts[columns.start : columns.stop + 1]
        return Scales(self.centre[columns], self.scale[columns], top, starts, self.groups)


@functools.cache
def _edges(doublings: int) -> np.ndarray:
    """Return the edges of a column's bins, in scales from the centre."""
    within_a_doubling = 1 + np.arange(2**BIN_BITS) / 2**BIN_BITS
    lower_edges = np.outer(2.0 ** np.arange(doublings), within_a_doubling)
    above = np.append(lower_edges, 2**doublings) - 1
    return np.concatenate([-np.flip(above[1:]), above])


@dataclass
class Tally:
    """Its arrays are those of `Columns`."""

    bins: Bins
    counts: np.ndarray
    recent: np.ndarray
    sums: np.ndarray
    extremes: np.ndarray
    negatives: np.ndarray

    @classmethod
    def empty(cls, bins: Bins) -> Self:
        columns, bin_count = len(bins.centre), bins.starts[-1]
        return cls(
            bins,
            counts=np.zeros(bin_count, np.int32),
            recent=np.zeros(bin_count, np.uint8),
            sums=np.zeros((columns, bins.groups + len(OTHER_SUMS), _LIMBS), np.int64),
            extremes=np.tile([np.inf, -np.inf], (columns, 1)),
            negatives=np.zeros(columns, np.int64),
        )

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in Columns._fields}

    def writable(self) -> "Tally":
        """Return a tally that can be added to. Arrays that come from a cluster may be read-only."""
        arrays = {
            name: np.require(array, requirements=["W", "C"]) for name, array in self.arrays.items()
        }
        return Tally(self.bins, **arrays)

    def add(self, values: np.ndarray, first_path: int, first_column: int = 0) -> None:
        """Count `values` [column, path]. Their first path must start a block."""
        columns = slice(first_column, first_column + len(values))
        of_these = Columns(
            self.counts,
            self.recent,
            self.sums[columns],
            self.extremes[columns],
            self.negatives[columns],
        )
        add_values(
            values, first_path, self.bins.scales(columns), Room.of(self.bins.lanes), of_these
        )

    def merge(self, other: "Tally") -> None:
        self.counts += other.counts
        self.counts += other.recent
        self.sums += other.sums
        self.negatives += other.negatives
        self.extremes[:, LEAST] = np.minimum(self.extremes[:, LEAST], other.extremes[:, LEAST])
        self.extremes[:, MOST] = np.maximum(self.extremes[:, MOST], other.extremes[:, MOST])

    def statistics(self) -> np.ndarray:
        """Return them as [column, place in STATISTICS]. All are NaN if any path's value is."""
        paths, centre, scale = self._paths, self.bins.centre, self.bins.scale
        least, most = self.extremes[:, LEAST], self.extremes[:, MOST]
        low, middle, high = np.moveaxis(self.sums, -1, 0)
        sums = low / LIMB + middle + high * LIMB

        # These are in scales from the centre.
        by_group = sums[:, : self.bins.groups]
        mean = by_group.sum(axis=1) / paths
        variance = np.maximum(sums[:, SQUARES] - paths * mean**2, 0) / (paths - 1)
        places = {"mean": mean} | self._tail_statistics()
        places["cte95"] += sums[:, EXCESS] / (_TAIL * paths)
        places["cte05"] -= sums[:, SHORTFALL] / (_TAIL * paths)
        variances = {"std": variance, "std_error": self._mean_variance(by_group, mean, variance)}

        found = {name: np.clip(centre + scale * x, least, most) for name, x in places.items()}
        found["cte95"] = np.maximum(found["cte95"], found["q95"])
        found["cte05"] = np.minimum(found["cte05"], found["q05"])
        for name, squared in variances.items():
            found[name] = np.where(least == most, 0, scale * np.sqrt(squared))
        table = np.column_stack([found[name] for name in STATISTICS])
        table[np.isinf(most)] = np.nan
        return table

    def histogram(self, column: int) -> np.ndarray:
        """Return [bin, (lower edge, upper edge, share of paths)], but for the outer thousandths."""
        below = np.append(0, np.cumsum(self._counts_of(column))) / self._paths
        fine_edges = _edges(self.bins.doublings[column])
        past_the_first, last = np.searchsorted(below, [0.001, 0.999])
        edges = np.linspace(fine_edges[past_the_first - 1], fine_edges[last], HISTOGRAM_BINS + 1)
        shares = np.diff(np.interp(edges, fine_edges, below))
        edges = self.bins.centre[column] + self.bins.scale[column] * edges
        return np.column_stack([edges[:-1], edges[1:], shares])

    @property
    def _paths(self) -> int:
        return int(self._counts_of(0).sum())

    def _counts_of(self, column: int) -> np.ndarray:
        its_bins = slice(self.bins.starts[column], self.bins.starts[column + 1])
        return self.counts[its_bins] + self.recent[its_bins]

    def _mean_variance(
        self, sums: np.ndarray, mean: np.ndarray, variance: np.ndarray
    ) -> np.ndarray:
        """Return the variance of the mean, from `sums` [column, group].

        Paths of one group are not independent, so with several the groups are the observations.
        """
        paths, lanes, groups = self._paths, self.bins.lanes, self.bins.groups
        if groups == 1:
            return variance / paths
        rounds, rest = divmod(paths, lanes * groups)
        sizes = rounds * lanes + np.clip(rest - lanes * np.arange(groups), 0, lanes)
        if (used := np.count_nonzero(sizes)) == 1:
            return np.full_like(mean, np.nan)
        return np.sum((sums - mean[:, None] * sizes) ** 2, axis=1) / paths**2 * used / (used - 1)

    def _tail_statistics(self) -> dict[str, np.ndarray]:
        """Return NumPy's default quantiles and the CTEs by column, in scales from the centre."""
        paths = self._paths
        from_the_bottom = np.array(list(QUANTILES.values())) * (paths - 1)
        rank_below = paths - 1 - np.floor(from_the_bottom)  # ranks count from the top
        rank_above = paths - 1 - np.ceil(from_the_bottom)
        in_a_tail = _TAIL * paths
        tail_ranks = [in_a_tail, paths - in_a_tail, np.nextafter(paths, 0)]
        ranks = np.unique([*rank_below, *rank_above, *tail_ranks])
        values, sums_above = np.empty((2, len(self.sums), len(ranks)))
        edges = _edges(self.bins.doublings.max())
        read_tails(Columns(**self.arrays), self.bins.starts, edges, ranks, values, sums_above)

        below = values[:, np.searchsorted(ranks, rank_below)]
        above = values[:, np.searchsorted(ranks, rank_above)]
        quantiles = below + from_the_bottom % 1 * (above - below)
        of_highest, of_all_but_lowest, of_all = sums_above[:, np.searchsorted(ranks, tail_ranks)].T
        tail_means = {
            "cte95": of_highest / in_a_tail,
            "cte05": (of_all - of_all_but_lowest) / in_a_tail,
        }
        return dict(zip(QUANTILES, quantiles.T, strict=True)) | tail_means
