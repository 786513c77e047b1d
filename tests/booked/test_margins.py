"""Margins and the floor: against direct sums, against whole revaluations, and their identities."""

import functools
import itertools
from dataclasses import replace

import monthly
import numpy as np
import pandas as pd
import pytest
from booked_books import BOOK, MARGINS, RUN_FILE, booked, sample, sample_job
from helpers import EXPENSES, LAPSES, policy, scenarios, to_rounding, two_factor
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from random_policies import COSTS, RATE, TECHNICAL, TODAY, as_policy, policies
from random_policies import LAPSES as SHORT_LAPSES

import cirsim
from cirsim import CirsimWarning, InputError
from cirsim.batch.engine import execute
from cirsim.booked import cash_values as cash_values_module
from cirsim.booked import margins as margins_module
from cirsim.cashflows.assumptions import EXPENSE_AMOUNTS, EXPENSE_SHARES
from cirsim.valuation.shocks import SHOCKS

ASSUMED = {"expenses": cirsim.Expenses(**COSTS), "lapses": cirsim.Lapses(**SHORT_LAPSES)}
ASSUMED |= {"rate": RATE, "date": TODAY}
books = st.lists(policies(with_keys=True), min_size=1, max_size=3).map(
    lambda drawn: [as_policy(keys, alive) for keys, alive in drawn]
)
floors = st.sampled_from(["none", "zero", "cash_value"])


def test_the_sample_book_agrees_with_direct_sums():
    result = sample()
    expected = {
        "e1": [847_231, 1_502_399, 7_124_576, 7_124_576],
        "e2": [32_763_336, 3_978_489, 44_299_218, 44_299_218],
        "e3": [5_939_756, 2_006_808, 12_011_488, 12_011_488],
        "e4": [73_350_896, 244_619, 66_681_132, 73_595_515],
        "t1": [-5_738_927, 1_421_688, 0, 0],
        "t2": [-5_919_600, 6_910_444, 0, 990_845],
        "t3": [-100_851_222, 35_047_372, 0, 0],
    }
    found = result.policy_values.set_index("policy_id")
    found = found.loc[list(expected), ["premium_sufficiency", "margin", "cash_value", "booked"]]
    assert found.to_numpy() == approx(np.array(list(expected.values())), abs=0.5)
    by_channel = result.breakdown.set_index("channel").booked / 1e6
    assert by_channel.to_dict() == approx({"bank": 11_681.29, "agency": 9_707.21}, abs=0.005)
    assert result.warnings == []


@settings(max_examples=15)
@given(policies(with_keys=True, lives=(1, 2)))
def test_a_margin_agrees_with_month_by_month_projections(drawn):
    keys, alive = drawn
    keys = keys | {"premium": 300}
    as_issued = {name: value for name, value in keys.items() if name != "state"}
    net = monthly.equivalence_premium(as_issued, TECHNICAL, at_death_rule=monthly.by_trapezium)
    on_a_lapse = monthly.technical_reserve(keys, TECHNICAL, net, constant_force=False)

    def reserve(mortality, lapses, expenses, rates):
        q = [[rate if rate == 1 else rate * (1 + mortality) for rate in life] for life in keys["q"]]
        costs = COSTS | {
            name: COSTS[name] * (1 + expenses) for name in EXPENSE_SHARES + EXPENSE_AMOUNTS
        }
        lapsing = SHORT_LAPSES | {"rates": [rate * (1 + lapses) for rate in SHORT_LAPSES["rates"]]}
        start = keys["duration_months"]
        flows = monthly.project(keys | {"q": q}, start, alive, 300, costs, lapsing, on_a_lapse)
        return monthly.outgo(monthly.present_values(flows, RATE + rates))

    every_value = [[0, *np.ravel(values)] for values in MARGINS.values()]
    best_estimate, *others = itertools.starmap(reserve, itertools.product(*every_value))
    found = booked(as_policy(keys, alive), MARGINS, **ASSUMED).policy_values.iloc[0]
    assert found.margin == approx(max(*others, best_estimate) - best_estimate, abs=1e-7)


IMPROVING = {"mortality__improvement": 0.01, "mortality__base_year": 2019}
RATES = {
    "constant": cirsim.ConstantRate(0.065),
    "two factors": two_factor(),
    "annual": cirsim.CIR(
        speed=0.3, level=0.06, volatility=0.04, initial=0.05, discounting="annual"
    ),
    "scenarios": scenarios(np.outer([0.97, 1.0], np.ones(120)).cumprod(axis=1) / [[0.97], [1]]),
}


