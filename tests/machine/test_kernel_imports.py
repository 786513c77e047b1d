"""A kernel is compiled again when anything that it imports changes, so it must import little."""

import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

from cirsim.machine.kernel_cache import sources_of

COMPILED = re.compile(r"(?m)^@(kernel|lazy_kernel|inner|inline|always_compiled)\b")
WITH_KERNELS = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts)
    for file in sorted((ROOT / "cirsim").rglob("*.py"))
    if COMPILED.search(file.read_text(encoding="utf-8"))
]
RECORDS_AND_CONSTANTS = {
    "cirsim.common.distinct",
    "cirsim.common.limits",
    "cirsim.errors",
    "cirsim.paths.chunk",
    "cirsim.products.amounts",
    "cirsim.products.events",
}


@pytest.mark.parametrize("module", WITH_KERNELS)
def test_compiled_code_imports_only_kernels_records_and_constants(module):
    others = sources_of(module).keys() - {module} - RECORDS_AND_CONSTANTS
    assert [name for name in others if not re.search(r"\.(kernels|machine)\.", name)] == []


@pytest.mark.slow
def test_an_edit_to_every_file_reader_compiles_nothing(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "cirsim", tmp_path / "cirsim", ignore=shutil.ignore_patterns("*.nb?"))
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def compiled_after_editing(*patterns):
        for pattern in patterns:
            files = list(tmp_path.glob(f"cirsim/{pattern}"))
            assert files
            for file in files:
                file.write_bytes(file.read_bytes() + b"# edited\n")
        subprocess.run([sys.executable, "-c", VALUE], cwd=tmp_path, check=True)
        return {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.nbc")}

    first = compiled_after_editing()
    readers = ("files/*.py", "*/readers/*.py", "policies/*/*.py", "cashflows/lapse_files.py")
    assert len(first) > 5 and compiled_after_editing(*readers) == first
    assert compiled_after_editing("paths/kernels/bonds.py") != first


VALUE = """
import cirsim
cirsim.value(
    cirsim.Policy(lives=[cirsim.Life(sex="male", age=45)], term=5, sum_assured=1),
    rates=cirsim.CIR(speed=0.1, level=0.05, volatility=0.02, initial=0.05),
    bases=["pathwise", "conditional"],
    paths=8,
)
"""
