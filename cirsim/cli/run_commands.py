"""Commands that work from a run file or its output."""

import contextlib
import shutil
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from cirsim.cli import options as o
from cirsim.cli.console import check_target, progress_of, save_table, say
from cirsim.errors import InputError

if TYPE_CHECKING:
    from cirsim.batch.job import Job

Excel = Annotated[bool, Option("--excel", help="Also write the summary tables to summary.xlsx.")]


def run(
    run_file: o.RunFileArgument = None,
    out: Annotated[Path, Option(help="The output folder.")] = Path("cirsim-out"),
    paths: o.Paths = None,
    seed: o.Seed = None,
    sampling: o.Sampling = None,
    tolerance: o.Tolerance = None,
    threads: o.Threads = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    overwrite: o.Overwrite = False,
    resume: Annotated[bool, Option("--resume", help="Finish a run that was stopped.")] = False,
    report: Annotated[bool, Option(help="Write report.html.")] = True,
    excel: Excel = False,
) -> None:
    """Value a run file's policies, or without one, three example families."""
    job = _job(run_file, locals())
    from cirsim.batch.cluster import connect
    from cirsim.batch.engine import execute
    from cirsim.report.terminal import describe_run

    cluster = connect(scheduler) if scheduler else contextlib.nullcontext()
    try:
        with cluster as client, progress_of("Valuing") as progress:
            result = execute(
                job,
                out,
                overwrite=overwrite,
                resume=resume,
                threads=threads,
                client=client,
                progress=progress,
            )
    except KeyboardInterrupt as stop:
        say(" ".join(["Stopped.", *getattr(stop, "__notes__", [])]), error=True)
        raise
    say(describe_run(result))
    say(f"\nResults are in {out}")
    try:
        _write_reports(out, report, excel)
    except OSError as error:
        error.add_note(f"The run is finished: `cirsim report {out}` writes the rest.")
        raise


def init(
    folder: Annotated[Path, Argument(help="Where to write them.")] = Path(),
    overwrite: o.Overwrite = False,
) -> None:
    """Write a commented run file and a policy table to edit."""
    names = ("run.toml", "policies.csv")
    for name in names:
        if (folder / name).exists() and not overwrite:
            raise InputError(f"{folder / name} exists. Pass --overwrite to replace it.")
    folder.mkdir(parents=True, exist_ok=True)
    for name in names:
        shutil.copyfile(o.EXAMPLE / name, folder / name)
    say(f"Wrote {folder / names[0]} and {folder / names[1]}. Next: cirsim run {folder / names[0]}")


def sensitivity(
    run_file: o.RunFileArgument = None,
    out: Annotated[Path, Option(help="A Parquet file.")] = Path("sensitivity.parquet"),
    shift: Annotated[
        str, Option(help="Added to the initial rate, the level, and all rates.")
    ] = "1%",
    scale: Annotated[str, Option(help="A share of the speed, volatility and mortality.")] = "10%",
    paths: o.Paths = None,
    seed: o.Seed = None,
    sampling: o.Sampling = None,
    threads: o.Threads = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Shock each assumption up and down, on the same random numbers."""
    check_target(out, overwrite, (".parquet",))
    job = _job(run_file, locals())
    from cirsim.report.terminal import describe_sensitivities
    from cirsim.studies.sensitivity import Sizes, sensitivities

    sizes = Sizes.parse({"shift": shift, "scale": scale})
    with progress_of("Shocking") as progress:
        table = sensitivities(job, sizes, threads, progress)
    say(describe_sensitivities(table) + "\n")
    save_table(table, out)


def report(
    folder: Annotated[Path, Argument(help="A run's output folder.")], excel: Excel = False
) -> None:
    """Rebuild report.html from an output folder alone."""
    _write_reports(folder, True, excel)


def _job(run_file: Path | None, flags: dict[str, Any]) -> "Job":
    from cirsim.settings.assemble import make_job

    file = run_file or o.EXAMPLE / "run.toml"
    keys, origin = o.settings(file, flags)
    try:
        return replace(make_job(keys, file.parent), run_file=origin)
    except InputError as error:
        raise InputError(f"{file.name}: {error}" if run_file else error) from None


def _write_reports(folder: Path, html: bool, excel: bool) -> None:
    from cirsim.files.atomic import replacing
    from cirsim.output.folder import REPORT, WORKBOOK
    from cirsim.output.result import read_run

    result = read_run(folder)
    if html:
        from cirsim.report.page import render

        with replacing(folder / REPORT) as file:
            file.write_text(render(result), encoding="utf-8")
        say(f"Open {folder / REPORT}")
    if excel:
        from cirsim.report.workbook import write_workbook

        with replacing(folder / WORKBOOK) as file:
            write_workbook(result, file)
        say(f"Wrote {folder / WORKBOOK}")
