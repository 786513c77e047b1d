"""A payment's expected flows, step by step. They do not depend on the path.

Let a(k) be the chance that the payment's status holds at the start of step k, and w(k) the chance
that the policy has not lapsed by then. Deaths in a step come before its lapses. What arises in step
k is the payment's amount for that step, times

    a(k)·w(k)                        if it is paid in advance,
    a(k + 1)·w(k + 1)                if it is paid in arrears,
    (a(k) − a(k + 1))·w(k)           if it is paid on death,
    a(k + 1)·(w(k) − w(k + 1))       if it is paid on a lapse.

An amount that follows the technical reserve differs by who is alive. There a(k) times the amount
becomes its mean over the states of survival, as `reserve_amounts` explains.

For the net methods w is 1. Steps are counted from issue, and dates from the valuation date.

A policy with dates is valued as at its next monthly anniversary. The days until then, the *part
month*, are projected as the step before today's. Nobody lapses in it, and nothing arises in it but
claims. Those are paid today, unless they wait for an anniversary.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from cirsim.cashflows.kernels.copulas import Model
from cirsim.cashflows.kernels.records import (
    LEVEL,
    NO_ASSUMPTION,
    Assumed,
    Cover,
    PaymentRow,
    ReserveAmounts,
    Schedules,
)
from cirsim.cashflows.kernels.status import ALIVE, JOINT_COUNTS, sign_of
from cirsim.cashflows.kernels.survival import (
    Known,
    Mortality,
    fill_joint_survival,
    has_memory,
    known_at,
)
from cirsim.cashflows.kernels.timing import Timetable, Timing, is_paid_in_its_step
from cirsim.machine.jit import add, aligned, copy, fill, inline, inner, multiply
from cirsim.products.amounts import Amount
from cirsim.products.events import STATUSES, Trigger

_STEPS_TO_START = 10  # as much work as it is to begin on a payment


class Inputs(NamedTuple):
    """All that is needed to project some covers, on a grid of `per_year` steps a year."""

    per_year: int
    covers: np.ndarray  # Cover
    payments: np.ndarray  # [plan, slot], of type PaymentRow
    statuses: np.ndarray  # [plan]: the set of those that its payments have
    schedules: Schedules
    mortality: Mortality
    assumed: Assumed
    timetable: Timetable
    instalments: np.ndarray  # [frequency, step]: see `timing.instalments`
    reserve_amounts: ReserveAmounts


def steps_to_project(inputs: Inputs, *_others: object) -> float:
    """Return how much work a `lazy_kernel` has to do on these inputs.

    Dependent lives always get compiled code, as their work can grow with the square of the steps.
    """
    if (inputs.mortality.dependence["model"] != Model.INDEPENDENT).any():
        return math.inf
    covers, slots = inputs.covers, inputs.payments.shape[1]
    joints = 2 ** covers["lives"] - 1
    return float(slots * joints @ (covers["stop"] - covers["first"] + _STEPS_TO_START))


class Workspace(NamedTuple):
    """Room to project one cover at a time. Each array runs by step."""

    holds: np.ndarray  # [status, step]: a(k)
    is_filled: np.ndarray  # [status]: which rows of `holds` are the present cover's
    stays: np.ndarray  # w(k)
    mean_amount: np.ndarray  # a(k) times an amount that follows the reserve
    joint_holds: np.ndarray  # a(k) of one joint
    survives: np.ndarray  # the chance of getting through each step, given its start
    amounts: np.ndarray
    ones: np.ndarray
    spare: np.ndarray  # for the kernel's own use

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        steps = inputs.instalments.shape[1]
        return cls(
            holds=np.empty((STATUSES, steps)),
            is_filled=np.empty(STATUSES, bool),
            stays=np.empty(steps),
            mean_amount=np.empty(steps),
            joint_holds=np.empty(steps),
            survives=np.empty(steps),
            amounts=aligned(1, steps, float)[0],
            ones=np.ones(steps),
            spare=np.empty(steps),
        )


class Chances(NamedTuple):
    """The chance that something still holds at each step's start, and at its end."""

    before: np.ndarray
    after: np.ndarray


class Flows(NamedTuple):
    """What one payment is expected to cost in a run of steps, and when each step's is paid."""

    amounts: np.ndarray
    when: np.ndarray  # of type When
    row: int  # of the timetable
    from_today: int  # the steps from the valuation date to that of the first amount


@inline
def fill_chances(
    inputs: Inputs, cover: Cover, since: int, work: Workspace, only_with_memory: bool
) -> None:
    """Fill `work.holds` and `work.stays`, for a policy known to be in force at the step `since`.

    With `only_with_memory`, each status counts just those of its joints that have memory.
    """
    known = known_at(cover, since)
    for status in range(STATUSES):
        work.is_filled[status] = False
    needs_lapses = False
    for payment in inputs.payments[cover.plan]:
        first, stop = steps_of(payment, cover, since, inputs.per_year)
        if first < stop and not work.is_filled[payment.status]:
            _fill_holds(inputs.mortality, cover, known, payment.status, only_with_memory, work)
            work.is_filled[payment.status] = True
        needs_lapses |= payment.with_lapses
    if needs_lapses:
        fill_persistency(inputs.assumed, cover, work.survives)
        stays = work.stays[since : cover.stop + 1]
        fill(stays, 0.0)
        add_running_product(work.survives[since:], 1.0, stays)


