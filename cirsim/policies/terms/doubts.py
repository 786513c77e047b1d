"""Warnings about a policy table that can be read, but may not mean what it is read as."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from cirsim.common import limits
from cirsim.common.toml_text import as_toml
from cirsim.errors import MOVES_SOME
from cirsim.files.numbers import distinct_cells, read_both_ways, read_cell
from cirsim.files.table import cell_text, choice_key, key, quoted, words
from cirsim.policies.extract.columns import PolicyColumns
from cirsim.products.outline import product_has
from cirsim.products.plans import Plans

_SUM = re.compile(r"(?i)\s*((sub ?|grand )?total|jumlah|sum)\b")
_STATE_WORDS = {"status", "state", "inforce", "force", "aktif", "active"}
_WHOSE_STATE = {"policy", "pol", "polis", "contract", "current", "in", "is", "code", "cd", "flag"}
_POLICY_STATE = re.compile(f"({'|'.join(_STATE_WORDS | _WHOSE_STATE)})+")  # and no other word
_ENDED = re.compile(
    "lapse|surrender|claim|klaim|matured|terminated|batal|inactive|tidakaktif|paidup"
)
_MOST_STATES = 12
_CREDIT_WORDS = {"kredit", "credit", "creditlife", "ajk", "kpr", "mortgage", "mrta", "loan"}
_CREDIT_WORDS |= {"pinjaman", "pembiayaan", "decreasing", "menurun"}
_NAMES_A_PLAN = re.compile("plan|product|produk|asuransi")


def warn_of_doubts(
    columns: PolicyColumns, plans: Plans, months: np.ndarray, premium: np.ndarray, groups: list[str]
) -> None:
    """Each policy has one of `plans`, its `months` in force, and its `premium` or else NaN."""
    _check_premiums(columns, plans, months, premium)
    _check_single_premiums(columns, plans)
    _check_credit_life(columns, plans)
    _check_loans(columns, plans)
    if columns.has_rows:
        _check_zeros(columns, plans)
        _check_totals(columns)
        _check_statuses(columns, plans)
        _check_states(columns)
        _check_groups(columns, groups)


def _check_premiums(
    columns: PolicyColumns, plans: Plans, months: np.ndarray, premium: np.ndarray
) -> None:
    """A blank and a 0 are both often a premium that went missing."""
    if np.isnan(premium).all():
        return
    if columns.has_rows:
        columns.warn_of(
            np.isnan(premium) & ~plans.is_paid_up,
            "no premium, though others have. They are valued with a computed one. "
            "Write 0 where none is to come.",
        )
    columns.warn_of(
        (premium == 0) & (months < plans.premium_months) & ~plans.is_paid_up,
        "a premium of 0 within their premium term, and are valued with none to come. "
        "Leave it blank for a computed one.",
    )


def _check_single_premiums(columns: PolicyColumns, plans: Plans) -> None:
    """A premium term of 1 is a single premium only while premiums are yearly."""
    is_split = (plans.premium_months == 12) & (plans.premium_frequency > 1)
    if not is_split.any():
        return
    # Cover for one year has that premium term by default, whatever its frequency.
    is_meant_as_single = columns.is_filled("premium_term") | (plans.term_months > 12)
    columns.warn_of(
        is_split & is_meant_as_single & ~columns.is_filled("premium_frequency"),
        "a premium_term of 1, which the default premium_frequency turns into a year of "
        "instalments. For a single premium, give them a premium_frequency of 1.",
    )


def _check_credit_life(columns: PolicyColumns, plans: Plans) -> None:
    """Warn of level cover whose name says that it follows a loan."""
    for places, names in _plan_names(columns):
        is_for_credit = np.array([bool(_CREDIT_WORDS & set(words(name))) for name in names])
        if not is_for_credit.any():
            continue
        is_level = product_has(plans.product, lambda kind: kind.pays_on_death)
        is_level &= ~plans.has("loan_rate") & ~plans.has("death_benefit")
        if (marked := is_level & is_for_credit[places]).any():
            name = names[np.broadcast_to(places, columns.size)[marked.argmax()]]
            columns.warn_of(
                marked,
                f"a plan named for credit life, '{name}', but are valued as level cover. If the "
                "cover falls with a loan, give a loan_rate or a death_benefit. If it is level, "
                "say so with death_benefit = [1].",
            )
            return


def _plan_names(columns: PolicyColumns) -> Iterator[tuple[np.ndarray, list[str]]]:
    """Yield each way that rows name their plans: every row's place among some names, and those."""
    yield columns.defaults.set_of, [name or "" for name in columns.defaults.names]
    table = columns.table
    naming = [
        table.cells[position]
        for position, header in enumerate(table.headers)
        if _NAMES_A_PLAN.search(key(header)) and not columns.is_used(position)
    ]
    if (products := columns.products_before_decoding) is not None:
        naming.append(products)
    for column in naming:
        places, cells = distinct_cells(column)
        if len(cells) <= limits.GROUPS:
            yield places, [*map(cell_text, cells), ""]
    places, groups = columns.written("group")
    yield places, ["" if group is None else cell_text(group) for group in groups]


