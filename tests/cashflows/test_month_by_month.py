"""Random books against a projection written apart from cirsim, and against their own sums."""

import functools
from dataclasses import replace
from unittest import mock

import monthly
import numpy as np
import pandas as pd
import pytest
from benefits import PAYS, Pays
from helpers import assert_same_amounts, at_rate, table
from hypothesis import given, settings
from hypothesis import strategies as st
from parts import with_products
from pytest import approx

import cirsim
from cirsim.products.catalogue import PRODUCTS, Product
from cirsim.products.payment import by_year, on_death
from cirsim.products.plans import DEATH_TIMINGS

RATE, TECHNICAL = 0.07, 0.04
COSTS = {
    "acquisition": 0.01,
    "maintenance": 0.002,
    "paid_up_maintenance": 0.001,
    "collection": 0.03,
}
COSTS |= {"acquisition_amount": 9, "maintenance_amount": 4, "claim_amount": 6, "inflation": 0.05}
COSTS |= {"commission": [0.3, 0.05]}
LAPSES = {"rates": [0.2, 0.1, 0.05], "surrender_value": [0.3, 0.6, 0.9]}
OPTIONS = {"expenses": cirsim.Expenses(**COSTS), "lapses": cirsim.Lapses(**LAPSES)}
OPTIONS |= {"methods": ["gpv", "net"], "bases": ["realized", "pathwise", "retrospective"]}
frequencies = st.sampled_from([1, 2, 4, 12])


@st.composite
def policies(draw):
    name, term = draw(st.sampled_from(list(PRODUCTS))), draw(st.integers(2, 4))
    product = PRODUCTS[name]
    count = 2 if product.is_for_a_survivor else draw(st.integers(1, 3))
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
    is_widowed = count > 1 and keys["duration_months"] > 0 and draw(st.booleans())
    return keys, [not is_widowed] + [True] * (count - 1)


def as_policy(keys, alive, constant_force=False):
    tables = [table(*q) for q in keys["q"]]
    if constant_force:
        tables = [cirsim.load_mortality(t, fractional_ages="constant_force") for t in tables]
    lives = [cirsim.Life(age=0, alive=a, table=t) for a, t in zip(alive, tables, strict=True)]
    others = {name: value for name, value in keys.items() if name != "q"}
    return cirsim.Policy(lives=lives, technical_rate=TECHNICAL, **others)


def test_the_independent_projections_know_every_product():
    assert sorted(PAYS) == sorted(PRODUCTS), "Add the product to tests/benefits.py."


@settings(max_examples=90)
@given(policies(), st.booleans())
def test_a_policy_agrees_with_a_month_by_month_projection(drawn, constant_force):
    assert_agrees_month_by_month(*drawn, constant_force)


