"""The `RateState` of a model with one factor: its rate at each year, before any shift."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from cirsim.machine.jit import aligned
from cirsim.paths.kernels.bonds import BondTerms, fill_yields, price_with_bonds
from cirsim.paths.simulated import add_by_block


@dataclass(frozen=True)
class OneFactorState:
    factor: np.ndarray  # [year, path]
    shift: np.ndarray  # [draw, year]: what a curve or a spread adds to it, in its blocks' order
    bonds: BondTerms
    yield_terms: Callable[[float, int], tuple[np.ndarray, np.ndarray]]  # as the source has them
    first_block: int  # the number of its first block of paths
    # By length and years: worked out for the first valuer that needs them, and kept for the rest.
    _yields: dict[tuple[float, int], np.ndarray] = field(default_factory=dict, init=False)

    @property
    def nbytes(self) -> int:
        return self.factor.nbytes

    def first_years(self, years: int) -> Self:
        return replace(self, factor=self.factor[: years + 1], shift=self.shift[:, : years + 1])

    def short_rates(self) -> np.ndarray:
        rates = np.empty_like(self.factor)
        add_by_block(self.factor, self.shift, self.bonds.lanes, out=rates)
        return rates

    def zero_yields(self, length: float, years: int) -> np.ndarray:
        if (key := (length, years)) not in self._yields:
            out = self._yields[key] = aligned(years + 1, self.factor.shape[1], float)
            constants, slopes = self.yield_terms(length, years)
            fill_yields(constants, slopes, self.factor, self.first_block, self.bonds.lanes, out)
        return self._yields[key]

    def price(self, outlook: np.ndarray, out: np.ndarray) -> None:
        price_with_bonds(outlook, self.bonds, self.factor, out)
