"""How two valuations of a book line up: the months between them, and who came and went."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pyarrow.compute as pc

from cirsim.batch.job import Job
from cirsim.errors import MOVES_SOME, InputError, caution

_DAYS_A_MONTH = 365.25 / 12
_DAYS_OUT = 3  # that dates whole months apart can be from a multiple of that


class Count(NamedTuple):
    rows: int
    policies: float  # each row times its `count`


def months_between(old: Job, new: Job) -> int:
    """Return the months from one valuation date to the other, to the nearest."""
    for job in (old, new):
        if job.book.calendar.date is None:
            raise InputError(f"{job.name} has no valuation date. Set `valuation.date` in it.")
    if (days := _days_between(old, new)) < 0:
        raise InputError(
            f"{old.name} is at {old.book.calendar.date}, which is after {new.name}, at "
            f"{new.book.calendar.date}. Give the earlier one first."
        )
    return round(days / _DAYS_A_MONTH)


def _days_between(old: Job, new: Job) -> int:
    return int((new.book.calendar.today - old.book.calendar.today).astype(int))


@dataclass(frozen=True)
class Turnover:
    """The policies at each date, and those that came and went between them."""

    opening: Count
    reached_their_end: Count
    new: Count
    closing: Count
    was_in_old: np.ndarray  # by policy of the new book
    warnings: list[str]

    @property
    def left_early(self) -> Count:
        """Return what the other counts leave unexplained, with any fall in a row's `count`."""
        opening, ended, new, closing = self.opening, self.reached_their_end, self.new, self.closing
        return Count(
            rows=opening.rows - ended.rows + new.rows - closing.rows,
            policies=opening.policies - ended.policies + new.policies - closing.policies,
        )

    @classmethod
    def of(cls, old: Job, new: Job, months: int) -> Self:
        for job in (old, new):
            if not job.book.has_ids:
                raise InputError(
                    f"The policies of {job.name} have no ids of their own, so they cannot be "
                    "followed from one date to the next. Give each an `id`."
                )
        place_in_old = pc.index_in(new.book.ids, old.book.ids).fill_null(-1).to_numpy()
        if not (was_in_old := place_in_old >= 0).any():
            raise InputError(
                f"No id is in both books: {old.name} starts with '{old.book.ids[0]}', and "
                f"{new.name} with '{new.book.ids[0]}'. Check that both write their ids alike."
            )
        stays = np.zeros(old.book.size, bool)
        stays[place_in_old[was_in_old]] = True
        was_due_to_end = old.portfolio.horizons.months_left[old.book.cover_of] <= months
        warnings = _of_the_dates(old, new, months) + _of_durations(old, new, months, place_in_old)
        return cls(
            opening=_count(old.book.money.count),
            reached_their_end=_count(old.book.money.count[was_due_to_end & ~stays]),
            new=_count(new.book.money.count[~was_in_old]),
            closing=_count(new.book.money.count),
            was_in_old=was_in_old,
            warnings=warnings,
        )


def _count(counts: np.ndarray) -> Count:
    return Count(len(counts), float(counts.sum()))


def _of_the_dates(old: Job, new: Job, months: int) -> list[str]:
    if abs((days := _days_between(old, new)) - months * _DAYS_A_MONTH) <= _DAYS_OUT:
        return []
    said = f"The dates are {days:,} days apart, which is taken as {months} month(s)."
    return [caution(said, MOVES_SOME)]


def _of_durations(old: Job, new: Job, months: int, place_in_old: np.ndarray) -> list[str]:
    """Warn of policies that did not age by the months between the dates."""
    then = old.book.covers.months[old.book.cover_of[place_in_old]]
    aged = new.book.covers.months[new.book.cover_of] - then
    if not (is_out := (place_in_old >= 0) & (aged != months)).any():
        return []
    count, name = new.book.example(is_out)
    said = (
        f"{count:,} of the policies did not age by the {months} month(s) between the dates: "
        f"'{name}' aged by {aged[is_out.argmax()]}. What that changes is counted as experience. "
        "Give each its issue_date, or its duration_months at each date."
    )
    return [caution(said, new.book.share_of(is_out))]
