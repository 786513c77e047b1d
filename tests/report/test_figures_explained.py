"""A figure that is easy to misread has words beside it, in the terminal and in the page."""

import html
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SAMPLES, at_rate, policy
from pytest import approx

import cirsim
from cirsim.common.money import in_words

Q = pd.read_csv(ROOT / "data/mortality/tmi2019.csv", index_col="age")
BOOK = "id,sex,age,term,sum_assured,duration,technical_rate,group\n" + "\n".join(
    f"p{i},m,{30 + i},20,100000000,{i},0.03,{'ab'[i % 2]}" for i in range(8)
)
RUN = "run --policies book.csv --basis realized --method new_jersey --method gpv --paths 500"
LAPSES = "--lapse-rates 0.1 --surrender-value 1"


def words_of(page):
    text = re.sub(r"<[^>]+>", " ", Path(page).read_text(encoding="utf-8"))
    return " ".join(html.unescape(text).split())


def in_both(cli, line, page="cirsim-out/report.html"):
    return " ".join(cli(line).out.split()), words_of(page)


def test_a_books_figures_say_what_is_in_them(cli, write):
    write("book.csv", BOOK)
    both = in_both(cli, f"{RUN} {LAPSES}")
    values = cirsim.read_run("cirsim-out").policy_values
    technical = values.groupby("group").technical_new_jersey.sum()
    assert technical.sum() > 1.2 * values.new_jersey.sum()
    for said in both:
        assert re.search(
            "From interest rates alone, over the whole run-off, .*? One path in 200", said
        )
        assert "ranges are not capital." in said
        assert (
            "at the run's rates, with no lapses or expenses. It is not the statutory figure."
            in said
        )
        assert f"own rate and table, it is {in_words(technical.sum())}." in said
        assert all(f"{reserve:,.0f}" in said for reserve in technical)
        assert "Claims incurred are the same benefits by the year of death" in said
        assert "The net methods assume no lapses" in said


def test_nothing_is_said_of_ranges_or_lapses_that_a_run_lacks(cli, write):
    write("book.csv", BOOK.replace("0.03", ""))
    for said in in_both(cli, f"{RUN} --rate 6%"):
        assert "not capital" not in said and "assume no lapses" not in said
        assert "A statutory reserve is at each policy's technical rate instead." in said


@pytest.mark.parametrize("death_timing", ["end_of_year", "end_of_month", "immediate"])
def test_claims_incurred_are_by_the_year_of_death(death_timing):
    cover = policy("m40", product="term", term=3, death_timing=death_timing)
    flows = at_rate(0.06, cover).cashflows
    q = Q.male.loc[40:42].to_numpy()
    deaths = q * np.cumprod([1, *(1 - q[:-1])])
    by_year = flows.claims_incurred.groupby(np.floor(flows.time + 1e-9)).sum()
    assert by_year.tolist() == approx([*(1e8 * deaths), 0])
    assert flows.claims_incurred.sum() == approx(flows.death_benefits.sum())


def test_experience_and_new_business_are_said_to_be_reserves(cli, tmp_path):
    shutil.copytree(SAMPLES / "movement", tmp_path, dirs_exist_ok=True)
    for said in in_both(cli, "movement december.toml march.toml", "movement/movement.html"):
        assert "the new policies' reserve at the close, and not the value of selling them" in said
        assert "Experience is reserve that was released or set up, and not a profit" in said
        assert "same rate inputs" not in said
    twice = "movement december.toml march.toml --overwrite --set rates={data='bi_rate'}"
    assert "Both valuations have the same rate inputs." in cli(twice).out


def test_a_first_year_reserve_below_zero_is_explained(cli):
    family = "value --life male:45 --life female:43 --life male:20 --term 20 --paths 2000"
    said = cli(f"{family} --basis conditional").out
    assert "-2,904" in said and "0 under New Jersey and FPT in present value" in said
    assert "in present value" not in cli(f"{family} --basis pathwise").out


def test_the_bad_tail_of_profits_is_given(cli, write):
    write("book.csv", BOOK)
    both = in_both(cli, f"{RUN} --hurdle-rate 10%")
    result = cirsim.read_run("cirsim-out")
    of_book = result.profit_summary.iloc[0]
    npv = np.sort(result.path_profits.query("policy_id.isna()").npv)
    assert of_book.npv_cte05 == approx(npv[:25].mean(), abs=npv.std() / 500)
    for said in both:
        assert f"On the worst 5% its mean is {in_words(of_book.npv_cte05)}." in said
        assert f"The test starts with {in_words(result.profit.reserve[0])} already held" in said


def test_crvms_allowance_is_below_zero_for_a_falling_loan():
    loan = policy("m30", product="term", term=5, loan_rate=0.1, duration=1)
    today = at_rate(0.06, loan, methods=["net", "crvm", "fpt"]).policy_values.iloc[0]
    assert today.net < 0 and [today.crvm, today.fpt] == approx([0, 0], abs=1e-3)
