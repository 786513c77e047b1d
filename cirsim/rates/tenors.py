"""Tenors as people write them, and the columns that hold them."""

import math
import re
from typing import Any

import numpy as np

from cirsim.files.numbers import is_number, read_cell
from cirsim.files.table import COUNTERS, Table, cell_text, key, quoted, words
from cirsim.files.units import says_months
from cirsim.rates.curve_columns import RATE_WORDS, TENOR_WORDS

_UNITS = {
    "d|days?|hari": 365,
    "w|wk|weeks?|minggu": 365 / 7,
    "m|mos?|mths?|months?|bln|bulan": 12,
    "y|yrs?|years?|thn?|tahun": 1,
}
_YEAR = re.compile(r"2[01]\d\d")
_ONLY_OF_TENORS = {"tenor", "maturity", "ttm", "jangka", "tempo"}  # no curve is called so


def labelled_years(cell: Any) -> float:
    """Return the years in a tenor such as 6M or 3 Yr, or NaN for anything else."""
    written = re.fullmatch(
        r"(?P<count>\d+(?:[.,]\d+)?)[ _-]?(?P<unit>[a-z]+)\.?", str(cell).lower()
    )
    for unit, per_year in _UNITS.items():
        if written and re.fullmatch(unit, written["unit"]):
            return float(written["count"].replace(",", ".")) / per_year
    return 1 / 365 if str(cell).lower() in ("on", "o/n", "overnight") else math.nan


def is_labelled(cell: Any) -> bool:
    return not math.isnan(labelled_years(cell))


def is_tenor(cell: Any) -> bool:
    return is_number(cell) or is_labelled(cell)


def tenor_columns(table: Table) -> list[int]:
    """Return the column of tenors; or, if the table has several blocks, each one's, in order."""
    possible = [i for i in range(len(table.headers)) if table.share(i, is_tenor) > 0.5]
    found = [main := _main_column(table, possible)]
    alike = [i for i in possible if i != main and _is_like(table, i, main)]
    values = [i for i in possible if i != main and i not in alike]
    for column in alike:
        nearest = min(found, key=lambda other: abs(other - column))
        if any(min(nearest, column) < i < max(nearest, column) for i in values):
            found.append(column)  # otherwise it is the same tenors, in another unit
    return sorted(found)


def _main_column(table: Table, possible: list[int]) -> int:
    said = {i: set(words(table.headers[i])) for i in possible}
    stems = [_without_digits(table.headers[i]) for i in possible]
    # Headers such as 'Year 1' and 'Year 2' are over rates, though they have a tenor's word.
    named = [
        i
        for i, stem in zip(possible, stems, strict=True)
        if said[i] & TENOR_WORDS and not said[i] & RATE_WORDS and stems.count(stem) == 1
    ]
    if found := [i for i in possible if _is_plain(table.headers[i])] or named:
        return found[0]
    possible = [i for i in possible if key(table.headers[i]) not in COUNTERS - {""}]
    if len(possible) > 1 and _looks_like_tenors(table, possible[0]):
        table.notes.append(f"Tenors are from the column '{table.headers[possible[0]]}'.")
        return possible[0]
    raise table.layout_error(
        f"{table.name} has no column of tenors among {quoted(table.headers)}. Head it 'tenor'. Or, "
        "if each column is for one tenor, head them 6M, 1Y, 2Y and so on."
    )


def _is_plain(header: str) -> bool:
    said = set(words(header))
    return bool(said & TENOR_WORDS) and said <= TENOR_WORDS | {"waktu", "to"}


def _without_digits(header: str) -> str:
    return re.sub(r"\d", "", key(header))


def _looks_like_tenors(table: Table, column: int) -> bool:
    """Return whether a column's numbers rise as tenors do. Rates on a few days do not."""
    readings = [read_cell(cell) for cell in table.cells[column] if is_number(cell)]
    years = np.array([np.fmax(point, comma) for point, comma, _ in readings])
    if not years.size:  # they are all labels
        return True
    are_whole = (years % 1 == 0).all()
    if years.size == 1:
        return bool(are_whole and years[0] >= 1 and len(table.headers) == 2)
    are_spread = are_whole or years[-1] >= 2 * years[0]
    return bool((np.diff(years) > 0).all() and years[-1] >= 1 and are_spread)


def _is_like(table: Table, column: int, main: int) -> bool:
    """Return whether a column holds tenors too, given that `main` does."""
    header, of_main = table.headers[column], table.headers[main]
    said = set(words(header))
    if table.share(column, is_labelled) > 0.5 or (header and header == of_main):
        return True
    is_named = _is_plain(header) and said != {"duration"}  # a bond's is no tenor
    shares_a_word = said & set(words(of_main)) & _ONLY_OF_TENORS and not said & RATE_WORDS
    is_calendar_year = table.share(column, lambda cell: _YEAR.fullmatch(cell_text(cell))) == 1
    return bool(is_named or shares_a_word) and not is_calendar_year


def years_in(table: Table, column: int) -> np.ndarray:
    """Return a column's tenors in years. Bare numbers are in the unit that its header names."""
    years = np.array([labelled_years(cell) for cell in table.cells[column]])
    bare = table.numbers(column, lambda values: values < 1000)
    header = table.headers[column]
    table.refuse(np.isnan(years) & ~np.isfinite(bare.values), column, "is not a tenor.")
    if set(words(header)) & {"days", "hari"}:
        per_year = 365
        table.note("Tenors are in days.")
    elif says_months(header):
        per_year = 12
        table.note("Tenors are in months.")
    else:
        per_year = 1
    return np.where(np.isnan(years), bare.values / per_year, years)
