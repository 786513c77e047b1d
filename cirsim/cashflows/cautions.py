"""What stops a book from being projected, and what a reader should know about its cash flows."""

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.plan import Planner, is_since_birth
from cirsim.errors import InputError, suggestion
from cirsim.mortality.table import EITHER_SEX
from cirsim.policies.book import Book
from cirsim.policies.terms import is_product


def check_book(planner: Planner) -> None:
    book, covers = planner.book, planner.book.covers

    def refuse(wrong: np.ndarray, cause: str) -> None:
        if wrong.any():
            count, name = book.example(wrong)
            others = f" and {count - 1:,} more" * (count > 1)
            raise InputError(f"{book.where(wrong)}policy '{name}'{others}: {cause}")

    for label in planner.assumptions.groups.keys() - set(book.groups):
        known = list(filter(None, book.groups))
        hint = suggestion(label, known) if known else "None has a `group`."
        raise InputError(f"No policy is in the group '{label}'. {hint}")
    has_options = planner.by_cover(lambda own: bool(own.options and own.options.are_on))
    has_values = planner.by_cover(lambda own: np.any(own.lapses.surrender_value))
    is_unpriced = np.isnan(covers.technical_rate)
    mend = "need a technical_rate, at which it was priced."
    refuse(has_values & is_unpriced, f"surrender values {mend}")
    refuse(has_options & is_unpriced, f"options {mend}")
    refuse(
        has_options & is_product(covers.product, "annuity", "survivor_pension"),
        "options are for products with no annuity. Put it in a group without them.",
    )
    if (since_birth := planner.by_cover(is_since_birth) & (covers.lives > 1)).any():
        refuse(
            since_birth & np.isnan(book.lives.from_birth(covers.rows[:2])).any(axis=0),
            'since = "birth" needs a mortality table that starts at age 0.',
        )


def cautions(planner: Planner, whole_life: bool) -> list[str]:
    """`whole_life`: the methods look to the end of the table, whatever the policy's term."""
    book, horizons, found = planner.book, planner.horizons, []
    for marked, what, outcome in (
        (
            horizons.has_died_out[book.cover_of],
            "Deaths have ended {} of the policies",
            "have no benefits left to pay",
        ),
        (horizons.is_over[book.cover_of], "{} of the policies are past their end", "are worth 0"),
        (book.is_unissued, "{} of the policies are not yet issued", "are valued from their issue"),
    ):
        if marked.any():
            count, name = book.example_among(marked)
            found.append(f"{what.format(f'{count:,}')}, such as '{name}'. They {outcome}.")
    rows, lifetimes = book.covers.rows, book.lives.lifetimes
    reach = horizons.whole_life if whole_life else horizons.cover
    for row in np.unique(
        rows[(rows >= 0) & lifetimes.forced[rows] & (lifetimes.years[rows] <= reach)]
    ):
        last_age = book.lives.age_of(row) + lifetimes.years[row] - 1
        found.append(
            f"The mortality table {book.lives.table_of(row).name} ends before q reaches 1, so "
            f"it was closed: everyone who reaches {last_age} dies in that year."
        )
    for row in np.flatnonzero(np.bincount(rows[rows >= 0])).tolist():
        table, sex = book.lives.table_of(row), book.lives.sex_of(row)
        if sex != EITHER_SEX and table.named_for not in (None, sex):
            found.append(
                f"{sex.capitalize()} lives are valued on rates of {table.name} that are named "
                f"for {table.named_for} lives. Give each sex its own, with `columns` or a "
                "table for each life."
            )
    if planner.by_cover(lambda own: bool(own.dependence)).any() and (book.covers.lives < 2).all():
        found.append("dependence has no effect, as no policy has two lives.")
    return list(dict.fromkeys(found)) + _repriced(book)


def _repriced(book: Book) -> list[str]:
    """A multiplier is usually meant as experience, but contracts are priced on the same table."""
    multipliers = np.array([table.multiplier for table in book.lives.tables])
    if (multipliers == 1).all():
        return []
    rows = book.covers.rows
    is_multiplied = (rows >= 0) & (multipliers[book.lives.table_places(rows)] != 1)
    marked = is_multiplied.any(axis=0) & ~np.isnan(book.covers.technical_rate)
    if not marked.any():
        return []
    count, name = book.example(marked)
    return [
        f"The mortality multiplier also reprices {count:,} of the policies, such as '{name}'. "
        "Their technical premiums, surrender values and dividends come from the multiplied table, "
        "and so may not be the contract's."
    ]


def unused(planner: Planner) -> list[str]:
    """What was given, and changes none of the reserves asked for."""
    assumptions, found = planner.assumptions, []
    if GROSS not in assumptions.methods and planner.experiences["lapse_rates"].any():
        found.append(
            "Lapses change the gross premium and the cash flows, but none of these reserves. "
            "For a gross premium valuation, add gpv to the methods."
        )
    return found
