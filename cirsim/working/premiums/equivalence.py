"""The values at issue on one basis, and the premiums that follow from them by equivalence."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from cirsim.cashflows.definitions import NET_PREMIUMS, CashFlow
from cirsim.cashflows.kernels.records import NO_PREMIUMS
from cirsim.cashflows.projector import View
from cirsim.products.plans import FOR_LIFE
from cirsim.working.cells.formula import Formula, Term
from cirsim.working.cells.sheets import Cell, Form, Look
from cirsim.working.inputs import Inputs
from cirsim.working.once import once
from cirsim.working.projection.flows import Projection
from cirsim.working.projection.portions import Portion

FIRST_YEAR = CashFlow.FIRST_YEAR_PREMIUMS
_TO_YEAR_20 = (FIRST_YEAR, CashFlow.RENEWALS_TO_20)

_VALUES = "Values at issue"
_PREMIUMS, _NET, _GROSS = "Premiums", "Net premium a year, P", "Gross premium a year, G"

PremiumYears = tuple[CashFlow, ...]  # some neighbouring cash flows of premiums


class WholeLife(NamedTuple):
    """A premium for whole life cover, which some methods compare a policy's with."""

    view: View
    years: PremiumYears
    name: str
    label: str


W = WholeLife(View.WHOLE_LIFE, NET_PREMIUMS, "whole_life_premium", "Premium for life, W")
W20 = WholeLife(View.WHOLE_LIFE, _TO_YEAR_20, "twenty_pay_premium", "Premium for 20 years, W20")
W_LATER = WholeLife(
    View.YEAR_OLDER, NET_PREMIUMS, "year_older_premium", "Premium for life, a year later, W′"
)
W19_LATER = WholeLife(
    View.YEAR_OLDER, _TO_YEAR_20, "nineteen_pay_premium", "Premium for 19 years, a year later, W19′"
)


class Block(NamedTuple):
    """A run of sections on the sheet Premiums, which share a basis."""

    form: Form
    basis: str = ""  # in words, after each section's title
    prefix: str = ""  # of its cells' names

    def add(
        self, section: str, name: str, label: str, term: Term, note: str, look: Look = Look.MONEY
    ) -> Cell:
        title = f"{section}, {self.basis}" if self.basis else section
        full_name = self.prefix + name if name else ""
        return self.form.add(title, full_name, label, term, look, note)


class IssueValues:
    """What a policy's payments are worth at issue. Each cell is made when first asked for."""

    def __init__(self, block: Block, project: Callable[[View], Projection]) -> None:
        """`project` returns the cash flows of a view, on this basis."""
        self._block, self._project = block, project
        self.flows = project(View.AT_ISSUE)
        self._cells: dict[Portion, Cell] = {}

    def of(self, portion: Portion, name: str, symbol: str) -> Cell:
        """Return a portion's value. One that has several lines gets a cell for each, too."""
        if portion not in self._cells:
            self._cells[portion] = self._add(portion, name, f"{portion.title}, {symbol}")
            if len(portion.lines) > 1:
                for line in portion.in_order:
                    self._add(portion.of_line(line), name="", label=f"    Of which: {line.title}")
        return self._cells[portion]

    def _add(self, portion: Portion, name: str, label: str) -> Cell:
        note = f"Its present values on the sheet {self.flows.grid.name}, added up"
        return self._block.add(_VALUES, name, label, self.flows.value(portion), note, portion.look)

    def annuity(self, *cash_flows: CashFlow) -> Cell:
        """Return ä for the premiums of some neighbouring cash flows."""
        portion = self.flows.premiums_of(cash_flows)
        if portion == self.flows.premiums:
            return self.of(portion, "annuity_due", "ä")
        first, last = portion.start // 12, math.ceil(portion.stop / 12)
        if portion.stop >= FOR_LIFE:
            return self.of(portion, f"annuity_after_year_{first}", f"ä({first}, end)")
        return self.of(portion, f"annuity_from_{first}_to_{last}", f"ä({first}, {last})")

    def has_premiums_in(self, *cash_flows: CashFlow) -> bool:
        return self.flows.value(self.flows.premiums_of(cash_flows)).value > 0

    def first_year_cost(self, net_premium: Cell) -> Term:
        """Return the formula of c, with refunds at this premium."""
        flows = self.flows
        cost = flows.value(replace(flows.benefits, stop=12))
        if not flows.refunds.lines:
            return cost
        return cost + net_premium * flows.value(replace(flows.refunds, stop=12))

    @once
    def whole_life_premium(self, kind: WholeLife) -> Cell:
        flows = self._project(kind.view)
        annuity = flows.value(flows.premiums_of(kind.years))
        premium = flows.value(flows.benefits) / annuity if annuity.value else 0
        note = f"The value of the benefits over that of premiums of 1, on {flows.grid.name}"
        return self._block.add(
            "Whole life cover on the same lives", kind.name, kind.label, premium, note
        )


