"""The files for people: those that go into a finished run's folder, and a movement's."""

from pathlib import Path

from cirsim.errors import InputError, warn
from cirsim.files.atomic import check_replaceable, naming, write_together
from cirsim.output.folder import REPORT, WORKBOOK
from cirsim.output.result import read_run
from cirsim.studies.movement_steps import Movement

_MOVEMENT_TABLE, _MOVEMENT_PAGE = "movement.parquet", "movement.html"
_MOVEMENT_BREAKDOWN, _MOVEMENT_WORKBOOK = "movement_breakdown.parquet", "movement.xlsx"


def write_reports(folder: Path, html: bool, excel: bool) -> list[Path]:
    """Write the reports that are wanted, and return their files.

    Each library is loaded only if its file is wanted.
    """
    result = read_run(folder)
    contents = {}
    try:
        if html:
            from cirsim.report.page import report

            contents[folder / REPORT] = report(result).encode()
        if excel:
            from cirsim.report.workbook import summary_workbook

            with naming(folder / WORKBOOK):  # its sheets pass through temporary files
                contents[folder / WORKBOOK] = summary_workbook(result)
        write_together(contents)
    except OSError as error:
        error.add_note(f"The run is finished: `cirsim report {folder}` writes the rest.")
        raise
    return list(contents)


def check_movement_folder(folder: Path, overwrite: bool, excel: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, so it cannot be the output folder.")
    for name in (_MOVEMENT_TABLE, _MOVEMENT_PAGE, _MOVEMENT_BREAKDOWN):
        check_replaceable(folder / name, overwrite)
    if excel:
        check_replaceable(folder / _MOVEMENT_WORKBOOK, overwrite)


def write_movement(movement: Movement, folder: Path, excel: bool) -> list[Path]:
    """Write a movement's tables, its page and any workbook. Return the files for people."""
    from cirsim.report.page import movement_page

    tables = {folder / _MOVEMENT_TABLE: movement.table().to_parquet(index=False)}
    if movement.has_breakdown:
        tables[folder / _MOVEMENT_BREAKDOWN] = movement.breakdown().to_parquet(index=False)
    reports = {folder / _MOVEMENT_PAGE: movement_page(movement).encode()}
    if excel:
        from cirsim.report.movement_workbook import movement_workbook

        with naming(folder / _MOVEMENT_WORKBOOK):
            reports[folder / _MOVEMENT_WORKBOOK] = movement_workbook(movement)
    folder.mkdir(parents=True, exist_ok=True)
    write_together(tables | reports)
    if not movement.has_breakdown:
        (folder / _MOVEMENT_BREAKDOWN).unlink(missing_ok=True)  # an earlier movement's
    if not excel and (earlier := folder / _MOVEMENT_WORKBOOK).exists():  # it may be the user's own
        warn(f"{earlier} is from before, and was left as it is. --excel writes it anew.")
    return list(reports)
