"""How far a command has got, and how long it has still to go."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from time import monotonic
from typing import Any

from cirsim.cli.console import say

_LOG_SECONDS = 10
_SECONDS_TO_JUDGE = 2  # of work, from which its pace is known well enough
_LONG_SECONDS = 60


@contextlib.contextmanager
def compiling(when_done: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Compile only what is worth it, and say so once. `when_done` follows each function."""
    from numba.core import event

    from cirsim.machine.lazy import putting_off_compiling

    class Notice(event.Listener):
        said = False

        def on_start(self, event: Any) -> None:
            module = event.data["dispatcher"].py_func.__module__
            # Plain Python has a few instructions compiled for it too, which takes only a moment.
            is_slow = module.startswith("cirsim.") and not module.startswith("cirsim.machine.")
            if is_slow and not self.said:
                self.said = True
                say(
                    "Compiling for this machine: ten to thirty seconds, kept for later runs.",
                    error=True,
                )

        def on_end(self, event: Any) -> None:
            when_done()

    with putting_off_compiling(), event.install_listener("numba:compile", Notice()):
        yield


class _Pace:
    """The time that is left, judged by the work so far.

    It counts from the first report, which leaves out reading, and any work before a resumption.
    """

    def __init__(self, advice: str) -> None:
        self._advice, self._is_announced = advice, False
        self._since: tuple[float, float] | None = None  # the time then, and the share done

    def restart(self) -> None:
        self._since = None

    def time_left(self, share: float) -> str:
        """Return the time left in words, or "" if it is not yet known.

        The first estimate of over a minute is also announced, with the advice.
        """
        self._since = self._since or (monotonic(), share)
        time_then, share_then = self._since
        seconds = monotonic() - time_then
        if seconds < _SECONDS_TO_JUDGE or not share_then < share < 1:
            return ""
        left = seconds * (1 - share) / (share - share_then)
        if left > _LONG_SECONDS and not self._is_announced:
            self._is_announced = True
            notice = f"This will take about {describe_seconds(left)}. {self._advice}"
            say(notice.strip(), error=True)
        return f"about {describe_seconds(left)} left"


def describe_seconds(seconds: float) -> str:
    for unit, name in ((86_400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 1.5 * unit:
            return f"{seconds / unit:,.0f} {name}"
    return f"{max(seconds, 1):.0f} s"


@contextlib.contextmanager
def progress_of(task: str, advice: str = "") -> Iterator[Callable[[float], None]]:
    """Yield a function that shows the share of a task that is done, and the time left.

    `advice` is given with the first estimate, if that is over a minute.
    """
    pace = _Pace(advice)
    display = _bar(task) if sys.stderr.isatty() else contextlib.nullcontext(_lines(task))
    with display as show, compiling(when_done=pace.restart):
        yield lambda share: show(share, pace.time_left(share))


@contextlib.contextmanager
def _bar(task: str) -> Iterator[Callable[[float, str], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    columns = (task, BarColumn(), "{task.percentage:.1f}%", "{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        row = bar.add_task("", total=1)
        yield lambda share, time_left: bar.update(row, completed=share, description=time_left)


def _lines(task: str) -> Callable[[float, str], None]:
    """Return a function that prints a plain line for each tenth, or each few seconds."""
    started = last_time = monotonic()
    last_tenth = 0

    def log(share: float, time_left: str) -> None:
        nonlocal last_tenth, last_time
        now, tenth = monotonic(), int(share * 10)
        if tenth > last_tenth or (time_left and now - last_time > _LOG_SECONDS):
            last_tenth, last_time = tenth, now
            done = f"{share:.0%}" if tenth else f"{share:.2%}"
            said = f"{task}: {done} after {now - started:.1f} s"
            say(f"{said}, {time_left}" if time_left else said, error=True)

    return log
