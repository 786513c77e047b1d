"""A policy table's columns, read whole, with every bad row gathered for one message."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cirsim.common import limits
from cirsim.errors import InputError, suggestion
from cirsim.files.dates import has_two_digit_year, is_date, parse_date, read_full_dates
from cirsim.files.numbers import (
    currencies,
    distinct_cells,
    is_error,
    is_missing,
    is_number,
    read_cell,
)
from cirsim.files.reader import Source, header_with, read_table
from cirsim.files.table import Table, cell_text, is_summary, key
from cirsim.files.units import money_multiple, says_months
from cirsim.policies.advice import run_file_lines, understood, unused_dates
from cirsim.policies.headers import (
    AGE_KEYS,
    add_implied_sexes,
    gives_an_age,
    named_columns,
    report_unused,
)
from cirsim.policies.objects import as_table, reading_of_objects
from cirsim.policies.policy import Policy
from cirsim.policies.reading import IN_FORCE_KEYS, PolicyReading, for_key
from cirsim.rates.units import read_rate_column

Policies: TypeAlias = Policy | Sequence[Policy] | Source

BLANK = -1  # the code of a choice that was left out
UNKNOWN = -2  # the code of a cell that is none of the choices

AMOUNTS = ("sum_assured", "annuity_amount", "premium", "instalment", "count")

# Keys that say one thing in different ways. A row that states one takes no default for the others.
_ALTERNATIVES = [
    IN_FORCE_KEYS,
    {"premium", "instalment"},
    *({f"age{life}", f"birth_date{life}"} for life in range(1, limits.LIVES + 1)),
]
_SHOWN_ROWS = 20
_MOST_TOTALS = 2000
_YEARS_WORD = re.compile(r"(?i)(?<=\d)\s*(years?|yrs?|tahun|thn?)\.?$")


class PolicyColumns:
    def __init__(self, policies: Policies, reading: PolicyReading, has_date: bool) -> None:
        """Read the policies as a table. `has_date` says whether there is a valuation date."""
        self._has_date = has_date
        self.has_rows = not isinstance(policies, Policy | list | tuple)
        self._reading = reading
        if isinstance(policies, Policy | list | tuple):
            self.table = as_table([policies] if isinstance(policies, Policy) else policies)
            self._reading = reading_of_objects(reading)
        else:
            self.table = _read(policies, reading)  # type: ignore[arg-type]
        self._columns = named_columns(self.table, reading if self.has_rows else PolicyReading())
        if self.has_rows:
            self._drop_summaries()
            for position in self._columns.values():
                self.table.refuse_unsaved(position)
            add_implied_sexes(self.table, self._columns)
            report_unused(self.table, self._columns, reading)
        for name, position in self._columns.items():
            if codes := for_key(reading.values, name):
                self.table.cells[position] = _decoded(self.table.cells[position], codes)
        self.size = len(self.table.cells)
        self._problems: list[tuple[np.ndarray, str, str | Callable[[str], str]]] = []
        self._unknown: dict[str, list[str]] = {}  # codes, by key
        self._distinct: dict[str, tuple[np.ndarray, list[Any]]] = {}
        self._dates: dict[str, np.ndarray] = {}
        self.ids = self._ids()

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def position(self, name: str) -> int | None:
        return self._columns.get(name)

    def is_used(self, position: int) -> bool:
        return position in self._columns.values()

    def is_filled(self, name: str) -> np.ndarray:
        """Mark the rows in which the table itself gives this key, and not a default."""
        places, cells = self.distinct(name, with_default=False)
        return np.array([cell is not None for cell in cells])[places]

    def amounts(self, name: str) -> np.ndarray:
        """Return each row's amount, multiplied by any stated unit; NaN where blank."""
        if name not in self._columns:
            return self._or_default(name, np.True_, np.broadcast_to(math.nan, self.size))
        column = self.table.numbers(self._columns[name])
        wrong = column.unreadable | column.has_unit
        self.refuse(wrong, name, "is not a number in the form of the others")
        self.refuse(column.values < 0, name, "is negative")
        self.refuse(column.values > limits.AMOUNT, name, f"is over the limit, {limits.AMOUNT:g}")
        values = column.values if name == "count" else column.values * self._multiple(name)
        return self._or_default(name, column.blank, values)

    def _or_default(
        self, name: str, blank: np.ndarray | np.bool_, values: np.ndarray
    ) -> np.ndarray:
        if math.isnan(default := self._default_number(name)):
            return values
        return np.where(blank & ~self._is_stated_otherwise(name), default, values)

    def _is_stated_otherwise(self, name: str) -> np.ndarray:
        """Mark the rows that give this key in another way, as an instalment gives the premium."""
        stated = np.zeros(self.size, bool)
        for other in next((keys for keys in _ALTERNATIVES if name in keys), set()) - {name}:
            if self._has_date or "_date" not in other:  # a date needs a valuation date
                stated |= self.is_filled(other)
        return stated

    def _default_number(self, name: str) -> float:
        if (given := for_key(self._reading.defaults, name)) is None:
            return math.nan
        point, comma, _ = read_cell(given)
        meanings = {value for value in (point, comma) if value >= 0}
        if len(meanings) != 1:
            raise InputError(f"defaults.{name} is {given!r}; it must be a plain number, 0 or more.")
        return meanings.pop()

    def _multiple(self, name: str) -> float:
        """Return what the header or the title says that the amounts are counted in."""
        table = self.table
        position = self._columns[name]
        header = table.headers[position]
        if len(named := currencies(table.cells[position])) > 1:
            table.warn(
                f"'{header}' mixes {' and '.join(sorted(named))}, and totals add them as they are."
            )
        counted_in = re.search(r"(?i)\b(dalam|in)\b.{0,20}", table.titles)
        multiple = (
            money_multiple(header) or money_multiple(counted_in[0] if counted_in else "") or 1
        )
        if name in ("annuity_amount", "premium") and says_months(header):
            multiple *= 12
        if multiple != 1:
            table.notes.append(f"'{header}' is multiplied by {multiple:,.0f}, for its stated unit.")
        return multiple

    def years(
        self, name: str, most: int = limits.YEARS, or_more: np.ndarray | None = None
    ) -> np.ndarray:
        """Return each row's whole years: BLANK where blank, and UNKNOWN where refused.

        In the rows marked `or_more`, any larger number counts as `most`.
        """
        if name not in self and for_key(self._reading.defaults, name) is None:
            return np.full(self.size, BLANK, np.int16)
        values = self.time(name, in_months=False)
        if or_more is not None:
            values = np.where(or_more & np.isfinite(values), np.minimum(values, most), values)
        fits = (values >= 0) & (values <= most) & (values == np.round(values))
        self.refuse(~fits & ~np.isnan(values), name, f"is not a whole number of years up to {most}")
        return np.where(fits, values, np.where(np.isnan(values), BLANK, UNKNOWN)).astype(np.int16)

    def time(self, name: str, in_months: bool) -> np.ndarray:
        """Return each row's time in months or in years, converted from the unit in its header.

        A blank is NaN, and a cell that is no number is inf.
        """
        if name not in self._columns:
            return self._or_default(name, np.True_, np.full(self.size, math.nan))
        position = self._columns[name]
        cells = self.table.cells[position]
        is_months = self.is_in_months(name)
        if not (is_months or pd.api.types.is_numeric_dtype(cells)):
            _, distinct = distinct_cells(cells)
            texts = [cell for cell in distinct if isinstance(cell, str)]
            worded = {text: _YEARS_WORD.sub("", text) for text in texts if _YEARS_WORD.search(text)}
            if worded:
                self.table.cells[position] = cells.replace(worded)
        column = self.table.numbers(position, lambda values: values < 1000)
        if is_months:
            self.table.notes.append(f"'{self.table.headers[position]}' is in months.")
        if is_months == in_months:
            values = column.values.copy()
        elif in_months:
            values = column.values * 12
        else:
            values = column.values / 12
        values[column.unreadable | column.has_unit] = np.inf
        return self._or_default(name, column.blank, values)

    def dates(self, name: str) -> np.ndarray:
        """Return each row's date, or NaT where it is blank."""
        default = for_key(self._reading.defaults, name)
        blank = np.datetime64(str(parse_date(default)) if parse_date(default) else "NaT", "D")
        if default is not None and not re.match(r"\d{4}-\d\d-\d\d", str(default)):
            raise InputError(f"defaults.{name} is {default!r}; write it as 2025-12-31.")
        defaults = np.broadcast_to(blank, self.size)
        if default is not None:
            defaults = np.where(self._is_stated_otherwise(name), np.datetime64("NaT", "D"), blank)
        if name not in self:
            return defaults
        if not self._dates:
            named = {key: i for key, i in self._columns.items() if "_date" in key}
            read = read_full_dates(self.table, list(named.values()), self._reading.date_order)
            self._dates = dict(zip(named, read, strict=True))
        is_filled = self.is_filled(name)
        self.refuse(is_filled & np.isnat(self._dates[name]), name, "is not a date with its day")
        return np.where(is_filled, self._dates[name], defaults)

    def has_two_digit_year(self, name: str) -> np.ndarray:
        """Mark the rows that write this date without its century."""
        places, cells = self.distinct(name, with_default=False)
        return np.array(list(map(has_two_digit_year, cells)))[places]

    def rates(self, name: str) -> np.ndarray:
        """Return each row's rate as a fraction, or NaN where it is blank."""
        rates = np.full(self.size if name in self else 1, np.nan)
        if name in self:
            position = self._columns[name]
            written = read_rate_column(self.table, position)
            self.refuse(written.unreadable, name, "is not a number")
            says_percent = re.search("(?i)%|percent|persen", self.table.headers[position])
            rates = written.values
            if says_percent:
                rates = np.where(written.has_unit, rates, rates / 100)
        rates = np.where(np.isnan(rates), self._default_number(name), rates)
        self.refuse(
            (rates < -0.1) | (rates >= 0.3), name, "is not under 30%: write 5.5% as 0.055 or 5.5%"
        )
        return np.broadcast_to(rates.round(15), self.size)

    def labels(self, name: str) -> tuple[np.ndarray, list[str]]:
        """Return each row's place among the sorted labels, and the labels. A blank's is empty."""
        places, cells = self.distinct(name)
        if name not in self:
            return np.zeros(self.size, np.int16), ["" if cells[0] is None else cell_text(cells[0])]
        self.refuse(np.array(list(map(is_error, cells)))[places], name, "is a spreadsheet's error")
        texts = np.array(["" if cell is None else cell_text(cell) for cell in cells])
        used = np.bincount(places % len(cells), minlength=len(cells)) > 0
        labels = np.unique(texts[used])
        if len(labels) > limits.GROUPS:
            raise InputError(
                f"{self.table.name} has {len(labels):,} {name}s; the limit is {limits.GROUPS:,}."
            )
        return np.searchsorted(labels, texts).astype(np.int16)[places], labels.tolist()

    def is_in_months(self, name: str) -> bool:
        return name in self and says_months(f"{name} {self.table.headers[self._columns[name]]}")

    def distinct(self, name: str, with_default: bool = True) -> tuple[np.ndarray, list[Any]]:
        """Return each row's place among the column's different cells, and those cells.

        The last of them stands for a blank: it is the default, or None.
        """
        blank = for_key(self._reading.defaults, name) if with_default else None
        if name not in self._columns:
            return np.full(self.size, -1, np.int8), [blank]
        if name not in self._distinct:
            self._distinct[name] = distinct_cells(self.table.cells[self._columns[name]])
        codes, cells = self._distinct[name]
        return codes, [blank if is_missing(cell) else cell for cell in cells] + [blank]

    def choices(self, name: str, known: Mapping[Any, int], shown: Sequence[Any]) -> np.ndarray:
        """Return the code that `known` gives each cell's number or `key`; BLANK where blank."""
        places, cells = self.distinct(name)
        codes = [BLANK if cell is None else known.get(choice_key(cell), UNKNOWN) for cell in cells]
        if codes[-1] == UNKNOWN:
            raise InputError(
                f"defaults.{name} cannot be {cells[-1]!r}. {suggestion(cells[-1], shown)}"
            )
        if name not in self:
            return np.full(self.size, codes[0], np.int8)
        found = np.array(codes, np.int8).take(places)
        self.refuse(found == UNKNOWN, name, lambda cell: f"is not known. {suggestion(cell, shown)}")
        unknown = [
            cell
            for cell, code in zip(cells, codes, strict=True)
            if code == UNKNOWN and not is_error(cell)
        ]
        if unknown and name != "status":  # which is more often another thing than another spelling
            self._unknown[name] = list(map(cell_text, unknown[:_SHOWN_ROWS]))
        return found

    def refuse(self, wrong: np.ndarray, name: str, cause: str | Callable[[str], str]) -> None:
        """Record a problem with the rows marked `wrong`, for `raise_problems` to report."""
        if wrong.any():
            self._problems.append((np.flatnonzero(wrong), name, cause))

    def raise_problems(self) -> None:
        if not self._problems:
            return
        bad = np.unique(np.concatenate([rows for rows, _, _ in self._problems]))
        lines = [self._describe(int(position)) for position in bad[:_SHOWN_ROWS]]
        advice = (self._layout_advice(bad[:_SHOWN_ROWS]) + self._advice()) if self.has_rows else ""
        if len(bad) == 1:
            raise InputError(
                f"{self.table.name}, {lines[0]}{advice}" if self.has_rows else lines[0]
            )
        opening = f"{self.table.name}: {len(bad):,} of {self.size:,} policies cannot be used."
        if len(bad) > _SHOWN_ROWS:
            lines.append(f"... and {len(bad) - _SHOWN_ROWS:,} more.")
        raise InputError("\n  ".join([opening, *lines]) + advice)

    def _layout_advice(self, bad: np.ndarray) -> str:
        has_heading = any(map(self.table.looks_like_heading, bad))
        return f"\n{self.table.preview()}" if has_heading else ""

    def _advice(self) -> str:
        absent = {name: "HEADER" for _, name, _ in self._problems if name not in self}
        if not (absent or self._unknown):
            return ""
        table = self.table
        reading = self._reading
        remarks = [
            understood(table, self._columns) if absent else "",
            unused_dates(table, reading, self._columns),
        ]
        said = "".join(f"\n{remark}" for remark in remarks if remark)
        return said + run_file_lines(table, reading, absent, self._unknown)

    def _describe(self, position: int) -> str:
        """Say which policy is in this row, and what is wrong with it."""
        causes: dict[str, str] = {}  # the first for each column: the rest follow from it
        for rows, name, cause in self._problems:
            if name not in causes and position in rows:
                cell = self.table.cells.iat[position, self._columns[name]] if name in self else None
                shown = "" if pd.isna(cell) else cell_text(getattr(cell, "name", cell))[:60]
                said = cause(shown) if callable(cause) else cause
                causes[name] = " ".join(filter(None, [name, shown and f"'{shown}'", said]))
        where = f"policy '{self.ids[position].as_py()[:60]}'"
        where = f"row {self.table.cells.index[position]} ({where})" if self.has_rows else where
        sentences = (text if text[-1] in ".?" else f"{text}." for text in causes.values())
        return f"{where}: " + " ".join(sentences)

    def _drop_summaries(self) -> None:
        cells = self.table.cells
        columns = self._columns
        ages = [i for name, i in columns.items() if name.startswith(AGE_KEYS)]
        described = [i for name, i in columns.items() if name.startswith(("sex", "product"))]
        suspects = cells[ages].isna().all(axis=1)
        if described:
            suspects = suspects | cells[described].isna().all(axis=1)
        ids = cells[columns["id"]][~suspects].iloc[:-1].tail(100) if "id" in self else []
        id_shapes = set(map(_shape, ids))

        def is_policy(row: list[Any]) -> bool:
            written = row[columns["id"]] if "id" in self else None
            if not pd.isna(written) and _is_id(cell_text(written), id_shapes):
                return True
            is_bare = described and all(pd.isna(row[i]) for i in described)
            is_total = is_bare and is_summary(next(cell for cell in row if not pd.isna(cell)))
            return not is_total and any(
                is_number(row[i]) or is_date(row[i], bare_numbers=False) for i in ages
            )

        amounts = [columns[name] for name in AMOUNTS if name in self]
        self.table.drop_summaries(is_policy, cells.index[suspects][:_MOST_TOTALS], amounts)

    def _ids(self) -> pa.Array:
        given = self.table.cells[self._columns["id"]] if "id" in self else None
        if given is None or (is_blank := given.isna().to_numpy()).all():
            numbers = pa.array(np.arange(1, self.size + 1)).cast(pa.string())
            return pc.binary_replace_slice(numbers, start=0, stop=0, replacement="policy-")
        self.refuse(is_blank, "id", "is missing")
        is_plain = (
            pd.api.types.is_integer_dtype(given) or pd.api.types.infer_dtype(given) == "string"
        )
        given = given if is_plain else given.map(cell_text, na_action="ignore")
        ids = _one_array(given).cast(pa.string()).fill_null("")
        if (
            not pd.api.types.is_numeric_dtype(given)
            and pc.any(pc.or_(pc.starts_with(ids, "#"), pc.starts_with(ids, "Err:"))).as_py()
        ):
            self.refuse(given.map(is_error).to_numpy(bool), "id", "is a spreadsheet's error")
        # Extracts usually come sorted, which is much quicker to see than that no two are alike.
        keys = ids if not pd.api.types.is_numeric_dtype(given) else _one_array(given)
        if self.size > 1 and not pc.all(pc.less(keys[:-1], keys[1:])).as_py():
            self.refuse(given.duplicated().to_numpy(), "id", "is used by an earlier policy")
        return ids


