"""sensitivity.parquet for the terminal: a few quantities, and what each shock does to them."""

import math

import pandas as pd

from cirsim.cashflows.assumptions import GROSS, leading
from cirsim.common.money import money_format
from cirsim.common.text_tables import text_table, titled
from cirsim.output.columns import BEST_ESTIMATE, BOOKED
from cirsim.output.inputs import describe_sizes
from cirsim.report.book_tables import largest_groups
from cirsim.report.breakdown_tables import describe_names, label_text
from cirsim.studies.sensitivity import PARALLEL
from cirsim.valuation.shocks import SHOCKS

_SHOWN_ROWS = 5  # of a breakdown, each of which takes a column


def describe_sensitivities(table: pd.DataFrame, by: list[str]) -> str:
    """Describe changes in today's totals, and in the first policy's premiums and middle reserve."""
    name = table.policy_id.iloc[0]
    first, of_book = table[table.policy_id == name], table[table.policy_id.isna()]
    chosen = _reserve("Mean total reserve", table, of_book[of_book.quantity == "total"], year=0)
    chosen["Mean NPV of the profits of all policies"] = of_book[of_book.quantity == "npv"]
    chosen[f"Net premium of {name}"] = first[first.quantity == "net_premium"]
    chosen[f"Single premium of {name}"] = first[first.quantity == "single_premium"]
    if len(reserves := first[first.quantity == "reserve"]):
        chosen |= _reserve(f"Mean reserve of {name}", table, reserves, reserves.year.max() // 2)
    # A premium with no solution has no base.
    parts = [_changes(title, rows) for title, rows in chosen.items() if rows.base.count()]
    return "\n\n".join([*_of_breakdown(table, by), *parts])


def _of_breakdown(table: pd.DataFrame, by: list[str]) -> list[str]:
    """Describe the booked reserve, or else the best estimate. Its largest rows have a column."""
    is_booked = (table.quantity == BOOKED).any()
    rows = table[table.quantity == (BOOKED if is_booked else BEST_ESTIMATE)]
    if not rows.base.count():
        return []
    lines = {}
    for shock, of_shock in rows.groupby("shock", sort=False):
        first = of_shock.iloc[0]
        lines["Today"] = of_shock.base.to_numpy()
        lines[_describe_shock(shock, first.setting_down)] = of_shock.change_down.to_numpy()
        lines[_describe_shock(shock, first.setting_up)] = of_shock.change_up.to_numpy()
    labels = rows.loc[rows.shock == PARALLEL, by].astype(object).to_numpy()
    amounts = pd.DataFrame(lines, index=[", ".join(map(label_text, row)) for row in labels])
    columns = amounts.sum(skipna=False).to_frame("All").T
    if by:
        by_size = amounts.sort_values("Today", key=abs, ascending=False)
        columns = pd.concat([columns, largest_groups(by_size, _SHOWN_ROWS)])
    shown = columns.T.map(money_format(columns)).reset_index(names="", allow_duplicates=True)
    title = "The booked reserve" if is_booked else "The best estimate"
    title += f" by {describe_names(by)}" if by else ""
    return [titled(f"{title}, and what each shock adds to it", shown)]


def _describe_shock(name: str, setting: float) -> str:
    if name == PARALLEL:
        return f"rates {describe_sizes('rates', [setting])}"
    if name in SHOCKS:
        return f"{name} {describe_sizes(name, [setting - 1])}"
    return f"{name} at {setting:.4g}"


def _reserve(
    title: str, table: pd.DataFrame, rows: pd.DataFrame, year: int
) -> dict[str, pd.DataFrame]:
    """Return one year's rows of a reserve, by a title that says which reserve it is."""
    method, basis = leading(rows.method.unique().tolist()), rows.basis.iloc[0]
    has_options = method == GROSS and table.quantity.str.startswith("option_").any()
    options = "with its options" if has_options else "without options"
    at_year = rows[(rows.method == method) & (rows.basis == basis) & (rows.year == year)]
    return {f"{title} at year {year} ({method}, {basis}, {options})": at_year}


def _changes(title: str, rows: pd.DataFrame) -> str:
    """Describe one quantity: by its exact values if it has them, and else by its means."""
    show = money_format(rows[["base", "up", "down"]])
    parallel = rows[rows.shock == PARALLEL].iloc[0]
    if pd.notna(parallel.expected):
        base = show(parallel.expected)
        down, up = rows.expected_down - rows.expected, rows.expected_up - rows.expected
    else:
        base = f"{show(parallel.base)}, simulated"
        down, up = rows.change_down, rows.change_up
    columns = [
        rows.shock.rename("Shock"),
        rows.setting_down.map("{:.4g}".format).rename("Down to"),
        down.map(show).rename("Change"),
        rows.setting_up.map("{:.4g}".format).rename("Up to"),
        up.map(show).rename("Change"),
    ]
    text = f"{title}: {base}\n{text_table(pd.concat(columns, axis=1), text_columns=1)}"
    if math.isfinite(parallel.duration):
        text += f"\nEffective duration {parallel.duration:.2f}, convexity {parallel.convexity:.1f}"
    return text
