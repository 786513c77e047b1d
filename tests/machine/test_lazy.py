"""Kernels that a command runs as plain Python give the same bits as their machine code."""

import os
import subprocess
import sys
from unittest import mock

from helpers import LAPSES, assert_same_numbers, policy
from hypothesis import given, settings
from hypothesis import strategies as st
from random_policies import COSTS, TODAY, as_policy, days_early, policies, with_issue_date

import cirsim
from cirsim.machine import lazy, numba_patches

MODEL = cirsim.CIR(speed=0.3, level=0.05, volatility=0.05, initial=0.06)
TABLES = ("premiums", "reserves", "totals", "policy_values", "cashflows")


def as_plain_python(book, **keys):
    plenty = 10**12
    with (
        mock.patch.object(lazy, "_STEPS_ALLOWED", plenty),
        mock.patch.object(numba_patches, "may_have_machine_code", return_value=False),
        lazy.putting_off_compiling(),
    ):
        result = cirsim.value(book, **keys)
        assert lazy._allowance.steps < plenty
    return result


@settings(max_examples=20)
@given(st.lists(policies(with_keys=True), min_size=1, max_size=2), st.booleans(), days_early)
def test_plain_python_gives_the_same_bits(drawn, is_simulated, days):
    book = [as_policy(with_issue_date(keys, days), alive) for keys, alive in drawn]
    keys = {
        "date": TODAY,
        "rates": MODEL if is_simulated else cirsim.ConstantRate(0.07),
        "paths": 3,
        "methods": ["gpv", "crvm"],
        "bases": ["realized"],
        "expenses": cirsim.Expenses(**COSTS),
        "lapses": cirsim.Lapses(rates=[0.2, 0.1], surrender_value=0.9),
        "booked": cirsim.Booked(margins={"lapses": 0.2, "rates": -0.01}, floor="cash_value"),
    }
    if any(cover.annuity_amount for cover in book):  # which can have no options
        keys["profit"], tables = cirsim.Profit(hurdle_rate=0.1), (*TABLES, "profit")
    else:
        keys["options"], tables = cirsim.Options(dividend_share=0.9), (*TABLES, "options")
    assert_same_numbers(as_plain_python(book, **keys), cirsim.value(book, **keys), tables)


def test_sums_that_are_long_enough_for_vectors_do_too():
    cover = policy("m30", term=37, premium_frequency=12, duration_months=5, technical_rate=0.05)
    keys = {"rates": cirsim.ConstantRate(0.07), "methods": "gpv", "lapses": LAPSES}
    assert_same_numbers(as_plain_python(cover, **keys), cirsim.value(cover, **keys), TABLES)


def test_a_first_value_at_one_rate_compiles_no_kernel(cli, tmp_path):
    line = "value --life male:45 --life female:40 --term 30 --rate 6.5% --json"
    first = subprocess.run(
        [sys.executable, "-m", "cirsim", *line.split()],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (first.stdout, first.stderr) == (cli(line).out, "")
    assert {index.name.split(".")[0] for index in tmp_path.rglob("*.nbi")} == {"instructions"}


def test_a_kernel_is_compiled_once_its_work_passes_the_allowance(monkeypatch):
    monkeypatch.setattr(lazy, "kernel", lambda function: lambda steps: "compiled")
    monkeypatch.setattr(numba_patches, "may_have_machine_code", lambda compiled: False)
    monkeypatch.setattr(lazy, "_STEPS_ALLOWED", 10)
    work = lazy.lazy_kernel(lambda steps: steps)(lambda steps: "plain")
    with lazy.putting_off_compiling():
        assert [work(4), work(4), work(4)] == ["plain", "plain", "compiled"]
    assert work(1) == "compiled"
