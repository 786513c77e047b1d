"""What a finance director reads first: one figure and its table, the assumptions and the checks.

The page, the workbook's first sheet and the terminal all give it, for a run with a breakdown.
"""

from typing import Any, NamedTuple

import pandas as pd

from cirsim.booked.request import Floor
from cirsim.cashflows.assumptions import GROSS
from cirsim.common.money import in_words, money
from cirsim.common.prose import listed
from cirsim.output.columns import BEST_ESTIMATE, BOOKED, CASH_VALUE, FLOOR_TOP_UP, MARGIN
from cirsim.output.inputs import (
    FLOORS,
    currency_of,
    describe_inputs,
    describe_rates,
    describe_sizes,
    is_random,
)
from cirsim.output.result import Result, has_table
from cirsim.report import wording
from cirsim.report.book_tables import cost_of_options, describe_reserve
from cirsim.report.breakdown_tables import leading_column, main_tables
from cirsim.report.card import Card
from cirsim.report.units import AmountTable

_OF_BEST_ESTIMATE = (
    "The best estimate is the expected benefits and costs less premiums, in today's money."
)
_OF_MARGINS = "The margins allow for the assumptions turning out worse."
_LEFT_OUT = "This reserve leaves out claims that have already happened, and any reinsurance."
_NO_CURRENCY = "The policies name none. To show it here, give them a currency."
_LEFT_OUT_ROWS = {"left_out_as_ended": "have ended", "left_out_by_where": "were not chosen"}
_BY_POLICY_YEAR = "A list is by policy year, and its last entry carries on."


class Overview(NamedTuple):
    card: Card
    tables: list[AmountTable]
    # The last three are texts by their labels.
    of_best_estimate: dict[str, str]
    of_booking: dict[str, str]
    checks: dict[str, str]

    @property
    def assumptions(self) -> dict[str, str]:
        return self.of_best_estimate | self.of_booking

    def as_text(self) -> list[str]:
        """Return the terminal's paragraphs. It gives the other assumptions elsewhere."""
        of_booking = "\n".join(f"{label}: {said}" for label, said in self.of_booking.items())
        tables = [table.as_text() for table in self.tables]
        return [f"{self.card.title}: {self.card.text}", *tables, of_booking]


def overview_of(result: Result) -> Overview | None:
    if "breakdown" not in (info := result.info):
        return None
    of_booking = _margins(info) | _floor(info) if "booked" in info else {}
    return Overview(
        _card(result), main_tables(result), _assumptions(info), of_booking, _checks(info)
    )


def _card(result: Result) -> Card:
    info, lead = result.info, leading_column(result)
    if lead == BOOKED:
        title, notes = "Booked reserve", _notes_on_booked(info)
    elif lead == BEST_ESTIMATE:
        title, notes = "Best estimate of the reserve", [describe_reserve(result, GROSS)]
    else:
        title, notes = f"{wording.METHOD_NAMES[lead]} reserve", [describe_reserve(result, lead)]
    if date := info["inputs"]["valuation"]["date"]:
        title += f" at {wording.describe_date(date)}"
    notes.append(" ".join(filter(None, [_LEFT_OUT, _describe_options(result)])))
    total = result.breakdown[lead].sum(skipna=False)
    if pd.isna(total):
        return Card(title, "No total", "as some policy has no premium: see the warnings", notes)
    policies = wording.count_of_policies(result.breakdown.policies.sum())
    label = f"for {policies}"
    if where := info["breakdown"]["where"]:
        chosen = listed(f"{column} is {' or '.join(values)}" for column, values in where.items())
        label += f": only those whose {chosen}"
    return Card(title, in_words(total, currency_of(info)), label, notes)


def _notes_on_booked(info: dict[str, Any]) -> list[str]:
    booked, floor = info["booked"], info["inputs"]["booked"]["floor"]
    parts = f"It is a best estimate of {in_words(booked[BEST_ESTIMATE])}"
    meanings = _OF_BEST_ESTIMATE
    if booked[MARGIN]:
        parts += f", plus margins of {in_words(booked[MARGIN])}"
        meanings += f" {_OF_MARGINS}"
    else:
        parts += ", with no margin"
    if booked[FLOOR_TOP_UP]:
        policies = wording.count_of_policies(booked["policies_at_the_floor"])
        level = "the floor" if floor == Floor.CASH_VALUE else "0"
        parts += f", plus {in_words(booked[FLOOR_TOP_UP])} to raise {policies} to {level}"
    if booked["below_zero"]:
        policies = wording.count_of_policies(booked["policies_below_zero"])
        parts += (
            f". There is no floor, so it counts {in_words(-booked['below_zero'])} as an asset, for "
            f"{policies} booked below 0"
        )
    return [f"{parts}.", meanings]


