"""The cells of an xlsx, xls or ods workbook.

calamine reads them, but gives an error cell or an unsaved formula as a blank, which would then
take a default. So each format is first looked through for what calamine would lose, and a sheet
that cannot be is not read.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from cirsim.errors import InputError, suggestion
from cirsim.files import text
from cirsim.files.addresses import column_letters, column_number
from cirsim.files.numbers import UNSAVED

Merge = tuple[tuple[int, int], tuple[int, int]]  # the first and last (row, column), from 0

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ERROR_CELL = re.compile(rb"""(<(?:\w+:)?c\b[^<>]*\bt)\s*=\s*["']e["']""")
# Elapsed times, such as [h]:mm: Excel's own format 46, or any with a unit in brackets.
_ELAPSED_TIME = re.compile(rb'(?i)(?<=numFmtId=")46(?=")|(?<=formatCode=")[^"]*\[(h+|m+|s+)\][^"]*')
# The style of a cell that holds −1e11 or less, on which calamine panics if it is that of a date.
_STYLE_OF_VAST_NEGATIVE = re.compile(
    rb' s="\d+"(?=[^<>]*>(?:<f[^<]*(?:</f>)?)?<v>-(?:\d{12}|[\d.]+[eE]\+?0*[1-9]\d))'
)
_FORMULA_CELL = re.compile(
    rb"<(?P<space>(?:\w+:)?)c\b(?P<keys>[^<>]*)>\s*<(?P=space)f\b(?:[^<>]*/>|[^<]*</(?P=space)f>)"
    rb"\s*(?:<(?P=space)v\s*/>|<(?P=space)v>(?P<value>[^<]*)</(?P=space)v>)?\s*</(?P=space)c>"
)
_ODS_ERROR = re.compile(rb'office:string-value=""(?=[^<>]*value-type="error")')
_ODS_UNSAVED = re.compile(rb"<table:table-cell(?![^<>]*value-type)(?=[^<>]*table:formula=)")
_ODS_TABLE = re.compile(
    rb"(?s)<table:table\s[^>]*/>|(?P<start><table:table\s[^>]*>).*?(?P<end></table:table>)"
)
_ODS_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_NOT_LOOKED_THROUGH = (
    "is in a form, such as xlsb, in which an error cell cannot be told from a blank. Save it as "
    "xlsx or CSV"
)
_MOST_EMPTY_CELLS = 40_000_000  # calamine gives each 32 bytes


@dataclass
class Worksheet:
    rows: list[list[Any]] = field(default_factory=list)
    corner: tuple[int, int] = (0, 0)  # where `rows` start
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)  # from 1
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    # Formulas whose saved result is 0 or empty, which is also what a library saves for none.
    doubtful_formulas: list[tuple[int, int]] = field(default_factory=list)
    fault: str | None = None  # why it cannot be read
    is_ods: bool = False  # then its merges are found here, as calamine cannot give them


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(name: str, content: bytes, wanted: str | None) -> Iterator[tuple[str, Worksheet]]:
    """Yield the title and the sheet, for the one wanted or else for each that is not hidden."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    damage = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError)
    try:
        found: dict[str, Worksheet] = {}
        mended = _mended(name, content, found) if content.startswith(_ZIP) else content
        book = CalamineWorkbook.from_filelike(io.BytesIO(mended))
        if content.startswith(_OLD_EXCEL):
            _look_through_xls(content, found)
        if wanted is not None and wanted not in book.sheet_names:
            hint = suggestion(wanted, book.sheet_names)
            raise InputError(f"{name} has no sheet '{wanted}'. {hint}")
        shown = [
            about.name
            for about in book.sheets_metadata
            if about.visible == SheetVisibleEnum.Visible and about.typ != SheetTypeEnum.ChartSheet
        ]
        for title in shown if wanted is None else [wanted]:
            sheet = found.get(title, Worksheet(fault=_NOT_LOOKED_THROUGH))
            if not sheet.fault:
                _fill(sheet, book.get_sheet_by_name(title, load_merged_cells=not sheet.is_ods))
            yield title, sheet
    except (*damage, RuntimeError) as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV, "
            "without a password."
        ) from None


def _fill(sheet: Worksheet, cells: Any) -> None:
    """Give a sheet calamine's cells, or else the fault that keeps them from it."""
    try:
        sheet.rows = cells.to_python()
    except BaseException as error:  # a panic in Rust is no Exception, and cannot be imported
        if type(error).__name__ not in ("OverflowError", "PanicException"):
            raise
        sheet.fault = "has a number too large for its cell's format of time. Format it as a number"
    sheet.corner = cells.start or (0, 0)
    if not sheet.is_ods:
        sheet.merges = cells.merged_cell_ranges


