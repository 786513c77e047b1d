"""An extract's rows as they are: states, currencies, `where`, and terms as dates or ages."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import EXPENSES, LAPSES, SAMPLES, assert_same_amounts, at_rate, policy
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import cirsim
from cirsim import CirsimWarning, InputError
from cirsim.cashflows.assumptions import BASES, GROSS, METHOD_NAMES
from cirsim.policies.calendar import Calendar
from cirsim.policies.extract.reading import PolicyReading
from cirsim.policies.terms.book import read_book

ANNUITY = {"product": "annuity", "term": None, "sum_assured": None, "annuity_amount": 9}
EXTRACT = SAMPLES / "extract_with_states.csv"


def book_of(source, **reading):
    calendar = Calendar(date="2025-12-31")
    return read_book(source, cirsim.load_mortality(), PolicyReading(**reading), calendar)


def rows(**columns):
    return pd.DataFrame({"sex": "m", "age": 40, "term": 10, "sum_assured": 1000} | columns)


def test_an_extract_with_states_currencies_and_a_rating():
    with pytest.raises(InputError, match="4 in IDR, 1 in USD") as refusal:
        at_rate(0.065, EXTRACT)
    advice = tomllib.loads(str(refusal.value)[str(refusal.value).index("[policies]") :])
    assert advice["policies"]["where"] == {"Mata Uang": "IDR"}
    result = at_rate(0.065, EXTRACT, methods="gpv", where={"Mata Uang": "IDR"})
    assert result.policy_values.set_index("policy_id")[GROSS].to_dict() == approx(
        {"A1": 14_198_886.06, "A2": 27_007_485.37, "A4": -4_942_225.52, "A5": -3_706_538.60},
        abs=0.005,
    )
    counts = {"rows_read": 6, "left_out_by_where": 1, "left_out_as_ended": 1, "policies": 4}
    assert result.info["control_totals"].items() >= (counts | {"of_which_paid_up": 1}).items()
    assert not result.info["files"]["policies"]["warnings"]


def test_the_terminal_and_the_report_count_negative_and_technical_reserves(cli):
    flags = ["--policies", str(EXTRACT), "--where", "currency=IDR", "--rate", "6.5%"]
    flags += ["--method", "gpv", "--method", "net", "--defaults", "technical_rate=0.05"]
    printed = cli(["run", *flags]).out
    technical = cirsim.read_run("cirsim-out").policy_values.technical_net.sum()
    page = re.sub("<[^>]*>", " ", Path("cirsim-out/report.html").read_text(encoding="utf-8"))
    for text in (" ".join(printed.split()), " ".join(page.split())):
        assert "Gross premium 32,557,607 2 -8,648,764 41,206,371" in text
        assert f"Net, technical basis {technical:,.0f} 0 0" in text
        assert "on a man of 35; paid up; 10 years in force" in text
    assert "Rows read 6; Left out by where 1; Left out as ended 1; Policies 4" in page


@settings(max_examples=12)
@given(
    st.sampled_from(["endowment", "term", "whole_life"]),
    st.sampled_from([1, 12]),
    st.integers(12, 47),
    st.sampled_from([None, 5e6]),
)
def test_a_paid_up_policy_is_one_whose_premium_term_has_ended(product, frequency, months, premium):
    terms = {"premium_frequency": frequency, "duration_months": months, "premium": premium}
    contract = policy("m95 f93", product=product, status=1, technical_rate=0.04, **terms)
    options = {
        "methods": METHOD_NAMES,
        "bases": BASES,
        "zillmer_rate": 0.02,
        "lapses": LAPSES,
        "expenses": replace(EXPENSES, maintenance=0.003, paid_up_maintenance=0.001),
    }
    found = at_rate(0.06, replace(contract, state="paid_up"), **options)
    expected = at_rate(0.06, replace(contract, premium_term=1), **options)
    for name in ("reserves", "totals", "policy_values", "cashflows"):
        assert_same_amounts(getattr(found, name), getattr(expected, name))


def test_a_policy_that_is_paid_up_in_its_first_year():
    result = at_rate(0.06, policy("m45", state="paid_up"), bases=BASES)
    today = result.reserves.query("year == 0")["mean"]
    assert today.tolist() == approx([result.premiums.single_premium[0]] * 8)
    with pytest.raises(InputError, match="not known for a paid-up policy"):
        at_rate(0.06, policy("m45", state="paid_up", refund_on_death=1))


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(["Aktif", "lapsed", "Paid-up"]), st.sampled_from([1, 2, 3, None])
        ),
        max_size=8,
    )
)
def test_a_filtered_book_is_the_file_with_those_rows_removed(drawn):
    states, branches = zip(("Aktif", 1), *drawn, strict=True)
    whole = rows(age=range(30, 30 + len(states)), duration=2, Status=states, branch=branches)
    is_chosen = whole.branch.isin([1, 3])
    is_kept = is_chosen & (whole.Status != "lapsed")
    spoilt = whole.assign(id=whole.age.where(is_kept, 30), term=whole.term.where(is_kept, -1))
    found = at_rate(0.06, spoilt, where={"branch": ["1", 3]})
    expected = at_rate(0.06, spoilt[is_kept])
    for name in ("premiums", "totals", "policy_values"):
        assert_same_amounts(getattr(found, name), getattr(expected, name))
    totals = found.info["control_totals"]
    assert totals.get("left_out_by_where", 0) == (~is_chosen).sum()
    assert totals.get("left_out_as_ended", 0) == (is_chosen & ~is_kept).sum()
    assert totals.get("rows_read", totals["policies"]) == len(whole)


@pytest.mark.parametrize(
    ("header", "reading"),
    [
        ("policy_status", {"values": {"state": {"A": "in_force", "L": "ended"}}}),
        ("status", {"values": {"state": {"A": "in_force", "L": "ended"}}}),
        ("STATUS", {"values": {"status": {"A": "aktif", "L": "lapse"}}}),
        ("X", {"columns": {"state": "X"}, "values": {"state": {"A": "active", "L": "claimed"}}}),
    ],
)
def test_states_by_code(header, reading):
    assert book_of(rows(**{header: list("ALA")}), **reading).left_out == {"as_ended": 1}


def test_policies_in_python_have_states_and_currencies_too():
    book = [policy(currency="Rp"), policy(state="ended", currency="USD"), policy(currency="idr")]
    assert book_of(book).ids.to_pylist() == ["policy-1", "policy-3"]
    book.append(policy(currency="USD"))
    with pytest.raises(InputError, match="several currencies"):
        book_of(book)
    assert book_of(book, where={"currency": "usd"}).ids.to_pylist() == ["policy-4"]


def test_a_group_may_have_all_its_rows_left_out():
    book = rows(group=["idr", "usd"], state=["active", "lapsed"])
    assert len(at_rate(0.06, book, groups={"usd": {"mortality": {"multiplier": 2}}}).premiums) == 1
    with pytest.raises(InputError, match="No policy is in the group 'eur'"):
        at_rate(0.06, book, groups={"eur": {"mortality": {"multiplier": 2}}})


def test_a_total_row_takes_in_the_rows_left_out(write):
    text = (
        "id,sex,age,term,sum_assured,state\na,m,40,5,10,active\nb,m,40,5,20,lapsed\nTotal,,,,{},\n"
    )
    assert "add up" not in str(book_of(write("a.csv", text.format(30))).origin["warnings"])
    assert "add up to 30" in str(book_of(write("b.csv", text.format(45))).origin["warnings"])


@pytest.mark.parametrize(
    ("columns", "term", "premium_term"),
    [
        ({"issue_date": "2020-07-15", "Expiry Date": "2040-07-14"}, 20, 20),
        ({"issue_date": "2020-01-31", "Tanggal Akhir": "2022-07-31"}, 2.5, 2.5),
        ({"issue_date": "15/07/20", "maturity_date": "15/07/65", "term": 45}, 45, 45),
        ({"product": "whole_life", "term": 59, "end_age": 99}, None, None),
        (
            {"product": "whole_life", "issue_date": "2020-07-15", "end_date": "2079-03-20"},
            None,
            None,
        ),
        ({"term": 5, "premium_term": 0, "state": "paid up"}, 5, 5),
        ({"end_age": 65, "premium_end_age": 55}, 25, 15),
        ({"product": "whole_life", "end_age": 100, "Usia Akhir Bayar": 60}, None, 20),
        (
            {"product": "whole_life", "issue_date": "2020-01-15", "end_date": "9999-12-31"},
            None,
            None,
        ),
        (
            {
                "product": "annuity",
                "sum_assured": None,
                "annuity_amount": 1,
                "deferral": 5,
                "end_age": 60,
            },
            15,
            5,
        ),
        ({"term": 7, "maturity_date": "2040-07-14", "end_age": 0}, 7, 7),
    ],
)
def test_terms_as_dates_or_ages(columns, term, premium_term):
    table = rows(**{"id": ["a"], "term": None} | columns)
    row = book_of(table, defaults={"term": 9}).row(0)
    assert (row["term"], row["premium_term"]) == (term, premium_term)


@pytest.mark.parametrize(
    ("columns", "reading", "message"),
    [
        (
            {"state": ["aktif", "cuti"]},
            {},
            'row 2 .*state .cuti. is not known(?s:.*)cuti = "MEANING"',
        ),
        ({"status": ["aktif", "cuti"]}, {}, "row 2 .*state 'cuti' is not known"),
        ({"state": ["TX"]}, {}, r'set `columns` to { state = "" }'),
        ({"state": ["lapsed"]}, {}, "every policy has ended"),
        ({"ccy": ["IDR"]}, {"where": {"ccy": "USD"}}, "keeps no row.* That column holds 'IDR'"),
        (
            {"ccy": ["IDR"]},
            {"where": {"cy": "IDR"}},
            "`where` names no one column.*Did you mean 'ccy'",
        ),
        ({"end_age": [40], "term": None}, {}, "row 1 .*end_age '40' is not after the first life's"),
        ({"issue_date": ["15/07/20"], "maturity_date": "14/07/19"}, {}, "after the issue_date"),
        (ANNUITY | {"maturity_date": ["2030-12-31"]}, {}, "needs an issue_date"),
        ({"premium_frequency": ["single"], "premium_end_age": 45}, {}, "_age '45' must be blank"),
        ({"extra_mortality": ["50%", "5"]}, {}, "row 2 .*has no % sign"),
        ({"age2": [40, None], "sex2": ["f", None], "extra_mortality2": 0.5}, {}, "row 2 .*age2"),
        ({"end_age": [55]}, {}, "end_age '55' disagrees with term"),
        ({"premium_end_age": [51]}, {}, "premium_end_age '51' is longer than the policy runs"),
        ({"maturity_date": ["2040-01-20"], "term": None}, {}, "needs an issue_date"),
        ({"maturity_date": ["2019-01-20"], "issue_date": "2020-01-20"}, {}, "after the issue_date"),
        ({"product": ["whole_life"], "term": None, "end_age": 80}, {}, "before age 99"),
    ],
)
def test_a_bad_row_is_refused(columns, reading, message):
    with pytest.raises(InputError, match=message):
        book_of(rows(**columns), **reading)


def test_doubts_about_rows():
    with pytest.warns(CirsimWarning, match="no row has 'Rp' under 'ccy'"):
        book_of(rows(ccy=["IDR"]), where={"ccy": ["IDR", "Rp"]})
    with pytest.warns(CirsimWarning, match=r"leaves out the rows with 'Rupiah', 'IDR.' under"):
        book_of(rows(ccy=["IDR", "Rupiah", "IDR.", "USD"]), where={"ccy": "IDR"})
    with pytest.warns(CirsimWarning, match="'policy-2', have no state"):
        book_of(rows(state=["active", None]))
    with pytest.warns(CirsimWarning, match="technical_table but no technical_rate"):
        book_of(rows(technical_table=["tmi2011"]))


@pytest.mark.parametrize(
    ("columns", "reading", "message"),
    [
        ({"maturity_date": ["2040-01-20"]}, {}, "maturity_date but no issue_date"),
        ({"currency": ["USD", None]}, {}, "taken to be in USD too"),
        ({"x": [1, None]}, {"where": {"x": np.array([1, 2])}}, "with a blank under 'x'"),
        (ANNUITY | {"state": ["aktif", "klaim"]}, {}, "with an annuity are marked as claims"),
    ],
)
def test_what_may_be_lost_gets_a_warning(columns, reading, message):
    assert message in str(book_of(rows(**columns), **reading).origin["warnings"])


def test_where_as_a_flag(cli, write):
    write("run.toml", f"policies = {{ file = '{EXTRACT}', where = {{ state = 'Aktif' }} }}")
    said = cli(["check", "run.toml", "--where", "Mata Uang=USD"])
    assert "5 rows are left out by where" in said.out and "which drops state" in said.err


def test_net_reserves_with_different_meanings():
    book = [policy(technical_rate=0.05), policy(premium=4e6), policy(premium=4e6), policy()]
    said = "technical rate for 1; the whole of the contract's premium for 2; a net premium at today"
    assert said in str(at_rate(0.06, book).warnings)
    assert "mean the same" not in str(at_rate(0.06, book, methods="gpv").warnings)
    assert "mean the same" not in str(at_rate(0.06, [book[0], policy(state="paid_up")]).warnings)
