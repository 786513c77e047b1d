"""Legs: the unit cash flows that every premium and reserve is a weighted sum of."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cirsim.cashflows import records as r
from cirsim.cashflows.products import Benefits, Payment, death_benefit
from cirsim.policies.cover import FOR_LIFE, Covers


def legs_of(
    c: Covers, b: Benefits, zillmer_years: int | None
) -> dict[str, Callable[[], list[Payment]]]:
    """Those named `life_` and `older_` belong to the same policy written as whole life. Those
    from `gross_` on allow for lapses."""
    sums, paying = b.deaths + b.maturities, c.premium_term

    def premiums(stop: Any) -> list[Payment]:
        return [Payment(c.premium_status, r.DUE, c.premium_frequency, 0, stop)]

    def between(payments: list[Payment], start: Any, stop: Any) -> list[Payment]:
        return [
            p._replace(start=np.maximum(p.start, start), stop=np.minimum(p.stop, stop))
            for p in payments
        ]

    def older(payments: list[Payment]) -> list[Payment]:
        return [payment._replace(start=1, older=True) for payment in payments]

    def gross(payments: list[Payment], amount: str = "one", **changes: Any) -> list[Payment]:
        return [payment._replace(amount=amount, lapses=True, **changes) for payment in payments]

    def at_months_end(payments: list[Payment]) -> list[Payment]:
        return [
            p._replace(timing=np.where(p.timing == r.AT_DEATH, r.AFTER_DEATH, p.timing))
            for p in payments
        ]

    def costs() -> list[Payment]:
        """In money."""
        return (
            gross(at_issue, "acquisition_amount")
            + gross(
                b.in_force, "maintenance_amount", frequency=c.premium_frequency, times=r.INFLATED
            )
            + gross(sums, "claim_amount", times=r.INFLATED)
        )

    at_issue = [Payment(c.lives, r.DUE, 1, 0, 1)]
    return {
        "sum": lambda: sums,
        "annuity": lambda: b.annuities,
        "premium": lambda: premiums(paying),
        "premium_20": lambda: premiums(np.minimum(paying, 20)),
        "premium_zillmer": lambda: premiums(np.minimum(paying, zillmer_years or FOR_LIFE)),
        "first_sum": lambda: between(sums, 0, 1),
        "first_annuity": lambda: between(b.annuities, 0, 1),
        "first_premium": lambda: premiums(1),
        "life_sum": lambda: [death_benefit(c, FOR_LIFE)],
        "life_premium": lambda: premiums(FOR_LIFE),
        "life_premium_20": lambda: premiums(20),
        "older_sum": lambda: older([death_benefit(c, FOR_LIFE)]),
        "older_premium": lambda: older(premiums(FOR_LIFE)),
        "older_premium_19": lambda: older(premiums(20)),
        "gross_deaths": lambda: gross(b.deaths),
        "gross_maturities": lambda: gross(b.maturities),
        "gross_annuity": lambda: gross(b.annuities),
        "gross_premium": lambda: gross(premiums(paying)),
        "commissions": lambda: gross(premiums(paying), "commission"),
        "collection": lambda: gross(premiums(paying), "collection"),
        "expenses": lambda: (  # for a sum assured of 1
            gross(at_issue, "acquisition")
            + gross(between(b.in_force, 0, paying), "maintenance")
            + gross(between(b.in_force, paying, FOR_LIFE), "paid_up_maintenance")
        ),
        "costs": costs,
        # For showing, and not for valuing: a claim paid at death is put at its month's end.
        "monthly_deaths": lambda: at_months_end(gross(b.deaths)),
        "monthly_costs": lambda: at_months_end(costs()),
        "surrenders": lambda: gross(
            b.in_force[:1], "surrender_value", timing=r.ON_LAPSE, times=r.RESERVE
        ),
        "in_force": lambda: gross(b.in_force, timing=r.EACH_STEP),
        # What the options act on, at each anniversary of the valuation date.
        "surrender_base": lambda: gross(
            b.in_force, "surrender_value", timing=r.AT_ANNIVERSARY, times=r.RESERVE
        ),
        "maturity_costs": lambda: gross(b.maturities, "claim_amount", times=r.INFLATED),
        "dividend_base": lambda: gross(b.in_force, timing=r.AT_ANNIVERSARY, times=r.DIVIDEND_BASE),
    }
