"""cirsim beside NumPy and its peers: family-1 on 2^20 paths. Warm, and the median of repeats.

Contenders take turns, so that a busy spell on the machine falls on all of them.
"""

import importlib.util
import shutil
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

import cirsim
from benchmarks import numpy_baseline, peers
from benchmarks.common import FAMILY, FELLER_FAILS, PATHS, THREADS, YEARS, target
from cirsim.batch.job import Job
from cirsim.batch.task import Stage, run_task
from cirsim.cashflows.assumptions import Assumptions
from cirsim.output.path_files import open_writer
from cirsim.paths.chunk import spans
from cirsim.paths.source import Simulation
from cirsim.policies.book import read_book
from cirsim.valuation.valuers import PolicyValuer

_ROUNDS = 3
# A virtual machine hands idle memory back to its host, and getting 2 GB again can take seconds.
# These are each warmed just before their turn, so that none pays for it and none inherits it.
_NEED_GIGABYTES = ("stochastic-rs", "cirsim rates", "stochastic-rs rates")
_POLICIES, _CONSTANT_RATE = 100_000, 0.065


class Contender(NamedTuple):
    work: Callable[[], Any]  # a float from it is its bond price
    threads: int
    about: str
    package: str = "numpy"


def _valuation(model: cirsim.CIR, threads: int) -> Callable[[], None]:
    """The tasks of a run, without their tallies."""
    job = Job(
        book=read_book(FAMILY, cirsim.load_mortality()),
        rates=model,
        simulation=Simulation(paths=PATHS),
        assumptions=Assumptions(methods=("new_jersey",)),
    )
    stage = Stage([PolicyValuer(job.book, 0, job.pricing.prices(0))], [None], range(1))

    def work() -> None:
        tasks = spans(0, PATHS, PATHS // threads)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda span: run_task(stage, None, job.source, span, None, None), tasks))

    return work


def _whole_run(model: cirsim.CIR, pathwise: bool, out: Path) -> float:
    result = cirsim.value(
        FAMILY,
        rates=model,
        methods="new_jersey",
        paths=PATHS,
        threads=THREADS,
        pathwise=pathwise,
        out=out,
    )
    return result.info["self_check"][-1]["simulated"]


def _contenders(model: cirsim.CIR, scratch: Path) -> dict[str, Contender]:
    with tempfile.TemporaryDirectory() as folder:
        _whole_run(model, True, Path(folder))
        kept = [
            pq.read_table(Path(folder) / name).combine_chunks()
            for name in ("pathwise", "path_totals")
        ]

    def write_alone() -> None:
        scratch.mkdir()
        for i, table in enumerate(kept):
            with open_writer(scratch / f"{i}.parquet", table.schema) as writer:
                writer.write_table(table)

    def write_by_default() -> None:
        scratch.mkdir()
        for i, table in enumerate(kept):
            pq.write_table(table, scratch / f"{i}.parquet")

    ages, terms = np.random.default_rng(1).integers([20, 5], [60, 31], (_POLICIES, 2)).T
    book = pd.DataFrame({"sex": "male", "age": ages, "term": terms, "sum_assured": 1})
    constant = {"rates": cirsim.ConstantRate(_CONSTANT_RATE), "per_policy": False, "methods": "net"}
    monthly = {"years": YEARS, "steps_per_year": 12, "paths": PATHS, "threads": THREADS}
    baseline, job = partial(numpy_baseline.valuation, paths=PATHS), "paths, premium, 20 reserves"
    return {
        "cirsim": Contender(_valuation(model, THREADS), THREADS, job),
        "cirsim, one thread": Contender(_valuation(model, 1), 1, job),
        "NumPy": Contender(partial(baseline, model), 1, job),
        "NumPy, on a pool": Contender(partial(baseline, model, threads=THREADS), THREADS, job),
        "cirsim run": Contender(
            partial(_whole_run, model, False, scratch),
            THREADS,
            "the same, statistics, totals on two bases, files",
        ),
        "NumPy with quantiles": Contender(
            partial(baseline, model, statistics=True), 1, "the same, statistics"
        ),
        "cirsim, Feller fails": Contender(_valuation(FELLER_FAILS, THREADS), THREADS, job),
        "NumPy, Feller fails": Contender(partial(baseline, FELLER_FAILS), 1, job),
        "cirsim run, every path": Contender(
            partial(_whole_run, model, True, scratch), THREADS, "a run, and its path-wise files"
        ),
        "pyarrow": Contender(write_alone, 1, "those files alone, with the same settings"),
        "pyarrow, by default": Contender(write_by_default, 1, "the same, with default settings"),
        "PyFENG": Contender(
            partial(peers.pyfeng, model, PATHS),
            1,
            "discount factors, annual Poisson steps",
            "pyfeng",
        ),
        "PyFENG, on a pool": Contender(
            partial(peers.pyfeng, model, PATHS, THREADS), THREADS, "the same", "pyfeng"
        ),
        "stochastic-rs": Contender(
            partial(peers.stochastic_rs, model, PATHS),
            THREADS,
            "discount factors, monthly steps",
            "stochastic_rs",
        ),
        "FinancePy": Contender(
            partial(peers.financepy, model, PATHS), 1, "one bond price, monthly Euler", "financepy"
        ),
        "pyesg": Contender(
            partial(peers.pyesg, model, PATHS), 1, "discount factors, monthly Euler", "pyesg"
        ),
        "cirsim rates": Contender(
            partial(cirsim.simulate, model, discount_factors=False, **monthly),
            THREADS,
            "monthly rates in memory, exact",
        ),
        "stochastic-rs rates": Contender(
            partial(peers.stochastic_rs_rates, model, PATHS),
            THREADS,
            "monthly rates in memory",
            "stochastic_rs",
        ),
        "cirsim, constant rate": Contender(
            lambda: cirsim.value(book, **constant).premiums,
            THREADS,
            "100,000 premiums, checked, and total reserves",
        ),
        "pyliferisk": Contender(
            partial(peers.pyliferisk, ages.tolist(), terms.tolist(), _CONSTANT_RATE),
            1,
            "100,000 premiums",
            "pyliferisk",
        ),
    }


def _time(
    contenders: dict[str, Contender], scratch: Path
) -> tuple[dict[str, float], dict[str, float]]:
    seconds, bonds = defaultdict(list), {}
    for is_warm in [False] + [True] * _ROUNDS:
        for name, contender in contenders.items():
            if name in _NEED_GIGABYTES:
                contender.work()
            spent = 0.0
            while spent < 1.5:  # quick contenders get more repeats
                start = time.perf_counter()
                outcome = contender.work()
                taken = time.perf_counter() - start
                spent += taken
                seconds[name] += [taken] * is_warm
                if isinstance(outcome, float):
                    bonds[name] = outcome
                del outcome
                shutil.rmtree(scratch, ignore_errors=True)
    return {name: float(np.median(times)) for name, times in seconds.items()}, bonds


def run() -> dict[str, Any]:
    model = cirsim.fit_cir().model
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / "out"
        contenders = _contenders(model, scratch)
        if absent := {
            c.package for c in contenders.values() if not importlib.util.find_spec(c.package)
        }:
            print(f'Left out, for want of pip install ".[bench]": {", ".join(sorted(absent))}')
        contenders = {name: c for name, c in contenders.items() if c.package not in absent}
        seconds, bonds = _time(contenders, scratch)
        bonds["cirsim, Feller fails"] = _whole_run(FELLER_FAILS, False, scratch)
    bonds["cirsim"] = bonds["cirsim run"]  # the same paths

    timings = []
    print(f"{'':24}{'seconds':>8}{'threads':>8}{'bond error':>12}  work")
    for name, (_, threads, about, _) in contenders.items():
        exact = (FELLER_FAILS if "Feller" in name else model).bond_price(YEARS)
        error = float(bonds[name] / exact - 1) if name in bonds else None
        shown = "" if error is None else f"{error:+.1e}"
        print(f"{name:24}{seconds[name]:8.3f}{threads:8}{shown:>12}  {about}")
        timings.append(
            {"name": name, "seconds": seconds[name], "threads": threads, "bond_error": error}
        )
    print("Bond errors are relative. Sampling error alone is 2e-4, or 4e-4 where Feller fails.\n")

    rivals = [name for name in ("PyFENG", "stochastic-rs", "FinancePy", "pyesg") if name in seconds]
    ratios = [
        ("NumPy", "cirsim", 80, None),
        (min(rivals, key=seconds.__getitem__, default=""), "cirsim", 15, None),
        ("NumPy with quantiles", "cirsim run", 40, None),
        ("stochastic-rs rates", "cirsim rates", 3, None),
        ("NumPy, Feller fails", "cirsim, Feller fails", 8, None),
        ("cirsim, one thread", "cirsim", 1.8, None),
        ("cirsim run, every path", "pyarrow", None, 1.5),
        ("cirsim run, every path", "pyarrow, by default", None, None),
        ("NumPy, on a pool", "cirsim", None, None),
        ("PyFENG, on a pool", "cirsim", None, None),
        ("pyliferisk", "cirsim, constant rate", None, None),
    ]
    targets = [
        target(f"Time of [{top}] over [{bottom}]", seconds[top] / seconds[bottom], least, most)
        for top, bottom, least, most in ratios
        if top in seconds
    ]
    return {"timings": timings, "targets": targets}
