"""A run held in memory: what `Folder` does, with nothing written and nothing to resume."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cirsim.output.folder import Folder
from cirsim.output.summary import Summary
from cirsim.output.tables import TABLES


class Memory:
    def __init__(self) -> None:
        self.tables: dict[str, list[pa.Table]] = {}
        self._summaries: list[Summary] = []

    def write_table(self, name: str, schema: pa.Schema, pieces: Iterable[pa.Table]) -> None:
        assert name in TABLES, f"{name} is not declared in output/tables.py."
        self.tables[name] = list(pieces) or [schema.empty_table()]

    def scratch(self, stage: int, first_path: int) -> Path | None:
        return None

    def land(self, stage: int, first_path: int, files: dict[str, Any]) -> None:
        for dataset, content in files.items():
            self.tables.setdefault(dataset, []).append(pq.read_table(pa.BufferReader(content)))

    def checkpoint(self, stage: int, paths: int, tally: dict[str, np.ndarray]) -> None:
        pass

    def restore(self, stage: int) -> tuple[int, dict[str, np.ndarray]]:
        return 0, {}

    def save_summary(self, summary: Summary) -> None:
        self._summaries.append(summary)

    def has_summary(self, stage: int) -> bool:
        return False

    def summaries(self) -> Iterator[Summary]:
        return iter(self._summaries)


Store: TypeAlias = Folder | Memory
