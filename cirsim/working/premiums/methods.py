"""Each net method's rule, as rows of the sheet Premiums. `valuation/methods.py` is the engine's.

ä(a, b) is the value at issue of premiums of 1 a year, from year a to year b. Whatever its rule, a
method's premiums are worth as much as P is.
"""

from collections.abc import Callable

from cirsim.cashflows.definitions import NET_PREMIUMS, CashFlow
from cirsim.report.wording import METHOD_NAMES
from cirsim.working.cells.formula import Formula, Term, all_of, if_else, least, rounded, yes_or_no
from cirsim.working.cells.sheets import Cell, Look
from cirsim.working.inputs import ASSUMPTIONS
from cirsim.working.premiums.equivalence import (
    FIRST_YEAR,
    W19_LATER,
    W20,
    W_LATER,
    Charge,
    PremiumSet,
    PremiumYears,
    W,
    WholeLife,
)

NEW_JERSEY, ELIGIBLE = "new_jersey", "new_jersey_eligible"

_TO_20: PremiumYears = (CashFlow.RENEWALS_TO_20,)
_AFTER_20: PremiumYears = (CashFlow.RENEWALS_AFTER_20,)
_RENEWALS = _TO_20 + _AFTER_20
_ZILLMER: PremiumYears = (CashFlow.ZILLMER_RENEWALS,)
_AFTER_ZILLMER: PremiumYears = (CashFlow.RENEWALS_AFTER_ZILLMER,)

_IN_FULL = {
    "fpt": "Full preliminary term (FPT)",
    "crvm": "The Commissioners Reserve Valuation Method (CRVM)",
}
_ALPHA, _BETA = "First year's premium, α", "Later premiums, β"
_MAKES_UP = (
    "P + (P − α)·ä(0, 1)/ä(1, m), to year m. It makes up for what the first year falls short of P"
)
_SPREADS = "P + E/ä(0, m), to year m. It pays back the allowance"


class _Rows:
    """One method's section of the sheet."""

    def __init__(self, method: str, premiums: PremiumSet) -> None:
        self._method, self._premiums = method, premiums
        self.values, self.inputs, self.level = (
            premiums.values,
            premiums.inputs,
            premiums.net_premium,
        )

    def add(self, name: str, label: str, term: Term, rule: str) -> Cell:
        section = _IN_FULL.get(self._method) or f"The {METHOD_NAMES[self._method]} method"
        return self._premiums.block.add(section, f"{self._method}_{name}", label, term, rule)

    @property
    def premium_months(self) -> int:
        return int(self.values.flows.cover.plans.premium_months[0])

    @property
    def first_year(self) -> Cell:
        return self.values.annuity(FIRST_YEAR)

    @property
    def cost_as_a_premium(self) -> Formula:
        return self._premiums.first_year_cost / self.first_year

    def can_modify(self, renewals: PremiumYears) -> bool:
        return self.values.has_premiums_in(*renewals) and not self._premiums.has_no_premium

    def unmodified(self) -> list[Charge]:
        rule = "P, as there are no later premiums to modify"
        self.add("alpha", _ALPHA, self.level, rule)
        self.add("beta", _BETA, self.level, rule)
        return [Charge(self.level, "P", NET_PREMIUMS)]

    def makes_up_for(self, alpha: Term, renewals: PremiumYears) -> Formula:
        """Return the β that goes with an α."""
        shortfall = (self.level - alpha) * self.first_year
        return self.level + shortfall / self.values.annuity(*renewals)

    def pays_back(self, allowance: Term, renewals: PremiumYears) -> Formula:
        """Return the β that goes with an allowance."""
        return self.level + allowance / self.values.annuity(FIRST_YEAR, *renewals)

    def allowance_at(self, premium: Term) -> Formula:
        """Return what a first year's premiums at this rate leave over that year's cost."""
        return premium * self.first_year - self._premiums.first_year_cost

    def from_alpha(
        self, alpha: Term, rule: str, renewals: PremiumYears, later: PremiumYears = ()
    ) -> list[Charge]:
        first = self.add("alpha", _ALPHA, alpha, rule)
        beta = self.add("beta", _BETA, self.makes_up_for(first, renewals), _MAKES_UP)
        return self._charges(first, beta, renewals, later)

    def from_allowance(
        self, allowance: Term, rule: str, renewals: PremiumYears, later: PremiumYears = ()
    ) -> list[Charge]:
        allowed = self.add("allowance", "Allowance, E", allowance, rule)
        beta = self.add("beta", _BETA, self.pays_back(allowed, renewals), _SPREADS)
        alpha = self.add("alpha", _ALPHA, beta - allowed / self.first_year, "β − E/ä(0, 1)")
        return self._charges(alpha, beta, renewals, later)

    def _charges(
        self, alpha: Cell, beta: Cell, renewals: PremiumYears, later: PremiumYears
    ) -> list[Charge]:
        return [
            Charge(alpha, "α", (FIRST_YEAR,)),
            Charge(beta, "β", renewals),
            Charge(self.level, "P", later),
        ]

    def is_over(self, kind: WholeLife, symbol: str) -> Formula:
        """Return whether P is over a whole-life premium, which decides the method's branch."""
        is_over = self.level > self.values.whole_life_premium(kind)
        rule = "If so, the allowance is limited. If not, the method is full preliminary term"
        self.add("is_limited", f"Is P over {symbol}?", yes_or_no(is_over), rule)
        return is_over

    def beta_of_fpt(self) -> Cell:
        beta = self.level + self.allowance_at(self.level) / self.values.annuity(*_RENEWALS)
        rule = "P + (P·ä(0, 1) − c)/ä(1, m), where m is the last year of premiums"
        return self.add("full_beta", "β under full preliminary term", beta, rule)