def _read(source: Source, reading: PolicyReading) -> Table:
    find_header = header_with(partial(gives_an_age, reading))
    return read_table(source, find_header, "a row of headers", reading, or_likeliest=True)


def _one_array(cells: pd.Series) -> pa.Array:
    values = pa.array(cells, from_pandas=True)
    return pa.concat_arrays(values.chunks if isinstance(values, pa.ChunkedArray) else [values])


def _decoded(cells: pd.Series, codes: Mapping[Any, Any]) -> pd.Series:
    """Return the cells with each of the user's codes replaced by its meaning."""

    def plain(code: Any) -> Any:
        return choice_key(code) if is_number(code) else str(code).strip().casefold()

    meanings = {plain(code): meaning for code, meaning in codes.items()}
    exact = {cell_text(code): meaning for code, meaning in codes.items()}
    places, distinct = pd.factorize(cells)
    decoded = [
        exact.get(cell_text(cell), meanings.get(plain(cell), cell)) for cell in distinct.tolist()
    ]
    return pd.Series(np.array([*decoded, None], object)[places], cells.index)


def _shape(cell: object) -> str:
    """Return a cell's pattern, with "a" for each run of letters and "9" for each of digits."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell_text(cell)))


def _is_id(written: str, id_shapes: set[str]) -> bool:
    """Return whether this is a policy's id, and not a total's label or a remark."""
    is_like_others = _shape(written) in id_shapes
    if is_summary(written):
        return is_like_others and "9" in _shape(written)
    return is_like_others or not re.search(r"[ :*]", written)


def choice_key(cell: Any) -> Any:
    """Return what a choice is looked up by: the cell's number, or else its `key`."""
    if not is_number(cell):
        return key(str(cell))
    point, comma, _ = read_cell(cell)
    return comma if math.isnan(point) else point