def _mended(name: str, content: bytes, found: dict[str, Worksheet]) -> bytes:
    """Return the workbook with its errors and unsaved formulas as text, and fill `found`."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    text.check_size(f"{name}, unpacked,", sum(part.file_size for part in archive.infolist()))
    parts = {_plain_path(part): archive.read(part) for part in archive.namelist()}
    changed = {}
    if "content.xml" in parts:
        changed["content.xml"] = _mended_ods(parts["content.xml"], found)
    elif "xl/workbook.xml" in parts:
        # Libraries that cannot calculate save 0 for every formula, and ask Excel to do it.
        awaits_excel = bool(re.search(rb'fullCalcOnLoad="(1|true)"', parts["xl/workbook.xml"]))
        for title, part in _xlsx_sheets(parts):
            found[title] = _look_through_xlsx(parts[part])
            changed[part] = _mended_xlsx(parts[part], awaits_excel, found[title])
        if styles := parts.get("xl/styles.xml"):  # no input is a time, and a vast one overflows
            changed["xl/styles.xml"] = _ELAPSED_TIME.sub(b"0", styles)
    if parts | changed == parts:
        return content
    parts |= changed
    with zipfile.ZipFile(mended := io.BytesIO(), "w") as copy:
        for part in dict.fromkeys(archive.namelist()):
            copy.writestr(part, parts[_plain_path(part)])
    return mended.getvalue()


def _plain_path(part: str) -> str:
    """Return the name of an archive's part as readers match it: in any case, with either slash."""
    return part.replace("\\", "/").lower()


def _xlsx_sheets(parts: dict[str, bytes]) -> Iterator[tuple[str, str]]:
    """Yield each sheet's title, and the name of the archive's part that holds it."""
    links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        if (part := "xl/" + re.sub("^/?xl/", "", _plain_path(targets.get(link, "")))) in parts:
            yield sheet.get("name", ""), part


def _look_through_xlsx(xml: bytes) -> Worksheet:
    """Return a sheet with no cells yet: only its hidden rows, and its fault if it is too sparse."""
    hidden = (
        re.findall(rb'row\b(?=[^<>]* hidden="[1t])[^<>]* r="(\d+)"', xml)
        if b"hidden" in xml
        else []
    )
    sheet = Worksheet(hidden_rows=list(map(int, hidden)))
    far_columns = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^<>]*(?<!/)>', xml))
    last_column = max(far_columns, key=lambda letters: (len(letters), letters), default=b"Z")
    last_value = max(xml.rfind(b"v>"), xml.rfind(b"is>"))
    last_address = max(xml.rfind(b' r="', 0, last_value), 0)
    if last := re.compile(rb' r="[A-Z]+(?P<row>\d+)"').match(xml, last_address):
        columns = column_number(last_column.decode()) + 1
        sheet.fault = _if_too_sparse(int(last["row"]), columns, xml)
    return sheet


def _if_too_sparse(rows: int, columns: int, xml: bytes) -> str | None:
    """Return the fault of a sheet that spans too much more than it fills to be held, or None."""
    if rows * columns <= _MOST_EMPTY_CELLS + len(xml):
        return None
    return (
        f"reaches row {rows:,} and column {column_letters(columns - 1)}, and is nearly all empty. "
        "Clear the stray cells far from the table"
    )


