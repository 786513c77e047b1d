"""Phrases that the terminal and the report share."""

import datetime as dt
from typing import Any

import pandas as pd

from cirsim.cashflows.assumptions import FIXED_PREMIUM_BASES, GROSS
from cirsim.common.money import money_column, money_format
from cirsim.common.prose import listed
from cirsim.keys.phrases import count_and_unit, describe_time
from cirsim.keys.policy import POLICY_KEYS
from cirsim.output.inputs import describe_rates
from cirsim.output.result import best_means
from cirsim.products.amounts import BENEFIT_AMOUNTS
from cirsim.products.catalogue import PRODUCTS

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
RATES_ALONE = (
    "The reserve's ranges are not capital. They are for its whole life, and not for one year. "
    "Every path has exactly the expected deaths, lapses and expenses, so real outcomes spread "
    "wider."
)
_NARROWER_WITH_DRAWS = (
    "That is no sign of less risk: draws with no mean reversion are rejected, so the rest revert "
    "faster than the fit does."
)
_PEOPLE = {"male": "a man", "female": "a woman", "either": "a life"}
_FREQUENCIES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}


def describe_date(date: object) -> str:
    """Return 2025-12-31 as 31 December 2025, which no line break cuts at a hyphen."""
    day = dt.date.fromisoformat(str(date))
    return f"{day.day} {day:%B %Y}"


def count_of_policies(count: float) -> str:
    return f"{count:,.10g} {'policy' if count == 1 else 'policies'}"


def describe_valuation(info: dict[str, Any], with_rates: bool = True) -> str:
    """Return how many policies a run valued, when, and on what rates."""
    count, date = info["inputs"]["policies"]["count"], info["inputs"]["valuation"].get("date")
    when = f" at {describe_date(date)}" if date else ""
    in_all = info.get("control_totals", {}).get("count", count)
    policies = count_of_policies(in_all)
    if in_all != count:
        policies += f" in {count:,} {'row' if count == 1 else 'rows'}"
    rates = f" on {describe_rates(info)}" if with_rates else ""
    return f"{policies}, valued{when}{rates}." if when or rates else f"{policies}."


def describe_below_zero(info: dict[str, Any]) -> str:
    if (share := info.get("share_below_zero")) is None:
        return ""
    return f"On {100 * share:.3g}% of the paths the rate is below zero at some year's end."


def describe_premium_on(bases: list[str]) -> str:
    """Say how the reserves of policies in force, on these bases, differ from those held."""
    if not (by_path := [basis for basis in bases if basis not in FIXED_PREMIUM_BASES]):
        return ""
    return (
        f"The {' and '.join(by_path)} reserves give each path its own premium in place of the "
        "fixed one, so they need not start from today's reserve."
    )


def describe_populations(info: dict[str, Any]) -> str:
    """Say that the net methods' totals keep the policies that lapse, if any do."""
    valuation = info["inputs"]["valuation"]
    experiences = [valuation, *valuation.get("groups", {}).values()]
    has_lapses = any(any(one.get("lapses", {}).get("rates", [])) for one in experiences)
    if not has_lapses or valuation["methods"] == [GROSS]:
        return ""
    said = "The net methods assume no lapses, so their later totals keep policies that will lapse."
    if GROSS not in valuation["methods"]:
        return said
    return f"{said} The gross premium reserve does not, so the gap between them is no margin."


def describe_first_year(rows: pd.DataFrame) -> str:
    """Explain a mean reserve that is below 0 at year 1, where the method would make it 0."""
    first_year = rows[(rows.year == 1) & rows.basis.isin(FIXED_PREMIUM_BASES)]
    first_year = first_year[first_year.method.isin(["new_jersey", "fpt"])]
    mean, _ = best_means(first_year)
    if not ((mean < 0) & (-mean < first_year["std"] / 2)).any():
        return ""
    return (
        "The year-1 reserve of a new policy is 0 under New Jersey and FPT in present value, but "
        "its plain mean is a little below 0. It is highest on the paths with low rates, which a "
        "present value weights most."
    )


def describe_old_history(info: dict[str, Any]) -> str:
    if info["files"].get("rates", {}).get("source") != "bi7drr.csv":
        return ""
    return (
        'The default history ends in 2022. data = "bi_rate" (--data bi_rate) runs to December '
        "2025, and gives a much lower long-run level and so higher premiums."
    )


