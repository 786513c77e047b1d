"""The settings written out: as a run file to edit, and as the manual's page.

`python -m cirsim.settings.template` prints the page.
"""

from typing import Any

from cirsim.common.toml_text import as_toml
from cirsim.keys.sections import SECTIONS

_RUN_FILE = """\
# Run with: cirsim run run.toml
# Every key is here, with its default or an example. Remove the # before one to set it.
# File names are relative to this file. Rates and shares are fractions: 0.065, not 6.5.
"""
_POLICY = """
# For policies whose group is savings, these keys replace the book's:
# [groups.savings.lapses]
# rates = [0.05]

# A row whose product is kredit takes these policy keys, unless it has its own:
# [products.kredit]
# product = "term"
# loan_rate = 0.11
# premium_term = 1

# In place of [policies], each policy may be written out:
# [[policy]]
# id = "couple"
# lives = [{ sex = "male", age = 45 }, { sex = "female", age = 43 }]
# term = 20
# sum_assured = 100_000_000
"""
_PAGE = """\
# Settings

Look up any key of a run file here. [Run files](run-file.md) shows how to give one, in the file
or as a flag. A list has an entry for each policy year, and its last holds for all later years.
This page is made by `make docs` from `cirsim/keys`.
"""


def run_file(given: dict[str, dict[str, Any]]) -> str:
    """Return a run file's text, with what is `given` set and the rest as comments."""
    lines = [_RUN_FILE.rstrip()]
    for section, settings in SECTIONS.items():
        if section == "policy":
            continue
        lines += ["", f"[{section}]"]
        for name, setting in settings.items():
            shown = setting.example if setting.default is None else setting.default
            value = given.get(section, {}).get(name)
            line = f"# {name} = {as_toml(shown)}" if value is None else f"{name} = {as_toml(value)}"
            lines.append(f"{line:38} # {setting.described(separator=' | ')}")
    for label, sections in given.get("groups", {}).items():
        for section, keys in sections.items():
            lines += ["", f"[groups.{as_toml(label)}.{section}]"]
            lines += [f"{name} = {as_toml(value)}" for name, value in keys.items()]
    return "\n".join([*lines, _POLICY])


def page() -> str:
    lines = [_PAGE.rstrip()]
    for section, settings in SECTIONS.items():
        lines += ["", f"## {section.capitalize()}", ""]
        if section == "policy":
            lines += ["A policy table's columns, or the keys of a `[[policy]]`, beside its `id`"]
            lines += ["and [its lives](policies.md#keys). They are also the keys of a"]
            lines += ["[named product](products.md#named-products), under `[products.NAME]`.", ""]
        lines += [f"| `{section}.` | Default | Meaning |", "|---|---|---|"]
        for name, setting in settings.items():
            default = "" if setting.default is None else f"`{as_toml(setting.default)}`"
            lines.append(f"| `{name}` | {default} | {setting.described('`')} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(page())
