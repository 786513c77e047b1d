"""Charts that only the pages have. No user's text is drawn in them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cirsim.cashflows.assumptions import GROSS
from cirsim.output.result import best_means
from cirsim.report.book_tables import OUTGO
from cirsim.report.drawing import (
    COLOURS,
    GREY,
    GRID,
    INK,
    bands,
    bin_edges,
    finish,
    line,
    marked_histogram,
    money_axis,
    share_axis,
)
from cirsim.report.movement import STEP_TITLES
from cirsim.report.wording import METHOD_NAMES, describe_chance
from cirsim.studies.movement_steps import BEST_ESTIMATES, BOOKED_RESERVES

_RISE, _FALL, _RESERVE = COLOURS[1], COLOURS[0], GREY
_BAR_HEIGHT = 0.6  # of the distance between rows


def modified_methods(methods: list[str]) -> list[str]:
    """Return the methods to chart against the net reserve: none, if the run lacks that."""
    return [method for method in methods if method not in ("net", GROSS) and "net" in methods]


def plot_modification(rows: pd.DataFrame, *, ax: Axes) -> Axes:
    """Draw each modified mean reserve less the net one, from one schedule's rows on one basis."""
    best, _ = best_means(rows)
    means = rows.assign(best=best).pivot(index="year", columns="method", values="best")
    methods = rows.method.unique().tolist()
    for method in modified_methods(methods):
        gap = means[method] - means.net
        gap = gap.where(gap.abs() > 1e-9 * means.net.abs().max(), 0)
        line(ax, methods.index(method), means.index, gap, METHOD_NAMES[method])
    ax.set_ylabel(money_axis(ax.yaxis, "Less net"))
    return finish(ax, "Years from now", whole_numbers=True)


def plot_cashflows(yearly: pd.DataFrame, *, ax: Axes) -> Axes:
    edges = np.arange(len(yearly) + 1)
    below = np.zeros(len(yearly))
    for colour, name in zip(COLOURS, OUTGO, strict=False):
        if yearly[name].any():
            above = below + yearly[name].to_numpy()
            label = name.replace("_", " ").capitalize()
            ax.stairs(above, edges, baseline=below, fill=True, color=colour, alpha=0.7, label=label)
            below = above
    ax.stairs(yearly.premiums, edges, color=INK, lw=1.5, label="Premiums")
    ax.set_ylabel(money_axis(ax.yaxis, "In each year"))
    return finish(ax, "Years from now", whole_numbers=True)


def plot_reserve_today(histogram: list[Any], mean: float, *, ax: Axes) -> Axes:
    """Draw the distribution of what the book would have needed today."""
    lower, upper, share = np.transpose(histogram)
    edges = bin_edges(lower, upper)
    marked_histogram(ax, edges, share, "Needed on a path", mean, mark_label="Mean")
    return finish(ax, money_axis(ax.xaxis, "Reserve today"), whole_numbers=False)


def plot_options(histograms: dict[str, Any], *, ax: Axes) -> Axes:
    """Draw the distribution of today's gross premium reserve, with options and without.

    The two have different bins, so one is rescaled to match.
    """
    first_lower, first_upper, _ = histograms["without"][0]
    width = first_upper - first_lower
    for colour, (name, rows) in zip(COLOURS, histograms.items(), strict=False):
        lower, upper, share = np.transpose(rows)
        heights = share * width / (upper - lower)
        edges = bin_edges(lower, upper)
        label = f"{name.capitalize()} options"
        ax.stairs(heights, edges, fill=True, color=colour, alpha=0.45, label=label)
    share_axis(ax)
    return finish(ax, money_axis(ax.xaxis, "Reserve today"), whole_numbers=False)


def plot_profits(years: pd.DataFrame, has_spread: bool, *, ax: Axes) -> Axes:
    """Draw one signature from profit.parquet."""
    ax.axhline(0, color=INK, lw=0.8)
    line(ax, 0, years.year, years["mean"], "Mean profit" if has_spread else "Profit")
    if has_spread:
        bands(ax, years.year, years)
    ax.set_ylabel(money_axis(ax.yaxis, "Profit"))
    return finish(ax, "Years from now", whole_numbers=True)


def plot_npv(histogram: list[Any], summary: pd.Series, *, ax: Axes) -> Axes:
    """Draw the NPV's distribution, with the losses in their own colour."""
    lower, upper, share = np.transpose(histogram)
    edges, loss = bin_edges(lower, upper), summary.chance_of_loss
    shade: dict[str, Any] = {"fill": True, "alpha": 0.55, "lw": 0}
    if edges[0] < 0:
        label = f"Loss: {describe_chance(loss)}"
        ax.stairs(share, np.minimum(edges, 0), color=COLOURS[1], label=label, **shade)
    if edges[-1] > 0:
        label = f"No loss: {describe_chance(1 - loss)}"
        ax.stairs(share, np.maximum(edges, 0), color=COLOURS[0], label=label, **shade)
    share_axis(ax)
    return finish(ax, money_axis(ax.xaxis, "NPV"), whole_numbers=False)


def plot_runs(by_year: pd.DataFrame, label: str, first_colour: int = 0, *, ax: Axes) -> Axes:
    """Draw a line for each column."""
    for place, (name, values) in enumerate(by_year.items(), first_colour):
        line(ax, place, by_year.index.astype(int), values, str(name))
    ax.set_ylabel(money_axis(ax.yaxis, label))
    return finish(ax, "Years from now", whole_numbers=True)


def plot_waterfall(amounts: pd.Series, *, ax: Axes) -> Axes:
    """Draw each step as a bar from where the last one ended, between the two reserves."""
    is_reserve = amounts.index.isin([*BEST_ESTIMATES, *BOOKED_RESERVES])
    *to_the_last_step, closing = amounts
    ends = np.append(np.cumsum(to_the_last_step), closing)
    starts, rows = ends - amounts.to_numpy(), np.arange(len(amounts))
    kinds: list[tuple[str, Any, Any]] = [
        ("Rise", _RISE, ~is_reserve & (amounts > 0)),
        ("Fall", _FALL, ~is_reserve & (amounts < 0)),
        ("Reserve", _RESERVE, is_reserve),
    ]
    for label, colour, marked in kinds:
        if marked.any():
            bars = {"width": amounts[marked], "left": starts[marked], "height": _BAR_HEIGHT}
            ax.barh(rows[marked], **bars, color=colour, label=label)
    # A line joins the end of each bar to the start of the next.
    tops, bottoms = rows - _BAR_HEIGHT / 2, rows + _BAR_HEIGHT / 2
    ax.vlines(ends[:-1], tops[:-1], bottoms[1:], color=_RESERVE, lw=0.7)

    # The steps would be slivers beside a whole reserve, so the axis spans them alone.
    margin = 0.15 * (np.ptp(ends) or abs(ends[0]) or 1)
    ax.set_xlim(ends.min() - margin, ends.max() + margin)
    ax.set_yticks(rows, amounts.index.map(STEP_TITLES))
    ax.invert_yaxis()
    finish(ax, money_axis(ax.xaxis, "Reserve"), whole_numbers=False)
    ax.grid(visible=False, axis="y")
    ax.grid(axis="x", **GRID)
    return ax
