"""Valuers: each turns a chunk of paths into columns of values, one value a path."""

import itertools
from abc import ABC, abstractmethod
from typing import Any, Protocol

import numpy as np

from cirsim.cashflows.assumptions import FIXED_PREMIUM_BASES, GROSS
from cirsim.cashflows.plan import Planner
from cirsim.cashflows.streams import EVERY_YEAR, Streams, plain_streams, streams_of
from cirsim.paths.chunk import Chunk, forward_path
from cirsim.valuation.along_paths import NO_WEIGHTS, along_paths
from cirsim.valuation.book_flows import NOISE, BookFlows
from cirsim.valuation.fackler import retrospective
from cirsim.valuation.given_the_rate import GivenTheRate
from cirsim.valuation.kernel import Outputs
from cirsim.valuation.methods import METHODS
from cirsim.valuation.options import EXTRA_COLUMNS, OPTION_LEGS, OptionValuer, option_classes
from cirsim.valuation.pricing import Pricing, own_figures
from cirsim.valuation.weights import (
    AMOUNTS,
    legs_read,
    legs_weighed,
    needs_whole_life,
    terms_of,
    weigh,
)

Label = tuple[str, str, int]  # method, basis, year


class Valuer(Protocol):
    columns: int
    years: int  # of rates needed
    conditional: bool  # it needs the rates too, and not just their discount factors

    def fill(self, chunk: Chunk, out: np.ndarray) -> None: ...

    def expected(self, source: Any) -> np.ndarray:
        """Each column's exact mean, or NaN. On one path, 0 stands for its own value.

        The options' extra columns have no exact mean, and get their intrinsic values instead.
        """


def labels(methods: tuple[str, ...], bases: tuple[str, ...], years: int) -> list[Label]:
    """The order of reserve columns: by basis, then method, then year from 0."""
    return [(m, b, t) for b, m, t in itertools.product(bases, methods, range(years + 1))]


def policy_columns(planner: Planner, covers: np.ndarray) -> np.ndarray:
    """How many `PolicyValuer` gives each."""
    assumptions = planner.assumptions
    return (
        1
        + EXTRA_COLUMNS * assumptions.has_options
        + len(assumptions.methods)
        * len(assumptions.bases)
        * (planner.horizons.reserves[covers] + 1)
    )


class PremiumValuer:
    """Policies' path-wise net premiums, and whatever `methods` need at issue on each path.

    A policy in force gets the premium that it would have if issued at the start of the path.
    """

    conditional = False

    def __init__(
        self, planner: Planner, policies: np.ndarray, methods: tuple[str, ...] = ()
    ) -> None:
        count = len(policies)
        covers, horizons = planner.book.cover_of[policies], planner.horizons
        years = (horizons.whole_life if needs_whole_life(methods) else horizons.cover)[covers]
        self._rules, self._legs = ("net", *methods), legs_read(methods)
        self.columns, self.years = count, int(years.max())
        self.widths = np.ones(count, int)
        plan = planner.from_issue(covers, self._legs, years)
        self._streams = streams_of(plan, np.ones(len(self._legs), bool), by_year=False)
        self._own = own_figures(planner, policies, contractual=False)[:, :, None]
        paid, ones = np.flatnonzero((self._streams.legs >= 0).any(axis=0)), np.ones(count, np.int64)
        self._legs = [self._legs[leg] for leg in paid]
        terms = np.column_stack([np.arange(len(paid)), paid, 0 * paid])
        self._outputs = Outputs(
            terms,
            np.ones((1, count)),
            NO_WEIGHTS,
            np.arange(count),
            count * ones,
            ones,
            np.zeros(count),
        )

    def weights(self, chunk: Chunk) -> tuple[np.ndarray, np.ndarray]:
        """The premiums [policy, path], and the methods' weights [weight, policy, path]."""
        unit = np.empty((len(self._legs), self.columns, chunk.size))
        along_paths(self._streams, self._outputs, chunk, unit.reshape(-1, chunk.size))
        weights = weigh(self._rules, self._legs, self._own, unit)
        return 0.0 - weights[0], weights[3:]

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        out[:] = self.weights(chunk)[0]

    def expected(self, source: Any) -> np.ndarray:
        return np.full(self.columns, np.nan)


