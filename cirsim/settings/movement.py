"""From two run files to the movement between them."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cirsim.batch.job import Job
from cirsim.errors import MOVES_NOTHING, CirsimWarning, InputError, if_out_of_memory, warn
from cirsim.files.text import writable
from cirsim.keys.sections import OF_A_BALANCE
from cirsim.policies.extract.selection import NoSuchLabelError
from cirsim.settings.assemble import make_book, make_job
from cirsim.settings.idle import warn_of_exact_values, warn_of_idle
from cirsim.settings.run_file import Settings, read_settings
from cirsim.studies.movement import explain, without_extras
from cirsim.studies.movement_steps import Movement


def movement_between(
    old: object, new: object, changes: Mapping[str, Any], threads: int | None
) -> Movement:
    """Return the movement between two run files. `changes` override the keys of both."""
    old_keys, new_keys = _with_one_breakdown(_read(old, changes), _read(new, changes))
    old_job, new_job = _checked_job(old_keys, threads), _checked_job(new_keys, threads)
    for job in (old_job, new_job):
        warn_of_exact_values(changes, job)
    try:
        with warnings.catch_warnings(action="ignore", category=CirsimWarning):  # given already
            on_old_mortality = make_book(new_keys.without("output.by"), mortality_keys=old_keys)
    except InputError as error:
        raise InputError(f"The new policies cannot take the old mortality: {error}") from None
    with if_out_of_memory(replace(new_job, per_policy=False).how_to_need_less_memory):
        return explain(old_job, new_job, on_old_mortality)


def _read(run_file: object, changes: Mapping[str, Any]) -> Settings:
    if not isinstance(run_file, str | os.PathLike) or Path(run_file).is_dir():
        raise InputError(
            "A movement values both books afresh, so it takes their two run files, and not their "
            "results or output folders."
        )
    keys = read_settings(Path(run_file), changes)
    # The two files often have one name, in different folders.
    return replace(keys, origin=(keys.origin or {}) | {"source": writable(str(run_file))})


def _with_one_breakdown(old: Settings, new: Settings) -> tuple[Settings, Settings]:
    """Give both the new run file's `by`; or the old one's, if the new has none."""
    of_old, of_new = old("output", "by"), new("output", "by")
    if of_old and of_new and of_old != of_new:
        said = f"The run files differ in `by`. The new one's is used: {', '.join(of_new['by'])}."
        warn(said, MOVES_NOTHING)
    by = of_new or of_old
    old, new = (replace(keys, sections=keys.sections | {"output": by}) for keys in (old, new))
    return old, new


def _checked_job(keys: Settings, threads: int | None) -> Job:
    """Make a run file's job. An error says which of the two files it comes from."""
    warn_of_idle(keys.places, ["options.*"], "a movement is of the reserve without options")
    try:
        job = without_extras(make_job(keys.without(*OF_A_BALANCE), threads=threads))
    except NoSuchLabelError as error:
        raise InputError(
            f"{error} A movement splits both books by the same `by`. Give both extracts that "
            "header, or leave the breakdown out with --set output.by=[]."
        ) from None
    try:
        job.portfolio  # noqa: B018 - checks the book against the assumptions
    except InputError as error:
        raise InputError(f"{job.name}: {error}") from None
    if not job.source.has_bond_prices:
        warn_of_idle(keys.places, ["simulation.tolerance"], "a movement adds no paths")
    return job
