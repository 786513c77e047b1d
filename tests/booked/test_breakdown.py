"""`by`: the labels that it reads, and the sums that it gives."""

import re

import duckdb
import numpy as np
import pandas as pd
import pytest
from booked_books import BOOK, MARGINS, RUN_FILE, booked, sample
from helpers import at_rate, policy
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from random_policies import COSTS, LAPSES, TODAY, as_policy, policies

import cirsim
from cirsim import CirsimWarning, InputError
from cirsim.batch import balance as balance_module
from cirsim.cashflows.assumptions import METHOD_NAMES
from cirsim.keys.policy import LIFE_KEYS, LIST_KEYS, POLICY_KEYS
from cirsim.output.columns import NOT_FOR_LABELS

EXTRACT = """\
No Polis;Produk;JK;Tgl Lahir;Tgl Mulai;Masa Asuransi;UP;Premi;Cara Bayar;Cabang;Kanal;Status
a;Dwiguna;L;15/03/1980;20/12/2019;20;100.000.000;4.000.000;Bulanan;010;Bank;Aktif
b;dwiguna;P;16/03/1985;31/12/2020;15;200.000.000;9.000.000;Tahunan;2;Agen;Aktif
c;Berjangka;pria;17/03/1975;13/01/2021;10;500.000.000;2.000.000;12;010;;Aktif
d;kredit;P;18/03/1990;14/06/2021;5;50.000.000;1.000.000;1;2;Bank;Aktif
e;Dwiguna;L;19/03/1970;15/06/2015;20;70.000.000;3.000.000;1;7;#N/A;Lapse
"""
KREDIT = {"kredit": {"product": "term", "premium_term": 1, "loan_rate": 0.1}}


@pytest.fixture
def by(write):
    file = write("polis.csv", EXTRACT)
    return lambda *names: at_rate(0.06, file, by=names, date="2025-12-31", products=KREDIT)


@given(
    st.lists(policies(with_keys=True), min_size=1, max_size=5),
    st.lists(
        st.sampled_from(["product", "group", "issue_year", "term", "id", "alive"]), unique=True
    ),
)
def test_any_breakdown_adds_up_to_the_book(drawn, by):
    book = [as_policy(keys, alive) for keys, alive in drawn]
    assumed = {"expenses": cirsim.Expenses(**COSTS), "lapses": cirsim.Lapses(**LAPSES)}
    result = booked(
        book, MARGINS, "cash_value", by=by, date=TODAY, methods=["gpv", "fpt"], **assumed
    )
    values = result.policy_values.rename(columns={"premium_sufficiency": "best_estimate"})
    names = ["best_estimate", "fpt", "technical_fpt", "margin", "booked", "cash_value"]
    weighted = values[names].mul(values["count"], axis=0).assign(policies=values["count"])
    rows = result.breakdown
    assert rows[list(weighted)].sum().to_numpy() == approx(weighted.sum().to_numpy(), abs=1e-7)
    today = result.totals.query("year == 0").groupby("method")["mean"].first()
    assert rows.best_estimate.sum() == approx(today["premium_sufficiency"], abs=1e-7)
    assert result.info["breakdown"]["self_check"]["agrees"]
    if by:
        grouped = weighted.groupby([values[name] for name in by], dropna=False).sum().reset_index()
        both = rows.merge(grouped, on=by, validate="one_to_one")
        assert len(both) == len(rows)
        assert both.booked_x.to_numpy() == approx(both.booked_y.to_numpy(), abs=1e-7)


def test_its_columns():
    result = sample(valuation__methods=["net", "gpv"], output__by=["product", "channel"])
    assert list(result.breakdown) == [
        *("product", "channel", "policies", "sum_assured", "premium", "best_estimate", "net"),
        *("technical_net", "margin", "floor_top_up", "booked", "cash_value"),
    ]
    assert list(result.policy_values)[-5:] == [
        "margin",
        "cash_value",
        "booked",
        "product",
        "channel",
    ]
    bank_term = result.breakdown.iloc[-1]
    assert bank_term[:5].tolist() == ["term", "bank", 900, 900 * 5e8, 900 * 2.9e6]
    assert list(sample("booked.*").breakdown)[-1] == "best_estimate"
    assert len(sample("output.by").breakdown) == 1


def test_the_premium_is_of_those_that_have_some_still_to_pay():
    book = [
        policy("m40", id="paying", premium=5, duration=3, count=2),
        policy("m40", id="computed", duration=3),
        policy("m40", id="finished", premium=5, premium_term=3, duration=3),
        policy("m40", id="paid up", premium=5, duration=3, state="paid_up"),
        policy("m40", id="single", premium=5, premium_term=1, duration_months=2),
    ]
    result = at_rate(0.06, book, by="id")
    expected = {"paying": 10, "computed": result.premiums.gross_premium[1]}
    expected |= {"finished": 0, "paid up": 0, "single": 0}
    assert result.breakdown.set_index("id").premium.to_dict() == approx(expected)


