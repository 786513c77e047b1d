"""Covers at their technical rates, made ready for `kernels.reserve_amounts`."""

import numpy as np

from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.kernels.projection import Inputs
from cirsim.cashflows.kernels.records import ReserveAmounts
from cirsim.cashflows.kernels.reserve_amounts import Terms, Today, fill_amounts
from cirsim.cashflows.kernels.technical_reserve import Pair, Room
from cirsim.cashflows.payment_table import Leg
from cirsim.policies.covers import Covers
from cirsim.products.amounts import Amount

TECHNICAL_CASH_FLOWS = (CashFlow.BENEFITS, CashFlow.PREMIUMS, CashFlow.GUARANTEED_VALUES)


class TechnicalCovers:
    """Some covers at their technical rates. It gives their amounts, a few covers at a time."""

    def __init__(self, inputs: Inputs, legs: list[Leg], covers: Covers, now: Today) -> None:
        """`inputs` has the covers' TECHNICAL_CASH_FLOWS from issue.

        Its timetable's delays count from each step's own start.
        """
        self._inputs, self._room = inputs, Room.of(inputs)
        contracts = covers.contracts[covers.contract]
        benefits, premiums, guaranteed = np.zeros((3, len(covers), len(legs)))
        for place, leg in enumerate(legs):
            if leg.cash_flow == CashFlow.GUARANTEED_VALUES:
                guaranteed[:, place] = contracts.unit_amounts[leg.amount]
            elif leg.amount == Amount.PREMIUM:
                premiums[:, place] = 1 if leg.cash_flow.is_income else -1
            else:
                benefits[:, place] = contracts.unit_amounts[leg.amount]
        self._terms = Terms(
            Pair(benefits, premiums),
            guaranteed,
            v=(1 + contracts.technical_rate) ** (-1 / inputs.per_year),
            is_paid_up=covers.is_paid_up,
            in_force=covers.fewest_in_force,
            now=now,
        )

    def amounts(self, which: slice, with_dividends: bool) -> ReserveAmounts:
        """Return the amounts of this run of the covers, for a policy of size 1."""
        covers = self._inputs.covers[which]
        rows, steps = covers["states"] @ covers["viewpoints"], covers["stop"].max() + 1
        out = ReserveAmounts(np.empty((rows, steps)), np.empty((rows * with_dividends, steps)))
        inputs = self._inputs._replace(covers=covers)
        fill_amounts(inputs, self._terms, which.start, self._room, out)
        return out
