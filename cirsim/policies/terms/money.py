"""Each policy's amounts, premium and technical rate, from their columns."""

from functools import partial

import numpy as np

from cirsim.keys.policy import MONEY_KEYS
from cirsim.policies.extract.columns import PolicyColumns
from cirsim.policies.money import Money
from cirsim.products.amounts import BENEFIT_AMOUNTS, SIZES, Amount
from cirsim.products.catalogue import Product
from cirsim.products.outline import are_paid, product_has
from cirsim.products.plans import Plans

_NOT_PAID = "does not apply to this product"

if _unpaired := set(MONEY_KEYS) ^ {*BENEFIT_AMOUNTS.values(), "premium", "instalment", "count"}:
    raise NotImplementedError(f"{_unpaired} must be both a field of Policy and in BENEFIT_AMOUNTS.")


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
    given = {amount: columns.amounts(name) for amount, name in BENEFIT_AMOUNTS.items()}
    has_no_size = ~(given[Amount.SUM_ASSURED] + given[Amount.ANNUITY] > 0)
    for amount, name in BENEFIT_AMOUNTS.items():
        if amount in SIZES:
            is_paid = product_has(plans.product, partial(Product.pays, amount=amount))
            columns.refuse(is_paid & np.isnan(given[amount]), name, "is missing")
            columns.refuse(is_paid & (given[amount] == 0) & has_no_size, name, "must be above 0")
            columns.refuse(~is_paid & (given[amount] > 0), name, _NOT_PAID)
        elif columns.is_given(name):
            columns.refuse(~are_paid(plans, amount) & (given[amount] > 0), name, _NOT_PAID)
    count, premium = columns.amounts("count"), columns.amounts("premium")
    if not np.isnan(instalment := columns.amounts("instalment")).all():
        yearly = instalment * plans.premium_frequency
        differs = np.abs(premium - yearly) > 1e-3 * yearly
        columns.refuse(differs, "premium", "is not the instalment times the premium frequency")
        premium = np.where(np.isnan(yearly), premium, yearly)
    return Money(
        benefits={amount: np.fmax(values, 0) for amount, values in given.items()},
        premium=premium,
        count=np.where(np.isnan(count), 1, count),
    )
