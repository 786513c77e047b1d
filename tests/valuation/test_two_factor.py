"""The two-factor model under every basis, option, study and setting."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import (
    EXPENSES,
    LAPSES,
    ROOT,
    SAMPLES,
    assert_within_errors,
    at_rate,
    policy,
    reserves,
    two_factor,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import cirsim
from cirsim import CirsimWarning
from cirsim.paths.two_factor import source
from cirsim.rates.g2 import factors_of

ON_G2 = "--model g2 --curve idr_curve"
ONE_POLICY = f"value --life m:45 --term 10 --paths 9 --json {ON_G2}"
ALL_FIVE = "--speed 0.5 --volatility 0.02 --speed2 0.05 --volatility2 0.01 --correlation -0.7"


@settings(max_examples=12)
@given(
    speed=st.floats(0.1, 3),
    volatility2=st.floats(0, 0.016),
    correlation=st.floats(-1, 1),
    term=st.integers(3, 30),
    frequency=st.sampled_from([1, 12]),
    status=st.sampled_from(["joint", "last_survivor"]),
)
def test_realized_and_conditional_have_the_same_means(term, frequency, status, **parameters):
    contract = policy("m45 f43", term=term, premium_frequency=frequency, status=status)
    options = {"bases": ["realized", "conditional"], "methods": "new_jersey", "pathwise": True}
    result = cirsim.value(contract, rates=two_factor(**parameters), paths=8192, **options)
    realized, conditional = (
        result.pathwise.filter(like=basis).to_numpy()[:, :term] for basis in options["bases"]
    )
    assert_within_errors(realized - conditional, 0, errors=4.5)
    exact = reserves(result, "new_jersey", "conditional", "expected")
    assert_within_errors(conditional[:, 1:], exact[1:term], errors=4.5)
    assert not [message for message in result.warnings if "Self-check" in message]


def test_one_command_values_the_example(cli):
    done = cli(f"run {ON_G2} --sampling sobol --paths 16384 --basis retrospective --basis pathwise")
    assert "2,724,162" in done.out and "Self-check passed" in done.out and "below zero" in done.out
    assert "too wide over 5 years" in done.err
    result = cirsim.read_run("cirsim-out")
    assert reserves(result, basis="retrospective") == approx(reserves(result), abs=1)
    assert result.info["fit"]["speed2"] == result.info["inputs"]["rates"]["speed2"]


def test_the_fan_has_the_paths_quantiles(tmp_path):
    cirsim.value(policy(), rates=two_factor(), paths=9, out=tmp_path / "out", methods="net")
    fan = pd.read_parquet(tmp_path / "out/rate_fan.parquet")
    rates = cirsim.simulate(two_factor(), years=21, paths=20_000).rates[:, 1:21]
    assert_within_errors(rates < fan.q05[1:].to_numpy(), 0.05)
    assert_within_errors(rates < fan.q75[1:].to_numpy(), 0.75)


def test_the_self_check_can_fail(monkeypatch):
    right = source._step_constants
    monkeypatch.setattr(
        source, "_step_constants", lambda law, step: right(law._replace(correlation=0), step)
    )
    with pytest.warns(CirsimWarning, match="Self-check"):
        cirsim.value(policy(), rates=two_factor())


def test_the_self_check_allows_for_a_long_bonds_rare_high_paths_but_not_for_any():
    for_life = policy("m25", product="whole_life")

    def agrees(model, seed):
        result = cirsim.value(for_life, rates=model, paths=1000, seed=seed, per_policy=False)
        return all(check["agrees"] for check in result.info["self_check"])

    assert all(agrees(two_factor(), seed) for seed in range(40))
    assert not agrees(two_factor(speed2=0, volatility2=0.03), seed=1)


def test_dividends_are_black_puts():
    contract, model = policy("m45", term=2, technical_rate=0.05), two_factor()
    gross = {"expenses": EXPENSES, "lapses": LAPSES, "methods": "gpv", "bases": "realized"}
    result = cirsim.value(contract, rates=model, options=cirsim.Options(dividend_share=1), **gross)
    technical, (one, two) = at_rate(0.05, contract), model.bond_price([1, 2])
    fund = reserves(technical)[:2] + technical.premiums.net_premium[0]
    (spread,) = factors_of(model).yield_deviations(np.ones(1), years=1)
    d = np.log(1.05 * two / one) / spread + spread / 2
    later_put = one * stats.norm.cdf(spread - d) - 1.05 * two * stats.norm.cdf(-d)
    expected = (fund * result.cashflows.in_force[:2]) @ [max(1 - 1.05 * one, 0), later_put]
    assert result.options.value[0] == approx(expected, abs=4 * result.options.std_error[0])


def test_a_profit_test_earns_the_curve_and_says_that_it_is_no_forecast(cli):
    """With no reserves, one year's profit is the premium with interest, less the claims."""
    contract = policy("m45", product="term", term=1, premium=1e6)
    test = cirsim.Profit(hurdle_rate=0, reserves="none")
    summary = cirsim.value(contract, rates=two_factor(), profit=test).profit_summary.iloc[0]
    growth = np.exp(5.2550633e-5) / 0.9535430499
    assert summary.npv_mean == approx(1e6 * growth - 302_000, abs=4 * summary.npv_std_error)

    for rates, is_matched in ((ON_G2, True), ("--curve idr_curve", True), ("", False)):
        line = f"run {rates} --paths 9 --hurdle-rate 10% --reserves none --overwrite"
        printed = cli(line).out
        page = Path("cirsim-out/report.html").read_text(encoding="utf-8")
        of_profit = page.partition('id="profit"')[2].partition("</section>")[0]
        assert ["no forecast" in said for said in (printed, of_profit)] == [is_matched] * 2


