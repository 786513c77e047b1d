"""The two-factor model beside CIR, NumPy and QuantLib. Contenders take turns, as in `speed`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import cirsim
from benchmarks import numpy_two_factor, peers, speed
from benchmarks.common import FAMILY, PATHS, THREADS, YEARS, target
from benchmarks.contenders import Contender
from benchmarks.portfolio import random_portfolio

_QUANTLIB_PATHS = 2**13
_RATIOS = [
    ("a run, g2", "a run, cir", None, 2.5),
    ("a life run, g2", "a life run, cir", None, 2.5),
    ("a monthly life run, g2", "a monthly life run, cir", None, 2.5),
    ("conditional reserves, g2", "conditional reserves, cir", None, 2.5),
    ("NumPy by months", "a run, g2", 25, None),
    ("NumPy by years", "a run, g2", 25, None),
    ("QuantLib", "monthly rates", None, None),
    ("QuantLib, unread", "monthly rates", None, None),
]


def _contenders(g2: cirsim.G2, scratch: Path) -> dict[str, Contender]:
    for_life = replace(FAMILY, lives=FAMILY.lives[2:], product="whole_life", term=None)
    monthly_life = replace(for_life, premium_frequency=12)
    run = partial(cirsim.value, methods="new_jersey", threads=THREADS, out=scratch)
    runs = {
        "a run": partial(run, FAMILY, paths=PATHS),
        "a life run": partial(run, for_life, paths=PATHS // 4),
        "a monthly life run": partial(run, monthly_life, paths=PATHS // 8),
        "conditional reserves": partial(run, random_portfolio(40), bases="conditional"),
    }
    listed = {
        f"{name}, {model.name}": Contender(partial(work, rates=model))
        for name, work in runs.items()
        for model in (cirsim.fit_cir().model, g2)
    }
    by_month = {"years": YEARS, "steps_per_year": 12, "paths": _QUANTLIB_PATHS}
    # On one thread, as QuantLib is.
    monthly = partial(cirsim.simulate, g2, **by_month, discount_factors=False, threads=1)

    def in_quantlib(work: Any) -> Contender:
        return Contender(partial(work, g2, _QUANTLIB_PATHS), False, "QuantLib")

    return listed | {
        "NumPy by months": Contender(partial(numpy_two_factor.by_months, g2, PATHS), False),
        "NumPy by years": Contender(partial(numpy_two_factor.by_years, g2, PATHS), False),
        "monthly rates": Contender(monthly),
        "QuantLib": in_quantlib(peers.quantlib_g2),
        "QuantLib, unread": in_quantlib(peers.quantlib_g2_unread),
    }


def _gap_from_quantlib(g2: cirsim.G2) -> float:
    """The largest gap between the two libraries' spreads of the rate, in standard errors."""
    ours = cirsim.simulate(g2, years=YEARS, steps_per_year=12, paths=_QUANTLIB_PATHS).rates
    theirs = peers.quantlib_g2(g2, _QUANTLIB_PATHS)
    ratios = ours[:, 12::12].std(axis=0) / theirs[:, 12::12].std(axis=0)
    return float(np.abs(ratios - 1).max() * np.sqrt(_QUANTLIB_PATHS))


def run() -> dict[str, Any]:
    g2 = cirsim.fit_g2().model(cirsim.load_curve("idr_curve"))
    figures = speed.in_turns(partial(_contenders, g2), _RATIOS, speed.THREE_ROUNDS)
    if "QuantLib" in figures["seconds"]:
        name = (
            "The rate's spread at 20 years' ends: largest gap from QuantLib's, in standard errors"
        )
        figures["targets"].append(target(name, _gap_from_quantlib(g2), most=4))
    return figures
