"""What is wrong with a history of rates, or looks it."""

import numpy as np
import pandas as pd

from cirsim.errors import MOVES_LITTLE, MOVES_SOME, InputError
from cirsim.files.numbers import is_spike
from cirsim.files.table import Table, listed_rows

_LARGEST_JUMP = 50  # from one rate to the next; more is a slip between percent and fraction


def checked_history(table: Table, records: pd.DataFrame) -> pd.Series:
    """Return the rates by date, oldest first, refusing or warning of what looks wrong.

    `records` has the columns date (or a running number), rate and row.
    """
    is_dated = not pd.api.types.is_integer_dtype(records.date)

    def refuse(wrong: pd.Series, cause: str) -> None:
        if wrong.any():
            record = records[wrong].iloc[0]
            where = f"{table.name}, {table.place} {record.row}"
            rate = f"{record.rate * 100:g}%" + (f" on {record.date:%Y-%m-%d}" if is_dated else "")
            raise InputError(f"{where}: the rate, {rate}, {cause}")

    if is_dated:
        records = records.assign(date=pd.to_datetime(records.date).astype("datetime64[s]"))
    for skip, reason in (
        (records.rate.isna(), "with no rate"),
        (records.duplicated(["date", "rate"]) & records.rate.notna(), "repeating another"),
    ):
        if rows := records.row[skip[records.index]].tolist():
            table.warn(f"skipped {len(rows)} row(s) {reason}: {listed_rows(rows)}.", MOVES_LITTLE)
            records = records[~skip[records.index]]
    if records.empty:
        raise InputError(f"{table.name} has no rates.")
    records = records.sort_values("date", kind="stable")
    if (twice := records.date.duplicated()).any():
        first = records.row[records.date == records.date[twice].iloc[0]].iloc[0]
        refuse(twice, f"differs from the one in row {first} for the same date. Keep one of them.")
    if records.rate.min() > 0:  # around zero, any ratio is possible
        refuse(
            np.abs(np.log(records.rate).diff()) > np.log(_LARGEST_JUMP),
            f"is out by over {_LARGEST_JUMP} times from the last. Are percent and fractions mixed?",
        )
    else:
        row = records.row[records.rate <= 0].iloc[0]
        table.notes.append(
            f"The rate in {table.place} {row} is not positive, which CIR cannot fit."
        )
    refuse(records.rate.abs() >= 1, "is 100% or more. Check the cell, or `unit`.")
    _query_slips(table, records, is_dated)
    return pd.Series(records.rate.to_numpy(), pd.Index(records.date), name="rate")


def _query_slips(table: Table, records: pd.DataFrame, is_dated: bool) -> None:
    """Warn of what is possible, but is more often a mistyped rate or date."""
    gaps = records.date.diff().dt.days if is_dated else records.date.diff()
    rates = records.rate.to_numpy()
    is_slip = is_spike(rates, times=3) if rates.min() > 0 else is_points_off(rates)
    if spikes := records.row[is_slip].tolist():
        table.warn(
            f"the rate in row {spikes[0]} is far from both of its neighbours. Check it.", MOVES_SOME
        )
    if gaps.max() > max(12 * gaps.median(), 60):
        row = records.row[gaps.idxmax()]
        table.warn(
            f"the date in row {row} comes {gaps.max():.0f} days after the one before. Check it.",
            MOVES_LITTLE,
        )


def is_points_off(rates: np.ndarray) -> np.ndarray:
    """Mark the rates that are about three points above both neighbours, or below both."""
    return is_spike(np.exp(40 * rates), times=3)
