"""The reserve methods. A method only says which premiums its reserve takes credit for:

    V(t) = (the value of the outgo from t) − (the value of those premiums from t).

With P the net level premium, a modified method takes α in the first year, β to year m, and then P.
It sets the *extra*, β − P. With ä(s, m) the premium annuity from year s to year m, α gives up as
much as the extra brings in:

    α = P − (β − P)·ä(1, m)/ä(0, 1).

Some methods set an *allowance* E: the value at issue of β − α over the first year. Their extra is
E/ä(0, m).

c is the value of the first year's benefits. W and W20 are the whole-life and 20-pay premiums on the
same lives, and W′ and W19′ the whole-life and 19-pay premiums a year later.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.definitions import GROSS_OUTGO, NET_PREMIUMS, ZILLMER_PREMIUMS, CashFlow
from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projector import View
from cirsim.common.arrays import Floats, Marks
from cirsim.products.amounts import Amount
from cirsim.valuation.prices import PolicyFacts, Prices, spread

_FIRST_YEAR = CashFlow.FIRST_YEAR_PREMIUMS
_RENEWALS = (CashFlow.RENEWALS_TO_20, CashFlow.RENEWALS_AFTER_20)


class Premiums(NamedTuple):
    """The yearly premium that a method takes, by policy or by policy and path."""

    level: Floats  # P or G
    modified: Mapping[CashFlow, Floats]  # α or β, for the cash flows in which they replace it

    def of(self, cash_flow: CashFlow) -> Floats:
        return self.modified.get(cash_flow, self.level)


def _net(prices: Prices) -> Premiums:
    return Premiums(prices.net_premium, {})


def _new_jersey(prices: Prices) -> Premiums:
    return _preliminary_term(prices, prices.net_premium, CashFlow.RENEWALS_TO_20)


def _fpt(prices: Prices) -> Premiums:
    return _preliminary_term(prices, prices.net_premium, *_RENEWALS)


def _crvm(prices: Prices) -> Premiums:
    nineteen_pay = prices.whole_life_premium(View.YEAR_OLDER, to_year_20=True)
    full = _full_extra(prices, prices.net_premium, *_RENEWALS)
    limited = _extra_for(prices, _excess(prices, nineteen_pay), *_RENEWALS)
    return _modified(prices, np.minimum(full, limited), *_RENEWALS)


def _illinois(prices: Prices) -> Premiums:
    twenty_pay = prices.whole_life_premium(View.WHOLE_LIFE, to_year_20=True)
    nineteen_pay = prices.whole_life_premium(View.YEAR_OLDER, to_year_20=True)
    limited = _with_allowance(prices, _excess(prices, nineteen_pay), CashFlow.RENEWALS_TO_20)
    return _either(prices.net_premium > twenty_pay, limited, _fpt(prices))


def _ohio(prices: Prices) -> Premiums:
    whole_life = prices.whole_life_premium(View.WHOLE_LIFE)
    a_year_later = prices.whole_life_premium(View.YEAR_OLDER)
    limited = _with_allowance(prices, _excess(prices, a_year_later), *_RENEWALS)
    is_limited = (prices.policies.premium_months < 12 * 20) & (prices.net_premium > whole_life)
    return _either(is_limited, limited, _fpt(prices))


def _canadian(prices: Prices) -> Premiums:
    lesser = np.minimum(prices.net_premium, prices.whole_life_premium(View.WHOLE_LIFE))
    return _preliminary_term(prices, lesser, *_RENEWALS)


def _zillmer(prices: Prices) -> Premiums:
    allowance = prices.policies.zillmer_rate * prices.policies.money.sum_assured
    return _with_allowance(prices, allowance, CashFlow.ZILLMER_RENEWALS)


def _premium_sufficiency(prices: Prices) -> Premiums:
    return Premiums(prices.gross_premium(), {})


def _excess(prices: Prices, premium: Floats) -> Floats:
    """Return what a first year's premiums at this rate leave over that year's cost, c."""
    return premium * prices.annuity(_FIRST_YEAR) - prices.first_year_cost()


def _full_extra(prices: Prices, premium: Floats, *renewals: CashFlow) -> Floats:
    """Return the extra when the first year keeps only its cost, and these renewals pay the rest."""
    return spread(_excess(prices, premium), prices.annuity(*renewals))


def _extra_for(prices: Prices, allowance: Floats, *renewals: CashFlow) -> Floats:
    """Return the extra that recovers an allowance over the first year and these renewals."""
    return allowance / prices.annuity(_FIRST_YEAR, *renewals)


def _preliminary_term(prices: Prices, premium: Floats, *renewals: CashFlow) -> Premiums:
    return _modified(prices, _full_extra(prices, premium, *renewals), *renewals)


def _with_allowance(prices: Prices, allowance: Floats, *renewals: CashFlow) -> Premiums:
    return _modified(prices, _extra_for(prices, allowance, *renewals), *renewals)


def _modified(prices: Prices, extra: Floats, *renewals: CashFlow) -> Premiums:
    """Return α and β. β is paid in these renewals, which run to year m.

    A policy with no renewals never pays β, and its α is P whatever the extra.
    """
    if prices.policies.net_premium is not None:
        extra = np.where(prices.policies.net_premium == 0, 0.0, extra)  # no premium is to come
    beta = prices.net_premium + extra
    alpha = prices.net_premium - extra * prices.annuity(*renewals) / prices.annuity(_FIRST_YEAR)
    return Premiums(prices.net_premium, {_FIRST_YEAR: alpha} | dict.fromkeys(renewals, beta))


def _either(condition: Marks, if_true: Premiums, if_false: Premiums) -> Premiums:
    """Choose between two ways to modify the same net premium."""
    chosen = {
        cash_flow: np.where(condition, if_true.of(cash_flow), if_false.of(cash_flow))
        for cash_flow in {**if_true.modified, **if_false.modified}
    }
    return Premiums(if_true.level, chosen)


class Method(NamedTuple):
    premiums: Callable[[Prices], Premiums]
    compares_with: tuple[View, ...] = ()  # the whole-life policies whose premiums it asks for
    cash_flows: tuple[CashFlow, ...] = (CashFlow.BENEFITS, *NET_PREMIUMS)  # in its reserve


METHODS = {
    "net": Method(_net),
    "new_jersey": Method(_new_jersey),
    "fpt": Method(_fpt),
    "crvm": Method(_crvm, compares_with=(View.YEAR_OLDER,)),
    "illinois": Method(_illinois, compares_with=(View.WHOLE_LIFE, View.YEAR_OLDER)),
    "ohio": Method(_ohio, compares_with=(View.WHOLE_LIFE, View.YEAR_OLDER)),
    "canadian": Method(_canadian, compares_with=(View.WHOLE_LIFE,)),
    "zillmer": Method(_zillmer, cash_flows=(CashFlow.BENEFITS, *ZILLMER_PREMIUMS)),
    GROSS: Method(_premium_sufficiency, cash_flows=(*GROSS_OUTGO, CashFlow.PREMIUMS)),
}


def cash_flows_reserved(methods: Iterable[str]) -> list[CashFlow]:
    """Return the cash flows that these methods' reserves are made of."""
    return [cash_flow for method in methods for cash_flow in METHODS[method].cash_flows]


