"""Mortality and lapses turned into expected cash flows, once, apart from any path."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from cirsim.cashflows.records import DIVIDEND_BASE, INFLATED, RESERVE, Clock, Plan, Work
from cirsim.cashflows.status import JOINTS, SIGNS, lives_in
from cirsim.cashflows.survival import factorises, fill_joint, fill_lives
from cirsim.cashflows.timing import pay, window
from cirsim.common import limits
from cirsim.machine.jit import fill, inline, inner, kernel

_OLDER = limits.LIVES + 1  # added to a status, for its row among `before` and `after`
_PREMIUM_LEG = 2


@kernel
def present_values(plan: Plan, discount: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` [at `discount` or else the technical rate, leg, cover], from issue.

    `discount` has a factor for each month.
    """
    work = make_work(plan)
    factors = np.empty(work.flows.size)
    for i in range(len(plan.covers)):
        cover = plan.covers[i]
        if cover.is_repeat:
            for basis in range(len(out)):
                for leg in range(plan.legs):
                    out[basis, leg, i] = out[basis, leg, i - 1]
            continue
        clock = start_cover(plan, i, work, False)
        months, size = 12 // clock.per_year, clock.width
        yearly, factor = (1 + cover.technical_rate) ** (-1 / clock.per_year), 1.0
        for step in range(size):
            factors[step] = discount[step * months]
        for step in range(size if len(out) > 1 else 0):
            factors[size + step], factor = factor, factor * yearly
        for leg in range(plan.legs):
            flows = work.flows[: leg_flows(plan, i, leg, clock, work, work.flows)]
            for basis in range(len(out)):
                out[basis, leg, i] = _dot(flows, factors[basis * size :])


