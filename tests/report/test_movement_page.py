"""A movement in the terminal and in its page."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import SAMPLES

MARKUP = "<script>alert(1)</script>"
HEADLINE = (
    "The gross premium reserve fell by 304.0 million, from 1.78 billion at 31 December 2025 to "
    "1.48 billion at 31 March 2026."
)


@pytest.fixture
def quarters(tmp_path):
    shutil.copytree(SAMPLES / "movement", tmp_path, dirs_exist_ok=True)


def test_the_terminal_has_the_steps_and_the_counts(cli, quarters):
    said = " ".join(cli("movement december.toml march.toml").out.split())
    assert said.startswith(HEADLINE)
    assert "Interest 25,884,064 Experience -42,830,464" in said
    # Of 310 policies, 10 matured in February, and the two rows that stay fell by 3 and by 10.
    assert "2025-12-31 310 3 Less those that reached their end 10 1 Less" in said
    assert "left early 13 0 Plus new ones 20 1 Closing, at 2026-03-31 307 3" in said
    assert "--overwrite" in cli("movement december.toml march.toml", status=2).err


def test_a_setting_changes_both_run_files(cli, quarters):
    said = cli("movement december.toml march.toml --set rates.rate=0")
    steps = pd.read_parquet("movement/movement.parquet").groupby("step").amount.first()
    assert (steps.interest, steps.rates, said.err) == (0, 0, "")
    misspelt = cli("movement december.toml march.toml --overwrite --set rates.rat=0", status=2)
    assert "Unknown key 'rates.rat'" in misspelt.err


def test_the_page(cli, quarters, page, visit):
    for name in ("december.csv", "march.csv"):
        pd.read_csv(name).assign(group=[MARKUP, "", "bank"]).to_csv(name, index=False)
    cli("movement december.toml march.toml --out why")
    assert visit(Path("why/movement.html")) == ["answer", "steps", "groups", "policies", "inputs"]
    assert HEADLINE in page.inner_text("#answer")
    assert "New business" in page.locator("#answer svg").text_content()
    assert "Changes to the mortality assumed lowered it by 42.3 million." in page.inner_text("dl")
    columns = page.locator("#groups th").all_inner_texts()
    assert columns == ["Step", MARKUP, "bank", "(no group)"]


def test_a_comparison_of_two_dates_points_to_it(cli, quarters):
    for name in ("december", "march"):
        cli(f"run {name}.toml --out {name} --no-report")
    cli("run march.toml --rate 7% --out dearer --no-report")
    assert "cirsim movement" in cli("compare december march").out
    assert "<code>cirsim movement" in Path("comparison.html").read_text()
    assert "cirsim movement" not in cli("compare march dearer --overwrite").out
