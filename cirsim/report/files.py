"""The files for people: those that go into a finished run's folder, and a movement's."""

from pathlib import Path

from cirsim.errors import InputError
from cirsim.files.atomic import check_replaceable, naming, write_together
from cirsim.output.folder import REPORT, WORKBOOK
from cirsim.output.result import read_run
from cirsim.studies.movement import Movement

_MOVEMENT_TABLE, _MOVEMENT_PAGE = "movement.parquet", "movement.html"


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


def check_movement_folder(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, so it cannot be the output folder.")
    for name in (_MOVEMENT_TABLE, _MOVEMENT_PAGE):
        check_replaceable(folder / name, overwrite)


def write_movement(movement: Movement, folder: Path) -> Path:
    """Write a movement's table and its page, and return the page's file."""
    from cirsim.report.page import movement_page

    table, page = movement.table().to_parquet(index=False), movement_page(movement)
    folder.mkdir(parents=True, exist_ok=True)
    write_together({folder / _MOVEMENT_TABLE: table, folder / _MOVEMENT_PAGE: page.encode()})
    return folder / _MOVEMENT_PAGE
