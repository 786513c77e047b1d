"""The surplus, the one-year loss and the hedge, each as one figure with what to know of it."""

import math
import re
from typing import Any

from cirsim.booked.request import Floor
from cirsim.common.money import in_words, with_currency
from cirsim.common.prose import listed
from cirsim.output.inputs import currency_of
from cirsim.output.result import Result, has_table
from cirsim.report.card import Card
from cirsim.report.wording import count_of_policies, describe_chance
from cirsim.risk.request import LossSource

_NOT_BOOKED = (
    "That reserve is a best estimate, with no margin and no floor at cash values. The reserve in "
    "the accounts is likely to be larger."
)
_BEFORE_MARGINS = "That reserve is the best estimate, before the margins and the floor."
_NEVER_IN_IT = ("lapses", "expenses", "defaults", "reinsurance", "catastrophes", "new business")
# A few claims decide the value at risk if the CTE is this many times it, or its error this share.
_LUMPY_TAIL, _LUMPY_ERROR = 2, 0.2
_HIGH_LEVEL = 0.9  # at a lower one, even a normal law's CTE may be so many times its quantile
_TRAILING_ZEROS = re.compile(r"\.0+\b|(?<=\.\d)0+\b")


def cards(result: Result) -> list[Card]:
    """Return the surplus, the losses and the hedge, as far as the run has them."""
    inputs, found = result.info["inputs"], []
    if "assets" in inputs:
        found.append(_surplus(result))
    if "assets" in inputs and "booked" in inputs:
        found.append(_beyond_the_booked(result.info))
    if "balance" in result.info and "booked" in inputs:
        found.append(_loss_on_lapses(result.info))
    if "risk" in inputs:
        found.append(_one_year_loss(result))
    if "assets" in inputs and inputs["assets"]["hedge"]:
        found.append(_hedge(result))
    return found


def _surplus(result: Result) -> Card:
    balance = result.info["balance"]
    held = [f"{name} of {in_words(balance[name])}" for name in ("bonds", "cash") if balance[name]]
    without = ", without its options" if has_table(result, "options") else ""
    parts = (
        f"There are {' and '.join(held) or 'no assets'}, against a gross premium reserve of "
        f"{in_words(balance['reserve'])}{without}."
    )
    title, side = ("Surplus", "over") if balance["surplus"] >= 0 else ("Shortfall", "under")
    figure = in_words(abs(balance["surplus"]), currency_of(result.info))
    notes = [parts, _BEFORE_MARGINS if "booked" in result.info else _NOT_BOOKED]
    return Card(f"{title} today", figure, f"{side} the best estimate", notes)


def _beyond_the_booked(info: dict[str, Any]) -> Card:
    assets, booked = info["balance"]["bonds"] + info["balance"]["cash"], info["booked"]["booked"]
    label = "is left over" if assets >= booked else "is missing: the assets do not cover it"
    parts = f"The assets are worth {in_words(assets)}, and {in_words(booked)} is booked."
    figure = in_words(abs(assets - booked), currency_of(info))
    return Card("Assets less the booked reserve", figure, label, [parts])


def _loss_on_lapses(info: dict[str, Any]) -> Card:
    booked, title = info["booked"], "If policies lapsed today"
    if not (policies := booked["policies_that_lose_on_a_lapse"]):
        return Card(title, "No loss", "as no policy's cash value is over its best estimate", [])
    notes = [
        f"That is if all {count_of_policies(policies)} whose cash value is over their best "
        "estimate lapsed, and no others. It includes future profits that would be lost."
    ]
    if info["inputs"]["booked"]["floor"] == Floor.CASH_VALUE:
        notes.append("The booked reserve already holds it, as its floor is at cash values.")
    figure = in_words(booked["loss_on_lapses"], currency_of(info))
    return Card(title, figure, "of the surplus would be lost", notes)


def _one_year_loss(result: Result) -> Card:
    info, total = result.info, _row(result, LossSource.TOTAL)
    level = info["inputs"]["risk"]["level"]
    worst = (
        f"The mean loss of the worst {100 * (1 - level):.6g}% of years is {_about(total, 'cte')}."
    )
    doubts = [_doubt_of_few_claims(total, info), info["risk"]["doubt_of_rates"]]
    return Card(
        f"What a year can cost, at {100 * level:.10g}%",
        *_value_at_risk(total, info),
        notes=[f"{_beside_the_surplus(total, info)} {worst}".strip(), _what_is_in_it(result)],
        doubt=" ".join(filter(None, doubts)),
    )


def _value_at_risk(row: Any, info: dict[str, Any]) -> tuple[str, str]:
    """Return a card's figure and its label."""
    if row.value_at_risk <= 0:
        return "No loss", f"at this level, as any loss is rarer than {describe_odds(info)}"
    figure = with_currency(_about(row, "value_at_risk"), currency_of(info))
    return figure, f"or more is lost in {describe_odds(info)}"


