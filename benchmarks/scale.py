"""Time and peak memory of whole `cirsim run` commands, start-up included. Linux or macOS."""

import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import cirsim
from benchmarks import numpy_baseline
from benchmarks.commands import command, run_book
from benchmarks.common import GROSS, PATHS, target
from benchmarks.portfolio import monthly_book, random_portfolio

_FAMILY = "sex1,age1,sex2,age2,sex3,age3,term,sum_assured\nm,45,f,43,m,20,20,100000000\n"


def run() -> dict[str, Any]:
    model, baselines = cirsim.fit_cir().model, []
    for _ in range(3):
        start = time.perf_counter()
        numpy_baseline.valuation(model, PATHS)
        baselines.append(time.perf_counter() - start)

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "family.csv").write_text(_FAMILY)
        for size in (1_000, 100_000, 1_000_000):
            random_portfolio(size).to_parquet(folder / f"{size}.parquet")
            monthly_book(size).to_parquet(folder / f"monthly-{size}.parquet")
        monthly = partial(
            run_book, folder, paths=10**5, per_policy=False, gross=("expenses", "lapses")
        )
        example, cache = ["run", "--out", folder / "out", "--overwrite"], str(folder / "cache")
        runs = {
            "--help": command("--help", repeats=5),
            "the example, first run": command(*example, repeats=1, NUMBA_CACHE_DIR=cache),
            "the example, again": command(*example, repeats=3, NUMBA_CACHE_DIR=cache),
            "10 million paths": run_book(folder, "family.csv", 10**7, per_policy=True),
            "100 million paths": run_book(folder, "family.csv", 10**8, per_policy=True, repeats=1),
            "100,000 policies, totals": run_book(folder, "100000.parquet", 10**5, per_policy=False),
            "1,000,000 policies, totals": run_book(
                folder, "1000000.parquet", 10**5, per_policy=False
            ),
            "100,000 monthly policies": monthly("monthly-100000.parquet"),
            "the same with options": monthly("monthly-100000.parquet", gross=tuple(GROSS)),
            "1,000,000 monthly policies": monthly("monthly-1000000.parquet", repeats=1),
            "1,000 policies, distributions": run_book(
                folder, "1000.parquet", 10**5, per_policy=True, repeats=1
            ),
        }
    baseline = float(np.median(baselines))
    print(f"{'NumPy baseline':32}{baseline:8.2f} s")
    for name, figures in runs.items():
        print(f"{name:32}{figures['seconds']:8.2f} s{figures['gigabytes']:8.2f} GB")

    long, short = runs["100 million paths"], runs["10 million paths"]
    large, small = runs["1,000,000 policies, totals"], runs["100,000 policies, totals"]
    few, many = runs["100,000 monthly policies"], runs["1,000,000 monthly policies"]
    options = runs["the same with options"]
    targets = [
        target("1,000,000 monthly policies, GB", many["gigabytes"], most=3),
        target(
            "Time for ten times the monthly policies", many["seconds"] / few["seconds"], most=12
        ),
        target(
            "100,000 policies, time with options over without",
            options["seconds"] / few["seconds"],
            most=2,
        ),
        target("100,000 policies with options, GB", options["gigabytes"], most=2),
        target("100 million paths, GB", long["gigabytes"], most=1),
        target("Time for ten times the paths", long["seconds"] / short["seconds"], most=11),
        target(
            "1,000,000 policies, time over the NumPy baseline's",
            large["seconds"] / baseline,
            most=2,
        ),
        target("1,000,000 policies, GB", large["gigabytes"], most=2),
        target("Time for ten times the policies", large["seconds"] / small["seconds"], most=12),
        target(
            "1,000 policies with distributions, GB",
            runs["1,000 policies, distributions"]["gigabytes"],
            most=2,
        ),
    ]
    return {"baseline_seconds": baseline, "runs": runs, "targets": targets}
