"""A checked portfolio: each policy's money, and the covers that the policies share."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cirsim.common.distinct import Grouping
from cirsim.mortality.table import MortalityTable
from cirsim.policies.calendar import Calendar
from cirsim.policies.covers import Contracts, Covers, distinct_covers
from cirsim.policies.extract.named_products import NamedProducts
from cirsim.policies.labels import Labels
from cirsim.policies.life_tables import LifeTables, PricedLives
from cirsim.policies.money import Money
from cirsim.products.plain_keys import as_keys


@dataclass(frozen=True, eq=False)
class Book:
    ids: pa.Array
    money: Money
    covers: Covers
    by_cover: Grouping  # the policies
    lives: LifeTables
    priced: PricedLives | None  # None if contracts were priced on `lives`
    groups: list[str]  # the labels; "" is no group
    currency: str  # "" if none is named
    # A run records the next three by themselves. The rest say only how the policies were written.
    labels: Labels = field(compare=False)
    calendar: Calendar = field(compare=False)
    group_of_table: dict[int, str] = field(compare=False)  # for those of `lives` that are a group's
    has_ids: bool = field(compare=False)  # the user gave them; otherwise `ids` are numbers
    origin: dict[str, Any] = field(compare=False)
    row_numbers: pd.Index | None = field(compare=False)  # in its file
    has_issue_date: np.ndarray = field(compare=False)  # by policy
    is_unissued: np.ndarray = field(compare=False)  # by policy: its issue is after today
    where: dict[str, list[str]] = field(compare=False)  # the values that chose its rows, by column
    left_out: dict[str, int] = field(compare=False)  # how many of its file's rows, by the reason
    left_out_ids: dict[str, pd.Series] = field(compare=False)  # those rows' ids, as written
    empty_groups: set[str] = field(compare=False)  # the labels of those whose rows are all left out
    products: NamedProducts = field(compare=False)
    product_of: np.ndarray = field(compare=False)  # by policy: among those, from 1; 0 if built in

    @property
    def size(self) -> int:
        return len(self.ids)

    @property
    def cover_of(self) -> np.ndarray:
        """Each policy's cover."""
        return self.by_cover.group_of

    @property
    def contracts(self) -> Contracts:
        return self.covers.contracts

    @cached_property
    def contract_of(self) -> np.ndarray:
        """Each policy's contract."""
        return self.covers.contract[self.cover_of]

    @cached_property
    def plan_of(self) -> np.ndarray:
        """Each policy's plan."""
        return self.covers.plan[self.cover_of]

    @cached_property
    def steps_per_year(self) -> int:
        """The coarsest grid that suits every cover. The paths are drawn on it."""
        in_use = np.flatnonzero(np.bincount(self.covers.steps_per_year))
        return int(np.lcm.reduce(in_use))

    def example(self, marked: np.ndarray) -> tuple[int, str]:
        """Return how many policies are marked, and the first one's id."""
        return int(marked.sum()), self.ids[int(marked.argmax())].as_py()

    def share_of(self, marked: np.ndarray) -> float:
        """Return how much of the book, by size, the policies that are marked make up."""
        sizes = self.money.size * self.money.count
        return float(sizes[marked].sum() / (sizes.sum() or 1))

    def place_in_file(self, marked: np.ndarray) -> str:
        """Return the start of a message about the first policy that is marked."""
        if self.row_numbers is None:
            return ""
        return f"{self.origin['source']}, row {self.row_numbers[marked.argmax()]}, "

    def control_totals(self) -> dict[str, float]:
        """Return plain sums of the columns, to set against the system that the file came from."""
        money = self.money
        totals = {name: np.nansum(amounts) for name, amounts in money.by_key.items()}
        if (money.count != 1).any():
            totals["sum_assured_times_count"] = np.nansum(money.sum_assured * money.count)
            totals["premium_times_count"] = np.nansum(money.premium * money.count)
        rows = {f"left_out_{reason}": count for reason, count in self.left_out.items()}
        if rows:
            rows = {"rows_read": self.size + sum(rows.values())} | rows
        is_paid_up = self.contracts.plans.is_paid_up
        paid_up = is_paid_up[self.plan_of].sum() if is_paid_up.any() else 0
        totals = rows | {"policies": self.size, "of_which_paid_up": paid_up} | totals
        return {name: float(total) for name, total in totals.items() if total}

    def first_rows(self, count: int) -> list[dict[str, Any]]:
        return [self.row(policy) for policy in range(min(count, self.size))]

    def row(self, policy: int) -> dict[str, Any]:
        """Return a policy as it was understood, with defaults filled in and codes spelt out."""
        cover, contract = self.cover_of[policy], self.contract_of[policy]
        plan = self.contracts.plans[self.contracts.plan[contract]]
        life_rows = self.contracts.life_rows[: plan.lives, contract].tolist()
        are_alive = self.covers.alive[: plan.lives, cover].tolist()
        return {
            "id": self.ids[policy].as_py(),
            "group": self.groups[self.contracts.group[contract]],
            "technical_rate": _unless_nan(self.contracts.technical_rate[contract]),
            **self._product_name(policy),
            **as_keys(plan),
            **self._technical_table(life_rows[0]),
            "lives": [
                self._life(row, alive) for row, alive in zip(life_rows, are_alive, strict=True)
            ],
            "months": int(self.covers.months[cover]),
            **{name: _unless_nan(amounts[policy]) for name, amounts in self.money.by_key.items()},
        }

    def _product_name(self, policy: int) -> dict[str, str]:
        place = self.product_of[policy]
        return {"named_product": list(self.products.keys)[place - 1]} if place else {}

    def _life(self, row: int, alive: bool) -> dict[str, Any]:
        life = {"sex": self.lives.sex_of(row), "age": self.lives.age_of(row), "alive": alive}
        rating = float(self.lives.rows.rating[row])
        return life | {"extra_mortality": rating} if rating else life

    def _technical_table(self, row: int) -> dict[str, str]:
        if self.priced:
            table = self.priced.lives.rows.table[self.priced.row_of[row]]
            if table >= len(self.lives.tables):
                return {"technical_table": self.priced.lives.tables[table].name}
        return {}

    @property
    def technical_tables(self) -> list[MortalityTable]:
        """Those that policies name. They follow the others among the priced lives' tables."""
        return self.priced.lives.tables[len(self.lives.tables) :] if self.priced else []

    def as_priced(self) -> "Book":
        """Return the same policies, on the mortality that they were priced on."""
        if self.priced is None:
            return self
        # Lives that differ only in their calendar years are alike here, so fewer covers differ.
        contracts = replace(self.contracts, life_rows=self.priced.rows(self.contracts.life_rows))
        priced_covers, by_priced = distinct_covers(replace(self.covers, contracts=contracts))
        by_cover = Grouping.by_value([by_priced.group_of[self.cover_of]])
        return replace(
            self, covers=priced_covers, by_cover=by_cover, lives=self.priced.lives, priced=None
        )

    def charging(self, policies: np.ndarray, premium: np.ndarray) -> "Book":
        """Return a book of just these policies, with these contractual premiums, all above 0."""
        money = replace(self.money[policies], premium=premium)
        covers = self.covers[self.cover_of[policies]]
        contracts = self.contracts[covers.contract]
        if (plans := contracts.plans).refunds_known_premium is not None:
            plans = replace(plans, refunds_known_premium=plans.has_refunds)
            amounts = money.unit_amounts(plans[contracts.plan], contracts.has_technical_rate)
            contracts = replace(contracts, plans=plans, unit_amounts=amounts)
        return self._of(policies, money, replace(covers, contracts=contracts))

    def only(self, policy: int) -> "Book":
        """Return a book of just this policy, with no other's plan."""
        policies = np.array([policy])
        covers = self.covers[self.cover_of[policies]]
        contracts = self.contracts[covers.contract]
        contracts = replace(contracts, plans=contracts.plans[contracts.plan], plan=np.zeros(1, int))
        return self._of(policies, self.money[policies], replace(covers, contracts=contracts))

    def _of(self, policies: np.ndarray, money: Money, one_each: Covers) -> "Book":
        """Return a book of these policies, given a cover and a contract for each."""
        covers, by_cover = distinct_covers(replace(one_each, contract=np.arange(len(one_each))))
        return replace(
            self,
            ids=self.ids.take(policies),
            money=money,
            covers=covers,
            by_cover=by_cover,
            row_numbers=None if self.row_numbers is None else self.row_numbers[policies],
            has_issue_date=self.has_issue_date[policies],
            is_unissued=self.is_unissued[policies],
            product_of=self.product_of[policies],
            labels=Labels.none(len(policies)),
        )

    def expecting(self, lives: LifeTables) -> "Book":
        """Return the book with other rates for its lives. What it was priced on stays as it is."""
        priced = self.priced
        if priced is None and self.contracts.has_technical_rate.any():
            priced = PricedLives(self.lives, row_of=np.arange(len(self.lives.rows.age)))
        return replace(self, lives=lives, priced=priced)


def _unless_nan(number: float) -> float | None:
    return None if math.isnan(number) else float(number)
