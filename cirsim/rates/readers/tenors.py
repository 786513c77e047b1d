"""Tenors as people write them, and the columns that hold them."""

import math
import re
from typing import NamedTuple

import numpy as np

from cirsim.files.numbers import is_number, read_cell
from cirsim.files.table import COUNTERS, Table, key, quoted, words
from cirsim.files.units import says_months
from cirsim.rates.readers.curve_columns import RATE_WORDS, TENOR_WORDS

LONGEST_TENOR = 200  # years

_UNITS = {
    "d|days?|hari": 365,
    "w|wk|weeks?|minggu": 365 / 7,
    "m|mos?|mths?|months?|bln|bulan": 12,
    "y|yrs?|years?|thn?|tahun": 1,
}
_UNIT_WORD = re.compile("|".join(_UNITS))
_LABEL_IN_HEADER = re.compile(rf"(?i)\d+(?:[.,]\d+)?[ _-]?(?:{_UNIT_WORD.pattern})(?![a-z\d])")


def labelled_years(cell: object) -> float:
    """Return the years in a tenor such as 6M or 3 Yr, or NaN for anything else."""
    written = re.fullmatch(
        r"(?P<count>\d+(?:[.,]\d+)?)[ _-]?(?P<unit>[a-z]+)\.?", str(cell).lower()
    )
    for unit, per_year in _UNITS.items():
        if written and re.fullmatch(unit, written["unit"]):
            return float(written["count"].replace(",", ".")) / per_year
    return 1 / 365 if str(cell).lower() in ("on", "o/n", "overnight") else math.nan


class HeadedTenor(NamedTuple):
    years: float  # NaN if the header has none
    label: str  # its other words, in lower case


def split_tenor(header: str) -> HeadedTenor:
    """Return the tenor in a header such as 'Yield 5Y (%)', and what else it says."""
    if len(found := _LABEL_IN_HEADER.findall(header)) != 1:
        return HeadedTenor(labelled_years(header), "")
    return HeadedTenor(labelled_years(found[0]), " ".join(words(header.replace(found[0], " "))))


def says_tenors_are_months(text: str) -> bool:
    """Return whether a caption says so, as 'Tenor (months)' does and 'Monthly' does not."""
    return bool(
        re.search(
            r"(?i)(tenor|maturit(y|ies)|jangka waktu)s?\W*(in|dalam)?\W*(month|bulan)s?\b", text
        )
    )


def is_labelled(cell: object) -> bool:
    return not math.isnan(labelled_years(cell))


def is_tenor(cell: object) -> bool:
    return is_number(cell) or is_labelled(cell)


def tenor_columns(table: Table) -> list[int]:
    """Return the column of tenors; or, if the table has several blocks, each one's, in order."""
    possible = [i for i in range(len(table.headers)) if table.share(i, is_tenor) > 0.5]
    found = [main := _main_column(table, possible)]
    alike = [i for i in possible if i != main and _starts_a_block(table, i, main)]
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
        if said[i] & TENOR_WORDS and stems.count(stem) == 1
    ]
    # 'Rate tenor' is one, and 'Yield to maturity' is not.
    named = [i for i in named if not said[i] & RATE_WORDS or _looks_like_tenors(table, i)]
    if found := [i for i in possible if _is_plain(table.headers[i])] or named:
        return found[0]
    possible = [i for i in possible if key(table.headers[i]) not in COUNTERS - {""}]
    # A bare pair of columns can only be tenors and rates. Other tables may be of rates alone.
    is_a_pair = (
        len({_without_digits(table.headers[i]) for i in possible}) == len(possible) == 2
        and "date" not in table.meanings.values()
    )
    if len(possible) > 1 and (_rises if is_a_pair else _looks_like_tenors)(table, possible[0]):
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


def _tenors_as_written(table: Table, column: int) -> np.ndarray:
    """Return a column's labels in years, and its bare numbers as they are."""
    cells = filter(is_tenor, table.cells[column])
    readings = [(labelled_years(cell), *read_cell(cell)[:2]) for cell in cells]
    return np.nanmax(readings, axis=1, initial=-np.inf)


def _rises(table: Table, column: int) -> bool:
    """Return whether a column's numbers rise to 1 or more. Labels such as 6M need not."""
    years = _tenors_as_written(table, column)
    is_rising = (np.diff(years) > 0).all() and years[-1] >= 1
    return bool(is_rising or table.share(column, is_labelled) > 0.5)


def _looks_like_tenors(table: Table, column: int) -> bool:
    """Return whether a column rises as tenors do: in whole numbers, or to twice its start.

    One tenor's rates on a few days may rise too, but not so.
    """
    if table.share(column, is_labelled) > 0.5:
        return True
    years = _tenors_as_written(table, column)
    are_spread = (years % 1 == 0).all() or years[-1] >= 2 * years[0]
    has_enough = years.size > 1 or len(table.headers) == 2  # one day's rates are a single row too
    return bool(has_enough and are_spread and _rises(table, column))


def _starts_a_block(table: Table, column: int, main: int) -> bool:
    """Return whether a column holds tenors too: it is headed as `main` is, or stands as it does."""
    header, of_main = table.headers[column], table.headers[main]
    if header and header == of_main:
        return True
    if not (np.diff(_tenors_as_written(table, column)) > 0).all():
        return False
    if table.share(column, is_labelled) > 0.5:
        return True
    next_header, next_to_main = (table.headers[i + 1 : i + 2] for i in (column, main))
    is_alike = _form_of(header) == _form_of(of_main) or next_header == next_to_main
    return _has_a_tenors_word(header) and is_alike


def _has_a_tenors_word(header: str) -> bool:
    said = set(words(header))
    return bool(said & TENOR_WORDS) and not said & RATE_WORDS


class _Form(NamedTuple):
    """A header's form: 'USD term' has that of 'IDR term', and 'Maturity premium' not 'Maturity'."""

    tenor_words: set[str]
    states_a_unit: bool
    other_words: int  # how many


def _form_of(header: str) -> _Form:
    said = {word for word in words(header) if not word.isdecimal()}
    units = set(filter(_UNIT_WORD.fullmatch, said))
    rest = said - units
    return _Form(rest & TENOR_WORDS, bool(units), len(rest - TENOR_WORDS))


def doubtful_columns(table: Table, tenors: int, values: int) -> list[int]:
    """Return the columns between some rates and their tenors that may be tenors themselves."""
    left, right = sorted([tenors, values])
    neighbour = left + 1  # no block starts there, as it would leave the first with one column
    return [
        column
        for column in range(neighbour + 1, right)
        if _has_a_tenors_word(table.headers[column])
        and table.share(column, is_tenor) > 0.5
        and _looks_like_tenors(table, column)
        and "duration" not in words(table.headers[column])  # a bond's is no tenor
    ]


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
