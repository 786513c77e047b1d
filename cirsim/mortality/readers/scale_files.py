"""A scale of improvement from rows and columns, or as the Society of Actuaries publishes it.

A file has a row for each age, with a column for each sex or for each calendar year; or else a row
for each age and year.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cirsim.common import limits
from cirsim.errors import MOVES_SOME, InputError, warn
from cirsim.files.reader import Reading, Source, read_tables
from cirsim.files.sexes import FEMALE, MALE
from cirsim.files.table import Table, header_texts, key
from cirsim.files.units import UNITS, rate_base, says_percent
from cirsim.mortality.improvement import ANY_YEAR, LARGEST_RATE, Improvement, Scale
from cirsim.mortality.readers.choice import candidates_of, chosen_columns
from cirsim.mortality.readers.headers import (
    SOA_DOWNLOAD,
    Heading,
    Layout,
    find_header,
    headings_of,
    is_age,
    sex_named_in,
)
from cirsim.mortality.readers.layouts import calendar_years, with_plain_ages
from cirsim.mortality.readers.soa import Document, read_download
from cirsim.mortality.readers.spreadsheet import (
    records_of,
    sex_of_title_or_file,
    sheets_to_read,
    titled_sex,
)
from cirsim.mortality.table import EITHER_SEX

_EXPECTED = "a column of ages, and rates of improvement: for each sex, or for each calendar year"
_YEAR = re.compile(r"(?:[<>]=|[≤≥])?\s*(?P<year>(1[89]|2[0-2])\d\d)\s*(\+|dst\.?|onwards?)?")
_IS_A_SCALE = re.compile(r"(?i)projection scale|improvement")


def not_a_scale(name: str) -> InputError:
    return InputError(
        f"{name} holds rates of death, and improvement needs their yearly fall, such as 0.01 "
        "for 1%. Give it as the mortality table instead."
    )


def from_document(document: Document, origin: dict[str, Any]) -> Improvement:
    name = origin["source"]
    if not _IS_A_SCALE.search(document.content_type):
        if document.is_filed_under_mortality:
            raise not_a_scale(name)
        raise InputError(f"{name} is no scale of improvement: it holds '{document.content_type}'.")
    part, *others = document.parts
    if others or part.scaling or part.axes not in (["Age"], ["Age", "Year"]):
        raise InputError(f"{name} is not one table of plain rates, by age or by age and year.")
    grid = part.values.unstack() if "Year" in part.axes else part.values.to_frame(ANY_YEAR)
    if not grid.abs().max(axis=None) < LARGEST_RATE:
        raise InputError(f"{name} has values past {LARGEST_RATE:.0%}: they are not a year's fall.")
    origin["notes"].append(f"{document.title}.")
    scale = _checked(name, grid, named_for=sex_named_in(document.title))
    return Improvement(name, {EITHER_SEX: scale}, (origin,))


def read_scale_file(source: Source, layout: Layout, reading: Reading) -> Improvement:
    tables = read_tables(
        source, _find_header, _EXPECTED, reading, or_likeliest=bool(layout.columns)
    )
    if tables[0].headers[:1] == [SOA_DOWNLOAD]:
        return from_document(read_download(tables[0]), tables[0].origin)
    tables = sheets_to_read(tables)
    by_sex = {}
    for table in tables:
        for sex, records in _records(table, layout).groupby("sex"):
            if (repeated := records.duplicated(["age", "year"])).any():
                position = records.position[repeated].iloc[0]
                raise table.error(
                    position,
                    "it is a second rate for its age, sex and year. If each sex has its own "
                    "columns of years, give each a scale of its own, with `cells`.",
                )
            scale = _checked(table.name, _grid_of_fractions(table, records, layout.unit))
            if sex == EITHER_SEX and len(tables) > 1:
                by_sex[str(titled_sex(table))] = scale
            else:
                named_for = sex_of_title_or_file(table) if sex == EITHER_SEX else None
                by_sex[str(sex)] = replace(scale, named_for=named_for)
    return Improvement(tables[0].name, by_sex, (tables[0].origin,))


def _find_header(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
    """Take a row of calendar years as the headers, with the ages to its left; or else a table's."""
    if (found := find_header(rows)) and found[1][:1] == [SOA_DOWNLOAD]:
        return found
    for position, headers in enumerate(map(header_texts, rows)):
        years = [column for column, header in enumerate(headers) if _YEAR.fullmatch(header)]
        if len(years) > 1 and years[0] > 0:
            if not any(map(is_age, headers)):
                headers[years[0] - 1] = "age"
            return position + 1, headers
    return found


