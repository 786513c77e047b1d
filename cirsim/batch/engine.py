"""A whole run, from a job to a finished output folder."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cirsim.batch import record, tables
from cirsim.batch.job import Job
from cirsim.batch.premium_runs import premium_statistics, relative_error, with_enough_paths
from cirsim.batch.stages import CHARTED_CELLS, Entry, Progress, into_stages, summarise
from cirsim.batch.task import Stage
from cirsim.batch.workers import Workers, start_workers
from cirsim.cashflows.legs import cover_years, reserve_years
from cirsim.errors import InputError
from cirsim.money import readable_bytes
from cirsim.output.folder import RECORD, Folder
from cirsim.output.path_files import Kept, column_name, path_schema
from cirsim.output.result import Result, read_into_memory, read_run
from cirsim.paths.source import thread_count
from cirsim.valuation.pricing import total_flows
from cirsim.valuation.valuers import BondValuer, PolicyValuer, TotalValuer, labels

_MOST_IN_MEMORY = 4 * 2**30
_RESERVE_ROW_BYTES = 100


def execute(
    job: Job,
    out: Path | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    client: Any = None,
    progress: Progress | None = None,
) -> Result:
    """Without `out`, the result is in memory."""
    threads = thread_count(job.threads)
    job.source  # noqa: B018 - checks the rate model against the book before anything is written
    if out is None and resume:
        raise InputError("resume needs the run's output folder, `out`.")
    with (
        tempfile.TemporaryDirectory(prefix="cirsim-") if out is None else nullcontext(out) as place
    ):
        folder = Folder(Path(place), overwrite, resume)
        opening = {"inputs": job.inputs(), "versions": record.versions()}
        with folder.claimed(), _advising_resume(folder), start_workers(threads, client) as workers:
            if not folder.holds_finished(opening):
                if not folder.is_written:
                    _check_room(job, folder, in_memory=out is None)
                    job = with_enough_paths(job, workers)
                    _check_room(job, folder, in_memory=out is None)
                    run = _Run(job, threads)
                    folder.start(opening)
                    run.value_paths(folder, workers, progress)
                    folder.write_record(run.write_tables(folder, workers) | opening)
                folder.publish()
        return read_into_memory(folder.path) if out is None else read_run(out)


@contextmanager
def _advising_resume(folder: Folder) -> Iterator[None]:
    try:
        yield
    except (OSError, MemoryError, KeyboardInterrupt) as error:
        if isinstance(error, PermissionError):
            error.add_note("If that file is open in another program, close it.")
        if (folder.path / RECORD).exists():
            error.add_note(f"The earlier run in {folder.path} is as it was.")
        if folder.is_started:
            error.add_note(
                "This run is not finished. Repeat the command with --resume, and without "
                "--overwrite, to finish it."
            )
        raise


def _check_room(job: Job, folder: Folder, in_memory: bool) -> None:
    book, assumptions = job.book, job.assumptions
    years = int((book.by_cover(reserve_years)[book.cover_of] + 1).sum()) if job.per_policy else 0
    rows = years * len(assumptions.methods) * len(assumptions.bases)
    total_years = int((book.by_cover(cover_years) - book.terms["duration"]).max()) + 1
    totals = max(total_years, 1) * len(assumptions.methods) * len(job.total_bases)
    columns = rows + 2 * book.size * job.per_policy + totals + 1
    summaries, paths = rows * _RESERVE_ROW_BYTES, 8 * columns * job.source.size * job.pathwise
    free = folder.free_bytes()
    room = min(free, _MOST_IN_MEMORY) if in_memory else free
    if summaries + paths > room:
        mend = "per_policy = false" if summaries > room else "pathwise = false, or fewer paths"
        where = "allowed in memory, without `out`" if room < free else "free on the disk"
        earlier = folder.earlier_bytes()
        raise InputError(
            f"The output would take about {readable_bytes(summaries + paths)}, and "
            f"{readable_bytes(room)} is {where}. Set {mend}."
            + f" The earlier run's {readable_bytes(earlier)} stay until the new one is finished; "
            "delete it first to use that room." * (0 < summaries + paths - room <= earlier)
        )


class _Run:
    def __init__(self, job: Job, threads: int) -> None:
        self.job, self.source = job, job.source
        self.fixed = job.held or job.pricing
        flows = total_flows(job.book, self.fixed, threads)
        self.totals = TotalValuer(flows, job.assumptions.methods, job.total_bases)
        self.bonds = None
        if self.source.is_simulated and self.source.has_bond_prices:
            self.bonds = BondValuer(max(self.totals.years, 1), self.source.steps_per_year)
        self.reserve_years = job.book.by_cover(reserve_years)[job.book.cover_of].astype(np.int64)

    def value_paths(self, folder: Folder, workers: Workers, progress: Progress | None) -> None:
        cells = len(self.job.cells.first) if self.job.per_policy else 0

        def report(stage: Stage, share: float) -> None:
            own = len(stage.cells) + (stage.valuers[0] is self.totals)  # totals count as a cell
            if progress:
                progress((stage.cells.stop + 1 - own * (1 - share)) / (cells + 1))

        stages = into_stages(self._shared_entries(), self._cell_entries(), self.source)
        for summary in summarise(stages, self.source, workers, folder, report):
            folder.save_summary(summary)

    def write_tables(self, folder: Folder, workers: Workers) -> dict[str, Any]:
        """From the stages' summaries. Returns the run's record."""
        job, source = self.job, self.source
        shared = next(folder.summaries()).statistics
        totals, after_totals = shared[: self.totals.columns], shared[self.totals.columns :]
        by_stage = [(s.statistics[s.offsets[:-1]], s.histograms) for s in folder.summaries()]
        premiums, histograms = map(np.concatenate, zip(*by_stage, strict=True))
        by_cell, at_fit = premiums if job.per_policy else None, None
        if job.per_policy and (exact := job.rates.at_estimates()) is not job.rates:
            at_fit = premium_statistics(replace(job, rates=exact), workers)

        tables.write_reserves(folder, job)
        for name, table in {
            "premiums": tables.premiums_table(job, job.pricing.table(), by_cell, at_fit),
            "totals": tables.totals_table(job.assumptions.methods, job.total_bases, totals),
            "rate_fan": tables.rate_fan_table(source, max(self.totals.years, 1)),
            "premium_histogram": tables.histogram_table(job, histograms, CHARTED_CELLS),
        }.items():
            tables.write_table(folder, name, table)

        maturities = self.bonds.maturities if self.bonds else []
        checks = record.self_check(source, maturities, after_totals[: len(maturities)])
        return record.record(
            job, self.fixed, checks, relative_error(premiums) if job.per_policy else 0
        )

    def _shared_entries(self) -> list[Entry]:
        names = list(map(column_name, self.totals.labels))
        kept = Kept("path_totals", path_schema(names, set(), by_policy=False), names)
        entries: list[Entry] = [(self.totals, kept if self.job.pathwise else None)]
        return [*entries, (self.bonds, None)] if self.bonds else entries

    def _cell_entries(self) -> Iterator[Entry]:
        job = self.job
        if not job.per_policy:
            return

        def names(years: int) -> list[str]:
            reserves = labels(job.assumptions.methods, job.assumptions.bases, years)
            return ["net_premium", *map(column_name, reserves)]

        every = names(self.reserve_years.max())
        schema = path_schema(
            every, set(every) - set(names(self.reserve_years.min())), by_policy=True
        )
        ids = job.book.ids.to_numpy(object)
        for first, members in zip(job.cells.first, job.cells.members, strict=True):
            valuer, kept = PolicyValuer(job.book, first, self.fixed.prices(first)), None
            if job.pathwise:
                own = names(valuer.reserve_years)
                kept = Kept("pathwise", schema, own, ids[members], job.cells.scale[members])
            yield valuer, kept
