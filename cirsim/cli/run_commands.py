"""Commands that work from a run file or its output."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING

from click import argument, option

from cirsim.cli import options as o
from cirsim.cli.console import check_page, check_target, save_table, say
from cirsim.cli.progress import compiling, progress_of
from cirsim.errors import InputError, if_out_of_memory
from cirsim.files.atomic import replacing, write_together
from cirsim.keys.kinds import NUMBER
from cirsim.keys.sections import OF_A_BALANCE

if TYPE_CHECKING:
    from cirsim.batch.job import Job
    from cirsim.settings.run_file import Settings

_EXCEL = option("--excel", is_flag=True, help="Also write the summary tables to summary.xlsx.")
_NOT_OF_A_MOVEMENT = (
    *("policy.*", "output.pathwise", "output.per_policy", "options.*", "profit.*"),
    *o.RESERVES_SHOWN,
    *OF_A_BALANCE,
)


@o.command("*", without=("policy.*",))
@o.RUN_FILE
@o.out("cirsim-out", "The output folder")
@o.THREADS
@option("--scheduler", metavar="ADDRESS", help="A Dask scheduler.")
@o.OVERWRITE
@option("--resume", is_flag=True, help="Finish a run that was stopped.")
@option("--report/--no-report", default=True, help="Write report.html, as by default.")
@_EXCEL
def run(
    changes: o.Changes,
    run_file: Path | None,
    out: Path,
    threads: int | None,
    scheduler: str | None,
    overwrite: bool,
    resume: bool,
    report: bool,
    excel: bool,
) -> None:
    """Value a run file's policies, or without one, three example families."""
    from cirsim.settings.assemble import make_job

    job = make_job(settings_of_a_run(run_file, changes), threads=threads)
    from cirsim.batch.cluster import connect
    from cirsim.batch.engine import execute
    from cirsim.report.terminal import describe_run

    cluster = connect(scheduler) if scheduler else contextlib.nullcontext()
    advice = _how_to_be_quicker(job, "--no-per-policy --no-pathwise")
    try:
        with cluster as client, progress_of("Valuing", advice) as progress:
            result = execute(
                job, out, overwrite=overwrite, resume=resume, client=client, progress=progress
            )
    except KeyboardInterrupt as stop:
        say(" ".join(["Stopped.", *getattr(stop, "__notes__", [])]), error=True)
        raise
    say(describe_run(result))
    say(f"\nResults are in {out}: {_describe_size(out)}")
    _write_reports(out, report, excel)


@o.command("*", without=("policy.*",))
@argument("folder", type=o.PATH, default=".")
@o.OVERWRITE
def init(changes: o.Changes, folder: Path, overwrite: bool) -> None:
    """Write a commented run file, with any flags set in it, and a policy table to edit."""
    from cirsim.files.text import writable
    from cirsim.settings import template
    from cirsim.settings.run_file import EXAMPLE, read_settings

    keys = read_settings(None, {"policies.file": "policies.csv"} | changes)
    run_file = folder / "run.toml"
    table = folder / "policies.csv"
    for file in (run_file, table):
        if file.exists() and not overwrite:
            raise InputError(f"{file} exists. Pass --overwrite to replace it.")
    if writable(content := template.run_file(keys.sections)) != content:
        raise InputError("A run file cannot name a file whose name is not UTF-8. Rename the file.")
    folder.mkdir(parents=True, exist_ok=True)
    write_together({run_file: content.encode(), table: (EXAMPLE / table.name).read_bytes()})
    say(f"Wrote {run_file} and {table}. Next: cirsim run {run_file}")


@o.command("*", without=("policy.*", "output.pathwise", *OF_A_BALANCE))
@o.RUN_FILE
@o.out("sensitivity.parquet", "A Parquet file")
@option("--shift", default="1%", metavar="NUMBER", help="Added to each rate in turn. Default: 1%.")
@option("--scale", default="10%", metavar="NUMBER", help="A share of the others. Default: 10%.")
@o.THREADS
@o.OVERWRITE
def sensitivity(
    changes: o.Changes,
    run_file: Path | None,
    out: Path,
    shift: str,
    scale: str,
    threads: int | None,
    overwrite: bool,
) -> None:
    """Shock each assumption up and down, on the same random numbers."""
    check_target(out, overwrite, (".parquet",))
    from cirsim.report.sensitivities import describe_sensitivities
    from cirsim.settings.assemble import make_job
    from cirsim.settings.idle import warn_of_idle
    from cirsim.studies.sensitivity import sensitivities

    keys = settings_of_a_run(run_file, changes)
    warn_of_idle(keys.places, OF_A_BALANCE, "a sensitivity is of the policies alone")
    job = make_job(keys.without(*OF_A_BALANCE), threads=threads)
    try:
        shift_size = NUMBER.parse(shift)
        scale_size = NUMBER.parse(scale)
    except ValueError:
        raise InputError("--shift and --scale must each be a number, such as 1%.") from None
    advice = _how_to_be_quicker(job, "--no-per-policy")
    with if_out_of_memory(job.how_to_need_less_memory), progress_of("Shocking", advice) as progress:
        table = sensitivities(job, shift_size, scale_size, progress)
    described = describe_sensitivities(table, job.book.labels.names)
    say("\n\n".join([described, *job.rates.assumes()]) + "\n")
    save_table(table, out)


