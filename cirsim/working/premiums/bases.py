"""Which premiums a working has, and the sheets of cash flows that they come from.

A run reports premiums for the policy as if it were new, on the mortality and the discount factors
that its reserves are valued on. The reserves count on those, unless a line of this table applies.

    On a path, with the basis `pathwise`    Always those: the path's own
    The policy has a technical rate         Those at that rate, on any technical table
    On a path, with the basis `realized`    Those at today's prices
    The policy has a contractual premium    That, for G; and for P too, unless it has a technical
                                            rate and a premium above 0

The sheet Premiums starts with the premiums that the reserves count on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import GROSS, TECHNICAL
from cirsim.cashflows.projector import Portfolio, View
from cirsim.errors import InputError
from cirsim.valuation.prices import PolicyFacts
from cirsim.working.cells.formula import Term
from cirsim.working.cells.sheets import Form, Grid
from cirsim.working.interest import Interest, OneRate
from cirsim.working.once import once
from cirsim.working.premiums.equivalence import Block, Given, IssueValues, PremiumSet
from cirsim.working.premiums.methods import NEW_JERSEY, add_eligibility, charges_of
from cirsim.working.projection.cover import THE_POLICY, ViewedCover
from cirsim.working.projection.flows import Projection
from cirsim.working.projection.sources import Sources

_FIXED = "fixed_"  # before the names of fixed premiums that are on no technical basis
_COMPARISON = " The reserves use the first sections. Those marked for comparison enter no reserve."
_VIEWS = {
    View.AT_ISSUE: ("At issue", "The policy as on its day of issue, with every life alive"),
    View.WHOLE_LIFE: ("Whole life", "Whole life cover on the same lives, from issue"),
    View.YEAR_OLDER: ("Whole life a year on", "Whole life cover on the same lives, a year older"),
}


class Basis(NamedTuple):
    """The mortality and the interest that premiums are worked out on."""

    portfolio: Portfolio
    interest: Interest
    in_words: str
    label: str = ""  # after the names of its sheets


class Premiums:
    """The sheet Premiums. `used` has those that the reserves count on."""

    def __init__(
        self,
        form: Form,
        flows: Projection,
        sources: Sources,
        valued_on: Basis,
        on_todays_prices: Callable[[], Basis] | None,
        is_pathwise: bool,
    ) -> None:
        """`flows` are from today. Only a working on a path is given `on_todays_prices`."""
        self.form, self._flows, self._sources, self._valued_on = form, flows, sources, valued_on
        self._inputs, self._portfolio = sources.inputs, valued_on.portfolio
        self.sheets: list[Grid] = []  # of the other cash flows that it needs
        fixed = None if is_pathwise else self._fixed(on_todays_prices)
        self.used = fixed or self._as_new(Block(form))
        self._require(self.used)
        for method in self._portfolio.assumptions.methods:
            if method != GROSS:
                charges_of(method, self.used)
        self._reported = self.used
        if fixed:
            form.about += _COMPARISON
            words = f"for comparison: as for a new policy, {valued_on.in_words}"
            self._reported = self._as_new(Block(form, words))
        charges_of(NEW_JERSEY, self._reported)  # as a run gives its α and β whatever the methods

    def add_eligibility(self) -> None:
        """Add whether the policy is eligible for New Jersey's method, as a run reports it."""
        add_eligibility(self._reported, self._charged_in(self._reported))

    @property
    def charged(self) -> Term:
        """The premium that the policyholder pays."""
        return self._charged_in(self.used)

    def _charged_in(self, premiums: PremiumSet) -> Term:
        return self._inputs.premium if self._inputs.has_premium else premiums.gross_premium

    def _as_new(self, block: Block) -> PremiumSet:
        return PremiumSet(block, self._values(self._valued_on, block), self._inputs)

    def _fixed(self, on_todays_prices: Callable[[], Basis] | None) -> PremiumSet | None:
        """Return the premiums that the reserves hold fixed, unless they are a new policy's."""
        inputs, form = self._inputs, self.form
        if inputs.has_technical_rate:
            rate, words = OneRate(inputs.technical_rate), "on the technical basis"
            basis = Basis(self._portfolio.as_priced, rate, words, label="technical")
            block = Block(form, words, TECHNICAL)
        elif on_todays_prices:
            basis = on_todays_prices()._replace(label="fixed")
            block = Block(form, "as fixed at today's rates", _FIXED)
        elif inputs.has_premium:
            basis, block = self._valued_on, Block(form, "with the contract's premium", _FIXED)
        else:
            return None
        facts = PolicyFacts.with_contractual_premiums(self._portfolio, THE_POLICY)
        given = Given(net=_is_given(facts.net_premium), gross=_is_given(facts.gross_premium))
        return PremiumSet(block, self._values(basis, block), inputs, given)

    def _values(self, basis: Basis, block: Block) -> IssueValues:
        return IssueValues(block, lambda view: self._projection(basis, view))

    @once
    def _projection(self, basis: Basis, view: View) -> Projection:
        if view is View.AT_ISSUE and basis is self._valued_on and self._flows.cover.is_as_at_issue:
            return self._flows
        name, what = _VIEWS[view]
        about = f"{what}, {basis.in_words}. It is laid out as Lives and Cash flows are."
        name = f"{name}, {basis.label}" if basis.label else name
        cover = ViewedCover(basis.portfolio, view)
        flows = Projection(name, about, cover, self._sources, basis.interest)
        self.sheets.append(flows.grid)
        return flows

    def _require(self, premiums: PremiumSet) -> None:
        for kind, premium in {"net": premiums.net_premium, "gross": premiums.gross_premium}.items():
            if premium.is_empty:
                raise InputError(
                    f"Policy '{self._portfolio.book.ids[0]}' has no {kind} premium, so it has no "
                    "working: refunds, commission and collection would take all of any premium. "
                    "Lower them, or give its contractual premium."
                )


def _is_given(premium: np.ndarray | None) -> bool:
    return premium is not None and not np.isnan(premium[0])
