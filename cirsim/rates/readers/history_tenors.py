"""Which columns of a history of curves hold yields, and for what tenors."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from cirsim.files.numbers import is_number, read_cell
from cirsim.files.table import COUNTERS, Table, key
from cirsim.rates.readers.curve_columns import TENOR_WORDS
from cirsim.rates.readers.tenors import (
    LONGEST_TENOR,
    HeadedTenor,
    is_tenor,
    says_tenors_are_months,
    split_tenor,
    years_in,
)
from cirsim.rates.readers.units import read_rate_columns

_YEARS_IN_MONTHS = {12, 24, 36, 60, 120}


class TenorColumns(NamedTuple):
    years_of: dict[int, float]  # by column, shortest first
    others: list[int]  # the other columns of numbers


def spread_tenors_across(table: Table, date_column: int, dates: np.ndarray) -> np.ndarray:
    """Turn any column of tenors, beside one of yields, into a column for each tenor.

    Return the dates of the rows that the table then has.
    """
    columns = _number_columns(table, date_column)
    named = [
        column
        for column in table.find(TENOR_WORDS | {"jangkawaktu"})
        if column != date_column and table.share(column, is_tenor) > 0.5
    ]
    yields = [column for column in columns if column not in named]
    if len(named) != 1 or len(yields) != 1 or pd.Index(dates).is_unique:
        return dates
    read_rate_columns(table, yields)  # so that a bad cell is refused with its own row's number
    points = pd.DataFrame({"date": dates, "years": years_in(table, named[0])}, table.cells.index)
    table.refuse(points.duplicated().to_numpy(), named[0], "is there twice for one date.")
    points["value"] = table.cells[yields[0]]
    wide = points.pivot(index="date", columns="years", values="value")
    first_rows = points.reset_index(names="row").groupby("date").row.min()
    headers = [f"{table.headers[yields[0]]} {years:.10g}Y" for years in wide]
    table.cells = table.cells.loc[first_rows]
    table.set_column([*named, *yields], None)
    for header, (_, cells) in zip(headers, wide.items(), strict=True):
        table.add_column(header, cells.set_axis(table.cells.index))
    return wide.index.to_numpy("datetime64[D]")


def find_tenors(table: Table, date_column: int, captions: str) -> TenorColumns:
    """Return the columns of yields. `captions` is any text that may give their tenors' unit."""
    columns = _number_columns(table, date_column)
    split = {column: split_tenor(table.headers[column]) for column in columns}
    bare = _bare_tenors(table, columns, captions)
    split |= {column: HeadedTenor(years, "") for column, years in bare.items()}
    label_of = {column: label for column, (years, label) in split.items() if not math.isnan(years)}
    label = _commonest(table, label_of)
    years_of = {i: split[i].years for i in label_of if label_of[i] == label}
    for column, years in years_of.items():
        if not 0 < years <= LONGEST_TENOR:
            cause = f"is not a tenor above 0 and up to {LONGEST_TENOR} years"
            raise table.layout_error(f"{table.name}: {table.offered([column])} {cause}.")
        if len(twins := [i for i in years_of if years_of[i] == years]) > 1:
            raise table.layout_error(f"{table.name}: {table.offered(twins)} are the same tenor.")
    shortest_first = dict(sorted(years_of.items(), key=lambda item: item[1]))
    return TenorColumns(shortest_first, [i for i in columns if i not in years_of])


def _number_columns(table: Table, date_column: int) -> list[int]:
    return [
        column
        for column, header in enumerate(table.headers)
        if column != date_column
        and any(map(is_number, table.cells[column]))
        and not (header and key(header) in COUNTERS | {"year", "tahun"})
    ]


def _commonest(table: Table, label_of: dict[int, str]) -> str:
    """Return the label of most columns, so that '5Y CDS' is left out from among '1Y' and '5Y'."""
    counts = Counter(label_of.values())
    commonest = [label for label, count in counts.items() if count == max(counts.values())]
    if len(commonest) > 1:
        raise table.layout_error(
            f"{table.name}: {table.offered(label_of)} do not seem to be of one curve. Head those "
            "that are alike, as in 1Y and 5Y, or give `cells` for them and the dates."
        )
    return next(iter(commonest), "")


def _bare_tenors(table: Table, columns: list[int], captions: str) -> dict[int, float]:
    """Return the years of headers that are bare numbers, and refuse those that may be months."""
    without_units = {column: table.headers[column].removesuffix(" (%)") for column in columns}
    numbers = {
        column: float(np.nanmin(read_cell(header)[:2]))  # with either decimal mark
        for column, header in without_units.items()
        if is_number(header)
    }
    if numbers and says_tenors_are_months(captions):
        table.note("Tenors are in months.")
        return {column: months / 12 for column, months in numbers.items()}
    are_quarters = all(number <= 2 or number % 3 == 0 for number in numbers.values())
    looks_like_months = are_quarters and _YEARS_IN_MONTHS & set(numbers.values())
    if numbers and (looks_like_months or table.find({"months"})):
        raise table.layout_error(
            f"{table.name}: the tenors {table.offered(numbers)} could be months or years. Head "
            "them with their unit, as in 6M or 6Y."
        )
    return numbers
