"""Identities that hold for any lives, tables, terms and rates."""

from dataclasses import replace

import numpy as np
import pytest
from direct_sum import expected_values
from helpers import MODIFIED, at_rate, policy, reserves, scenarios, table
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import cirsim
from cirsim import Life, Policy
from cirsim.products.catalogue import PRODUCTS

ALL_METHODS = {
    "methods": ["net", *MODIFIED, "zillmer", "premium_sufficiency"],
    "zillmer_rate": 0.03,
    "zillmer_years": 3,
    "expenses": cirsim.Expenses(
        acquisition=0.03, maintenance=0.004, paid_up_maintenance=0.002, collection=0.05
    ),
}
rates = st.floats(0, 0.15)
frequencies = st.sampled_from([1, 2, 4, 12])


@st.composite
def random_lives(draw, fewest=1, most=3, longest=7, deadliest=0.6):
    tables = st.lists(st.floats(0.001, deadliest), min_size=3, max_size=longest).map(
        lambda q: [*q, 1.0]
    )
    q = draw(st.lists(tables, min_size=fewest, max_size=most))
    return [Life(age=draw(st.integers(0, 1)), table=table(*own)) for own in q], q


@st.composite
def random_policies(draw, **sizes):
    name = draw(st.sampled_from(list(PRODUCTS)))
    product = PRODUCTS[name]
    is_pension = product.is_for_a_survivor
    people, q = draw(random_lives(**sizes | ({"fewest": 2, "most": 2} if is_pension else {})))
    statuses, term = st.integers(1, len(people)), draw(st.integers(2, sizes.get("longest", 7) + 1))
    fewer, more = sorted([draw(statuses), draw(statuses)])
    terms = {
        "term": None if product.term == "none" else term,
        "status": 2 if is_pension else fewer,
        "premium_status": more,
        "premium_term": draw(st.none() | st.integers(1, term)),
        "sum_assured": 1000 if product.has_sum_assured else None,
    }
    if product.has_annuity:
        terms |= {
            "annuity_amount": 100,
            "annuity_timing": draw(st.sampled_from(["due", "immediate"])),
        }
        terms["deferral"] = draw(st.integers(0, 3)) if product.can_be_deferred else None
    return Policy(lives=people, product=name, **terms), q


@settings(max_examples=120)
@given(random_policies(), st.integers(0, 2), st.booleans(), st.integers(0, 99))
def test_kernel_equals_a_direct_sum(drawn, duration, has_death, seed):
    contract, q = drawn
    if has_death and duration and len(q) > 1:
        contract = replace(
            contract, lives=[replace(contract.lives[0], alive=False), *contract.lives[1:]]
        )
    contract = replace(contract, duration=duration, count=3)
    discount = np.cumprod(
        np.c_[[1, 1], np.random.default_rng(seed).uniform(0.8, 1.02, (2, 14))], axis=1
    )
    result = cirsim.value(
        contract,
        rates=scenarios(discount),
        methods="net",
        bases=["pathwise", "realized"],
        pathwise=True,
    )

    at_issue = np.array([expected_values(contract, q, path, 0, 0) for path in discount])
    fixed = at_issue[:, 0].sum() / at_issue[:, 1].sum()
    assert result.premiums.net_premium[0] == approx(fixed, abs=1e-9)
    for path, (benefits, annuity) in enumerate(at_issue):
        found = result.pathwise.iloc[path]
        assert found.net_premium == approx(benefits / annuity, abs=1e-9)
        for t in result.reserves.year.unique():
            ahead = expected_values(contract, q, discount[path, t:], duration + t, duration + t)
            assert found[f"net_pathwise_{t}"] == approx(ahead @ [1, -benefits / annuity], abs=1e-8)
            assert found[f"net_realized_{t}"] == approx(ahead @ [1, -fixed], abs=1e-8)
        for t in result.totals.year.unique():
            ahead = expected_values(contract, q, discount[path, t:], duration + t, duration)
            assert result.path_totals[f"net_realized_{t}"][path] == approx(
                3 * ahead @ [1, -fixed], abs=1e-8
            )


@given(random_lives(most=6, longest=30), st.integers(1, 35), rates, st.data())
def test_endowment_is_one_less_d_times_the_annuity(drawn, term, rate, data):
    status = data.draw(st.integers(1, len(drawn[0])))
    row = at_rate(
        rate, Policy(lives=drawn[0], status=status, term=term, sum_assured=1)
    ).premiums.iloc[0]
    assert row.single_premium == approx(1 - rate / (1 + rate) * row.annuity_due, abs=1e-11)


@given(
    random_lives(2, 2, 30),
    st.integers(1, 35),
    rates,
    frequencies,
    st.sampled_from(["end_of_year", "immediate"]),
)
def test_joint_and_last_survivor_make_two_single_lives(drawn, term, rate, frequency, timing):
    (x, y), terms = drawn[0], {"term": term, "premium_frequency": frequency, "death_timing": timing}
    covers = [([x, y], "joint"), ([x, y], "last_survivor"), ([x], "joint"), ([y], "joint")]
    book = [Policy(lives=own, status=status, sum_assured=1, **terms) for own, status in covers]
    values = at_rate(rate, book).premiums[["single_premium", "annuity_due"]].to_numpy()
    assert values[0] + values[1] == approx(values[2] + values[3], abs=1e-11)


