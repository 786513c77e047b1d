"""What a reader should know about a book's cash flows."""

import numpy as np

from cirsim.cashflows import legs
from cirsim.mortality.table import EITHER_SEX
from cirsim.policies.book import Book


def cautions(book: Book, whole_life: bool) -> list[str]:
    """`whole_life`: the methods look to the end of the table, whatever the policy's term."""
    found = []
    ended = book.by_cover(legs.has_ended)[book.cover_of]
    if ended.any():
        found.append(
            f"Deaths have ended {ended.sum():,} of the policies, such as "
            f"'{book.ids[ended].iloc[0]}'. They have no benefits left to pay."
        )
    rows, lifetimes = book.lives.rows, book.lives.lifetimes
    reach = book.by_cover(legs.whole_life_years if whole_life else legs.cover_years)
    closed = (rows >= 0) & lifetimes.forced[rows] & (lifetimes.years[rows] <= reach)
    for row in np.unique(rows[closed]):
        last_age = book.lives.age_of(row) + lifetimes.years[row] - 1
        found.append(
            f"The mortality table {book.lives.table_of(row).name} ends before q reaches 1, so "
            f"it was closed: everyone who reaches {last_age} dies in that year."
        )
    for row in np.unique(rows[rows >= 0]):
        table, sex = book.lives.table_of(row), book.lives.sex_of(row)
        if sex != EITHER_SEX and table.named_for not in (None, sex):
            found.append(
                f"{sex.capitalize()} lives are valued on rates of {table.name} that are named "
                f"for {table.named_for} lives. Give each sex its own, with `columns` or a "
                "table for each life."
            )
    return list(dict.fromkeys(found))
