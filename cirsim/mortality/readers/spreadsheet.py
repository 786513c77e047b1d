"""A mortality table from rows and columns: qx, px or lx; one sex or both; select or not."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cirsim.common import limits
from cirsim.errors import MOVES_LITTLE, InputError
from cirsim.files.numbers import is_spike
from cirsim.files.reader import Reading, Source, first_of, read_tables
from cirsim.files.sexes import FEMALE, MALE, SEX_HEADERS, sex_words
from cirsim.files.table import Table, key
from cirsim.files.units import UNITS, rate_base
from cirsim.mortality.readers.choice import chosen_columns, guess_measure, named_columns
from cirsim.mortality.readers.headers import (
    SOA_DOWNLOAD,
    Heading,
    Layout,
    find_header,
    sex_named_in,
)
from cirsim.mortality.readers.layouts import make_plain
from cirsim.mortality.readers.select import by_issue_age
from cirsim.mortality.readers.soa import as_table, read_download
from cirsim.mortality.table import EITHER_SEX, DeathRates, MortalityTable

FOR_BOTH_SEXES = "Rates for both sexes."  # a note
_EXPECTED = "a column headed age (or usia, or x) and one of qx, px or lx, or one for each sex"


def read_spreadsheet(source: Source, layout: Layout, reading: Reading) -> MortalityTable:
    names_ages = "age" in layout.columns
    tables = read_tables(source, find_header, _EXPECTED, reading, or_likeliest=names_ages)
    if tables[0].headers[:1] == [SOA_DOWNLOAD]:
        return as_table(read_download(tables[0]), tables[0].origin, layout.select_ages)
    tables = sheets_to_read(tables)
    rates = {sex: of_sex for table in tables for sex, of_sex in _read(table, layout).items()}
    origin = tables[0].origin | {
        "notes": list(dict.fromkeys(note for table in tables for note in table.notes)),
        "warnings": list(dict.fromkeys(said for table in tables for said in table.warnings)),
        "effects": {said: effect for table in tables for said, effect in table.effects.items()},
    }
    named_for = _named_for(tables[0], layout) if list(rates) == [EITHER_SEX] else None
    return MortalityTable(tables[0].name, rates, origin=origin, named_for=named_for)


def _named_for(table: Table, layout: Layout) -> str | None:
    """Return any sex that is named for rates which serve both: by header, title or file."""
    if layout.column and (sex := named_columns(table, layout.column)[0].sex) != EITHER_SEX:
        return sex
    return sex_of_title_or_file(table)


def sex_of_title_or_file(table: Table) -> str | None:
    return titled_sex(table) or sex_named_in(table.name)


def sheets_to_read(tables: list[Table]) -> list[Table]:
    """Return a workbook's two tables if there is one for each sex, and otherwise just its first."""
    is_one_for_each = len(tables) == 2 and set(map(titled_sex, tables)) == {MALE, FEMALE}
    return tables if is_one_for_each else [first_of(tables)]


def titled_sex(table: Table) -> str | None:
    return sex_named_in(table.titles) or sex_named_in(table.sheet or "")


def _read(table: Table, layout: Layout) -> dict[str, DeathRates]:
    """Return the table's rates by sex."""
    select_years = make_plain(table, layout)
    by_sex: dict[str, dict[Heading, pd.DataFrame]] = defaultdict(dict)
    for chosen in chosen_columns(table, layout):
        table.use(chosen.column, chosen.meaning)
        if chosen.says_improvement:
            header = table.headers[chosen.column]
            table.warn(f"'{header}' is read as rates of death. Check that it is not their change.")
        for heading, records in _by_select_year(chosen, records_of(table, chosen), select_years):
            for sex, of_sex in records.groupby("sex"):
                by_sex[str(sex)][heading] = of_sex
    if list(by_sex) == [EITHER_SEX]:
        titled = None if layout.column else titled_sex(table)
        by_sex = {titled or EITHER_SEX: by_sex[EITHER_SEX]}
        table.notes.append(f"Rates for {titled} lives." if titled else FOR_BOTH_SEXES)
    return {sex: _rates(table, columns, layout) for sex, columns in by_sex.items()}


def _by_select_year(
    heading: Heading, records: pd.DataFrame, select_years: pd.Series | None
) -> Iterator[tuple[Heading, pd.DataFrame]]:
    """Yield a column as it is; or, from a long select table, a column for each select year."""
    if select_years is None:
        yield heading, records
        return
    for year, of_year in records.groupby(select_years.to_numpy()[records.position]):
        is_ultimate = year == "ultimate"
        select_year = None if is_ultimate else int(year)
        yield replace(heading, select_year=select_year, is_ultimate=is_ultimate), of_year


def records_of(table: Table, heading: Heading) -> pd.DataFrame:
    """Return the filled cells of one column, with their age, sex and place."""

    def is_plausible(values: np.ndarray) -> bool:
        falling = bool(np.all(np.diff(values) <= 0))
        if heading.measure == "lx" or (heading.measure is None and falling):
            return falling and values.max() > 1000
        return bool(values.max() <= (heading.base or 1000))

    parsed = table.numbers(heading.column, is_plausible)
    table.refuse(parsed.unreadable, heading.column, "is not a number in the form of the others.")
    filled = ~parsed.blank
    ages = table.numbers(heading.age_column, lambda values: values < 1000).values
    table.refuse(
        filled & ~np.isin(ages, np.arange(limits.AGE + 1)),
        heading.age_column,
        f"is not a whole age from 0 to {limits.AGE}.",
    )
    sexes = pd.Series(heading.sex, table.cells.index)
    if heading.sex == EITHER_SEX and (columns := table.find(SEX_HEADERS)):
        written = table.cells[columns[0]].map(lambda cell: key(str(cell)))
        sexes = written.map(sex_words(written))
        table.refuse(filled & sexes.isna().to_numpy(), columns[0], "is not a known sex.")
    records = {
        "age": ages,
        "sex": sexes.to_numpy(),
        "value": parsed.values,
        "has_unit": parsed.has_unit,
        "position": np.arange(len(ages)),
        "column": heading.column,
    }
    return pd.DataFrame(records)[filled].astype({"age": int})


