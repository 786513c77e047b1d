"""Running stages: each is cut into tasks over the paths, whose tallies merge into statistics."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cirsim.batch.tally import HISTOGRAM_BINS, Bins, Tally
from cirsim.batch.task import Stage, run_task
from cirsim.batch.workers import Workers
from cirsim.output.folder import Summary
from cirsim.output.memory import Store
from cirsim.paths.chunk import spans
from cirsim.paths.source import PathSource

Progress = Callable[[float], None]  # told the share of the work that is done

CHARTED_CELLS = 100
_STAGE_COLUMNS = 384  # each takes 100 to 460 kB of counts, in every task under way
_TASK_WORK = 2**27  # values: a few tenths of a second
_TASK_KEPT = 2**25  # values in one file


def cell_ranges(widths: np.ndarray, shared: int, source: PathSource) -> Iterator[range]:
    """Cells for each stage. The first stage also has `shared` columns, which belong to no cell."""
    budget = _STAGE_COLUMNS if source.size > 1 else 64 * _STAGE_COLUMNS
    ends, start = np.cumsum(widths), 0
    while start < len(ends) or shared:
        reach = budget - shared + (ends[start - 1] if start else 0)
        stop = max(int(np.searchsorted(ends, reach, side="right")), start + (not shared))
        yield range(start, stop)
        start, shared = stop, 0


@dataclass
class _Running:
    index: int
    stage: Stage
    tally: Tally | None


def summarise(
    stages: Iterable[Stage],
    source: PathSource,
    workers: Workers,
    folder: Store | None = None,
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
            done, saved = folder.restore(index) if folder else (0, {})
            running = _Running(index, stage, Tally(bins, **saved) if bins and saved else None)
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
        elif done.tally:
            running.tally = done.tally.writable()
        if folder:
            folder.land(running.index, span[0], done.files)
            if running.tally and reached < source.size:
                folder.checkpoint(running.index, reached, running.tally.arrays)
        if progress:
            progress(running.stage, reached / source.size)
        if reached == source.size:
            yield _summary(running, source, done.only_path)


def _task_spans(stage: Stage, source: PathSource, done: int, workers: int) -> list[tuple[int, int]]:
    """Even shares, in whole chunks: the rows of path-wise output then come in one order."""
    steps, columns = stage.years * source.steps_per_year, stage.offsets[-1]
    work = columns + 4 * steps + stage.conditional * steps * stage.years // 4
    kept = sum(
        len(k.schema) * (1 if k.ids is None else len(k.ids)) for own in stage.kept for k in own
    )
    paths, chunk = source.size - done, stage.chunk_size(source.steps_per_year)
    rounds = int(paths * max(work / _TASK_WORK, kept / _TASK_KEPT) / workers) + 1
    return spans(done, source.size, chunk * -(-paths // (rounds * workers * chunk)))


def _summary(running: _Running, source: PathSource, only_path: np.ndarray) -> Summary:
    stage, tally = running.stage, running.tally
    offsets = stage.offsets[-1] - stage.widths.sum() + np.r_[0, np.cumsum(stage.widths)]
    expected = np.concatenate([valuer.expected(source) for valuer in stage.valuers])
    histograms = charts = np.empty((0, HISTOGRAM_BINS, 3))
    if tally:
        statistics = tally.statistics()
        premiums = offsets[:-1][: max(CHARTED_CELLS - stage.cells.start, 0)]
        histograms, charts = (
            np.reshape([tally.histogram(column) for column in own], (-1, HISTOGRAM_BINS, 3))
            for own in (premiums, stage.charted)
        )
    else:
        statistics, expected = only_path, expected + only_path[:, 0]
    return Summary(
        running.index, stage.cells.start, offsets, statistics, expected, histograms, charts
    )
