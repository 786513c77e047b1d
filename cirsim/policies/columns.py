"""A policy table's columns, read whole, with every bad row gathered for one message."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cirsim import limits
from cirsim.errors import InputError, suggestion
from cirsim.files.numbers import ERROR, currencies, is_missing, is_number, read_cell
from cirsim.files.reader import Reading, Source, header_with, read_table
from cirsim.files.table import Table, cell_text, is_summary, key
from cirsim.files.units import money_multiple, says_months
from cirsim.policies.headers import (
    LIFE_KEYS,
    POLICY_KEYS,
    add_implied_sexes,
    column_name,
    named_columns,
    report_unused,
)
from cirsim.policies.policy import Life, Policy

BLANK, UNKNOWN = -1, -2  # the codes of a choice that was left out, or is not one

AMOUNTS = ("sum_assured", "annuity_amount", "premium", "instalment", "count")

_SHOWN_ROWS, _MOST_TOTALS = 20, 2000
_YEARS_WORD = re.compile(r"(?i)(?<=\d)\s*(years?|yrs?|tahun|thn?)\.?$")


class PolicyColumns:
    def __init__(self, policies: Policy | Sequence[Policy] | Source, reading: Reading) -> None:
        self._has_rows = not isinstance(policies, Policy | list | tuple)
        if isinstance(policies, Policy | list | tuple):
            self.table = _from_objects([policies] if isinstance(policies, Policy) else policies)
        else:
            has_ages = header_with(lambda header: column_name(header)[0] == "age")
            expected = (
                "a header row with the age at issue (age1, or usia), term, sum_assured and so on"
            )
            self.table = read_table(policies, has_ages, expected, reading)  # type: ignore[arg-type]
        self._columns = named_columns(self.table)
        if self._has_rows:
            self._drop_summaries()
            for position in self._columns.values():
                self.table.refuse_unsaved(position)
            add_implied_sexes(self.table, self._columns)
            report_unused(self.table, self._columns)
        self.size = len(self.table.cells)
        self._problems: list[tuple[np.ndarray, str, str | Callable[[str], str]]] = []
        self.ids = self._ids()

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def amounts(self, name: str) -> np.ndarray:
        """NaN where blank."""
        if name not in self._columns:
            return np.full(self.size, np.nan)
        column = self.table.numbers(self._columns[name])
        wrong = column.unreadable | column.has_unit
        self.refuse(wrong, name, "is not a number in the form of the others")
        self.refuse(column.values < 0, name, "is negative")
        self.refuse(column.values > limits.AMOUNT, name, f"is over the limit, {limits.AMOUNT:g}")
        return column.values if name == "count" else column.values * self._multiple(name)

    def _multiple(self, name: str) -> float:
        """What the header or the title says that the amounts are counted in."""
        table, position = self.table, self._columns[name]
        header = table.headers[position]
        if len(named := currencies(table.cells[position])) > 1:
            table.warn(
                f"'{header}' mixes {' and '.join(sorted(named))}, and totals add them as they are."
            )
        counted_in = re.search(r"(?i)\b(dalam|in)\b.{0,20}", table.titles)
        multiple = (
            money_multiple(header) or money_multiple(counted_in[0] if counted_in else "") or 1
        )
        multiple *= 12 if name in ("annuity_amount", "premium") and says_months(header) else 1
        if multiple != 1:
            table.notes.append(f"'{header}' is multiplied by {multiple:,.0f}, for its stated unit.")
        return multiple

    def years(self, name: str, most: int = limits.YEARS) -> np.ndarray:
        """BLANK where blank."""
        if name not in self._columns:
            return np.full(self.size, BLANK, np.int16)
        cells, position = self.table.cells, self._columns[name]
        if not pd.api.types.is_numeric_dtype(cells[position]):
            worded = {
                c: _YEARS_WORD.sub("", c) for c in cells[position].unique() if isinstance(c, str)
            }
            cells[position] = cells[position].replace({c: n for c, n in worded.items() if c != n})
        column = self.table.numbers(position, lambda values: values < 1000)
        values = column.values
        if says_months(self.table.headers[position]):
            values = values / 12
            self.table.notes.append(f"'{self.table.headers[position]}' is in months.")
        fits = (values >= 0) & (values <= most) & (values == np.round(values)) & ~column.has_unit
        self.refuse(~fits & ~column.blank, name, f"is not a whole number of years up to {most}")
        return np.where(fits, values, np.where(column.blank, BLANK, UNKNOWN)).astype(np.int16)

    def distinct(self, name: str) -> tuple[np.ndarray, list[Any]]:
        """Each row's place among the column's different cells, the last of which is None."""
        if name not in self._columns:
            return np.full(self.size, -1, np.int8), [None]
        codes, cells = pd.factorize(self.table.cells[self._columns[name]])
        return codes, [None if is_missing(cell) else cell for cell in cells.tolist()] + [None]

    def choices(self, name: str, known: Mapping[Any, int], shown: Sequence[Any]) -> np.ndarray:
        """The code that `known` gives each cell's number or `key`; BLANK where blank."""
        places, cells = self.distinct(name)
        codes = [BLANK if cell is None else known.get(choice_key(cell), UNKNOWN) for cell in cells]
        found = np.array(codes, np.int8)[places]
        self.refuse(found == UNKNOWN, name, lambda cell: f"is not known. {suggestion(cell, shown)}")
        return found

    def refuse(self, wrong: np.ndarray, name: str, cause: str | Callable[[str], str]) -> None:
        if wrong.any():
            self._problems.append((np.flatnonzero(wrong), name, cause))

    def raise_problems(self) -> None:
        if not self._problems:
            return
        bad = np.unique(np.concatenate([rows for rows, _, _ in self._problems]))
        lines = [self._describe(int(position)) for position in bad[:_SHOWN_ROWS]]
        if len(bad) == 1:
            raise InputError(f"{self.table.name}, {lines[0]}" if self._has_rows else lines[0])
        opening = f"{self.table.name}: {len(bad):,} of {self.size:,} policies cannot be used."
        more = [f"... and {len(bad) - _SHOWN_ROWS:,} more."] * (len(bad) > _SHOWN_ROWS)
        raise InputError("\n  ".join([opening, *lines, *more]))

    def _describe(self, position: int) -> str:
        causes: dict[str, str] = {}  # the first for each column: the rest follow from it
        for rows, name, cause in self._problems:
            if name not in causes and position in rows:
                cell = self.table.cells.iat[position, self._columns[name]] if name in self else None
                shown = "" if pd.isna(cell) else cell_text(getattr(cell, "name", cell))[:60]
                said = cause(shown) if callable(cause) else cause
                causes[name] = " ".join(filter(None, [name, shown and f"'{shown}'", said]))
        where = f"policy '{str(self.ids.iat[position])[:60]}'"
        where = f"row {self.table.cells.index[position]} ({where})" if self._has_rows else where
        return f"{where}: " + " ".join(c if c[-1] in ".?" else f"{c}." for c in causes.values())

    def _drop_summaries(self) -> None:
        cells, columns = self.table.cells, self._columns
        ages = [i for name, i in columns.items() if name.startswith("age")]
        described = [i for name, i in columns.items() if name.startswith(("sex", "product"))]
        undescribed = cells[described].isna().all(axis=1) & bool(described)
        suspects = cells[ages].isna().all(axis=1) | undescribed
        ids = cells[columns["id"]][~suspects].iloc[:-1].tail(100) if "id" in self else []
        id_shapes = set(map(_shape, ids))

        def is_policy(row: list[Any]) -> bool:
            written = row[columns["id"]] if "id" in self else None
            if not pd.isna(written) and _is_id(cell_text(written), id_shapes):
                return True
            is_bare = described and all(pd.isna(row[i]) for i in described)
            is_total = is_bare and is_summary(next(cell for cell in row if not pd.isna(cell)))
            return not is_total and any(is_number(row[i]) for i in ages)

        amounts = [columns[name] for name in AMOUNTS if name in self]
        self.table.drop_summaries(is_policy, cells.index[suspects][:_MOST_TOTALS], amounts)

    def _ids(self) -> pd.Series:
        given = self.table.cells[self._columns["id"]] if "id" in self else None
        if given is None or given.isna().all():
            return "policy-" + pd.Series(np.arange(1, self.size + 1)).astype(str)
        self.refuse(given.isna().to_numpy(), "id", "is missing")
        is_plain = pd.api.types.infer_dtype(given) in ("string", "integer")
        ids = (
            (given if is_plain else given.map(cell_text))
            .astype(str)
            .mask(given.isna(), "")
            .reset_index(drop=True)
        )
        errors = ids.str.fullmatch(ERROR.pattern).to_numpy(bool)
        self.refuse(errors, "id", "is a spreadsheet's error")
        self.refuse(ids.duplicated().to_numpy(), "id", "is used by an earlier policy")
        return ids


