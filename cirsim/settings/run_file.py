"""Settings from a run file, flags and `--set`, checked against their declarations."""

import contextlib
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from cirsim.errors import MOVES_NOTHING, InputError, check_choice, suggestion, warn
from cirsim.files import text
from cirsim.keys import kinds
from cirsim.keys.policy import LIST_KEYS, Life, Policy
from cirsim.keys.sections import (
    IMPLYING_KEYS,
    MODEL_KEYS,
    OF_GROUPS,
    READING_KEYS,
    SECTIONS,
    matches,
)

EXAMPLE = Path(__file__).parent / "example"

# A flag may be meant to add to one of these tables.
_EASILY_LOST = ("policies.defaults", "policies.where", "booked.margins")
_TOP_LEVEL = (*SECTIONS, "groups", "products")
_COUNTED = "|".join(
    name
    for section in SECTIONS.values()
    for name, setting in section.items()
    if setting.kind is kinds.AMOUNT or name == "paths"
)
_POINT_FOR_THOUSANDS = re.compile(
    rf"(?m)(?:^\s*|\.)(?P<name>{_COUNTED})\s*=\s*(?P<number>[1-9]\d{{0,2}}\.\d00)\b"
)
_STRING_OR_COMMENT = re.compile(
    r"""(?s)"{3}(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*"""
)


@dataclass(frozen=True)
class Settings:
    """The settings that were given. Each default belongs to the code that takes the setting."""

    sections: dict[str, dict[str, Any]]
    listed: list[Policy]  # the [[policy]] tables
    folder: Path  # that file names are relative to
    origin: dict[str, Any] | None  # of the run file

    def __call__(self, section: str, *names: str) -> dict[str, Any]:
        """Return those of these keys, or of all the section's, that have a value."""
        given = self.sections.get(section, {})
        return {name: value for name, value in given.items() if name in names or not names}

    @property
    def places(self) -> list[str]:
        """Each key that the book or any group gives a value, as "section.key"."""
        every = [self.sections, *self("groups").values()]
        found = (
            f"{section}.{name}"
            for sections in every
            for section in SECTIONS
            for name in sections.get(section, ())
        )
        return list(dict.fromkeys(found))

    def without(self, *patterns: str) -> "Settings":
        """Return these settings with no key that matches, for the book or for any group."""

        def kept(sections: dict[str, Any]) -> dict[str, Any]:
            return {
                section: {
                    name: value
                    for name, value in keys.items()
                    if not matches(f"{section}.{name}", patterns)
                }
                for section, keys in sections.items()
            }

        groups = {
            label: {section: keys for section, keys in kept(sections).items() if keys}
            for label, sections in self("groups").items()
        }
        return replace(self, sections=kept(self.sections) | {"groups": groups})

    def file(self, name: str) -> Path:
        # A run file written on Windows may be run elsewhere.
        return self.folder / Path(name.replace("\\", "/")).expanduser()


def read_settings(file: Path | None, changes: Mapping[str, Any]) -> Settings:
    """Return the settings of a run file, if there is one, overridden by `changes`.

    `changes` are by "section.key". Their files are looked for in the working folder first.
    """
    content, origin = _read(file) if file else ({}, None)
    try:
        listed = _listed_policies(content.pop("policy", []))
        sections = _checked(content)
    except InputError as error:
        raise InputError(f"{file.name if file else 'The settings'}: {error}") from None
    for model, key in IMPLYING_KEYS.items():
        if f"rates.{key}" in changes and "rates" in sections:
            sections["rates"] = _still_applying(sections["rates"], model)
    for place, value in changes.items():
        *parents, name = ("policies.file" if place == "policies" else place).split(".")
        table = sections
        for parent in parents:
            if not isinstance(table := table.setdefault(parent, {}), dict):
                raise InputError(f"{place} cannot be set, as {parent} has no keys.")
        setting = SECTIONS.get(".".join(parents), {}).get(name)
        if file and setting and setting.kind in kinds.OF_FILES:
            value = _from_working_folder(setting.kind, value)
        if setting and place in _EASILY_LOST and name in table:
            _warn_of_lost_keys(place, setting.kind, table[name], value)
        table[name] = value
    # `cirsim init` leaves many sections empty, so only this one alone is taken for a request.
    if [section for section, keys in sections.items() if not keys] == ["booked"]:
        warn('[booked] is empty, so nothing is booked. For no margins, give it floor = "none".')
    return Settings(_checked(sections), listed, file.parent if file else Path(), origin)


def _from_working_folder(kind: kinds.Kind, written: Any) -> Any:
    """Return a value in which the names of files that are in the working folder are absolute."""

    def found(name: Any) -> Any:
        if isinstance(name, dict):
            return name | {key: found(name[key]) for key in name.keys() & kinds.FILE_KEYS}
        is_here = isinstance(name, str | Path) and os.path.exists(name)  # noqa: PTH110 - any text
        return str(Path(name).absolute()) if is_here else name

    with contextlib.suppress(ValueError):  # which is reported with the other settings' errors
        written = kind.parse(written)
    return found(written)


def _warn_of_lost_keys(
    place: str, kind: kinds.Kind, in_file: Mapping[str, Any], written: Any
) -> None:
    with contextlib.suppress(ValueError):  # which is reported with the other settings' errors
        if lost := [name for name in in_file if name not in kind.parse(written)]:
            warn(f"{place} replaces the run file's whole table, which drops {', '.join(lost)}.")


