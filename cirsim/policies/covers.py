"""Policies without their money, in the three layers that they share.

A plan says what is paid. A contract is a plan issued to some lives. A cover is a contract as it
stands on the valuation date. Many policies have one cover, many covers one contract, and many
contracts one plan; so work is done in the highest layer that it can be.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from cirsim.common.columns import SHARED, Columns
from cirsim.common.distinct import Grouping, differs_from_the_last, distinct_rows, sort_keys
from cirsim.products.amounts import Amount
from cirsim.products.catalogue import PRODUCTS
from cirsim.products.outline import Outline, steps_to_reach
from cirsim.products.plans import FOR_LIFE, Plans

NO_LIFE = -1  # in `life_rows`, after a contract's last life


@dataclass(frozen=True, eq=False)
class Contracts(Columns):
    """A book sorts its contracts by these fields, in this order."""

    plans: Plans = field(metadata=SHARED)
    group: np.ndarray  # among the book's groups
    technical_rate: np.ndarray  # NaN for none
    unit_amounts: dict[Amount, np.ndarray]  # of the policy that its technical reserve is for
    plan: np.ndarray  # among `plans`
    life_rows: np.ndarray  # [life, contract]: each life's row of the book's death probabilities

    @cached_property
    def outline(self) -> Outline:
        """The outline of each of `plans`."""
        return Outline.of(self.plans)

    @property
    def lives(self) -> np.ndarray:
        return self.plans.lives[self.plan]

    @property
    def has_technical_rate(self) -> np.ndarray:
        return ~np.isnan(self.technical_rate)

    def at_issue(self) -> "Covers":
        """Return a cover for each contract, as it stood on its day of issue."""
        contracts = self
        if self.plans.awaits_arrears.any() or self.plans.is_paid_up.any():
            never = np.zeros(len(self.plans), bool)
            plans = replace(self.plans, awaits_arrears=never, is_paid_up=never)
            contracts = replace(self, plans=plans)
        return Covers(
            contracts,
            contract=np.arange(len(self)),
            alive=self.life_rows != NO_LIFE,
            is_paid_up=np.zeros(len(self), bool),
            months=np.zeros(len(self), int),
            part_month=np.zeros(len(self)),
        )

    def as_whole_life(self) -> tuple["Contracts", np.ndarray]:
        """Return the distinct level whole-life contracts on these lives, and each contract's."""
        terms = {
            "product": list(PRODUCTS).index("whole_life"),
            "term_months": FOR_LIFE,
            "premium_months": FOR_LIFE,
            "deferral_months": 0,
            "annuity_frequency": 1,
            "annuity_timing": 0,
            "awaits_arrears": False,
            "is_paid_up": False,
        }
        changed: dict[str, Any] = {
            name: np.full(len(self.plans), value) for name, value in terms.items()
        }
        level = replace(self.plans, **changed, keys={}, refunds_known_premium=None)
        plans, plan_of = distinct_plans(level)
        no_reserve = dict.fromkeys(self.unit_amounts, np.zeros(len(self)))
        rewritten = replace(self, plans=plans, plan=plan_of[self.plan], unit_amounts=no_reserve)
        place, first = distinct_rows(rewritten.columns())
        return rewritten[first], place


@dataclass(frozen=True, eq=False)
class Covers(Columns):
    contracts: Contracts = field(metadata=SHARED)
    contract: np.ndarray  # among `contracts`
    alive: np.ndarray  # [life, cover]
    is_paid_up: np.ndarray  # no premium is to come: that is its state, or its premium is 0
    months: np.ndarray  # since issue, rounded up; negative if it is not yet issued
    part_month: np.ndarray  # the share of the last of those that is still to run, and is covered

    @cached_property
    def plan(self) -> np.ndarray:
        return self.contracts.plan[self.contract]

    @property
    def fewest_in_force(self) -> np.ndarray:
        """How many lives must be alive for it to be on the books."""
        return self.contracts.outline.fewest_in_force[self.plan]

    @cached_property
    def has_all_alive(self) -> np.ndarray:
        return self.alive.sum(axis=0, dtype=np.int8) == self.contracts.plans.lives[self.plan]

    @cached_property
    def is_under_guarantee(self) -> np.ndarray:
        """Whether its annuity has started, and the guarantee has not run out.

        Any life that has died is then taken to have been alive at the start.
        """
        plans, outline = self.contracts.plans, self.contracts.outline
        if not plans.uses("guarantee_years"):
            return np.zeros(len(self), bool)
        end = np.where(plans.has("guarantee_years"), outline.certain_months, 0)
        has_started = self.months > outline.vesting_month[self.plan]
        months, its_end = self.months, end[self.plan]
        awaits_the_last_payment = plans.awaits_arrears[self.plan] & (months == its_end)
        return has_started & ((months < its_end) | awaits_the_last_payment)

    @cached_property
    def steps_per_year(self) -> np.ndarray:
        """The coarsest grid that holds every payment, and the valuation date too."""
        of_plans = self.contracts.outline.steps_per_year
        by_plan_and_month = np.lcm(of_plans[:, None], steps_to_reach(np.arange(12)))
        return by_plan_and_month[self.plan, self.months % 12]


def distinct_plans(plans: Plans) -> tuple[Plans, np.ndarray]:
    """Return the distinct plans among these, and the place of each among them."""
    place, first = distinct_rows(plans.columns())
    return plans.mapped(lambda values: _widened(values[first])), place


def distinct_covers(covers: Covers) -> tuple[Covers, Grouping]:
    """Return the distinct covers and contracts among these, and these by the distinct one.

    Covers are sorted by their contracts, so that those of one contract are projected together.
    """
    contract_keys = sort_keys(covers.contracts.columns())[covers.contract]
    grouping = Grouping.by_value(replace(covers, contract=contract_keys).columns())
    distinct = covers[grouping.examples].mapped(_widened)
    is_new_contract = differs_from_the_last([contract_keys[grouping.examples]])
    contracts = covers.contracts[distinct.contract[is_new_contract]]
    return replace(distinct, contracts=contracts, contract=np.cumsum(is_new_contract) - 1), grouping


def _widened(values: np.ndarray) -> np.ndarray:
    """A table's whole numbers come in narrow types, which months would overflow."""
    return values.astype(int, copy=False) if values.dtype.kind == "i" else values