def _net(rows: _Rows) -> list[Charge]:
    return [Charge(rows.level, "P", NET_PREMIUMS)]


def _new_jersey(rows: _Rows) -> list[Charge]:
    if not rows.can_modify(_TO_20):
        return rows.unmodified()
    rule = (
        "c/ä(0, 1): the first year pays only for its own cover. β then runs to year m, which is 20 "
        "or the last year of premiums if that is sooner. Any later premiums are P"
    )
    return rows.from_alpha(rows.cost_as_a_premium, rule, _TO_20, later=_AFTER_20)


def _fpt(rows: _Rows) -> list[Charge]:
    if not rows.can_modify(_RENEWALS):
        return rows.unmodified()
    rule = "c/ä(0, 1): the first year pays only for its own cover. m is the last year of premiums"
    return rows.from_alpha(rows.cost_as_a_premium, rule, _RENEWALS)


def _canadian(rows: _Rows) -> list[Charge]:
    if not rows.can_modify(_RENEWALS):
        return rows.unmodified()
    lesser = least(rows.level, rows.values.whole_life_premium(W))
    rule = (
        "P − min(P, W) + c/ä(0, 1): the first year pays for its cover, and for what P is over W. m "
        "is the last year of premiums"
    )
    return rows.from_alpha(rows.level - lesser + rows.cost_as_a_premium, rule, _RENEWALS)


def _crvm(rows: _Rows) -> list[Charge]:
    if not rows.can_modify(_RENEWALS):
        return rows.unmodified()
    limited = least(rows.beta_of_fpt(), rows.values.whole_life_premium(W19_LATER))
    rule = "min(that β, W19′)·ä(0, 1) − c. m is the last year of premiums"
    return rows.from_allowance(rows.allowance_at(limited), rule, _RENEWALS)


