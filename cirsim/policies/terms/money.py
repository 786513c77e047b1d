"""Each policy's amounts, premium and technical rate, from their columns."""

import numpy as np

from cirsim.policies.extract.columns import PolicyColumns
from cirsim.policies.money import Money
from cirsim.products.outline import product_has
from cirsim.products.plans import Plans


def read_technical_rates(columns: PolicyColumns) -> np.ndarray:
    """Return each policy's technical rate, or NaN where it has none."""
    name = "technical_rate"
    rates = columns.fractions(name, least_percent=0.1)
    if columns.is_given(name):
        is_wrong = (rates < -0.1) | (rates >= 0.3)
        columns.refuse(is_wrong, name, "is not under 30%: write 5.5% as 0.055 or 5.5%")
    return rates


def read_money(columns: PolicyColumns, plans: Plans) -> Money:
    """Return each policy's amounts. `plans` has one for each policy."""
    sums, annuities = columns.amounts("sum_assured"), columns.amounts("annuity_amount")
    for name, amounts, needed in (
        ("sum_assured", sums, product_has(plans.product, lambda kind: kind.has_sum_assured)),
        ("annuity_amount", annuities, product_has(plans.product, lambda kind: kind.has_annuity)),
    ):
        columns.refuse(needed & np.isnan(amounts), name, "is missing")
        columns.refuse(needed & (amounts == 0) & ~(sums + annuities > 0), name, "must be above 0")
        columns.refuse(~needed & (amounts > 0), name, "does not apply to this product")
    count, premium = columns.amounts("count"), columns.amounts("premium")
    if not np.isnan(instalment := columns.amounts("instalment")).all():
        yearly = instalment * plans.premium_frequency
        differs = np.abs(premium - yearly) > 1e-3 * yearly
        columns.refuse(differs, "premium", "is not the instalment times the premium frequency")
        premium = np.where(np.isnan(yearly), premium, yearly)
    return Money(
        sum_assured=np.fmax(sums, 0),
        annuity_amount=np.fmax(annuities, 0),
        premium=premium,
        count=np.where(np.isnan(count), 1, count),
    )
