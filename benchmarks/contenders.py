"""What the speed suite times."""

import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
import pandas as pd

import cirsim
from benchmarks import basic_term, numpy_baseline, peers
from benchmarks.common import (
    EXPENSES_AND_LAPSES,
    FAMILY,
    FELLER_FAILS,
    GROSS,
    PATHS,
    THREADS,
    YEARS,
)
from benchmarks.portfolio import random_portfolio
from cirsim.batch.job import Job
from cirsim.batch.task import POLICIES, Stage, Task, run_task
from cirsim.cashflows.assumptions import Assumptions
from cirsim.machine.jit import aligned
from cirsim.paths.chunk import LANES, spans
from cirsim.paths.kernels.random_words import STEP_WORDS, fill_random
from cirsim.paths.source import Simulation
from cirsim.policies.terms.book import read_book
from cirsim.valuation.on_paths.valuers import PolicyValuer


class Contender(NamedTuple):
    work: Callable[[], Any]
    compiles: bool = True  # or caches, so that its first time does not count
    package: str = "numpy"
    share: float = 1  # of the job that `work` does


def _valuation(model: cirsim.CIR | cirsim.Vasicek, threads: int) -> Callable[[], None]:
    """The tasks of a run, without their tallies."""
    job = Job(
        book=read_book(FAMILY, cirsim.load_mortality()),
        rates=model,
        simulation=Simulation(paths=PATHS),
        assumptions=Assumptions(methods=("new_jersey",)),
    )
    valuer = PolicyValuer(job.portfolio, job.pricing, np.arange(1), job.source)
    stage = Stage({POLICIES: valuer}, range(1))

    def work() -> None:
        shares = spans(0, PATHS, PATHS // threads)
        tasks = [Task(stage, job.source, range(first, first + count)) for first, count in shares]
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run_task, tasks))

    return work


@numba.njit
def _random_bits(words: np.ndarray) -> int:
    """The words that the standard job's paths use, and nothing else."""
    kept = 0
    for path in range(0, PATHS, LANES):
        for step in range(0, YEARS, 4):
            fill_random(1, path, step, words)
            kept ^= words[step % len(words), path % 255]
    return kept


def _python(*arguments: Any) -> Callable[[], Any]:
    return partial(
        subprocess.run, [sys.executable, *map(str, arguments)], check=True, capture_output=True
    )


def contenders(scratch: Path, quick: bool) -> dict[str, Contender]:
    """`scratch` is removed after each turn. If `quick`, NumPy does a quarter of its paths."""
    model, share = cirsim.fit_cir().model, 1 / 4 if quick else 1
    run = partial(
        cirsim.value, rates=model, methods="new_jersey", paths=PATHS, threads=THREADS, out=scratch
    )
    joint = replace(FAMILY, lives=FAMILY.lives[:2])
    last, frank = replace(joint, status="last_survivor"), cirsim.Copula(family="frank", tau=0.3)
    options = cirsim.Options(**GROSS["options"])
    gross = {"options": options, "methods": "gpv", "bases": "realized", **EXPENSES_AND_LAPSES}
    ages, terms = np.random.default_rng(1).integers([20, 5], [60, 31], (100_000, 2)).T
    singles = pd.DataFrame({"sex": "male", "age": ages, "term": terms, "sum_assured": 1})
    points, million = basic_term.model_points(), basic_term.model_points(10**6)
    monthly = {"years": YEARS, "steps_per_year": 12, "paths": PATHS // 4, "threads": THREADS}
    words = aligned(4 * STEP_WORDS, LANES, np.uint32)

    def in_numpy(work: Callable[..., Any], rates: cirsim.CIR, **options: Any) -> Contender:
        return Contender(partial(work, rates, int(PATHS * share), **options), False, share=share)

    def basic_term_tables(rows: pd.DataFrame) -> Any:
        result = basic_term.with_cirsim(rows)
        return result.policy_values, result.cashflows

    at_one_rate = partial(cirsim.value, rates=cirsim.ConstantRate(0.06), threads=THREADS)
    mixed = random_portfolio(5000)
    of_cirsim = {
        "a run": partial(run, FAMILY),
        "the job": _valuation(model, THREADS),
        "the job, Vasicek": _valuation(cirsim.fit_vasicek().model, THREADS),
        "the job, one thread": _valuation(model, 1),
        "its random bits, one thread": partial(_random_bits, words),
        "the job, Feller failing": _valuation(FELLER_FAILS, THREADS),
        "a run, Vasicek": partial(run, FAMILY, rates=cirsim.fit_vasicek().model),
        "a run, joint": partial(run, joint),
        "a run, joint, dependent": partial(run, joint, dependence=frank),
        "a run, last survivor": partial(run, last),
        "a run, last survivor, dependent": partial(run, last, dependence=frank),
        "a run, options": partial(run, replace(FAMILY, technical_rate=0.055), **gross),
        "monthly rates": partial(cirsim.simulate, model, discount_factors=False, **monthly),
        "single lives": lambda: (
            cirsim.value(singles, rates=cirsim.ConstantRate(0.065), methods="net").reserves
        ),
        "one policy": lambda: at_one_rate(FAMILY).reserves,
        "schedules": lambda: at_one_rate(mixed).reserves,
        "BasicTerm_ME": partial(basic_term_tables, points),
        "a million rows": partial(basic_term_tables, million),
        "the imports": _python("-c", "import numba, pandas, pyarrow.parquet"),
        "cirsim value": _python(
            *["-m", "cirsim", "value", "--life", "m:45", "--term", 20, "--rate", "6%"]
        ),
        "cirsim run": _python("-m", "cirsim", "run", "--out", scratch),
    }
    return {name: Contender(work) for name, work in of_cirsim.items()} | {
        "NumPy with quantiles": in_numpy(numpy_baseline.valuation, model, statistics=True),
        "NumPy, Feller failing": in_numpy(numpy_baseline.valuation, FELLER_FAILS),
        "NumPy, options": in_numpy(numpy_baseline.with_options, model),
        "NumPy, a million rows": Contender(partial(basic_term.with_numpy, million), False),
        "PyFENG": Contender(partial(peers.pyfeng, model, PATHS), True, "pyfeng"),
        "PyFENG, two threads": Contender(
            partial(peers.pyfeng, model, PATHS, THREADS), False, "pyfeng"
        ),
        "stochastic-rs, monthly rates": Contender(
            partial(peers.stochastic_rs_rates, model, PATHS // 4), True, "stochastic_rs"
        ),
        "pyliferisk": Contender(
            partial(peers.pyliferisk, ages.tolist(), terms.tolist(), 0.065), False, "pyliferisk"
        ),
        "lifelib": Contender(partial(peers.lifelib, basic_term.FOLDER), True, "modelx"),
    }
