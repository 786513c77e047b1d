"""Other layouts turned into the plain one: a column of ages, and columns of rates beside it."""

import re

import pandas as pd

from cirsim.common import limits
from cirsim.errors import InputError
from cirsim.files.numbers import is_error, is_missing, is_number
from cirsim.files.sexes import SEX_HEADERS, sex_words
from cirsim.files.table import COUNTERS, Table, header_texts, key, words
from cirsim.mortality.readers.headers import Layout, is_age, joined, sex_named_in

_YEARS = {"year", "years", "tahun", "calendaryear", "period"}
_DURATIONS = {"duration", "dur", "durasi", "policyyear", "selectyear", "tahunpolis", "t"} | _YEARS
_NOT_AGES = _DURATIONS | {"tenor", "maturity", "term", "time", "tenoryear", "month"}
_LAST_AGE = re.compile(
    r"(?i)(?P<age>\d+)\s*(\+|(and|or|&)\s(over|above|older|up|more)|(dan\s)?ke\s?atas)"
)
_FIRST_AGE = re.compile(r"(≤|<=)\s*(?P<age>\d+)")  # as scales of improvement start
_SPAN_OF_AGES = re.compile(r"(?P<first>\d{1,3})\s*(?:[-–—]|to)\s*(?P<last>\d{1,3})")


def make_plain(table: Table, layout: Layout) -> pd.Series | None:
    """Change the table in place to the plain layout.

    If it has a row for each age and select year, return each row's year, or "ultimate".
    """
    age = with_plain_ages(table, layout)
    _keep_one_year(table, layout.year)
    return _take_select_years(table, age)


def with_plain_ages(table: Table, layout: Layout) -> int:
    """Leave the table with one row of headers and one age a row. Return the ages' column."""
    _join_second_header(table)
    ages = _age_columns(table, layout.columns.get("age"))
    for column in ages:
        table.set_column(column, [_single_age(cell) for cell in table.cells[column]])
        is_span = table.cells[column].map(lambda cell: bool(_SPAN_OF_AGES.fullmatch(str(cell))))
        table.refuse(
            is_span.to_numpy(bool),
            column,
            "spans several years, as in an abridged table. A rate is needed for each year of age.",
        )
    table.drop_summaries(lambda row: any(is_number(row[i]) for i in ages))
    _label_blocks(table, ages[0])
    return ages[0]


def _join_second_header(table: Table) -> None:
    """Join a row of words alone, right under the headers, to the headers."""
    below = header_texts(table.first_row)
    labels = list(filter(None, below))
    is_data = any(is_number(label) or is_error(label) or is_missing(label) for label in labels)
    if len(labels) > 1 and not is_data:
        table.headers = joined(table.headers, below)
        table.cells = table.cells.iloc[1:]


def _single_age(cell: object) -> object:
    """Return the one age that a cell stands for: life tables write 0 as 0–1, and end at 110+."""
    if not isinstance(cell, str):
        return cell
    if last := _LAST_AGE.fullmatch(cell):
        return last["age"]
    if first := _FIRST_AGE.fullmatch(cell):
        return first["age"]
    span = _SPAN_OF_AGES.fullmatch(cell)
    return span["first"] if span and int(span["last"]) == int(span["first"]) + 1 else cell


def _age_columns(table: Table, named: str | int | None) -> list[int]:
    """Return the columns of ages, heading them as such if they are not.

    There are several where tables stand side by side, under one header.
    """
    headers = table.headers
    if named is None and (ages := [i for i, header in enumerate(headers) if is_age(header)]):
        return [table.use(column, "age") for column in ages]
    found = _counting_columns(table) if named is None else table.all_headed(named)
    if len({headers[column] for column in found}) != 1:
        raise table.layout_error(
            f"{table.name}: it is not clear which of {table.offered(found or range(len(headers)))} "
            "holds the ages. Set `columns` to its header or place, as in "
            'columns = { age = "HEADER" }.'
        )
    label = headers[found[0]]
    table.notes.append(f"Ages are from {table.offered(found)}.")
    for column in found:
        table.use(column, "age")
    other_ages = [i for i, header in enumerate(headers) if is_age(header) and i not in found]
    table.set_column(other_ages, None)
    kinds = [word for word in words(label) if word in ("attained", "issue", "entry")]
    renamed = dict.fromkeys(other_ages, "") | dict.fromkeys(found, " ".join([*kinds[:1], "age"]))
    table.headers = [renamed.get(column, header) for column, header in enumerate(headers)]
    return found


