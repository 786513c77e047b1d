"""Flags. A command names the settings that it uses, and each becomes a flag."""

import functools
import inspect
import re
from collections import Counter
from collections.abc import Callable
from fnmatch import fnmatch
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option
from typer.core import TyperCommand

from cirsim.errors import InputError, warn
from cirsim.settings import kinds
from cirsim.settings.keys import SECTIONS, Setting

RunFile = Annotated[Path | None, Argument(metavar="[RUN.toml]", help="A run file.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier output.")]
Threads = Annotated[int | None, Option(metavar="N", help="Default: one for each core.")]
TableOut = Annotated[
    Path | None, Option(help="A .csv, .parquet or .xlsx file, in place of the terminal.")
]
_SET = Option("--set", metavar="SECTION.KEY=VALUE", help="Any key of a run file; may be repeated.")

Changes = dict[str, Any]  # by "section.key"
Command = Callable[..., None]


def uses(*patterns: str, without: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """The command's first argument gets the `Changes` that its flags and `--set` make."""
    settings = {
        place: setting
        for section, own in SECTIONS.items()
        for name, setting in own.items()
        if _matches(place := f"{section}.{name}", patterns) and not _matches(place, without)
    }
    flags = _flags(settings)

    def with_flags(command: Command) -> Command:
        @functools.wraps(command)
        def run(assignments: list[str] | None, **given: Any) -> None:
            flagged = {place: given.pop(place.replace(".", "_")) for place in settings}
            changes = _assigned(assignments or [], settings)
            changes |= {place: own for place, own in flagged.items() if own not in (None, [], ())}
            try:
                command(changes, **given)
            except InputError as error:
                if not any(str(own).lower().endswith(".toml") for own in given.values()):
                    error.args = (_with_flags(str(error), flags),)
                raise

        added = {"assignments": Annotated[list[str] | None, _SET]} | {
            place.replace(".", "_"): _option(place, setting, flags[place])
            for place, setting in settings.items()
        }
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [*inspect.signature(command).parameters.values()][1:] + [
            inspect.Parameter(name, keyword, default=None, annotation=annotation)
            for name, annotation in added.items()
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return with_flags


class GroupedHelp(TyperCommand):
    """Lists flags under their sections. Typer's own panels would load Rich."""

    def format_options(self, context: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(context):
            if row := parameter.get_help_record(context):
                plain = "Arguments" if parameter.param_type_name == "argument" else "Options"
                groups.setdefault(getattr(parameter, "rich_help_panel", None) or plain, []).append(
                    row
                )
        for title in sorted(groups, key=lambda title: (title != "Arguments", title != "Options")):
            with formatter.section(title):
                formatter.write_dl(groups[title])


def _matches(place: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatch(place, pattern) for pattern in patterns)


def _flags(settings: dict[str, Setting]) -> dict[str, list[str]]:
    """A name that two of a command's sections share takes its section's too: --rates-sheet."""
    plain = {
        place: setting.flags.split() or ["--" + place.partition(".")[2].replace("_", "-")]
        for place, setting in settings.items()
    }
    counts = Counter(flags[0] for flags in plain.values())
    return {
        place: flags
        if settings[place].flags or counts[flags[0]] == 1
        else ["--" + re.sub("[._]", "-", place)]
        for place, flags in plain.items()
    }


def _option(place: str, setting: Setting, flags: list[str]) -> Any:
    """All are read as text, so that 6.5% and 100,000 mean what they do in files."""
    about, default, choices = setting.about, setting.default, setting.choices.split()
    shown: Any = "|".join(choices) or setting.kind.shown
    kind: Any = str | None
    if len(shown) > 30:
        about, shown = f"{about}: {', '.join(choices)}", place.partition(".")[2].upper()
    if setting.kind is kinds.WORDS:
        about, kind = f"{about}; may be repeated", list[str] | None
    if setting.kind is kinds.SWITCH:
        flags, kind, shown = [f"{flags[0]}/--no-{flags[0][2:]}"], bool | None, None
    if default:
        about += (
            f". Default: {', '.join(map(str, default)) if isinstance(default, list) else default}"
        )
    panel = f"[{place.partition('.')[0]}]"
    option = Option(
        *flags, metavar=shown, help=f"{about}.", rich_help_panel=panel, show_default=False
    )
    return Annotated[kind, option]


def _assigned(assignments: list[str], settings: dict[str, Setting]) -> Changes:
    if not assignments:
        return {}
    from cirsim.settings.run_file import parse_change

    changes = dict(map(parse_change, assignments))
    for place in changes:
        section, name, *_ = f"{place}.file".split(".")
        if name in SECTIONS.get(section, ()) and f"{section}.{name}" not in settings:
            warn(f"This command does not use {place}.")
    return changes


def _with_flags(message: str, flags: dict[str, list[str]]) -> str:
    return re.sub(
        r"`(\w+\.\w+)`", lambda key: flags.get(key[1], [f"--set {key[1]}=..."])[0], message
    )
