"""A program written against release 3 (1.2.0), with the names and arguments that it added.

`then.json` is what it gave on that release. Change neither: later releases must give the same
figures, and offer at least the same interface. To see them again, install that release and run
`python -m release_3.program` in an empty folder, with `tests` on the path.
"""

import json
import warnings
from pathlib import Path

import pandas as pd
from release_1.program import command, digest, tables
from release_2.program import interface

import cirsim
from cirsim import Life, Policy

RUN_FILES = Path(__file__).parents[1] / "format_1_2"
MODEL = cirsim.CIR(speed=0.3, level=0.05, volatility=0.04, initial=0.06)
PRODUCTS = {"credit": {"product": "term", "loan_rate": 0.1, "premium_term": 1}}
EXTRACT = """Policies at the year's end,,,,,,
id,state,currency,sex,age,end_age,sum_assured
a,in force,IDR,male,40,50,1000
b,lapsed,IDR,male,41,50,2000
c,in force,USD,female,42,50,3000
"""


def book():
    man, woman = Life(sex="male", age=50, extra_mortality=0.5), Life(sex="female", age=47)
    insured = {"lives": [man], "sum_assured": 1000, "technical_rate": 0.05}
    return [
        Policy(product="credit", term_months=30, **insured),
        Policy(
            end_age=58,
            premium_end_age=55,
            death_benefit=[0.5, 1],
            survival_benefits={3: 0.2},
            maturity_benefit=0.8,
            cash_values=[0, 0.3],
            technical_table="tmi2011",
            **insured,
        ),
        Policy(product="term", term=6, refund_on_death=1, refund_at_maturity=0.5, **insured),
        Policy(issue_date="2022-03-01", maturity_date="2030-03-01", state="paid_up", **insured),
        Policy(
            product="annuity",
            lives=[man, woman],
            annuity_amount=100,
            term=8,
            premium_term=1,
            escalation=0.03,
            guarantee_years=3,
            reversion=0.6,
            technical_rate=0.05,
        ),
    ]


def python_figures():
    result = cirsim.value(
        book(),
        rates=MODEL,
        paths=200,
        pathwise=True,
        date="2025-12-31",
        bases="realized",
        products=PRODUCTS,
        mortality=cirsim.load_mortality(improvement=0.01, base_year=2019),
        lapses=cirsim.Lapses(rates=0.1),
        profit=cirsim.Profit(hurdle_rate=0.1, reserves="new_jersey", target_margin=0.05),
    )
    measures = ["npv_mean", "npv_std", "margin", "premium_for_target"]
    found = tables(result) | {
        "policy_values": digest(result.policy_values),
        "profit": digest(result.profit[["year", "mean", "std", "reserve"]]),
        "profit_summary": digest(result.profit_summary[measures]),
        "path_profits": digest(result.path_profits.sort_values(["policy_id", "path"])[["npv"]]),
    }
    rate = cirsim.ConstantRate(0.06)
    extract = cirsim.value("extract.csv", rates=rate, cells="A2:G", where={"currency": "IDR"})
    found["extract"] = digest(extract.policy_values) | extract.info["control_totals"]
    split = cirsim.loss_variance(book()[0], rates=MODEL, paths=200, products=PRODUCTS)
    found["variance"] = {"mortality": split.mortality, "interest": split.interest}
    steps = cirsim.movement(
        RUN_FILES / "run.toml",
        RUN_FILES / "march.toml",
        out="moved",
        settings={"expenses.inflation": 0.03},
        overwrite=True,
        threads=1,
    )
    assert Path("moved/movement.html").exists()
    return found | {"movement": digest(steps)}


def command_figures():
    record = json.loads(
        command(
            "value --life male:40 --extra-mortality 50% --product term --term-months 42 "
            "--loan-rate 9% --technical-rate 5% --technical-table tmi2011 --improvement 0.01 "
            "--base-year 2019 --date 2025-12-31 --hurdle-rate 10% --reserves none "
            "--target-margin 5% --rate 6% --json"
        )
    )
    return {
        "policy_values": digest([record["policy_values"]]),
        "profit": digest(pd.DataFrame(record["profit"])[["year", "mean"]]),
    }


def figures():
    """Writes into the current folder."""
    Path("extract.csv").write_text(EXTRACT, encoding="utf-8")
    with warnings.catch_warnings(action="ignore", category=cirsim.CirsimWarning):
        found = {"python": python_figures(), "commands": command_figures()}
    return pd.json_normalize(found, sep=": ").iloc[0].astype(float).to_dict()


if __name__ == "__main__":
    print(json.dumps({"figures": figures(), "interface": interface()}, indent=0))
