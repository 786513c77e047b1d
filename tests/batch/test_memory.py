"""What a run holds on to. How much that comes to is measured in benchmarks/memory.py."""

import gc
import shutil

import numpy as np
import pyarrow as pa
import pytest
from helpers import LAPSES, SAMPLES, assert_same_numbers, at_rate, policy
from parts import portfolio_of

import cirsim
from benchmarks.portfolio import monthly_book
from cirsim.cashflows import projector
from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.projector import Portfolio, View
from cirsim.files import parquet


def test_a_batch_tabulates_only_its_own_lives_for_its_own_years():
    book = [policy("m30", term=5), policy("f40 m50", term=8), policy("m60", term=30)]
    portfolio = portfolio_of(book)
    covers = portfolio.book.cover_of[:2]
    (batch,) = portfolio.projector(View.TODAY, [CashFlow.BENEFITS]).batches(covers, per_year=12)
    years = np.diff(batch.inputs.mortality.start) / 12
    assert sorted(years) == [0, 6, 9, 9]  # the last of each has the maturity


def test_no_trial_premium_leaves_a_portfolio_for_the_collector():
    def count():
        return sum(type(held) is Portfolio for held in gc.get_objects())

    profit = cirsim.Profit(hurdle_rate=0.1, target_margin=0.05)
    cover = policy("m40", technical_rate=0.05, technical_table="tmi2011")
    at_rate(0.06, cover, profit=profit)  # compiling keeps frames, and what they refer to
    gc.collect()
    gc.disable()
    try:
        before = count()
        at_rate(0.06, cover, profit=profit)
        assert count() == before
    finally:
        gc.enable()


def run_out(*arguments, **options):
    raise pa.ArrowMemoryError("malloc of size 1 failed")


@pytest.mark.parametrize("command", ["run", "sensitivity"])
def test_running_out_names_what_to_make_smaller(cli, monkeypatch, command):
    book = monthly_book(12_000)
    book.assign(extra_mortality1=np.linspace(0, 1, len(book))).to_parquet("book.parquet")
    monkeypatch.setattr(projector, "mortality_by_step", run_out)
    line = f"{command} --policies book.parquet --date 2025-12-31 --rate 6%"
    said = cli(line, status=1).err
    assert "Error: out of memory." in said and "--no-per-policy" in said
    assert "round extra_mortality" in said and "12,000 policies of book.parquet in parts" in said
    monkeypatch.setattr(parquet, "as_frame", run_out)
    assert "The file of [policies] is too large to read." in cli(line, status=1).err


def test_a_movement_says_so_too(cli, monkeypatch, tmp_path):
    shutil.copytree(SAMPLES / "movement", tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(projector, "mortality_by_step", run_out)
    said = cli("movement december.toml march.toml --threads 2", status=1).err
    assert "To need less memory, use fewer --threads." in said


def test_a_shared_table_of_mortality_gives_the_same_bits(monkeypatch):
    book = monthly_book(300)
    given = {
        "date": "2025-12-31",
        "methods": ["gpv", "crvm"],
        "lapses": LAPSES,
        "per_policy": False,
    }
    results = []
    for steps in (0, 10**9):
        monkeypatch.setattr(projector, "_SHARED_STEPS", steps)
        results.append(at_rate(0.06, book, **given))
    assert_same_numbers(*results, names=("premiums", "policy_values", "cashflows"))
