"""A payment's expected flows, step by step. They do not depend on the path.

Let a(k) be the chance that the payment's status holds at the start of step k, and w(k) the chance
that the policy has not lapsed by then. Deaths in a step come before its lapses. What arises in step
k is the payment's amount for that step, times

    a(k)·w(k)                        if it is paid in advance,
    a(k + 1)·w(k + 1)                if it is paid in arrears,
    (a(k) − a(k + 1))·w(k)           if it is paid on death,
    a(k + 1)·(w(k) − w(k + 1))       if it is paid on a lapse.

For the net methods w is 1. Steps are counted from issue, and dates from the valuation date.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from cirsim.cashflows.copulas import Model
from cirsim.cashflows.grid import NO_ASSUMPTION, Rates
from cirsim.cashflows.payment_table import LEVEL, Schedules
from cirsim.cashflows.status import JOINT_COUNTS, sign_of
from cirsim.cashflows.survival import Known, Mortality, fill_joint_survival, has_memory
from cirsim.cashflows.timing import Timetable, Timing, is_paid_in_its_step
from cirsim.common import limits
from cirsim.machine.jit import aligned, copy, fill, inline, inner, multiply, record_type
from cirsim.products.payment import STATUSES, Amount, Trigger

_STEPS_TO_START = 10  # as much work as it is to begin on a payment

COVER = record_type(
    plan=np.int64,
    experience=np.int64,
    premium_frequency=np.int64,  # as its place in FREQUENCIES
    technical_row=np.int64,  # among the technical reserves
    lives=np.int64,  # how many
    living=np.int64,  # the set of those that are alive
    is_under_guarantee=np.bool_,  # as `Covers` has it
    life_rows=(np.int32, limits.LIVES),  # among the rows of `Mortality`
    # These are steps from issue.
    today=np.int64,  # the valuation date; negative if the policy is not yet issued
    died_by=np.int64,  # any life that has died did so before this
    first=np.int64,  # the first to project. The living are known to have reached it
    stop=np.int64,  # one after the last to project
    vesting=np.int64,
)


class Inputs(NamedTuple):
    """All that is needed to project some covers, on a grid of `per_year` steps a year."""

    per_year: int
    covers: np.ndarray  # COVER
    payments: np.ndarray  # [plan, slot], of type `payment_table.PAYMENT`
    statuses: np.ndarray  # [plan]: the set of those that its payments have
    schedules: Schedules
    mortality: Mortality
    rates: Rates
    timetable: Timetable
    instalments: np.ndarray  # [frequency, step]: see `timing.instalments`
    reserves: np.ndarray  # [technical row, step]: the technical reserve
    dividend_bases: np.ndarray  # [technical row, step]


def steps_to_project(inputs: Inputs, *_others: Any) -> float:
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
    survives: np.ndarray  # the chance of getting through each step, given its start
    amounts: np.ndarray
    ones: np.ndarray
    spare: np.ndarray  # for the kernel's own use

    @classmethod
    def of(cls, inputs: Inputs) -> Self:
        steps = inputs.mortality.survival.shape[1]
        return cls(
            holds=np.empty((STATUSES, steps)),
            is_filled=np.empty(STATUSES, bool),
            stays=np.empty(steps),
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
    when: np.ndarray  # of type `timing.WHEN`
    row: int  # of the timetable
    from_today: int  # the steps from the valuation date to that of the first amount


@inline
def fill_chances(
    inputs: Inputs, cover: Any, since: int, work: Workspace, only_with_memory: bool
) -> None:
    """Fill `work.holds` and `work.stays`, for a policy known to be in force at the step `since`.

    With `only_with_memory`, each status counts just those of its joints that have memory.
    """
    known = Known(cover.living, since)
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
        fill_persistency(inputs.rates, cover, work.survives)
        stays = work.stays[since : cover.stop + 1]
        fill(stays, 0.0)
        _add_running_product(work.survives[since:], 1.0, stays)


@inner
def _fill_holds(
    mortality: Mortality,
    cover: Any,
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
            _add_running_product(work.survives[known.since :], sign, holds)


@inline
def _add_running_product(factors: np.ndarray, weight: float, out: np.ndarray) -> None:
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
def fill_persistency(rates: Rates, cover: Any, out: np.ndarray) -> None:
    """Fill `out` [step] with the chance of not lapsing in it. Nobody lapses on reaching vesting."""
    persistency = rates.persistency[cover.experience, cover.premium_frequency]
    lapses_stop = max(min(cover.vesting - 1, cover.stop), cover.first)
    copy(persistency[cover.first :], out[cover.first : lapses_stop])
    fill(out[lapses_stop : cover.stop], 1.0)


@inner
def restart_each_year(survives: np.ndarray, cover: Any, per_year: int, out: Chances) -> None:
    """Fill `out` with the chances of getting so far from the start of each year from today."""
    chance = 1.0
    steps_into_year = (cover.first - cover.today) % per_year
    for step in range(cover.first, cover.stop):
        out.before[step] = chance
        chance *= survives[step]
        out.after[step] = chance
        steps_into_year += 1
        if steps_into_year == per_year:
            chance, steps_into_year = 1.0, 0


@inline
def steps_of(payment: Any, cover: Any, since: int, per_year: int) -> tuple[int, int]:
    """Return the first step from `since` in which a payment can arise, and one after the last."""
    start = payment.start * per_year // 12
    if payment.timing == Timing.AT_END:
        stop = payment.stop * per_year // 12  # a step must end by then
    else:
        stop = (payment.stop * per_year + 11) // 12  # a step must start before then
    # A cover's last step is there only for what is due at its start, such as a maturity.
    cover_stop = cover.stop if payment.timing == Timing.AT_START else cover.stop - 1
    return max(start, since), min(stop, cover_stop)


@inline
def projected_flows(inputs: Inputs, cover: Any, payment: Any, since: int, work: Workspace) -> Flows:
    """Return a payment's flows over every state of survival. Call `fill_chances` first."""
    holds = work.holds[payment.status]
    stays = work.stays if payment.with_lapses else work.ones
    alive, staying = Chances(holds, holds[1:]), Chances(stays, stays[1:])
    return expected_flows(inputs, cover, payment, since, alive, staying, work.amounts)


