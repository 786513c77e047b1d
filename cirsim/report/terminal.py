"""Results as plain text."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cirsim.batch.job import Job
from cirsim.cashflows.assumptions import GROSS
from cirsim.common.money import money, money_column, money_format
from cirsim.common.text_tables import pairs, text_table, titled
from cirsim.estimate.wording import describe_fit
from cirsim.keys.phrases import describe_time
from cirsim.output.inputs import (
    MOST_SINGLE_POLICIES,
    describe_inputs,
    describe_rates,
    describe_tables,
    is_book,
    is_random,
    shown_policies,
)
from cirsim.output.result import Result, has_table, table_of
from cirsim.products.amounts import BENEFIT_AMOUNTS
from cirsim.report import book_tables, profit, tables, wording
from cirsim.report.balance_tables import describe_balance
from cirsim.report.overview import overview_of
from cirsim.studies.loss_variance import LossVariance


def describe_reading(origins: Iterable[dict[str, Any]]) -> str:
    """Say what was decided in reading each file."""
    return "\n".join(
        f"{file['source']}: {' '.join(file['notes'])}" for file in origins if file.get("notes")
    )


def describe_run(result: Result) -> str:
    """Describe a run. Any breakdown and surplus lead it. A book comes before its policies."""
    info = result.info
    premiums = tables.shown_premiums(result, MOST_SINGLE_POLICIES)
    ids = premiums.policy_id.tolist()
    inputs = [
        describe_reading(info["files"].values()),
        describe_fit(info["fit"]) if info["fit"] else "",
        _basis_of(info),
    ]
    profits = profit.describe_profits(result, ids) if has_table(result, "profit") else ""
    by_group = book_tables.reserve_by_group(result)
    policies = _policies(result, premiums, by_group)
    if is_book(info):
        parts = [*_book(result, by_group), *_features(result), profits, *policies, *inputs]
    else:
        parts = [*inputs, *policies, _schedule(result, ids[0]), profits]
        parts += [*_totals(result, by_group), *_features(result)]
    parts = [*_overview(result), *describe_balance(result), *parts]
    parts += [wording.ROUNDING if is_random(info) else "", wording.describe_self_check(info)]
    return "\n\n".join(filter(None, parts))


def _overview(result: Result) -> list[str]:
    overview = overview_of(result)
    return overview.as_text() if overview else []


def _book(result: Result, by_group: pd.DataFrame) -> list[str]:
    """Return today's reserve, its parts and groups, the cash flows, and its distribution."""
    info = result.info
    totals = book_tables.headlines(result)
    headlines = [
        f"{total.title}: {total.in_words}. {total.basis} {total.spread}".strip() for total in totals
    ]
    if any(total.spread for total in totals):
        headlines.append(wording.RATES_ALONE)
    parts = ["\n".join([wording.describe_valuation(info), *headlines]), *_totals(result, by_group)]
    if book_tables.has_groups(by_group):
        columns = ["count", *book_tables.reserve_names(by_group)]
        title = f"Today's reserves by group{_without_options(result)}"
        parts.append(titled(title, book_tables.group_summary(by_group, columns)))
    title = f"Expected cash flows{_without_options(result)}"
    yearly = book_tables.flows_by_year(result)
    parts.append(titled(title, book_tables.first_cash_flows(yearly)))
    parts.append(book_tables.describe_claims(yearly))
    if len(today := book_tables.distribution_today(result)):
        parts.append(titled("What would have been needed today, from rates alone", today))
    return [*parts, _schedule(result, policy_id=None)]


def _policies(result: Result, premiums: pd.DataFrame, by_group: pd.DataFrame) -> list[str]:
    """Return what these policies are, with their reserves today and their premiums."""
    info, ids = result.info, premiums.policy_id.tolist()
    described = [f"{row['id']}: {wording.describe_policy(row)}" for row in shown_policies(info)]
    heading = [f"The {len(ids)} largest policies"] if is_book(info) else []
    return [
        "\n".join([*heading, *described[: len(ids)]]),
        _reserves_today(result, ids, by_group),
        titled("Premiums a year", tables.premium_summary(premiums, info)),
        wording.describe_widening(premiums),
    ]


def _schedule(result: Result, policy_id: str | None) -> str:
    """Return some years' reserves of a policy; or of the book, if the run has none by policy."""
    info = result.info
    if policy_id is not None and info["inputs"]["output"]["per_policy"]:
        whose, rows = policy_id, table_of(result, "reserves", [policy_id])
        basis, population = tables.shown_bases(info)[0], ""
    else:
        whose, rows = "all policies together", result.totals
        basis, population = rows.basis.iloc[0], wording.describe_populations(info)
    rows = rows[rows.basis == basis]
    shown = tables.schedule(tables.some_years(rows), info, ranges=True)
    title = f"{'Mean reserves' if is_random(info) else 'Reserves'} of {whose}, {basis} basis"
    notes = [
        wording.describe_premium_on([basis]) if tables.is_in_force(info) else "",
        wording.describe_first_year(rows),
        population,
    ]
    return "\n\n".join(filter(None, [titled(title, shown, text_columns=0), *notes]))