def test_sensitivities_shock_all_five_parameters_on_the_same_paths(cli):
    cli(f"sensitivity {ON_G2} {ALL_FIVE} --paths 2000")
    table = pd.read_parquet("sensitivity.parquet").query("policy_id == 'family-1'")
    premium = table.query("quantity == 'net_premium'").set_index("shock")
    five = ["speed", "volatility", "speed2", "volatility2", "correlation"]
    assert list(premium.index) == [*five, "parallel", "mortality"]
    assert premium.setting_up[five].tolist() == approx([0.55, 0.022, 0.055, 0.011, -0.6])
    assert (premium.change_up[five] == 0).all() and premium.change_up["parallel"] < 0
    # More volatility lowers the mean of a path's own premium, by less than its sampling error.
    simulated = table.query("quantity == 'pathwise_mean'").set_index("shock").loc["volatility2"]
    assert simulated.change_up < 0 < simulated.change_down


def test_a_movement_is_that_of_its_curves(tmp_path):
    shutil.copytree(SAMPLES / "movement", tmp_path, dirs_exist_ok=True)
    files = [tmp_path / "december.toml", tmp_path / "march.toml"]
    for file in files:
        file.write_text(re.sub(r"(?m)^rate = .*", 'curve = "idr_curve"', file.read_text()))
    on_curve, on_g2 = (
        cirsim.movement(*files, settings={"rates.model": model}) for model in ("curve", "g2")
    )
    assert on_g2.amount.tolist() == approx(on_curve.amount.tolist(), abs=1e-3)


def test_given_parameters_replace_the_fits(cli):
    done = cli(f"{ONE_POLICY} --volatility2 0.004 --volatility 0.004")
    rates = json.loads(done.out)["inputs"]["rates"]
    assert [rates["volatility2"], rates["speed"]] == approx([0.004, 0.544], abs=1e-3)
    assert "too narrow" in done.err and "too wide" not in done.err
    assert not cli(f"{ONE_POLICY} {ALL_FIVE}").err


def test_the_curves_keys_describe_the_users_own_files_and_not_the_bundled_ones(cli, write):
    shutil.copy(ROOT / "data/yields/idr_yields.csv", "mine.csv")
    write("flat.csv", "years,rate\n1,6\n30,6\n")
    bundled = json.loads(cli(ONE_POLICY).out)["inputs"]["rates"]
    done = cli(f"{ONE_POLICY} --data mine.csv --curve-kind par --curve-compounding semiannual")
    assert json.loads(done.out)["inputs"]["rates"] == bundled
    done = cli(f"{ONE_POLICY} --data mine.csv --curve-compounding continuous")
    own_history = json.loads(done.out)["inputs"]["rates"]
    assert own_history["curve"] == bundled["curve"] and own_history["speed"] != bundled["speed"]
    assert "no effect" not in done.err
    done = cli(f"{ONE_POLICY} --curve flat.csv --curve-kind zero --curve-compounding continuous")
    own_curve = json.loads(done.out)["inputs"]["rates"]
    assert own_curve["speed"] == bundled["speed"] and "no effect" not in done.err
    assert own_curve["curve"]["rates"] == approx([np.expm1(0.06)] * 2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --model g2", "no curve of its own, so it needs --curve: idr_curve"),
        (f"{ONE_POLICY} --parameter-uncertainty", "parameter_uncertainty needs"),
        (f"{ONE_POLICY} --discounting annual", 'needs discounting = "continuous"'),
        (f"{ONE_POLICY} --correlation 1.2", "correlation is 1.2; it must be from -1 to 1"),
        (f"{ONE_POLICY} --data bi_rate", "bi_rate is a history of a single rate"),
        (f"{ONE_POLICY} --start 2026", "7 month(s), with 6 such change(s)"),
        ("fit idr_yields", 'To fit whole curves, set --model to "g2"'),
        ("fit --model g2 --holdout 2022", "The two-factor model has a backtest"),
        ("fit --model curve", "Use one of: cir, vasicek, g2"),
    ],
)
def test_what_is_refused(cli, line, message):
    assert message in cli(line, status=2).err


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        (f"{ONE_POLICY} --level 0.05", "rates.level has no effect"),
        (f"{ONE_POLICY} --rates-method mle", "rates.method has no effect"),
        (f"{ONE_POLICY} {ALL_FIVE} --start 2015", "all five parameters are given"),
        ("value --life m:45 --term 5 --paths 9 --speed2 0.1", "cir has one factor"),
        ("fit --curve-kind par", "only g2 is fitted to curves"),
    ],
)
def test_what_has_no_effect(cli, line, warning):
    assert warning in cli(line).err


def test_a_changed_parameter_stops_a_resume(tmp_path):
    options = {"paths": 9, "out": tmp_path / "out", "resume": True}
    cirsim.value(policy(), rates=two_factor(), **options)
    with pytest.raises(cirsim.InputError, match="rates"):
        cirsim.value(policy(), rates=replace(two_factor(), correlation=-0.5), **options)
