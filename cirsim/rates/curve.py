"""Today's zero curve."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from cirsim.errors import Caution
from cirsim.rates.model import RateModel

_NEAR = np.timedelta64(10, "D")  # enough for a year's end or Lebaran, when markets are closed


@dataclass(frozen=True)
class Curve(RateModel):
    """Annual effective zero rates, and as a model their one path. Made by `load_curve`."""

    name = "curve"
    years: tuple[float, ...]
    rates: tuple[float, ...]
    origin: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    def log_discount(self, times: np.ndarray) -> np.ndarray:
        """Return the log of the discount factor at each time.

        Forward rates are flat between points, and the last one carries on for ever.
        """
        knots = np.array([0, *self.years])
        logs = -knots * np.log1p([0, *self.rates])
        last_forward = (logs[-2] - logs[-1]) / (knots[-1] - knots[-2])
        return np.interp(times, knots, logs) - last_forward * np.maximum(times - knots[-1], 0)

    def known_discount(self, years: int, per_year: int) -> np.ndarray:
        logs = self.log_discount(np.arange(years * per_year + 1) / per_year)
        return np.exp(np.diff(logs))[:, None]

    def known_rates(self, times: np.ndarray) -> np.ndarray:
        instant = 1e-6
        return (self.log_discount(times) - self.log_discount(times + instant)) / instant

    def shifted(self, shift: float) -> Self:
        return replace(self, rates=tuple(rate + shift for rate in self.rates))

    def inputs(self) -> dict[str, Any]:
        return {"curve": {"years": self.years, "rates": self.rates}}

    def files(self) -> dict[str, dict[str, Any]]:
        return {"curve": self.origin}

    def cautions(self, valuation_date: np.datetime64) -> list[Caution]:
        day = self.origin.get("date")
        if not are_far_apart(np.datetime64(day, "D"), valuation_date):
            return []
        return [
            Caution(
                f"The curve is of {day}, but the valuation date is {valuation_date}. Its yields "
                "are used as if they were that day's. Choose a nearer one with `curve_date` (date= "
                "in Python), or give a file that has one."
            )
        ]

    def assumes(self) -> list[str]:
        if "read_as" not in self.origin:
            return []
        of_day = f" of {self.origin['date']}" if self.origin["date"] else ""
        source, read_as = self.origin["source"], self.origin["read_as"]
        return [f"The curve{of_day} is read from {source} as {read_as}."]

    @classmethod
    def describe(cls, info: dict[str, Any]) -> str:
        curve = info["files"]["curve"]
        of_day = f" of {curve['date']}" if curve.get("date") else ""
        return f"the yield curve{of_day} from {curve['source']}"


def are_far_apart(curve_date: np.datetime64, date: np.datetime64) -> bool:
    """Return whether a curve is too old or too new for a date. It is not if either is NaT."""
    return bool(abs(curve_date - date) > _NEAR)
