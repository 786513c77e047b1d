"""Ratings, improvement, mortality by group and technical tables; and the reading of scales."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import (
    EXPENSES,
    LAPSES,
    SAMPLES,
    assert_same_amounts,
    at_rate,
    policy,
    table,
    to_rounding,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from parts import portfolio_of
from pytest import approx

import cirsim
from cirsim import CirsimWarning, InputError, Life, load_mortality
from cirsim.cashflows.assumptions import GROSS, METHOD_NAMES

TODAY = "2025-12-31"
Q = np.array([0.02, 0.03, 0.05, 0.08, 0.1, 0.15, 0.2, 0.3, 0.4, 1.0])
NET_METHODS = [method for method in METHOD_NAMES if method != GROSS]
GPV = {"expenses": EXPENSES, "lapses": LAPSES, "methods": ["net", "crvm", "gpv"], "date": TODAY}
dependences = st.sampled_from([None, cirsim.Copula(family="frank", tau=0.3, since="birth")])


def assert_same(found, expected, names=("premiums", "reserves", "policy_values", "cashflows")):
    for name in names:
        assert_same_amounts(getattr(found, name), getattr(expected, name))


@pytest.mark.parametrize(
    ("sex", "published"),
    [("male", [10.6096, 8.0934, 5.1212]), ("female", [11.2288, 8.8082, 5.7558])],
)
def test_the_pub_2010_reports_annuities(sex, published):
    scale = {"male": "soa:3482", "female": "soa:3481"}
    retirees = load_mortality(
        {"male": "soa:3400", "female": "soa:3399"}[sex], improvement=scale, base_year=2010
    )
    book = [policy(f"{sex[0]}{age}", product="annuity") for age in (65, 75, 85)]
    annuities = at_rate(0.07, book, mortality=retirees, date="2018-01-01").premiums.single_premium
    assert (annuities - 11 / 24).tolist() == approx(published, abs=5e-5)


def test_the_2012_iam_table_with_scale_g2():
    mortality = load_mortality("soa:2585", improvement="soa:2583", base_year=2012)
    dates = ["2011-07-01", "2012-06-30", "2012-07-01", "2014-01-01"]
    book = [policy("m30", product="term", term=1, sum_assured=1, issue_date=day) for day in dates]
    q = at_rate(0, book, mortality=mortality, date="2011-07-01").premiums.single_premium
    assert q.tolist() == approx([0.000741, 0.000741, 0.00073359, 0.0007262541], rel=1e-12)


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ("in_force", [20_540_363.79, 18_021_841.63, 14_367_619.61]),
        ("paid_up", [51_863_994.60, 51_863_994.60, 50_395_241.97]),
    ],
)
def test_a_rated_couple_on_their_technical_table(state, expected):
    lives = [Life(sex="male", age=45, extra_mortality=0.5), Life(sex="female", age=43)]
    contract = replace(
        policy(issue_date="2020-03-31", premium=4_300_000, state=state),
        lives=lives,
        technical_rate=0.055,
        technical_table="tmi2011",
    )
    mortality = load_mortality(multiplier=0.9, improvement=0.01, base_year=2019)
    methods = ["net", "new_jersey", "gpv"]
    result = at_rate(0.06, contract, mortality=mortality, **GPV | {"methods": methods})
    values = result.policy_values.loc[0, ["technical_net", "technical_new_jersey", GROSS]]
    assert values.tolist() == approx(expected, abs=0.005)
    assert result.premiums.technical_net_premium[0] == approx(3_488_807.80, abs=0.005)
    assert "reprices" not in str(result.warnings)


def test_a_technical_table_keeps_a_multiplier_out_of_the_surrender_values():
    result = at_rate(
        0.065,
        SAMPLES / "multiplier_and_surrenders.csv",
        mortality=load_mortality(multiplier=1.5),
        lapses=cirsim.Lapses(rates=0.05, surrender_value=1),
        methods="gpv",
        defaults={"technical_table": "TMI 2019"},
    )
    assert result.policy_values[GROSS][0] == approx(7_767_134.77, abs=0.005)


@st.composite
def couples(draw):
    terms = {
        "product": draw(st.sampled_from(["endowment", "whole_life"])),
        "status": draw(st.integers(1, 2)),
        "premium_frequency": draw(st.sampled_from([1, 4])),
        "duration_months": draw(st.integers(-8, 40)),
        "sum_assured": 1e8,
    }
    lives = [Life(age=draw(st.integers(0, 3))) for _ in range(2)]
    return cirsim.Policy(lives=lives, term=5 if terms["product"] == "endowment" else None, **terms)


def with_lives(contract, first, second):
    return replace(
        contract, lives=[replace(contract.lives[0], **first), replace(contract.lives[1], **second)]
    )


@settings(max_examples=15)
@given(couples(), st.sampled_from([-0.3, 0.5, 1.4]), dependences)
def test_a_rating_is_a_table_multiplied_beforehand(contract, rating, dependence):
    contract = replace(contract, technical_rate=0.04)
    rated = with_lives(contract, {}, {"extra_mortality": rating})
    multiplied = with_lives(contract, {}, {"table": table(*Q[:-1] * (1 + rating), 1)})
    options = GPV | {"mortality": table(*Q), "dependence": dependence}
    assert_same(at_rate(0.06, rated, **options), at_rate(0.06, multiplied, **options))


@settings(max_examples=15)
@given(couples(), st.integers(2021, 2027), st.integers(0, 99), dependences)
def test_improvement_is_a_cohorts_table_made_beforehand(contract, base_year, seed, dependence):
    rates = np.random.default_rng(seed).uniform(-0.02, 0.06, (5, 4))  # ages 1-5, 2023-2026

    def improved(age, year):
        def left(years):
            return np.prod(
                [1 - rates[np.clip(age - 1, 0, 4), np.clip(k - 2023, 0, 3)] for k in years]
            )

        return left(range(base_year + 1, year + 1)) / left(range(year + 1, base_year + 1))

    mid_first_year = pd.Timestamp(TODAY) + pd.DateOffset(months=6 - contract.duration_months)
    cohorts = [
        {
            "table": table(
                *(Q[x] * improved(x, mid_first_year.year - life.age + x) for x in range(9)), 1
            )
        }
        for life in contract.lives
    ]
    scale = pd.DataFrame(rates, columns=range(2023, 2027)).assign(age=range(1, 6))
    mortality = load_mortality(table(*Q), improvement=scale, base_year=base_year)
    options = GPV | {"dependence": dependence, "lapses": cirsim.Lapses(rates=0.1)}
    assert_same(
        at_rate(0.06, contract, mortality=mortality, **options),
        at_rate(0.06, with_lives(contract, *cohorts), **options),
    )


@settings(max_examples=15)
@given(couples(), st.sampled_from([Q, np.r_[0.01, Q], Q[1:]]), st.booleans(), st.booleans())
def test_a_technical_reserve_is_a_run_at_that_rate(contract, priced_q, is_widowed, has_table):
    alive = not (is_widowed and contract.duration_months > 0)
    contract = with_lives(contract, {"alive": alive}, {"extra_mortality": 0.25})
    priced = table(*priced_q) if has_table else load_mortality(table(*Q), multiplier=0.8)
    sold = replace(contract, technical_rate=0.04, premium=9e6)
    sold = replace(sold, technical_table=priced if has_table else None)
    options = GPV | {"methods": NET_METHODS, "zillmer_rate": 0.02}
    expected = load_mortality(table(*Q), multiplier=0.8, improvement=0.03, base_year=2020)
    no_values = {"groups": {"unpriced": {"lapses": {"surrender_value": 0}}}}
    book = [sold, replace(contract, group="unpriced")]
    found = at_rate(0.07, book, mortality=expected, **options, **no_values)
    run = at_rate(0.04, replace(contract, technical_rate=0.04), mortality=priced, **options)
    technical = found.policy_values[[f"technical_{method}" for method in NET_METHODS]]
    assert technical.loc[0].to_numpy() == to_rounding(run.policy_values.loc[0, NET_METHODS])
    premiums = found.premiums.loc[0, ["technical_net_premium", "technical_gross_premium"]]
    assert premiums.to_numpy(float) == to_rounding(
        run.premiums.loc[0, ["net_premium", "gross_premium"]]
    )
    alone = at_rate(0.07, book[1], mortality=expected, **options, **no_values).policy_values
    assert found.policy_values.loc[1, NET_METHODS].to_numpy(float) == to_rounding(
        alone.loc[0, NET_METHODS]
    )
    assert technical.loc[1].isna().all()


@pytest.mark.parametrize("priced_q", [np.r_[0.01, 0.01, Q], Q[2:]])
def test_surrender_values_follow_a_technical_table_of_another_length(priced_q):
    cover = cirsim.Policy(product="whole_life", lives=[Life(age=0)], sum_assured=1, premium=0)
    cover = replace(cover, technical_rate=0.25, technical_table=table(*priced_q))
    lapses = cirsim.Lapses(rates=0.5, surrender_value=1)
    paid = at_rate(0.06, cover, mortality=table(*Q), lapses=lapses).cashflows.surrenders
    reserves = [0.0]
    for q in reversed([*priced_q, 1, 1]):
        reserves.insert(0, 0.8 * (q + (1 - q) * reserves[0]))
    lapsing = np.cumprod(1 - Q) * 0.5 ** np.arange(1, 11)
    assert paid[1:10].to_numpy() == approx(lapsing[:9] * reserves[1:10])


def test_a_groups_keys_replace_the_books(cli, write):
    write(
        "t.csv",
        "age,plain,heavy\n" + "".join(f"{x},{q},{min(2 * q, 1)}\n" for x, q in enumerate(Q)),
    )
    write("book.csv", "age,term,sum_assured,group\n" + "".join(f"1,4,9,{g}\n" for g in " abcd"))
    write(
        "run.toml",
        f"""policies = "book.csv"
        rates.rate = 0.06
        valuation.date = {TODAY}
        mortality.table = "t.csv"
        mortality.column = "plain"
        mortality.multiplier = 0.5
        mortality.improvement = "1%"
        mortality.base_year = 2020
        groups.a.mortality.multiplier = 1
        groups.b.mortality.column = "heavy"
        groups.c.mortality.improvement = 0
        groups.d.mortality.table = "sult"
        """,
    )
    assert (
        "times 0.5 improved from 2020 by 1% a year for group 'b'"
        in cli("run run.toml --no-report").out
    )
    assert "Fall in 2021, either" in cli("check run.toml").out

    def premium(source, multiplier, improvement=0.01):
        mortality = load_mortality(
            source, multiplier=multiplier, improvement=improvement, base_year=2020
        )
        cover = cirsim.Policy(lives=[Life(age=1)], term=4, sum_assured=9)
        return at_rate(0.06, cover, mortality=mortality, date=TODAY).premiums.net_premium[0]

    plain = table(*Q)
    expected = [premium(plain, 0.5), premium(plain, 1), premium(plain, 1), premium(plain, 0.5, 0)]
    found = cirsim.read_run("cirsim-out").premiums.net_premium
    assert found.tolist() == approx([*expected, premium("sult", 0.5)])


def test_a_lifes_own_table_takes_its_groups_multiplier():
    own = replace(policy(group="smokers"), lives=[Life(sex="male", age=45, table="tmi2011")])
    found = at_rate(0.06, own, groups={"smokers": {"mortality": {"multiplier": 1.8}}})
    expected = at_rate(0.06, policy("m45"), mortality=load_mortality("tmi2011", multiplier=1.8))
    assert_same(found, expected, ["premiums"])


def test_a_groups_loaded_table_keeps_its_own_multiplier():
    heavy = load_mortality(multiplier=2)
    groups = {"x": {"mortality": {"table": heavy}}}
    found = at_rate(
        0.06, policy(group="x"), mortality=load_mortality(multiplier=0.5), groups=groups
    )
    assert_same(found, at_rate(0.06, policy(), mortality=heavy), ["premiums"])


def test_the_sensitivity_to_improvement(cli, write):
    write("book.csv", "sex,age,product,annuity_amount\nm,80,annuity,100\n")
    flags = f"--policies book.csv --rate 6% --date {TODAY} --base-year 2019"
    cli(f"sensitivity {flags} --improvement 2%")
    rows = pd.read_parquet("sensitivity.parquet").query("quantity == 'single_premium'")
    faster = load_mortality(improvement=0.022, base_year=2019)
    expected = at_rate(0.06, "book.csv", mortality=faster, date=TODAY).premiums.single_premium[0]
    assert rows.set_index("shock").up["improvement"] == approx(expected)


def test_ratings_as_flags_and_in_commutation_columns(cli):
    rated = cli("value --life m:45 --life f:43 --term 9 --rate 6% --extra-mortality 50%").out
    assert "a man of 45 (rated +50%) and a woman of 43," in rated
    found = cirsim.commutation([Life(sex="male", age=45, extra_mortality=0.5)], rate=0.06)
    heavier = load_mortality(multiplier=1.5)
    pd.testing.assert_frame_equal(
        found, cirsim.commutation([Life(sex="m", age=45)], rate=0.06, mortality=heavier)
    )


SCALES = {
    "by age": "age,rate\n20,0.01\n21,0.01\n22,0.02\n",
    "in percent": "Usia;Perbaikan (%)\n20;1\n21;1\n22;2,0\n",
    "by sex": "Age,Male,Female\n20,1%,9%\n21,1%,9%\n22,2%,9%\n",
    "beside q": "Age,qx,Improvement\n20,0.1,0.01\n21,0.1,0.01\n22,0.1,0.02\n",
    "a grid": "Scale X\n,2021,2022+\n≤ 20,0.01,0.09\n21,0.01,0.09\n22,0.02,0.09\n",
    "long": "sex,age,year,rate\n"
    + "".join(
        f"M,{x},{y},{f}\n" for y in (2021, 2022) for x, f in ((20, 0.01), (21, 0.01), (22, 0.02))
    ),
}


def first_years_fall(improvement, sex="male"):
    scale = load_mortality(improvement=improvement, base_year=2020).scale(sex)
    return 1 - scale.factors(np.array([5, 21, 22, 90]), np.array(2021), 2020)


@pytest.mark.parametrize("layout", SCALES)
def test_a_scales_layouts(write, layout):
    assert first_years_fall(write("s.csv", SCALES[layout])) == approx([0.01, 0.01, 0.02, 0.02])


@pytest.mark.parametrize("header", ["Ultimate", "2023 dst", ">=2023"])
def test_a_scales_last_column_carries_on(write, header):
    file = write("s.csv", f"age,2021,2022,{header}\n20,0.03,0.02,0.01\n21,0.03,0.02,0.01\n")
    scale = load_mortality(improvement=file, base_year=2020).scale("male")
    assert scale.factors(np.array(20), np.array(2024), 2020) == approx(0.97 * 0.98 * 0.99**2)


def test_a_workbook_with_a_sheet_for_each_sex_and_pointing_at_a_scale(tmp_path, write):
    with pd.ExcelWriter(tmp_path / "mp.xlsx") as book:
        for sheet, rate in (("Male", 0.01), ("Female", 0.03)):
            pd.DataFrame(rate, range(20, 24), range(2020, 2023)).to_excel(book, sheet_name=sheet)
    assert first_years_fall(tmp_path / "mp.xlsx", "female") == approx([0.03] * 4)
    file = write("s.csv", "age,a,b\n20,0.5,0.1\n21,0.5,0.1\n")
    with pytest.raises(InputError, match=r'improvement = { file = "FILE", column = ... }'):
        first_years_fall(file)
    with pytest.raises(InputError, match=r'could be 0.5% or 50% a year.*\n.*"FILE", unit'):
        first_years_fall({"file": file, "column": "a"})
    assert first_years_fall({"file": file, "column": "a", "unit": "percent"}) == approx([0.005] * 4)


def test_a_scale_beside_its_run_file(tmp_path, write):
    write("s.csv", SCALES["by age"]), write("book.csv", "sex,age,term,sum_assured\nf,40,5,9\n")
    keys = 'mortality = { improvement = { male = 0.01, female = "s.csv" }, base_year = 2019 }'
    run_file = write("run.toml", f'policies = "book.csv"\nvaluation.date = {TODAY}\n{keys}')
    result = cirsim.run(run_file, out=tmp_path / "out", settings={"rates.rate": 0.06}, report=False)
    at_2 = load_mortality(improvement=0.02, base_year=2019)
    assert_same(
        result, at_rate(0.06, tmp_path / "book.csv", mortality=at_2, date=TODAY), ["premiums"]
    )
    assert result.info["files"]["improvement"]["source"] == "s.csv"


DEATHS = pd.DataFrame({"age": range(40, 70), "male": 0.001 * 1.09 ** np.arange(30)})


@pytest.mark.parametrize(
    ("improvement", "message"),
    [
        ("tmi2019", "tmi2019 holds rates of death"),
        ("soa:2585", "soa:2585 holds rates of death"),
        (DEATHS, "holds rates of death"),
        (pd.DataFrame({"age": [1, 2], "qx": 0.01}), "holds rates of death"),
        (pd.DataFrame({"age": [1, 2], "rate": 0.99}), "seems to hold factors"),
        (pd.DataFrame({"age": [1, 2], 2020: 0.01, 2021: 0.01, "later": 0}), "'later' stands among"),
        (1, "which would be 100% a year"),
        ({"male": 0.01}, "needs both `male` and `female`"),
        (pd.DataFrame({"age": [1, 2, 4], "rate": 0.01}), "no rates for the age 3"),
        (pd.DataFrame({"age": [1, 2], 2020: 0.01, 2022: 0.01}), "no rates for the year 2021"),
        (pd.DataFrame({"age": [1, 2], 2020: 0.01, 2021: [0, None]}), "no rate for age 2 in 2021"),
        (pd.DataFrame({"age": [1, 2, 2], "rate": 0.01}), "row 3: it is a second rate"),
        (pd.DataFrame({"age": [1, 2], "rate": ["1%", "150%"]}), "row 2: '150%' .* is past 20%"),
    ],
)
def test_a_bad_scale(improvement, message):
    with pytest.raises(InputError, match=message):
        load_mortality(improvement=improvement, base_year=2019)


def test_what_improvement_needs():
    with pytest.raises(InputError, match="needs `base_year`"):
        load_mortality(improvement=0.01)
    by_sex = load_mortality("sult", improvement={"male": 0.01, "female": 0.02}, base_year=2019)
    with pytest.raises(InputError, match="needs a valuation date"):
        portfolio_of(policy(), by_sex)
    with pytest.raises(InputError, match=r"sex1 is missing, and 1% a year .male.* goes by sex"):
        at_rate(0.06, replace(policy(), lives=[Life(age=40)]), mortality=by_sex, date=TODAY)
    with pytest.raises(InputError, match="with improvement each has its own mortality"):
        cirsim.commutation(policy().lives, rate=0.06, mortality=by_sex)
    of_men = load_mortality(improvement="soa:2583", base_year=2019)
    with pytest.warns(CirsimWarning, match="Female lives improve by a scale for male lives"):
        at_rate(0.06, policy(), mortality=of_men, date=TODAY)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"extra_mortality": "-150%"}, "row 1 .*would make q negative"),
        ({"Extra Mortalita": 50}, "row 1 .*write 50% as 0.5"),
        ({"Extra Mortalita": "2‰"}, "like a flat extra"),
        ({"extra_mortality2": 0.5}, "needs an age2"),
        ({"technical_table": "tmi2091"}, "row 1 .*Did you mean 'tmi2019'"),
        ({"technical_table": "soa:3400"}, "row 1 .*ages at issue run from 50"),
    ],
)
def test_a_bad_rating_or_technical_table(columns, message):
    row = {"sex": ["m"], "age": 40, "term": 5, "sum_assured": 1, "technical_rate": 0.05}
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match=message):
        portfolio_of(pd.DataFrame(row | columns))
