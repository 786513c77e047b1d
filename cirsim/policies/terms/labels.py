"""Each policy's labels: a key as it was understood, its year of issue, or a column's text."""

import datetime as dt
import string
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from cirsim.common import limits
from cirsim.common.distinct import ranked_rows
from cirsim.common.prose import listed
from cirsim.errors import MOVES_NOTHING, InputError
from cirsim.files.numbers import distinct_cells
from cirsim.files.table import cell_text, quoted
from cirsim.keys.policy import BENEFIT_KEYS, LIFE_KEYS, LIST_KEYS, POLICY_KEYS
from cirsim.policies.book import Book
from cirsim.policies.covers import NO_LIFE
from cirsim.policies.extract.columns import PolicyColumns
from cirsim.policies.extract.reading import ISSUE_YEAR, numbered
from cirsim.policies.labels import Labels, label_order
from cirsim.policies.life_tables import SEXES
from cirsim.policies.terms.dates import issue_dates
from cirsim.products.catalogue import PRODUCTS
from cirsim.products.plain_keys import as_keys
from cirsim.products.plans import FOR_LIFE

_BLANK = -1  # as pandas numbers a blank. It is the last of the labels
# `as_keys` gives each of these as users would write it.
_OF_THE_PLAN = (
    *("term", "premium_term", "deferral", "premium_frequency", "death_timing"),
    *("annuity_frequency", "annuity_timing", *BENEFIT_KEYS),
)


class _Coded(NamedTuple):
    """A label for each policy. A blank is "" among texts, and None among numbers."""

    places: np.ndarray  # by policy: among the labels; or _BLANK
    labels: Sequence[Any]


def read_labels(by: Sequence[str], columns: PolicyColumns, book: Book) -> Labels:
    coded = {}
    for name in by:
        if (position := columns.label_columns.get(name)) is None:
            coded[name] = _in_order(name, _of_key(numbered(name), columns, book))
        else:
            coded[name] = _in_order(name, _of_column(name, position, columns))
            _warn_of_spellings(name, coded[name].labels, columns)
    row_of, examples = ranked_rows([one.places for one in coded.values()])
    _check_rows(len(examples), by)
    of_rows = {name: pa.array(one.labels).take(one.places[examples]) for name, one in coded.items()}
    return Labels(of_rows, row_of)


def _of_column(name: str, position: int, columns: PolicyColumns) -> _Coded:
    if name.lower() == "group":
        raise InputError(
            f"`by` cannot take the header '{name}', as policy_values has a column group of its "
            "own. For that, write group. For another column, give it another header."
        )
    columns.table.refuse_unsaved(position)
    places, cells = distinct_cells(columns.table.cells[position])
    _check_rows(len(cells), [name])
    columns.table.refuse_errors(position)
    return _Coded(places, [*map(_as_text, cells), ""])


