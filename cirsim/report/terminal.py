"""Results as plain text."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from cirsim.batch.job import Job
from cirsim.cashflows.assumptions import GROSS
from cirsim.common.money import money, money_column, money_format
from cirsim.estimate.result import describe_fit
from cirsim.output.inputs import describe_inputs, describe_rates, describe_tables, is_random
from cirsim.output.result import Result
from cirsim.report import profit, tables, wording
from cirsim.report.benefit_wording import describe_time
from cirsim.report.text import pairs, text_table
from cirsim.studies.loss_variance import LossVariance

_SHOWN_POLICIES = 10


def describe_reading(origins: Iterable[dict[str, Any]]) -> str:
    """Say what was decided in reading each file."""
    return "\n".join(
        f"{file['source']}: {' '.join(file['notes'])}" for file in origins if file.get("notes")
    )


def describe_run(result: Result) -> str:
    info = result.info
    premiums = result._frame("premiums", most=_SHOWN_POLICIES)
    count = info["inputs"]["policies"]["count"]
    if info["inputs"]["output"]["per_policy"] and count <= _SHOWN_POLICIES:
        title = premiums.policy_id[0]
        rows = result._frame("reserves", [title])
        basis = tables.shown_bases(info)[0]
    else:
        title = "all policies together"
        rows = result.totals
        basis = rows.basis.iloc[0]
    rows = tables.some_years(rows[rows.basis == basis])
    described = {row["id"]: wording.describe_policy(row) for row in info.get("first_policies", [])}
    more = f"\n... and {count - len(premiums):,} more policies" if count > len(premiums) else ""
    parts = [
        describe_reading(info["files"].values()),
        describe_fit(info["fit"]) if info["fit"] else "",
        _basis_of(info),
        "\n".join(f"{name}: {text}" for name, text in list(described.items())[:_SHOWN_POLICIES]),
        _reserves_today(result),
        "Premiums a year\n"
        + text_table(tables.premium_summary(premiums, info), text_columns=1)
        + more,
        wording.describe_widening(premiums),
        f"{'Mean reserves' if is_random(info) else 'Reserves'} of {title}, "
        f"{basis} basis\n{text_table(tables.schedule(rows, info, ranges=True))}",
        wording.describe_premium_on([basis]) if tables.is_in_force(info) else "",
        profit.describe_book(result, premiums.policy_id.tolist()) if result._has("profit") else "",
        *_features(result),
        wording.describe_self_check(info),
    ]
    return "\n\n".join(filter(None, parts))


def describe_policy(result: Result) -> str:
    info = result.info
    row = result.premiums.iloc[0]
    policy = info["first_policies"][0]
    show = money_format([row.net_premium, row.gross_premium])
    lines = {
        name.replace("_", " ").capitalize(): f"{policy[name]:,.15g}"
        for name in ("sum_assured", "annuity_amount", "premium")
        if policy[name]
    }
    lines |= {
        "Single premium": money(row.single_premium),
        "Annuity-due of premiums": f"{row.annuity_due:.8f}",
        "Net premium, a year": show(row.net_premium),
    }
    if has_gross := not math.isclose(row.gross_premium, row.net_premium):
        lines["Gross premium, a year"] = show(row.gross_premium)
    if policy["technical_rate"] is not None:
        lines["Technical net premium"] = show(row.technical_net_premium)
        if has_gross:
            lines["Technical gross premium"] = show(row.technical_gross_premium)
    eligibility = ""
    if "new_jersey" in info["inputs"]["valuation"]["methods"] and policy["sum_assured"]:
        eligibility = f"\nEligible for New Jersey? {wording.describe_eligibility(row)}"
        lines |= {
            "New Jersey alpha": show(row.new_jersey_alpha),
            "New Jersey beta": show(row.new_jersey_beta),
            "20-pay whole-life premium": show(row.twenty_pay_premium),
        }
    if is_random(info):
        shown = tables.premium_summary(result.premiums, info).iloc[0]
        lines |= {
            "Path-wise premium: mean": shown["Path-wise mean"],
            "  its standard error": shown["Std error"],
            "  standard deviation": money_column([row.pathwise_std], row.pathwise_std_error)[0],
            "  5% quantile": shown["5%"],
            "  95% quantile": shown["95%"],
        }
    bases = " and ".join(info["inputs"]["valuation"]["bases"])
    parts = [
        f"{wording.describe_policy(policy)}\n{_basis_of(info)}",
        _reserves_today(result),
        pairs(lines) + eligibility,
        wording.describe_widening(result.premiums),
        f"{'Mean reserves' if is_random(info) else 'Reserves'}, {bases} basis\n"
        + text_table(tables.schedule(result.reserves, info, ranges=True)),
        wording.describe_premium_on(tables.shown_bases(info)) if tables.is_in_force(info) else "",
        profit.describe_policy(result) if result._has("profit") else "",
        *_features(result),
    ]
    return "\n\n".join(filter(None, parts))


def policy_record(result: Result, variance: LossVariance | None) -> dict[str, Any]:
    """Return what `cirsim value --json` prints: the run's rows under their names, unrounded."""

    def rows(name: str) -> list[dict[str, Any]]:
        table = result._frame(name)
        table = table[table.pop("policy_id").notna()]
        return table.astype(object).where(table.notna(), None).to_dict("records")

    info = result.info
    return {
        "policy": info["first_policies"][0],
        "premiums": rows("premiums")[0],
        "reserves": rows("reserves"),
        "policy_values": rows("policy_values")[0],
        "options": rows("options") if result._has("options") else [],
        "profit": rows("profit") if result._has("profit") else [],
        "profit_summary": rows("profit_summary")[0] if result._has("profit") else None,
        "loss_variance": variance
        and {
            name: value if math.isfinite(value) else None for name, value in vars(variance).items()
        },
    } | {name: info[name] for name in ("inputs", "paths", "assumes", "warnings")}


