"""A million monthly policies with 100 bonds, a hedge and a one-year loss, beside the same without.

Each is timed as a whole `cirsim run` command, and in `cirsim.value`, which has no start-up to share
and so is the harder test. Linux or macOS.
"""

import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd

import cirsim
from benchmarks.commands import command, write_run_file
from benchmarks.common import EXPENSES_AND_LAPSES, GROSS, THREADS, target
from benchmarks.portfolio import bond_holdings, monthly_book

_POLICIES, _BONDS, _PATHS = 1_000_000, 100, 100_000
_TURNS = 5
_DATE = "2025-12-31"
_RISK: dict[str, Any] = {"level": 0.995, "mortality_volatility": 0.1}
_RATES = {"g2": {"model": "g2", "curve": "idr_curve"}, "cir": {"data": "bi_rate"}}


def run() -> dict[str, Any]:
    book, bonds = monthly_book(_POLICIES), bond_holdings(_BONDS)
    runs, targets = {}, []
    for model in _RATES:
        with tempfile.TemporaryDirectory() as scratch:
            plain_file, risk_file = _run_files(Path(scratch), model, book, bonds)
            _seconds_to_value(model, book.head(1000), bonds)  # to compile
            turns = [
                (_measured(plain_file, model, book, None), _measured(risk_file, model, book, bonds))
                for _ in range(_TURNS)
            ]
        plain, with_risk = (pd.DataFrame(of_case).median() for of_case in zip(*turns, strict=True))
        runs[model] = {"plain": plain.to_dict(), "with risk": with_risk.to_dict()}
        print(pd.DataFrame(runs[model]).T.round(2))
        ratio = with_risk / plain
        name = f"1,000,000 policies, 100 bonds and a year's loss, {model}: time over a plain run's"
        targets += [
            target(name, ratio.seconds, most=3),
            target("  the same in cirsim.value", ratio.seconds_in_value, most=3),
            target("  GB", with_risk.gigabytes, most=2.5),
        ]
    return {"runs": runs, "targets": targets}


def _run_files(folder: Path, model: str, book: pd.DataFrame, bonds: pd.DataFrame) -> list[Path]:
    """Write the run without assets or a risk, and the run with them."""
    bonds.to_csv(folder / "bonds.csv", index=False)
    plain = {
        "rates": _RATES[model],
        "simulation": {"paths": _PATHS},
        "valuation": {"date": _DATE, "methods": "gpv", "bases": "realized"},
        "output": {"pathwise": False, "per_policy": False},
        **{section: GROSS[section] for section in ("expenses", "lapses")},
    }
    with_risk = plain | {"assets": {"file": "bonds.csv", "hedge": True}, "risk": _RISK}
    return [
        write_run_file(folder / name, book, keys)
        for name, keys in {"plain": plain, "risk": with_risk}.items()
    ]


def _measured(
    file: Path, model: str, book: pd.DataFrame, bonds: pd.DataFrame | None
) -> dict[str, float]:
    flags = ["--threads", THREADS, "--out", file.parent / "out", "--overwrite", "--no-report"]
    in_value = _seconds_to_value(model, book, bonds)
    return command("run", file, *flags, repeats=1) | {"seconds_in_value": in_value}


def _seconds_to_value(model: str, book: pd.DataFrame, bonds: pd.DataFrame | None) -> float:
    rates: Any = cirsim.fit_cir("bi_rate").model
    if model == "g2":
        rates = cirsim.fit_g2().model(cirsim.load_curve("idr_curve", date=_DATE))
    options: dict[str, Any] = {"methods": "gpv", "bases": "realized", **EXPENSES_AND_LAPSES}
    if bonds is not None:
        options |= {"assets": cirsim.Assets(bonds, hedge=True), "risk": cirsim.Risk(**_RISK)}
    start = time.perf_counter()
    cirsim.value(
        book, rates=rates, date=_DATE, paths=_PATHS, per_policy=False, threads=THREADS, **options
    )
    return time.perf_counter() - start
