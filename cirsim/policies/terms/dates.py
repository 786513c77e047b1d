"""Where each policy stands at the valuation date, and each life's age at issue."""

from typing import NamedTuple

import numpy as np

from cirsim.common import limits
from cirsim.common.months import completed_months, part_month_left, plus_months
from cirsim.common.toml_text import as_toml
from cirsim.errors import InputError
from cirsim.policies.calendar import EXTRA_MONTHS, Calendar
from cirsim.policies.extract.columns import BLANK, UNKNOWN, PolicyColumns

_MONTHS_A_CENTURY = np.array(1200)
_MONTHS_AHEAD = 12  # a valuation may be for the coming year's end
_NO_DATE = "needs a valuation date: set `valuation.date`"


class TimeInForce(NamedTuple):
    """How long the policies have run. Each array has an element for each policy."""

    months: np.ndarray  # from issue to the first monthly anniversary on or after the valuation date
    is_in_years: np.ndarray  # only a duration in whole years was given
    rounded_up_by: np.ndarray  # the share of a month from the valuation date to that anniversary
    has_issue_date: np.ndarray

    @property
    def is_rounded_up(self) -> np.ndarray:
        return self.rounded_up_by > 0

    @property
    def is_unissued(self) -> np.ndarray:
        return (self.months < 0) | ((self.months == 0) & self.is_rounded_up)

    @property
    def part_month(self) -> np.ndarray:
        """As `Covers` has it. There is no cover before issue."""
        return np.where(self.months > 0, self.rounded_up_by, 0)


def time_in_force(columns: PolicyColumns, calendar: Calendar) -> TimeInForce:
    years = columns.years("duration")
    months = columns.time("duration_months", in_months=True)
    most = 12 * limits.YEARS
    wrong = (np.abs(months) > most) | (months - np.round(months) != 0) & np.isfinite(months)
    columns.refuse(wrong, "duration_months", f"is not a whole number of months up to {most:,}")
    months[wrong] = 0
    issued = columns.dates("issue_date")
    is_dated = ~np.isnat(issued)
    rounded_up_by = np.zeros(columns.size)
    if is_dated.any() and calendar.date is None:
        _ask_for_a_date(columns, issued, np.where(years >= 0, 12.0 * years, months))
    elif is_dated.any():
        # The anniversary wanted is the one after the last that had come by yesterday.
        yesterday = calendar.today - np.timedelta64(1, "D")
        counted = np.where(is_dated, completed_months(issued, yesterday) + 1, np.nan)
        rounded_up_by = np.where(is_dated, part_month_left(issued, calendar.today), 0)
        columns.refuse(np.abs(counted) > most, "issue_date", "is too far from the valuation date")
        # Other systems count completed months, which is one fewer.
        differs = (counted - months > 1) | (counted < months)
        columns.refuse(differs, "duration_months", "disagrees with the issue date")
        months = np.where(is_dated, np.clip(counted, -most, most), months)
    differs = (years >= 0) & (np.abs(12 * years - months) > 12)
    cause = "disagrees with the issue date or the months in force"
    agrees_as_months = differs.any() and (np.abs(years - months)[differs] <= 1).all()
    if agrees_as_months and (position := columns.position("duration")) is not None:
        pointer = as_toml(columns.table.pointer(position))
        cause += (
            f", but agrees as months. If it is, set `columns` to {{ duration_months = {pointer} }}"
        )
    columns.refuse(differs, "duration", cause)
    in_years = np.isnan(months)
    months = np.where(in_years, 12 * np.maximum(years, 0), months).astype(np.int16)
    return TimeInForce(months, in_years, rounded_up_by, has_issue_date=is_dated)


def _ask_for_a_date(columns: PolicyColumns, issued: np.ndarray, months: np.ndarray) -> None:
    """Refuse or warn of issue dates with no valuation date. `months` are from any durations."""
    is_dated, has_duration = ~np.isnat(issued), ~np.isnan(months)
    columns.refuse(is_dated & ~has_duration, "issue_date", _NO_DATE)
    # A duration that runs well past the present is most likely in another unit.
    months_so_far = completed_months(issued, np.datetime64("today"))
    is_too_long = is_dated & (months > months_so_far + _MONTHS_AHEAD)
    cause = f"{_NO_DATE}. Its duration reaches over a year past today, and may not be in years"
    columns.refuse(is_too_long, "issue_date", cause)
    columns.warn_of(
        is_dated & has_duration,
        "an issue_date that is not used, so their durations stand unchecked. To use it, set "
        "`valuation.date`.",
    )


