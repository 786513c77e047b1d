"""A yield curve from a file: zero rates, par yields or discount factors."""

import datetime as dt

import numpy as np
import pandas as pd

from cirsim.errors import InputError, check_day, warn
from cirsim.files import bundled
from cirsim.files.reader import Reading, Source
from cirsim.rates.curve import Curve, are_far_apart
from cirsim.rates.quotes import KINDS
from cirsim.rates.readers.curve_layouts import read_points
from cirsim.rates.readers.quotes import Stated, find_quote, refuse_impossible
from cirsim.rates.readers.units import as_fractions, read_rate_column

_DATE = "The curve's date"  # in an error


def load_curve(
    source: Source,
    *,
    column: str | int | None = None,
    date: str | dt.date | None = None,
    kind: str | None = None,
    compounding: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Curve:
    """Read a yield curve.

    Args:
        source: A file or a DataFrame of tenors and rates; or "idr_curve", the bundled curve of
            rupiah government bonds.
        column: The curve to take, where there are several: its header, or its place from 1.
        date: The date to take, where there are several. Default: the latest. "idr_curve" gives its
            latest day on or before it.
        kind: "zero" rates (the default), "par" yields or "discount" factors.
        compounding: "annual" (the default), "semiannual" or "continuous".
        date_order: "dmy" or "mdy", where the dates leave it open.
        unit: "percent" or "fraction", where the file leaves it open.
        sheet: The sheet of a workbook. Default: the first with a table.
        cells: The table's range, headers first: "A4:E120", or "A4:E" to the last row.
        decimal: "." or ",", where the file leaves it open.
        encoding: The encoding of a text file that is not UTF-8.

    Returns:
        A curve, for a model's `curve` or as a rate model itself.
    """
    stated = Stated(kind, compounding, unit)
    stated.check()
    if is_bundled := bundled.is_among(source, bundled.CURVES):
        name = str(source)
        source, stated = bundled.CURVES[name], stated.for_bundled(name)
        date = _day_instead_of(name, date)
    reading = Reading(sheet=sheet, cells=cells, decimal=decimal, encoding=encoding)
    points = read_points(source, column, date, date_order, stated.kind, reading)
    table, years = points.table, points.years
    header = table.headers[points.column]
    written = read_rate_column(table, points.column)
    table.refuse(written.blank | written.unreadable, points.column, "is not a number.")
    quote = find_quote(table, header, written.values[np.argsort(years)], stated)
    table.use(points.column, KINDS[quote.kind])
    values = written.values
    if quote.kind != "discount":
        values = as_fractions(table, header, written, stated.unit, points.others)
    refuse_impossible(table, points.column, quote, years, values)
    table.notes.append(f"Read {table.offered([points.column])} as {quote.describe()}.")
    order = [i for i in np.argsort(years) if years[i] > 0]  # nothing is discounted at time 0
    if not order:
        raise InputError(f"{table.name} needs a rate for some time after 0.")
    zero = quote.zero_rates(table.name, years[order], values[order])
    origin = table.origin | {
        "date": points.date,
        "read_as": quote.describe(),
        "bundled": is_bundled,
    }
    return Curve(tuple(zero.years.tolist()), tuple(zero.rates.tolist()), origin)


def bundled_day(name: str, date: object) -> str:
    """Return a bundled curve's latest day on or before this date, or its last if there is none."""
    days = pd.read_csv(bundled.CURVES[name]).date
    wanted = days.iloc[-1] if date is None else check_day(_DATE, date)
    if wanted < days.iloc[0]:
        raise InputError(
            f"{name} starts on {days.iloc[0]}, so it has no curve for {wanted}. Give a file with "
            "that day's curve, or set `curve_date` (date= in Python) to one of its days: "
            f"{', '.join(days)}."
        )
    return str(days[days <= wanted].iloc[-1])


def _day_instead_of(name: str, date: object) -> str:
    """Return the bundled day for a date that was asked for, with a warning if it is far off."""
    day = bundled_day(name, date)
    wanted = day if date is None else check_day(_DATE, date)
    if are_far_apart(np.datetime64(day), np.datetime64(wanted)):
        warn(f"{name} has no curve near {wanted}, so that of {day} is taken.")
    return day
