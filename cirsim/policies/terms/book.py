"""A policy table, read as a checked book."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from cirsim.files.selection import wanted_values
from cirsim.files.table import cell_text
from cirsim.mortality.table import MortalityTable
from cirsim.policies.book import Book
from cirsim.policies.calendar import Calendar
from cirsim.policies.covers import NO_LIFE, Contracts, Covers, distinct_covers, distinct_plans
from cirsim.policies.extract.cells import Policies
from cirsim.policies.extract.columns import PolicyColumns
from cirsim.policies.extract.reading import PolicyReading
from cirsim.policies.labels import Labels
from cirsim.policies.life_tables import LifeTables
from cirsim.policies.terms.benefit_keys import with_refunded_premiums
from cirsim.policies.terms.dates import time_in_force
from cirsim.policies.terms.doubts import warn_of_doubts
from cirsim.policies.terms.labels import read_labels
from cirsim.policies.terms.lives import read_lives
from cirsim.policies.terms.money import read_money, read_technical_rates
from cirsim.policies.terms.plans import read_terms
from cirsim.policies.terms.table_choice import TableChoice
from cirsim.products.outline import product_has
from cirsim.products.plans import Plans


def read_book(
    policies: Policies,
    mortality: MortalityTable,
    reading: PolicyReading | None = None,
    calendar: Calendar | None = None,
    folder: Path | None = None,
    of_groups: Mapping[str, MortalityTable] | None = None,
) -> Book:
    """Read and check a table of policies. `of_groups` has the mortality that some groups have.

    A life's own table file is beside the policy file; or, if the policies are no file, in `folder`.
    """
    calendar, reading = calendar or Calendar(), reading or PolicyReading()
    columns = PolicyColumns(policies, reading, has_date=calendar.date is not None)
    folder = Path(policies).parent if isinstance(policies, str | os.PathLike) else folder or Path()
    in_force = time_in_force(columns, calendar)
    months = in_force.months
    technical_rate = read_technical_rates(columns)
    has_rate = ~np.isnan(technical_rate)
    group, groups = columns.labels("group")
    choice = TableChoice(columns, mortality, of_groups or {}, folder)
    expected, priced, life_rows, alive = read_lives(columns, choice, calendar, months, has_rate)
    life_count = (life_rows != NO_LIFE).sum(axis=0, dtype=np.int8)
    first_age = expected.rows.age.astype(np.int16)[life_rows[0]]
    terms = read_terms(columns, life_count, first_age, in_force.is_rounded_up)
    money = read_money(columns, terms)
    terms = with_refunded_premiums(columns, terms, money.premium)

    is_over = _is_over(terms, alive, months)
    columns.refuse(is_over & in_force.is_in_years, "duration", "is past the policy's end")
    _refuse_lives_past_their_tables(columns, expected, life_rows, alive & ~is_over, months)
    if priced:
        rows = priced.rows(life_rows)
        _refuse_lives_past_their_tables(columns, priced.lives, rows, alive & ~is_over, months)
    columns.raise_problems()
    warn_of_doubts(columns, terms, months, money.premium, groups)

    plans, plan = distinct_plans(terms)
    contracts = Contracts(
        plans,
        group=group,
        technical_rate=technical_rate,
        unit_amounts=money.unit_amounts(terms, has_rate),
        plan=plan,
        life_rows=life_rows,
    )
    one_each = Covers(
        contracts,
        contract=np.arange(columns.size),
        alive=alive,
        is_paid_up=terms.is_paid_up | (money.premium == 0),
        months=months,
        part_month=in_force.part_month,
    )
    covers, by_cover = distinct_covers(one_each)
    book = Book(
        ids=columns.ids,
        has_ids=columns.has_ids,
        money=money,
        covers=covers,
        by_cover=by_cover,
        lives=expected,
        priced=priced,
        group_of_table=choice.groups,
        groups=groups,
        currency=columns.currency,
        calendar=calendar,
        origin=columns.table.origin,
        row_numbers=columns.table.cells.index if columns.has_rows else None,
        has_issue_date=in_force.has_issue_date,
        is_unissued=in_force.is_unissued,
        where={
            str(name): list(map(cell_text, wanted_values(one)))
            for name, one in reading.where.items()
        },
        left_out=columns.left_out,
        left_out_ids=columns.left_out_ids,
        empty_groups=columns.groups_of_every_row() - set(groups) if columns.left_out else set(),
        products=columns.products,
        product_of=np.broadcast_to(columns.defaults.set_of, columns.size),
        labels=Labels.none(columns.size),
    )
    return replace(book, labels=read_labels(reading.by, columns, book)) if reading.by else book


def _is_over(plans: Plans, alive: np.ndarray, months: np.ndarray) -> np.ndarray:
    """Return whether each policy is past its term, with no survivor for whom it goes on."""
    has_had_a_death = alive.sum(axis=0, dtype=np.int8) < plans.lives
    goes_on = has_had_a_death & product_has(plans.product, lambda kind: kind.is_for_a_survivor)
    return ~goes_on & (months > plans.end_month)


def _refuse_lives_past_their_tables(
    columns: PolicyColumns,
    tables: LifeTables,
    life_rows: np.ndarray,
    is_covered: np.ndarray,
    months: np.ndarray,
) -> None:
    """`life_rows` and `is_covered` are [life, policy]."""
    for life, rows in enumerate(life_rows):
        years = tables.years_left(rows)
        has_outlived = is_covered[life] & (years > 0) & (months >= 12 * years)
        if has_outlived.any():
            keys = ("issue_date", "duration_months", "duration")
            name = next(key for key in keys if key in columns)
            table = tables.table_of(rows[has_outlived.argmax()]).name
            columns.refuse(has_outlived, name, f"takes life {life + 1} past the end of {table}")