@pytest.mark.parametrize("rates", RATES)
def test_a_margin_is_the_worst_of_the_runs_that_a_sensitivity_would_make(rates):
    margins = {"improvement": 0.5, "mortality": [-0.1, 0.1], "lapses": -0.3, "rates": -0.01}
    margins |= {"expenses": 0.2}
    assert margins.keys() == SHOCKS.keys()
    dependent = {"dependence__model": "frank", "dependence__tau": 0.3}
    job = sample_job(**IMPROVING, **dependent, booked__margins=margins, valuation__bases="realized")
    job = replace(job, rates=RATES[rates], simulation=replace(job.simulation, paths=8))
    plain = replace(job, booked=None, unshocked=job.pricing)

    @functools.cache
    def reserves(*sizes):
        shocked = plain.expecting(plain.outlook.shocked(dict(zip(margins, sizes, strict=True))))
        return execute(shocked).policy_values.premium_sufficiency

    every_value = [[0, *np.ravel(values)] for values in margins.values()]
    best_estimate = reserves(0, 0, 0, 0, 0)
    worst = np.max(list(itertools.starmap(reserves, itertools.product(*every_value))), axis=0)
    result = execute(job)
    assert result.policy_values.margin.to_numpy() == to_rounding(worst - best_estimate, 1e10)
    alone = (reserves(0, 0, -0.3, 0, 0) - best_estimate).clip(lower=0) @ BOOK["count"]
    assert result.info["booked"]["margins_alone"]["lapses"] == approx(alone, rel=1e-9)


def test_shocks_of_mortality_and_improvement_combine_in_either_order():
    outlook = sample_job(**IMPROVING).outlook
    one = outlook.shocked({"mortality": 0.2}).shocked({"improvement": 0.5}).lives.lifetimes.q
    other = outlook.shocked({"improvement": 0.5}).shocked({"mortality": 0.2}).lives.lifetimes.q
    assert one == approx(other, rel=1e-14)


@given(books, st.sampled_from(["gpv", "net"]))
def test_with_no_margins_or_floor_it_is_the_best_estimate(book, method):
    values = booked(book, methods=method, **ASSUMED).policy_values
    best_estimate = booked(book, **ASSUMED).policy_values.premium_sufficiency
    assert values.booked.tolist() == best_estimate.tolist()
    assert not values.margin.any()


@given(books, floors, st.sampled_from(list(MARGINS)), st.sampled_from([-2, 1.5, 2]))
def test_a_wider_margin_never_lowers_it(book, floor, name, times):
    given = np.ravel(MARGINS[name])
    wider = MARGINS | {name: [*given, *times * given]}
    none, narrow, wide = (
        booked(book, margins, floor, **ASSUMED).policy_values for margins in ({}, MARGINS, wider)
    )
    assert (none.booked <= narrow.booked).all() and (narrow.booked <= wide.booked).all()


@pytest.mark.parametrize("name", MARGINS)
def test_nor_does_one_whose_old_values_are_dropped_lower_the_sample(name):
    found = [
        sample(booked__margins=MARGINS | {name: list(times * np.ravel(MARGINS[name]))})
        for times in (0.5, 1, 2, 4)
    ]
    assert (np.diff([result.policy_values.margin for result in found], axis=0) >= 0).all()


@given(books, floors)
def test_it_is_the_greater_of_the_floor_and_the_rest(book, floor):
    result = booked(book, MARGINS, floor, **ASSUMED)
    values, total = result.policy_values, result.breakdown.iloc[0]
    least = {"none": -np.inf, "zero": 0, "cash_value": values.cash_value}[floor]
    assert values.booked.tolist() == list(
        np.maximum(values.premium_sufficiency + values.margin, least)
    )
    assert total.best_estimate + total.margin + total.floor_top_up == approx(total.booked, abs=1e-8)


def test_no_policy_offsets_another():
    book = [policy("m50", product="term", duration=5), policy("m70", product="annuity", duration=2)]
    both_ways = booked(book, {"mortality": [-0.1, 0.1]}).policy_values.margin
    heavier, lighter = (
        booked(book, {"mortality": size}).policy_values.margin for size in (0.1, -0.1)
    )
    assert both_ways.tolist() == [heavier[0], lighter[1]] and both_ways.min() > 0
    assert heavier[1] == lighter[0] == 0


def test_margins_change_nothing_else():
    methods = {"valuation__methods": ["gpv", "new_jersey"], "output__per_policy": True}
    with_margins, without = sample(**methods), sample("booked.*", "output.by", **methods)
    for name in ("premiums", "reserves", "totals", "cashflows", "policy_values"):
        plain = getattr(without, name)
        pd.testing.assert_frame_equal(
            getattr(with_margins, name)[list(plain)], plain, check_exact=True
        )


