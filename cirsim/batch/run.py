"""One job's valuation: its stages on the paths, and then its tables."""

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cirsim.batch import record, tables
from cirsim.batch.independent import beside_independent
from cirsim.batch.job import Job
from cirsim.batch.premium_runs import premium_statistics, relative_error
from cirsim.batch.stages import CHARTED_CELLS, Progress, cell_ranges, summarise
from cirsim.batch.tally import STATISTICS
from cirsim.batch.task import Stage
from cirsim.batch.workers import Workers
from cirsim.machine.threads import in_threads, thread_count
from cirsim.output.memory import Store
from cirsim.output.path_files import Kept, column_name, path_schema
from cirsim.valuation.book_flows import BookFlows
from cirsim.valuation.checks import BelowZeroValuer, BondValuer
from cirsim.valuation.options import option_classes
from cirsim.valuation.pricing import premium_warnings
from cirsim.valuation.valuers import (
    PolicyValuer,
    TotalValuer,
    Valuer,
    labels,
    policy_columns,
)


class Run:
    def __init__(self, job: Job) -> None:
        self.job, self.source, self.fixed = job, job.source, job.held or job.pricing
        classes = option_classes(job.planner) if job.assumptions.has_options else None
        self.flows = BookFlows(job.pricing, self.fixed, classes, thread_count(job.threads))
        self.totals = TotalValuer(job.planner, self.flows, job.total_bases, self.source)
        self.bonds = None
        if self.source.is_simulated and self.source.has_bond_prices:
            self.bonds = BondValuer(max(self.totals.years, 1))
        self.below_zero = None
        if self.source.can_be_negative:
            self.below_zero = BelowZeroValuer(max(self.totals.years, 1), self.source)

    def complete(self, store: Store, workers: Workers, progress: Progress | None) -> dict[str, Any]:
        """Returns the run's record."""
        cells = len(self.job.cells.first) if self.job.per_policy else 0

        def report(stage: Stage, share: float) -> None:
            own = len(stage.cells) + (stage.valuers[0] is self.totals)  # totals count as a cell
            if progress:
                progress((stage.cells.stop + 1 - own * (1 - share)) / (cells + 1))

        for summary in summarise(self._stages(), self.source, workers, store, report):
            store.save_summary(summary)
        return self._write_tables(store, workers)

    def _stages(self) -> Iterator[Stage]:
        job, names = self.job, list(map(column_name, self.totals.labels))
        valuers: list[Valuer] = [self.totals, *filter(None, [self.bonds, self.below_zero])]
        kept: list[list[Kept]] = [[] for _ in valuers]
        if job.pathwise:
            kept[0].append(Kept("path_totals", path_schema(names, set(), by_policy=False), names))
        first = job.cells.first if job.per_policy else np.zeros(0, int)
        widths = policy_columns(job.planner, job.book.cover_of[first])
        ranges = list(cell_ranges(widths, sum(valuer.columns for valuer in valuers), self.source))

        def valuer_of(cells: range) -> "PolicyValuer | None":
            policies = first[cells.start : cells.stop]
            return PolicyValuer(job.planner, self.fixed, policies, self.source) if cells else None

        for cells, valuer in zip(
            ranges, in_threads(valuer_of, ranges, thread_count(job.threads)), strict=True
        ):
            if valuer:
                valuers.append(valuer)
                kept.append(self._kept(valuer, cells) if job.pathwise else [])
            charted = self.totals.charted if valuers[0] is self.totals else []
            yield Stage(valuers, kept, cells, widths[cells.start : cells.stop], charted)
            valuers, kept = [], []

    def _kept(self, valuer: PolicyValuer, cells: range) -> list[Kept]:
        kept, job, starts = [], self.job, np.cumsum(valuer.widths) - valuer.widths
        for cell, start, years in zip(cells, starts, valuer.reserve_years.tolist(), strict=True):
            members = job.cells.members(cell, cell + 1)
            names = _path_names(job.assumptions.methods, job.assumptions.bases, years)
            ids = job.book.ids.take(members).to_numpy(zero_copy_only=False)
            kept.append(
                Kept("pathwise", self._path_schema, names, start, ids, job.cells.scale[members])
            )
        return kept

    @functools.cached_property
    def _path_schema(self) -> Any:
        assumptions, years = self.job.assumptions, self.job.planner.horizons.reserves
        every, common = (
            _path_names(assumptions.methods, assumptions.bases, int(own))
            for own in (years.max(), years.min())
        )
        return path_schema(every, set(every) - set(common), by_policy=True)

    def _write_tables(self, store: Store, workers: Workers) -> dict[str, Any]:
        job, shared = self.job, next(store.summaries())
        by_stage = [(s.statistics[s.offsets[:-1]], s.histograms) for s in store.summaries()]
        premiums, histograms = map(np.concatenate, zip(*by_stage, strict=True))
        closed_form, others = job.pricing.table(), {}
        if job.per_policy and (exact := job.rates.at_estimates()) is not job.rates:
            spreads = premium_statistics(replace(job, rates=exact), workers)[
                :, STATISTICS.index("std")
            ]
            others["pathwise_std_at_fit"] = spreads[job.cells.of] * job.cells.scale

        store.write_table(
            "reserves", tables.RESERVES, tables.reserve_pieces(job, store.summaries())
        )
        for name, table in {
            "premiums": tables.premiums_table(
                job, closed_form, premiums if job.per_policy else None, others
            ),
            "totals": tables.totals_table(job, shared, len(self.totals.labels)),
            "policy_values": tables.policy_values_table(job, self.flows),
            "cashflows": tables.cashflows_table(job, self.flows),
            "rate_fan": tables.rate_fan_table(self.source, max(self.totals.years, 1)),
            "premium_histogram": tables.histogram_table(job, histograms, CHARTED_CELLS),
        }.items():
            store.write_table(name, table.schema, [table])

        if any(own.options for own in job.assumptions.experiences):
            table = tables.options_table(job, list(store.summaries()), self.totals.columns)
            store.write_table("options", table.schema, [table])

        checks = record.self_checks(self.source, shared, self.totals, self.bonds)
        if self.below_zero:
            checks["share_below_zero"] = shared.statistics[shared.offsets[0] - 1, 0]
        if len(shared.charts):
            checks["options_histograms"] = dict(
                zip(("without", "with"), shared.charts.tolist(), strict=True)
            )
        if any(own.dependence for own in job.assumptions.experiences) and not job.held:
            checks["independent"] = beside_independent(job, self.flows)
        warnings = premium_warnings(job.planner, closed_form)
        tolerance = job.simulation.tolerance
        if (
            tolerance
            and job.per_policy
            and self.source.size > 1
            and relative_error(premiums) >= tolerance
        ):
            warnings.append(f"There are too few scenarios to reach the tolerance of {tolerance:g}.")
        return record.record(job, checks, warnings)


@functools.lru_cache(maxsize=256)
def _path_names(methods: tuple[str, ...], bases: tuple[str, ...], years: int) -> list[str]:
    return ["net_premium", *map(column_name, labels(methods, bases, years))]
