"""Results as plain text. Columns are as wide as their figures, which are never cut short."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cirsim.estimate.result import describe_fit
from cirsim.money import money, money_format
from cirsim.output.result import Result
from cirsim.report import wording
from cirsim.studies.loss_variance import LossVariance

_SHOWN_POLICIES = 10


def describe_reading(origins: Iterable[dict[str, Any]]) -> str:
    """What was decided in reading each file."""
    return "\n".join(
        f"{file['source']}: {' '.join(file['notes'])}" for file in origins if file.get("notes")
    )


def describe_run(result: Result) -> str:
    info, premiums = result.info, result._frame("premiums", most=_SHOWN_POLICIES)
    count, is_random = info["inputs"]["policies"]["count"], wording.is_random(info)
    parts = [
        describe_reading(info["files"].values()),
        describe_fit(info["fit"]) if info["fit"] else "",
    ]
    parts += [
        _basis_of(info),
        "Premiums a year\n"
        + text_table(wording.premium_summary(premiums, info), text_columns=1)
        + f"\n... and {count - len(premiums):,} more policies" * (count > len(premiums)),
        wording.describe_widening(premiums),
    ]
    if info["inputs"]["output"]["per_policy"] and count <= _SHOWN_POLICIES:
        title, rows = premiums.policy_id[0], result._frame("reserves", [premiums.policy_id[0]])
    else:
        title, rows = "all policies together", result.totals
    rows = rows[rows.basis == rows.basis.iloc[0]]
    parts.append(
        f"{'Mean reserves' if is_random else 'Reserves'} of {title}, {rows.basis.iloc[0]} basis\n"
        + text_table(wording.schedule(rows, is_random, every_year=False))
    )
    if info["self_check"] and all(check["agrees"] for check in info["self_check"]):
        parts.append("Self-check passed: simulated bond prices match their closed forms.")
    return "\n\n".join(filter(None, parts))


def describe_policy(result: Result, amounts: dict[str, np.ndarray]) -> str:
    info, row = result.info, result.premiums.iloc[0]
    show = money_format([row.net_premium, row.gross_premium])
    lines = {
        name.replace("_", " ").capitalize(): f"{amounts[name][0]:,.15g}"
        for name in ("sum_assured", "annuity_amount", "premium")
        if amounts[name][0] > 0
    }
    lines |= {
        "Single premium": money(row.single_premium),
        "Annuity-due of premiums": f"{row.annuity_due:.8f}",
        "Net premium, a year": show(row.net_premium),
    }
    if row.gross_premium != row.net_premium:
        lines["Gross premium, a year"] = show(row.gross_premium)
    if "new_jersey" in info["inputs"]["valuation"]["methods"] and amounts["sum_assured"][0]:
        lines |= {
            "New Jersey alpha": show(row.new_jersey_alpha),
            "New Jersey beta": show(row.new_jersey_beta),
            "20-pay whole-life premium": show(row.twenty_pay_premium),
            "Eligible for New Jersey": "yes" if row.new_jersey_eligible else "no",
        }
    if is_random := wording.is_random(info):
        lines |= {
            "Path-wise premium: mean": show(row.pathwise_mean),
            "  its standard error": show(row.pathwise_std_error),
            "  standard deviation": show(row.pathwise_std),
            "  5% quantile": show(row.pathwise_q05),
            "  95% quantile": show(row.pathwise_q95),
        }
    bases = " and ".join(info["inputs"]["valuation"]["bases"])
    title = f"{'Mean reserves' if is_random else 'Reserves'}, {bases} basis"
    parts = [
        _basis_of(info),
        pairs(lines),
        wording.describe_widening(result.premiums),
        f"{title}\n{text_table(wording.schedule(result.reserves, is_random))}",
    ]
    return "\n\n".join(filter(None, parts))


def describe_variance(variance: LossVariance) -> str:
    parts = {"from mortality": variance.mortality, "from interest": variance.interest}
    show = money_format(math.sqrt(variance.total))
    lines = {"Standard deviation of the loss at issue": show(math.sqrt(variance.total))}
    lines |= {f"  {name} alone": show(math.sqrt(part)) for name, part in parts.items()}
    if variance.interest:
        lines["Policies at which interest risk dominates"] = (
            f"{int(variance.break_even_policies) + 1:,}"
        )
    return "\n" + pairs(lines)


def describe_rate_card(card: pd.DataFrame) -> str:
    column = "net_premium" if card.gross_premium.equals(card.net_premium) else "gross_premium"
    terms = card.term.map(lambda term: f"{term} years" if term else "For life")
    grid = {"Age": card.age.unique().astype(str)}
    show = money_format(card[column])
    grid |= {
        term: own.map(show).to_numpy() for term, own in card[column].groupby(terms, sort=False)
    }
    return f"{column.replace('_', ' ').capitalize()} a year\n{text_table(pd.DataFrame(grid))}"


def describe_commutation(columns: pd.DataFrame) -> str:
    shown = {"age": columns.age.map("{:.5g}".format)}
    for name in columns.columns[2:]:
        shown[name] = columns[name].map(
            "{:,.4f}".format if columns[name].max() < 1e11 else "{:,.0f}".format
        )
    return text_table(pd.DataFrame(shown))


def describe_sensitivities(table: pd.DataFrame) -> str:
    """The first policy's premium and middle reserve, and the book's total today."""
    first = table[table.policy_id == table.policy_id.iloc[0]]
    reserves, totals = first[first.quantity == "reserve"], table[table.quantity == "total"]
    name = first.policy_id.iloc[0]
    chosen = {
        f"Net premium of {name}": first[first.quantity == "net_premium"],
        f"Single premium of {name}": first[first.quantity == "single_premium"],
    }
    for title, rows, year in (
        (f"Mean reserve of {name}", reserves, reserves.year.max() // 2),
        ("Mean total reserve", totals, 0),
    ):
        if len(rows):
            method, basis = rows.method.iloc[0], rows.basis.iloc[0]
            own = rows[(rows.method == method) & (rows.basis == basis) & (rows.year == year)]
            chosen[f"{title} at year {year} ({method}, {basis})"] = own
    parts = []
    for title, rows in chosen.items():
        show, parallel = (
            money_format(rows[["base", "up", "down"]]),
            rows[rows.shock == "parallel"].iloc[0],
        )
        shown = {
            "Shock": rows.shock,
            "Down to": rows.setting_down.map("{:.4g}".format),
            "Change": rows.change_down.map(show),
            "Up to": rows.setting_up.map("{:.4g}".format),
            "Change ": rows.change_up.map(show),
        }
        changes = text_table(pd.DataFrame(shown).rename(columns=str.strip), text_columns=1)
        text = f"{title}: {show(parallel.base)}\n{changes}"
        if math.isfinite(parallel.duration):
            text += (
                f"\nEffective duration {parallel.duration:.2f}, convexity {parallel.convexity:.1f}"
            )
        parts.append(text)
    return "\n\n".join(parts)


def _basis_of(info: dict[str, Any]) -> str:
    tables = ", ".join(
        table["table"] + f" times {table['multiplier']:g}" * (table["multiplier"] != 1)
        for table in info["inputs"]["mortality"]
    )
    rates = ". ".join(
        filter(None, [wording.describe_rates(info), wording.describe_below_zero(info)])
    )
    return f"Rates: {rates}\nMortality: {tables}. {' '.join(info['assumes'])}"


def pairs(lines: dict[str, str]) -> str:
    return text_table(pd.DataFrame(lines.items(), columns=["", ""]), text_columns=1).partition(
        "\n"
    )[2]


def text_table(cells: pd.DataFrame, text_columns: int = 0) -> str:
    rows = [list(cells.columns), *cells.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if i < text_columns else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
