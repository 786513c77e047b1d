"""A yield curve from a file: zero rates, par yields or discount factors."""

import datetime as dt

import numpy as np

from cirsim.errors import InputError, check_choice
from cirsim.files.reader import Reading, Source
from cirsim.files.table import Table, words
from cirsim.rates.curve import Curve
from cirsim.rates.readers.curve_columns import PAR_WORDS, ZERO_WORDS
from cirsim.rates.readers.curve_layouts import read_points
from cirsim.rates.readers.units import as_fractions, read_rate_column, says_discount_factors

_KINDS = {"zero": "zero rate", "par": "par yield", "discount": "discount factor"}


def load_curve(
    source: Source,
    *,
    column: str | int | None = None,
    date: str | dt.date | None = None,
    kind: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Curve:
    """Read a yield curve.

    Args:
        source: A file or a DataFrame of tenors and annual effective rates.
        column: The curve to take, where there are several: its header, or its place from 1.
        date: The date to take, where there are several. Default: the latest.
        kind: "zero" rates (the default), "par" yields or "discount" factors.
        date_order: "dmy" or "mdy", where the dates leave it open.
        unit: "percent" or "fraction", where the file leaves it open.
        sheet: The sheet of a workbook. Default: the first with a table.
        cells: The table's range, headers first: "A4:E120", or "A4:E" to the last row.
        decimal: "." or ",", where the file leaves it open.
        encoding: The encoding of a text file that is not UTF-8.

    Returns:
        A curve, for a model's `curve` or as a rate model itself.
    """
    if kind is not None:
        check_choice("kind", kind, _KINDS)
    reading = Reading(sheet=sheet, cells=cells, decimal=decimal, encoding=encoding)
    points = read_points(source, column, date, date_order, kind, reading)
    table = points.table
    years = points.years
    values = points.column
    header = table.headers[values]
    written = read_rate_column(table, values)
    table.refuse(written.blank | written.unreadable, values, "is not a number.")
    kind = kind or _kind(table, header, written.values[np.argsort(years)], unit)
    table.use(values, _KINDS[kind])
    if kind == "discount":
        table.refuse((written.values <= 0) | (written.values > 2), values, "is no discount factor.")
        rates = written.values ** (-1 / np.where(years > 0, years, np.inf)) - 1
    else:
        rates = as_fractions(table, header, written, unit, points.others)
        if "continuous" in header.lower():
            rates = np.expm1(rates)
            table.notes.append("Rates are continuously compounded.")
    table.refuse((rates <= -0.5) | (rates >= 1), values, "is not between -50% and 100%.")
    table.notes.append(f"Read {table.offered([values])} as {_KINDS[kind]}s.")
    order = [i for i in np.argsort(years) if years[i] > 0]  # nothing is discounted at time 0
    if not order:
        raise InputError(f"{table.name} needs a rate for some time after 0.")
    years, rates = years[order], rates[order]
    if kind == "par":
        years, rates = _bootstrapped(table.name, years, rates)
    return Curve(tuple(years.tolist()), tuple(rates.tolist()), table.origin)


def _kind(table: Table, header: str, by_tenor: np.ndarray, unit: str | None) -> str:
    """Return "discount" or "zero" from the header, and refuse what may be something else."""
    said = set(words(header))
    if says_discount_factors(header):
        return "discount"
    if said & {"forward", "fwd"}:
        raise InputError(f"{table.name}: '{header}' holds forward rates. Give zero rates instead.")
    if not said & ZERO_WORDS and (said | set(words(table.titles))) & PAR_WORDS:
        raise InputError(
            f"{table.name}: '{header}' seems to hold par yields. Set `curve_kind` (kind= in "
            'Python) to "par" to bootstrap them, or to "zero" to take them as they are.'
        )
    is_falling = len(by_tenor) > 1 and (np.diff(by_tenor) < 0).all()
    if is_falling and 0.8 < by_tenor[0] <= 1 and not unit and "%" not in header:
        raise InputError(
            f"{table.name}: '{header}' could be discount factors or rates. Set `curve_kind` "
            '(kind= in Python) to "discount", or `unit` to "percent".'
        )
    return "zero"


def _bootstrapped(name: str, years: np.ndarray, par: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the tenors and zero rates that these par yields imply.

    Coupons are yearly, so a tenor under a year is a zero rate already.
    """
    whole = np.arange(1, int(years[-1]) + 1)
    prices: list[float] = []
    for coupon in np.interp(whole, years, par):
        prices.append((1 - coupon * sum(prices)) / (1 + coupon))
    if min(prices, default=1) <= 0:
        raise InputError(
            f"{name}: these par yields rise too fast for any bond prices to give them."
        )
    is_short = years < 1
    zero_rates = np.power(prices, -1 / whole) - 1
    return np.concatenate([years[is_short], whole]), np.concatenate([par[is_short], zero_rates])
