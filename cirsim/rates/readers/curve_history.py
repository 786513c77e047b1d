"""A history of yield curves: a row for each date, and a column for each tenor."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cirsim.errors import MOVES_LITTLE, MOVES_SOME, InputError, check_choice
from cirsim.files import bundled
from cirsim.files.dates import ORDERS
from cirsim.files.numbers import is_number, read_cell
from cirsim.files.reader import Reading, Source, read_table
from cirsim.files.table import COUNTERS, Table, key, listed_rows, quoted, words
from cirsim.files.units import says_months
from cirsim.rates.quotes import KINDS, Quote
from cirsim.rates.readers.curve_layouts import find_tenors_across
from cirsim.rates.readers.history import (
    find_date_column,
    find_history_header,
    take_dates,
    turn_dates_down,
)
from cirsim.rates.readers.history_checks import is_points_off
from cirsim.rates.readers.quotes import Stated, find_quote, refuse_impossible
from cirsim.rates.readers.tenors import LONGEST_TENOR, is_labelled, is_tenor, labelled_years
from cirsim.rates.readers.units import as_fractions, read_rate_columns

DEFAULT_CURVES = "idr_yields"

_FEWEST_TENORS = 3  # whose covariance has six entries, for the model's five parameters
_EXPECTED = "a row for each date, and a column for each of three or more tenors (6M, 1Y and so on)"
_INSTEAD = "The bundled idr_yields is one. For a single rate, use the model cir or vasicek."


class CurveHistory(NamedTuple):
    values: pd.DataFrame  # [date, tenor in years], both rising: fractions, or discount factors
    quote: Quote
    origin: dict[str, Any]


def load_curve_history(
    source: Source,
    *,
    kind: str | None = None,
    compounding: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    **reading: Any,
) -> CurveHistory:
    """Read a history of curves, with the arguments of `fit_g2`."""
    stated = Stated(kind, compounding, unit)
    stated.check()
    if date_order is not None:
        check_choice("date_order", date_order, ORDERS)
    if isinstance(source, pd.Series | np.ndarray | list) or bundled.is_among(source, bundled.RATES):
        name = source if isinstance(source, str) else f"The {type(source).__name__}"
        raise InputError(_not_of_curves(name, "is a history of a single rate"))
    if bundled.is_among(source, bundled.CURVE_HISTORIES):
        source, stated = bundled.CURVE_HISTORIES[str(source)], stated.for_bundled(str(source))
    table = read_table(source, _find_header, _EXPECTED, Reading(**reading))
    turn_dates_down(table)
    if (date_column := find_date_column(table)) is None:
        raise table.layout_error(_not_of_curves(table.name, "has no column of dates"))
    dates = take_dates(table, date_column, date_order)
    years_of = _tenors(table, date_column)
    values, quote = _values(table, years_of, stated)
    table.notes.append(f"Read {table.offered(years_of)} as {quote.describe()}.")
    return CurveHistory(_by_date(table, dates, values), quote, table.origin)


def _not_of_curves(name: str, fault: str) -> str:
    return (
        f"{name} {fault}. The two-factor model needs a history of curves: {_EXPECTED}. {_INSTEAD}"
    )


def _find_header(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
    """A history of one rate is found too, so that its refusal can say what it is."""
    return find_tenors_across(rows) or find_history_header(rows)


def _tenors(table: Table, date_column: int) -> dict[int, float]:
    """Return the years of each column of yields, shortest first."""
    filled = [
        column
        for column, header in enumerate(table.headers)
        if column != date_column
        and table.share(column, is_number) > 0.5
        and not (header and key(header) in COUNTERS)
    ]
    labels = {column: _without_unit(table.headers[column]) for column in filled}
    years_of = _years(
        table, {i: label for i, label in labels.items() if is_tenor(label)}, date_column
    )
    for column, years in list(years_of.items()):
        if not 0 < years <= LONGEST_TENOR:
            cause = f"is not a tenor above 0 and up to {LONGEST_TENOR} years"
            raise table.layout_error(f"{table.name}: {table.offered([column])} {cause}.")
        if len(twins := [i for i in years_of if years_of[i] == years]) > 1:
            raise table.layout_error(f"{table.name}: {table.offered(twins)} are the same tenor.")
        if table.cells[column].map(is_number).mean() < 0.5:
            table.warn(f"{table.offered([column])} is mostly blank, and is left out.", MOVES_SOME)
            del years_of[column]
    if len(years_of) < _FEWEST_TENORS:
        fault = f"has {len(years_of)} tenor(s) among {quoted(table.headers)}"
        fault = "is a history of a single rate" if len(filled) == 1 else fault
        raise table.layout_error(_not_of_curves(table.name, fault))
    if others := [column for column in filled if not is_tenor(labels[column])]:
        table.warn(f"{table.offered(others)} is no tenor, and is left out.", MOVES_SOME)
    return dict(sorted(years_of.items(), key=lambda item: item[1]))


def _without_unit(header: str) -> str:
    """Return '5Y' from '5Y (%)'."""
    return re.sub(r"\s*\(\D*\)$", "", header)


def _years(table: Table, labels: dict[int, str], date_column: int) -> dict[int, float]:
    """Return each label's years. Bare numbers are years, unless the table says they are months."""
    bare = {
        column: float(np.nanmin(read_cell(label)[:2]))
        for column, label in labels.items()
        if not is_labelled(label)
    }
    corner = table.headers[date_column]  # 'Month' alone is the name of the dates
    if set(words(corner)) & {"tenor", "maturity"} and says_months(corner):
        table.note("Tenors are in months.")
        bare = {column: months / 12 for column, months in bare.items()}
    elif {6, 12} <= set(bare.values()) and not {5, 10} & set(bare.values()):
        raise table.layout_error(
            f"{table.name}: the tenors {table.offered(bare)} could be months or years. Head them "
            "with their unit, as in 6M or 6Y."
        )
    return {column: bare.get(column, labelled_years(label)) for column, label in labels.items()}


