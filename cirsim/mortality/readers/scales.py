"""A scale of improvement from a number, a name, a file or a DataFrame; or from one for each sex."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from cirsim.errors import InputError, check_choice
from cirsim.files.numbers import read_cell
from cirsim.files.reader import Reading
from cirsim.files.sexes import FEMALE, MALE
from cirsim.mortality.improvement import ANY_YEAR, LARGEST_RATE, Improvement, Scale
from cirsim.mortality.readers import xtbml
from cirsim.mortality.readers.headers import Layout
from cirsim.mortality.readers.names import is_name
from cirsim.mortality.readers.scale_files import from_document, not_a_scale, read_scale_file
from cirsim.mortality.table import EITHER_SEX

_SEXES = (MALE, FEMALE)
_READING = [option.name for option in fields(Reading)]
_LAYOUT = ["column", "columns", "unit"]


def load_improvement(given: Any) -> Improvement:
    if isinstance(given, Improvement):
        return given
    if not isinstance(given, Mapping):
        return _one_source(given, {})
    if "file" in given:
        return _one_source(given["file"], {key: given[key] for key in given if key != "file"})
    if sorted(given, key=str) != sorted(_SEXES):
        raise InputError(
            "improvement as a table needs both `male` and `female`; or `file`, with any options "
            "for reading it."
        )
    parts = {sex: load_improvement(given[sex]) for sex in _SEXES}
    by_sex = {}
    for sex, part in parts.items():
        if not (scale := part.by_sex.get(sex) or part.by_sex.get(EITHER_SEX)):
            raise InputError(f"{part.name} has no rates of improvement for {sex} lives.")
        by_sex[sex] = scale
    name = " and ".join(f"{part.name} ({sex})" for sex, part in parts.items())
    origins = tuple(origin for part in parts.values() for origin in part.origins)
    return Improvement(name, by_sex, origins)


def _one_source(source: object, options: dict[str, Any]) -> Improvement:
    for name in options:
        check_choice("A key of improvement", name, ["file", *_LAYOUT, *_READING])
    if (rate := _as_number(source)) is not None:
        return _constant(rate)
    if isinstance(source, str) and is_name(source):
        kind, _, identity = source.lower().partition(":")
        if kind != "soa":
            raise not_a_scale(source)
        return from_document(*xtbml.read_soa(identity))
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(f"improvement must be a number, a file or soa:ID, not {source!r:.60}.")
    reading = Reading(**{name: options[name] for name in _READING if name in options})
    if not isinstance(source, pd.DataFrame) and xtbml.is_xtbml(Path(source)):
        return from_document(*xtbml.read_xtbml(Path(source), reading.encoding))
    layout = Layout(**{name: options[name] for name in _LAYOUT if name in options})
    try:
        return read_scale_file(source, layout, reading)
    except InputError as error:
        raise InputError(_with_own_options(str(error))) from None


def _as_number(given: object) -> float | None:
    point, comma, _ = read_cell(given)
    return min((value for value in (point, comma) if not math.isnan(value)), key=abs, default=None)


def _constant(rate: float) -> Improvement:
    if not abs(rate) < LARGEST_RATE:
        raise InputError(
            f"improvement is {rate:g}, which would be {rate * 100:,g}% a year. "
            "Give it as a fraction: 0.01 for 1%."
        )
    scale = Scale.of(pd.DataFrame({ANY_YEAR: [rate]}))
    return Improvement(f"{rate * 100:g}% a year", {EITHER_SEX: scale})


def _with_own_options(message: str) -> str:
    """Reword a reader's advice, so that it is not taken for that of the mortality table."""
    option = re.compile(f"`({'|'.join(_LAYOUT + _READING)})`")
    if not (first := option.search(message)):
        return message
    example = f'improvement = {{ file = "FILE", {first[1]} = ... }}'
    return option.sub(r"\1", message) + f"\nFor a scale, that goes beside its file: {example}."