def _shape(cell: object) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell_text(cell)))


def _is_id(written: str, id_shapes: set[str]) -> bool:
    """Whether this is a policy's id, and not a total's label or a remark in the id column."""
    is_like_others = _shape(written) in id_shapes
    if is_summary(written):
        return is_like_others and "9" in _shape(written)
    return is_like_others or not re.search(r"[ :*]", written)


def choice_key(cell: Any) -> Any:
    return min(read_cell(cell)[:2], key=math.isnan) if is_number(cell) else key(str(cell))


def _from_objects(policies: Sequence[Policy]) -> Table:
    if not policies:
        raise InputError("There are no policies to value.")
    rows = []
    for number, policy in enumerate(policies, start=1):
        if not isinstance(policy, Policy):
            raise InputError(f"Expected a cirsim.Policy, not {type(policy).__name__}.")
        row = {name: getattr(policy, name) for name in POLICY_KEYS} | {"age1": None}
        row["id"] = f"policy-{number}" if policy.id is None else policy.id
        lives = [policy.lives] if isinstance(policy.lives, Life) else policy.lives
        lives = lives if isinstance(lives, Sequence) else []
        if not (1 <= len(lives) <= limits.LIVES and all(isinstance(one, Life) for one in lives)):
            raise InputError(
                f"policy '{row['id']}': it needs 1 to {limits.LIVES} lives (cirsim.Life)."
            )
        for name in AMOUNTS[:-1]:
            point, comma, _ = read_cell(row[name])
            if abs(point - comma) > 0:
                raise InputError(
                    f"{name} '{row[name]}' could be {point:g} or {comma:g}. "
                    "Write it without separators."
                )
        for i, life in enumerate(lives, start=1):
            row |= {f"{name}{i}": getattr(life, name) for name in LIFE_KEYS}
        # In a table NaN is a blank; here it is a value that went wrong.
        rows.append({name: "NaN" if cell != cell else cell for name, cell in row.items()})
    frame = pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object)
    frame = frame.loc[:, frame.notna().any() | (frame.columns == "age1")].infer_objects()
    return Table("The policies", list(frame), frame.set_axis(range(frame.shape[1]), axis=1))
