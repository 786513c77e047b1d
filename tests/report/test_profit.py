"""A profit test in the terminal, the report, the workbook and the studies."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
from pytest import approx

import cirsim

COUPLE = (
    "--life m:45 --life f:43 --term 20 --premium 4000000 --technical-rate 5.5% --inflation 3% "
    "--acquisition-amount 1500000 --maintenance-amount 240000 --commission 0.4,0.1,0.03 "
    "--lapse-rates 0.15,0.1,0.07,0.05 --surrender-value 0,0,0.8,0.9,1 --hurdle-rate 10%"
)
BOOK = """id,sex,age,term,sum_assured,premium,technical_rate
=a,m,45,10,1000,77,0.05
b,f,30,5,900,154,0.05"""


def test_value_prints_the_signature_and_its_summary(cli):
    said = " ".join(cli(f"value {COUPLE} --rate 6.5% --target-margin 8%").out.split())
    assert "0 -1,500,000 0 1 -664,620 2,509,485" in said
    assert "IRR 16.66% Payback year 9 Premium for target 4,196,584" in said
    assert "the profits are worth 955,152, or 4.1% of the premiums' value at that rate." in said
    assert "no bonds held, tax or cost of capital" in said
    printed = json.loads(cli(f"value {COUPLE} --rate 6.5% --reserves new_jersey --json").out)
    assert printed["profit_summary"]["npv_mean"] == approx(1_321_955.18, abs=0.005)
    assert [row["year"] for row in printed["profit"]] == list(range(21))


def test_profits_that_come_before_losses_are_given_no_return(cli):
    cover = "--life m:60 --product term --term 10 --duration 2 --sum-assured 1000 --premium 12.5"
    flags = f"value {cover} --rate 5% --hurdle-rate 10% --reserves none"
    printed = json.loads(cli(f"{flags} --json").out)
    profits = [row["mean"] for row in printed["profit"]]
    assert profits[1] > 0 > profits[-1] and printed["profit_summary"]["irr"] is not None
    said = " ".join(cli(flags).out.split())
    assert "IRR none" in said and "% a year" not in said.partition("At a hurdle rate")[2]
    assert "go by the NPV" in said


def test_the_other_keys_need_a_hurdle_rate(cli):
    said = cli("value --life m:45 --term 5 --rate 6% --reserves 0,0.1", status=2).err
    assert "A profit test needs --hurdle-rate" in said


def test_the_report_and_the_workbook(cli, write, page, visit):
    write("book.csv", BOOK)
    said = cli("run --policies book.csv --hurdle-rate 10% --paths 2000 --excel").out
    loss = cirsim.read_run("cirsim-out").profit_summary.chance_of_loss[0]
    assert 0 < loss < 1 and f"negative on {loss:.1%} of the paths" in said
    assert "profit" in visit(Path("cirsim-out/report.html"))
    assert f"negative on {loss:.1%} of the paths" in page.inner_text("#profit")
    assert f"Loss: {loss:.1%}" in page.locator("#profit svg").last.text_content()
    book = openpyxl.load_workbook("cirsim-out/summary.xlsx")
    assert [cell.value for cell in book["Profit summary"]["A"]] == ["policy_id", None, "=a", "b"]
    assert book["Profit"].max_row == 1 + 11 + 11 + 6


def test_sensitivities_and_comparisons_have_the_npv(cli, write):
    write("book.csv", BOOK)
    flags = "--policies book.csv --hurdle-rate 10% --target-margin 5%"
    assert "NPV of the profits" in cli(f"sensitivity {flags} --rate 6%").out
    for rate in (6, 7):
        cli(f"run {flags} --rate {rate}% --out {rate} --no-report")
    at_6, at_7 = (cirsim.read_run(name).profit_summary.npv_mean.to_numpy() for name in "67")
    shocked = pd.read_parquet("sensitivity.parquet").query(
        "quantity == 'npv' & shock == 'parallel'"
    )
    assert shocked.base.to_numpy() == approx(at_6) and shocked.up.to_numpy() == approx(at_7)
    compared = cirsim.compare("6", "7").query("quantity == 'npv' and run == '7'")
    assert compared.difference.to_numpy() == approx(at_7 - at_6)
    assert "NPV of the profits" in cli("compare 6 7").out
