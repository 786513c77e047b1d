"""What a backtest found: its forecasts, their counts, and the words that go with them."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cirsim.common.text_tables import text_table
from cirsim.estimate.holdout import BANDS
from cirsim.estimate.moves import describe_tenor
from cirsim.rates.g2 import G2
from cirsim.rates.model import model_named

TESTED_BANDS = {name: BANDS[name] for name in ("90%", "99%")}


@dataclass(frozen=True, eq=False)
class Backtest:
    """A model's forecasts of a year ahead, as `backtest` makes them.

    `forecasts` has a row for each `cut_off` and `tenor`, which is 0 for a short rate. It holds that
    fit's parameters, the rate then (`initial`) and a year later (`outcome`), and the edges of the
    90% band (`q05`, `q95`) and of the 99% band (`q005`, `q995`).
    """

    model: str
    source: str  # the history's file, if it had one
    forecasts: pd.DataFrame
    not_fitted: list[pd.Timestamp]  # the cut-offs at which the history so far gave no fit
    _last_refusal: str  # why the last of those has none

    @property
    def inside(self) -> dict[str, int]:
        """Count the outcomes in each band, all the `forecasts`, and the cut-offs `not_fitted`."""
        counts = {name: int(is_inside(self.forecasts, name).sum()) for name in TESTED_BANDS}
        return counts | {"forecasts": len(self.forecasts), "not_fitted": len(self.not_fitted)}

    def to_dict(self) -> dict[str, Any]:
        rows = self.forecasts.assign(cut_off=self.forecasts.cut_off.dt.strftime("%Y-%m-%d"))
        return {"inside": self.inside, "forecasts": rows.to_dict("records")}

    def summary(self) -> str:
        counts = [] if self.forecasts.empty else [text_table(counts_table(self), text_columns=1)]
        return "\n".join([describe_method(self), *counts, *caveats(self)])

    def __repr__(self) -> str:
        return self.summary()


def is_inside(forecasts: pd.DataFrame, band: str) -> pd.Series:
    low, high = TESTED_BANDS[band]
    return forecasts.outcome.between(forecasts[low], forecasts[high])


def cut_offs_of(tested: Backtest) -> pd.DatetimeIndex:
    """Return every cut-off, whether or not it has a fit."""
    return pd.DatetimeIndex([*tested.forecasts.cut_off.unique(), *tested.not_fitted])


def describe_method(tested: Backtest) -> str:
    cut_offs = cut_offs_of(tested)
    on_source = f" on {tested.source}" if tested.source else ""
    period = f"from {cut_offs.min():%B %Y} to {cut_offs.max():%B %Y}"
    return (
        f"Backtest of the {model_named(tested.model).title} model{on_source}: refitted "
        f"month by month {period}, each time to forecast a year ahead."
    )


def counts_table(tested: Backtest) -> pd.DataFrame:
    """Return the outcomes inside each band in words, by tenor and in all."""
    groups = {
        describe_tenor(tenor).capitalize(): rows
        for tenor, rows in tested.forecasts.groupby("tenor")
    }
    if len(groups) > 1:
        groups["All"] = tested.forecasts

    def counted(rows: pd.DataFrame, band: str) -> str:
        inside = is_inside(rows, band)
        return f"{inside.sum():,} ({inside.mean():.0%})"

    return pd.DataFrame(
        {"Rate": name, "Forecasts": f"{len(rows):,}"}
        | {f"In the {band} band": counted(rows, band) for band in TESTED_BANDS}
        for name, rows in groups.items()
    )


def caveats(tested: Backtest) -> list[str]:
    """Return what a reader must know before judging the counts."""
    unfitted = len(tested.not_fitted)
    if tested.forecasts.empty:
        return [
            f"It could be fitted in none of those {unfitted} months, so it gave no forecast.",
            f"In the last: {tested._last_refusal}",
        ]
    years = math.ceil(tested.forecasts.cut_off.nunique() / 12)
    said = [
        "A right model has about 90% and 99% of the outcomes inside. These forecasts overlap, so "
        f"they make only one separate test a year: about {years} in all."
    ]
    if tested.model == G2.name:
        said.append(
            "The bands leave out the model's pull back towards its mean, so for a short tenor even "
            "a right model has a few points fewer inside."
        )
    if unfitted:
        said.append(f"It could not be fitted in {unfitted} of the months, which are not counted.")
    return said
