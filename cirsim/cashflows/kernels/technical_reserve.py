"""The technical reserve: the net level reserve at the policy's own technical rate, at every step.

With v the discount factor of a step at that rate, each joint's part of a value runs backwards:

    V(k) = (what arises in step k, valued at its start) + v·p(k)·V(k + 1).

That gives the benefits A(k) and the premium annuity ä(k), and the reserve is A(k) − P·ä(k). The
premium P = A(0)/ä(0) is priced at issue, with every life alive.

A *state* is the set of lives that are alive. Its reserve is the sum of the parts of those joints
that need no other life. Most covers are in force in only one state, and then every table here has
one row. Otherwise it has a row for each set of lives, by that set's number.

Between dependent lives, a widow's reserve depends on when her husband died. For one who is still
married at some step, a later reserve is given that he died between the two.
"""

from typing import NamedTuple, Self

import numpy as np

from cirsim.cashflows.kernels.projection import (
    Chances,
    Inputs,
    Workspace,
    add_running_product,
    expected_flows,
    row_for,
)
from cirsim.cashflows.kernels.records import NO_PREMIUMS, Cover
from cirsim.cashflows.kernels.status import (
    ALIVE,
    COUPLE,
    FIRST,
    JOINT_COUNTS,
    JOINT_OF,
    SECOND,
    VESTED,
    is_among,
    is_within,
    sign_of,
)
from cirsim.cashflows.kernels.survival import (
    Known,
    are_married,
    fill_joint_survival,
    has_memory,
    known_at,
)
from cirsim.machine.instructions import multiply_add
from cirsim.machine.jit import fill, inline, inner
from cirsim.products.amounts import Amount

_FEWEST_WIDOWED = 1e-11  # as a share of those alive; any fewer would be lost in rounding


class Pair(NamedTuple):
    """Something of the benefits, and the same of premiums of 1 a year less their refunds."""

    benefits: np.ndarray
    premiums: np.ndarray


class Basis(NamedTuple):
    """What one cover's reserve is made of."""

    weights: Pair  # by leg
    v: float  # the discount factor of a step


class Room(NamedTuple):
    work: Workspace
    discount: np.ndarray  # [row of the timetable, step]: from payment to the step's start
    arising: Pair  # by step: one joint's flows in it, valued at its start
    values: Pair  # [row, step]: the A and ä of the joints that need just that set of lives
    widowed: Pair  # the same, given that only one of the couple is alive
    couple_alive: np.ndarray  # [set of the couple's lives, step]: the chance that those are alive

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        rows, steps = inputs.covers["states"].max(), inputs.covers["stop"].max() + 1
        return cls(
            Workspace.of(inputs),
            discount=np.empty((len(inputs.timetable.when), steps)),
            arising=Pair(*np.empty((2, steps))),
            values=Pair(*np.empty((2, rows, steps))),
            widowed=Pair(*np.empty((2, rows, steps))),
            couple_alive=np.empty((COUPLE + 1, steps)),
        )


@inline
def priced_and_valued(inputs: Inputs, cover: Cover, basis: Basis, room: Room) -> float:
    """Return the net premium for a year, and fill `room.values` for the lives now alive."""
    everyone = 2**cover.lives - 1
    _fill_values(inputs, cover, Known(everyone, 0, part_month=0.0), basis, True, room, room.values)
    benefits = annuity = 0.0
    for row in range(cover.states):
        benefits += room.values.benefits[row, 0]
        annuity += room.values.premiums[row, 0]
    if cover.living != everyone:
        known = known_at(cover, cover.died_by)
        _fill_values(inputs, cover, known, basis, True, room, room.values)
    return benefits / annuity if annuity > NO_PREMIUMS else np.nan


@inline
def fill_reserves(
    inputs: Inputs,
    cover: Cover,
    known: Known,
    basis: Basis,
    premium: float,
    room: Room,
    out: np.ndarray,
) -> None:
    """Fill `out` [row, step] with each state's reserve, after `priced_and_valued`.

    It is 0 before `known.since`, and once the cover has ended.
    """
    can_be_widowed = cover.states > 1 and are_married(inputs.mortality, cover, known.living)
    if can_be_widowed:
        _fill_widowed(inputs, cover, known, basis, room)
    last_step = cover.stop - 1  # the cover ends at its start
    for state in range(cover.states):
        fill(out[state], 0.0)
        reserves = out[state, known.since : last_step]
        for part in range(cover.states):
            if not is_within(part, state):
                continue
            is_widowed = can_be_widowed and _has_one_of_the_couple(state)
            values = room.widowed if is_widowed else room.values
            benefits = values.benefits[part, known.since :]
            annuity = values.premiums[part, known.since :]
            for k in range(reserves.size):
                reserves[k] += benefits[k] - premium * annuity[k]


