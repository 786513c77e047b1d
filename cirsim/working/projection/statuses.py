"""Who is alive: the statuses that payments wait for, and the states that a policy can be in.

Both are signed sums of joints, as `cashflows.kernels.status` explains. That only the first of two
lives is alive, for example, is x − xy.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from cirsim.cashflows.kernels.status import Joint, includes, is_within, joints_of
from cirsim.common.prose import listed
from cirsim.products.events import (
    CERTAIN,
    FIRST_LIFE,
    GUARANTEED,
    SECOND_ALONE,
    SOLE_SURVIVOR,
    guaranteed,
    is_guaranteed,
)

LETTERS = "xyzabc"  # that stand for the lives in symbols
_MOST_IN_SYMBOLS = 7  # joints
_IN_WORDS = {
    CERTAIN: "whoever is alive",
    FIRST_LIFE: "life 1 is alive",
    SECOND_ALONE: "only life 2 is alive",
    SOLE_SURVIVOR: "one life is alive, and the other died before the term",
}


@dataclass(frozen=True)
class Status:
    joints: tuple[tuple[Joint, int], ...]  # each with its sign; there are none if it cannot hold
    words: str = field(compare=False)

    @classmethod
    def of(cls, terms: Iterable[tuple[Joint, int]], words: str) -> "Status":
        """Return the sum of these, with the fewest lives first, and no joint twice."""
        signs: Counter[Joint] = Counter()
        for joint, sign in terms:
            signs[joint] += sign
        in_order = sorted(
            signs, key=lambda joint: ((joint.alive | joint.vested).bit_count(), joint)
        )
        return cls(tuple((joint, signs[joint]) for joint in in_order if signs[joint]), words)

    def sign_of(self, joint: Joint) -> int:
        """Return a joint's sign in it, or 0."""
        return dict(self.joints).get(joint, 0)

    @property
    def only_joint(self) -> Joint | None:
        """The joint that it is, if it is no sum of several."""
        return self.joints[0][0] if len(self.joints) == 1 else None


@dataclass(frozen=True)
class State:
    """Some lives are alive, and some others have died since vesting. The rest died before it."""

    alive: int
    died_since_vesting: int
    status: Status  # which holds in this state and in no other

    @property
    def fullest_joint(self) -> Joint:
        """The joint that asks the most of the lives, of those that hold in it."""
        return Joint(self.alive, vested=self.died_since_vesting)

    def has(self, joint: Joint) -> bool:
        reached_vesting = self.alive | self.died_since_vesting
        return is_within(joint.alive, self.alive) and is_within(joint.vested, reached_vesting)

    def is_in(self, status: Status) -> bool:
        return sum(sign for joint, sign in status.joints if self.has(joint)) > 0


@dataclass(frozen=True)
class Living:
    """What is known of a policy's lives as a projection starts."""

    lives: int  # how many it has
    alive: int  # the set of those that are alive
    has_vested: bool
    is_under_guarantee: bool  # so that any who have died are taken to have reached vesting

    @property
    def has_all_alive(self) -> bool:
        return self.alive.bit_count() == self.lives

    @property
    def todays_state(self) -> State:
        return self._state(self.alive, late=0, vesting_matters=0)

    def status(self, code: int) -> Status:
        """Return a status of `products.events`, without what is already decided."""
        reached_vesting = 2**self.lives - 1 if self.is_under_guarantee else self.alive
        terms = [
            (Joint(joint.alive) if self.has_vested else joint, sign)
            for joint, sign in joints_of(code, self.lives).items()
            if is_within(joint.alive, self.alive) and is_within(joint.vested, reached_vesting)
        ]
        return Status.of(terms, _describe_status(code, self.lives))

    def states(self, vesting_matters: int = 0) -> list[State]:
        """Return every state that can follow, with today's first.

        For the set of lives `vesting_matters`, a death since vesting is a state of its own.
        """
        states = [
            self._state(alive, late, vesting_matters)
            for alive in _subsets(self.alive)
            for late in _subsets(self.alive & vesting_matters & ~alive)
        ]
        return sorted(states, key=lambda state: -state.alive.bit_count())

    def _state(self, alive: int, late: int, vesting_matters: int) -> State:
        factors = []
        for life in members(self.alive):
            is_alive, reached_vesting = Joint(1 << life), Joint(0, vested=1 << life)
            if includes(alive, life):
                factors.append([(is_alive, 1)])
            elif includes(late, life):
                factors.append([(reached_vesting, 1), (is_alive, -1)])
            else:
                outlived = reached_vesting if includes(vesting_matters, life) else is_alive
                factors.append([(Joint(0), 1), (outlived, -1)])
        terms = (_multiplied(chosen) for chosen in itertools.product(*factors))
        return State(alive, late, Status.of(terms, _describe_state(alive, late, self.lives)))


