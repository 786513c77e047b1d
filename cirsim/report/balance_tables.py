"""The surplus, the hedge and the one-year loss for people: for the terminal and the report."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cirsim.common.money import LARGE_UNITS, in_words, money_column
from cirsim.common.text_tables import titled
from cirsim.output.result import Result, has_table, table_of
from cirsim.report.wording import describe_chance

KEY_RATES = (
    "A key rate is the rise in value if the interest rate for that many years falls by 0.01 point. "
    "A gap is the liabilities' less the assets': above 0 it is a loss when that rate falls, and "
    "below 0, when it rises."
)
SOURCES = (
    "Each source is taken alone. They seldom go wrong in the same year, so the total is less than "
    "their sum. ± is one standard error of the simulation, and not the model's own error."
)
HEDGE_ASSUMES = (
    "The hedge is at today's prices, with no cost of dealing, and assumes that the market has "
    "those amounts. It goes by the key rates alone, and must be redone as time passes."
)
_SOURCE_NAMES = {
    "rates": "Interest rates",
    "deaths": "Deaths in the year",
    "mortality": "Level of mortality",
    "total": "Total",
    "hedged_rates": "Interest rates, hedged",
    "hedged_total": "Total, hedged",
}
_SHOWN_BONDS = 20


class Card(NamedTuple):
    """One figure, with what a reader must know of it."""

    title: str
    figure: str
    label: str  # which follows the figure
    notes: list[str]
    doubt: str = ""

    @property
    def text(self) -> str:
        return " ".join(filter(None, [f"{self.figure} {self.label}.", self.doubt, *self.notes]))


def cards(result: Result) -> list[Card]:
    """Return the surplus, the one-year loss and the hedge, as far as the run has them."""
    inputs, found = result.info["inputs"], []
    if "assets" in inputs:
        found.append(_surplus(result))
    if "risk" in inputs:
        found.append(_one_year_loss(result))
    if "assets" in inputs and inputs["assets"]["hedge"]:
        found.append(_hedge(result))
    return found


def _surplus(result: Result) -> Card:
    balance = result.info["balance"]
    held = [
        f"{name} of {in_words(balance[name])}" for name in ("bonds", "cash") if balance[name] > 0
    ]
    without = ", without its options" if has_table(result, "options") else ""
    parts = (
        f"That is {' and '.join(held) or 'no assets'}, less a gross premium reserve of "
        f"{in_words(balance['reserve'])}{without}."
    )
    not_booked = (
        "That reserve is a best estimate, with no margin and no floor at cash values. The reserve "
        "in the accounts has those, so the surplus there is smaller."
    )
    surplus = in_words(balance["surplus"])
    return Card("Surplus today", surplus, "over the best estimate", [parts, not_booked])


def _one_year_loss(result: Result) -> Card:
    info, total = result.info, _row(result, "total")
    worse = f"In the years that are worse, the loss averages {_rounded(total, 'cte')}."
    return Card(
        f"What a year can cost, at {_level(info)}",
        *_value_at_risk(total, info),
        notes=[f"{_beside_the_surplus(total, info)} {worse}".strip(), _what_is_in_it(result)],
        doubt=info["risk"]["doubt_of_rates"],
    )


def _value_at_risk(row: Any, info: dict[str, Any]) -> tuple[str, str]:
    """Return a card's figure and label. Among a few lives, a claim may be too rare to count."""
    if row.value_at_risk <= 0:
        return "No loss", f"in all but {describe_odds(info)} at most"
    return _rounded(row, "value_at_risk"), f"or more is lost in {describe_odds(info)}"


def _beside_the_surplus(total: Any, info: dict[str, Any]) -> str:
    surplus = info["balance"]["surplus"]
    if "assets" not in info["inputs"]:
        return "No assets were given, so it is as if the reserve were held in cash."
    if surplus < 0:
        return "The assets already fall short of the reserve."
    if total.value_at_risk > surplus:
        return "That is more than the surplus."
    if total.value_at_risk > 0:
        return f"That is {describe_chance(total.value_at_risk / surplus)} of the surplus."
    return ""


def _what_is_in_it(result: Result) -> str:
    info = result.info
    causes = {
        "interest rates": info["paths"] > 1,
        "deaths": True,
        "the level of mortality": info["inputs"]["risk"]["mortality_volatility"] > 0,
    }
    left_out = ["lapses", "expenses", "defaults", "reinsurance", "catastrophes", "new business"]
    left_out += [cause for cause, is_in in causes.items() if not is_in]
    if has_table(result, "options"):
        left_out.append("the options")
    said = (
        f"It is the fall in the surplus from {_listed([one for one in causes if causes[one]])}. "
        f"It leaves out the risk of {_listed(left_out)}, and is not regulatory capital."
    )
    if "independent" in info:
        said += " For the year's deaths, dependent lives are taken as independent."
    return said


