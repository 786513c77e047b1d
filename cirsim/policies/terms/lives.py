"""The lives of a policy table, each tied to its row of death probabilities."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cirsim.common import limits
from cirsim.common.distinct import ranked_rows
from cirsim.errors import MOVES_SOME
from cirsim.files.sexes import FEMALE, MALE, sex_words
from cirsim.files.table import choice_key
from cirsim.files.units import rate_base
from cirsim.mortality.table import EITHER_SEX, MortalityTable
from cirsim.policies.calendar import Calendar
from cirsim.policies.covers import NO_LIFE
from cirsim.policies.extract.columns import BLANK, PolicyColumns
from cirsim.policies.extract.headers import AGE_KEYS
from cirsim.policies.life_tables import SEXES, LifeTables, Lives, PricedLives, by_table_and_sex
from cirsim.policies.terms.dates import first_calendar_year, issue_age
from cirsim.policies.terms.table_choice import NO_TABLE, TableChoice

_ALIVE = dict.fromkeys([1, "true", "t", "yes", "y", "ya", "alive", "hidup", "benar"], 1)
_ALIVE |= dict.fromkeys([0, "false", "f", "no", "n", "tidak", "dead", "meninggal", "salah"], 0)
_TOO_LARGE_A_RATING = 10
_ZERO = np.zeros(1, np.int8)  # for every policy


class BookLives(NamedTuple):
    expected: LifeTables
    priced: PricedLives | None  # None if that is the same
    rows: np.ndarray  # [life, policy]: among those of `expected`, or NO_LIFE
    alive: np.ndarray  # [life, policy]


def read_lives(
    columns: PolicyColumns,
    choice: TableChoice,
    calendar: Calendar,
    months: np.ndarray,
    has_technical_rate: np.ndarray,
) -> BookLives:
    """Read each policy's lives, given its `months` in force."""
    numbers = [
        i
        for i in range(1, limits.LIVES + 1)
        if any(f"{name}{i}" in columns for name in ("sex", *AGE_KEYS))
    ]
    for i in set(range(1, limits.LIVES + 1)) - set(numbers):
        if f"extra_mortality{i}" in columns:
            _refuse_a_rating_of_nobody(columns, i, _ratings(columns, i), is_absent=np.True_)
    # These two add to the tables of `choice`, so they come before anything that reads those.
    table_of = [choice.of_life(f"table{i}") for i in numbers]
    technical = _technical_tables(columns, choice, has_technical_rate)
    is_improved = any(table.improvement for table in choice.expected)
    first_year = first_calendar_year(columns, calendar, months) if is_improved else _ZERO
    sexes = _sex_codes(columns, numbers)

    written, alive = [], []
    for i, table in zip(numbers, table_of, strict=True):
        age = issue_age(columns, i, calendar, months)
        sex = columns.choices(f"sex{i}", sexes, (MALE, FEMALE))
        lives_on = columns.choices(f"alive{i}", _ALIVE, ("true", "false")) != 0
        columns.refuse((age == BLANK) & columns.is_filled(f"sex{i}"), f"age{i}", "is missing")
        _refuse_what_tables_lack(columns, i, choice.expected, table, sex, age)
        if choice.technical:
            _refuse_what_tables_lack(columns, i, choice.technical, technical, sex, age)
        rating = _ratings(columns, i)
        _refuse_a_rating_of_nobody(columns, i, rating, is_absent=age == BLANK)
        written.append(Lives(table, _or_either(sex), age, rating, first_year))
        alive.append((lives_on | (months < 0)) & (age != BLANK))

    has_no_life = np.all([life.age == BLANK for life in written], axis=0)
    columns.refuse(has_no_life, "age1" if "age1" in columns else "birth_date1", "is missing")
    if has_no_life.all():
        columns.raise_problems()
    rows, kinds, technical_of_row = _distinct_lives(written, technical)
    rows, is_alive = _without_gaps(rows, np.array(alive))
    priced = None
    if has_technical_rate.any() and (is_improved or (technical != NO_TABLE).any()):
        priced = _as_priced(choice, kinds, technical_of_row)
    return BookLives(LifeTables.of(choice.expected, kinds), priced, rows, is_alive)


def _technical_tables(
    columns: PolicyColumns, choice: TableChoice, has_technical_rate: np.ndarray
) -> np.ndarray:
    """Return each policy's place among the technical tables, or NO_TABLE."""
    if not columns.is_given("technical_table"):
        return _ZERO + NO_TABLE
    table = choice.of_pricing()
    is_unused = (table != NO_TABLE) & ~has_technical_rate
    columns.warn_of(is_unused, "a technical_table but no technical_rate, so it is not used.")
    return np.where(has_technical_rate, table, NO_TABLE)


def _sex_codes(columns: PolicyColumns, numbers: list[int]) -> dict[str, int]:
    """Return the place in SEXES of each way that this table may write a sex."""
    written = [choice_key(cell) for i in numbers for cell in columns.distinct(f"sex{i}")[1]]
    if "p" in written and not {"l", "w"} & set(written):
        columns.table.warn(
            "P is taken as perempuan (female). If it is pria, write male.", MOVES_SOME
        )
    return {word: SEXES.index(sex) for word, sex in sex_words(written).items()}


