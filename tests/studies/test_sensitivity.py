from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, assert_within_errors, at_rate, policy, reserves, to_rounding
from pytest import approx

import cirsim

Q = pd.read_csv(ROOT / "data/mortality/tmi2019.csv")
RUN = """
[[policy]]
id = "one"
lives = [{ sex = "male", age = 45 }]
term = 20
sum_assured = 1
[valuation]
methods = ["net"]
bases = ["realized"]
[simulation]
paths = 2000
"""


def closed_form(bonds, multiplier=1.0):
    """The single premium and the annuity of that policy, by a direct sum."""
    alive = np.cumprod([1, *(1 - multiplier * Q.male[45:65])])
    return -np.diff(alive) @ bonds[1:] + alive[-1] * bonds[-1], alive[:-1] @ bonds[:-1]


def test_sensitivities_are_differences_of_the_closed_form(cli, write, fitted):
    write("run.toml", RUN)
    assert "Effective duration" in cli("sensitivity run.toml --shift 0.5%").out
    table, years = pd.read_parquet("sensitivity.parquet"), np.arange(21)
    rows = table[table.quantity == "net_premium"].set_index("shock")
    assert list(rows.index) == ["initial", "level", "speed", "volatility", "parallel", "mortality"]
    assert rows.setting_up.tolist() == approx(
        [0.06, fitted.level + 0.005, 1.1 * fitted.speed, 1.1 * fitted.volatility, 0.005, 1.1]
    )
    bonds = fitted.bond_price(years)
    for shock, row in rows.iterrows():
        for setting, change in [
            (row.setting_down, row.change_down),
            (row.setting_up, row.change_up),
        ]:
            if shock == "mortality":
                shocked = closed_form(bonds, setting)
            elif shock == "parallel":
                shocked = closed_form(bonds * np.exp(-setting * years))
            else:
                shocked = closed_form(replace(fitted, **{shock: setting}).bond_price(years))
            assert change == approx(np.divide(*shocked) - np.divide(*closed_form(bonds)), rel=1e-8)

    single = table.query("shock == 'parallel' and quantity == 'single_premium'").iloc[0]
    moments = [closed_form(bonds * years**power)[0] / closed_form(bonds)[0] for power in (1, 2)]
    assert [single.duration, single.convexity] == approx(moments, rel=2e-3)
    # On common random numbers, 2,000 paths pin a change that is under their sampling error.
    simulated = table.query("shock == 'initial' and quantity == 'pathwise_mean'").iloc[0]
    assert simulated.change_up == approx(rows.change_up["initial"], rel=0.02)


@pytest.mark.parametrize("edge", ["speed = 0.1\nvolatility = 0.1", "speed = 3\nvolatility = 0.33"])
def test_random_numbers_stay_common_where_a_shock_would_change_the_scheme(cli, write, edge):
    write("run.toml", f"{RUN}[rates]\nlevel = 0.05\ninitial = 0.05\n{edge}")
    cli("sensitivity run.toml --scale 2% --shift 0.1%")
    table = pd.read_parquet("sensitivity.parquet").query("quantity == 'pathwise_mean'")
    cli("run run.toml --no-report")
    one = cirsim.read_run("cirsim-out").premiums.iloc[0]
    # A change that is smooth in the shock is about the same each way.
    assert ((table.change_up + table.change_down).abs() < one.pathwise_std_error / 2).all()


def test_the_base_is_shown_exactly_where_it_can_be(cli, write, fitted):
    write("run.toml", RUN.replace("sum_assured = 1", "sum_assured = 1e8\npremium = 2e6"))
    said = cli("sensitivity run.toml").out
    table = pd.read_parquet("sensitivity.parquet").query("shock == 'parallel'")
    single, annuity = closed_form(fitted.bond_price(np.arange(21)))
    today = table.query("quantity == 'total' and year == 0").iloc[0]
    assert today.expected == to_rounding(1e8 * single - 2e6 * annuity)
    assert abs(today.base - today.expected) > 1  # which is the mean over the paths
    assert f"(net, realized, without options): {today.expected:,.0f}\n" in said
    assert table.query("quantity == 'pathwise_mean'").expected.isna().all()
    single, annuity = closed_form(fitted.bond_price(np.arange(21)) * np.exp(-0.01 * np.arange(21)))
    assert today.expected_up == to_rounding(1e8 * single - 2e6 * annuity)
    assert f" {today.expected_up - today.expected:,.0f}\n" in said