class Given(NamedTuple):
    """Which of P and G are the contract's premium."""

    net: bool = False
    gross: bool = False


_NEITHER = Given()


class Charge(NamedTuple):
    """A premium that a reserve counts on, and the years in which it does."""

    premium: Cell
    symbol: str
    years: PremiumYears


class PremiumSet:
    """P, c and G on one basis. The methods add their α and β to its block."""

    def __init__(
        self, block: Block, values: IssueValues, inputs: Inputs, given: Given = _NEITHER
    ) -> None:
        self.block, self.values, self.inputs = block, values, inputs
        self.net_premium = self._given("net", _NET) if given.net else self._net_premium()
        self.gross_premium = self._given("gross", _GROSS) if given.gross else self._gross_premium()
        self.has_no_premium = given.net and self.net_premium.value == 0
        self.charges: dict[str, list[Charge]] = {}  # of each method that has been added

    def _given(self, kind: str, label: str) -> Cell:
        name, label = f"given_{kind}_premium", f"{label}: the contract's"
        note = "In place of one that is worked out"
        return self.block.add(_PREMIUMS, name, label, self.inputs.premium, note)

    def _net_premium(self) -> Cell:
        values, flows = self.values, self.values.flows
        name = "benefits_in_money" if flows.refunds.lines else "single_premium"
        benefits = values.of(flows.benefits, name, "A")
        annuity = values.of(flows.premiums, "annuity_due", "ä")
        why = "Premiums at this rate are worth as much as the benefits"
        if not flows.refunds.lines:
            return self._solved("net_premium", _NET, benefits, annuity, f"A/ä. {why}")
        refunds = values.of(flows.refunds, "refunds", "R")
        premium = self._solved(
            "net_premium", _NET, benefits, annuity - refunds, f"A/(ä − R). {why}"
        )
        single = benefits + premium * refunds
        self.block.add(_PREMIUMS, "single_premium", "Benefits with the refunds", single, "A + P·R")
        return premium

    def _gross_premium(self) -> Cell:
        values, flows = self.values, self.values.flows
        outgo = values.of(flows.gross_outgo, "gross_outgo", "B")
        kept: Formula = values.of(flows.gross_premiums, "gross_annuity", "äw")
        annuity = "äw" if flows.has_lapses else "ä"
        if flows.gross_shares.lines:
            kept = kept - values.of(flows.gross_shares, "gross_shares", "K")
            annuity = f"({annuity} − {'R' if flows.gross_shares == flows.refunds else 'K'})"
        benefits = "A" if flows.gross_outgo == flows.benefits else "B"
        rule = f"{benefits}/{annuity}. It also allows for any expenses, commission and lapses"
        return self._solved("gross_premium", _GROSS, outgo, kept, rule)

    def _solved(self, name: str, label: str, outgo: Cell, kept: Formula, rule: str) -> Cell:
        """Add the premium that pays for the outgo, if premiums of 1 leave `kept` to do so."""
        if kept.value > NO_PREMIUMS:
            return self.block.add(_PREMIUMS, name, label, outgo / kept, rule)
        why_not = "There is none, as refunds, commission and collection would take all of it"
        return self.block.add(_PREMIUMS, name, label, math.nan, why_not)

    @cached_property
    def first_year_cost(self) -> Cell:
        cost = self.values.first_year_cost(self.net_premium)
        label = "Cost of the first year's cover, c"
        note = f"The present values of policy year 1's benefits, on {self.values.flows.grid.name}"
        return self.block.add(_PREMIUMS, "first_year_cost", label, cost, note)
