"""Every product: a rule that lists its benefits, and a record in PRODUCTS.

The rest of cirsim learns all that it knows of a product from here. This module imports nothing
heavy, since `--help` reads it.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal

from cirsim.products.payment import (
    LAST_SURVIVOR,
    SOLE_SURVIVOR,
    Amount,
    Payment,
    Schedule,
    Trigger,
    on_death,
    on_survival,
    while_in_force,
)
from cirsim.products.plans import FOR_LIFE, Plans

Rule = Callable[[Plans], list[Payment]]

_LIFE_MONTHS = 12 * FOR_LIFE


def _endowment(plans: Plans) -> list[Payment]:
    return [*_death_cover(plans), *_pure_endowment(plans)]


def _death_cover(plans: Plans) -> list[Payment]:
    return [on_death(plans.status, stop=plans.term_months)]


def _pure_endowment(plans: Plans) -> list[Payment]:
    return [on_survival(plans.status, month=plans.term_months)]


def _life_annuity(plans: Plans) -> list[Payment]:
    return [_annuity(plans, plans.status, start=plans.deferral_months, stop=plans.end_month)]


def _survivor_pension(plans: Plans) -> list[Payment]:
    """Pay the sum if both lives reach the term, or a pension from then on if only one does."""
    pension = _annuity(plans, SOLE_SURVIVOR, start=plans.term_months, stop=_LIFE_MONTHS)
    return [*_pure_endowment(plans), pension]


def _annuity(
    plans: Plans, status: Any, start: Any, stop: Any, schedule: Schedule | None = None
) -> Payment:
    return Payment(
        Trigger.HOLDS,
        status,
        start,
        stop,
        Amount.ANNUITY,
        frequency=plans.annuity_frequency,
        in_arrears=plans.pays_in_arrears,
        schedule=schedule,
    )


def _in_force_to_the_end(plans: Plans) -> list[Payment]:
    return [while_in_force(plans.status, start=0, stop=plans.end_month)]


def _in_force_for_the_survivor(plans: Plans) -> list[Payment]:
    return [
        while_in_force(LAST_SURVIVOR, start=0, stop=plans.term_months),
        while_in_force(SOLE_SURVIVOR, start=plans.term_months, stop=_LIFE_MONTHS),
    ]


@dataclass(frozen=True)
class Product:
    benefits: Rule
    in_force: Rule = _in_force_to_the_end  # who is on the books, to lapse and to cost expenses
    term: Literal["needed", "optional", "none"] = "needed"  # without one, it runs for life
    can_be_deferred: bool = False
    is_for_a_survivor: bool = False  # it covers a couple, and outlasts its term after one death
    indonesian: str | None = None  # its name in an extract, in lower case and without spaces
    described_as: str | None = None  # in reports, where its name will not do

    def vesting_month(self, plans: Plans) -> Any:
        """Return when the term ends or the annuity starts. No policy lapses from then on."""
        return plans.deferral_months if self.can_be_deferred else plans.term_months

    @property
    def pays_on_death(self) -> bool:
        return any(benefit.trigger == Trigger.FAILS for benefit in self._sample_benefits)

    @property
    def has_sum_assured(self) -> bool:
        return any(benefit.amount == Amount.SUM_ASSURED for benefit in self._sample_benefits)

    @property
    def has_annuity(self) -> bool:
        return any(benefit.amount == Amount.ANNUITY for benefit in self._sample_benefits)

    @cached_property
    def _sample_benefits(self) -> list[Payment]:
        """The kinds of benefit are the same whatever the terms, so any terms will show them."""
        return self.benefits(Plans(**{term.name: 1 for term in fields(Plans)}))


# A policy that names no product has the first.
PRODUCTS = {
    "endowment": Product(_endowment, indonesian="dwiguna"),
    "term": Product(_death_cover, indonesian="berjangka", described_as="term cover"),
    "pure_endowment": Product(_pure_endowment, indonesian="dwigunamurni"),
    "whole_life": Product(
        _death_cover, term="none", indonesian="seumurhidup", described_as="whole life cover"
    ),
    "annuity": Product(_life_annuity, term="optional", can_be_deferred=True, indonesian="anuitas"),
    "survivor_pension": Product(
        _survivor_pension, in_force=_in_force_for_the_survivor, is_for_a_survivor=True
    ),
}