def _rates(table: Table, columns: dict[Heading, pd.DataFrame], layout: Layout) -> DeathRates:
    """Turn one sex's columns into q, whatever their measure and unit."""
    if any(heading.select_year is not None for heading in columns):
        columns = by_issue_age(table, columns, layout.select_ages)
    years = sorted({heading.select_year for heading in columns if heading.select_year is not None})

    def series(year: int | None) -> pd.DataFrame:
        parts = [records for heading, records in columns.items() if heading.select_year == year]
        return pd.concat(parts).sort_values("age", kind="stable", ignore_index=True)

    main = series(None)
    select = [series(year) for year in years]
    for records in [main, *select]:
        try:
            _refuse(table, records, records.age.duplicated(), "is a second rate for its age.")
        except InputError as error:  # it may be that of another table, further down
            raise table.layout_error(str(error)) from None
    _refuse(table, main, main.age.diff() > 1, "follows a gap in ages: a rate is needed for each.")
    first = next(iter(columns))
    measure = first.measure or guess_measure(main.value.to_numpy())
    if measure == "lx":
        table.notes.append("Read as lx, the number alive at each age.")
        return _from_survivors(table, main, select)

    # The Human Mortality Database's files of "Death rates" hold mx, which may pass 1.
    if re.search(r"(?i)death rates \((period|cohort) \dx", table.titles):
        table.notes.append("Read as central death rates m, with q = m/(1 + m/2).")
        return DeathRates.of(
            dict(zip(main.age, np.minimum(main.value / (1 + main.value / 2), 1), strict=True)), {}
        )

    stated = UNITS[layout.unit] if layout.unit else first.base or rate_base(table.titles)
    base = stated or UNITS[_guess_unit(table, main[~main.has_unit])]
    table.notes.append(
        f"Read as {measure}, " + (f"per {base:,.0f}." if base > 1 else "in fractions.")
    )
    q = []
    for records in [main, *select]:
        value = records.value / np.where(records.has_unit, 1, base)
        _refuse(table, records, ~value.between(0, 1), f"is outside 0..{base:.0f}.")
        q.append(dict(zip(records.age, value if measure == "qx" else 1 - value, strict=True)))
    ultimate, *by_year = q
    spiked_ages = main.age[is_spike(np.array(list(ultimate.values())), times=6)]
    if len(spiked_ages):
        age = spiked_ages.iloc[0]
        table.warn(
            f"the rate at age {age} is far from both of its neighbours. Check it.", MOVES_LITTLE
        )
    cells = {
        (age, year): rate for year, by_age in enumerate(by_year) for age, rate in by_age.items()
    }
    return DeathRates.of(ultimate, cells)


def _guess_unit(table: Table, records: pd.DataFrame) -> str:
    # A value or two over 1 is a slip to be pointed out; many are a unit.
    if np.sum(records.value > 1) <= max(2, 0.1 * len(records)):
        return "fraction"
    largest = records.value.max()
    unclear = (records.value > 1) & (largest < 100)
    _refuse(
        table,
        records,
        unclear,
        'is over 1. If these are rates of death, set `unit` to "per_mille" or "percent".',
    )
    return "percent" if largest == 100 else "per_mille"


def _from_survivors(table: Table, main: pd.DataFrame, select: list[pd.DataFrame]) -> DeathRates:
    """Turn lx into q. `main` holds the ultimate lx, and `select` that of each select year."""
    _refuse(table, main, main.value < 0, "is negative.")
    _refuse(table, main, main.value.diff() > 0, "is more than are alive a year younger.")
    alive = main.set_index("age").value
    ultimate = (1 - alive.shift(-1) / alive).dropna().to_dict()
    if alive.iloc[-1] > 0:
        # The last age has no q. Any but 1 gets the table closed there, with the usual warning.
        ultimate[alive.index[-1]] = 0.0
    cells: dict[tuple[int, int], float] = {}
    for year, records in enumerate(select):
        if year + 1 == len(select):  # the ultimate lx is by attained age
            alive_later = (records.age + len(select)).map(alive)
        else:
            alive_later = records.age.map(select[year + 1].set_index("age").value)
        q = 1 - alive_later / records.value
        _refuse(table, records, q < 0, "is fewer than are alive a year later.")
        cells |= {(age, year): rate for age, rate in zip(records.age, q, strict=True)}
    return replace(DeathRates.of(ultimate, cells), radix=float(alive.iloc[0]))


def _refuse(table: Table, records: pd.DataFrame, wrong: pd.Series, cause: str) -> None:
    if wrong.any():
        record = records[wrong].iloc[0]
        cell = table.quote(record.position, record.column)
        raise table.error(record.position, f"{cell}, at age {record.age}, {cause}")
