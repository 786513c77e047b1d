"""Which column of a policy table is which."""

import re
import string
from collections.abc import Collection
from difflib import get_close_matches

import pandas as pd

from cirsim.common import limits
from cirsim.errors import MOVES_SOME, InputError
from cirsim.files.numbers import distinct_cells, is_missing
from cirsim.files.sexes import FEMALE, MALE
from cirsim.files.table import Table, choice_key, key, quoted, words
from cirsim.files.units import says_months
from cirsim.keys.policy import BENEFIT_KEYS, LIFE_KEYS, LIST_KEYS, POLICY_KEYS
from cirsim.policies.extract.advice import run_file_lines, understood, unused_dates
from cirsim.policies.extract.codes import decoded
from cirsim.policies.extract.reading import TABLE_KEYS, PolicyReading, alternatives_to, for_key
from cirsim.policies.extract.states import STATE_WORDS

AGE_KEYS = ("age", "birth_date")
_TIME_KEYS = ("age", "term", "premium_term", "deferral", "duration", "guarantee_years")
# A header that is nearly one of these is refused. The list is closed: files from before any later
# key existed may have headers like it, and must still be read.
_FIRST_KEYS = (
    *("id", "product", "status", "term", "sum_assured", "death_timing", "deferral", "count"),
    *("premium", "premium_term", "premium_status", "premium_frequency", "duration"),
    *("annuity_amount", "annuity_timing", "annuity_frequency", "age", "sex", "alive", "table"),
)
_NAMES = {
    header: name
    for name, declared in (POLICY_KEYS | LIFE_KEYS).items()
    if name not in LIST_KEYS
    for header in [key(name), *declared.headers.split()]
}
_DEFAULTS = {
    "product": "an endowment",
    "count": "a count of 1",
    "duration": "new",
    "premium_frequency": "paid yearly",
}
_LOAN_TERMS = {"tenor", "tenortahun", "tenoryears", "masakredit", "jangkawaktukredit"}
_WHOSE = {"tertanggung": 1, "suami": 1, "istri": 2, "pasangan": 2, "spouse": 2, "anak": 3}
_SEX_OF = {"suami": MALE, "istri": FEMALE}
_PARTS = re.compile(rf"(?P<stem>.*?)(?P<whose>{'|'.join(_WHOSE)})?(?P<number>\d{{0,9}})")


def gives_an_age(reading: PolicyReading, header: str) -> bool:
    """Return whether this `key` of a header gives an age, and so marks the row of headers."""
    named = [key(given) for name, given in reading.headers.items() if name.startswith(AGE_KEYS)]
    if named := [header for header in named if header and not header.isdecimal()]:
        return header in named
    name, _ = column_name(header)
    return name in AGE_KEYS


def column_name(header: str) -> tuple[str | None, int | None]:
    """Return the key that a header stands for, and which life's it is, if it says."""
    if (whole := _NAMES.get(key(header))) in BENEFIT_KEYS:  # Porsi Pasangan is no life's
        return whole, None
    if says_months(header) and _NAMES.get(key(header) + "bulan") == "term_months":
        return "term_months", None  # as in Tenor (bulan), whose `key` has lost its unit
    stem, whose, number = _PARTS.fullmatch(_owner_last(header)).groups()  # type: ignore[union-attr]
    in_time = _NAMES.get(re.sub("(in)?(months?|mths?|years?|yrs?|bulan|bln|tahun|thn)$", "", stem))
    name = _NAMES.get(stem) or (in_time if in_time in _TIME_KEYS else None)
    if name in ("duration", "term") and says_months(header):
        name = f"{name}_months"
    life = _WHOSE.get(whose, 1) + int(number or 1) - 1 if whose or number else None
    return (name, life) if name in LIFE_KEYS or life is None else (None, None)


def _owner_last(header: str) -> str:
    """Return a header's `key` with a leading "spouse" moved to its end."""
    return re.sub("^spouses?(?=age|sex|gender|dob|birth|date)(.+)", r"\1spouse", key(header))


def named_columns(table: Table, reading: PolicyReading) -> dict[str, int]:
    """Return each key's position. Life columns that repeat with no number are numbered in order."""
    columns = {name: table.headed(header) for name, header in reading.headers.items() if header}
    has_own_term = "term" in columns or ("term" in reading.headers and "term" in reading.defaults)
    for position, header in enumerate(table.headers):
        name, life = column_name(header)
        if position in columns.values():
            continue
        if name in LIFE_KEYS:
            if life is None:
                life = 1 + [key(earlier) for earlier in table.headers[:position]].count(key(header))
            if not 1 <= life <= limits.LIVES:
                raise InputError(
                    f"{table.name}: '{header}' is past the limit of {limits.LIVES} lives."
                )
            name = f"{name}{life}"
        if not name or name in reading.headers or (name == "term_months" and has_own_term):
            continue
        if name in columns:
            one, other = table.offered([columns[name]]), table.offered([position])
            raise InputError(
                f"{table.name}: both {one} and {other} give {name}. Name the one that you mean."
                + run_file_lines(table, reading, {name: table.pointer(position)})
            )
        columns[name] = position
    if "duration" in columns and says_months(table.headers[columns["duration"]]):
        columns.setdefault("duration_months", columns.pop("duration"))
    if not {"term", *alternatives_to("term")} & {*columns, *reading.headers}:
        # Beside another term, a loan's own may be longer than its cover's.
        for position in table.find(_LOAN_TERMS):
            if {"tahun", "thn", "year", "years"} & set(words(table.headers[position])):
                columns["term"] = position
    table.meanings = {
        table.label(position): " and ".join(name for name in columns if columns[name] == position)
        for position in columns.values()
    }
    if not any(f"{name}1" in columns for name in AGE_KEYS):
        raise _no_ages(table, reading, columns)
    return columns


