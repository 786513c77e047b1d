"""Any file or DataFrame as sheets of raw cells: trimmed, blanks missing, nothing interpreted.

The format is told from the content, since files are often saved under the wrong extension.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from cirsim import limits
from cirsim.errors import InputError
from cirsim.files import text, workbooks

_SEPARATORS = "\t;|,"  # ties go to the earlier: a comma may be a decimal mark
_BLANKS = " \t\n\xa0\u200b\u202f\ufeff"


@dataclass(frozen=True)
class Sheet:
    """`cells` is indexed by row number, from 1. Only DataFrames and Parquet come with headers."""

    cells: pd.DataFrame
    headers: list[str] | None = None
    title: str | None = None
    widths: tuple[int, ...] = ()  # the number of cells on each of a text file's first rows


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
) -> Iterator[Sheet]:
    if content.startswith(b"PAR1"):
        yield from_frame(_parquet(name, content, rows))
    elif workbooks.is_workbook(content):
        for title, cells in workbooks.read_sheets(name, content, sheet):
            check_shape(name, cells.height, cells.width, rows)
            frame = pd.DataFrame(cells.to_python(skip_empty_area=False), dtype=object)
            yield Sheet(_trimmed(frame), title=title)
    else:
        yield _delimited(name, text.decode(name, content, encoding, guesses), rows)


def check_shape(name: str, rows: int, columns: int, most_rows: int) -> None:
    if rows > most_rows:
        raise InputError(f"{name} has {rows:,} rows; the limit is {most_rows:,}. Split it.")
    if columns > limits.COLUMNS:
        raise InputError(f"{name} has {columns:,} columns; the limit is {limits.COLUMNS:,}.")


def _parquet(name: str, content: bytes, most_rows: int) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        check_shape(name, file.metadata.num_rows, file.metadata.num_columns, most_rows)
        return file.read().to_pandas(self_destruct=True, split_blocks=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file: {error}") from None


def _delimited(name: str, content: str, most_rows: int) -> Sheet:
    if content.lstrip()[:5].lower() in ("<html", "<!doc", "<tabl", "<?xml"):
        raise InputError(f"{name} is a web page or XML. Open it in Excel and save it as xlsx.")
    check_shape(name, content.count("\n") - 1, 0, most_rows)
    if declared := re.match(r'"?sep=(.)"?.*', content):  # Excel's hint on the first line
        separator, content = declared[1], content[declared.end() :]
    else:
        separator = _separator(_first_lines(content))
    if separator is None:
        separator, content = "\t", re.sub(r"(?m)(?<=\S) +(?=[^\s%])", "\t", content)
    # Chart exports leave HTML labels unquoted, so that <b>5,00</b> would shift every header.
    content = re.sub(r'<(?<![^\n,;]<)(\w+)>[^\n"]*?</\1>(?![^\n,;])', r'"\g<0>"', content)
    width = 1 + max(line.count(separator) for line in content.split("\n"))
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
        row = re.search(r"row (\d+)", str(error))
        where = f"{name}, row {row[1]}" if row else name
        raise InputError(f"{where}: a quotation mark is opened and never closed.") from None
    return Sheet(_trimmed(cells), widths=widths)


def _first_lines(content: str) -> list[str]:
    return content[:100_000].split("\n")[:200]


def _separator(lines: list[str]) -> str | None:
    """The one that splits the most lines into the same number of cells; None for spaces."""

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
    columns = {}
    for position in range(frame.shape[1]):
        column = frame.iloc[:, position].reset_index(drop=True)
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = column.astype(object)
        if (kind := pd.api.types.infer_dtype(column)) == "string":
            column = column.str.strip(_BLANKS)
            column = column.mask(column == "")
        elif column.dtype == object and kind not in ("boolean", "empty"):
            column = pd.Series([_trimmed_cell(cell) for cell in column], dtype=object)
        columns[position] = column
    cells = pd.DataFrame(columns, copy=False)
    cells.index += 1
    return cells


def _trimmed_cell(cell: object) -> object:
    if isinstance(cell, str):
        return cell.strip(_BLANKS) or None
    return cell if pd.api.types.is_scalar(cell) else str(cell)
