"""What is kept of a finished stage: the statistics of each of its valuers' columns."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from cirsim.common.arrays import Floats
from cirsim.common.quantiles import STATISTICS


class Figures(NamedTuple):
    """The results of one valuer."""

    statistics: np.ndarray  # [column, place in STATISTICS]; or, with one path, [column, 1]
    exact: np.ndarray  # [column]: its value without sampling error, or NaN
    share_negative: np.ndarray  # [column]: the share of the paths on which it is below 0
    histograms: np.ndarray  # [charted column, bin, (lower edge, upper edge, share of paths)]

    def statistic(self, name: str) -> np.ndarray:
        """Return one of STATISTICS for every column."""
        if not self._is_of_one_path:
            return self.statistics[:, STATISTICS.index(name)]
        return np.zeros(len(self.exact)) if _is_a_spread(name) else self.statistics[:, 0]

    def all_statistics(self, columns: np.ndarray, scale: Floats = 1) -> dict[str, np.ndarray]:
        """Return every statistic of these columns, times `scale`."""
        if not self._is_of_one_path:
            return {name: self.statistic(name)[columns] * scale for name in STATISTICS}
        # One array serves for them all, which matters to a book of millions of reserves.
        value, no_spread = self.statistic("mean")[columns] * scale, np.zeros(len(columns))
        return {name: no_spread if _is_a_spread(name) else value for name in STATISTICS}

    def take(self, columns: np.ndarray) -> "Figures":
        """Return the figures of these columns alone, with the same histograms."""
        return self._replace(
            statistics=self.statistics[columns],
            exact=self.exact[columns],
            share_negative=self.share_negative[columns],
        )

    @classmethod
    def joined(cls, several: list["Figures"]) -> Self:
        """Return the figures of several valuers, one after another."""
        return cls(*(np.concatenate(arrays) for arrays in zip(*several, strict=True)))

    @property
    def _is_of_one_path(self) -> bool:
        return self.statistics.shape[1] == 1


def _is_a_spread(statistic: str) -> bool:
    return statistic in ("std", "std_error")


class Summary(NamedTuple):
    stage: int
    cells: range
    figures: dict[str, Figures]  # by the valuers' names

    def as_arrays(self) -> dict[str, Any]:
        """Return it in a form that `np.savez` takes."""
        arrays = {
            f"{valuer}.{field}": array
            for valuer, figures in self.figures.items()
            for field, array in figures._asdict().items()
        }
        cells = [self.cells.start, self.cells.stop]
        return {"stage": self.stage, "cells": cells, "valuers": list(self.figures)} | arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        figures = {
            valuer: Figures(**{field: arrays[f"{valuer}.{field}"] for field in Figures._fields})
            for valuer in arrays["valuers"].tolist()
        }
        return cls(int(arrays["stage"]), range(*arrays["cells"]), figures)