def _describe_options(result: Result) -> str:
    if not has_table(result, "options"):
        return ""
    cost = cost_of_options(result)
    error = f" (standard error {in_words(cost.std_error)})" if cost.std_error else ""
    amount = in_words(abs(cost.value))
    change = f"add {amount} to" if cost.value >= 0 else f"take {amount} off"
    return (
        "It also leaves out the options, which are dividends and lapses that follow the rates. "
        f"They would {change} the best estimate{error}."
    )


def _assumptions(info: dict[str, Any]) -> dict[str, str]:
    inputs = describe_inputs(info)
    said = {
        "Currency": currency_of(info) or _NO_CURRENCY,
        "Interest": _describe_interest(info),
        "Mortality": inputs["Mortality"],
    }
    for section in ("Lapses", "Expenses"):
        said[section] = inputs.get(section, "none")
        said |= {label: inputs[label] for label in inputs if label.startswith(f"{section} of ")}
    said["Conventions"] = f"{inputs['Assumes']} {_BY_POLICY_YEAR}"
    return said


def _describe_interest(info: dict[str, Any]) -> str:
    if is_random(info) and info["inputs"]["rates"].get("curve"):
        return f"today's yield curve. Only the ranges and the risk are from {describe_rates(info)}"
    return describe_rates(info)


def _margins(info: dict[str, Any]) -> dict[str, str]:
    alone, said = info["booked"]["margins_alone"], {}
    for name, sizes in info["inputs"]["booked"]["margins"].items():
        adds = in_words(alone[name]) if alone.get(name) else "nothing"
        values = describe_sizes(name, sizes)
        said[f"Margin for {name}"] = f"{values}; alone, it adds {adds} to the best estimate"
    if len(said) > 1:
        said["Margins together"] = (
            "each policy takes the combination that is worst for it, so they need not add up"
        )
    return said or {"Margins": "none"}


def _floor(info: dict[str, Any]) -> dict[str, str]:
    booked, sources = info["booked"], []
    if with_a_table := booked["policies_with_cash_values"]:
        sources.append(f"the contract's own table, for {wording.count_of_policies(with_a_table)}")
    if rates := booked["technical_rates"]:
        in_percent = " to ".join(dict.fromkeys(f"{100 * rate:.10g}%" for rate in rates))
        sources.append(
            "any surrender value, as a share of the net level reserve at the technical rate "
            f"({in_percent})"
        )
    said = {"Floor": FLOORS[info["inputs"]["booked"]["floor"]]}
    if booked[CASH_VALUE]:
        said["Cash values"] = "; or else ".join(sources)
    return said


def _checks(info: dict[str, Any]) -> dict[str, str]:
    said = {
        "To set against the policy system": _describe_control_totals(info["control_totals"]),
        "Added up two ways": _describe_reconciliation(info["breakdown"]["self_check"]),
        "Sampling": _describe_sampling(info),
        "Warnings": f"{len(info['warnings'])}, given above" if info["warnings"] else "none",
    }
    return {label: text for label, text in said.items() if text}


def _describe_control_totals(totals: dict[str, float]) -> str:
    rows = totals["policies"]
    said = wording.count_of_policies(policies := totals.get("count", rows))
    if policies != rows:
        said += f" in {rows:,.0f} row(s)"
    if sums := totals.get("sum_assured_times_count", totals.get("sum_assured")):
        said += f"; sums assured of {money(sums)}"
    if premiums := totals.get("premium_times_count", totals.get("premium")):
        said += f"; premiums of {money(premiums)}, counting any that are no longer paid"
    for name, why in _LEFT_OUT_ROWS.items():
        if name in totals:
            said += f". Another {totals[name]:,.0f} row(s) {why}"
    return f"{said}."


def _describe_reconciliation(check: dict[str, Any] | None) -> str:
    if check is None:
        return ""
    return (
        f"The best estimate is {money(check['by_policy'])} from the policies, and "
        f"{money(check['from_cash_flows'])} from the book's cash flows. They "
        f"{'agree' if check['agrees'] else 'do NOT agree'}."
    )


def _describe_sampling(info: dict[str, Any]) -> str:
    rates = info["inputs"]["rates"]
    if rates.get("parameter_uncertainty") and not rates["curve"]:
        return "The reserve is a mean over draws of the parameters, so another seed would move it."
    if is_random(info) and not info["self_check"]:
        return (
            f"The reserve is on the mean discount factors of {info['paths']:,} paths, so it has "
            "their sampling error."
        )
    exact = "The reserve is exact, with no sampling error."
    return f"{exact} {wording.describe_self_check(info)}".strip()
