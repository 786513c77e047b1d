"""When money changes hands.

A payment arises in one step, and is paid on a date: at that step's start, at its end, or at the
next anniversary. Steps and dates are counted from the valuation date. A reserve at year t
holds what arises from then on. It leaves out a claim that arose before t, even if paid after it.
So flows are kept in a table, by the *year* in which they arise and by their *delay*, which is the
number of steps from that year's start until they are paid.

A claim paid at the moment of death is valued by Simpson's rule over pairs of policy months, with
the density of deaths linear across the pair. That pays each month's claims in three parts: at the
pair's start, middle and end. (i/δ)·A then comes out right to about 1e-11. Where a reserve falls due
in the middle of a pair, each of its months gets the trapezium rule. So does the last month of an
odd term, and a claim whose amount changes within the year, as its density is then not linear.
"""

import functools
from enum import IntEnum
from typing import Annotated, NamedTuple

import numpy as np

from cirsim.common.limits import FREQUENCIES
from cirsim.machine.jit import Record, inline, inner, records
from cirsim.products.events import EVERY_STEP


class Timing(IntEnum):
    AT_START = 0  # of the step
    AT_END = 1
    AT_ANNIVERSARY = 2
    AT_DEATH_EARLY = 3
    AT_DEATH_MIDDLE = 4
    AT_DEATH_LATE = 5
    AT_DEATH_FIRST_HALF = 6
    AT_DEATH_SECOND_HALF = 7


BY_SIMPSON = (Timing.AT_DEATH_EARLY, Timing.AT_DEATH_MIDDLE, Timing.AT_DEATH_LATE)
BY_TRAPEZIUM = (Timing.AT_DEATH_FIRST_HALF, Timing.AT_DEATH_SECOND_HALF)


class When(Record):
    """When what arises in a step is paid: its date, and the same as a place in a table of flows."""

    date: Annotated[int, np.uint32]
    year: Annotated[int, np.uint16]
    delay: Annotated[int, np.uint16]


# The shares of a month's claims in the three parts.
_FIRST_OF_A_PAIR = (3 / 6, 4 / 6, -1 / 6)
_SECOND_OF_A_PAIR = (-1 / 6, 4 / 6, 3 / 6)
_TRAPEZIUM = (1 / 2, 1 / 2, 0)


class Timetable(NamedTuple):
    """When what arises in each step is paid. That depends on its timing, and for some on the phase.

    The phase is the number of steps from the last anniversary to the valuation date. A payment's
    anniversaries are those of the day that it stops. So a claim in a term's last part of a year
    waits only until the term ends.
    """

    row: np.ndarray  # [timing, phase]: its row of the other two
    when: np.ndarray  # [row, step]: When
    shares: np.ndarray  # [row, step]: how much is paid then; 1, but for claims at death


@inline
def is_paid_in_its_step(timing: int) -> bool:
    """Return whether flows are paid at their step's start or end, and so on consecutive dates."""
    return timing in (Timing.AT_START.value, Timing.AT_END.value)


@inner
def fill_discount(timetable: Timetable, v: float, out: np.ndarray) -> None:
    """Fill `out` [row, step] with a step's discount factor v, to the power of each delay."""
    for row in range(len(out)):
        delay, power = 0, 1.0
        for step in range(out.shape[1]):
            if timetable.when[row, step].delay != delay:  # most rows have one delay throughout
                delay = timetable.when[row, step].delay
                power = v ** float(delay)  # a float, so that plain Python rounds it alike
            out[row, step] = power


def delays_per_year(per_year: int) -> int:
    """Return the width of a table of flows. A claim waits a year at most."""
    return 2 * per_year


@functools.lru_cache(maxsize=16)
def instalments(per_year: int, years: int) -> np.ndarray:
    """Return the share of a year's amount that is due, by [frequency, step].

    Steps count from the day of an instalment. The row EVERY_STEP has the whole amount in each.
    """
    step = np.arange(years * per_year)
    shares = np.zeros((max(FREQUENCIES) + 1, step.size))
    shares[EVERY_STEP] = 1
    for frequency in FREQUENCIES:
        shares[frequency, step * frequency % per_year == 0] = 1 / frequency
    return shares


