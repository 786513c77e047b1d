"""A table's headers and cells: its columns as numbers, and errors that name the row."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from cirsim.errors import MOVES_ALL, InputError, suggestion, warn
from cirsim.files.numbers import (
    UNDECODED,
    UNSAVED,
    Readings,
    distinct_cells,
    is_error,
    is_missing,
    is_number,
    read_both_ways,
    read_cell,
)

COUNTERS = {"no", "nomor", "num", "n", "id", "index", "row", "unnamed0", ""}

_NOTED_ROWS = 10
_SHOWN_LABELS = 20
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
    effects: dict[str, float] = field(default_factory=dict)  # of those warnings
    meanings: dict[str, str] = field(default_factory=dict)  # of the headers that are used
    place: str = "row"  # what a row of `cells` is in the source
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)  # totals and footers
    before_selection: pd.DataFrame | None = None  # `cells`, if some rows may be taken out of it
    preview: Callable[[], str] = lambda: ""  # of the source's first rows, and how to point at them
    likely_cause: str = ""  # of any refusal of its cells
    doubtful_formulas: dict[int, list[int]] = field(default_factory=dict)  # rows, by column

    @property
    def origin(self) -> dict[str, Any]:
        """Return what was read and what was decided, for run.json."""
        return {
            "source": self.name,
            "sha256": self.sha256,
            "columns": self.meanings,
            "notes": self.notes,
            "warnings": self.warnings,
            "effects": self.effects,
        }

    @property
    def every_row(self) -> pd.DataFrame:
        """Return the cells as they were read, with any rows that have since been left out."""
        return self.cells if self.before_selection is None else self.before_selection

    @property
    def first_row(self) -> list[Any]:
        """Return the cells right under the headers, or none if the table has no rows."""
        return self.cells.head(1).to_numpy(object).ravel().tolist()

    def warn(self, message: str, effect: float = MOVES_ALL) -> None:
        self.warnings.append(said := f"{self.name}: {message}")
        self.effects.setdefault(said, effect)
        warn(said, effect)

    def note(self, message: str) -> None:
        """Record a decision, unless it is recorded already."""
        if message not in self.notes:
            self.notes.append(message)

    def with_rows(self, marked: pd.Series) -> Self:
        """Return a view of some of its rows, which shares its notes and warnings."""
        return replace(self, cells=self.cells[marked], before_selection=self.every_row)

    def set_column(self, column: int | list[int], cells: Any) -> None:
        """Replace the cells of a column, or of several. None blanks them."""
        self.cells = self.cells.copy(deep=False)  # they may be a selection from others, which stay
        self.cells[column] = cells

    def add_column(self, header: str, cells: pd.Series) -> int:
        """Add a column at the end, and return it."""
        self.set_column(len(self.headers), cells)
        self.headers.append(header)
        return len(self.headers) - 1

    def error(self, position: int, cause: str) -> InputError:
        where = f"{self.name}, {self.place} {self.cells.index[position]}"
        return InputError(f"{where}: {cause} {self.likely_cause}".rstrip())

    def layout_error(self, message: str) -> InputError:
        """Return the error for a table that may be misjudged: it shows the source's first rows."""
        return InputError(f"{message}\n{self.preview()}".rstrip())

    def refuse(self, wrong: np.ndarray, column: int, cause: str) -> None:
        """Raise for the first wrong row, quoting its cell in that column."""
        if not wrong.any():
            return
        position = int(np.argmax(wrong))
        error = self.error(position, f"{self.quote(position, column)} {cause}")
        is_first = position == 0  # which may be one more row of headers
        if is_first or self.looks_like_heading(position):
            raise self.layout_error(str(error))
        raise error

    def refuse_errors(self, column: int) -> None:
        """Refuse an error cell in a column that chooses rows, where it would lose its row."""
        places, cells = distinct_cells(self.cells[column])
        is_wrong = np.array([*map(is_error, cells), False])[places]
        self.refuse(is_wrong, column, "is a spreadsheet's error, so its row cannot be placed.")

    def refuse_stray_numbers(self, column: int) -> None:
        """Refuse any number in a column that has no header."""
        cause = "has no header. If a separator split a number, put the number in quotes."
        self.refuse(self.cells[column].map(is_number).to_numpy(bool), column, cause)

    def looks_like_heading(self, position: int) -> bool:
        """Return whether a row has words alone, and so is more likely a heading than a slip."""
        return not any(map(is_number, self.cells.iloc[position]))

    def quote(self, position: int, column: int) -> str:
        cell = self.cells.iat[position, column]
        shown = "the blank" if pd.isna(cell) else f"'{cell_text(cell)[:60]}'"
        return f"{shown} under '{self.headers[column]}'"

    def find(self, names: Collection[str]) -> list[int]:
        """Return the columns whose header's `key` is among these names."""
        return [i for i, header in enumerate(self.headers) if key(header) in names]

    def all_headed(self, wanted: str | int) -> list[int]:
        """Return the columns that a user names: by header, or else by a place counted from 1."""
        wanted = str(wanted)
        exact = [i for i, header in enumerate(self.headers) if header == wanted]
        places = [i for i in range(len(self.headers)) if str(i + 1) == wanted]
        if matches := exact or places or self.find({key(wanted)} - {""}):
            return matches
        hint = suggestion(wanted, filter(None, self.headers))
        raise self.layout_error(
            f"{self.name} has no column '{wanted[:60]}'. {hint} Or give its place in the table, "
            f"from 1 to {len(self.headers)}."
        )

    def headed(self, wanted: str | int) -> int:
        """Return the one column that a user names."""
        if len(matches := self.all_headed(wanted)) > 1:
            raise self.repeated_header(matches)
        return matches[0]

    def repeated_header(self, columns: list[int]) -> InputError:
        places = " or ".join(str(column + 1) for column in columns)
        return self.layout_error(
            f"{self.name} has {len(columns)} columns '{self.headers[columns[0]]}'. In place of "
            f"that header, give the place of the one that you mean: {places}."
        )

    def pointer(self, column: int) -> str | int:
        """Return what a user must write to name this column: its header if unique, or its place."""
        header = self.headers[column]
        return header if header and self.headers.count(header) == 1 else column + 1

    def label(self, column: int) -> str:
        """Return a column's name for people, which no other column has."""
        pointer = self.pointer(column)
        if isinstance(pointer, str):
            return pointer
        return f"column {pointer}" + (f" ({self.headers[column]})" if self.headers[column] else "")

    def offered(self, columns: Iterable[int]) -> str:
        """List columns for a user to choose from: by header in quotes, or else by place."""
        shown = [
            f"'{self.label(i)}'" if isinstance(self.pointer(i), str) else self.label(i)
            for i in columns
        ]
        return _first_few(shown)

    def use(self, column: int, meaning: str) -> int:
        """Record what a column is taken to mean, and return the column."""
        self.meanings[self.label(column)] = meaning
        return column

    def share(self, column: int, test: Callable[[Any], Any]) -> float:
        """Return the share of the column's first filled cells that pass the test."""
        cells = [cell for cell in self.cells[column].dropna().head(200) if not is_missing(cell)]
        return sum(map(bool, map(test, cells))) / max(len(cells), 1)

    def counts_up(self, column: int) -> bool:
        """Return whether a column moves by one a row, either way, as a list of ages does."""
        values = pd.to_numeric(self.cells[column], errors="coerce").dropna().to_numpy(float)
        return len(values) > 2 and set(np.abs(np.diff(values))) == {1}

    def keep_one(self, column: int, wanted: object, option: str) -> None:
        """Keep the rows of one value of this column, which must be chosen if there are several."""
        self.refuse_errors(column)
        labels = filled_down(self.cells[column]).map(cell_text)
        known = labels.unique().tolist()
        if str(wanted) not in known and (wanted is not None or len(known) > 1):
            span = quoted(known) if len(known) < 9 else f"'{known[0]}' to '{known[-1]}'"
            raise InputError(f"{self.name} covers {span}. Set `{option}` to one of them.")
        self.cells = self.cells[labels == str(wanted or known[0])]
        self.notes.append(f"Read the rows for {wanted or known[0]}.")

    def transpose(self, rows: pd.DataFrame, columns: list[int], headers: list[str]) -> None:
        """Turn these columns into rows: each has its old header, and then its cells in `rows`."""
        for column in columns:
            self._warn_of_formulas(column)
        labels = np.array(self.headers, object)[columns]
        cells = np.column_stack([labels, rows[columns].to_numpy(object).T])
        self.headers = headers
        self.place = "column"
        self.doubtful_formulas = {}
        self.cells = pd.DataFrame(cells, index=np.add(columns, 1))

    def join_units_row(self) -> None:
        """Join a row of units under the headers, if there is one, to the headers."""
        first = header_texts(self.first_row)
        if first and all(is_unit(cell) for cell in first if cell):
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
            if is_total(label(number)) and not is_data(self.cells.loc[number].tolist())
        }
        if dropped := sorted(totals.union(self.cells.index[kept:])):
            self.notes += [
                f"Row {number} is a {'total' if number in totals else 'footer'}: "
                f"'{label(number)[:60]}'."
                for number in dropped[:_NOTED_ROWS]
            ]
            if len(dropped) > _NOTED_ROWS:
                self.notes.append(f"{len(dropped) - _NOTED_ROWS:,} more such rows are left out.")
            self.left_out = self.cells.loc[dropped]
            self.cells = self.cells.drop(dropped)
        if self.cells.empty:
            raise self.layout_error(f"{self.name} has headers but no rows of data.")

    def refuse_unsaved(self, column: int) -> None:
        """Refuse a column whose values the file does not give, and warn of a formula in doubt."""
        self._warn_of_formulas(column)
        cells = self.cells[column]
        if self.sha256 and len(cells) and str(cells.iat[0]) == UNDECODED:
            raise InputError(
                f"{self.name}: the column '{self.headers[column]}' is damaged, or holds something "
                "other than one number, date or text in each row."
            )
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

    def _warn_of_formulas(self, column: int) -> None:
        doubtful = self.doubtful_formulas.pop(column, [])
        if rows := [row for row in doubtful if row in self.cells.index]:
            self.warn(
                f"the formula under '{self.headers[column]}' in row {listed_rows(rows)} shows 0 or "
                "nothing, and may have no saved value. If so, open the file in a spreadsheet and "
                "save it."
            )

    def numbers(self, column: int, plausible: Callable[[np.ndarray], Any] | None = None) -> Column:
        """Read a column with one decimal mark. `plausible` may rule out one reading of 1.250."""
        self.refuse_unsaved(column)
        readings = read_both_ways(self.cells[column])
        mark = self.decimal or self._decimal_mark(column, readings, plausible)
        if mark == "," and readings.votes(",") and not self.decimal:
            self.note("Numbers have a decimal comma, or points between thousands.")
        return Column(readings.by_mark[mark], readings.blank, readings.has_unit)

    def complete_numbers(
        self, column: int, plausible: Callable[[np.ndarray], Any] | None = None
    ) -> Column:
        """Read a column as `numbers` does, and refuse any cell that is blank or no number."""
        parsed = self.numbers(column, plausible)
        self.refuse(parsed.blank | parsed.unreadable, column, "is not a number.")
        return parsed

    def _decimal_mark(
        self,
        column: int,
        readings: Readings,
        plausible: Callable[[np.ndarray], Any] | None,
    ) -> str:
        """Choose the mark that more cells need, or the plausible one, or the other columns'."""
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
        """Return the decimal marks that the table's columns of numbers show."""
        columns = [read_both_ways(self.every_row[i].head(1000)) for i in self.every_row]
        return [mark for mark in ".," if any(column.votes(mark) for column in columns)]


