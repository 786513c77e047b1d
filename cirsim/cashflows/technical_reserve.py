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

from cirsim.cashflows.definitions import NO_PREMIUMS
from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projection import Chances, Inputs, Workspace, expected_flows, steps_to_project
from cirsim.cashflows.status import JOINT_COUNTS, is_among, sign_of
from cirsim.cashflows.survival import Known, fill_joint_survival, has_memory
from cirsim.cashflows.timing import Timing, fill_discount
from cirsim.machine.instructions import multiply_add
from cirsim.machine.jit import add, fill, inline, inner
from cirsim.machine.lazy import lazy_kernel
from cirsim.policies.covers import Covers
from cirsim.products.payment import Amount


class Reserves(NamedTuple):
    """These are for a policy of size 1, and 0 for one with no technical rate."""

    by_step: np.ndarray  # [cover, step from issue]; not floored, and 0 once the cover has ended
    net_premiums: np.ndarray  # [cover]: a year's total


class _Pair(NamedTuple):
    """Something of the benefits, and the same of premiums of 1 a year less their refunds."""

    benefits: np.ndarray
    premiums: np.ndarray


class _Room(NamedTuple):
    work: Workspace
    discount: np.ndarray  # [row of the timetable, step]: from payment to the step's start
    arising: _Pair  # by step: one joint's flows in it, valued at its start
    values: _Pair  # by step: A and ä


class _Terms(NamedTuple):
    """Each array's first axis is the cover."""

    weights: _Pair  # [cover, leg]
    v: np.ndarray  # the discount factor of a step, or NaN with no technical rate
    is_paid_up: np.ndarray


class TechnicalCovers:
    """Some covers at their technical rates. It gives their reserves, a few covers at a time."""

    def __init__(self, inputs: Inputs, legs: list[Leg], covers: Covers) -> None:
        """`inputs` has the covers' benefits and premiums from issue, without lapses.

        Its timetable's delays count from each step's own start.
        """
        self._inputs = inputs
        contracts = covers.contracts[covers.contract]
        weights = _Pair(*np.zeros((2, len(covers), len(legs))))
        amounts = {
            Amount.SUM_ASSURED: contracts.unit_sum,
            Amount.ANNUITY: contracts.unit_annuity,
            Amount.KNOWN_PREMIUM: contracts.unit_premium,
        }
        for place, leg in enumerate(legs):
            if leg.amount == Amount.PREMIUM:
                weights.premiums[:, place] = 1 if leg.cash_flow.is_income else -1
            else:
                weights.benefits[:, place] = amounts[leg.amount]
        v = (1 + contracts.technical_rate) ** (-1 / inputs.per_year)
        self._terms = _Terms(weights, v, covers.is_paid_up)

        steps = inputs.covers["stop"].max() + 1
        self._room = _Room(
            Workspace.of(inputs),
            discount=np.empty((len(inputs.timetable.when), steps)),
            arising=_Pair(*np.empty((2, steps))),
            values=_Pair(*np.empty((2, steps))),
        )

    def reserves(self, which: slice) -> Reserves:
        """Return the reserves and net premiums of this run of the covers."""
        stop = self._inputs.covers["stop"][which]
        out = Reserves(np.empty((len(stop), stop.max() + 1)), np.zeros(len(stop)))
        _fill_reserves(self._inputs, self._terms, which.start, self._room, out)
        return out

    def dividend_bases(self, which: slice, reserves: Reserves) -> np.ndarray:
        """Return, by [cover, step], what the next year's dividend would be a share of.

        It is the reserve, with any net premium due and less any benefit due, floored at 0. A part
        year earns its part.
        """
        bases = np.zeros(reserves.by_step.shape)
        _fill_dividend_bases(
            self._inputs, self._terms, which.start, self._room.work, reserves, bases
        )
        return bases


@lazy_kernel(steps_to_project)
def _fill_dividend_bases(
    inputs: Inputs, terms: _Terms, first: int, work: Workspace, reserves: Reserves, out: np.ndarray
) -> None:
    """Fill `out`, which starts as zeros, for as many covers as it has rows."""
    for row in range(len(out)):
        i = first + row
        if not np.isnan(terms.v[i]):
            weights = _Pair(terms.weights.benefits[i], terms.weights.premiums[i])
            _add_income_due(inputs, i, weights, reserves.net_premiums[row], work, out[row])
        last_step = inputs.covers[i].stop - 1
        for step in range(out.shape[1]):
            part_of_year = min(max((last_step - step) / inputs.per_year, 0.0), 1.0)
            out[row, step] = max(reserves.by_step[row, step] + out[row, step], 0.0) * part_of_year


