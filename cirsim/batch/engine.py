"""A whole run: from a job to a result in memory, or to a finished output folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from cirsim.batch import record
from cirsim.batch.job import Job
from cirsim.batch.premium_runs import with_enough_paths
from cirsim.batch.run import Run, columns_of, parts_of
from cirsim.batch.stages import Progress
from cirsim.batch.workers import Workers, start_workers
from cirsim.common.money import readable_bytes
from cirsim.errors import InputError, if_out_of_memory
from cirsim.output.folder import RECORD, Folder, as_json, size_of
from cirsim.output.memory import Memory
from cirsim.output.result import Result, read_run

_MOST_IN_MEMORY = 4 * 2**30
_ROW_BYTES = 100  # of a summary table


def execute(
    job: Job,
    out: Path | None = None,
    *,
    overwrite: bool = False,
    resume: bool = False,
    client: Any = None,
    progress: Progress | None = None,
) -> Result:
    """Run a job into the folder `out`, or without one in memory, and return its result."""
    with if_out_of_memory(job.how_to_need_less_memory):
        job.source  # noqa: B018 - checks the rate model against the book before anything is written
        opening = {"inputs": job.inputs(), "versions": record.versions()}
        if out is not None:
            return _in_folder(job, opening, Folder(out, overwrite, resume), client, progress)
        if resume:
            raise InputError("resume needs the run's output folder, `out`.")
        return _in_memory(job, opening, client, progress)


def _in_memory(job: Job, opening: dict[str, Any], client: Any, progress: Progress | None) -> Result:
    with start_workers(job.thread_count, client) as workers:
        info = _prepared(job, workers, None).complete(memory := Memory(), workers, progress)
    tables = {name: pa.concat_tables(pieces) for name, pieces in memory.tables.items()}
    return Result(as_json(info | opening, indent=None).encode(), tables)


def _in_folder(
    job: Job, opening: dict[str, Any], folder: Folder, client: Any, progress: Progress | None
) -> Result:
    threads = job.thread_count
    with folder.claimed(), _advising_resume(folder), start_workers(threads, client) as workers:
        if folder.holds_finished(opening):
            folder.tidy()
        else:
            if not folder.is_written:
                run = _prepared(job, workers, folder)
                folder.start(opening)
                folder.write_record(run.complete(folder, workers, progress) | opening)
            folder.publish()
    return read_run(folder.path)


def _prepared(job: Job, workers: Workers, folder: Folder | None) -> Run:
    _check_room(job, folder)
    if (settled := with_enough_paths(job, workers)) is not job:
        _check_room(settled, folder)
    return Run(settled)


@contextmanager
def _advising_resume(folder: Folder) -> Iterator[None]:
    try:
        yield
    except (OSError, MemoryError, KeyboardInterrupt) as error:
        if isinstance(error, PermissionError):
            error.add_note("If that file is open in another program, close it.")
        if (folder.path / RECORD).exists() and not folder.has_replaced_earlier:
            error.add_note(f"The earlier run in {folder.path} is as it was.")
        if folder.is_started:
            error.add_note(
                "This run is not finished. Repeat the command with --resume, and without "
                "--overwrite, to finish it."
            )
        raise


def _check_room(job: Job, folder: Folder | None) -> None:
    """Refuse a run whose output would not fit on the disk, or in memory."""
    book = job.book
    total_columns = sum(part.columns_kept_of_book(job) for part in parts_of(job))
    policy_columns = int(columns_of(job, slice(None)).sum()) if job.per_policy else 0
    for_summaries = (policy_columns + book.size) * _ROW_BYTES
    needed = for_summaries
    if job.pathwise:
        path_numbers = 1 + (book.size if job.per_policy else 0)
        needed += 8 * (policy_columns + total_columns + path_numbers) * job.source.size
    room = folder.free_bytes() if folder else _MOST_IN_MEMORY
    if needed <= room:
        return
    where = "free on the disk" if folder else "allowed in memory, without `out`"
    message = (
        f"The output would take about {readable_bytes(needed)}, and {readable_bytes(room)} is "
        f"{where}. "
    )
    if job.per_policy and job.is_book:
        message += (
            "For the book's figures in seconds, with each policy's reserve today, set per_policy = "
            "false and pathwise = false (--no-per-policy --no-pathwise)."
        )
        if for_summaries <= room:
            message += " The second alone keeps each policy's distribution, and takes far longer."
    else:
        message += "Set pathwise = false (--no-pathwise), or fewer paths."
    earlier = size_of(folder.path) if folder else 0
    if needed - room <= earlier:
        message += (
            f" The earlier run's {readable_bytes(earlier)} stay until the new one is finished; "
            "delete it first to use that room."
        )
    raise InputError(message)
