"""The output folder while a run writes it: the lock, atomic files, and the state for resuming.

A run is written under `.work`, so an earlier one stays whole meanwhile. When it is complete, the
earlier run's files are set aside and the new ones moved in, run.json last: a folder without
run.json is not finished.

Nothing in `.work` counts without its `inputs.json`, which is written first and removed first. Each
record of progress lists the files that it stands for, and counts only while they are all there.
"""

import contextlib
import io
import json
import shutil
import time
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cirsim.errors import InputError
from cirsim.files.atomic import flush, replacing
from cirsim.output.arrow_files import open_for_arrow
from cirsim.output.summary import Summary
from cirsim.output.tables import DATASETS, TABLES

FORMAT_VERSION = 1
RECORD = "run.json"
REPORT, WORKBOOK = "report.html", "summary.xlsx"

_LOCK = ".lock"
_CHECKPOINT_SECONDS = 2.0

Sizes = dict[str, int]  # of files, by their paths within a run's folder


class Folder:
    def __init__(self, path: Path, overwrite: bool, resume: bool) -> None:
        if overwrite and resume:
            raise InputError("Choose one of --overwrite and --resume.")
        self.path, self._work = path, path / ".work"
        self.new, self._arriving = self._work / "new", self._work / "arriving"
        self._earlier = self._work / "earlier"
        self._inputs, self._manifest = self._work / "inputs.json", self._work / "files.json"
        self._landed: dict[int, Sizes] = {}  # by stage
        self._last_summary: Summary | None = None
        self.has_replaced_earlier = False
        self._overwrite, self._resume = overwrite, resume
        self._last_saved = time.monotonic()

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """The system frees the lock when its process dies, so a killed run leaves none behind."""
        from filelock import FileLock, Timeout  # slow to load, and not needed for a run in memory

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
        finished = self.path / RECORD
        if not self._resume:
            ways = "--resume to finish it, --overwrite" if self.is_started else "--overwrite"
            what = "holds an unfinished run" if self.is_started else "is not empty"
            raise InputError(f"{self.path} {what}. Pass {ways} to replace it, or another --out.")
        if not (self.is_started or finished.exists()):
            if self._contents() == [self._work]:  # it was stopped before it began
                return False
            raise InputError(
                f"{self.path} holds no run to resume. Pass --overwrite, or another --out."
            )
        if not (before := _json_in(self._inputs if self.is_started else finished)):
            raise InputError(f"The record of the run in {self.path} is damaged. Pass --overwrite.")
        now = json.loads(as_json(inputs))
        if (release := before["versions"]["cirsim"]) != now["versions"]["cirsim"]:
            raise InputError(
                f"{self.path} cannot be resumed, as it is from cirsim {release}. To run it with "
                "this release, pass --overwrite or another --out."
            )
        changed = [
            name
            for name in now["inputs"] | before["inputs"]
            if now["inputs"].get(name) != before["inputs"].get(name)
        ]
        if self.is_started and now["versions"] != before["versions"]:
            changed.append("library versions")
        if changed:
            raise InputError(
                f"{self.path} cannot be resumed, as these have changed since it started: "
                f"{', '.join(changed)}. Put them back, or pass --overwrite to start again."
            )
        return not self.is_started

    @property
    def is_started(self) -> bool:
        return self._inputs.exists()

    @property
    def is_written(self) -> bool:
        """Whether the run being resumed had begun to move in, and lacks only `publish`."""
        return self._resume and self.is_started and self._has_all_to_arrive()

    def free_bytes(self) -> int:
        """Counting what an unfinished run has written, which this one keeps or replaces."""
        return shutil.disk_usage(self.path).free + _size(self._work.rglob("*.parquet"))

    def start(self, inputs: dict[str, Any]) -> None:
        if self.is_started:
            self._restore_a_whole_run()
        if self._resume and self.is_started:
            self.new.mkdir(exist_ok=True)
            return
        self._inputs.unlink(missing_ok=True)
        if self._work.exists():
            flush(self._work)
            shutil.rmtree(self._work)
        self.new.mkdir(parents=True)
        with self.landing(self._inputs) as file:
            file.write_text(as_json(inputs), encoding="utf-8")

    def write_record(self, record: dict[str, Any]) -> None:
        """Write run.json, and list the run's files in case it is stopped as they move in."""
        if not all(map(self.has_summary, self._saved_stages())):
            raise FileNotFoundError(f"Files were removed from {self._work} during the run")
        with self.landing(self.new / RECORD) as file:
            file.write_text(as_json(record), encoding="utf-8")
        with self.landing(self._manifest) as file:
            file.write_text(json.dumps(_sizes(_own_files(self.new), self.new)), encoding="utf-8")

    def publish(self) -> None:
        """If the earlier run cannot all be set aside, it is put back. Safe to repeat."""
        if not self._arriving.exists():
            try:
                self._move_out(self._earlier)
                self.new.rename(self._arriving)
            except BaseException:
                if not self._arriving.exists():
                    self._put_earlier_back()
                raise
        self.has_replaced_earlier = True
        _move(_own_files(self._arriving), self._arriving, self.path)
        for dataset in DATASETS:
            with contextlib.suppress(OSError):  # it is in use, or holds a user's files
                (self.path / dataset).rmdir()
        flush(self.path)
        self._inputs.unlink()
        self.tidy()

    def tidy(self) -> None:
        """Remove what a finished run no longer needs."""
        shutil.rmtree(self._work, ignore_errors=True)

    def _restore_a_whole_run(self) -> None:
        """If a run was killed as it took an earlier one's place, go on if it can, or else back."""
        if self._has_all_to_arrive():
            self.publish()
            self.has_replaced_earlier = False  # that run is now the earlier one
            return
        if self._arriving.exists():
            self._move_out(self._arriving)
            self._arriving.rename(self.new)
        self._put_earlier_back()

    def _move_out(self, target: Path) -> None:
        """Take a run's files out of the folder, run.json first, so that no part looks finished."""
        _move(reversed(_own_files(self.path)), self.path, target)

    def _put_earlier_back(self) -> None:
        _move(_own_files(self._earlier), self._earlier, self.path)

    def _has_all_to_arrive(self) -> bool:
        """Whether a run has begun to move in, with each of its files here or still to come."""
        if not (self._arriving.exists() and (listed := _json_in(self._manifest))):
            return False
        arrived, waiting = (_sizes(_own_files(f), f) for f in (self.path, self._arriving))
        return listed.items() <= (arrived | waiting).items()

    def landing(self, target: Path) -> contextlib.AbstractContextManager[Path]:
        return replacing(target, self._work)

    def write_table(self, name: str, schema: pa.Schema, pieces: Iterable[pa.Table]) -> None:
        repeated = [
            label for label in ("method", "basis", "year", "group") if label in schema.names
        ]
        if TABLES[name].repeats_ids:
            repeated.append("policy_id")
        target = self.new / TABLES[name].file
        if TABLES[name].is_by_path:  # one that comes from no stage is a folder of one file
            target.mkdir(exist_ok=True)
            target /= "part-0.parquet"
        with (
            self.landing(target) as file,
            open_for_arrow(file, "wb") as sink,
            pq.ParquetWriter(sink, schema, use_dictionary=repeated) as writer,
        ):
            for piece in pieces:
                writer.write_table(piece)

    def scratch(self, stage: int, first_path: int) -> Path:
        return self._work / _part_name(stage, first_path)

    def land(self, stage: int, first_path: int, files: dict[str, Path | bytes]) -> None:
        for dataset, content in files.items():
            target = self.new / TABLES[dataset].file / _part_name(stage, first_path)
            target.parent.mkdir(exist_ok=True)
            if isinstance(content, Path):
                flush(content)
                content.replace(target)
            else:
                with self.landing(target) as file:
                    file.write_bytes(content)
            self._landed[stage] |= _sizes([target], self.new)

    def checkpoint(self, stage: int, paths: int, tally: dict[str, np.ndarray]) -> None:
        if time.monotonic() - self._last_saved >= _CHECKPOINT_SECONDS:
            self._save("checkpoint", {"stage": stage, "paths": paths} | tally)
            self._last_saved = time.monotonic()

    def restore(self, stage: int) -> tuple[int, dict[str, np.ndarray]]:
        """Begin a stage. Returns how many of its paths were done before, and their tally.

        The files of its other paths are dropped.
        """
        done, tally, landed = 0, {}, Sizes()
        on_disk = self._parts(stage)
        vouched = self._vouched_for("checkpoint", stage) if self._resume else None
        if vouched is not None and vouched.items() <= on_disk.items():
            with np.load(self._work / "checkpoint.npz") as saved:
                done, landed = int(saved["paths"]), vouched
                tally = {name: saved[name] for name in saved.keys() - {"stage", "paths", "files"}}
        for name in on_disk.keys() - landed.keys():
            (self.new / name).unlink()
        self._landed[stage] = landed
        return done, tally

    def save_summary(self, summary: Summary) -> None:
        self._save(f"stage-{summary.stage}", summary.as_arrays())
        self._last_summary = summary

    def has_summary(self, stage: int) -> bool:
        """Whether the stage was finished, and still has the files that it wrote."""
        vouched = self._vouched_for(f"stage-{stage}", stage)
        return vouched is not None and vouched == self._parts(stage)

    def summaries(self) -> Iterator[Summary]:
        for stage in self._saved_stages():
            if self._last_summary and self._last_summary.stage == stage:  # most runs' only one
                yield self._last_summary
                continue
            with np.load(self._work / f"stage-{stage}.npz") as saved:
                yield Summary.from_arrays(saved)

    def _saved_stages(self) -> Iterator[int]:
        stage = 0
        while (self._work / f"stage-{stage}.npz").exists():
            yield stage
            stage += 1

    def _save(self, name: str, arrays: dict[str, Any]) -> None:
        """Save a record of progress in the stage `arrays["stage"]`, with that stage's files."""
        files = json.dumps(self._landed[arrays["stage"]])
        # A zip file that is stopped half-written prints a traceback, unless it is in memory.
        np.savez(packed := io.BytesIO(), files=files, **arrays)
        with self.landing(self._work / f"{name}.npz") as file:
            file.write_bytes(packed.getbuffer())

    def _vouched_for(self, name: str, stage: int) -> Sizes | None:
        """The files that a record lists. None if it is absent, damaged or of another stage."""
        try:
            with (self._work / f"{name}.npz").open("rb") as file, np.load(file) as saved:
                return json.loads(saved["files"].item()) if saved["stage"] == stage else None
        except (FileNotFoundError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return None

    def _parts(self, stage: int) -> Sizes:
        pattern = f"part-{stage:06d}-*.parquet"
        return _sizes(
            (part for name in DATASETS for part in (self.new / name).glob(pattern)), self.new
        )

    def _contents(self) -> list[Path]:
        return [entry for entry in self.path.iterdir() if entry.name != _LOCK]


def _own_files(folder: Path) -> list[Path]:
    """cirsim's files in a folder, run.json last."""
    parts = [part for name in DATASETS for part in (folder / name).glob("part-*.parquet")]
    names = [table.file for table in TABLES.values() if not table.is_by_path]
    names += [REPORT, WORKBOOK, RECORD]
    return parts + [folder / name for name in names if (folder / name).exists()]


def _move(files: Iterable[Path], source: Path, target: Path) -> None:
    for file in files:
        place = target / file.relative_to(source)
        place.parent.mkdir(parents=True, exist_ok=True)
        if file.name == RECORD:  # it vouches for the rest
            for folder in filter(Path.is_dir, [*(target / name for name in DATASETS), target]):
                flush(folder)
        file.replace(place)


def size_of(folder: Path, only: tuple[str, ...] | None = None) -> int:
    """Of cirsim's files in it, or `only` of these datasets."""
    files = _own_files(folder)
    return _size(f for f in files if only is None or f.relative_to(folder).parts[0] in only)


def _json_in(file: Path) -> Any:
    """None if the file is absent or damaged."""
    try:
        return json.loads(file.read_bytes())
    except (FileNotFoundError, ValueError):
        return None


def _sizes(files: Iterable[Path], folder: Path) -> Sizes:
    return {file.relative_to(folder).as_posix(): file.stat().st_size for file in files}


def _size(files: Iterable[Path]) -> int:
    return sum(file.stat().st_size for file in files)


def _part_name(stage: int, first_path: int) -> str:
    return f"part-{stage:06d}-{first_path:010d}.parquet"


def as_json(record: dict[str, Any], indent: int | None = 1) -> str:
    return json.dumps(record, indent=indent, default=lambda number: number.item(), allow_nan=False)
