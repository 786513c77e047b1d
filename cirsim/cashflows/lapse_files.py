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
from cirsim.files.table import COUNTERS, Table, cell_text
from cirsim.files.units import UNITS, rate_base, says_months, says_percent

_YEARS = {"policyyear", "polyear", "year", "duration", "t"}
_YEARS |= {"tahun", "tahunpolis", "tahunke", "tahunpoliske", "durasi"}
# Words for what may stand in such a table, and is not the share that lapses in a year.
_OTHER_MEASURE = re.compile(
    r"(?i)persisten\w*|retention|surviv\w*|renewal|in.?force|[ck]umulati\w*|month\w*|bulan\w*|quarter\w*"
)
_BASIS_POINTS = re.compile(r"(?i)\b(bps?|basis points?)\b")
_OPTIONS = ["column", "unit", *(option.name for option in fields(Reading))]
_EXPECTED = "a column of policy years, and one of lapse rates"
# A year or several: 3, 3.0, 6-10, 6+, 6 dst, >5 or >=6.
_SPAN = re.compile(
    r"(?:(?P<after>>)|>=|≥)? ?(?P<first>\d+)(?:[.,]0+| ?[-–] ?(?P<last>\d+))? ?(?:\+|dst\.?)?"
)


class RatesFromFile(tuple[float, ...]):
    """Rates by policy year. They are a plain tuple to their users, so their origin rides on it."""

    origin: dict[str, Any]


def is_a_source(given: object) -> bool:
    if isinstance(given, str):
        return not is_number(given)
    return isinstance(given, os.PathLike | pd.DataFrame | Mapping)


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
    first_rates = years + 1  # which need no header
    for column in range(first_rates + 1, len(table.headers)):
        if not table.headers[column]:
            table.refuse_stray_numbers(column)
    others = set(table.cells) - {years, *table.find(COUNTERS)}
    candidates = [i for i in sorted(others) if table.share(i, is_number) > 0.5]
    if wanted is not None and (column := table.headed(wanted)) != years:
        return column
    if not candidates:
        raise table.layout_error(f"{table.name} needs {_EXPECTED}.")
    if len(candidates) > 1 or wanted is not None:
        raise table.layout_error(
            f"{table.name}: the lapse rates could be any of {table.offered(candidates)}. Set "
            "`column` to the header or the place of one."
        )
    if word := _OTHER_MEASURE.search(f"{table.titles} {table.headers[candidates[0]]}"):
        raise InputError(
            f"{table.name} says '{word[0]}', but it must have the share that lapses in each whole "
            f"year. If {table.offered(candidates)} is that, name it as `column`."
        )
    return candidates[0]


def _fractions(table: Table, column: int, unit: str | None) -> np.ndarray:
    """Return a column as fractions. The cells that have no % sign share one unit."""
    written = table.complete_numbers(column, lambda values: values <= 100)
    bare = np.where(written.has_unit, 0, written.values)
    if unit is not None:
        check_choice("unit", unit, UNITS)
    has_signs = bool(written.has_unit.any())
    base = UNITS[unit] if unit else _base_of(table, column, bare.max(), has_signs)
    if base > 1 and bare.any():
        table.notes.append(f"Rates are per {base:,.0f}.")
    rates = np.where(written.has_unit, written.values, bare / base).round(15)
    table.refuse((rates < 0) | (rates > 1), column, "is not from 0% to 100%.")
    return rates


def _base_of(table: Table, column: int, largest: float, has_signs: bool) -> float:
    """Return what the bare numbers are per. One over 1 shows that they are not fractions."""
    label = f"{table.titles} {table.headers[column]}"
    if stated := rate_base(label) or (10_000 if _BASIS_POINTS.search(label) else None):
        return stated
    if 0 < largest <= 1 and (has_signs or says_percent(label)):
        raise InputError(
            f"{table.name}: {largest:g} could be {largest:g}% or {largest * 100:g}%. Set `unit` to "
            '"percent" or "fraction".'
        )
    return 100 if largest > 1 else 1


def _years_spanned(table: Table, column: int) -> np.ndarray:
    """Return how many policy years each row is for: 6-10 is five. The last row carries on."""
    spans = [_SPAN.fullmatch(cell_text(cell)) for cell in table.cells[column]]
    table.refuse(np.array([span is None for span in spans]), column, "is not a policy year.")
    first = np.array([float(span["first"]) + bool(span["after"]) for span in spans if span])
    last = np.maximum(first, [float(span["last"] or 0) for span in spans if span])
    if first[0] == 0:
        table.notes.append("Year 0 is taken as the first policy year.")
    expected = np.append(min(first[0], 1), last[:-1] + 1)
    cause = "is out of turn: the policy years must run from 1, with no gaps."
    table.refuse(first != expected, column, cause)
    counts = np.append((last - first + 1)[:-1], 1)
    table.refuse(np.cumsum(counts) > limits.YEARS, column, f"is past {limits.YEARS} years.")
    return counts.astype(int)
