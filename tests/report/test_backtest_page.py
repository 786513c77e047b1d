from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("flags", "sections", "charts"),
    [
        ("bi_rate_2026", "answer bands level fit", 2),
        ("--model vasicek", "answer bands level fit", 2),
        ("--model g2 --end 2016", "answer bands fit inputs", 3),
        ("bi7drr", "answer fit", 0),
    ],
)
def test_in_a_browser(cli, page, visit, flags, sections, charts):
    cli(f"fit --backtest {flags}")
    assert visit(Path("backtest.html")) == sections.split()
    assert page.locator("svg").count() == charts
    assert "Typical moves" in page.inner_text("#fit")