@kernel
def add_flows(
    plan: Plan,
    discount: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    bucket: np.ndarray,
    values: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Fill `values` [leg, cover] with present values, and add to `totals` [bucket, output, place].

    Each of `terms` is a leg and an output, with `weights` [term, cover]. `discount` is by place.
    """
    work = make_work(plan)
    for i in range(len(plan.covers)):
        clock = start_cover(plan, i, work, False)
        for leg in range(plan.legs):
            flows = work.flows[: leg_flows(plan, i, leg, clock, work, work.flows)]
            values[leg, i] = _dot(flows, discount)
            for term in range(len(terms)):
                if terms[term, 0] == leg:
                    _add_times(weights[term, i], flows, totals[bucket[i], terms[term, 1]])


@register_jitable
def make_work(plan: Plan) -> Work:
    steps, size = 0, 0
    for cover in plan.covers:
        contract = cover.cover_years * cover.per_year + 1 if plan.needs_reserve else 0
        steps = max(steps, cover.steps + 2 * cover.per_year + 2, contract + 2 * cover.per_year + 2)
        rows = cover.steps // cover.period + 1
        size = max(size, 2 * rows * cover.width, (contract + 1) * (cover.per_year + 2))
    return Work(
        np.empty((limits.LIVES, steps)),
        np.empty(steps),
        np.empty((JOINTS, steps)),
        np.empty((JOINTS, steps)),
        np.empty(JOINTS, np.bool_),
        np.empty(steps),
        np.full((2, steps), 1.0),
        np.full((4, steps), 1.0),
        np.empty(steps, np.uint32),
        np.empty(steps, np.uint32),
        np.empty((2, steps)),
        np.empty(size),
    )


@inner
def start_cover(plan: Plan, i: int, work: Work, restarts: bool) -> Clock:
    """With `restarts`, the share that has not lapsed starts again at 1 in each row."""
    cover = plan.covers[i]
    own = plan.experiences[cover.experience]
    clock = Clock(
        cover.per_year + 0, cover.first + 0, cover.steps + 0, cover.period + 0, cover.width + 0
    )
    if plan.needs_reserve:
        if not cover.is_repeat:
            _technical_reserve(plan, i, work)
        for step in range(clock.steps + 1):
            at = clock.first + step
            is_running = 0 <= at < cover.cover_years * clock.per_year
            work.times[RESERVE, step] = work.technical[0, at] if is_running else 0.0
            work.times[DIVIDEND_BASE, step] = work.technical[1, at] if is_running else 0.0
    _start_clock(cover, plan.q, clock, work)
    growth, index = (1 + own.inflation) ** (1 / clock.per_year) if own.inflation else 1.0, 1.0
    for step in range(clock.steps + clock.per_year + 1):
        work.times[INFLATED, step], index = index, index * growth
    _fill_lapses(cover, own.lapse_rates, clock, restarts, work)
    return clock


@inner
def _start_clock(cover: Any, q: np.ndarray, clock: Clock, work: Work) -> None:
    fill_lives(cover, q, clock, work.lives)
    year, part, row, point = clock.first // clock.per_year, clock.first % clock.per_year, 0, 0
    for step in range(clock.steps):
        work.place[step], work.year[step] = row + point, min(max(year, 0), q.shape[1] - 1)
        part, point = part + 1, point + 1
        if part == clock.per_year:
            year, part = year + 1, 0
        if point == clock.period:
            row, point = row + clock.width, 0
    for joint in range(JOINTS):
        work.known[joint] = False


@inner
def _fill_lapses(cover: Any, rates: np.ndarray, clock: Clock, restarts: bool, work: Work) -> None:
    """At the end of each premium period, after its deaths."""
    stride, rate, share = clock.per_year // cover.premium_frequency, 0.0, 0.0
    fill(work.lapse[: clock.steps], 0.0)
    first = max(-clock.first, 0)
    stop = min(cover.lapse_years * clock.per_year - clock.first - 1, clock.steps)
    for step in range(first + (-clock.first - first - 1) % stride, stop, stride):
        if rates[work.year[step]] != rate:
            rate = rates[work.year[step]]
            share = 1 - (1 - rate) ** (1 / cover.premium_frequency)
        work.lapse[step] = share
    period, stay = clock.period if restarts else clock.steps, 1.0
    for row in range(0, clock.steps, period):
        stay = 1.0
        for step in range(row, row + period):
            work.stay[1, step], stay = stay, stay * (1 - work.lapse[step])


@inner
def leg_flows(plan: Plan, i: int, leg: int, clock: Clock, work: Work, out: np.ndarray) -> int:
    """Over every state of survival. Returns how many places of `out` it has filled."""
    cover, filled = plan.covers[i], 0
    for payment in plan.payments[i]:
        if payment.leg != leg:
            continue
        first, stop = window(payment, clock)
        if first >= stop:
            continue
        reach = (stop - 1) // clock.period * clock.width
        reach += min((stop - 1) % clock.period + clock.per_year + 1, clock.width)
        fill(out[filled:reach], 0.0)
        filled, row = max(filled, reach), payment.status + _OLDER * payment.older
        if not work.known[row]:
            since = clock.per_year * payment.older
            fill_status(plan, i, clock, work, payment.status, since, False, work.before[row])
            work.known[row] = True
        amounts = plan.experiences[cover.experience].amounts[payment.amount]
        holds = work.before[row]
        pay(payment, amounts, clock, work, holds, holds[1:], 1.0, out)
    return filled


@inner
def fill_status(
    plan: Plan,
    i: int,
    clock: Clock,
    work: Work,
    status: int,
    since: int,
    dear_only: bool,
    holds: np.ndarray,
) -> None:
    """The chance that it holds at each step's start, and the last one's end, from step `since`.

    With `dear_only`, just its joint statuses that do not factorise.
    """
    cover = plan.covers[i]
    link, signs = plan.experiences[cover.experience], SIGNS[cover.lives, status]
    fill(holds[: clock.steps + 1], 0.0)
    for joint in range(1, 2**cover.lives if status else JOINTS):
        if not signs[joint] or lives_in(joint) & ~cover.alive:
            continue
        if dear_only and factorises(link, cover.alive, joint):
            continue
        fill_joint(cover, link, plan.q, clock, cover.alive, joint, since, work.lives, work.ratio)
        chance = float(signs[joint])
        for step in range(since, clock.steps):
            holds[step] += chance
            chance *= work.ratio[step]
        holds[clock.steps] += chance


@inner
def _technical_reserve(plan: Plan, i: int, work: Work) -> None:
    """Fill `work.technical` with the net level reserve at the technical rate at each step, for a
    policy of size 1, and with what a dividend is paid on.

    The premium is priced at issue, with every life alive. The reserve is for the lives that are
    alive at the valuation date.
    """
    cover = plan.covers[i]
    per_year, last_step = cover.per_year + 0, cover.cover_years * cover.per_year
    benefits, annuity = work.technical[0, : last_step + 1], work.technical[1, : last_step + 1]
    if np.isnan(cover.technical_rate):
        fill(benefits, 0.0)
        fill(annuity, 0.0)
        return
    everyone = 2**cover.lives - 1
    _technical_values(plan, i, work, everyone, 0)
    premium = 0.0 if cover.is_paid_up else benefits[0] / annuity[0]
    if cover.alive != everyone:
        _technical_values(plan, i, work, cover.alive, min(cover.first, last_step))
    stride = per_year // cover.premium_frequency
    for step in range(last_step + 1):
        reserve = benefits[step] - premium * annuity[step]
        is_paying = step < cover.premium_term * per_year and annuity[step] > 0  # a widow may not be
        is_due = is_paying and step % stride == 0
        part = min((last_step - step) / per_year, 1.0)  # of a year, until the cover ends
        benefits[step] = max(reserve, 0.0)
        annuity[step] = max(reserve + is_due * premium / cover.premium_frequency, 0.0) * part


@inner
def _technical_values(plan: Plan, i: int, work: Work, alive: int, first: int) -> None:
    """Fill `work.technical`, from step `first` on, with the value at the technical rate of the
    benefits to come and of premiums of 1 a year. The lives not in `alive` died before that step."""
    cover = plan.covers[i]
    per_year, link = cover.per_year + 0, plan.experiences[cover.experience]
    clock = Clock(per_year, first, cover.cover_years * per_year + 1 - first, 1, per_year + 2)
    benefits = work.technical[0, first : first + clock.steps]
    annuity = work.technical[1, first : first + clock.steps]
    fill(benefits, 0.0)
    fill(annuity, 0.0)
    _start_clock(cover, plan.priced_q, clock, work)
    for joint in range(1, JOINTS):
        if lives_in(joint) & ~alive:
            continue
        is_dear = not factorises(link, alive, joint)
        for since in range(clock.steps if is_dear else 1):
            fill_joint(
                cover, link, plan.priced_q, clock, alive, joint, since, work.lives, work.ratio
            )
            stop = since + 1 if is_dear else clock.steps
            has_benefits = _add_worth(plan, i, clock, work, joint, False, since, stop, benefits)
            if not (
                _add_worth(plan, i, clock, work, joint, True, since, stop, annuity) or has_benefits
            ):
                break


@inner
def _add_worth(
    plan: Plan,
    i: int,
    clock: Clock,
    work: Work,
    joint: int,
    of_premiums: bool,
    since: int,
    stop: int,
    out: np.ndarray,
) -> bool:
    """Add one joint status's part of the benefits' or premiums' value, from step `since`."""
    cover, flows, is_paid = plan.covers[i], work.flows, False
    for payment in plan.payments[i]:
        sign = SIGNS[cover.lives, payment.status, joint]
        if sign and payment.leg <= _PREMIUM_LEG and (payment.leg == _PREMIUM_LEG) == of_premiums:
            if not is_paid:
                fill(flows[: (clock.steps + 1) * clock.width], 0.0)
            is_paid, amounts = True, plan.experiences[cover.experience].amounts[0]
            share = abs(cover.annuity_share) if payment.leg == 1 else 1.0
            share *= payment.leg > 0 or cover.annuity_share >= 0
            pay(payment, amounts, clock, work, work.stay[0], work.ratio, sign * share, flows)
    v, value = (1 + cover.technical_rate) ** (-1 / clock.per_year), 0.0
    for step in range(clock.steps - 1 if is_paid else -1, since - 1, -1):
        worth = 0.0
        for point in range(clock.width - 1, -1, -1):
            worth = flows[step * clock.width + point] + v * worth
        value = worth + v * work.ratio[step] * value
        if step < stop:
            out[step] += value
    return is_paid


@inline
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    """In four sums, as one would leave the processor waiting."""
    w = x = y = z = 0.0
    for k in range(0, a.size - 3, 4):
        j = np.uint64(k)
        w, x = w + a[j] * b[j], x + a[j + np.uint64(1)] * b[j + np.uint64(1)]
        y = y + a[j + np.uint64(2)] * b[j + np.uint64(2)]
        z = z + a[j + np.uint64(3)] * b[j + np.uint64(3)]
    for k in range(a.size // 4 * 4, a.size):
        w += a[k] * b[k]
    return (w + x) + (y + z)


@inline
def _add_times(weight: float, flows: np.ndarray, total: np.ndarray) -> None:
    for k in range(flows.size):
        total[k] += weight * flows[k]
