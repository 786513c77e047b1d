"""How each input was understood, for `cirsim check`."""

from typing import Any

import numpy as np
import pandas as pd

from cirsim.assets.bonds import Bonds
from cirsim.cashflows.assumptions import Lapses
from cirsim.cashflows.lapse_files import RatesFromFile
from cirsim.common.money import money, money_column
from cirsim.common.text_tables import pairs, text_table
from cirsim.common.toml_text import as_toml
from cirsim.keys.policy import LIST_KEYS
from cirsim.mortality.improvement import ANY_YEAR, Improvement
from cirsim.mortality.table import MortalityTable
from cirsim.output.inputs import describe_inputs
from cirsim.policies.book import Book
from cirsim.products.plain_keys import written_out
from cirsim.rates.model import RateModel
from cirsim.rates.readers.curve_history import CurveHistory
from cirsim.report import wording

_ROWS = 5
_TENORS = 8
_AGES = (30, 50, 70, 90)


def describe_book(book: Book) -> str:
    rows = [f"{row['id']}: {wording.describe_policy(row)}" for row in book.first_rows(_ROWS)]
    totals = pairs(wording.control_totals(book.control_totals()))
    return _file("Policies", book.origin, "\n".join(rows), f"Control totals\n{_indented(totals)}")


def describe_products(book: Book) -> str:
    """Describe each named product: its keys with those that it inherits, and a policy of it."""
    parts = []
    for place, (name, keys) in enumerate(book.products.keys.items(), start=1):
        lines = [
            f"{key} = {as_toml(written_out(key, given.value) if key in LIST_KEYS else given.value)}"
            for key, given in keys.items()
        ]
        count = len(policies := np.flatnonzero(book.product_of == place))
        if count:
            row = book.row(int(policies[0]))
            lines.append(f"As in {row['id']}: {wording.describe_policy(row)}")
        heading = f"{name}: {count:,} {'policy' if count == 1 else 'policies'}"
        parts += [heading, _indented("\n".join(lines))]
    return "Named products\n" + _indented("\n".join(parts)) if parts else ""


def describe_mortality(table: MortalityTable, role: str = "Mortality") -> str:
    first = {}
    for sex in table.by_sex:
        if lifetimes := table.lifetimes(sex):
            ages = np.flatnonzero(lifetimes.years)[:_ROWS]
            first[f"q, {sex}"] = pd.Series(lifetimes.q[ages, 0], ages)
    shown = pd.DataFrame(first).map("{:.6g}".format).rename_axis("Age at issue").reset_index()
    scaled = "" if table.multiplier == 1 else f"These are {table.multiplier:g} times the table's."
    return _file(role, table.origin, text_table(shown.astype(str)), scaled)


def describe_improvement(improvement: Improvement, base_year: int | None) -> str:
    """Describe a scale by its rates in the year after the base year, or else in its own first."""
    shown = {"Age": list(map(str, _AGES))}
    for sex, scale in improvement.by_sex.items():
        year = scale.first_year if base_year is None else base_year + 1
        left = scale.factors(np.array(_AGES), np.array(year), year - 1)
        shown[f"Fall {'a year' if year == ANY_YEAR else f'in {year}'}, {sex}"] = _percent(1 - left)
    origin = {**next(iter(improvement.origins), {}), "source": improvement.name}
    return _file("Scale of improvement", origin, text_table(pd.DataFrame(shown)))


def describe_lapses(lapses: Lapses) -> str:
    """Describe lapse rates that were read from a file; return "" for any others."""
    if not isinstance(rates := lapses.rates, RatesFromFile):
        return ""
    first = rates[:_ROWS]
    shown = {"Policy year": [str(year + 1) for year in range(len(first))], "Rate": _percent(first)}
    last = f"The rate of year {len(rates)}, {rates[-1]:.4%}, carries on."
    return _file("Lapses", rates.origin, text_table(pd.DataFrame(shown)), last)


def describe_bonds(bonds: Bonds) -> str:
    first = slice(_ROWS)
    shown = {
        "Bond": bonds.ids[first],
        "Coupon": _percent(bonds.coupon[first]),
        "A year": bonds.frequency[first].astype(str),
        "Matures": bonds.maturity[first].astype(str),
        "Nominal": money_column(bonds.nominal[first]),
        "Clean price": [
            "none" if np.isnan(one) else f"{100 * one:g}" for one in bonds.price[first]
        ],
    }
    total = f"{len(bonds):,} bond(s), with a nominal of {money(bonds.nominal.sum())} in all."
    return _file("Bonds", bonds.origin, text_table(pd.DataFrame(shown), text_columns=1), total)


def describe_history(history: pd.Series) -> str:
    shown = {"Date": history.index[:_ROWS].astype(str), "Rate": _percent(history[:_ROWS])}
    count = f"{len(history):,} rates, to {history.index.astype(str)[-1]}."
    return _file("Rate history", history.attrs, text_table(pd.DataFrame(shown)), count)


def describe_curve_history(history: CurveHistory) -> str:
    first = history.values.iloc[:_ROWS, :_TENORS]
    form = "{:.6f}" if history.quote.kind == "discount" else "{:.4%}"
    shown = first.map(form.format).rename(columns="{:.3g}Y".format)
    shown.insert(0, "Date", first.index.astype(str))
    count = f"{len(history.values):,} curves, to {history.values.index.astype(str)[-1]}."
    return _file("History of curves", history.origin, text_table(shown), count)


def describe_model(model: RateModel) -> str:
    """Describe a curve or scenarios; return "" for a model that was read from no such file."""
    files = model.files()
    inputs = model.inputs()
    if "curve" in files:
        years, rates = (inputs["curve"][name][:_ROWS] for name in ("years", "rates"))
        shown = pd.DataFrame(
            {
                "Years": [f"{tenor:.4g}" for tenor in years],
                "Zero rate, annual effective": _percent(rates),
            }
        )
        return _file("Curve", files["curve"], text_table(shown))
    if "scenarios" in files and (steps := model.known_discount(_ROWS, 1)) is not None:
        factors = pd.DataFrame(np.cumprod(steps[:, :3], axis=0)).map("{:.6f}".format)
        factors = factors.rename(columns=lambda path: f"Discount, path {path + 1}")
        factors.insert(0, "Year", (factors.index + 1).astype(str))
        return _file(
            "Scenarios", files["scenarios"], text_table(factors), f"{steps.shape[1]:,} paths."
        )
    return ""


def describe_assumptions(info: dict[str, Any]) -> str:
    """Describe a job's inputs, but for its files."""
    described = describe_inputs(info)
    shown = {label: text for label, text in described.items() if not label.startswith("File")}
    lines = (f"{label}: {text}" for label, text in shown.items() if label != "Seed")
    return "Assumptions\n" + _indented("\n".join(lines))


def _percent(rates: Any) -> list[str]:
    return [f"{rate:.4%}" for rate in rates]


def _file(role: str, origin: dict[str, Any], first_rows: str, closing: str = "") -> str:
    columns = pd.DataFrame(origin.get("columns", {}).items(), columns=["Column", "Read as"])
    parts = [
        text_table(columns, text_columns=2) if len(columns) else "",
        *origin.get("notes", []),
        f"First rows, as understood\n{_indented(first_rows)}",
        closing,
    ]
    return f"{role}: {origin['source']}\n" + _indented("\n".join(filter(None, parts)))


def _indented(text: str) -> str:
    return "\n".join(f"  {line}".rstrip() for line in text.splitlines())
