"""Kernels that a command runs as plain Python give the same bits as their machine code."""

import math
import os
import subprocess
import sys
from unittest import mock

from helpers import assert_same_numbers
from hypothesis import given, settings
from hypothesis import strategies as st
from random_policies import COSTS, as_policy, policies

import cirsim
from cirsim.machine import lazy, numba_patches

MODEL = cirsim.CIR(speed=0.3, level=0.05, volatility=0.05, initial=0.06)
TABLES = ("premiums", "reserves", "totals", "policy_values", "cashflows")


@settings(max_examples=20)
@given(st.lists(policies(with_keys=True), min_size=1, max_size=2), st.booleans())
def test_plain_python_gives_the_same_bits(drawn, is_simulated):
    book = [as_policy(keys, alive) for keys, alive in drawn]
    keys = {
        "rates": MODEL if is_simulated else cirsim.ConstantRate(0.07),
        "paths": 3,
        "methods": ["gpv", "crvm"],
        "bases": ["realized"],
        "expenses": cirsim.Expenses(**COSTS),
        "lapses": cirsim.Lapses(rates=[0.2, 0.1], surrender_value=0.9),
    }
    if any(policy.annuity_amount for policy in book):  # which can have no options
        keys["profit"], tables = cirsim.Profit(hurdle_rate=0.1), (*TABLES, "profit")
    else:
        keys["options"], tables = cirsim.Options(dividend_share=0.9), (*TABLES, "options")
    compiled = cirsim.value(book, **keys)
    with (
        mock.patch.object(lazy, "_STEPS_ALLOWED", math.inf),
        mock.patch.object(numba_patches, "may_have_machine_code", return_value=False) as asked,
        lazy.putting_off_compiling(),
    ):
        plain = cirsim.value(book, **keys)
    assert asked.called
    assert_same_numbers(plain, compiled, tables)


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
