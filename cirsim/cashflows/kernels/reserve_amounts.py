"""The two amounts that follow the technical reserve, tabulated for the projection.

`Amount.RESERVE` is that reserve less the guaranteed values of a lapse. `Amount.DIVIDEND_BASE` is
the reserve with any net premium due, less any benefit due; a part year earns its part. Each is
floored at 0 in each state of survival.

The projection knows the chances of joints, and not of states. So the amounts f of the states are
turned into parts g of the joints, such that

    f(state) = Σ g(joint), over the joints that hold in that state.

For a couple, g(x) is the widower's amount, g(y) the widow's, and g(xy) is what is left of the
couple's. The amount to be expected is then Σ g(joint) × (the chance that the joint holds).
"""

from typing import NamedTuple

import numpy as np

from cirsim.cashflows.kernels.projection import (
    Chances,
    Inputs,
    Workspace,
    expected_flows,
    steps_to_project,
)
from cirsim.cashflows.kernels.records import Cover, PaymentRow, ReserveAmounts
from cirsim.cashflows.kernels.status import holds_in, includes, is_within
from cirsim.cashflows.kernels.survival import Known, known_at
from cirsim.cashflows.kernels.technical_reserve import (
    Basis,
    Pair,
    Room,
    fill_reserves,
    priced_and_valued,
)
from cirsim.cashflows.kernels.timing import Timing, fill_discount
from cirsim.machine.jit import add, copy, fill, inline, inner
from cirsim.machine.lazy import lazy_kernel


class Today(NamedTuple):
    """Where some covers stand, which is their first viewpoint. The fields are those of Cover."""

    today: np.ndarray
    part_month: np.ndarray


class Terms(NamedTuple):
    """Each array's first axis is the cover."""

    weights: Pair  # [cover, leg]
    guaranteed: np.ndarray  # [cover, leg]: the weights of a lapse's guaranteed values
    v: np.ndarray  # the discount factor of a step, or NaN with no technical rate
    is_paid_up: np.ndarray
    in_force: np.ndarray  # the status in which it is on the books
    now: Today


@lazy_kernel(steps_to_project)
def fill_amounts(inputs: Inputs, terms: Terms, first: int, room: Room, out: ReserveAmounts) -> None:
    """Fill `out` for the covers of `inputs`, whose `terms` start at the place `first`."""
    tabulated, row = np.nan, 0
    for place in range(len(inputs.covers)):
        cover, v = inputs.covers[place], terms.v[first + place]
        if not np.isnan(v) and v != tabulated:  # neighbours mostly have the same rate
            fill_discount(inputs.timetable, v, room.discount)
            tabulated = v
        rows = cover.states * cover.viewpoints
        _fill_cover(inputs, cover, terms, first + place, room, _rows_of(out, row, rows))
        row += rows


@inline
def _rows_of(amounts: ReserveAmounts, first: int, count: int) -> ReserveAmounts:
    stop = first + count
    return ReserveAmounts(amounts.for_lapses[first:stop], amounts.for_dividends[first:stop])


@inline
def _fill_cover(
    inputs: Inputs, cover: Cover, terms: Terms, i: int, room: Room, out: ReserveAmounts
) -> None:
    if np.isnan(terms.v[i]) or cover.stop == 0:
        for row in range(len(out.for_lapses)):
            _clear(out, row)
        return
    basis = Basis(Pair(terms.weights.benefits[i], terms.weights.premiums[i]), terms.v[i])
    premium = priced_and_valued(inputs, cover, basis, room)
    if terms.is_paid_up[i]:
        premium = 0.0
    for viewpoint in range(cover.viewpoints):
        known = _known_from(viewpoint, cover, terms.now.today[i], terms.now.part_month[i], inputs)
        amounts = _rows_of(out, viewpoint * cover.states, cover.states)
        fill_reserves(inputs, cover, known, basis, premium, room, amounts.for_lapses)
        for row in range(cover.states):
            state = row if cover.states > 1 else cover.living
            if not (is_within(state, cover.living) and holds_in(state, terms.in_force[i], cover)):
                _clear(amounts, row)
                continue
            reserves = amounts.for_lapses[row]
            if len(amounts.for_dividends):
                bases = amounts.for_dividends[row]
                copy(reserves, bases)
                _to_dividend_bases(inputs, cover, state, basis.weights, premium, room.work, bases)
            _to_excess(inputs, cover, state, terms.guaranteed[i], room.work, reserves)
        _to_parts_of_joints(cover, amounts.for_lapses)
        _to_parts_of_joints(cover, amounts.for_dividends)


@inline
def _known_from(year: int, cover: Cover, today: int, part_month: float, inputs: Inputs) -> Known:
    """Return what is known of a cover at so many years from today."""
    if year == 0 and part_month > 0:
        return Known(cover.living, today - 1, part_month)
    return known_at(cover, min(max(today + year * inputs.per_year, 0), cover.stop))


@inline
def _clear(amounts: ReserveAmounts, row: int) -> None:
    fill(amounts.for_lapses[row], 0.0)
    if len(amounts.for_dividends):
        fill(amounts.for_dividends[row], 0.0)


@inline
def _to_excess(
    inputs: Inputs, cover: Cover, state: int, weights: np.ndarray, work: Workspace, out: np.ndarray
) -> None:
    """Turn a state's reserves `out` [step] into what they hold beyond its guaranteed values."""
    for payment in inputs.payments[cover.plan]:
        if weights[payment.leg]:
            _add_if_due(inputs, cover, payment, state, -weights[payment.leg], work, out)
    excess = out[: cover.stop]
    for step in range(excess.size):
        excess[step] = max(excess[step], 0.0)


@inner
def _to_dividend_bases(
    inputs: Inputs,
    cover: Cover,
    state: int,
    weights: Pair,
    premium: float,
    work: Workspace,
    out: np.ndarray,
) -> None:
    """Turn a state's reserves `out` [step] into what the next year's dividend is a share of."""
    for payment in inputs.payments[cover.plan]:
        if payment.timing == Timing.AT_START:
            income = premium * weights.premiums[payment.leg] - weights.benefits[payment.leg]
            _add_if_due(inputs, cover, payment, state, income, work, out)
    last_step = cover.stop - 1
    for step in range(out.size):
        part_of_year = min(max((last_step - step) / inputs.per_year, 0.0), 1.0)
        out[step] = max(out[step], 0.0) * part_of_year


@inner
def _add_if_due(
    inputs: Inputs,
    cover: Cover,
    payment: PaymentRow,
    state: int,
    weight: float,
    work: Workspace,
    out: np.ndarray,
) -> None:
    """Add to `out` [date] a weight times what a payment pays to a policy in this state."""
    if not holds_in(state, payment.status, cover):
        return
    certain = Chances(work.ones, work.ones)
    flows = expected_flows(inputs, cover, payment, 0, certain, certain, work.amounts)
    if flows.amounts.size:
        first = int(flows.when[0].date)
        add(flows.amounts, weight, out[first : first + flows.amounts.size])


@inline
def _to_parts_of_joints(cover: Cover, amounts: np.ndarray) -> None:
    """Turn `amounts` [state, step] from f into g, by taking out one life at a time."""
    for life in range(cover.lives):
        for lives in range(len(amounts)):
            if includes(lives, life):
                add(amounts[lives - 2**life], -1.0, amounts[lives])