def describe_policy(result: Result) -> str:
    info = result.info
    row = result.premiums.iloc[0]
    policy = info["first_policies"][0]
    show = money_format([row.net_premium, row.gross_premium])
    lines = {
        name.replace("_", " ").capitalize(): f"{policy[name]:,.15g}"
        for name in (*BENEFIT_AMOUNTS.values(), "premium")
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
    by_group = book_tables.reserve_by_group(result)
    parts = [
        f"{wording.describe_policy(policy)}\n{_basis_of(info)}",
        *_overview(result),
        _reserves_today(result, [policy["id"]], by_group),
        pairs(lines) + eligibility,
        wording.describe_widening(result.premiums),
        f"{'Mean reserves' if is_random(info) else 'Reserves'}, {bases} basis\n"
        + text_table(tables.schedule(result.reserves, info, ranges=True)),
        wording.describe_first_year(result.reserves),
        wording.describe_premium_on(tables.shown_bases(info)) if tables.is_in_force(info) else "",
        profit.describe_only_policy(result) if has_table(result, "profit") else "",
        *_totals(result, by_group),
        *_features(result),
        wording.ROUNDING if is_random(info) else "",
    ]
    return "\n\n".join(filter(None, parts))


def policy_record(result: Result, variance: LossVariance | None) -> dict[str, Any]:
    """Return what `cirsim value --json` prints: the run's rows under their names, unrounded."""

    def rows(name: str) -> list[dict[str, Any]]:
        table = table_of(result, name)
        table = table[table.pop("policy_id").notna()]
        table = table.replace([math.inf, -math.inf], math.nan)  # JSON has none of the three
        return table.astype(object).where(table.notna(), None).to_dict("records")

    info = result.info
    return {
        "policy": info["first_policies"][0],
        "premiums": rows("premiums")[0],
        "reserves": rows("reserves"),
        "policy_values": rows("policy_values")[0],
        "options": rows("options") if has_table(result, "options") else [],
        "profit": rows("profit") if has_table(result, "profit") else [],
        "profit_summary": rows("profit_summary")[0] if has_table(result, "profit") else None,
        "loss_variance": variance
        and {
            name: value if math.isfinite(value) else None for name, value in vars(variance).items()
        },
    } | {name: info[name] for name in ("inputs", "paths", "assumes", "warnings")}


def _reserves_today(result: Result, ids: list[str], by_group: pd.DataFrame) -> str:
    """Describe the reserves that are held, which lead the results for policies in force."""
    if not tables.is_in_force(result.info):
        return ""
    shown = tables.reserves_today(result, ids)
    if result.info["inputs"]["policies"]["count"] > 1:
        totals = by_group[result.info["inputs"]["valuation"]["methods"]].sum(skipna=False)
        shown.loc[len(shown)] = ["All policies", *money_column(totals)]
    return titled(f"Reserves today, with fixed premiums{_without_options(result)}", shown)


def _totals(result: Result, by_group: pd.DataFrame) -> list[str]:
    """Return today's reserves in total, as far as they say more than the policies' own."""
    methods, without = result.info["inputs"]["valuation"]["methods"], _without_options(result)
    found = []
    if GROSS in methods:
        parts = book_tables.reserve_parts(by_group)
        found.append(titled(f"Today's gross premium reserve in total{without}", parts))
    totals = book_tables.reserve_totals(result)
    has_technical = len(totals) > len(methods)
    if is_book(result.info) or totals.negative.any() or (has_technical and totals.total.any()):
        shown = book_tables.shown_reserve_totals(totals)
        found.append(titled(f"Today's reserves in total{without}", shown))
    return found


def _features(result: Result) -> list[str]:
    """Return the paragraphs of a run with options, or with dependent lives."""
    found = []
    if has_table(result, "options"):
        title = "What the options add to it"
        found.append(titled(title, book_tables.option_costs(result)))
    if "independent" in result.info:
        title = "Beside independent lives, with fixed premiums at forward rates"
        shown = book_tables.beside_independent(result.info)
        found.append(titled(title + _without_options(result), shown, text_columns=2))
    return found


def _without_options(result: Result) -> str:
    return ", without options" if has_table(result, "options") else ""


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
    info = job.info()
    costs = [
        f"{label}: {text}"
        for label, text in describe_inputs(info).items()
        if label.startswith(("Expenses", "Lapses", "Profit"))
    ]
    first = f"First cell: {wording.describe_policy(job.book.first_rows(1)[0])}"
    return "\n".join([first, _basis_of(info), *costs])


def describe_rate_card(card: pd.DataFrame) -> str:
    is_net = np.allclose(card.gross_premium, card.net_premium, rtol=1e-12, atol=0, equal_nan=True)
    column = "net_premium" if is_net else "gross_premium"
    name = column.replace("_", " ").capitalize()
    if "premium_for_target" in card:
        column, name = "premium_for_target", "For the target margin: premium"
    terms = card.term.map(lambda term: describe_time(term) if term else "For life")
    ages = card.age.unique()
    grid = {"Age": ages.astype(str)}
    show = money_format(card[column])
    grid |= {
        term: rows.set_index("age")[column].reindex(ages).map(show).to_numpy()
        for term, rows in card.groupby(terms, sort=False)
    }
    is_single = np.allclose(card.annuity_due, 1, rtol=0, atol=1e-12)
    title = name + (", paid once" if is_single else " a year")
    return f"{title}\n{text_table(pd.DataFrame(grid))}"


def describe_commutation(columns: pd.DataFrame) -> str:
    shown = {"age": columns.age.map("{:.5g}".format)}
    for name in columns.columns[2:]:
        shown[name] = columns[name].map(
            "{:,.4f}".format if columns[name].max() < 1e11 else "{:,.0f}".format
        )
    return text_table(pd.DataFrame(shown))


def _basis_of(info: dict[str, Any]) -> str:
    rates = ". ".join(filter(None, [describe_rates(info), wording.describe_below_zero(info)]))
    mortality = f"Mortality: {describe_tables(info)}. {' '.join(info['assumes'])}"
    return "\n".join(
        filter(None, [f"Rates: {rates}", wording.describe_old_history(info), mortality])
    )