class _Reserves(ABC):
    """What policies and the book's total share: reserves by basis, method and year."""

    _streams: Streams
    _outputs: Outputs  # for the first basis, with fixed weights
    _bases: tuple[str, ...]
    _given_the_rate: GivenTheRate | None = None
    columns: int
    years: int
    _options: OptionValuer | None = None
    _with_options: np.ndarray  # the columns that the options change
    _gross: np.ndarray  # by cover: the column of today's gross premium reserve
    _extras: np.ndarray  # by cover: the first of EXTRA_COLUMNS

    @abstractmethod
    def _fill_reserves(self, chunk: Chunk, out: np.ndarray) -> None: ...

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        self._fill_reserves(chunk, out)
        if self._options:
            out[self._extras] = out[self._gross]
            out[(self._extras[:, None] + np.arange(1, EXTRA_COLUMNS)).ravel()] = 0
            self._options.add(chunk, out)

    def expected(self, source: Any) -> np.ndarray:
        expected = np.full(self.columns, np.nan)
        fixed = [i for i, basis in enumerate(self._bases) if basis in FIXED_PREMIUM_BASES]
        if fixed and source.size == 1:
            sizes = self._outputs.years * (self._outputs.terms[-1, 0] + 1)
            within = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
            for basis in fixed:
                expected[np.repeat(self._on(basis).columns, sizes) + within] = 0
        elif fixed and (prices := source.mean_bond_prices(self.years)) is not None:
            means = self._with_bonds(source.steps_per_year).means(prices)
            for basis in fixed:
                for column, own in zip(self._on(basis).columns, means, strict=True):
                    expected[column : column + own.size] = own.ravel()
        if self._options:
            extras = (self._extras[:, None] + np.arange(EXTRA_COLUMNS)).ravel()
            expected[extras] = 0
            if source.size > 1:
                self.fill(
                    forward_path(source.bond_prices, source.steps_per_year),
                    out := np.empty((self.columns, 1)),
                )
                expected[extras], expected[self._with_options] = out[extras, 0], np.nan
        return expected

    def _on(self, basis: int) -> Outputs:
        outputs = self._outputs
        return outputs._replace(
            columns=outputs.columns + basis * (outputs.terms[-1, 0] + 1) * outputs.years
        )

    def _with_bonds(self, per_year: int) -> GivenTheRate:
        if self._given_the_rate is None:
            self._given_the_rate = GivenTheRate(self._streams, self._outputs, per_year, self.years)
        return self._given_the_rate

    def _fill_fixed(self, basis: int, chunk: Chunk, out: np.ndarray) -> None:
        if self._bases[basis] == "conditional" and chunk.bonds is not None:
            self._with_bonds(chunk.per_year).fill(chunk, self._on(basis).columns, out)
        else:  # one path is its own expectation
            along_paths(self._streams, self._on(basis), chunk, out)


