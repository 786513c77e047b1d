"""A million loans or rated lives, each beside the same book without. Linux or macOS.

Each pair is timed as whole `cirsim run` commands on simulated paths, and in `cirsim.value` at one
rate. The second has no start-up and no paths to share, so it is the harder test.
"""

import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import cirsim
from benchmarks.commands import command, write_run_file
from benchmarks.common import EXPENSES_AND_LAPSES, GROSS, THREADS, target
from benchmarks.portfolio import improvement_scale, loan_book, monthly_book, with_ratings

_POLICIES = 1_000_000
_PATHS = 100_000
_TURNS = 3
_DATE = "2025-12-31"


class _Case(NamedTuple):
    policies: pd.DataFrame
    is_gross: bool = False
    is_improved: bool = False


def _pairs() -> dict[str, tuple[_Case, _Case]]:
    """Return each book, after the plain one that it is set against."""
    loans, monthly = loan_book(_POLICIES), monthly_book(_POLICIES)
    # On their day of issue, level policies of one age and term are all one cover. Loans are not.
    new_loans = loans.drop(columns="duration_months")
    return {
        "loans in force": (_Case(loans.drop(columns="loan_rate")), _Case(loans)),
        "new loans": (_Case(new_loans.drop(columns="loan_rate")), _Case(new_loans)),
        "rated, improving lives": (
            _Case(monthly, is_gross=True),
            _Case(with_ratings(monthly), is_gross=True, is_improved=True),
        ),
    }


def run() -> dict[str, Any]:
    runs, targets = {}, []
    for name, cases in _pairs().items():
        with tempfile.TemporaryDirectory() as scratch:
            files = [_run_file(Path(scratch) / str(i), case) for i, case in enumerate(cases)]
            for case in cases:
                _seconds_to_value(case._replace(policies=case.policies.head(1000)))  # to compile
            turns = [
                [_measured(file, case) for file, case in zip(files, cases, strict=True)]
                for _ in range(_TURNS)
            ]
        plain, book = (pd.DataFrame(of_case).median() for of_case in zip(*turns, strict=True))
        runs[name] = {"plain": plain.to_dict(), "book": book.to_dict()}
        print(pd.DataFrame({"plain": plain, name: book}).T.round(2))
        ratio = book / plain
        targets += [
            target(f"1,000,000 {name}: time over the plain book's", ratio.seconds, most=2),
            target("  the same in cirsim.value, at one rate", ratio.seconds_in_value, most=2),
            target("  GB", book.gigabytes, most=3),
        ]
    return {"runs": runs, "targets": targets}


def _run_file(folder: Path, case: _Case) -> Path:
    folder.mkdir()
    keys: dict[str, Any] = {
        "simulation": {"paths": _PATHS},
        "valuation": {"date": _DATE, "bases": "realized"},
        "output": {"pathwise": False, "per_policy": False},
    }
    if case.is_gross:
        keys |= {section: GROSS[section] for section in ("expenses", "lapses")}
        keys["valuation"]["methods"] = "gpv"
    if case.is_improved:
        improvement_scale().to_csv(folder / "scale.csv", index=False)
        keys["mortality"] = {"improvement": "scale.csv", "base_year": 2019}
    return write_run_file(folder / "book", case.policies, keys)


def _measured(file: Path, case: _Case) -> dict[str, float]:
    flags = ["--threads", THREADS, "--out", file.parent / "out", "--overwrite", "--no-report"]
    return command("run", file, *flags, repeats=1) | {"seconds_in_value": _seconds_to_value(case)}


def _seconds_to_value(case: _Case) -> float:
    options: dict[str, Any] = {"date": _DATE, "per_policy": False, "threads": THREADS}
    if case.is_gross:
        options |= {"methods": "gpv", **EXPENSES_AND_LAPSES}
    start = time.perf_counter()
    if case.is_improved:
        options["mortality"] = cirsim.load_mortality(
            improvement=improvement_scale(), base_year=2019
        )
    cirsim.value(case.policies, rates=cirsim.ConstantRate(0.06), **options)
    return time.perf_counter() - start