def as_tables(arising: np.ndarray, timetable: Timetable) -> np.ndarray:
    """Return flows that are [..., row of the timetable, step] as tables [..., year, delay]."""
    *others, rows, steps = arising.shape
    per_year = timetable.row.shape[1]
    years, delays = steps // per_year, delays_per_year(per_year)
    when = timetable.when[:, :steps]
    place = (when["year"].astype(int) * delays + when["delay"]).ravel()
    tables = [
        np.bincount(place, flows, minlength=years * delays)
        for flows in arising.reshape(-1, rows * steps)
    ]
    return np.reshape(tables, (*others, years, delays))


def by_date(flows: np.ndarray) -> np.ndarray:
    """Return a table of flows [year, delay] by the date on which they are paid."""
    years, per_year = len(flows), flows.shape[1] // 2
    dated = np.zeros((years + 1, per_year))
    dated[:-1] += flows[:, :per_year]
    dated[1:] += flows[:, per_year:]  # what is paid in the year after it arose
    return dated.ravel()


@functools.lru_cache(maxsize=16)
def timetable(per_year: int, years: int, reserve_every: int) -> Timetable:
    """Return the timetable of so many years from the valuation date.

    Reserves are `reserve_every` steps apart. That is a year, but for the technical reserve, which
    has one at every step. Delays count from the last reserve.
    """
    step = np.arange(years * per_year)
    into_policy_year = (np.arange(per_year)[:, None] + step) % per_year
    dates = {
        Timing.AT_START: step,
        Timing.AT_END: step + 1,
        Timing.AT_ANNIVERSARY: step + per_year - into_policy_year,
        Timing.AT_DEATH_FIRST_HALF: step,
        Timing.AT_DEATH_SECOND_HALF: step + 1,
    }
    shares = np.ones((len(Timing), per_year, step.size))
    shares[list(BY_TRAPEZIUM)] = 1 / 2

    is_first = into_policy_year % 2 == 0
    pair_start = np.where(is_first, step, step - 1)
    is_split = (pair_start + 1) % reserve_every == 0
    for part, timing in enumerate(BY_SIMPSON):
        in_a_pair = np.where(is_first, _FIRST_OF_A_PAIR[part], _SECOND_OF_A_PAIR[part])
        shares[timing] = np.where(is_split, _TRAPEZIUM[part], in_a_pair)
        dates[timing] = np.where(is_split, step + min(part, 1), pair_start + part)

    when = records(When, shares.shape, year=step // reserve_every)
    year_start = step - step % reserve_every
    for timing, date in dates.items():
        when["date"][timing] = date
        when["delay"][timing] = date - year_start
    return _with_shared_rows(when, shares)


def _with_shared_rows(when: np.ndarray, shares: np.ndarray) -> Timetable:
    """Return the timetable of these, which are [timing, phase, step]. Like phases share a row."""
    timings, phases, _ = when.shape
    row = np.empty((timings, phases), int)
    rows: dict[tuple[int, bytes, bytes], int] = {}
    for timing, phase in np.ndindex(row.shape):
        key = (timing, when[timing, phase].tobytes(), shares[timing, phase].tobytes())
        row[timing, phase] = rows.setdefault(key, len(rows))
    _, first = np.unique(row, return_index=True)
    chosen = np.unravel_index(first, row.shape)
    return Timetable(row, when[chosen], shares[chosen])


def with_claims_at_months_end(valued: Timetable) -> Timetable:
    """Return a timetable that is for showing, and not for valuing.

    The parts of a claim at death are not what each month costs, so this puts them all at its end.
    """
    when = valued.when.copy()
    for timing in BY_SIMPSON + BY_TRAPEZIUM:
        when[valued.row[timing]] = when[valued.row[Timing.AT_END]]
    return valued._replace(when=when)
