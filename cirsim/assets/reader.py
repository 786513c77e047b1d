"""Bonds from a table with a row for each."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cirsim.assets.bonds import Bonds
from cirsim.assets.headers import find_columns, find_header
from cirsim.assets.rows import drop_other_rows, warn_of_unused
from cirsim.common import limits
from cirsim.common.months import completed_months, plus_months
from cirsim.errors import MOVES_SOME, InputError, check_choice
from cirsim.files.dates import ORDERS, has_two_digit_year, read_full_dates
from cirsim.files.numbers import currencies, currency_code, is_missing
from cirsim.files.reader import Reading, Source, first_of, read_tables
from cirsim.files.selection import kept_by
from cirsim.files.table import Column, Table, cell_text, choice_key, header_texts, words
from cirsim.files.units import (
    FREQUENCY_NAMES,
    UNITS,
    money_multiple,
    says_months,
    says_percent,
    stated_multiple,
)

_EXPECTED = "columns for each bond's id, coupon, maturity_date and nominal"
_USUAL_FREQUENCY = 2
_LIKELY_FRACTION = 0.2  # a bare coupon under this is taken as one, and a coupon over 1 as percent
_HIGHEST_COUPON = 0.5
_HIGHEST_PRICE = 1000  # per 100
_LOWEST_SHARE, _HIGHEST_SHARE = 0.2, 2  # of the nominal: a price that a workbook shows with a %
_MONTHS_A_CENTURY = 1200
# Coupons a year, by the months between them: 6M, 6 months, 6 bulanan.
_MONTHS_APART: dict[int | str, int] = {
    f"{12 // frequency}{months}": frequency
    for frequency in limits.FREQUENCIES
    for months in ("m", "month", "months", "bulan", "bulanan", "bln")
}
# These may be a unit, but not a sure one: M is a million in English, and miliar in Indonesian.
_OPEN_MULTIPLES = {"k", "m", "mm", "mn", "mln", "b", "bn", "bio", "t", "tn"}
_CURRENCY_CODES = {"rp", "idr", "usd", "eur", "sgd", "jpy", "aud", "gbp", "cny", "myr"}
_WITH_INTEREST = re.compile("(?i)dirty|kotor|full|gross")


@dataclass(frozen=True, kw_only=True)
class BondReading(Reading):
    columns: Mapping[str, str | int] | None = None
    where: Mapping[str, Any] | None = None
    unit: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unit is not None:
            check_choice("unit", self.unit, ("percent", "fraction"))
        if self.date_order is not None:
            check_choice("date_order", self.date_order, ORDERS)
        if not isinstance(self.columns, Mapping | None):
            raise InputError('`columns` must give each key its header, as in { nominal = "Face" }.')
        if not isinstance(self.where, Mapping | None):
            raise InputError('`where` must give columns their values, as in { currency = "IDR" }.')


def read_bonds(source: Source, reading: BondReading, today: np.datetime64, currency: str) -> Bonds:
    """Read the bonds that back a book in this currency, which is "" if it names none."""
    tables = read_tables(source, find_header, _EXPECTED, reading, limits.BONDS, or_likeliest=True)
    table = first_of(tables)
    columns = find_columns(table, reading.columns or {})
    drop_other_rows(table, columns)
    if where := reading.where:
        chosen = [columns[name] if name in columns else table.headed(name) for name in where]
        table = table.with_rows(pd.Series(kept_by(table, chosen, where), table.cells.index))
    warn_of_unused(table, columns)
    _check_currency(table, columns, currency)
    coupon = _coupons(table, columns["coupon"], reading.unit)
    bonds = Bonds(
        ids=_ids(table, columns.get("id")),
        coupon=coupon,
        frequency=_frequencies(table, columns.get("frequency"), coupon),
        maturity=_maturities(table, columns["maturity_date"], reading.date_order, today),
        nominal=_nominals(table, columns["nominal"]),
        price=_prices(table, columns.get("price")),
        today=today,
        origin=table.origin,
    )
    _warn_of_doubts(table, bonds)
    return bonds


def _ids(table: Table, column: int | None) -> list[str]:
    """Return the ids. Several lots of one bond may share one, and a bond without gets a number."""
    given = [""] * len(table.cells) if column is None else header_texts(table.cells[column])
    return [name or f"bond-{number}" for number, name in enumerate(given, start=1)]


def _filled_numbers(
    table: Table, column: int, plausible: Callable[[np.ndarray], Any] | None = None
) -> Column:
    """Read a column that has a number in every row. A dash is an accountant's 0."""
    written = table.numbers(column, plausible)
    is_dash = table.cells[column].isin(["-", "–", "—"]).to_numpy()
    table.refuse(written.unreadable, column, "is not a number.")
    table.refuse(written.blank & ~is_dash, column, "is not a number. For none, write 0.")
    return replace(written, values=np.where(is_dash, 0, written.values))