def cash_flows_priced(methods: Iterable[str], view: View) -> list[CashFlow]:
    """Return the cash flows whose values in a view these methods' premiums depend on."""
    net = [CashFlow.BENEFITS, *NET_PREMIUMS]
    if view is View.WHOLE_LIFE and view not in views_priced(methods):  # only W20 is shown
        return [CashFlow.BENEFITS, CashFlow.FIRST_YEAR_PREMIUMS, CashFlow.RENEWALS_TO_20]
    if view is not View.AT_ISSUE or not (reserved := cash_flows_reserved(methods)):
        return net
    return [*net, CashFlow.FIRST_YEAR_BENEFITS, *reserved]


def views_priced(methods: Iterable[str]) -> list[View]:
    """Return the views that these methods' premiums depend on."""
    others = [view for method in methods for view in METHODS[method].compares_with]
    return list(dict.fromkeys([View.AT_ISSUE, *others]))


def needs_whole_life(methods: Iterable[str]) -> bool:
    return any(METHODS[method].compares_with for method in methods)


def amounts_of(
    legs: Iterable[Leg], cash_flows: Iterable[CashFlow], policies: PolicyFacts, premiums: Premiums
) -> dict[Leg, Floats]:
    """Return what each leg of these cash flows is multiplied by, for these policies."""
    wanted = set(cash_flows)
    return {
        leg: premiums.of(leg.cash_flow)
        if leg.amount == Amount.PREMIUM
        else policies.money.amount(leg.amount)
        for leg in legs
        if leg.cash_flow in wanted
    }


def reserve_weights(
    legs: Iterable[Leg], method: str, policies: PolicyFacts, premiums: Premiums
) -> dict[Leg, Floats]:
    """Return the weight of each leg in a method's reserve: outgo adds, and income takes away."""
    amounts = amounts_of(legs, METHODS[method].cash_flows, policies, premiums)
    return {leg: sign_in_reserve(leg.cash_flow) * amount for leg, amount in amounts.items()}


def sign_in_reserve(cash_flow: CashFlow) -> int:
    return -1 if cash_flow.is_income else 1
