"""The chance p(k) that a joint survives step k, given that it holds at that step's start.

For independent lives it is the product of their own chances. Dependence between the first two
lives, the *couple*, enters here and nowhere else. With S(s, t) the chance that the first reaches s
and the second t, a copula gives

    both must live:                 p(k) = S(k + 1, k + 1) / S(k, k)
    the first must, with both
    known to have reached t:        p(k) = S(k + 1, t) / S(k, t).

The second depends on t, so that joint has *memory*: it must be worked out afresh for each t.

Steps are counted from issue.
"""

import math
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.kernels.copulas import Model, both_survive, one_survives
from cirsim.cashflows.kernels.records import Cover
from cirsim.cashflows.kernels.status import ALIVE, COUPLE, VESTED, includes
from cirsim.machine.jit import fill, inline, inner, multiply

_CERTAIN_DEATH = 1e4  # as a force
_NEITHER = -1  # of the couple


class Mortality(NamedTuple):
    """The mortality of a batch of covers, or of a whole book."""

    per_year: int  # steps
    # A life's own chance of surviving each step, for as long as they need that life.
    survival: np.ndarray  # the life rows, end to end
    start: np.ndarray  # [life row]: its place in `survival`, which is where the row before it stops
    q: np.ndarray  # [life row, policy year]; its last year carries on
    is_constant_force: np.ndarray  # [life row]: within a year; or else deaths are uniform in it
    from_birth: np.ndarray  # [life row]: the chance of reaching the age at issue, if it is needed
    dependence: np.ndarray  # [experience]: records of type DependenceRow


class Known(NamedTuple):
    """The `living` are known to have reached the step `since`. The rest died by `cover.died_by`.

    With a `part_month`, they are so far into that step that only this share of a month is left.
    """

    living: int
    since: int
    part_month: float


@inline
def q_in(q: np.ndarray, row: int, year: int) -> float:
    """Return a life's q in a policy year. A guarantee may run on after the years that are held."""
    return q[row, min(year, q.shape[1] - 1)]


@inline
def known_at(cover: Cover, since: int) -> Known:
    """Return what is known of a cover whose lives are as they are today, at the step `since`."""
    return Known(cover.living, since, cover.part_month if since == cover.first else 0.0)


@inline
def are_married(mortality: Mortality, cover: Cover, living: int) -> bool:
    """Return whether the couple are both alive, and depend on each other."""
    is_dependent = mortality.dependence[cover.experience].model != Model.INDEPENDENT
    return is_dependent and living & COUPLE == COUPLE


@inline
def has_memory(mortality: Mortality, cover: Cover, living: int, joint: int) -> bool:
    """Return whether a joint's p(k) depends on how far the living are known to have come."""
    needs_both = ALIVE[joint] & COUPLE == COUPLE
    return are_married(mortality, cover, living) and _involves_the_couple(joint) and not needs_both


@inner
def fill_joint_survival(
    mortality: Mortality, cover: Cover, known: Known, joint: int, out: np.ndarray
) -> None:
    """Fill `out` [step] with p(k), from `known.since` to the cover's end."""
    fill(out[known.since : cover.stop], 1.0)
    model = mortality.dependence[cover.experience].model
    first_independent_life = 0
    must_reach = (_must_reach(cover, joint, 0), _must_reach(cover, joint, 1))
    if model != Model.INDEPENDENT and cover.lives > 1 and max(must_reach) > known.since:
        first_independent_life = 2
        if model == Model.WIDOWHOOD:
            _fill_widowhood(mortality, cover, known, must_reach, out)
        else:
            _fill_copula(mortality, cover, known, must_reach, out)
    for life in range(first_independent_life, cover.lives):
        row, first, stop = cover.life_rows[life], known.since, _must_reach(cover, joint, life)
        if known.part_month and first < stop:
            out[first] *= survives_step(mortality, row, known, first)
            first += 1
        its_own = mortality.survival[mortality.start[row] : mortality.start[row + 1]]
        multiply(its_own[first:], out[first:stop])


@inner
def survives_step(mortality: Mortality, row: int, known: Known, step: int) -> float:
    """Return one life's own chance of getting through a step, or through what is left of it."""
    if step > known.since or not known.part_month:
        return mortality.survival[mortality.start[row] + step]
    year, month_at_end = _end_of(step, mortality.per_year)
    return _survives_between(mortality, row, year, month_at_end - known.part_month, month_at_end)


@inner
def survives_most_of_step(mortality: Mortality, row: int, step: int, months_left: float) -> float:
    """Return one life's own chance of getting from a step's start to so near its end."""
    year, month_at_end = _end_of(step, mortality.per_year)
    month_at_start = month_at_end - 12 / mortality.per_year
    return _survives_between(mortality, row, year, month_at_start, month_at_end - months_left)


@inline
def _end_of(step: int, per_year: int) -> tuple[int, int]:
    """Return a step's policy year, and the months of that year that have run when the step ends."""
    return step // per_year, (step % per_year + 1) * 12 // per_year


@inline
def _survives_between(
    mortality: Mortality, row: int, year: int, start: float, stop: float
) -> float:
    """Return one life's chance of getting from so many months into a policy year to so many."""
    q = q_in(mortality.q, row, year)
    if mortality.is_constant_force[row]:
        return (1 - q) ** ((stop - start) / 12)
    return (12 - stop * q) / (12 - start * q)


@inline
def _involves_the_couple(joint: int) -> bool:
    return (ALIVE[joint] | VESTED[joint]) & COUPLE != 0


