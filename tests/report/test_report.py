import json
import re
from pathlib import Path

import matplotlib
import openpyxl
import pytest
from helpers import SAMPLES, at_rate, policy
from matplotlib.figure import Figure
from pytest import approx

import cirsim
from benchmarks.portfolio import random_portfolio
from cirsim.common.money import money_column

HOSTILE = [
    "<script>alert(1)</script>",
    '"><img src=x onerror=alert(1)>',
    "=1+1",
    r"$\frac{1}$ {{ 7*7 }}",
]
POLICY = '[[policy]]\nid = %s\nlives = [{ sex = "m", age = 45 }]\nterm = 20\nsum_assured = %s\n'
POLICIES = "".join(
    POLICY % (json.dumps(name), size)
    for name, size in zip(HOSTILE, ["1e8", "3e14", "1", "250"], strict=True)
)
RUNS = {  # a run file, and its report's sections
    "random": (
        POLICIES,
        "answer rates fit premiums reserves totals today cashflows self-check inputs",
    ),
    "constant": (
        POLICIES
        + '[rates]\nrate = 0.065\n[valuation]\nmethods = ["net", "fpt", "premium_sufficiency"]',
        "answer premiums reserves totals today cashflows self-check inputs",
    ),
    "portfolio": (
        'policies = "book.parquet"\n[output]\nper_policy = false',
        "answer today cashflows totals rates fit premiums self-check inputs",
    ),
}


@pytest.mark.parametrize("run", RUNS)
def test_in_a_browser(cli, write, page, visit, run):
    content, expected = RUNS[run]
    write("run.toml", content)
    random_portfolio(3000).to_parquet("book.parquet")
    cli("run run.toml --paths 2000")
    sections = visit(Path("cirsim-out/report.html"))
    assert sections == expected.split()
    if run != "portfolio":
        assert page.locator(".card h3").all_inner_texts() == HOSTILE
        assert "20-year endowment of 100,000,000 on a man of 45" in page.inner_text("#answer")
        assert page.locator("#reserves tbody:visible").first.locator("tr").count() == 6
        page.locator("#reserves summary").first.click()
        assert page.locator("#reserves tbody:visible").first.locator("tr").count() == 21
    assert ("cannot be told from zero" in page.inner_text("#answer")) == (run != "constant")
    for name in sections[:-1]:  # the last holds hashes
        assert not re.search(r"\de[-+−]?\d|\bnan\b", page.text_content(f"#{name}"))


def test_the_two_factor_model_in_a_browser(cli, page, visit):
    cli("run --model g2 --curve idr_curve --paths 2000")
    assert visit(Path("cirsim-out/report.html")) == RUNS["random"][1].split()
    assert "too wide over 5 years" in page.inner_text("#answer")
    assert "no forecast" in page.inner_text("#rates") and "2.26" in page.inner_text("#fit")


@pytest.mark.parametrize(
    ("amounts", "errors", "shown"),
    [
        ([2_899_595.3, 1e8], [1_112, 0], ["2,900,000", "100,000,000"]),
        ([102_869_057.2, 0.5154078], 0, ["102,869,057", "1"]),
        ([0.26407240, 1], [0.0003, 0], ["0.2641", "1.0000"]),
        ([-1_269, 5e7], [4e4, float("nan")], ["0", "50,000,000"]),
    ],
)
def test_figures_are_rounded_to_their_error_in_one_format(amounts, errors, shown):
    assert money_column(amounts, errors) == shown


@pytest.mark.parametrize(
    ("flags", "answer"),
    [
        ("--term 20", "no: its net premium is not below that of 20-pay whole life"),
        ("--product whole_life", "yes"),
        ("--product term --term 3", "no: its gross premium is not over 1.5 times"),
    ],
)
def test_eligibility_has_its_reason(cli, flags, answer):
    assert f"New Jersey? {answer}" in cli(f"value --life m:45 --rate 6% {flags}").out


