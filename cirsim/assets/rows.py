"""Which rows of a table of bonds are bonds, and not its headings or its totals."""

import re

import numpy as np

from cirsim.errors import MOVES_SOME
from cirsim.files.dates import is_date
from cirsim.files.numbers import is_number
from cirsim.files.table import Table, is_total, key, listed_rows

_TERMS = ("coupon", "maturity_date", "nominal", "frequency", "price")
_AVERAGE = re.compile("(?i)average|mean|rata")
_ROUNDING = 1e-3  # of a total, whose rows may each be rounded
_NOT_FIXED = r"(?i)float|mengambang|variable|callable|perpetual|amorti[sz]|index.linked"
_DAY_HELD = {"date", "tanggal", "asof", "asat", "asofdate", "reportdate", "posisi", "tanggalposisi"}


def drop_other_rows(table: Table, columns: dict[str, int]) -> None:
    """Leave out headings, totals and remarks. `columns` has each key's position."""
    maturity, nominal = columns["maturity_date"], columns["nominal"]
    terms = table.cells[[columns[name] for name in _TERMS if name in columns]]
    _refuse_more_headers(table, maturity)
    labels = [_label(row) for row in table.cells.itertuples(index=False)]
    are_totals = np.array([is_total(label) for label in labels], bool)
    if are_totals.any():
        _check_totals(table, are_totals, labels, maturity, nominal)
    is_other = are_totals | terms.isna().all(axis=1).to_numpy()
    if is_other.any():
        rows = listed_rows(table.cells.index[is_other].tolist())
        table.note(f"Headings and totals are left out: row {rows}.")
        table.cells = table.cells[~is_other]
    table.drop_summaries(lambda row: is_date(row[maturity], bare_numbers=True), amounts=[nominal])


def _label(row: tuple[object, ...]) -> str:
    """Return a row's first text. A number may come before it, to count the rows."""
    return next((cell for cell in row if isinstance(cell, str) and not is_number(cell)), "")


def _check_totals(
    table: Table, are_totals: np.ndarray, labels: list[str], maturity: int, nominal: int
) -> None:
    """Set each total against the rows above it. It may be of any number of them."""
    amounts = table.numbers(nominal).values
    of_bonds = np.where(are_totals, 0, np.nan_to_num(amounts))
    for position in np.flatnonzero(are_totals & ~np.isnan(amounts)).tolist():
        total, sums_above = amounts[position], np.cumsum(np.flip(of_bonds[:position]))
        has_a_date = is_date(table.cells[maturity].iloc[position], bare_numbers=True)
        if has_a_date:  # then it may be a bond, and be as large as the last by chance
            sums_above = sums_above[1:]
        if _AVERAGE.match(labels[position]) or np.isclose(sums_above, total, _ROUNDING).any():
            continue
        if has_a_date:
            raise table.error(
                position,
                f"'{labels[position][:60]}' could be a total or a bond. Remove the row, or give "
                "the bond a name that starts otherwise.",
            )
        table.warn(
            f"row {table.cells.index[position]} has a total of {total:,.15g}, which the nominals "
            "above it do not add up to. Check that no row is missing."
        )


def _refuse_more_headers(table: Table, maturity: int) -> None:
    """Refuse a first row of several words, which may say what the headers above it leave open."""
    first = table.cells.head(1).dropna(axis=1)
    has_only_words = not any(map(is_number, first.to_numpy().ravel()))
    if first.shape[1] > 1 and has_only_words and maturity not in first:
        raise table.layout_error(
            f"{table.name} seems to have a second row of headers, row {first.index[0]}. Put each "
            "column's whole header in one row."
        )


def warn_of_unused(table: Table, columns: dict[str, int]) -> None:
    """Warn of what the columns that are not used say, if it would change the answer."""
    for column in table.cells.columns.difference(list(columns.values())):
        header, cells = table.headers[column], table.cells[column].dropna().astype(str)
        if key(header) in _DAY_HELD and cells.nunique() > 1:
            table.warn(
                f"'{header}' has several dates, and all their rows are added up. If those are the "
                f'holdings on different days, set `where` to {{ "{header}" = "{cells.iloc[-1]}" }}.'
            )
        if len(odd := cells[cells.str.contains(_NOT_FIXED)]):
            table.warn(
                f"row {listed_rows(odd.index.tolist())} has '{odd.iloc[0][:40]}' under "
                f"'{header}', but every bond is valued with a fixed coupon to its maturity.",
                MOVES_SOME,
            )
