"""The output folder while a run writes it: the lock, atomic files, and the state for resuming.

Everything is written under `.work` and then renamed into place. run.json comes last, so a folder
without it is not finished.
"""

import contextlib
import json
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import FileLock, Timeout

from cirsim.batch.tally import Tally
from cirsim.errors import InputError
from cirsim.files.atomic import replacing

RECORD = "run.json"
TABLES = ("premiums", "reserves", "totals", "rate_fan", "premium_histogram")
DATASETS = ("pathwise", "path_totals")
REPORT, WORKBOOK = "report.html", "summary.xlsx"

_LOCK = ".lock"
_TALLY_ARRAYS = ("counts", "recent", "sums", "extremes")
_CHECKPOINT_SECONDS = 2.0


class Summary(NamedTuple):
    """A finished stage."""

    stage: int
    first_cell: int
    offsets: np.ndarray  # where each cell's rows of `statistics` start, and the last one's end
    statistics: np.ndarray
    histograms: np.ndarray  # of the first cells' premiums


class Folder:
    def __init__(self, path: Path, overwrite: bool, resume: bool) -> None:
        if overwrite and resume:
            raise InputError("Choose one of --overwrite and --resume.")
        self.path, self._work = path, path / ".work"
        self._overwrite, self._resume = overwrite, resume
        self._last_saved = time.monotonic()

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """The system frees the lock when its process dies, so a killed run leaves none behind."""
        is_new = not self.path.exists()
        lock = FileLock(self.path / _LOCK, timeout=0)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(f"Another run is using {self.path}. Choose another --out.") from None
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be the output folder: {error.strerror}."
            ) from None
        try:
            yield
        finally:
            lock.release()
            if is_new and not self._contents():
                shutil.rmtree(self.path, ignore_errors=True)

    def holds_finished(self, inputs: dict[str, Any]) -> bool:
        """Refuses a folder that this run may not use. Changes nothing."""
        if self._overwrite or not self._contents():
            return False
        started, finished = self._work / "inputs.json", self.path / RECORD
        if not self._resume:
            ways = "--resume to finish it, --overwrite" if started.exists() else "--overwrite"
            what = "holds an unfinished run" if started.exists() else "is not empty"
            raise InputError(f"{self.path} {what}. Pass {ways} to replace it, or another --out.")
        if not (started.exists() or finished.exists()):
            if self._contents() == [self._work]:
                return False
            raise InputError(f"{self.path} holds no run to resume. Choose another --out.")
        before = json.loads((finished if finished.exists() else started).read_bytes())
        now = json.loads(as_json(inputs))
        changed = [
            name for name in now["inputs"] if now["inputs"][name] != before["inputs"].get(name)
        ]
        if not finished.exists() and now["versions"] != before["versions"]:
            changed.append("library versions")
        if changed:
            raise InputError(
                f"{self.path} cannot be resumed, as these have changed since it started: "
                f"{', '.join(changed)}. Put them back, or pass --overwrite to start again."
            )
        return finished.exists()

    def free_bytes(self) -> int:
        """Counting what this run has written, or will replace."""
        parts = [part for name in DATASETS for part in self._parts(name)]
        return shutil.disk_usage(self.path).free + sum(part.stat().st_size for part in parts)

    def start(self, inputs: dict[str, Any]) -> None:
        if self._resume and (self._work / "inputs.json").exists():
            return
        # Only cirsim's own files go, and first the one that says the run is finished.
        for name in (RECORD, REPORT, WORKBOOK, *(f"{table}.parquet" for table in TABLES)):
            (self.path / name).unlink(missing_ok=True)
        shutil.rmtree(self._work, ignore_errors=True)
        for dataset in DATASETS:
            for part in self._parts(dataset):
                part.unlink()
            with contextlib.suppress(OSError):
                (self.path / dataset).rmdir()
        self._work.mkdir()
        with self.landing(self._work / "inputs.json") as file:
            file.write_text(as_json(inputs), encoding="utf-8")

    def finish(self, record: dict[str, Any]) -> None:
        with self.landing(self.path / RECORD) as file:
            file.write_text(as_json(record), encoding="utf-8")
        shutil.rmtree(self._work)

    def landing(self, target: Path) -> contextlib.AbstractContextManager[Path]:
        return replacing(target, self._work)

    def scratch(self, stage: int, first_path: int) -> Path:
        return self._work / _part_name(stage, first_path)

    def land(self, stage: int, first_path: int, files: dict[str, Path | bytes]) -> None:
        for dataset, content in files.items():
            target = self.path / dataset / _part_name(stage, first_path)
            target.parent.mkdir(exist_ok=True)
            if isinstance(content, Path):
                content.replace(target)
            else:
                with self.landing(target) as file:
                    file.write_bytes(content)

    def checkpoint(self, stage: int, paths: int, tally: Tally) -> None:
        if time.monotonic() - self._last_saved >= _CHECKPOINT_SECONDS:
            arrays = {name: getattr(tally, name) for name in _TALLY_ARRAYS}
            self._save("checkpoint", {"stage": stage, "paths": paths} | arrays)
            self._last_saved = time.monotonic()

    def restore(self, stage: int, tally: Tally | None) -> int:
        """How many of the stage's paths were done. Files past that point are dropped."""
        done, file = 0, self._work / "checkpoint.npz"
        if not self._resume:
            return done
        if tally and file.exists():
            with np.load(file) as saved:
                if saved["stage"] == stage:
                    done = int(saved["paths"])
                    tally.merge(Tally(tally.bins, *(saved[name] for name in _TALLY_ARRAYS)))
        for dataset in DATASETS:
            for part in self._parts(dataset, f"{stage:06d}-"):
                if part.name >= _part_name(stage, done):
                    part.unlink()
        return done

    def save_summary(self, summary: Summary) -> None:
        self._save(f"stage-{summary.stage}", summary._asdict())

    def has_summary(self, stage: int) -> bool:
        return (self._work / f"stage-{stage}.npz").exists()

    def summaries(self) -> Iterator[Summary]:
        stage = 0
        while self.has_summary(stage):
            with np.load(self._work / f"stage-{stage}.npz") as saved:
                yield Summary(**{name: saved[name][()] for name in Summary._fields})
            stage += 1

    def _save(self, name: str, arrays: dict[str, Any]) -> None:
        with self.landing(self._work / f"{name}.npz") as file, file.open("wb") as opened:
            np.savez(opened, **arrays)

    def _parts(self, dataset: str, prefix: str = "") -> list[Path]:
        return list((self.path / dataset).glob(f"part-{prefix}*.parquet"))

    def _contents(self) -> list[Path]:
        return [entry for entry in self.path.iterdir() if entry.name != _LOCK]


def _part_name(stage: int, first_path: int) -> str:
    return f"part-{stage:06d}-{first_path:010d}.parquet"


def as_json(record: dict[str, Any]) -> str:
    return json.dumps(record, indent=1, default=lambda number: number.item(), allow_nan=False)
