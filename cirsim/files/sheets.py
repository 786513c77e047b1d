"""Any file or DataFrame as sheets of raw cells: trimmed, blanks missing, nothing interpreted.

The format is told from the content, since files are often saved under the wrong extension.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from cirsim.common.limits import check_shape
from cirsim.errors import MOVES_NOTHING, InputError, warn
from cirsim.files import text, workbooks

_SEPARATORS = "\t;|,"  # ties go to the earlier: a comma may be a decimal mark
_LONE_NUMBER = re.compile(r"-?\d{1,2}([.,]\d+)? ?%?")
_BLANKS = " \t\n\xa0\u200b\u202f\ufeff"


@dataclass(frozen=True)
class Sheet:
    """A grid of raw cells, whose rows are numbered from 1.

    Only DataFrames and Parquet come with headers.
    """

    cells: pd.DataFrame
    headers: list[str] | None = None
    title: str | None = None
    widths: tuple[int, ...] = ()  # the number of cells on each of a text file's first rows
    merges: Sequence[workbooks.Merge] = ()  # by the labels of `cells`
    hidden_rows: Sequence[int] = ()
    fault: str | None = None  # why it could not be read
    first_column: int = 0  # of `cells` in the file, from 0 for A
    doubtful_formulas: Sequence[tuple[int, int]] = ()  # row number, and column from 0 for A
    above: str = ""  # for a part of a sheet, the titles over it

    @cached_property
    def filled_rows(self) -> pd.DataFrame:
        is_filled = self.cells.notna().any(axis=1)
        return self.cells if is_filled.all() else self.cells[is_filled]


def from_frame(frame: pd.DataFrame) -> Sheet:
    # An unnamed index of whole numbers is what filtering leaves behind; any other holds data.
    labelled = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    if labelled and not any(name in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    headers = [
        " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
        for label in frame.columns
    ]
    headers = [re.sub(r"Unnamed: \d+(_level_\d+)?", "", header).strip() for header in headers]
    is_numbered = list(frame.columns) == list(range(len(headers)))
    if not is_numbered and 2 * sum(map(bool, headers)) > len(headers):
        return Sheet(_trimmed(frame), headers)
    # pandas took a title row for the header, or had none: the table is still to be found.
    first = [None if is_numbered else header for header in headers]
    return Sheet(_trimmed(pd.DataFrame([first, *frame.to_numpy(object).tolist()], dtype=object)))


def from_bytes(
    name: str,
    content: bytes,
    sheet: str | None,
    encoding: str | None,
    guesses: list[str],
    rows: int,
) -> list[Sheet]:
    is_parquet, is_workbook = content.startswith(b"PAR1"), workbooks.is_workbook(content)
    if sheet is not None and not is_workbook:
        warn(f"{name} is not a workbook, so it has no sheet '{sheet}' to choose.", MOVES_NOTHING)
    if encoding is not None and (is_parquet or is_workbook):
        warn(f"{name} is not a text file, so its encoding need not be given.", MOVES_NOTHING)
    if is_parquet:
        from cirsim.files.parquet import read_parquet

        return [from_frame(read_parquet(name, content, rows))]
    if is_workbook:
        worksheets = workbooks.read_sheets(name, content, sheet)
        return [_from_worksheet(name, title, worksheet, rows) for title, worksheet in worksheets]
    return [_delimited(name, text.decode(name, content, encoding, guesses), rows)]


def _from_worksheet(name: str, title: str, sheet: workbooks.Worksheet, most_rows: int) -> Sheet:
    if sheet.fault:
        return Sheet(pd.DataFrame(), title=title, fault=f"sheet '{title}' {sheet.fault}.")
    top, left = sheet.corner
    frame = pd.DataFrame(sheet.rows, dtype=object)
    check_shape(name, len(frame), frame.shape[1], most_rows)
    for (row, column), error in sheet.errors.items():
        frame.loc[row - top, column - left] = error
    cells = _trimmed(frame)
    cells.index += top
    merges = [
        ((first_row + 1, first_column - left), (last_row + 1, last_column - left))
        for (first_row, first_column), (last_row, last_column) in sheet.merges
    ]
    return Sheet(
        cells,
        title=title,
        merges=merges,
        hidden_rows=sheet.hidden_rows,
        first_column=left,
        doubtful_formulas=[(row + 1, column) for row, column in sheet.doubtful_formulas],
    )


def _delimited(name: str, content: str, most_rows: int) -> Sheet:
    """Split text into cells, at the separator that it declares or that fits it best."""
    if content.lstrip()[:5].lower() in ("<html", "<!doc", "<tabl", "<?xml"):
        raise InputError(f"{name} is a web page or XML. Open it in Excel and save it as xlsx.")
    check_shape(name, content.count("\n") - 1, 0, most_rows)
    if declared := re.match(r'"?sep=(?P<separator>.)"?.*', content):  # Excel's hint
        separator = declared["separator"]
        content = content[declared.end() :]
    else:
        separator = _separator(_first_lines(content))
    if separator is None:
        separator = "\t"
        content = re.sub(r"(?m)(?<=\S) +(?=[^\s%])", "\t", content)
    # Chart exports leave HTML labels unquoted, so that <b>5,00</b> would shift every header.
    content = re.sub(r'<(?<![^\n,;]<)(\w+)>[^\n"]*?</\1>(?![^\n,;])', r'"\g<0>"', content)
    content, width = _without_padding(name, content, separator)
    check_shape(name, 0, width, most_rows)
    try:
        # The added first line fixes the width, whatever title rows follow.
        cells = pd.read_csv(
            io.BytesIO((separator.join(map(str, range(width))) + "\n" + content).encode()),
            sep=separator,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
        widths = tuple(map(len, csv.reader(_first_lines(content), delimiter=separator)))
    except (pd.errors.ParserError, csv.Error) as error:
        found = re.search(r"row (?P<row>\d+)", str(error))
        where = f"{name}, row {found['row']}" if found else name
        raise InputError(f"{where}: a quotation mark is opened and never closed.") from None
    return Sheet(_trimmed(cells), widths=widths)


def _without_padding(name: str, content: str, separator: str) -> tuple[str, int]:
    """Return the text, without trailing separators if they are too many, and its width in cells.

    Every row is held as wide as the widest, so one long row must not multiply the memory.
    """
    lines = content.split("\n")
    for is_stripped in (False, True):
        counts = [line.count(separator) for line in lines]
        if len(lines) * max(counts) <= 4 * len(content) + 10**6:
            return "\n".join(lines) if is_stripped else content, max(counts) + 1
        lines = [line.rstrip(separator + " ") for line in lines]
    raise InputError(
        f"{name}, row {counts.index(max(counts)) + 1} has {max(counts) + 1:,} cells, far more than "
        "the other rows. Remove its stray cells."
    )


def _first_lines(content: str) -> list[str]:
    return content[:100_000].split("\n")[:200]


def _separator(lines: list[str]) -> str | None:
    """Return the separator that splits the most lines alike, or None for spaces."""
    first, *rest = [line.strip() for line in lines if line.strip()] or [""]
    if not set(first) & set(_SEPARATORS) and all(map(_LONE_NUMBER.fullmatch, rest)):
        return "\t"  # one column, whose commas are decimal

    def agreement(separator: str) -> int:
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        # Ragged rows count too, for less: select tables often leave off their last cells.
        return widths.total() + max(widths.values(), default=0)

    scores = {separator: agreement(separator) for separator in _SEPARATORS}
    best = max(scores.values())
    if best < sum(bool(line.strip()) for line in lines):
        return None
    return next(separator for separator, score in scores.items() if score >= 0.7 * best)


def _trimmed(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the cells with text stripped and blanks missing, and their rows numbered from 1."""
    columns = {}
    for position in range(frame.shape[1]):
        column = frame.iloc[:, position].reset_index(drop=True)
        if isinstance(column.dtype, pd.CategoricalDtype):
            of_labels = column.cat.categories.dtype  # pandas' own text is far quicker to strip
            column = column.astype(of_labels if isinstance(of_labels, pd.StringDtype) else object)
        if (kind := pd.api.types.infer_dtype(column)) == "string":
            column = column.str.strip(_BLANKS)
            if (is_empty := column.isin([""])).any():
                column = column.mask(is_empty)
        elif column.dtype == object and kind not in ("boolean", "empty"):
            column = pd.Series([_trimmed_cell(cell) for cell in column], dtype=object)
        columns[position] = column
    cells = pd.DataFrame(columns, copy=False)
    cells.index += 1
    return cells


def _trimmed_cell(cell: object) -> object:
    if isinstance(cell, bytes):  # Parquet from Hive and Impala holds its text so
        cell = cell.hex() if "\ufffd" in cell.decode(errors="replace") else cell.decode()
    if isinstance(cell, str):
        return cell.strip(_BLANKS) or None
    return cell if pd.api.types.is_scalar(cell) else str(cell)
