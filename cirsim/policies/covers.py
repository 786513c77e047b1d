"""Policies without their money, in the three layers that they share.

A plan says what is paid. A contract is a plan issued to some lives. A cover is a contract as it
stands on the valuation date. Many policies have one cover, many covers one contract, and many
contracts one plan; so work is done in the highest layer that it can be.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from cirsim.common.distinct import Grouping, differs_from_the_last, distinct_rows, sort_keys
from cirsim.products.catalogue import PRODUCTS
from cirsim.products.outline import Outline, steps_to_reach
from cirsim.products.plans import BENEFIT_KEYS, FOR_LIFE, Plans

NO_LIFE = -1  # in `life_rows`, after a contract's last life


@dataclass(frozen=True, eq=False)
class Contracts:
    """The last axis of each array runs over the contracts."""

    plans: Plans
    plan: np.ndarray  # among `plans`
    group: np.ndarray  # among the book's groups
    technical_rate: np.ndarray  # NaN for none
    # The amounts of a policy of size 1, which its technical reserve is for. They are 0 without a
    # technical rate.
    unit_sum: np.ndarray
    unit_annuity: np.ndarray
    unit_premium: np.ndarray  # the contractual one, if that is refunded
    life_rows: np.ndarray  # [life, contract]: each life's row of the book's death probabilities

    def __len__(self) -> int:
        return len(self.plan)

    def __getitem__(self, which: np.ndarray) -> Self:
        return _taken(self, which)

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

    @property
    def columns(self) -> list[np.ndarray]:
        """What tells contracts apart, in the order that a book sorts them by."""
        pricing = [self.technical_rate, self.unit_sum, self.unit_annuity, self.unit_premium]
        return [self.group, *pricing, self.plan, *self.life_rows]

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
        changed = {name: np.full(len(self.plans), value) for name, value in terms.items()}
        level = dict.fromkeys([*BENEFIT_KEYS, "refunds_known_premium"])
        plans, plan_of = distinct_plans(replace(self.plans, **changed, **level))
        no_reserve = dict.fromkeys(
            ("unit_sum", "unit_annuity", "unit_premium"), np.zeros(len(self))
        )
        rewritten = replace(self, plans=plans, plan=plan_of[self.plan], **no_reserve)
        place, first = distinct_rows(rewritten.columns)
        return rewritten[first], place


class States(NamedTuple):
    """How some contracts stand on the valuation date. `Covers` explains the fields."""

    alive: np.ndarray
    is_paid_up: np.ndarray
    months: np.ndarray
    part_month: np.ndarray


@dataclass(frozen=True, eq=False)
class Covers:
    """The last axis of each array runs over the covers."""

    contracts: Contracts
    contract: np.ndarray  # among `contracts`
    alive: np.ndarray  # [life, cover]
    is_paid_up: np.ndarray  # no premium is to come: that is its state, or its premium is 0
    months: np.ndarray  # since issue, rounded up; negative if it is not yet issued
    part_month: np.ndarray  # the share of the last of those that is still to run, and is covered

    def __len__(self) -> int:
        return len(self.contract)

    def __getitem__(self, which: np.ndarray) -> Self:
        return _taken(self, which)

    @property
    def states(self) -> States:
        return States(self.alive, self.is_paid_up, self.months, self.part_month)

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
        if plans.guarantee_years is None:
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
    place, first = distinct_rows(list(plans.columns.values()))
    # A table's terms come in narrow types, which months would overflow.
    widened = {
        name: values[first].astype(int if values.dtype.kind == "i" else values.dtype)
        for name, values in plans.columns.items()
    }
    return replace(plans, **widened), place


def distinct_covers(contracts: Contracts, states: States) -> tuple[Covers, Grouping]:
    """Return the distinct covers, and the policies by cover. The arguments are all by policy.

    Covers are sorted by their contracts, so that those of one contract are projected together.
    """
    alive, is_paid_up, months, part_month = states
    contract_keys = sort_keys(contracts.columns)
    policies = Grouping.by_value([contract_keys, *alive, is_paid_up, months, part_month])
    first = policies.examples
    is_new_contract = differs_from_the_last([contract_keys[first]])
    covers = Covers(
        contracts[first[is_new_contract]],
        contract=np.cumsum(is_new_contract) - 1,
        alive=alive.take(first, axis=1),
        is_paid_up=is_paid_up[first],
        months=months[first].astype(int),
        part_month=part_month[first],
    )
    return covers, policies


def _taken(table: Any, which: np.ndarray) -> Any:
    """Return these entries of a table's own arrays. The table that it refers to stays whole."""
    arrays = {field.name: getattr(table, field.name) for field in fields(table)}
    chosen = {
        name: array.take(which, axis=-1)
        for name, array in arrays.items()
        if isinstance(array, np.ndarray)
    }
    return replace(table, **chosen)
