"""A mortality table from a name, a law, a file or a DataFrame."""

import dataclasses
import functools
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from cirsim.errors import (
    MOVES_NOTHING,
    InputError,
    check_choice,
    check_number,
    check_whole,
    suggestion,
    warn,
)
from cirsim.files import bundled, text
from cirsim.files.reader import Reading, Source
from cirsim.files.sexes import FEMALE, MALE
from cirsim.mortality.readers import xtbml
from cirsim.mortality.readers.headers import Layout
from cirsim.mortality.readers.names import LAWS, is_name
from cirsim.mortality.readers.plausibility import doubts
from cirsim.mortality.readers.scales import load_improvement
from cirsim.mortality.readers.soa import as_table
from cirsim.mortality.readers.spreadsheet import FOR_BOTH_SEXES, read_spreadsheet
from cirsim.mortality.table import EITHER_SEX, DeathRates, MortalityTable

MortalitySource: TypeAlias = Source | MortalityTable | Mapping[str, Source]

_SULT = "makeham:0.00022,2.7e-6,1.124"
_LARGEST_MULTIPLIER = 20
_LAWS_LAST_AGE = 130


def load_mortality(
    source: MortalitySource = "tmi2019",
    *,
    multiplier: float = 1.0,
    fractional_ages: str | None = None,
    improvement: Any = None,
    base_year: int | None = None,
    column: str | int | None = None,
    columns: Mapping[str, str | int] | None = None,
    select_ages: str | None = None,
    year: int | str | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    cells: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> MortalityTable:
    """Read a mortality table.

    Args:
        source: A name ("tmi2019", the default; "tmi2011", "cso1941", "sult", "soa:ID"), a law
            ("makeham:A,B,c", "gompertz:B,c"), a file or a DataFrame; or one of those for each
            sex, as `{"male": ..., "female": ...}`.
        multiplier: Multiplies every q, up to 1. Default 1.
        fractional_ages: Deaths within a year of age: "uniform" (the default) or "constant_force".
        improvement: The yearly fall in q: a number, "soa:ID", a file or a DataFrame; or
            `{"male": ..., "female": ...}`. It needs a valuation date. Default none.
        base_year: The calendar year that the table is for, from which it improves.
        column: The header of the rates for both sexes, or their place in the table, from 1.
        columns: Headers or places by "male", "female" and "age".
        select_ages: What a select table's rows are: "issue" or "attained" ages.
        year: The calendar year to take, where a file covers several.
        unit: "fraction", "percent" or "per_mille", where the file leaves it open.
        sheet: The sheet of a workbook. Default: the first with a table.
        cells: The table's range, headers first: "A4:E120", or "A4:E" to the last row.
        decimal: "." or ",", where the file leaves it open.
        encoding: The encoding of a text file that is not UTF-8.

    Returns:
        A table, for `value` or for one `Life`.
    """
    if check_number("multiplier", multiplier, -math.inf, math.inf) > _LARGEST_MULTIPLIER:
        raise InputError(
            f"multiplier is {multiplier:g}. For {multiplier:g}%, give {multiplier / 100:g}."
        )
    check_number("multiplier", multiplier, 0, _LARGEST_MULTIPLIER)
    layout = Layout(
        column=column, columns=columns or {}, select_ages=select_ages, unit=unit, year=year
    )
    if isinstance(source, MortalityTable):
        table = source
    else:
        reading = Reading(sheet=sheet, cells=cells, decimal=decimal, encoding=encoding)
        if isinstance(source, Mapping):
            table = _read_each_sex(source, layout, reading)
        else:
            table = _read(source, layout, reading)
        found = [] if table.name in bundled.MORTALITY else doubts(table)
        for message in found:
            warn(message)
        warnings = table.origin.get("warnings", []) + found
        last_ages = {rates.last_select_age for rates in table.by_sex.values() if rates.select.size}
        if select_ages and not last_ages:
            warn(f"select_ages has no effect, as {table.name} has no select rates.", MOVES_NOTHING)
        notes = table.origin.get("notes", []) + [
            f"Issue ages over {age} use the ultimate rates." for age in last_ages
        ]
        origin = table.origin | {"notes": notes, "warnings": warnings}
        table = dataclasses.replace(table, origin=origin)
    fractional_ages = fractional_ages or table.fractional_ages
    check_choice("fractional_ages", fractional_ages, ("uniform", "constant_force"))
    multiplier *= table.multiplier
    table = dataclasses.replace(table, multiplier=multiplier, fractional_ages=fractional_ages)
    return _with_improvement(table, improvement, base_year)


def _with_improvement(
    table: MortalityTable, improvement: Any, base_year: int | None
) -> MortalityTable:
    if base_year is not None:
        table = dataclasses.replace(
            table, base_year=check_whole("base_year", base_year, 1800, 2200)
        )
    if improvement is None:
        return table
    loaded = load_improvement(improvement)
    if not any(scale.rates.any() for scale in loaded.by_sex.values()):  # 0 switches it off
        return dataclasses.replace(table, improvement=None)
    if table.base_year is None:
        raise InputError(
            f"improvement needs `base_year`: the calendar year that {table.name} is for."
        )
    return dataclasses.replace(table, improvement=loaded)


def _read_each_sex(
    sources: Mapping[str, Source], layout: Layout, reading: Reading
) -> MortalityTable:
    """Return one table that has each sex's rates from its own source."""
    if sorted(sources, key=str) != [FEMALE, MALE]:
        raise InputError("A mortality table for each sex needs both `male` and `female`, alone.")
    parts = {sex: _read(sources[sex], layout, reading) for sex in (MALE, FEMALE)}
    name = " and ".join(f"{part.name} ({sex})" for sex, part in parts.items())
    origin: dict[str, Any] = {"source": name, "columns": {}, "notes": [], "warnings": []}
    by_sex = {}
    for sex, part in parts.items():
        if not (rates := part.rates(sex)):
            raise InputError(f"{part.name} is given for {sex} lives, but has no rates for them.")
        by_sex[sex] = rates
        for header, meaning in part.origin.get("columns", {}).items():
            origin["columns"][f"{part.name}: {header}"] = meaning
        notes = [note for note in part.origin.get("notes", []) if note != FOR_BOTH_SEXES]
        origin["notes"] += [f"{part.name}: {note}" for note in notes]
        origin["warnings"] += part.origin.get("warnings", [])
        origin["effects"] = origin.get("effects", {}) | part.origin.get("effects", {})
        if part.named_for not in (None, sex):
            warn(doubt := f"{part.name} is given for {sex} lives, but is named for the other sex.")
            origin["warnings"].append(doubt)
    digests = "".join(part.origin.get("sha256") or "" for part in parts.values())
    origin["sha256"] = text.digest(digests.encode()) if digests else None
    return MortalityTable(name, by_sex, origin=origin)


def _read(source: Source, layout: Layout, reading: Reading) -> MortalityTable:
    if isinstance(source, str) and is_name(source):
        of_a_file = vars(reading) | vars(layout) | {"select_ages": None}
        if given := [name for name, value in of_a_file.items() if value]:
            warn(
                f"Only for a file, and so not used with {source}: {', '.join(given)}.",
                MOVES_NOTHING,
            )
        return dataclasses.replace(_named(source.lower(), layout.select_ages), name=source.lower())
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        if not (path.suffix or path.exists()):
            hint = suggestion(path.name, [*bundled.MORTALITY, "sult", "soa:ID", *LAWS.values()])
            raise InputError(f"There is no mortality table or file '{path.name}'. {hint}")
        if xtbml.is_xtbml(path):
            return as_table(*xtbml.read_xtbml(path, reading.encoding), layout.select_ages)
    return read_spreadsheet(source, layout, reading)


@functools.lru_cache(maxsize=32)
def _named(name: str, select_ages: str | None) -> MortalityTable:
    if name in bundled.MORTALITY:
        table = read_spreadsheet(bundled.MORTALITY[name], Layout(), Reading())
        return dataclasses.replace(table, origin={"source": name, "sha256": table.origin["sha256"]})
    kind, _, arguments = (_SULT if name == "sult" else name).partition(":")
    if kind == "soa":
        return as_table(*xtbml.read_soa(arguments), select_ages)
    return _law(name, kind, arguments)


def _law(name: str, kind: str, arguments: str) -> MortalityTable:
    """Return the table whose force of mortality is A + B·c^age. Gompertz's law has no A."""
    try:
        numbers = [float(part) for part in arguments.split(",")]
        a, b, c = [0.0, *numbers] if kind == "gompertz" else numbers
    except ValueError:
        raise InputError(f"'{name}' is not of the form {LAWS[kind]}, as in {_SULT}.") from None
    if not (0 <= a < 1 and 0 < b < 1 and 1 < c < 2):
        raise InputError(f"'{name}' needs 0 ≤ A < 1, 0 < B < 1 and 1 < c < 2.")
    q = -np.expm1(-a - b * c ** np.arange(_LAWS_LAST_AGE) * (c - 1) / math.log(c))
    rates = DeathRates.of(dict(enumerate([*q, 1.0])), {})
    return MortalityTable(name, {EITHER_SEX: rates}, origin={"source": name})
