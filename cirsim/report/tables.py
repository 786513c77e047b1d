"""Tables of text that the terminal and the report share."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cirsim.cashflows.assumptions import FIXED_PREMIUM_BASES
from cirsim.common import limits
from cirsim.common.money import money_column
from cirsim.output.inputs import is_random
from cirsim.output.result import Result, best_means
from cirsim.report.wording import METHOD_NAMES
from cirsim.valuation.options import OPTIONS

PARTS = {"benefits": 1, "surrenders": 1, "expenses": 1, "commissions": 1, "premiums": -1}
MOST_YEARS = 2 * limits.YEARS + 1  # of a schedule: a long policy may be issued far ahead
_SHOWN_GROUPS = 20


def quantile_errors(errors: Any, spreads: Any, info: dict[str, Any]) -> Any:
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


def in_order_of(rows: pd.DataFrame, ids: list[str]) -> pd.DataFrame:
    """Return the rows of some policies, in the order of their `ids`."""
    return rows.sort_values("policy_id", key=lambda found: found.map(ids.index), kind="stable")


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
    return any(row["months"] > 0 for row in info.get("first_policies", []))


def shown_bases(info: dict[str, Any]) -> list[str]:
    """Return the run's bases. For policies in force, those with fixed premiums come first."""
    bases = info["inputs"]["valuation"]["bases"]
    if not is_in_force(info):
        return bases
    return sorted(bases, key=lambda basis: basis not in FIXED_PREMIUM_BASES)


def reserves_today(result: Result, most: int) -> pd.DataFrame:
    """Return the first policies' reserves from policy_values, with a column for each method."""
    methods = result.info["inputs"]["valuation"]["methods"]
    values = result._frame("policy_values", most=most)
    shown = {"Policy": values.policy_id.tolist()}
    for method in methods:
        shown[METHOD_NAMES[method]] = money_column(values[method], like=values[methods])
    return pd.DataFrame(shown)


def totals_today(result: Result) -> list[dict[str, str]]:
    """Return each method's mean total today and, where it is spread, three quantiles."""
    totals = result.totals
    found = []
    for _, row in totals[(totals.year == 0) & (totals.basis == totals.basis[0])].groupby(level=0):
        like = row[["mean", "std"]].to_numpy()
        shown = {"method": row.method.item(), "mean": money_column(*best_means(row), like)[0]}
        if row["std"].item() > 0:
            error = quantile_errors(row.std_error, row["std"], result.info)
            shown |= {q: money_column(row[q], error, like)[0] for q in ("q05", "q95", "q995")}
        found.append(shown)
    return found


def reserve_by_group(result: Result) -> pd.DataFrame:
    """Return sums of policy_values by the group's label, with the largest groups first."""
    names = [*PARTS, *result.info["inputs"]["valuation"]["methods"]]
    values = result._frame("policy_values", columns=["group", "count", *names])
    sums = values[names].mul(values["count"], axis=0).assign(count=values["count"])
    return sums_by(sums, values.group).sort_values("benefits", ascending=False)


def sums_by(table: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    """Return the sums of the rows with each label. A sum with a null in it is null."""
    return table.groupby(labels).sum().mask(table.isna().groupby(labels).any())


def reserve_totals(result: Result) -> pd.DataFrame:
    """Return each of today's reserves in total, with what its negative ones come to.

    A technical reserve's row is for the policies that have one.
    """
    methods = result.info["inputs"]["valuation"]["methods"]
    in_file = result._frame("policy_values", most=1).columns  # older ones have no technical columns
    names = [*methods, *(name for name in in_file if name.startswith("technical_"))]
    values = result._frame("policy_values", columns=["count", *names])
    rows = {}
    for name in names:
        reserve, count = values[name], values["count"]
        title = METHOD_NAMES[name.removeprefix("technical_")]
        if name not in methods:
            if not (is_known := reserve.notna()).any():
                continue
            some = "" if is_known.all() else f" ({count[is_known].sum():,.10g} policies)"
            title += f", technical basis{some}"
            reserve, count = reserve[is_known], count[is_known]
        total, is_negative = (reserve * count).sum(skipna=False), reserve < 0
        below = (reserve * count)[is_negative].sum()
        rows[title] = (total, count[is_negative].sum(), below, total - below)
    return pd.DataFrame(rows, ["total", "negative", "their_sum", "floored"]).T


def shown_reserve_totals(totals: pd.DataFrame) -> pd.DataFrame:
    like = totals[["total", "floored"]]
    return pd.DataFrame(
        {
            "Reserve": totals.index,
            "Total": money_column(totals.total, like=like),
            "Negative ones": [f"{count:,.10g}" for count in totals.negative],
            "Their sum": money_column(totals.their_sum, like=like),
            "Each floored at 0": money_column(totals.floored, like=like),
        }
    )


def reserve_parts(by_group: pd.DataFrame) -> pd.DataFrame:
    signed = by_group[list(PARTS)].sum(skipna=False) * pd.Series(PARTS)
    signed = signed[(signed != 0) | signed.index.isin(["benefits", "premiums"])]
    names = ["Less premiums" if name == "premiums" else name.capitalize() for name in signed.index]
    return pd.DataFrame(
        {
            "Part": [*names, "Gross premium reserve"],
            "Present value": money_column([*signed, signed.sum(skipna=False)]),
        }
    )


def group_summary(by_group: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    rows = by_group[:_SHOWN_GROUPS].rename(index={"": "(no group)"})
    if others := len(by_group) - len(rows):
        rows = pd.concat(
            [rows, by_group[-others:].sum(skipna=False).to_frame(f"({others:,} others)").T]
        )
    shown = {"Group": rows.index.tolist()}
    for name in names:
        if name == "count":
            shown["Policies"] = [f"{count:,.10g}" for count in rows[name]]
        else:
            title = METHOD_NAMES.get(name, name.capitalize())
            shown[title] = money_column(rows[name], like=rows.benefits)
    return pd.DataFrame(shown)


def option_costs(result: Result) -> pd.DataFrame:
    """Return what each option costs the whole book."""
    rows = result._frame("options", most=len(OPTIONS))
    error = rows.std_error
    like = 1e6 if (error >= 1).any() else rows.value  # no cents beside errors larger than that
    return pd.DataFrame(
        {
            "Option": rows.option.str.capitalize(),
            "Cost": money_column(rows.value, error),
            "Std error": money_column(error, error / 10, like),
            "Intrinsic value": money_column(rows.intrinsic, like=like),
            "Time value": money_column(rows.time_value, error, like),
        }
    )


def beside_independent(info: dict[str, Any]) -> pd.DataFrame:
    """Return the figures for dependent lives beside those for independent ones."""
    figures = info["independent"]
    method = METHOD_NAMES[info["inputs"]["valuation"]["methods"][0]]
    pairs = []
    for policy in figures["policies"]:
        pairs.append((policy["policy_id"], "Net premium", policy["net_premium"]))
        pairs.append(
            (policy["policy_id"], f"{method} reserve, year {policy['year']}", policy["reserve"])
        )
    pairs.append(("All policies", f"{method} reserve today", figures["total_today"]))
    pairs = [(name, figure, np.array(pair, float)) for name, figure, pair in pairs]  # None is NaN
    like = [pair for _, _, pair in pairs]
    rows = [
        [name, figure, *money_column([dependent, independent, dependent - independent], like=like)]
        for name, figure, (dependent, independent) in pairs
    ]
    return pd.DataFrame(
        rows, columns=["Policy", "Figure", "Dependent", "Independent", "Difference"]
    )
