"""Streams of expected cash flows, valued on a chunk of paths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cirsim.jit import aligned
from cirsim.paths.chunk import LANES, Chunk
from cirsim.valuation.bond_kernel import price_with_bonds
from cirsim.valuation.kernel import TERMS_AT_ONCE, discount_backwards
from cirsim.valuation.methods import Weights


@dataclass(frozen=True)
class Stream:
    leg: str
    flows: np.ndarray  # [grid point in the year, year], given that it is running at that year
    survival: np.ndarray | float = 1.0  # of each year
    is_everyone: bool = True  # it runs only while every living life lives


class Streams:
    """Results smaller than `noise` are rounding error, and are given as 0."""

    def __init__(self, streams: Sequence[Stream], noise: float = 0.0) -> None:
        self.streams = [stream for stream in streams if stream.flows.any()]
        self.noise = noise
        by_leg: dict[str, list[Stream]] = {}
        for stream in self.streams:
            by_leg.setdefault(stream.leg, []).append(stream)

        # Legs often coincide, as premiums to year 20 and to the term do, and then share their work.
        distinct: list[Stream] = []
        self.legs: dict[str, int] = {}  # each one's row among the kernel's values
        rows: dict[bytes, int] = {}
        for leg, own in by_leg.items():
            content = b"".join(s.flows.tobytes() + np.asarray(s.survival).tobytes() for s in own)
            if content not in rows:
                rows[content] = 2 * len(distinct) + (len(own) > 1)
                distinct += own
            self.legs[leg] = rows[content]

        self._flows = np.array([stream.flows.T for stream in distinct], order="C")
        self._survival = np.empty(self._flows.shape[:2])
        self._layout = np.empty((len(distinct), 2), np.int64)
        for i, stream in enumerate(distinct):
            self._survival[i] = stream.survival
            self._layout[i] = self.legs[stream.leg], np.flatnonzero(stream.flows.any(axis=0))[-1]

    def along_paths(self, outputs: Sequence[Weights], chunk: Chunk, out: np.ndarray) -> None:
        """Fill `out` [output, year, path], discounting along each path."""
        used = [
            [(self.legs[leg], w) for leg, w in own.items() if leg in self.legs] for own in outputs
        ]
        if not (count := max(map(len, used), default=0)):
            out[:] = 0
            return
        count += -count % TERMS_AT_ONCE if count > 1 else 0
        varies = any(np.ndim(weight) for own in used for _, weight in own)
        terms = np.zeros((len(used), count), np.int64)
        by_path = aligned(terms.size, chunk.size if varies else LANES, float).reshape(
            *terms.shape, -1
        )
        for output, own in enumerate(used):
            by_path[output, len(own) :] = 0
            for term, (leg, weight) in enumerate(own):
                terms[output, term], by_path[output, term] = leg, weight
        discount_backwards(
            self._flows,
            self._survival,
            self._layout,
            terms,
            by_path,
            self.noise,
            chunk.discount,
            out,
        )

    def expected_flows(self, outputs: Sequence[Weights], years: int) -> np.ndarray:
        """[output, year, grid point]: what is expected at each time, seen from each year."""
        if not self.streams:
            return np.zeros((len(outputs), years, 0))
        weights = np.zeros((len(outputs), len(self._flows)))
        for own, output in zip(weights, outputs, strict=True):
            for leg, row in self.legs.items():
                own[self._layout[:, 0] == row] += output.get(leg, 0)
        count, span, points = self._flows.shape
        ahead = np.zeros((count, span * (points - 1) + 1))
        expected = np.empty((len(outputs), years, (span - 1) * (points - 1) + 1))
        for year in reversed(range(span)):
            ahead *= self._survival[:, year, None]
            ahead[:, year * (points - 1) :][:, :points] += self._flows[:, year]
            if year < years:
                expected[:, year] = np.einsum("os,sg->og", weights, ahead[:, : expected.shape[2]])
        return expected


class GivenTheRate:
    """Streams under fixed weights, valued at each year with the bond prices of that year's rate."""

    def __init__(self, streams: Streams, outputs: Sequence[Weights], years: int) -> None:
        self._streams, self._outputs = streams, outputs
        self._flows = streams.expected_flows(outputs, years)

    def fill(self, chunk: Chunk, out: np.ndarray) -> None:
        bonds, years = chunk.bonds, out.shape[1]
        if bonds is None or chunk.factor is None or not self._flows.size:
            # There is nothing to pay, or only one path, which is its own expectation.
            self._streams.along_paths(self._outputs, chunk, out)
            return
        shift = (
            bonds.shifted[: self._flows.shape[2]] / bonds.shifted[:: bonds.per_year][:years, None]
        )
        price_with_bonds(
            self._flows * shift,
            bonds.log_a,
            bonds.b,
            bonds.lanes,
            bonds.per_year,
            bonds.typical_rate,
            chunk.factor,
            out,
        )
        today = out[:, 0]  # the one year in which the answer can be exactly 0
        today[np.abs(today) <= self._streams.noise] = 0