@given(random_policies(longest=25, deadliest=0.1), frequencies, st.integers(0, 2))
def test_prospective_equals_retrospective(fitted, drawn, frequency, duration):
    contract = replace(drawn[0], premium_frequency=frequency, duration=duration)
    bases = ["pathwise", "retrospective"]
    paths = cirsim.value(
        contract, rates=fitted, paths=4, bases=bases, pathwise=True, **ALL_METHODS
    ).pathwise
    np.testing.assert_allclose(
        paths.filter(like="_retrospective_"), paths.filter(like="_pathwise_"), atol=1e-7
    )


def test_the_retrospective_reserve_keeps_its_digits_to_the_tables_end():
    cover = policy("m60 m55 f50 m40", product="whole_life", sum_assured=1)
    result = at_rate(0.1, cover, bases=["pathwise", "retrospective"])
    assert reserves(result, basis="retrospective") == approx(reserves(result), abs=1e-9)


@given(random_policies(longest=25, deadliest=0.1), frequencies, rates)
def test_modified_and_net_premiums_have_one_present_value(drawn, frequency, rate):
    """Totals at year 0 are benefits less each method's own premiums, added up flow by flow."""
    totals = at_rate(rate, replace(drawn[0], premium_frequency=frequency), **ALL_METHODS).totals
    assert totals[totals.year == 0]["mean"].tolist() == approx([0] * 18, abs=1e-8)


@given(st.integers(0, 70), st.integers(2, 40), rates)
def test_new_jerseys_alpha_and_beta_are_worth_the_net_premiums(age, term, rate):
    book = [policy(f"m{age} f{age}", term=term, premium_term=m) for m in (term, min(term, 20))]
    premiums = at_rate(rate, book).premiums
    row, annuity = premiums.iloc[0], premiums.annuity_due[1]
    assert row.new_jersey_alpha + row.new_jersey_beta * (annuity - 1) == approx(
        row.net_premium * annuity
    )


def test_a_single_premium_leaves_nothing_to_modify():
    result = at_rate(0.05, policy(premium_term=1), **ALL_METHODS)
    for method in [*MODIFIED, "zillmer"]:
        assert reserves(result, method).tolist() == reserves(result).tolist()


def test_cheap_policies_get_full_preliminary_term():
    result = at_rate(0.05, policy("m30", product="term", term=30), methods=MODIFIED)
    older = at_rate(0.05, policy("m31", product="term", term=29))
    for method in MODIFIED[1:]:
        assert reserves(result, method)[1:] == approx(reserves(older), abs=1e-6)


def test_zillmer_and_expenses_by_their_formulas():
    def values(year, stop):
        row = at_rate(
            0.05, policy(f"m{40 + year}", term=20 - year, premium_term=stop - year, sum_assured=1)
        ).premiums.iloc[0]
        return row.single_premium, row.annuity_due

    result = at_rate(0.05, policy("m40", premium_term=10, sum_assured=1), **ALL_METHODS)
    allowance = 0.03 * values(2, 3)[1] / values(0, 3)[1]
    assert reserves(result, "zillmer")[[2, 3]] == approx(reserves(result)[[2, 3]] - [allowance, 0])

    def outgo(year):
        (benefits, paying), (_, covered) = values(year, 10), values(year, 20)
        return benefits + 0.004 * paying + 0.002 * (covered - paying)

    gross = (outgo(0) + 0.03) / (0.95 * values(0, 10)[1])
    assert result.premiums.gross_premium[0] == approx(gross)
    assert reserves(result, "premium_sufficiency")[4] == approx(
        outgo(4) - 0.95 * gross * values(4, 10)[1]
    )


@pytest.mark.parametrize("m", [2, 4, 12])
def test_annuities_under_uniform_deaths(m):
    i, d = 0.05, 0.05 / 1.05
    i_m, d_m = m * (1.05 ** (1 / m) - 1), m * (1 - 1.05 ** (-1 / m))
    book = [
        policy("f60", product="annuity", annuity_frequency=f, annuity_timing=t)
        for f, t in [(1, "due"), (m, "due"), (m, "immediate")]
    ]
    premiums = at_rate(
        i, [*book, policy("f60", product="whole_life", premium_frequency=m)]
    ).premiums
    yearly, due, immediate = premiums.single_premium[:3]
    assert due == approx(i * d / (i_m * d_m) * yearly - (i - i_m) / (i_m * d_m), rel=1e-12)
    assert (immediate, premiums.annuity_due[3]) == approx((due - 1 / m, due), rel=1e-12)


def test_death_benefits_paid_sooner():
    timings = ["end_of_year", "end_of_month", "immediate"]
    result = at_rate(0.05, [policy("m50", product="whole_life", death_timing=t) for t in timings])
    yearly, monthly, immediate = result.premiums.single_premium
    assert monthly == approx(0.05 / (12 * (1.05 ** (1 / 12) - 1)) * yearly, rel=1e-12)
    assert immediate == approx(0.05 / np.log(1.05) * yearly, rel=1e-10)
    assert "Deaths are uniform" in " ".join(result.info["assumes"])


def test_laws_are_their_closed_forms():
    survival = policy("m50", product="pure_endowment", term=25, sum_assured=1)
    gompertz = np.exp(-0.0003 * 1.07**50 * (1.07**25 - 1) / np.log(1.07))
    for law, expected in [
        ("gompertz:0.0003,1.07", gompertz),
        ("makeham:0.002,0.0003,1.07", gompertz * np.exp(-0.05)),
    ]:
        assert at_rate(0, survival, mortality=law).premiums.single_premium[0] == approx(expected)
