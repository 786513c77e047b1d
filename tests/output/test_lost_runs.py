"""A run that fails loses nothing, and says what to do."""

import contextlib
import errno
import gc
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import LOOPBACK, assert_same_numbers, at_rate, policy, table

import cirsim
from cirsim import InputError
from cirsim.batch import cluster, stages
from cirsim.output import folder
from cirsim.output.path_files import PathFile

RUN = "run --paths 300 --no-report --out out"


def no_space(*arguments, **options):
    raise OSError(errno.ENOSPC, "No space left on device")


def contents(place):
    files = (file for file in Path(place).rglob("*") if file.is_file())
    return {file: file.read_bytes() for file in files if file.parts[1][0] != "."}


def test_a_result_never_shows_a_later_runs_numbers(tmp_path):
    first = at_rate(0.05, policy(), out=tmp_path)
    premium = first.premiums.net_premium[0]
    at_rate(0.07, policy(), out=tmp_path, overwrite=True)
    assert first.premiums.net_premium[0] == premium
    with pytest.raises(InputError, match="has been replaced"):
        first.reserves  # noqa: B018


@pytest.mark.parametrize("failure", ["open in Excel", "full disk"])
def test_a_failed_overwrite_keeps_the_old_run(cli, monkeypatch, failure):
    cli(f"{RUN} --excel")
    before, replace = contents("out"), Path.replace

    def unless_open(self, target):
        if self.name == "summary.xlsx":
            raise PermissionError(errno.EACCES, "Access is denied", str(self))
        return replace(self, target)

    with monkeypatch.context() as patch:
        if failure == "full disk":
            patch.setattr(PathFile, "write", no_space)
        else:
            patch.setattr(Path, "replace", unless_open)
        said = cli(f"{RUN} --seed 2 --overwrite", status=1).err
    assert contents("out") == before and "is as it was" in said and "--resume" in said
    assert cirsim.read_run("out").info["seed"] == 1
    cli(f"{RUN} --seed 2 --resume")
    cli(f"{RUN}2 --seed 2")
    assert_same_numbers(cirsim.read_run("out"), cirsim.read_run("out2"))
    assert not Path("out/summary.xlsx").exists() and not Path("out/.work").exists()


def test_a_stop_while_the_new_run_moves_in_is_resumed(cli, monkeypatch):
    cli(RUN)
    replace = Path.replace

    def until_totals(self, target):
        return no_space() if target == Path("out/totals.parquet") else replace(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", until_totals)
        cli(f"{RUN} --seed 2 --overwrite", status=1)
    cli(f"{RUN} --seed 2 --resume")
    cli(f"{RUN}2 --seed 2")
    assert_same_numbers(cirsim.read_run("out"), cirsim.read_run("out2"))


def test_a_disk_that_cannot_hold_both_runs(cli, monkeypatch):
    cli(RUN)
    before = contents("out")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=300_000))
    said = cli(f"{RUN} --overwrite", status=2).err
    assert "300 kB is free" in said and "delete it first" in said and contents("out") == before


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # XlsxWriter's scratch files
def test_the_workbook_on_a_full_disk(cli, monkeypatch):
    monkeypatch.setattr("zipfile.ZipFile.write", no_space)
    said = cli(f"{RUN} --excel", status=1).err
    assert "No space left" in said and "The run is finished" in said
    gc.collect()  # pytest fails a test whose finalisers print a traceback


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="names files by their handles")
def test_every_file_is_flushed_before_run_json_arrives(cli, monkeypatch):
    flushed = set()

    def fsync(handle):
        if not Path("out/run.json").exists():
            flushed.add(os.fstat(handle).st_ino)

    monkeypatch.setattr(os, "fsync", fsync)
    cli(RUN)
    assert {file.stat().st_ino for file in [*contents("out"), Path("out/pathwise")]} <= flushed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --paths 2000000000 --tolerance 0.1", "Lower paths"),
        ("paths --paths 2000000000 --sampling sobol --steps-per-year 12", "15.4 TB"),
        ("run --paths 2000000000 --sampling sobol", "TB"),
        ("rate-card --life male --ages 0:999 --terms 0:999 --rate 5%", "the limit is 150"),
    ],
)
def test_hopeless_work_is_refused_before_it_starts(cli, line, message):
    assert message in cli(line, status=2).err


@pytest.fixture
def dask(monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr(stages, "_TASK_WORK", 10**5)
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as own, Client(own) as client:
        yield SimpleNamespace(
            cluster=own, client=client, flag=f"--scheduler {own.scheduler_address}"
        )


@pytest.mark.filterwarnings("ignore")
def test_a_worker_with_another_cirsim(cli, dask):
    dask.client.run(exec, "import cirsim; cirsim.__version__ = '0.9'")
    assert "has cirsim 0.9" in cli(f"{RUN} {dask.flag}", status=2).err
    assert not Path("out").exists()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("lost", ["scheduler", "worker"])
@pytest.mark.slow
def test_a_cluster_that_is_lost(cli, dask, monkeypatch, lost):
    def stop(*arguments):
        dask.cluster.close() if lost == "scheduler" else dask.cluster.scale(0)

    line = "run --paths 200000 --no-report --out out"
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "_PATIENCE_SECONDS", 2)
        patch.setattr(folder.Folder, "checkpoint", stop)
        said = cli(f"{line} {dask.flag}", status=1).err
    assert "--resume" in said and ("Dask worker" if lost == "worker" else "Dask") in said
    cli(f"{line} --resume")


@pytest.mark.parametrize("since", ["birth", "issue"])
def test_resuming_after_a_change_to_mortality_before_issue(tmp_path, since):
    q = np.minimum(0.0005 + 0.00003 * 1.1 ** np.arange(111), 1)
    changed = np.where(np.arange(111) < 57, 2 * q, q)
    couple = policy("m60 f57", product="term", status="last_survivor")
    given = {"dependence": cirsim.Copula(family="frank", tau=0.3, since=since), "out": tmp_path}
    at_rate(0.055, couple, mortality=table(*q), **given)
    refusal = pytest.raises(InputError, match="changed since it started: policies")
    with refusal if since == "birth" else contextlib.nullcontext():
        at_rate(0.055, couple, mortality=table(*changed), resume=True, **given)
