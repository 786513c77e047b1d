"""The page's charts of the one-year loss, the key rates and the bonds' payments."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cirsim.report.drawing import COLOURS, GREY, INK, bin_edges, finish, money_axis, share_axis

_LIABILITIES, _HELD, _HEDGED = GREY, COLOURS[0], COLOURS[2]
_BARS_WIDTH = 0.8  # of the distance between tenors


def plot_loss(histograms: dict[str, Any], risk: pd.DataFrame, odds: str, *, ax: Axes) -> Axes:
    """Draw the total loss's distribution and its value at risk, with any hedge and without."""
    value_at_risk = risk.set_index("source").value_at_risk
    lower, upper, share = np.transpose(histograms["total"])
    edges = bin_edges(lower, upper)
    ax.stairs(share, edges, fill=True, color=_HELD, alpha=0.45, label="As held")
    ax.axvline(value_at_risk["total"], color=_HELD, lw=2, label=odds)
    if "hedged_total" in histograms:
        _, _, share = np.transpose(histograms["hedged_total"])
        ax.stairs(share, edges, color=_HEDGED, lw=1.5, label="Hedged")
        ax.axvline(value_at_risk["hedged_total"], color=_HEDGED, lw=2, ls="--", label=odds)
    share_axis(ax)
    return finish(ax, money_axis(ax.xaxis, "Loss (a gain is below 0)"), whole_numbers=False)


def plot_key_rates(rows: pd.DataFrame, *, ax: Axes) -> Axes:
    bars = [("Liabilities", _LIABILITIES, rows.liabilities)]
    if rows.assets.any():
        bars.append(("Bonds held", _HELD, rows.assets))
    if "hedged_gap" in rows:
        bars.append(("Hedge's bonds", _HEDGED, rows.liabilities - rows.hedged_gap))
    places, width = np.arange(len(rows)), _BARS_WIDTH / len(bars)
    for number, (label, colour, amounts) in enumerate(bars):
        offset = width * (number - (len(bars) - 1) / 2)
        ax.bar(places + offset, amounts, width, color=colour, label=label)
    ax.axhline(0, color=INK, lw=0.8)
    ax.set_xticks(places, rows.tenor.astype(str))
    ax.set_ylabel(money_axis(ax.yaxis, "Rise in value"))
    return finish(ax, "The rate that falls, by its years", whole_numbers=False)


def plot_matching(balance: dict[str, Any], *, ax: Axes) -> Axes:
    """Draw each year's outgo less premiums, and what the bonds pay."""
    owed = balance["liabilities_by_year"] or [0]
    edges = np.arange(len(owed) + 1)
    ax.stairs(owed, edges, fill=True, color=_LIABILITIES, alpha=0.6, label="Outgo less premiums")
    lines = [("Bonds held", _HELD, "-", balance["bonds_by_year"])]
    if balance["hedge"]:
        lines.append(("Hedge's bonds", _HEDGED, "--", balance["hedge"]["bonds_by_year"]))
    for label, colour, style, paid in lines:
        if paid:
            ax.stairs(paid, np.arange(len(paid) + 1), color=colour, ls=style, lw=1.5, label=label)
    ax.axhline(0, color=INK, lw=0.8)
    ax.set_ylabel(money_axis(ax.yaxis, "In each year"))
    return finish(ax, "Years from now", whole_numbers=True)
