"""A select table's two layouts.

By issue age, a life reads along its row: q[x], q[x]+1, and then the ultimate rate at x + 2.
By attained age, a row holds q[x], q[x−1]+1 and the ultimate rate at x: a life reads the diagonal.
"""

import re
from dataclasses import replace

import pandas as pd

from cirsim.common import limits
from cirsim.errors import MOVES_SOME, InputError
from cirsim.files.table import Table, key
from cirsim.mortality.readers.headers import Heading
from cirsim.mortality.table import SELECT_AGES

_CHOICE = (
    'Set `select_ages` to "issue" if a life reads along its row, or to "attained" if it reads '
    "down the diagonal; or head the ages 'issue age' or 'attained age'."
)


def by_issue_age(
    table: Table, columns: dict[Heading, pd.DataFrame], select_ages: str | None
) -> dict[Heading, pd.DataFrame]:
    """Return the columns with select rates by age at issue, and ultimate rates by attained age."""
    years = sorted({heading.select_year for heading in columns if heading.select_year is not None})
    if years != list(range(years[0], years[0] + len(years))):
        raise table.layout_error(
            f"{table.name}: a select table needs a column for every select year."
        )
    has_ultimate = any(heading.select_year is None for heading in columns)
    rows = select_ages or _said_by_headers(table, list(columns))
    if rows is None and not has_ultimate:
        raise InputError(f"{table.name} is a select table that could be read two ways. {_CHOICE}")
    if rows is None:
        table.warn(
            f"its rows are taken as ages at issue, but could be attained ages. {_CHOICE}",
            MOVES_SOME,
        )
    if not has_ultimate:
        last = years.pop()
        table.notes.append("The last column is ultimate.")
        columns = {
            replace(heading, select_year=None) if heading.select_year == last else heading: records
            for heading, records in columns.items()
        }
    table.notes.append(f"Select for {len(years)} years. {SELECT_AGES[rows or 'issue']}")

    def shift(heading: Heading) -> int:
        """Return the years to add to the ages of a column's rows."""
        if rows == "attained":
            return 0 if heading.select_year is None else years[0] - heading.select_year
        label = table.headers[heading.column]
        is_at_own_age = key(label) in ("qx", "lx", "px") and not heading.is_ultimate
        if heading.select_year is not None or is_at_own_age:
            return 0
        if re.fullmatch(r"attained.*|x\d+", key(table.headers[heading.age_column])):
            return 0
        table.notes.append(f"The ultimate rate in '{label}' is at the row's age plus {len(years)}.")
        return len(years)

    moved = {
        heading: records.assign(age=records.age + shift(heading))
        for heading, records in columns.items()
    }
    return {
        heading: records[records.age.between(0, limits.AGE)] for heading, records in moved.items()
    }


def _said_by_headers(table: Table, headings: list[Heading]) -> str | None:
    """Return "issue" or "attained" if the headers or titles say which ages the rows are."""
    select = [heading for heading in headings if heading.select_year is not None]
    ages = table.headers[select[0].age_column].lower()
    labels = " ".join(table.headers[heading.column] for heading in select).lower().replace(" ", "")
    if "attained" in ages or re.search(r"\[x[-−]", labels + table.titles.lower()):
        return "attained"
    has_separate_ages = any(heading.age_column != select[0].age_column for heading in headings)
    if re.search(r"issue|entry|select|masuk|\[x\]", ages) or "[x]" in labels or has_separate_ages:
        return "issue"
    said = re.findall(r"(attained|issue|entry) ages?|age at (issue|entry)", table.titles.lower())
    kinds = {"attained" if "attained" in words else "issue" for words in said}
    return kinds.pop() if len(kinds) == 1 else None