def _reserves_today(result: Result) -> str:
    """Describe the reserves that are held, which lead the results for policies in force."""
    if not tables.is_in_force(result.info):
        return ""
    shown = tables.reserves_today(result, _SHOWN_POLICIES)
    if result.info["inputs"]["policies"]["count"] > 1:
        by_group = tables.reserve_by_group(result)
        totals = by_group[result.info["inputs"]["valuation"]["methods"]].sum(skipna=False)
        shown.loc[len(shown)] = ["All policies", *money_column(totals)]
    without = ", without options" if result._has("options") else ""
    return f"Reserves today, with fixed premiums{without}\n{text_table(shown, text_columns=1)}"


def _features(result: Result) -> list[str]:
    """Return the paragraphs that only some runs have."""
    info = result.info
    without = ", without options" if result._has("options") else ""
    found = {}
    if GROSS in info["inputs"]["valuation"]["methods"]:
        parts = tables.reserve_parts(tables.reserve_by_group(result))
        found[f"Today's gross premium reserve in total{without}"] = text_table(
            parts, text_columns=1
        )
    totals = tables.reserve_totals(result)
    has_technical = len(totals) > len(info["inputs"]["valuation"]["methods"])
    if totals.negative.any() or (has_technical and totals.total.any()):
        shown = tables.shown_reserve_totals(totals)
        found[f"Today's reserves in total{without}"] = text_table(shown, text_columns=1)
    if result._has("options"):
        costs = tables.option_costs(result)
        found["What the options add to it"] = text_table(costs, text_columns=1)
    if "independent" in info:
        title = f"Beside independent lives, with fixed premiums at forward rates{without}"
        found[title] = text_table(tables.beside_independent(info), text_columns=2)
    paragraphs = [f"{title}\n{table}" for title, table in found.items()]
    if is_random(info):
        paragraphs.append(wording.ROUNDING)
    return paragraphs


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


def describe_card_basis(job: Job) -> str:
    info = {"inputs": job.inputs(), "paths": job.source.size, "files": job.files_read()}
    info |= {"assumes": job.assumes(), "seed": job.simulation.seed} | job.rates.fitted()
    costs = [
        f"{label}: {text}"
        for label, text in describe_inputs(info).items()
        if label.startswith(("Expenses", "Lapses"))
    ]
    first = f"First cell: {wording.describe_policy(job.book.first_rows(1)[0])}"
    return "\n".join([first, _basis_of(info), *costs])


def describe_rate_card(card: pd.DataFrame) -> str:
    column = "net_premium" if card.gross_premium.equals(card.net_premium) else "gross_premium"
    terms = card.term.map(lambda term: describe_time(term) if term else "For life")
    ages = card.age.unique()
    grid = {"Age": ages.astype(str)}
    show = money_format(card[column])
    grid |= {
        term: rows.set_index("age")[column].reindex(ages).map(show).to_numpy()
        for term, rows in card.groupby(terms, sort=False)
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
    """Describe changes in the first policy's premium and middle reserve, and in today's total."""
    first = table[table.policy_id == table.policy_id.iloc[0]]
    reserves = first[first.quantity == "reserve"]
    totals = table[table.quantity == "total"]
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
            at_year = rows[(rows.method == method) & (rows.basis == basis) & (rows.year == year)]
            chosen[f"{title} at year {year} ({method}, {basis})"] = at_year
    if len(npv := table[(table.quantity == "npv") & table.policy_id.isna()]):
        chosen["Mean NPV of the profits of all policies"] = npv
    parts = []
    for title, rows in chosen.items():
        if rows.base.isna().all():  # its premium has no solution
            continue
        show = money_format(rows[["base", "up", "down"]])
        parallel = rows[rows.shock == "parallel"].iloc[0]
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
    rates = ". ".join(filter(None, [describe_rates(info), wording.describe_below_zero(info)]))
    mortality = f"Mortality: {describe_tables(info)}. {' '.join(info['assumes'])}"
    return "\n".join(
        filter(None, [f"Rates: {rates}", wording.describe_old_history(info), mortality])
    )