def _coupons(table: Table, column: int, unit: str | None) -> np.ndarray:
    """Return the coupons as fractions. Those that have no % sign share one unit."""
    written = _filled_numbers(table, column, lambda values: values <= 100)
    bare = np.where(written.has_unit, 0, written.values)
    if unit is None:
        has_signs = bool(written.has_unit.any())
        unit = _unit_of(table, column, bare, has_signs or says_percent(table.headers[column]))
    elif unit == "percent" and bare.max() > 1 and _look_like_fractions(bare).any():
        tiny = table.quote(int(_look_like_fractions(bare).argmax()), column)
        table.warn(f"{tiny} is read as percent, like the others, and so is next to nothing.")
    if bare.any():
        table.note(f"Coupons are read as {'percent' if unit == 'percent' else 'fractions'}.")
    coupons = np.where(written.has_unit, written.values, bare / UNITS[unit])
    is_wrong = (coupons < 0) | (coupons > _HIGHEST_COUPON)
    table.refuse(is_wrong, column, f"is not a yearly rate from 0% to {_HIGHEST_COUPON:.0%}.")
    return coupons


def _look_like_fractions(bare: np.ndarray) -> np.ndarray:
    return (bare > 0) & (bare < _LIKELY_FRACTION)


def _unit_of(table: Table, column: int, bare: np.ndarray, looks_like_percent: bool) -> str:
    """Return the unit of the bare coupons, or ask for it."""
    if bare.max() > 1:
        unit, is_open = "percent", _look_like_fractions(bare)
    elif looks_like_percent:
        unit, is_open = "fraction", bare > 0
    else:
        unit, is_open = "fraction", bare >= _LIKELY_FRACTION
    if is_open.any():
        coupon = bare[position := int(is_open.argmax())]
        raise table.error(
            position,
            f"{table.quote(position, column)} could be {coupon:g}% or {100 * coupon:g}%. Write "
            "each coupon with a % sign; or if all have one unit, set `unit` to "
            '"percent" or "fraction".',
        )
    return unit


