"""When money changes hands: one payment's expected flows, from the chance that its status holds.

Every payment keeps its place in the policy year, wherever in that year the projection starts.
"""

from typing import Any

import numpy as np

from cirsim.cashflows.records import (
    AFTER_DEATH,
    ARREARS_TO_COME,
    AT_ANNIVERSARY,
    AT_DEATH,
    DUE,
    EACH_STEP,
    IN_ARREARS,
    RESERVE,
    Clock,
    Work,
)
from cirsim.machine.jit import inline, inner


@inline
def window(payment: Any, clock: Clock) -> tuple[int, int]:
    """The steps in which it can arise."""
    start, stop = payment.start * clock.per_year, payment.stop * clock.per_year
    if payment.timing == ARREARS_TO_COME:  # from the first period's end to the last one's
        start += clock.per_year // payment.frequency
        stop += 1
    return max(start - clock.first, 0), min(stop - clock.first, clock.steps)


@inner
def pay(
    payment: Any,
    amounts: np.ndarray,
    clock: Clock,
    work: Work,
    before: np.ndarray,
    after: np.ndarray,
    factor: float,
    out: np.ndarray,
) -> None:
    """Add its flows to `out`. `amounts` are by policy year."""
    (first, stop), timing = window(payment, clock), payment.timing
    stay = work.stay[payment.lapses]
    index = work.times[payment.times]
    place = work.place
    year = work.year
    stride = 1 if timing == EACH_STEP else clock.per_year // payment.frequency
    wait = -(clock.first + first) % stride  # until the next of its own dates
    if timing in (DUE, ARREARS_TO_COME, EACH_STEP):
        share = factor / payment.frequency
        for j in range(first + wait, stop, stride):
            out[place[j]] += share * before[j] * stay[j] * amounts[year[j]] * index[j]
    elif timing == IN_ARREARS:
        share = factor / payment.frequency
        for j in range(first + (wait - 1) % stride, stop, stride):
            out[place[j] + 1] += share * after[j] * stay[j] * amounts[year[j]] * index[j + 1]
    elif timing == AFTER_DEATH:
        for j in range(first, stop):
            wait = wait or stride
            deaths = factor * (before[j] - after[j]) * stay[j]
            out[place[j] + wait] += deaths * amounts[year[j]] * index[j + wait]
            wait -= 1
    elif timing == AT_DEATH:
        _pay_at_death(
            first, stop, clock, place, before, after, stay, index, factor * amounts[0], out
        )
    elif timing == AT_ANNIVERSARY:  # of the valuation date; a lapse there ends the step before
        for j in range(first + -first % clock.per_year, stop, clock.per_year):
            amount = amounts[year[max(j - (payment.times == RESERVE), 0)]]
            out[place[j]] += factor * before[j] * stay[j] * amount * index[j]
    else:
        for j in range(first, stop):
            lapses = factor * after[j] * stay[j] * work.lapse[j]
            out[place[j] + 1] += lapses * amounts[year[j]] * index[j + 1]


@inline
def _pay_at_death(
    j: int,
    stop: int,
    clock: Clock,
    place: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    stay: np.ndarray,
    index: np.ndarray,
    amount: float,
    out: np.ndarray,
) -> None:
    """Simpson's rule over each pair of months, with the density of deaths linear across the pair.
    The weights sum to the deaths, and (i/δ)·A comes out right to about 1e-11. A month whose
    partner is in another row gets the trapezium rule."""
    while j < stop:
        first, at = amount * (before[j] - after[j]) * stay[j], place[j]
        if (clock.first + j) % 2 == 0 and j + 1 < stop and place[j + 1] == at + 1:
            second = amount * (before[j + 1] - after[j + 1]) * stay[j + 1]
            out[at] += (3 * first - second) / 6 * index[j]
            out[at + 1] += (first + second) * 2 / 3 * index[j + 1]
            out[at + 2] += (3 * second - first) / 6 * index[j + 2]
            j += 2
        else:
            out[at] += first / 2 * index[j]
            out[at + 1] += first / 2 * index[j + 1]
            j += 1
