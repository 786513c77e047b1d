"""The figures of earlier releases that have since been corrected, each with its reason.

The changelog lists the same corrections. Every other kept figure must stay as it was.
"""

import re
from typing import NamedTuple
from unittest import mock

import numpy as np

from cirsim.policies.terms.dates import TimeInForce

BY_STATE = "A lapse after a death that is still to come is paid from the survivor's reserve"
STAGES = "A lapse gets that day's stage, and cash values run straight within a year"

_STATISTICS = r"(mean|std|std_error|q\d+|cte95|expected)"


class Figures(NamedTuple):
    """Some figures of a kept program."""

    reason: str
    names: str  # a regular expression


class Cells(NamedTuple):
    """Some cells of a kept table."""

    reason: str
    table: str  # a regular expression, like `columns`
    columns: str
    rows: str = "index >= 0"  # a query


# In release 2's book, these all include the one last-survivor policy, which has no given premium.
_WITH_SURVIVOR = "python: (value (frank|gumbel|widowhood|curve)|options)"
OF_PROGRAMS = {
    "release_2": [
        Figures(BY_STATE, f"{_WITH_SURVIVOR}: premiums: (technical_)?gross_premium"),
        Figures(BY_STATE, f"{_WITH_SURVIVOR}: (reserves|totals): {_STATISTICS}"),
        Figures(
            BY_STATE,
            f"{_WITH_SURVIVOR}: (policy_values|cashflows): "
            "(premiums|surrenders|commissions|premium_sufficiency)",
        ),
        Figures(BY_STATE, "python: options: options: (value|std_error|time_value)"),
        Figures(BY_STATE, "python: compare: (std_error|difference)"),
    ],
    "release_3": [
        Figures(STAGES, "python: premiums: (technical_)?gross_premium"),
        Figures(STAGES, "python: policy_values: (premiums|surrenders)"),
        Figures(STAGES, "python: (profit: (mean|std)|profit_summary: .*|path_profits: npv)"),
        Figures(STAGES, "python: movement: amount"),
    ],
}

_SCHOOL, _AND_BOOK = "policy_id == 'school'", "(policy_id == 'school' or policy_id.isna())"
_GROSS_BEFORE_STAGE = "method == 'premium_sufficiency' and year <= 1"
OF_FOLDERS = {
    "format_1_2": [
        Cells(STAGES, "premiums", "(technical_)?gross_premium", _SCHOOL),
        Cells(STAGES, "reserves", _STATISTICS, f"{_SCHOOL} and {_GROSS_BEFORE_STAGE}"),
        Cells(STAGES, "totals", _STATISTICS, _GROSS_BEFORE_STAGE),
        Cells(STAGES, "pathwise", "premium_sufficiency_realized_[01]", _SCHOOL),
        Cells(STAGES, "path_totals", "premium_sufficiency_realized_[01]"),
        Cells(STAGES, "policy_values", "surrenders|premium_sufficiency", _SCHOOL),
        Cells(STAGES, "cashflows", "surrenders", "group == 'agency'"),
        Cells(STAGES, "profit", _STATISTICS, f"{_AND_BOOK} and year in (1, 2)"),
        Cells(STAGES, "profit_summary", "npv_.*|margin|irr", _AND_BOOK),
        Cells(STAGES, "path_profits", "npv|profit_[12]", _AND_BOOK),
        Cells(
            STAGES,
            "movement",
            "amount",
            "group != 'bank' and step not in ('new_business', 'mortality', 'expenses')",
        ),
    ],
}


def without_part_months():
    """Undo one correction: the days up to the next monthly anniversary used to have no cover.

    It moves every figure from today of a policy with dates, so exempting those would leave little.
    """
    none = property(lambda time: np.zeros(len(time.months)))
    return mock.patch.object(TimeInForce, "part_month", none)


def uncorrected(figures, corrections):
    """A program's figures, without those that have been corrected."""
    return {
        name: figure
        for name, figure in figures.items()
        if not any(re.fullmatch(correction.names, name) for correction in corrections)
    }


def blanked(table, name, corrections):
    """A table with nulls for the cells that have been corrected."""
    table = table.copy()
    for correction in corrections:
        if re.fullmatch(correction.table, name):
            columns = [column for column in table if re.fullmatch(correction.columns, column)]
            table.loc[table.eval(correction.rows), columns] = np.nan
    return table
