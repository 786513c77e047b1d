"""Which columns of a mortality table hold its rates: those that the user names, or else the only
ones that can. Where a word in a header is all that sets one column above another, it asks."""

import itertools
from dataclasses import replace

import numpy as np

from cirsim.common.toml_text import as_toml
from cirsim.errors import MOVES_SOME, InputError
from cirsim.files.numbers import is_number, read_cell
from cirsim.files.sexes import FEMALE, MALE, SEX_HEADERS
from cirsim.files.table import COUNTERS, Table, key
from cirsim.mortality.readers.headers import Heading, Layout, headings, headings_of
from cirsim.mortality.table import EITHER_SEX

# Where a table gives the same thing several ways, qx is the one with no arithmetic to undo.
_PREFERENCE = ["qx", None, "lx", "px"]
_NO_RIVALS = COUNTERS | {"total", "both", "bothsexes", "unisex", "gabungan"}


def chosen_columns(table: Table, layout: Layout) -> list[Heading]:
    """Return the columns of rates: those that the user names, or else those the headers show."""
    by_sex = {sex: wanted for sex, wanted in layout.columns.items() if sex != "age"}
    if layout.column is not None and not by_sex:
        by_sex = {EITHER_SEX: layout.column}
    if not by_sex:
        return _by_headers(table)
    chosen = []
    for sex, wanted in by_sex.items():
        for heading in named_columns(table, wanted):
            if {sex, heading.sex} == {MALE, FEMALE}:
                header = table.headers[heading.column]
                table.warn(
                    f"'{header}' is named for {heading.sex} lives, and used for {sex}.", MOVES_SOME
                )
            chosen.append(replace(heading, sex=sex, select_year=None))
    return chosen


def named_columns(table: Table, wanted: str | int) -> list[Heading]:
    """Return the column that a user names; or several, where a long table is printed in pieces."""
    named = headings_of(table.headers, table.all_headed(wanted), _letters_are_sexes(table))
    rates = [
        heading
        for heading in named
        if heading.column != heading.age_column and _has_numbers(table, heading)
    ]
    if not rates:
        raise table.layout_error(
            f"{table.name}: {table.offered([named[0].column])} is not a column of rates. Choose "
            f"from {_offered(table, candidates_of(table))}."
        )
    if _share_an_age(table, rates):
        raise table.repeated_header([heading.column for heading in rates])
    return rates


def guess_measure(values: np.ndarray) -> str:
    """Return which of qx, px and lx these values are. They are in order of age."""
    if values[0] >= 1 and len(values) > 1 and np.all(np.diff(values) <= 0):
        return "lx"
    if values[0] > 1000:
        return "lx"
    return "px" if values[0] > values[-1] and np.median(values) > 0.5 and values[0] <= 1 else "qx"


def _by_headers(table: Table) -> list[Heading]:
    """Choose each sex's columns from the headers alone, and refuse where that would be a guess."""
    candidates = candidates_of(table)
    for heading in candidates:
        if not table.headers[heading.column] and heading.column > heading.age_column:
            table.refuse(
                table.cells[heading.column].notna().to_numpy(),
                heading.column,
                "has no header. If a decimal comma split the number, save with semicolons.",
            )
    candidates = [heading for heading in candidates if table.headers[heading.column]]
    if not (likely := [heading for heading in candidates if heading.is_named] or candidates):
        raise table.layout_error(f"{table.name} has no column of rates beside its ages.")
    chosen = []
    for sex in dict.fromkeys(heading.sex for heading in likely):
        of_sex = [heading for heading in likely if heading.sex == sex]
        if len(of_sex) > 1 and any(heading.select_year is not None for heading in of_sex):
            _refuse_repeated_select_years(table, of_sex)
            chosen += of_sex
            continue
        best = min((heading.measure for heading in of_sex), key=_PREFERENCE.index)
        of_sex = [
            replace(heading, select_year=None) for heading in of_sex if heading.measure == best
        ]
        if _share_an_age(table, of_sex):
            raise _undecided(table, candidates)
        chosen += of_sex
    is_select = any(heading.select_year is not None for heading in chosen)
    if not is_select and _is_a_guess(table, chosen, candidates):
        raise _undecided(table, candidates)
    male_measures, female_measures = (
        {heading.measure for heading in chosen if heading.sex == sex} for sex in (MALE, FEMALE)
    )
    if male_measures and female_measures and male_measures != female_measures:
        raise table.layout_error(
            f"{table.name}: the sexes do not have the same columns. Put each sex's name over the "
            "first of its columns, or set `columns` to the place of each, counted from 1, as in "
            "columns = { male = PLACE, female = PLACE }."
        )
    return chosen


