"""Flags. A command names the settings that it uses, and each becomes a flag."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import click

from cirsim.cli.interrupts import heeding_ctrl_c
from cirsim.errors import MOVES_NOTHING, InputError, warn
from cirsim.keys import kinds
from cirsim.keys.kinds import Setting
from cirsim.keys.sections import SECTIONS, matches

PATH = click.Path(path_type=Path, readable=False)  # the readers have better words for a bad one
RUN_FILE = click.argument("run_file", type=PATH, required=False, metavar="[RUN.toml]")
OVERWRITE = click.option("--overwrite", is_flag=True, help="Replace earlier output.")
THREADS = click.option("--threads", type=int, metavar="N", help="Default: one for each core.")
TABLE_OUT = click.option(
    "--out", type=PATH, help="A .csv, .parquet or .xlsx file, in place of the terminal."
)

RESERVES_SHOWN = ("valuation.methods", "valuation.bases", "valuation.zillmer_*")

Changes = dict[str, Any]  # by "section.key"


def out(default: str, about: str) -> Any:
    return click.option("--out", type=PATH, default=default, help=f"{about}. Default: {default}.")


def command(
    *patterns: str, without: tuple[str, ...] = (), with_flags: tuple[str, ...] = ("*",)
) -> Callable[[Any], click.Command]:
    """Return a decorator that makes a command, with a flag for each setting that matches.

    The function's first argument gets the `Changes` from those flags and from `--set`. A key
    that does not match gets a warning. One that is not among `with_flags` has only `--set`.
    """
    settings = {
        place: setting
        for section, declared in SECTIONS.items()
        for name, setting in declared.items()
        if matches(place := f"{section}.{name}", patterns) and not matches(place, without)
    }
    flags = _flags({place: settings[place] for place in settings if matches(place, with_flags)})

    def as_command(function: Callable[..., None]) -> click.Command:
        name = function.__name__.replace("_", "-")
        summary, _, _ = str(function.__doc__).partition("\n")

        @click.command(name, _GroupedHelp, short_help=summary)
        @click.option("--set", "assignments", multiple=True, metavar="SECTION.KEY=VALUE",
                      help="Any key of a run file; may be repeated.")  # fmt: skip
        @functools.wraps(function)
        def run(assignments: tuple[str, ...], **given: Any) -> None:
            changes = _assigned(assignments)
            for place in changes:
                if not _is_used(place, settings):
                    warn(f"This command does not use {place}.", MOVES_NOTHING)
            for place in flags:
                if (value := given.pop(place.replace(".", "__"))) not in (None, ()):
                    if place in changes:
                        warn(f"{flags[place][0]} replaces --set {place}.", MOVES_NOTHING)
                    changes[place] = list(value) if isinstance(value, tuple) else value
            try:
                with heeding_ctrl_c():
                    function(changes, **given)
            except InputError as error:
                if not any(str(argument).lower().endswith(".toml") for argument in given.values()):
                    error.args = (_with_flags(str(error), flags),)
                raise
            except KeyboardInterrupt:
                raise SystemExit(130) from None

        run.params += [_option(place, settings[place], flags[place]) for place in flags]
        return run

    return as_command


class _GroupedHelp(click.Command):
    """Lists the flags of settings under their sections."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                section, is_setting, _ = str(parameter.name).partition("__")
                groups.setdefault(f"[{section}]" if is_setting else "Options", []).append(row)
        for title, rows in groups.items():
            with formatter.section(title):
                formatter.write_dl(rows)


def _flags(settings: dict[str, Setting]) -> dict[str, list[str]]:
    """Return each setting's flags.

    A name that two of a command's sections share takes its section's too: --rates-sheet.
    """
    plain = {
        place: setting.flags.split() or ["--" + _key_of(place).replace("_", "-")]
        for place, setting in settings.items()
    }
    counts = Counter(flags[0] for flags in plain.values())
    return {
        place: flags
        if settings[place].flags or counts[flags[0]] == 1
        else ["--" + re.sub("[._]", "-", place)]
        for place, flags in plain.items()
    }


def _key_of(place: str) -> str:
    _, _, key = place.partition(".")
    return key


def _option(place: str, setting: Setting, flags: list[str]) -> click.Option:
    """Make a setting's option, read as text so that 6.5% and 100,000 mean what they do in files."""
    about = setting.about
    default = setting.default
    choices = setting.choices.split()
    shown = "|".join(choices) or setting.kind.shown
    if len(shown) > 30:
        about += f": {', '.join(choices)}"
        shown = _key_of(place).upper()
    is_list = setting.kind in kinds.REPEATED
    if is_list:
        about += "; may be repeated"
    if default:
        about += f". Default: {', '.join(default) if isinstance(default, list) else default}"
    name = place.replace(".", "__")
    if setting.kind is kinds.SWITCH:
        flag = flags[0]
        both_ways = f"{flag}/--no-{flag.removeprefix('--')}"
        return click.Option([both_ways, name], default=None, help=f"{about}.")
    return click.Option([*flags, name], metavar=shown, multiple=is_list, help=f"{about}.")


def _assigned(assignments: tuple[str, ...]) -> Changes:
    """Return the changes that `--set` makes."""
    if not assignments:
        return {}
    from cirsim.settings.run_file import parse_change

    return dict(map(parse_change, assignments))


def _is_used(place: str, used: Collection[str]) -> bool:
    """Return whether a command uses a key, or any part of a table of keys.

    An unknown key counts as used by a command that reads settings, since that refuses it.
    """
    section, *within = place.split(".")
    if section in ("groups", "products"):
        has_policies = "policies.file" in used or "policy.product" in used
        of_a_group = ".".join(within[1:]) if section == "groups" else ""
        return has_policies and (not of_a_group or _is_used(of_a_group, used))
    if section not in SECTIONS or (within and within[0] not in SECTIONS[section]):
        return bool(used)
    names = within[:1] or SECTIONS[section]
    return any(f"{section}.{name}" in used for name in names)


def _with_flags(message: str, flags: dict[str, list[str]]) -> str:
    """Replace each `section.key` in a message by the flag that sets it."""

    def as_flag(quoted: re.Match[str]) -> str:
        place = quoted["place"]
        return flags[place][0] if place in flags else f"--set {place}=..."

    return re.sub(r"`(?P<place>\w+\.\w+)`", as_flag, message)
