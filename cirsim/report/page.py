"""report.html: one self-contained page, whose size does not grow with the number of policies."""

import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from matplotlib.figure import Figure

from cirsim.estimate.result import describe_step
from cirsim.money import money, money_format
from cirsim.output.result import Result
from cirsim.report import charts, wording

_LISTED_POLICIES, _CHARTED_POLICIES = 20, 6
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "cirsim", "font.size": 10}


def render(result: Result) -> str:
    info, premiums = result.info, result._frame("premiums", most=_LISTED_POLICIES)
    charted = premiums.policy_id[:_CHARTED_POLICIES].tolist()

    def chart(
        plot: Callable[..., Any], *arguments: Any, width: float = 4.6, **options: Any
    ) -> Markup:
        with matplotlib.rc_context(_STYLE):
            figure = Figure(figsize=(width, 3.3), layout="constrained")
            plot(result, *arguments, ax=figure.subplots(), **options)
            figure.savefig(svg := io.StringIO(), format="svg", transparent=True)
        drawing = svg.getvalue()[svg.getvalue().index("<svg") :]
        # No user's text is drawn in a chart, so this is safe to pass unescaped.
        return Markup(re.sub(r"(?s)<metadata>.*?</metadata>| xmlns(:\w+)?=\S+\"", "", drawing))

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html.jinja").render(
        info=info,
        inputs=info["inputs"],
        is_random=wording.is_random(info),
        premiums=premiums,
        eligible=premiums.new_jersey_eligible.map({True: "yes", False: "no"}).fillna("not known"),
        reserves=result._frame("reserves", charted),
        totals=result.totals,
        charted=charted,
        chart=chart,
        charts=charts,
        wording=wording,
        money=money,
        money_format=money_format,
        describe_step=describe_step,
    )
