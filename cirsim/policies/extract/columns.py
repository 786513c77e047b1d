"""A policy table's columns as amounts, times, dates, fractions and choices."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cirsim.common import limits
from cirsim.errors import InputError, suggestion
from cirsim.files.dates import has_two_digit_year, read_full_dates
from cirsim.files.numbers import currencies, distinct_cells, is_error
from cirsim.files.table import cell_text, choice_key
from cirsim.files.units import says_months, says_percent, stated_multiple
from cirsim.keys.policy import POLICY_KEYS
from cirsim.policies.extract.cells import SHOWN_ROWS, Extract
from cirsim.policies.extract.shares import Shares
from cirsim.rates.readers.units import read_rate_column

BLANK = -1  # the code of a choice that was left out
UNKNOWN = -2  # the code of a cell that is none of the choices

_YEARS_WORD = re.compile(r"(?i)(?<=\d)\s*(years?|yrs?|tahun|thn?)\.?$")
_MONTHS_WORD = re.compile(r"(?i)(?<=\d)\s*(months?|mths?|bulan|bln)\.?$")
_NEVER = re.compile("[29]999")  # the year that systems write for no end


class PolicyColumns(Extract):
    """Each method reads one key for every row, with its default where the row is blank."""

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
        takes_default = blank & ~self.is_stated_otherwise(name)
        return np.where(takes_default, self.defaults.numbers(name, least), values)

    def _multiple(self, name: str) -> float:
        """Return what the header or the title says that the amounts are counted in."""
        table = self.table
        position = self._columns[name]
        header = table.headers[position]
        if len(named := currencies(table.cells[position])) > 1:
            table.warn(
                f"'{header}' mixes {' and '.join(sorted(named))}, and totals add them as they are."
            )
        multiple = stated_multiple(header, table.titles)
        if POLICY_KEYS[name].is_yearly and says_months(header):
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
        """Return each row's whole months, as `years` does. Years must be whole years.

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
                self.table.set_column(position, cells.replace(worded))
        column = self.table.numbers(position, lambda values: values < 1000)
        if is_months and self.table.headers[position] != name:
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
            defaults = np.where(self.is_stated_otherwise(name), np.datetime64("NaT"), defaults)
        if name not in self:
            return defaults
        if not self._dates:
            named = {key: i for key, i in self._columns.items() if "_date" in key}
            read = read_full_dates(self.table, list(named.values()), self._reading.date_order)
            self._dates = dict(zip(named, read, strict=True))
        is_filled = self.is_filled(name)
        is_unreadable = is_filled & np.isnat(self._dates[name])
        if name == "maturity_date" and is_unreadable.any():
            places, cells = self.written(name)
            is_unreadable &= ~np.array([bool(_NEVER.search(str(cell))) for cell in cells])[places]
        self.refuse(is_unreadable, name, "is not a date with its day")
        return np.where(is_filled, self._dates[name], defaults)

    def has_two_digit_year(self, name: str) -> np.ndarray:
        """Mark the rows that write this date without its century."""
        if self.holds_timestamps(name):
            return np.zeros(self.size, bool)
        places, cells = self.written(name)
        return np.array(list(map(has_two_digit_year, cells)))[places]

    def fractions(self, name: str, least_percent: float) -> np.ndarray:
        """Return each row's rate or share as a fraction, or NaN where it is blank.

        Under a header that says percent, a column is in doubt unless it reaches `least_percent`.
        """
        if name not in self:
            return self._or_default(name, np.True_, np.broadcast_to(math.nan, self.size), -math.inf)
        position = self._columns[name]
        written = read_rate_column(self.table, position)
        self.refuse(written.unreadable, name, "is not a number")
        values = written.values
        if self._is_in_percent(position, np.where(written.has_unit, 0, values), least_percent):
            values = np.where(written.has_unit, values, values / 100)
        elif written.has_unit.any():
            lacks_its_sign = ~written.has_unit & (np.abs(values) >= 2)
            self.refuse(lacks_its_sign, name, "has no % sign, though others in its column have")
        return self._or_default(name, written.blank, values.round(15), least=-math.inf)

    def _is_in_percent(self, position: int, bare: np.ndarray, least_percent: float) -> bool:
        """`bare` has the column's numbers that are written with no % sign."""
        header = self.table.headers[position]
        if not says_percent(header):
            return False
        sizes = np.abs(np.nan_to_num(bare))
        if not 0 < (largest := sizes.max()) < least_percent:
            return True
        if self.table.sheet:
            self.table.warn(
                f"{largest:g} under '{header}' is read as {largest * 100:g}%, which is what a cell "
                "that shows a percentage holds."
            )
            return False
        raise self.table.error(
            int(sizes.argmax()),
            f"{largest:g} under '{header}' could be {largest:g}% or {largest * 100:g}%. Write the "
            "column's cells with a % sign.",
        )

    def lists(self, name: str) -> tuple[np.ndarray, list[Shares | None]]:
        """Return each row's place among the lists of one of LIST_KEYS, and those lists."""
        places, lists = self.distinct(name)
        is_said_otherwise = ~self.is_filled(name) & self.is_stated_otherwise(name)
        return np.where(is_said_otherwise, len(lists), places), [*lists, None]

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

    def choices(self, name: str, known: Mapping[Any, int], shown: Sequence[Any]) -> np.ndarray:
        """Return the code that `known` gives each cell's number or `key`; BLANK where blank.

        An error offers the choices that are `shown`.
        """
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
            self._unknown[name] = list(map(cell_text, unknown[:SHOWN_ROWS]))
        return found
