"""A command lands all of its files or none, and a failure says in one line what failed."""

import contextlib
import errno
import shutil
import signal
from pathlib import Path

import pytest
from helpers import SAMPLES

MOVEMENT = "movement december.toml march.toml --out out --overwrite"
# Each command, what makes its files differ the second time, and the last file that it writes.
COMMANDS = {
    "movement": (MOVEMENT, "--set rates.rate=0.01", "movement.html"),
    "init": ("init out --overwrite", "--rate 5%", "policies.csv"),
    "report": ("report out --excel", "", "summary.xlsx"),
}


@contextlib.contextmanager
def largest_file(size):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def contents():
    return {file.name: file.read_bytes() for file in Path("out").iterdir() if file.is_file()}


@pytest.fixture(autouse=True)
def quarters(tmp_path):
    shutil.copytree(SAMPLES / "movement", tmp_path, dirs_exist_ok=True)


def test_a_movement_that_does_not_fit_keeps_the_earlier_pair(cli):
    cli(MOVEMENT)
    before = contents()
    assert len(before["movement.parquet"]) < 8000 < len(before["movement.html"])
    with largest_file(8000):
        said = cli(f"{MOVEMENT} --set rates.rate=0.01", status=1).err
    assert contents() == before and "movement.html" in said and ".partial" not in said


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("moved", ["aside", "in"])
def test_a_file_that_cannot_be_moved_keeps_them_all(cli, monkeypatch, command, moved):
    line, change, last = COMMANDS[command]
    if command == "report":
        cli("run --rate 6% --out out")
    cli(line)
    if command == "report":
        Path("out/report.html").write_text("An earlier report")
    before, replace = contents(), Path.replace
    stuck = last if moved == "aside" else f".{last}.partial"

    def unless_stuck(self, target):
        if self.name == stuck:
            raise PermissionError(errno.EACCES, "Access is denied", str(self))
        return replace(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", unless_stuck)
        assert f"{last}'" in cli(f"{line} {change}", status=1).err
    assert contents() == before
    cli(f"{line} {change}")
    assert contents() != before and contents().keys() == before.keys()


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "csv"])
def test_a_table_that_does_not_fit_is_named_in_one_line(cli, suffix):
    line = f"rate-card --life male --ages 20:60 --terms 10,20 --rate 6% --out card.{suffix}"
    cli(line.replace("card.", "first."))  # so that nothing is left to compile
    with largest_file(2000):
        (said,) = cli(line, status=1).err.splitlines()
    assert said.endswith(f"File too large: 'card.{suffix}'.") and not list(Path().glob("*card*"))
