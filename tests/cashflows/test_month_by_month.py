"""Random books against a projection written apart from cirsim, and against their own sums."""

import functools
from dataclasses import replace
from unittest import mock

import monthly
import numpy as np
import pandas as pd
import pytest
from benefits import PAYS, Pays
from helpers import assert_same_amounts, at_rate
from hypothesis import given, settings
from hypothesis import strategies as st
from parts import with_products
from pytest import approx
from random_policies import (
    COSTS,
    DAYS_IN_MONTH,
    LAPSES,
    RATE,
    TECHNICAL,
    TODAY,
    as_policy,
    days_early,
    policies,
    with_issue_date,
)

import cirsim
from cirsim.products.catalogue import PRODUCTS, Product
from cirsim.products.payment import on_death
from cirsim.products.plans import DEATH_TIMINGS
from cirsim.products.schedules import by_year

OPTIONS = {"expenses": cirsim.Expenses(**COSTS), "lapses": cirsim.Lapses(**LAPSES)}
OPTIONS |= {"methods": ["gpv", "net"], "bases": ["realized", "pathwise", "retrospective"]}


def test_the_independent_projections_know_every_product():
    assert sorted(PAYS) == sorted(PRODUCTS), "Add the product to tests/benefits.py."


@settings(max_examples=40)
@given(policies(), st.booleans())
def test_a_policy_agrees_with_a_month_by_month_projection(drawn, constant_force):
    assert_agrees_month_by_month(*drawn, constant_force)


@settings(max_examples=70)
@given(policies(with_keys=True), st.booleans(), days_early)
def test_any_benefits_agree_with_a_month_by_month_projection(drawn, constant_force, days):
    assert_agrees_month_by_month(*drawn, constant_force, days)


@given(policies(with_keys=True, products=["annuity"], lives=[2]), st.booleans(), days_early)
def test_a_couples_pension_agrees_with_a_month_by_month_projection(drawn, constant_force, days):
    assert_agrees_month_by_month(*drawn, constant_force, days)


@pytest.mark.parametrize("death_timing", DEATH_TIMINGS)
def test_the_architecture_pages_product_agrees_too(death_timing):
    def increasing(plans):
        rising = by_year(lambda plans, year: 1 + 0.1 * year)
        return [on_death(plans.status, stop=plans.term_months).times(rising)]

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


def assert_agrees_month_by_month(keys, alive, constant_force, days_early=0):
    as_issued = {name: value for name, value in keys.items() if name != "state"}
    project = functools.partial(monthly.project, keys, constant_force=constant_force)
    price = functools.partial(
        monthly.equivalence_premium, as_issued, TECHNICAL, constant_force=constant_force
    )
    net, net_in_reserve = price(), price(at_death_rule=monthly.by_trapezium)

    def technical_reserve(terms):
        return monthly.technical_reserve(terms, TECHNICAL, net_in_reserve, constant_force)

    as_priced = technical_reserve(as_issued)
    gross, start = price(COSTS, LAPSES, as_priced), keys["duration_months"]
    charged = keys.get("premium", gross)
    reserve = as_priced if keys == as_issued else technical_reserve(keys)
    from_today = (start, alive, charged, COSTS, LAPSES, reserve)
    part_month = days_early / DAYS_IN_MONTH if days_early else None
    flows = project(*from_today, part_month=part_month)
    shown = project(*from_today, part_month=part_month, at_death_rule=monthly.at_months_end)
    written = with_issue_date(keys, days_early) if days_early else keys
    result = at_rate(RATE, as_policy(written, alive, constant_force), date=TODAY, **OPTIONS)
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
        # A later reserve is on the eve of its monthly anniversary.
        left = 0 if part_month and row.year else part_month
        later = project(start + 12 * row.year, alive, net, part_month=left)
        assert row.mean == approx(monthly.outgo(monthly.present_values(later, RATE)), abs=1e-7)
    by_basis = result.reserves.pivot(index=["method", "year"], columns="basis", values="mean")
    assert by_basis.realized["premium_sufficiency", 0] == approx(
        values.premium_sufficiency, abs=1e-7
    )
    assert by_basis.retrospective.to_numpy() == approx(by_basis.pathwise.to_numpy(), abs=1e-6)


@settings(max_examples=15)
@given(st.lists(policies(with_keys=True), min_size=2, max_size=5), days_early)
def test_a_book_is_the_sum_of_its_policies_its_flows_and_its_groups(fitted, drawn, days):
    book = [as_policy(with_issue_date(keys, days), alive) for keys, alive in drawn]
    options = OPTIONS | {"rates": fitted, "paths": 64, "bases": "conditional", "date": TODAY}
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


@settings(max_examples=20)
@given(st.lists(policies(with_keys=True), min_size=2, max_size=5))
def test_a_policy_is_worth_the_same_alone_and_in_a_mixed_book(drawn):
    book = [replace(as_policy(*policy), id=str(place)) for place, policy in enumerate(drawn)]
    options = OPTIONS | {"methods": ["gpv", "new_jersey", "crvm"]}
    together = at_rate(RATE, book, **options)
    alone = [at_rate(RATE, policy, **options) for policy in book]
    for name in ("premiums", "policy_values", "reserves"):
        found = getattr(together, name).sort_values("policy_id", kind="stable", ignore_index=True)
        expected = pd.concat([getattr(result, name) for result in alone], ignore_index=True)
        assert_same_amounts(found, expected, at_stake=1e5)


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
