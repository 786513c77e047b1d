"""What a director is told of the surplus, the one-year loss and the hedge."""

import re
from dataclasses import replace

import openpyxl
import pytest
from helpers import policy, two_factor, year_end_curve
from pages import text_of
from risk_books import RUN_FILE, TODAY, bonds, by_source, one_year, sample_job

import cirsim
from cirsim.batch.engine import execute
from cirsim.report.page import report
from cirsim.report.terminal import describe_run

COVER = policy("m45", duration=5, count=50)
HELD = bonds(("<b>=1+1", 0.06, "2029-03-15", 5e8))


def test_the_page_leads_with_the_surplus_the_loss_and_the_hedge(tmp_path):
    result = cirsim.run(RUN_FILE, out=tmp_path, paths=20_000, excel=True)
    page, rows = (tmp_path / "report.html").read_text(encoding="utf-8"), by_source(result)
    for said in (text_of(page), " ".join(describe_run(result).split())):
        assert "18.1 billion over the best estimate" in said
        shown = re.findall(r"([\d.]+) billion or more is lost in 1 year in 200", said)
        totals = rows.value_at_risk[["total", "hedged_total"]] / 1e9
        assert list(map(float, shown)) == pytest.approx(totals.tolist(), abs=0.05)
        assert "leaves out the risk of lapses, expenses, defaults, reinsurance" in said
        assert "sells 23.8 billion and buys 21.6 billion of bonds, and leaves 5.25 billion" in said
    assert "surplus would lose about 1.32 billion. With the hedge, it would gain about 56" in page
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
        ({"assets": cirsim.Assets(cash=9e8)}, "more than the surplus", "bonds of"),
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


@pytest.mark.parametrize(
    ("age", "figure"), [(30, "No loss"), (50, r"[1-9][\d.]* million"), (70, "")]
)
def test_a_figure_that_turns_on_one_claim_says_so(age, figure):
    cover = policy(f"m{age}", product="term", sum_assured=1e9)
    rates = cirsim.ConstantRate(0.06) if age == 30 else two_factor()
    said = describe_run(one_year(cover, rates=rates, paths=100_000, volatility=0.1 * (age > 30)))
    assert re.search(f"at 99.5%: {figure}", said)
    assert ("turns on a few large claims" in said) == bool(figure)


def test_what_is_taken_as_certain_is_not_shown_as_a_measured_zero():
    said = describe_run(one_year(COVER, rates=cirsim.ConstantRate(0.06)))
    assert re.findall(r"(?m)^(.*?) +not included", said) == ["Interest rates", "Level of mortality"]


def test_a_hedge_that_raises_the_simulated_loss_says_so(tmp_path):
    held = bonds(("D45", 0.07125, "2045-08-15", 5e9), ("E54", 0.06875, "2054-07-15", 15.5e9))
    held.to_csv(file := tmp_path / "bonds.csv")
    assert "no reason to make them" in describe_run(execute(sample_job(assets__file=file)))


@pytest.mark.parametrize("nominal", [5.2e8, 5.3e8, 5.7e8])
def test_rounding_is_not_shown_as_money(nominal):
    def said(cash, cover):
        assets = cirsim.Assets(bonds(("b", 0.07, "2029-03-15", nominal)), cash=cash, hedge=True)
        keys = {"rates": cirsim.ConstantRate(0.06), "date": TODAY, "assets": assets}
        return describe_run(cirsim.value(cover, **keys))

    assert "It trades nothing" in said(0, COVER)
    assert "It buys 7.00 million of bonds. That takes all the assets" in said(7e6, COVER)
    assert "a gross premium reserve of 0. That" in said(0, policy("m45"))


def test_a_model_that_moves_too_little_gives_no_verdict_on_the_hedge():
    narrow = replace(cirsim.fit_cir("bi_rate").model, curve=year_end_curve())
    result = execute(replace(sample_job(simulation__paths=4000), rates=narrow))
    loss, said = by_source(result).value_at_risk, describe_run(result)
    assert loss.hedged_rates > loss.rates  # though real yields make it a sixth as large
    assert "cannot judge the hedge" in said and "no reason" not in said