def test_threads_and_pieces_change_no_policy(monkeypatch):
    book = [policy(f"m{30 + i}", duration=i, technical_rate=0.05, count=i + 1) for i in range(12)]
    book += [replace(book[5], sum_assured=size) for size in range(1000, 1020)]  # of one cover
    value = functools.partial(booked, book, MARGINS, "cash_value", expenses=EXPENSES, lapses=LAPSES)
    whole = value(threads=1)
    monkeypatch.setattr(margins_module, "_RESERVES_AT_ONCE", 100)
    monkeypatch.setattr(cash_values_module, "_COVERS_AT_ONCE", 5)
    one, two = value(threads=1), value(threads=2)
    assert one.info["booked"] == two.info["booked"]
    assert one.info["booked"]["margins_alone"] == approx(whole.info["booked"]["margins_alone"])
    pd.testing.assert_frame_equal(one.policy_values, whole.policy_values, check_exact=True)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"margins": {"mortality": 10}}, "would be +1,000%. Give it as a fraction: 0.1 for 10%"),
        ({"margins": {"lapses": [-20, 20]}}, "-0.2 for -20%"),
        ({"margins": {"mortality": [0.9, 1.1]}}, "For 1.1 times as much, write 0.1"),
        ({"margins": {"mortality": 1}}, "0.01 for 1%"),
        (
            {"margins": {"rates": -0.5}},
            "by 50 points; the limit is 10. Give it as a fraction: -0.005",
        ),
        ({"margins": {"lapse": 0.1}}, "Did you mean 'lapses'"),
        ({"margins": {"parallel": 0.01}}, "is called rates"),
        ({"margins": {"expenses": []}}, "empty list"),
        ({"margins": {"expenses": "much"}}, "must be a number"),
        ({"margins": [0.1]}, "must be a table"),
        ({"margins": dict.fromkeys(MARGINS, np.arange(1, 7) / 100)}, "2,401 combinations"),
        ({"floor": "cash"}, "cash_value"),
    ],
)
def test_what_cannot_be_booked_is_refused(keys, said):
    with pytest.raises(InputError) as refused:
        cirsim.Booked(**keys)
    assert said in str(refused.value)


def test_a_policy_with_no_premium_cannot_be_booked():
    with pytest.raises(InputError, match="'policy-1' has no gross premium, so it has no best"):
        booked(policy("m40", refund_at_maturity=4), rate=0.01)
    with pytest.raises(InputError, match=r"must be a cirsim\.Booked"):
        cirsim.value(policy(), rates=cirsim.ConstantRate(0.06), booked={"floor": "zero"})


@pytest.mark.parametrize(
    ("margins", "said"),
    [
        ({"lapses": 0.2}, "lapses has no effect, as the run assumes no lapses"),
        ({"expenses": 0.1}, "assumes no expenses"),
        ({"improvement": 0.1}, "assumes no improvement"),
        ({"rates": 0.005}, r"sign may be wrong. \[-0.005, 0.005\]"),
        ({"rates": -0.05}, "by -5 points. For -0.5, write -0.005"),
        ({"mortality": 0.9}, "multiplies by 1.9. To multiply by 0.9, write -0.1"),
    ],
)
def test_a_margin_that_is_idle_or_unlikely_gets_a_warning(margins, said):
    with pytest.warns(CirsimWarning, match=said):
        booked(policy("m40", duration=5), margins)


@pytest.mark.parametrize(
    "flags",
    [
        "--margins mortality=[-10%,10%],lapses=[-0.2,0.2],expenses=10%,rates=-0.5%",
        "--margins mortality=-0.1,0.1,lapses=-20%,20%,expenses=0.1,rates=-0.005",
        "--margins mortality=10%,mortality=-10% --margins lapses=[-0.2,0.2] --margins expenses=10% "
        "--margins rates=-0.5%",
        "--margins {mortality=[-0.1,0.1],lapses=[-0.2,0.2],expenses=0.1,rates=-0.005}",
        "--set booked.margins={mortality=[-0.1,0.1],lapses=[-0.2,0.2],expenses=0.1} "
        "--set booked.margins.rates=-0.5%",
    ],
)
def test_the_flags_give_the_same(cli, flags):
    costs = "--maintenance-amount 150000 --inflation 3% --commission 30%,5% --lapse-rates 12%,8%,4%"
    terms = "--life male:52 --life female:50 --product term --term 10 --duration-months 40"
    money = "--sum-assured 1000000000 --premium 18000000"
    done = cli(f"value {terms} {money} {costs} --rate 6.5% --floor zero {flags}")
    assert "Booked reserve: 990,845 for 1 policy" in done.out and not done.err


def test_a_flag_that_drops_a_margin_says_so(cli):
    err = cli(f"run {RUN_FILE} --no-report --margins lapses=0.2").err
    assert "drops mortality, expenses, rates" in err
    assert "could be one number or two" in cli(f"run {RUN_FILE} --margins lapses=0,2", 2).err


def test_a_wrong_sign_is_noticed_even_where_a_few_policies_take_it():
    with pytest.warns(CirsimWarning, match="rates would lower the book's best estimate"):
        result = sample(booked__margins={"rates": 0.005})
    assert result.info["booked"]["margin"] > 0


def test_a_policy_that_starts_on_the_valuation_date_gets_a_warning():
    terms = {"premium_term": 1, "premium": 4e7}
    with pytest.warns(CirsimWarning, match="booked as if no premium had been paid"):
        on_the_day = booked(policy("m40", issue_date=TODAY, **terms), floor="zero", date=TODAY)
    before = booked(policy("m40", issue_date="2025-11-30", **terms), floor="zero", date=TODAY)
    assert on_the_day.policy_values.booked[0] == 0 and before.policy_values.booked[0] > 3e7
    assert not before.warnings


def test_an_empty_section_gets_a_warning_unless_init_wrote_it(cli, write):
    cli("init")
    assert "[booked]" not in cli("check run.toml").err
    write("bare.toml", 'policies = "policies.csv"\n[booked]')
    assert "[booked] is empty" in cli("check bare.toml").err
