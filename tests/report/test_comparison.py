import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, at_rate, policy, to_rounding
from pytest import approx

import cirsim
from benchmarks.portfolio import random_portfolio

HOSTILE = ["<script>alert(1)</script>", '"><img src=x onerror=alert(1)>', r"$\frac{1}$ {{ 7*7 }}"]


def test_figures_are_matched_by_id():
    first = at_rate(0.05, [policy("m45", id="a"), policy("f30", id="b"), policy(id="gone")])
    second = at_rate(0.06, [policy("f30", id="b"), policy("m45", id="a")])
    table = cirsim.compare(first, second)
    assert table.attrs["unmatched"] == {"run 1": 1, "run 2": 0}
    assert table.attrs["inputs"]["Rates"] == ["a constant rate of 5%", "a constant rate of 6%"]
    assert "Mortality" not in table.attrs["inputs"]
    assert set(table.policy_id.dropna()) == {"a", "b"}

    later = table[table.run == "run 2"]
    before, after = (own.premiums.set_index("policy_id").net_premium for own in (first, second))
    premiums = later[later.quantity == "net_premium"].set_index("policy_id")
    assert premiums.difference.to_dict() == (after - before).dropna().to_dict()
    wanted = "policy_id == 'b' and method == 'new_jersey' and year == 7"
    reserves = [own.reserves.query(wanted)["mean"].item() for own in (first, second)]
    assert later.query(wanted).difference.item() == approx(reserves[1] - reserves[0])
    totals = later[later.quantity == "total"].difference
    assert totals.tolist() == to_rounding(second.totals["mean"] - first.totals["mean"])
    assert set(cirsim.compare(first, second, policies=["b"]).policy_id.dropna()) == {"b"}


def test_the_cost_of_options():
    priced, gross = policy(technical_rate=0.04), {"methods": "gpv", "bases": "realized"}
    sharing = at_rate(0.06, priced, options=cirsim.Options(dividend_share=0.9), **gross)
    table = cirsim.compare(at_rate(0.06, priced, **gross), sharing).query("run == 'run 2'")
    cost = table.query("quantity == 'options'").difference.item()
    assert cost == approx(table.query("quantity == 'total' and year == 0").difference.item())
    assert cost > 1e6


def test_a_difference_too_small_for_the_words_is_still_found():
    curves = [pd.DataFrame({"years": [1, 30], "rate": [0.05, end]}) for end in (0.06, 0.0601)]
    runs = [cirsim.value(policy(), rates=cirsim.load_curve(curve)) for curve in curves]
    assert "Rates: curve" in cirsim.compare(*runs).attrs["inputs"]


def test_what_cannot_be_compared(cli):
    result = at_rate(0.05, policy(id="a"))
    with pytest.raises(cirsim.InputError, match="two runs or more"):
        cirsim.compare(result)
    with pytest.raises(cirsim.InputError, match="'z' is not in every run"):
        cirsim.compare(result, result, policies=["z"])
    for folder, name, method in (("one", "a", "net"), ("two", "b", "fpt")):
        at_rate(0.05, policy(id=name), methods=method, out=folder)
    said = cli("compare one two").out
    assert "0 policies are in every run" in said and "No reserve method is in every run" in said
    assert "not a cirsim output folder" in cli("compare one nowhere", status=2).err
    Path("mine.html").write_text("mine")
    assert "--overwrite" in cli("compare one two --out mine.html", status=2).err
    cli("compare one one")  # its own page may be replaced


def test_in_a_browser(cli, fitted, page, visit):
    policies = [policy(id=name, duration=3) for name in HOSTILE]
    folders = ["<img src=x>", "$b$", "c"]
    for folder, rates in zip(folders, [cirsim.ConstantRate(0.06), fitted, fitted], strict=True):
        groups = {"dependence": cirsim.Copula(family="frank", tau=0.3)} if folder == "c" else {}
        cirsim.value(policies, rates=rates, paths=2000, out=folder, **groups)
    cli(["compare", *folders])
    sections = visit(Path("comparison.html"))
    assert sections == ["runs", "inputs", "policies", "reserves", "totals", "warnings"]
    assert page.locator(".card span").all_inner_texts() == folders
    assert (
        page.locator("#policies table").first.locator("td:first-child").all_inner_texts() == HOSTILE
    )
    assert "Frank copula" in page.inner_text("#inputs")
    assert not re.search(r"\de[-+−]?\d|\bnan\b", page.text_content("#totals"))


def test_a_large_book_shows_what_changed_most(cli, visit):
    book = random_portfolio(5000)
    at_rate(0.06, book, per_policy=False, out="last")
    changed = book.index[book["product"] == "endowment"][-1]
    book.loc[changed, "sum_assured"] *= 2
    at_rate(0.06, book[7:], per_policy=False, out="this")
    said = cli("compare last this").out
    assert "4,993 policies are in every run" in said and "7 in A, 0 in B" in said
    assert re.search(rf"Net premium\nPolicy .*\n{book.id[changed]} ", said)
    assert "reserves" not in visit(Path("comparison.html"))


def test_release_1_against_today(cli):
    shutil.copytree(ROOT / "tests/format_1/out", "then")
    cli(["run", str(ROOT / "tests/format_1/run.toml"), "--no-report", "--out", "now"])
    cli("compare then now")
    table = cirsim.compare("then", "now")
    assert list(table.attrs["inputs"]) == ["Release"]
    premiums = table[table.quantity == "net_premium"]
    assert len(premiums) == 4 and premiums.difference.abs().max() < 0.01
