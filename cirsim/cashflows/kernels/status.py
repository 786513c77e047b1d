"""Statuses as signed sums of joint-life statuses.

    P(at least k of n are alive) = Σ (−1)^(|S| − k)·C(|S| − 1, k − 1)·P(all of S are alive),

over the sets S of k lives or more. So a last survivor is P(x) + P(y) − P(xy). Each joint-life
status, or *joint*, has a one-line backward recursion, so any status costs O(term) on a path.

A set of lives is a number with a bit for each: 0b101 is the first life and the third. So is
a set of statuses.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.kernels.records import Cover
from cirsim.common import limits
from cirsim.machine.jit import inline, inner
from cirsim.products.events import (
    CERTAIN,
    FIRST_LIFE,
    GUARANTEED,
    SECOND_ALONE,
    SOLE_SURVIVOR,
    STATUSES,
    is_guaranteed,
)

FIRST, SECOND, COUPLE = 0b01, 0b10, 0b11


class Joint(NamedTuple):
    alive: int  # the lives that must be alive
    vested: int = 0  # the lives that need only have been alive at vesting


# The statuses that only a couple can have.
_OF_A_COUPLE = {
    FIRST_LIFE: {Joint(FIRST): 1},
    SECOND_ALONE: {Joint(SECOND): 1, Joint(COUPLE): -1},
    # One life is alive, but not with the other having reached vesting.
    SOLE_SURVIVOR: {
        Joint(FIRST): 1,
        Joint(SECOND): 1,
        Joint(FIRST, vested=SECOND): -1,
        Joint(SECOND, vested=FIRST): -1,
    },
}


def joints_of(status: int, lives: int) -> dict[Joint, int]:
    """Return each joint that a status is the sum of, with its sign."""
    if status == CERTAIN:
        return {Joint(alive=0): 1}
    if status in _OF_A_COUPLE:
        return _OF_A_COUPLE[status] if lives == 2 else {}
    if is_guaranteed(status):
        plain = status - GUARANTEED
        runs_on = FIRST if plain in _OF_A_COUPLE else 2**lives - 1
        return {
            Joint(joint.alive & ~runs_on, vested=joint.alive & runs_on): sign
            for joint, sign in joints_of(plain, lives).items()
        }
    sizes = {members: members.bit_count() for members in range(2**lives)}
    return {
        Joint(members): (-1) ** (size - status) * comb(size - 1, status - 1)
        for members, size in sizes.items()
        if size >= status
    }


def _lives_needed(joint: Joint) -> int:
    return (joint.alive | joint.vested).bit_length()


# The same as tables, for compiled code, in which a joint is its place in JOINTS.
_SUMS = {
    (lives, status): joints_of(status, lives)
    for lives in range(1, limits.LIVES + 1)
    for status in range(STATUSES)
}
JOINTS = sorted(sorted({joint for terms in _SUMS.values() for joint in terms}), key=_lives_needed)
ALIVE = np.array([joint.alive for joint in JOINTS])
VESTED = np.array([joint.vested for joint in JOINTS])
JOINT_OF = np.array([JOINTS.index(Joint(alive)) for alive in range(COUPLE + 1)])  # by set of lives
# By the number of lives: how many of JOINTS, from the first, they can have.
JOINT_COUNTS = np.cumsum(np.bincount([_lives_needed(joint) for joint in JOINTS]))


def _signs() -> np.ndarray:
    signs = np.zeros((limits.LIVES + 1, STATUSES, len(JOINTS)), np.int8)
    places = {joint: place for place, joint in enumerate(JOINTS)}
    for (lives, status), terms in _SUMS.items():
        for joint, sign in terms.items():
            signs[lives, status, places[joint]] = sign
    return signs


_SIGNS = _signs()  # [lives, status, joint]
_STATUSES_WITH = (1 << np.arange(STATUSES)) @ (_SIGNS != 0)  # [lives, joint]: a set of statuses


def count_joints(statuses: np.ndarray, lives: np.ndarray) -> np.ndarray:
    """Return how many joints each of these sets of statuses has, on so many lives."""
    return np.count_nonzero(_STATUSES_WITH[lives] & statuses[:, None], axis=1)


@inline
def sign_of(joint: int, status: int, cover: Cover, living: int) -> float:
    """Return a joint's sign in a status of this cover; or 0 if it needs a life not in `living`."""
    return float(_SIGNS[cover.lives, status, joint]) if _can_hold(joint, cover, living) else 0.0


@inline
def is_among(joint: int, statuses: int, cover: Cover, living: int) -> bool:
    """Return whether a joint has a sign in any of a set of statuses."""
    return (_STATUSES_WITH[cover.lives, joint] & statuses) != 0 and _can_hold(joint, cover, living)


@inline
def _can_hold(joint: int, cover: Cover, living: int) -> bool:
    """Under a guarantee that has started, the dead are taken to have reached vesting."""
    needed = ALIVE[joint] if cover.is_under_guarantee else ALIVE[joint] | VESTED[joint]
    return is_within(needed, living)


@inner
def holds_in(state: int, status: int, cover: Cover) -> bool:
    """Return whether a status of this cover holds before vesting, with just these lives alive."""
    holds = 0.0
    for joint in range(JOINT_COUNTS[cover.lives]):
        holds += sign_of(joint, status, cover, state)
    return holds > 0


@inline
def is_within(members: int, others: int) -> bool:
    """Return whether a set of lives has none but those of another."""
    return (members & ~others) == 0


@inline
def includes(members: int, life: int) -> bool:
    """Return whether a set of lives has this one. The first life is 0."""
    return (members >> life) & 1 == 1


def as_sets(marked: np.ndarray) -> np.ndarray:
    """Return the set of lives that is marked for each cover in `marked` [life, cover]."""
    return (1 << np.arange(len(marked))) @ marked
