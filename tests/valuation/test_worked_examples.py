"""Published examples, and figures worked out apart from cirsim. docs/validation.md lists them."""

import numpy as np
import pandas as pd
import pytest
from helpers import MODIFIED, ROOT, at_rate, lives, policy, published, reserves, table
from pytest import approx

import cirsim
from cirsim import Life, Policy

ONE_RATE = 0.0746505353
FAMILIES = {
    "m45 f43 m20": (2_916_623.03, 2_727_861.50, [2_650_999.53, 30_836_092.74, 90_083_738.39]),
    "m48 f40 f14": (2_943_999.93, 2_756_235.96, [2_625_037.28, 30_520_510.43, 90_056_935.85]),
    "m35 f30 f4": (2_549_021.31, 2_360_301.70, [2_587_091.76, 31_143_142.44, 90_468_554.96]),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_three_families(family, fitted):
    under_cir, at_one_rate, new_jersey = FAMILIES[family]
    result = cirsim.value(policy(family), rates=fitted, paths=256)
    assert result.premiums.net_premium[0] == approx(under_cir, abs=0.005)
    result = at_rate(ONE_RATE, policy(family))
    assert result.premiums.net_premium[0] == approx(at_one_rate, abs=0.005)
    assert reserves(result, "new_jersey")[[2, 10, 19]] == approx(new_jersey, abs=0.005)
    assert (result.reserves["std"] == 0).all()


def test_first_familys_pathwise_premium(fitted):
    row = cirsim.value(policy(), rates=fitted, paths=2**18, sampling="sobol").premiums.iloc[0]
    assert row.pathwise_mean == approx(2_898_000, abs=20 + 4 * row.pathwise_std_error)
    # The figures are given to the nearest thousand, and a 5% quantile's own error is about 1,400.
    assert row.pathwise_std == approx(352_000, abs=1000)
    quantiles = [row.pathwise_q05, row.pathwise_q50, row.pathwise_q95]
    assert quantiles == approx([2_314_000, 2_901_000, 3_474_000], abs=3000)


def test_new_jersey_on_one_life():
    printed = published("new_jersey_single_life")
    contract = policy("m30", term=30, sum_assured=1_000_000, premium=30_000)
    result = at_rate(0.025, contract, mortality="cso1941", bases=["pathwise", "retrospective"])
    row = result.premiums.iloc[0]
    assert row.single_premium / 1e6 == approx(0.517028062, abs=5e-8)
    assert row.annuity_due == approx(19.801850, abs=1e-6)
    premiums = [row.net_premium, row.new_jersey_alpha, row.new_jersey_beta, row.twenty_pay_premium]
    assert premiums == approx([26_110.09, 3_473.58, 27_692.92, 27_043.60], abs=0.01)
    assert row.new_jersey_eligible
    assert reserves(result, "new_jersey")[1:] == approx(printed.prospective, abs=0.06)
    assert reserves(result, "new_jersey", "retrospective")[1:] == approx(
        printed.retrospective, abs=0.06
    )


@pytest.mark.parametrize("terms", [{"term": 30, "premium": 5_000}, {"term": 15, "premium": 90_000}])
def test_each_half_of_the_eligibility_test(terms):
    result = at_rate(0.025, policy("m30", sum_assured=1_000_000, **terms), mortality="cso1941")
    assert not result.premiums.new_jersey_eligible[0]


def test_new_jersey_on_two_lives():
    couples = [policy(f"m{45 + t} f{40 + t}", term=30 - t, sum_assured=1) for t in (0, 2, 3)]
    result = at_rate(0.065, couples, mortality="tmi2011")
    assert result.premiums.net_premium[0] == approx(0.01911132, abs=5e-9)
    assert result.premiums.single_premium[1:].tolist() == approx(
        [0.264072402, 0.277599909], abs=1e-9
    )
    assert result.premiums.annuity_due[1:].tolist() == approx([12.05789065, 11.83624765], abs=1e-8)
    years = [1, 2, 19, 20]
    net, new_jersey = reserves(result)[years], reserves(result, "new_jersey")[years]
    assert net == approx([0.016491496, 0.033630190, 0.434266045, 0.468299071], abs=5e-10)
    assert new_jersey == approx([0, 0.017631500, 0.432730154, 0.468299071], abs=5e-10)


def test_survivor_pension():
    pension = policy(
        "m45 f40", product="survivor_pension", term=30, sum_assured=1, annuity_amount=1
    )
    result = at_rate(0.065, pension, mortality="tmi2011")
    assert result.premiums.net_premium[0] == approx(0.052870426, abs=5e-10)


def test_premium_sufficiency():
    result = at_rate(
        0.025,
        policy("m35 f30", product="whole_life", sum_assured=10_000_000),
        mortality="tmi2011",
        methods="premium_sufficiency",
        expenses=cirsim.Expenses(acquisition=0.005),
    )
    printed = published("premium_sufficiency_joint_life").reserve
    assert reserves(result, "premium_sufficiency")[:61] == approx([0, *printed], abs=0.01)


def test_three_life_table_is_of_pure_endowments():
    printed = published("pure_endowment_three_lives")
    families = [f"m{x} f{y} f{z}" for x, y, z in printed.iloc[:, :3].to_numpy()]
    pure = at_rate(ONE_RATE, [policy(f, product="pure_endowment") for f in families]).premiums
    errors = np.abs(pure.net_premium / printed.net_premium - 1)
    assert errors.max() < 1.25e-4  # 1.2e-4, to two figures
    for family, dearer in (("m48 f40 f14", 0.53), ("m35 f30 f4", 0.18)):
        row = families.index(family)
        assert errors[row] < 1e-6
        assert FAMILIES[family][1] / printed.net_premium[row] - 1 == approx(dearer, abs=0.005)


def test_three_life_contract_as_worded():
    worded = policy(product="pure_endowment", status=2, premium_status="joint")
    assert at_rate(ONE_RATE, worded).premiums.net_premium[0] == approx(2_260_195.93, abs=0.005)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (
            25,
            [
                121694.1430,
                102216.1337,
                101296.6394,
                106356.4158,
                107173.0070,
                101296.6394,
                110658.6095,
            ],
        ),
        (
            15,
            [
                253499.8704,
                217306.8667,
                217306.8667,
                240463.8474,
                240463.8474,
                244219.3411,
                243888.8722,
            ],
        ),
    ],
)
def test_every_modified_method(term, expected):
    bases = ["pathwise", "realized", "conditional", "retrospective"]
    couple = policy("m45 f40", term=term, sum_assured=1_000_000)
    result = at_rate(0.05, couple, methods=["net", *MODIFIED], bases=bases)
    for basis in bases:
        assert [reserves(result, m, basis)[5] for m in ["net", *MODIFIED]] == approx(
            expected, abs=5e-5
        )


