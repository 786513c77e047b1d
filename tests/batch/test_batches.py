"""Runs that are stopped and resumed, or spread over a cluster, give a plain run's numbers."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import LOOPBACK, ROOT, assert_same_numbers, policy, two_factor

import cirsim
from cirsim import InputError
from cirsim.batch import stages
from cirsim.output import folder
from cirsim.output.path_files import PathFile

# Many small tasks, each checkpointed and slowed, so that there is a middle to stop in.
SLOWLY = """
import sys, time
from cirsim.batch import stages
from cirsim.output import folder
from cirsim.cli import main
stages._TASK_WORK, stages._STAGE_COLUMNS, folder._CHECKPOINT_SECONDS = 10**5, 140, 0
checkpoint = folder.Folder.checkpoint
folder.Folder.checkpoint = lambda *arguments: (checkpoint(*arguments), time.sleep(0.2))
main(sys.argv[1:])
"""
PARTS = "out/.work/new/pathwise"
RUN = "run --paths 60000 --no-report --out"
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@pytest.fixture
def small_tasks(monkeypatch):
    monkeypatch.setattr(stages, "_TASK_WORK", 10**5)
    monkeypatch.setattr(stages, "_STAGE_COLUMNS", 140)
    monkeypatch.setattr(folder, "_CHECKPOINT_SECONDS", 0)


@pytest.fixture
def slow_run(cli, small_tasks):
    """Another process, part of the way through its second stage in `out`."""
    command = [sys.executable, "-c", SLOWLY, *f"{RUN} out".split()]
    # A shell's background jobs inherit an ignored SIGINT.
    options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), "text": True}
    with subprocess.Popen(command, stderr=subprocess.PIPE, **options) as process:
        while len(list(Path(PARTS).glob("part-000001-*"))) < 2:
            assert process.poll() is None
            time.sleep(0.02)
        yield process
        process.kill()


def assert_finishes_like_an_unbroken_run(cli):
    with pytest.raises(InputError, match="not finished"):
        cirsim.read_run("out")
    landed = {
        Path("out/pathwise", part.name): part.stat().st_mtime_ns
        for part in sorted(Path(PARTS).iterdir())[:-1]
    }
    cli(f"{RUN} out --resume --threads 1")
    assert landed and all(part.stat().st_mtime_ns == then for part, then in landed.items())
    cli(f"{RUN} whole")
    assert_same_numbers(cirsim.read_run("out"), cirsim.read_run("whole"))


@posix
def test_killed_and_resumed(cli, slow_run):
    slow_run.send_signal(signal.SIGSTOP)
    assert "Another run is using" in cli(f"{RUN} out --overwrite", status=2).err
    slow_run.kill()
    slow_run.wait()
    assert "--resume to finish it" in cli(f"{RUN} out", status=2).err
    assert (
        "changed since it started: simulation" in cli(f"{RUN} out --resume --seed 2", status=2).err
    )
    assert_finishes_like_an_unbroken_run(cli)


@posix
def test_ctrl_c(cli, slow_run):
    slow_run.send_signal(signal.SIGINT)
    message = slow_run.communicate()[1]
    assert slow_run.returncode == 130 and "--resume" in message and "Traceback" not in message
    assert_finishes_like_an_unbroken_run(cli)


def test_full_disk(cli, small_tasks, monkeypatch):
    write = PathFile.write

    def until_full(self, kept, first_path, values):
        write(self, kept, first_path, values)
        if first_path > 30_000:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(PathFile, "write", until_full)
        assert "No space left on device" in cli(f"{RUN} out", status=1).err
    assert_finishes_like_an_unbroken_run(cli)


@pytest.mark.filterwarnings("ignore")  # the cluster's own
@pytest.mark.slow
def test_options_are_the_same_resumed_and_on_a_cluster(cli, small_tasks, monkeypatch):
    from distributed import Client

    file = ROOT / "tests/format_1_1/run.toml"
    options = {"paths": 2**15, "sampling": "sobol", "report": False}
    whole = cirsim.run(file, out="whole", threads=1, **options)

    def stop_halfway(self, stage, paths, arrays, checkpoint=folder.Folder.checkpoint):
        checkpoint(self, stage, paths, arrays)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(folder.Folder, "checkpoint", stop_halfway)
        cirsim.run(file, out="out", **options)
    with Client(processes=False, protocol="tcp", n_workers=2, **LOOPBACK) as client:
        resumed = cirsim.run(file, out="out", resume=True, client=client, **options)
    assert_same_numbers(resumed, whole)
    assert resumed.options.equals(whole.options) and (whole.options.value[:6] > 0).all()


def test_resume_refuses_changed_policies_and_accepts_a_finished_run(fitted, tmp_path):
    options = {"rates": fitted, "paths": 300, "out": tmp_path / "out", "resume": True}
    first = cirsim.value(policy(), **options)
    assert cirsim.value(policy(), **options).info == first.info
    with pytest.raises(InputError, match="changed since it started: policies"):
        cirsim.value(policy(sum_assured=1), **options)


def test_overwriting_removes_only_cirsims_files(fitted, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    options = {"rates": fitted, "paths": 300, "out": tmp_path}
    with pytest.raises(InputError, match="is not empty"):
        cirsim.value(policy(), **options)
    cirsim.value(policy(), overwrite=True, pathwise=True, **options)
    with pytest.raises(InputError):
        cirsim.value(policy(term=0), overwrite=True, **options)
    assert len(cirsim.read_run(tmp_path).pathwise) == 300
    cirsim.value(policy(), overwrite=True, **options)
    assert (tmp_path / "notes.txt").exists() and not (tmp_path / "pathwise").exists()


@posix
@pytest.mark.filterwarnings("ignore")  # a cluster that loses a worker has a lot to say
@pytest.mark.slow
def test_dask_with_a_worker_killed_mid_run(cli, small_tasks, monkeypatch):
    from distributed import Client, LocalCluster

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        workers, land = list(client.run(os.getpid).values()), folder.Folder.land

        def land_then_kill(self, stage, first_path, files):
            land(self, stage, first_path, files)
            assert all(isinstance(content, bytes) for content in files.values())  # no shared disk
            if len(workers) == 2:
                os.kill(workers.pop(), signal.SIGKILL)

        with monkeypatch.context() as patch:
            patch.setattr(folder.Folder, "land", land_then_kill)
            cli(f"{RUN} cluster --scheduler {cluster.scheduler_address}")
        assert len(workers) == 1
        options = {
            "rates": cirsim.fit_cir().uncertain_model,
            "paths": 9000,
            "sampling": "sobol",
            "pathwise": True,
        }
        assert_same_numbers(
            cirsim.value(policy(), client=client, **options), cirsim.value(policy(), **options)
        )
    cli(f"{RUN} threads")
    assert_same_numbers(cirsim.read_run("cluster"), cirsim.read_run("threads"))


def test_progress_is_a_bar_on_a_terminal_and_lines_elsewhere(cli, small_tasks, monkeypatch):
    lines = [line for line in cli(f"{RUN} out").err.splitlines() if line.startswith("Valuing")]
    assert len(lines) > 3 and lines[-1].startswith("Valuing: 100%") and "\x1b" not in "".join(lines)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert "\x1b[" in cli(f"{RUN} out --overwrite").err


@pytest.mark.filterwarnings("ignore")  # the cluster's own
def test_profits_are_the_same_resumed_in_stages_and_on_a_cluster(fitted, tmp_path, monkeypatch):
    from distributed import Client

    book = [policy(term=term, technical_rate=0.05, premium=2e7) for term in (3, 4, 5, 6)]
    test = cirsim.Profit(hurdle_rate=0.1, target_margin=0.05)
    options = {"rates": fitted, "paths": 2**12, "sampling": "sobol", "pathwise": True}
    options |= {"profit": test, "out": tmp_path / "out", "resume": True}
    whole = cirsim.value(book, threads=1, **options | {"out": tmp_path / "whole"})

    def stop_in_stage_2(self, summary, save=folder.Folder.save_summary):
        if summary.stage == 2:
            raise KeyboardInterrupt
        save(self, summary)

    monkeypatch.setattr(stages, "_STAGE_COLUMNS", 40)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(folder.Folder, "save_summary", stop_in_stage_2)
        cirsim.value(book, **options)
    in_stages = cirsim.value(book, **options | {"out": tmp_path / "stages"})
    with Client(processes=False, protocol="tcp", n_workers=2, **LOOPBACK) as client:
        resumed = cirsim.value(book, client=client, **options)
    assert_same_numbers(resumed, in_stages, ("profit", "profit_summary", "path_profits"))
    measures = ["npv_mean", "chance_of_loss", "irr", "premium_for_target"]
    assert resumed.profit_summary[measures].equals(whole.profit_summary[measures])


@pytest.mark.filterwarnings("ignore")  # the cluster's own
def test_the_two_factor_model_is_the_same_on_a_cluster():
    from distributed import Client

    book = [policy(term=term, technical_rate=0.05, premium_frequency=12) for term in (3, 9)]
    options = {"rates": two_factor(), "paths": 2**14, "sampling": "sobol", "pathwise": True}
    options |= {"methods": "gpv", "bases": ["realized", "conditional"]}
    with Client(n_workers=1, threads_per_worker=2, **LOOPBACK) as client:
        on_cluster = cirsim.value(book, client=client, **options)
    assert_same_numbers(on_cluster, cirsim.value(book, threads=1, **options))
