"""When the claim for a death in each step is paid.

A claim at the moment of death has no one day. Its discount factor is a weighted mean of those of
the days about it, by the rules that `cashflows/kernels/timing.py` explains.
"""

from collections.abc import Callable
from typing import NamedTuple

from cirsim.working.cells.formula import Formula, Term, weighted_total
from cirsim.working.projection.cover import ViewedCover
from cirsim.working.projection.items import Item

# Simpson's rule over a pair of months weighs each month's own outer end, the pair's middle, and the
# other month's outer end.
_OWN_END, _MIDDLE, _FAR_END = 3, 4, -1
SIMPSON, _TRAPEZIUM = "Simpson's rule, over pairs of months", "The mean of the month's two ends"
ABOUT_SIMPSON = (
    "Claims at the moment of death are valued by Simpson's rule, two months at a time. The weights "
    "3, 4 and −1 share a pair's value between its months. So each pair of rows has the right "
    "value, and a single row only nearly so."
)

WHEN_CLAIMS_ARE_PAID = {
    "end_of_year": "at the end of the policy year",
    "end_of_month": "at the end of the month",
    "immediate": "at the moment of death",
}


class PayDays(NamedTuple):
    """The rows at whose start a claim is paid, each with its weight."""

    weights: tuple[tuple[int, int], ...]
    rule: str = ""  # in words, if there are several

    @classmethod
    def one(cls, row: int) -> "PayDays":
        return cls(((row, 1),))

    def mean(self, in_row: Callable[[int], Term]) -> Formula:
        added = weighted_total((in_row(row), weight) for row, weight in self.weights)
        return added / sum(weight for _, weight in self.weights)


def at_steps_end(cover: ViewedCover, row: int) -> PayDays:
    return PayDays.one(min(row + 1, cover.steps.size - 1))


def pay_days(cover: ViewedCover, item: Item, row: int, reserve_every: int) -> PayDays:
    """Return when a row's claims are paid, if reserves are taken so many months apart."""
    steps, timing = cover.steps, cover.death_timing
    month, stop = steps.months[row], item.dates.stop
    if not 0 <= month < stop:  # so there is no claim
        return at_steps_end(cover, row)
    if timing == "end_of_year":
        anniversary = 12 * (month // 12 + 1)
        return PayDays.one(steps.row_at(min(anniversary, stop)))
    if timing == "end_of_month" or month < steps.today:  # a part month ends today
        return at_steps_end(cover, row)

    pair_start, schedule = month - month % 2, item.payment.schedule
    has_a_reserve_inside = (pair_start + 1 - steps.today) % reserve_every == 0
    changes_within_a_year = schedule is not None and schedule.changes_a_year > 1
    if has_a_reserve_inside or changes_within_a_year or pair_start + 2 > stop:
        return PayDays(((row, 1), (row + 1, 1)), _TRAPEZIUM)
    if month == pair_start:
        return PayDays(((row, _OWN_END), (row + 1, _MIDDLE), (row + 2, _FAR_END)), SIMPSON)
    return PayDays(((row + 1, _OWN_END), (row, _MIDDLE), (row - 1, _FAR_END)), SIMPSON)
