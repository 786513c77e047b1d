"""Premiums, which need no simulation: each leg's value at issue on expected discount factors."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.plan import Planner
from cirsim.cashflows.projection import present_values
from cirsim.errors import InputError
from cirsim.machine.threads import in_threads
from cirsim.paths.chunk import spans
from cirsim.valuation.methods import Prices
from cirsim.valuation.weights import AMOUNTS, OWN_FIGURES, legs_read, weigh

BATCH = 2**14  # covers or policies at a time, so that their arrays stay in cache
_TABLE_RULES = ("premiums", "new_jersey", "eligibility")


def batches(count: int, size: int = BATCH) -> list[slice]:
    return [slice(first, first + own) for first, own in spans(0, count, size)]


class Pricing:
    def __init__(self, planner: Planner, discount: np.ndarray, threads: int) -> None:
        """`discount` is E[D] on the book's grid, as far as the rates go."""
        self.planner, self.discount, self._threads = planner, discount, threads
        book, years = planner.book, planner.horizons.whole_life
        self._legs = legs_read((*planner.assumptions.methods, *_TABLE_RULES))
        self._is_technical = ~np.isnan(book.covers.technical_rate)
        monthly = np.zeros(12 * (years.max() + 3))
        on_grid = monthly[:: 12 // book.steps_per_year]
        on_grid[: len(discount)] = discount[: len(on_grid)]

        def price(which: slice) -> np.ndarray:
            plan = planner.from_issue(which, self._legs, years[which])
            out = np.empty((1 + self._is_technical.any(), len(self._legs), len(plan.covers)))
            present_values(plan, monthly, out)
            out[-1] = np.where(self._is_technical[which], out[-1], out[0])
            return out

        # Each leg's value by cover: on the rates, and where there is one, at the technical rate.
        units = list(in_threads(price, batches(len(book.covers), BATCH // 4), threads))
        self._on_rates, self._fixed = (np.hstack([unit[i] for unit in units]) for i in (0, -1))
        self._paid = {leg for leg, own in zip(self._legs, self._on_rates, strict=True) if own.any()}
        self._paid |= {leg for leg, own in zip(self._legs, self._fixed, strict=True) if own.any()}

    def fixed_weights(self, policies: Any, methods: Sequence[str]) -> np.ndarray:
        """[weight, policy], as `terms_of` counts them, with fixed premiums and allowances."""
        own = own_figures(self.planner, policies, contractual=True)
        weights = self._weigh(methods, own, self._fixed, policies)
        if GROSS in methods and np.isnan(premiums := weights[3 * methods.index(GROSS)]).any():
            name = self.planner.book.ids[
                int(np.r_[: self.planner.book.size][policies][np.isnan(premiums)][0])
            ]
            raise InputError(
                f"Policy '{name}' has no gross premium: commission and collection take all of it. "
                "Lower them for its group, or give its contractual premium."
            )
        return np.vstack([np.ones(own.shape[1]), own[: len(AMOUNTS) - 1], weights])

    def table(self) -> dict[str, np.ndarray]:
        """The closed-form columns of premiums.parquet, with NaN for what is not known."""
        size, columns = self.planner.book.size, dict[str, np.ndarray]()

        def fill(policies: slice) -> None:
            for name, own in self._table(policies).items():
                if policies.start == 0:  # which is done before the others
                    columns[name] = np.empty(size)
                columns[name][policies] = own

        list(in_threads(fill, batches(size), self._threads))
        return columns

    def _table(self, policies: slice) -> dict[str, np.ndarray]:
        book, own = self.planner.book, own_figures(self.planner, policies, contractual=False)
        covers, contract = book.cover_of[policies], book.money["premium"][policies]
        single, net, gross, on_premium, on_first, on_twenty, twenty_pay, cost, first = self._weigh(
            _TABLE_RULES, own, self._on_rates, policies
        )
        beta = -on_premium - on_twenty
        covers_cost = np.where(np.isnan(contract), gross, contract) * first > 1.5 * cost
        unknown = self.planner.horizons.whole_life[covers] * book.steps_per_year >= len(
            self.discount
        )
        technical = np.full((3, len(covers)), np.nan)
        if (has_rate := self._is_technical[covers]).any():
            technical = np.where(
                has_rate, self._weigh(["premiums"], own, self._fixed, policies), np.nan
            )
        return {
            "single_premium": single,
            "annuity_due": self._on_rates[self._legs.index("premium")][covers],
            "net_premium": net,
            "gross_premium": gross,
            "new_jersey_eligible": np.where(
                unknown, np.nan, (net < twenty_pay * (1 - 1e-12)) & covers_cost
            ),
            "new_jersey_alpha": beta - on_first,
            "new_jersey_beta": beta,
            "twenty_pay_premium": np.where(unknown, np.nan, twenty_pay),
            "technical_net_premium": technical[1],
            "technical_gross_premium": technical[2],
        }

    def _weigh(
        self, rules: Sequence[str], own: np.ndarray, unit: np.ndarray, policies: Any
    ) -> np.ndarray:
        legs = [leg for leg in legs_read(rules) if leg in self._paid]
        covers = self.planner.book.cover_of[policies]
        values = np.empty((len(legs), 1, len(covers)))
        for leg, row in zip(legs, values, strict=True):
            unit[self._legs.index(leg)].take(covers, out=row[0], mode="clip")
        return weigh(rules, legs, own[:, None], values)[:, 0]


def own_figures(planner: Planner, policies: Any, contractual: bool) -> np.ndarray:
    """The first fields of `Prices`, by policy."""
    book = planner.book
    covers, money = book.cover_of[policies], book.money
    net_charged = gross_charged = np.full(len(covers), np.nan)
    if contractual:
        gross_charged = money["premium"][policies]
        # With a technical rate the net methods take its net premium, unless no premium is to come.
        takes_technical = ~np.isnan(book.covers.technical_rate[covers]) & (gross_charged != 0)
        net_charged = np.where(takes_technical, np.nan, gross_charged)
    figures = {
        "sum_assured": money["sum_assured"][policies],
        "annuity_amount": money["annuity_amount"][policies],
        "size": book.sizes[policies],
        "premium_term": book.covers.premium_term[covers],
        "zillmer_rate": np.full(len(covers), planner.assumptions.zillmer_rate or 0),
        "net_charged": net_charged,
        "gross_charged": gross_charged,
    }
    return np.array([figures[name] for name in Prices._fields[:OWN_FIGURES]], float)


def premium_warnings(planner: Planner, table: dict[str, np.ndarray]) -> list[str]:
    """About contractual premiums that are too far from the computed ones to be a year's."""
    book, charged = planner.book, planner.book.money["premium"]
    premium = np.where(charged > 0, charged, np.nan)  # 0 has a warning of its own
    net, gross = table["net_premium"], table["gross_premium"]
    if (has_rate := ~np.isnan(table["technical_net_premium"])).any():
        net = np.where(has_rate, table["technical_net_premium"], net)
        gross = np.where(has_rate, table["technical_gross_premium"], gross)
    if not ((premium < 0.8 * net) | (premium > 6 * gross)).any():
        return []
    share = premium / np.where(net > 0, net, np.nan)
    frequency = book.covers.premium_frequency[book.cover_of]
    as_instalment = share * np.where(frequency > 1, frequency, 12)
    is_low = (share < 0.5) | ((share < 0.8) & (frequency == 2))
    is_instalment = is_low & (as_instalment > 0.8) & (as_instalment < 6)
    mends = {
        "`premium` is a year's total: for one payment, `instalment` may be meant, with its "
        "`premium_frequency`.": is_instalment,
        "Check their units, products and terms.": ~is_instalment & (is_low | (premium > 6 * gross)),
    }
    return [
        f"{wrong.sum():,} contractual premium(s) are far from the computed ones: that of "
        f"'{book.ids[int(wrong.argmax())]}' is {share[wrong.argmax()]:,.0%} of the "
        f"net premium. {mend}"
        for mend, wrong in mends.items()
        if wrong.any()
    ]
