"""The reserve that a cover is expected to hold at each year t, over all its states of survival.

Each state's reserve is a signed sum of its joints' reserves, so the mean over the states is

    R(t) = Σ over joints of (the chance that it holds at t, and has not lapsed) × V(t).

The chances are on the run's mortality. V is on the technical basis, and runs backwards by years:

    V(t) = (year t's flows, valued at t) + v·p(t)·V(t + 1).
"""

from typing import NamedTuple, Self

import numpy as np

from cirsim.cashflows.kernels.projection import (
    Chances,
    Inputs,
    Workspace,
    expected_flows,
    fill_persistency,
    restart_each_year,
)
from cirsim.cashflows.kernels.records import Cover, PaymentRow
from cirsim.cashflows.kernels.status import JOINT_COUNTS, is_among, sign_of
from cirsim.cashflows.kernels.survival import fill_joint_survival, known_at
from cirsim.cashflows.kernels.timing import fill_discount
from cirsim.machine.jit import add, fill, inline, inner, kernel, multiply


class Request(NamedTuple):
    """What each cover's reserve is made of. The weights are [cover, leg]."""

    ahead: np.ndarray  # weights of the flows from the reserve's day on
    on_the_day: np.ndarray  # further weights, of what is due on that very day
    v: np.ndarray  # [cover]: the discount factor of a step


class Room(NamedTuple):
    """Steps count from the valuation date, but for those of `work` and `alive`."""

    work: Workspace
    alive: Chances  # from each year's start
    discount: np.ndarray  # [row of the timetable, step]: from payment to its year's start
    arising: np.ndarray  # [step]: one joint's flows in it, valued at its year's start
    due: np.ndarray  # [step]: those with a weight `on_the_day`
    reserves: np.ndarray  # [year]: one joint's

    @classmethod
    def of(cls, priced: Inputs) -> Self:
        rows, steps = priced.timetable.when.shape
        return cls(
            Workspace.of(priced),
            alive=Chances(*np.empty((2, steps))),
            discount=np.empty((rows, steps)),
            arising=np.empty(steps),
            due=np.empty(steps),
            reserves=np.empty(steps // priced.per_year),
        )


@kernel
def add_held(
    expected: Inputs, priced: Inputs, request: Request, room: Room, out: np.ndarray
) -> None:
    """Add R to `out` [cover, year]. The two inputs are of the same covers, on each mortality."""
    tabulated = np.nan
    for i, cover in enumerate(expected.covers):
        if request.v[i] != tabulated:  # neighbours mostly have the same rate
            tabulated = request.v[i]
            fill_discount(priced.timetable, tabulated, room.discount)
        for joint in range(JOINT_COUNTS[cover.lives]):
            if cover.stop > 0 and is_among(
                joint, expected.statuses[cover.plan], cover, cover.living
            ):
                _fill_reserves(priced, i, joint, request, room)
                _add_weighted(expected, cover, joint, room, out[i])


@inner
def _fill_reserves(priced: Inputs, i: int, joint: int, request: Request, room: Room) -> None:
    """Fill `room.reserves`, given at each year that the joint then holds."""
    cover, per_year = priced.covers[i], priced.per_year
    years = (cover.stop - 1 - cover.today) // per_year + 1
    known = known_at(cover, cover.first)
    fill_joint_survival(priced.mortality, cover, known, joint, room.work.survives)
    restart_each_year(room.work.survives, cover, per_year, room.alive)
    fill(room.arising[: years * per_year], 0.0)
    fill(room.due[: years * per_year], 0.0)
    for payment in priced.payments[cover.plan]:
        sign = sign_of(joint, payment.status, cover, cover.living)
        ahead, on_the_day = request.ahead[i, payment.leg], request.on_the_day[i, payment.leg]
        if sign and (ahead or on_the_day):
            _add_payment(priced, cover, payment, sign * ahead, sign * on_the_day, room)

    value, v_of_a_year = 0.0, request.v[i] ** per_year
    for year in range(years - 1, -1, -1):
        start, stop = year * per_year, (year + 1) * per_year
        last_step = cover.today + stop - 1
        if cover.first <= last_step < cover.stop:
            value *= v_of_a_year * room.alive.after[last_step]
        for step in range(start, stop):
            value += room.arising[step]
        room.reserves[year] = value + room.due[start]


@inline
def _add_payment(
    priced: Inputs, cover: Cover, payment: PaymentRow, ahead: float, on_the_day: float, room: Room
) -> None:
    never_lapsing = Chances(room.work.ones, room.work.ones)
    flows = expected_flows(
        priced, cover, payment, cover.first, room.alive, never_lapsing, room.work.amounts
    )
    first, stop = flows.from_today, flows.from_today + flows.amounts.size
    if on_the_day:
        add(flows.amounts, on_the_day, room.due[first:stop])
    if ahead:
        multiply(room.discount[flows.row, first:], flows.amounts)
        add(flows.amounts, ahead, room.arising[first:stop])


@inner
def _add_weighted(expected: Inputs, cover: Cover, joint: int, room: Room, out: np.ndarray) -> None:
    """Add `room.reserves` to `out` [year], each times the chance that it must be held."""
    survives, stays = room.work.survives, room.work.stays
    known = known_at(cover, cover.first)
    fill_joint_survival(expected.mortality, cover, known, joint, survives)
    fill_persistency(expected.assumed, cover, stays)
    chance = 1.0
    for year, start in enumerate(range(cover.today, cover.stop, expected.per_year)):
        if start >= 0:  # nothing is held before issue
            out[year] += chance * room.reserves[year]
        first = max(start, 0) if year else cover.first
        for step in range(first, min(start + expected.per_year, cover.stop)):
            chance *= survives[step] * stays[step]
