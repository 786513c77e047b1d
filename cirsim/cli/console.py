"""The terminal: lines, progress, and files named by `--out`."""

import contextlib
import io
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from cirsim.errors import InputError

_LOG_SECONDS = 10


def say(text: str = "", error: bool = False) -> None:
    """Print text, with question marks for terminal codes and letters that the terminal lacks."""
    stream = sys.stderr if error else sys.stdout
    shown = "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)
    encoding = stream.encoding or "utf-8"
    print(shown.encode(encoding, "replace").decode(encoding), file=stream, flush=True)


@contextlib.contextmanager
def compile_notice() -> Iterator[None]:
    """Say once that Numba is compiling, if it starts to."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, event: Any) -> None:
            if not self.said:
                self.said = True
                say(
                    "Compiling for this machine: half a minute or so, kept for later runs.",
                    error=True,
                )

        def on_end(self, event: Any) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


@contextlib.contextmanager
def progress_of(task: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that shows the share of a task that is done.

    On a terminal it draws a bar. Elsewhere it prints a plain line for each tenth or each few
    seconds.
    """
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar, compile_notice():
            row = bar.add_task(task, total=1)
            yield lambda share: bar.update(row, completed=share)
        return
    started = time.monotonic()
    last_tenth = 0
    last_time = started

    def log(share: float) -> None:
        nonlocal last_tenth, last_time
        now = time.monotonic()
        tenth = int(share * 10)
        if tenth > last_tenth or now - last_time > _LOG_SECONDS:
            last_tenth = tenth
            last_time = now
            say(f"{task}: {share:.0%} after {now - started:.1f} s", error=True)

    with compile_notice():
        yield log


def check_target(file: Path, overwrite: bool, suffixes: tuple[str, ...]) -> None:
    if file.suffix.lower() not in suffixes:
        raise InputError(f"--out must end in {' or '.join(suffixes)}, and {file} does not.")
    if not file.absolute().parent.is_dir():
        raise InputError(f"There is no folder {file.parent}.")
    if file.exists() and not overwrite:
        raise InputError(f"{file} exists. Pass --overwrite to replace it, or another --out.")


def save_table(table: Any, file: Path) -> None:
    from cirsim.files.atomic import replacing

    with replacing(file) as partial:
        writers = {".csv": table.to_csv, ".parquet": table.to_parquet, ".xlsx": table.to_excel}
        writers[file.suffix.lower()](content := io.BytesIO(), index=False)
        partial.write_bytes(content.getbuffer())
    say(f"Wrote {len(table):,} rows to {file}")