@pytest.mark.parametrize("death_timing", DEATH_TIMINGS)
def test_the_architecture_pages_product_agrees_too(death_timing):
    def increasing(plans):
        rising = by_year(lambda year: 1 + 0.1 * year)
        return [on_death(plans.status, stop=plans.term_months, schedule=rising)]

    keys = {
        "q": [[0.05, 0.1, 0.2, 0.3, 1.0], [0.1, 0.1, 0.25, 0.3, 1.0]],
        "product": "rising_cover",
        "term": 4,
        "sum_assured": 1000,
        "status": 1,
        "premium_status": 2,
        "premium_term": 3,
        "premium_frequency": 4,
        "death_timing": death_timing,
        "duration_months": 7,
        "count": 1,
    }
    pays = Pays(on_death=lambda month: 1 + 0.1 * (month // 12))
    with with_products(rising_cover=Product(increasing)), mock.patch.dict(PAYS, rising_cover=pays):
        assert_agrees_month_by_month(keys, [True, True], constant_force=False)


def assert_agrees_month_by_month(keys, alive, constant_force):
    project = functools.partial(monthly.project, keys, constant_force=constant_force)
    price = functools.partial(
        monthly.equivalence_premium, keys, TECHNICAL, constant_force=constant_force
    )
    net, net_in_reserve = price(), price(at_death_rule=monthly.by_trapezium)

    @functools.cache
    def reserve(lives, month):
        flows = project(month, lives, net_in_reserve, at_death_rule=monthly.by_trapezium)
        return monthly.outgo(monthly.present_values(flows, TECHNICAL))

    as_priced = functools.partial(reserve, (True,) * len(alive))
    gross, start = price(COSTS, LAPSES, as_priced), keys["duration_months"]
    from_today = (start, alive, gross, COSTS, LAPSES, functools.partial(reserve, tuple(alive)))
    flows, shown = project(*from_today), project(*from_today, at_death_rule=monthly.at_months_end)
    result = at_rate(RATE, as_policy(keys, alive, constant_force), **OPTIONS)
    premiums, values = result.premiums.iloc[0], result.policy_values.iloc[0]
    assert (premiums.technical_net_premium, premiums.technical_gross_premium) == approx(
        (net, gross), abs=1e-8
    )
    months = (12 * result.cashflows.time).round().astype(int)
    for name, expected in shown.items():
        assert result.cashflows[name].to_numpy() == approx(
            keys["count"] * expected[months], abs=1e-7
        ), name
    assert values.premium_sufficiency == approx(
        monthly.outgo(monthly.present_values(flows, RATE)), abs=1e-7
    )
    for row in result.reserves.query("method == 'net' and basis == 'realized'").itertuples():
        later = monthly.present_values(project(start + 12 * row.year, alive, net), RATE)
        assert row.mean == approx(monthly.outgo(later), abs=1e-7)
    by_basis = result.reserves.pivot(index=["method", "year"], columns="basis", values="mean")
    assert by_basis.realized["premium_sufficiency", 0] == approx(
        values.premium_sufficiency, abs=1e-7
    )
    assert by_basis.retrospective.to_numpy() == approx(by_basis.pathwise.to_numpy(), abs=1e-6)


@settings(max_examples=15)
@given(st.lists(policies(), min_size=2, max_size=5))
def test_a_book_is_the_sum_of_its_policies_its_flows_and_its_groups(fitted, drawn):
    book = [as_policy(keys, alive) for keys, alive in drawn]
    options = OPTIONS | {"rates": fitted, "paths": 64, "bases": "conditional"}
    result = cirsim.value(book, **options)
    values, flows = result.policy_values, result.cashflows
    total = values["count"] @ values.premium_sufficiency
    outgo = flows[monthly.COLUMNS] @ [-1, 1, 1, 1, 1, 1]
    if all(keys["death_timing"] != "immediate" for keys, _ in drawn):  # which are shown later
        assert outgo @ flows.discount_factor == approx(total, abs=1e-7)
    assert result.totals[["mean", "expected"]].iloc[0].tolist() == approx([total] * 2, abs=1e-7)
    today = result.reserves.query("year == 0 and method == 'premium_sufficiency'")
    assert sorted(today["mean"]) == approx(sorted(values.premium_sufficiency), abs=1e-7)
    parts = [
        cirsim.value([policy for policy in book if policy.group == g], **options)
        for g in flows.group.unique()
    ]
    summed = pd.concat([part.totals for part in parts]).groupby(["method", "year"]).expected.sum()
    whole = result.totals.set_index(["method", "year"]).expected
    assert summed[whole.index].to_numpy() == approx(whole.to_numpy(), abs=1e-7)
    for part in parts:
        of_group = flows[flows.group == part.cashflows.group[0]]
        assert of_group[monthly.COLUMNS].sum().tolist() == approx(
            part.cashflows[monthly.COLUMNS].sum().tolist()
        )


@given(policies(), st.integers(0, 2))
def test_whole_years_without_lapses_give_the_results_of_a_duration(drawn, years):
    contract = replace(as_policy(*drawn), technical_rate=None, duration_months=None)
    in_years = at_rate(RATE, replace(contract, duration=years))
    in_months = at_rate(
        RATE, replace(contract, duration_months=12 * years), lapses=cirsim.Lapses(rates=0)
    )
    for name in ("premiums", "reserves", "totals"):
        assert_same_amounts(getattr(in_years, name), getattr(in_months, name), at_stake=1000)
    assert np.isnan(in_years.premiums.technical_net_premium[0])
