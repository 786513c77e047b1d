"""cirsim as users get it: from a wheel, away from the checkout."""

import os
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
from helpers import ROOT, assert_same_numbers

import cirsim


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.slow
def test_a_wheel_runs_where_it_cannot_write_and_compiles_once(tmp_path):
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    site, work, blocked = tmp_path / "site", tmp_path / "work", tmp_path / "a file"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    work.mkdir()
    # Root may write anywhere, so put files where the cache folders would have to go.
    for place in [blocked, *(init.with_name("__pycache__") for init in site.rglob("__init__.py"))]:
        place.touch()

    def run(*arguments, home):
        homes = {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache"), "NUMBA_CACHE_DIR": ""}
        return python(*arguments, cwd=work, env=os.environ | homes | {"PYTHONPATH": str(site)})

    assert str(site) in run("-c", "import cirsim; print(cirsim.__file__)", home=blocked).stdout
    command = ("-m", "cirsim", "run", "--paths", "1000", "--overwrite")
    assert "Compiling" in run(*command, home=tmp_path).stderr
    assert "Compiling" not in run(*command, "--no-report", "--out", "again", home=tmp_path).stderr
    assert len(pd.read_parquet(work / "cirsim-out/pathwise")) == 3000
    assert_same_numbers(cirsim.read_run(work / "cirsim-out"), cirsim.read_run(work / "again"))
    value = ["-m", "cirsim", "value", "--life", "m:45", "--term", "1", "--rate", "25%"]
    assert "80,000,000" in run(*value, home=tmp_path).stdout
    run("-m", "cirsim", "paths", "--paths", "2", "--years", "3", home=blocked)  # nowhere to cache
    assert len(pd.read_parquet(work / "scenarios.parquet")) == 2 * 4


def test_help_imports_nothing_heavy():
    imported = python("-X", "importtime", "-m", "cirsim", "--help").stderr
    assert "click" in imported
    assert not [name for name in ("numba", "pandas", "numpy") if name in imported]
