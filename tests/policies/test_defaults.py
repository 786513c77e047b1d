"""A default stands in for what is not stated, and never for what is."""

import copy
import pickle
from dataclasses import asdict, replace

import pytest
from helpers import SAMPLES, at_rate, policy
from pytest import approx

import cirsim
from cirsim import CirsimWarning

DEFAULTS = {
    "premium_frequency": 12,
    "duration": 5,
    "count": 3,
    "status": "last_survivor",
    "product": "term",
}
STATED = {"premium_frequency": 1, "duration": 0, "count": 1, "status": "joint"}
STATED |= {"product": "endowment"}


def understood(policies, **options):
    return at_rate(0.05, policies, **options).info["first_policies"]


def test_a_stated_frequency_stands():
    result = at_rate(0.05, policy("m45", premium_frequency=1), defaults={"premium_frequency": 12})
    assert result.premiums.net_premium[0] == approx(3_213_002.63, abs=0.005)


def test_stated_values_stand_and_the_others_take_the_defaults():
    unstated = pickle.loads(pickle.dumps(copy.deepcopy(replace(policy(), term=15))))
    found = understood([policy(**STATED), unstated], defaults=DEFAULTS)
    assert found == understood([policy(), policy(term=15, **DEFAULTS)])
    assert {name: asdict(unstated)[name] for name in STATED} == STATED


def test_a_run_files_listed_policy(cli, write):
    write(
        "run.toml",
        "policies.defaults = { count = 3, duration = 5, alive = false }\nrates.rate = 0.05\n"
        '[[policy]]\nlives = [{ sex = "male", age = 45, alive = true }]\nterm = 20\n'
        "sum_assured = 1\ncount = 1",
    )
    assert "only for a policy table" in cli("run run.toml --no-report").err
    (row,) = cirsim.read_run("cirsim-out").info["first_policies"]
    assert (row["count"], row["months"], row["lives"][0]["alive"]) == (1, 60, True)


def test_a_duration_of_0_may_be_written_beside_a_date():
    contract = policy(duration=0, issue_date="2020-06-30")
    assert understood(contract, date="2025-12-31")[0]["months"] == 67


@pytest.mark.parametrize(
    ("column", "cell", "defaults", "key", "stated", "default"),
    [
        ("duration", 5, {"duration_months": 67}, "months", 60, 67),
        ("duration_months", 66, {"issue_date": "2020-06-15"}, "months", 66, 67),
        ("premium", 40.02, {"instalment": 40}, "premium", 40.02, 40),
        ("instalment", 30, {"premium": 40}, "premium", 30, 40),
    ],
)
def test_a_value_stated_in_another_way_stands(write, column, cell, defaults, key, stated, default):
    file = write("b.csv", f"sex,age,term,sum_assured,{column}\nm,40,20,1000,{cell}\nm,40,20,1000,")
    rows = understood(file, defaults=defaults, date="2025-12-31")
    assert [row[key] for row in rows] == [stated, default]


def test_without_a_valuation_date_a_default_stands_beside_a_date(write):
    file = write("b.csv", "sex,age,term,sum_assured,issue_date\nm,40,20,1000,2020-06-15")
    assert understood(file, defaults={"duration": 2})[0]["months"] == 24
    assert understood(file, defaults={"duration": 2}, date="2025-12-31")[0]["months"] == 67


def test_a_single_premium_that_a_default_turns_into_instalments():
    file = SAMPLES / "single_premium.csv"
    single = at_rate(0.065, file, bases="realized")
    assert single.policy_values.net[0] == approx(1_998_347.23, abs=0.005)
    assert "premium_frequency" not in str(single.warnings)
    with pytest.warns(CirsimWarning, match="default premium_frequency turns"):
        split = at_rate(0.065, file, defaults={"premium_frequency": 12})
    assert split.policy_values.net[0] == approx(-203_856.12, abs=0.005)
    for meant in (policy(premium_term=1, premium_frequency=12), policy(term=1)):
        assert not at_rate(0.065, meant, defaults={"premium_frequency": 12}).warnings
