"""The `RateState` of the two-factor model: x and y at each year."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from cirsim.machine.jit import aligned
from cirsim.paths.kernels.g2_bonds import G2Bonds, YieldTerms, fill_yields, price_with_bonds


@dataclass(frozen=True)
class TwoFactorState:
    x: np.ndarray  # [year, path]
    y: np.ndarray
    shift: np.ndarray  # [year]: φ, with any spread
    # These two come from the source, which works them out only if they are needed.
    bonds: Callable[[], G2Bonds]
    yield_terms: Callable[[float, int], YieldTerms]
    # By length and years: worked out for the first valuer that needs them, and kept for the rest.
    _yields: dict[tuple[float, int], np.ndarray] = field(default_factory=dict, init=False)

    @property
    def nbytes(self) -> int:
        return self.x.nbytes + self.y.nbytes

    def first_years(self, years: int) -> Self:
        kept = slice(years + 1)
        return replace(self, x=self.x[kept], y=self.y[kept], shift=self.shift[kept])

    def short_rates(self) -> np.ndarray:
        rates = self.x + self.y
        rates += self.shift[:, None]
        return rates

    def zero_yields(self, length: float, years: int) -> np.ndarray:
        if (key := (length, years)) not in self._yields:
            out = self._yields[key] = aligned(years + 1, self.x.shape[1], float)
            fill_yields(self.yield_terms(length, years), self.x, self.y, out)
        return self._yields[key]

    def price(self, outlook: np.ndarray, out: np.ndarray) -> None:
        price_with_bonds(outlook, self.bonds(), self.x, self.y, out)