@inline
def expected_flows(
    inputs: Inputs,
    cover: Any,
    payment: Any,
    since: int,
    alive: Chances,
    staying: Chances,
    room: np.ndarray,
) -> Flows:
    """Return a payment's flows from the step `since`, with `alive` as a and `staying` as w.

    The amounts are written in `room`, so they last only until the next call.
    """
    first, stop = steps_of(payment, cover, since, inputs.per_year)
    timetable = inputs.timetable
    phase = (cover.today - payment.stop * inputs.per_year // 12) % inputs.per_year
    row = timetable.row[payment.timing, phase]
    if first >= stop:
        return Flows(room[:0], timetable.when[row, :0], row, 0)
    from_today = first - cover.today
    flows = Flows(room[: stop - first], timetable.when[row, from_today:], row, from_today)
    due = inputs.instalments[payment.frequency, _steps_into(payment, first, inputs.per_year) :]
    _fill_expected(payment, due, _from(alive, first), _from(staying, first), flows.amounts)
    if payment.schedule != LEVEL:
        at_issue = inputs.schedules.starts[cover.plan, payment.schedule]
        multiply(inputs.schedules.shares[at_issue + first :], flows.amounts)
    if payment.assumption != NO_ASSUMPTION:
        multiply(inputs.rates.assumed[cover.experience, payment.assumption, first:], flows.amounts)
    _multiply_by_varying_amount(inputs, cover, payment, first, flows)
    if payment.timing >= Timing.AT_DEATH_EARLY:
        multiply(timetable.shares[row, from_today:], flows.amounts)
    return flows


@inline
def _from(chances: Chances, step: int) -> Chances:
    return Chances(chances.before[step:], chances.after[step:])


@inline
def _steps_into(payment: Any, step: int, per_year: int) -> int:
    """Return the steps from `dates_from` to the day when this step's instalment is due."""
    day = step + 1 if payment.timing == Timing.AT_END else step
    return day - payment.dates_from * per_year // 12


@inline
def _fill_expected(
    payment: Any, due: np.ndarray, alive: Chances, staying: Chances, amounts: np.ndarray
) -> None:
    """Fill `amounts` with what is `due` in each step, times the chance that it is paid."""
    if payment.trigger == Trigger.FAILS:
        for k in range(amounts.size):
            amounts[k] = due[k] * (alive.before[k] - alive.after[k]) * staying.before[k]
    elif payment.trigger == Trigger.LAPSES:
        for k in range(amounts.size):
            amounts[k] = due[k] * alive.after[k] * (staying.before[k] - staying.after[k])
    elif payment.timing == Timing.AT_START:
        for k in range(amounts.size):
            amounts[k] = due[k] * alive.before[k] * staying.before[k]
    else:
        for k in range(amounts.size):
            amounts[k] = due[k] * alive.after[k] * staying.after[k]


@inline
def _multiply_by_varying_amount(
    inputs: Inputs, cover: Any, payment: Any, first: int, flows: Flows
) -> None:
    """Bring in an amount that changes with time. A policy's other amounts weight its legs."""
    if payment.amount == Amount.INFLATED_ONE:
        inflation = inputs.rates.inflation[cover.experience]
        if is_paid_in_its_step(payment.timing):
            multiply(inflation[flows.when[0].date :], flows.amounts)
        else:
            for k in range(flows.amounts.size):
                flows.amounts[k] *= inflation[flows.when[k].date]
    elif payment.amount == Amount.RESERVE:  # which is always paid at the end of a step
        reserves = inputs.reserves[cover.technical_row, first + 1 :]
        for k in range(flows.amounts.size):
            flows.amounts[k] *= max(reserves[k], 0.0)
    elif payment.amount == Amount.DIVIDEND_BASE:
        multiply(inputs.dividend_bases[cover.technical_row, first:], flows.amounts)
