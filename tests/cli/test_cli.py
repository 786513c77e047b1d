import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, assert_same_numbers, at_rate, policy
from pytest import approx

import cirsim

POLICY = '[[policy]]\nlives = [{ sex = "male", age = 45 }]\nterm = 20\nsum_assured = 1\n'


def test_run_from_an_empty_folder(cli):
    done = cli("run --paths 2000")
    assert "0.084544" in done.out and "2,916,623" in done.out
    assert done.err.count("cannot be told from zero") == 1
    premiums = pd.read_parquet("cirsim-out/premiums.parquet")
    assert premiums.policy_id.tolist() == ["family-1", "family-2", "family-3"]
    assert len(pd.read_parquet("cirsim-out/pathwise")) == 6000
    record = json.loads(Path("cirsim-out/run.json").read_text())
    assert (record["format_version"], record["seed"], record["paths"]) == (1, 1, 2000)
    assert all(len(file["sha256"]) == 64 for file in record["files"].values())
    assert "--overwrite" in cli("run", status=2).err


def test_init_writes_the_example_and_paths_follow_the_run_file(cli):
    cli("init work")
    assert "exists" in cli("init work", status=2).err
    cli("run work/run.toml --paths 300 --no-report --out mine")
    cli("run --paths 300 --no-report")
    assert_same_numbers(cirsim.read_run("mine"), cirsim.read_run("cirsim-out"))
    assert not Path("mine/report.html").exists()


def test_every_key_reaches_the_valuation(cli, write):
    write("curve.csv", "years,rate\n1,0.05\n10,0.07")
    write("rates.csv", (ROOT / "data/bi_rates/bi7drr.csv").read_text())
    content = f"""
        [rates]
        data = "rates.csv"
        method = "mle"
        start = 2018-03-01
        step = "1/12"
        initial = "6%"
        curve = "curve.csv"
        parameter_uncertainty = true
        [mortality]
        table = "tmi2011"
        multiplier = 1.2
        [simulation]
        paths = 1_000
        seed = 7
        sampling = "sobol"
        [valuation]
        methods = ["zillmer", "premium_sufficiency"]
        bases = "conditional"
        zillmer_rate = 0.02
        zillmer_years = 5
        [expenses]
        acquisition = 0.03
        collection = 0.05
        {POLICY}"""
    write("run.toml", content.replace("\n", "\r\n"), "utf-16")
    assert "times as wide" in cli("run run.toml --no-report").out
    fit = cirsim.fit_cir(method="mle", start="2018-03-01")
    expected = cirsim.value(
        policy("m45", sum_assured=1),
        rates=replace(fit.uncertain_model, initial=0.06, curve=cirsim.load_curve("curve.csv")),
        mortality=cirsim.load_mortality("tmi2011", multiplier=1.2),
        paths=1000,
        seed=7,
        sampling="sobol",
        pathwise=True,
        methods=["zillmer", "premium_sufficiency"],
        bases="conditional",
        zillmer_rate=0.02,
        zillmer_years=5,
        expenses=cirsim.Expenses(acquisition=0.03, collection=0.05),
    )
    assert_same_numbers(cirsim.read_run("cirsim-out"), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (POLICY + '[rates]\nmodel = "constant"\nrate = 6.5', "0.065 for 6.5%"),
        (
            POLICY + '[rates]\nmodel = "cir"\nrate = 0.065',
            'rate and model = "constant" go together',
        ),
        (POLICY + "[rates]\nrate = nan", "rates.rate is nan; it must be a number"),
        (POLICY + "[rates]\nrate = 0,065", "not valid TOML"),
        (POLICY + "[rates]\nvolatilty = 0.1", "Did you mean 'volatility'"),
        (POLICY + "[rates]\nseed = 2", "belongs under [simulation]"),
        (POLICY + "[rates]\nspeed = 0.1\nparameter_uncertainty = true", "leave out speed"),
        (POLICY + '[rates]\ndata = "gone.xlsx"', "gone.xlsx: there is no such file"),
        (POLICY + "[simulations]\npaths = 5", "Did you mean 'simulation'"),
        (POLICY + "[simulation]\npaths = 0", "paths is 0"),
        (POLICY + "[simulation]\npaths = 1e12", "2,000,000,000"),
        (POLICY + "[simulation]\npaths = 10.000", "For thousands, write 10_000"),
        (POLICY + "[mortality]\nmultiplier = 120", "For 120%, give 1.2"),
        (POLICY + "[simulation]\npaths = true", "must be a number"),
        (POLICY + '[simulation]\npaths = "100.000"', "could be 100 or 100000"),
        (POLICY + '[valuation]\nmethods = ["newjersey"]', "Did you mean 'new_jersey'"),
        (POLICY + '[valuation]\nmethods = ["zillmer"]', "needs zillmer_rate"),
        (POLICY + "[expenses]\ncollection = 3", "0.03 for 3%"),
        (POLICY + "sum_asured = 5", "Did you mean 'sum_assured'"),
        (POLICY.replace("term = 20", "term = 0"), "term '0' must be 1 year or more"),
        (POLICY.replace("45", "120"), "age1 '120' is not in tmi2019"),
        (POLICY.replace("= 1\n", "= -1\n"), "is negative"),
        (POLICY.replace("= 1\n", "= nan\n"), "is not a number"),
        ('[rates]\npolicies = "policies.csv"', "at the top of the file"),
        ("rates = 5", "must be a table"),
        ("", "Give either policies"),
    ],
)
def test_bad_run_files_get_one_message(cli, write, content, message):
    write("run.toml", content)
    done = cli("run run.toml", status=2)
    assert done.err.startswith("Error: run.toml") and done.err.count("\n") == 1
    assert message in done.err and not done.out and not Path("cirsim-out").exists()


