"""The one-year loss against figures that were worked out apart from cirsim, and its identities."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import EXPENSES, LAPSES, policy, table, to_rounding, two_factor
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from risk_books import RUN_FILE, TODAY, bonds, by_source, one_year, sample_job
from scipy import stats

import cirsim
from cirsim.batch.engine import execute
from cirsim.cashflows import projector
from cirsim.risk import revaluation

RANDOM_MODELS = [
    two_factor(),
    cirsim.CIR(speed=0.1, level=0.06, volatility=0.06, initial=0.05),
    cirsim.Vasicek(speed=0.1, level=0.06, volatility=0.015, initial=0.05),
]
NEVER_DIES = [cirsim.Life(age=0, table=table(*[0] * 40, 1))]


def assert_within_errors(row, value_at_risk, cte=None, slack=0):
    """`slack` is the share by which the expected figures may be out themselves."""
    allowed = 4 * row.value_at_risk_error + slack * value_at_risk
    assert row.value_at_risk == approx(value_at_risk, abs=allowed)
    assert cte is None or row.cte == approx(cte, abs=4 * row.cte_error + slack * cte)


def one_payment(years, amount):
    return cirsim.Policy(
        lives=NEVER_DIES,
        product="pure_endowment",
        term=years + 1,
        premium_term=1,
        duration=1,
        sum_assured=amount,
    )


@pytest.fixture(scope="module")
def sample():
    return execute(sample_job(simulation__paths=400_000, output__pathwise=False))


def test_the_sample_books_surplus_and_bonds(sample):
    balance = sample.info["balance"]
    found = [balance[name] for name in ("reserve", "bonds", "surplus")]
    assert found == approx([8_716_157_717, 23_847_719_296, 18_131_561_579], abs=1)
    job = sample_job()
    per_100 = pd.read_csv(RUN_FILE.with_name("obligasi.csv"), sep=";").assign(Nominal=100)
    held = cirsim.value(
        policy(), rates=job.rates, paths=2, date=TODAY, assets=cirsim.Assets(per_100)
    )
    expected = [105.290625, 102.488288, 102.875000, 109.038815, 105.604090]
    assert held.bonds.value.to_numpy() == approx(expected, abs=1e-6)


def test_the_sample_books_key_rates(sample):
    rows = sample.key_rates
    short = [112_658, -546_804, -1_011_106, -1_246_777, -778_333]
    assert rows.liabilities.tolist() == approx(
        [*short, 3_824_959, 11_528_070, 8_891_652, 3_016_329], abs=1
    )
    assert rows.assets.tolist() == approx(
        [160_742, 1_035_584, 1_689_679, 3_308_065, 776_834, 3_439_482, 192_017, 0, 0], abs=1
    )
    assert rows.gap.to_numpy() == approx(rows.liabilities - rows.assets)


def test_the_sample_books_hedge(sample):
    balance = sample.info["balance"]
    assert [balance["mismatch"], balance["hedge"]["mismatch"]] == approx([14_991_228, 2_850_253])
    nominals = [0, 0, 0, 11_653_696_200, 8_420_247_350]
    assert sample.bonds.hedged_nominal.tolist() == approx(nominals, rel=1e-5)
    bought = 116_536_962 * 109.038815 + 84_202_473.5 * 105.604090
    trades = [balance["hedge"][name] for name in ("sold", "bought", "cash")]
    assert trades == approx([23_847_719_296, bought, 26_847_719_296 - bought])


def test_the_hedge_of_assets_that_are_worth_only_the_reserve(tmp_path):
    none_held = pd.read_csv(RUN_FILE.with_name("obligasi.csv"), sep=";").assign(Nominal=0)
    none_held.to_csv(file := tmp_path / "bonds.csv", sep=";", index=False)
    changes = {"assets__file": file, "assets__cash": 8_716_157_717, "simulation__paths": 2000}
    result = execute(sample_job(**changes))
    assert result.bonds.hedged_nominal.tolist() == approx([0, 0, 0, 0, 8_253_617_600], rel=1e-5)
    assert result.info["balance"]["hedge"]["mismatch"] == approx(13_672_782)


@pytest.mark.parametrize(
    ("source", "std", "value_at_risk", "cte"),
    [
        ("rates", 1311, 4217, 4952),
        ("deaths", 1260.53, 5896, 6771),
        ("mortality", 1829, 5208.41, 5962),
        ("total", 2579, 7769, 9047),
        ("hedged_rates", 256, 661, 746),
        ("hedged_total", 2235, 7011, 8249),
    ],
)
def test_the_sample_books_losses(sample, source, std, value_at_risk, cte):
    row = by_source(sample).loc[source] / 1e6
    assert_within_errors(row, value_at_risk, cte, slack=0.003)
    assert row["std"] == approx(std, rel=0.01)  # which is over 4 errors, for the lumpiest
    if source in ("rates", "deaths", "hedged_rates"):
        assert abs(row["mean"]) < 4 * row["std"] / np.sqrt(sample.info["risk"]["paths"])


def test_the_sample_books_loss_from_rates_with_no_bonds():
    job = sample_job(simulation__paths=200_000, output__pathwise=False)
    row = by_source(execute(replace(job, assets=None))).loc["rates"] / 1e6
    assert_within_errors(row, 6631, 7711, slack=0.003)
    assert row["std"] == approx(2159, rel=0.01)


@pytest.mark.parametrize("sampling", ["random", "sobol"])
@pytest.mark.parametrize("grid", ["yearly", "monthly"])
def test_one_payment_has_a_lognormal_loss(sampling, grid):
    nothing = cirsim.Assets(bonds(("b", 0, "2030-01-15", 0))) if grid == "monthly" else None
    result = one_year(one_payment(10, 1e9), paths=2**18, sampling=sampling, assets=nothing)
    assert_within_errors(by_source(result).loc["rates"], 153_040_764, 175_333_748)
    assert result.info["risk"]["self_check"]["agrees"]


def test_the_deaths_among_like_policies_are_binomial():
    cover = policy("m50", product="term", term=1, sum_assured=1.05, count=1000)
    result = one_year(cover, rates=cirsim.ConstantRate(0.05), paths=200_000, pathwise=True)
    assert by_source(result).value_at_risk["deaths"] == approx(12 - 5.08)
    deaths = result.path_risks.deaths.to_numpy() + 5.08
    assert deaths == approx(deaths.round(), abs=1e-9)
    chances = stats.binom.pmf(np.arange(15), 1000, 0.00508)
    counts = np.bincount(deaths.round().astype(int))[:15]
    np.testing.assert_array_less(np.abs(counts - 200_000 * chances), 4 * np.sqrt(200_000 * chances))


@pytest.mark.parametrize("rates", RANDOM_MODELS)
def test_the_loss_from_rates_is_a_years_flows_and_the_next_reserve_on_the_runs_paths(rates):
    cover = policy("m45 f43", duration=2, premium_frequency=4)
    result = one_year(cover, rates=rates, bases="conditional", expenses=EXPENSES, pathwise=True)
    discount = cirsim.simulate(rates, years=1, steps_per_year=4, paths=4000).discount_factors
    flows = result.cashflows
    before_its_end = (flows.expenses + flows.commissions - flows.premiums)[:4].to_numpy()
    today, in_a_year = result.path_totals.filter(regex="_conditional_[01]$").to_numpy().T
    at_its_end = flows.death_benefits[4] + in_a_year
    expected = discount[:, :4] @ before_its_end + discount[:, 4] * at_its_end - today
    assert result.path_risks.rates.to_numpy() == to_rounding(expected)


def test_the_sources_are_independent():
    large = policy("m60", product="term", count=10**6)  # whose deaths take a normal number too
    losses = one_year(large, volatility=0.1, paths=40_000, pathwise=True).path_risks
    correlations = losses[["rates", "deaths", "mortality"]].corr().to_numpy()
    assert correlations == approx(np.eye(3), abs=4 / np.sqrt(40_000))


def test_pieces_and_batches_of_covers_change_nothing(monkeypatch):
    terms = {"technical_rate": 0.05, "duration_months": 30, "status": "last_survivor"}
    book = [policy(f"m{age} f50" if age % 2 else f"m{age}", **terms) for age in range(50, 62)]
    book += [policy("f65", product="annuity", annuity_amount=1e7, technical_rate=0.05)]
    whole = one_year(book, volatility=0.1, lapses=LAPSES, pathwise=True).path_risks
    monkeypatch.setattr(revaluation, "_OUTCOMES_AT_ONCE", 12)
    monkeypatch.setattr(projector, "_RESERVES_AT_ONCE", 2)
    in_pieces = one_year(book, volatility=0.1, lapses=LAPSES, pathwise=True).path_risks
    assert in_pieces.to_numpy() == to_rounding(whole, at_stake=1e9)


@settings(max_examples=12)
@given(
    st.sampled_from(RANDOM_MODELS),
    st.dictionaries(st.sampled_from([4, 8, 12, 20, 32]), st.floats(1e6, 1e9), min_size=1),
)
def test_bonds_that_match_the_flows_leave_no_loss_from_rates(rates, owed):
    # In a multiple of four years, a bond's days over 365.25 are exactly its years.
    book = [one_payment(years, amount) for years, amount in owed.items()]
    zeros = bonds(*((f"{years}", 0, f"{2025 + years}-12-31", owed[years]) for years in owed))
    matched = one_year(book, rates=rates, assets=cirsim.Assets(zeros), pathwise=True)
    at_stake = sum(owed.values())
    assert matched.path_risks.total.abs().max() < 1e-11 * at_stake
    assert matched.key_rates.gap.abs().max() < 1e-14 * at_stake
    assert matched.info["risk"]["self_check"]["agrees"]

    in_cash = cirsim.Assets(zeros.assign(nominal=0), cash=2 * at_stake, hedge=True)
    hedged = one_year(book, rates=rates, assets=in_cash)
    assert hedged.bonds.hedged_nominal.tolist() == approx(list(owed.values()), abs=1e-7 * at_stake)
    assert by_source(hedged).cte.hedged_rates < 1e-6 * by_source(hedged).cte.rates


@settings(max_examples=12)
@given(
    st.sampled_from(["m60", "m70 f68", "m80 f75 m50"]),
    st.sampled_from(["joint", "last_survivor"]),
    st.sampled_from(["term", "endowment", "whole_life"]),
    st.sampled_from([1, 300]),  # the second has too many deaths for each to be drawn
)
def test_ten_rows_equal_one_row_with_a_count_of_ten(lives, status, product, count):
    terms = {"status": status, "product": product, "duration_months": 30, "premium_frequency": 2}
    other = policy("f55", product="annuity", annuity_amount=1e7, count=40)
    ten = [policy(lives, count=count, **terms)] * 10
    one = policy(lives, count=10 * count, **terms)
    apart, together = (
        one_year(book, volatility=0.1, lapses=cirsim.Lapses(rates=0.05), pathwise=True).path_risks
        for book in ([*ten[:4], other, *ten[4:]], [one, other])
    )
    assert apart.to_numpy() == approx(together.to_numpy(), abs=1e-2 * count)


def test_a_fraction_of_a_policy_is_a_smaller_policy():
    def losses(*rows):
        book = [policy("m80", product="term", sum_assured=s, count=count) for s, count in rows]
        return one_year(book, pathwise=True).path_risks.to_numpy()

    assert losses((1e6, 2.25)) == approx(losses((1e6, 2), (2.5e5, 1)), abs=1e-6)


@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_the_stated_errors_match_the_spread_over_seeds(sampling):
    ages = range(35, 65, 2)
    book = [policy(f"m{age}", duration=5, sum_assured=1e6 * age, count=60) for age in ages]
    keys = {"level": 0.99, "volatility": 0.1, "paths": 8192, "sampling": sampling}
    runs = pd.concat([one_year(book, seed=seed, **keys).risk for seed in range(60)])
    for name in ("value_at_risk", "cte"):
        spread = runs.groupby("source")[name].std()
        stated = (runs[f"{name}_error"] ** 2).groupby(runs.source).mean() ** 0.5
        # A spread over 60 seeds has a relative error of 1/√118.
        assert np.log(stated / spread).abs().max() < 4 / np.sqrt(118), stated / spread
