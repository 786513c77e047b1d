"""One job's valuation: its stages on the paths, and then its tables and its record."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from cirsim.batch import checks, record, tables
from cirsim.batch.independent import beside_independent
from cirsim.batch.job import Job
from cirsim.batch.premium_runs import spread_at_the_fit, tolerance_warnings
from cirsim.batch.profit_run import ProfitRun
from cirsim.batch.stages import Progress, cell_ranges, summarise
from cirsim.batch.task import BELOW_ZERO, BONDS, BOOK_PROFITS, POLICIES, TOTALS, Stage
from cirsim.batch.workers import Workers
from cirsim.machine.threads import in_threads, thread_count
from cirsim.output.memory import Store
from cirsim.output.path_files import Kept, column_name, path_schema
from cirsim.output.summary import Figures
from cirsim.valuation.on_paths.checks import BelowZeroValuer, BondValuer
from cirsim.valuation.on_paths.layout import Layout, labels
from cirsim.valuation.on_paths.valuers import PolicyValuer, TotalValuer, Valuer
from cirsim.valuation.today.book_flows import book_flows
from cirsim.valuation.today.premium_table import premium_table, premium_warnings, unsolved_warnings
from cirsim.valuation.today.technical_values import technical_values


class Run:
    def __init__(self, job: Job) -> None:
        self._job, self._source = job, job.source
        self._threads = thread_count(job.threads)
        self._fixed = job.unshocked or job.pricing
        self._flows = book_flows(job.pricing, self._fixed, self._threads)
        self._totals = TotalValuer(job.portfolio, self._flows, job.total_bases, self._source)
        self._years = max(self._totals.years, 1)
        self._profits = None
        if profit := job.assumptions.profit:
            self._profits = ProfitRun(job, profit, self._fixed, self._flows, self._threads)

        # These belong to no cell, and go in the first stage.
        self._shared: dict[str, Valuer] = {TOTALS: self._totals}
        if self._profits:
            self._shared[BOOK_PROFITS] = self._profits.of_book
        self._bonds = None
        if self._source.is_simulated:
            if self._source.has_bond_prices:
                self._bonds = self._shared[BONDS] = BondValuer(self._years)
            if self._source.can_be_negative:
                self._shared[BELOW_ZERO] = BelowZeroValuer(self._years)
        self._shared_columns = sum(valuer.columns for valuer in self._shared.values())

        self._policies = job.cells.first if job.per_policy else np.zeros(0, int)  # one of each cell
        self._columns_by_cell = job.columns_of(self._policies)

    def complete(self, store: Store, workers: Workers, progress: Progress | None) -> dict[str, Any]:
        """Run the stages and write the tables. Return the run's record."""
        job = self._job
        columns_so_far = self._shared_columns + np.append(0, np.cumsum(self._columns_by_cell))

        def report(stage: Stage, share: float) -> None:
            """Report the share of the columns that are done, as each takes about as long."""
            if progress:
                done = columns_so_far[stage.cells.stop] - stage.columns * (1 - share)
                progress(done / columns_so_far[-1])

        ranges = list(cell_ranges(self._columns_by_cell, self._shared_columns, self._source))
        stages = self._stages(ranges)
        years = job.years_on_paths
        for summary in summarise(stages, len(ranges), years, self._source, workers, store, report):
            store.save_summary(summary)

        shared = next(store.summaries()).figures
        premiums = tables.premium_figures(job, store.summaries()) if job.per_policy else None
        closed_form = premium_table(job.pricing, self._threads)
        at_the_fit = spread_at_the_fit(job, workers)
        self._write_tables(store, shared[TOTALS], closed_form, premiums, at_the_fit)
        if self._profits:
            self._profits.write_tables(store, shared)

        found = checks.of_paths(self._source, shared, self._totals, self._bonds)
        is_dependent = any(experience.dependence for experience in job.assumptions.experiences)
        if is_dependent and not job.unshocked:
            found["independent"] = beside_independent(job, self._flows)
        if job.is_book:
            benefits = self._flows.policy_values["benefits"]
            found["largest_policies"] = record.largest_policies(job.book, benefits)
        pathwise = None if premiums is None else premiums.statistic("mean")[job.cells.of]
        warnings = unsolved_warnings(job.book, closed_form, pathwise)
        warnings += premium_warnings(job.book, closed_form) + tolerance_warnings(job, premiums)
        return record.record(job, found, warnings)

    def _stages(self, ranges: list[range]) -> Iterator[Stage]:
        """Yield a stage for each of these ranges of cells."""

        def stage_of(index: int) -> Stage:
            stage = Stage({}, ranges[index])
            if index == 0:
                self._add_shared(stage)
            if stage.cells:
                self._add_policies(stage, self._policies[stage.cells.start : stage.cells.stop])
            return stage

        return in_threads(stage_of, range(len(ranges)), self._threads)

    def _add_shared(self, stage: Stage) -> None:
        stage.valuers.update(self._shared)
        layout = self._totals.layout
        stage.charted[TOTALS] = list(checks.charted_totals(layout).values())
        if self._job.pathwise:
            names = _reserve_names(layout.methods, layout.bases, int(layout.years[0]))
            schema = path_schema(names, optional=set(), by_policy=False)
            stage.kept[TOTALS] = [Kept("path_totals", schema, names)]
        if self._profits:
            self._profits.keep_book(stage)

    def _add_policies(self, stage: Stage, policies: np.ndarray) -> None:
        job = self._job
        valuer = PolicyValuer(job.portfolio, self._fixed, policies, self._source)
        stage.valuers[POLICIES] = valuer
        is_charted = np.array(stage.cells) < tables.CHARTED_POLICIES
        stage.charted[POLICIES] = valuer.layout.premium[is_charted].tolist()
        if job.pathwise:
            stage.kept[POLICIES] = list(self._kept(valuer.layout, stage.cells))
        if self._profits:
            self._profits.add_policies(stage, policies)

    def _kept(self, layout: Layout, cells: range) -> Iterator[Kept]:
        """Yield where each cell's premium and reserves go, for each of the cell's policies."""
        for cell, first, years in zip(cells, layout.premium, layout.years.tolist(), strict=True):
            names = self._path_names(years)
            yield Kept("pathwise", self._path_schema, names, first, *self._job.owners(cell))

    def _path_names(self, years: int) -> list[str]:
        assumptions = self._job.assumptions
        return ["net_premium", *_reserve_names(assumptions.methods, assumptions.bases, years)]

    @functools.cached_property
    def _path_schema(self) -> Any:
        years = self._job.portfolio.horizons.reserve_years + 1
        longest, shortest = self._path_names(int(years.max())), self._path_names(int(years.min()))
        return path_schema(longest, optional=set(longest) - set(shortest), by_policy=True)

    def _write_tables(
        self,
        store: Store,
        totals: Figures,
        closed_form: dict[str, np.ndarray],
        premiums: Figures | None,
        at_the_fit: np.ndarray | None,
    ) -> None:
        job, layout = self._job, self._totals.layout
        reserves = tables.in_large_pieces(tables.reserve_pieces(job, store.summaries()))
        store.write_table("reserves", tables.RESERVES, reserves)
        technical = technical_values(job.pricing, self._threads)
        whole = {
            "premiums": tables.premiums_table(job, closed_form, premiums, at_the_fit),
            "totals": tables.totals_table(layout, totals),
            "policy_values": tables.policy_values_table(
                job.book, self._flows.policy_values | technical
            ),
            "cashflows": tables.cashflows_table(job, self._flows),
            "rate_fan": tables.rate_fan_table(self._source, self._years),
            "premium_histogram": tables.histogram_table(job, premiums),
        }
        if any(experience.options for experience in job.assumptions.experiences):
            whole["options"] = tables.options_table(job, layout, totals, store.summaries())
        for name, table in whole.items():
            store.write_table(name, table.schema, [table])


@functools.lru_cache(maxsize=256)
def _reserve_names(methods: tuple[str, ...], bases: tuple[str, ...], years: int) -> list[str]:
    return [column_name(label) for label in labels(methods, bases, years)]
