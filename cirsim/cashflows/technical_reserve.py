"""The technical reserve: the net level reserve at the policy's own technical rate, at every step.

Surrender values and dividends are shares of it. With v the discount factor of a step at that rate,
each joint's part of a value runs backwards:

    V(k) = (what arises in step k, valued at its start) + v·p(k)·V(k + 1).

That gives the benefits A(k) and the premium annuity ä(k), and the reserve is A(k) − P·ä(k). The
premium P = A(0)/ä(0) is priced at issue, with every life alive. The reserve is for the lives that
are alive at the valuation date.
"""

from typing import Any, NamedTuple

import numpy as np

from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projection import Chances, Inputs, Workspace, expected_flows, is_paid_on
from cirsim.cashflows.status import JOINT_COUNTS, sign_of
from cirsim.cashflows.survival import Known, fill_joint_survival, has_memory
from cirsim.cashflows.timing import delays_per_year
from cirsim.machine.instructions import multiply_add
from cirsim.machine.jit import fill, inline, inner, kernel
from cirsim.policies.covers import Covers
from cirsim.products.payment import Amount


class TechnicalReserves(NamedTuple):
    """These are for a policy of size 1, and 0 for one with no technical rate."""

    reserves: np.ndarray  # [cover, step from issue]; not floored, and 0 once the cover has ended
    net_premiums: np.ndarray  # [cover]: a year's total


class _Pair(NamedTuple):
    """Something of the benefits, and the same of premiums of 1 a year."""

    benefits: np.ndarray
    premiums: np.ndarray


class _Room(NamedTuple):
    work: Workspace
    arising: _Pair  # by step: one joint's flows in it, valued at its start
    values: _Pair  # by step: A and ä


def technical_reserves(inputs: Inputs, legs: list[Leg], covers: Covers) -> TechnicalReserves:
    """Return the reserves of these covers.

    `inputs` has their benefits and premiums from issue, and a timetable whose delays count from
    each step's own start. Lapses are ignored.
    """
    contracts = covers.contracts[covers.contract]
    weights = _Pair(*np.zeros((2, len(covers), len(legs))))
    amounts = {Amount.SUM_ASSURED: contracts.unit_sum, Amount.ANNUITY: contracts.unit_annuity}
    for place, leg in enumerate(legs):
        if leg.amount == Amount.PREMIUM:
            weights.premiums[:, place] = 1 if leg.cash_flow.is_income else -1
        else:
            weights.benefits[:, place] = amounts[leg.amount]
    delay = np.arange(delays_per_year(inputs.per_year))
    rates, rate_of = np.unique(contracts.technical_rate, return_inverse=True)
    discount = ((1 + rates[:, None]) ** (-delay / inputs.per_year))[rate_of]

    steps = inputs.covers["stop"].max() + 1
    room = _Room(Workspace.of(inputs), _Pair(*np.empty((2, steps))), _Pair(*np.empty((2, steps))))
    out = TechnicalReserves(np.zeros((len(covers), steps)), np.zeros(len(covers)))
    _fill_reserves(inputs, weights, discount, covers.is_paid_up, room, out)
    return out