def test_standard_ultimate_life_table():
    whole_life = [policy(ages, product="whole_life", sum_assured=1) for ages in ("m65", "m65 f65")]
    premiums = at_rate(0.05, whole_life, mortality="sult").premiums
    assert premiums.annuity_due.tolist() == approx([13.5498, 11.6831], rel=5e-5)
    assert premiums.single_premium.tolist() == approx([0.35477, 0.44366], rel=5e-5)
    terms = {"status": "last_survivor", "sum_assured": 10_000}
    both = at_rate(0.05, policy("m60 f70", **terms), mortality="sult")
    younger = at_rate(0.05, policy("m60 f70", dead=[1], duration=10, **terms), mortality="sult")
    assert both.premiums.net_premium[0] == approx(300.12, rel=5e-5)
    assert [reserves(both)[10], reserves(younger)[0]] == approx([3_798.93, 4_061.95], rel=5e-5)


def last_survivor(qx, x_alive=True, y_alive=True):
    pair = [
        Life(age=0, table=table(*qx), alive=x_alive),
        Life(age=0, table=table(0.2, 0.5, 0.5, 1), alive=y_alive),
    ]
    return at_rate(
        0.05, Policy(lives=pair, product="whole_life", status="last_survivor", sum_assured=1)
    )


def test_last_survivor_runs_to_the_end_of_the_longer_life():
    assert last_survivor([0.5, 1]).premiums.annuity_due[0] == approx(2.392722, abs=5e-7)


@pytest.mark.parametrize(
    ("x_alive", "y_alive", "reserve"),
    [(True, True, 0.284754), (True, False, 0.456045), (False, True, 0.372488)],
)
def test_reserves_depend_on_who_is_alive(x_alive, y_alive, reserve):
    result = last_survivor([0.1, 0.5, 1], x_alive, y_alive)
    assert result.premiums.net_premium[0] == approx(0.320867, abs=5e-7)
    assert reserves(result)[1] == approx(reserve, abs=5e-7)


@pytest.mark.parametrize("timing", ["end_of_year", "end_of_month", "immediate"])
@pytest.mark.parametrize("multiplier", [0.5, 1, 3])
def test_no_probability_is_lost_at_the_tables_end(timing, multiplier):
    terms = {
        "product": "whole_life",
        "sum_assured": 1,
        "death_timing": timing,
        "premium_frequency": 4,
    }
    book = [policy("m111", **terms), policy("m0 f30 m50 f70 m90 f110", status=3, **terms)]
    result = at_rate(0, book, mortality=cirsim.load_mortality(multiplier=multiplier))
    assert result.premiums.single_premium.tolist() == approx([1, 1], abs=1e-12)


def test_one_year_of_monthly_annuity():
    annuity = policy("m0", product="annuity", term=1, annuity_frequency=12)
    assert at_rate(0.05, annuity, mortality=table(0.1, 1)).premiums.single_premium[0] == approx(
        0.933553, abs=5e-7
    )


def test_select_rates_then_ultimate():
    columns = {
        "age": [40, 41, 42],
        "q[x]": [0.01, 0.011, None],
        "q[x]+1": [0.02, None, None],
        "qx+2": [0.05, 0.06, 1],
    }
    survival = policy("m40", product="pure_endowment", term=3, sum_assured=1)
    assert at_rate(0, survival, mortality=pd.DataFrame(columns)).premiums.single_premium[
        0
    ] == approx(0.92169)


def test_a_multiplier_holds_at_every_rate():
    doubled, one_year = (
        cirsim.load_mortality(multiplier=2),
        policy("m45", product="term", term=1, sum_assured=1),
    )
    q = pd.read_csv(ROOT / "data/mortality/tmi2019.csv").male[45]
    for rate in (0.05, 0.08, 0.05):
        assert at_rate(rate, one_year, mortality=doubled).premiums.net_premium[0] == approx(
            2 * q / (1 + rate)
        )


def test_commutation_columns_give_the_published_premiums():
    one = cirsim.commutation([Life(age=30)], rate=0.025, mortality="cso1941")
    assert (one.lx[0], one.dx[0]) == approx((924_609, 3_292))
    assert (one.M[0] - one.M[30] + one.D[30]) / (one.N[0] - one.N[30]) == approx(
        0.02611009, abs=1e-8
    )
    two = cirsim.commutation(lives("m45 f40"), rate=0.065, mortality="tmi2011")
    assert two.D[0] == approx(two.lx[0] / 1.065**42.5)
    assert (two.M[0] - two.M[30] + two.D[30]) / (two.N[0] - two.N[30]) == approx(
        0.01911132, abs=5e-9
    )