@inline
def _must_reach(cover: Cover, joint: int, life: int) -> int:
    """Return the step up to which a joint needs this life to live."""
    if includes(ALIVE[joint], life):
        return cover.stop
    if includes(VESTED[joint], life):
        return min(cover.vesting, cover.stop)
    return 0


@inner
def _fill_copula(
    mortality: Mortality, cover: Cover, known: Known, must_reach: tuple[int, int], out: np.ndarray
) -> None:
    dependence = mortality.dependence[cover.experience]
    dead, survival_when_dead = _known_death(mortality, cover, known, must_reach)
    # u and v are the two lives' own chances of having come as far as the joint needs them to.
    u = _own_survival_so_far(mortality, cover, 0, known)
    v = _own_survival_so_far(mortality, cover, 1, known)
    survival_at_issue = 1.0 if dead == _NEITHER else _own_survival(mortality, cover, dead, 0)
    # A death must have had some chance, even for a policy issued today.
    survival_when_dead = min(survival_when_dead, survival_at_issue * (1 - 1e-6))

    last_chance = 0.0
    for step in range(known.since, cover.stop + 1):
        if dead == _NEITHER:
            chance = both_survive(dependence, u, v)
        else:
            survivor = v if dead == 0 else u
            chance = one_survives(dependence, survival_at_issue, survival_when_dead, survivor)
        if step > known.since:
            out[step - 1] = min(max(chance / last_chance, 0.0), 1.0) if last_chance > 0 else 0.0
        last_chance = chance
        if step < must_reach[0]:
            u *= survives_step(mortality, cover.life_rows[0], known, step)
        if step < must_reach[1]:
            v *= survives_step(mortality, cover.life_rows[1], known, step)


@inner
def _known_death(
    mortality: Mortality, cover: Cover, known: Known, must_reach: tuple[int, int]
) -> tuple[int, float]:
    """Return which of the couple has died, and its own chance of outliving the time it died in."""
    for life in range(2):
        if not includes(known.living, life):
            return life, _own_survival(mortality, cover, life, cover.died_by)
    # A life cannot be alive past its table's end, so the other's survival is given its death.
    for life in range(2):
        is_needed = must_reach[life] > known.since
        if not is_needed and _own_survival_so_far(mortality, cover, life, known) == 0:
            return life, 0.0
    return _NEITHER, 0.0


@inner
def _own_survival_so_far(mortality: Mortality, cover: Cover, life: int, known: Known) -> float:
    """Return one life's chance of coming as far as the living are known to have."""
    if not known.part_month:
        return _own_survival(mortality, cover, life, known.since)
    year, month_at_end = _end_of(known.since, mortality.per_year)
    to_its_year = _own_survival(mortality, cover, life, year * mortality.per_year)
    row, months_into_year = cover.life_rows[life], month_at_end - known.part_month
    return to_its_year * _survives_between(mortality, row, year, 0.0, months_into_year)


@inner
def _own_survival(mortality: Mortality, cover: Cover, life: int, step: int) -> float:
    """Return one life's chance of reaching a step, from issue or from birth as the copula says."""
    row = cover.life_rows[life]
    chance = 1.0
    if mortality.dependence[cover.experience].since_birth:
        chance = mortality.from_birth[row]
    start = mortality.start[row]
    for survives in mortality.survival[start : start + step]:
        chance *= survives
    return chance


@inner
def _fill_widowhood(
    mortality: Mortality, cover: Cover, known: Known, must_reach: tuple[int, int], out: np.ndarray
) -> None:
    """Follow the life that must live the longer through two states, married and alone.

    `married` and `alone` are the shares in each state of those for whom the joint still holds.
    """
    dependence = mortality.dependence[cover.experience]
    life = 1 if must_reach[1] > must_reach[0] else 0
    spouse = 1 - life
    married = 1.0 if known.living & COUPLE == COUPLE else 0.0
    for step in range(known.since, must_reach[life]):
        is_cut_short = step == known.since and known.part_month > 0
        length = known.part_month / 12 if is_cut_short else 1 / mortality.per_year  # in years
        year = step // mortality.per_year
        force = _force(mortality, cover, life, year)
        dies_alone = dependence.widowed[life] * force
        dies_married = dependence.married[life] * force
        spouse_dies = dependence.married[spouse] * _force(mortality, cover, spouse, year)
        is_widowed = spouse_dies - min(dependence.common_shock, dies_married, spouse_dies)
        marriage_ends = dies_married + is_widowed

        alone = (1 - married) * math.exp(-dies_alone * length)
        needs_spouse = step < must_reach[spouse]
        if not needs_spouse:
            alone += married * is_widowed * _passage(marriage_ends, dies_alone, length)
        married *= math.exp(-marriage_ends * length)
        out[step] = married + alone
        if out[step] > 0:
            married /= out[step]
        else:
            married = 1.0 if needs_spouse else 0.0


@inline
def _passage(first: float, second: float, length: float) -> float:
    """Return ∫ exp(−first·s − second·(length − s)) ds, over s from 0 to `length`."""
    gap = abs(first - second) * length
    mean = -math.expm1(-gap) / gap if gap > 0 else 1.0
    return length * mean * math.exp(-min(first, second) * length)


@inline
def _force(mortality: Mortality, cover: Cover, life: int, year: int) -> float:
    q = q_in(mortality.q, cover.life_rows[life], year)
    return -math.log1p(-q) if q < 1 else _CERTAIN_DEATH
