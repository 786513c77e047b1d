"""Release 1, installed from this repository's history and kept running beside this one."""

import contextlib
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

_COMMIT, _HERE = "58abc50", Path(__file__).parent


@contextlib.contextmanager
def release_1(folder: Path) -> Iterator[Callable[[str], int]]:
    """A function that has it do one of `jobs.JOBS`."""
    source = f"git+{_HERE.parent.as_uri()}@{_COMMIT}"
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, source]
    subprocess.run(install, check=True, capture_output=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([sys.executable, _HERE / "jobs.py", folder], **pipes) as process:

        def do(job: str) -> int:
            print(job, file=process.stdin)
            return int(process.stdout.readline())

        yield do
