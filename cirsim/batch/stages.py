"""Running stages: each is cut into tasks over the paths, whose tallies merge into statistics."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cirsim.batch.tally import HISTOGRAM_BINS, STATISTICS, Bins, Tally
from cirsim.batch.task import Stage, run_task
from cirsim.batch.workers import Workers
from cirsim.output.folder import Folder, Summary
from cirsim.output.path_files import Kept
from cirsim.paths.chunk import spans
from cirsim.paths.source import PathSource
from cirsim.valuation.valuers import Valuer

Entry = tuple[Valuer, Kept | None]
Progress = Callable[[float], None]  # told the share of the work that is done

CHARTED_CELLS = 100
_STAGE_COLUMNS = 256  # each takes 100 to 460 kB of counts, in every task under way
_TASK_WORK = 2**27  # values: a few tenths of a second
_TASK_KEPT = 2**25  # values in one file


def into_stages(shared: list[Entry], cells: Iterable[Entry], source: PathSource) -> Iterator[Stage]:
    """`shared` valuers belong to no cell, and lead the first stage."""
    budget = _STAGE_COLUMNS if source.size > 1 else 100 * _STAGE_COLUMNS
    entries, start, stop = list(shared), 0, 0
    columns = sum(valuer.columns for valuer, _ in entries)
    for entry in itertools.chain(cells, [None]):
        if entries and (entry is None or columns + entry[0].columns > budget):
            yield Stage([v for v, _ in entries], [kept for _, kept in entries], range(start, stop))
            entries, start, columns = [], stop, 0
        if entry:
            entries.append(entry)
            stop, columns = stop + 1, columns + entry[0].columns


@dataclass
class _Running:
    index: int
    stage: Stage
    tally: Tally | None


def summarise(
    stages: Iterable[Stage],
    source: PathSource,
    workers: Workers,
    folder: Folder | None = None,
    progress: Callable[[Stage, float], None] | None = None,
) -> Iterator[Summary]:
    """The summary of each stage that `folder` does not hold already, in order."""

    def calls() -> Iterator[tuple[tuple[_Running, tuple[int, int]], tuple[Any, ...]]]:
        for index, stage in enumerate(stages):
            if folder and folder.has_summary(index):
                continue
            bins = None
            if source.size > 1:
                pilot = stage.values(source.pilot(stage.years, stage.conditional))
                bins = Bins.around(pilot, source.lanes, source.groups)
            running = _Running(index, stage, Tally.empty(bins) if bins else None)
            done, saved = folder.restore(index) if folder else (0, {})
            if running.tally and saved:
                running.tally.merge(Tally(running.tally.bins, **saved))
            for span in _task_spans(stage, source, done, workers.count):
                scratch = folder.scratch(index, span[0]) if folder and workers.stop else None
                yield (
                    (running, span),
                    (stage, bins, source.part(*span), span, scratch, workers.stop),
                )

    for (running, span), done in workers.in_order(run_task, calls()):
        reached = sum(span)
        if running.tally:
            running.tally.merge(done.tally)
        if folder:
            folder.land(running.index, span[0], done.files)
            if running.tally and reached < source.size:
                folder.checkpoint(running.index, reached, running.tally.arrays)
        if progress:
            progress(running.stage, reached / source.size)
        if reached == source.size:
            yield _summary(running, done.only_path)


def _task_spans(stage: Stage, source: PathSource, done: int, workers: int) -> list[tuple[int, int]]:
    """Even shares, in whole chunks: the rows of path-wise output then come in one order."""
    steps, columns = stage.years * source.steps_per_year, stage.offsets[-1]
    work = columns + 4 * steps + stage.conditional * steps * stage.years // 4
    kept = sum(len(k.schema) * (1 if k.ids is None else len(k.ids)) for k in stage.kept if k)
    paths, chunk = source.size - done, stage.chunk_size(source.steps_per_year)
    rounds = int(paths * max(work / _TASK_WORK, kept / _TASK_KEPT) / workers) + 1
    return spans(done, source.size, chunk * -(-paths // (rounds * workers * chunk)))


def _summary(running: _Running, only_path: np.ndarray) -> Summary:
    stage, tally = running.stage, running.tally
    offsets = np.array(stage.offsets[len(stage.valuers) - len(stage.cells) :])
    histograms = np.empty((0, HISTOGRAM_BINS, 3))
    if tally:
        statistics = tally.statistics()
        if charted := offsets[:-1][: max(CHARTED_CELLS - stage.cells.start, 0)].tolist():
            histograms = np.array([tally.histogram(column) for column in charted])
    else:
        is_spread = np.isin(STATISTICS, ("std", "std_error"))
        statistics = np.where(is_spread, 0.0, only_path)
    return Summary(running.index, stage.cells.start, offsets, statistics, histograms)