def filled_down(cells: pd.Series) -> pd.Series:
    """Do as `ffill` does, but with no change of type, of which pandas 2 would warn."""
    filled_places = np.where(cells.notna(), np.arange(len(cells)), 0)
    return cells.iloc[np.maximum.accumulate(filled_places)].set_axis(cells.index)


def is_unit(label: str) -> bool:
    return bool(_UNIT.fullmatch(label))


def is_total(label: object) -> bool:
    """Return whether a label starts as that of a total or an average does."""
    return bool(_TOTAL.match(str(label)))


def is_summary(label: object) -> bool:
    return bool(_SUMMARY.fullmatch(re.split(r"[:(]", str(label))[0].strip()))


def quoted(labels: Iterable[str]) -> str:
    return _first_few([f"'{label[:40]}'" for label in labels if label])


def _first_few(labels: list[str]) -> str:
    more = len(labels) - _SHOWN_LABELS
    return ", ".join(labels[:_SHOWN_LABELS]) + (f" and {more:,} more" if more > 0 else "")


def listed_rows(rows: list[int]) -> str:
    more = ", ..." if len(rows) > _NOTED_ROWS else ""
    return ", ".join(map(str, rows[:_NOTED_ROWS])) + more


def header_texts(row: Iterable[Any]) -> list[str]:
    return ["" if pd.isna(cell) else cell_text(cell) for cell in row]


def cell_text(cell: object) -> str:
    """Return a cell as people know it: 7, where a spreadsheet has 7.0 and a database 7.0000."""
    if isinstance(cell, Decimal):
        digits = f"{cell:f}"
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def words(label: str) -> list[str]:
    spaced = re.sub(r"<[^>]*>|(?<=[a-z]{2})(?=[A-Z][a-z])", " ", label)  # also splits TermMonths
    plain = unicodedata.normalize("NFKD", spaced).lower()
    return re.findall(r"[a-z]+|\d+", plain.encode("ascii", "ignore").decode())


@cache
def key(label: str) -> str:
    """Return a label without its case, accents, spaces, punctuation or bracketed unit."""
    return "".join(words(re.sub(r"(?<=\S)\s*\(\D*\)", "", label)))


def choice_key(cell: object) -> Any:
    """Return what a choice is looked up by: the cell's number, or else its `key`."""
    if not is_number(cell):
        return key(str(cell))
    point, comma, _ = read_cell(cell)
    return comma if math.isnan(point) else point


def plain_code(code: object) -> Any:
    """Return what a user's code is looked up by: its number, or else its text in lower case."""
    return choice_key(code) if is_number(code) else str(code).strip().casefold()
