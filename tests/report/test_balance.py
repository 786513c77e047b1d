"""What a director is told of the surplus, the one-year loss and the hedge."""

import html
import re

import openpyxl
import pytest
from helpers import policy
from risk_books import RUN_FILE, TODAY, bonds, by_source, one_year

import cirsim
from cirsim.report.page import report
from cirsim.report.terminal import describe_run

COVER = policy("m45", duration=5, count=50)
HELD = bonds(("<b>=1+1", 0.06, "2029-03-15", 5e8))


def text_of(page, start='id="board"', stop="</section>"):
    part = page[page.index(start) :]
    part = re.sub(r"(?s)<svg.*?</svg>|<[^>]+>", " ", part[: part.index(stop)])
    return " ".join(html.unescape(part).split())


def test_the_page_leads_with_the_surplus_the_loss_and_the_hedge(tmp_path):
    result = cirsim.run(RUN_FILE, out=tmp_path, paths=20_000, excel=True)
    page, rows = (tmp_path / "report.html").read_text(encoding="utf-8"), by_source(result)
    for said in (text_of(page), " ".join(describe_run(result).split())):
        assert "18.1 billion over the best estimate" in said
        shown = re.findall(r"([\d.]+) billion or more is lost in 1 year in 200", said)
        totals = rows.value_at_risk[["total", "hedged_total"]] / 1e9
        assert list(map(float, shown)) == pytest.approx(totals.tolist(), abs=0.05)
        assert "leaves out the risk of lapses, expenses, defaults, reinsurance" in said
        assert "sells 23.8 billion of bonds, buys 21.6 billion, and leaves 5.25 billion" in said
    assert "1,882 policies in 7 rows" in page
    assert page[page.index('id="risk"') : page.index('id="today"')].count("<svg") == 3
    workbook = openpyxl.load_workbook(tmp_path / "summary.xlsx")
    assert {"Bonds", "Key rates", "Risk"} <= set(workbook.sheetnames)
    assert workbook["Notes"]["B2"].value.startswith("18.1 billion over the best estimate")


def test_narrow_moves_are_told_beside_the_figure(fitted):
    result = one_year(COVER, rates=fitted)
    beside = "is lost in 1 year in 200.? The one-year loss from rates is likely to be too small"
    assert re.search(beside, text_of(report(result)))
    assert re.search(beside, describe_run(result))


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({}, "as if the reserve were held in cash", "Surplus today"),
        ({}, "new business and the level of mortality", "independent"),
        ({"level": 0.97}, "lost in 3% of years", "1 year in"),
        ({"assets": cirsim.Assets(cash=9e8)}, "That is more than the surplus", "bonds of"),
        ({"assets": cirsim.Assets(cash=1)}, "assets already fall short", "of the surplus"),
        ({"rates": cirsim.ConstantRate(0.06)}, "has no interest risk", "from interest rates"),
        ({"dependence": cirsim.Copula(family="frank", tau=0.3)}, "taken as independent", "hedge"),
    ],
)
def test_it_says_what_the_loss_is_of(options, said, unsaid):
    shown = text_of(report(one_year(policy("m45 f43", duration=5, count=50), **options)))
    shown = shown[: shown.index("net premium a year")]
    assert said in shown and unsaid not in shown


def test_assets_alone_get_a_page_on_which_their_ids_stay_text():
    assets = cirsim.Assets(HELD, hedge=True)
    page = report(cirsim.value(COVER, rates=cirsim.ConstantRate(0.06), date=TODAY, assets=assets))
    assert "&lt;b&gt;=1+1" in page and "<b>=1+1" not in page
    assert "of mismatch in the key rates is left" in page and 'id="risk"' not in page


def test_a_book_with_no_risk_left_gets_a_page():
    over = policy("m45", product="term", term=5, duration=5)
    assert "No loss" in text_of(
        report(one_year(over, assets=cirsim.Assets(HELD.assign(nominal=0))))
    )


@pytest.mark.slow
def test_the_page_fits_a_phone_and_a_desk(tmp_path, visit):
    cirsim.run(RUN_FILE, out=tmp_path, paths=20_000)
    assert visit(tmp_path / "report.html")[:3] == ["answer", "risk", "matching"]
