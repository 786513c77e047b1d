"""What the simulated models share. Each may be shifted, to match a curve or by a spread."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from cirsim.errors import Caution, InputError, check_fraction
from cirsim.rates.curve import Curve
from cirsim.rates.model import RateModel

SMALLEST_VOLATILITY = 1e-12  # below this, paths differ by less than rounding
FASTEST_SPEED = 1000


@dataclass(frozen=True, kw_only=True)
class Diffusion(RateModel):
    """A model whose short rate is driven by Brownian motion."""

    title: ClassVar[str]

    curve: Curve | None = None
    spread: float = 0.0
    # Of a fitted model: the `fit`, its `history` and that history's file, as `data`.
    origin: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_fraction("spread", self.spread, low=-0.5)
        if self.curve is not None and not isinstance(self.curve, Curve):
            raise InputError(
                'curve must come from cirsim.load_curve, as in load_curve("idr_curve").'
            )

    def shifted(self, shift: float) -> Self:
        return replace(self, spread=self.spread + shift)

    def inputs(self) -> dict[str, Any]:
        plain = {one.name: getattr(self, one.name) for one in fields(self) if one.compare}
        return plain | {"curve": self.curve and self.curve.inputs()["curve"]}

    def files(self) -> dict[str, dict[str, Any]]:
        history = {"rates": self.origin.get("data", {})}
        return history | (self.curve.files() if self.curve else {})

    def cautions(self, valuation_date: np.datetime64) -> list[Caution]:
        return self.curve.cautions(valuation_date) if self.curve else []

    def assumes(self) -> list[str]:
        return self.curve.assumes() if self.curve else []

    def fitted(self) -> dict[str, Any]:
        return {"fit": self.origin.get("fit"), "history": self.origin.get("history")}

    @classmethod
    def describe_paths(cls, info: dict[str, Any], details: list[str]) -> str:
        """Return a finished run's paths in words, with these details of its model in brackets.

        With no paths, its figures are from the model's bond prices alone.
        """
        paths = info["paths"]
        sobol = "Sobol " if info["inputs"]["simulation"]["sampling"] == "sobol" else ""
        what = f"{paths:,} {sobol}{cls.title} paths" if paths > 1 else f"the {cls.title} mean path"
        if not paths:
            what = f"today's {cls.title} bond prices"
        return f"{what} ({'; '.join(details)})"

    @staticmethod
    def describe_shifts(info: dict[str, Any]) -> list[str]:
        """Return a phrase for a finished run's curve, and one for its spread, if it has them."""
        rates, phrases = info["inputs"]["rates"], []
        if rates["curve"]:
            day = info["files"].get("curve", {}).get("date")
            phrases.append(f"shifted to the curve of {day}" if day else "shifted to today's curve")
        if rates["spread"]:
            phrases.append(f"plus a spread of {rates['spread']:.2%}")
        return phrases
