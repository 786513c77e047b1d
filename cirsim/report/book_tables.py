"""Tables of text about a whole book, which the terminal and the report share."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cirsim.cashflows.assumptions import GROSS, TECHNICAL, leading
from cirsim.cashflows.definitions import GROSS_OUTGO
from cirsim.common.money import in_words, money_column
from cirsim.output.result import Result, best_means, has_table, table_of
from cirsim.report.tables import quantile_errors
from cirsim.report.wording import METHOD_NAMES
from cirsim.valuation.on_paths.layout import OPTIONS
from cirsim.valuation.today.book_flows import CLAIMS_INCURRED

PARTS = {"benefits": 1, "surrenders": 1, "expenses": 1, "commissions": 1, "premiums": -1}
OUTGO = [str(cash_flow) for cash_flow in GROSS_OUTGO]
_SHOWN_GROUPS = 20
_SHOWN_YEARS = 5  # of cash flows
_OF_GROSS = (
    "This is the expected benefits and costs less premiums, at the run's rates, mortality and "
    "lapses, with no margin."
)
_OF_NET = "This is a net premium reserve at the run's rates, with no lapses or expenses."
_QUANTILES = {"q005": "0.5%", "q05": "5%", "q50": "50%", "q95": "95%", "q995": "99.5%"}


class Headline(NamedTuple):
    """One method's total reserve today."""

    title: str
    amount: float
    in_words: str
    in_full: str
    basis: str  # what is in it, and what is not
    spread: str  # a sentence, or "" if it is the same on every path


def _totals_today(result: Result) -> pd.DataFrame:
    """Return a row of totals for each method, with the leading one first.

    They are on the realized basis if the run has it, as only that one has a spread today.
    """
    totals = result.totals
    basis = "realized" if (totals.basis == "realized").any() else totals.basis[0]
    rows = totals[(totals.year == 0) & (totals.basis == basis)]
    lead = leading(rows.method.tolist())
    return rows.sort_values("method", key=lambda method: method != lead, kind="stable")


def headlines(result: Result) -> list[Headline]:
    """Return the totals that have a value: none does, if a premium has no solution."""
    rows, technical = _totals_today(result), _technical_reserves(result)
    found = []
    for row, mean, error in zip(rows.itertuples(), *best_means(rows), strict=True):
        if pd.isna(mean):
            continue
        title = f"{METHOD_NAMES[row.method]} reserve today"
        if row.method == GROSS and has_table(result, "options"):
            title += ", with options"
        spread = (
            "From interest rates alone, over the whole run-off, the amount needed is between "
            f"{in_words(row.q05)} and {in_words(row.q95)} on 9 paths in 10. One path in 200 "
            f"needs over {in_words(row.q995)}."
        )
        basis = _basis_of(row.method, technical)
        (in_full,) = money_column([mean], error, like=[mean, row.std])
        spread = spread if row.std > 0 else ""
        found.append(Headline(title, mean, in_words(mean), in_full, basis, spread))
    return found


def describe_reserve(result: Result, method: str) -> str:
    """Say what is in a method's reserve today, and what is not."""
    return _basis_of(method, _technical_reserves(result))


def _basis_of(method: str, technical: pd.DataFrame) -> str:
    """Say what a method's reserve is on; and for a net one, what it is on the technical basis."""
    if method == GROSS:
        return _OF_GROSS
    if (name := TECHNICAL + method) not in technical:
        return f"{_OF_NET} A statutory reserve is at each policy's technical rate instead."
    reserve, count = technical[name], technical["count"]
    some = f" for the {count[reserve.notna()].sum():,.10g} policies that have one"
    return (
        f"{_OF_NET} It is not the statutory figure. On the technical basis, which is each "
        f"contract's own rate and table, it is {in_words((reserve * count).sum())}"
        f"{some if reserve.isna().any() else ''}."
    )


def _technical_names(result: Result) -> list[str]:
    """Return the technical columns of policy_values, which older runs lack."""
    if not has_table(result, "policy_values"):
        return []
    in_file = table_of(result, "policy_values", most=1).columns
    return [name for name in in_file if name.startswith(TECHNICAL)]


def _technical_reserves(result: Result) -> pd.DataFrame:
    """Return each policy's count, and those technical reserves that any policy has."""
    if not (names := _technical_names(result)):
        return pd.DataFrame()
    return table_of(result, "policy_values", columns=["count", *names]).dropna(axis=1, how="all")


def distribution_today(result: Result) -> pd.DataFrame:
    """Return the quantiles of each total that differs by path."""
    rows = _totals_today(result).query("std > 0")
    errors, like = quantile_errors(rows.std_error, rows["std"], result.info), rows[["mean", "std"]]
    shown = {"Reserve": rows.method.map(METHOD_NAMES).tolist()}
    for name, title in (_QUANTILES | {"cte95": "Mean of the top 5%"}).items():
        shown[title] = money_column(rows[name], errors, like)
    return pd.DataFrame(shown)


def flows_by_year(result: Result) -> pd.DataFrame:
    """Return the book's premiums and outgo by the whole years before each is paid or incurred."""
    flows = table_of(result, "cashflows")
    amounts = flows.filter(["premiums", *OUTGO, CLAIMS_INCURRED])  # older runs lack the last
    return sums_by(amounts, np.floor(flows.time + 1e-9).astype(int))


