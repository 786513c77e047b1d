"""Streams: expected flows in the form that one backward pass can value at every year.

A stream is the flows of one joint. Each year's are given that the joint holds, and the policy is in
force, at that year's start. With p(t) the chance that both still do a year later,

    V(t) = (year t's flows, valued at t) + v(t)·p(t)·V(t + 1),

and a reserve is the sum of V(t) over a cover's streams. A last survivor has three: x, y and −xy.

Joints with memory have no such p. Together they get a stream for each year t, which holds all their
later flows as seen from t, and serves that year alone. It also holds what follows the technical
reserve, since a widow's then depends on t. Where only year 0 is wanted, one such stream holds every
joint.

A stream carries several *series* side by side. Each is a weighted sum of legs: a method's reserve,
say, or its benefits apart from its premiums.
"""

from typing import NamedTuple, Self

import numpy as np

from cirsim.cashflows.kernels.copulas import Model
from cirsim.cashflows.kernels.projection import (
    Chances,
    Flows,
    Inputs,
    Workspace,
    expected_flows,
    fill_chances,
    fill_persistency,
    follows_the_reserve,
    multiply_by_reserve,
    projected_flows,
    restart_each_year,
    steps_to_project,
)
from cirsim.cashflows.kernels.status import (
    ALIVE,
    JOINT_COUNTS,
    VESTED,
    count_joints,
    is_among,
    sign_of,
)
from cirsim.cashflows.kernels.survival import fill_joint_survival, has_memory, known_at
from cirsim.cashflows.kernels.timing import delays_per_year
from cirsim.machine.jit import Record, inline, inner, records
from cirsim.machine.lazy import lazy_kernel

EVERY_YEAR = -1


class Stream(Record):
    """Where a stream's flows are, and what they are for."""

    first_row: int  # of `flows` and `survival`: that of its year 0
    serves: int  # the one year whose reserve it is part of, or EVERY_YEAR
    needs_everyone: bool  # its joint is that of all the living


class Streams(NamedTuple):
    """The streams of some policies that have the same grid."""

    per_year: int
    policies: np.ndarray  # their places among all those that streams were made for
    starts: np.ndarray  # where each one's streams start in `table`, and where the last one's stop
    table: np.ndarray  # Stream
    flows: np.ndarray  # [row, series, delay], with a row for each year of each stream
    survival: np.ndarray  # [row, series]: p(t)
    years: np.ndarray  # [stream, series]: how many of its years reach its last flow
    delays: np.ndarray  # [stream, series]: how many of a year's delays do

    @classmethod
    def of_totals(cls, flows: np.ndarray, per_year: int) -> Self:
        """Return a stream for each total in `flows` [total, series, year, delay].

        A total's flows already allow for survival, so its p is 1.
        """
        totals, series, years, delays = flows.shape
        rows = flows.transpose(0, 2, 1, 3).reshape(-1, series, delays).copy()
        streams = cls(
            per_year,
            policies=np.arange(totals),
            starts=np.arange(totals + 1),
            table=records(Stream, totals, first_row=np.arange(totals) * years, serves=EVERY_YEAR),
            flows=rows,
            survival=np.ones((len(rows), series)),
            years=np.full((totals, series), years),
            delays=np.zeros((totals, series), int),
        )
        is_paid = flows.any(axis=2)
        streams.delays[:] = np.where(is_paid, np.arange(1, delays + 1), 0).max(axis=-1)
        return streams


@inline
def serves_year(serves: int, year: int) -> bool:
    """Return whether a stream with this `serves` is part of that year's reserve."""
    return serves in (EVERY_YEAR, year)


@inline
def first_year_served(serves: int) -> int:
    """Return how far back a stream with this `serves` must be valued."""
    return 0 if serves == EVERY_YEAR else serves


class Request(NamedTuple):
    weights: np.ndarray  # [cover, series, leg]
    with_lapses: np.ndarray  # [series]
    years_with_flows: np.ndarray  # [cover]
    years_wanted: np.ndarray  # [cover]: how many reserves, from year 0


class _Room(NamedTuple):
    work: Workspace
    alive: Chances  # from each year's start
    staying: Chances


def streams_of_batch(inputs: Inputs, request: Request, places: np.ndarray) -> Streams:
    """Make room for as many streams as there could be, fill it, and return the part in use."""
    covers, series = inputs.covers, len(request.with_lapses)
    is_dependent = inputs.mortality.dependence["model"][covers["experience"]] != Model.INDEPENDENT
    for_memory = np.where(is_dependent & (covers["lives"] > 1), request.years_wanted, 0)
    joints = count_joints(inputs.statuses[covers["plan"]], covers["lives"])
    most = np.where(request.years_wanted == 1, 1, joints + for_memory)
    most_streams, most_rows = most.sum(), most @ request.years_with_flows
    streams = Streams(
        inputs.per_year,
        policies=places,
        starts=np.zeros(len(covers) + 1, int),
        table=records(Stream, most_streams),
        flows=np.zeros((most_rows, series, delays_per_year(inputs.per_year))),
        survival=np.zeros((most_rows, series)),
        years=np.zeros((most_streams, series), int),
        delays=np.zeros((most_streams, series), int),
    )
    work = Workspace.of(inputs)
    alive, staying = (Chances(*np.empty((2, work.ones.size))) for _ in range(2))
    count, rows = _fill_streams(inputs, request, _Room(work, alive, staying), streams)
    return streams._replace(
        table=streams.table[:count],
        flows=streams.flows[:rows],
        survival=streams.survival[:rows],
        years=streams.years[:count],
        delays=streams.delays[:count],
    )