def _no_ages(table: Table, reading: PolicyReading, columns: dict[str, int]) -> InputError:
    usual = ["id", "product", "sex1", "age1", "term", "sum_assured"]
    if alternatives_to("term") & set(columns):
        usual.remove("term")
    absent = [name for name in usual if name not in columns and not for_key(reading.defaults, name)]
    error = table.layout_error(
        f"{table.name}: it needs a column for age1, the first life's age at issue, or birth_date1. "
        + understood(table, columns)
    )
    to_name = dict.fromkeys([*absent, "age1"], "HEADER")
    return InputError(str(error) + run_file_lines(table, reading, to_name))


def add_implied_sexes(table: Table, columns: dict[str, int]) -> None:
    """Add a column of sexes for each column of husbands' or wives' ages that has none."""
    for name, position in list(columns.items()):
        whose = _PARTS.fullmatch(key(table.headers[position]))["whose"]  # type: ignore[index]
        sex_name = f"sex{name[-1]}"
        if name.startswith(AGE_KEYS) and whose in _SEX_OF and sex_name not in columns:
            sexes = pd.Series(_SEX_OF[whose], table.cells.index)
            is_absent = table.cells[position].map(is_missing)
            columns[sex_name] = table.add_column(sex_name, sexes.mask(is_absent))


def take_status_as_state(table: Table, columns: dict[str, int], reading: PolicyReading) -> None:
    """Rename a `status` that says which policies are in force, not which lives must be alive."""
    if "status" not in columns or "state" in columns or "status" in reading.headers:
        return
    cells = table.cells[position := columns["status"]]
    if codes := reading.values.get("state") or reading.values.get("status"):
        cells = decoded(cells, codes)
    if any(choice_key(cell) in STATE_WORDS for cell in distinct_cells(cells)[1]):
        columns["state"] = columns.pop("status")
        table.use(position, "state")
        table.notes.append(f"'{table.headers[position]}' holds each policy's state.")


def report_unused(
    table: Table,
    columns: dict[str, int],
    reading: PolicyReading,
    selecting: list[int],
    labelling: Collection[int],
) -> None:
    """Say which columns are not used, and which defaults stand in for those that are absent.

    `selecting` are the columns of `where`, and `labelling` those of `by`.
    """
    settled = [*columns, *reading.headers, *reading.defaults]
    settled += [name for keys in reading.products.values() for name in keys if name != "product"]
    if "duration_months" in settled or "issue_date" in settled:
        settled.append("duration")
    settled += [name for name in ("term", "premium_term") if alternatives_to(name) & set(settled)]
    strict = [name for name in TABLE_KEYS if name.rstrip(string.digits) in _FIRST_KEYS]
    absent = [name for name in strict if name not in settled]
    ignored, only_labels = [], []
    for position, header in enumerate(table.headers):
        if position in columns.values() or position in selecting:
            continue
        meant = get_close_matches(header.lower(), absent, n=1, cutoff=0.85)
        if meant and not header.lower().startswith(meant[0]):
            raise InputError(
                f"{table.name}: '{header}' is not a column. Did you mean '{meant[0]}'? "
                f'If not, set `columns` to {{ {meant[0]} = "" }}.'
                + run_file_lines(table, reading, {meant[0]: table.pointer(position)})
            )
        if position in labelling:
            only_labels.append(header)
        elif header:
            ignored.append(header)
        elif position > min(columns.values()):
            table.refuse_stray_numbers(position)
    defaults = _DEFAULTS | ({"status": "joint cover"} if "age2" in columns else {})
    taken = [f"{default} (no {name})" for name, default in defaults.items() if name not in settled]
    said = [f"Every row is taken to be: {', '.join(taken)}."] if taken else []
    table.notes += said
    if given := ", ".join(f"{name} {value}" for name, value in reading.defaults.items()):
        table.notes.append(f"Where a cell is blank or its column absent: {given}.")
    of_dates = unused_dates(table, reading, columns) if ignored or only_labels else ""
    if ignored:
        names = f"ignored the column(s) {quoted(ignored)}; `columns` can say what each is."
        if set(map(key, ignored)) & set(map(key, LIST_KEYS)):
            names += " A list of shares goes in a named product."
        table.warn(" ".join(filter(None, [names, *said, of_dates])), MOVES_SOME)
    elif only_labels and (of_dates or "product" not in settled):
        names = f"`by` only labels the rows with {quoted(only_labels)}, which changes no figure."
        table.warn(" ".join(filter(None, [names, *said, of_dates])), MOVES_SOME)