def _hedge(result: Result) -> Card:
    info = result.info
    balance, hedge = info["balance"], info["balance"]["hedge"]
    trades = "It trades nothing, as no other holding of these bonds is a better match."
    if hedge["sold"] or hedge["bought"]:
        trades = (
            f"It sells {in_words(hedge['sold'])} of bonds, buys {in_words(hedge['bought'])}, and "
            f"leaves {in_words(hedge['cash'])} in cash."
        )
    if "risk" not in info or info["paths"] == 1:
        label = f"of mismatch in the key rates is left, from {in_words(balance['mismatch'])}"
        return Card("With the hedge", in_words(hedge["mismatch"]), label, [trades])
    before, after = (
        _rounded(_row(result, source), "value_at_risk") for source in ("rates", "hedged_rates")
    )
    return Card(
        "The same, with the hedge",
        *_value_at_risk(_row(result, "hedged_total"), info),
        notes=[
            f"The loss from interest rates alone goes from {before} to {after}. Bonds do nothing "
            "for deaths or mortality.",
            trades,
        ],
        doubt=info["risk"]["doubt_of_rates"]
        and "The doubt about the model's rates applies here too.",
    )


def describe_odds(info: dict[str, Any]) -> str:
    """Return how often the value at risk is passed, as in "1 year in 200"."""
    chance = 1 - info["inputs"]["risk"]["level"]
    if math.isclose(years := 1 / chance, round(years)):
        return f"1 year in {years:,.0f}"
    return f"{100 * chance:.6g}% of years"


def _level(info: dict[str, Any]) -> str:
    return f"{100 * info['inputs']['risk']['level']:.10g}%"


def _row(result: Result, source: str) -> Any:
    return result.risk.set_index("source").loc[source]


def _rounded(row: Any, name: str) -> str:
    """Write a simulated figure in words, rounded to the first digit of its error."""
    amount, error = row[name], row[f"{name}_error"]
    if error == 0:
        return in_words(amount)
    return in_words(round(amount, -math.floor(math.log10(error)))).replace(".0 ", " ")


def _listed(words: list[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


class Shown(NamedTuple):
    """A table of text, and the unit of its amounts, such as "in millions"."""

    cells: pd.DataFrame
    unit: str

    def titled(self, title: str) -> str:
        return titled(f"{title}, {self.unit}" if self.unit else title, self.cells)


def _unit_for(amounts: Any) -> tuple[float, str]:
    """Return the largest unit that leaves the largest amount four digits, and its name."""
    largest = np.abs(np.asarray(amounts, float)).max()
    units = (*LARGE_UNITS, (1e3, "thousand"))
    return next(((size, f"in {name}s") for size, name in units if largest >= 1e3 * size), (1, ""))


def _in_unit(amounts: Any, size: float, like: Any) -> list[str]:
    if size == 1:
        return money_column(amounts, like=like)
    return [f"{amount / size:z,.0f}" for amount in amounts]


def losses_by_source(result: Result) -> Shown:
    rows = result.risk
    like = rows[["value_at_risk", "cte"]]
    size, unit = _unit_for(like)

    def with_errors(name: str) -> list[str]:
        figures, errors = (_in_unit(rows[one], size, like) for one in (name, f"{name}_error"))
        return [f"{figure} ± {error}" for figure, error in zip(figures, errors, strict=True)]

    shown = {
        "From": rows.source.map(_SOURCE_NAMES).tolist(),
        describe_odds(result.info): with_errors("value_at_risk"),
        "Mean of worse years": with_errors("cte"),
    }
    return Shown(pd.DataFrame(shown), unit)


def key_rates(result: Result) -> Shown:
    rows = result.key_rates.set_index("tenor")
    rows = rows if "assets" in result.info["inputs"] else rows[["liabilities"]]
    rows = pd.concat([rows.rename(index=str), rows.sum().to_frame("All").T])
    size, unit = _unit_for(rows)
    shown = {"Years": rows.index.tolist()}
    for name, amounts in rows.items():
        shown[str(name).replace("_", " ").capitalize()] = _in_unit(amounts, size, like=rows)
    return Shown(pd.DataFrame(shown), unit)


def bonds(result: Result) -> Shown:
    """Return the largest bonds, held or hedged, in the order of their file."""
    rows = table_of(result, "bonds")
    nominals = rows.filter(like="nominal")
    rows = rows.loc[sorted(nominals.max(axis=1).nlargest(_SHOWN_BONDS).index)]
    like = rows.filter(regex="nominal|value")
    size, unit = _unit_for(like)
    shown = {"Bond": rows.id.tolist(), "Nominal": _in_unit(rows.nominal, size, like)}
    if "hedged_nominal" in rows:
        shown["In the hedge"] = _in_unit(rows.hedged_nominal, size, like)
    shown["Value"] = _in_unit(rows.value, size, like)
    shown["Duration"] = ["" if math.isnan(years) else f"{years:.1f}" for years in rows.duration]
    if rows.spread.any():
        shown["Spread"] = [f"{spread:z.2%}" if spread else "" for spread in rows.spread]
    return Shown(pd.DataFrame(shown), unit)


def describe_bonds_shown(info: dict[str, Any]) -> str:
    count = info["inputs"]["assets"]["bonds"]
    said = "Values are of what is held, with accrued interest. Durations are in years."
    if count <= _SHOWN_BONDS:
        return said
    return f"These are the {_SHOWN_BONDS} largest of {count:,}; bonds.parquet has all. {said}"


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
    parts.append(key_rates(result).titled("Key rates"))
    parts.append(f"{KEY_RATES} {describe_mismatch(info)}")
    if has_table(result, "bonds"):
        parts += [bonds(result).titled("Bonds"), describe_bonds_shown(info)]
    return parts