def test_a_sum_that_some_policy_has_no_part_in_is_null():
    book = [policy("m40", duration=3, technical_rate=0.05), policy("f40", duration=3)]
    assert at_rate(0.06, book, by="sex").breakdown.technical_net.isna().tolist() == [True, False]
    assert at_rate(0.06, book, by="product").breakdown.technical_net.isna().all()


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("product", ["endowment", "endowment", "term", "kredit"]),
        ("Produk", ["Dwiguna", "dwiguna", "Berjangka", "kredit"]),
        ("sex", ["male", "female", "male", "female"]),
        ("age1", [39, 35, 45, 31]),
        ("issue_year", [2019, 2020, 2021, 2021]),
        ("duration", [6, 5, 4, 4]),
        ("duration_months", [72, 60, 59, 54]),
        ("premium_frequency", [12, 1, 12, 1]),
        ("premium_term", [20, 15, 10, 1]),
        ("term_months", [240, 180, 120, 60]),
        ("state", ["in_force"] * 4),
        ("alive", ["true"] * 4),
        ("Status", ["Aktif"] * 4),
        ("Cabang", ["010", "2", "010", "2"]),
        ("kanal", ["Bank", "Agen", "", "Bank"]),
    ],
)
def test_a_key_is_as_it_was_understood_and_a_header_as_it_was_written(by, name, labels):
    assert by(name).policy_values[name].tolist() == labels


def test_rows_are_in_order_with_a_blank_last(by):
    rows = by("Cabang", "Kanal").breakdown[["Cabang", "Kanal"]].to_numpy().tolist()
    assert rows == [["2", "Agen"], ["2", "Bank"], ["010", "Bank"], ["010", ""]]


def test_a_column_that_it_names_is_not_called_ignored(by):
    assert "ignored the column(s) 'Cabang';" in " ".join(by("Kanal").warnings)
    assert "'Dwiguna', 'dwiguna' under 'Produk' differ only" in " ".join(by("Produk").warnings)


def test_check_lists_it_and_advice_leaves_it_out_of_the_policies(cli):
    assert re.search("channel +a label", cli(f"check {RUN_FILE}").out)
    of_table = cli(f"check {RUN_FILE.with_name('book.csv')} --by channel")
    assert re.search("channel +a label", of_table.out) and not of_table.err
    with pytest.raises(InputError, match=r"\[policies\]") as refused:
        at_rate(0.06, BOOK.assign(product="Berkah"), by="channel")
    assert "by =" not in str(refused.value)


def test_a_header_that_is_read_as_another_key_is_not_the_key_of_its_name():
    book = BOOK.assign(status=["active"] * 6 + ["paid up"])
    assert at_rate(0.06, book, by="status").breakdown.status.tolist() == ["active", "paid up"]


@pytest.mark.parametrize("name", [*POLICY_KEYS, *LIFE_KEYS])
def test_every_key_gives_a_breakdown_or_a_reason(name):
    try:
        assert at_rate(0.06, BOOK, by=name, per_policy=False).breakdown.policies.sum() == 1882
    except InputError as error:
        is_money = name in ("sum_assured", "premium", "count")
        reason = "a list" if name in LIST_KEYS else "of its own" if is_money else "no policy gives"
        assert reason in str(error)


def test_it_changes_no_figure():
    with_labels, without = sample(output__by=["channel", "issue_year"]), sample("output.by")
    plain = without.policy_values
    pd.testing.assert_frame_equal(with_labels.policy_values[list(plain)], plain, check_exact=True)


@pytest.mark.parametrize(
    ("names", "said"),
    [
        (["Kanl"], "neither a policy key nor one header of polis.csv. Did you mean 'Kanal'"),
        (["product,Kanal"], "Give each name by itself"),
        (["Kanal", "kanal"], "names a column twice"),
        (["sex2"], "no policy has 2 lives"),
        ([3], "must list keys or headers"),
    ],
)
def test_an_unknown_column_is_refused(by, names, said):
    with pytest.raises(InputError, match=said):
        by(*names)


