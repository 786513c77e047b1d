"""What the columns of a mortality table hold, from their headers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cirsim.errors import InputError, check_choice
from cirsim.files.numbers import is_number, read_cell
from cirsim.files.sexes import FEMALE, MALE, SEX_HEADERS, sex_words
from cirsim.files.table import header_texts, is_unit, key, words
from cirsim.files.units import UNITS, rate_base
from cirsim.mortality.table import EITHER_SEX, SELECT_AGES

_AGE = re.compile(
    r"(issue|entry|select|attained)?(age|usia|umur)s?(masuk|x|tahun|years)?|x\d{0,2}|y|rowcolumn"
)
_MEASURES = {
    "qx": {"qx", "qy", "q", "mortality", "mortalita", "mortalitas", "kematian", "rate", "rates"},
    "px": {"px", "py", "p", "survival"},
    "lx": {"lx", "ly", "l", "survivors"},
}
_SYMBOLS = {"qx", "qy", "q", "px", "py", "p", "lx", "ly", "l"}
# With a sex and any numbers, these are all the words of a header that says only what it holds.
_PLAIN_WORDS = set.union(*_MEASURES.values()) | {
    *("x", "y", "death", "probability", "of", "tingkat", "peluang", "laki", "unisex", "value"),
    *("per", "mille", "mil", "thousand", "seribu", "percent", "persen"),
}
_OTHER_COLUMNS = {"dx", "dy", "ex", "tx", "nx", "cx", "mx", "sx", "rx", "ax", "vx", "no", "nomor"}


SOA_DOWNLOAD = "SOA"  # in place of headers, for a file in the layout of mort.soa.org


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What the user says of a table, where its headers do not."""

    column: str | int | None = None
    columns: Mapping[str, str | int] = field(default_factory=dict)
    select_ages: str | None = None
    unit: str | None = None
    year: int | str | None = None

    def __post_init__(self) -> None:
        for name, known in (("unit", UNITS), ("select_ages", SELECT_AGES)):
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), known)
        for name in self.columns:
            check_choice("A key of columns", name, (MALE, FEMALE, "age"))
        if self.column and self.columns.keys() & {MALE, FEMALE}:
            raise InputError("Give `column` for both sexes or `columns` for each, not both.")


@dataclass(frozen=True)
class Heading:
    column: int
    age_column: int
    sex: str
    measure: str | None
    base: float | None  # what the rates are per
    select_year: int | None  # as written, so counted from 0 or from 1
    is_ultimate: bool
    has_symbol: bool  # such as qx, which leaves no doubt of the measure
    is_plain: bool  # its header says nothing but a sex, a measure, a unit and a year
    says_improvement: bool

    @property
    def meaning(self) -> str:
        year = "" if self.select_year is None else f", select year {self.select_year}"
        return f"{self.measure or 'rates'}, {self.sex} sex{year}".replace("ale sex", "ale")

    @property
    def is_named(self) -> bool:
        named = self.measure or self.is_ultimate or self.select_year is not None
        return bool(named) or self.sex != EITHER_SEX


def is_age(header: str) -> bool:
    return bool(_AGE.fullmatch(key(header))) or key(header.partition("/")[0]) in ("age", "usia")


def find_header(rows: list[list[Any]]) -> tuple[int, list[str]] | None:
    """Return the row where the data starts, and the headers; or None if there are none.

    The headers are the row naming the age, joined with any row of sexes or measures above or below
    it.
    """
    labels = [header_texts(row) for row in rows]
    if (
        labels
        and key(labels[0][0]) == "tablename"
        and any(key(row[0]) == "table" for row in labels)
    ):
        return 0, [SOA_DOWNLOAD] + [""] * (len(labels[0]) - 1)
    for position, headers in enumerate(labels[:-1]):
        below = labels[position + 1]
        age = next((i for i, header in enumerate(headers) if is_age(header)), None)
        if age is None or is_age(below[age]):
            continue
        # Durations, counting up, head the columns of a select table; any other number is data.
        numbers = [cell for cell in below if is_number(cell)]
        counts = ([str(n) for n in range(first, first + len(numbers))] for first in (0, 1))
        starts_block = sum(map(bool, below)) == 1 and sex_named_in(below[age])
        if not (is_number(below[age]) or starts_block) and len(numbers) != 1 and numbers in counts:
            return position + 2, joined(headers, below)
        above = labels[position - 1] if position else []
        if _heads_columns_by_sex(above, age):
            return position + 1, joined(above, headers)
        if sum(map(bool, headers)) > 1:
            return position + 1, headers
    if rows and all(cell is None or is_number(cell) for cell in rows[0]):
        filled = [i for i, cell in enumerate(rows[0]) if cell is not None]
        if len(filled) == 2:  # no header is needed for an age and one value
            return 0, ["age" if i == filled[0] else "value" for i in range(len(rows[0]))]
    for position in range(len(rows) - 1):  # ages under another name
        runs = zip(*labels[position : position + 4], strict=True)
        if sum(map(bool, labels[position])) > 1 and any(map(_heads_ages, runs)):
            return position + 1, labels[position]
    return None