def test_value_as_json(cli):
    printed = json.loads(cli("value --life m:45 --term 20 --rate 6% --json --variance").out)
    result = at_rate(0.06, policy("m45", term=20))
    assert printed["premiums"]["net_premium"] == result.premiums.net_premium[0]
    assert [row["mean"] for row in printed["reserves"]] == result.reserves["mean"].tolist()
    assert printed["premiums"]["technical_net_premium"] is None
    assert printed["loss_variance"]["interest"] == 0


def test_a_run_says_what_it_wrote(cli):
    said = cli("run --paths 5000 --no-report").out
    size = sum(file.stat().st_size for file in Path("cirsim-out").rglob("*.*"))
    assert f"{size / 1e6:.1f} MB written" in said and "--no-pathwise" in said and "bi_rate" in said
    assert "--no-pathwise" not in cli("run --paths 5000 --no-report --no-pathwise --out less").out


def test_the_report_is_rebuilt_from_the_folder_alone(cli, write):
    write("run.toml", POLICIES)
    cli("run run.toml --paths 500")
    first = Path("cirsim-out/report.html").read_text()
    for gone in ("run.toml", "cirsim-out/report.html"):
        Path(gone).unlink()
    Path("cirsim-out").rename("moved")
    cli("report moved")
    assert Path("moved/report.html").read_text() == first


def test_workbook_keeps_text_as_text(cli, write):
    write("run.toml", POLICIES + "[rates]\nrate = 0.065")
    cli("run run.toml --excel --no-report")
    book = openpyxl.load_workbook("cirsim-out/summary.xlsx")
    assert book.sheetnames == [
        "Premiums",
        "Reserves",
        "Totals",
        "Policy values",
        "Cashflows",
        "Notes",
    ]
    assert [(cell.value, cell.data_type) for cell in book["Premiums"]["A"][1:]] == [
        (n, "s") for n in HOSTILE
    ]
    premium = book["Premiums"]["D2"]
    assert premium.value == approx(cirsim.read_run("cirsim-out").premiums.net_premium[0])
    assert premium.number_format == "#,##0.00"


def test_charts_draw_on_the_callers_axes(fitted):
    result = cirsim.value([policy(id="a"), policy("f30", id="b")], rates=fitted, paths=2000)
    axes = Figure().subplots(3)
    assert cirsim.plot_premium(result, "b", ax=axes[0]) is axes[0]
    assert axes[0].lines[0].get_xdata()[0] == result.premiums.net_premium[1]
    cirsim.plot_reserves(result, "b", methods=["new_jersey"], ax=axes[1])
    assert axes[1].lines[0].get_ydata().tolist() == result.reserves["mean"][-21:].tolist()
    history, median = cirsim.plot_rates(result, ax=axes[2]).lines
    assert history.get_xydata()[-1] == approx(median.get_xydata()[0])
    matplotlib.use("agg")
    assert cirsim.plot_totals(result).get_ylabel() == "Total reserve, millions"
    with pytest.raises(cirsim.InputError, match="no reserves for a policy 'c'"):
        cirsim.plot_reserves(result, "c")


def test_notebook_display():
    shown = at_rate(0.05, policy(id=HOSTILE[0]))._repr_html_()
    assert "&lt;script&gt;" in shown and re.search(r">3,\d{3},\d{3}<", shown)
    assert "0.084544" in cirsim.fit_cir()._repr_html_()


def test_a_policy_in_force_leads_with_its_fixed_premium_reserve(cli):
    said = cli(
        ["run", "--policies", str(SAMPLES / "in_force_default_basis.csv"), "--rate", "6.5%"]
    ).out
    result = cirsim.read_run("cirsim-out")
    assert result.policy_values.net[0] == approx(25.9e6, abs=5e4)
    assert result.reserves["mean"][0] == approx(34.8e6, abs=1e5)
    held, page = f"{result.policy_values.net[0]:,.0f}", Path("cirsim-out/report.html").read_text()
    assert said.index(held) < said.index("Premiums a year") and "its own premium" in said
    assert page.index(held) < page.index("net premium a year")
    assert held in page[page.index('id="reserves"') : page.index("Year by year")]
    said = cli("value --life m:35 --term 20 --duration 10 --rate 6%").out
    assert said.index("Reserves today") < said.index("Single premium")
    assert "Reserves today" not in cli("value --life m:35 --term 20 --rate 6%").out
