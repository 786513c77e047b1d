"""Assets and the one-year loss as parts of a run: what is refused, said, kept and repeated."""

from dataclasses import replace

import pandas as pd
import pytest
from helpers import LOOPBACK, assert_same_numbers, policy, scenarios, two_factor, year_end_curve
from pytest import approx
from risk_books import RUN_FILE, TODAY, bonds, by_source, one_year

import cirsim
from cirsim.batch.results import risks
from cirsim.common import limits
from cirsim.output.folder import Folder
from cirsim.risk.rate_losses import RateLosses

COVER = policy("m45", duration=5, technical_rate=0.05, count=50)
HELD = bonds(("a", 0.06, "2029-03-15", 5e8), ("b", 0.07, "2045-08-15", 0))
TABLES = ("risk", "path_risks", "bonds", "key_rates")
CIR = cirsim.CIR(speed=0.1, level=0.06, volatility=0.02, initial=0.05)
SHORT_MOVE = {"years": 1, "tenor": 0, "observed": 0.001, "model": 0.001}


def hedged(**options):
    assets = cirsim.Assets(HELD, cash=1e9, hedge=True)
    usual = {"assets": assets, "volatility": 0.1, "paths": 40_000, "pathwise": True}
    return one_year(COVER, **usual | options)


@pytest.mark.parametrize("rates", [two_factor(), CIR, cirsim.ConstantRate(0.06)])
@pytest.mark.parametrize("sampling", ["random", "sobol"])
def test_threads_and_tasks_change_no_bit(monkeypatch, rates, sampling):
    first = hedged(rates=rates, sampling=sampling, threads=1)
    monkeypatch.setattr(risks, "_TASK_PATHS", 5 * 256)
    assert_same_numbers(hedged(rates=rates, sampling=sampling, threads=3), first, TABLES)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # a cluster has a lot to say
def test_dask_changes_no_bit():
    from distributed import Client, LocalCluster

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        for rates in (two_factor(), CIR, cirsim.ConstantRate(0.06)):
            assert_same_numbers(hedged(rates=rates, client=client), hedged(rates=rates), TABLES)


def test_a_stopped_run_resumes_to_the_same_bits_and_only_with_the_same_inputs(
    tmp_path, monkeypatch
):
    def stop(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Folder, "write_record", stop)
        hedged(out=tmp_path)
    changed = {
        "assets": [{"assets": None}, {"assets": cirsim.Assets(HELD[:1], cash=1e9, hedge=True)}],
        "risk": [{"level": 0.99}, {"volatility": 0.2}],
    }
    for section, changes in changed.items():
        for change in changes:
            with pytest.raises(cirsim.InputError, match=f"changed since it started: {section}"):
                hedged(out=tmp_path, resume=True, **change)
    assert_same_numbers(hedged(out=tmp_path, resume=True), hedged(), TABLES)


def test_they_change_no_other_result():
    keys = {"rates": two_factor(), "date": TODAY, "paths": 40_000, "methods": "gpv"}
    plain = cirsim.value(COVER, pathwise=True, **keys)
    assert_same_numbers(hedged(per_policy=True), plain)


def test_the_table_is_of_the_paths_that_are_kept():
    result = hedged()
    kept, rows = result.path_risks.set_index("path"), by_source(result)
    assert list(kept) == list(rows.index) and kept.index.tolist() == list(range(40_000))
    assert rows.value_at_risk.to_numpy() == approx(kept.quantile(0.995))
    assert rows.cte.to_numpy() == approx([kept[name].nlargest(200).mean() for name in kept])
    assert kept.hedged_total.to_numpy() == approx(
        kept.total - kept.rates + kept.hedged_rates, abs=1
    )
    with pytest.raises(cirsim.InputError, match="needs a one-year risk and pathwise"):
        _ = hedged(pathwise=False).path_risks


def test_the_charts_figures_are_those_of_the_tables():
    result = hedged()
    for source, bins in result.info["risk"]["histograms"].items():
        losses = result.path_risks[source]
        shares = [losses.between(lower, upper).mean() for lower, upper, _ in bins]
        assert [share for _, _, share in bins] == approx(shares) and sum(shares) > 0.99
    flows, balance = result.cashflows, result.info["balance"]
    owed = flows.death_benefits + flows.survival_benefits - flows.premiums
    assert balance["liabilities_by_year"] == approx(owed.tolist())
    assert balance["bonds_by_year"] == approx([3e7, 3e7, 3e7, 5.15e8])


@pytest.mark.parametrize("paths", [200, 257])
def test_a_few_sobol_paths_have_the_errors_of_random_ones(paths):
    sobol, random = (hedged(level=0.95, paths=paths, sampling=one) for one in ("sobol", "random"))
    assert by_source(sobol).loc["deaths"].equals(by_source(random).loc["deaths"])


def test_the_liabilities_are_the_gross_reserves_whatever_the_methods():
    cover = replace(COVER, death_timing="immediate")
    costs = {"expenses": cirsim.Expenses(maintenance_amount=1e5), "volatility": 0.1}
    gross, net = (one_year(cover, methods=method, **costs) for method in ("gpv", "net"))
    assert_same_numbers(gross, net, ["risk", "key_rates"])
    assert net.info["balance"]["reserve"] == approx(50 * gross.policy_values.premium_sufficiency[0])


def test_the_books_key_rates_add_up_to_a_parallel_shift():
    down, at, up = (hedged(rates=two_factor(spread=s), paths=2000) for s in (-1e-5, 0, 1e-5))
    for column, name in {"liabilities": "reserve", "assets": "bonds"}.items():
        gain = 5 * (down.info["balance"][name] - up.info["balance"][name])
        assert at.key_rates[column].sum() == approx(gain, rel=1e-6)


