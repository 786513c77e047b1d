"""The results that need no paths: each policy's values today, their sums, and the cash flows."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cirsim.batch.booking import booking_of
from cirsim.batch.job import Job
from cirsim.batch.record import DESCRIBED_POLICIES
from cirsim.batch.results.breakdown import (
    booking_record,
    breakdown_table,
    figures_to_add_up,
    reconciliation,
)
from cirsim.batch.results.independent import beside_independent
from cirsim.batch.results.part import ByValuer, Findings, Part
from cirsim.batch.results.rows import with_nulls, write_whole
from cirsim.batch.workers import Workers
from cirsim.booked.cautions import booking_cautions
from cirsim.cashflows.definitions import GROSS_COLUMNS
from cirsim.common.distinct import count_within
from cirsim.errors import VOIDS_IT, Caution
from cirsim.output.columns import BOOKED, CASH_VALUE, MARGIN
from cirsim.output.memory import Store
from cirsim.policies.book import Book
from cirsim.valuation.today.book_flows import CLAIMS_INCURRED, BookFlows
from cirsim.valuation.today.technical_values import technical_values

_NOT_RECONCILED = (
    "The policies' best estimates do not add up to the value of the book's cash flows. That is a "
    "fault in cirsim: do not rely on these figures, and please report it."
)


class Expected(Part):
    def __init__(self, job: Job, flows: BookFlows) -> None:
        """The reserves are worked out here, so that any fault in them stops the run at once."""
        super().__init__(job, flows)
        technical = technical_values(job.pricing, job.thread_count)
        self._booking = booking_of(job, job.booked, flows.gross_reserves) if job.booked else None
        self._by_policy = flows.policy_values | technical
        if booking := self._booking:
            self._by_policy |= {
                MARGIN: booking.margin,
                CASH_VALUE: booking.cash_value,
                BOOKED: booking.booked,
            }
        self._breakdown = None
        if job.has_breakdown:
            figures = figures_to_add_up(job, flows, technical, self._booking)
            self._breakdown = breakdown_table(job, figures)

    def finish(self, store: Store, workers: Workers, of_book: ByValuer, found: Findings) -> None:
        job, values = self._job, self._flows.policy_values
        write_whole(store, "policy_values", _policy_values_table(job.book, self._by_policy))
        write_whole(store, "cashflows", _cashflows_table(job, self._flows))
        is_dependent = any(experience.dependence for experience in job.assumptions.experiences)
        if is_dependent and not job.unshocked:
            found.entries["independent"] = beside_independent(job, self._flows)
        if job.is_book:
            found.entries["largest_policies"] = _largest_policies(job.book, values["benefits"])
        if self._breakdown is not None:
            write_whole(store, "breakdown", self._breakdown)
            check = reconciliation(job, self._flows, self._breakdown)
            found.entries["breakdown"] = {"where": job.book.where, "self_check": check}
            if check and not check["agrees"]:
                found.warnings.append(Caution(_NOT_RECONCILED, VOIDS_IT))
        if job.booked and self._booking:
            found.entries["booked"] = booking_record(job, self._booking)
            found.warnings += booking_cautions(job.booked, job.portfolio, self._booking)


def _policy_values_table(book: Book, figures: dict[str, np.ndarray]) -> pa.Table:
    groups = pa.array(book.groups).take(book.contracts.group[book.contract_of])
    keys = {"policy_id": book.ids, "group": groups, "count": book.money.count}
    columns = keys | {name: with_nulls(values) for name, values in figures.items()}
    return pa.table(columns | book.labels.of_policies())


def _cashflows_table(job: Job, flows: BookFlows) -> pa.Table:
    """Return cashflows.parquet, in which each group runs to the end of its longest policy."""
    book, per_year = job.book, job.book.steps_per_year
    months = np.zeros(len(book.groups), int)
    group_of_cover = book.contracts.group[book.covers.contract]
    np.maximum.at(months, group_of_cover, job.portfolio.horizons.months_left)
    dates_of_group = months * per_year // 12 + 1
    date = count_within(dates_of_group)

    def by_date(name: str) -> pa.Array:
        of_groups = [flows.by_group[group][name][:n] for group, n in enumerate(dates_of_group)]
        return with_nulls(np.concatenate(of_groups))

    return pa.table(
        {
            "group": pa.array(book.groups).take(np.arange(len(book.groups)).repeat(dates_of_group)),
            "time": date / per_year,
            **{str(column): by_date(column) for column in GROSS_COLUMNS},
            "discount_factor": job.pricing.discount[date],
            CLAIMS_INCURRED: by_date(CLAIMS_INCURRED),
        }
    )


def _largest_policies(book: Book, benefits: np.ndarray) -> list[dict[str, Any]]:
    """Describe the rows whose `benefits` are worth most in all, with the largest first."""
    worth = pd.Series(benefits * book.money.count).fillna(0)
    return [book.row(policy) for policy in worth.nlargest(DESCRIBED_POLICIES).index]
