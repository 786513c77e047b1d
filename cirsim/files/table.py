"""A table's headers and cells: its columns as numbers, and errors that name the row."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from cirsim.errors import InputError, suggestion, warn
from cirsim.files.numbers import UNSAVED, Readings, is_error, is_missing, is_number, read_both_ways

COUNTERS = {"no", "nomor", "num", "n", "id", "index", "row", "unnamed0", ""}

_NOTED_ROWS = 10
_TOTAL = re.compile(r"((sub ?|grand )?total|jumlah|sum|average|mean|rata.?rata)\b", re.IGNORECASE)
_SUMMARY = re.compile(
    _TOTAL.pattern + r".*|count|min\w*|ma(x|ks)\w*|sumber|source|catatan|notes?|keterangan",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[]\D*[)\]]|\(\d\d?\)|[-=:%‰]+|months?|bulan|years?|tahun|percent|persen|rp|idr|rupiah|units?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Column:
    values: np.ndarray  # NaN where blank or unreadable
    blank: np.ndarray
    has_unit: np.ndarray

    @property
    def unreadable(self) -> np.ndarray:
        return ~self.blank & ~np.isfinite(self.values)


@dataclass
class Table:
    name: str
    headers: list[str]
    cells: pd.DataFrame  # columns by position, rows by their number in the source
    decimal: str | None = None
    sha256: str | None = None
    sheet: str | None = None
    titles: str = ""  # the text above the headers
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    meanings: dict[str, str] = field(default_factory=dict)  # of the headers that are used
    place: str = "row"  # what a row of `cells` is in the source
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)  # totals and footers

    @property
    def origin(self) -> dict[str, Any]:
        """What was read and what was decided, for run.json."""
        return {
            "source": self.name,
            "sha256": self.sha256,
            "columns": self.meanings,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.name}: {message}")
        warn(self.warnings[-1])

    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.name}, {self.place} {self.cells.index[position]}: {cause}")

    def refuse(self, wrong: np.ndarray, column: int, cause: str) -> None:
        """Raise for the first wrong row, quoting its cell in that column."""
        if wrong.any():
            position = int(np.argmax(wrong))
            raise self.error(position, f"{self.quote(position, column)} {cause}")

    def quote(self, position: int, column: int) -> str:
        cell = self.cells.iat[position, column]
        shown = "the blank" if pd.isna(cell) else f"'{cell_text(cell)[:60]}'"
        return f"{shown} under '{self.headers[column]}'"

    def find(self, names: Collection[str]) -> list[int]:
        return [i for i, header in enumerate(self.headers) if key(header) in names]

    def headed(self, wanted: str) -> int:
        """The column that a user names."""
        exact = [i for i, header in enumerate(self.headers) if header == wanted]
        if not (matches := exact or self.find({key(wanted)} - {""})):
            hint = suggestion(wanted, filter(None, self.headers))
            raise InputError(f"{self.name} has no column '{wanted}'. {hint}")
        if len(matches) > 1:
            raise InputError(f"{self.name} has {len(matches)} columns '{wanted}'. Rename one.")
        return matches[0]

    def use(self, column: int, meaning: str) -> int:
        self.meanings[self.headers[column] or f"column {column + 1}"] = meaning
        return column

    def share(self, column: int, test: Callable[[Any], Any]) -> float:
        """Of the column's first filled cells, how many pass."""
        cells = [cell for cell in self.cells[column].dropna().head(200) if not is_missing(cell)]
        return sum(map(bool, map(test, cells))) / max(len(cells), 1)

    def counts_up(self, column: int) -> bool:
        """By one a row, either way, as a running number or a list of ages does."""
        values = pd.to_numeric(self.cells[column], errors="coerce").dropna().to_numpy(float)
        return len(values) > 2 and set(np.abs(np.diff(values))) == {1}

    def keep_one(self, column: int, wanted: object, option: str) -> None:
        """Keep the rows of one value of this column, which must be chosen if there are several."""
        labels = self.cells[column].ffill().map(cell_text)
        known = labels.unique().tolist()
        if str(wanted) not in known and (wanted is not None or len(known) > 1):
            span = quoted(known) if len(known) < 9 else f"'{known[0]}' to '{known[-1]}'"
            raise InputError(f"{self.name} covers {span}. Set `{option}` to one of them.")
        self.cells = self.cells[labels == str(wanted or known[0])]
        self.notes.append(f"Read the rows for {wanted or known[0]}.")

    def transposed(self, headers: list[str], cells: np.ndarray, columns: list[int]) -> None:
        """Take these cells in place of its own: a row for each of its `columns`."""
        self.headers, self.place = headers, "column"
        self.cells = pd.DataFrame(cells, index=np.add(columns, 1))

    def join_units_row(self) -> None:
        """A row of units under the headers belongs with them."""
        first = header_texts(self.cells.head(1).to_numpy().ravel())
        if first and all(_UNIT.fullmatch(cell) for cell in first if cell):
            self.notes.append(f"Row {self.cells.index[0]} holds units.")
            units = (unit.strip("()[]-=:0123456789") for unit in first)
            pairs = zip(self.headers, units, strict=True)
            self.headers = [f"{header} ({unit})" if unit else header for header, unit in pairs]
            self.cells = self.cells.iloc[1:]

    def drop_summaries(
        self,
        is_data: Callable[[list[Any]], bool],
        suspects: Iterable[int] = (),
        amounts: Collection[int] = (),
    ) -> None:
        """Drop closing rows that are sums or remarks, and totals among the rows `suspects`.

        A closing row with nothing but the columns `amounts` is a sum. A mistyped last row, or one
        with an error cell, stays to be refused.
        """

        def label(number: int) -> str:
            return str(self.cells.loc[number].dropna().iloc[0])

        def is_footer(row: list[Any]) -> bool:
            filled = {i: cell for i, cell in enumerate(row) if not pd.isna(cell)}
            if is_data(row):
                return False
            return is_summary(next(iter(filled.values()))) or (
                not any(map(is_error, filled.values()))
                and (set(filled) <= set(amounts) or not any(map(is_number, filled.values())))
            )

        kept = len(self.cells)
        while kept and is_footer(self.cells.iloc[kept - 1].tolist()):
            kept -= 1
        totals = {
            number
            for number in suspects
            if _TOTAL.match(label(number)) and not is_data(self.cells.loc[number].tolist())
        }
        if dropped := sorted(totals.union(self.cells.index[kept:])):
            self.notes += [
                f"Row {number} is a {'total' if number in totals else 'footer'}: "
                f"'{label(number)[:60]}'."
                for number in dropped[:_NOTED_ROWS]
            ]
            if len(dropped) > _NOTED_ROWS:
                self.notes.append(f"{len(dropped) - _NOTED_ROWS:,} more such rows are left out.")
            self.left_out, self.cells = self.cells.loc[dropped], self.cells.drop(dropped)
        if self.cells.empty:
            raise InputError(f"{self.name} has headers but no rows of data.")

    def refuse_unsaved(self, column: int) -> None:
        cells = self.cells[column]
        if (
            self.sheet
            and not pd.api.types.is_numeric_dtype(cells)
            and (unsaved := cells.isin([UNSAVED])).any()
        ):
            raise self.error(
                int(unsaved.argmax()),
                f"the formula under '{self.headers[column]}' has no saved value. Open the file in "
                "a spreadsheet and save it.",
            )

    def numbers(self, column: int, plausible: Callable[[np.ndarray], Any] | None = None) -> Column:
        """One decimal mark for the whole column. `plausible` may rule out one reading of 1.250."""
        self.refuse_unsaved(column)
        readings = read_both_ways(self.cells[column])
        mark = self.decimal or self._decimal_mark(column, readings, plausible)
        if mark == "," and readings.votes(",") and not self.decimal:
            note = "Numbers have a decimal comma, or points between thousands."
            self.notes += [note] * (note not in self.notes)
        return Column(readings.by_mark[mark], readings.blank, readings.has_unit)

    def complete_numbers(
        self, column: int, plausible: Callable[[np.ndarray], Any] | None = None
    ) -> Column:
        parsed = self.numbers(column, plausible)
        self.refuse(parsed.blank | parsed.unreadable, column, "is not a number.")
        return parsed

    def _decimal_mark(
        self,
        column: int,
        readings: Readings,
        plausible: Callable[[np.ndarray], Any] | None,
    ) -> str:
        point, comma = readings.by_mark["."], readings.by_mark[","]
        if readings.votes(".") or readings.votes(","):
            return max(".,", key=readings.votes)
        if point is comma or not (differs := ~np.isnan(point) & (point != comma)).any():
            return "."
        marks = [
            mark
            for mark, values in readings.by_mark.items()
            if plausible is None or np.all(plausible(values[~np.isnan(values)]))
        ]
        if len(marks) != 1:
            marks = self._marks_in_use
        position = int(np.argmax(differs))
        shown = self.quote(position, column)
        if len(marks) != 1:
            raise self.error(
                position,
                f"{shown} could be {point[position]:.12g} or {comma[position]:.12g}. "
                'Set `decimal` to the decimal mark: "." or ",".',
            )
        self.notes.append(f"Read {shown} as {readings.by_mark[marks[0]][position]:.12g}.")
        return marks[0]

    @cached_property
    def _marks_in_use(self) -> list[str]:
        """The decimal marks that the other columns of numbers show."""
        columns = [read_both_ways(self.cells[i].head(1000)) for i in self.cells]
        return [mark for mark in ".," if any(column.votes(mark) for column in columns)]


