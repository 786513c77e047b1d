"""Every product: a rule that lists its benefits, and a record in PRODUCTS.

The rest of cirsim learns all that it knows of a product from here.
"""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from functools import cached_property
from typing import Any, Literal

import numpy as np

from cirsim.products import benefits
from cirsim.products.amounts import Amount
from cirsim.products.events import LAST_SURVIVOR, SOLE_SURVIVOR, Trigger
from cirsim.products.payment import Payment, while_in_force
from cirsim.products.plans import FOR_LIFE, Plans

Rule = Callable[[Plans], list[Payment]]


def _endowment(plans: Plans) -> list[Payment]:
    return [benefits.death_cover(plans), benefits.maturity(plans)]


def _assurance(plans: Plans) -> list[Payment]:
    """Pay on death, and at the term only if the plans have a `maturity_benefit`."""
    return _endowment(plans) if plans.uses("maturity_benefit") else [benefits.death_cover(plans)]


def _pure_endowment(plans: Plans) -> list[Payment]:
    return [benefits.maturity(plans)]


def _survivor_pension(plans: Plans) -> list[Payment]:
    """Pay the sum if both lives reach the term, or a pension from then on if only one does."""
    pension = benefits.annuity(plans, SOLE_SURVIVOR, start=plans.term_months, stop=FOR_LIFE)
    return [benefits.maturity(plans), pension]


def _in_force_to_the_end(plans: Plans) -> list[Payment]:
    return [while_in_force(plans.status, start=0, stop=plans.end_month)]


def _in_force_for_the_survivor(plans: Plans) -> list[Payment]:
    return [
        while_in_force(LAST_SURVIVOR, start=0, stop=plans.term_months),
        while_in_force(SOLE_SURVIVOR, start=plans.term_months, stop=FOR_LIFE),
    ]


@dataclass(frozen=True)
class Product:
    rule: Rule  # its own benefits
    in_force: Rule = _in_force_to_the_end  # who is on the books, to lapse and to cost expenses
    term: Literal["needed", "optional", "none"] = "needed"  # without one, it runs for life
    can_be_deferred: bool = False
    is_for_a_survivor: bool = False  # it covers a couple, and outlasts its term after one death
    indonesian: str | None = None  # its name in an extract, in lower case and without spaces
    described_as: str | None = None  # in reports, where its name will not do

    def benefits(self, plans: Plans) -> list[Payment]:
        """Return all that these plans of one kind pay, with what their keys add to the rule."""
        refunds = benefits.refunds(plans, self.vesting_month(plans))
        return self._escalated(plans, self.rule(plans)) + self.stages(plans) + refunds

    def stages(self, plans: Plans) -> list[Payment]:
        """Return those of the benefits that come from `survival_benefits`."""
        return self._escalated(plans, benefits.stages(plans))

    def _escalated(self, plans: Plans, payments: list[Payment]) -> list[Payment]:
        return [benefits.escalated(plans, payment, self.vesting_month) for payment in payments]

    def vesting_month(self, plans: Plans) -> np.ndarray:
        """Return when the term ends or the annuity starts. No policy lapses from then on."""
        return plans.deferral_months if self.can_be_deferred else plans.term_months

    @property
    def pays_on_death(self) -> bool:
        return any(benefit.trigger == Trigger.FAILS for benefit in self._sample_benefits)

    @property
    def pays_at_the_term(self) -> bool:
        return any(
            benefit.trigger == Trigger.HOLDS and benefit.is_a_claim
            for benefit in self._sample_benefits
        )

    def pays(self, amount: Amount) -> bool:
        return amount in self._sample_amounts

    @property
    def has_sum_assured(self) -> bool:
        return self.pays(Amount.SUM_ASSURED)

    @property
    def has_annuity(self) -> bool:
        return self.pays(Amount.ANNUITY)

    @cached_property
    def _sample_amounts(self) -> set[Amount]:
        return {benefit.amount for benefit in self._sample_benefits}

    @cached_property
    def _sample_benefits(self) -> list[Payment]:
        """Its benefits with none of BENEFIT_KEYS. Any terms will show what kinds they are."""
        needed = [
            term
            for term in fields(Plans)
            if term.default is MISSING and term.default_factory is MISSING
        ]
        terms: dict[str, Any] = {term.name: np.ones(1, int) for term in needed}
        return self.rule(Plans(**terms))


# A policy that names no product has the first.
PRODUCTS = {
    "endowment": Product(_endowment, indonesian="dwiguna"),
    "term": Product(_assurance, indonesian="berjangka", described_as="term cover"),
    "pure_endowment": Product(_pure_endowment, indonesian="dwigunamurni"),
    "whole_life": Product(
        _assurance, term="none", indonesian="seumurhidup", described_as="whole life cover"
    ),
    "annuity": Product(
        benefits.life_annuity,
        in_force=benefits.annuity_in_force,
        term="optional",
        can_be_deferred=True,
        indonesian="anuitas",
    ),
    "survivor_pension": Product(
        _survivor_pension, in_force=_in_force_for_the_survivor, is_for_a_survivor=True
    ),
}
