"""The public charts. Each draws on the axes given, or on a new figure's, and returns them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cirsim.errors import InputError, check_choice
from cirsim.estimate.holdout import Holdout
from cirsim.output.inputs import is_random
from cirsim.output.result import Result, best_means, table_of
from cirsim.report.drawing import (
    COLOURS,
    INK,
    axes_or_new,
    bands,
    bin_edges,
    finish,
    line,
    marked_histogram,
    money_axis,
    percent_axis,
)
from cirsim.report.wording import METHOD_NAMES


def plot_rates(result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the rate's history, running into the fan of simulated rates.

    Args:
        result: What `value`, `run` or `read_run` returned.
        ax: Axes to draw on. Default: a new figure's.

    Returns:
        The axes.
    """
    fan = table_of(_checked(result), "rate_fan")
    ax = axes_or_new(ax)
    dates = pd.to_datetime((result.info["history"] or {}).get("dates", []))
    today = 0.0
    if len(dates):
        years = _as_years(dates)
        ax.step(years, result.info["history"]["rates"], where="post", color=INK, label="History")
        today = years[-1]
    _rate_fan(ax, today + fan.year, fan, has_spread=is_random(result.info))
    return finish(ax, "Year" if len(dates) else "Years from now", whole_numbers=True)


def plot_premium(result: Result, policy_id: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the path-wise premium's distribution, with the equivalence premium marked.

    Args:
        result: What `value`, `run` or `read_run` returned.
        policy_id: Default: the first policy.
        ax: Axes to draw on. Default: a new figure's.

    Returns:
        The axes.
    """
    row = _policy_rows(result, "premiums", policy_id).iloc[0]
    bars = table_of(result, "premium_histogram", [row.policy_id])
    if bars.empty:
        raise InputError(
            f"The run has no premium distribution for '{row.policy_id}'. They are kept for the "
            "first 100 policies, when rates are random and per_policy is true."
        )
    ax = axes_or_new(ax)
    edges = bin_edges(bars.lower, bars.upper)
    marked_histogram(ax, edges, bars.share, "Path-wise", row.net_premium, mark_label="Equivalence")
    return finish(ax, money_axis(ax.xaxis, "Net premium a year"), whole_numbers=False)


def plot_reserves(
    result: Result,
    policy_id: str | None = None,
    *,
    basis: str | None = None,
    methods: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a policy's mean reserve by year under each method, with the middle 90% of paths.

    Args:
        result: What `value`, `run` or `read_run` returned.
        policy_id: Default: the first policy.
        basis: Default: the run's first.
        methods: Default: all of the run's.
        ax: Axes to draw on. Default: a new figure's.

    Returns:
        The axes.
    """
    rows = _policy_rows(result, "reserves", policy_id)
    return fans(rows, basis, methods, "Reserve", is_random(result.info), ax)


def plot_totals(
    result: Result,
    *,
    basis: str | None = None,
    methods: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the book's mean total reserve by year under each method, with the middle 90% of paths.

    Args:
        result: What `value`, `run` or `read_run` returned.
        basis: Default: the run's first.
        methods: Default: all of the run's.
        ax: Axes to draw on. Default: a new figure's.

    Returns:
        The axes.
    """
    return fans(
        _checked(result).totals, basis, methods, "Total reserve", is_random(result.info), ax
    )


def plot_holdout(tested: Holdout, *, ax: Axes | None = None) -> Axes:
    """Draw the rates that were fitted, the forecast's bands, and the rates that came after.

    Args:
        tested: What `holdout` returned.
        ax: Axes to draw on. Default: a new figure's.

    Returns:
        The axes.
    """
    ax = axes_or_new(ax)
    history = tested.fit._history
    later = tested.forecasts
    years = _as_years(pd.DatetimeIndex(later.date))
    ax.step(_as_years(history.index), history, where="post", color=INK, label="Fitted")
    ax.step(years, later.rate, where="post", color=COLOURS[1], label="Came after")
    _rate_fan(ax, years, later, has_spread=True)
    return finish(ax, "Year", whole_numbers=True)


def _as_years(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.asarray(dates.year + (dates.day_of_year - 1) / 365.25)


def _rate_fan(ax: Axes, years: Any, fan: pd.DataFrame, has_spread: bool) -> None:
    ax.plot(years, fan.q50, color=COLOURS[0], label="Median" if has_spread else "Rate")
    if has_spread:
        bands(ax, years, fan)
    percent_axis(ax, "Short rate")
    bottom, _ = ax.get_ylim()
    ax.set_ylim(bottom=min(0, bottom))


def _checked(result: Result) -> Result:
    if not isinstance(result, Result):
        raise InputError(f"Charts take the result of cirsim.value, not a {type(result).__name__}.")
    return result


def _policy_rows(result: Result, table: str, policy_id: str | None) -> pd.DataFrame:
    result = _checked(result)
    name = (
        table_of(result, "premiums", most=1).policy_id[0] if policy_id is None else str(policy_id)
    )
    rows = table_of(result, table, [name])
    if rows.empty:
        raise InputError(f"The run has no {table} for a policy '{name}'.")
    return rows


def fans(
    rows: pd.DataFrame,
    basis: str | None,
    methods: Sequence[str] | None,
    label: str,
    has_spread: bool,
    ax: Axes | None,
) -> Axes:
    """Draw each method's mean by year on one basis, with bands for the first two methods."""
    basis = basis or rows.basis.iloc[0]
    methods = list(methods or rows.method.unique())
    check_choice("basis", basis, rows.basis.unique())
    for method in methods:
        check_choice("method", method, rows.method.unique())
    ax = axes_or_new(ax)
    for i, method in enumerate(methods):
        series = rows[(rows.method == method) & (rows.basis == basis)]
        means, _ = best_means(series)
        line(ax, i, series.year, means, METHOD_NAMES[method])
        if has_spread and i < 2:  # more bands than two are a blur
            ax.fill_between(series.year, series.q05, series.q95, color=COLOURS[i], alpha=0.15, lw=0)
    ax.set_ylabel(money_axis(ax.yaxis, label))
    return finish(ax, "Years from now", whole_numbers=True)
