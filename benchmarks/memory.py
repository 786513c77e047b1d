"""The peak memory of books in which nearly every life has mortality of its own. Linux or macOS.

Each life has its own rating, and improves from its own year. Its contract was priced on another
table, so each has two rows of mortality.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.commands import command, write_run_file
from benchmarks.common import GROSS, THREADS, target
from benchmarks.portfolio import monthly_book

_POLICIES, _NEW_POLICIES = 100_000, 30_000
_TIMES_FEWER = 10
_DECEMBER, _MARCH = "2025-12-31", "2026-03-31"
_MOST_GIGABYTES = {"A valuation": 1.5, "A movement": 2, "Premiums for a target margin": 2}


def run() -> dict[str, Any]:
    _peaks(fewer=100)  # to compile
    full, small = _peaks(fewer=1), _peaks(fewer=_TIMES_FEWER)
    targets = []
    for job, most in _MOST_GIGABYTES.items():
        growth = full[job] / small[job]
        targets += [
            target(f"{job}: GB", full[job], most=most),
            target("  over that for a tenth of the policies", growth, most=_TIMES_FEWER),
        ]
    return {"gigabytes": {"full": full, "a tenth": small}, "targets": targets}


def _peaks(fewer: int) -> dict[str, float]:
    """Return each job's gigabytes, on so many times fewer policies."""
    book = _rated_book(_POLICIES // fewer)
    issued_today = book.head(_NEW_POLICIES // fewer).assign(issue_date=pd.Timestamp(_DECEMBER))
    totals = {"output": {"per_policy": False}}
    pricing = {"output": {"pathwise": False}, "profit": {"hurdle_rate": 0.1, "target_margin": 0.05}}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        old = _run_file(folder / "old", book, _DECEMBER, totals)
        new = _run_file(folder / "new", book.sample(frac=0.97, random_state=1), _MARCH, totals)
        to_price = _run_file(folder / "to-price", issued_today, _DECEMBER, pricing)
        lines = [("run", old), ("movement", old, new), ("run", to_price)]
        flags = ["--threads", THREADS, "--out", folder / "out", "--overwrite"]
        return {
            job: command(*line, *flags, repeats=1)["gigabytes"]
            for job, line in zip(_MOST_GIGABYTES, lines, strict=True)
        }


def _rated_book(size: int) -> pd.DataFrame:
    book, rng = monthly_book(size), np.random.default_rng(1)
    return book.drop(columns=["sex2", "birth_date2"]).assign(
        product=rng.choice(["endowment", "term"], size),
        extra_mortality1=rng.random(size).round(4),
        premium_frequency=rng.choice([1, 4, 12], size),
        premium=book.sum_assured / book.term,
        technical_table="tmi2011",
    )


def _run_file(stem: Path, policies: pd.DataFrame, date: str, sections: dict[str, Any]) -> Path:
    keys = {
        "valuation": {"date": date, "methods": ["net", "gpv"], "bases": "realized"},
        "rates": {"rate": 0.06},
        "mortality": {"improvement": 0.01, "base_year": 2019},
        "lapses": GROSS["lapses"],
    }
    return write_run_file(stem, policies, keys | sections)
