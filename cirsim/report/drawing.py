"""The look that all charts share, and a chart as SVG for a page."""

import io
import math
import re
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cirsim.common.money import LARGE_UNITS

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = (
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
INK = "#222222"
GREY = "#8a949e"  # for what is owed, beside the coloured things that change it
GRID: dict[str, Any] = {"color": "#e4e4e4", "lw": 0.7}
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "cirsim", "font.size": 10, "axes.titley": 1}
# Sizes in inches.
_WIDTH = 4.6
_DIGIT = 0.085
_LINE = 0.22


def as_svg(plot: Callable[..., Any], *arguments: Any, height: float = 3.3, **options: Any) -> str:
    """Return the chart that `plot` draws, as SVG to put in a page.

    Margins and labels are placed here, since matplotlib takes twice as long to fit them.
    """
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(_WIDTH, height))
        ax = plot(*arguments, ax=figure.add_axes((0, 0, 1, 1)), **options)
        ticks = ax.yaxis.get_major_formatter().format_ticks(ax.yaxis.get_majorticklocs())
        left = 0.42 + _DIGIT * max(map(len, ticks))
        bottom = 0.5
        top = 0.1 + _LINE * math.ceil(len(ax.get_legend().texts) / 2)
        plot_width = _WIDTH - left - 0.25
        plot_height = height - bottom - top
        box = [left, bottom, plot_width, plot_height]
        ax.set_position(np.divide(box, [_WIDTH, height, _WIDTH, height]))
        ax.xaxis.set_label_coords(0.5, -0.28 / plot_height)
        ax.yaxis.set_label_coords((0.24 - left) / plot_width, 0.5)
        figure.patch.set_visible(False)
        FigureCanvasSVG(figure).print_svg(svg := io.StringIO())
    drawing = svg.getvalue()[svg.getvalue().index("<svg") :]
    return re.sub(r"(?s)<metadata>.*?</metadata>| xmlns(:\w+)?=\S+\"", "", drawing)


def line(ax: Axes, place: int, x: Any, y: Any, label: str) -> None:
    """Draw a line. Every other one is dashed, so that two which coincide can both be seen."""
    style = "--" if place % 2 else "-"
    marker = "o" if len(x) == 1 else ""
    ax.plot(x, y, color=COLOURS[place % len(COLOURS)], label=label, ls=style, marker=marker)


def bands(ax: Axes, x: Any, quantiles: Any) -> None:
    """Shade the middle 50% and 90% of paths, from a table with their quantiles."""
    shade: dict[str, Any] = {"color": COLOURS[0], "lw": 0}
    ax.fill_between(x, quantiles.q25, quantiles.q75, alpha=0.3, label="Middle 50%", **shade)
    ax.fill_between(x, quantiles.q05, quantiles.q95, alpha=0.15, label="Middle 90%", **shade)


def percent_axis(ax: Axes, label: str, most_gaps: int = 8) -> None:
    ax.yaxis.set_major_formatter(percent)
    ax.yaxis.set_major_locator(MaxNLocator(most_gaps, steps=[1, 2, 5, 10]))
    ax.set_ylabel(label)


def share_axis(ax: Axes) -> None:
    percent_axis(ax, "Share of paths", most_gaps=5)


def bin_edges(lower: Any, upper: Any) -> np.ndarray:
    """Return the edges of bins that follow one another."""
    return np.append(lower, np.max(upper))


def marked_histogram(
    ax: Axes, edges: np.ndarray, shares: Any, label: str, mark: float, mark_label: str
) -> None:
    """Draw the share of the paths in each bin, with a line at one amount."""
    ax.stairs(shares, edges, fill=True, color=COLOURS[0], alpha=0.45, label=label)
    ax.axvline(mark, color=COLOURS[1], lw=2, label=mark_label)
    share_axis(ax)


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
    return ax


def percent(share: float, _: float) -> str:
    return f"{round(100 * share, 4):zg}%"


def money_axis(axis: Any, label: str) -> str:
    """Set an axis's ticks for money, and return its label with any unit, such as millions."""
    low, high = axis.get_view_interval()
    units = ((size, word) for size, word in LARGE_UNITS if max(-low, high) >= size)
    unit, name = next(units, (1, ""))
    ticks = MaxNLocator(6 if axis.axis_name == "y" else 5, steps=[1, 2, 5, 10])
    gap = np.diff(ticks.tick_values(low, high))[0] / unit
    decimals = int(np.clip(-np.floor(np.log10(gap) + 1e-9), 0, 12))
    longest = max(len(f"{end / unit:,.{decimals}f}") for end in (low, high))
    if axis.axis_name == "x":  # long labels need fewer ticks, and none at the very edge
        ticks.set_params(nbins=5 if longest < 6 else 3)
        axis.axes.margins(x=0.12)
    axis.set_major_locator(ticks)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / unit:z,.{decimals}f}"))
    return f"{label}, {name}s" if name else label


def finish(ax: Axes, x_label: str, whole_numbers: bool) -> Axes:
    """Give a chart its x label, grid and legend."""
    if whole_numbers:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        ax.margins(x=0.01)
    ax.set_xlabel(x_label)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", **GRID)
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
