"""The loss from which lives happen to die in a year. Its mean is 0.

A policy has a likeliest outcome, which is nearly always that nobody dies. Each other outcome is a
*jump* in its value. The largest jumps are drawn one by one, down to the size at which a year has
200 of them. For up to some 30,000 policies, that is all of them.

The smaller ones of a larger book are so many that only their sum matters. It is drawn from the
normal power law σ·Z + c·(Z² − 1), with their variance and their skewness. What that leaves out is
in the fourth cumulant, and moves a 99.5% point by under 0.1%. If all claims are of one size, the
true point is at a whole number of them, and may be half a claim away.

A policy's jumps exclude one another, so its small ones are not independent of those that are drawn.
With X its jump, and m the mean of X given that none is drawn,

    X = m + (X − m, if it is drawn) + (X − m, if it is not).

The last part has the mean 0 whatever is drawn, so the two are uncorrelated. It is *the rest*.
"""

from typing import NamedTuple, Self

import numpy as np

from cirsim.risk.kernels.draws import Line, fill_jumps

_DRAWN_A_YEAR = 200  # jumps, on average, at most


class Jumps(NamedTuple):
    """Each array runs by jump. Those of one policy exclude one another."""

    policy: np.ndarray
    chance: np.ndarray
    size: np.ndarray

    @classmethod
    def joined(cls, several: list["Jumps"]) -> Self:
        return cls(*map(np.concatenate, zip(*several, strict=True)))

    def take(self, which: np.ndarray) -> "Jumps":
        return Jumps(*(field[which] for field in self))

    def sums(self, by_jump: np.ndarray, policies: int) -> np.ndarray:
        return np.bincount(self.policy, by_jump, minlength=policies)


class DeathLosses(NamedTuple):
    line: Line  # of the jumps that are drawn
    mean: float  # of their sum
    rest_deviation: float  # σ
    rest_skew: float  # c

    @classmethod
    def of(cls, jumps: Jumps, count: np.ndarray) -> Self:
        """Each policy stands for its `count` of independent ones."""
        jumps, copies = _in_whole_policies(jumps, count)
        is_drawn = np.abs(jumps.size) > _largest_not_drawn(jumps, copies)
        drawn, small, policies = jumps.take(is_drawn), jumps.take(~is_drawn), len(copies)

        chance_none_is_drawn = 1 - drawn.sums(drawn.chance, policies)
        chance_of_no_jump = chance_none_is_drawn - small.sums(small.chance, policies)
        centre = small.sums(small.chance * small.size, policies) / chance_none_is_drawn  # m

        def moment_of_the_rest(power: int) -> float:
            of_small = small.chance * (small.size - centre[small.policy]) ** power
            by_policy = small.sums(of_small, policies) + chance_of_no_jump * (-centre) ** power
            return float((copies * by_policy).sum())

        variance, third = moment_of_the_rest(2), moment_of_the_rest(3)
        drawn = drawn._replace(size=drawn.size - centre[drawn.policy])
        return cls(
            _line(drawn, copies),
            mean=float((copies[drawn.policy] * drawn.chance * drawn.size).sum()),
            rest_deviation=variance**0.5,
            rest_skew=third / (6 * variance) if variance else 0.0,
        )

    def on(self, seed: int, first_path: int, normals: np.ndarray) -> np.ndarray:
        """Return the loss on the paths from this one, each of which has one of the `normals`."""
        drawn = np.empty(normals.size)
        fill_jumps(self.line, seed, first_path, drawn)
        rest = self.rest_deviation * normals + self.rest_skew * (normals**2 - 1)
        return drawn - self.mean + rest


def _in_whole_policies(jumps: Jumps, count: np.ndarray) -> tuple[Jumps, np.ndarray]:
    """Return the jumps and the copies of each policy. A fraction of one is a smaller policy."""
    fraction, whole = np.modf(count)
    if not fraction.any():
        return jumps, whole
    smaller = Jumps(len(count) + jumps.policy, jumps.chance, jumps.size * fraction[jumps.policy])
    both, copies = Jumps.joined([jumps, smaller]), np.append(whole, fraction > 0)
    return both.take(copies[both.policy] > 0), copies


def _largest_not_drawn(jumps: Jumps, copies: np.ndarray) -> float:
    sizes = np.abs(jumps.size)
    from_the_largest = np.argsort(-sizes)
    expected = np.cumsum((copies[jumps.policy] * jumps.chance)[from_the_largest])
    drawn = np.searchsorted(expected, _DRAWN_A_YEAR, side="right")
    return float(sizes[from_the_largest[drawn]]) if drawn < len(sizes) else 0.0


def _line(jumps: Jumps, copies: np.ndarray) -> Line:
    """Lay out these jumps' policies in order of their risk, whatever their order in the book."""
    policies = len(copies)
    chance = jumps.sums(jumps.chance, policies)
    cost = jumps.sums(jumps.chance * jumps.size, policies)
    jumps = jumps.take(np.lexsort([jumps.policy, chance[jumps.policy], cost[jumps.policy]]))
    first_jump = np.flatnonzero(np.diff(jumps.policy, prepend=-1, append=-1))
    rows = jumps.policy[first_jump[:-1]]
    stretch = -np.log1p(-chance[rows])
    starts = np.append(0, np.cumsum(stretch * copies[rows]))
    parts_start = np.linspace(0, starts[-1], 2 * len(rows) + 1)
    guide = np.maximum(np.searchsorted(starts, parts_start) - 1, 0)
    return Line(starts, stretch, guide, first_jump, jumps.chance / chance[jumps.policy], jumps.size)
