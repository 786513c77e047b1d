"""The command line. Commands import what they need when they run, to keep `--help` quick."""

import atexit
import gc
import sys
import warnings

import typer

import cirsim
from cirsim.cli import check_command, policy_commands, rate_commands, run_commands
from cirsim.cli.console import say
from cirsim.cli.options import GroupedHelp
from cirsim.errors import CirsimWarning, InputError

COMMANDS = {
    command.__name__.replace("_", "-"): command
    for command in (
        run_commands.run,
        run_commands.init,
        check_command.check,
        rate_commands.fit,
        policy_commands.value,
        policy_commands.rate_card,
        policy_commands.commutation,
        rate_commands.paths,
        run_commands.sensitivity,
        run_commands.report,
        run_commands.compare,
    )
}


def _app(wanted: list[str]) -> typer.Typer:
    """Only the command that is wanted gets its flags, since there are hundreds in all."""
    app = typer.Typer(
        help="Life insurance premiums and reserves under uncertain interest rates.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name, command in COMMANDS.items():
        add = app.command(name, cls=GroupedHelp, help=command.__doc__)
        add(command if name in wanted else lambda: None)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"cirsim {cirsim.__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, help="Show the version."
    ),
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Status 2 is bad input, 1 a failure of the machine, and 130 Ctrl-C."""
    if arguments is None:
        # Python would otherwise search the libraries for garbage as they load, and again at exit.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CirsimWarning)
        try:
            _app(sys.argv[1:] if arguments is None else arguments)(arguments, prog_name="cirsim")
        except InputError as error:
            say(f"Error: {error}", error=True)
            sys.exit(2)
        except (OSError, MemoryError) as error:
            say(
                " ".join(
                    [
                        f"Error: {str(error).rstrip('.') or 'out of memory'}.",
                        *getattr(error, "__notes__", []),
                    ]
                ),
                error=True,
            )
            sys.exit(1)
        except SystemExit as done:
            # Warnings come last, where they are seen.
            for message in dict.fromkeys(str(w.message) for w in caught if not done.code):
                say(f"Warning: {message}", error=True)
            raise