def _still_applying(rates: dict[str, Any], model: str) -> dict[str, Any]:
    """Return the keys of a run file's [rates] to keep when a flag gives this model instead."""
    applying = set(MODEL_KEYS[model])
    if "data" in rates and "file" not in rates:  # these say how to read that history
        applying -= {*READING_KEYS, "column", "unit"}
    if rates.get("model") == model:
        applying.add("model")
    if dropped := [name for name in rates if name not in applying]:
        warn(
            f"rates.{IMPLYING_KEYS[model]} replaces the run file's rate model, so these keys of "
            f"its [rates] are not used: {', '.join(dropped)}.",
            MOVES_NOTHING,
        )
    return {name: value for name, value in rates.items() if name in applying}


def parse_change(written: str) -> tuple[str, Any]:
    """Return the place and value in section.key=value. The value is TOML or else bare text."""
    place, equals, value = (part.strip() for part in written.partition("="))
    if not equals:
        raise InputError(f"--set {written}: write it as section.key=value.")
    _refuse_point_for_thousands("--set", written)
    return place, kinds.from_toml(value)


def _read(path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a run file's keys, and its origin for run.json."""
    content = text.read_bytes(path)
    notes: list[str] = []
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet"):
        raise InputError(
            f"{path.name} is a table, not a run file. Give it as --policies {path.name}, or make "
            f'a run file with `cirsim init` and name the table in it: policies = "{path.name}".'
        )
    decoded = text.decode(path.name, content, None, notes)
    _refuse_point_for_thousands(path.name, decoded)
    try:
        keys = tomllib.loads(decoded.replace("\xa0", " "))
    except ValueError as error:  # not just TOMLDecodeError: int() refuses thousands of digits
        hint = (
            "Write paths with / or in 'single quotes'."
            if "\\" in decoded
            else ('Write numbers as 0.065 or 100_000, and text in straight "quotes".')
        )
        raise InputError(f"{path.name} is not valid TOML: {error}. {hint}") from None
    return keys, {
        "source": text.name_of(path),
        "sha256": text.digest(content),
        "notes": notes,
        "text": decoded,
    }


def _refuse_point_for_thousands(where: str, written: str) -> None:
    if grouped := _POINT_FOR_THOUSANDS.search(_STRING_OR_COMMENT.sub('""', written)):
        name, number = grouped["name"], grouped["number"]
        mend = f"For thousands, write {number.replace('.', '_')}."
        raise InputError(f"{where}: {name} = {number} has a decimal point. {mend}")


def _checked(content: dict[str, Any]) -> dict[str, dict[str, Any]]:
    sections = {}
    for section, keys in content.items():
        if section == "groups":
            sections[section] = {
                label: _checked_group(label, group) for label, group in _keys(section, keys)
            }
            continue
        if section == "products":  # their keys are checked with the policies
            sections[section] = {
                name: dict(_keys(f"products.{name}", product))
                for name, product in _keys(section, keys)
            }
            continue
        if section not in SECTIONS:
            raise InputError(f"Unknown key '{section}'. {_where_it_belongs(section, _TOP_LEVEL)}")
        keys = {"file": keys} if section == "policies" and isinstance(keys, str) else keys
        sections[section] = _checked_section(section, section, keys)
    return sections


def _keys(place: str, table: Any) -> Iterable[tuple[str, Any]]:
    if not isinstance(table, dict):
        raise InputError(f"{place} is {table!r:.60}; it must be a table of keys.")
    return table.items()


def _checked_group(label: str, sections: Any) -> dict[str, Any]:
    checked = {}
    for section, keys in _keys(place := f"groups.{label}", sections):
        check_choice(f"A section of {place}", section, OF_GROUPS)
        checked[section] = _checked_section(f"{place}.{section}", section, keys)
    return checked


def _checked_section(place: str, section: str, keys: Any) -> dict[str, Any]:
    known = SECTIONS[section]
    checked = {}
    for name, written in _keys(place, keys):
        if name not in known:
            raise InputError(f"Unknown key '{place}.{name}'. {_where_it_belongs(name, known)}")
        try:
            checked[name] = known[name].kind.parse(written)
        except ValueError as cause:
            raise InputError(f"{place}.{name} is {written!r:.60}; it {cause}.") from None
    return checked


def _where_it_belongs(name: str, known: Iterable[str]) -> str:
    if name == "policies":
        return "It belongs at the top of the file, before any [section]."
    if homes := [home for home, keys in SECTIONS.items() if name in keys and home != "policy"]:
        return f"It belongs under [{homes[0]}]."
    return suggestion(name, known)


def _listed_policies(tables: Any) -> list[Policy]:
    """Return the [[policy]] tables as policies, checking only their keys.

    Their values are checked later, as a policy table's are.
    """
    policies = []
    for number, keys in enumerate(tables if isinstance(tables, list) else [tables], start=1):
        if not isinstance(keys, dict):
            raise InputError('Write each policy under [[policy]], or a file as policies = "FILE".')
        where = f"policy '{keys.get('id', f'policy-{number}')}'"
        lives = keys.get("lives")
        _check_keys(where, {name: value for name, value in keys.items() if name != "lives"}, Policy)
        if not (isinstance(lives, list) and all(isinstance(life, dict) for life in lives)):
            raise InputError(f'{where}: it needs lives = [{{ sex = "male", age = 45 }}].')
        for life in lives:
            _check_keys(where, life, Life)
        people = [Life(**life) for life in lives]
        policies.append(Policy(**dict[str, Any](keys, lives=people)))
    return policies


def _check_keys(where: str, keys: dict[str, Any], kind: type) -> None:
    known = [field.name for field in fields(kind)]
    for name, value in keys.items():
        if name not in known:
            raise InputError(f"{where}: unknown key '{name}'. {suggestion(name, known)}")
        if isinstance(value, list | dict) and name not in LIST_KEYS:
            raise InputError(f"{where}: {name} must be one value.")
