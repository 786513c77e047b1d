"""Present values at issue, and the premiums that follow from them by equivalence.

With A the value of the benefits and ä that of premiums of 1 a year, the net premium is P = A/ä. The
gross premium G pays for surrenders, expenses and commission too, and allows for lapses:

    G = (the outgo that is in money) / (ä − the outgo that is a share of premiums of 1).

A refund of the premium that is being solved for is such a share, in P as well as in G. Where those
shares take all of any premium there is no solution, and the premium is NaN.

Every figure is an array. It has a value for each policy, or for each policy and path.
"""

import functools
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cirsim.cashflows.definitions import GROSS_OUTGO, NET_PREMIUMS, CashFlow
from cirsim.cashflows.kernels.records import NO_PREMIUMS
from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projector import Portfolio, View
from cirsim.common.arrays import Floats, Which
from cirsim.policies.money import Money
from cirsim.products.amounts import Amount

NOISE = 1e-13  # of the amounts at stake: what rounding leaves where a reserve is exactly 0


@dataclass(frozen=True)
class PolicyFacts:
    """What premiums and reserves need to know of each policy, besides its legs."""

    money: Money
    premium_months: np.ndarray
    zillmer_rate: float
    # The premiums to take in place of computed ones. NaN is none for that policy, None for any.
    net_premium: np.ndarray | None = None
    gross_premium: np.ndarray | None = None

    @classmethod
    def of(cls, portfolio: Portfolio, policies: Which) -> Self:
        """Return the facts of these policies, to be charged computed premiums."""
        book = portfolio.book
        plan = book.contracts.plan[book.contract_of[policies]]
        return cls(
            money=book.money[policies],
            premium_months=book.contracts.plans.premium_months[plan],
            zillmer_rate=portfolio.assumptions.zillmer_rate or 0,
        )

    @classmethod
    def with_contractual_premiums(cls, portfolio: Portfolio, policies: Which) -> Self:
        """Return the same, with the contract's premium wherever there is one.

        The net methods take the net premium at a technical rate instead, unless none is to come.
        """
        book, facts = portfolio.book, cls.of(portfolio, policies)
        premium = facts.money.premium
        has_rate = ~np.isnan(book.contracts.technical_rate[book.contract_of[policies]])
        net_premium = np.where(has_rate & (premium != 0), np.nan, premium)
        return replace(facts, net_premium=net_premium, gross_premium=premium)


class LegValues:
    """What some policies' cash flows are worth, in one view."""

    def __init__(self, policies: PolicyFacts, legs: dict[Leg, np.ndarray]) -> None:
        """`legs` has the value of each leg, for an amount of 1."""
        self.policies, self._legs = policies, legs

    def money(self, *cash_flows: CashFlow, premium: Floats | None = None) -> Floats:
        """Return the value of these cash flows. Without a `premium`, its multiples are left out."""
        values = []
        for leg, value in self._legs.items():
            if leg.cash_flow not in cash_flows:
                continue
            if leg.amount != Amount.PREMIUM:
                values.append(self.policies.money.amount(leg.amount) * value)
            elif premium is not None:
                values.append(premium * value)
        return _total(values)

    def annuity(self, *cash_flows: CashFlow) -> Floats:
        """Return what these cash flows bring in, net, for a premium of 1 a year."""
        return _total(
            value if leg.cash_flow.is_income else -value
            for leg, value in self._legs.items()
            if leg.cash_flow in cash_flows and leg.amount == Amount.PREMIUM
        )


class Prices(LegValues):
    """The values at issue, with the premiums that they give. `net_premium` is P."""

    def __init__(
        self, policies: PolicyFacts, value_legs: Callable[[View], dict[Leg, np.ndarray]]
    ) -> None:
        """`value_legs` returns the value of each leg in a view."""
        super().__init__(policies, value_legs(View.AT_ISSUE))
        self._value_legs = value_legs
        computed = _solved(
            self.money(CashFlow.BENEFITS), kept=self.annuity(*NET_PREMIUMS, CashFlow.BENEFITS)
        )
        self.net_premium = _unless_given(computed, policies.net_premium)

    def gross_premium(self) -> Floats:
        """Return G."""
        given = self.policies.gross_premium
        if given is not None and not np.isnan(given).any():
            return given
        kept = self.annuity(CashFlow.PREMIUMS, *GROSS_OUTGO)
        return _unless_given(_solved(self.money(*GROSS_OUTGO), kept), given)

    def first_year_cost(self) -> Floats:
        """Return c: the value of the first year's benefits."""
        return self.money(CashFlow.FIRST_YEAR_BENEFITS, premium=self.net_premium)

    def whole_life_premium(self, view: View, to_year_20: bool = False) -> Floats:
        """Return W, or for View.YEAR_OLDER W′. Paid only to year 20, they are W20 and W19′."""
        values = LegValues(self.policies, self._value_legs(view))
        premiums = (CashFlow.FIRST_YEAR_PREMIUMS, CashFlow.RENEWALS_TO_20)
        annuity = values.annuity(*premiums) if to_year_20 else values.annuity(*NET_PREMIUMS)
        return spread(values.money(CashFlow.BENEFITS), annuity)


def _solved(outgo: Floats, kept: Floats) -> Floats:
    """Return the premium that pays for the outgo, if premiums of 1 a year leave `kept` to do so."""
    if np.min(kept, initial=1) > NO_PREMIUMS:  # as nearly always, which saves two passes
        return outgo / kept
    return outgo / np.where(kept > NO_PREMIUMS, kept, np.nan)


def spread(amount: Floats, annuity: Floats) -> Floats:
    """Return the premium that recovers an amount over an annuity; or 0, over no premiums at all."""
    return amount / np.where(annuity > NO_PREMIUMS, annuity, np.inf)


def _total(values: Iterable[Floats]) -> Floats:
    """Return the sum, without the needless pass over the paths that `sum` makes to add 0."""
    return functools.reduce(operator.add, list(values) or [0.0])


def _unless_given(computed: Floats, given: np.ndarray | None) -> Floats:
    return computed if given is None else np.where(np.isnan(given), computed, given)


def rounding_noise(money: Money) -> np.ndarray:
    """Return the size below which each of these policies' reserves is taken as 0."""
    return NOISE * (money.sum_assured + 100 * money.benefits[Amount.ANNUITY])


def without_noise(reserves: Floats, money: Money) -> np.ndarray:
    """Return these policies' reserves, with 0 for those that are only rounding."""
    return np.where(np.abs(reserves) <= rounding_noise(money), 0, reserves)
