"""Tables of text about the one-year loss, the key rates and the bonds, with their captions."""

import math
from typing import Any

import pandas as pd

from cirsim.assets.key_rates import FALL
from cirsim.common.money import in_words
from cirsim.output.inputs import currency_of
from cirsim.output.result import Result, has_table, table_of
from cirsim.report.balance_cards import cards, describe_odds, sources_left_out
from cirsim.report.units import Shown, Unit
from cirsim.risk.request import LossSource

KEY_RATES = (
    "A key rate is the rise in value if the interest rate for that many years falls by 0.01 point. "
    "A gap is the liabilities' less the assets': above 0 it is a loss when that rate falls, and "
    "below 0, when it rises."
)
SOURCES = (
    "Each source is taken alone. Their bad years are different ones, so they do not add up to the "
    "total. ± is one standard error of the simulation, and not the model's own error."
)
HEDGE_ASSUMES = (
    "The hedge is at today's prices, with no cost of dealing, and assumes that the market has "
    "those amounts. It goes by the key rates alone, and must be redone as time passes."
)
_SOURCE_NAMES = {
    LossSource.RATES: "Interest rates",
    LossSource.DEATHS: "Deaths in the year",
    LossSource.MORTALITY: "Level of mortality",
    LossSource.TOTAL: "Total",
    LossSource.HEDGED_RATES: "Interest rates, hedged",
    LossSource.HEDGED_TOTAL: "Total, hedged",
}
_SHOWN_BONDS = 20
_FALLS_IN_A_POINT = 0.01 / FALL


def losses_by_source(result: Result) -> Shown:
    rows, left_out = result.risk, sources_left_out(result.info)
    unit = Unit.to_suit(rows[["value_at_risk", "cte"]], currency_of(result.info))

    def with_errors(name: str) -> list[str]:
        figures, errors = (unit.written(rows[one]) for one in (name, f"{name}_error"))
        return [
            "not included" if source in left_out else f"{figure} ± {error}"
            for source, figure, error in zip(rows.source, figures, errors, strict=True)
        ]

    shown = {
        "From": [_SOURCE_NAMES[LossSource(source)] for source in rows.source],
        describe_odds(result.info): with_errors("value_at_risk"),
        "Mean of worse years": with_errors("cte"),
    }
    return Shown(pd.DataFrame(shown), unit.name)


def key_rates(result: Result) -> Shown:
    rows = result.key_rates.set_index("tenor")
    rows = rows if "assets" in result.info["inputs"] else rows[["liabilities"]]
    rows = pd.concat([rows.rename(index=str), rows.sum().to_frame("All").T])
    unit = Unit.to_suit(rows, currency_of(result.info))
    shown = {"Years": rows.index.tolist()}
    for name, amounts in rows.items():
        shown[str(name).replace("_", " ").capitalize()] = unit.written(amounts)
    return Shown(pd.DataFrame(shown), unit.name)


def bonds(result: Result) -> Shown:
    """Return the largest bonds, held or hedged, in the order of their file."""
    rows = table_of(result, "bonds")
    nominals = rows.filter(like="nominal")
    rows = rows.loc[sorted(nominals.max(axis=1).nlargest(_SHOWN_BONDS).index)]
    unit = Unit.to_suit(rows.filter(regex="nominal|value"), currency_of(result.info))
    shown = {"Bond": rows.id.tolist()}
    for name, amounts in rows.filter(["value", "nominal", "hedged_nominal"]).items():
        shown[str(name).replace("_", " ").capitalize()] = unit.written(amounts)
    shown["Duration"] = ["" if math.isnan(years) else f"{years:.1f}" for years in rows.duration]
    if rows.spread.any():
        shown["Spread"] = [f"{spread:z.2%}" if spread else "" for spread in rows.spread]
    return Shown(pd.DataFrame(shown), unit.name)


def describe_bonds_shown(info: dict[str, Any]) -> str:
    count = info["inputs"]["assets"]["bonds"]
    said = "Values are of what is held, with accrued interest. Durations are in years."
    if count <= _SHOWN_BONDS:
        return said
    return f"These are the {_SHOWN_BONDS} largest of {count:,}; bonds.parquet has all. {said}"


def describe_exposure(result: Result) -> str:
    """Say what a fall in all rates together would do, which is the sum of the gaps."""

    def change(gaps: pd.Series) -> str:
        loss = _FALLS_IN_A_POINT * gaps.sum()
        return f"{'lose' if loss > 0 else 'gain'} about {in_words(abs(loss))}"

    rows = result.key_rates
    said = f"If all interest rates fell by one point, the surplus would {change(rows.gap)}."
    if "hedged_gap" in rows:
        said += f" With the hedge, it would {change(rows.hedged_gap)}."
    return said


def describe_mismatch(info: dict[str, Any]) -> str:
    balance = info["balance"]
    said = (
        "The mismatch adds up the gaps, allowing for how closely the rates move together. It is "
        f"{in_words(balance['mismatch'])}"
    )
    hedge = balance["hedge"]
    return f"{said}, and {in_words(hedge['mismatch'])} with the hedge." if hedge else f"{said}."


def describe_balance(result: Result) -> list[str]:
    """Return the terminal's paragraphs, which are none without assets or a one-year risk."""
    if "balance" not in (info := result.info):
        return []
    parts = [f"{card.title}: {card.text}" for card in cards(result)]
    if "risk" in info:
        parts += [losses_by_source(result).titled("The loss of one year"), SOURCES]
    parts += [describe_exposure(result), key_rates(result).titled("Key rates")]
    parts.append(f"{KEY_RATES} {describe_mismatch(info)}")
    if has_table(result, "bonds"):
        parts += [bonds(result).titled("Bonds"), describe_bonds_shown(info)]
    return parts