def _or_either(sex: np.ndarray) -> np.ndarray:
    """Return places in SEXES, in which a sex that is blank or unknown is either."""
    return np.where(sex < 0, SEXES.index(EITHER_SEX), sex)


def _ratings(columns: PolicyColumns, i: int) -> np.ndarray:
    """Return life i's extra mortality by policy."""
    name = f"extra_mortality{i}"
    if not columns.is_given(name):
        return _ZERO
    if name in columns:
        places, cells = columns.written(name)
        is_per_mille = np.array(["‰" in str(cell) for cell in cells])[places]
        if rate_base(columns.header(name)):
            is_per_mille = columns.is_filled(name)
        columns.refuse(is_per_mille, name, "is per mille, like a flat extra. It must multiply q")
    rating = np.nan_to_num(columns.fractions(name, least_percent=_TOO_LARGE_A_RATING))
    columns.refuse(rating < -1, name, "is under -100%, and would make q negative")
    never_dies = rating == -1
    columns.warn_of(never_dies, f"{name} of -100%, so that life does not die. For none, give 0.")
    columns.refuse(rating >= _TOO_LARGE_A_RATING, name, "is not under 1,000%: write 50% as 0.5")
    return rating.clip(-1, _TOO_LARGE_A_RATING)


def _refuse_a_rating_of_nobody(
    columns: PolicyColumns, i: int, rating: np.ndarray, is_absent: np.ndarray | np.bool_
) -> None:
    if (name := f"extra_mortality{i}") in columns:
        is_rated = columns.is_filled(name) & (rating != 0)
        columns.refuse(is_rated & is_absent, name, f"needs an age{i}")


def _refuse_what_tables_lack(
    columns: PolicyColumns,
    i: int,
    tables: list[MortalityTable],
    table_of: np.ndarray,
    sex: np.ndarray,
    age: np.ndarray,
) -> None:
    """Refuse a sex or an age of life i that its table lacks. `table_of` may be NO_TABLE."""
    usable = (age >= 0) & (sex >= BLANK) & (table_of != NO_TABLE)
    for table, its_sex, in_block in by_table_and_sex(tables, table_of, _or_either(sex), usable):
        rates = table.rates(its_sex)
        if rates is None or (table.improvement and not table.scale(its_sex)):
            name = table.improvement.name if rates and table.improvement else table.name
            columns.refuse(
                in_block & (sex == BLANK), f"sex{i}", f"is missing, and {name} goes by sex"
            )
            columns.refuse(in_block, f"sex{i}", f"has no rates in {name}")
            continue
        has_age = rates.lifetimes.years > 0
        if (is_outside := in_block & ~has_age.take(age)).any():
            first, last = np.flatnonzero(has_age)[[0, -1]]
            span = f"{table.name}, whose ages at issue run from {first} to {last}"
            if f"age{i}" in columns:
                columns.refuse(is_outside, f"age{i}", f"is not in {span}")
            else:
                columns.refuse(is_outside, f"birth_date{i}", f"gives an age not in {span}")


def _distinct_lives(
    written: list[Lives], technical: np.ndarray
) -> tuple[np.ndarray, Lives, np.ndarray]:
    """Return each life's row by [life, policy], and each row's life and technical table.

    `written` has the columns of each life. In it and in `technical`, one value may stand for all.
    """
    is_there = np.array([life.age != BLANK for life in written])

    def of_all(by_life: Sequence[np.ndarray]) -> np.ndarray:
        """Return one field of every life that is there, end to end."""
        if all(values.size == 1 for values in by_life) and len(np.unique(by_life)) == 1:
            return np.broadcast_to(by_life[0], is_there.sum())
        return np.concatenate(
            [
                np.broadcast_to(values, len(kept))[kept]
                for values, kept in zip(by_life, is_there, strict=True)
            ]
        )

    lives = Lives(*map(of_all, zip(*written, strict=True)))
    lives = lives._replace(age=np.maximum(lives.age, 0))  # a bad age is refused later
    technical = of_all([technical] * len(written))
    row_of, examples = ranked_rows([technical, *lives])
    rows = np.full(is_there.shape, NO_LIFE, np.int32)
    rows[is_there] = row_of
    widened = (field.astype(np.result_type(field, int)) for field in lives.take(examples))
    return rows, Lives(*widened), technical[examples]


def _without_gaps(rows: np.ndarray, alive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move each policy's blank lives after its others."""
    is_blank = rows == NO_LIFE
    if not np.any(is_blank[:-1] & ~is_blank[1:]):
        return rows, alive
    order = np.argsort(is_blank, axis=0, kind="stable")
    return np.take_along_axis(rows, order, axis=0), np.take_along_axis(alive, order, axis=0)


def _as_priced(choice: TableChoice, lives: Lives, technical: np.ndarray) -> PricedLives:
    """Return these lives as priced: on any `technical` table, and with no improvement."""
    table = np.where(technical == NO_TABLE, lives.table, len(choice.expected) + technical)
    lives = lives._replace(table=table, first_year=np.zeros_like(lives.first_year))
    row_of, examples = ranked_rows(lives)
    unimproved = [replace(one, improvement=None) for one in choice.expected + choice.technical]
    return PricedLives(LifeTables.of(unimproved, lives.take(examples)), row_of)
