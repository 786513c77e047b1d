"""Statuses as signed sums of joint-life statuses.

P(at least k of n alive) = Σ over subsets S with |S| ≥ k of (−1)^(|S| − k)·C(|S| − 1, k − 1)·P(S).
Each joint-life status has a one-line backward recursion, so any status costs O(term) a path.

A status is its k, or SOLE_SURVIVOR. A joint status is a number with a bit for each life that must
be alive; or one of two more, in which the other life of a couple need only reach the term.
"""

from math import comb

import numpy as np

from cirsim.common import limits
from cirsim.machine.jit import inline

SOLE_SURVIVOR = 0  # one of two lives is alive, and the other did not reach the term
FIRST_TO_TERM, SECOND_TO_TERM = 2**limits.LIVES, 2**limits.LIVES + 1
JOINTS = SECOND_TO_TERM + 1


def _signs() -> np.ndarray:
    signs = np.zeros((limits.LIVES + 1, limits.LIVES + 1, JOINTS), np.int8)
    for lives in range(1, limits.LIVES + 1):
        for joint in range(1, 2**lives):
            for k in range(1, (size := joint.bit_count()) + 1):
                signs[lives, k, joint] = (-1) ** (size - k) * comb(size - 1, k - 1)
    signs[2, SOLE_SURVIVOR, [0b01, 0b10, FIRST_TO_TERM, SECOND_TO_TERM]] = 1, 1, -1, -1
    return signs


SIGNS = _signs()  # [lives, status, joint status]


@inline
def lives_in(joint: int) -> int:
    return joint if joint < FIRST_TO_TERM else 0b11
