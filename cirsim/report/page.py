"""The HTML pages. Each is self-contained, and stays small for any number of policies."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from cirsim.batch.job import NO_FORECAST
from cirsim.common.money import money_column
from cirsim.estimate import backtest_result
from cirsim.estimate import wording as fit_wording
from cirsim.estimate.backtest_result import Backtest
from cirsim.output import inputs
from cirsim.output.result import Result, has_table, table_of
from cirsim.report import (
    backtest_charts,
    balance_cards,
    balance_charts,
    balance_tables,
    benefit_chart,
    book_tables,
    charts,
    movement,
    page_charts,
    profit,
    tables,
    wording,
)
from cirsim.report.breakdown_tables import net_reserves
from cirsim.report.drawing import as_svg
from cirsim.report.overview import overview_of
from cirsim.studies.movement_steps import Movement

_LISTED_POLICIES = 20
_CHARTED_POLICIES = inputs.MOST_SINGLE_POLICIES


def render(template: str, **names: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
    )
    environment.filters["with_code"] = _with_code
    return environment.get_template(f"{template}.html.jinja").render(
        # No user's text is drawn in a chart, so it is safe to pass unescaped.
        chart=lambda *arguments, **options: Markup(as_svg(*arguments, **options)),
        page_charts=page_charts,
        book_tables=book_tables,
        wording=wording,
        fit_wording=fit_wording,
        **names,
    )


def _with_code(message: str) -> Markup:
    """Escape a message, and set what it has in backquotes as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(message))))


def movement_page(explained: Movement) -> str:
    return render("movement", explained=explained, movement=movement)


def backtest_page(tested: Backtest, fit: dict[str, Any]) -> str:
    """Return a backtest's page. `fit` is the record of the whole history's fit, if it has one."""
    return render("backtest", tested=tested, fit=fit, said=backtest_result, charts=backtest_charts)


def report(result: Result) -> str:
    info = result.info
    premiums = tables.shown_premiums(result, _LISTED_POLICIES)
    charted = premiums.policy_id[:_CHARTED_POLICIES].tolist()
    return render(
        "report",
        result=result,
        info=info,
        overview=overview_of(result),
        net_reserves=net_reserves(result),
        is_book=inputs.is_book(info),
        described_inputs=inputs.describe_inputs(info),
        is_random=inputs.is_random(info),
        policies={row["id"]: wording.describe_policy(row) for row in inputs.shown_policies(info)},
        premiums=premiums,
        reserves=table_of(result, "reserves", charted),
        by_group=book_tables.reserve_by_group(result)
        if has_table(result, "policy_values")
        else None,
        has_options=has_table(result, "options"),
        has_profit=has_table(result, "profit"),
        has_bonds=has_table(result, "bonds"),
        charted=charted,
        with_histograms=set(table_of(result, "premium_histogram", charted).policy_id),
        benefits=_varying_benefits(info, premiums),
        plot_benefits=benefit_chart.plot_benefits,
        charts=charts,
        tables=tables,
        profit=profit,
        balance_cards=balance_cards,
        balance_tables=balance_tables,
        balance_charts=balance_charts,
        money_column=money_column,
        no_forecast=NO_FORECAST,
    )


def _varying_benefits(info: dict[str, Any], premiums: pd.DataFrame) -> dict[str, Any]:
    """Return what a few of the policies shown pay, if their amounts vary, by their ids."""
    as_sold = premiums.get("technical_gross_premium", premiums.gross_premium)
    charged = as_sold.fillna(premiums.gross_premium)
    paid = {
        policy["id"]: benefit_chart.benefits_by_month(policy, premium)
        for policy, premium in zip(inputs.shown_policies(info), charged, strict=False)
        if benefit_chart.amounts_vary(policy)
    }
    return dict([(name, events) for name, events in paid.items() if events][:_CHARTED_POLICIES])
