"""A run is stopped at each of its file operations in turn, and must then resume whole."""

import contextlib
import errno
import itertools
import os
import shutil
import stat

import pytest
from helpers import assert_same_numbers, policy

import cirsim
from cirsim import InputError
from cirsim.batch import stages
from cirsim.output import folder

BOOK = [policy("m45", term=2), policy("f30", term=3)]
MODEL = cirsim.CIR(speed=0.1, level=0.05, volatility=0.02, initial=0.05)
OPERATIONS = ("replace", "rename", "unlink", "rmdir", "mkdir", "fsync")


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def two_stages_of_two_tasks(monkeypatch):
    monkeypatch.setattr(stages, "_STAGE_COLUMNS", 16)
    monkeypatch.setattr(stages, "_task_spans", lambda _, source, done, __: halves(source, done))
    monkeypatch.setattr(folder, "_CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(os, "fsync", lambda _: None)  # for speed: nothing here cuts the power


def halves(source, done):
    return [(first, 256) for first in range(done, source.size, 256)]


def run(out, seed=1, **how):
    return cirsim.value(
        BOOK, rates=MODEL, methods="net", paths=512, seed=seed, pathwise=True, out=out, **how
    )


@contextlib.contextmanager
def stopping(is_the_moment, stop):
    """Raise `stop` in place of a file operation. A killed process does no later one either."""
    stopped = []

    def guarded(operation):
        def attempt(target, *arguments, **options):
            if not str(target).endswith(".lock") and (
                (stopped and stop is Killed) or (not stopped and is_the_moment(target, *arguments))
            ):
                stopped.append(True)
                raise stop
            return operation(target, *arguments, **options)

        return attempt

    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(stop):
        for name in OPERATIONS:
            patch.setattr(os, name, guarded(getattr(os, name)))
        yield stopped


def kill_before(name, out, **how):
    """Leave a run killed just before it moves a file to this name."""
    with stopping(lambda *paths: str(paths[-1]).endswith(name), Killed) as stopped:
        run(out, **how)
    assert stopped


@pytest.mark.parametrize(
    ("has_earlier_run", "stop"),
    [(False, KeyboardInterrupt), (True, KeyboardInterrupt), (True, Killed)],
)
@pytest.mark.slow
def test_a_killed_run_is_overwritten_stopped_anywhere_and_resumed(tmp_path, has_earlier_run, stop):
    right, earlier = run(tmp_path / "right"), run(tmp_path / "earlier", seed=2)
    if has_earlier_run:
        shutil.copytree(tmp_path / "earlier", tmp_path / "killed")
    kill_before("new/run.json", tmp_path / "killed", overwrite=True)
    for moment in itertools.count():
        out, operations = shutil.copytree(tmp_path / "killed", tmp_path / "out"), itertools.count()
        with stopping(lambda *_: next(operations) == moment, stop) as stopped:  # noqa: B023
            run(out, overwrite=True)
        if (out / "run.json").exists():
            found = cirsim.read_run(out)
            assert_same_numbers(found, right if found.info["seed"] == 1 else earlier)
        try:
            resumed = run(out, resume=True)
        except InputError as refusal:  # the new run had not begun, and the earlier one is whole
            assert "--overwrite" in str(refusal) and cirsim.read_run(out).info["seed"] == 2
        else:
            assert_same_numbers(resumed, right)
            assert not (out / ".work").exists()
        shutil.rmtree(out)
        if not stopped:
            break
    assert moment > 60


@pytest.mark.parametrize("last", ["stage-1.npz", "new/run.json", "arriving"])
@pytest.mark.parametrize("damage", ["removed", "cut short"])
def test_a_stage_whose_files_are_gone_is_done_again(tmp_path, last, damage):
    kill_before(last, tmp_path / "out")
    for part in (tmp_path / "out/.work/new").glob("*/part-*-0000000000.parquet"):
        part.unlink() if damage == "removed" else part.write_bytes(b"PAR1")
    assert_same_numbers(run(tmp_path / "out", resume=True), run(tmp_path / "right"))


@pytest.mark.parametrize("lost", ["pathwise/part-000000-0000000000.parquet", ".work/files.json"])
def test_a_run_that_loses_a_file_while_moving_in(tmp_path, lost):
    out, again = tmp_path / "out", tmp_path / "again"
    run(out, seed=2)
    kill_before("out/totals.parquet", out, overwrite=True)
    (out / lost).write_bytes(b"")
    shutil.copytree(out, again)
    assert_same_numbers(run(out, resume=True), run(tmp_path / "right"))
    kill_before("stage-0.npz", again, overwrite=True)
    assert_same_numbers(cirsim.read_run(again), run(tmp_path / "earlier", seed=2))


def test_a_run_that_loses_all_its_files_or_its_inputs(tmp_path):
    out = tmp_path / "out"
    kill_before("new/run.json", out)
    shutil.rmtree(out / ".work/new")
    damaged = shutil.copytree(out, tmp_path / "damaged")
    assert_same_numbers(run(out, resume=True), run(tmp_path / "right"))
    (damaged / ".work/inputs.json").write_bytes(b"")
    with pytest.raises(InputError, match=r"is damaged\. Pass --overwrite"):
        run(damaged, resume=True)


@pytest.mark.parametrize(
    ("last", "seed"), [("earlier/totals.parquet", 2), ("out/totals.parquet", 1)]
)
def test_overwriting_a_half_replaced_run_keeps_a_whole_one(tmp_path, last, seed):
    out = tmp_path / "out"
    run(out, seed=2)
    kill_before(last, out, overwrite=True)
    kill_before("stage-0.npz", out, seed=3, overwrite=True)
    assert_same_numbers(cirsim.read_run(out), run(tmp_path / "right", seed=seed))


@pytest.mark.parametrize("code", [errno.EINVAL, errno.ENOTSUP, errno.EACCES])
def test_a_share_that_cannot_flush_a_folder(tmp_path, monkeypatch, code):
    def fsync(handle):
        if stat.S_ISDIR(os.fstat(handle).st_mode):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fsync)
    assert len(run(tmp_path / "out").pathwise) == 2 * 512


def test_a_device_that_fails_to_flush_stops_the_run(tmp_path, monkeypatch):
    def fsync(handle):
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="Input/output"):
        run(tmp_path / "out")
