"""Tables of text about policies and schedules, which the terminal and the report share."""

import math
from typing import Any

import numpy as np
import pandas as pd

from cirsim.cashflows.assumptions import FIXED_PREMIUM_BASES
from cirsim.common import limits
from cirsim.common.money import money_column
from cirsim.output.inputs import is_random, shown_policies
from cirsim.output.result import Result, best_means, table_of
from cirsim.report.wording import METHOD_NAMES

MOST_YEARS = 2 * limits.YEARS + 1  # of a schedule: a long policy may be issued far ahead


def quantile_errors(errors: pd.Series, spreads: pd.Series, info: dict[str, Any]) -> pd.Series:
    """Return rough errors of quantiles, for rounding.

    Sobol sampling sharpens a mean much more than it does a quantile.
    """
    return np.fmax(errors, spreads / math.sqrt(info["paths"]))


def premium_summary(premiums: pd.DataFrame, info: dict[str, Any]) -> pd.DataFrame:
    columns = {"net_premium": "Net premium"}
    if not np.allclose(
        premiums.gross_premium, premiums.net_premium, rtol=1e-9, atol=0, equal_nan=True
    ):
        columns["gross_premium"] = "Gross premium"
    if "technical_net_premium" in premiums and premiums.technical_net_premium.notna().any():
        columns["technical_net_premium"] = "Technical net"
        if "gross_premium" in columns:
            columns["technical_gross_premium"] = "Technical gross"
    # Cents for all, if any policy is so small that it needs them.
    like = premiums.net_premium.max()
    like = min(like, 100) if premiums.net_premium.between(0, 100, "neither").any() else like
    shown = {"Policy": premiums.policy_id.tolist()}
    shown |= {title: money_column(premiums[name], like=like) for name, title in columns.items()}
    if is_random(info) and info["inputs"]["output"]["per_policy"]:
        error = premiums.pathwise_std_error
        rougher = quantile_errors(error, premiums.pathwise_std, info)
        shown |= {
            "Path-wise mean": money_column(premiums.pathwise_mean, error, like),
            "Std error": money_column(error, error / 10, like),
            "5%": money_column(premiums.pathwise_q05, rougher, like),
            "95%": money_column(premiums.pathwise_q95, rougher, like),
        }
    else:
        shown["Single premium"] = money_column(premiums.single_premium, like=like)
    return pd.DataFrame(shown)


def some_years(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of years 0, 1, 2 and 5, of every tenth year, and of the last."""
    return rows[rows.year.isin([0, 1, 2, 5, rows.year.max()]) | (rows.year % 10 == 0)]


def rows_of(result: Result, table: str, ids: list[str]) -> pd.DataFrame:
    """Return some policies' rows of a table that has one for each, in the order of their `ids`."""
    rows = table_of(result, table, ids)
    return rows.sort_values("policy_id", key=lambda found: found.map(ids.index), ignore_index=True)


def middle_ranges(rows: pd.DataFrame, info: dict[str, Any], like: Any) -> list[str]:
    """Return the 5% to the 95% quantile of each row of statistics, in the format of `like`."""
    errors = quantile_errors(rows.std_error, rows["std"], info)
    lows, highs = (money_column(rows[end], errors, like) for end in ("q05", "q95"))
    return [f"{low} to {high}" if low else "" for low, high in zip(lows, highs, strict=True)]


def schedule(rows: pd.DataFrame, info: dict[str, Any], ranges: bool = False) -> pd.DataFrame:
    """Return means by year, with a column for each method (and basis, if there are several)."""
    like = rows["mean"].abs().max()
    columns = {}
    groups = rows.groupby(["method", "basis"], sort=False)
    for (method, basis), series in groups:
        name = METHOD_NAMES[method]
        if rows.basis.nunique() > 1:
            name += f", {basis}"
        columns["Year"] = series.year.astype(str).tolist()
        columns[name] = money_column(*best_means(series), like)
        if ranges and is_random(info) and len(groups) <= (2 if like < 1e9 else 1):
            spans = middle_ranges(series, info, like)
            columns[f"5% to 95%{' ' * len(columns)}"] = spans  # the spaces keep the keys apart
    return pd.DataFrame(columns).rename(columns=str.strip)


def is_in_force(info: dict[str, Any]) -> bool:
    """Return whether any of the policies that are shown one by one was issued before today."""
    return any(row["months"] > 0 for row in shown_policies(info))


def shown_bases(info: dict[str, Any]) -> list[str]:
    """Return the run's bases. For policies in force, those with fixed premiums come first."""
    bases = info["inputs"]["valuation"]["bases"]
    if not is_in_force(info):
        return bases
    return sorted(bases, key=lambda basis: basis not in FIXED_PREMIUM_BASES)


def shown_premiums(result: Result, most: int) -> pd.DataFrame:
    """Return the rows of premiums.parquet for the policies that are shown one by one."""
    if not (ids := [row["id"] for row in shown_policies(result.info)][:most]):  # as in release 1.0
        return table_of(result, "premiums", most=most)
    return rows_of(result, "premiums", ids)


def reserves_today(result: Result, ids: list[str]) -> pd.DataFrame:
    """Return these policies' reserves from policy_values, with a column for each method."""
    methods = result.info["inputs"]["valuation"]["methods"]
    values = rows_of(result, "policy_values", ids)
    shown = {"Policy": values.policy_id.tolist()}
    for method in methods:
        shown[METHOD_NAMES[method]] = money_column(values[method], like=values[methods])
    return pd.DataFrame(shown)
