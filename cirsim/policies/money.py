"""Each policy's money: the amounts of its benefits, its premium and its count."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from cirsim.common.arrays import Floats
from cirsim.common.columns import Columns
from cirsim.products.amounts import BENEFIT_AMOUNTS, Amount
from cirsim.products.plans import Plans


@dataclass(frozen=True, eq=False)
class Money(Columns):
    premium: np.ndarray  # the contract's, as a year's total; NaN if it is not given
    count: np.ndarray
    benefits: dict[Amount, np.ndarray]  # each of BENEFIT_AMOUNTS, and 0 where it does not apply

    @property
    def sum_assured(self) -> np.ndarray:
        return self.benefits[Amount.SUM_ASSURED]

    @cached_property
    def size(self) -> np.ndarray:
        """Each policy's sum assured, or else its annuity."""
        return np.where(self.sum_assured > 0, self.sum_assured, self.benefits[Amount.ANNUITY])

    @property
    def by_key(self) -> dict[str, np.ndarray]:
        """Every field, by the policy key that gives it."""
        others = {field.name: getattr(self, field.name) for field in fields(self)}
        benefits = others.pop("benefits")
        return {BENEFIT_AMOUNTS[amount]: benefits[amount] for amount in benefits} | others

    def amount(self, amount: Amount) -> Floats:
        """Return what a leg of this amount is multiplied by. It must not be Amount.PREMIUM."""
        if amount in self.benefits:
            return self.benefits[amount]
        if amount == Amount.KNOWN_PREMIUM:
            return np.fmax(self.premium, 0)
        if amount in (Amount.ONE, Amount.INFLATED_ONE):
            return 1.0
        if amount in (Amount.RESERVE, Amount.DIVIDEND_BASE):  # which are tabulated for a size of 1
            return self.size
        raise NotImplementedError(f"{amount!r} needs its policy key in BENEFIT_AMOUNTS.")

    def unit_amounts(self, plans: Plans, has_rate: np.ndarray) -> dict[Amount, np.ndarray]:
        """Return the amounts for a size of 1, but 0 where no technical reserve depends on them."""
        matters = dict.fromkeys(self.benefits, has_rate)
        if plans.refunds_known_premium is not None:
            matters[Amount.KNOWN_PREMIUM] = has_rate & plans.refunds_known_premium
        return {one: np.where(matters[one], self.amount(one) / self.size, 0) for one in matters}
