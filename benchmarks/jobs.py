"""Jobs that any release can do, so that two releases can be timed side by side.

Run as a script with a folder that holds another release, it does each job that it is sent.
"""

import sys
import warnings
from functools import cache
from pathlib import Path

if __name__ == "__main__":
    sys.path[:1] = [sys.argv[1], str(Path(__file__).parents[1])]

import cirsim
from benchmarks.common import FAMILY, PATHS, THREADS
from benchmarks.portfolio import random_portfolio

_book, _fit = cache(random_portfolio), cache(lambda: cirsim.fit_cir().model)
JOBS = {
    "schedules": lambda: (
        cirsim.value(_book(5000), rates=cirsim.ConstantRate(0.06), threads=THREADS).reserves
    ),
    "distributions": lambda: cirsim.value(_book(200), rates=_fit(), threads=THREADS).reserves,
    "one policy": lambda: cirsim.value(FAMILY, rates=cirsim.ConstantRate(0.06)).reserves,
    "family": lambda: (
        cirsim.value(
            FAMILY, rates=_fit(), methods="new_jersey", paths=PATHS, threads=THREADS
        ).reserves
    ),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    assert Path(cirsim.__file__).is_relative_to(sys.argv[1])
    for name in sys.stdin:
        print(len(JOBS[name.strip()]()), flush=True)