def describe_policy(row: dict[str, Any]) -> str:
    """Return one of run.json's `first_policies` in words."""
    parts = [f"{_describe_benefits(row)} on {_describe_lives(row)}"]
    if row["deferral"]:
        parts.append(f"deferred {row['deferral']} years")
    parts += [key.in_words(row) for name, key in POLICY_KEYS.items() if key.benefit and name in row]
    parts.append(_describe_premiums(row))
    if "named_product" in row:
        parts.append(f"product {row['named_product']}")
    if row["months"]:
        parts.append(_describe_time_in_force(row["months"]))
    if row["technical_rate"] is not None:
        table = f" on {row['technical_table']}" if "technical_table" in row else ""
        parts.append(f"priced at {row['technical_rate'] * 100:g}%{table}")
    if row["group"]:
        parts.append(f"group {row['group']}")
    if row["count"] != 1:
        parts.append(f"count {row['count']:,.15g}")
    return "; ".join(filter(None, parts))


def _describe_benefits(row: dict[str, Any]) -> str:
    product = PRODUCTS[row["product"]].described_as or row["product"].replace("_", " ")
    what = product.capitalize()
    if row["term"]:
        count, unit = count_and_unit(row["term"])
        what = f"{count}-{unit} {product}"
    amounts = [
        POLICY_KEYS[name].in_words(row) for name in BENEFIT_AMOUNTS.values() if row.get(name)
    ]
    return f"{what} of {' and '.join(amounts)}"


def _describe_lives(row: dict[str, Any]) -> str:
    lives = listed(map(describe_life, row["lives"]))
    if len(row["lives"]) == 1:
        return lives
    names = {len(row["lives"]): "joint", 1: "last survivor"}
    status = names.get(row["status"], f"at least {row['status']} alive")
    return lives if "reversion" in row else f"{lives}, {status}"


def describe_life(life: dict[str, Any]) -> str:
    remarks = [f"rated {100 * life['extra_mortality']:+g}%"] if "extra_mortality" in life else []
    remarks += [] if life["alive"] else ["has died"]
    person = f"{_PEOPLE[life['sex']]} of {life['age']}"
    return f"{person} ({', '.join(remarks)})" if remarks else person


def _describe_premiums(row: dict[str, Any]) -> str:
    if row.get("state") == "paid_up":
        return "paid up"
    years = row["premium_term"]
    if years and years * row["premium_frequency"] <= 1:
        how, per = "a single premium", ""
    else:
        how_long = f"for {describe_time(years)}" if years else "for life"
        how, per = f"premiums {_FREQUENCIES[row['premium_frequency']]} {how_long}", " a year"
        if row["premium_status"] != row["status"]:
            how += f", while {_describe_payers(row)}"
    return how if row["premium"] is None else f"{how} ({row['premium']:,.15g}{per})"


def _describe_payers(row: dict[str, Any]) -> str:
    needed, lives = row["premium_status"], len(row["lives"])
    if needed == lives:
        return "both are alive" if lives == 2 else "all are alive"
    return f"at least {needed} {'is' if needed == 1 else 'are'} alive"


def _describe_time_in_force(months: int) -> str:
    if months < 0:
        return f"to be issued in {-months} months"
    return f"{months} months in force" if months % 12 else f"{months // 12} years in force"


def control_totals(totals: dict[str, float]) -> dict[str, str]:
    return {
        name.replace("_", " ").capitalize(): f"{total:,.2f}".removesuffix(".00")
        for name, total in totals.items()
    }


def describe_widening(premiums: pd.DataFrame) -> str:
    if "pathwise_std_at_fit" not in premiums or not premiums.pathwise_std_at_fit.iloc[0]:
        return ""
    first = premiums.iloc[0]
    uncertain, at_fit = money_column(
        [first.pathwise_std, first.pathwise_std_at_fit], first.pathwise_std_error
    )
    times = first.pathwise_std / first.pathwise_std_at_fit
    said = (
        f"Parameter uncertainty makes the premium's distribution for {first.policy_id} "
        f"{times:.2f} times as wide: a standard deviation of {uncertain}, against {at_fit} at the "
        "fit."
    )
    return f"{said} {_NARROWER_WITH_DRAWS}" if times < 0.95 else said


def describe_eligibility(row: Any) -> str:
    """Say whether a row of premiums.parquet is eligible for New Jersey's method, and why not."""
    if pd.isna(row.net_premium):
        return "no: it has no net premium"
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
    """Say that the self-checks passed. A failure is among the warnings, and gives no text."""
    others = [info.get("totals_check"), info.get("risk", {}).get("self_check")]
    checks = [*info["self_check"], *filter(None, others)]
    if not (checks and all(check["agrees"] for check in checks)):
        return ""
    what = "bond prices and total reserves" if info.get("totals_check") else "bond prices"
    return f"Self-check passed: simulated {what} match their closed forms."


def describe_chance(share: float) -> str:
    """Write a chance so that a small one is not rounded to 0%, nor a large one to 100%."""
    if 0 < share < 0.001:
        return "under 0.1%"
    return "over 99.9%" if 0.999 < share < 1 else f"{share:.1%}"
