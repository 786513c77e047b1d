"""Running stages: each is cut into tasks over the paths, whose tallies merge into statistics."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from cirsim.batch.tally import Bins, Tally
from cirsim.batch.task import Stage, Task, run_task
from cirsim.batch.workers import Workers
from cirsim.common.quantiles import HISTOGRAM_BINS
from cirsim.output.memory import Store
from cirsim.output.summary import Figures, Summary
from cirsim.paths.chunk import spans
from cirsim.paths.drawn import DrawnPaths
from cirsim.paths.source import PathSource

Progress = Callable[[float], None]  # told the share of the work that is done

_STAGE_COLUMNS = 384  # each takes 40 to 570 kB of counts, in every task under way
_TASK_WORK = 2**29  # values: a second or so
_TASKS_A_WORKER = 4  # in a run of several stages: enough for them all to finish at about one time
_TASK_KEPT = 2**25  # values in one file


def cell_ranges(widths: np.ndarray, shared: int, source: PathSource) -> Iterator[range]:
    """Yield the cells of each stage, given how many columns each cell has.

    The first stage also has `shared` columns, which belong to no cell, and so may have no cells.
    """
    budget = _STAGE_COLUMNS if source.size > 1 else 64 * _STAGE_COLUMNS  # one path has no counts
    columns_before = np.append(0, np.cumsum(widths))

    def first_that_does_not_fit(start: int, room: int) -> int:
        return int(np.searchsorted(columns_before, columns_before[start] + room, side="right")) - 1

    start = 0
    if shared:
        start = max(first_that_does_not_fit(0, budget - shared), 0)
        yield range(start)
    while start < len(widths):
        stop = max(first_that_does_not_fit(start, budget), start + 1)
        yield range(start, stop)
        start = stop


@dataclass
class _Running:
    index: int
    stage: Stage
    tally: Tally | None


def summarise(
    stages: Iterable[Stage],
    stage_count: int,
    years: int,
    source: PathSource,
    workers: Workers,
    store: Store | None = None,
    progress: Callable[[Stage, float], None] | None = None,
) -> Iterator[Summary]:
    """Run each stage that the store does not hold already, and yield their summaries in order.

    Paths that the stages share are drawn for `years`, unless one of them needs more.
    """
    can_share = stage_count > 1 and workers.are_threads
    drawn = DrawnPaths.if_they_fit(source, years) if can_share else None
    # Where there are stages enough to keep the workers busy, cutting them up only adds merging.
    usual_shares = min(workers.count, math.ceil(_TASKS_A_WORKER * workers.count / stage_count))

    def tasks() -> Iterator[tuple[tuple[_Running, range], Task]]:
        for index, stage in enumerate(stages):
            if store and store.has_summary(index):
                continue
            bins = None
            if source.size > 1:
                pilot = stage.values((drawn or source).pilot(stage.years, stage.needs_state))
                bins = Bins.around(pilot, source.lanes, source.groups)
            paths_done, saved = store.restore(index) if store else (0, {})
            running = _Running(index, stage, Tally(bins, **saved) if bins and saved else None)
            # The first stage draws the shared paths, so every thread should take a part of it.
            shares = workers.count if drawn and index == 0 else usual_shares
            for first, count in _task_spans(stage, source, paths_done, shares):
                paths = range(first, first + count)
                scratch = store.scratch(index, first) if store and workers.are_threads else None
                task = Task(
                    stage, source.part(first, count), paths, bins, scratch, workers.stop, drawn
                )
                yield (running, paths), task

    for (running, paths), done in workers.in_order(run_task, tasks()):
        if running.tally:
            running.tally.merge(done.tally)
        elif done.tally:
            running.tally = done.tally.writable()
        if store:
            store.land(running.index, paths.start, done.files)
            if running.tally and paths.stop < source.size:
                store.checkpoint(running.index, paths.stop, running.tally.arrays)
        if progress:
            progress(running.stage, paths.stop / source.size)
        if paths.stop == source.size:
            yield _summary(running, source, done.only_path)


def _task_spans(stage: Stage, source: PathSource, done: int, shares: int) -> list[tuple[int, int]]:
    """Return the first path and the count of each task, for the paths from `done` on.

    There are `shares` of them, or a multiple of that. They are even, and in whole chunks, so the
    rows of path-wise output come in one order.
    """
    steps = stage.years * source.steps_per_year
    work_per_path = stage.columns + 4 * steps
    if stage.needs_state:
        work_per_path += steps * stage.years // 4
    kept_per_path = sum(kept.values_per_path for several in stage.kept.values() for kept in several)
    paths = source.size - done
    tasks_needed = paths * max(work_per_path / _TASK_WORK, kept_per_path / _TASK_KEPT)
    tasks = (int(tasks_needed / shares) + 1) * shares
    chunk = stage.chunk_size(source.steps_per_year)
    return spans(done, source.size, chunk * math.ceil(paths / (tasks * chunk)))


def _summary(running: _Running, source: PathSource, only_path: np.ndarray | None) -> Summary:
    stage, tally = running.stage, running.tally
    if tally:
        statistics, negatives = tally.statistics(), tally.negatives
    else:
        assert only_path is not None
        statistics, negatives = only_path, only_path[:, 0] < 0
    figures = {}
    for name, valuer in stage.valuers.items():
        columns = stage.columns_of(name)
        charted = stage.charted.get(name, [])
        histograms = [tally.histogram(columns.start + c) for c in charted] if tally else []
        sampled = Figures(
            statistics[columns],
            exact=np.full(valuer.columns, np.nan),
            share_negative=negatives[columns] / source.size,
            histograms=np.reshape(histograms, (-1, HISTOGRAM_BINS, 3)),
        )
        exact = valuer.exact_values(source, sampled.statistic("mean"))
        figures[name] = sampled._replace(exact=exact)
    return Summary(running.index, stage.cells, figures)
