"""How two valuations of a book line up: the months between them, and who came and went."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cirsim.batch.job import Job
from cirsim.common.months import DAYS_A_YEAR
from cirsim.errors import MOVES_SOME, Caution, InputError
from cirsim.policies.book import Book
from cirsim.policies.labels import with_the_same_rows

_DAYS_A_MONTH = DAYS_A_YEAR / 12
_DAYS_OUT = 3  # the most by which whole calendar months differ from so many average ones
_MONTHS_LATE = 2  # a new policy may take this long to appear in an extract
_ABSENT = -1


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
    # These are by policy of the old book.
    months_run: np.ndarray  # the months of its flows in the period
    part_month: np.ndarray  # as `Covers` has it, on the new date
    awaits_arrears: np.ndarray  # as `Plans` has it, on the new date
    warnings: list[Caution]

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
        place_in_new = _places_in_new(old, new)
        stays = place_in_new != _ABSENT
        was_in_old = np.zeros(new.book.size, bool)
        was_in_old[place_in_new[stays]] = True
        was_due_to_end = old.portfolio.horizons.months_left[old.book.cover_of] <= months
        has_ended = was_due_to_end & ~stays

        # These two mean nothing for a policy that is absent, so each use asks whether it stays.
        aged = _months_in_force(new.book)[place_in_new] - _months_in_force(old.book)
        is_dated = old.book.has_issue_date & new.book.has_issue_date[place_in_new]
        went_by_its_dates = stays & is_dated & (np.abs(aged - months) <= _leeway(old, new))
        months_run = np.where(went_by_its_dates, aged, months)
        is_out_of_step = stays & (aged != months_run)
        # What fell due on the new date itself has been paid, if the policy has gone.
        months_run[has_ended] = months + 1

        def on_new_date(by_policy: Callable[[Book], np.ndarray]) -> np.ndarray:
            """A policy that has left is taken to stand in its month as it did."""
            in_new = by_policy(new.book)[place_in_new]
            return np.where(went_by_its_dates, in_new, by_policy(old.book))

        return cls(
            opening=_count(old.book.money.count),
            reached_their_end=_count(old.book.money.count[has_ended]),
            new=_count(new.book.money.count[~was_in_old]),
            closing=_count(new.book.money.count),
            was_in_old=was_in_old,
            months_run=months_run,
            part_month=on_new_date(_part_month),
            awaits_arrears=on_new_date(_awaits_arrears),
            warnings=[
                *_part_of_a_month(old, new, months),
                *_out_of_step(old.book, is_out_of_step, aged, months),
                *_not_newly_issued(new.book, ~was_in_old, months),
                *_relabelled(old.book, new.book, place_in_new),
            ],
        )


def _places_in_new(old: Job, new: Job) -> np.ndarray:
    """Return where each old policy is in the new book, by its id; or _ABSENT."""
    for job in (old, new):
        if not job.book.has_ids:
            raise InputError(
                f"The policies of {job.name} have no ids of their own, so they cannot be "
                "followed from one date to the next. Give each an `id`."
            )
    places = pc.index_in(old.book.ids, new.book.ids).fill_null(_ABSENT).to_numpy()
    if (places == _ABSENT).all():
        raise InputError(
            f"No id is in both books: {old.name} starts with '{old.book.ids[0]}', and "
            f"{new.name} with '{new.book.ids[0]}'. Check that both write their ids alike."
        )
    return places


def _leeway(old: Job, new: Job) -> int:
    """Return by how many a policy's monthly anniversaries in the period can differ from its months.

    From 30 September to 31 December, for example, there are four that fall on a 30th.
    """
    old_day, new_day = (pd.Timestamp(job.book.calendar.today).day for job in (old, new))
    return 0 if old_day == new_day else 1


def _months_in_force(book: Book) -> np.ndarray:
    return book.covers.months[book.cover_of].astype(int)


def _part_month(book: Book) -> np.ndarray:
    return book.covers.part_month[book.cover_of]


def _awaits_arrears(book: Book) -> np.ndarray:
    return book.contracts.plans.awaits_arrears[book.plan_of]


def _count(counts: np.ndarray) -> Count:
    return Count(len(counts), float(counts.sum()))


def _part_of_a_month(old: Job, new: Job, months: int) -> Iterator[Caution]:
    if abs((days := _days_between(old, new)) - months * _DAYS_A_MONTH) > _DAYS_OUT:
        said = f"The dates are {days:,} days apart, which is taken as {months} month(s)."
        yield Caution(said, MOVES_SOME)


def _out_of_step(
    book: Book, marked: np.ndarray, aged: np.ndarray, months: int
) -> Iterator[Caution]:
    if marked.any():
        count, name = book.example(marked)
        said = (
            f"{count:,} of the policies did not age by the {months} month(s) between the dates: "
            f"'{name}' aged by {aged[marked.argmax()]}. What that changes is counted as "
            "experience. Give each the same issue_date in both extracts, or its duration_months "
            "at each date."
        )
        yield Caution(said, book.share_of(marked))


def _not_newly_issued(book: Book, is_new: np.ndarray, months: int) -> Iterator[Caution]:
    if (marked := is_new & (_months_in_force(book) > months + _MONTHS_LATE)).any():
        count, name = book.example(marked)
        said = (
            f"{count:,} of the policies, such as '{name}', count as new business, but were issued "
            "well before the old date. Unless they were reinstated or taken over, check that both "
            "extracts write their ids alike, with any leading zeros."
        )
        yield Caution(said, book.share_of(marked))


def _relabelled(old: Book, new: Book, place_in_new: np.ndarray) -> Iterator[Caution]:
    if not old.labels.names:
        return
    in_old, in_new = with_the_same_rows(old.labels, new.labels)
    before, after = in_old.row_of, in_new.row_of[place_in_new]
    if (marked := (place_in_new != _ABSENT) & (before != after)).any():
        count, name = old.example(marked)
        was, now = (in_new.describe_row(rows[marked.argmax()]) for rows in (before, after))
        said = (
            f"{count:,} of the policies changed their row of the breakdown: '{name}' went from "
            f"{was} to {now}. That shows as experience in both rows. If they are one, write "
            "their labels alike in both extracts."
        )
        yield Caution(said, MOVES_SOME * old.share_of(marked))