def is_summary(label: object) -> bool:
    return bool(_SUMMARY.fullmatch(re.split(r"[:(]", str(label))[0].strip()))


def quoted(labels: Iterable[str], most: int = 20) -> str:
    shown = [f"'{label[:40]}'" for label in labels if label]
    return ", ".join(shown[:most]) + f" and {len(shown) - most:,} more" * (len(shown) > most)


def listed_rows(rows: list[int]) -> str:
    return ", ".join(map(str, rows[:_NOTED_ROWS])) + ", ..." * (len(rows) > _NOTED_ROWS)


def header_texts(row: Iterable[Any]) -> list[str]:
    return ["" if pd.isna(cell) else cell_text(cell) for cell in row]


def cell_text(cell: object) -> str:
    """A cell as it looks in a spreadsheet, which stores 7 as 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def words(label: str) -> list[str]:
    spaced = re.sub(r"<[^>]*>|(?<=[a-z]{2})(?=[A-Z][a-z])", " ", label)  # also splits TermMonths
    plain = unicodedata.normalize("NFKD", spaced).lower()
    return re.findall(r"[a-z]+|\d+", plain.encode("ascii", "ignore").decode())


@cache
def key(label: str) -> str:
    """A label without its case, accents, spaces, punctuation or bracketed unit."""
    return "".join(words(re.sub(r"(?<=\S)\s*\(\D*\)", "", label)))
