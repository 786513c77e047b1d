"""A task: some valuers on a range of paths.

It needs nothing but its arguments, so it runs the same on a thread and on a cluster's worker.
"""

import contextlib
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from cirsim.batch.tally import Bins, Tally
from cirsim.machine.jit import aligned
from cirsim.output.path_files import Kept, PathFile, open_writer
from cirsim.paths.chunk import Chunk, chunk_size, spans
from cirsim.paths.drawn import DrawnPaths
from cirsim.paths.source import PathSource
from cirsim.valuation.on_paths.valuers import Valuer

POLICIES = "policies"  # the name of the valuer of the cells' premiums and reserves


@dataclass(frozen=True)
class Stage:
    """As many valuers as can have their statistics in memory at once, by their names."""

    valuers: dict[str, Valuer]
    cells: range  # those that it values
    kept: dict[str, list[Kept]] = field(default_factory=dict)  # the columns to write for every path
    charted: dict[str, Sequence[int]] = field(default_factory=dict)  # and those to get histograms

    @property
    def years(self) -> int:
        return max(valuer.years for valuer in self.valuers.values())

    @property
    def needs_state(self) -> bool:
        return any(valuer.needs_state for valuer in self.valuers.values())

    @property
    def columns(self) -> int:
        return sum(valuer.columns for valuer in self.valuers.values())

    @property
    def widest(self) -> int:
        """The most columns that any one valuer has."""
        return max(valuer.columns for valuer in self.valuers.values())

    def columns_of(self, name: str) -> slice:
        """Return where a valuer's columns are among the stage's."""
        start = 0
        for other, valuer in self.valuers.items():
            if other == name:
                return slice(start, start + valuer.columns)
            start += valuer.columns
        raise KeyError(name)

    def chunk_size(self, steps_per_year: int) -> int:
        return chunk_size(self.widest + self.years * steps_per_year)

    def values(self, chunk: Chunk) -> np.ndarray:
        """Return every valuer's values on a chunk, as [column, path]."""
        out = np.empty((self.columns, chunk.size))
        for name, valuer in self.valuers.items():
            valuer.fill(chunk, out[self.columns_of(name)])
        return out


@dataclass(frozen=True)
class Task:
    stage: Stage
    source: PathSource
    paths: range
    bins: Bins | None = None  # without them, nothing is tallied
    # Path-wise files go here, with the dataset as their suffix. Without it they come back as bytes.
    scratch: Path | None = None
    stop: threading.Event | None = None
    drawn: DrawnPaths | None = None  # the source's paths, where other stages share them


@dataclass(frozen=True)
class Done:
    tally: Tally | None
    files: dict[str, Path | bytes]  # by dataset
    only_path: np.ndarray | None  # [column, 1]: the values themselves, in a run of one path


def run_task(task: Task) -> Done:
    stage, source = task.stage, task.source
    tally = Tally.empty(task.bins) if task.bins else None
    only_path = np.empty((stage.columns, 1)) if source.size == 1 else None
    schemas = {kept.dataset: kept.schema for several in stage.kept.values() for kept in several}
    targets = {
        dataset: task.scratch.with_suffix(f".{dataset}")
        if task.scratch
        else pa.BufferOutputStream()
        for dataset in schemas
    }
    size = stage.chunk_size(source.steps_per_year)
    buffer = aligned(stage.widest, min(size, len(task.paths)), float).ravel()
    with contextlib.ExitStack() as opened:
        files = {
            dataset: PathFile(opened.enter_context(open_writer(targets[dataset], schema)))
            for dataset, schema in schemas.items()
        }
        for first, count in spans(task.paths.start, task.paths.stop, size):
            chunk = (task.drawn or source).take(first, count, stage.years, stage.needs_state)
            for name, valuer in stage.valuers.items():
                if task.stop and task.stop.is_set():
                    raise InterruptedError
                values = buffer[: valuer.columns * count].reshape(valuer.columns, count)
                valuer.fill(chunk, values)
                if tally:
                    tally.add(values, first, stage.columns_of(name).start)
                if only_path is not None:
                    only_path[stage.columns_of(name)] = values
                for kept in stage.kept.get(name, []):
                    files[kept.dataset].write(kept, first, values)
        for file in files.values():
            file.flush()
    written = {
        dataset: target if isinstance(target, Path) else target.getvalue().to_pybytes()
        for dataset, target in targets.items()
    }
    return Done(tally, written, only_path)
