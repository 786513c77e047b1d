"""The HTML pages. Each is self-contained, and stays small for any number of policies."""

from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from cirsim.common.money import money_column
from cirsim.estimate.result import describe_residuals, describe_step
from cirsim.output import inputs
from cirsim.output.result import Result
from cirsim.report import benefit_chart, charts, page_charts, profit, tables, wording
from cirsim.report.drawing import as_svg

_LISTED_POLICIES = 20
_CHARTED_POLICIES = 6


def render(template: str, **names: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
    )
    return environment.get_template(f"{template}.html.jinja").render(
        # No user's text is drawn in a chart, so it is safe to pass unescaped.
        chart=lambda *arguments, **options: Markup(as_svg(*arguments, **options)),
        page_charts=page_charts,
        wording=wording,
        **names,
    )


def report(result: Result) -> str:
    info = result.info
    premiums = result._frame("premiums", most=_LISTED_POLICIES)
    charted = premiums.policy_id[:_CHARTED_POLICIES].tolist()
    return render(
        "report",
        result=result,
        info=info,
        rates=inputs.describe_rates(info),
        described_inputs=inputs.describe_inputs(info),
        is_random=inputs.is_random(info),
        policies={
            row["id"]: wording.describe_policy(row) for row in info.get("first_policies", [])
        },
        premiums=premiums,
        reserves=result._frame("reserves", charted),
        by_group=tables.reserve_by_group(result) if result._has("policy_values") else None,
        has_options=result._has("options"),
        charted=charted,
        with_histograms=set(result._frame("premium_histogram", charted).policy_id),
        benefits=_varying_benefits(info, premiums),
        plot_benefits=benefit_chart.plot_benefits,
        charts=charts,
        tables=tables,
        profit=profit,
        money_column=money_column,
        describe_residuals=describe_residuals,
        describe_step=describe_step,
    )


def _varying_benefits(info: dict[str, Any], premiums: pd.DataFrame) -> dict[str, Any]:
    """Return what the first few policies whose amounts vary pay, by their ids."""
    as_sold = premiums.get("technical_gross_premium", premiums.gross_premium)
    charged = as_sold.fillna(premiums.gross_premium)
    paid = {
        policy["id"]: benefit_chart.benefits_by_month(policy, premium)
        for policy, premium in zip(info.get("first_policies", []), charged, strict=False)
        if benefit_chart.amounts_vary(policy)
    }
    return dict([(name, events) for name, events in paid.items() if events][:_CHARTED_POLICIES])
