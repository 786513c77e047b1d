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
_PEOPLE = {"male": "a man", "female": "a woman", "either": "a life"}
_FREQUENCIES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}


def is_random(info: dict[str, Any]) -> bool:
    return info["paths"] > 1


def describe_rates(info: dict[str, Any]) -> str:
    return model_named(info["inputs"]["rates"]["model"]).describe(info)


def describe_below_zero(info: dict[str, Any]) -> str:
    if (share := info.get("share_below_zero")) is None:
        return ""
    return f"On {100 * share:.3g}% of the paths the rate is below zero at some year's end."


def describe_policy(row: dict[str, Any]) -> str:
    """From one of run.json's `first_policies`."""
    lives = [
        f"{_PEOPLE[life['sex']]} of {life['age']}" + " (has died)" * (not life["alive"])
        for life in row["lives"]
    ]
    who = " and ".join(filter(None, [", ".join(lives[:-1]), lives[-1]]))
    amounts = [f"{row['sum_assured']:,.15g}"] * bool(row["sum_assured"])
    amounts += [f"{row['annuity_amount']:,.15g} a year"] * bool(row["annuity_amount"])
    product = row["product"].replace("_", " ") + " cover" * (
        row["product"] in ("term", "whole_life")
    )
    what = f"{row['term']}-year {product}" if row["term"] else product.capitalize()
    status = {len(lives): "joint", 1: "last survivor"}.get(
        row["status"], f"at least {row['status']} alive"
    )
    how_often = _FREQUENCIES[row["premium_frequency"]]
    paying = f"for {row['premium_term']} years" if row["premium_term"] else "for life"
    is_single = (row["premium_term"], row["premium_frequency"]) == (1, 1)
    parts = [
        f"{what} of {' and '.join(amounts)} on {who}" + f", {status}" * (len(lives) > 1),
        f"deferred {row['deferral']} years" * bool(row["deferral"]),
        ("a single premium" if is_single else f"premiums {how_often} {paying}")
        + f" ({row['premium']:,.15g} a year)" * bool(row["premium"]),
        _in_force(row["months"]),
        f"priced at {(row['technical_rate'] or 0) * 100:g}%" * (row["technical_rate"] is not None),
        f"group {row['group']}" * bool(row["group"]),
        f"count {row['count']:,.15g}" * (row["count"] != 1),
    ]
    return "; ".join(filter(None, parts))


def _in_force(months: int) -> str:
    if months < 0:
        return f"to be issued in {-months} months"
    return f"{f'{months} months' if months % 12 else f'{months // 12} years'} in force" * bool(
        months
    )


def control_totals(totals: dict[str, float]) -> dict[str, str]:
    return {
        name.replace("_", " ").capitalize(): f"{total:,.2f}".removesuffix(".00")
        for name, total in totals.items()
    }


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
