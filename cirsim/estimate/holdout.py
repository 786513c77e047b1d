"""A fit to part of a history, set against the rates that came after it."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cirsim.common.quantiles import QUANTILES
from cirsim.errors import InputError
from cirsim.estimate.fit import fit_model
from cirsim.estimate.history import as_series, window
from cirsim.estimate.result import Fit
from cirsim.files.reader import Source
from cirsim.rates.g2 import G2

DEFAULT_FOR_TESTS = "bi_rate"  # bi7drr is too short to test a forecast on
BANDS = {"50%": ("q25", "q75"), "90%": ("q05", "q95"), "99%": ("q005", "q995")}


@dataclass(frozen=True, eq=False)
class Holdout:
    """A fit and the rates that followed it, as `holdout` makes them.

    `forecasts` has a row for each later rate: its date, the years since the fit's last, the rate,
    the model's chance of a lower one, and the model's quantiles.
    """

    fit: Fit
    forecasts: pd.DataFrame

    @property
    def inside(self) -> dict[str, int]:
        """Count the later rates that fell in each middle band."""
        rows = self.forecasts
        return {
            name: int(rows.rate.between(rows[low], rows[high]).sum())
            for name, (low, high) in BANDS.items()
        }

    def to_dict(self) -> dict[str, Any]:
        rows = self.forecasts.assign(date=self.forecasts.date.dt.strftime("%Y-%m-%d"))
        return {"rates": len(rows), "inside": self.inside, "forecasts": rows.to_dict("records")}

    def summary(self) -> str:
        rows = self.forecasts
        lines = [f"{'Date':10}{'Rate':>8}{'5%':>8}{'Median':>8}{'95%':>8}{'Percentile':>12}"] + [
            f"{row.date:%Y-%m-%d}{row.rate:8.2%}{row.q05:8.2%}{row.q50:8.2%}{row.q95:8.2%}"
            f"{100 * row.percentile:12.0f}"
            for row in rows.itertuples()
        ]
        counts = ", ".join(f"{count} in the middle {name}" for name, count in self.inside.items())
        return "\n".join(
            [
                *lines,
                f"\nOf the {len(rows)} later rates, the forecast had {counts}.",
                "They are one path, not separate tests, and the bands take the fit as exact.",
            ]
        )

    def __repr__(self) -> str:
        return self.summary()


def holdout(
    rates: Source | pd.Series = DEFAULT_FOR_TESTS,
    *,
    date: str | dt.date,
    model: str = "cir",
    method: str = "ols",
    step: float | None = None,
    start: str | dt.date | None = None,
    end: str | dt.date | None = None,
) -> Holdout:
    """Fit a history up to a date, and find where the later rates fell in the exact forecast.

    Args:
        rates: A Series of fractions by date, or what `load_rates` reads. Default "bi_rate".
        date: The last date to fit: "2022", "2022-12" or "2022-12-31".
        model: "cir" (the default) or "vasicek".
        method: "ols" (the default) or "mle".
        step: Years between the rates that are fitted. Default: from their dates.
        start: The first date to fit. Default: the first.
        end: The last date to test. Default: the last.

    Returns:
        The `fit`, the table `forecasts`, and the counts `inside` each band.
    """
    if model == G2.name:
        raise InputError("A holdout is for a short rate. The two-factor model has a backtest.")
    history = window(as_series(rates), None, end)
    if not isinstance(history.index, pd.DatetimeIndex):
        raise InputError("A holdout needs rates with dates.")
    if (later := history.iloc[len(window(history, None, date)) :]).empty:
        raise InputError(
            f"There are no rates after {date} to test the fit on. The bundled bi_rate runs to 2025."
        )
    fit = fit_model(model, history, method=method, step=step, start=start, end=date)
    years = ((later.index - fit._history.index[-1]).days / 365.25).to_numpy()
    quantiles = fit.model.quantiles(years, np.array(list(QUANTILES.values()))[:, None])
    columns = {"date": later.index, "years": years, "rate": later.to_numpy()}
    columns["percentile"] = fit.model.chance_below(years, later.to_numpy())
    return Holdout(fit, pd.DataFrame(columns | dict(zip(QUANTILES, quantiles, strict=True))))
