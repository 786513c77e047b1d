"""A profit test for people: its sentence and its tables, for the terminal and the report."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from cirsim.common.money import in_words, money_column
from cirsim.common.text_tables import pairs, text_table
from cirsim.output.inputs import describe_profit, is_random
from cirsim.output.result import Result, table_of
from cirsim.report import tables
from cirsim.report.wording import describe_chance

NO_IRR = (
    "An IRR is shown only where one rate is earned on an outlay. Where it is none, go by the NPV."
)
_HIGHEST_RETURN = 10  # worth a sentence: a higher one only shows that next to nothing was put in


def of_book(result: Result) -> tuple[pd.DataFrame, pd.Series]:
    """Return the book's rows of profit.parquet, and its row of profit_summary.parquet."""
    years = table_of(result, "profit", most=tables.MOST_YEARS)
    return years[years.policy_id.isna()], table_of(result, "profit_summary", most=1).iloc[0]


def describe_outcome(summary: pd.Series, info: dict[str, Any]) -> str:
    """Return a row of profit_summary.parquet in plain sentences."""
    if pd.isna(summary.npv_mean):
        return "There are no profits to give, as a premium has no solution."
    hurdle = f"{100 * _hurdle_rate(info):.10g}%"
    worth = f"At a hurdle rate of {hurdle}, the profits are worth {in_words(summary.npv_mean)}"
    if is_random(info):
        worth += " on average"
    if pd.notna(summary.margin):
        worth += f", or {summary.margin:z.1%} of the premiums' value at that rate"
    said = [f"{worth}."]
    if is_random(info):
        share = describe_chance(summary.chance_of_loss) if summary.chance_of_loss else "none"
        said.append(f"From interest rates alone, that value is negative on {share} of the paths.")
        if "npv_cte05" in summary:  # older runs lack it
            said.append(f"On the worst 5% its mean is {in_words(summary.npv_cte05)}.")
    returns = []
    if summary.irr < _HIGHEST_RETURN and _is_a_return(summary, info):
        returns.append(f"return {summary.irr:z.1%} a year")
    if pd.notna(summary.payback_year):
        returns.append(f"add up to a gain from year {summary.payback_year:.0f}")
    if returns:
        said.append(f"{'The mean profits' if is_random(info) else 'They'} {' and '.join(returns)}.")
    return " ".join(said)


def describe_opening_reserve(years: pd.DataFrame, info: dict[str, Any]) -> str:
    """Say what is held today for policies in force, from their rows of profit.parquet."""
    held = years.reserve.iloc[0]
    if not tables.is_in_force(info) or not held > 0:
        return ""
    return (
        f"The test starts with {in_words(held)} already held, on the basis that its terms name. "
        "The profits include the release of whatever that holds beyond the gross premium reserve."
    )


def _hurdle_rate(info: dict[str, Any]) -> float:
    return info["inputs"]["valuation"]["profit"]["hurdle_rate"]


def _is_a_return(summary: pd.Series | pd.DataFrame, info: dict[str, Any]) -> bool | pd.Series:
    """Return whether the IRR is earned on an outlay, for one row or several.

    Where profits come before losses, as they may in force, it is what a loan would cost. It then
    beats the hurdle just when the NPV is negative, and would mislead.
    """
    is_at_the_hurdle = abs(summary.irr - _hurdle_rate(info)) < 1e-9
    return is_at_the_hurdle | ((summary.irr > _hurdle_rate(info)) == (summary.npv_mean > 0))


def signature(years: pd.DataFrame, info: dict[str, Any]) -> pd.DataFrame:
    """Return one policy's or the book's rows of profit.parquet as text."""
    like = years[["mean", "reserve"]]
    shown = {"Year": years.year.astype(str).tolist()}
    if is_random(info):
        shown["Mean profit"] = money_column(years["mean"], years.std_error, like)
        shown["5% to 95%"] = tables.middle_ranges(years, info, like)
    else:
        shown["Profit"] = money_column(years["mean"], like=like)
    shown["Reserve held"] = money_column(years.reserve, like=like)
    return pd.DataFrame(shown)


def summaries(rows: pd.DataFrame, info: dict[str, Any]) -> pd.DataFrame:
    """Return rows of profit_summary.parquet as text, without the columns that do not apply."""
    error, like = rows.npv_std_error, rows[["npv_mean", "premium_for_target"]]
    shown = {
        "Policy": rows.policy_id.astype(object).fillna("All policies").tolist(),
        "Mean NPV" if is_random(info) else "NPV": money_column(rows.npv_mean, error, like),
    }
    if is_random(info):
        npv = rows.filter(like="npv_").rename(columns=lambda name: name.removeprefix("npv_"))
        shown["5% to 95%"] = tables.middle_ranges(npv, info, like)
        shown["Chance of loss"] = _written(rows.chance_of_loss, describe_chance)
    shown["Margin"] = _written(rows.margin, "{:z.2%}".format)
    shown["IRR"] = _written(rows.irr.where(_is_a_return(rows, info)), "{:z.2%}".format)
    shown["Payback year"] = _written(rows.payback_year, "{:.0f}".format)
    if rows.premium_for_target.notna().any():
        shown["Premium for target"] = money_column(rows.premium_for_target, like=like)
    return pd.DataFrame(shown)


def of_policies(result: Result, ids: list[str]) -> pd.DataFrame:
    """Return the summaries of these policies, as far as the run has them."""
    return summaries(tables.rows_of(result, "profit_summary", ids), result.info)


def describe_only_policy(result: Result) -> str:
    """Return the signature and the summary of a run's only policy."""
    info, years = result.info, result.profit.dropna(subset="policy_id")
    held = describe_opening_reserve(years, info)
    rows = result.profit_summary.dropna(subset="policy_id")
    shown = summaries(rows, info)
    figures = shown.iloc[0].drop("Policy")
    return "\n\n".join(
        [
            f"{_title(info)}\n{text_table(signature(years, info))}",
            pairs(figures.to_dict()),
            f"{describe_outcome(rows.iloc[0], info)} {held}".strip(),
            *_irr_notes(shown),
        ]
    )


def describe_profits(result: Result, ids: list[str]) -> str:
    """Return the book's signature and outcome, and then the summaries of these policies."""
    info = result.info
    years, summary = of_book(result)
    parts = [
        f"{_title(info)}\n{text_table(signature(tables.some_years(years), info))}",
        f"{describe_outcome(summary, info)} {describe_opening_reserve(years, info)}".strip(),
    ]
    if len(by_policy := of_policies(result, ids)):
        parts += [text_table(by_policy, text_columns=1), *_irr_notes(by_policy)]
    return "\n\n".join(parts)


def _irr_notes(summaries: pd.DataFrame) -> list[str]:
    """Return what an IRR of none means, if these summaries have one."""
    return [NO_IRR] if (summaries.IRR == "none").any() else []


def _title(info: dict[str, Any]) -> str:
    whose = " of all policies" if info["inputs"]["policies"]["count"] > 1 else ""
    return f"Profit test{whose}: {describe_profit(info['inputs']['valuation']['profit'])}"


def _written(values: pd.Series, write: Callable[[float], str]) -> list[str]:
    return ["none" if pd.isna(value) else write(value) for value in values]
