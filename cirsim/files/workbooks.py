"""The cells of an xlsx, xls or ods workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from cirsim.errors import InputError, suggestion
from cirsim.files import text

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c\b[^<>]*\bt=")e"')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(name: str, content: bytes, wanted: str | None) -> Iterator[tuple[str, Any]]:
    """The title and calamine's sheet, for the one wanted or else each that is not hidden."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        opened = _with_errors_as_text(name, content) if content.startswith(_ZIP) else content
        book = CalamineWorkbook.from_filelike(io.BytesIO(opened))
        if wanted is not None and wanted not in book.sheet_names:
            hint = suggestion(wanted, book.sheet_names)
            raise InputError(f"{name} has no sheet '{wanted}'. {hint}")
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        for title in shown if wanted is None else [wanted]:
            yield title, book.get_sheet_by_name(title)
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV, "
            "without a password."
        ) from None


def _with_errors_as_text(name: str, content: bytes) -> bytes:
    """calamine gives #N/A and its kind as blanks, which would then take their defaults."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    text.check_size(f"{name}, unpacked,", sum(part.file_size for part in archive.infolist()))
    sheets = [part for part in archive.namelist() if part.startswith("xl/worksheets/")]
    if not any(b't="e"' in archive.read(part) for part in sheets):
        return content
    with zipfile.ZipFile(mended := io.BytesIO(), "w") as copy:
        for part in archive.namelist():
            cells = archive.read(part)
            copy.writestr(part, _ERROR_CELL.sub(rb'\1str"', cells) if part in sheets else cells)
    return mended.getvalue()
