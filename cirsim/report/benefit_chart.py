"""The chart of what a policy pays, for one whose amounts vary."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cirsim.keys.policy import BENEFIT_KEYS
from cirsim.policies.money import Money
from cirsim.products.amounts import BENEFIT_AMOUNTS, Amount
from cirsim.products.catalogue import PRODUCTS
from cirsim.products.events import SECOND_ALONE, Trigger, guaranteed
from cirsim.products.lapse_values import guaranteed_values
from cirsim.products.payment import Payment
from cirsim.products.plain_keys import from_keys
from cirsim.products.plans import Plans
from cirsim.report.drawing import COLOURS, finish, money_axis

_OLDEST_AGE = 100  # cover for life is drawn until the youngest reaches it
_FEWEST_YEARS = 10
_ON_DEATH, _ON_SURVIVAL, _ON_A_LAPSE = "On death", "On survival", "On a lapse"
_ANNUITY, _REVERSION = "Annuity, a year", "Second life alone"
_EVENTS = {Trigger.FAILS: _ON_DEATH, Trigger.HOLDS: _ON_SURVIVAL, Trigger.LAPSES: _ON_A_LAPSE}
_LABELS = (_ON_DEATH, _ON_SURVIVAL, _ON_A_LAPSE, _ANNUITY, _REVERSION)  # in the order of COLOURS


def amounts_vary(policy: dict[str, Any]) -> bool:
    """Return whether one of run.json's `first_policies` pays anything but level amounts."""
    return any(key in policy for key in BENEFIT_KEYS if key != "guarantee_years")


def benefits_by_month(policy: dict[str, Any], gross_premium: float) -> dict[str, np.ndarray]:
    """Return what each kind of event would pay in each policy month, by a label for it."""
    product, plan = PRODUCTS[policy["product"]], from_keys(policy)
    youngest = min(life["age"] for life in policy["lives"])
    for_life = 12 * max(_OLDEST_AGE - youngest, _FEWEST_YEARS) + plan.deferral_months.item()
    has_an_end = policy["term"] and not product.is_for_a_survivor
    last_month = plan.end_month.item() if has_an_end else for_life
    months = np.arange(last_month + 1)
    stated = {amount: policy.get(name, 0) for amount, name in BENEFIT_AMOUNTS.items()}
    premium = np.array(policy["premium"], float)  # NaN if it has none, as in a book
    money = Money(benefits=stated, premium=premium, count=policy["count"])

    def by_month(payment: Payment) -> np.ndarray:
        is_premium = payment.amount == Amount.PREMIUM
        amount = gross_premium if is_premium else money.amount(payment.amount)
        shares = _shares(payment, plan, months)
        return np.where(shares > 0, shares * amount, 0)

    paid: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(months.size))
    on_a_lapse = guaranteed_values(product, plan) if plan.uses("cash_values") else []
    for payment in product.benefits(plan) + on_a_lapse:
        paid[_label(payment)] += by_month(payment)
    return {label: amounts for label, amounts in paid.items() if amounts.any()}


def _shares(benefit: Payment, plan: Plans, months: np.ndarray) -> np.ndarray:
    is_paid = (benefit.start <= months) & (months < benefit.stop)
    if _label(benefit) == _ON_SURVIVAL and benefit.frequency:
        is_paid &= months % (12 // benefit.frequency) == 0
    if not benefit.schedule:
        return is_paid.astype(float)
    read_at = months + 1 if benefit.schedule.is_read_at_steps_end else months
    return np.where(is_paid, benefit.schedule.share(plan, read_at), 0.0)


def _label(benefit: Payment) -> str:
    if benefit.amount != Amount.ANNUITY:
        return _EVENTS[benefit.trigger]
    is_spouses = np.isin(benefit.status, [SECOND_ALONE, guaranteed(SECOND_ALONE)]).all()
    return _REVERSION if is_spouses else _ANNUITY


def plot_benefits(paid: dict[str, np.ndarray], *, ax: Axes) -> Axes:
    """Draw the result of `benefits_by_month`: sums on survival as stems, and the rest as steps."""
    for label, by_month in paid.items():
        colour = COLOURS[_LABELS.index(label)]
        years = np.arange(by_month.size) / 12
        if label == _ON_SURVIVAL:
            due = by_month > 0
            ax.vlines(years[due], 0, by_month[due], color=colour, lw=1.5)
            ax.plot(years[due], by_month[due], "o", color=colour, label=label, clip_on=False)
        else:
            ax.stairs(by_month[:-1], years, baseline=None, color=colour, lw=1.5, label=label)
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    ax.set_ylabel(money_axis(ax.yaxis, "Benefit"))
    return finish(ax, "Years from issue", whole_numbers=True)
