"""Statuses as signed sums of joint-life statuses.

P(at least k of n alive) = Σ over subsets S with |S| ≥ k of (−1)^(|S| − k)·C(|S| − 1, k − 1)·P(S).
Each joint-life status has a one-line backward recursion, so any status costs O(term) a path.
"""

from functools import cache
from itertools import combinations
from math import comb
from typing import NamedTuple


class Need(NamedTuple):
    """A life that must be alive: now, or only up to the policy's term."""

    life: int
    to_term: bool = False


Joint = tuple[Need, ...]
Status = tuple[tuple[int, Joint], ...]


@cache
def at_least(k: int, lives: int) -> Status:
    return tuple(
        ((-1) ** (size - k) * comb(size - 1, k - 1), tuple(map(Need, subset)))
        for size in range(k, lives + 1)
        for subset in combinations(range(lives), size)
    )


# One of two lives is alive, and the other did not reach the term.
SOLE_SURVIVOR: Status = (
    (1, (Need(0),)),
    (1, (Need(1),)),
    (-1, (Need(0), Need(1, to_term=True))),
    (-1, (Need(0, to_term=True), Need(1))),
)
