"""A release of cirsim in a process of its own, so that two can be timed side by side."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

Timer = Callable[[], float]

_HERE = Path(__file__).parent
THIS_CHECKOUT = str(_HERE.parent)
RELEASE_2 = f"git+{_HERE.parent.as_uri()}@cb4f6ca"
RELEASE_3 = f"git+{_HERE.parent.as_uri()}@aa72efa"


@dataclass(frozen=True)
class Release:
    folder: Path  # where it is installed
    process: subprocess.Popen[str]  # which runs jobs.py

    def seconds_for(self, job: str) -> float:
        """Have it do one of `jobs.JOBS`."""
        print(job, file=self.process.stdin)
        return float(self.process.stdout.readline())

    def seconds_for_first(self, command: str) -> float:
        """Run a command in an empty folder, as on a machine where nothing is compiled yet."""
        with tempfile.TemporaryDirectory() as scratch:
            places = {"PYTHONPATH": str(self.folder), "NUMBA_CACHE_DIR": scratch}
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "cirsim", *command.split()],
                cwd=scratch,
                env=os.environ | places,
                check=True,
                capture_output=True,
            )
            return time.perf_counter() - start


@contextlib.contextmanager
def installed(source: str) -> Iterator[Release]:
    """Install a release with pip, beside the libraries that are here already."""
    with tempfile.TemporaryDirectory() as folder:
        install = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, source]
        subprocess.run(install, check=True, capture_output=True)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        with subprocess.Popen([sys.executable, _HERE / "jobs.py", folder], **pipes) as process:
            yield Release(Path(folder), process)


def compiled(timer: Timer) -> Timer:
    timer()
    return timer


def in_turns(timers: dict[str, Timer], turns: int) -> dict[str, list[float]]:
    """Return the seconds of each turn, and print their range."""
    seconds: dict[str, list[float]] = {name: [] for name in timers}
    for turn in range(turns):
        for name in reversed(timers) if turn % 2 else timers:
            seconds[name].append(timers[name]())
    ranges = [f"{name} {min(taken):.2f} to {max(taken):.2f} s" for name, taken in seconds.items()]
    print("; ".join(ranges), flush=True)
    return seconds


def median_ratio(top: list[float], bottom: list[float]) -> float:
    return float(np.median(np.divide(top, bottom)))
