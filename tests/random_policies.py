"""Hypothesis strategies for short policies of every product, as `monthly` takes them."""

import pandas as pd
from helpers import table
from hypothesis import strategies as st

import cirsim
from cirsim.products.catalogue import PRODUCTS
from cirsim.products.plans import DEATH_TIMINGS

TECHNICAL, RATE = 0.04, 0.07  # that they are priced at, and valued at
LAPSES = {"rates": [0.2, 0.1, 0.05], "surrender_value": [0.3, 0.6, 0.9]}
TODAY, DAYS_IN_MONTH = "2025-12-01", 30  # the policy month that runs then started in November
COSTS = {
    "acquisition": 0.01,
    "maintenance": 0.002,
    "paid_up_maintenance": 0.001,
    "collection": 0.03,
}
COSTS |= {"acquisition_amount": 9, "maintenance_amount": 4, "claim_amount": 6, "inflation": 0.05}
COSTS |= {"commission": [0.3, 0.05]}
days_early = st.sampled_from([0, 1, 14, 27])
frequencies = st.sampled_from([1, 2, 4, 12])
shares = st.sampled_from([0, 0.1, 0.35, 1, 1.5])
lists = st.lists(shares, min_size=1, max_size=4)
refunds = st.sampled_from([0.2, 0.45])  # small enough to leave a premium


@st.composite
def policies(draw, with_keys=False, products=tuple(PRODUCTS), lives=(1, 2, 3)):
    """A policy's keys, and whether each life is alive. `with_keys` varies what it pays."""
    name, term = draw(st.sampled_from(products)), draw(st.integers(2, 4))
    product = PRODUCTS[name]
    count = 2 if product.is_for_a_survivor else draw(st.sampled_from(lives))
    rates = st.lists(st.floats(0.01, 0.3), min_size=4, max_size=5)
    fewer, more = sorted(draw(st.integers(1, count)) for _ in range(2))
    keys = {
        "q": [[*draw(rates), 1.0] for _ in range(count)],
        "product": name,
        "status": 2 if product.is_for_a_survivor else fewer,
        "premium_status": more,
        "premium_term": draw(st.integers(1, term)),
        "premium_frequency": draw(frequencies),
        "death_timing": draw(st.sampled_from(DEATH_TIMINGS)),
        "duration_months": draw(st.integers(-14, 12 * term)),
        "group": draw(st.sampled_from(["a", "b"])),
        "count": draw(st.integers(1, 3)),
    }
    if product.term != "none":
        keys["term"] = term
    if product.has_sum_assured:
        keys["sum_assured"] = 1000
    if product.can_be_deferred:
        keys["deferral"] = draw(st.integers(0, 2))
    if product.has_annuity:
        timing = draw(st.sampled_from(["due", "immediate"]))
        keys |= {
            "annuity_amount": 150,
            "annuity_timing": timing,
            "annuity_frequency": draw(frequencies),
        }
    if with_keys:
        keys = draw(_with_benefit_keys(keys))
    alive = [True] * count
    if keys["duration_months"] > 0 and draw(st.booleans()):
        if "guarantee_years" in keys or "reversion" in keys:
            alive = [draw(st.booleans()) for _ in alive]
        elif count > 1:
            alive[0] = False
    return keys, alive


@st.composite
def _with_benefit_keys(draw, keys):
    product, keys = PRODUCTS[keys["product"]], dict(keys)
    months = 12 * keys.get("term", 4)
    if "term" in keys and draw(st.booleans()):
        months = keys["term_months"] = 12 * keys.pop("term") - draw(st.integers(0, 20))
        keys["premium_term"] = min(keys["premium_term"], -(-months // 12))
        keys["duration_months"] = min(keys["duration_months"], months)

    possible = {"escalation": st.sampled_from([0.07, -0.2]), "premium": st.just(300)}
    if product.pays_on_death and product.term == "needed" and draw(st.booleans()):
        keys["loan_rate"] = draw(st.sampled_from([0.24, 0]))
    elif product.pays_on_death:
        possible["death_benefit"] = lists
    if product.has_sum_assured:
        possible["cash_values"] = lists
    if product.has_sum_assured and months >= 12:
        possible["survival_benefits"] = st.dictionaries(st.integers(1, months // 12), shares)
    if product.term == "needed":
        possible |= {"maturity_benefit": shares, "refund_at_maturity": refunds}
    if keys.get("deferral") != 0:
        possible["refund_on_death"] = refunds
    if product.can_be_deferred and months >= 12:
        possible["guarantee_years"] = st.integers(1, months // 12)
    if product.can_be_deferred and len(keys["q"]) == 2:
        possible["reversion"] = st.sampled_from([0.6, 1] + [0] * (keys["status"] == 2))
    keys |= {key: draw(values) for key, values in possible.items() if draw(st.booleans())}
    if "refund_on_death" in keys or "refund_at_maturity" in keys:
        keys["premium_status"] = keys["status"]
    elif keys["duration_months"] > 0 and draw(st.integers(0, 2)) == 0:
        keys["state"] = "paid_up"
    return keys


def with_issue_date(keys, days_early):
    """The same keys, for a policy whose `duration_months` are complete so many days after TODAY."""
    anniversary = pd.Timestamp(TODAY) + pd.Timedelta(days=days_early)
    issued = anniversary - pd.DateOffset(months=keys["duration_months"])
    return keys | {"duration_months": None, "issue_date": issued.date()}


def as_policy(keys, alive, constant_force=False):
    tables = [table(*q) for q in keys["q"]]
    if constant_force:
        tables = [cirsim.load_mortality(t, fractional_ages="constant_force") for t in tables]
    lives = [cirsim.Life(age=0, alive=a, table=t) for a, t in zip(alive, tables, strict=True)]
    others = {name: value for name, value in keys.items() if name != "q"}
    return cirsim.Policy(lives=lives, technical_rate=TECHNICAL, **others)
