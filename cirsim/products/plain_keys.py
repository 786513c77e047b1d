"""One plan as the plain keys that run.json describes a policy with, and back again."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cirsim.keys.policy import BENEFIT_KEYS, LIST_KEYS
from cirsim.products.catalogue import PRODUCTS
from cirsim.products.plans import ANNUITY_TIMINGS, DEATH_TIMINGS, FOR_LIFE, Plans

_COUNTS = ("status", "premium_status", "premium_frequency", "annuity_frequency")
_TIMES = {"term": "term_months", "deferral": "deferral_months", "premium_term": "premium_months"}


def as_keys(plan: Plans) -> dict[str, Any]:
    """Return one plan's terms. Times are in years, which need not be whole; for life is None."""
    keys: dict[str, Any] = {
        "product": list(PRODUCTS)[plan.product],
        **{name: int(getattr(plan, name)) for name in _COUNTS},
        "annuity_timing": ANNUITY_TIMINGS[plan.annuity_timing],
        "death_timing": DEATH_TIMINGS[plan.death_timing],
        **{name: _in_years(int(getattr(plan, field))) for name, field in _TIMES.items()},
    }
    if plan.is_paid_up:
        keys["state"] = "paid_up"
    for key in filter(plan.has, plan.keys):
        keys[key] = float(plan.keys[key])
        if key in LIST_KEYS and plan.lists is not None:
            keys[key] = written_out(key, plan.lists[int(keys[key])].tolist())
    return keys


def from_keys(policy: dict[str, Any]) -> Plans:
    """Return the plan of a policy that run.json describes, as it was at issue."""
    years = np.arange(FOR_LIFE // 12)
    listed = [key for key in LIST_KEYS if key in policy]
    terms: dict[str, Any] = {
        "product": list(PRODUCTS).index(policy["product"]),
        "lives": len(policy["lives"]),
        **{name: policy[name] for name in _COUNTS},
        "annuity_timing": ANNUITY_TIMINGS.index(policy["annuity_timing"]),
        "death_timing": DEATH_TIMINGS.index(policy["death_timing"]),
        **{field: in_months(policy[name]) for name, field in _TIMES.items()},
        "awaits_arrears": False,
        "is_paid_up": False,
        "refunds_known_premium": policy["premium"] is not None,
    }
    keys = {key: policy[key] for key in BENEFIT_KEYS if key in policy}
    keys |= {key: float(row) for row, key in enumerate(listed)}
    lists = [
        [policy[key].get(str(year), 0) for year in years]
        if key == "survival_benefits"
        else np.take(policy[key], years, mode="clip")
        for key in listed
    ]
    return Plans(**terms, keys=keys, lists=np.array(lists)).mapped(np.atleast_1d)


def in_months(years: float | None) -> int:
    """Return one of the times of `as_keys` in months."""
    return FOR_LIFE if years is None else round(12 * years)


def _in_years(months: int) -> float | None:
    if months == FOR_LIFE:
        return None
    return months / 12 if months % 12 else months // 12


def written_out(key: str, by_year: Sequence[float]) -> list[float] | dict[str, float]:
    """Return the shares of one of LIST_KEYS as a run file would have them."""
    shares = list(by_year)
    if key == "survival_benefits":
        return {str(year): share for year, share in enumerate(shares) if share}
    while len(shares) > 1 and shares[-1] == shares[-2]:  # the last entry carries on
        shares.pop()
    return shares
