"""The command line. Commands import what they need when they run, to keep `--help` quick."""

import atexit
import gc
import sys
import warnings

import click

import cirsim
from cirsim.cli import check_command, policy_commands, rate_commands, run_commands
from cirsim.cli.console import say
from cirsim.errors import MOVES_ALL, Caution, CirsimWarning, InputError, largest_first

_COMMANDS = [
    run_commands.run,
    run_commands.init,
    check_command.check,
    rate_commands.fit,
    policy_commands.value,
    policy_commands.explain,
    policy_commands.rate_card,
    policy_commands.commutation,
    rate_commands.paths,
    run_commands.sensitivity,
    run_commands.report,
    run_commands.compare,
    run_commands.movement,
]


@click.group(commands=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(cirsim.__version__, message="cirsim %(version)s")
def app() -> None:
    """Life insurance premiums and reserves under uncertain interest rates."""


def _as_caution(caught: warnings.WarningMessage) -> Caution:
    warning = caught.message
    return Caution(
        str(warning), warning.effect if isinstance(warning, CirsimWarning) else MOVES_ALL
    )


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit with 2 for bad input, 1 for a failure of the machine, 130 for Ctrl-C."""
    if arguments is None:
        # Python would otherwise search the libraries for garbage as they load, and again at exit.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CirsimWarning)
        try:
            app(arguments, prog_name="cirsim")
        except InputError as error:
            say(f"Error: {error}", error=True)
            sys.exit(2)
        except (OSError, MemoryError) as error:
            cause = "out of memory" if isinstance(error, MemoryError) else str(error).rstrip(".")
            say(" ".join([f"Error: {cause}.", *getattr(error, "__notes__", [])]), error=True)
            sys.exit(1)
        except SystemExit as done:
            # Warnings come last, where they are seen.
            if not done.code:
                for message, _ in largest_first(map(_as_caution, caught)):
                    say(f"Warning: {message}", error=True)
            raise
