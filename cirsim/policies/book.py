"""A checked portfolio: each policy's money, and the covers that the policies share."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cirsim.common.distinct import Grouping
from cirsim.mortality.table import MortalityTable
from cirsim.policies.calendar import Calendar
from cirsim.policies.covers import (
    Contracts,
    Covers,
    distinct_covers,
)
from cirsim.policies.extract.named_products import NamedProducts
from cirsim.policies.life_tables import LifeTables, PricedLives
from cirsim.policies.money import Money, size_of
from cirsim.products.plain_keys import as_keys
from cirsim.products.plans import Plans


@dataclass(frozen=True, eq=False)
class Book:
    ids: pa.Array
    has_ids: bool  # the user gave them; otherwise `ids` are the policies' numbers
    money: Money
    covers: Covers
    by_cover: Grouping  # the policies
    lives: LifeTables
    priced: PricedLives | None  # None if contracts were priced on `lives`
    group_of_table: dict[int, str]  # the labels of those of `lives.tables` that are a group's
    groups: list[str]  # the labels; "" is no group
    calendar: Calendar
    origin: dict[str, Any]
    row_numbers: pd.Index | None  # in its file
    has_issue_date: np.ndarray  # by policy
    is_unissued: np.ndarray  # by policy: it is issued after the valuation date
    left_out: dict[str, int]  # how many of its file's rows, by the reason
    empty_groups: set[str]  # the labels of those whose rows are all left out
    products: NamedProducts
    product_of: np.ndarray  # by policy: its place among those, from 1; or 0 for a built-in one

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

    @cached_property
    def sizes(self) -> np.ndarray:
        return size_of(self.money.sum_assured, self.money.annuity_amount)

    @cached_property
    def digest(self) -> str:
        """A hash of everything that results depend on, however it was written down."""
        plans = self.contracts.plans
        labels = [self.groups, plans.keys_in_use]
        state = hashlib.sha256(str(labels).encode() + self.lives.lifetimes.digest)
        if self.priced:
            state.update(self.priced.lives.lifetimes.digest + self.priced.row_of.tobytes())
        _, ends, letters = self.ids.buffers()
        ends = np.frombuffer(ends, np.int32)[: self.size + 1]
        ids = [ends, np.frombuffer(letters, np.uint8)[: ends[-1]]]
        covers = self.covers
        for array in (
            *ids,
            *vars(self.money).values(),
            self.cover_of,
            *(covers.contract, covers.alive, covers.months),
            covers.part_month[covers.part_month > 0],
            *self.contracts.columns,
            *plans.columns.values(),
            *([] if plans.lists is None else [plans.lists]),
        ):
            state.update(np.ascontiguousarray(array).data)
        return state.hexdigest()

    def example(self, marked: np.ndarray) -> tuple[int, str]:
        """Return how many policies are marked, and the first one's id."""
        return int(marked.sum()), self.ids[int(marked.argmax())].as_py()

    def share_of(self, marked: np.ndarray) -> float:
        """Return how much of the book, by size, the policies that are marked make up."""
        sizes = self.sizes * self.money.count
        return float(sizes[marked].sum() / (sizes.sum() or 1))

    def place_in_file(self, marked: np.ndarray) -> str:
        """Return the start of a message about the first policy that is marked."""
        if self.row_numbers is None:
            return ""
        return f"{self.origin['source']}, row {self.row_numbers[marked.argmax()]}, "

    def control_totals(self) -> dict[str, float]:
        """Return plain sums of the columns, to set against the system that the file came from."""
        money = self.money
        totals = {name: np.nansum(amounts) for name, amounts in vars(money).items()}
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
            **{name: _unless_nan(amounts[policy]) for name, amounts in vars(self.money).items()},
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
        covers = self.covers
        contracts = replace(self.contracts, life_rows=self.priced.rows(self.contracts.life_rows))
        priced_covers, by_priced = distinct_covers(contracts[covers.contract], covers.states)
        by_cover = Grouping.by_value([by_priced.group_of[self.cover_of]])
        return replace(
            self, covers=priced_covers, by_cover=by_cover, lives=self.priced.lives, priced=None
        )

    def charging(self, policies: np.ndarray, premium: np.ndarray) -> "Book":
        """Return a book of just these policies, with these contractual premiums, all above 0."""
        covers = self.covers[self.cover_of[policies]]
        contracts = self.contracts[covers.contract]
        if (plans := contracts.plans).refunds_known_premium is not None:
            plans = replace(plans, refunds_known_premium=plans.has_refunds)
            unit_premium = _unit_premiums(
                plans[contracts.plan], premium, self.sizes[policies], contracts.has_technical_rate
            )
            contracts = replace(contracts, plans=plans, unit_premium=unit_premium)
        covers, by_cover = distinct_covers(contracts, covers.states)
        amounts = {name: by_policy[policies] for name, by_policy in vars(self.money).items()}
        return replace(
            self,
            ids=self.ids.take(policies),
            money=Money(**amounts | {"premium": premium}),
            covers=covers,
            by_cover=by_cover,
            row_numbers=None if self.row_numbers is None else self.row_numbers[policies],
            has_issue_date=self.has_issue_date[policies],
            is_unissued=self.is_unissued[policies],
            product_of=self.product_of[policies],
        )

    def expecting(self, lives: LifeTables) -> "Book":
        """Return the book with other rates for its lives. What it was priced on stays as it is."""
        priced = self.priced
        if priced is None and self.contracts.has_technical_rate.any():
            priced = PricedLives(self.lives, row_of=np.arange(len(self.lives.rows.age)))
        return replace(self, lives=lives, priced=priced)


def _unless_nan(number: float) -> float | None:
    return None if math.isnan(number) else float(number)


def _unit_premiums(
    plans: Plans, premium: np.ndarray, size: np.ndarray, has_rate: np.ndarray
) -> np.ndarray:
    """Return the contractual premiums for a size of 1, where a technical reserve refunds them."""
    if plans.refunds_known_premium is None:
        return np.zeros(len(plans))
    return np.where(has_rate & plans.refunds_known_premium, premium / size, 0)
