"""The value of each leg of a cover, given which of its lives die in the next twelve months.

Let S(k) be a life's chance of reaching step k, and p that of outliving those months. Then

    given that it outlives them, the chance is    min(S(k)/p, 1);
    and given that it does not,                   max(S(k) − p, 0)/(1 − p).

The cover is projected as usual, on these in place of its table. Only a death while the cover runs
counts. So cover that ends in three months pays a whole claim with the chance q/4, and not a quarter
of a claim with the chance q.
"""

from typing import NamedTuple

import numpy as np

from cirsim.cashflows.kernels.projection import (
    Inputs,
    Workspace,
    fill_chances,
    projected_flows,
    steps_to_project,
)
from cirsim.cashflows.kernels.records import Cover
from cirsim.cashflows.kernels.status import includes, is_within
from cirsim.cashflows.kernels.survival import (
    Mortality,
    known_at,
    survives_most_of_step,
    survives_step,
)
from cirsim.machine.jit import copy, fill, inline, inner
from cirsim.machine.lazy import lazy_kernel
from cirsim.valuation.kernels.flows import present_value


class Outcomes(NamedTuple):
    """A cover has one for each set of its living lives that might die."""

    chance: np.ndarray  # [outcome]: every cover's, end to end
    values: np.ndarray  # [outcome, leg]


class Conditioned(NamedTuple):
    """The same covers, as they are projected for one outcome."""

    inputs: Inputs  # each cover's lives are the first rows of its mortality, which is room to fill
    fewest_alive: np.ndarray  # [cover]: for anything to be paid after the year
    dying: np.ndarray  # [life]: room for the chance that each of one cover's lives dies in the year


def _steps_of_outcomes(inputs: Inputs, *_others: object) -> float:
    return steps_to_project(inputs) * 2.0 ** inputs.covers["lives"].max()


@lazy_kernel(_steps_of_outcomes)
def fill_outcomes(
    inputs: Inputs, conditioned: Conditioned, discount: np.ndarray, work: Workspace, out: Outcomes
) -> None:
    """Fill `out`, whose values start as 0. `discount` is by [row of the timetable, step]."""
    outcome = 0
    for i, cover in enumerate(inputs.covers):
        for life in range(cover.lives):
            conditioned.dying[life] = _chance_of_dying(inputs.mortality, cover, life)
        for dead in range(2**cover.lives):
            if is_within(dead, cover.living):
                out.chance[outcome] = _set_outcome(inputs.mortality, cover, dead, conditioned, i)
                _add_values(conditioned.inputs, i, discount, work, out.values[outcome])
                outcome += 1


@inline
def _year_end(cover: Cover, per_year: int) -> int:
    """Return the step before which a death is in the next twelve months, and matters."""
    return max(min(cover.today + per_year, cover.stop - 1), cover.first)


@inner
def _chance_of_dying(mortality: Mortality, cover: Cover, life: int) -> float:
    """Return a life's chance of dying in the twelve months from the valuation date.

    If that is 10 days before the monthly anniversary, they start with those 10 days, and so end
    10 days before the twelfth step does.
    """
    if not includes(cover.living, life):
        return 0.0
    row, known = cover.life_rows[life], known_at(cover, cover.first)
    last_step = cover.today + mortality.per_year - 1
    survival = 1.0
    for step in range(cover.first, _year_end(cover, mortality.per_year)):
        if step == last_step and cover.part_month:
            survival *= survives_most_of_step(mortality, row, step, cover.part_month)
        else:
            survival *= survives_step(mortality, row, known, step)
    return 1 - survival


@inner
def _set_outcome(
    mortality: Mortality, cover: Cover, dead: int, conditioned: Conditioned, i: int
) -> float:
    """Condition cover i on just the lives `dead` dying in the year, and return that chance."""
    chance, left_alive = 1.0, 0
    for life in range(cover.lives):
        if includes(cover.living, life):
            dies, dying = includes(dead, life), conditioned.dying[life]
            chance *= dying if dies else 1 - dying
            if not dies:
                left_alive += 1
    stop = cover.stop
    if left_alive < conditioned.fewest_alive[i]:  # so the later years need no projecting
        stop = min(stop, _year_end(cover, mortality.per_year) + 1)
    conditioned.inputs.covers[i].stop = stop

    room = conditioned.inputs.mortality
    for life in range(cover.lives):
        if includes(cover.living, life):
            survives = room.survival[room.start[life] : room.start[life] + stop]
            _fill_survival(
                mortality, cover, life, includes(dead, life), conditioned.dying[life], survives
            )
    return chance


@inner
def _fill_survival(
    mortality: Mortality, cover: Cover, life: int, dies: bool, dying: float, out: np.ndarray
) -> None:
    """Fill `out` [step] with a life's chance of getting through each, given whether it `dies`."""
    row, known = cover.life_rows[life], known_at(cover, cover.first)
    year_end, outliving = _year_end(cover, mortality.per_year), 1 - dying
    reaches = before = 1.0
    for step in range(cover.first, year_end):
        reaches *= survives_step(mortality, row, known, step)
        after = _reaching(reaches, outliving, dies)
        out[step] = after / before if before > 0 else 0.0
        before = after
    if dies:
        fill(out[year_end:], 0.0)
    else:
        copy(mortality.survival[mortality.start[row] + year_end :], out[year_end:])


@inline
def _reaching(reaches: float, outliving: float, dies: bool) -> float:
    """Return a chance of reaching a step, given a life's fate. It is 1 if that is impossible."""
    if dies:
        return max(reaches - outliving, 0.0) / (1 - outliving) if outliving < 1 else 1.0
    return min(reaches / outliving, 1.0) if outliving > 0 else 1.0


@inline
def _add_values(
    inputs: Inputs, i: int, discount: np.ndarray, work: Workspace, values: np.ndarray
) -> None:
    cover = inputs.covers[i]
    fill_chances(inputs, cover, cover.first, work, only_with_memory=False)
    for payment in inputs.payments[cover.plan]:
        flows = projected_flows(inputs, cover, payment, cover.first, work)
        values[payment.leg] += present_value(flows, discount)
