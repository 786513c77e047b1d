"""Premiums, and each reserve method as weights on the legs.

With P the level premium, a modified method takes α in the first year and β to year m. Its
allowance E is the value at issue of β − α over the first year, so β = P + E/ä(0, m) and

    V(t) = V_net(t) − E·ä(t, m)/ä(0, m)    for t ≥ 1.

A rule returns E under the name of the premium leg that runs to its m. Everything here is array
arithmetic, over paths for one policy or over policies for one set of bond prices.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cirsim.cashflows.assumptions import Assumptions

Weights = dict[str, Any]


@dataclass
class Prices:
    unit: Mapping[str, Any]  # each leg's value at issue
    assumptions: Assumptions
    sum_assured: Any
    annuity_amount: Any
    premium_term: Any
    contract_premium: Any = None  # NaN for a policy that has none

    @cached_property
    def single_premium(self) -> Any:
        return self.sum_assured * self.unit["sum"] + self.annuity_amount * self.unit["annuity"]

    @cached_property
    def net_premium(self) -> Any:
        return self.single_premium / self.unit["premium"]

    @cached_property
    def gross_premium(self) -> Any:
        outgo = self.single_premium + self.sum_assured * self.unit["expenses"]
        return outgo / ((1 - self.assumptions.expenses.collection) * self.unit["premium"])

    @cached_property
    def premium(self) -> Any:
        """P."""
        return self.charged(self.net_premium)

    @cached_property
    def first_year_cost(self) -> Any:
        """c."""
        annuity = self.annuity_amount * self.unit["first_annuity"]
        return self.sum_assured * self.unit["first_sum"] + annuity

    def charged(self, computed: Any) -> Any:
        if self.contract_premium is None:
            return computed
        return np.where(np.isnan(self.contract_premium), computed, self.contract_premium)

    def whole_life(self, benefit: str, premiums: str) -> Any:
        """W, W20, W' or W19', by the legs named."""
        return _share(self.sum_assured * self.unit[benefit], self.unit[premiums])

    def excess(self, premium: Any) -> Any:
        """What a first year's premiums at this rate leave over its cost."""
        return premium * self.unit["first_premium"] - self.first_year_cost

    def spread(self, shortfall: Any, leg: str) -> Any:
        """E, when the first year's premiums fall short of P by this much."""
        return _share(shortfall * self.unit[leg], self.unit[leg] - self.unit["first_premium"])


def _share(amount: Any, annuity: Any) -> Any:
    # Over no premiums at all there is nothing to spread.
    return amount / np.where(annuity > 1e-13, annuity, np.inf)


def _preliminary_term(p: Prices, leg: str = "premium") -> Weights:
    return {leg: p.spread(p.excess(p.premium), leg)}


def _else_preliminary_term(p: Prices, applies: Any, leg: str, allowance: Any) -> Weights:
    allowances = {"premium": np.where(applies, 0, _preliminary_term(p)["premium"])}
    allowances[leg] = allowances.get(leg, 0) + np.where(applies, allowance, 0)
    return allowances


def _crvm(p: Prices) -> Weights:
    cap = p.excess(p.whole_life("older_sum", "older_premium_19"))
    return {"premium": np.minimum(_preliminary_term(p)["premium"], cap)}


def _illinois(p: Prices) -> Weights:
    is_dear = p.premium > p.whole_life("life_sum", "life_premium_20")
    allowance = p.excess(p.whole_life("older_sum", "older_premium_19"))
    return _else_preliminary_term(p, is_dear, "premium_20", allowance)


def _ohio(p: Prices) -> Weights:
    is_dear = (p.premium_term < 20) & (p.premium > p.whole_life("life_sum", "life_premium"))
    allowance = p.excess(p.whole_life("older_sum", "older_premium"))
    return _else_preliminary_term(p, is_dear, "premium", allowance)


def _canadian(p: Prices) -> Weights:
    lesser = np.minimum(p.premium, p.whole_life("life_sum", "life_premium"))
    return {"premium": p.spread(p.excess(lesser), "premium")}


def _zillmer(p: Prices) -> Weights:
    return {"premium_zillmer": p.assumptions.zillmer_rate * p.sum_assured}


def _modified(allowances: Callable[[Prices], Weights]) -> Callable[[Prices], Weights]:
    def weights(p: Prices) -> Weights:
        found = _net(p) | {"first_premium": 0}
        has_renewals = p.unit["premium"] - p.unit["first_premium"] > 1e-13
        for leg, allowance in allowances(p).items():
            allowed = allowance * has_renewals
            found[leg] = found.get(leg, 0) - allowed / p.unit[leg]
            found["first_premium"] = found["first_premium"] + allowed / p.unit["first_premium"]
        return found

    return weights


def _net(p: Prices) -> Weights:
    return {"sum": p.sum_assured, "annuity": p.annuity_amount, "premium": -p.premium}


def _premium_sufficiency(p: Prices) -> Weights:
    kept = p.charged(p.gross_premium) * (1 - p.assumptions.expenses.collection)
    return _net(p) | {"premium": -kept, "expenses": p.sum_assured}


@dataclass(frozen=True)
class Method:
    weights: Callable[[Prices], Weights]
    legs: tuple[str, ...] = ()  # whose values at issue it reads, besides NET_LEGS


NET_LEGS = ("sum", "annuity", "premium")
_FIRST = ("first_sum", "first_annuity", "first_premium")
_LIFE, _TWENTY_PAY = ("life_sum", "life_premium"), ("life_sum", "life_premium_20")
_NINETEEN_PAY = ("older_sum", "older_premium_19")

METHODS = {
    "net": Method(_net),
    "new_jersey": Method(
        _modified(lambda p: _preliminary_term(p, "premium_20")), (*_FIRST, "premium_20")
    ),
    "fpt": Method(_modified(_preliminary_term), _FIRST),
    "crvm": Method(_modified(_crvm), _FIRST + _NINETEEN_PAY),
    "illinois": Method(_modified(_illinois), (*_FIRST, "premium_20", *_TWENTY_PAY, *_NINETEEN_PAY)),
    "ohio": Method(_modified(_ohio), (*_FIRST, *_LIFE, "older_sum", "older_premium")),
    "canadian": Method(_modified(_canadian), _FIRST + _LIFE),
    "zillmer": Method(_modified(_zillmer), ("first_premium", "premium_zillmer")),
    "premium_sufficiency": Method(_premium_sufficiency, ("expenses",)),
}
PREMIUM_TABLE_LEGS = (*METHODS["new_jersey"].legs, *_TWENTY_PAY, "expenses")


def legs_for(methods: tuple[str, ...], extra: tuple[str, ...] = ()) -> list[str]:
    named = [leg for method in methods for leg in METHODS[method].legs]
    return list(dict.fromkeys([*NET_LEGS, *named, *extra]))


def needs_whole_life(methods: tuple[str, ...]) -> bool:
    return any(leg.startswith(("life_", "older_")) for leg in legs_for(methods))