def test_a_book_with_nothing_left_to_pay_has_no_risk():
    over = policy("m45", product="term", term=5, duration=5)
    result = one_year(over, volatility=0.1, assets=cirsim.Assets(cash=5))
    assert not by_source(result).any(axis=None) and result.info["balance"]["surplus"] == 5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"date": None}, "Bonds have dates, so they need a valuation date"),
        ({"level": 0.4}, "at least 0.5, and under 1"),
        ({"level": 1}, "at least 0.5, and under 1"),
        ({"level": 99.5}, "write 0.995"),
        ({"volatility": 10}, "0.1 for 10%"),
        ({"paths": 1999}, "too few .* Set paths to 2,000"),
        ({"paths": 500, "rates": cirsim.ConstantRate(0.05)}, "too few"),
        ({"rates": replace(CIR, discounting="annual")}, "needs bond prices"),
        ({"rates": scenarios([[0.9**t for t in range(99)]] * 2)}, "needs bond prices"),
        ({"assets": "bonds.csv"}, "must be a cirsim.Assets"),
    ],
)
def test_what_is_refused_before_anything_is_written(tmp_path, options, cause):
    with pytest.raises(cirsim.InputError, match=cause):
        hedged(out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_parameter_uncertainty_is_refused():
    with pytest.raises(cirsim.InputError, match="cannot take parameter_uncertainty"):
        hedged(rates=cirsim.fit_cir().uncertain_model)


def test_a_hedge_with_no_bonds_is_refused():
    with pytest.raises(cirsim.InputError, match="needs bonds to choose from"):
        cirsim.Assets(cash=1, hedge=True)
    with pytest.raises(cirsim.InputError, match="have matured"):
        hedged(assets=cirsim.Assets(bonds(("a", 0.06, "2020-03-15", 1)), hedge=True))


@pytest.mark.parametrize("rates", [cirsim.ConstantRate(0.06), year_end_curve()])
def test_certain_rates_warn_that_the_total_has_no_interest_risk(rates):
    result = hedged(rates=rates)
    rows = by_source(result)
    assert "no interest risk" in result.warnings[0] and not rows.loc["rates"].any()
    assert rows.value_at_risk.total > 0 and result.info["risk"]["paths"] == 40_000


@pytest.mark.parametrize(
    ("rates", "currency", "doubt"),
    [
        (two_factor(), None, ""),
        (two_factor(volatility=0.005, volatility2=0.004), None, "too narrow over 1 year"),
        (CIR, "IDR", "10-year yield by 0.27 points, and history moved it by 1.08"),
        (cirsim.Vasicek(speed=0.03, level=0.06, volatility=0.012, initial=0.06), None, ""),
        (CIR, "USD", "no history of USD yield curves"),
        (
            replace(CIR, origin={"fit": {"moves": [SHORT_MOVE]}}),
            "USD",
            "no history of USD yield curves",
        ),
    ],
)
def test_a_model_that_moves_too_little_says_so(rates, currency, doubt):
    result = one_year(replace(COVER, currency=currency), rates=rates)
    said = result.info["risk"]["doubt_of_rates"]
    assert (doubt in said and said in result.warnings) if doubt else not said


def test_a_fitted_model_is_judged_as_it_is_and_not_as_it_was_fitted():
    fitted = cirsim.fit_g2().model(year_end_curve())
    narrowed = replace(fitted, volatility=0.002, volatility2=0.002)
    assert not one_year(COVER, rates=fitted).info["risk"]["doubt_of_rates"]
    assert "its history" in one_year(COVER, rates=narrowed).info["risk"]["doubt_of_rates"]


def test_options_are_left_out_with_a_warning():
    options = {"options": cirsim.Options(dividend_share=0.9), "bases": "realized"}
    result = hedged(**options)
    assert any("leave out the options" in warning for warning in result.warnings)
    assert_same_numbers(result, hedged(), TABLES)


def test_the_self_check_fails_if_the_loss_is_biased(monkeypatch):
    unbiased = RateLosses.on
    monkeypatch.setattr(
        RateLosses, "on", lambda self, chunk: unbiased(self, chunk) + 0.01 * self.at_stake
    )
    assert "mean of a year's loss from rates" in hedged().warnings[0]


def test_more_paths_than_it_can_hold_get_a_warning(monkeypatch):
    monkeypatch.setattr(limits, "RISK_PATHS", 5000)
    result = hedged()
    assert len(result.path_risks) == 5000 and "first 5,000 paths" in result.warnings[-1]


def test_flags_give_what_the_run_file_does_and_the_older_flags_stay(cli):
    folder = RUN_FILE.parent
    run = ["run", "--policies", str(folder / "book.csv"), "--date", TODAY, "--no-report"]
    model = "--speed 0.1 --level 0.06 --volatility 0.05 --initial 0.05 --paths 2000"
    new = "--cash 5 --hedge --risk-level 99.5% --mortality-volatility 10%"
    cli([*run, *f"{model} {new}".split(), "--assets", str(folder / "obligasi.csv")])
    inputs = cirsim.read_run("cirsim-out").info["inputs"]
    assert inputs["risk"] == {"level": 0.995, "mortality_volatility": 0.1}
    assert (inputs["assets"]["cash"], inputs["rates"]["level"]) == (5, 0.06)
    assert len(pd.read_parquet("cirsim-out/path_risks")) == 2000


def test_the_run_file_serves_the_other_commands_too(cli):
    def warnings_of(line):
        return cli([str(RUN_FILE) if word == "RUN" else word for word in line.split()]).err

    assert "risk.mortality_volatility have no effect" in warnings_of("sensitivity RUN --paths 64")
    warnings_of("movement RUN RUN")
    warnings_of("rate-card RUN --life male --ages 40 --terms 9 --paths 64")