@inner
def _fill_holds(
    mortality: Mortality,
    cover: Cover,
    known: Known,
    status: int,
    only_with_memory: bool,
    work: Workspace,
) -> None:
    holds = work.holds[status, known.since : cover.stop + 1]
    fill(holds, 0.0)
    for joint in range(JOINT_COUNTS[cover.lives]):
        sign = sign_of(joint, status, cover, known.living)
        if sign and (has_memory(mortality, cover, known.living, joint) or not only_with_memory):
            fill_joint_survival(mortality, cover, known, joint, work.survives)
            add_running_product(work.survives[known.since :], sign, holds)


@inline
def add_running_product(factors: np.ndarray, weight: float, out: np.ndarray) -> None:
    """out[k] += weight·factors[0]·…·factors[k − 1].

    Each product must wait for the last, so two steps are taken at a time, in half the time.
    """
    product = weight
    for pair in range(out.size // 2):
        k = np.uint64(2 * pair)  # which saves testing every index for a negative
        next_k = np.uint64(2 * pair + 1)
        out[k] += product
        out[next_k] += product * factors[k]
        product *= factors[k] * factors[next_k]
    if out.size % 2:
        out[-1] += product


@inner
def fill_persistency(assumed: Assumed, cover: Cover, out: np.ndarray) -> None:
    """Fill `out` [step] with the chance of not lapsing in it. Nobody lapses on reaching vesting."""
    persistency = assumed.persistency[cover.experience, cover.premium_frequency]
    lapses_stop = max(min(cover.vesting - 1, cover.stop), cover.first)
    copy(persistency[cover.first :], out[cover.first : lapses_stop])
    fill(out[lapses_stop : cover.stop], 1.0)
    if cover.first < cover.today:  # a part month
        out[cover.first] = 1.0


@inner
def restart_each_year(survives: np.ndarray, cover: Cover, per_year: int, out: Chances) -> None:
    """Fill `out` with the chances of getting so far from the start of each year from today."""
    chance = 1.0
    steps_into_year = -1 if cover.part_month else (cover.first - cover.today) % per_year
    for step in range(cover.first, cover.stop):
        out.before[step] = chance
        chance *= survives[step]
        out.after[step] = chance
        steps_into_year += 1
        if steps_into_year == per_year:
            chance, steps_into_year = 1.0, 0


@inline
def steps_of(payment: PaymentRow, cover: Cover, since: int, per_year: int) -> tuple[int, int]:
    """Return the first step from `since` in which a payment can arise, and one after the last."""
    start = payment.start * per_year // 12
    if payment.timing == Timing.AT_END:
        stop = payment.stop * per_year // 12  # a step must end by then
    else:
        stop = (payment.stop * per_year + 11) // 12  # a step must start before then
    # A cover's last step is there only for what is due at its start, such as a maturity.
    cover_stop = cover.stop if payment.timing == Timing.AT_START else cover.stop - 1
    if payment.is_in_part_month:
        return max(start, since), min(stop, cover_stop, cover.today)
    return max(start, since, cover.today), min(stop, cover_stop)


@inline
def projected_flows(
    inputs: Inputs, cover: Cover, payment: PaymentRow, since: int, work: Workspace
) -> Flows:
    """Return a payment's flows over every state of survival. Call `fill_chances` first."""
    holds = work.holds[payment.status]
    if follows_the_reserve(payment):
        _fill_mean_amount(inputs, cover, payment, since, work)
        holds = work.mean_amount
    stays = work.stays if payment.with_lapses else work.ones
    alive, staying = Chances(holds, holds[1:]), Chances(stays, stays[1:])
    return expected_flows(inputs, cover, payment, since, alive, staying, work.amounts)


@inline
def follows_the_reserve(payment: PaymentRow) -> bool:
    return payment.amount in (Amount.RESERVE.value, Amount.DIVIDEND_BASE.value)


@inline
def row_for(cover: Cover, lives: int) -> int:
    """Return the place of a set of lives among a cover's `states`."""
    return lives if cover.states > 1 else 0


@inline
def multiply_by_reserve(
    inputs: Inputs,
    cover: Cover,
    payment: PaymentRow,
    since: int,
    lives: int,
    first: int,
    out: np.ndarray,
) -> None:
    """Multiply `out` by the part of a payment's amount that is owed while these lives are alive.

    `out` runs from the step `first`.
    """
    amounts = inputs.reserve_amounts
    table = amounts.for_lapses if payment.amount == Amount.RESERVE else amounts.for_dividends
    years_from_today = max(since - cover.today, 0) // inputs.per_year
    viewpoint = min(years_from_today, cover.viewpoints - 1)
    row = cover.technical_row + viewpoint * cover.states + row_for(cover, lives)
    multiply(table[row, first:], out)


@inner
def _fill_mean_amount(
    inputs: Inputs, cover: Cover, payment: PaymentRow, since: int, work: Workspace
) -> None:
    """Fill `work.mean_amount`, as far as a payment that follows the reserve needs it."""
    first, stop = steps_of(payment, cover, since, inputs.per_year)
    if first >= stop:
        return
    mean = work.mean_amount[first : stop + 1]
    if cover.states == 1:  # so its status is one joint, whose chances are at hand
        copy(work.holds[payment.status, first:], mean)
        multiply_by_reserve(inputs, cover, payment, since, cover.living, first, mean)
        return
    fill(mean, 0.0)
    known = known_at(cover, since)
    for joint in range(JOINT_COUNTS[cover.lives]):
        if not sign_of(joint, payment.status, cover, cover.living):
            continue
        fill_joint_survival(inputs.mortality, cover, known, joint, work.survives)
        holds = work.joint_holds[known.since : stop + 1]
        fill(holds, 0.0)
        add_running_product(work.survives[known.since :], 1.0, holds)
        part = work.joint_holds[first : stop + 1]
        multiply_by_reserve(inputs, cover, payment, since, ALIVE[joint], first, part)
        add(part, 1.0, mean)


@inline
def expected_flows(
    inputs: Inputs,
    cover: Cover,
    payment: PaymentRow,
    since: int,
    alive: Chances,
    staying: Chances,
    room: np.ndarray,
) -> Flows:
    """Return a payment's flows from the step `since`, with `alive` as a and `staying` as w.

    The amounts are written in `room`, so they last only until the next call. One that follows the
    reserve is taken as 1, and is left to the caller.
    """
    first, stop = steps_of(payment, cover, since, inputs.per_year)
    timetable = inputs.timetable
    if first >= stop:
        return Flows(room[:0], timetable.when[0, :0], 0, 0)
    row = _row_of_timetable(inputs, cover, payment)
    from_today = max(first - cover.today, 0)  # a part month's claims count as the first step's
    flows = Flows(room[: stop - first], timetable.when[row, from_today:], row, from_today)
    due = inputs.instalments[payment.frequency, _steps_into(payment, first, inputs.per_year) :]
    _fill_expected(payment, due, _from(alive, first), _from(staying, first), flows.amounts)
    if payment.schedule != LEVEL:
        at_issue = inputs.schedules.starts[cover.plan, payment.schedule]
        multiply(inputs.schedules.shares[at_issue + first :], flows.amounts)
    if payment.assumption != NO_ASSUMPTION:
        multiply(
            inputs.assumed.factors[cover.experience, payment.assumption, first:], flows.amounts
        )
    if payment.amount == Amount.INFLATED_ONE:
        _inflate(inputs.assumed.inflation[cover.experience], payment, flows)
    if payment.timing >= Timing.AT_DEATH_EARLY:
        multiply(timetable.shares[row, from_today:], flows.amounts)
    return flows


@inline
def _row_of_timetable(inputs: Inputs, cover: Cover, payment: PaymentRow) -> int:
    phase = (cover.today - payment.stop * inputs.per_year // 12) % inputs.per_year
    waits = payment.timing == Timing.AT_ANNIVERSARY and phase > 0
    if payment.is_in_part_month and not waits:
        return inputs.timetable.row[Timing.AT_START.value, phase]
    return inputs.timetable.row[payment.timing, phase]


@inline
def _from(chances: Chances, step: int) -> Chances:
    return Chances(chances.before[step:], chances.after[step:])


@inline
def _steps_into(payment: PaymentRow, step: int, per_year: int) -> int:
    """Return the steps from `dates_from` to the day when this step's instalment is due."""
    day = step + 1 if payment.timing == Timing.AT_END else step
    return day - payment.dates_from * per_year // 12


@inline
def _fill_expected(
    payment: PaymentRow, due: np.ndarray, alive: Chances, staying: Chances, amounts: np.ndarray
) -> None:
    """Fill `amounts` with what is `due` in each step, times the chance that it is paid."""
    if payment.trigger == Trigger.FAILS:
        for k in range(amounts.size):
            amounts[k] = due[k] * (alive.before[k] - alive.after[k]) * staying.before[k]
    elif payment.trigger == Trigger.LAPSES:
        for k in range(amounts.size):
            amounts[k] = due[k] * alive.after[k] * (staying.before[k] - staying.after[k])
    elif payment.trigger != Trigger.HOLDS:
        raise NotImplementedError("_fill_expected has no chance for this trigger.")
    elif payment.timing == Timing.AT_START:
        for k in range(amounts.size):
            amounts[k] = due[k] * alive.before[k] * staying.before[k]
    else:
        for k in range(amounts.size):
            amounts[k] = due[k] * alive.after[k] * staying.after[k]


@inline
def _inflate(inflation: np.ndarray, payment: PaymentRow, flows: Flows) -> None:
    """Grow each of the flows to the date on which it is paid."""
    if is_paid_in_its_step(payment.timing):
        multiply(inflation[flows.when[0].date :], flows.amounts)
    else:
        for k in range(flows.amounts.size):
            flows.amounts[k] *= inflation[flows.when[k].date]
