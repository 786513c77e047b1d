"""The time and peak memory of a whole `cirsim` command. Linux or macOS."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import GROSS, THREADS
from cirsim.common.toml_text import as_toml

# A process's peak counts what it inherited, so a small go-between starts the command.
_MEASURE = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def command(*arguments: Any, repeats: int, **environment: str) -> dict[str, float]:
    measured = [sys.executable, "-m", "cirsim", *map(str, arguments)]
    line = [sys.executable, "-c", _MEASURE, *measured]
    runs = []
    for _ in range(repeats):
        start = time.perf_counter()
        done = subprocess.run(line, capture_output=True, text=True, env=os.environ | environment)
        if done.returncode:
            raise RuntimeError(done.stderr)
        peak = int(done.stdout) * (1 if sys.platform == "darwin" else 1024) / 1e9
        runs.append((time.perf_counter() - start, peak))
        print(f"Ran cirsim {arguments[0]}: {runs[-1][0]:.1f} s", flush=True)
    return {
        "seconds": float(np.median(runs, axis=0)[0]),
        "gigabytes": max(peak for _, peak in runs),
    }


def write_run_file(stem: Path, policies: pd.DataFrame, sections: dict[str, Any]) -> Path:
    """Write a book, and beside it a run file with these sections. Return the run file."""
    policies.to_parquet(stem.with_suffix(".parquet"))
    keys = {"policies": f"{stem.name}.parquet"} | sections
    file = stem.with_suffix(".toml")
    file.write_text("".join(f"{name} = {as_toml(value)}\n" for name, value in keys.items()))
    return file


def run_book(
    folder: Path,
    policies: str,
    paths: int,
    per_policy: bool,
    repeats: int = 3,
    gross: tuple[str, ...] = (),
) -> dict[str, float]:
    output = f"[output]\npathwise = false\nper_policy = {str(per_policy).lower()}\n"
    keys = "".join(f"{section} = {as_toml(GROSS[section])}\n" for section in gross)
    keys += 'valuation = { date = 2025-12-31, methods = "gpv", bases = "realized" }\n' * bool(gross)
    (folder / "run.toml").write_text(f'policies = "{policies}"\n{keys}{output}')
    flags = [
        "--paths",
        paths,
        "--threads",
        THREADS,
        "--out",
        folder / "out",
        "--overwrite",
        "--no-report",
    ]
    return command("run", folder / "run.toml", *flags, repeats=repeats)