def _of_key(name: str, columns: PolicyColumns, book: Book) -> _Coded:
    plans = book.contracts.plans
    if name in LIST_KEYS:
        raise InputError(f"`by` cannot take {name}, which is a list. Give product instead.")
    if name in _OF_THE_PLAN:
        by_plan = [as_keys(plans[plan]).get(name) for plan in range(len(plans))]
        return _Coded(book.plan_of, by_plan)
    if name[-1].isdigit() and (of_life := _of_life(name, book)):
        return of_life
    match name:
        case "id":
            _check_rows(book.size, [name])
            return _Coded(np.arange(book.size), book.ids.to_pylist())
        case "product":
            built_in = np.array(list(PRODUCTS), object)[plans.product[book.plan_of]]
            named = np.array([None, *book.products.keys], object)[book.product_of]
            return _texts(np.where(book.product_of > 0, named, built_in))
        case "group":
            return _Coded(book.contracts.group[book.contract_of], book.groups)
        case "currency":
            return _Coded(np.zeros(book.size, int), [book.currency])
        case "state":
            return _Coded(book.plan_of, np.where(plans.is_paid_up, "paid_up", "in_force").tolist())
        case "technical_rate":
            return _numbers(book.contracts.technical_rate[book.contract_of])
        case "term_months":
            months = np.where(plans.term_months == FOR_LIFE, np.nan, plans.term_months)
            return _numbers(months[book.plan_of])
        case "duration":
            return _numbers(_completed_months(book) // 12)
        case "duration_months":
            return _numbers(_completed_months(book))
    return _issue_years(columns, book) if name == ISSUE_YEAR else _as_written(name, columns)


def _of_life(name: str, book: Book) -> _Coded | None:
    """Return the labels of a key such as sex2, or None if the book keeps no such fact."""
    key, life = name.rstrip(string.digits), int(name[-1]) - 1
    if life >= len(book.contracts.life_rows):
        raise InputError(f"`by` has {name}, but no policy has {life + 1} lives.")
    rows, lives = book.contracts.life_rows[life, book.contract_of], book.lives.rows
    has_it = rows != NO_LIFE
    match key:
        case "sex":
            return _Coded(np.where(has_it, lives.sex[rows], _BLANK), [*SEXES, ""])
        case "alive":
            is_alive = book.covers.alive[life, book.cover_of]
            return _texts(np.where(has_it, np.where(is_alive, "true", "false"), ""))
        case "age":
            return _numbers(np.where(has_it, lives.age[rows], np.nan))
        case "extra_mortality":
            return _numbers(np.where(has_it, lives.rating[rows], np.nan))
    return None


def _completed_months(book: Book) -> np.ndarray:
    months = book.covers.months[book.cover_of]
    has_part_month = book.covers.part_month[book.cover_of] > 0
    return np.where(has_part_month, months - 1, months)


def _issue_years(columns: PolicyColumns, book: Book) -> _Coded:
    issued = issue_dates(columns, book.calendar, book.covers.months[book.cover_of])
    if (is_unknown := np.isnat(issued)).any():
        _, name = book.example(is_unknown)
        raise InputError(
            f"`by` has {ISSUE_YEAR}, but policy '{name}' has no issue_date. Set `valuation.date`, "
            "and its year follows from its duration."
        )
    return _numbers(1970 + issued.astype("datetime64[Y]").astype(int))


def _as_written(name: str, columns: PolicyColumns) -> _Coded:
    """Return the cells of a key that the book keeps no plain value of, such as a date."""
    default = (POLICY_KEYS | LIFE_KEYS)[name.rstrip(string.digits)].setting.default
    if default is None and not columns.is_given(name):
        raise InputError(f"`by` has {name}, which no policy gives.")
    places, cells = columns.distinct(name)
    if_blank = "" if default is None else cell_text(default)
    return _Coded(places, [if_blank if cell is None else _as_text(cell) for cell in cells])


def _texts(by_policy: np.ndarray) -> _Coded:
    places, texts = pd.factorize(by_policy)
    return _Coded(places, texts.tolist())


def _numbers(by_policy: np.ndarray) -> _Coded:
    places, numbers = pd.factorize(by_policy)
    if (numbers % 1 == 0).all():
        numbers = numbers.astype(int)
    return _Coded(places, [*numbers.tolist(), None])


def _as_text(cell: object) -> str:
    text = cell_text(getattr(cell, "name", cell))  # a mortality table goes by its name
    return text.removesuffix(" 00:00:00") if isinstance(cell, dt.datetime) else text


def _in_order(name: str, coded: _Coded) -> _Coded:
    """Return these labels without those that no policy has, each once and in order."""
    places = np.where(coded.places == _BLANK, len(coded.labels) - 1, coded.places.astype(int))
    in_use = {coded.labels[place] for place in np.flatnonzero(np.bincount(places)).tolist()}
    _check_rows(len(in_use), [name])
    if in_use == {None}:
        return _Coded(np.zeros_like(places), [""])
    labels = sorted(in_use, key=label_order)
    rank_of = {label: rank for rank, label in enumerate(labels)}
    ranks = np.array([rank_of.get(label, 0) for label in coded.labels])
    return _Coded(ranks[places], labels)


def _check_rows(rows: int, by: Sequence[str]) -> None:
    if rows > limits.BREAKDOWN_ROWS:
        raise InputError(
            f"A breakdown by {listed(by)} would have {rows:,} rows; the limit is "
            f"{limits.BREAKDOWN_ROWS:,}. Give `by` fewer columns, or ones with fewer values. "
            "policy_values.parquet has every policy."
        )


def _warn_of_spellings(name: str, labels: Sequence[str], columns: PolicyColumns) -> None:
    spellings: dict[str, list[str]] = {}
    for label in labels:
        spellings.setdefault("".join(label.casefold().split()), []).append(label)
    if alike := next((found for found in spellings.values() if len(found) > 1), None):
        columns.table.warn(
            f"{quoted(alike)} under '{name}' differ only in case or spaces, and each has its own "
            "row in the breakdown. If they are one, write them alike.",
            MOVES_NOTHING,
        )