def first_cash_flows(yearly: pd.DataFrame) -> pd.DataFrame:
    """Return the cash flows of the first few years, and of all later ones together."""
    yearly = yearly.loc[:, (yearly != 0).any()]
    rows = yearly[:_SHOWN_YEARS].rename(index=lambda year: str(year + 1))
    if len(yearly) > _SHOWN_YEARS:
        rows.loc["Later"] = yearly[_SHOWN_YEARS:].sum(skipna=False)
    shown = {"Year": rows.index.tolist()}
    for name, amounts in rows.items():
        shown[name.replace("_", " ").capitalize()] = money_column(amounts, like=rows)
    return pd.DataFrame(shown)


def describe_claims(yearly: pd.DataFrame) -> str:
    """Say why a year's death benefits are not that year's claims, if there are any."""
    if not yearly.death_benefits.any():
        return ""
    said = (
        "Death benefits are shown when they are paid, which may be in the year after the death. "
        "Those for deaths before the valuation date are left out. So year 1 may show much less "
        "than a year's claims."
    )
    if CLAIMS_INCURRED not in yearly:
        return said
    return f"{said} Claims incurred are the same benefits by the year of death: do not add them."


def has_groups(by_group: pd.DataFrame) -> bool:
    return by_group.index.tolist() != [""]


def reserve_by_group(result: Result) -> pd.DataFrame:
    """Return sums of policy_values by the group's label, with the largest groups first."""
    names = [*PARTS, *result.info["inputs"]["valuation"]["methods"], *_technical_names(result)]
    values = table_of(result, "policy_values", columns=["group", "count", *names])
    sums = values[names].mul(values["count"], axis=0).assign(count=values["count"])
    return sums_by(sums, values.group).sort_values("benefits", ascending=False)


def reserve_names(by_group: pd.DataFrame) -> list[str]:
    """Return its columns of reserves, with each technical one that it has after its method's."""
    methods = [name for name in by_group if name in METHOD_NAMES]
    known = by_group.dropna(axis=1, how="all")
    return [
        name
        for method in methods
        for name in (method, TECHNICAL + method)
        if name == method or name in known
    ]


def sums_by(table: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    """Return the sums of the rows with each label. A sum with a null in it is null."""
    return table.groupby(labels).sum().mask(table.isna().groupby(labels).any())


def reserve_totals(result: Result) -> pd.DataFrame:
    """Return each of today's reserves in total, with what its negative ones come to.

    A technical reserve's row is for the policies that have one.
    """
    methods = result.info["inputs"]["valuation"]["methods"]
    names = [*methods, *_technical_names(result)]
    values = table_of(result, "policy_values", columns=["count", *names])
    rows = {}
    for name in names:
        reserve, count = values[name], values["count"]
        title = METHOD_NAMES[name.removeprefix(TECHNICAL)]
        if name not in methods:
            if not (is_known := reserve.notna()).any():
                continue
            some = "" if is_known.all() else f" ({count[is_known].sum():,.10g} policies)"
            title += f", technical basis{some}"
            reserve, count = reserve[is_known], count[is_known]
        total, is_negative = (reserve * count).sum(skipna=False), reserve < 0
        below = (reserve * count)[is_negative].sum()
        rows[title] = {
            "total": total,
            "negative": count[is_negative].sum(),
            "their_sum": below,
            "floored": total - below,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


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


def largest_groups(by_group: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return the first rows of a table that has its largest groups first, and one for the rest."""
    rows = by_group[:most].rename(index={"": "(no group)"})
    if others := len(by_group) - len(rows):
        the_rest = by_group[most:].sum(skipna=False).to_frame(f"({others:,} others)").T
        return pd.concat([rows, the_rest])
    return rows


def group_summary(by_group: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    rows = largest_groups(by_group, _SHOWN_GROUPS)
    shown = {"Group": rows.index.tolist()}
    for name in names:
        if name == "count":
            shown["Policies"] = [f"{count:,.10g}" for count in rows[name]]
        else:
            shown[title_of(name)] = money_column(rows[name], like=rows.benefits)
    return pd.DataFrame(shown)


def title_of(column: str) -> str:
    """Return the title of a column of policy_values."""
    title = METHOD_NAMES.get(column.removeprefix(TECHNICAL), column.capitalize())
    return f"{title}, technical" if column.startswith(TECHNICAL) else title


def cost_of_options(result: Result) -> Any:
    """Return the row of both options together, for the whole book."""
    return table_of(result, "options", most=len(OPTIONS)).iloc[-1]


def option_costs(result: Result) -> pd.DataFrame:
    """Return what each option costs the whole book."""
    rows = table_of(result, "options", most=len(OPTIONS))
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
    compared = []
    for policy in figures["policies"]:
        whose, reserve = policy["policy_id"], f"{method} reserve, year {policy['year']}"
        compared.append([whose, "Net premium", *policy["net_premium"]])
        compared.append([whose, reserve, *policy["reserve"]])
    compared.append(["All policies", f"{method} reserve today", *figures["total_today"]])
    table = pd.DataFrame(compared, columns=["Policy", "Figure", "Dependent", "Independent"])
    amounts = table[["Dependent", "Independent"]].astype(float)  # None becomes NaN
    with_difference = amounts.assign(Difference=amounts.Dependent - amounts.Independent)
    return table.assign(
        **{name: money_column(column, like=amounts) for name, column in with_difference.items()}
    )
