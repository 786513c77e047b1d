"""Other layouts turned into the plain one: a column of ages, and columns of rates beside it."""

import re

import numpy as np
import pandas as pd

from cirsim import limits
from cirsim.errors import InputError
from cirsim.files.numbers import is_number
from cirsim.files.sexes import SEX_HEADERS, sex_words
from cirsim.files.table import COUNTERS, Table, header_texts, key, quoted, words
from cirsim.mortality.headers import Layout, is_age, sex_named_in

_YEARS = {"year", "years", "tahun", "calendaryear", "period"}
_DURATIONS = {"duration", "dur", "durasi", "policyyear", "selectyear", "tahunpolis", "t"} | _YEARS
_NOT_AGES = (
    COUNTERS - {""} | _DURATIONS | {"tenor", "maturity", "term", "time", "tenoryear", "month"}
)


def make_plain(table: Table, layout: Layout) -> None:
    ages = _age_columns(table, layout.columns.get("age"))
    for i in ages:  # the last age is often written 110+
        table.cells[i] = [c.rstrip("+") if isinstance(c, str) else c for c in table.cells[i]]
    table.drop_summaries(lambda row: any(is_number(row[i]) for i in ages))
    _label_blocks(table, ages[0])
    _keep_one_year(table, layout.year)
    _spread_durations(table, ages)


def _age_columns(table: Table, named: str | None) -> list[int]:
    headers = table.headers
    if named is None and (ages := [i for i, header in enumerate(headers) if is_age(header)]):
        return [table.use(column, "age") for column in ages]
    if named is not None:
        found = [table.headed(named)]
    else:
        possible = [i for i, header in enumerate(headers) if key(header) not in _NOT_AGES]
        found = [i for i in possible if _holds_ages(table.cells[i])]
    if len(found) != 1:
        raise InputError(
            f"{table.name}: it is not clear which of {quoted(headers)} holds the ages. Set "
            '`columns`, as in columns = { age = "HEADER" }.'
        )
    label = headers[table.use(found[0], "age")]
    table.notes.append(f"Ages are from the column '{label}'.")
    table.headers = ["" if is_age(header) else header for header in headers]
    table.cells[[i for i, h in enumerate(headers) if is_age(h) and i not in found]] = None
    kinds = [word for word in words(label) if word in ("attained", "issue", "entry")]
    table.headers[found[0]] = " ".join([*kinds[:1], "age"])
    return found


def _holds_ages(cells: pd.Series) -> bool:
    """They count up by one, and may start again for another sex or year."""
    ages = pd.to_numeric(cells, errors="coerce").dropna()
    steps = ages.diff().dropna()
    return (
        ages.max() <= limits.AGE
        and ((steps == 1) | (steps < -1)).all()
        and (steps == 1).mean() > 0.6
    )


def _label_blocks(table: Table, age: int) -> None:
    """One sex's rows, then a row that names the other, then that one's: a column of sexes."""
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
        raise InputError(
            f"{table.name}: put the name of its sex over the first block of rates too."
        )
    table.cells[len(table.headers)] = column.fillna(above[-1] if above else "")
    table.headers = [
        re.sub(
            "(?i)" + "|".join(rf"(?<![a-z]){word}(?![a-z])" for word in names), "", header
        ).strip(" _-()")
        or ("value" if header else "")
        for header in table.headers
    ] + ["sex"]
    is_header = between[age].map(lambda cell: is_age(str(cell)))
    table.cells = table.cells.drop(sexes.index.union(between.index[is_header]))
    table.notes.append("Read a block of rows for each sex.")


def _keep_one_year(table: Table, year: int | str | None) -> None:
    def is_year(cell: object) -> bool:
        return bool(re.match(r"(1[6-9]|2\d)\d\d\b", str(cell)))

    if columns := [i for i in table.find(_YEARS) if table.share(i, is_year) > 0.5]:
        table.keep_one(table.use(columns[0], "calendar year"), year, "year")
        table.cells[columns[0]] = None
    elif year is not None and str(year) in table.headers:
        others = [
            i for i, header in enumerate(table.headers) if is_year(header) and header != str(year)
        ]
        table.cells[others] = None
    elif year is not None:
        raise InputError(f"{table.name} has no rates for the year {year}. Leave out `year`.")


def _spread_durations(table: Table, ages: list[int]) -> None:
    """A row for each age and duration becomes a column for each duration."""
    found = [i for i in table.find(_DURATIONS) if table.cells[i].notna().any()]
    if not found or not table.cells[ages[0]].duplicated().any():
        return
    duration, keys = table.use(found[0], "select year"), [ages[0], *table.find(SEX_HEADERS)]
    labels = pd.Series(header_texts(table.cells[duration]), table.cells.index).str.lower()
    labels = labels.mask(labels.str.fullmatch(r"ult.*|\d+\+"), "ultimate")
    table.refuse(~labels.str.fullmatch(r"\d+|ultimate").to_numpy(bool), duration, "is not a year.")
    rows = table.cells[keys].astype(str).agg(" ".join, axis=1)
    table.refuse((rows + labels.radd(" ")).duplicated().to_numpy(), duration, "is there twice.")
    values = [
        i for i in table.cells if i not in (*keys, *ages, duration) and table.share(i, is_number)
    ]
    values = [i for i in values if key(table.headers[i]) not in COUNTERS]
    wide = table.cells[values].astype(object).set_axis([rows, labels]).unstack()
    firsts = table.cells[keys][~rows.duplicated()]
    cells = np.c_[firsts.to_numpy(object), wide.loc[rows.unique()].to_numpy(object)]
    table.cells = pd.DataFrame(cells, firsts.index)
    table.headers = [table.headers[i] for i in keys] + [
        f"{table.headers[i]} " + (label if label == "ultimate" else f"select {label}")
        for i, label in wide.columns
    ]
