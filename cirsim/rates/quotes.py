"""How a curve's values are quoted, and the annual effective zero rates that they stand for."""

from typing import NamedTuple

import numpy as np

from cirsim.errors import InputError

KINDS = {"zero": "zero rate", "par": "par yield", "discount": "discount factor"}
COMPOUNDINGS = {"annual": "yearly", "semiannual": "half-yearly", "continuous": "continuously"}


class ZeroRates(NamedTuple):
    years: np.ndarray
    rates: np.ndarray  # annual effective


class Quote(NamedTuple):
    """What a curve's values are. Discount factors have no compounding."""

    kind: str
    compounding: str

    def describe(self) -> str:
        if self.kind == "discount":
            return "discount factors"
        return f"{KINDS[self.kind]}s, compounded {COMPOUNDINGS[self.compounding]}"

    def effective(self, years: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return each value as an annual effective rate. A par yield is still a par yield."""
        if self.kind == "discount":
            return values ** (-1 / np.where(years > 0, years, np.inf)) - 1
        if self.compounding == "continuous":
            return np.expm1(values)
        if self.compounding == "semiannual":
            return (1 + values / 2) ** 2 - 1
        return values

    def zero_rates(self, name: str, years: np.ndarray, values: np.ndarray) -> ZeroRates:
        """Return the curve of these values, at rising tenors. `name` is its name in an error."""
        effective = self.effective(years, values)
        if self.kind != "par":
            return ZeroRates(years, effective)
        if self.compounding == "semiannual":
            of_bonds = _bootstrapped(name, years, values, coupons_a_year=2)
            has_no_coupon = years < 1 / 2
        else:
            of_bonds = _bootstrapped(name, years, effective, coupons_a_year=1)
            has_no_coupon = years < 1
        return ZeroRates(
            np.concatenate([years[has_no_coupon], of_bonds.years]),
            np.concatenate([effective[has_no_coupon], of_bonds.rates]),
        )


def _bootstrapped(name: str, years: np.ndarray, par: np.ndarray, coupons_a_year: int) -> ZeroRates:
    """Return the zero rate at each coupon date, at which bonds with these yields cost par."""
    dates = np.arange(1, int(years[-1] * coupons_a_year) + 1) / coupons_a_year
    prices: list[float] = []
    for coupon in np.interp(dates, years, par) / coupons_a_year:
        prices.append((1 - coupon * sum(prices)) / (1 + coupon))
    if min(prices, default=1) <= 0:
        raise InputError(
            f"{name}: these par yields rise too fast for any bond prices to give them."
        )
    return ZeroRates(dates, np.power(prices, -1 / dates) - 1)
