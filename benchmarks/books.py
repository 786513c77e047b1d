"""A million loans, beside the same book as level cover. Linux or macOS."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import cirsim
from benchmarks.commands import run_book
from benchmarks.common import THREADS, target
from benchmarks.portfolio import loan_book

_LOANS = 1_000_000
_PATHS = 100_000
_TURNS = 3


def run() -> dict[str, Any]:
    loans = loan_book(_LOANS)
    # On their day of issue, level policies of one age and term are all one cover. Loans are not.
    new_loans = loans.drop(columns="duration_months")
    books = {
        "level": loans.drop(columns="loan_rate"),
        "loans": loans,
        "new level": new_loans.drop(columns="loan_rate"),
        "new loans": new_loans,
    }
    whole: dict[str, list[dict[str, float]]] = {name: [] for name in books}
    in_memory: dict[str, list[float]] = {name: [] for name in books}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, book in books.items():
            book.to_parquet(folder / f"{name}.parquet")
            _seconds_to_value(book.head(1000))  # which compiles
        for _ in range(_TURNS):
            for name, book in books.items():
                whole[name].append(run_book(folder, f"{name}.parquet", _PATHS, False, repeats=1))
                in_memory[name].append(_seconds_to_value(book))

    runs = {
        name: {
            "seconds": float(np.median([turn["seconds"] for turn in whole[name]])),
            "gigabytes": max(turn["gigabytes"] for turn in whole[name]),
            "seconds_in_memory": float(np.median(in_memory[name])),
        }
        for name in books
    }
    for name, figures in runs.items():
        print(f"{name:10}" + "".join(f"{figure:8.2f} {unit}" for unit, figure in figures.items()))
    over_level = {unit: figure / runs["level"][unit] for unit, figure in runs["loans"].items()}
    if_new = {unit: figure / runs["new level"][unit] for unit, figure in runs["new loans"].items()}
    targets = [
        target("1,000,000 loans, time over level cover's", over_level["seconds"], most=2),
        target("The same in cirsim.value, at one rate", over_level["seconds_in_memory"], most=2),
        target("1,000,000 new loans, time over level cover's", if_new["seconds"], most=2),
        target("The same in cirsim.value, at one rate", if_new["seconds_in_memory"], most=2),
        target("1,000,000 loans, GB", runs["loans"]["gigabytes"], most=3),
    ]
    return {"runs": runs, "targets": targets}


def _seconds_to_value(book: Any) -> float:
    start = time.perf_counter()
    cirsim.value(book, rates=cirsim.ConstantRate(0.06), per_policy=False, threads=THREADS)
    return time.perf_counter() - start
