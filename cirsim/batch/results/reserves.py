"""Premiums, reserves and the cost of options: the whole book's, and each policy's."""

import functools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from cirsim.batch.job import Job
from cirsim.batch.premium_runs import spread_at_the_fit, tolerance_warnings
from cirsim.batch.results import reserve_tables as tables
from cirsim.batch.results.part import ByValuer, Findings, Part
from cirsim.batch.results.path_checks import worst_total
from cirsim.batch.results.rows import in_large_pieces, write_whole
from cirsim.batch.task import POLICIES, Stage
from cirsim.batch.workers import Workers
from cirsim.cashflows.assumptions import GROSS, leading
from cirsim.common.arrays import Which
from cirsim.output.memory import Store
from cirsim.output.path_files import Kept, column_name, path_schema
from cirsim.output.summary import Figures
from cirsim.valuation.on_paths.layout import Layout, labels
from cirsim.valuation.on_paths.valuers import PolicyValuer, TotalValuer
from cirsim.valuation.today.book_flows import BookFlows
from cirsim.valuation.today.premium_table import premium_table, premium_warnings, unsolved_warnings

_TOTALS = "totals"  # the name of the book's valuer


class Reserves(Part):
    def __init__(self, job: Job, flows: BookFlows) -> None:
        super().__init__(job, flows)
        self._totals = TotalValuer(job.portfolio, flows, job.total_bases, job.source)

    @staticmethod
    def columns_of(job: Job, policies: Which) -> np.ndarray:
        return Layout.of_policies(job.portfolio, policies).widths

    @staticmethod
    def columns_kept_of_book(job: Job) -> int:
        return Layout.of_total(job.portfolio, job.total_bases).columns

    def add_book(self, stage: Stage) -> None:
        layout = self._totals.layout
        stage.valuers[_TOTALS] = self._totals
        stage.charted[_TOTALS] = list(_charted_totals(layout).values())
        if self._job.pathwise:
            names = _reserve_names(layout.methods, layout.bases, int(layout.years[0]))
            schema = path_schema(names, optional=set(), by_policy=False)
            stage.kept[_TOTALS] = [Kept("path_totals", schema, names)]

    def add_policies(self, stage: Stage, policies: np.ndarray) -> None:
        job = self._job
        valuer = PolicyValuer(job.portfolio, job.fixed_pricing, policies, job.source)
        stage.valuers[POLICIES] = valuer
        is_charted = np.array(stage.cells) < tables.CHARTED_POLICIES
        stage.charted[POLICIES] = valuer.layout.premium[is_charted].tolist()
        if job.pathwise:
            stage.kept[POLICIES] = list(self._kept(valuer.layout, stage.cells))

    def finish(self, store: Store, workers: Workers, of_book: ByValuer, found: Findings) -> None:
        totals = of_book[_TOTALS]
        self._write_premiums(store, workers, found)
        self._write_reserves(store, totals)
        source, layout = self._job.source, self._totals.layout
        found.entries["totals_check"] = worst_total(source, totals, self._totals)
        if source.size > 1:
            charted = dict(zip(_charted_totals(layout), totals.histograms.tolist(), strict=True))
            found.entries |= {"options_histograms": charted} if layout.has_options else charted

    def _write_premiums(self, store: Store, workers: Workers, found: Findings) -> None:
        job = self._job
        pathwise = tables.premium_figures(job, store.summaries()) if job.per_policy else None
        closed_form = premium_table(job.pricing, job.thread_count)
        table = tables.premiums_table(job, closed_form, pathwise, spread_at_the_fit(job, workers))
        write_whole(store, "premiums", table)
        write_whole(store, "premium_histogram", tables.histogram_table(job, pathwise))
        means = None if pathwise is None else pathwise.statistic("mean")[job.cells.of]
        found.warnings += unsolved_warnings(job.book, closed_form, means)
        found.warnings += premium_warnings(job.book, closed_form)
        found.warnings += tolerance_warnings(job, pathwise)

    def _write_reserves(self, store: Store, totals: Figures) -> None:
        job, layout = self._job, self._totals.layout
        reserves = in_large_pieces(tables.reserve_pieces(job, store.summaries()))
        store.write_table("reserves", tables.RESERVES, reserves)
        write_whole(store, "totals", tables.totals_table(layout, totals))
        if any(experience.options for experience in job.assumptions.experiences):
            options = tables.options_table(job, layout, totals, store.summaries())
            write_whole(store, "options", options)

    def _kept(self, layout: Layout, cells: range) -> Iterator[Kept]:
        """Yield where each cell's premium and reserves go, for each of the cell's policies."""
        for cell, first, years in zip(cells, layout.premium, layout.years.tolist(), strict=True):
            names = self._path_names(years)
            yield Kept("pathwise", self._path_schema, names, first, *self._job.owners(cell))

    def _path_names(self, years: int) -> list[str]:
        assumptions = self._job.assumptions
        return ["net_premium", *_reserve_names(assumptions.methods, assumptions.bases, years)]

    @functools.cached_property
    def _path_schema(self) -> pa.Schema:
        years = self._job.portfolio.horizons.reserve_years + 1
        longest, shortest = self._path_names(int(years.max())), self._path_names(int(years.min()))
        return path_schema(longest, optional=set(longest) - set(shortest), by_policy=True)


@functools.lru_cache(maxsize=256)
def _reserve_names(methods: tuple[str, ...], bases: tuple[str, ...], years: int) -> list[str]:
    return [column_name(label) for label in labels(methods, bases, years)]


def _charted_totals(layout: Layout) -> dict[str, int]:
    """Return the columns of today's total reserve that get a histogram, by their names."""
    if layout.has_options:
        with_options = layout.reserve(GROSS, "realized")
        return {"without": layout.without_options.item(), "with": with_options.item()}
    if "realized" in layout.bases:
        return {"reserve_histogram": layout.reserve(leading(layout.methods), "realized").item()}
    return {}
