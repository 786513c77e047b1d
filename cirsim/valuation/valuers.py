"""Valuers: each turns a chunk of paths into columns of values, one value a path."""

import itertools
from dataclasses import replace
from typing import Protocol

import numpy as np

from cirsim.cashflows.assumptions import FIXED_PREMIUM_BASES, Assumptions
from cirsim.cashflows.legs import cover_years, legs_of, reserve_years, whole_life_years
from cirsim.cashflows.projection import Projection
from cirsim.paths.chunk import Chunk
from cirsim.policies.book import Book
from cirsim.valuation.fackler import Fackler
from cirsim.valuation.methods import METHODS, Prices, legs_for, needs_whole_life
from cirsim.valuation.streams import GivenTheRate, Stream, Streams

_NOISE = 1e-13  # of the amounts at stake: what rounding leaves where a reserve is exactly 0

Label = tuple[str, str, int]  # method, basis, year


class Valuer(Protocol):
    columns: int
    years: int  # of rates needed
    conditional: bool

    def fill(self, chunk: Chunk, out: np.ndarray) -> None: ...


def labels(methods: tuple[str, ...], bases: tuple[str, ...], years: int) -> list[Label]:
    """The order of reserve columns: by basis, then method, then year from 0."""
    return [(m, b, t) for b, m, t in itertools.product(bases, methods, range(years + 1))]


class PremiumValuer:
    """One policy's path-wise net premium, and whatever `methods` need at issue on each path.

    A policy in force gets the premium that it would have if issued at the start of the path.
    """

    columns, conditional = 1, False

    def __init__(
        self, book: Book, policy: int, assumptions: Assumptions, methods: tuple[str, ...] = ()
    ) -> None:
        index = int(book.cover_of[policy])
        self.cover = cover = book.covers(index, index + 1)
        self.legs, names = legs_of(cover, assumptions), legs_for(methods)
        self.years = int((whole_life_years if needs_whole_life(methods) else cover_years)(cover)[0])
        issue = Projection(cover, book.steps_per_year, self.years, from_issue=True)
        self._streams = Streams([Stream(leg, issue.flows(self.legs[leg])[:, 0]) for leg in names])
        self._unpriced = Prices(
            dict.fromkeys(names, 0.0),
            assumptions,
            book.money["sum_assured"][policy],
            book.money["annuity_amount"][policy],
            cover.premium_term[0],
        )

    def prices(self, chunk: Chunk) -> Prices:
        values = np.empty((len(self._streams.legs), 1, chunk.size))
        self._streams.along_paths([{leg: 1.0} for leg in self._streams.legs], chunk, values)
        by_path = dict(zip(self._streams.legs, values[:, 0], strict=True))
        return replace(self._unpriced, unit={**self._unpriced.unit, **by_path})

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        out[0] = self.prices(chunk).net_premium


class PolicyValuer:
    """One policy: its path-wise net premium, then its reserves."""

    def __init__(self, book: Book, policy: int, fixed: Prices) -> None:
        self._methods, self._bases = fixed.assumptions.methods, fixed.assumptions.bases
        by_path = self._methods if set(self._bases) - set(FIXED_PREMIUM_BASES) else ()
        self._issue = PremiumValuer(book, policy, fixed.assumptions, by_path)
        cover, legs, per_year = self._issue.cover, self._issue.legs, book.steps_per_year
        self.years, self.reserve_years = self._issue.years, int(reserve_years(cover)[0])
        self.columns = 1 + len(self._methods) * len(self._bases) * (self.reserve_years + 1)
        self.conditional = "conditional" in self._bases

        self._fixed_weights = [METHODS[method].weights(fixed) for method in self._methods]
        remaining = max(int(cover_years(cover)[0] - cover.duration[0]), 0)
        now = Projection(cover, per_year, remaining, from_issue=False)
        living = int(cover.alive.sum())
        self._ahead = Streams(
            [
                Stream(
                    leg,
                    flows[:, 0],
                    survival=now.within_year(joint)[-1, 0],
                    is_everyone=sum(not need.to_term for need in joint) == living == len(joint),
                )
                for leg in dict.fromkeys(itertools.chain(*self._fixed_weights))
                for joint, flows in now.joint_flows(legs[leg]).items()
            ],
            noise=_NOISE * float(fixed.sum_assured + 100 * fixed.annuity_amount),
        )
        if self.conditional:
            years = self.reserve_years + 1
            self._given_the_rate = GivenTheRate(self._ahead, self._fixed_weights, years)
        if "retrospective" in self._bases:
            is_new = not cover.duration[0] and living == cover.kind.lives
            self._fackler = Fackler(self._ahead, per_year, starts_empty=is_new)

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        own = self._issue.prices(chunk)
        out[0] = own.net_premium
        shape = (len(self._bases), len(self._methods), self.reserve_years + 1, chunk.size)
        for basis, reserves in zip(self._bases, out[1:].reshape(shape), strict=True):
            if basis == "realized":
                self._ahead.along_paths(self._fixed_weights, chunk, reserves)
            elif basis == "conditional":
                self._given_the_rate.fill(chunk, reserves)
            else:
                weights = [METHODS[method].weights(own) for method in self._methods]
                way = self._ahead if basis == "pathwise" else self._fackler
                way.along_paths(weights, chunk, reserves)


class TotalValuer:
    """The whole book's reserves, from `total_flows`."""

    def __init__(self, flows: np.ndarray, methods: tuple[str, ...], bases: tuple[str, ...]) -> None:
        self.years = flows.shape[2] - 1
        self.labels = labels(methods, bases, self.years)
        self.columns, self.conditional = len(self.labels), "conditional" in bases
        self._bases, self._weights = bases, [{method: 1.0} for method in methods]
        streams = [Stream(method, own) for method, own in zip(methods, flows, strict=True)]
        self._streams = Streams(streams, noise=_NOISE * np.abs(flows).max())
        if self.conditional:
            self._given_the_rate = GivenTheRate(self._streams, self._weights, self.years + 1)

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        by_basis = out.reshape(len(self._bases), len(self._weights), self.years + 1, chunk.size)
        for basis, totals in zip(self._bases, by_basis, strict=True):
            if basis == "conditional":
                self._given_the_rate.fill(chunk, totals)
            else:
                self._streams.along_paths(self._weights, chunk, totals)


class BondValuer:
    """Discount factors to a few maturities, to set against their closed forms."""

    conditional = False

    def __init__(self, years: int, steps_per_year: int) -> None:
        self.years, self.maturities = years, sorted({1, (years + 1) // 2, years})
        self.columns = len(self.maturities)
        flows = np.zeros((self.columns, steps_per_year + 1, years + 1))
        flows[range(self.columns), 0, self.maturities] = 1
        self._streams = Streams([Stream(str(i), own) for i, own in enumerate(flows)])

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        self._streams.along_paths([{leg: 1.0} for leg in self._streams.legs], chunk, out[:, None])
