import itertools
from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import polars
import pytest
from helpers import (
    ROOT,
    assert_same_amounts,
    assert_same_numbers,
    at_rate,
    policy,
    reserves,
    scenarios,
    to_rounding,
)
from pytest import approx

import cirsim
from cirsim import InputError
from cirsim.batch import stages
from cirsim.batch.results import reserves as part

BOOK = [
    policy("m45 f43", id="joint", duration=3, count=2),
    policy(
        "m60 f55",
        id="last",
        status="last_survivor",
        premium_status="joint",
        duration=7,
        premium=3e6,
    ),
    policy(
        "m50 f48 m20",
        id="two of three",
        status=2,
        product="term",
        duration=2,
        dead=[1],
        premium_frequency=4,
    ),
    policy(
        "f70",
        id="annuity",
        product="annuity",
        annuity_amount=5e6,
        deferral=5,
        term=12,
        duration=1,
        count=7,
    ),
    policy(
        "m80 f75",
        id="life",
        product="whole_life",
        status=1,
        premium_term=10,
        death_timing="immediate",
        duration=4,
    ),
]
METHODS = ["net", "new_jersey", "crvm", "premium_sufficiency"]
OPTIONS = {
    "methods": METHODS,
    "bases": ["realized", "conditional"],
    "expenses": cirsim.Expenses(acquisition=0.02, maintenance=0.003),
    "pathwise": True,
}


def survival_states(contract, years):
    """Each set of survivors after that many years, as a policy, with its probability."""
    q = pd.read_csv(ROOT / "data/mortality/tmi2019.csv")
    chances = [
        life.alive * np.prod(1 - q[life.sex][life.age + contract.duration :][:years])
        for life in contract.lives
    ]
    for alive in itertools.product([True, False], repeat=len(chances)):
        chance = np.prod([p if lives else 1 - p for p, lives in zip(chances, alive, strict=True)])
        if chance:
            people = [
                replace(life, alive=lives)
                for life, lives in zip(contract.lives, alive, strict=True)
            ]
            yield replace(contract, lives=people, id=f"{contract.id} {alive}"), chance


@pytest.mark.parametrize("year", [0, 1, 6])
def test_totals_are_the_weighted_sum_of_policies_valued_one_by_one(fitted, year):
    totals = cirsim.value(BOOK, rates=fitted, paths=50, per_policy=False, **OPTIONS).path_totals
    states = [state for contract in BOOK for state in survival_states(contract, year)]
    paths = cirsim.value([state for state, _ in states], rates=fitted, paths=50, **OPTIONS).pathwise
    weight = paths.policy_id.map({state.id: state.count * chance for state, chance in states})
    for name in (f"{method}_{basis}_{year}" for method in METHODS for basis in OPTIONS["bases"]):
        expected = (paths[name].fillna(0) * weight).groupby(paths.path).sum()
        assert totals[name].to_numpy() == to_rounding(expected, at_stake=1e9)


def test_without_distributions_every_policy_still_has_its_premium(fitted):
    full, quick = (
        cirsim.value(BOOK, rates=fitted, paths=300, per_policy=each) for each in (True, False)
    )
    pd.testing.assert_frame_equal(quick.premiums.iloc[:, :9], full.premiums.iloc[:, :9])
    assert_same_numbers(quick, full, ["totals"])
    assert quick.reserves.empty and quick.premiums.pathwise_mean.isna().all()


def test_a_policy_in_force_continues_its_schedule():
    new, older = (at_rate(0.05, policy(duration=duration), methods="crvm") for duration in (0, 7))
    assert reserves(older, "crvm") == to_rounding(reserves(new, "crvm")[7:])


def test_identical_cells_are_valued_once_and_scaled(fitted, monkeypatch):
    book = [
        policy(f"m{40 + i % 3}", id=f"p{i}", term=5 + i % 3, sum_assured=1000 * (i + 1))
        for i in range(9)
    ]
    valued, original = [], part.PolicyValuer
    monkeypatch.setattr(part, "PolicyValuer", lambda *a: valued.extend(a[2]) or original(*a))
    monkeypatch.setattr(stages, "_STAGE_COLUMNS", 30)
    together = cirsim.value(book, rates=fitted, paths=700, pathwise=True)
    assert valued == [0, 1, 2]
    for contract in book[-2:]:
        alone = cirsim.value(contract, rates=fitted, paths=700, pathwise=True)
        for name in ("premiums", "reserves", "pathwise"):
            rows = getattr(together, name).query("policy_id == @contract.id").dropna(axis=1)
            expected = getattr(alone, name).dropna(axis=1)
            assert_same_amounts(rows.reset_index(drop=True), expected, contract.sum_assured)


def test_a_run_that_would_fill_the_disk_says_what_to_change(fitted, tmp_path):
    with pytest.raises(InputError, match=r"GB is free on the disk\. Set pathwise = false"):
        cirsim.value(BOOK, rates=fitted, paths=2 * 10**9, out=tmp_path / "out", **OPTIONS)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("per_policy", [True, False])
def test_duckdb_and_polars_read_every_output(fitted, tmp_path, per_policy):
    cirsim.value(BOOK, rates=fitted, paths=3000, per_policy=per_policy, out=tmp_path, pathwise=True)
    outputs = [*tmp_path.glob("*.parquet"), *tmp_path.glob("path*")]
    assert len(outputs) == 8 + per_policy
    for path in outputs:
        expected, pattern = (
            pd.read_parquet(path),
            str(path / "*.parquet" if path.is_dir() else path),
        )
        for found in (polars.read_parquet(path).to_pandas(), duckdb.read_parquet(pattern).df()):
            pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def test_scenarios_from_cirsim_paths_give_the_same_values(cli, fitted):
    cli("paths --years 20 --paths 600 --seed 5 --out s.parquet")
    again = cirsim.value(policy(), rates=cirsim.load_scenarios("s.parquet"), pathwise=True)
    direct = cirsim.value(policy(), rates=fitted, paths=600, seed=5, pathwise=True)
    assert_same_amounts(again.pathwise, direct.pathwise)
    assert again.premiums.new_jersey_eligible.isna().all()  # it needs rates to the table's end


def test_scenarios_of_rates(write):
    rows = "\n".join(
        f"{name};{month};{rate}"
        for month in (0, 12, 24)
        for name, rate in [("a", "4,0"), ("b", "8,0")]
    )
    file, certain = (
        write("s.csv", "Scenario;Month;Rate\n" + rows),
        cirsim.load_mortality(multiplier=0),
    )
    bond = policy("m40", product="pure_endowment", term=2, sum_assured=1)
    for discounting, prices in [
        ("annual", [1.04**-2, 1.08**-2]),
        ("continuous", np.exp([-0.08, -0.16])),
    ]:
        result = cirsim.value(
            bond, rates=cirsim.load_scenarios(file, discounting=discounting), mortality=certain
        )
        assert result.premiums.single_premium[0] == approx(np.mean(prices))


def test_what_scenarios_cannot_do(write):
    short = scenarios([0.95 ** np.arange(21), 0.9 ** np.arange(21)])
    for options, message in [
        ({"bases": "conditional"}, "which scenarios and"),
        ({"methods": "crvm"}, "run for 20 years, but policy 'policy-1' needs 67"),
    ]:
        with pytest.raises(InputError, match=message):
            cirsim.value(policy(), rates=short, **options)
    with pytest.raises(InputError, match="path 2 has no row for time 1"):
        cirsim.load_scenarios(write("s.csv", "path,time,rate\n1,0,5\n1,1,5\n2,0,5"))