def _is_a_guess(table: Table, chosen: list[Heading], candidates: list[Heading]) -> bool:
    """Return whether the choice rests on one word, as with 'Mortality improvement' for qx."""
    taken = {heading.column for heading in chosen}
    passed_over = [
        heading
        for heading in candidates
        if heading.column not in taken and key(table.headers[heading.column]) not in _NO_RIVALS
    ]
    sexes = {heading.sex for heading in chosen}
    has_rivals = bool(passed_over) or (EITHER_SEX in sexes and len(sexes) > 1)
    for heading in chosen:
        # A column headed by the same sex alone has as good a claim.
        is_tied = any(
            other.sex == heading.sex and other.is_named and other.is_plain and not other.measure
            for other in passed_over
        )
        if is_tied and not (heading.has_symbol and heading.is_plain):
            return True
        if has_rivals and not (heading.has_symbol or heading.is_plain):
            return True
    return False


def candidates_of(table: Table) -> list[Heading]:
    found = headings(table.headers, _letters_are_sexes(table))
    return [heading for heading in found if _has_numbers(table, heading)]


def _has_numbers(table: Table, heading: Heading) -> bool:
    return bool(table.cells[heading.column].map(is_number).any())


def _letters_are_sexes(table: Table) -> bool:
    """Return whether bare l and p are the sexes' initials, rather than lx and px."""
    hold_measures = set()
    for column in table.find({"l", "p"}):
        readings = map(read_cell, table.cells[column])
        values = np.array([np.fmax(point, comma) for point, comma, _ in readings])
        if (values := values[~np.isnan(values)]).size:
            hold_measures.add(guess_measure(values) == key(table.headers[column]) + "x")
    return not (hold_measures == {True} or bool(hold_measures and table.find({"q"})))


def _share_an_age(table: Table, columns: list[Heading]) -> bool:
    """Return whether any two columns have an age in common.

    Columns that do not are the pieces of one table, printed side by side.
    """
    if len({heading.age_column for heading in columns}) < len(columns):
        return True
    ages = [set(table.cells[heading.age_column].dropna()) for heading in columns]
    return any(one & other for one, other in itertools.combinations(ages, 2))


def _refuse_repeated_select_years(table: Table, columns: list[Heading]) -> None:
    for year in dict.fromkeys(heading.select_year for heading in columns):
        of_year = [heading for heading in columns if heading.select_year == year]
        if _share_an_age(table, of_year):
            what = "the ultimate rates" if year is None else f"select year {year}"
            raise table.layout_error(
                f"{table.name}: {what} could be any of {_offered(table, of_year)}."
            )


def _offered(table: Table, columns: list[Heading]) -> str:
    return table.offered(heading.column for heading in columns)


def _undecided(table: Table, candidates: list[Heading]) -> InputError:
    """Return the error that asks the user to choose among these columns."""
    message = f"{table.name}: the rates could be any of {_offered(table, candidates)}. "
    if table.find(SEX_HEADERS):
        return table.layout_error(message + "Set `column` to one of them.")
    # The example takes each sex's last column, of those most likely to be rates of death.
    ranked = sorted(
        candidates, key=lambda heading: (not heading.says_improvement, heading.is_plain)
    )
    example = {
        sex: as_toml(table.pointer(heading.column))
        for sex in (MALE, FEMALE)
        for heading in ranked
        if heading.sex == sex
    }
    pairs = example or dict.fromkeys((MALE, FEMALE), "PLACE")
    written = ", ".join(f"{sex} = {pointer}" for sex, pointer in pairs.items())
    return table.layout_error(
        message + "Set `column` to one for both sexes, or set `columns` to each sex's header or "
        f"place, as in columns = {{ {written} }}."
    )
