"""What a profit test and a movement cost. Linux or macOS.

Each time is a median. The contenders of a ratio take turns, after one turn that does not count.
"""

import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import cirsim
from benchmarks import numpy_baseline
from benchmarks.commands import command, write_run_file
from benchmarks.common import (
    EXPENSES_AND_LAPSES,
    FAMILY,
    GROSS,
    HURDLE_RATE,
    PATHS,
    PREMIUM,
    THREADS,
    target,
)
from benchmarks.portfolio import monthly_book

_POLICIES = 100_000
_TURNS = 5


def profit_test(
    model: cirsim.CIR, paths: int, target_margin: float | None = None, **options: Any
) -> cirsim.Result:
    """The family's gross premium valuation, with a profit test."""
    return cirsim.value(
        replace(FAMILY, premium=PREMIUM, technical_rate=0.055),
        rates=model,
        paths=paths,
        methods="gpv",
        bases="realized",
        **EXPENSES_AND_LAPSES,
        profit=cirsim.Profit(hurdle_rate=HURDLE_RATE, target_margin=target_margin),
        threads=THREADS,
        **options,
    )


def run() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        questions = (_one_policy, _profits_of_a_book, _movement)
        return {"targets": [row for question in questions for row in question(Path(scratch))]}


def _one_policy(scratch: Path) -> list[dict[str, Any]]:
    model, out = cirsim.fit_cir().model, scratch / "out"
    whole_run = partial(profit_test, model, PATHS, out=out)
    standard = {"methods": "new_jersey", "paths": PATHS, "threads": THREADS, "out": out}
    seconds = _seconds(
        out,
        numpy=partial(numpy_baseline.profit_test, model, PATHS),
        cirsim=whole_run,
        with_target=partial(whole_run, target_margin=0.08),
        totals_alone=partial(whole_run, per_policy=False),
        standard_job=partial(cirsim.value, FAMILY, rates=model, **standard),
    )
    return [
        target(
            "A profit test: NumPy's time over a run's", seconds.numpy / seconds.cirsim, least=40
        ),
        target("  the same, with a target margin too", seconds.numpy / seconds.with_target),
        target("  the same, with per_policy = false", seconds.numpy / seconds.totals_alone),
        target("  the run's time over the standard job's", seconds.cirsim / seconds.standard_job),
    ]


def _profits_of_a_book(scratch: Path) -> list[dict[str, Any]]:
    file, out = _run_file(scratch / "book", monthly_book(_POLICIES), "2025-12-31"), scratch / "out"
    flags = ["--threads", THREADS, "--out", out]
    in_python = partial(cirsim.run, file, out=out, report=False, threads=THREADS)
    seconds = _seconds(
        out,
        plain=partial(command, "run", file, *flags, repeats=1),
        tested=partial(command, "run", file, *flags, "--hurdle-rate", HURDLE_RATE, repeats=1),
        plain_in_python=in_python,
        tested_in_python=partial(in_python, settings={"profit.hurdle_rate": HURDLE_RATE}),
    )
    name = f"{_POLICIES:,} policies: `cirsim run` with a profit test, over without"
    in_process = seconds.tested_in_python / seconds.plain_in_python
    return [
        target(name, seconds.tested / seconds.plain, most=1.5),
        target("  the same with no start-up or report", in_process, most=1.5),
    ]


def _movement(scratch: Path) -> list[dict[str, Any]]:
    out = scratch / "out"
    flags = ["--threads", THREADS, "--out", out]
    old, new = _quarters(scratch)
    commands = _seconds(
        out,
        valuation=partial(command, "run", new, *flags, repeats=1),
        movement=partial(command, "movement", old, new, *flags, repeats=1),
    )
    old, new = _quarters(scratch, rates={"rate": 0.06})
    in_python = _seconds(
        out,
        valuation=partial(cirsim.run, new, out=out, report=False, threads=THREADS),
        movement=partial(cirsim.movement, old, new, threads=THREADS),
    )
    name = f"Two books of {_POLICIES:,}: `cirsim movement` over one `cirsim run`"
    return [
        target(name, commands.movement / commands.valuation, most=10),
        target(
            "  the same at one rate, with no start-up or page",
            in_python.movement / in_python.valuation,
            most=10,
        ),
    ]


def _quarters(scratch: Path, **sections: Any) -> tuple[Path, Path]:
    """Write two run files, between which 3% of the policies and every assumption change."""
    changing = _POLICIES * 3 // 100
    policies = monthly_book(_POLICIES + changing)
    policies["premium"] = policies.sum_assured / policies.term
    in_march = {
        "mortality": {"multiplier": 0.9},
        "lapses": GROSS["lapses"] | {"rates": [0.2, 0.1, 0.07, 0.04]},
        "expenses": GROSS["expenses"] | {"maintenance_amount": 250_000},
    }
    return (
        _run_file(scratch / "old", policies[:_POLICIES], "2025-12-31", **sections),
        _run_file(scratch / "new", policies[changing:], "2026-03-31", **sections, **in_march),
    )


def _run_file(stem: Path, policies: pd.DataFrame, date: str, **sections: Any) -> Path:
    """Write a book, and the run file of its gross premium valuation on 100,000 paths."""
    keys = {
        "valuation": {"date": date, "methods": "gpv", "bases": "realized"},
        "rates": {"data": "bi_rate", "end": date},
        "expenses": GROSS["expenses"],
        "lapses": GROSS["lapses"],
        "output": {"pathwise": False, "per_policy": False},
    }
    return write_run_file(stem, policies, keys | sections)


def _seconds(out: Path, **contenders: Callable[[], Any]) -> pd.Series:
    """Time each contender. The folder `out` is removed after every turn."""
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(1 + _TURNS):
        for name, work in contenders.items():
            start = time.perf_counter()
            work()
            times[name].append(time.perf_counter() - start)
            shutil.rmtree(out, ignore_errors=True)
    medians = pd.Series({name: np.median(turns[1:]) for name, turns in times.items()})
    print(medians.round(3).to_string(), flush=True)
    return medians