def _multiplied(terms: tuple[tuple[Joint, int], ...]) -> tuple[Joint, int]:
    """Return the product of some signed joints that have no life in common."""
    alive = sum(joint.alive for joint, _ in terms)
    vested = sum(joint.vested for joint, _ in terms)
    return Joint(alive, vested), math.prod(sign for _, sign in terms)


def _subsets(lives: int) -> list[int]:
    return [subset for subset in range(lives + 1) if is_within(subset, lives)]


def shared_sign(signs: Iterable[int]) -> int:
    """Return the sign that a joint has in all of some statuses, or else 1.

    It is kept apart from the joint's values, so that A(xy) is shown as it is usually written.
    """
    first, *others = set(signs)
    return 1 if others else first


def members(lives: int) -> list[int]:
    """Return the lives in a set. The first life is 0."""
    return [life for life in range(lives.bit_length()) if includes(lives, life)]


def describe_joint(joint: Joint) -> str:
    phrases = []
    if joint.alive:
        phrases.append(_are_alive(joint.alive))
    if joint.vested:
        phrases.append(f"{_named(joint.vested)} lived until the annuity's start")
    return ", and ".join(phrases) or _IN_WORDS[CERTAIN]


def letters_of(joint: Joint) -> str:
    """Return a joint's symbol, such as xy. A life that need only reach vesting has a star."""
    alive = [LETTERS[life] for life in members(joint.alive)]
    vested = [f"{LETTERS[life]}*" for life in members(joint.vested)]
    return "".join(alive + vested)


def in_symbols(joints: Sequence[tuple[Joint, int]], symbol_of: Callable[[Joint], str]) -> str:
    """Return a signed sum of joints, such as x + y − xy."""
    if len(joints) > _MOST_IN_SYMBOLS:
        return f"{len(joints)} sets of lives, with signs"
    terms = []
    for joint, sign in joints:
        times = f"{abs(sign)}·" if abs(sign) > 1 else ""
        terms.append(f"{'+' if sign > 0 else '−'} {times}{symbol_of(joint)}")
    return " ".join(terms).removeprefix("+ ")


def _named(lives: int) -> str:
    numbers = [str(life + 1) for life in members(lives)]
    return f"{'life' if len(numbers) == 1 else 'lives'} {listed(numbers)}"


def _are_alive(lives: int) -> str:
    return f"{_named(lives)} {'is' if lives.bit_count() == 1 else 'are'} alive"


def _describe_state(alive: int, late: int, lives: int) -> str:
    if alive == 2**lives - 1:
        return _are_alive(alive)
    living = f"only {_are_alive(alive)}" if alive else "nobody is alive"
    return f"{living}, and {_named(late)} died after the annuity's start" if late else living


def _describe_status(code: int, lives: int) -> str:
    if code == guaranteed(SECOND_ALONE):
        return "life 2 is alive, and life 1 died before the annuity's start"
    if is_guaranteed(code):
        return f"{_describe_status(code - GUARANTEED, lives)} at the annuity's start"
    if code in _IN_WORDS:
        return _IN_WORDS[code]
    if code == lives:
        return _are_alive(2**lives - 1)
    return f"at least {code} of the lives {'is' if code == 1 else 'are'} alive"


def describe_failure(code: int, lives: int) -> str:
    """Return the death that ends a status, as in "on the first death"."""
    if lives == 1:
        return "on death"
    if code > lives:
        return f"on the death that ends this: {_describe_status(code, lives)}"
    named = {lives: "on the first death", 1: "on the last death"}
    return named.get(code, f"on the death that leaves fewer than {code} alive")
