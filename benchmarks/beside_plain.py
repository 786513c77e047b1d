"""What a feature adds to the time and memory of a million monthly policies.

Each is timed as a whole `cirsim run` command, and in `cirsim.value`, which has no start-up to share
and so is the harder test. Linux or macOS.
"""

import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import cirsim
from benchmarks.commands import command, write_run_file
from benchmarks.common import EXPENSES_AND_LAPSES, GROSS, THREADS, target
from benchmarks.portfolio import monthly_book

_POLICIES, _PATHS = 1_000_000, 100_000
_TURNS = 5
_DATE = "2025-12-31"
_RATES = {"g2": {"model": "g2", "curve": "idr_curve"}, "cir": {"data": "bi_rate"}}


class Extra(NamedTuple):
    """What is added to the plain run: as a run file's keys, and as arguments of `cirsim.value`."""

    name: str
    sections: dict[str, dict[str, Any]]
    arguments: dict[str, Any]


_NOTHING = Extra("plain", {}, {})


def beside_plain(extra: Extra, most_times: float, most_gigabytes: float) -> dict[str, Any]:
    book = monthly_book(_POLICIES)
    runs, targets = {}, []
    for model in _RATES:
        with tempfile.TemporaryDirectory() as scratch:
            plain_file = _run_file(Path(scratch) / "plain", model, book, _NOTHING)
            extra_file = _run_file(Path(scratch) / "extra", model, book, extra)
            _seconds_to_value(model, book.head(1000), extra)  # to compile
            turns = [
                (
                    _measured(plain_file, model, book, _NOTHING),
                    _measured(extra_file, model, book, extra),
                )
                for _ in range(_TURNS)
            ]
        plain, with_it = (pd.DataFrame(of_case).median() for of_case in zip(*turns, strict=True))
        runs[model] = {"plain": plain.to_dict(), "with it": with_it.to_dict()}
        print(pd.DataFrame(runs[model]).T.round(2))
        ratio = with_it / plain
        name = f"1,000,000 policies, {extra.name}, {model}: time over a plain run's"
        targets += [
            target(name, ratio.seconds, most=most_times),
            target("  the same in cirsim.value", ratio.seconds_in_value, most=most_times),
            target("  GB", with_it.gigabytes, most=most_gigabytes),
        ]
    return {"runs": runs, "targets": targets}


def _run_file(stem: Path, model: str, book: pd.DataFrame, extra: Extra) -> Path:
    sections: dict[str, Any] = {
        "rates": _RATES[model],
        "simulation": {"paths": _PATHS},
        "valuation": {"date": _DATE, "methods": "gpv", "bases": "realized"},
        "output": {"pathwise": False, "per_policy": False},
        **{section: GROSS[section] for section in ("expenses", "lapses")},
    }
    for section, keys in extra.sections.items():
        sections[section] = sections.get(section, {}) | keys
    return write_run_file(stem, book, sections)


def _measured(file: Path, model: str, book: pd.DataFrame, extra: Extra) -> dict[str, float]:
    flags = ["--threads", THREADS, "--out", file.parent / "out", "--overwrite", "--no-report"]
    in_value = _seconds_to_value(model, book, extra)
    return command("run", file, *flags, repeats=1) | {"seconds_in_value": in_value}


def _seconds_to_value(model: str, book: pd.DataFrame, extra: Extra) -> float:
    rates: Any = cirsim.fit_cir("bi_rate").model
    if model == "g2":
        rates = cirsim.fit_g2().model(cirsim.load_curve("idr_curve", date=_DATE))
    options = {"methods": "gpv", "bases": "realized", **EXPENSES_AND_LAPSES, **extra.arguments}
    start = time.perf_counter()
    cirsim.value(
        book, rates=rates, date=_DATE, paths=_PATHS, per_policy=False, threads=THREADS, **options
    )
    return time.perf_counter() - start