class PolicyValuer(_Reserves):
    """For each policy, its path-wise net premium and then its reserves."""

    def __init__(self, planner: Planner, fixed: Pricing, policies: np.ndarray, source: Any) -> None:
        methods, self._bases = planner.assumptions.methods, planner.assumptions.bases
        covers = planner.book.cover_of[policies]
        own = planner.book.covers[covers]
        by_path = methods if set(self._bases) - set(FIXED_PREMIUM_BASES) else ()
        self._issue = PremiumValuer(planner, policies, by_path)
        self.widths = policy_columns(planner, covers)
        self.reserve_years = planner.horizons.reserves[covers]
        self.columns, self.conditional = int(self.widths.sum()), "conditional" in self._bases
        self.years = max(
            self._issue.years, -(-int(planner.horizons.months_left[covers].max()) // 12)
        )
        self._is_new = (own.months == 0) & (own.alive.sum(axis=0) == own.lives)

        used = [leg for method in methods for leg in METHODS[method].terms]
        used += [leg for own in OPTION_LEGS for leg in own] * planner.assumptions.has_options
        legs = list(dict.fromkeys([*legs_weighed(methods), *used]))
        wanted = np.array([leg in used for leg in legs])
        self._streams = streams_of(
            planner.from_today(covers, legs, own.steps_per_year), wanted, by_year=True
        )
        weights, years = fixed.fixed_weights(policies, methods), self.reserve_years + 1
        columns = np.cumsum(self.widths) - self.widths + 1
        noise = NOISE * (weights[1] + 100 * weights[2])
        self._outputs = Outputs(
            terms_of(methods, legs), weights, NO_WEIGHTS, columns, years, years, noise
        )

        if planner.assumptions.has_options:
            self._gather_options(planner, source, covers, legs)

    def _gather_options(
        self, planner: Planner, source: Any, covers: np.ndarray, legs: list[str]
    ) -> None:
        outputs, method = self._outputs, planner.assumptions.methods.index(GROSS)
        self._gross = outputs.columns + method * outputs.years
        self._extras = np.cumsum(self.widths) - EXTRA_COLUMNS
        self._options = OptionValuer(planner, source, self.years, is_total=False)
        self.conditional = True
        weights = np.zeros((1 + len(OPTION_LEGS), len(legs), len(covers)))
        changed = [np.zeros(0, int)]
        for _, leg, weight in outputs.terms[outputs.terms[:, 0] == method]:
            weights[0, leg] = outputs.fixed[weight]
        for own, amounts in zip(weights[1:], OPTION_LEGS, strict=True):
            own[list(map(legs.index, amounts))] = outputs.fixed[
                list(map(AMOUNTS.index, amounts.values()))
            ]
        for i in np.flatnonzero(option_classes(planner)[covers] >= 0).tolist():
            places = {
                "column": self._gross[i],
                "years": outputs.years[i],
                "extras": self._extras[i] + 1,
            }
            self._options.gather_streams(self._streams, i, covers[i], weights[..., i], **places)
            # The options' kernel works out the whole of this reserve.
            self._streams.legs[i, outputs.terms[outputs.terms[:, 0] == method, 1]] = -1
            changed.append(self._gross[i] + np.arange(outputs.years[i]))
        self._with_options = np.concatenate(changed)
        table, starts = self._streams.table, self._streams.starts
        of_reserves = self._streams.legs[:, outputs.terms[:, 1]].repeat(np.diff(starts), axis=0)
        table["last"][(of_reserves != table["leg"][:, None]).all(axis=1)] = -1  # now unread
        self._options.pack()

    def _fill_reserves(self, chunk: Chunk, out: np.ndarray) -> None:
        out[self._outputs.columns - 1], by_path = self._issue.weights(chunk)
        for i, basis in enumerate(self._bases):
            if basis in FIXED_PREMIUM_BASES:
                self._fill_fixed(i, chunk, out)
                continue
            outputs = self._on(i)._replace(
                fixed=self._outputs.fixed[: len(AMOUNTS)], by_path=by_path
            )
            if basis == "pathwise":
                along_paths(self._streams, outputs, chunk, out)
            else:
                retrospective(self._streams, outputs, self._is_new, chunk, out)


class TotalValuer(_Reserves):
    """The whole book's reserves."""

    def __init__(
        self, planner: Planner, flows: BookFlows, bases: tuple[str, ...], source: Any
    ) -> None:
        methods, years = planner.assumptions.methods, np.array([flows.totals.shape[1]])
        self.years = -(-int(planner.horizons.months_left.max()) // 12)
        self.labels, self._bases = labels(methods, bases, years[0] - 1), bases
        self.columns, self.conditional = len(self.labels), "conditional" in bases
        self.at_stake = np.abs(flows.totals).sum(axis=(1, 2)).max()
        self._streams = plain_streams(flows.totals, planner.book.steps_per_year)
        each, noise = np.arange(len(methods)), np.array([NOISE * np.abs(flows.totals).max()])
        terms = np.column_stack([each, each, 0 * each])
        self._outputs = Outputs(
            terms, np.ones((1, 1)), NO_WEIGHTS, np.zeros(1, np.int64), years, years, noise
        )

        if planner.assumptions.has_options:
            self._gross, self._extras = methods.index(GROSS) * years, np.array([self.columns])
            self._with_options = self._gross + np.arange(years[0])
            self._options = OptionValuer(planner, source, self.years, is_total=True)
            self.conditional = True
            places = {"column": self._gross[0], "years": years[0], "extras": self.columns + 1}
            for cover, own in flows.with_options.items():
                own[0, :, -1] = 1  # these flows already allow for survival
                self._options.gather(cover, planner.book.steps_per_year, own, EVERY_YEAR, **places)
            self._options.pack()
            self.columns += EXTRA_COLUMNS

    @property
    def charted(self) -> list[int]:
        """Today's gross premium reserve, without and with the options."""
        return [self._extras[0], self._gross[0]] if self._options else []

    def _fill_reserves(self, chunk: Chunk, out: np.ndarray) -> None:
        for basis in range(len(self._bases)):
            self._fill_fixed(basis, chunk, out)
