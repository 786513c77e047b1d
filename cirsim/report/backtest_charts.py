"""The public charts of a backtest. Each draws on the axes given, or on a new figure's."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cirsim.errors import InputError
from cirsim.estimate.backtest_result import TESTED_BANDS, Backtest, cut_offs_of, is_inside
from cirsim.estimate.moves import describe_tenor
from cirsim.report.drawing import COLOURS, INK, axes_or_new, finish, percent_axis

_SHADES = {"99%": 0.15, "90%": 0.35}
_NO_FIT: dict[str, Any] = {"color": COLOURS[1], "alpha": 0.2, "lw": 0, "label": "No fit"}
# A fit with hardly any speed can have a huge level. The chart stops at this times the top rate.
_CHART_REACH = 3


def plot_backtest(tested: Backtest, tenor: float | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw each month's rate, over the bands that were forecast for it a year before.

    Args:
        tested: What `backtest` returned.
        tenor: In years, for a history of curves. Default: the longest.
        ax: Axes to draw on. Default: a new figure's.

    Returns:
        The axes.
    """
    forecasts = _checked(tested).forecasts
    tenor = forecasts.tenor.max() if tenor is None else tenor
    if tenor not in (tenors := forecasts.tenor.unique().tolist()):
        listed = ", ".join(map(str, tenors))
        raise InputError(f"tenor cannot be {tenor!r}. It is a number of years, one of: {listed}.")
    rows = _by_month(forecasts[forecasts.tenor == tenor], cut_offs_of(tested))
    edges = _month_edges(rows) + 1  # the outcomes are a year after their cut-offs
    middles = edges[:-1] + 1 / 24
    ax = axes_or_new(ax)
    ax.use_sticky_edges = False
    for band, (low, high) in TESTED_BANDS.items():
        shade: dict[str, Any] = {
            "color": COLOURS[0],
            "alpha": _SHADES[band],
            "lw": 0,
            "label": f"{band} band",
        }
        ax.stairs(rows[high], edges, baseline=rows[low], fill=True, **shade)
    ax.plot(middles, rows.outcome, color=INK, lw=1, marker=".", ms=2, label="What happened")
    missed = rows.outcome.mask(is_inside(rows, "90%"))
    ax.plot(middles, missed, "o", ms=3, color=COLOURS[1], label="Outside the 90% band")
    percent_axis(ax, describe_tenor(tenor).capitalize())
    return _by_year(ax, edges, "Year. Each band was forecast a year earlier")


def plot_long_run_level(tested: Backtest, *, ax: Axes | None = None) -> Axes:
    """Draw the long-run level that each cut-off's fit found, beside the rate at that time.

    Args:
        tested: What `backtest` returned, for CIR or Vasicek.
        ax: Axes to draw on. Default: a new figure's.

    Returns:
        The axes.
    """
    if "level" not in _checked(tested).forecasts:
        raise InputError("The two-factor model has no long-run level: its curve takes that place.")
    rows = _by_month(tested.forecasts, cut_offs_of(tested))
    edges = _month_edges(rows)
    middles = edges[:-1] + 1 / 24
    reach = _CHART_REACH * rows.initial.abs().max()
    is_off_chart = rows.level.abs() > reach
    ax = axes_or_new(ax)
    ax.plot(
        middles, rows.level.mask(is_off_chart), "o", ms=3, color=COLOURS[0], label="Fitted level"
    )
    ax.plot(middles, rows.initial, color=INK, lw=1, label="The rate then")
    if is_off_chart.any():
        at_edge = rows.level.where(is_off_chart).clip(-reach, reach)
        ax.plot(middles, at_edge, "^", ms=4, color=COLOURS[0], label="Further out still")
    if tested.not_fitted:
        bottom, top = ax.get_ylim()
        has_no_fit = rows.index.isin(pd.PeriodIndex(tested.not_fitted, freq="M"))
        ax.stairs(np.where(has_no_fit, top, np.nan), edges, baseline=bottom, fill=True, **_NO_FIT)
        ax.set_ylim(bottom, top)
    percent_axis(ax, "Long-run level")
    return _by_year(ax, edges, "Cut-off: the last month fitted")


def _checked(tested: Backtest) -> Backtest:
    if not isinstance(tested, Backtest):
        name = type(tested).__name__
        raise InputError(f"This chart takes the result of cirsim.backtest, not a {name}.")
    if tested.forecasts.empty:
        raise InputError("No cut-off could be fitted, so there is nothing to draw.")
    return tested


def _by_month(rows: pd.DataFrame, cut_offs: pd.DatetimeIndex) -> pd.DataFrame:
    """Return a row for every month from the first cut-off to the last, empty if it has none."""
    every_month = pd.period_range(cut_offs.min(), cut_offs.max(), freq="M")
    return rows.set_index(rows.cut_off.dt.to_period("M")).reindex(every_month)


def _month_edges(by_month: pd.DataFrame) -> np.ndarray:
    """Return the months' starts and the last one's end, in years: 2020.5 for 1 July 2020."""
    first = by_month.index[0]
    return first.year + (first.month - 1 + np.arange(len(by_month) + 1)) / 12


def _by_year(ax: Axes, edges: np.ndarray, label: str) -> Axes:
    """Finish a chart with whole years, so that a short one still has two ticks."""
    finish(ax, label, whole_numbers=True)
    ax.set_xlim(np.floor(edges[0]), np.ceil(edges[-1]))
    return ax
