"""What is to be explained: one policy of a run, on today's prices or on one of the run's paths."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow.compute as pc

from cirsim.batch.job import Job
from cirsim.batch.premium_runs import with_enough_paths
from cirsim.batch.workers import start_workers
from cirsim.cashflows.assumptions import Assumptions, Experience
from cirsim.common import limits
from cirsim.errors import InputError, check_whole, suggestion
from cirsim.files.table import cell_text
from cirsim.paths.source import expected_discount
from cirsim.policies.book import Book
from cirsim.working.engine import Discounts

_MOST_TO_SEARCH = 10_000  # ids, for one that is like a misspelt one
_MOST_TO_LIST = 6
_WHY_LEFT_OUT = {
    "as_ended": "its state says that it has ended",
    "by_where": "`where` does not choose its row",
}


@dataclass(frozen=True)
class Request:
    whole_run: Job
    one_policy: Job  # on its group's assumptions, without what a working leaves out
    path: int | None
    discounts: Discounts

    @classmethod
    def of(cls, run: Job, policy_id: object, path: int | None) -> Self:
        """Choose a run's policy. `policy_id` may be None if it has only one."""
        book = run.book.only(_place_of(run.book, policy_id))
        assumptions = _of_one(run.assumptions, book, _basis_of(run, path))
        job = replace(run, book=book, assumptions=assumptions)
        if path is None and job.source.has_bond_prices:
            prices = expected_discount(job.source, job.thread_count)
            return cls(run, job, None, Discounts(prices, None))

        # A path, and a mean over paths, depend on the grid and the sample of the whole run.
        with start_workers(run.thread_count, client=None) as workers:
            run = with_enough_paths(run, workers)
        every = run.book.steps_per_year // book.steps_per_year
        prices = expected_discount(run.source, run.thread_count)[::every]
        along_it = None if path is None else _discounts_on(run, path)[::every]
        return cls(run, job, path, Discounts(prices, along_it))

    @property
    def basis(self) -> str:
        """The engine's basis that the working follows."""
        (basis,) = self.one_policy.assumptions.bases
        return basis

    @property
    def in_words(self) -> str:
        """What its reserves are discounted on."""
        if self.path is None:
            return "on today's prices"
        return f"along path {self.path}, on the {self.basis} basis"

    @property
    def has_options(self) -> bool:
        """Whether the policy has any in the whole run."""
        return _experience_of(self.whole_run.assumptions, self.one_policy.book).uses_options


def _basis_of(run: Job, path: int | None) -> str:
    """Return the basis to follow. The engine values today's prices as one realized path."""
    bases = run.assumptions.bases
    is_realized = path is None or ("realized" in bases and "pathwise" not in bases)
    return "realized" if is_realized else "pathwise"


def _experience_of(assumptions: Assumptions, book: Book) -> Experience:
    """Return that of a book's only policy."""
    return assumptions.experience_of(book.groups[book.contracts.group[0]])


def _of_one(assumptions: Assumptions, book: Book, basis: str) -> Assumptions:
    """Return the assumptions of one policy's group, without options or a profit test."""
    experience = _experience_of(assumptions, book)
    return replace(
        assumptions,
        expenses=experience.expenses,
        lapses=experience.lapses,
        dependence=experience.dependence,
        groups={},
        options=None,
        profit=None,
        bases=(basis,),
    )


def _place_of(book: Book, policy_id: object) -> int:
    source = book.origin["source"]
    if policy_id is None:
        if book.size == 1:
            return 0
        raise InputError(
            f"There are {book.size:,} policies. Choose one by its id: --id {book.ids[0]}, or "
            f'id="{book.ids[0]}" in Python.'
        )
    wanted = cell_text(policy_id)
    if (place := pc.index(book.ids, wanted).as_py()) >= 0:
        return int(place)
    for reason, ids in book.left_out_ids.items():
        if any(cell_text(one) == wanted for one in ids.dropna()):
            raise InputError(
                f"Policy '{wanted}' is in {source}, but was left out: {_WHY_LEFT_OUT[reason]}."
            )
    known = book.ids[:_MOST_TO_SEARCH].to_pylist()
    hint = suggestion(wanted, known)
    if book.size > _MOST_TO_LIST and not hint.endswith("?"):
        hint = f"The ids are such as '{known[0]}'."
    raise InputError(f"No policy has the id '{wanted}'. {hint}")


def _discounts_on(run: Job, path: int) -> np.ndarray:
    source = run.source
    path = check_whole("path", path, 0, limits.PATHS)
    if path >= source.size:
        has = "only one path, which is 0" if source.size == 1 else f"paths 0 to {source.size - 1:,}"
        raise InputError(f"There is no path {path:,}: this run has {has}.")
    place = path % source.lanes  # as paths are drawn a block at a time
    factors = source.take(path - place, place + 1, source.years).discount[:, place]
    return np.append(1, np.cumprod(factors))