def _ohio(rows: _Rows) -> list[Charge]:
    if not rows.can_modify(_RENEWALS):
        return rows.unmodified()
    if rows.premium_months >= 12 * 20:
        rule = "c/ä(0, 1), as under full preliminary term, since premiums run for 20 years or more"
        return rows.from_alpha(rows.cost_as_a_premium, rule, _RENEWALS)
    is_limited = rows.is_over(W, "W")
    limited = if_else(is_limited, rows.values.whole_life_premium(W_LATER), rows.beta_of_fpt())
    rule = (
        "W′·ä(0, 1) − c if P is over W; or else that β·ä(0, 1) − c. m is the last year of premiums"
    )
    return rows.from_allowance(rows.allowance_at(limited), rule, _RENEWALS)


def _illinois(rows: _Rows) -> list[Charge]:
    if not rows.can_modify(_RENEWALS):
        return rows.unmodified()
    is_limited = rows.is_over(W20, "W20")
    most = rows.allowance_at(rows.values.whole_life_premium(W19_LATER))
    allowance = rows.add("allowance", "Allowance if P is over W20, E", most, "W19′·ä(0, 1) − c")
    full = rows.beta_of_fpt()
    rule = "P + E/ä(0, 20) if P is over W20; or else as under full preliminary term"
    beta = rows.add(
        "beta", _BETA, if_else(is_limited, rows.pays_back(allowance, _TO_20), full), rule
    )
    first = if_else(is_limited, beta - allowance / rows.first_year, rows.cost_as_a_premium)
    alpha = rows.add("alpha", _ALPHA, first, "β − E/ä(0, 1) if P is over W20; or else c/ä(0, 1)")
    charges = [Charge(alpha, "α", (FIRST_YEAR,)), Charge(beta, "β", _TO_20)]
    if rows.premium_months > 12 * 20:
        label, rule = "Premiums after year 20, β′", "P if it is over W20; or else β"
        later = rows.add("after_year_20", label, if_else(is_limited, rows.level, beta), rule)
        charges.append(Charge(later, "β′", _AFTER_20))
    return charges


def _zillmer(rows: _Rows) -> list[Charge]:
    if not rows.can_modify(_ZILLMER):
        return rows.unmodified()
    rate = rows.values.flows.cover.portfolio.assumptions.zillmer_rate
    assert rate is not None
    note = "Zillmer's allowance, as a share of the sum assured"
    share = rows.inputs.figure(
        ASSUMPTIONS, "zillmer_rate", "Zillmer rate", rate, Look.PERCENT, note
    )
    rule = "The Zillmer rate times the sum assured. m is the last year in which it is paid back"
    return rows.from_allowance(share * rows.inputs.sum_assured, rule, _ZILLMER, _AFTER_ZILLMER)


RULES: dict[str, Callable[[_Rows], list[Charge]]] = {
    "net": _net,
    "new_jersey": _new_jersey,
    "fpt": _fpt,
    "crvm": _crvm,
    "illinois": _illinois,
    "ohio": _ohio,
    "canadian": _canadian,
    "zillmer": _zillmer,
}


def charges_of(method: str, premiums: PremiumSet) -> list[Charge]:
    """Return the premiums that a net method's reserve counts on. Its rows are added just once."""
    if method not in premiums.charges:
        premiums.charges[method] = RULES[method](_Rows(method, premiums))
    return premiums.charges[method]


def add_eligibility(premiums: PremiumSet, charged: Term) -> None:
    """Add whether a policy with this gross premium is eligible for New Jersey's method."""
    rows = _Rows(NEW_JERSEY, premiums)
    twenty_pay = rows.values.whole_life_premium(W20)
    is_cheaper = rounded(rows.level / twenty_pay, 12) < 1  # as 20-pay whole life itself is not
    covers_its_cost = charged * rows.first_year > 1.5 * premiums.first_year_cost
    answer = yes_or_no(all_of(is_cheaper, covers_its_cost))
    rule = (
        "It is if P is under W20, and the first year's gross premiums are over 1.5·c. The reserve "
        "is worked out either way"
    )
    rows.add("eligible", "Is the policy eligible?", answer, rule)