def _records(table: Table, layout: Layout) -> pd.DataFrame:
    """Return the table's rates as they are written, each with its age, sex, year and place."""
    with_plain_ages(table, layout)
    by_year = {
        column: int(found["year"])
        for column, header in enumerate(table.headers)
        if (found := _YEAR.fullmatch(header))
    }
    if len(by_year) > 1 and not layout.column:
        by_year |= _ultimate_rates(table, by_year)
        table.notes.append(f"Read the years {min(by_year.values())} to {max(by_year.values())}.")
        headings = headings_of(table.headers, list(by_year), letters_are_sexes=False)
        parts = [records_of(table, one).assign(year=by_year[one.column]) for one in headings]
        return pd.concat(parts, ignore_index=True)

    year = np.full(len(table.cells), ANY_YEAR)
    if (column := calendar_years(table)) is not None:
        year = table.complete_numbers(column).values.astype(int)
        table.set_column(column, None)
    parts = [records_of(table, heading) for heading in _rate_columns(table, layout)]
    records = pd.concat(parts, ignore_index=True)
    return records.assign(year=year[records.position])


def _ultimate_rates(table: Table, by_year: dict[int, int]) -> dict[int, int]:
    """Return any column of ultimate rates, with the year after the last. Refuse other rates."""
    others = [one.column for one in candidates_of(table) if one.column not in by_year]
    ultimate = [column for column in others if key(table.headers[column]).startswith("ult")][:1]
    if unknown := [column for column in others if column not in ultimate]:
        raise table.layout_error(
            f"{table.name}: {table.offered(unknown)} stands among calendar years, but is not one. "
            "Head it with its year, or leave it out with `cells`."
        )
    return dict.fromkeys(ultimate, max(by_year.values()) + 1)


def _rate_columns(table: Table, layout: Layout) -> list[Heading]:
    """Choose the columns as for a mortality table, but prefer those headed as improvement."""
    if not (layout.column or layout.columns.keys() & {MALE, FEMALE}):
        candidates = candidates_of(table)
        if any(heading.says_improvement for heading in candidates):
            table.set_column([one.column for one in candidates if not one.says_improvement], None)
    chosen = chosen_columns(table, layout)
    if any(heading.has_symbol for heading in chosen):
        raise not_a_scale(table.name)
    for heading in chosen:
        whose = "" if heading.sex == EITHER_SEX else f", {heading.sex}"
        table.use(heading.column, f"improvement{whose}")
    return chosen


def _grid_of_fractions(table: Table, records: pd.DataFrame, unit: str | None) -> pd.DataFrame:
    """Return these records as fractions by [age, year], whatever unit they are written in."""
    labels = " ".join(
        [table.titles, *(table.headers[column] for column in records.column.unique())]
    )
    written = records.pivot(index="age", columns="year", values="value")
    in_first_year = written.iloc[:, 0]
    if "improvement" not in labels.lower() and _rises_like_deaths(in_first_year):
        raise not_a_scale(table.name)
    if not unit and records.value.between(0.9, 1, "left").all():
        raise InputError(
            f"{table.name} seems to hold factors, such as 0.99. A scale needs the fall, 0.01. If "
            'they are percentages, set `unit` to "percent".'
        )
    largest = records.value[~records.has_unit].abs().max()  # NaN if every cell has its unit
    base = UNITS[unit] if unit else rate_base(labels) or (100 if says_percent(labels) else 1)
    # A workbook's cell that shows 1% holds 0.01, so the header and the sizes must agree.
    if not unit and largest > 0 and (base > 1) != (largest >= LARGEST_RATE):
        raise InputError(
            f"{table.name}: its largest rate, {largest:g}, could be {largest:g}% or "
            f'{largest * 100:g}% a year. Set `unit` to "percent" or "fraction".'
        )
    rates = records.assign(value=records.value / np.where(records.has_unit, 1, base))
    if (is_too_large := rates.value.abs() >= LARGEST_RATE).any():
        wrong = rates[is_too_large].iloc[0]
        cell = table.quote(wrong.position, wrong.column)
        raise table.error(wrong.position, f"{cell} is past {LARGEST_RATE:.0%} a year.")
    return rates.pivot(index="age", columns="year", values="value")


def _rises_like_deaths(by_age: pd.Series) -> bool:
    """Return whether rates grow by a few percent with each adult age, as no scale's do."""
    adult = by_age[(by_age.index >= 40) & (by_age.index <= 90)].to_numpy()
    if len(adult) < 10 or not (adult > 0).all():
        return False
    return bool(np.mean(adult[1:] > 1.02 * adult[:-1]) > 0.8)


def _checked(name: str, grid: pd.DataFrame, named_for: str | None = None) -> Scale:
    if not grid.index.isin(range(limits.AGE + 1)).all():
        raise InputError(f"{name} has ages outside 0..{limits.AGE}.")
    for what, values in (("age", grid.index), ("year", grid.columns)):
        if (gaps := np.diff(values) != 1).any():
            raise InputError(
                f"{name} has no rates for the {what} {values[gaps.argmax()] + 1}. One is needed "
                f"for each {what} from its first to its last."
            )
    if (is_blank := grid.isna().stack()).any():
        age, year = is_blank.idxmax()
        raise InputError(f"{name} has no rate for age {age} in {year}.")
    if (grid <= 0).all(axis=None) and (grid < 0).any(axis=None):
        warn(
            f"{name} has no positive rate, so it makes mortality rise. A fall of 1% is 0.01.",
            MOVES_SOME,
        )
    return Scale.of(grid, named_for)