@lazy_kernel(steps_to_project)
def _fill_streams(inputs: Inputs, request: Request, room: _Room, out: Streams) -> tuple[int, int]:
    """Fill `out`, which starts as zeros, and return how many streams and rows it now has."""
    count = rows = 0
    for i, cover in enumerate(inputs.covers):
        years = request.years_with_flows[i]
        # For one reserve no recursion is needed, and one stream can hold every joint.
        is_by_joint = request.years_wanted[i] > 1
        is_any_left = not is_by_joint
        if is_by_joint:
            fill_persistency(inputs.assumed, cover, room.work.survives)
            restart_each_year(room.work.survives, cover, inputs.per_year, room.staying)
            for joint in range(JOINT_COUNTS[cover.lives]):
                if not is_among(joint, inputs.statuses[cover.plan], cover, cover.living):
                    continue
                if has_memory(inputs.mortality, cover, cover.living, joint):
                    is_any_left = True
                    continue
                out.table[count].first_row = rows
                _fill_joint_stream(inputs, request, i, joint, room, out, count)
                count, rows = count + 1, rows + years
        if is_any_left:
            for year in range(request.years_wanted[i]):
                out.table[count].first_row = rows
                _fill_stream_for_year(inputs, request, i, year, room.work, out, count)
                count, rows = count + 1, rows + years
        out.starts[i + 1] = count
    return count, rows


@inner
def _fill_joint_stream(
    inputs: Inputs, request: Request, i: int, joint: int, room: _Room, out: Streams, place: int
) -> None:
    """Fill the stream at `place` with the flows of one joint of cover i."""
    cover, stream, work = inputs.covers[i], out.table[place], room.work
    stream.serves = EVERY_YEAR
    stream.needs_everyone = ALIVE[joint] == cover.living and VESTED[joint] == 0
    known = known_at(cover, cover.first)
    fill_joint_survival(inputs.mortality, cover, known, joint, work.survives)
    restart_each_year(work.survives, cover, inputs.per_year, room.alive)

    for payment in inputs.payments[cover.plan]:
        sign = sign_of(joint, payment.status, cover, cover.living)
        is_by_year = follows_the_reserve(payment) and cover.viewpoints > 1
        if sign == 0 or is_by_year:
            continue
        staying = room.staying if payment.with_lapses else Chances(work.ones, work.ones)
        flows = expected_flows(
            inputs, cover, payment, cover.first, room.alive, staying, work.amounts
        )
        if follows_the_reserve(payment) and flows.amounts.size:
            lives, first_paid = ALIVE[joint], cover.today + int(flows.when[0].date)
            multiply_by_reserve(
                inputs, cover, payment, cover.first, lives, first_paid, flows.amounts
            )
            sign = 1.0  # the joint's part of the amount has its own
        _add_to_series(flows, sign, request.weights[i], payment.leg, out, stream.first_row)

    for year in range(request.years_with_flows[i]):
        last_step = cover.today + (year + 1) * inputs.per_year - 1
        alive = stays = 1.0
        if cover.first <= last_step < cover.stop:
            alive, stays = room.alive.after[last_step], room.staying.after[last_step]
        for series, with_lapses in enumerate(request.with_lapses):
            out.survival[stream.first_row + year, series] = alive * stays if with_lapses else alive
    _measure(out, place, request.years_with_flows[i])


@inner
def _fill_stream_for_year(
    inputs: Inputs, request: Request, i: int, year: int, work: Workspace, out: Streams, place: int
) -> None:
    """Fill the stream at `place` with what no other stream of cover i has, as seen from `year`."""
    cover, stream = inputs.covers[i], out.table[place]
    stream.serves = year
    years_start = min(cover.today + year * inputs.per_year, cover.stop)
    since = max(years_start, cover.first) if year else cover.first
    only_with_memory = request.years_wanted[i] > 1
    fill_chances(inputs, cover, since, work, only_with_memory)
    for payment in inputs.payments[cover.plan]:
        flows = projected_flows(inputs, cover, payment, since, work)
        _add_to_series(flows, 1.0, request.weights[i], payment.leg, out, stream.first_row)
    for row in range(stream.first_row, stream.first_row + request.years_with_flows[i]):
        for series in range(len(request.with_lapses)):
            out.survival[row, series] = 1.0  # these flows already allow for it
    _measure(out, place, request.years_with_flows[i])


@inline
def _add_to_series(
    flows: Flows, sign: float, weights: np.ndarray, leg: int, out: Streams, first_row: int
) -> None:
    """Add a payment's flows to each series that has its leg. `weights` is [series, leg]."""
    for series in range(len(weights)):
        weight = sign * weights[series, leg]
        if weight == 0:
            continue
        for k in range(flows.amounts.size):
            when = flows.when[k]
            out.flows[first_row + when.year, series, when.delay] += weight * flows.amounts[k]


@inline
def _measure(streams: Streams, place: int, years: int) -> None:
    """Note how far each series of a stream reaches, so that its zeros are never valued."""
    first_row = streams.table[place].first_row
    for series in range(streams.flows.shape[1]):
        last_year = last_delay = -1
        for year in range(years):
            for delay, amount in enumerate(streams.flows[first_row + year, series]):
                if amount:
                    last_year, last_delay = year, max(last_delay, delay)
        streams.years[place, series] = last_year + 1
        streams.delays[place, series] = last_delay + 1
