"""Compiled kernels are reused only while they are right, and a bad cache costs only time."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT
from pytest import approx

import cirsim

PRICE = """
import cirsim
model = cirsim.CIR(speed=0.1, level=0.05, volatility=0.02, initial=0.05)
print(cirsim.simulate(model, years=1, paths=2).discount_factors[0, 1])
"""
FULL_DISK = """
from numba.core.caching import IndexDataCacheFile
def full(*arguments):
    raise OSError(28, "No space left on device")
IndexDataCacheFile._save_data = full
"""
KILLED = """
import os
from numba.core.caching import IndexDataCacheFile
IndexDataCacheFile._save_data = lambda *arguments: (print(0, flush=True), os._exit(0))
"""


@pytest.mark.slow
def test_a_changed_helper_a_kill_a_full_disk_and_a_damaged_cache(tmp_path):
    shutil.copytree(ROOT / "cirsim", tmp_path / "cirsim", ignore=shutil.ignore_patterns("*.nb?"))

    def price(before=""):
        done = subprocess.run(
            [sys.executable, "-c", before + PRICE],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": ""},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return float(done.stdout)

    first, helper = price(), tmp_path / "cirsim/paths/kernels/vector_math.py"
    helper.write_text(helper.read_text().replace("return polynomial(r", "return 2 * polynomial(r"))
    assert price(KILLED) == 0  # between the new index and its code
    assert price(FULL_DISK) == approx(2 * first)
    assert price() == approx(2 * first)
    indexes = list(tmp_path.rglob("*.nbi"))
    assert indexes
    for index in indexes:
        index.write_bytes(b"")
    assert price() == approx(2 * first) and all(index.stat().st_size for index in indexes)


# A Numba of a later version, in which cirsim finds none of the private modules.
NEWER_NUMBA = """
import builtins, sys, numba
numba.__version__, real_import = "9.0.0", builtins.__import__
def import_unless_private(name, importer=None, *others, **keywords):
    if name.startswith("numba.core") and (importer or {}).get("__name__", "").startswith("cirsim"):
        raise ImportError(name)
    return real_import(name, importer, *others, **keywords)
builtins.__import__ = import_unless_private
"""
PATCHES_IN_USE = """
from cirsim.machine import numba_patches
loaded = [name for name in sys.modules if name.endswith(("kernel_cache", "quick_linking"))]
assert not loaded and not numba_patches.KERNEL_OPTIONS, loaded
"""


def test_a_numba_that_the_patches_do_not_fit_gives_the_same_paths_and_still_caches(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", NEWER_NUMBA + PRICE + PATCHES_IN_USE],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    model = cirsim.CIR(speed=0.1, level=0.05, volatility=0.02, initial=0.05)
    assert float(done.stdout) == cirsim.simulate(model, years=1, paths=2).discount_factors[0, 1]
    assert list(tmp_path.rglob("*.nbi"))
