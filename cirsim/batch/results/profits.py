"""A run's profit test: its part in each stage, and its two tables."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from cirsim.batch.job import Job
from cirsim.batch.results.part import ByValuer, Findings, Part
from cirsim.batch.results.rows import (
    in_large_pieces,
    rows_by_policy,
    statistics_of,
    with_nulls,
    write_whole,
)
from cirsim.batch.task import Stage
from cirsim.batch.workers import Workers
from cirsim.common.arrays import Floats, Which
from cirsim.common.quantiles import STATISTICS
from cirsim.output.memory import Store
from cirsim.output.path_files import Kept, path_schema
from cirsim.output.summary import Figures, Summary
from cirsim.valuation.kernels.profits import ProfitFlows, ProfitLayout, Rows
from cirsim.valuation.profit.flows import flows_of_book, flows_of_policies
from cirsim.valuation.profit.measures import as_signatures, internal_rates, payback_years
from cirsim.valuation.profit.target_premium import premiums_for_target
from cirsim.valuation.profit.valuer import ProfitValuer
from cirsim.valuation.today.book_flows import BookFlows

_BOOK_PROFITS, _PROFITS = "book_profits", "profits"  # the names of its valuers
_PROFIT = pa.schema(
    [("policy_id", pa.string()), ("year", pa.int64())]
    + [(name, pa.float64()) for name in (*STATISTICS, "reserve")]
)


class _Cells(NamedTuple):
    """What the tables need of some cells' ProfitFlows. The flows are too large to keep."""

    rows: Rows
    reserves: np.ndarray
    premiums: np.ndarray
    noise: np.ndarray

    @classmethod
    def of(cls, flows: ProfitFlows) -> Self:
        return cls(flows.rows, flows.reserves, flows.premiums, flows.noise)


class _Tested(NamedTuple):
    """Some cells that have been on the paths."""

    cells: _Cells
    figures: Figures

    @property
    def layout(self) -> ProfitLayout:
        return ProfitLayout.of(self.cells.rows)


class Profits(Part):
    def __init__(self, job: Job, flows: BookFlows) -> None:
        """A target margin is solved for here, so that one out of reach stops the run at once."""
        super().__init__(job, flows)
        self._profit, threads = job.portfolio.profit, job.thread_count
        of_book = flows_of_book(job.portfolio, job.fixed_pricing, flows, threads)
        self._of_book = ProfitValuer(of_book, self._profit.hurdle_rate)
        # This is filled as the stages are made. A resumed run makes its finished ones again.
        self._of_stage: dict[range, _Cells] = {}
        self._for_target = np.full(job.book.size, np.nan)
        if job.per_policy and self._profit.target_margin is not None:
            by_cell = premiums_for_target(job.pricing, job.cells.first, job.source, threads)
            self._for_target = by_cell[job.cells.of] * job.cells.scale
        last_years = job.portfolio.horizons.years_left
        longest, shortest = _path_names(last_years.max()), _path_names(last_years.min())
        optional = {"policy_id", *longest} - set(shortest)
        self._path_schema = path_schema(longest, optional, by_policy=True)

    @staticmethod
    def is_wanted(job: Job) -> bool:
        return job.assumptions.profit is not None

    @staticmethod
    def columns_of(job: Job, policies: Which) -> np.ndarray:
        return ProfitLayout.widths(job.portfolio.horizons.years_left[job.book.cover_of[policies]])

    @staticmethod
    def columns_kept_of_book(job: Job) -> int:
        return int(ProfitLayout.widths(job.portfolio.horizons.years_left.max()))

    def add_book(self, stage: Stage) -> None:
        stage.valuers[_BOOK_PROFITS] = self._of_book
        stage.charted[_BOOK_PROFITS] = self._of_book.layout.npv.tolist()
        if self._job.pathwise:
            names = _path_names(self._of_book.years)
            no_id = np.array([None])
            kept = Kept("path_profits", self._path_schema, names, ids=no_id, scales=np.ones(1))
            stage.kept[_BOOK_PROFITS] = [kept]

    def add_policies(self, stage: Stage, policies: np.ndarray) -> None:
        job = self._job
        flows = flows_of_policies(job.portfolio, job.fixed_pricing, policies)
        stage.valuers[_PROFITS] = valuer = ProfitValuer(flows, self._profit.hurdle_rate)
        self._of_stage[stage.cells] = _Cells.of(flows)
        if job.pathwise:
            last_years = (flows.rows.counts - 1).tolist()
            stage.kept[_PROFITS] = [
                Kept("path_profits", self._path_schema, _path_names(last), first, *job.owners(cell))
                for cell, first, last in zip(
                    stage.cells, valuer.layout.npv, last_years, strict=True
                )
            ]

    def finish(self, store: Store, workers: Workers, of_book: ByValuer, found: Findings) -> None:
        figures = of_book[_BOOK_PROFITS]
        book = _Tested(_Cells.of(self._of_book.flows), figures)
        by_year = in_large_pieces(self._years_of_all(book, store.summaries()))
        store.write_table("profit", _PROFIT, by_year)
        write_whole(store, "profit_summary", self._summary(book, store.summaries()))
        if self._job.source.size > 1:
            (found.entries["npv_histogram"],) = figures.histograms.tolist()

    def _of_cells(self, summaries: Iterable[Summary]) -> Iterator[tuple[range, _Tested]]:
        for summary in summaries:
            if cells := summary.cells:
                yield cells, _Tested(self._of_stage[cells], summary.figures[_PROFITS])

    def _years_of_all(self, book: _Tested, summaries: Iterable[Summary]) -> Iterator[pa.Table]:
        """Yield profit.parquet in pieces: the book's rows, with no id, and then each policy's."""
        every_row = np.arange(len(book.cells.reserves))
        yield _years(book, pa.nulls(len(every_row), pa.string()), every_row, scale=1)
        for cells, tested in self._of_cells(summaries):
            for ids, rows, scale in rows_by_policy(self._job, cells, tested.cells.rows.counts):
                yield _years(tested, ids, rows, scale)

    def _summary(self, book: _Tested, summaries: Iterable[Summary]) -> pa.Table:
        """Return profit_summary.parquet: the book's row, with no id, and then each policy's."""
        job, hurdle_rate = self._job, self._profit.hurdle_rate
        of_book = _summary_columns([book], hurdle_rate, cell_of=np.zeros(1, int), scale=1)
        of_book["premium_for_target"] = pa.nulls(1, pa.float64())
        tables = [pa.table({"policy_id": pa.nulls(1, pa.string())} | of_book)]
        if job.per_policy:
            stages = [tested for _, tested in self._of_cells(summaries)]
            of_policies = _summary_columns(stages, hurdle_rate, job.cells.of, job.cells.scale)
            of_policies["premium_for_target"] = with_nulls(self._for_target)
            tables.append(pa.table({"policy_id": job.book.ids} | of_policies))
        return pa.concat_tables(tables)


