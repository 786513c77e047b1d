"""Whether a column of interest rates is in percent or in fractions."""

import re

import numpy as np
import pandas as pd

from cirsim.errors import check_choice
from cirsim.files.numbers import read_both_ways
from cirsim.files.table import Column, Table, words

_LARGEST_LIKELY_FRACTION, _LARGEST_LIKELY_PERCENT = 0.3, 50
# As a unit, and not as part of a figure such as "UFR 3.6%".
_PERCENT_IN_TITLE = re.compile(r"(?i)(?<!\d)(?<!\d )(%|\b(per ?cent|percentages?|persen|pct)\b)")


def says_discount_factors(label: str) -> bool:
    said = set(words(label))
    names = {"discount", "df", "deflator", "deflators", "discountfactor", "diskonto"}
    return bool(said & names) and not said & {"rate", "rates", "curve", "tingkat", "suku", "yield"}


def read_rate_column(table: Table, column: int) -> Column:
    return table.numbers(column, plausible=lambda values: np.abs(values) < 100)


def largest_bare_rate(cells: pd.Series) -> float:
    """The largest size among the cells that could be rates, and that have no % sign."""
    readings = read_both_ways(cells)
    sizes = np.fmin(*map(np.abs, readings.by_mark.values()))[~readings.has_unit]
    return float(sizes[sizes < _LARGEST_LIKELY_PERCENT].max(initial=0))


def as_fractions(
    table: Table, label: str, rates: Column, unit: str | None, largest_elsewhere: float = 0
) -> np.ndarray:
    """Cells with a % sign say what they are; the rest share one unit.

    `largest_elsewhere` is the largest of the file's other rates, which are in that unit too.
    """
    if unit is not None:
        check_choice("unit", unit, ("percent", "fraction"))
    bare = ~rates.has_unit & ~rates.blank
    if not bare.any():
        table.notes.append("Rates are in percent.")
    elif unit is None:
        unit = _unit_of(table, label, np.where(bare, np.abs(rates.values), -1), largest_elsewhere)
        table.notes.append(f"Rates are {'in percent' if unit == 'percent' else 'fractions'}.")
    # Rounded so that 12.69% and 0.1269 are the same number to the last bit.
    return np.where(bare & (unit == "percent"), rates.values / 100, rates.values).round(15)


def _unit_of(table: Table, label: str, sizes: np.ndarray, largest_elsewhere: float) -> str:
    largest = max(sizes.max(), largest_elsewhere)
    by_header = re.search("%|percent|persen|pct", label.lower())
    by_title = _PERCENT_IN_TITLE.search(table.titles)
    if largest > _LARGEST_LIKELY_FRACTION and (by_header or by_title):
        return "percent"
    if largest > 1:
        if sizes.max() <= _LARGEST_LIKELY_FRACTION:
            table.warn(
                f"these rates are read in percent, since others in the file reach {largest:g}. If "
                'they are fractions, set their unit to "fraction".'
            )
        return "percent"
    if largest <= _LARGEST_LIKELY_FRACTION and not by_header:
        if not by_title:
            return "fraction"
        if table.sheet:  # a cell that shows 5% holds 0.05
            table.warn(
                f"its title says percent, but its rates are read as fractions: {largest:g} is "
                f'{largest * 100:g}%. If it is {largest:g}%, set their unit to "percent".'
            )
            return "fraction"
    raise table.error(
        int(sizes.argmax()) % len(table.cells),  # a grid's columns come end to end
        f"the largest rate, {sizes.max():g}, could be {sizes.max():g}% or {sizes.max() * 100:g}%. "
        'Set `unit` to "percent" or "fraction".',
    )
