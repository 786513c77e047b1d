"""A movement's steps, and how they are added up from each policy's reserve at each stop."""

from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np
import pandas as pd

from cirsim.batch.job import Job
from cirsim.policies.book import Book
from cirsim.policies.labels import with_the_same_rows
from cirsim.studies.turnover import Turnover
from cirsim.valuation.prices import NOISE


class Step(StrEnum):
    """The steps, in the order in which they are taken."""

    OPENING_BOOKED = auto()
    OPENING = auto()
    EXPECTED_CASH_FLOWS = auto()
    INTEREST = auto()
    EXPERIENCE = auto()
    NEW_BUSINESS = auto()
    MORTALITY = auto()
    LAPSES = auto()
    EXPENSES = auto()
    RATES = auto()
    CLOSING = auto()
    MARGINS_AND_FLOOR = auto()
    CLOSING_BOOKED = auto()


# These two pairs are amounts, and the other steps are changes.
BEST_ESTIMATES = [Step.OPENING, Step.CLOSING]
BOOKED_RESERVES = [Step.OPENING_BOOKED, Step.CLOSING_BOOKED]
_OF_THE_BEST_ESTIMATE = [
    step for step in Step if step not in (*BOOKED_RESERVES, Step.MARGINS_AND_FLOOR)
]

Stops = dict[Step, np.ndarray]  # each policy's reserve after each step


@dataclass(frozen=True)
class Movement:
    old: Job
    new: Job
    by_group: pd.DataFrame  # [group, step]
    labels: pd.DataFrame  # of the rows of `by_label`. It has no columns without `by`
    by_label: pd.DataFrame  # [row, step]
    turnover: Turnover
    warnings: list[str]

    @property
    def of_book(self) -> pd.Series:
        return self.by_group.sum()

    @property
    def is_booked(self) -> bool:
        return Step.CLOSING_BOOKED in self.by_group

    @property
    def has_breakdown(self) -> bool:
        return not self.labels.columns.empty

    @property
    def ends(self) -> list[Step]:
        """The two reserves that it runs between."""
        return BOOKED_RESERVES if self.is_booked else BEST_ESTIMATES

    @property
    def from_end_to_end(self) -> list[Step]:
        """Those reserves, and between them the changes that lead from the one to the other."""
        passed_over = BEST_ESTIMATES if self.is_booked else []
        return [step for step in self.by_group if step not in passed_over]

    def table(self) -> pd.DataFrame:
        """Return movement.parquet: the book's steps, with no group, and then each group's."""
        groups = pd.DataFrame({"group": pd.Series(np.array([None, *self.by_group.index], object))})
        return _a_row_a_step(groups, pd.concat([self.of_book.to_frame().T, self.by_group]))

    def breakdown(self) -> pd.DataFrame:
        """Return movement_breakdown.parquet: the steps of each set of labels."""
        return _a_row_a_step(self.labels, self.by_label)


def _a_row_a_step(labels: pd.DataFrame, amounts: pd.DataFrame) -> pd.DataFrame:
    steps = list(map(str, amounts.columns))
    repeated = labels.loc[labels.index.repeat(len(steps))].reset_index(drop=True)
    return repeated.assign(step=np.tile(steps, len(labels)), amount=amounts.to_numpy().ravel())


def _as_steps(stops: pd.DataFrame) -> pd.DataFrame:
    """Return the opening and closing reserves, and between them the change to each stop."""
    changes = stops[_OF_THE_BEST_ESTIMATE].diff(axis=1)
    reserves = BEST_ESTIMATES
    if Step.CLOSING_BOOKED in stops:
        reserves = BEST_ESTIMATES + BOOKED_RESERVES
        beyond_at_first = stops[Step.OPENING_BOOKED] - stops[Step.OPENING]
        beyond_at_last = stops[Step.CLOSING_BOOKED] - stops[Step.CLOSING]
        changes[Step.MARGINS_AND_FLOOR] = beyond_at_last - beyond_at_first
    is_rounding = changes.abs().le(NOISE * stops.abs().max(axis=1), axis=0)
    steps = changes.mask(is_rounding, 0)
    steps[reserves] = stops[reserves]
    return steps[[step for step in Step if step in steps]]


def steps_by_group(old: Book, of_old: Stops, new: Book, of_new: Stops) -> pd.DataFrame:
    stops = pd.concat([_by_group(old, of_old), _by_group(new, of_new)], axis=1)
    return _as_steps(stops.fillna(0).sort_index())  # a group may be in only one of the books


def _by_group(book: Book, stops: Stops) -> pd.DataFrame:
    group = book.contracts.group[book.contract_of]
    sums = {
        step: np.bincount(group, by_policy * book.money.count, minlength=len(book.groups))
        for step, by_policy in stops.items()
    }
    return pd.DataFrame(sums, index=book.groups)


def steps_by_label(
    old: Book, of_old: Stops, new: Book, of_new: Stops
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each set of labels that either book has, and its steps."""
    in_old, in_new = with_the_same_rows(old.labels, new.labels)
    sums = {step: in_old.sums(values * old.money.count) for step, values in of_old.items()}
    sums |= {step: in_new.sums(values * new.money.count) for step, values in of_new.items()}
    return in_new.as_frame(), _as_steps(pd.DataFrame(sums))
