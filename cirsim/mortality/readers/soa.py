"""A table as the Society of Actuaries publishes it: a description, and parts with their axes."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cirsim.common import limits
from cirsim.errors import InputError
from cirsim.files.table import Table, header_texts, key
from cirsim.mortality.readers.headers import sex_named_in
from cirsim.mortality.table import EITHER_SEX, SELECT_AGES, DeathRates, MortalityTable

_MORTALITY = re.compile("Mortality|CSO|Life")
# Some are filed under mortality, and only their names say otherwise.
_NOT_DEATHS = re.compile(r"(?i)remarriage|\bfactors\b|^\W*(\w+ )?(improvement )?scale\b|lapse")
_BY_ATTAINED_AGE = re.compile(r"(?i)\[x ?- ?t\]|(select\w*|rows?)( \w+){0,2} (by|are) attained age")
# Layouts that the descriptions leave out. AM92's rates at 50 are the printed q[50] and q[49]+1.
_ATTAINED_IDS = {2360}
# These list each ultimate rate at its issue age: the last, at "90", is their notes' age 105.
_ULTIMATE_BY_ISSUE_IDS = {3601, 3602, 3603, 3604}


class Part(NamedTuple):
    axes: list[str]
    values: pd.Series  # by Age, or by Age and Duration
    description: str
    scaling: float


class Document(NamedTuple):
    identity: int | None
    title: str
    content_type: str
    parts: list[Part]

    @property
    def is_filed_under_mortality(self) -> bool:
        return bool(_MORTALITY.search(self.content_type))


def read_download(table: Table) -> Document:
    """Read the site's CSV: labelled lines, then for each part more such lines and its rates."""
    labels = table.cells[0].map(lambda cell: key(str(cell)))
    part_of = (labels == "table").cumsum()

    def said(part: int, label: str) -> list[str]:
        """Return the cells beside a label in one part. Part 0 describes the whole file."""
        rows = table.cells[(part_of == part) & labels.str.endswith(label)]
        return [cell for cell in header_texts(rows.iloc[0, 1:]) if cell] if len(rows) else []

    parts = []
    for part in range(1, part_of.max() + 1):
        rows = table.cells[
            (part_of == part) & ((labels == "rowcolumn").groupby(part_of).cumsum() > 0)
        ]
        if len(rows) < 2:
            raise InputError(f"{table.name}: its table {part} has no rates under Row\\Column.")
        block = replace(table, cells=rows.iloc[1:], headers=header_texts(rows.iloc[0]))
        ages = pd.Index(block.complete_numbers(0).values.astype(int), name="Age")
        block.refuse(ages.duplicated(), 0, "is there twice.")
        by_year = {}
        for column in [i for i, header in enumerate(block.headers) if header.isdecimal()]:
            q = block.numbers(column)
            block.refuse(q.unreadable, column, "is not a number.")
            by_year[int(block.headers[column])] = q.values
        grid = pd.DataFrame(by_year, ages).rename_axis(columns="Duration")
        values = (grid.stack() if len(by_year) != 1 else grid.iloc[:, 0]).dropna()
        axes = said(part, "axisname") or ["Age", "Duration"][: values.index.nlevels]
        is_scaled = said(part, "scalingfactor") not in ([], ["0"])
        parts.append(Part(axes, values, " ".join(said(part, "tabledescription")), is_scaled))
    identity, title, content = (
        " ".join(said(0, label)) for label in ("tableidentity", "tablename", "contenttype")
    )
    return Document(
        int(identity) if identity.isdecimal() else None, title, content or "Mortality", parts
    )


def as_table(document: Document, origin: dict[str, Any], select_ages: str | None) -> MortalityTable:
    name = origin["source"]
    notes = origin["notes"]
    if not document.is_filed_under_mortality:
        raise InputError(f"{name} is not a mortality table: it holds '{document.content_type}'.")
    if _NOT_DEATHS.search(document.title):
        raise InputError(f"{name} is not a mortality table: it is '{document.title}'.")
    select, ultimate = _checked(name, document.parts)
    notes.append(f"{document.title}, used for either sex.")
    cells = {}
    if select is not None:
        is_attained = _BY_ATTAINED_AGE.search(document.parts[0].description)
        said = "attained" if is_attained or document.identity in _ATTAINED_IDS else "issue"
        years = select.index.get_level_values("Duration")
        first = years.min()  # most count from 1, some from 0
        period = years.max() - first + 1
        is_diagonal = (select_ages or said) == "attained"
        for (age, duration), q in select.items():
            year = duration - first
            issue_age = age - year if is_diagonal else age
            cells[issue_age, year] = q
        notes.append(f"Select for {period} years. {SELECT_AGES[select_ages or said]}")
        if document.identity in _ULTIMATE_BY_ISSUE_IDS:
            ultimate = ultimate.set_axis(ultimate.index + period)
            notes.append(f"Each ultimate rate is at its listed age plus {period}.")
    rates = {EITHER_SEX: DeathRates.of(ultimate.to_dict(), cells)}
    sex = sex_named_in(document.title) or sex_named_in(document.parts[0].description)
    return MortalityTable(name, rates, origin=origin, named_for=sex)


def _checked(name: str, parts: list[Part]) -> tuple[pd.Series | None, pd.Series]:
    """Return the select rates, if any, and the ultimate rates. Refuse any other kind of table."""
    for part in parts:
        axes = part.axes
        if part.scaling:
            raise InputError(f"{name} has a scaling factor, so its values are not plain rates.")
        if axes[0] != "Age" or not all(axis.startswith("Du") for axis in axes[1:]):
            raise InputError(f"{name} is not by age and duration alone: its axes are {axes}.")
    values = [part.values for part in parts]
    if len(parts) == 2 and values[0].index.nlevels == 2:
        select = values[0]
        ultimate = values[1].groupby(level="Age").first()
    elif len(parts) == 1 and values[0].index.nlevels == 1:
        select = None
        ultimate = values[0]
    else:
        raise InputError(
            f"{name} holds {len(parts)} table(s) that are not one ultimate table, or one select "
            "table and its ultimate table. If one of them is yearly rates of death by attained "
            "age, save that one as CSV, under the headers age and qx."
        )
    if np.any(np.diff(ultimate.index) != 1):
        raise InputError(f"{name} skips ages. A rate is needed for each year of age.")
    for q in values:
        if not q.between(0, 1).all():
            raise InputError(f"{name} has values outside 0..1, so they are not rates of death.")
        if not q.index.get_level_values("Age").isin(range(limits.AGE + 1)).all():
            raise InputError(f"{name} has ages outside 0..{limits.AGE}.")
    return select, ultimate
