"""What bonds are worth on today's prices.

A bond that has a price of its own gets the spread s that gives it:

    Σ payment·P(time)·exp(−s·time) = clean price + accrued interest.

Its payments stay multiplied by exp(−s·time) in every figure. So it moves with the curve, its spread
never changes, and it never defaults.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cirsim.assets.bonds import Bonds
from cirsim.assets.key_rates import KEY_TENORS, key_rates
from cirsim.errors import MOVES_SOME, Caution, InputError

# In a bond's last year these are widened, as a price that is a little stale then gives a vast one.
_POSSIBLE_SPREADS = (-0.2, 0.8)
_USUAL_SPREADS = (-0.02, 0.05)


@dataclass(frozen=True, eq=False)
class BondValues:
    """Some bonds on today's prices. Everything is for a nominal of 1."""

    bonds: Bonds
    spread: np.ndarray  # [bond]: 0 if it has no price
    amounts: np.ndarray  # [payment]: with its bond's spread
    present_values: np.ndarray  # [payment]

    @classmethod
    def of(cls, bonds: Bonds, prices: np.ndarray) -> Self:
        """`prices` are today's, of 1 due when each of the bonds' payments is."""
        payments, spread = bonds.payments, np.zeros(len(bonds))
        for bond in np.flatnonzero(~np.isnan(bonds.price) & ~bonds.has_matured).tolist():
            its = _payments_of(bonds, bond)
            spread[bond] = _spread(bonds, bond, payments.amount[its] * prices[its])
        amounts = payments.amount * np.exp(-spread[payments.bond] * payments.time)
        return cls(bonds, spread, amounts, amounts * prices)

    @cached_property
    def value(self) -> np.ndarray:
        """Each bond's value, with its accrued interest."""
        return self._by_bond(self.present_values)

    @property
    def duration(self) -> np.ndarray:
        """The mean time of each bond's payments, by their values. It is NaN if it has none."""
        weighted_times = self._by_bond(self.present_values * self.bonds.payments.time)
        return weighted_times / np.where(self.value > 0, self.value, np.nan)

    @cached_property
    def key_rates(self) -> np.ndarray:
        """Each bond's key rates, by [key tenor, bond]."""
        found = np.zeros((len(KEY_TENORS), len(self.bonds)))
        for bond in range(len(self.bonds)):
            its = _payments_of(self.bonds, bond)
            found[:, bond] = key_rates(self.bonds.payments.time[its], self.present_values[its])
        return found

    def cautions(self) -> list[Caution]:
        """Return a warning if any price is far from what the run's rates give."""
        lowest, highest = _USUAL_SPREADS
        over_a_year = self.spread * np.minimum(self.duration, 1)
        if not (is_odd := (over_a_year < lowest) | (over_a_year > highest)).any():
            return []
        first = is_odd.argmax()
        said = (
            f"{is_odd.sum():,} of the bonds' prices are far from the run's rates: "
            f"'{self.bonds.ids[first]}' needs a spread of {self.spread[first]:.1%} a year. Check "
            "its price and coupon. No figure allows for a default, or for a change in a spread."
        )
        return [Caution(said, MOVES_SOME)]

    def _by_bond(self, by_payment: np.ndarray) -> np.ndarray:
        sums = np.bincount(self.bonds.payments.bond, by_payment, minlength=len(self.bonds))
        return sums.astype(float)  # NumPy gives whole numbers if there are no payments


def _payments_of(bonds: Bonds, bond: int) -> slice:
    return slice(*np.searchsorted(bonds.payments.bond, [bond, bond + 1]))


def _spread(bonds: Bonds, bond: int, present_values: np.ndarray) -> float:
    """Return the spread that gives a bond its price, from its payments' values without one."""
    from scipy.optimize import brentq

    times = bonds.payments.time[_payments_of(bonds, bond)]
    price, accrued = bonds.price[bond], bonds.accrued[bond]

    def excess(spread: float) -> float:
        return float(present_values @ np.exp(-spread * times) - accrued - price)

    years_left = times[-1]
    lowest, highest = np.divide(_POSSIBLE_SPREADS, min(years_left, 1))
    if not excess(lowest) > 0 > excess(highest):
        raise InputError(
            f"{bonds.origin['source']}: no spread from {lowest:.0%} to {highest:.0%} a year gives "
            f"bond '{bonds.ids[bond]}' its price of {100 * price:,.10g}. On the run's rates it is "
            f"worth {100 * (price + excess(0)):,.2f}. Give the clean price per 100 of nominal, or "
            "leave it blank."
        )
    return float(brentq(excess, lowest, highest, xtol=1e-15))
