"""The chart of what a policy pays, and runs in which refunds leave a premium with no solution."""

import json
import re
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from helpers import LAPSES, at_rate, policy
from parts import portfolio_of
from pytest import approx

import cirsim
from cirsim.report.benefit_chart import amounts_vary, benefits_by_month


def described(cover):
    return json.loads(json.dumps(portfolio_of(cover).book.row(0)))


def test_what_is_charted_for_an_endowment():
    keys = {"survival_benefits": {1: 0.1}, "death_benefit": [1, 0.5], "refund_at_maturity": 0.5}
    cover = policy("m40", term=None, term_months=30, sum_assured=100, cash_values=[0, 0.2], **keys)
    paid = benefits_by_month(described(cover), gross_premium=20)
    assert paid["On death"].tolist() == [100] * 12 + [50] * 18 + [0]
    at_months_ends = np.interp(np.arange(1, 30), [0, 12, 12.001, 24], [0, 10, 0, 20])
    assert paid["On a lapse"] == approx([*at_months_ends, 0, 0], abs=0.01)
    assert np.flatnonzero(paid["On survival"]).tolist() == [12, 30]
    assert paid["On survival"][[12, 30]] == approx([10, 100 + 0.5 * 3 * 20])
    assert amounts_vary(described(cover)) and not amounts_vary(described(policy()))


def test_what_is_charted_for_a_pension():
    keys = {"deferral": 2, "escalation": 0.1, "reversion": 0.5, "guarantee_years": 1}
    paid = benefits_by_month(described(policy("m60 f55", product="annuity", **keys)), np.nan)
    assert paid["Annuity, a year"][[23, 24, 35, 36]] == approx([0, 1, 1, 1.1])
    assert paid["Second life alone"] == approx(paid["Annuity, a year"] / 2)


RUN_FILE = """
[simulation]
paths = 300
[valuation]
methods = ["net", "new_jersey", "gpv"]
[dependence]
model = "frank"
tau = 0.2

[[policy]]
id = "<b>too good</b>"
lives = [{ sex = "male", age = 40 }, { sex = "female", age = 40 }]
product = "term"
term = 3
sum_assured = 1000
refund_at_maturity = 2

[[policy]]
id = "school"
lives = [{ sex = "male", age = 40 }]
term = 3
sum_assured = 1000
survival_benefits = { 1 = 0.1 }
"""


def test_a_premium_with_no_solution_is_null_and_the_run_goes_on(cli, write):
    write("run.toml", RUN_FILE)
    done = cli("run run.toml --excel")
    assert "have no net premium or gross premium" in done.err and "nan" not in done.out.split()
    for name, column in [
        ("premiums", "net_premium"),
        ("premiums", "pathwise_q50"),
        ("policy_values", "new_jersey"),
    ]:
        assert pq.read_table(f"cirsim-out/{name}.parquet")[column].is_null().to_pylist() == [1, 0]
    result = cirsim.read_run("cirsim-out")
    assert result.reserves.query("policy_id == 'school'")["mean"].notna().all()
    assert pq.read_table("cirsim-out/totals.parquet")["mean"][0].as_py() is None
    assert "Gross premium reserve\n" in re.sub(" +\n", "\n", done.out)  # and not a partial sum
    page = Path("cirsim-out/report.html").read_text(encoding="utf-8")
    benefits = page[page.index('<section id="benefits">') : page.index('<section id="premiums">')]
    assert benefits.count("<svg") == 2 and "pays 10% at year 1" in benefits
    assert "<b>too good" not in page and ">nan" not in page


def test_refunds_that_are_worth_exactly_the_premiums():
    cover = policy("m40", refund_on_death=1, refund_at_maturity=1, premium_frequency=12)
    with pytest.warns(cirsim.CirsimWarning, match="no net premium"):
        assert at_rate(0, cover).premiums.net_premium.isna().all()


def test_a_premium_that_only_some_paths_lack():
    rates = cirsim.Vasicek(speed=0.1, level=0.02, volatility=0.02, initial=0.02)
    cover = policy("m40", product="term", term=5, refund_at_maturity=1)
    with pytest.warns(cirsim.CirsimWarning, match="no premium on some paths"):
        result = cirsim.value(cover, rates=rates, paths=600, pathwise=True)
    assert 0 < result.pathwise.net_premium.isna().mean() < 0.5
    assert result.premiums.pathwise_mean.isna().all() and result.premiums.net_premium[0] > 0
    assert result.totals["mean"].notna().all()


def test_surrender_values_are_not_known_without_a_technical_premium():
    cover = policy("m40", product="term", term=9, refund_at_maturity=1.2, technical_rate=0.02)
    with pytest.warns(cirsim.CirsimWarning, match="technical net premium"):
        result = at_rate(0.09, cover, lapses=LAPSES)
    assert result.premiums.net_premium[0] > 0 and result.policy_values.surrenders.isna().all()


def test_other_commands_go_on_too(cli, write):
    flags = "--product term --refund-at-maturity 2 --rate 6%"
    printed = json.loads(cli(f"value --life m:40 --term 3 --json {flags}").out)
    assert printed["premiums"]["net_premium"] is None
    assert "nan" not in cli(f"value --life m:40 --term 3 {flags}").out.split()
    assert "no net premium" in cli(f"value --life m:40 --term 3 --variance {flags}", status=2).err
    card = cli(f"rate-card --life m --ages 40 --terms 3,40 {flags}")
    assert "such as 'age 40, term 3', have no net premium" in card.err
    write("run.toml", RUN_FILE)
    assert "nan" not in cli("sensitivity run.toml --rate 6%").out.split()
    cli("run run.toml --rate 6% --out a"), cli("run run.toml --rate 7% --out b --no-report")
    assert "nan" not in cli("compare a b").out.split()


@pytest.mark.parametrize("years, title", [(1, "Net premium, paid once"), (2, "Net premium a year")])
def test_a_rate_card_says_whether_its_premiums_are_single(cli, years, title):
    card = cli(f"rate-card --life m --ages 40 --terms 5,9 --premium-term {years} --rate 5%")
    assert title in card.out