def _years(tested: _Tested, ids: pa.Array, rows: np.ndarray, scale: Floats) -> pa.Table:
    """Return these rows of some cells, each times its scale, as profit.parquet has them."""
    statistics = statistics_of(tested.figures, tested.layout.profits[rows], scale)
    keys = {"policy_id": ids, "year": tested.cells.rows.year[rows]}
    reserve = with_nulls(tested.cells.reserves[rows] * scale)
    return pa.table(keys | statistics | {"reserve": reserve}, schema=_PROFIT)


def _summary_columns(
    stages: list[_Tested], hurdle_rate: float, cell_of: np.ndarray, scale: Floats
) -> dict[str, pa.Array]:
    """Return the NPV's statistics and the measures, for rows that are each a cell times a scale."""
    npv = Figures.joined([tested.figures.take(tested.layout.npv) for tested in stages])
    columns = {f"npv_{name}": column for name, column in statistics_of(npv, cell_of, scale).items()}
    measures = pd.concat([_measures(tested, hurdle_rate) for tested in stages])
    columns |= {name: with_nulls(by_cell.to_numpy()[cell_of]) for name, by_cell in measures.items()}
    columns["payback_year"] = columns["payback_year"].cast(pa.int64())
    return columns


def _measures(tested: _Tested, hurdle_rate: float) -> pd.DataFrame:
    """Return, by cell, the columns of profit_summary.parquet that do not depend on its size."""
    cells, figures, layout = tested.cells, tested.figures, tested.layout
    means = figures.statistic("mean")
    npv, signatures = means[layout.npv], as_signatures(cells.rows, means[layout.profits])
    return pd.DataFrame(
        {
            "chance_of_loss": np.where(np.isnan(npv), np.nan, figures.share_negative[layout.npv]),
            "margin": npv / np.where(cells.premiums > 0, cells.premiums, np.nan),
            "irr": internal_rates(signatures),
            "payback_year": payback_years(signatures, hurdle_rate, cells.noise),
        }
    )


def _path_names(last_year: int) -> list[str]:
    return ["npv", *(f"profit_{year}" for year in range(last_year + 1))]
