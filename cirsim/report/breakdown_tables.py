"""A breakdown as tables for people: with its columns in words, and a total."""

import pandas as pd

from cirsim.cashflows.assumptions import GROSS, leading
from cirsim.common.prose import listed
from cirsim.output.columns import BEST_ESTIMATE, BOOKED, CASH_VALUE, FLOOR_TOP_UP, MARGIN
from cirsim.output.inputs import currency_of, label_names
from cirsim.output.result import Result
from cirsim.policies.extract.reading import ISSUE_YEAR, TABLE_KEYS, numbered
from cirsim.products.catalogue import PRODUCTS
from cirsim.report.book_tables import reserve_names, sums_by, title_of
from cirsim.report.units import AmountTable, Unit

_SHOWN_ROWS = 40
_SIZES = {"sum_assured": "Sum assured", "premium": "Premiums a year"}
_OF_A_BOOKING = {
    BEST_ESTIMATE: "Best estimate",
    MARGIN: "Margins",
    FLOOR_TOP_UP: "Top-up to the floor",
    BOOKED: "Booked reserve",
    CASH_VALUE: "Cash values",
}


def leading_column(result: Result) -> str:
    """Return the breakdown's column that the report leads with."""
    if "booked" in result.info:
        return BOOKED
    method = leading(result.info["inputs"]["valuation"]["methods"])
    return BEST_ESTIMATE if method == GROSS else method


def main_tables(result: Result) -> list[AmountTable]:
    """Return the tables under the leading figure. A booked reserve's have no rival reserves.

    With several labels, a table by the first alone comes before the whole one.
    """
    if "booked" in result.info:
        title, reserves = "The booked reserve", list(_OF_A_BOOKING)
    else:
        title, reserves = "Today's reserves", [BEST_ESTIMATE, *reserve_names(result.breakdown)]
    columns = [*_SIZES, *reserves]
    names = label_names(result.info)
    if len(names) > 1 and result.breakdown[names[0]].duplicated().any():
        return [_table(result, title, columns, by) for by in (names[:1], names)]
    return [_table(result, title, columns, names)]


def net_reserves(result: Result) -> AmountTable | None:
    """Return the breakdown's net reserves, if the main table leaves them out."""
    if "booked" not in result.info:
        return None
    columns, names = reserve_names(result.breakdown), label_names(result.info)
    return _table(result, "The net reserves", columns, names) if columns and names else None


def _table(result: Result, title: str, columns: list[str], names: list[str]) -> AmountTable:
    """Return some columns of the breakdown, by all of its labels or by just the first."""
    rows, lead = result.breakdown, leading_column(result)
    labels, figures = rows[names], rows.drop(columns=label_names(result.info))
    if names != label_names(result.info):
        is_first = ~labels.duplicated()  # the rows are in order of their labels
        labels, figures = labels[is_first], sums_by(figures, is_first.cumsum())
        figures.index = labels.index
    row_count = len(labels)
    labels, figures = with_a_total(labels, figures, sizes=figures[lead].abs())
    has_figures = figures.fillna(0).any()
    shown = [name for name in columns if has_figures[name] or name == lead] or columns
    reserves = [name for name in shown if name not in _SIZES]
    notes = [describe_rows_left_out(row_count, "breakdown.parquet")]
    if "premium" in shown:
        notes.append("Premiums are of the policies that have some still to pay.")
    if figures[shown].isna().any(axis=None):
        notes.append("A blank is a sum in which some policy has no such figure.")
    return AmountTable(
        f"{title} by {describe_names(names)}" if names else title,
        labels,
        counts=figures[["policies"]].rename(columns=str.capitalize),
        amounts=figures[shown].rename(columns=_title_of),
        unit=Unit.to_suit(figures[reserves], currency_of(result.info)),
        leading=_title_of(lead),
        note=" ".join(filter(None, notes)),
    )


def _title_of(column: str) -> str:
    return (_SIZES | _OF_A_BOOKING).get(column) or title_of(column)


def with_a_total(
    labels: pd.DataFrame, figures: pd.DataFrame, sizes: pd.Series
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the labels as text and the figures, with a last row for the total.

    If there are many rows, all but the largest by their `sizes` are added up in one.
    """
    total = figures.sum(skipna=False).to_frame().T
    if labels.columns.empty:
        return pd.DataFrame({"": ["All policies"]}), total
    is_shown = sizes.fillna(0).rank(ascending=False, method="first") <= _SHOWN_ROWS
    texts = [list(map(label_text, row)) for row in labels[is_shown].astype(object).to_numpy()]
    rows, blanks = [figures[is_shown]], [""] * (labels.shape[1] - 1)
    if others := int((~is_shown).sum()):
        texts.append([f"({others:,} others)", *blanks])
        rows.append(figures[~is_shown].sum(skipna=False).to_frame().T)
    texts.append(["Total", *blanks])
    titles = [_in_words(name) for name in labels]
    titles = [title[:1].upper() + title[1:] for title in titles]
    return pd.DataFrame(texts, columns=titles), pd.concat([*rows, total], ignore_index=True)


def describe_rows_left_out(rows: int, file: str) -> str:
    if rows <= _SHOWN_ROWS:
        return ""
    return f"These are the {_SHOWN_ROWS} largest of {rows:,} rows; {file} has them all."


def describe_names(names: list[str]) -> str:
    return listed(map(_in_words, names))


def _in_words(name: str) -> str:
    """Return a key without its underscores, and a user's header as it is."""
    return name.replace("_", " ") if numbered(name) in (*TABLE_KEYS, ISSUE_YEAR) else name


def label_text(label: object) -> str:
    if pd.isna(label) or label == "":
        return "(none)"
    if isinstance(label, float):
        return f"{label:.10g}"
    return str(label).replace("_", " ") if label in PRODUCTS else str(label)
