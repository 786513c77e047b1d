"""Lapse rates from a table with a row for each policy year."""

import os
import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from cirsim.common import limits
from cirsim.errors import InputError, check_choice
from cirsim.files.numbers import is_number
from cirsim.files.reader import Reading, header_with, read_table
from cirsim.files.table import COUNTERS, Table, cell_text, words
from cirsim.files.units import says_months, says_percent

_YEARS = {"policyyear", "polyear", "year", "duration", "t"}
_YEARS |= {"tahun", "tahunpolis", "tahunke", "tahunpoliske", "durasi"}
_OF_STAYING = {"persistency", "persistensi", "retention", "survival"}
_OPTIONS = ["column", "unit", *(option.name for option in fields(Reading))]
_EXPECTED = "a column of policy years, and one of lapse rates"
_SPAN = re.compile(r"(?:[>≥]=? ?)?(?P<first>\d+)(?: ?[-–] ?(?P<last>\d+))? ?(?:\+|dst\.?)?")


class RatesFromFile(tuple[float, ...]):
    """Rates by policy year. They are a plain tuple to their users, so their origin rides on it."""

    origin: dict[str, Any]


def is_a_source(given: object) -> bool:
    return isinstance(given, str | os.PathLike | pd.DataFrame | Mapping)


def read_lapse_rates(given: Any) -> RatesFromFile:
    """Read a file or a DataFrame; or a table of keys that has one as its `file`."""
    options = dict(given) if isinstance(given, Mapping) else {"file": given}
    if (source := options.pop("file", None)) is None:
        raise InputError('Lapse rates as a table of keys need their file: { file = "lapses.csv" }.')
    for name in options:
        check_choice("A key of lapse rates", name, ["file", *_OPTIONS])
    column, unit = options.pop("column", None), options.pop("unit", None)
    try:
        table = read_table(source, header_with(_YEARS.__contains__), _EXPECTED, Reading(**options))
        rates = RatesFromFile(_by_year(table, column, unit))
    except InputError as error:
        if option := re.search(f"`({'|'.join(_OPTIONS)})`", str(error)):
            example = f'rates = {{ file = "FILE", {option[1]} = ... }}'
            error.args = (f"{error}\nFor lapses, that goes beside their file: {example}.",)
        raise
    rates.origin = table.origin
    return rates


def _by_year(table: Table, wanted: str | int | None, unit: str | None) -> list[float]:
    if not (found := table.find(_YEARS)) or says_months(table.headers[found[0]]):
        raise table.layout_error(f"{table.name} needs {_EXPECTED}.")
    years = table.use(found[0], "policy year")
    table.drop_summaries(lambda row: _SPAN.fullmatch(cell_text(row[years])) is not None)
    rates = _fractions(table, table.use(_rate_column(table, years, wanted), "lapse rate"), unit)
    return np.repeat(rates, _years_spanned(table, years)).tolist()


def _rate_column(table: Table, years: int, wanted: str | int | None) -> int:
    if wanted is not None:
        return table.headed(wanted)
    others = set(table.cells) - {years, *table.find(COUNTERS)}
    candidates = [i for i in sorted(others) if table.share(i, is_number) > 0.5]
    if not candidates:
        raise table.layout_error(f"{table.name} needs {_EXPECTED}.")
    if len(candidates) > 1:
        raise table.layout_error(
            f"{table.name}: the lapse rates could be any of {table.offered(candidates)}. Set "
            "`column` to the header or the place of one."
        )
    if set(words(header := table.headers[candidates[0]])) & _OF_STAYING:
        raise InputError(f"{table.name}: '{header}' is the share that stays. Give 1 less that.")
    return candidates[0]


def _fractions(table: Table, column: int, unit: str | None) -> np.ndarray:
    """Return a column as fractions. A number over 1, or a % sign, shows that it is in percent."""
    written = table.complete_numbers(column, lambda values: values <= 100)
    largest = written.values[~written.has_unit].max(initial=0)
    if unit is None:
        if 0 < largest <= 1 and says_percent(f"{table.titles} {table.headers[column]}"):
            raise InputError(
                f"{table.name}: its largest rate, {largest:g}, could be {largest:g}% or "
                f'{largest * 100:g}%. Set `unit` to "percent" or "fraction".'
            )
        unit = "percent" if largest > 1 else "fraction"
    check_choice("unit", unit, ("percent", "fraction"))
    is_percent = ~written.has_unit & (unit == "percent")
    if is_percent.any():
        table.notes.append("Rates are in percent.")
    rates = np.where(is_percent, written.values / 100, written.values).round(15)
    table.refuse((rates < 0) | (rates > 1), column, "is not from 0% to 100%.")
    return rates


def _years_spanned(table: Table, column: int) -> np.ndarray:
    """Return how many policy years each row is for: 6-10 is five. The last row carries on."""
    spans = [_SPAN.fullmatch(cell_text(cell)) for cell in table.cells[column]]
    table.refuse(np.array([span is None for span in spans]), column, "is not a policy year.")
    first = np.array([float(span["first"]) for span in spans if span])
    last = np.array([float(span["last"] or span["first"]) for span in spans if span])
    first += [cell_text(cell).startswith(">") and "=" not in cell for cell in table.cells[column]]
    last = np.maximum(first, last)
    if first[0] == 0:
        table.notes.append("Year 0 is taken as the first policy year.")
    expected = np.append(min(first[0], 1), last[:-1] + 1)
    cause = "is out of turn: the policy years must run from 1, with no gaps."
    table.refuse(first != expected, column, cause)
    counts = np.append((last - first + 1)[:-1], 1)
    table.refuse(np.cumsum(counts) > limits.YEARS, column, f"is past {limits.YEARS} years.")
    return counts.astype(int)
