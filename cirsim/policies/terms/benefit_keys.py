"""The keys that change what a product pays, read by column and checked against each policy."""

from dataclasses import replace

import numpy as np

from cirsim.files.table import words
from cirsim.files.units import money_multiple, says_months
from cirsim.keys.policy import BENEFIT_KEYS, LIST_KEYS
from cirsim.policies.extract.columns import PolicyColumns
from cirsim.policies.extract.shares import Shares
from cirsim.products.outline import product_has
from cirsim.products.plans import Plans

_FRACTIONS = "write 10% as 0.1 or 10%"
_LONGEST_GUARANTEE = 50  # years; a larger number is likely to be months


def with_benefit_keys(columns: PolicyColumns, plans: Plans, is_known: np.ndarray) -> Plans:
    """Return the policies' plans with their BENEFIT_KEYS. `is_known` marks the known products."""
    if not (given := [key for key in BENEFIT_KEYS if columns.is_given(key)]):
        return plans
    rows: dict[Shares, int] = {}  # of the plans' lists
    in_use = {}
    for key in given:
        values = _list_rows(columns, key, rows) if key in LIST_KEYS else _numbers(columns, key)
        values = _where_it_applies(columns, key, values, plans, is_known)
        if not np.isnan(values).all():
            in_use[key] = values
    plans = replace(plans, keys=in_use, lists=_as_table(list(rows)))
    _check_together(columns, plans)
    return plans


def with_refunded_premiums(columns: PolicyColumns, plans: Plans, premium: np.ndarray) -> Plans:
    """Return the plans, marked where they refund a contractual `premium`, which is NaN for none."""
    refunds = [key for key in plans.keys if key.startswith("refund")]
    if not refunds:
        return plans
    for key in refunds:
        columns.refuse(
            plans.has(key) & (plans.premium_status != plans.status),
            key,
            "needs premium_status to be the status, or the premiums paid are not known",
        )
        columns.refuse(
            plans.has(key) & (premium == 0),
            key,
            "needs the premiums paid, which a premium of 0 (paid up) does not give. Give the "
            "premium that was paid, and the premium_term that it was paid for",
        )
        columns.refuse(
            plans.has(key) & plans.is_paid_up,
            key,
            "needs the premiums paid, which are not known for a paid-up policy. If all were paid, "
            "give its state as in_force",
        )
    return replace(plans, refunds_known_premium=plans.has_refunds & ~np.isnan(premium))


def _numbers(columns: PolicyColumns, key: str) -> np.ndarray:
    """Return each row's value of a key that takes one number, or NaN if it is blank or wrong."""
    allowed = BENEFIT_KEYS[key].range
    if allowed is None:
        years = columns.years(key, most=_LONGEST_GUARANTEE)
        return np.where(years > 0, years, np.nan)
    header = columns.header(key)
    times_a_year = 12 if key == "loan_rate" and says_months(header) else 1
    values = times_a_year * columns.fractions(key, allowed.least_percent / times_a_year)
    if times_a_year > 1:
        columns.table.notes.append(f"'{header}' is multiplied by 12, for a yearly rate.")
    if header:
        _refuse_other_measures(columns, key, header, values)
    columns.refuse(allowed.is_too_large(values), key, f"is not {allowed.described}: {_FRACTIONS}")
    if BENEFIT_KEYS[key].can_be_negative:
        columns.refuse(values <= -1, key, f"is not above -100%: {_FRACTIONS}")
    else:
        columns.refuse(values < 0, key, "is negative")
    return values if BENEFIT_KEYS[key].is_0_a_value else np.where(values == 0, np.nan, values)


def _refuse_other_measures(
    columns: PolicyColumns, key: str, header: str, values: np.ndarray
) -> None:
    """Refuse a column that has the key's header, but holds money or a flat rate."""
    leave_out = f'set `columns` to {{ {key} = "" }}'
    in_money = bool(money_multiple(header) or {"rp", "idr", "usd"} & set(words(header)))
    columns.refuse(
        values > (0 if in_money else 1000),
        key,
        f"looks like money. Give it as a share, or leave the column out: {leave_out}",
    )
    if key == "loan_rate" and "flat" in words(header):
        columns.refuse(
            columns.is_filled(key) & (values > 0),
            key,
            "is a flat rate, whose loan falls in a straight line. Give the product a loan_rate "
            f"of 0, and {leave_out}",
        )


def _list_rows(columns: PolicyColumns, key: str, rows: dict[Shares, int]) -> np.ndarray:
    """Return each policy's row among the lists, or NaN. New lists are added to `rows`."""
    places, lists = columns.lists(key)
    row_of_list = [
        np.nan if shares is None else rows.setdefault(shares, len(rows)) for shares in lists
    ]
    return np.array(row_of_list, float)[places]


def _as_table(lists: list[Shares]) -> np.ndarray | None:
    """Return the lists as [row, year], with each one's last entry carried on."""
    if not lists:
        return None
    years = max(map(len, lists))
    return np.array([shares + shares[-1:] * (years - len(shares)) for shares in lists])


def _where_it_applies(
    columns: PolicyColumns, key: str, values: np.ndarray, plans: Plans, is_known: np.ndarray
) -> np.ndarray:
    """Refuse a key on the wrong product, and return it as NaN there.

    A 0 is let pass, since an extract fills its columns with 0 where they do not apply.
    """
    scope = BENEFIT_KEYS[key].scope
    applies = product_has(plans.product, scope.includes)
    is_stated = ~np.isnan(values) if key in LIST_KEYS else np.abs(values) > 0
    columns.refuse(is_stated & is_known & ~applies, key, f"applies only to {scope.described}")
    if key == "reversion":
        is_couple = plans.lives == 2
        columns.refuse(
            is_stated & ~is_couple, key, "needs exactly two lives. For one with no spouse, give 0"
        )
        applies &= is_couple
    return np.where(applies, values, np.nan)


def _check_together(columns: PolicyColumns, plans: Plans) -> None:
    columns.refuse(
        plans.has("loan_rate") & plans.has("death_benefit"),
        "loan_rate",
        "cannot go with death_benefit, as each says what a death pays. Give one of them",
    )
    if plans.uses("guarantee_years"):
        is_too_long = 12 * plans.keys["guarantee_years"] > plans.term_months
        columns.refuse(is_too_long, "guarantee_years", "is longer than the annuity's term")
    if plans.uses("survival_benefits"):
        assert plans.lists is not None
        last_stage = ((plans.lists > 0) * np.arange(plans.lists.shape[1])).max(axis=1)  # by row
        row = np.nan_to_num(plans.keys["survival_benefits"]).astype(int)
        is_late = plans.has("survival_benefits") & (12 * last_stage[row] > plans.term_months)
        for year in np.unique(last_stage[row[is_late]]):
            columns.refuse(
                is_late & (last_stage[row] == year),
                "survival_benefits",
                f"has a stage at year {year}, which is after the term",
            )
    if plans.uses("reversion"):
        columns.refuse(
            (plans.keys["reversion"] == 0) & (plans.premium_status == 1),
            "reversion",
            "ends the annuity at the first life's death, but its status is last survivor. Leave "
            "it blank for a last-survivor annuity",
        )
    if plans.uses("refund_on_death"):
        is_annuity = product_has(plans.product, lambda kind: kind.can_be_deferred)
        columns.refuse(
            plans.has("refund_on_death") & is_annuity & (plans.deferral_months == 0),
            "refund_on_death",
            "is paid on deaths in an annuity's deferral, and this one has none. For payments "
            "after it starts, use guarantee_years",
        )
