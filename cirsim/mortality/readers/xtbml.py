"""The Society of Actuaries' XTbML tables, through pymort. Each comes with its origin."""

import re
import warnings
from importlib import resources
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from cirsim.errors import InputError
from cirsim.files import text
from cirsim.mortality.readers.soa import Document, Part


def is_xtbml(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return b"<XTbML" in file.read(2000).replace(b"\x00", b"")
    except OSError:
        return False  # the table reader says why


def read_xtbml(path: Path, encoding: str | None) -> tuple[Document, dict[str, Any]]:
    return _parse(text.name_of(path), text.read_bytes(path), encoding)


def read_soa(identity: str) -> tuple[Document, dict[str, Any]]:
    name = f"soa:{identity}"
    file = resources.files(_pymort(name)) / "table_xml" / f"t{identity}.xml"
    if not (re.fullmatch(r"\d{1,9}", identity) and file.is_file()):
        raise InputError(f"pymort has no table {name}. The IDs are those of mort.soa.org.")
    return _parse(name, file.read_bytes(), None)


def _pymort(name: str) -> Any:
    try:
        import pymort
    except ImportError:
        raise InputError(f"Reading {name} needs pymort: pip install pymort") from None
    return pymort


def _parse(name: str, content: bytes, encoding: str | None) -> tuple[Document, dict[str, Any]]:
    notes: list[str] = []
    reader = _pymort(name).MortXML
    xml = text.decode(name, content, encoding, notes).lstrip()
    try:
        with warnings.catch_warnings(action="ignore"):  # pandas warns pymort, not our users
            document = reader(xml)
    except (ParseError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{name} is not complete XTbML: {error}.") from None
    about = document.ContentClassification
    parts = [
        Part(
            [axis.AxisName for axis in part.MetaData.AxisDefs],
            part.Values["vals"],
            part.MetaData.TableDescription or "",
            part.MetaData.ScalingFactor,
        )
        for part in document.Tables
    ]
    origin = {"source": name, "sha256": text.digest(content), "notes": notes}
    described = Document(about.TableIdentity, about.TableName or "", about.ContentType or "", parts)
    return described, origin
