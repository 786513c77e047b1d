"""Scenarios made elsewhere, or by `cirsim paths`."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from cirsim.errors import InputError
from cirsim.rates.model import RateModel


@dataclass(frozen=True, eq=False)
class Scenarios(RateModel):
    """Equally likely paths. Made by `load_scenarios`."""

    name = "scenarios"
    times: np.ndarray  # in years, from 0
    log_discount: np.ndarray  # [time, path]
    origin: dict[str, Any] = field(default_factory=dict, repr=False)

    def known_discount(self, years: int, per_year: int) -> np.ndarray:
        """Return factors by [step, path] as far as the scenarios go, with flat forwards between."""
        times = self.times
        logs = self.log_discount
        years = min(years, int(times[-1] + 1e-3))  # times such as 19.9999 are rounded months
        place = np.interp(np.arange(years * per_year + 1) / per_year, times, np.arange(len(times)))
        before = np.minimum(place.astype(int), max(len(times) - 2, 0))
        share = (place - before)[:, None]
        on_grid = logs[before] * (1 - share) + logs[np.minimum(before + 1, len(times) - 1)] * share
        return np.exp(np.diff(on_grid, axis=0))

    def known_rates(self, times: np.ndarray) -> np.ndarray:
        raise InputError("Scenarios are paths already. Simulate from a CIR model instead.")

    def shifted(self, shift: float) -> Self:
        return replace(self, log_discount=self.log_discount - shift * self.times[:, None])

    def inputs(self) -> dict[str, Any]:
        state = hashlib.sha256(self.times.tobytes())
        state.update(np.ascontiguousarray(self.log_discount).data)
        return {"resolved_sha256": state.hexdigest()}

    def files(self) -> dict[str, dict[str, Any]]:
        return {"scenarios": self.origin}

    @classmethod
    def describe(cls, info: dict[str, Any]) -> str:
        return f"{info['paths']:,} scenario(s) from {info['files']['scenarios']['source']}"
