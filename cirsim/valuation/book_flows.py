"""The whole book from the valuation date: its flows added up, and each policy's value today.

Totals are linear in cash flows, so the flows of all policies are added first and valued once. The
cost is policies + paths, not their product.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.plan import late_steps
from cirsim.cashflows.projection import add_flows
from cirsim.machine.threads import in_threads
from cirsim.policies.cover import DEATH_TIMINGS
from cirsim.valuation.methods import METHODS
from cirsim.valuation.options import OPTION_LEGS
from cirsim.valuation.pricing import BATCH, Pricing, batches
from cirsim.valuation.weights import AMOUNTS, legs_weighed, terms_of

NOISE = 1e-13  # of the amounts at stake: what rounding leaves where a reserve is exactly 0
# The legs of each column of cashflows.parquet.
CASH_FLOWS = {
    "in_force": ["in_force"],
    "premiums": ["gross_premium"],
    "death_benefits": ["gross_deaths"],
    "survival_benefits": ["gross_maturities", "gross_annuity"],
    "surrenders": ["surrenders"],
    "expenses": ["expenses", "costs", "collection"],
    "commissions": ["commissions"],
}
# A claim paid at death is valued by Simpson's rule, whose weights are not what each month costs.
_SHOWN_AS = {"gross_deaths": "monthly_deaths", "costs": "monthly_costs"}
_VALUES = ("premiums", "benefits", "surrenders", "expenses", "commissions")
_VALUE_OF = {"death_benefits": "benefits", "survival_benefits": "benefits"}
_BUCKETS = 64  # in a batch, each with flows of its own


class BookFlows:
    """`totals` is [method, year, place]: benefits less premiums, in the rows of `Clock`.

    `by_group` has each group's [column of CASH_FLOWS, grid point]. `with_options` has, for each
    class of covers that share their options, the gross flows and then those of OPTION_LEGS.
    """

    def __init__(
        self, pricing: Pricing, fixed: Pricing, classes: np.ndarray | None, threads: int
    ) -> None:
        """`fixed` gives the premiums. `classes` numbers each cover's options, or is −1 for none."""
        self._planner = planner = pricing.planner
        book, self._methods = planner.book, planner.assumptions.methods
        per_year, covers = book.steps_per_year, book.covers
        weighed = list(dict.fromkeys([*self._methods, GROSS]))
        has_immediate_claims = (covers.death_timing == DEATH_TIMINGS.index("immediate")).any()
        shown_as = _SHOWN_AS if has_immediate_claims else {}
        self._legs = [
            *legs_weighed(weighed),
            "in_force",
            *shown_as.values(),
            *(leg for own in OPTION_LEGS for leg in own if classes is not None),
        ]
        self._legs = list(dict.fromkeys(self._legs))
        self._terms = self._terms_of(weighed, classes is not None)
        self._threads, pieces = threads, batches(book.size, 4 * BATCH)
        weights = in_threads(lambda own: fixed.fixed_weights(own, weighed), pieces, threads)
        self._weights = list(zip(pieces, weights, strict=True))
        years = int(planner.horizons.months_left.max()) // 12 + 1
        width = per_year + 2 + int(late_steps(covers, per_year).max())
        self._times = np.arange(years)[:, None] * per_year + np.arange(width)
        discount = np.r_[pricing.discount, np.zeros(self._times.max() + 1)][self._times.ravel()]
        count = book.money["count"]
        by_cover = {w: np.zeros(len(covers)) for w in self._terms[:, 2].tolist()}
        for own, each in self._weights:
            for w, total in by_cover.items():
                np.add.at(total, book.cover_of[own], each[w] * count[own])
        keys = covers.group if classes is None else covers.group + len(book.groups) * (classes + 1)
        outputs, legs_and_outputs = self._terms[:, 0].max() + 1, self._legs_and_outputs(shown_as)

        def project(which: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
            plan = planner.from_today(which, self._legs, per_year, width)
            (own, bucket) = np.unique(keys[which], return_inverse=True)
            weights = np.array([by_cover[w][which] for w in self._terms[:, 2]])
            values = np.empty((len(self._legs), len(which)))
            totals = np.zeros((len(own), outputs, years * width))
            add_flows(plan, discount, legs_and_outputs, weights, bucket, values, totals)
            return which, values, own, totals.reshape(len(own), outputs, years, width)

        self._values = np.empty((len(self._legs), len(covers)))
        self.totals = np.zeros((len(self._methods), years, width))
        self.by_group: dict[int, np.ndarray] = {}
        self.with_options: dict[int, np.ndarray] = {}
        # Added in the order of the pieces, so that the sums do not depend on the threads.
        for which, values, its_keys, totals in in_threads(project, list(_pieces(keys)), threads):
            self._values[:, which] = values
            for key, flows in zip(its_keys.tolist(), totals, strict=True):
                self._add(key // len(book.groups), key % len(book.groups), flows)

    def policy_values(self) -> dict[str, np.ndarray]:
        """The figures of policy_values.parquet."""
        cover_of, methods = self._planner.book.cover_of, len(self._methods)
        names = [*self._methods, *(_VALUE_OF.get(name, name) for name in CASH_FLOWS)]
        sums = {name: np.zeros(len(cover_of)) for name in [*_VALUES, *self._methods]}
        terms = [
            (sums[names[output]], self._values[leg], weight)
            for output, leg, weight in self._terms
            if output < len(names) and output != methods and self._values[leg].any()
        ]

        def add(batch: tuple[slice, np.ndarray]) -> None:
            own, weights = batch
            for total, values, weight in terms:
                total[own] += values.take(cover_of[own]) * weights[weight]
            noise = NOISE * (weights[1] + 100 * weights[2])
            for reserves in (sums[method][own] for method in self._methods):
                reserves[np.abs(reserves) <= noise] = 0

        list(in_threads(add, self._weights, self._threads))
        return sums

    def _terms_of(self, weighed: list[str], has_options: bool) -> np.ndarray:
        """The outputs are the methods, CASH_FLOWS, and then any options' flows."""
        every, first = terms_of(weighed, self._legs), len(self._methods)
        gross = every[every[:, 0] == weighed.index(GROSS)]
        weight = dict(zip(METHODS[GROSS].terms, gross[:, 2], strict=True))
        weight |= {"in_force": AMOUNTS.index("one"), "gross_premium": weight["commissions"]}
        terms = [*every[every[:, 0] < first]] + [
            (first + column, self._legs.index(leg), weight[leg])
            for column, legs in enumerate(CASH_FLOWS.values())
            for leg in legs
        ]
        if has_options:
            terms += [
                (first + len(CASH_FLOWS) + i, self._legs.index(leg), AMOUNTS.index(amount))
                for i, legs in enumerate(OPTION_LEGS)
                for leg, amount in legs.items()
            ]
        return np.array(terms, np.int64)

    def _legs_and_outputs(self, shown_as: dict[str, str]) -> np.ndarray:
        """Each term's leg and output. In CASH_FLOWS, some legs are `shown_as` others."""
        cash_flows = range(len(self._methods), len(self._methods) + len(CASH_FLOWS))
        pairs = []
        for output, leg, _ in self._terms.tolist():
            name = self._legs[leg]
            if output in cash_flows:
                name = shown_as.get(name, name)
            pairs.append((self._legs.index(name), output))
        return np.array(pairs, np.int64)

    def _add(self, class_from_1: int, group: int, flows: np.ndarray) -> None:
        first, times = len(self._methods), self._times.ravel()
        self.totals += flows[:first]
        in_time = np.array(
            [np.bincount(times, own.ravel()) for own in flows[first:][: len(CASH_FLOWS)]]
        )
        self.by_group[group] = self.by_group.get(group, 0) + in_time
        if class_from_1:
            own = flows[[self._methods.index(GROSS), *range(-len(OPTION_LEGS), 0)]]
            self.with_options[class_from_1 - 1] = self.with_options.get(class_from_1 - 1, 0) + own


def _pieces(keys: np.ndarray) -> Iterator[np.ndarray]:
    """Covers in batches, each with few keys."""
    order = np.argsort(keys, kind="stable")
    changes = np.flatnonzero(np.diff(keys[order])) + 1
    edges = np.union1d(
        np.r_[0 : len(keys) : BATCH // 4, len(keys)], changes[_BUCKETS - 1 :: _BUCKETS]
    )
    return (order[start:stop] for start, stop in itertools.pairwise(edges))
