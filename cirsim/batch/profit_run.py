"""A run's profit test: its part in each stage, and its two tables."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from cirsim.batch.job import Job
from cirsim.batch.tables import in_large_pieces, rows_by_policy, statistics_of, with_nulls
from cirsim.batch.task import BOOK_PROFITS, PROFITS, Stage
from cirsim.cashflows.assumptions import Profit
from cirsim.common.quantiles import STATISTICS
from cirsim.output.memory import Store
from cirsim.output.path_files import Kept, path_schema
from cirsim.output.summary import Figures, Summary
from cirsim.valuation.book_flows import BookFlows
from cirsim.valuation.pricing import Pricing
from cirsim.valuation.profit_flows import ProfitFlows, flows_of_book, flows_of_policies
from cirsim.valuation.profit_measures import as_signatures, internal_rates, payback_years
from cirsim.valuation.profits import ProfitLayout, ProfitValuer
from cirsim.valuation.target_premium import premiums_for_target

_PROFIT = pa.schema(
    [("policy_id", pa.string()), ("year", pa.int64())]
    + [(name, pa.float64()) for name in (*STATISTICS, "reserve")]
)
_NO_INCOME = np.empty((0, 0))


class _Tested(NamedTuple):
    """Some cells that have been on the paths."""

    flows: ProfitFlows
    figures: Figures


class ProfitRun:
    def __init__(
        self, job: Job, profit: Profit, fixed: Pricing, flows: BookFlows, threads: int
    ) -> None:
        """A target margin is solved for here, so that one out of reach stops the run at once."""
        self._job, self._profit, self._fixed = job, profit, fixed
        of_book = flows_of_book(job.portfolio, fixed, flows, threads)
        self.of_book = ProfitValuer(of_book, profit.hurdle_rate)
        self._flows_of: dict[range, ProfitFlows] = {}  # by a stage's cells
        self._for_target = np.full(job.book.size if job.per_policy else 0, np.nan)
        if job.per_policy and profit.target_margin is not None:
            by_cell = premiums_for_target(job.pricing, job.cells.first, job.source, threads)
            self._for_target = by_cell[job.cells.of] * job.cells.scale

        last_years = job.portfolio.horizons.years_left
        longest, shortest = _path_names(last_years.max()), _path_names(last_years.min())
        optional = {"policy_id", *longest} - set(shortest)
        self._path_schema = path_schema(longest, optional, by_policy=True)

    def keep_book(self, stage: Stage) -> None:
        """Have the first stage chart the book's NPV, and keep its paths if they are wanted."""
        stage.charted[BOOK_PROFITS] = self.of_book.layout.npv.tolist()
        if self._job.pathwise:
            names = _path_names(self.of_book.years)
            kept = Kept("path_profits", self._path_schema, names, 0, np.array([None]), np.ones(1))
            stage.kept[BOOK_PROFITS] = [kept]

    def add_policies(self, stage: Stage, policies: np.ndarray) -> None:
        job = self._job
        flows = flows_of_policies(job.portfolio, self._fixed, policies)
        stage.valuers[PROFITS] = valuer = ProfitValuer(flows, self._profit.hurdle_rate)
        self._flows_of[stage.cells] = flows._replace(income=_NO_INCOME)  # which is large
        if job.pathwise:
            last_years = (flows.rows.counts - 1).tolist()
            stage.kept[PROFITS] = [
                Kept("path_profits", self._path_schema, _path_names(last), first, *job.owners(cell))
                for cell, first, last in zip(
                    stage.cells, valuer.layout.npv, last_years, strict=True
                )
            ]

    def write_tables(self, store: Store, shared: dict[str, Figures]) -> None:
        """`shared` are the first stage's figures."""
        book = _Tested(self.of_book.flows, shared[BOOK_PROFITS])
        by_year = in_large_pieces(self._years_of_all(book, store.summaries()))
        store.write_table("profit", _PROFIT, by_year)
        summary = self._summary(book, store.summaries())
        store.write_table("profit_summary", summary.schema, [summary])

    def _of_cells(self, summaries: Iterable[Summary]) -> Iterator[tuple[range, _Tested]]:
        for summary in summaries:
            if cells := summary.cells:
                yield cells, _Tested(self._flows_of[cells], summary.figures[PROFITS])

    def _years_of_all(self, book: _Tested, summaries: Iterable[Summary]) -> Iterator[pa.Table]:
        """Yield profit.parquet in pieces: the book's rows, with no id, and then each policy's."""
        every_row = np.arange(len(book.flows.reserves))
        yield _years(book, pa.nulls(len(every_row), pa.string()), every_row, scale=1)
        for cells, tested in self._of_cells(summaries):
            for ids, rows, scale in rows_by_policy(self._job, cells, tested.flows.rows.counts):
                yield _years(tested, ids, rows, scale)

    def _summary(self, book: _Tested, summaries: Iterable[Summary]) -> pa.Table:
        """Return profit_summary.parquet, which has the book's row first."""
        job = self._job
        every = [book, *(tested for _, tested in self._of_cells(summaries))]
        ids, place, scale = pa.nulls(1, pa.string()), np.zeros(1, int), np.ones(1)
        if job.per_policy:
            ids = pa.concat_arrays([ids, job.book.ids])
            place, scale = np.append(0, 1 + job.cells.of), np.append(1, job.cells.scale)

        npv = Figures.joined(
            [figures.take(ProfitLayout.of(flows.rows).npv) for flows, figures in every]
        )
        columns = {
            f"npv_{name}": column for name, column in statistics_of(npv, place, scale).items()
        }
        measures = [_measures(tested, self._profit.hurdle_rate) for tested in every]
        for name in measures[0]:
            columns[name] = with_nulls(np.concatenate([found[name] for found in measures])[place])
        columns["payback_year"] = columns["payback_year"].cast(pa.int64())
        columns["premium_for_target"] = with_nulls(np.append(np.nan, self._for_target))
        return pa.table({"policy_id": ids} | columns)


def _years(tested: _Tested, ids: pa.Array, rows: np.ndarray, scale: Any) -> pa.Table:
    """Return these rows of some cells, each times its scale, as profit.parquet has them."""
    flows, figures = tested
    statistics = statistics_of(figures, ProfitLayout.of(flows.rows).profits[rows], scale)
    keys = {"policy_id": ids, "year": flows.rows.year[rows]}
    reserve = with_nulls(flows.reserves[rows] * scale)
    return pa.table(keys | statistics | {"reserve": reserve}, schema=_PROFIT)


def _measures(tested: _Tested, hurdle_rate: float) -> dict[str, np.ndarray]:
    """Return, by cell, the columns of profit_summary.parquet that do not depend on its size."""
    flows, figures = tested
    layout, means = ProfitLayout.of(flows.rows), figures.statistic("mean")
    npv, signatures = means[layout.npv], as_signatures(flows.rows, means[layout.profits])
    return {
        "chance_of_loss": np.where(np.isnan(npv), np.nan, figures.share_negative[layout.npv]),
        "margin": npv / np.where(flows.premiums > 0, flows.premiums, np.nan),
        "irr": internal_rates(signatures),
        "payback_year": payback_years(signatures, hurdle_rate, flows.noise),
    }


def _path_names(last_year: int) -> list[str]:
    return ["npv", *(f"profit_{year}" for year in range(last_year + 1))]