def test_warnings_are_those_of_the_run_as_given(cli, write):
    write("run.toml", RUN.replace("term =", "premium = 0.001\nterm ="))
    assert cli("sensitivity run.toml --rate 5%").err.count("far from the computed") == 1


def test_a_title_says_that_options_are_in(cli, write):
    run_file = RUN.replace('["net"]', '["gpv"]').replace("term =", "technical_rate = 0.04\nterm =")
    write("run.toml", run_file + "[options]\ndividend_share = 0.9")
    first_line = cli("sensitivity run.toml --paths 256").out.splitlines()[0]
    assert "with its options" in first_line and first_line.endswith(", simulated")


def test_shocked_reserves_keep_the_premium_that_was_sold(cli, write):
    write("run.toml", RUN + "[rates]\nrate = 0.05")
    cli("sensitivity run.toml")
    table = pd.read_parquet("sensitivity.parquet")
    assert set(table.shock) == {"parallel", "mortality"}
    sold = at_rate(0.05, policy("m45", sum_assured=1)).premiums.net_premium[0]
    expected = at_rate(0.06, policy("m45", sum_assured=1, premium=sold), bases="realized")
    found = table.query("shock == 'parallel' and quantity == 'reserve'")
    assert found.up.to_numpy() == to_rounding(reserves(expected, basis="realized"), at_stake=1)


def test_variance_at_a_constant_rate_is_the_textbooks():
    contract, d = policy("m45", product="whole_life", sum_assured=1), 0.05 / 1.05
    first, second = (at_rate(rate, contract).premiums.iloc[0] for rate in (0.05, 1.05**2 - 1))
    split = cirsim.loss_variance(contract, rates=cirsim.ConstantRate(0.05))
    assert split.mortality == approx(
        (1 + first.net_premium / d) ** 2 * (second.single_premium - first.single_premium**2)
    )
    assert (split.interest, split.break_even_policies) == (0, np.inf)


@pytest.mark.parametrize("product", ["endowment", "survivor_pension"])
def test_variance_split_against_simulated_deaths_and_rates(fitted, product):
    paths, months, rng = 60_000, np.arange(12 * 47 + 1), np.random.default_rng(1)
    terms = (
        {"status": 1, "death_timing": "end_of_month"}
        if product == "endowment"
        else {"annuity_amount": 0.1}
    )
    contract = policy(
        "m70 f65",
        product=product,
        term=12,
        sum_assured=1,
        premium_status="joint",
        premium_frequency=12,
        premium=0.08,
        **terms,
    )
    discount = cirsim.simulate(
        fitted, years=47, steps_per_year=12, paths=paths, seed=9
    ).discount_factors

    def loss():
        dead = [1 - np.cumprod([1, *(1 - Q[life.sex][life.age :])]) for life in contract.lives]
        first, last = np.sort(
            [12 * np.interp(rng.random(paths), d, range(len(d))) for d in dead], axis=0
        )
        premiums = 0.08 / 12 * (discount[:, :144] * (months[:144] < first[:, None])).sum(axis=1)
        if product == "endowment":
            return discount[range(paths), np.minimum(np.ceil(last), 144).astype(int)] - premiums
        pension = 0.1 * (discount[:, 144::12] * (months[144::12] < last[:, None])).sum(axis=1)
        return np.where(first > 144, discount[:, 144], pension) - premiums

    # Two policies on each path: what they share is interest, and what they do not is mortality.
    one, other = loss(), loss()
    split = cirsim.loss_variance(contract, rates=fitted, paths=paths, seed=9)
    assert_within_errors((one - other) ** 2 / 2, split.mortality)
    assert_within_errors((one - one.mean()) * (other - other.mean()), split.interest)
    assert split.break_even_policies == approx(split.mortality / split.interest)


def test_a_shock_that_leaves_no_gross_premium_moves_no_other_row(cli, write):
    run_file = RUN.replace("term = 20", "term = 2\npremium = 0.5")
    write("run.toml", run_file + "[expenses]\ncommission = 0.9\ncollection = 0.095")
    cli("sensitivity run.toml --rate 5%")
    rows = pd.read_parquet("sensitivity.parquet").query("shock == 'expenses'")
    is_gross = rows.quantity == "gross_premium"
    assert rows[is_gross].up.isna().all() and rows[is_gross].down.notna().all()
    assert rows[~is_gross].up.to_numpy() == to_rounding(rows[~is_gross].base, at_stake=1)