def _values(table: Table, years_of: dict[int, float], stated: Stated) -> tuple[pd.DataFrame, Quote]:
    """Return the values by [row, tenor], with NaN for a blank, and how they are quoted."""
    columns = list(years_of)
    for column in columns:  # FRED marks its holidays so
        table.set_column(column, table.cells[column].mask(table.cells[column].isin(["#N/A"])))
    written = read_rate_columns(table, columns)
    by_column = written.values.reshape(len(columns), -1)
    has_percent = any("%" in header for header in table.headers)
    label = "yields (%)" if has_percent else "yields"
    quote = find_quote(table, label, np.nanmedian(by_column, axis=1), stated)
    if quote.kind != "discount":
        by_column = as_fractions(table, label, written, stated.unit).reshape(by_column.shape)
    for (column, years), values in zip(years_of.items(), by_column, strict=True):
        table.use(column, f"{KINDS[quote.kind]} for {years:.4g} year(s)")
        refuse_impossible(table, column, quote, np.array(years), values)
    return pd.DataFrame(by_column.T, table.cells.index, list(years_of.values())), quote


def _by_date(table: Table, dates: np.ndarray, values: pd.DataFrame) -> pd.DataFrame:
    """Return the whole rows of `values` by date, refusing or warning of what looks wrong."""
    values = values.assign(date=dates).sort_values("date", kind="stable")
    is_skipped = {
        "with a blank": values.isna().any(axis=1),
        "repeating another": values.duplicated(),
    }
    for reason, skip in is_skipped.items():
        if rows := sorted(values.index[skip[values.index]]):
            table.warn(f"skipped {len(rows)} row(s) {reason}: {listed_rows(rows)}.", MOVES_LITTLE)
            values = values.drop(rows)
    if (twice := values[values.date.duplicated(keep=False)]).size:
        first, second, *_ = twice.index
        raise InputError(
            f"{table.name}: {table.place}s {first} and {second} have different curves for "
            f"{twice.date.iloc[0]:%Y-%m-%d}. Keep one of them."
        )
    days = pd.DatetimeIndex(values.pop("date"))
    if spikes := values.index[values.apply(is_points_off, raw=True).any(axis=1)].tolist():
        table.warn(
            f"a yield in {table.place} {spikes[0]} is far from both of its neighbours. Check it."
        )
    return values.set_axis(days)
