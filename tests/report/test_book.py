"""A run of many policies is reported as a book."""

import re
from pathlib import Path

import pytest
from helpers import ROOT

import cirsim
from benchmarks.portfolio import monthly_book
from cirsim.common.money import in_words

MARKUP = "<script>alert(1)</script>"


@pytest.fixture
def ten_policies(write):
    """The largest row, by its count, is in the middle of the file."""
    rows = [f"p{i},m,40,10,{i}00000000,24,{1000 if i == 4 else 1},x" for i in range(1, 11)]
    write("book.csv", "\n".join(["id,sex,age,term,sum_assured,duration_months,count,note", *rows]))
    return "run --policies book.csv --basis realized --paths 1000"


def test_the_terminal_leads_with_the_book(cli, ten_policies):
    said = cli(f"{ten_policies} --no-report").out
    values = cirsim.read_run("cirsim-out").policy_values
    total = (values.net * values["count"]).sum()
    assert said.splitlines()[1].startswith(f"Net reserve today: {total / 1e9:.1f} billion.")
    in_order = ["reserves in total", "Expected cash flows", "from rates alone", "largest policies"]
    assert sorted(in_order, key=said.index) == in_order
    assert re.findall(r"(?m)^(p\d+): ", said) == ["p4", "p10", "p9", "p8", "p7", "p6"]


def test_single_policies_are_folded_away_after_the_book(cli, ten_policies, page, visit):
    cli(ten_policies)
    sections = visit(Path("cirsim-out/report.html"))
    assert sections[:4] == ["answer", "today", "cashflows", "totals"]
    assert "billion" in page.inner_text("#answer")
    assert "`" not in page.text_content("body")
    assert "columns" in page.locator(".warning code").all_inner_texts()
    assert not page.is_visible("#premiums")
    page.click("#single-policies > summary")
    assert page.locator("#premiums td").first.inner_text() == "p4"


def test_a_book_with_groups_options_and_dependence(cli, page, visit):
    monthly_book(300).replace({"bank": MARKUP}).to_parquet("book.parquet")
    run_file = str(ROOT / "tests/format_1_1/run.toml")
    cli(["run", run_file, "--set=policies.file=book.parquet", "--no-per-policy", "--paths=2000"])
    assert visit(Path("cirsim-out/report.html"))[3:6] == ["totals", "options", "dependence"]
    result = cirsim.read_run("cirsim-out")
    values = result.policy_values
    for label, reserve in values.groupby("group").premium_sufficiency.sum().items():
        assert re.search(f"{re.escape(label)}\t.*{reserve:,.0f}", page.inner_text("#today"))
    assert f"reserve\t{values.premium_sufficiency.sum():,.0f}" in page.inner_text("#today")
    assert f"{result.options.intrinsic[2]:,.0f}" in page.inner_text("#options")
    assert f"{values.net.sum():,.0f}" in page.inner_text("#answer")  # exact, and not simulated
    assert "Frank copula" in page.inner_text("#dependence")


@pytest.mark.parametrize(
    "amount, said",
    [
        (809_212_345_678, "809.2 billion"),
        (-1_475_115_944, "-1.48 billion"),
        (999_999_999, "1.00 billion"),
        (955_152.23, "955,152"),
        (71.86, "71.86"),
    ],
)
def test_large_sums_have_a_unit(amount, said):
    assert in_words(amount) == said