def test_fit(cli):
    found = json.loads(cli("fit --json --method mle").out)
    assert (found["speed"], found["initial"], found["observations"]) == approx(
        (0.095266, 0.055, 61), rel=1e-4
    )
    assert "0.007045" in cli("fit --step 1").out
    assert "no mean reversion" in cli("fit --start 2022", status=2).err


def test_messages_name_what_the_command_offers(cli, write):
    write("two.csv", "date,a,b\n2020-01-31,5,7\n2020-02-28,6,9")
    assert "Set --column" in cli("fit two.csv", status=2).err
    assert "Set --rates-column" in cli("value --life m:45 --term 5 --data two.csv", status=2).err
    assert "not a run file" in cli("run two.csv", status=2).err
    write("q.csv", "age,qx\n45,0.5\n46,1")
    assert "both sexes" in cli("value --life m:45 --term 1 --rate 0 --table q.csv").out


def test_value(cli):
    couple = "value --life male:45 --life female:40 --term 30 --rate 6.5% --mortality tmi2011"
    assert "1,911,132" in cli(couple).out
    assert (
        "0.05287042"
        in cli(f"{couple} --product survivor_pension --sum-assured 1 --annuity-amount 1").out
    )
    widower = (
        "value --life m:60 --life f:70 --dead 2 --duration 10 --term 20 --status last_survivor"
    )
    assert "4,061.9" in cli(f"{widower} --sum-assured 10000 --rate 0.05 --table sult").out
    alone = cli(
        "value --life 30:cso1941 --term 30 --rate 2.5% --sum-assured 1,000,000 "
        "--basis pathwise --basis retrospective"
    ).out
    assert all(
        figure in alone for figure in ("3,473.5", "27,692.9", "yes", "New Jersey, retrospective")
    )
    assert (
        "interest risk dominates" in cli("value --life male:45 --term 9 --paths 500 --variance").out
    )
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("value --life male45 --term 5", "SEX:AGE"),
        ("value --life male:45 --term 5 --rate 6.5", "0.065 for 6.5%"),
        ("value --life male:45 --term 5 --rate six", "must be a number"),
        ("value --life male:45 --term 5 --dead 2", "--dead"),
        ("value --life male:45 --term 5 --premium 750.000", "without separators"),
        ("rate-card --life male:45 --ages 20", "ages come from --ages"),
        ("rate-card --life male --ages 60:20", "20:60"),
        ("commutation --life male:45 --rate 5% --out columns.xls", ".csv or .parquet"),
        ("paths --steps-per-year 0", "steps_per_year is 0"),
        ("paths --paths 2e9 --years 150 --steps-per-year 366", "free on the disk"),
        ("report .", "not a cirsim output folder"),
        ("run --threads 0", "threads is 0"),
    ],
)
def test_bad_flags(cli, line, message):
    assert message in cli(line, status=2).err


def test_commutation(cli):
    line = "commutation --life 30 --table cso1941 --rate 2.5%"
    assert "924,609.0000" in cli(line).out
    cli(f"{line} --out columns.csv")
    cli(f"{line} --out columns.parquet")
    pd.testing.assert_frame_equal(pd.read_csv("columns.csv"), pd.read_parquet("columns.parquet"))
    cli(f"{line} --out columns.xlsx")
    assert pd.read_excel("columns.xlsx", engine="openpyxl").N.tolist() == approx(
        pd.read_csv("columns.csv").N.tolist()
    )
    assert "exists" in cli(f"{line} --out columns.csv", status=2).err


def test_rate_card(cli):
    line = "rate-card --life male --life female:-2 --ages 35:45:5 --terms 10,20 --rate 5%"
    expected = at_rate(0.05, policy("m45 f43")).premiums.net_premium[0]
    assert cli(line).out.splitlines()[-1].endswith(f"{expected:,.0f}")
    cli(f"{line} --out card.csv")
    card = pd.read_csv("card.csv")
    assert len(card) == 6 and card.iloc[-1][["age", "term", "net_premium"]].tolist() == approx(
        [45, 20, expected]
    )


def test_paths(cli, fitted):
    cli("paths --years 2 --steps-per-year 5 --paths 20000")
    table, expected = (
        pd.read_parquet("scenarios.parquet"),
        cirsim.simulate(fitted, years=2, steps_per_year=5, paths=20_000),
    )
    assert table.path.iloc[-1] == 19_999 and table.time[:11].tolist() == expected.times.tolist()
    assert (table.rate == expected.rates.ravel()).all()
    assert (table.discount_factor == expected.discount_factors.ravel()).all()