def _check_loans(columns: PolicyColumns, plans: Plans) -> None:
    """A loan on an endowment is usually a product left unsaid, or the rate of a policy loan."""
    if not plans.uses("loan_rate"):
        return
    matures = product_has(plans.product, lambda kind: kind.pays_at_the_term)
    columns.warn_of(
        plans.has("loan_rate") & matures & ~plans.has("maturity_benefit"),
        "a loan_rate, so their cover falls; but they also pay the whole sum at the term. For "
        'credit life, give product = "term". If that is meant, say so with '
        "maturity_benefit = 1.",
    )


def _check_zeros(columns: PolicyColumns, plans: Plans) -> None:
    """An extract often has 0 where a column does not apply, but these zeros mean something."""
    if plans.uses("loan_rate"):
        is_free = (plans.keys["loan_rate"] == 0) & columns.is_filled("loan_rate")
        columns.warn_of(
            is_free & np.isnan(columns.defaults.numbers("loan_rate")),
            "a loan_rate of 0, so their cover falls in a straight line. "
            "Leave it blank for level cover.",
        )
    if plans.uses("maturity_benefit"):
        matures = product_has(plans.product, lambda kind: kind.pays_at_the_term)
        is_zero = (plans.keys["maturity_benefit"] == 0) & columns.is_filled("maturity_benefit")
        columns.warn_of(
            is_zero & matures & ~plans.has("survival_benefits"),
            "a maturity_benefit of 0, so they pay nothing at the term. "
            "Leave it blank for the whole sum assured.",
        )


def _check_statuses(columns: PolicyColumns, plans: Plans) -> None:
    written = columns.written("status")[1]
    if {choice_key(cell) for cell in written if cell is not None} == {1} and (
        plans.lives > 1
    ).any():
        columns.table.warn(
            "every status is 1, which is read as last survivor: at least 1 life alive. If it means "
            'active, set `columns` to { status = "" }; otherwise write last_survivor.'
        )


def _check_states(columns: PolicyColumns) -> None:
    """Warn of an unused column that says which policies are in force, unlike smoker_status."""
    table = columns.table
    if "state" in columns:
        return
    for position, header in enumerate(table.headers):
        if columns.is_used(position) or not any(word in key(header) for word in _STATE_WORDS):
            continue
        states = list(map(cell_text, table.cells[position].dropna().unique()[: _MOST_STATES + 1]))
        is_of_policies = _POLICY_STATE.fullmatch(key(header))
        has_ended_state = any(_ENDED.search(key(state)) for state in states)
        if 1 < len(states) <= _MOST_STATES and (is_of_policies or has_ended_state):
            pointer = as_toml(table.pointer(position))
            table.warn(
                f"'{header}' holds {quoted(states)}, but every row is valued as in force. If it "
                f"says which have lapsed or been paid, set `columns` to {{ state = {pointer} }}."
            )


def _check_groups(columns: PolicyColumns, groups: list[str]) -> None:
    spellings = defaultdict(list)
    for label in groups:
        spellings[" ".join(label.casefold().split())].append(label)
    if alike := next((labels for labels in spellings.values() if len(labels) > 1), None):
        columns.table.warn(
            f"{quoted(alike)} are different groups. If they are one, spell it one way.", MOVES_SOME
        )


def _check_totals(columns: PolicyColumns) -> None:
    """A file that was cut short often still has the total of the whole."""
    table, position = columns.table, columns.position("sum_assured")
    rows = table.left_out
    if position is None or rows.empty or rows[position].isna().all():
        return
    # The total takes in the rows that are left out too, which need not be readable.
    cells, numbers = table.every_row, table.every_row.index
    amounts = _as_numbers(cells[position], blank=0)
    count = columns.position("count")
    counts = 1 if count is None else _as_numbers(cells[count], blank=1)
    for number, row in rows[rows[position].notna()].tail(1).iterrows():
        if not _SUM.match(str(row.dropna().iloc[0])):
            continue
        # It may add up the whole table or only its last part, with or without the counts.
        earlier_left_out = rows.index[rows.index < number]
        starts = [0, *earlier_left_out[-2:]]
        parts = [(numbers > start) & (numbers < number) for start in starts]
        sums = [(amounts * weights)[part].sum() for part in parts for weights in (1, counts)]
        with_point, with_comma, _ = read_cell(row[position])
        written = [total for total in (with_point, with_comma) if not np.isnan(total)]
        agrees = any(np.isclose(total, sums, rtol=1e-4, atol=0).any() for total in written)
        if written and not agrees:
            table.warn(
                f"row {number} gives a total of {cell_text(row[position])} under "
                f"'{table.headers[position]}', but the rows above add up to {sums[0]:,.15g}. "
                "Some may be missing."
            )


def _as_numbers(cells: pd.Series, blank: float) -> np.ndarray:
    """Return a column's amounts, with the likelier decimal mark; if in doubt, as thousands."""
    readings = read_both_ways(cells)
    if readings.votes(".") == readings.votes(","):
        values = np.fmax(*readings.by_mark.values())
    else:
        values = readings.by_mark[max(".,", key=readings.votes)]
    return np.nan_to_num(values, nan=blank)
