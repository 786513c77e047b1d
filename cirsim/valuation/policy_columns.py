"""A policy table's columns, read whole, with every bad row gathered for one message."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from cirsim import limits
from cirsim.errors import InputError, suggestion
from cirsim.files.numbers import is_missing, is_number, read_cell
from cirsim.files.sexes import SEX_HEADERS
from cirsim.files.table import (
    TOTAL,
    Reading,
    Source,
    Table,
    cell_text,
    header_with,
    key,
    read_table,
)
from cirsim.valuation.policy import Life, Policy

POLICY_KEYS = [field.name for field in fields(Policy) if field.name != "lives"]
LIFE_KEYS = [field.name for field in fields(Life)]
BLANK, UNKNOWN = -1, -2  # the codes of a choice that was left out, or is not one

_ALIASES = {
    "id": "policyid policy policyno policynumber nopolis nomorpolis idpolis polis",
    "product": "produk jenisproduk",
    "term": "policyterm jangkawaktu masaasuransi masapertanggungan",
    "sum_assured": "suminsured faceamount uangpertanggungan up santunan",
    "premium_term": "premiumpayingterm masapembayaran masapembayaranpremi masapremi masabayar",
    "premium_frequency": "frekuensipremi carabayar",
    "duration": "durasi",
    "premium": "premi",
    "count": "jumlahpolis",
    "age": "usia umur usiamasuk entryage issueage",
    "sex": " ".join(SEX_HEADERS),
    "alive": "hidup",
    "table": "tabel",
}
_NAMES = {key(name): name for name in POLICY_KEYS + LIFE_KEYS} | {
    alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()
}
_SHOWN_ROWS = 20


def _column_name(header_key: str) -> str | None:
    stem, number = re.fullmatch(r"(.*?)(\d*)", header_key).groups()  # type: ignore[union-attr]
    name = _NAMES.get(stem)
    if name in LIFE_KEYS:
        return f"{name}{int(number or 1)}"
    return None if number else name


class PolicyColumns:
    def __init__(self, policies: Policy | Sequence[Policy] | Source, reading: Reading) -> None:
        self._has_rows = not isinstance(policies, Policy | list | tuple)
        if isinstance(policies, Policy | list | tuple):
            self.table = _from_objects([policies] if isinstance(policies, Policy) else policies)
        else:
            has_ages = header_with(lambda header: _column_name(header) == "age1", bool)
            expected = "a header row with id, product, sex1, age1, term, sum_assured and so on"
            self.table = read_table(policies, has_ages, expected, reading)  # type: ignore[arg-type]
        self._columns = self._named_columns()
        if "age1" not in self._columns:
            raise InputError(f"{self.table.name} has no column age1.")
        if self._has_rows:
            self.table.drop_footer(self._is_policy)
        self.size = len(self.table.cells)
        self._problems: list[tuple[np.ndarray, str, str]] = []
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
        return column.values

    def years(self, name: str, most: int = limits.YEARS) -> np.ndarray:
        """BLANK where blank."""
        if name not in self._columns:
            return np.full(self.size, BLANK, np.int16)
        column = self.table.numbers(self._columns[name], lambda values: values < 1000)
        values = column.values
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
            self._problems.append((np.flatnonzero(wrong), name, cause))  # type: ignore[arg-type]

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

    def _named_columns(self) -> dict[str, int]:
        table, columns, others = self.table, dict[str, int](), []
        for position, header in enumerate(table.headers):
            name = _column_name(key(header))
            if name is None:
                others.append((position, header))
            elif name in columns:
                first = table.headers[columns[name]]
                raise InputError(f"{table.name}: both '{first}' and '{header}' give {name}.")
            elif name[-1].isdigit() and not 1 <= int(re.sub(r"\D", "", name)) <= limits.LIVES:
                raise InputError(
                    f"{table.name}: '{header}' is past the limit of {limits.LIVES} lives."
                )
            else:
                columns[name] = position
        absent = [name for name in POLICY_KEYS if name not in columns]
        absent += [f"{k}{i}" for k in LIFE_KEYS for i in range(1, 7) if f"{k}{i}" not in columns]
        for position, header in others:
            meant = get_close_matches(header.lower(), absent, n=1, cutoff=0.85)
            if meant and not header.lower().startswith(meant[0]):
                raise InputError(
                    f"{table.name}: '{header}' is not a column. Did you mean '{meant[0]}'?"
                )
            if not header and columns and position > min(columns.values()):
                cause = "has no header. If a separator split a number, put the number in quotes."
                table.refuse(table.cells[position].map(is_number).to_numpy(bool), position, cause)
        if ignored := [f"'{header}'" for _, header in others if header]:
            table.warn(f"ignored the column(s) {', '.join(ignored)}.")
        return columns

    def _is_policy(self, row: list[Any]) -> bool:
        filled = [cell for cell in row if not pd.isna(cell)]
        ages, sexes = (
            [row[i] for name, i in self._columns.items() if name.startswith(stem)]
            for stem in ("age", "sex")
        )
        has_sex = any(isinstance(sex, str) and not is_missing(sex) for sex in sexes)
        is_total = TOTAL.fullmatch(str(filled[0]))
        return len(filled) > 1 and (has_sex or (not is_total and any(map(is_number, ages))))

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
        self.refuse(ids.duplicated().to_numpy(), "id", "is used by an earlier policy")
        return ids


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
        if not (1 <= len(lives) <= limits.LIVES and all(isinstance(one, Life) for one in lives)):
            raise InputError(
                f"policy '{row['id']}': it needs 1 to {limits.LIVES} lives (cirsim.Life)."
            )
        for i, life in enumerate(lives, start=1):
            row |= {f"{name}{i}": getattr(life, name) for name in LIFE_KEYS}
        # In a table NaN is a blank; here it is a value that went wrong.
        rows.append({name: "NaN" if cell != cell else cell for name, cell in row.items()})
    frame = pd.DataFrame(rows, dtype=object).infer_objects()
    return Table("The policies", list(frame), frame.set_axis(range(frame.shape[1]), axis=1))