@inline
def _has_one_of_the_couple(lives: int) -> bool:
    return lives & COUPLE in (FIRST, SECOND)


@inner
def _fill_widowed(inputs: Inputs, cover: Cover, known: Known, basis: Basis, room: Room) -> None:
    """Fill `room.widowed`, for a spouse who dies after `known.since`.

    A value given only that she is alive is the mean of those given that she is married and that
    she is widowed. Two of the three are at hand, and give the third.
    """
    _fill_values(inputs, cover, known, basis, False, room, room.widowed)
    for lives in (FIRST, SECOND, COUPLE):
        fill_joint_survival(inputs.mortality, cover, known, JOINT_OF[lives], room.work.survives)
        chances = room.couple_alive[lives, known.since : cover.stop]
        fill(chances, 0.0)
        add_running_product(room.work.survives[known.since :], 1.0, chances)
    for part in range(cover.states):
        if not _has_one_of_the_couple(part):
            continue
        for step in range(known.since, cover.stop):
            alive, married = room.couple_alive[part & COUPLE, step], room.couple_alive[COUPLE, step]
            if alive - married > _FEWEST_WIDOWED * alive:
                odds = married / (alive - married)
                _take_out(room.values.benefits, odds, room.widowed.benefits, part, step)
                _take_out(room.values.premiums, odds, room.widowed.premiums, part, step)


@inline
def _take_out(if_married: np.ndarray, odds: float, mean: np.ndarray, row: int, step: int) -> None:
    """Turn a mean over the married and the widowed into the value of the widowed alone."""
    mean[row, step] += odds * (mean[row, step] - if_married[row, step])


@inner
def _fill_values(
    inputs: Inputs, cover: Cover, known: Known, basis: Basis, all_live: bool, room: Room, out: Pair
) -> None:
    """Fill `out` from `known.since` on, given at each step that the joint holds.

    With `all_live`, it is also given that the rest of the living are alive then.
    """
    for row in range(cover.states):
        fill(out.benefits[row, known.since : cover.stop], 0.0)
        fill(out.premiums[row, known.since : cover.stop], 0.0)
    for joint in range(JOINT_COUNTS[cover.lives]):
        if not is_among(joint, inputs.statuses[cover.plan], cover, known.living):
            continue
        row = row_for(cover, ALIVE[joint] | VESTED[joint])
        of_joint = Pair(out.benefits[row], out.premiums[row])
        # One recursion serves every step, unless the joint has memory of the other lives.
        starts_afresh = all_live and has_memory(inputs.mortality, cover, known.living, joint)
        stride = 1 if starts_afresh else cover.stop
        for since in range(known.since, cover.stop, stride):
            part_month = known.part_month if since == known.since else 0.0
            from_here = Known(known.living, since, part_month)
            _fill_arising(inputs, cover, from_here, joint, basis.weights, room)
            _add_backwards(since, since + stride, cover.stop, basis.v, room, of_joint)


@inline
def _fill_arising(
    inputs: Inputs, cover: Cover, known: Known, joint: int, weights: Pair, room: Room
) -> None:
    """Fill `room.arising`, given at each step that the joint holds at its start."""
    work = room.work
    fill_joint_survival(inputs.mortality, cover, known, joint, work.survives)
    alive, never_lapsing = Chances(work.ones, work.survives), Chances(work.ones, work.ones)
    fill(room.arising.benefits[known.since : cover.stop], 0.0)
    fill(room.arising.premiums[known.since : cover.stop], 0.0)
    for payment in inputs.payments[cover.plan]:
        sign = sign_of(joint, payment.status, cover, known.living)
        if payment.amount == Amount.PREMIUM:
            weight, arising = sign * weights.premiums[payment.leg], room.arising.premiums
        else:
            weight, arising = sign * weights.benefits[payment.leg], room.arising.benefits
        if not weight:
            continue
        flows = expected_flows(
            inputs, cover, payment, known.since, alive, never_lapsing, work.amounts
        )
        arising = arising[flows.from_today :]
        discount = room.discount[flows.row, flows.from_today :]
        for k in range(flows.amounts.size):
            arising[k] += weight * flows.amounts[k] * discount[k]


@inline
def _add_backwards(
    since: int, wanted_stop: int, stop: int, v: float, room: Room, out: Pair
) -> None:
    """Run the recursion back to `since`, and add to `out` the values before `wanted_stop`."""
    benefits = premiums = 0.0
    for k in range(stop - 1, since - 1, -1):
        step = np.uint64(k)  # which saves testing every index for a negative
        carried = v * room.work.survives[step]
        benefits = multiply_add(carried, benefits, room.arising.benefits[step])
        premiums = multiply_add(carried, premiums, room.arising.premiums[step])
        if k < wanted_stop:
            out.benefits[step] += benefits
            out.premiums[step] += premiums
