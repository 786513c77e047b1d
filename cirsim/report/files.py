"""The files for people that go into a finished run's folder."""

from pathlib import Path

from cirsim.files.atomic import replacing
from cirsim.output.folder import REPORT, WORKBOOK
from cirsim.output.result import read_run


def write_reports(folder: Path, html: bool, excel: bool) -> list[Path]:
    """Write the reports that are wanted, and return their files.

    Each library is loaded only if its file is wanted.
    """
    result = read_run(folder)
    written = []
    try:
        if html:
            from cirsim.report.page import report

            with replacing(folder / REPORT) as file:
                file.write_text(report(result), encoding="utf-8")
            written.append(folder / REPORT)
        if excel:
            from cirsim.report.workbook import write_workbook

            with replacing(folder / WORKBOOK) as file:
                write_workbook(result, file)
            written.append(folder / WORKBOOK)
    except OSError as error:
        error.add_note(f"The run is finished: `cirsim report {folder}` writes the rest.")
        raise
    return written
