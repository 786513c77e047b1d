"""cirsim beside NumPy and its peers. Times are warm, and the median of repeats.

Contenders take turns, so that a busy spell on the machine falls on all of them.
"""

import compileall
import importlib.util
import shutil
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import cirsim
from benchmarks.common import target
from benchmarks.contenders import Contender, contenders

_TURNS, _TURN_SECONDS = 4, 0.2  # in a round; the quickest contenders repeat within a turn
THREE_ROUNDS = 3 * _TURNS
_SLOW_SECONDS = 0.8  # contenders slower than this take only one turn in a round
# The time of the first over that of the second, at least or at most.
_RATIOS = [
    ("NumPy with quantiles", "a run", 50, None),
    ("PyFENG", "the job", 16, None),
    ("PyFENG, two threads", "the job", 10, None),
    ("the job, one thread", "its random bits, one thread", None, 6),
    ("the job, one thread", "the job", 1.8, None),
    ("NumPy, Feller failing", "the job, Feller failing", 8, None),
    ("stochastic-rs, monthly rates", "monthly rates", 3, None),
    ("pyliferisk", "single lives", 1, None),
    ("lifelib", "BasicTerm_ME", 10, None),
    ("NumPy, a million rows", "a million rows", 10, None),
    ("cirsim value", "the imports", None, 1.5),
    ("cirsim run", "the imports", None, 3.5),
    ("a run, joint, dependent", "a run, joint", None, 1.2),
    ("a run, last survivor, dependent", "a run, last survivor", None, 3),
    ("NumPy, options", "a run, options", 40, None),
    ("the job, Vasicek", "the job", None, 1),
    ("a run, Vasicek", "a run", None, 1),
]


def _turn(contender: Contender, scratch: Path, seconds: float) -> list[float]:
    times: list[float] = []
    while not times or sum(times) < seconds:
        start = time.perf_counter()
        outcome = contender.work()
        times.append((time.perf_counter() - start) / contender.share)
        del outcome
        shutil.rmtree(scratch, ignore_errors=True)
    return times


def run(quick: bool) -> dict[str, Any]:
    """Three rounds; or if `quick`, half of one, with NumPy on a part of its paths."""
    print("Compiling", flush=True)
    compileall.compile_dir(Path(cirsim.__file__).parent, quiet=1)  # as installing it would
    return in_turns(partial(contenders, quick=quick), _RATIOS, 2 if quick else THREE_ROUNDS)


def in_turns(
    contenders_in: Callable[[Path], dict[str, Contender]], ratios: list[Any], turns: int
) -> dict[str, Any]:
    """Time the contenders, which get a scratch folder, and show these ratios of their times."""
    seconds = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        listed = contenders_in(scratch := Path(folder, "out"))
        if absent := {
            c.package for c in listed.values() if not importlib.util.find_spec(c.package)
        }:
            print(f'Left out, for want of pip install ".[bench]": {", ".join(sorted(absent))}')
        for turn in range(turns):
            for name, contender in listed.items():
                is_slow = bool(seconds[name]) and min(seconds[name]) > _SLOW_SECONDS
                if contender.package in absent or (is_slow and turn % _TURNS):
                    continue
                if contender.compiles and not turn:
                    _turn(contender, scratch, 0)
                seconds[name] += (times := _turn(contender, scratch, _TURN_SECONDS))
                place = f"Turn {turn + 1} of {turns}"
                print(f"{place}: {name:34}{np.median(times):8.4f} s", flush=True)
    medians = {name: float(np.median(times)) for name, times in seconds.items() if times}
    targets = [
        target(f"Time of [{top}] over [{bottom}]", medians[top] / medians[bottom], least, most)
        for top, bottom, least, most in ratios
        if top in medians
    ]
    return {"seconds": medians, "targets": targets}
