"""Today's zero curve."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from cirsim.errors import InputError
from cirsim.files.numbers import is_number
from cirsim.files.reader import Reading, Source, header_with, read_table
from cirsim.files.units import says_months
from cirsim.rates.model import RateModel
from cirsim.rates.units import as_fractions, read_rate_column

_YEARS = {"years", "year", "maturity", "term", "tenor", "tahun", "jangkawaktu", "months", "bulan"}
_RATES = {"rate", "ratepercent", "zerorate", "spotrate", "spot", "yield", "sukubunga", "imbalhasil"}


@dataclass(frozen=True)
class Curve(RateModel):
    """Annual effective zero rates, and as a model their one path. Made by `load_curve`."""

    name = "curve"
    years: tuple[float, ...]
    rates: tuple[float, ...]
    origin: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    def log_discount(self, times: np.ndarray) -> np.ndarray:
        """Forward rates are flat between points, and the last one carries on for ever."""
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

    @classmethod
    def describe(cls, info: dict[str, Any]) -> str:
        return f"the zero curve from {info['files']['curve']['source']}"


def load_curve(
    source: Source,
    *,
    unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Curve:
    """Read a yield curve.

    Args:
        source: A file or a DataFrame of tenors and annual effective zero rates.
        unit: "percent" or "fraction", where the file leaves it open.
        sheet: The sheet of a workbook. Default: the first with a table.
        decimal: "." or ",", where the file leaves it open.
        encoding: Of a text file that is not UTF-8.

    Returns:
        A curve, for a model's `curve` or as a rate model itself.
    """
    expected = "the columns years and rate"
    reading = Reading(sheet=sheet, decimal=decimal, encoding=encoding)
    find_header = header_with(_YEARS.__contains__, _RATES.__contains__)
    table = read_table(source, find_header, expected, reading)
    if len(table.find(_YEARS)) != 1 or len(table.find(_RATES)) != 1:
        raise InputError(f"{table.name} needs {expected}, once each.")
    (year_column,), (rate_column,) = table.find(_YEARS), table.find(_RATES)
    table.drop_summaries(lambda row: is_number(row[year_column]))
    years = table.complete_numbers(year_column, lambda values: values < 1000).values
    if says_months(table.headers[year_column]):
        years = years / 12
        table.notes.append("Maturities are in months.")
    table.refuse(years < 0, year_column, "is negative.")
    repeated = np.ones(len(years), bool)
    repeated[np.unique(years, return_index=True)[1]] = False
    table.refuse(repeated, year_column, "is there twice.")
    written = read_rate_column(table, rate_column)
    table.refuse(written.blank | written.unreadable, rate_column, "is not a number.")
    rates = as_fractions(table, table.headers[rate_column], written, unit)
    table.refuse((rates <= -0.5) | (rates >= 1), rate_column, "is not between -50% and 100%.")
    order = [i for i in np.argsort(years) if years[i] > 0]  # nothing is discounted at time 0
    if not order:
        raise InputError(f"{table.name} needs a rate for some time after 0.")
    return Curve(tuple(years[order].tolist()), tuple(rates[order].tolist()), table.origin)
