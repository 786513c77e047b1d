"""Lapse rates from a file."""

import json

import pandas as pd
import pytest

import cirsim
from cirsim import InputError, Lapses

PLAIN = "policy_year,lapse_rate\n1,0.15\n2,0.10\n3,0.05"
RATES = (0.15, 0.1, 0.05)


@pytest.mark.parametrize(
    ("content", "rates"),
    [
        (PLAIN, RATES),
        ("Tingkat lapse\nTahun Polis;Lapse (%)\n1;15,0\n2;10,0\n3 dst;5,0\nSumber: studi;", RATES),
        ("No,Year,w\n1,1,15%\n2,2,10%\n3,3+,5%", RATES),
        ("duration,rate\n0.0,15\n1.0,10\n>=2,5", RATES),
        ("year,Lapses per 1000\n1,150\n2,100\n3,50", RATES),
        ("year,rate (bps)\n1,1500\n2,1000\n3,500", RATES),
        ("year,rate\n1,0.6\n2-4,0.1\n>4,0.05", (0.6, 0.1, 0.1, 0.1, 0.05)),
    ],
)
def test_layouts(write, content, rates):
    assert Lapses(rates=write("lapses.csv", content)).rates == rates


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,rate\n1,0.1\n3,0.1", "row 3: '3' under 'year' is out of turn"),
        ("year,rate\n2024,0.1\n2025,0.1", "must run from 1"),
        ("year,rate\n1,0.1\n2,", "the blank under 'rate' is not a number"),
        ("year,rate\n1,150\n2,10", "is not from 0% to 100%"),
        ("year,rate\n1-900,0.1\n901,0.1", "is past 150 years"),
        ("month,rate\n1,0.01\n2,0.01", "needs a column of policy years"),
        ("duration (months),rate\n1,0.01\n2,0.01", "needs a column of policy years"),
        ("year,persistency\n1,0.85\n2,0.9", "says 'persistency'"),
        ("year,Cumulative lapses\n1,15%\n2,24%", "says 'Cumulative'"),
        ("Monthly lapse rates\nyear,rate\n1,1.2%\n2,0.8%", "says 'Monthly'"),
        ("year,rate\n1,15,5\n2,10,2", "If a separator split a number"),
        ("year,rate\n1,15%\n2,0.5", "could be 0.5% or 50%"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        Lapses(rates=write("lapses.csv", content))


@pytest.mark.parametrize(
    ("content", "option", "answer", "rates"),
    [
        ("year,term,savings\n1,0.2,0.1", "column", "savings", (0.1,)),
        ("year,lapse (%)\n1,0.5", "unit", "percent", (0.005,)),
    ],
)
def test_questions_and_their_answers(write, content, option, answer, rates):
    file = write("lapses.csv", content)
    with pytest.raises(InputError, match=f'rates = {{ file = "FILE", {option} = '):
        Lapses(rates=file)
    assert Lapses(rates={"file": file, option: answer}).rates == rates


def test_a_dataframe():
    assert Lapses(rates=pd.DataFrame({"year": [1, 2, 3], "rate": RATES})).rates == RATES


def test_as_a_flag_and_in_check(cli, write):
    write("lapses.csv", PLAIN)
    line = "value --life male:40 --term 5 --rate 6% --json --lapse-rates"
    from_file, listed = (json.loads(cli(f"{line} {x}").out) for x in ("lapses.csv", "15%,10%,5%"))
    assert from_file["premiums"] == listed["premiums"]
    said = cli("check lapses.csv").out
    assert said.startswith("Lapses: lapses.csv") and "15.0000%" in said
    write("curve.csv", "Year,Spot rate,Lapse rate\n1,0.05,0.1\n2,0.06,0.1")
    assert cli("check curve.csv").out.startswith("Curve")
    assert "must be a number" in cli(f"{line} 0.1,..", status=2).err


def test_a_run_files_are_beside_it_and_are_recorded(cli, write, tmp_path):
    (tmp_path / "job").mkdir()
    write("job/lapses.csv", PLAIN)
    write("job/bank.csv", "year,term,savings\n1,0.2,0.3")
    write("job/book.csv", "sex,age,term,sum_assured,group\nm,40,5,1000,bank\nm,40,5,1000,agency")
    of_bank = 'groups.bank.lapses.rates = { file = "bank.csv", column = "savings" }'
    write("job/run.toml", f'policies = "book.csv"\nlapses.rates = "lapses.csv"\n{of_bank}')
    cli("run job/run.toml --rate 6% --no-report")
    info = cirsim.read_run("cirsim-out").info
    valuation = info["inputs"]["valuation"]
    assert valuation["lapses"]["rates"] == list(RATES)
    assert valuation["groups"]["bank"]["lapses"]["rates"] == [0.3]
    assert [info["files"][role]["source"] for role in ("lapses", "lapses 2")] == [
        "lapses.csv",
        "bank.csv",
    ]
    assert "Lapses: bank.csv" in cli("check job/run.toml --rate 6%").out
