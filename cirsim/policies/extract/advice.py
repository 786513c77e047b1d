"""What a refusal of a policy table ends with: the run file's lines that would mend it."""

from collections.abc import Collection, Mapping
from dataclasses import fields
from typing import Any

from cirsim.common.toml_text import as_toml
from cirsim.files.dates import is_written_date
from cirsim.files.table import Table
from cirsim.policies.extract.reading import PolicyReading, alternatives_to, for_key


def run_file_lines(
    table: Table,
    reading: PolicyReading,
    columns: Mapping[str, str | int],
    codes: Mapping[str, Collection[str]] | None = None,
) -> str:
    """Return the whole [policies] section, with these `columns` and `codes` to be explained.

    It keeps what the user has said already, so that it can be pasted over that.
    """
    said: dict[str, Any] = {field.name: getattr(reading, field.name) for field in fields(reading)}
    del said["products"], said["by"]  # which belong to other sections
    replaced = {name for name in reading.columns if f"{name}1" in columns}
    kept = {name: header for name, header in reading.columns.items() if name not in replaced}
    said["columns"] = kept | dict(columns)
    said["values"] = {name: dict(meanings) for name, meanings in reading.values.items()}
    said["defaults"], said["where"] = dict(reading.defaults), dict(reading.where)
    for name, unknown in (codes or {}).items():
        known = for_key(reading.values, name) or {}
        new_codes = [code for code in unknown if code not in known.values()]  # not wrong meanings
        said["values"][name] = dict(known) | dict.fromkeys(new_codes, "MEANING")
    keys = {"file": said.pop("file") or table.name} | said
    lines = [f"{name} = {as_toml(value)}" for name, value in keys.items() if value]
    if "HEADER" in columns.values():
        lines.append("# HEADER may be a column's place, from 1. A key with no column goes instead")
        lines.append("# in defaults, with the value that every row has.")
    return "\n".join(["\nSay what is meant in the run file:\n", "[policies]", *lines])


def understood(table: Table, columns: Mapping[str, int]) -> str:
    """Say which columns were understood, and as what; and which were not."""
    known = ", ".join(f"{table.offered([column])} as {name}" for name, column in columns.items())
    others = table.offered(_unused(table, columns))
    return f"Understood: {known or 'nothing'}." + (f" Not understood: {others}." if others else "")


def unused_dates(table: Table, reading: PolicyReading, columns: Mapping[str, int]) -> str:
    """Point out unused columns of dates, if nothing says how long the policies have run."""
    if {"duration", *alternatives_to("duration")} & {*columns, *reading.columns, *reading.defaults}:
        return ""
    dated = [i for i in _unused(table, columns) if table.share(i, is_written_date) > 0.5]
    if not dated:
        return ""
    return (
        f"Every policy is taken to be new, but there are dates under {table.offered(dated)}. To "
        "take the date of issue from there, name that column as issue_date in `columns`."
    )


def _unused(table: Table, columns: Mapping[str, int]) -> list[int]:
    return [i for i, header in enumerate(table.headers) if header and i not in columns.values()]
