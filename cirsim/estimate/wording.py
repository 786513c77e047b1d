"""A fit in words, from the record of it that any release wrote."""

import datetime as dt
import math
from typing import Any

import pandas as pd

from cirsim.common.prose import listed
from cirsim.common.text_tables import text_table
from cirsim.estimate.moves import describe_tenor, describe_years
from cirsim.rates.g2 import G2, G2_PARAMETERS
from cirsim.rates.model import model_named
from cirsim.rates.short_rate import FITTED_PARAMETERS

_METHODS = {"ols": "least squares", "mle": "maximum likelihood"}
_FELLER = {True: "Feller condition holds. ", False: "Feller condition fails. ", None: ""}


def describe_step(fit: dict[str, Any]) -> str:
    per_year = 1 / fit["step"]
    is_part = per_year > 1.5 and math.isclose(per_year, round(per_year))
    step = f"1/{per_year:.0f}" if is_part else f"{fit['step']:.4g}"
    return f"{step} year ({fit['step_rule']})"


def describe_fit(fit: dict[str, Any]) -> str:
    said = _of_curves(fit) if fit.get("model") == G2.name else _of_short_rate(fit)
    if not fit.get("moves"):
        return said
    return f"{said}\n\n{describe_moves(fit)}\n{text_table(moves_table(fit), text_columns=2)}"


def _of_curves(fit: dict[str, Any]) -> str:
    lines = [
        f"Two-factor model fitted to {fit['changes']:,} monthly changes of {fit['data']['source']}",
        f"Tenors of {describe_tenors(fit)}, {describe_months(fit)}",
        "",
        text_table(parameters_table(fit), text_columns=1),
        "",
        describe_two_factors(fit),
    ]
    return "\n".join(lines)


def describe_tenors(fit: dict[str, Any]) -> str:
    return listed(f"{tenor:.3g}" for tenor in fit["tenors"]) + " years"


def describe_months(fit: dict[str, Any]) -> str:
    first, last = map(dt.date.fromisoformat, fit["period"])
    return f"from {first:%B %Y} to {last:%B %Y}"


def parameters_table(fit: dict[str, Any]) -> pd.DataFrame:
    """Return the two-factor model's estimates. The optimum is flat, so three digits are plenty."""
    estimates = [f"{fit[name]:#.3g}" for name in G2_PARAMETERS]
    return pd.DataFrame({"Parameter": G2_PARAMETERS, "Estimate": estimates})


def describe_two_factors(fit: dict[str, Any]) -> str:
    fast, slow = (math.log(2) / fit[name] for name in ("speed", "speed2"))
    said = f"Shocks to the two factors halve in {fast:.1f} and {slow:.1f} years."
    if fit["at_limits"]:
        said += f" The fit stopped at its limit for {' and '.join(fit['at_limits'])}."
    return said


def describe_moves(fit: dict[str, Any]) -> str:
    """Say what the figures in `moves_table` are."""
    of_what = "change" if fit["model"] == G2.name else "error of the model's forecast"
    return f"Typical moves, in percentage points: the root mean square {of_what}."


def moves_table(fit: dict[str, Any]) -> pd.DataFrame:
    rows = [
        {
            "Rate": describe_tenor(move["tenor"]).capitalize(),
            "Over": describe_years(move["years"]),
            "History": f"{100 * move['observed']:.2f}",
            "Model": f"{100 * move['model']:.2f}",
        }
        for move in fit["moves"]
    ]
    return pd.DataFrame(rows)


def _of_short_rate(fit: dict[str, Any]) -> str:
    count = fit["observations"]
    title = model_named(fit.get("model", "cir")).title
    source = f" of {fit['data']['source']}" if fit["data"] else ""
    period = start = ""
    if fit["period"]:
        first_day, last_day = fit["period"]
        period = f", from {first_day} to {last_day}"
        start = f"   the rate of {last_day}, where paths start"
    lines = [
        f"{title} model fitted by {_METHODS[fit['method']]} to {count:,} rates{source}",
        f"Step: {describe_step(fit)}{period}",
        "",
        f"{'':12}{'estimate':>10}{'std error':>12}   95% interval",
    ]
    for name in FITTED_PARAMETERS:
        low, high = fit["intervals"][name]
        error = fit["std_errors"][name]
        lines.append(f"{name:12}{fit[name]:10.6f}{error:12.6f}   {low:.4f} to {high:.4f}")
    return "\n".join(
        [
            *lines,
            f"{'initial':12}{fit['initial']:10.6f}{start}",
            "",
            f"Half-life {fit['half_life']:,.1f} years. {_FELLER[fit['feller']]}"
            f"Log-likelihood {fit['log_likelihood']:,.3f}.",
            describe_residuals(fit),
        ]
    )


def describe_residuals(fit: dict[str, Any]) -> str:
    normality, memory = fit["normality_p_value"], fit["autocorrelation_p_value"]
    first, second = ("< 0.001" if p < 0.001 else f"= {p:.3f}" for p in (normality, memory))
    return (
        f"The residuals {'look' if normality > 0.05 else 'are not'} normal (Jarque-Bera p {first}) "
        f"and {'show no autocorrelation' if memory > 0.05 else 'are autocorrelated'} "
        f"(Ljung-Box p {second})."
    )