def _frequencies(table: Table, column: int | None, coupon: np.ndarray) -> np.ndarray:
    if column is None:
        return np.full(len(coupon), _USUAL_FREQUENCY)
    table.refuse_unsaved(column)
    names, allowed = FREQUENCY_NAMES | _MONTHS_APART, "1, 2, 4 or 12 coupons a year"
    if says_months(table.headers[column]):
        names = names | {12 // frequency: frequency for frequency in limits.FREQUENCIES}
        allowed = "1, 3, 6 or 12 months"
        table.note(f"'{table.headers[column]}' is the months between coupons.")
    is_usual = table.cells[column].map(is_missing).to_numpy(bool) | (coupon == 0)
    given = np.array([names.get(choice_key(cell), 0) for cell in table.cells[column]])
    table.refuse((given == 0) & ~is_usual, column, f"is not {allowed}.")
    return np.where(is_usual, _USUAL_FREQUENCY, given)


def _maturities(table: Table, column: int, order: str | None, today: np.datetime64) -> np.ndarray:
    table.refuse_unsaved(column)
    (dates,) = read_full_dates(table, [column], order)
    table.refuse(np.isnat(dates), column, "is not a date with its day, such as 2036-04-15.")
    # A year such as 64 is read as 1964, which suits a birth and not a bond.
    has_no_century = table.cells[column].map(has_two_digit_year).to_numpy(bool)
    if (is_early := has_no_century & (dates < np.datetime64("2000-01-01"))).any():
        dates = plus_months(dates, np.where(is_early, _MONTHS_A_CENTURY, 0))
        table.note("Years of two digits are from 2000 on.")
    is_too_far = completed_months(today, dates) >= 12 * limits.YEARS
    table.refuse(is_too_far, column, f"is {limits.YEARS} years ahead or more.")
    return dates


def _nominals(table: Table, column: int) -> np.ndarray:
    header = table.headers[column]
    if not money_multiple(header) and (unclear := _OPEN_MULTIPLES.intersection(words(header))):
        raise InputError(
            f"{table.name}: '{header}' does not say clearly what the amounts are counted in. In "
            f"place of '{min(unclear).upper()}', write thousand, million, billion, juta or miliar."
        )
    multiple = stated_multiple(header, table.titles)
    if multiple != 1:
        table.note(f"'{header}' is multiplied by {multiple:,.0f}, for its stated unit.")
    written = _filled_numbers(table, column)
    nominals = written.values * multiple
    is_wrong = written.has_unit | (nominals < 0) | (nominals > limits.AMOUNT)
    table.refuse(is_wrong, column, "is not an amount of 0 or more.")
    return nominals


def _prices(table: Table, column: int | None) -> np.ndarray:
    """Return the prices for a nominal of 1. A price per 100 may be written with a % sign."""
    if column is None:
        return np.full(len(table.cells), np.nan)
    if _WITH_INTEREST.search(header := table.headers[column]):
        raise InputError(
            f"{table.name}: '{header}' seems to include accrued interest. Give the clean price, or "
            'set `columns` to { price = "" } to value the bonds on the run\'s rates.'
        )
    written = table.numbers(column, lambda values: values <= _HIGHEST_PRICE)
    table.refuse(written.unreadable, column, "is not a number.")
    table.refuse(written.values <= 0, column, "is no price that a spread can give. Leave it blank.")
    given = written.values[~written.blank]
    are_shares = given.size > 0 and ((given > _LOWEST_SHARE) & (given < _HIGHEST_SHARE)).all()
    if table.sheet and are_shares:
        table.note("Prices are shares of the nominal, as a cell that shows 103.25% holds 1.0325.")
        return written.values
    return np.where(written.has_unit, written.values, written.values / 100)


def _check_currency(table: Table, columns: dict[str, int], of_policies: str) -> None:
    nominal = columns["nominal"]
    in_header = _CURRENCY_CODES.intersection(words(table.headers[nominal]))
    named = currencies(table.cells[nominal]) | set(map(currency_code, in_header))
    if "currency" in columns:
        cells = table.cells[columns["currency"]]
        named |= {currency_code(cell_text(cell)) for cell in cells if not is_missing(cell)}
    of_bonds = " and ".join(sorted(named))
    if len(named | {of_policies} - {""}) > 1:
        policies = f", and the policies are in {of_policies}" if of_policies else ""
        raise InputError(
            f"{table.name} has bonds in {of_bonds}{policies}. A run has one curve, so it takes one "
            'currency. To choose rows, set `where` to { currency = "IDR" }.'
        )
    if named - {"IDR"} and not of_policies:
        table.warn(
            f"the bonds are in {of_bonds}, and the policies name no currency. They and the run's "
            f"rates are taken to be in {of_bonds} too."
        )


def _warn_of_doubts(table: Table, bonds: Bonds) -> None:
    if (matured := bonds.has_matured).any():
        first = matured.argmax()
        table.warn(
            f"{matured.sum():,} bond(s) have matured, and are worth 0: '{bonds.ids[first]}' on "
            f"{bonds.maturity[first]}. Add any money still held from them to the cash.",
            effect=bonds.nominal[matured].sum() / (bonds.nominal.sum() or 1),
        )
    is_repeat = table.cells.astype(str).duplicated().to_numpy() & (bonds.nominal > 0)
    if is_repeat.any():
        first = is_repeat.argmax()
        table.warn(
            f"row {table.cells.index[first]}, '{bonds.ids[first]}', repeats an earlier one in "
            "every cell. Both are counted.",
            MOVES_SOME,
        )