@o.command()
@argument("folder", type=o.PATH)
@_EXCEL
def report(changes: o.Changes, folder: Path, excel: bool) -> None:
    """Rebuild report.html from an output folder alone."""
    _write_reports(folder, html=True, excel=excel)


@o.command()
@argument("folders", type=o.PATH, nargs=-1, required=True, metavar="DIR DIR...")
@o.out("comparison.html", "The page to write")
@o.OVERWRITE
def compare(changes: o.Changes, folders: tuple[Path, ...], out: Path, overwrite: bool) -> None:
    """Set output folders side by side, with differences from the first."""
    check_page(out, overwrite, title="Runs compared")
    from cirsim.report.comparison import Shown
    from cirsim.report.page import render
    from cirsim.studies.comparison import Comparison

    shown = Shown(Comparison(folders))
    say(shown.text())
    with replacing(out) as file:
        file.write_text(render("comparison", shown=shown), encoding="utf-8")
    say(f"\nOpen {out}")


@o.command("*", without=_NOT_OF_A_MOVEMENT, with_flags=("booked.*", "output.by"))
@argument("old", type=o.PATH, metavar="OLD.toml")
@argument("new", type=o.PATH, metavar="NEW.toml")
@o.out("movement", "A folder for movement.parquet and movement.html")
@option("--excel", is_flag=True, help="Also write movement.xlsx.")
@o.THREADS
@o.OVERWRITE
def movement(
    changes: o.Changes,
    old: Path,
    new: Path,
    out: Path,
    excel: bool,
    threads: int | None,
    overwrite: bool,
) -> None:
    """Explain why the gross premium reserve, or the booked one, moved between two valuations.

    --set, and the flags of settings, change both run files.
    """
    from cirsim.report.files import check_movement_folder, write_movement
    from cirsim.report.movement import describe_movement
    from cirsim.settings.movement import movement_between

    check_movement_folder(out, overwrite, excel)
    with compiling():
        explained = movement_between(old, new, changes, threads)
    say(describe_movement(explained) + "\n")
    _say_written(write_movement(explained, out, excel))


def _how_to_be_quicker(job: "Job", for_the_book: str) -> str:
    """Return advice for a long run. `for_the_book` are the flags that leave out single policies."""
    if not (job.per_policy and job.is_book):
        return "Fewer --paths would be quicker."
    return (
        f"Most of that is for each policy's own distribution. {for_the_book} gives the book's "
        "figures in seconds, with each policy's premium and its reserve today."
    )


def _describe_size(folder: Path) -> str:
    from cirsim.common.money import readable_bytes
    from cirsim.output.folder import size_of
    from cirsim.output.tables import DATASETS

    said = f"{readable_bytes(size_of(folder))} written."
    if (paths := size_of(folder, DATASETS)) > 10**6:
        said += f" Each path's values take {readable_bytes(paths)}; --no-pathwise leaves them out."
    return said


def settings_of_a_run(run_file: Path | None, changes: o.Changes) -> "Settings":
    """Return a run file's settings; or with no policies named, those of the example families."""
    from cirsim.settings.run_file import EXAMPLE, read_settings

    if not (run_file or changes.keys() & {"policies", "policies.file"}):
        changes = changes | {"policies.file": str(EXAMPLE / "policies.csv")}
    return read_settings(run_file, changes)


def _write_reports(folder: Path, html: bool, excel: bool) -> None:
    from cirsim.report.files import write_reports

    _say_written(write_reports(folder, html, excel))


def _say_written(files: list[Path]) -> None:
    for file in files:
        say(f"{'Open' if file.suffix == '.html' else 'Wrote'} {file}")
