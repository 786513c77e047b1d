"""A task: some valuers on a range of paths. It needs nothing but its arguments, so it runs the
same on a thread and on a cluster's worker."""

import contextlib
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from cirsim.batch.tally import Bins, Tally
from cirsim.machine.jit import aligned
from cirsim.output.path_files import Kept, PathFile, open_writer
from cirsim.paths.chunk import Chunk, chunk_size, spans
from cirsim.paths.source import PathSource
from cirsim.valuation.valuers import Valuer


@dataclass(frozen=True)
class Stage:
    """As many valuers as can have their statistics in memory at once."""

    valuers: list[Valuer]
    kept: list[list[Kept]]  # by valuer
    cells: range  # those of the last valuer
    widths: np.ndarray  # how many columns each of those has
    charted: Sequence[int] = ()  # shared columns whose histograms are wanted

    @property
    def years(self) -> int:
        return max(valuer.years for valuer in self.valuers)

    @property
    def conditional(self) -> bool:
        return any(valuer.conditional for valuer in self.valuers)

    @property
    def offsets(self) -> list[int]:
        return np.cumsum([0, *(valuer.columns for valuer in self.valuers)]).tolist()

    def chunk_size(self, steps_per_year: int) -> int:
        widest = max(valuer.columns for valuer in self.valuers)
        return chunk_size(widest + self.years * steps_per_year)

    def values(self, chunk: Chunk) -> np.ndarray:
        offsets = self.offsets
        out = np.empty((offsets[-1], chunk.size))
        for valuer, offset in zip(self.valuers, offsets, strict=False):
            valuer.fill(chunk, out[offset : offset + valuer.columns])
        return out


@dataclass(frozen=True)
class Done:
    tally: Tally | None
    files: dict[str, Path | bytes]  # by dataset
    only_path: np.ndarray  # [column, 1]: the values themselves, in a run of one path


def run_task(
    stage: Stage,
    bins: Bins | None,
    source: PathSource,
    span: tuple[int, int],
    scratch: Path | None,
    stop: threading.Event | None,
) -> Done:
    """Path-wise files go to `scratch` with the dataset as suffix, or else come back as bytes."""
    tally, offsets = Tally.empty(bins) if bins else None, stage.offsets
    schemas = {kept.dataset: kept.schema for own in stage.kept for kept in own}
    targets = {
        dataset: scratch.with_suffix(f".{dataset}") if scratch else pa.BufferOutputStream()
        for dataset in schemas
    }
    size = stage.chunk_size(source.steps_per_year)
    buffer = aligned(max(v.columns for v in stage.valuers), min(size, span[1]), float).ravel()
    only_path = np.empty((offsets[-1] if source.size == 1 else 0, 1))
    with contextlib.ExitStack() as opened:
        files = {
            dataset: PathFile(opened.enter_context(open_writer(targets[dataset], schema)))
            for dataset, schema in schemas.items()
        }
        for first, count in spans(span[0], sum(span), size):
            chunk = source.take(first, count, stage.years, stage.conditional)
            for valuer, own, offset in zip(stage.valuers, stage.kept, offsets, strict=False):
                if stop and stop.is_set():
                    raise InterruptedError
                values = buffer[: valuer.columns * count].reshape(valuer.columns, count)
                valuer.fill(chunk, values)
                if tally:
                    tally.add(values, first, offset)
                elif source.size == 1:
                    only_path[offset : offset + valuer.columns] = values
                for kept in own:
                    files[kept.dataset].write(kept, first, values[kept.first :][: len(kept.names)])
        for file in files.values():
            file.flush()
    return Done(
        tally,
        {
            name: t if isinstance(t, Path) else t.getvalue().to_pybytes()
            for name, t in targets.items()
        },
        only_path,
    )
