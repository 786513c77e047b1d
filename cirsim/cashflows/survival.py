"""The chance that a joint-life status survives each step, given that it holds at its start.

Dependence between the first two lives enters here, and nowhere else.
"""

import math
from typing import Any

import numpy as np

from cirsim.cashflows.copulas import INDEPENDENT, WIDOWHOOD, both_survive, one_survives
from cirsim.cashflows.records import Clock
from cirsim.cashflows.status import FIRST_TO_TERM, lives_in
from cirsim.machine.jit import inline, inner

_CERTAIN_DEATH = 1e4  # as a force


@inner
def fill_lives(cover: Any, q: np.ndarray, clock: Clock, lives: np.ndarray) -> None:
    """Deaths are uniform within each year of age, or have a constant force."""
    per_year = clock.per_year
    for life in range(cover.lives):
        year, part = clock.first // per_year, clock.first % per_year
        is_even = cover.constant_force >> life & 1
        for step in range(clock.steps if per_year == 1 else 0):
            lives[life, step] = 1 - _rate(cover, q, life, year + step)
        step = 0
        while per_year > 1 and step < clock.steps:
            rate, count = _rate(cover, q, life, year), min(per_year - part, clock.steps - step)
            even = (1 - rate) ** (1 / per_year) if is_even else 0.0
            for k in range(count):
                left = per_year - (part + k) * rate
                lives[life, step + k] = even if is_even else (left - rate) / left
            step, year, part = step + count, year + 1, 0


@inline
def factorises(link: Any, alive: int, joint: int) -> bool:
    """Whether its survival is the same whichever year the living are known to have reached."""
    is_couple = link.model != INDEPENDENT and alive & 0b11 == 0b11
    return not is_couple or (joint < FIRST_TO_TERM and joint & 0b11 in (0, 0b11))


@inner
def fill_joint(
    cover: Any,
    link: Any,
    q: np.ndarray,
    clock: Clock,
    alive: int,
    joint: int,
    since: int,
    lives: np.ndarray,
    ratio: np.ndarray,
) -> None:
    """The lives in `alive` are known to have reached step `since`; the rest have died."""
    since, members = min(max(since, -clock.first), clock.steps), lives_in(joint)
    at_term = min(cover.term * clock.per_year - clock.first, clock.steps)
    stops = (  # the step up to which each of the couple must live
        0 if not members & 1 else at_term if joint == FIRST_TO_TERM else clock.steps,
        0 if not members & 2 else at_term if joint > FIRST_TO_TERM else clock.steps,
    )
    for step in range(clock.steps):
        ratio[step] = 1.0
    is_linked = link.model != INDEPENDENT and cover.lives > 1 and members & 0b11
    if is_linked and link.model == WIDOWHOOD:
        _fill_widowhood(cover, link, q, clock, alive, stops, since, ratio)
    elif is_linked:
        _fill_copula(cover, link, q, clock, alive, stops, since, lives, ratio)
    for life in range(2 if is_linked else 0, cover.lives):
        if members >> life & 1:
            own, stop = lives[life, since:], stops[life] if life < 2 else clock.steps
            joined = ratio[since : max(stop, since)]
            for step in range(joined.size):
                joined[step] *= own[step]


@inner
def _fill_copula(
    cover: Any,
    link: Any,
    q: np.ndarray,
    clock: Clock,
    alive: int,
    stops: tuple[int, int],
    since: int,
    lives: np.ndarray,
    ratio: np.ndarray,
) -> None:
    # A life that has died did so between issue and the first step.
    is_couple, other = alive & 0b11 == 0b11, alive & 1
    known_until = since if is_couple else 0
    for life in range(2 if is_couple else 0):
        # Past its table's end a life cannot be alive, so the other's survival is given its death.
        if stops[life] <= since and _reached(cover, q, clock, life, since) == 0:
            is_couple, other = False, life
    u = _reached(cover, q, clock, 1 - other, since)
    v = _reached(cover, q, clock, other, known_until)
    at_issue = cover.from_birth[other]
    v = v if is_couple else min(v, at_issue * (1 - 1e-6))
    last = 0.0
    for step in range(since - 1, clock.steps):
        if step >= since:
            u *= lives[1 - other, step] if step < stops[1 - other] else 1.0
            v *= lives[other, step] if step < stops[other] else 1.0
        chance = both_survive(link, u, v) if is_couple else one_survives(link, at_issue, v, u)
        if step >= since:
            ratio[step] = min(max(chance / last, 0.0), 1.0) if last > 0 else 0.0
        last = chance


@inner
def _reached(cover: Any, q: np.ndarray, clock: Clock, life: int, step: int) -> float:
    """The life's own survival to that step, from issue or from birth."""
    years, part = divmod(max(clock.first + step, 0), clock.per_year)
    chance = cover.from_birth[life]
    rate = _rate(cover, q, life, years)
    share = part / clock.per_year
    for year in range(years):
        chance *= 1 - _rate(cover, q, life, year)
    return chance * ((1 - rate) ** share if cover.constant_force >> life & 1 else 1 - share * rate)


@inner
def _fill_widowhood(
    cover: Any,
    link: Any,
    q: np.ndarray,
    clock: Clock,
    alive: int,
    stops: tuple[int, int],
    since: int,
    ratio: np.ndarray,
) -> None:
    """`both` and `alone` are the shares of those who still hold the status in each state."""
    life, length = int(stops[1] > stops[0] or not alive & 1), 1 / clock.per_year
    both = 1.0 * (alive & 0b11 == 0b11)
    for step in range(since, clock.steps):
        year = (clock.first + step) // clock.per_year
        own, other = _force(cover, q, life, year), _force(cover, q, 1 - life, year)
        widowed = link.widowed[life] * own
        own = link.married[life] * own
        other = link.married[1 - life] * other
        other -= min(link.common_shock, own, other)
        alone = (1 - both) * math.exp(-widowed * length)
        if step >= stops[1 - life]:  # the other may now die without ending the status
            gap = abs(own + other - widowed) * length
            mean = -math.expm1(-gap) / gap if gap > 0 else 1.0
            alone += both * other * length * mean * math.exp(-min(own + other, widowed) * length)
        both *= math.exp(-(own + other) * length)
        ratio[step] = both + alone
        both = both / ratio[step] if ratio[step] > 0 else 1.0 * (step < stops[1 - life])


@inline
def _rate(cover: Any, q: np.ndarray, life: int, year: int) -> float:
    return q[cover.rows[life], min(year, q.shape[1] - 1)] if year >= 0 else 0.0


@inline
def _force(cover: Any, q: np.ndarray, life: int, year: int) -> float:
    rate = _rate(cover, q, life, year)
    return -math.log1p(-rate) if rate < 1 else _CERTAIN_DEATH
