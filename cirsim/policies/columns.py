"""A policy table's columns, read whole, with every bad row gathered for one message."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cirsim.common import limits
from cirsim.errors import InputError, suggestion
from cirsim.files.dates import has_two_digit_year, read_full_dates
from cirsim.files.numbers import (
    currencies,
    distinct_cells,
    is_error,
    is_missing,
    is_number,
    read_cell,
)
from cirsim.files.reader import Source, header_with, read_table
from cirsim.files.table import Table, cell_text, key
from cirsim.files.units import money_multiple, says_months
from cirsim.policies.advice import run_file_lines, understood, unused_dates
from cirsim.policies.defaults import Defaults
from cirsim.policies.headers import add_implied_sexes, gives_an_age, named_columns, report_unused
from cirsim.policies.named_products import NamedProducts
from cirsim.policies.objects import as_table, reading_of_objects
from cirsim.policies.policy import Policy
from cirsim.policies.reading import PolicyReading, alternatives_to, for_key
from cirsim.policies.rows import drop_summaries, policy_ids
from cirsim.policies.shares import Shares, checked_shares
from cirsim.products.plans import LIST_KEYS
from cirsim.rates.units import read_rate_column

Policies: TypeAlias = Policy | Sequence[Policy] | Source

BLANK = -1  # the code of a choice that was left out
UNKNOWN = -2  # the code of a cell that is none of the choices

_SHOWN_ROWS = 20
_YEARS_WORD = re.compile(r"(?i)(?<=\d)\s*(years?|yrs?|tahun|thn?)\.?$")
_MONTHS_WORD = re.compile(r"(?i)(?<=\d)\s*(months?|mths?|bulan|bln)\.?$")


class PolicyColumns:
    def __init__(self, policies: Policies, reading: PolicyReading, has_date: bool) -> None:
        """Read the policies as a table. `has_date` says whether there is a valuation date."""
        self._has_date = has_date
        self.has_rows = not isinstance(policies, Policy | list | tuple)
        self.products = NamedProducts(reading.products)
        if isinstance(policies, Policy | list | tuple):
            self._reading = reading_of_objects(reading)
            self.table = as_table([policies] if isinstance(policies, Policy) else policies)
            self._columns = {name: position for position, name in enumerate(self.table.headers)}
        else:
            self._reading = reading
            self.table = _read(policies, reading)  # type: ignore[arg-type]
            self._columns = _columns_of_file(self.table, reading)
        cells = self.table.cells
        self.size = len(cells)
        is_decoded = "product" in self and "product" in reading.values
        self.products_before_decoding = cells[self._columns["product"]] if is_decoded else None
        for name, position in self._columns.items():
            of_term = reading.values.get("term") if name == "term_months" else None
            if codes := for_key(reading.values, name) or of_term:
                cells[position] = _decoded(cells[position], codes)
        self._problems: list[tuple[np.ndarray, str, str | Callable[[str], str]]] = []
        self._unknown: dict[str, list[str]] = {}  # codes, by key
        self._distinct: dict[str, tuple[np.ndarray, list[Any]]] = {}
        self._dates: dict[str, np.ndarray] = {}
        product_of, products = self.written("product")
        self.defaults = Defaults(self._reading.defaults, self.products, products, product_of)
        self.ids = policy_ids(
            cells[self._columns["id"]] if "id" in self else None,
            self.size,
            refuse=lambda wrong, cause: self.refuse(wrong, "id", cause),
        )

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def position(self, name: str) -> int | None:
        return self._columns.get(name)

    def is_used(self, position: int) -> bool:
        return position in self._columns.values()

    def is_given(self, name: str) -> bool:
        """Return whether this key has a column, a default, or a value in any named product."""
        return name in self or name in self.defaults

    def is_filled(self, name: str) -> np.ndarray:
        """Mark the rows in which the table itself gives this key, and not a default."""
        places, cells = self.written(name)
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
        self, name: str, blank: np.ndarray | np.bool_, values: np.ndarray, least: float = 0
    ) -> np.ndarray:
        if name not in self.defaults:
            return values
        takes_default = blank & ~self._is_stated_otherwise(name)
        return np.where(takes_default, self.defaults.numbers(name, least), values)

    def _is_stated_otherwise(self, name: str) -> np.ndarray:
        """Mark the rows that give this key in another way, as an instalment gives the premium."""
        stated = np.zeros(self.size, bool)
        for other in alternatives_to(name):
            if self._has_date or "_date" not in other:  # a date needs a valuation date
                stated |= self.is_filled(other)
        return stated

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

    def years(self, name: str, most: int = limits.YEARS) -> np.ndarray:
        """Return each row's whole years: BLANK where blank, and UNKNOWN where refused."""
        if not self.is_given(name):
            return np.full(self.size, BLANK, np.int16)
        values = self.time(name, in_months=False)
        fits = (values >= 0) & (values <= most) & (values == np.round(values))
        return self._whole(name, values, fits, f"is not a whole number of years up to {most}")

    def months(self, name: str, or_more: np.ndarray) -> np.ndarray:
        """Return the same in months, which must make whole years unless they are given as months.

        In the rows marked `or_more`, any time over the limit counts as the limit.
        """
        if not self.is_given(name):
            return np.full(self.size, BLANK, np.int16)
        most = 12 * limits.YEARS
        if says_months(name):
            values = self.time(name, in_months=True)
        else:
            values = (12 * self.time(name, in_months=False)).round(9)
        if or_more.any():
            values = np.where(or_more & np.isfinite(values), np.minimum(values, most), values)
        if says_months(name) or self.is_in_months(name):
            units, cause = values, f"is not a whole number of months up to {most:,}"
        else:
            units, cause = values / 12, f"is not a whole number of years up to {limits.YEARS}"
            cause += ". For a part of a year, use term_months" if name == "term" else ""
        fits = (values >= 0) & (values <= most) & (units == np.round(units))
        return self._whole(name, values, fits, cause)

    def _whole(self, name: str, values: np.ndarray, fits: np.ndarray, cause: str) -> np.ndarray:
        self.refuse(~fits & ~np.isnan(values), name, cause)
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
        if not pd.api.types.is_numeric_dtype(cells):
            unit = _MONTHS_WORD if is_months else _YEARS_WORD
            _, distinct = distinct_cells(cells)
            texts = [cell for cell in distinct if isinstance(cell, str)]
            worded = {text: unit.sub("", text) for text in texts if unit.search(text)}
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
        defaults = np.broadcast_to(self.defaults.dates(name), self.size)
        if name in self.defaults:
            defaults = np.where(self._is_stated_otherwise(name), np.datetime64("NaT"), defaults)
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
        places, cells = self.written(name)
        return np.array(list(map(has_two_digit_year, cells)))[places]

    def fractions(self, name: str, doubtful_under: float = 0) -> np.ndarray:
        """Return each row's rate or share as a fraction, or NaN where it is blank.

        If the header says percent, but every number is under `doubtful_under`, the column is
        refused. A workbook's cell that shows 11% holds 0.11.
        """
        if name not in self:
            return self._or_default(name, np.True_, np.broadcast_to(math.nan, self.size), -1)
        position = self._columns[name]
        written = read_rate_column(self.table, position)
        self.refuse(written.unreadable, name, "is not a number")
        values = written.values
        if re.search("(?i)%|percent|persen", self.table.headers[position]):
            bare = np.where(written.has_unit, 0, np.abs(np.nan_to_num(values)))
            if 0 < (largest := bare.max()) < doubtful_under:
                raise self.table.error(
                    int(bare.argmax()),
                    f"{largest:g} under '{self.table.headers[position]}' could be {largest:g}% or "
                    f"{largest * 100:g}%. Take the percent out of the header, and write "
                    f"{largest / 100:g} or {largest:g}.",
                )
            values = np.where(written.has_unit, values, values / 100)
        return self._or_default(name, written.blank, values.round(15), least=-1)

    def lists(self, name: str) -> tuple[np.ndarray, list[Shares | None]]:
        """Return each row's place among the lists of one of LIST_KEYS, and those lists."""
        places, lists = self.written(name)
        defaults = [
            given and checked_shares(name, given.value, given.place)
            for given in self.defaults.given(name)
        ]
        takes_default = ~self.is_filled(name) & ~self._is_stated_otherwise(name)
        places = np.where(takes_default, len(lists) + self.defaults.set_of, places)
        return places, [*lists, *defaults, None]

    def labels(self, name: str) -> tuple[np.ndarray, list[str]]:
        """Return each row's place among the sorted labels, and the labels. A blank's is empty."""
        places, cells = self.distinct(name)
        if len(cells) == 1:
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

    def written(self, name: str) -> tuple[np.ndarray, list[Any]]:
        """Return each row's place among the column's different cells, and those cells.

        A blank is None. The last of them is one, and its place is −1.
        """
        if name not in self._columns:
            return np.full(self.size, -1, np.int8), [None]
        if name not in self._distinct:
            places, cells = distinct_cells(self.table.cells[self._columns[name]])
            cells = [None if is_missing(cell) else cell for cell in cells]
            self._distinct[name] = places, [*cells, None]
        places, cells = self._distinct[name]
        return places, list(cells)

    def distinct(self, name: str) -> tuple[np.ndarray, list[Any]]:
        """Return the same with the defaults in place of blanks, and named products as built-in."""
        places, cells = self.written(name)
        of_table, *of_products = (given and given.value for given in self.defaults.given(name))
        filled = [of_table if cell is None else cell for cell in cells]
        if all(value is of_table for value in of_products):
            return places, filled
        takes_products = self.defaults.set_of > 0
        if name == "product":
            filled = [of_table if self._is_named(cell) else cell for cell in filled]
        else:
            takes_products = takes_products & ~self.is_filled(name)
        places = np.where(takes_products, len(filled) - 2 + self.defaults.set_of, places)
        return places, [*filled[:-1], *of_products, of_table]

    def _is_named(self, product: Any) -> bool:
        return product is not None and self.products.find(cell_text(product)) is not None

    def choices(self, name: str, known: Mapping[Any, int], shown: Sequence[Any]) -> np.ndarray:
        """Return the code that `known` gives each cell's number or `key`; BLANK where blank."""
        for value, place in filter(None, self.defaults.given(name)):
            if choice_key(value) not in known:
                raise InputError(f"{place} cannot be {value!r}. {suggestion(value, shown)}")
        places, cells = self.distinct(name)
        codes = [BLANK if cell is None else known.get(choice_key(cell), UNKNOWN) for cell in cells]
        if len(codes) == 1:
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
        absent = {name: "HEADER" for _, name, _ in self._problems if not self.is_given(name)}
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
                label, shown = self._source_of(name, position)
                said = cause(shown) if callable(cause) else cause
                causes[name] = " ".join(filter(None, [label, shown and f"'{shown}'", said]))
        where = f"policy '{self.ids[position].as_py()[:60]}'"
        where = f"row {self.table.cells.index[position]} ({where})" if self.has_rows else where
        sentences = (text if text[-1] in ".?" else f"{text}." for text in causes.values())
        return f"{where}: " + " ".join(sentences)

    def _source_of(self, name: str, position: int) -> tuple[str, str]:
        """Return where a row's value of a key was given, and the value as text, unless a list."""
        label = name
        cell = self.table.cells.iat[position, self._columns[name]] if name in self else None
        if pd.isna(cell) and (given := self.defaults.of_row(name, position)):
            cell, label = given
        if name in LIST_KEYS or pd.isna(cell):
            return label, ""
        return label, cell_text(getattr(cell, "name", cell))[:60]


def _read(source: Source, reading: PolicyReading) -> Table:
    find_header = header_with(partial(gives_an_age, reading))
    return read_table(source, find_header, "a row of headers", reading, or_likeliest=True)


def _columns_of_file(table: Table, reading: PolicyReading) -> dict[str, int]:
    """Return each key's position, and leave only policies in the table."""
    columns = named_columns(table, reading)
    drop_summaries(table, columns)
    for position in columns.values():
        table.refuse_unsaved(position)
    add_implied_sexes(table, columns)
    report_unused(table, columns, reading)
    return columns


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


def choice_key(cell: Any) -> Any:
    """Return what a choice is looked up by: the cell's number, or else its `key`."""
    if not is_number(cell):
        return key(str(cell))
    point, comma, _ = read_cell(cell)
    return comma if math.isnan(point) else point
