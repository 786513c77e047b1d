"""Dates as people write them, with the day and month order decided for the whole column."""

import contextlib
import datetime as dt
import re

import numpy as np
import pandas as pd

from cirsim.files.table import Table, cell_text

_MONTH_NAMES = (
    "january januari",
    "february februari pebruari",
    "march maret mrt",
    "april",
    "may mei",
    "june juni",
    "july juli",
    "august agustus agt ags agst",
    "september",
    "october oktober",
    "november nopember",
    "december desember",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_TIME = re.compile(r"[t ,]+(pukul )?\d{1,2}(:\d\d|\.\d\d\.\d\d).*")
_ZONE = re.compile(r"(?i):\d\d(?:\.\d+)? ?(z|utc|gmt|[-+]\d\d(?::?\d\d)?)$")
_EXCEL_EPOCH = dt.date(1899, 12, 30)
ORDERS = ("dmy", "mdy")


def month_number(label: object) -> int | None:
    return _MONTHS.get(str(label).lower().strip(". "))


def parse_date(cell: object, order: str = "dmy", bare_numbers: bool = True) -> dt.date | None:
    """Return the date in a cell, or None if it holds none.

    Bare numbers are years, yyyymm(dd) or Excel's day counts.
    """
    if pd.isna(cell):
        return None
    if isinstance(cell, dt.date | pd.Period):
        day = cell.start_time if isinstance(cell, pd.Period) else cell
        return dt.date(day.year, day.month, day.day)
    written = _TIME.sub("", cell_text(cell).lower().lstrip("'"))
    with contextlib.suppress(ValueError, OverflowError):
        if re.fullmatch(r"\d{5}([.,]\d+)?|\d+", written):
            return _from_number(re.split("[.,]", written)[0]) if bare_numbers else None
        return _from_parts(written, order)
    return None


def is_date(cell: object, bare_numbers: bool) -> bool:
    return any(parse_date(cell, order, bare_numbers) for order in ORDERS)


def is_written_date(cell: object) -> bool:
    """Return whether a cell is a date, and not a bare number that could be one."""
    return is_date(cell, bare_numbers=False)


def _from_number(digits: str) -> dt.date | None:
    """Read five digits as Excel's count of days, and four, six or eight as yyyy(mm(dd))."""
    if len(digits) == 5:
        return _EXCEL_EPOCH + dt.timedelta(int(digits))
    if len(digits) not in (4, 6, 8):
        return None
    year, month, day = digits[:4], digits[4:6], digits[6:]
    return _date(year, int(month or 1), int(day or 1))


def _from_parts(written: str, order: str) -> dt.date | None:
    """Read a date from its numbers and any month's name or quarter. `written` is in lower case."""
    parts = re.findall(r"\d+", written)
    months = [_MONTHS[word] for word in re.findall("[a-z]+", written) if word in _MONTHS]
    # Month names go in dates, not in sentences: allow a weekday and an ordinal's ending besides.
    if len(re.findall("[a-z]+", written)) > (3 if months else 1) or "<" in written:
        return None
    if parts and len(parts[0]) == 4:
        year, rest = parts[0], [int(part) for part in parts[1:]]
    elif parts:
        year, rest = parts[-1], [int(part) for part in parts[:-1]]
        if len(rest) == 2 and order == "dmy":
            rest.reverse()
    else:
        return None
    if months:
        return _date(year, months[0], *rest) if len(rest) < 2 else None
    if len(rest) == 1 and len(year) == 4 and re.search(r"(q|tw) ?\d", written):
        return _date(year, 3 * rest[0] - 2)
    if re.fullmatch(r"\d{4}([-/]|.?m)\d\d?|\d\d?[-/]\d{4}|\D*\d+([-/. ])\d+\2\d+\.?", written):
        return _date(year, *rest)
    return None


def _date(year: str, month: int, day: int = 1) -> dt.date | None:
    full = int(year)
    if len(year) == 2:
        full += 2000 if full < 60 else 1900
    return dt.date(full, month, day) if 1800 <= full <= 2200 else None


def read_dates(table: Table, column: int, order: str | None) -> np.ndarray:
    """Return a column's dates, refusing a cell that is none and an order that is left open."""
    table.refuse_unsaved(column)
    cells = table.cells[column].tolist()
    _note_time_zone(table, column)
    readings = {
        candidate: np.array([parse_date(cell, candidate) for cell in cells], "datetime64[D]")
        for candidate in ([order] if order else ORDERS)
    }
    failures = {candidate: np.isnat(dates) for candidate, dates in readings.items()}
    fewest = min(failures.values(), key=np.sum)
    table.refuse(fewest, column, "is not a date in the form of the others.")
    if order or np.array_equal(readings["dmy"], readings["mdy"]):
        return readings[order or "dmy"]

    possible = [candidate for candidate in ORDERS if not failures[candidate].any()]
    if len(possible) > 1:
        # Every day is 12 or under. Only a steady calendar, such as the 1st of each month, tells.
        possible = [candidate for candidate in ORDERS if _is_monthly_or_longer(readings[candidate])]
    if len(possible) != 1:
        position = int(np.argmax(readings["dmy"] != readings["mdy"]))
        raise table.error(
            position,
            f"{table.quote(position, column)} could be {readings['dmy'][position]} or "
            f'{readings["mdy"][position]}. Set `date_order` to "dmy" or "mdy".',
        )
    first = "day" if possible == ["dmy"] else "month"
    table.notes.append(f"Dates have the {first} first.")
    return readings[possible[0]]


def read_full_dates(table: Table, columns: list[int], order: str | None) -> list[np.ndarray]:
    """Return each column's dates, with NaT where a cell is blank or not a date with its day.

    All the columns share one order of day and month.
    """
    places = []
    readings: dict[str, list[np.ndarray]] = {}
    for column in columns:
        codes, cells = pd.factorize(table.cells[column])
        places.append(codes)
        _note_time_zone(table, column)
        for candidate in [order] if order else ORDERS:
            if isinstance(cells, pd.DatetimeIndex):
                days = cells.tz_localize(None).to_numpy("datetime64[D]")
                dates = np.append(days, np.datetime64("NaT", "D"))
            else:
                dates = np.array([*(_full_date(cell, candidate) for cell in cells), None])
            readings.setdefault(candidate, []).append(dates.astype("datetime64[D]"))
    failures = {
        candidate: sum(np.isnat(dates).sum() for dates in by_column)
        for candidate, by_column in readings.items()
    }
    fewest = min(failures.values())
    best, *tied = [candidate for candidate, count in failures.items() if count == fewest]
    if tied:
        for i, column in enumerate(columns):
            day_first, month_first = readings["dmy"][i], readings["mdy"][i]
            differs = (day_first != month_first) & ~(np.isnat(day_first) & np.isnat(month_first))
            if differs.any():
                position = int(np.argmax(differs[places[i]]))
                raise table.error(
                    position,
                    f"{table.quote(position, column)} could have its day or its month first. Set "
                    '`date_order` to "dmy" or "mdy".',
                )
    elif not order:
        table.notes.append(f"Dates have the {'day' if best == 'dmy' else 'month'} first.")
    return [dates[codes] for dates, codes in zip(readings[best], places, strict=True)]


def has_two_digit_year(cell: object) -> bool:
    """Return whether a date is text that leaves out its century, as 14-01-55 does."""
    return isinstance(cell, str) and not re.search(r"\d{4}", cell)


def _note_time_zone(table: Table, column: int) -> None:
    """Note the time zone of a column's dates, if its first has one.

    A system that keeps UTC stores the first moment of a day in Jakarta on the day before.
    """
    if (row := table.cells[column].first_valid_index()) is None:
        return
    cell = table.cells[column][row]
    written = _ZONE.search(cell) if isinstance(cell, str) else None
    if zone := written[1] if written else getattr(cell, "tzinfo", None):
        table.notes.append(
            f"'{table.headers[column]}' has times in the zone {'UTC' if zone == 'Z' else zone}, "
            "and each is taken as its day there, which may not be the local day."
        )


def _full_date(cell: object, order: str) -> dt.date | None:
    """Return the date in a cell if it gives its day, and otherwise None."""
    written = cell_text(cell)
    is_full = len(re.findall(r"\d+|[a-zA-Z]{3,}", written)) > 2 or len(written) in (5, 8)
    return parse_date(cell, order) if is_full and not re.fullmatch(r"\D+\d+", written) else None


def _is_monthly_or_longer(dates: np.ndarray) -> bool:
    """Return whether the dates span years in mostly equal steps of a month or more."""
    months = np.sort(dates).astype("datetime64[M]")
    gaps = np.diff(months).astype(int)
    # Within one year, 1 January to 1 December could as well be 1 to 12 January.
    spans_years = months[0].astype("datetime64[Y]") != months[-1].astype("datetime64[Y]")
    return bool(spans_years and np.mean(gaps == np.median(gaps)) > 0.8 and np.median(gaps) >= 1)