@inner
def _add_income_due(
    inputs: Inputs, i: int, weights: _Pair, premium: float, work: Workspace, out: np.ndarray
) -> None:
    """Add to `out` [step] the premiums less the benefits that are due then, if the living live."""
    cover, certain = inputs.covers[i], Chances(work.ones, work.ones)
    for payment in inputs.payments[cover.plan]:
        if payment.timing != Timing.AT_START:
            continue
        holds = 0.0
        for joint in range(JOINT_COUNTS[cover.lives]):
            holds += sign_of(joint, payment.status, cover, cover.living)
        income = holds * (premium * weights.premiums[payment.leg] - weights.benefits[payment.leg])
        flows = expected_flows(inputs, cover, payment, 0, certain, certain, work.amounts)
        add(flows.amounts, income, out[flows.from_today : flows.from_today + flows.amounts.size])


@lazy_kernel(steps_to_project)
def _fill_reserves(inputs: Inputs, terms: _Terms, first: int, room: _Room, out: Reserves) -> None:
    """Fill `out` for as many covers as it has rows, from the one at `first`."""
    tabulated = np.nan
    for row in range(len(out.by_step)):
        v = terms.v[first + row]
        if not np.isnan(v) and v != tabulated:  # neighbours mostly have the same rate
            fill_discount(inputs.timetable, v, room.discount)
            tabulated = v
        _fill_reserve(inputs, terms, first + row, room, out, row)


@inline
def _fill_reserve(
    inputs: Inputs, terms: _Terms, i: int, room: _Room, out: Reserves, row: int
) -> None:
    """Fill a row of `out` with the reserve of cover i."""
    cover, v, reserve = inputs.covers[i], terms.v[i], out.by_step[row]
    if np.isnan(v) or cover.stop == 0:
        fill(reserve, 0.0)
        return
    benefits, annuity = room.values
    weights = _Pair(terms.weights.benefits[i], terms.weights.premiums[i])
    everyone = 2**cover.lives - 1
    _fill_values(inputs, cover, Known(everyone, 0), weights, v, room)
    premium = benefits[0] / annuity[0] if annuity[0] > NO_PREMIUMS else np.nan
    if terms.is_paid_up[i]:
        premium = 0.0
    if cover.living != everyone:
        _fill_values(inputs, cover, Known(cover.living, cover.died_by), weights, v, room)
    out.net_premiums[row] = premium
    last_step = cover.stop - 1  # the cover ends at its start
    for step in range(last_step):
        reserve[step] = benefits[step] - premium * annuity[step]
    fill(reserve[last_step:], 0.0)


@inner
def _fill_values(
    inputs: Inputs, cover: Any, known: Known, weights: _Pair, v: float, room: _Room
) -> None:
    """Fill `room.values` from `known.since` on, given at each step that the living are alive."""
    fill(room.values.benefits[known.since : cover.stop], 0.0)
    fill(room.values.premiums[known.since : cover.stop], 0.0)
    for joint in range(JOINT_COUNTS[cover.lives]):
        if not is_among(joint, inputs.statuses[cover.plan], cover, known.living):
            continue
        # One recursion serves every step, unless the joint has memory.
        stride = 1 if has_memory(inputs.mortality, cover, known.living, joint) else cover.stop
        for since in range(known.since, cover.stop, stride):
            _fill_arising(inputs, cover, Known(known.living, since), joint, weights, room)
            _add_backwards(since, since + stride, cover.stop, v, room)


@inline
def _fill_arising(
    inputs: Inputs, cover: Any, known: Known, joint: int, weights: _Pair, room: _Room
) -> None:
    """Fill `room.arising`, given at each step that the joint holds at its start."""
    work = room.work
    fill_joint_survival(inputs.mortality, cover, known, joint, work.survives)
    alive, never_lapsing = Chances(work.ones, work.survives), Chances(work.ones, work.ones)
    fill(room.arising.benefits[known.since : cover.stop], 0.0)
    fill(room.arising.premiums[known.since : cover.stop], 0.0)
    for payment in inputs.payments[cover.plan]:
        sign = sign_of(joint, payment.status, cover, known.living)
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
        discount = room.discount[flows.row, flows.from_today :]
        for k in range(flows.amounts.size):
            arising[k] += weight * flows.amounts[k] * discount[k]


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
