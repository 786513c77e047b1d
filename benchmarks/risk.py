"""A million monthly policies with 100 bonds, a hedge and a one-year loss, beside a plain run."""

import tempfile
from pathlib import Path
from typing import Any

import cirsim
from benchmarks.beside_plain import Extra, beside_plain
from benchmarks.portfolio import bond_holdings

_RISK: dict[str, Any] = {"level": 0.995, "mortality_volatility": 0.1}


def run() -> dict[str, Any]:
    bonds = bond_holdings(100)
    with tempfile.TemporaryDirectory() as scratch:
        bonds.to_csv(file := Path(scratch) / "bonds.csv", index=False)
        risk = Extra(
            "100 bonds and a year's loss",
            sections={"assets": {"file": str(file), "hedge": True}, "risk": _RISK},
            arguments={"assets": cirsim.Assets(bonds, hedge=True), "risk": cirsim.Risk(**_RISK)},
        )
        return beside_plain(risk, most_times=3, most_gigabytes=2.5)
