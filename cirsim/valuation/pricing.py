"""What needs no simulation: premiums from expected discount factors, and the book's total flows.

Totals are linear in cash flows, so the flows of all policies are added first and valued once. The
cost is policies + paths, not their product.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cirsim.cashflows.assumptions import Assumptions
from cirsim.cashflows.legs import cover_years, legs_of, whole_life_years
from cirsim.cashflows.projection import Projection
from cirsim.policies.book import Book
from cirsim.valuation.methods import METHODS, PREMIUM_TABLE_LEGS, Prices, legs_for


@dataclass(frozen=True)
class Pricing:
    book: Book
    assumptions: Assumptions
    unit: dict[str, np.ndarray]  # each leg's expected value at issue, by cover
    reaches_table_end: np.ndarray  # by cover: the rates go far enough for whole-life premiums

    def prices(self, policies: Any, contractual: bool = True) -> Prices:
        """For the policies that an index, an array of them or a slice picks out."""
        covers, money = self.book.cover_of[policies], self.book.money
        return Prices(
            {leg: values[covers] for leg, values in self.unit.items()},
            self.assumptions,
            money["sum_assured"][policies],
            money["annuity_amount"][policies],
            self.book.terms["premium_term"][covers],
            money["premium"][policies] if contractual else None,
        )

    def table(self) -> pd.DataFrame:
        """The closed-form columns of premiums.parquet."""
        p = self.prices(slice(None), contractual=False)
        weights = METHODS["new_jersey"].weights(p)
        beta = -weights["premium"] - weights["premium_20"]
        twenty_pay = p.whole_life("life_sum", "life_premium_20")
        contract = self.book.money["premium"]
        gross = np.where(np.isnan(contract), p.gross_premium, contract)
        covers_cost = gross * p.unit["first_premium"] > 1.5 * p.first_year_cost
        eligible = (p.net_premium < twenty_pay * (1 - 1e-12)) & covers_cost
        unknown = ~self.reaches_table_end[self.book.cover_of]
        columns = {
            "policy_id": self.book.ids,
            "single_premium": p.single_premium,
            "annuity_due": p.unit["premium"],
            "net_premium": p.net_premium,
            "gross_premium": p.gross_premium,
            "new_jersey_eligible": pd.arrays.BooleanArray(eligible, unknown)
            if unknown.any()
            else eligible,
            "new_jersey_alpha": beta - weights["first_premium"],
            "new_jersey_beta": beta,
            "twenty_pay_premium": np.where(unknown, np.nan, twenty_pay),
        }
        return pd.DataFrame(columns, copy=False)

    def warnings(self) -> list[str]:
        """About contractual premiums that are too far from the computed ones to be a year's."""
        given = np.flatnonzero(~np.isnan(self.book.money["premium"]))
        prices, premium = self.prices(given, contractual=False), self.book.money["premium"][given]
        share = premium / np.where(prices.net_premium > 0, prices.net_premium, np.nan)
        frequency = self.book.terms["premium_frequency"][self.book.cover_of[given]]
        as_instalment = share * np.where(frequency > 1, frequency, 12)
        is_low = (share < 0.5) | ((share < 0.8) & (frequency == 2))
        is_instalment = is_low & (as_instalment > 0.8) & (as_instalment < 6)
        is_far = ~is_instalment & (is_low | (premium > 6 * prices.gross_premium))
        mends = {
            "`premium` is a year's total: for one payment, `instalment` may be meant, with its "
            "`premium_frequency`.": is_instalment,
            "Check their units, products and terms.": is_far,
        }
        return [
            f"{wrong.sum():,} contractual premium(s) are far from the computed ones: that of "
            f"'{self.book.ids.iat[given[wrong.argmax()]]}' is {share[wrong.argmax()]:,.0%} of the "
            f"net premium. {mend}"
            for mend, wrong in mends.items()
            if wrong.any()
        ]


def price(book: Book, assumptions: Assumptions, discount: np.ndarray, threads: int) -> Pricing:
    """`discount` is E[D] on the book's grid, as far as the rates go."""
    per_year, names = book.steps_per_year, legs_for(assumptions.methods, PREMIUM_TABLE_LEGS)
    lifetimes = book.by_cover(whole_life_years)
    padded = np.zeros((lifetimes.max() + 1) * per_year + 1)
    padded[: len(discount)] = discount[: len(padded)]
    # [grid point in the year, year]
    by_year = np.lib.stride_tricks.sliding_window_view(padded, per_year + 1)[::per_year].T
    unit = {name: np.zeros(len(lifetimes)) for name in names}

    def price_batch(span: tuple[int, int]) -> None:
        cover, years = book.covers(*span), lifetimes[slice(*span)].max()
        steps, legs = cover.kind.steps_per_year, legs_of(cover, assumptions)
        projection = Projection(cover, steps, years, from_issue=True)
        factors = np.ascontiguousarray(by_year[:: per_year // steps, : years + 1])
        values = projection.present_values([legs[name] for name in names], factors)
        for name, value in zip(names, values, strict=True):
            unit[name][slice(*span)] = value

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(price_batch, book.batches()))
    return Pricing(book, assumptions, unit, lifetimes * per_year < len(discount))


def total_flows(book: Book, pricing: Pricing, threads: int) -> np.ndarray:
    """[method, grid point in the year, year]: benefits less premiums, from the valuation date."""
    per_year, assumptions = book.steps_per_year, pricing.assumptions
    remaining = np.maximum(book.by_cover(cover_years) - book.terms["duration"], 0)
    shape = (len(assumptions.methods), per_year + 1, remaining.max() + 1)
    in_cover_order = np.argsort(book.cover_of, kind="stable")
    starts = np.r_[0, np.cumsum(np.bincount(book.cover_of))]

    def add_batch(span: tuple[int, int]) -> np.ndarray:
        cover, years = book.covers(*span), remaining[slice(*span)].max()
        steps, legs = cover.kind.steps_per_year, legs_of(cover, assumptions)
        projection = Projection(cover, steps, years, from_issue=False)
        policies = in_cover_order[starts[span[0]] : starts[span[1]]]
        prices, counts = pricing.prices(policies), book.money["count"][policies]
        covers = book.cover_of[policies] - span[0]
        total, flows = np.zeros(shape), dict[str, np.ndarray]()
        for own, method in zip(total, assumptions.methods, strict=True):
            for leg, weight in METHODS[method].weights(prices).items():
                if legs[leg]:
                    flows[leg] = flows[leg] if leg in flows else projection.flows(legs[leg])
                    by_cover = np.bincount(covers, weight * counts)
                    added = np.einsum("c,jct->jt", by_cover, flows[leg])
                    own[:: per_year // steps, : years + 1] += added
        return total

    with ThreadPoolExecutor(threads) as pool:  # summed in order, so threads change nothing
        return sum(pool.map(add_batch, book.batches()), np.zeros(shape))
