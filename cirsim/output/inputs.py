"""A finished run's inputs in words, from the run.json of any release."""

from typing import Any

import numpy as np

from cirsim.booked.request import Floor
from cirsim.cashflows.assumptions import EXPENSE_AMOUNTS, NO_RESERVES
from cirsim.common.prose import listed
from cirsim.rates.model import model_named
from cirsim.valuation.shocks import SHOCKS

_SECTIONS = ("expenses", "lapses", "options")
_PLAIN_NUMBERS = (*EXPENSE_AMOUNTS, "reference_years", "lapse_sensitivity")
_MOST_GROUPS = 50
FLOORS = {
    Floor.NONE: "none, so a policy may be booked below 0",
    Floor.ZERO: "no policy is booked below 0",
    Floor.CASH_VALUE: "no policy is booked below its cash value, which a lapse today would be paid",
}
MOST_SINGLE_POLICIES = 6  # a run of more is reported as a book


def is_random(info: dict[str, Any]) -> bool:
    return info["paths"] > 1


def is_book(info: dict[str, Any]) -> bool:
    return info["inputs"]["policies"]["count"] > MOST_SINGLE_POLICIES


def label_names(info: dict[str, Any]) -> list[str]:
    """Return the names that were given as `by`."""
    return info["inputs"].get("by", {}).get("names", [])


def currency_of(info: dict[str, Any]) -> str:
    """Return the policies' currency; or "" if they name none, or an older release did not say."""
    return info.get("currency", "")


def shown_policies(info: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the policies to show one by one: a book's largest, or else the first."""
    return info.get("largest_policies") or info.get("first_policies", [])


def describe_rates(info: dict[str, Any]) -> str:
    return model_named(info["inputs"]["rates"]["model"]).describe(info)


def describe_tables(info: dict[str, Any]) -> str:
    described = []
    for table in info["inputs"]["mortality"]:
        scaled = f" times {table['multiplier']:g}" if table["multiplier"] != 1 else ""
        if "improvement" in table:
            scaled += f" improved from {table['base_year']} by {table['improvement']}"
        whose = f" for group '{table['group']}'" if "group" in table else ""
        described.append(table["table"] + scaled + whose)
    return ", ".join(described)


def describe_inputs(info: dict[str, Any]) -> dict[str, str]:
    """Return a run's inputs in words, by label. What the run does not use is left out."""
    valuation = info["inputs"]["valuation"]
    date = valuation.get("date")
    is_simulated = is_random(info) and "speed" in info["inputs"]["rates"]
    said = {
        "Valuation date": f"{date}, with ages at the {valuation['age_basis']} birthday"
        if date
        else "",
        "Policies": f"{info['inputs']['policies']['count']:,}",
        "Rates": describe_rates(info),
        "Seed": str(info["seed"]) if is_simulated or "risk" in info["inputs"] else "",
        "Mortality": describe_tables(info),
        "Assumes": " ".join(info["assumes"]),
        "Methods": ", ".join(valuation["methods"]),
        "Bases": ", ".join(valuation["bases"]),
    }
    if "zillmer" in valuation["methods"]:
        years = valuation["zillmer_years"]
        over = f"{years} years" if years else "the premium term"
        said["Zillmer"] = f"{100 * valuation['zillmer_rate']:g}% of the sum assured, over {over}"
    if profit := valuation.get("profit"):
        said["Profit test"] = describe_profit(profit)
    if assets := info["inputs"].get("assets"):
        hedged = "; with a hedge" if assets["hedge"] else ""
        said["Assets"] = f"{assets['bonds']:,} bond(s); cash {assets['cash']:,.15g}{hedged}"
    if risk := info["inputs"].get("risk"):
        said["One-year loss"] = _describe_keys(risk)
    if booked := info["inputs"].get("booked"):
        margins = [
            f"{name} {describe_sizes(name, sizes)}" for name, sizes in booked["margins"].items()
        ]
        said["Margins"] = "; ".join(margins) or "none"
        said["Floor"] = FLOORS[booked["floor"]]
    said["Breakdown"] = f"by {listed(names)}" if (names := label_names(info)) else ""
    said |= {name.capitalize(): _describe_keys(valuation.get(name)) for name in _SECTIONS}
    of_groups = [
        (f"{name.capitalize()} of group '{label}'", _describe_keys(of_group[name]) or "none")
        for label, of_group in valuation.get("groups", {}).items()
        for name in _SECTIONS
        if of_group[name] != valuation[name]
    ]
    said |= dict(of_groups[:_MOST_GROUPS])
    if len(of_groups) > _MOST_GROUPS:
        said["Other groups"] = "see run.json"
    for role, file in info["files"].items():
        if file.get("sha256"):
            said[f"File: {role.replace(' file', '')}"] = (
                f"{file['source']} (sha256 {file['sha256'][:12]})"
            )
    return {label: text for label, text in said.items() if text}


def describe_sizes(shock: str, sizes: list[float]) -> str:
    """Return the sizes of one of SHOCKS in words, such as "10% lower or 10% higher"."""
    ways = []
    for size in filter(None, sizes):
        percent = 100 * abs(size)
        in_points = " points" if percent > 1 else " point"
        unit = "%" if SHOCKS[shock].is_a_share else in_points
        ways.append(f"{percent:.10g}{unit} {'higher' if size > 0 else 'lower'}")
    return " or ".join(ways) or "as expected"


def describe_profit(keys: dict[str, Any]) -> str:
    """Return the keys of a profit test in words."""
    if isinstance(reserves := keys["reserves"], str):
        held = "no reserves" if reserves == NO_RESERVES else f"{reserves} reserves, as priced"
    else:
        held = f"reserves of {', '.join(f'{100 * share:.10g}%' for share in reserves)}"
    said = f"hurdle rate {100 * keys['hurdle_rate']:.10g}%; {held}"
    if keys["target_margin"] is not None:
        said += f"; target margin {100 * keys['target_margin']:.10g}%"
    return said


def _describe_keys(keys: dict[str, Any] | None) -> str:
    def written(name: str, number: float) -> str:
        return f"{number:,.15g}" if name in _PLAIN_NUMBERS else f"{100 * number:.10g}%"

    return "; ".join(
        f"{name.replace('_', ' ')} "
        + ", ".join(written(name, number) for number in np.ravel(value))
        for name, value in (keys or {}).items()
        if np.any(value)
    )