def _counting_columns(table: Table) -> list[int]:
    """Find the columns that could be ages, because they count up by one.

    A header such as 'No' suggests row numbers. Such a column is taken only if there is no other,
    and if it does not start at 1.
    """
    counting = [
        column
        for column, header in enumerate(table.headers)
        if key(header) not in _NOT_AGES and _holds_ages(table.cells[column])
    ]
    row_numbers = table.find(COUNTERS - {""})
    if others := [column for column in counting if column not in row_numbers]:
        return others
    return [column for column in counting if _as_ages(table.cells[column]).iloc[0] != 1]


def _as_ages(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells.map(_single_age), errors="coerce").dropna()


def _holds_ages(cells: pd.Series) -> bool:
    """Return whether the cells count up by one. They may start again for another sex or year."""
    ages = _as_ages(cells)
    steps = ages.diff().dropna()
    return (
        ages.max() <= limits.AGE
        and ((steps == 1) | (steps < -1)).all()
        and (steps == 1).mean() > 0.6
    )


def _label_blocks(table: Table, age: int) -> None:
    """Add a column of sexes to a table where a row that names a sex parts its blocks of rows."""
    between = table.cells[~table.cells[age].map(is_number)]
    sexes = pd.Series(
        [sex_named_in(" ".join(header_texts(row))) for row in between.to_numpy(object)],
        between.index,
        dtype=object,
    ).dropna()
    if sexes.empty or table.find(SEX_HEADERS):
        return
    names = {word: sex for word, sex in sex_words([]).items() if len(word) > 2}
    above = [
        names[word] for word in words(" ".join([table.titles, *table.headers])) if word in names
    ]
    column = sexes.reindex(table.cells.index).ffill()
    if column.isna().any() and not above:
        raise table.layout_error(
            f"{table.name}: put the name of its sex over the first block of rates too."
        )
    table.set_column(len(table.headers), column.fillna(above[-1] if above else ""))
    sex_name = "(?i)" + "|".join(rf"(?<![a-z]){word}(?![a-z])" for word in names)
    without_sexes = [
        re.sub(sex_name, "", header).strip(" _-()") or ("value" if header else "")
        for header in table.headers
    ]
    table.headers = [*without_sexes, "sex"]
    is_header = between[age].map(lambda cell: is_age(str(cell)))
    table.cells = table.cells.drop(sexes.index.union(between.index[is_header]))
    table.notes.append("Read a block of rows for each sex.")


def calendar_years(table: Table) -> int | None:
    """Return the column of calendar years, if there is one."""
    columns = [i for i in table.find(_YEARS) if table.share(i, _is_year) > 0.5]
    return table.use(columns[0], "calendar year") if columns else None


def _is_year(cell: object) -> bool:
    return bool(re.match(r"(1[6-9]|2\d)\d\d\b", str(cell)))


def _keep_one_year(table: Table, year: int | str | None) -> None:
    if (column := calendar_years(table)) is not None:
        table.keep_one(column, year, "year")
        table.set_column(column, None)
    elif year is not None and str(year) in table.headers:
        others = [
            i for i, header in enumerate(table.headers) if _is_year(header) and header != str(year)
        ]
        table.set_column(others, None)
    elif year is not None:
        raise InputError(f"{table.name} has no rates for the year {year}. Leave out `year`.")


def _take_select_years(table: Table, age: int) -> pd.Series | None:
    """Remove the column of select years and return it, if ages repeat and there is one."""
    found = [i for i in table.find(_DURATIONS) if table.cells[i].notna().any()]
    if not found or not table.cells[age].duplicated().any():
        return None
    column = table.use(found[0], "select year")
    years = pd.Series(header_texts(table.cells[column]), table.cells.index).str.lower()
    years = years.mask(years.str.fullmatch(r"ult.*|\d+\+"), "ultimate")
    table.refuse(~years.str.fullmatch(r"\d{1,3}|ultimate").to_numpy(bool), column, "is not a year.")
    table.set_column(column, None)
    return years