def _doubt_of_few_claims(total: Any, info: dict[str, Any]) -> str:
    is_lumpy = total.cte > _LUMPY_TAIL * max(total.value_at_risk, 0)
    is_at_a_claims_edge = total.value_at_risk_error > _LUMPY_ERROR * abs(total.value_at_risk)
    if info["inputs"]["risk"]["level"] < _HIGH_LEVEL or not (is_lumpy or is_at_a_claims_edge):
        return ""
    return (
        "This figure hides much of the risk, as it turns on a few large claims that are about this "
        f"rare, or rarer. The worst year simulated lost {in_words(info['risk']['worst_total'])}."
    )


def _beside_the_surplus(total: Any, info: dict[str, Any]) -> str:
    surplus = info["balance"]["surplus"]
    if "assets" not in info["inputs"]:
        return "No assets were given, so the loss is as if the reserve were held in cash."
    if surplus < 0:
        return "The assets already fall short of the reserve."
    if total.value_at_risk > surplus:
        return "Such a loss is more than the surplus."
    if total.value_at_risk > 0:
        return f"Such a loss is {describe_chance(total.value_at_risk / surplus)} of the surplus."
    return ""


def sources_left_out(info: dict[str, Any]) -> set[LossSource]:
    """Return the sources whose loss is 0 only because the run takes them as certain."""
    left_out = set()
    if not info["risk"]["has_interest_risk"]:
        left_out |= {LossSource.RATES, LossSource.HEDGED_RATES}
    if not info["inputs"]["risk"]["mortality_volatility"]:
        left_out.add(LossSource.MORTALITY)
    return left_out


def _what_is_in_it(result: Result) -> str:
    causes = {
        LossSource.RATES: "interest rates",
        LossSource.DEATHS: "deaths",
        LossSource.MORTALITY: "the level of mortality",
    }
    certain = sources_left_out(result.info)
    in_it = [cause for source, cause in causes.items() if source not in certain]
    left_out = [*_NEVER_IN_IT, *(cause for source, cause in causes.items() if source in certain)]
    if has_table(result, "options"):
        left_out.append("the options")
    said = (
        f"The loss is the fall in the surplus from {listed(in_it)}. It leaves out the risk of "
        f"{listed(left_out)}, and is not regulatory capital."
    )
    if "independent" in result.info:
        said += " For the year's deaths, dependent lives are taken as independent."
    return said


def _hedge(result: Result) -> Card:
    info, balance = result.info, result.info["balance"]
    trades = _trades(balance["hedge"])
    if "risk" not in info or not info["risk"]["has_interest_risk"]:
        label = f"of mismatch in the key rates is left, from {in_words(balance['mismatch'])}"
        figure = in_words(balance["hedge"]["mismatch"], currency_of(info))
        return Card("With the hedge", figure, label, [trades])
    held, hedged = _row(result, LossSource.RATES), _row(result, LossSource.HEDGED_RATES)
    change = (
        f"The loss from interest rates alone goes from {_about(held, 'value_at_risk')} to "
        f"{_about(hedged, 'value_at_risk')}. Bonds do nothing for deaths or mortality."
    )
    doubt = ""
    if info["risk"]["doubt_of_rates"]:
        doubt = (
            "This model's rates are in doubt, so it cannot judge the hedge. Go by the key rates."
        )
    elif hedged.value_at_risk > held.value_at_risk:
        doubt = (
            "These trades match the key rates better, but do not lower the loss on this model's "
            "paths. So this run gives no reason to make them."
        )
    return Card(
        "The same, with the hedge",
        *_value_at_risk(_row(result, LossSource.HEDGED_TOTAL), info),
        notes=[change, trades],
        doubt=doubt,
    )


def _trades(hedge: dict[str, Any]) -> str:
    verbs = {"sold": "sells", "bought": "buys"}
    made = [f"{verb} {in_words(hedge[name])}" for name, verb in verbs.items() if hedge[name]]
    if not made:
        return "It trades nothing, as no other holding of these bonds is a better match."
    if hedge["cash"]:
        return f"It {' and '.join(made)} of bonds, and leaves {in_words(hedge['cash'])} in cash."
    return (
        f"It {' and '.join(made)} of bonds. That takes all the assets, and keeps no cash for the "
        "payments that fall due soon."
    )


def describe_odds(info: dict[str, Any]) -> str:
    """Return how often the value at risk is passed, as in "1 year in 200"."""
    chance = 1 - info["inputs"]["risk"]["level"]
    if math.isclose(years := 1 / chance, round(years)):
        return f"1 year in {years:,.0f}"
    return f"{100 * chance:.6g}% of years"


def _row(result: Result, source: LossSource) -> Any:
    return result.risk.set_index("source").loc[str(source)]


def _about(row: Any, name: str) -> str:
    """Write a simulated figure in words, to the first digit of its error, or to two of its own."""
    amount, error = row[name], row[f"{name}_error"]
    if not (amount and error):
        return in_words(amount)
    place = math.floor(math.log10(min(error, abs(amount) / 10)))
    return _TRAILING_ZEROS.sub("", in_words(round(amount, -place)))
