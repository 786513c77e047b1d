import json
import os
import re
import shutil
from pathlib import Path

import matplotlib
import openpyxl
import pytest
from helpers import at_rate, policy
from matplotlib.figure import Figure
from pytest import approx

import cirsim
from benchmarks.portfolio import random_portfolio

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
SECTIONS = ["answer", "rates", "fit", "premiums", "reserves", "totals", "self-check", "inputs"]
RUNS = {
    "random": (POLICIES, []),
    "constant": (
        POLICIES
        + '[rates]\nrate = 0.065\n[valuation]\nmethods = ["net", "fpt", "premium_sufficiency"]',
        ["rates", "fit"],
    ),
    "portfolio": ('policies = "book.parquet"\n[output]\nper_policy = false', ["reserves"]),
}
# Pairs of labels in a chart that overlap, and labels that stick out of it.
CLASHES = """() => [...document.querySelectorAll('svg')].flatMap(svg => {
    const frame = svg.getBoundingClientRect();
    const outside = a => a.left < frame.left - 1 || a.right > frame.right + 1;
    const meet = (a, b) => a.left < b.right && b.left < a.right
        && a.top < b.bottom && b.top < a.bottom;
    const labels = [...svg.querySelectorAll('text')];
    const boxes = labels.map(label => label.getBoundingClientRect());
    return labels
        .filter((_, i) => outside(boxes[i]) || boxes.slice(i + 1).some(b => meet(boxes[i], b)))
        .map(label => label.textContent);
})"""


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    chromium = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not (chromium or os.environ.get("CI")):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        yield browser.new_page()
        browser.close()


@pytest.mark.parametrize("run", RUNS)
def test_in_a_browser(cli, write, page, run):
    content, absent = RUNS[run]
    write("run.toml", content)
    random_portfolio(3000).to_parquet("book.parquet")
    cli("run run.toml --paths 2000")
    report, requests = Path("cirsim-out/report.html").absolute(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())

    sections = page.eval_on_selector_all("section", "all => all.map(section => section.id)")
    assert sections == [name for name in SECTIONS if name not in absent]
    assert requests == [report.as_uri()] and report.stat().st_size < 300_000
    assert page.locator("script, img").count() == 0
    if run != "portfolio":
        assert page.locator(".card h3").all_inner_texts() == HOSTILE
    assert ("cannot be told from zero" in page.inner_text("#answer")) == (run != "constant")
    for name in sections[:-1]:  # the last holds hashes
        assert not re.search(r"\de[-+−]?\d|\bnan\b", page.text_content(f"#{name}"))
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(CLASHES) == []
        assert page.evaluate("document.documentElement.scrollWidth") == width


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
