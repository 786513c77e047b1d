"""The report's charts. Each draws on the axes given, or on a new figure's, and returns them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cirsim.errors import InputError, check_choice
from cirsim.estimate.holdout import Holdout
from cirsim.output.result import Result
from cirsim.report.wording import METHOD_NAMES, is_random

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#555555",
    "#999933",
    "#332288",
)
_INK = "#222222"
_UNITS = ((1e12, "trillions"), (1e9, "billions"), (1e6, "millions"))


def plot_rates(result: Result, *, ax: Axes | None = None) -> Axes:
    """The rate's history, running into the fan of simulated rates.

    Args:
        result: Of `value`, `run` or `read_run`.
        ax: Axes to draw on. Default: a new figure's.

    Returns:
        The axes.
    """
    fan, ax = _checked(result)._frame("rate_fan"), _axes(ax)
    dates = pd.to_datetime((result.info["history"] or {}).get("dates", []))
    today = 0.0
    if len(dates):
        years = _as_years(dates)
        ax.step(years, result.info["history"]["rates"], where="post", color=_INK, label="History")
        today = years[-1]
    _rate_fan(ax, today + fan.year, fan, is_random(result.info))
    return _finish(ax, "Year" if len(dates) else "Years from now", whole_numbers=True)


def plot_premium(result: Result, policy_id: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The path-wise premium's distribution, with the equivalence premium marked.

    Args:
        result: Of `value`, `run` or `read_run`.
        policy_id: Default: the first policy.
        ax: Axes to draw on. Default: a new figure's.

    Returns:
        The axes.
    """
    row = _policy_rows(result, "premiums", policy_id).iloc[0]
    bars = result._frame("premium_histogram", [row.policy_id])
    if bars.empty:
        raise InputError(
            f"The run has no premium distribution for '{row.policy_id}'. They are kept for the "
            "first 100 policies, when rates are random and per_policy is true."
        )
    ax, edges = _axes(ax), np.r_[bars.lower, bars.upper.iloc[-1]]
    ax.stairs(bars.share, edges, fill=True, color=_COLOURS[0], alpha=0.45, label="Path-wise")
    ax.axvline(row.net_premium, color=_COLOURS[1], lw=2, label="Equivalence")
    ax.yaxis.set_major_formatter(_percent)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.set_ylabel("Share of paths")
    return _finish(ax, _money_axis(ax.xaxis, "Net premium a year"), whole_numbers=False)


