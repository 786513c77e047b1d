"""One job's valuation: its stages on the paths, and then its tables and its record."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cirsim.batch.job import Job
from cirsim.batch.record import record
from cirsim.batch.results.expected import Expected
from cirsim.batch.results.part import Findings, Part
from cirsim.batch.results.path_checks import PathChecks, failures
from cirsim.batch.results.profits import Profits
from cirsim.batch.results.reserves import Reserves
from cirsim.batch.results.risks import Risks
from cirsim.batch.stages import Progress, cell_ranges, summarise
from cirsim.batch.task import Stage
from cirsim.batch.workers import Workers
from cirsim.common.arrays import Which
from cirsim.machine.threads import in_threads
from cirsim.output.memory import Store
from cirsim.valuation.today.book_flows import book_flows

_PARTS: tuple[type[Part], ...] = (Reserves, Profits, PathChecks, Expected, Risks)


def parts_of(job: Job) -> list[type[Part]]:
    return [part for part in _PARTS if part.is_wanted(job)]


def columns_of(job: Job, policies: Which) -> np.ndarray:
    """Return how many values each of these policies has on every path."""
    return np.asarray(sum(part.columns_of(job, policies) for part in parts_of(job)))


class Run:
    def __init__(self, job: Job) -> None:
        self._job = job
        flows = book_flows(job.pricing, job.fixed_pricing, job.thread_count)
        self._parts = [part(job, flows) for part in parts_of(job)]
        self._of_book = Stage({}, cells=range(0))  # what goes in the first stage
        for part in self._parts:
            part.add_book(self._of_book)
        self._policies = job.cells.first if job.per_policy else np.zeros(0, int)  # one of each cell

    def complete(self, store: Store, workers: Workers, progress: Progress | None) -> dict[str, Any]:
        """Run the stages and write the tables. Return the run's record."""
        job, shared = self._job, self._of_book.columns
        by_cell = columns_of(job, self._policies)
        columns_so_far = shared + np.append(0, np.cumsum(by_cell))

        def report(stage: Stage, share: float) -> None:
            """Report the share of the columns that are done, as each takes about as long."""
            if progress:
                done = columns_so_far[stage.cells.stop] - stage.columns * (1 - share)
                progress(done / columns_so_far[-1])

        ranges = list(cell_ranges(by_cell, shared, job.source))
        stages, years = self._stages(ranges), job.years_on_paths
        for summary in summarise(stages, len(ranges), years, job.source, workers, store, report):
            store.save_summary(summary)
        of_book = next(store.summaries()).figures
        found = Findings()
        for part in self._parts:
            part.finish(store, workers, of_book, found)
        return record(job, found.entries, found.warnings + job.cautions() + failures(found.entries))

    def _stages(self, ranges: list[range]) -> Iterator[Stage]:
        """Yield a stage for each of these ranges of cells."""

        def stage_of(index: int) -> Stage:
            cells = ranges[index]
            stage = replace(self._of_book, cells=cells) if index == 0 else Stage({}, cells)
            if cells:
                for part in self._parts:
                    part.add_policies(stage, self._policies[cells.start : cells.stop])
            return stage

        return in_threads(stage_of, range(len(ranges)), self._job.thread_count)
