"""A history of yield curves: a row for each date, and a column for each tenor."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cirsim.errors import MOVES_LITTLE, MOVES_SOME, InputError, check_choice
from cirsim.files import bundled
from cirsim.files.dates import ORDERS
from cirsim.files.numbers import is_number
from cirsim.files.reader import Reading, Source, read_table
from cirsim.files.table import Table, listed_rows, quoted
from cirsim.rates.quotes import KINDS, Quote
from cirsim.rates.readers.curve_layouts import find_tenors_across
from cirsim.rates.readers.history import (
    find_date_column,
    find_history_header,
    take_dates,
    turn_dates_down,
)
from cirsim.rates.readers.history_checks import is_points_off
from cirsim.rates.readers.history_tenors import TenorColumns, find_tenors, spread_tenors_across
from cirsim.rates.readers.quotes import Stated, find_quote, refuse_impossible
from cirsim.rates.readers.units import as_fractions, read_rate_columns

DEFAULT_CURVES = "idr_yields"

_FEWEST_TENORS = 3  # whose covariance has six entries, for the model's five parameters
_NO_DATA = ["#N/A", "ND"]  # as FRED and the Federal Reserve mark it
_MOST_BLANKS = 0.1  # of a tenor's rows. With more, leaving it out loses less than skipping them
_UNIT_GAP = 30  # times. A gap as large as this is one between percent and fractions
_NEAR_ZERO = 0.005  # a curve that is all below this may change by any multiple
_EXPECTED = (
    "a row for each date, and a column for each of three or more tenors, headed 6M, 1Y and so on"
)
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
    captions = " ".join([table.titles, *table.headers])  # a corner is lost if the table is turned
    turn_dates_down(table)
    if (date_column := find_date_column(table)) is None:
        raise table.layout_error(_not_of_curves(table.name, "has no column of dates"))
    dates = spread_tenors_across(table, date_column, take_dates(table, date_column, date_order))
    tenors = find_tenors(table, date_column, captions)
    _require_three(table, tenors)
    values, quote = _values(table, tenors, stated)
    values = _whole_rows(table, values)
    _query_units(table, values)
    table.notes.append(f"Read {table.offered(values.columns)} as {quote.describe()}.")
    for column in values:
        table.use(column, f"{KINDS[quote.kind]} for {tenors.years_of[column]:.4g} year(s)")
    by_date = _by_date(table, pd.Series(dates, table.cells.index), values)
    return CurveHistory(by_date.rename(columns=tenors.years_of), quote, table.origin)


def _not_of_curves(name: str, fault: str) -> str:
    return (
        f"{name} {fault}. The two-factor model needs a history of curves: {_EXPECTED}. {_INSTEAD}"
    )


def _find_header(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
    """Find the headers of curves; or those of one rate, so that its refusal can say what it is."""
    return find_tenors_across(rows) or find_history_header(rows)


def _require_three(table: Table, tenors: TenorColumns) -> None:
    if len(tenors.years_of) + len(tenors.others) == 1:
        raise table.layout_error(_not_of_curves(table.name, "is a history of a single rate"))
    if len(tenors.years_of) < _FEWEST_TENORS:
        fault = f"has {len(tenors.years_of)} tenor(s) among {quoted(table.headers)}"
        raise table.layout_error(_not_of_curves(table.name, fault))
    if tenors.others:
        left_out = table.offered(tenors.others)
        table.warn(
            f"{left_out} is not taken for a tenor of the curve, and is left out.", MOVES_SOME
        )


def _values(table: Table, tenors: TenorColumns, stated: Stated) -> tuple[pd.DataFrame, Quote]:
    """Return the values by [row, column], with NaN for a blank, and how they are quoted."""
    columns = list(tenors.years_of)
    cells = table.cells[columns]
    is_holiday = ~cells.map(is_number).any(axis=1)  # whatever word says so
    table.set_column(columns, cells.mask(cells.isin(_NO_DATA)).mask(is_holiday, axis=0))
    written = read_rate_columns(table, columns)
    by_column = written.values.reshape(len(columns), -1)
    header = table.headers[columns[0]]  # the others' say the same, but for the tenor
    quote = find_quote(table, header, np.nanmedian(by_column, axis=1), stated)
    if quote.kind != "discount":
        by_column = as_fractions(table, header, written, stated.unit).reshape(by_column.shape)
    for (column, years), values in zip(tenors.years_of.items(), by_column, strict=True):
        refuse_impossible(table, column, quote, np.array(years), values)
    return pd.DataFrame(by_column.T, table.cells.index, columns), quote


def _whole_rows(table: Table, values: pd.DataFrame) -> pd.DataFrame:
    """Leave out days with no yields, then tenors that are often blank, then rows with a blank."""
    values = _without(
        table, values, (values.fillna(0) == 0).all(axis=1), "with no yields, or only 0"
    )
    for column, share in values.isna().mean().sort_values(ascending=False).items():
        if share > _MOST_BLANKS and values.shape[1] > _FEWEST_TENORS:
            label = table.offered([column])
            table.warn(f"{label} is blank in {share:.0%} of the rows, and is left out.", MOVES_SOME)
            values = values.drop(columns=column)
    with_blanks = table.offered(values.columns[values.isna().any()])
    values = _without(table, values, values.isna().any(axis=1), f"with a blank under {with_blanks}")
    if values.empty:
        raise InputError(f"{table.name} has no row with a yield for every tenor.")
    return values


def _without(
    table: Table, values: pd.DataFrame, is_skipped: pd.Series, reason: str
) -> pd.DataFrame:
    if rows := sorted(values.index[is_skipped]):
        table.warn(f"skipped {len(rows):,} row(s) {reason}: {listed_rows(rows)}.", MOVES_LITTLE)
    return values[~is_skipped]


def _query_units(table: Table, values: pd.DataFrame) -> None:
    """Warn of a tenor that seems to be in fractions, beside others in percent."""
    ranges = values.max() - values.min()
    if (is_still := ranges * _UNIT_GAP < ranges.max()).any():
        still = table.offered(values.columns[is_still])
        table.warn(f"{still} hardly moves, beside the others. Are percent and fractions mixed?")


def _by_date(table: Table, dates: pd.Series, values: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `values` by their `dates`, refusing or warning of what looks wrong."""
    values = values.assign(date=dates).sort_values("date", kind="stable")
    values = _without(table, values, values.duplicated(), "repeating another")
    days = values.pop("date")
    if (twice := days[days.duplicated(keep=False)]).size:
        first, second, *_ = twice.index
        raise InputError(
            f"{table.name}: {table.place}s {first} and {second} have different curves for "
            f"{twice.iloc[0]:%Y-%m-%d}. Keep one of them."
        )
    _refuse_change_of_unit(table, values.abs().max(axis=1))
    if spikes := values.index[values.apply(is_points_off, raw=True).any(axis=1)].tolist():
        where = f"{table.place} {listed_rows(spikes)}"
        table.warn(f"a yield is far from both of its neighbours, in {where}. Check it.")
    return values.set_axis(pd.DatetimeIndex(days))


def _refuse_change_of_unit(table: Table, highest: pd.Series) -> None:
    """Refuse a curve whose `highest` value is out of all scale with that of the date before."""
    pairs = pd.concat([highest, highest.shift()], axis=1)
    larger, smaller = pairs.max(axis=1), pairs.min(axis=1)
    if (is_jump := (larger > _UNIT_GAP * smaller) & (larger > _NEAR_ZERO)).any():
        raise InputError(
            f"{table.name}, {table.place} {is_jump.idxmax()}: the yields are out by over "
            f"{_UNIT_GAP} times from those of the date before. Are percent and fractions mixed?"
        )