def dividend_bases(technical: TechnicalReserves, inputs: Inputs, covers: Covers) -> np.ndarray:
    """Return, by [cover, step], what the next year's dividend would be a share of.

    It is the reserve and any net premium due, floored at 0. A last part of a year earns its part.
    """
    plans, per_year = covers.contracts.plans[covers.plan], inputs.per_year
    step = np.arange(technical.reserves.shape[1])[:, None]
    is_paying = covers.alive.sum(axis=0) >= plans.premium_status
    is_in_term = step < plans.premium_term * per_year
    is_due = is_paying & is_in_term & (step % (per_year // plans.premium_frequency) == 0)
    premium_due = np.where(is_due, technical.net_premiums / plans.premium_frequency, 0)
    last_step = inputs.covers["stop"] - 1
    part_of_year = np.clip((last_step - step) / per_year, 0, 1)
    bases = np.maximum(technical.reserves.T + premium_due, 0) * part_of_year
    return np.ascontiguousarray(bases.T)


@kernel
def _fill_reserves(
    inputs: Inputs,
    weights: _Pair,
    discount: np.ndarray,
    is_paid_up: np.ndarray,
    room: _Room,
    out: TechnicalReserves,
) -> None:
    """Fill `out`. `weights` are [cover, leg], and `discount` is [cover, delay], or else NaN."""
    benefits, annuity = room.values
    for i, cover in enumerate(inputs.covers):
        if np.isnan(discount[i, 1]) or cover.stop == 0:
            continue
        weight = _Pair(weights.benefits[i], weights.premiums[i])
        everyone = 2**cover.lives - 1
        _fill_values(inputs, cover, Known(everyone, 0), weight, discount[i], room)
        premium = 0.0 if is_paid_up[i] else benefits[0] / annuity[0]
        if cover.living != everyone:
            known = Known(cover.living, cover.died_by)
            _fill_values(inputs, cover, known, weight, discount[i], room)
        out.net_premiums[i] = premium
        reserves = out.reserves[i]
        for step in range(cover.stop - 1):
            reserves[step] = benefits[step] - premium * annuity[step]


@inner
def _fill_values(
    inputs: Inputs, cover: Any, known: Known, weights: _Pair, discount: np.ndarray, room: _Room
) -> None:
    """Fill `room.values` from `known.since` on, given at each step that the living are alive."""
    fill(room.values.benefits[known.since : cover.stop], 0.0)
    fill(room.values.premiums[known.since : cover.stop], 0.0)
    for joint in range(JOINT_COUNTS[cover.lives]):
        if not is_paid_on(inputs, cover, known.living, joint):
            continue
        # One recursion serves every step, unless the joint has memory.
        stride = 1 if has_memory(inputs.mortality, cover, known.living, joint) else cover.stop
        for since in range(known.since, cover.stop, stride):
            _fill_arising(inputs, cover, Known(known.living, since), joint, weights, discount, room)
            _add_backwards(since, since + stride, cover.stop, discount[1], room)


@inline
def _fill_arising(
    inputs: Inputs,
    cover: Any,
    known: Known,
    joint: int,
    weights: _Pair,
    discount: np.ndarray,
    room: _Room,
) -> None:
    """Fill `room.arising`, given at each step that the joint holds at its start."""
    work = room.work
    fill_joint_survival(inputs.mortality, cover, known, joint, work.survives)
    alive, never_lapsing = Chances(work.ones, work.survives), Chances(work.ones, work.ones)
    fill(room.arising.benefits[known.since : cover.stop], 0.0)
    fill(room.arising.premiums[known.since : cover.stop], 0.0)
    for payment in inputs.payments[cover.plan]:
        sign = sign_of(joint, payment.status, cover.lives, known.living)
        if not sign:
            continue
        if payment.amount == Amount.PREMIUM:
            weight, arising = sign * weights.premiums[payment.leg], room.arising.premiums
        else:
            weight, arising = sign * weights.benefits[payment.leg], room.arising.benefits
        flows = expected_flows(
            inputs, cover, payment, known.since, alive, never_lapsing, work.amounts
        )
        arising = arising[flows.from_today :]
        for k in range(flows.amounts.size):
            arising[k] += weight * flows.amounts[k] * discount[flows.when[k].delay]


@inline
def _add_backwards(since: int, wanted_stop: int, stop: int, v: float, room: _Room) -> None:
    """Run the recursion back to `since`, and add to `room.values` those before `wanted_stop`."""
    benefits = premiums = 0.0
    for k in range(stop - 1, since - 1, -1):
        step = np.uint64(k)  # which saves testing every index for a negative
        carried = v * room.work.survives[step]
        benefits = multiply_add(carried, benefits, room.arising.benefits[step])
        premiums = multiply_add(carried, premiums, room.arising.premiums[step])
        if k < wanted_stop:
            room.values.benefits[step] += benefits
            room.values.premiums[step] += premiums
