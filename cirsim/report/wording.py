"""Phrases and tables that the terminal and the report share."""

from typing import Any

import pandas as pd

from cirsim.money import money_format
from cirsim.rates.model import model_named

METHOD_NAMES = {
    "net": "Net",
    "new_jersey": "New Jersey",
    "fpt": "FPT",
    "crvm": "CRVM",
    "illinois": "Illinois",
    "ohio": "Ohio",
    "canadian": "Canadian",
    "zillmer": "Zillmer",
    "premium_sufficiency": "Premium sufficiency",
}
BASIS_QUESTIONS = {
    "pathwise": "What if this path had been known at issue?",
    "realized": "How much would have been needed?",
    "conditional": "How much will have to be held?",
    "retrospective": "What have the premiums built up?",
}


def is_random(info: dict[str, Any]) -> bool:
    return info["paths"] > 1


def describe_rates(info: dict[str, Any]) -> str:
    return model_named(info["inputs"]["rates"]["model"]).describe(info)


def describe_widening(premiums: pd.DataFrame) -> str:
    if "pathwise_std_at_fit" not in premiums or not premiums.pathwise_std_at_fit.iloc[0]:
        return ""
    first = premiums.iloc[0]
    show = money_format(first.pathwise_std)
    return (
        f"Parameter uncertainty makes the premium's distribution for {first.policy_id} "
        f"{first.pathwise_std / first.pathwise_std_at_fit:.2f} times as wide: a standard deviation "
        f"of {show(first.pathwise_std)}, against {show(first.pathwise_std_at_fit)} at the fit."
    )


def premium_summary(premiums: pd.DataFrame, info: dict[str, Any]) -> pd.DataFrame:
    columns = {"net_premium": "Net premium"}
    if any(info["inputs"]["valuation"]["expenses"].values()):
        columns["gross_premium"] = "Gross premium"
    if is_random(info) and info["inputs"]["output"]["per_policy"]:
        columns |= {
            "pathwise_mean": "Path-wise mean",
            "pathwise_std_error": "Std error",
            "pathwise_q05": "5%",
            "pathwise_q95": "95%",
        }
    else:
        columns["single_premium"] = "Single premium"
    rows = [list(map(money_format(row), row)) for row in premiums[list(columns)].to_numpy()]
    table = pd.DataFrame(rows, columns=list(columns.values()))
    table.insert(0, "Policy", premiums.policy_id.tolist())
    return table


def schedule(rows: pd.DataFrame, with_range: bool, every_year: bool = True) -> pd.DataFrame:
    """Means by year, a column for each method (and basis, if there are several), as text."""
    last = rows.year.max()
    if not every_year:
        rows = rows[rows.year.isin([0, 1, 2, 5, last]) | (rows.year % 10 == 0)]
    show, columns = money_format(rows["mean"]), {}
    groups = rows.groupby(["method", "basis"], sort=False)
    for (method, basis), own in groups:
        name = METHOD_NAMES[method] + f", {basis}" * (rows.basis.nunique() > 1)
        columns["Year"], columns[name] = (
            own.year.astype(str).tolist(),
            own["mean"].map(show).tolist(),
        )
        if with_range and len(groups) <= (2 if rows["mean"].abs().max() < 1e9 else 1):
            spans = [
                f"{show(low)} to {show(high)}" for low, high in zip(own.q05, own.q95, strict=True)
            ]
            columns[f"5% to 95%{' ' * len(columns)}"] = spans  # the spaces keep the keys apart
    return pd.DataFrame(columns).rename(columns=str.strip)