def plot_reserves(
    result: Result,
    policy_id: str | None = None,
    *,
    basis: str | None = None,
    methods: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A policy's mean reserve by year under each method, with the middle 90% of paths.

    Args:
        result: Of `value`, `run` or `read_run`.
        policy_id: Default: the first policy.
        basis: Default: the run's first.
        methods: Default: all of the run's.
        ax: Axes to draw on. Default: a new figure's.

    Returns:
        The axes.
    """
    rows = _policy_rows(result, "reserves", policy_id)
    return _fans(rows, basis, methods, "Reserve", is_random(result.info), ax)


def plot_totals(
    result: Result,
    *,
    basis: str | None = None,
    methods: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The book's mean total reserve by year under each method, with the middle 90% of paths.

    Args:
        result: Of `value`, `run` or `read_run`.
        basis: Default: the run's first.
        methods: Default: all of the run's.
        ax: Axes to draw on. Default: a new figure's.

    Returns:
        The axes.
    """
    return _fans(
        _checked(result).totals, basis, methods, "Total reserve", is_random(result.info), ax
    )


def plot_holdout(tested: Holdout, *, ax: Axes | None = None) -> Axes:
    """The rates that were fitted, the forecast's bands, and the rates that came after.

    Args:
        tested: Of `holdout`.
        ax: Axes to draw on. Default: a new figure's.

    Returns:
        The axes.
    """
    ax, history, later = _axes(ax), tested.fit._history, tested.forecasts
    years = _as_years(pd.DatetimeIndex(later.date))
    ax.step(_as_years(history.index), history, where="post", color=_INK, label="Fitted")
    ax.step(years, later.rate, where="post", color=_COLOURS[1], label="Came after")
    _rate_fan(ax, years, later, has_spread=True)
    return _finish(ax, "Year", whole_numbers=True)


def _as_years(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(dates.year + (dates.day_of_year - 1) / 365.25)


def _rate_fan(ax: Axes, years: Any, fan: pd.DataFrame, has_spread: bool) -> None:
    colour = _COLOURS[0]
    ax.plot(years, fan.q50, color=colour, label="Median" if has_spread else "Rate")
    if has_spread:
        ax.fill_between(years, fan.q25, fan.q75, color=colour, alpha=0.3, lw=0, label="Middle 50%")
        ax.fill_between(years, fan.q05, fan.q95, color=colour, alpha=0.15, lw=0, label="Middle 90%")
    ax.yaxis.set_major_formatter(_percent)
    ax.set_ylim(bottom=min(0, ax.get_ylim()[0]))
    ax.set_ylabel("Short rate")


def _checked(result: Result) -> Result:
    if not isinstance(result, Result):
        raise InputError(f"Charts take the result of cirsim.value, not a {type(result).__name__}.")
    return result


def _policy_rows(result: Result, table: str, policy_id: str | None) -> pd.DataFrame:
    result = _checked(result)
    name = result._frame("premiums", most=1).policy_id[0] if policy_id is None else str(policy_id)
    rows = result._frame(table, [name])
    if rows.empty:
        raise InputError(f"The run has no {table} for a policy '{name}'.")
    return rows


def _fans(
    rows: pd.DataFrame,
    basis: str | None,
    methods: Sequence[str] | None,
    label: str,
    has_spread: bool,
    ax: Axes | None,
) -> Axes:
    basis, methods = basis or rows.basis.iloc[0], list(methods or rows.method.unique())
    check_choice("basis", basis, rows.basis.unique())
    for method in methods:
        check_choice("method", method, rows.method.unique())
    ax = _axes(ax)
    for i, method in enumerate(methods):
        own = rows[(rows.method == method) & (rows.basis == basis)]
        style: dict[str, Any] = {
            "ls": "--" if i % 2 else "-",
            "marker": "o" if len(own) == 1 else "",
        }
        ax.plot(own.year, own["mean"], color=_COLOURS[i], label=METHOD_NAMES[method], **style)
        if has_spread and i < 2:  # more bands than two are a blur
            ax.fill_between(own.year, own.q05, own.q95, color=_COLOURS[i], alpha=0.15, lw=0)
    ax.set_ylabel(_money_axis(ax.yaxis, label))
    return _finish(ax, "Years from now", whole_numbers=True)


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6.4, 4), layout="constrained")[1]
    return ax


def _percent(share: float, _: float) -> str:
    return f"{round(100 * share, 4):zg}%"


def _money_axis(axis: Any, label: str) -> str:
    low, high = axis.get_view_interval()
    unit, name = next(((u, n) for u, n in _UNITS if max(-low, high) >= u), (1, ""))
    ticks = MaxNLocator(6 if axis.axis_name == "y" else 5, steps=[1, 2, 5, 10])
    gap = np.diff(ticks.tick_values(low, high))[0] / unit
    decimals = int(np.clip(-np.floor(np.log10(gap) + 1e-9), 0, 12))
    longest = max(len(f"{end / unit:,.{decimals}f}") for end in (low, high))
    if axis.axis_name == "x":  # long labels need fewer ticks, and none at the very edge
        ticks.set_params(nbins=5 if longest < 6 else 3)
        axis.axes.margins(x=0.12)
    axis.set_major_locator(ticks)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / unit:z,.{decimals}f}"))
    return f"{label}, {name}" if name else label


def _finish(ax: Axes, x_label: str, whole_numbers: bool) -> Axes:
    if whole_numbers:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        ax.margins(x=0.01)
    ax.set_xlabel(x_label)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#e4e4e4", lw=0.7)
    ax.set_axisbelow(True)
    # Above the plot, where it can cover no data.
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(-0.02, 1),
        ncols=2,
        columnspacing=1,
        frameon=False,
        borderaxespad=0,
    )
    return ax
