"""A policy table's rows and cells, with every bad row gathered for one message."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cirsim.errors import InputError
from cirsim.files.numbers import distinct_cells, is_missing, read_cell
from cirsim.files.reader import Source, first_of, header_with, read_tables
from cirsim.files.selection import kept_by
from cirsim.files.table import Table, cell_text, choice_key
from cirsim.keys.policy import LIST_KEYS, Policy
from cirsim.policies.extract.advice import run_file_lines, understood, unused_dates
from cirsim.policies.extract.codes import decoded
from cirsim.policies.extract.defaults import Defaults
from cirsim.policies.extract.headers import (
    add_implied_sexes,
    gives_an_age,
    named_columns,
    report_unused,
    take_status_as_state,
)
from cirsim.policies.extract.named_products import NamedProducts
from cirsim.policies.extract.objects import as_table, reading_of_objects
from cirsim.policies.extract.reading import PolicyReading, alternatives_to, for_key
from cirsim.policies.extract.rows import drop_summaries, may_be_rounded, policy_ids
from cirsim.policies.extract.selection import label_columns, one_currency, where_columns
from cirsim.policies.extract.states import STATE_WORDS, State

Policies: TypeAlias = Policy | Sequence[Policy] | Source

# A column that is read as the first of these keys may have its codes under the second.
_ALSO_CODED_AS = {"term_months": "term", "state": "status"}
_CLAIM = re.compile("(?i)[ck]laim")
SHOWN_ROWS = 20


class Extract:
    """The rows that are to be valued: those that `where` keeps, and that have not ended."""

    def __init__(self, policies: Policies, reading: PolicyReading, has_date: bool) -> None:
        """Read the policies as a table. `has_date` says whether there is a valuation date."""
        self._has_date = has_date
        self.has_rows = not isinstance(policies, Policy | list | tuple)
        self.products = NamedProducts(reading.products)
        if isinstance(policies, Policy | list | tuple):
            self._reading = reading_of_objects(reading)
            listed = [policies] if isinstance(policies, Policy) else policies
            self.table = as_table(listed)
            self._columns = {name: position for position, name in enumerate(self.table.headers)}
            self.has_ids = all(policy.id is not None for policy in listed)  # or they are numbered
        else:
            self._reading = reading
            self.table = _read(policies, reading)  # type: ignore[arg-type]
            self._columns = named_columns(self.table, reading)
            drop_summaries(self.table, self._columns)
            take_status_as_state(self.table, self._columns, reading)
            self.has_ids = "id" in self and self.table.cells[self._columns["id"]].notna().any()
        self._selecting = where_columns(self.table, self._columns, reading.where)
        self.label_columns = label_columns(self.table, self._columns, reading.by)
        self._copy_shared_columns()
        self.table.before_selection = self.table.cells
        self.left_out: dict[str, int] = {}  # how many rows, by the reason
        self.left_out_ids: dict[str, pd.Series] = {}  # as written, if the table has any
        self._problems: list[tuple[np.ndarray, str, str | Callable[[str], str]]] = []
        self._unknown: dict[str, list[str]] = {}  # codes, by key

        if reading.where:
            self._keep(kept_by(self.table, self._selecting, reading.where), "by_where")
        self._decode()
        self._start_reading()
        if self.is_given("state"):
            self._leave_out_the_ended()
        for position in self._selecting:  # only now, as its row may have been left out anyway
            self.table.refuse_errors(position)
        if self.has_rows:
            for position in self._columns.values():
                self.table.refuse_unsaved(position)
            add_implied_sexes(self.table, self._columns)
            labelling = self.label_columns.values()
            report_unused(self.table, self._columns, reading, self._selecting, labelling)
        self.currency = ""
        if self.is_given("currency"):
            column = self.position("currency")
            self.currency = one_currency(self.table, reading, column, *self.distinct("currency"))
        ids = self.table.cells[self._columns["id"]] if "id" in self else None
        self.ids = policy_ids(ids, self.size, lambda wrong, cause: self.refuse(wrong, "id", cause))
        if ids is not None:
            rounded = may_be_rounded(ids)
            self.warn_of(rounded, "an id too long for a number, so its end may be lost. Use text.")

    def _copy_shared_columns(self) -> None:
        """Copy a column that two keys name, so that decoding one key leaves the other's cells."""
        table, taken = self.table, set()
        for name, position in self._columns.items():
            if position in taken:
                table.refuse_unsaved(position)
                copy = table.add_column(table.headers[position], table.cells[position])
                self._columns[name] = copy
            taken.add(position)

    def _decode(self) -> None:
        """Replace the user's codes by their meanings."""
        values = self._reading.values
        for name, position in self._columns.items():
            if codes := for_key(values, name) or values.get(_ALSO_CODED_AS.get(name, name)):
                self.table.set_column(position, decoded(self.table.cells[position], codes))

    def _start_reading(self) -> None:
        """Set up what depends on which rows there are."""
        self.size = len(self.table.cells)
        self._distinct: dict[str, tuple[np.ndarray, list[Any]]] = {}
        self._dates: dict[str, np.ndarray] = {}
        product_of, products = self.written("product")
        self.defaults = Defaults(self._reading.defaults, self.products, products, product_of)

    def _leave_out_the_ended(self) -> None:
        places, cells = self.distinct("state")
        states = [STATE_WORDS.get(choice_key(cell)) if cell is not None else None for cell in cells]
        has_ended = np.array([state == State.ENDED for state in states])[places]
        if has_ended.all():
            raise InputError(
                f"{self.table.name}: every policy has ended, so none is left to value."
            )
        is_a_claim = np.array([bool(_CLAIM.search(str(cell))) for cell in cells])[places]
        claims = has_ended & is_a_claim
        if claims.any() and (annuities := np.count_nonzero(claims & self._has_an_annuity())):
            self.table.warn(
                f"{annuities:,} row(s) with an annuity are marked as claims, and are left out. If "
                "any is still being paid, give its state as in_force.",
                effect=annuities / self.size,
            )
        self._keep(~has_ended, "as_ended")
        self._start_reading()

    def _has_an_annuity(self) -> np.ndarray:
        places, amounts = self.written("annuity_amount")
        readings = map(read_cell, amounts)
        return np.array([point > 0 or comma > 0 for point, comma, _ in readings])[places]

    def _keep(self, kept: np.ndarray, reason: str) -> None:
        if dropped := int(np.count_nonzero(~kept)):
            self.left_out[reason] = dropped
            if "id" in self:
                self.left_out_ids[reason] = self.table.cells[self._columns["id"]][~kept]
            self.table.cells = self.table.cells[kept].copy()
            rows = f"{dropped:,} {'row is' if dropped == 1 else 'rows are'}"
            self.table.notes.append(f"{rows} left out {reason.replace('_', ' ')}.")

    @property
    def products_before_decoding(self) -> pd.Series | None:
        """The column of products as it was written, if `values` has changed it."""
        if "product" not in self or "product" not in self._reading.values:
            return None
        return self.table.every_row[self._columns["product"]].loc[self.table.cells.index]

    def groups_of_every_row(self) -> set[str]:
        """Return the labels of the groups that any row may have, even one that is left out."""
        labels = [given.value for given in self.defaults.given("group") if given]
        if "group" in self:
            cells = self.table.every_row[self._columns["group"]].drop_duplicates()
            labels += decoded(cells, self._reading.values.get("group", {})).dropna().tolist()
        return set(map(cell_text, labels))

    def warn_of(self, marked: np.ndarray, what_they_have: str) -> None:
        """Warn of any policies that are marked. It can move the answer by their share of it."""
        if not marked.any():
            return
        some = f"{marked.sum():,} of the policies, such as '{self.ids[int(marked.argmax())]}',"
        self.table.warn(f"{some} have {what_they_have}", effect=float(marked.mean()))

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def position(self, name: str) -> int | None:
        return self._columns.get(name)

    def header(self, name: str) -> str:
        """Return the header of a key's column in a file, or "" if it has none."""
        return self.table.headers[self._columns[name]] if self.has_rows and name in self else ""

    def is_used(self, position: int) -> bool:
        """Return whether a column decides any figure. One that only labels does not."""
        return position in self._columns.values() or position in self._selecting

    def is_given(self, name: str) -> bool:
        """Return whether this key has a column, a default, or a value in any named product."""
        return name in self or name in self.defaults

    def is_filled(self, name: str) -> np.ndarray:
        """Mark the rows in which the table itself gives this key, and not a default."""
        if self.holds_timestamps(name):
            return self.table.cells[self._columns[name]].notna().to_numpy()
        places, cells = self.written(name)
        return np.array([cell is not None for cell in cells])[places]

    def holds_timestamps(self, name: str) -> bool:
        """Return whether a key's column is typed as dates. Those are slow to list one by one."""
        return name in self and self.table.cells[self._columns[name]].dtype.kind == "M"

    def is_stated_otherwise(self, name: str) -> np.ndarray:
        """Mark the rows that give this key in another way, as an instalment gives the premium."""
        stated = np.zeros(self.size, bool)
        for other in alternatives_to(name):
            needs_a_valuation_date = other.startswith(("issue_date", "birth_date"))
            if self._has_date or not needs_a_valuation_date:
                stated |= self.is_filled(other)
        return stated

    def written(self, name: str) -> tuple[np.ndarray, list[Any]]:
        """Return each row's place among the column's different cells, and those cells.

        A blank is None. The last of them is one, and its place is −1.
        """
        if name not in self._columns:
            return np.full(self.size, -1, np.int8), [None]
        if name not in self._distinct:
            places, cells = distinct_cells(self.table.cells[self._columns[name]])
            cells = [None if is_missing(cell) else cell for cell in cells]
            self._distinct[name] = places, [*cells, None]
        places, cells = self._distinct[name]
        return places, list(cells)

    def distinct(self, name: str) -> tuple[np.ndarray, list[Any]]:
        """Return each row's place among the values of a key, and those values.

        They are the cells as `written`, and then each set's default, which the blank rows take. A
        row that names a product takes the built-in one that it comes to.
        """
        places, cells = self.written(name)
        if name not in self.defaults:
            return places, cells
        defaults = [given and given.value for given in self.defaults.given(name)]
        if name not in self and len(defaults) == 1:
            return np.zeros(self.size, np.int8), defaults
        if name == "product":
            cells = [None if self.products.is_named(cell) else cell for cell in cells]
        is_blank = np.array([cell is None for cell in cells])[places]
        return np.where(is_blank, len(cells) + self.defaults.set_of, places), cells + defaults

    def refuse(self, wrong: np.ndarray, name: str, cause: str | Callable[[str], str]) -> None:
        """Record a problem with the rows marked `wrong`, for `raise_problems` to report."""
        if wrong.any():
            self._problems.append((np.flatnonzero(wrong), name, cause))

    def raise_problems(self) -> None:
        if not self._problems:
            return
        bad = np.unique(np.concatenate([rows for rows, _, _ in self._problems]))
        lines = [self._describe(int(position)) for position in bad[:SHOWN_ROWS]]
        if self.table.likely_cause and len(bad) == self.size:  # any other advice would mislead
            raise self.table.layout_error(
                f"{self.table.name}: {self.table.likely_cause} As it stands, no row can be used; "
                f"{lines[0]}"
            )
        advice = (self._layout_advice(bad[:SHOWN_ROWS]) + self._advice()) if self.has_rows else ""
        if len(bad) == 1:
            raise InputError(
                f"{self.table.name}, {lines[0]}{advice}" if self.has_rows else lines[0]
            )
        opening = f"{self.table.name}: {len(bad):,} of {self.size:,} policies cannot be used."
        if len(bad) > SHOWN_ROWS:
            lines.append(f"... and {len(bad) - SHOWN_ROWS:,} more.")
        raise InputError("\n  ".join([opening, *lines]) + advice)

    def _layout_advice(self, bad: np.ndarray) -> str:
        has_heading = any(map(self.table.looks_like_heading, bad))
        return f"\n{self.table.preview()}" if has_heading else ""

    def _advice(self) -> str:
        absent = {name: "HEADER" for _, name, _ in self._problems if not self.is_given(name)}
        if not (absent or self._unknown):
            return ""
        table = self.table
        reading = self._reading
        remarks = [
            understood(table, self._columns) if absent else "",
            unused_dates(table, reading, self._columns),
        ]
        if "product" in self._unknown:
            remarks.append("A product of your own can be defined, under [products.NAME].")
        if "state" in self._unknown:
            remarks.append('If that column is no policy state, set `columns` to { state = "" }.')
        said = "".join(f"\n{remark}" for remark in remarks if remark)
        return said + run_file_lines(table, reading, absent, self._unknown)

    def _describe(self, position: int) -> str:
        """Say which policy is in this row, and what is wrong with it."""
        causes: dict[str, str] = {}  # the first for each column: the rest follow from it
        for rows, name, cause in self._problems:
            if name not in causes and position in rows:
                label, shown = self._source_of(name, position)
                said = cause(shown) if callable(cause) else cause
                causes[name] = " ".join(filter(None, [label, shown and f"'{shown}'", said]))
        where = f"policy '{self.ids[position].as_py()[:60]}'"
        where = f"row {self.table.cells.index[position]} ({where})" if self.has_rows else where
        sentences = (text if text[-1] in ".?" else f"{text}." for text in causes.values())
        return f"{where}: " + " ".join(sentences)

    def _source_of(self, name: str, position: int) -> tuple[str, str]:
        """Return where a row's value of a key was given, and the value as text, unless a list."""
        label = name
        cell = self.table.cells.iat[position, self._columns[name]] if name in self else None
        if pd.isna(cell) and (given := self.defaults.of_row(name, position)):
            cell, label = given
        if name in LIST_KEYS or pd.isna(cell):
            return label, ""
        return label, cell_text(getattr(cell, "name", cell))[:60]


def _read(source: Source, reading: PolicyReading) -> Table:
    find_header = header_with(partial(gives_an_age, reading))
    tables = read_tables(source, find_header, "a row of headers", reading, or_likeliest=True)
    return first_of(tables)