@pytest.mark.parametrize(
    ("columns", "names", "said"),
    [
        ({"Margin": "a"}, ["Margin"], "a run's output has a column 'margin' of its own"),
        ({"benefits": "a"}, ["benefits"], "has a column 'benefits'"),
        ({"zillmer": "a"}, ["zillmer"], "has a column 'zillmer'"),
        ({"premium_trm": 5}, ["premium_trm"], "Did you mean 'premium_term'"),
        ({"branch": "#REF!"}, ["branch"], "row 1: '#REF!' under 'branch' is a spreadsheet's error"),
        ({}, ["issue_year"], "'e1' has no issue_date. Set `valuation.date`"),
    ],
)
def test_a_column_that_cannot_label_is_refused(columns, names, said):
    with pytest.raises(InputError, match=said):
        booked(BOOK.assign(**columns), by=names)


@pytest.mark.parametrize(
    ("names", "rows"), [(["id"], 10_201), (["a", "b"], 10_201), (["c"], 10_201)]
)
def test_a_breakdown_of_too_many_rows_is_refused(names, rows):
    a, b = np.indices((101, 101)).reshape(2, -1)
    book = pd.DataFrame({"age": 40, "sex": "f", "term": 5, "sum_assured": 1, "a": a, "b": b})
    with pytest.raises(InputError, match=f"would have {rows:,} rows; the limit is 10,000"):
        at_rate(0.06, book.assign(c=book.index), by=names)


def test_typed_cells_become_plain_text():
    days = pd.to_datetime(["2025-01-31"] * 6 + [None])
    result = at_rate(0.06, BOOK.assign(branch=[7.0] * 6 + [None], sold=days), by=["branch", "sold"])
    assert result.breakdown.iloc[:, :2].to_numpy().tolist() == [["7", "2025-01-31"], ["", ""]]


def test_sql_gives_the_same_from_policy_values(tmp_path):
    result = cirsim.run(RUN_FILE, out=tmp_path, report=False, settings={"output.by": "issue_year"})
    query = (
        f"select sum(booked * count) from '{tmp_path}/policy_values.parquet' group by issue_year"
    )
    sums = duckdb.sql(f"{query} order by issue_year").fetchall()
    assert np.ravel(sums) == approx(result.breakdown.booked.to_numpy())


@pytest.mark.parametrize(
    "changed", [{"booked.floor": "zero"}, {"booked.margins.rates": -0.01}, {"output.by": "group"}]
)
def test_other_keys_stop_a_resume(tmp_path, changed):
    cirsim.run(RUN_FILE, out=tmp_path, report=False)
    cirsim.run(RUN_FILE, out=tmp_path, report=False, resume=True)
    with pytest.raises(InputError):
        cirsim.run(RUN_FILE, out=tmp_path, report=False, resume=True, settings=changed)


def test_other_labels_stop_a_resume(tmp_path):
    at_rate(0.06, BOOK, by="channel", out=tmp_path)
    for channels in (BOOK.channel.str.upper(), BOOK.channel[::-1].tolist()):
        with pytest.raises(InputError):
            at_rate(0.06, BOOK.assign(channel=channels), by="channel", out=tmp_path, resume=True)


def test_the_check_against_the_cash_flows_can_fail(monkeypatch):
    by_date = balance_module.by_date
    monkeypatch.setattr(balance_module, "by_date", lambda flows: 1.000001 * by_date(flows))
    with pytest.warns(CirsimWarning, match="do not add up to the value of the book's cash flows"):
        assert not sample().info["breakdown"]["self_check"]["agrees"]


def test_no_label_can_take_the_name_of_any_figure():
    result = sample(valuation__methods=METHOD_NAMES, valuation__zillmer_rate=0.01)
    columns = {*result.breakdown, *result.policy_values} - {"channel", "group"}
    assert columns <= set(NOT_FOR_LABELS)
    with pytest.raises(InputError, match="has a column group of its own"):
        at_rate(0.06, BOOK, columns={"group": "channel"}, by="group")


@pytest.mark.parametrize(
    ("header", "cells", "said"),
    [
        ("Policy Status Desc", ["Aktif"] * 6 + ["Lapse"], "valued as in force"),
        ("Plan Name", ["Kredit Berjangka"] * 7, "an endowment"),
    ],
)
def test_a_column_that_labels_is_doubted_as_it_was(header, cells, said):
    book = BOOK.drop(columns=["product", "channel"]).assign(**{header: cells})
    assert said in " ".join(at_rate(0.06, book, by=header).warnings)


def test_bands_are_in_the_order_of_their_numbers():
    bands = pd.cut(BOOK.age1, [9, 38, 50, 100]).astype(str)
    rows = at_rate(0.06, BOOK.assign(band=bands), by="band").breakdown
    assert rows.band.tolist() == ["(9, 38]", "(38, 50]", "(50, 100]"]
