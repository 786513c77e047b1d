"""The Society of Actuaries' XTbML tables, through pymort."""

import re
import warnings
from importlib import resources
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from cirsim import limits
from cirsim.errors import InputError
from cirsim.files import text
from cirsim.mortality.table import EITHER_SEX, MortalityTable, Rates

_MORTALITY = re.compile("Mortality|CSO|Life")


def is_xtbml(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return b"<XTbML" in file.read(2000).replace(b"\x00", b"")
    except OSError:
        return False  # the table reader says why


def read_xtbml(path: Path, encoding: str | None) -> MortalityTable:
    return _parse(path.name, text.read_bytes(path), encoding)


def read_soa(identity: str) -> MortalityTable:
    name = f"soa:{identity}"
    file = resources.files(_pymort(name)) / "table_xml" / f"t{identity}.xml"
    if not (identity.isdecimal() and file.is_file()):
        raise InputError(f"pymort has no table {name}. The IDs are those of mort.soa.org.")
    return _parse(name, file.read_bytes(), None)


def _pymort(name: str) -> Any:
    try:
        import pymort
    except ImportError:
        raise InputError(f"Reading {name} needs pymort: pip install pymort") from None
    return pymort


def _parse(name: str, content: bytes, encoding: str | None) -> MortalityTable:
    notes: list[str] = []
    reader, xml = _pymort(name).MortXML, text.decode(name, content, encoding, notes).lstrip()
    try:
        with warnings.catch_warnings(action="ignore"):  # pandas warns pymort, not our users
            document = reader(xml)
    except (ParseError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{name} is not complete XTbML: {error}.") from None
    about = document.ContentClassification
    if not _MORTALITY.search(about.ContentType or ""):
        raise InputError(f"{name} is not a mortality table: it holds '{about.ContentType}'.")
    if any(part.MetaData.ScalingFactor for part in document.Tables):
        raise InputError(f"{name} has a scaling factor. Save its rates as CSV instead.")
    notes.append(f"{about.TableName}, used for either sex.")
    origin = {"source": name, "sha256": text.digest(content), "notes": notes}
    return MortalityTable(name, {EITHER_SEX: _rates(name, document.Tables)}, origin=origin)


def _rates(name: str, parts: list[Any]) -> Rates:
    axes = [[axis.AxisName for axis in part.MetaData.AxisDefs] for part in parts]
    if any(names[0] != "Age" or not all(n.startswith("Du") for n in names[1:]) for names in axes):
        raise InputError(f"{name} is not by age and duration alone: its axes are {axes[0]}.")
    values = [part.Values["vals"] for part in parts]
    if len(parts) == 2 and values[0].index.nlevels == 2:
        select, ultimate = values[0], values[1].groupby(level="Age").first()
    elif len(parts) == 1 and values[0].index.nlevels == 1:
        select, ultimate = None, values[0]
    else:
        raise InputError(
            f"{name} holds {len(parts)} table(s) that are not one ultimate table, or one select "
            "table and its ultimate table. Save the rates you need as CSV."
        )
    if np.any(np.diff(ultimate.index) != 1):
        raise InputError(f"{name} skips ages. A rate is needed for each year of age.")
    for q in values:
        if not q.between(0, 1).all():
            raise InputError(f"{name} has values outside 0..1, so they are not rates of death.")
        if not q.index.get_level_values("Age").isin(range(limits.AGE + 1)).all():
            raise InputError(f"{name} has ages outside 0..{limits.AGE}.")
    if select is None:
        return Rates.of(ultimate.to_dict(), {})
    first = select.index.get_level_values("Duration").min()  # some count from 0, most from 1
    return Rates.of(ultimate.to_dict(), {(age, t - first): q for (age, t), q in select.items()})