def _mended_xlsx(xml: bytes, awaits_excel: bool, sheet: Worksheet) -> bytes:
    """Return a sheet's XML with errors and unsaved formulas as text, noting doubtful formulas."""
    if b'"e"' in xml or b"'e'" in xml:
        xml = _ERROR_CELL.sub(rb'\1="str"', xml)
    if b"<v>-" in xml:
        xml = _STYLE_OF_VAST_NEGATIVE.sub(b"", xml)
    if not re.search(rb"[<:]f[ >]", xml):
        return xml
    values = {cell["value"] or b"0" for cell in _FORMULA_CELL.finditer(xml)}
    zero_is_unsaved = awaits_excel and values == {b"0"}

    def marked(cell: re.Match[bytes]) -> bytes:
        is_empty_text = b't="str"' in cell["keys"] and cell["value"] is not None
        if (cell["value"] or is_empty_text) and not zero_is_unsaved:
            is_doubtful = awaits_excel and cell["value"] == b"0"
            if is_doubtful and (address := re.search(rb' r="([A-Z]+)(\d+)"', cell["keys"])):
                letters, digits = address.groups()
                row, column = int(digits) - 1, column_number(letters.decode())
                sheet.doubtful_formulas.append((row, column))
            return cell.group()
        keys = re.sub(rb' t="\w+"', b"", cell["keys"])
        space = cell["space"]
        return b'<%bc%b t="str"><%bv>%b</%bv></%bc>' % (
            (space, keys, space, UNSAVED.encode(), space, space)
        )

    return _FORMULA_CELL.sub(marked, xml)


def _mended_ods(xml: bytes, found: dict[str, Worksheet]) -> bytes:
    tables = ElementTree.fromstring(xml).iter(f"{_ODS}table")
    sheets = [(table.get(f"{_ODS}name", ""), _look_through_ods(table, xml)) for table in tables]
    found.update(sheets)
    if any(sheet.fault for _, sheet in sheets):
        xml = _with_faulty_sheets_emptied(xml, [sheet for _, sheet in sheets])
    marker = b' office:value-type="string" office:string-value="%b"' % UNSAVED.encode()
    xml = _ODS_ERROR.sub(b'office:string-value="#VALUE!"', xml)
    return _ODS_UNSAVED.sub(rb"\g<0>" + marker, xml)


def _with_faulty_sheets_emptied(xml: bytes, sheets: list[Worksheet]) -> bytes:
    """Return the XML without the cells of the sheets that have a fault.

    calamine loads every sheet of an ods file as it opens it, even one too large to hold.
    """
    in_order = iter(sheets)

    def emptied_if_faulty(table: re.Match[bytes]) -> bytes:
        sheet = next(in_order)
        return table["start"] + table["end"] if sheet.fault else table.group()

    return _ODS_TABLE.sub(emptied_if_faulty, xml)


def _look_through_ods(table: ElementTree.Element, xml: bytes) -> Worksheet:
    def number(element: ElementTree.Element, what: str) -> int:
        return int(element.get(f"{_ODS}number-{what}", 1))

    sheet = Worksheet(is_ods=True)
    row = 0
    height = width = 0  # as far as the last cells that hold anything
    for cells in table.iter(f"{_ODS}table-row"):
        column = 0
        for cell in cells:
            last = (
                row + number(cell, "rows-spanned") - 1,
                column + number(cell, "columns-spanned") - 1,
            )
            if last != (row, column):
                sheet.merges.append(((row, column), last))
            column += number(cell, "columns-repeated")
            if len(cell) or cell.get(_ODS_VALUE_TYPE) or cell.get(f"{_ODS}formula"):
                height = row + number(cells, "rows-repeated")
                width = max(width, column)
        if cells.get(f"{_ODS}visibility", "visible") != "visible":
            sheet.hidden_rows.append(row + 1)
        row += number(cells, "rows-repeated")
    sheet.fault = _if_too_sparse(height, width, xml)
    return sheet


def _look_through_xls(content: bytes, found: dict[str, Worksheet]) -> None:
    """Fill `found` with each sheet's hidden rows, errors and doubtful formulas."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, logfile=io.StringIO()
        )
    except Exception:  # xlrd is the stricter of the two readers, and fails in many ways
        return
    for sheet in book.sheets():
        hidden = [row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden]
        found[sheet.name] = noted = Worksheet(hidden_rows=hidden)
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    noted.errors[row, column] = xlrd.error_text_from_code[cell.value]
                # A blank has another type, so a text cell holding "" is a formula's result.
                if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                    noted.doubtful_formulas.append((row, column))
