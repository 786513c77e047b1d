"""Jobs that people wait for, written so that earlier releases can do them too.

Run as a script, with the folder that holds a release, it times each job whose name it is sent.
"""

import sys
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path
from typing import Any

if __name__ == "__main__":
    sys.path[:1] = [sys.argv[1], str(Path(__file__).parents[1])]

import pandas as pd

import cirsim
from benchmarks import plain_loops
from benchmarks.common import EXPENSES_AND_LAPSES, FAMILY, GROSS, PATHS, THREADS
from benchmarks.portfolio import (
    improvement_scale,
    loan_book,
    monthly_book,
    random_portfolio,
    with_ratings,
)

SIMPLE_BOOK, PLAIN_LOOPS = "a million simple policies", "the same by plain loops"
MONTHLY_BOOK = "a million monthly policies with dates"
LOANS, RATED = "a million loans", "a million rated, improving lives"  # from release 3 on
WITH_OPTIONS = "distributions for 300 monthly policies with options"
MIXED = "distributions for 200 mixed policies"
WHOLE_RUN = "a whole run of the standard job"

_simple_book, _monthly_book = cache(plain_loops.simple_book), cache(monthly_book)
_mixed_book, _loan_book = cache(random_portfolio), cache(loan_book)
_rated_book = cache(lambda size: with_ratings(monthly_book(size)))
_fit = cache(lambda: cirsim.fit_cir().model)


def simple_values(book: pd.DataFrame) -> cirsim.Result:
    """Value a simple book on the assumptions of the plain loops."""
    return cirsim.value(
        book,
        rates=cirsim.ConstantRate(plain_loops.RATE),
        methods="gpv",
        expenses=cirsim.Expenses(**plain_loops.EXPENSES),
        lapses=cirsim.Lapses(**plain_loops.LAPSES),
        per_policy=False,
        threads=THREADS,
    )


def _gross_values(book: pd.DataFrame, **keys: Any) -> cirsim.Result:
    return cirsim.value(
        book,
        rates=_fit(),
        date="2025-12-31",
        methods="gpv",
        bases="realized",
        **EXPENSES_AND_LAPSES,
        threads=THREADS,
        **keys,
    )


def _loans() -> cirsim.Result:
    rates = cirsim.ConstantRate(0.06)
    return cirsim.value(_loan_book(10**6), rates=rates, per_policy=False, threads=THREADS)


def _rated_lives() -> cirsim.Result:
    mortality = cirsim.load_mortality(improvement=improvement_scale(), base_year=2019)
    return _gross_values(_rated_book(10**6), mortality=mortality, per_policy=False)


def _whole_run() -> cirsim.Result:
    with tempfile.TemporaryDirectory() as folder:
        keys = {"methods": "new_jersey", "paths": PATHS, "threads": THREADS}
        return cirsim.value(FAMILY, rates=_fit(), out=Path(folder, "out"), **keys)


JOBS = {
    SIMPLE_BOOK: lambda: simple_values(_simple_book(10**6)).policy_values,
    PLAIN_LOOPS: lambda: plain_loops.value(_simple_book(10**6)),
    MONTHLY_BOOK: lambda: _gross_values(_monthly_book(10**6), per_policy=False).policy_values,
    LOANS: _loans,
    RATED: _rated_lives,
    WITH_OPTIONS: lambda: (
        _gross_values(_monthly_book(300), options=cirsim.Options(**GROSS["options"])).reserves
    ),
    MIXED: lambda: cirsim.value(_mixed_book(200), rates=_fit(), threads=THREADS).reserves,
    WHOLE_RUN: _whole_run,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    assert Path(cirsim.__file__).is_relative_to(sys.argv[1])
    for name in sys.stdin:
        start = time.perf_counter()
        JOBS[name.strip()]()
        print(time.perf_counter() - start, flush=True)
