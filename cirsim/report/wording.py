"""Phrases that the terminal and the report share."""

from typing import Any

import pandas as pd

from cirsim.cashflows.assumptions import FIXED_PREMIUM_BASES
from cirsim.common.money import money_column, money_format

METHOD_NAMES = {
    "net": "Net",
    "new_jersey": "New Jersey",
    "fpt": "FPT",
    "crvm": "CRVM",
    "illinois": "Illinois",
    "ohio": "Ohio",
    "canadian": "Canadian",
    "zillmer": "Zillmer",
    "premium_sufficiency": "Gross premium",
}
BASIS_QUESTIONS = {
    "pathwise": "What if this path had been known at issue?",
    "realized": "How much would have been needed?",
    "conditional": "How much will have to be held?",
    "retrospective": "What have the premiums built up?",
}
ROUNDING = (
    "Means are exact where there is a closed form. Simulated figures are rounded to their error."
)
_PEOPLE = {"male": "a man", "female": "a woman", "either": "a life"}
_FREQUENCIES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}


def describe_below_zero(info: dict[str, Any]) -> str:
    if (share := info.get("share_below_zero")) is None:
        return ""
    return f"On {100 * share:.3g}% of the paths the rate is below zero at some year's end."


def describe_premium_on(bases: list[str]) -> str:
    """For policies in force, how the reserves on these bases differ from those held."""
    if not (by_path := [basis for basis in bases if basis not in FIXED_PREMIUM_BASES]):
        return ""
    return (
        f"The {' and '.join(by_path)} reserves give each path its own premium in place of the "
        "fixed one, so they need not start from today's reserve."
    )


def describe_old_history(info: dict[str, Any]) -> str:
    if info["files"].get("rates", {}).get("source") != "bi7drr.csv":
        return ""
    return (
        'The default history ends in 2022. data = "bi_rate" (--data bi_rate) runs to December '
        "2025, and gives a much lower long-run level and so higher premiums."
    )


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
        + f" ({row['premium'] or 0:,.15g}{' a year' * (not is_single)})"
        * (row["premium"] is not None),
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
    wide, narrow = money_column(
        [first.pathwise_std, first.pathwise_std_at_fit], first.pathwise_std_error
    )
    return (
        f"Parameter uncertainty makes the premium's distribution for {first.policy_id} "
        f"{first.pathwise_std / first.pathwise_std_at_fit:.2f} times as wide: a standard deviation "
        f"of {wide}, against {narrow} at the fit."
    )


def describe_eligibility(row: Any) -> str:
    """For New Jersey's method, from a row of premiums.parquet."""
    if pd.isna(row.new_jersey_eligible):
        return "not known: the scenarios stop before the mortality table ends"
    if row.new_jersey_eligible:
        return "yes"
    if not row.twenty_pay_premium:
        return "no: it has no sum assured"
    if row.net_premium >= row.twenty_pay_premium * (1 - 1e-12):
        return (
            "no: its net premium is not below that of 20-pay whole life, "
            f"{money_format(row.single_premium)(row.twenty_pay_premium)}"
        )
    return "no: its gross premium is not over 1.5 times the cost of the first year's cover"


def describe_self_check(info: dict[str, Any]) -> str:
    """Nothing if a check failed, since that is among the warnings."""
    checks = [*info["self_check"], *filter(None, [info.get("totals_check")])]
    if not (checks and all(check["agrees"] for check in checks)):
        return ""
    what = "bond prices" + " and total reserves" * bool(info.get("totals_check"))
    return f"Self-check passed: simulated {what} match their closed forms."
