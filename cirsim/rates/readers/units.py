"""Whether a column of interest rates is in percent or in fractions."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from cirsim.errors import check_choice
from cirsim.files.numbers import read_both_ways
from cirsim.files.table import Column, Table, words

_LARGEST_LIKELY_FRACTION = 0.3
_LARGEST_LIKELY_PERCENT = 50
# As a unit, and not as part of a figure such as "UFR 3.6%".
_PERCENT_IN_TITLE = re.compile(r"(?i)(?<!\d)(?<!\d )(%|\b(per ?cent|percentages?|persen|pct)\b)")


class OtherRates(NamedTuple):
    """The sizes of numbers elsewhere in a file, which may show the unit of those being read."""

    in_same_unit: np.ndarray = np.empty(0)
    perhaps_rates: np.ndarray = np.empty(0)


def says_discount_factors(label: str) -> bool:
    said = set(words(label))
    names = {"discount", "df", "deflator", "deflators", "discountfactor", "diskonto"}
    return bool(said & names) and not said & {"rate", "rates", "curve", "tingkat", "suku", "yield"}


def read_rate_column(table: Table, column: int) -> Column:
    return table.numbers(column, plausible=lambda values: np.abs(values) < 100)


def read_rate_columns(table: Table, columns: list[int]) -> Column:
    """Return columns that share a unit, end to end. Refuse any cell that is filled but no rate."""
    parsed = [read_rate_column(table, column) for column in columns]
    for column, rates in zip(columns, parsed, strict=True):
        table.refuse(rates.unreadable, column, "is not a rate in the form of the others.")
    return Column(
        np.concatenate([rates.values for rates in parsed]),
        np.concatenate([rates.blank for rates in parsed]),
        np.concatenate([rates.has_unit for rates in parsed]),
    )


def bare_sizes(cells: pd.Series) -> np.ndarray:
    """Return the sizes of the cells that could be rates, and that have no % sign."""
    readings = read_both_ways(cells)
    sizes = np.fmin(*map(np.abs, readings.by_mark.values()))[~readings.has_unit]
    return sizes[sizes < _LARGEST_LIKELY_PERCENT]


def as_fractions(
    table: Table, label: str, rates: Column, unit: str | None, others: OtherRates | None = None
) -> np.ndarray:
    """Return rates as fractions. Cells with a % sign say what they are; the rest share one unit."""
    if unit is not None:
        check_choice("unit", unit, ("percent", "fraction"))
    bare = ~rates.has_unit & ~rates.blank
    if not bare.any():
        table.notes.append("Rates are in percent.")
    elif unit is None:
        sizes = np.where(bare, np.abs(rates.values), -1)
        if (unit := _unit_of(table, label, sizes.max(), others or OtherRates())) is None:
            raise table.error(
                int(sizes.argmax()) % len(table.cells),  # a grid's columns come end to end
                f"the largest rate, {sizes.max():g}, could be {sizes.max():g}% or "
                f'{sizes.max() * 100:g}%. Set `unit` to "percent" or "fraction".',
            )
        table.notes.append(f"Rates are {'in percent' if unit == 'percent' else 'fractions'}.")
    # Rounded so that 12.69% and 0.1269 are the same number to the last bit.
    return np.where(bare & (unit == "percent"), rates.values / 100, rates.values).round(15)


def _unit_of(table: Table, label: str, largest: float, others: OtherRates) -> str | None:
    """Return the unit of rates that reach this size, or None if the file leaves it open."""
    by_header = re.search("%|percent|persen|pct", label.lower())
    by_title = _PERCENT_IN_TITLE.search(table.titles)
    too_high = others.in_same_unit[others.in_same_unit > _LARGEST_LIKELY_FRACTION]
    if largest > 1:
        return "percent"
    if (by_header or by_title) and (largest > _LARGEST_LIKELY_FRACTION or too_high.size):
        return "percent"
    if too_high.size > 1 and too_high.max() > 1:  # one alone may be mistyped
        table.warn(
            f"these rates are read in percent, since others in the file reach {too_high.max():g}. "
            'If they are fractions, set their unit to "fraction".'
        )
        return "percent"
    is_doubtful = too_high.size or others.perhaps_rates.max(initial=0) > 1
    if largest > _LARGEST_LIKELY_FRACTION or by_header or is_doubtful:
        return None
    if by_title and not table.sheet:
        return None
    if by_title:  # in a workbook, a cell that shows 5% holds 0.05
        table.warn(
            f"its title says percent, but its rates are read as fractions: {largest:g} is "
            f'{largest * 100:g}%. If it is {largest:g}%, set their unit to "percent".'
        )
    return "fraction"