def _heads_ages(cells: tuple[str, ...]) -> bool:
    """Return whether a column starts with a header, then whole numbers that count up by one."""
    header, below, *_ = cells
    is_title = below and not (is_number(below) or is_unit(below))  # over the real header
    if is_number(header) or is_title:
        return False
    ages = [int(cell) for cell in cells[1:] if re.fullmatch(r"\d{1,4}", cell)]
    return len(ages) > 1 and ages == [*range(ages[0], ages[0] + len(ages))]


def _heads_columns_by_sex(row: list[str], age: int) -> bool:
    """Return whether a row names both sexes, and nothing else to the right of the ages.

    A title has other words too, which a file split at spaces puts over the columns.
    """
    sexes = sex_words(map(key, row))
    named = {sexes[key(cell)] for cell in row if key(cell) in sexes}
    return len(named) == 2 and all(key(cell) in sexes for cell in row[age + 1 :] if cell)


def joined(upper: list[str], lower: list[str]) -> list[str]:
    """Return two rows of headers as one."""
    headers = []
    merged = ""
    for above, below in zip(upper, lower, strict=True):
        if is_age(above) or is_age(below):
            headers.append(above if is_age(above) else below)
            merged = "" if is_age(above) else above or merged
        else:
            merged = above or (merged if below else "")  # a merged cell fills only its first
            headers.append(f"{merged} {below}".strip())
    return headers


def headings(headers: list[str], letters_are_sexes: bool) -> list[Heading]:
    """Return the columns that may hold rates."""

    def may_hold_rates(header: str) -> bool:
        if is_age(header) or key(header) in SEX_HEADERS or _OTHER_COLUMNS & set(words(header)):
            return False
        is_years_lived = re.search(r"\bLx\b", header) and any("lx" in other for other in headers)
        return not is_years_lived

    columns = [column for column, header in enumerate(headers) if may_hold_rates(header)]
    return headings_of(headers, columns, letters_are_sexes)


def headings_of(headers: list[str], columns: list[int], letters_are_sexes: bool) -> list[Heading]:
    """Read these columns' headers. Each column's ages are in the nearest such one to its left."""
    ages = [i for i, header in enumerate(headers) if is_age(header)]
    sexes = sex_words(word for header in headers for word in words(header))
    sexes = {word: sex for word, sex in sexes.items() if letters_are_sexes or word not in "lp"}
    has_x_and_y = any({f"{letter}x", f"{letter}y"} <= set(map(key, headers)) for letter in "qpl")

    def heading(column: int) -> Heading:
        header = headers[column]
        sex, parts = _take_sex(words(header), sexes)
        # By custom, qx is a man's and qy a woman's.
        if sex == EITHER_SEX and has_x_and_y and re.fullmatch("[qpl][xy]", key(header)):
            sex = MALE if key(header).endswith("x") else FEMALE
        select_year = _select_year(header, parts)
        says_ultimate = re.search(r"\bult|x\s*\+\s*\d", header.lower().replace("_", " "))
        says_improvement = "improvement" in parts
        return Heading(
            column,
            age_column=max((i for i in ages if i <= column), default=ages[0]),
            sex=sex,
            measure=next((name for name, known in _MEASURES.items() if known & set(parts)), None),
            base=rate_base(header) or (100 if "%" in header else None),
            select_year=select_year,
            is_ultimate=select_year is None and bool(says_ultimate),
            has_symbol=bool(_SYMBOLS & set(parts)) and not says_improvement,
            is_plain=all(word in _PLAIN_WORDS or word.isdecimal() for word in parts),
            says_improvement=says_improvement,
        )

    return [heading(column) for column in columns]


def sex_named_in(title: str) -> str | None:
    """Return the sex that a title or a sheet's name mentions, if it mentions just one."""
    sexes = sex_words([])
    parts = words(title)
    named = {sexes[word] for word in parts if word in sexes and (len(word) > 2 or len(parts) == 1)}
    return named.pop() if len(named) == 1 else None


def _take_sex(parts: list[str], sexes: dict[str, str]) -> tuple[str, list[str]]:
    """Return the sex that a header's words name, and the rest of the words."""
    # In l(x), p[x] and the like, the single letter is the measure.
    candidates = [
        i
        for i, word in enumerate(parts)
        if word in sexes and not (len(word) == 1 and parts[i + 1 : i + 2] == ["x"])
    ]
    if not candidates:
        return EITHER_SEX, parts
    chosen = max(candidates, key=lambda i: len(parts[i]))
    return sexes[parts[chosen]], parts[:chosen] + parts[chosen + 1 :]


def _select_year(header: str, parts: list[str]) -> int | None:
    """Return the select year that a header names, as in `3`, `q[x]+3` or `duration 3`; or None."""
    if is_number(header):
        number, _, _ = read_cell(header)
        if number in range(100):
            return int(number)
    if bracketed := re.search(
        r"\[x(?:\s*[-−]\s*\d+)?\](?:\s*\+\s*(?P<year>\d{1,3}))?", header.lower()
    ):
        return int(bracketed["year"] or 0)
    if worded := re.search(r"\bselect (?P<year>\d{1,3})$", header):
        return int(worded["year"])
    numbered = re.fullmatch(
        r"(?:q|qx)?(?:select|sel|seleksi|duration|durasi|dur|year|tahun)?(?P<year>\d{1,2})",
        "".join(word for word in parts if word != "laki"),
    )
    return int(numbered["year"]) if numbered and "+" not in header else None