def issue_age(
    columns: PolicyColumns, life: int, calendar: Calendar, months: np.ndarray
) -> np.ndarray:
    """Return this life's age at issue by policy; BLANK with no age and no date of birth."""
    age = columns.years(f"age{life}", limits.AGE)
    name = f"birth_date{life}"
    born = columns.dates(name)
    is_dated = ~np.isnat(born)
    if not is_dated.any():
        return age
    issued = issue_dates(columns, calendar, months)
    is_known = is_dated & ~np.isnat(issued)
    columns.refuse(is_dated & ~is_known & (age == BLANK), name, _NO_DATE)
    born = _in_its_century(columns, name, born, issued)
    columns.refuse(born > issued, name, "is after the date of issue")
    lived = completed_months(born, issued)
    counted = (lived + EXTRA_MONTHS[calendar.age_basis]) // 12
    columns.refuse(is_known & (counted > limits.AGE), name, f"is over {limits.AGE} years ago")
    if calendar.date is not None:  # without one, the ages given stand, as they always have
        columns.refuse(
            is_known & (age >= 0) & (age != counted) & (born <= issued),
            f"age{life}",
            f"is not the age {calendar.age_basis} birthday that {name} gives; see "
            "`valuation.age_basis`",
        )
    counted = np.where(is_known & (lived >= 0) & (counted <= limits.AGE), counted, UNKNOWN)
    return np.where(is_dated & (age == BLANK), counted, age).astype(np.int16)


def issue_dates(columns: PolicyColumns, calendar: Calendar, months: np.ndarray) -> np.ndarray:
    """Return the dates that are given, or else those that the `months` in force imply."""
    issued = columns.dates("issue_date")
    if not np.isnat(issued).any():
        return issued
    return np.where(np.isnat(issued), plus_months(calendar.today, -months), issued)


def first_calendar_year(
    columns: PolicyColumns, calendar: Calendar, months: np.ndarray
) -> np.ndarray:
    """Return the calendar year of the day six months after each policy's issue."""
    if calendar.date is None:
        raise InputError(f"improvement goes by the calendar year, so it {_NO_DATE}.")
    mid_year = issue_dates(columns, calendar, months).astype("datetime64[M]").astype(int) + 6
    this_year = calendar.today.astype("datetime64[Y]").astype(int)
    # A date that is further off is refused, and must not make a vast table first.
    since_1970 = np.clip(mid_year // 12, this_year - limits.YEARS - 1, this_year + limits.YEARS + 1)
    return (1970 + since_1970).astype(np.int16)


def months_to_maturity(columns: PolicyColumns, or_more: np.ndarray) -> np.ndarray:
    """Return the months from `issue_date` to `maturity_date`, or BLANK without both.

    They are rounded to the nearest, as cover often ends on the eve of an anniversary. In the rows
    marked `or_more`, any time over the limit counts as the limit.
    """
    name, most = "maturity_date", 12 * limits.YEARS
    issued, ends = columns.dates("issue_date"), columns.dates(name)
    is_known = ~np.isnat(issued) & ~np.isnat(ends)
    is_last_century = (ends < issued) & (ends < np.datetime64("2000-01-01"))
    if (is_short := columns.has_two_digit_year(name) & is_last_century).any():
        ends = np.where(is_short, plus_months(ends, _MONTHS_A_CENTURY), ends)
    half_a_month_on = ends + np.timedelta64(15, "D")
    months = completed_months(issued, half_a_month_on)
    months = np.where(or_more, np.minimum(months, most), months)
    columns.refuse(is_known & (months < 1), name, "is not a month or more after the issue_date")
    columns.refuse(is_known & (months > most), name, f"is over {limits.YEARS} years after issue")
    months = np.where((months < 1) | (months > most), UNKNOWN, months)
    return np.where(is_known, months, BLANK).astype(np.int16)


def _in_its_century(
    columns: PolicyColumns, name: str, born: np.ndarray, issued: np.ndarray
) -> np.ndarray:
    """Return the dates of birth, a century earlier where a two-digit year follows the issue."""
    if not (is_short := columns.has_two_digit_year(name) & ~np.isnat(born)).any():
        return born
    born = np.where(is_short & (born > issued), plus_months(born, -_MONTHS_A_CENTURY), born)
    columns.table.notes.append(
        f"Two-digit years in {name} are taken to be before the date of issue: from "
        f"{born[is_short].min()} to {born[is_short].max()}."
    )
    return born
