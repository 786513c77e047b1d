"""Whether a column of interest rates is in percent or in fractions."""

import re

import numpy as np

from cirsim.errors import check_choice
from cirsim.files.table import Column, Table, words

_LARGEST_LIKELY_FRACTION = 0.3


def says_discount_factors(label: str) -> bool:
    said = set(words(label))
    names = {"discount", "df", "deflator", "deflators", "discountfactor", "diskonto"}
    return bool(said & names) and not said & {"rate", "rates", "curve", "tingkat", "suku", "yield"}


def read_rate_column(table: Table, column: int) -> Column:
    return table.numbers(column, plausible=lambda values: np.abs(values) < 100)


def as_fractions(table: Table, label: str, rates: Column, unit: str | None) -> np.ndarray:
    """Cells with a % sign say what they are; the rest share one unit."""
    if unit is not None:
        check_choice("unit", unit, ("percent", "fraction"))
    bare = ~rates.has_unit & ~rates.blank
    if not bare.any():
        table.notes.append("Rates are in percent.")
    elif unit is None:
        position = int(np.argmax(np.where(bare, np.abs(rates.values), -1)))
        largest = abs(rates.values[position])
        labelled = re.search("%|percent|persen|pct", label.lower())
        if largest > 1 or (labelled and largest > _LARGEST_LIKELY_FRACTION):
            unit = "percent"
        elif largest <= _LARGEST_LIKELY_FRACTION and not labelled:
            unit = "fraction"
        else:
            raise table.error(
                position % len(table.cells),  # a grid's columns come end to end
                f"the largest rate, {largest:g}, could be {largest:g}% or {largest * 100:g}%. "
                'Set `unit` to "percent" or "fraction".',
            )
        table.notes.append(f"Rates are {'in percent' if unit == 'percent' else 'fractions'}.")
    # Rounded so that 12.69% and 0.1269 are the same number to the last bit.
    return np.where(bare & (unit == "percent"), rates.values / 100, rates.values).round(15)
