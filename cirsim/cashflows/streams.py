"""Streams: a leg's flows in the form that a backward recursion can value at every year.

A stream is the flows of one joint-life status, each year's given that it holds at that year's
start. With p its chance of surviving the year, V(t) = the year's flows + v·p·V(t + 1).

Between dependent lives, one life's survival depends on how long the other is known to have lived,
so it has no such p. Those parts are *dear*: they get a stream of their own for each year.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from cirsim.cashflows.projection import fill_status, leg_flows, make_work, start_cover
from cirsim.cashflows.records import Clock, Plan, Work
from cirsim.cashflows.status import JOINTS, SIGNS, SOLE_SURVIVOR, lives_in
from cirsim.cashflows.survival import factorises, fill_joint
from cirsim.cashflows.timing import pay, window
from cirsim.machine.jit import fill, inner, kernel

EVERY_YEAR = -1
STREAM = np.dtype(
    [
        ("leg", np.int64),
        ("start", np.int64),  # in `flows`, of its row for year 0
        ("width", np.int64),  # of a row: its flows, and then its chance of surviving the year
        ("rows", np.int64),
        ("last", np.int64),  # the last row with a flow; −1 switches the stream off
        ("year", np.int64),  # the only one whose value it adds to, or EVERY_YEAR
        ("part", np.int64),  # its joint status, or from JOINTS on, its year of the dear ones
        ("is_everyone", np.int64),  # it runs only while every living life lives
        ("carries", np.int64),  # 0 leaves out all but each year's own flows
    ]
)


class Streams(NamedTuple):
    """Of several covers. Those of one leg of one cover are together."""

    flows: np.ndarray
    table: np.ndarray  # STREAM
    starts: np.ndarray  # of each cover's rows of `table`, and the end of the last
    legs: np.ndarray  # [cover, leg]: the leg whose streams it has, as equal legs share; or −1
    per_year: np.ndarray  # by cover


def streams_of(plan: Plan, wanted: np.ndarray, by_year: bool) -> Streams:
    """Of the legs marked. Without `by_year`, each is one row, to be valued at its start alone."""
    per_year = plan.covers["per_year"].astype(np.int64)
    return Streams._make([*_make_streams(plan, wanted, by_year), per_year])


def plain_streams(flows: np.ndarray, per_year: int) -> Streams:
    """One cover, from `flows` [leg, year, place] that already allow for survival."""
    flows, table = flows.copy(), np.zeros(len(flows), STREAM)
    table["leg"], table["start"] = np.arange(len(flows)), np.arange(len(flows)) * flows[0].size
    table["rows"], table["width"] = flows.shape[1:]
    table["last"] = flows.shape[1] - 1
    table["year"] = EVERY_YEAR
    table["carries"] = 1
    flows[..., -1] = 1
    starts = np.array([0, len(table)])
    return Streams(flows.ravel(), table, starts, table["leg"][None].copy(), np.array([per_year]))


@kernel
def _make_streams(plan: Plan, wanted: np.ndarray, by_year: bool) -> tuple[np.ndarray, ...]:
    work, count = make_work(plan), len(plan.covers)
    flows, table = np.empty(2048 * count), np.empty(32 * count, STREAM)
    starts, legs, used = np.empty(count + 1, np.int64), np.full((count, plan.legs), -1), 0
    parts = np.empty(JOINTS + work.ratio.size, np.int64)
    firsts, made = np.empty(plan.legs + 1, np.int64), 0
    for i in range(count):
        clock, starts[i] = start_cover(plan, i, work, by_year), made
        rows = clock.steps // clock.period
        for leg in range(plan.legs):
            firsts[leg], before = made, used
            for part in parts[
                : _list_parts(plan, i, leg, clock, by_year, parts) if wanted[leg] else 0
            ]:
                if used + rows * clock.width > flows.size:
                    flows = _grown(flows, used + rows * clock.width)
                if made == table.size:
                    table = _grown(table, made + 1)
                own = flows[used : used + rows * clock.width]
                if _fill_part(plan, i, leg, clock, work, part, own, table[made]):
                    table[made].start, used, made = used, used + own.size, made + 1
            firsts[leg + 1] = made
            legs[i, leg] = _twin(flows, table, firsts, leg)
            if legs[i, leg] != leg:
                firsts[leg + 1], made, used = firsts[leg], firsts[leg], before
    starts[count] = made
    return flows[:used], table[:made], starts, legs


@inner
def _list_parts(
    plan: Plan, i: int, leg: int, clock: Clock, by_year: bool, parts: np.ndarray
) -> int:
    """Those that the leg may have flows in, as `_fill_part` numbers them. Returns how many."""
    cover, statuses, count, is_dear = plan.covers[i], 0, 0, False
    for payment in plan.payments[i]:
        if payment.leg == leg and window(payment, clock)[0] < window(payment, clock)[1]:
            statuses |= 1 << payment.status
    if not (statuses and by_year):
        parts[0] = -1
        return min(statuses, 1)
    for joint in range(1, JOINTS if statuses & 1 << SOLE_SURVIVOR else 2**cover.lives):
        is_used = False
        for status in range(cover.lives + 1):
            is_used |= (statuses >> status & 1) * SIGNS[cover.lives, status, joint] != 0
        if is_used and not lives_in(joint) & ~cover.alive:
            if factorises(plan.experiences[cover.experience], cover.alive, joint):
                parts[count], count = joint, count + 1
            else:
                is_dear = True
    for year in range(clock.steps // clock.period if is_dear else 0):
        parts[count], count = JOINTS + year, count + 1
    return count


@inner
def _fill_part(
    plan: Plan, i: int, leg: int, clock: Clock, work: Work, part: int, out: np.ndarray, stream: Any
) -> bool:
    """`part` is a joint status; or from JOINTS on, a year of the dear ones; or −1 for them all.
    Returns whether it has any flows."""
    cover, lapses, is_paid = plan.covers[i], 0, False
    link, year = plan.experiences[cover.experience], part - JOINTS if part >= JOINTS else EVERY_YEAR
    if part < 0:
        fill(out[leg_flows(plan, i, leg, clock, work, out) :], 0.0)
    for payment in plan.payments[i, : plan.payments.shape[1] if part >= 0 else 0]:
        if payment.leg != leg:
            continue
        first, stop = window(payment, clock)
        sign = SIGNS[cover.lives, payment.status, part] if year < 0 else 1
        if first >= stop or not sign:
            continue
        if not is_paid:
            fill(out, 0.0)
        is_paid, lapses = True, payment.lapses
        if year < 0:
            before, after = _within_years(plan, i, clock, work, part)
        else:
            before, after = work.before[0], work.before[0, 1:]
            fill_status(plan, i, clock, work, payment.status, year * clock.per_year, True, before)
        pay(payment, link.amounts[payment.amount], clock, work, before, after, float(sign), out)
    if part >= 0 and not is_paid:
        return False
    place = out.size - 1
    while place >= 0 and out[place] == 0:
        place -= 1
    if place < max(year, 0) * clock.width:
        return False
    stream.leg, stream.year, stream.width, stream.carries = leg, year, clock.width, 1
    stream.rows, stream.last = clock.steps // clock.period, place // clock.width
    stream.part, stream.is_everyone = part, part == cover.alive
    if part < 0:  # one row, cut to its last flow
        stream.width = place + 2
    for row in range(stream.rows if part >= 0 else 0):
        end = (row + 1) * clock.period - 1
        staying = work.stay[1, end] * (1 - work.lapse[end]) if lapses else 1.0
        out[(row + 1) * clock.width - 1] = staying * (work.after[part, end] if year < 0 else 1.0)
    return True


@inner
def _within_years(
    plan: Plan, i: int, clock: Clock, work: Work, joint: int
) -> tuple[np.ndarray, np.ndarray]:
    cover, before, after = plan.covers[i], work.before[joint], work.after[joint]
    if not work.known[joint]:
        link, work.known[joint] = plan.experiences[cover.experience], True
        fill_joint(cover, link, plan.q, clock, cover.alive, joint, 0, work.lives, work.ratio)
        for row in range(0, clock.steps, clock.period):
            chance = 1.0
            for step in range(row, row + clock.period):
                before[step], chance = chance, chance * work.ratio[step]
                after[step] = chance
    return before, after


@inner
def _twin(flows: np.ndarray, table: np.ndarray, firsts: np.ndarray, leg: int) -> int:
    """The first leg with the same streams, as premiums to year 20 and to the term often have."""
    count = firsts[leg + 1] - firsts[leg]
    for other in range(leg if count else 0):
        is_same = firsts[other + 1] - firsts[other] == count
        for k in range(count if is_same else 0):
            a, b = table[firsts[leg] + k], table[firsts[other] + k]
            is_same &= a.last == b.last and a.width == b.width and a.part == b.part
            if not is_same:
                break
            own, others = flows[a.start :][: a.rows * a.width], flows[b.start :]
            for place in range(own.size):
                is_same &= own[place] == others[place]
        if is_same:
            return other
    return leg if count else -1


@register_jitable
def _grown(array: np.ndarray, size: int) -> np.ndarray:
    larger = np.empty(2 * size, array.dtype)
    for i in range(array.size):
        larger[i] = array[i]
    return larger
