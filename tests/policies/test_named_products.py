"""Benefit keys and named products as users give them: in Python, run files, tables and flags."""

import json
from dataclasses import replace

import pandas as pd
import pytest
from helpers import assert_same_amounts, at_rate, policy
from parts import portfolio_of
from pytest import approx

import cirsim
from cirsim import CirsimWarning, InputError
from cirsim.policies.extract.reading import PolicyReading
from cirsim.policies.terms.book import read_book
from cirsim.report.wording import describe_policy

KREDIT = {"product": "term", "loan_rate": 0.1, "premium_term": 1, "death_timing": "end_of_month"}
LOAN_PREMIUM = 10_147_413.23  # of a man of 40, for 500,000,000 over 15 years at 6%
RUN_FILE = """
policies = "book.csv"
rates.rate = 0.06

[products.kredit]
product = "term"
loan_rate = "10%"
premium_term = 1
death_timing = "end_of_month"

[products.mikro]
product = "kredit"
loan_rate = 0
term_months = 18

[products.beasiswa]
product = "dwiguna"
survival_benefits = { 6 = 0.1, 12 = 0.2, 15 = 0.3 }
maturity_benefit = 0.4
premium_term = 10
"""
BOOK = """id,product,sex1,age1,sex2,age2,term,sum_assured
a,Kredit,m,40,,,15,500000000
b,mikro,m,40,f,38,,50000000
c,beasiswa,m,35,f,32,18,100000000
d,term,m,40,,,15,500000000
"""


def understood(source, **reading):
    return read_book(source, cirsim.load_mortality(), PolicyReading(**reading)).first_rows(9)


def rows(**columns):
    return pd.DataFrame({"sex": "m", "age": 40, "sum_assured": 1000} | columns)


def test_a_level_schedule_gives_the_released_premium_on_the_same_paths(fitted):
    family = policy(death_benefit=[1], maturity_benefit=1)
    found, expected = (cirsim.value(cover, rates=fitted, paths=8) for cover in (family, policy()))
    assert found.premiums.net_premium[0] == approx(2_916_623, abs=0.5)
    assert_same_amounts(found.reserves, expected.reserves)


def test_a_run_file_with_named_products(cli, write):
    write("book.csv", BOOK), write("run.toml", RUN_FILE)
    shown = cli("check run.toml").out
    mikro = shown[shown.index("mikro: 1 policy") : shown.index("beasiswa: 1 policy")]
    assert (
        'product = "term"' in mikro and "loan_rate = 0\n" in mikro and "premium_term = 1" in mikro
    )
    assert "18-month term cover" in mikro
    cli("run run.toml --no-report --set products.beasiswa.sum_assured=1")
    premiums = cirsim.read_run("cirsim-out").premiums.net_premium
    assert premiums[:3].tolist() == approx([LOAN_PREMIUM, 105_821.92, 5_855_475.00], abs=0.005)


def test_a_rate_card_of_a_named_product(cli, write):
    write("book.csv", BOOK), write("run.toml", RUN_FILE)
    card = "rate-card run.toml --life male --life female:-2 --ages 40 --sum-assured 50000000"
    assert cli(f"{card} --product mikro").out.split()[-4:] == ["18", "months", "40", "105,821.92"]
    cli(f"{card} --product mikro --terms 1,2 --out card.csv")
    assert pd.read_csv("card.csv").term.tolist() == [1, 2]


def test_every_key_is_a_flag(cli):
    keys = "--survival-benefits 2=10%,3=0.2 --death-benefit 1,0.9,0.8 --cash-values 0.1,0.2"
    keys += " --maturity-benefit 40% --escalation -1% --refund-on-death 1 --refund-at-maturity 0.1"
    printed = json.loads(cli(f"value --life m:40 --term-months 40 --rate 6% --json {keys}").out)
    assert describe_policy(printed["policy"]).split("; ") == [
        "40-month endowment of 100,000,000 on a man of 40",
        "a death pays 100%, 90% by policy year, and 80% from year 3",
        "pays 10% at year 2, 20% at year 3",
        "pays 40% at the term",
        "benefits fall by 1% a year",
        "refunds 100% of the premiums on death",
        "refunds 10% of the premiums at the term",
        "a lapse at a year's end pays 10% in year 1, and 20% after that",
        "premiums yearly for 40 months",
    ]
    pension = "--product anuitas --annuity-amount 9 --guarantee-years 5 --reversion 60%"
    said = cli(f"value --life m:85 --life f:82 --rate 6% {pension}").out
    assert "guaranteed for 5 years; in full while the first lives, and 60% while only the" in said


def test_a_row_wins_over_its_product_and_that_over_the_defaults():
    book = rows(
        product=["kredit", "kredit", "kredit", "term", None],
        loan_rate=[None, 0.2, None, None, None],
        term=[None, None, 3, None, None],
        group=[None, "own", None, None, None],
    )
    products = {"kredit": KREDIT | {"term_months": 18, "group": "bank", "count": 2}}
    defaults = {"product": "kredit", "term": 10, "death_benefit": [1, 0.5], "premium_frequency": 4}
    found = pd.DataFrame(understood(book, products=products, defaults=defaults))
    assert found["product"].eq("term").all() and found.premium_frequency.eq(4).all()
    assert found.loan_rate.fillna(0).tolist() == [0.1, 0.2, 0.1, 0, 0.1]
    assert found.death_benefit.dropna().to_dict() == {3: [1, 0.5]}
    assert found.term.tolist() == [1.5, 1.5, 3, 10, 1.5]
    assert found.group.tolist() == ["bank", "own", "bank", "", "bank"]
    assert found["count"].tolist() == [2, 2, 2, 1, 2]
    assert found.death_timing.eq("end_of_year").tolist() == [False, False, False, True, False]


def test_a_policy_object_and_a_code_can_name_a_product():
    loan = policy("m40", product="kredit", term=15, sum_assured=5e8)
    book = [loan, replace(loan, death_benefit=[1], death_timing="end_of_year")]
    named = at_rate(0.06, book, products={"kredit": KREDIT}).premiums
    spelt_out = [replace(loan, **KREDIT), replace(loan, product="term", premium_term=1)]
    assert_same_amounts(named, at_rate(0.06, spelt_out).premiums)
    codes = rows(product=[7, 8], term=15)
    found = understood(codes, products={7: KREDIT, "x": {}}, values={"product": {8: "x"}})
    assert [(row["named_product"], row["product"]) for row in found] == [
        ("7", "term"),
        ("x", "endowment"),
    ]


def test_indonesian_headers(write):
    text = """Produk;L/P;Usia;Usia Istri;Tenor (bulan);UP;annuity_amount;Bunga Kredit (%);\
Manfaat Akhir Kontrak;Kenaikan Manfaat;Pengembalian Premi Meninggal;\
Pengembalian Premi Akhir Kontrak;Masa Garansi (tahun);Porsi Pasangan
Dwiguna;L;40;;18 bulan;1.000.000;;11,5;40%;0;100%;0,5;0;0
Anuitas;L;60;55;;;1.200.000;0;0;3%;0;0;10;60%
"""
    loan, pension = understood(write("polis.csv", text))
    given = {"loan_rate": 0.115, "maturity_benefit": 0.4, "refund_on_death": 1, "term": 1.5}
    assert loan.items() >= (given | {"refund_at_maturity": 0.5}).items()
    assert pension.items() >= {"escalation": 0.03, "guarantee_years": 10, "reversion": 0.6}.items()
    assert not {"reversion", "escalation"} & set(loan) and "loan_rate" not in pension


@pytest.mark.parametrize(
    ("columns", "reading"),
    [
        ({"Masa Asuransi (bulan)": [30]}, {}),
        ({"term_months": [30]}, {"defaults": {"term": 9}}),
        ({"TRM (months)": [30]}, {"columns": {"term": "TRM (months)"}}),
        ({"TRM": [30], "term": [None]}, {"columns": {"term_months": "TRM"}}),
        ({"term": [0], "term_months": 30}, {}),
        ({"term_months": ["X"]}, {"values": {"term": {"X": 30}}}),
    ],
)
def test_ways_to_give_a_term_in_months(columns, reading):
    (row,) = understood(rows(**columns), **reading)
    assert (row["term"], row["premium_term"]) == (2.5, 2.5)


def test_older_files_keep_their_meanings():
    face = pd.DataFrame({"sex": ["m"], "age": 40, "death_benefit": 5000, "YRS": 7})
    others = {"term_months": 1, "cash_values": 9, "escalations": 1}
    with pytest.warns(
        CirsimWarning, match="ignored .* 'term_months', 'cash_values', 'escalations'"
    ):
        (row,) = understood(face.assign(**others), columns={"term": "YRS"})
    assert (row["sum_assured"], row["term"]) == (5000, 7) and "death_benefit" not in row


@pytest.mark.parametrize(
    ("columns", "reading"),
    [
        ({"product": ["AJK"]}, {"products": {"AJK": {"product": "term"}}}),
        ({"product": ["Credit Life"]}, {"values": {"product": {"Credit Life": "term"}}}),
        ({"product": ["term"], "Nama Produk": "Asuransi Jiwa Kredit"}, {}),
        ({"product": ["term"], "group": "KPR"}, {}),
    ],
)
def test_level_cover_named_for_credit_life_gets_a_warning(columns, reading):
    def warnings(**more):
        book = rows(term=5, **columns)
        found = read_book(book, cirsim.load_mortality(), PolicyReading(**reading, **more))
        return " ".join(found.origin["warnings"])

    assert "named for credit life" in warnings()
    assert "credit life" not in warnings(defaults={"loan_rate": 0.1})
    assert "credit life" not in warnings(defaults={"death_benefit": [1]})


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"product": "term", "loan_rate": [None, 0]}, "'policy-2', have a loan_rate of 0"),
        ({"Bunga Pinjaman": ["9%"]}, "they also pay the whole sum at the term"),
        ({"Manfaat Akhir Kontrak": [1, 0]}, "'policy-2', have a maturity_benefit of 0"),
    ],
)
def test_a_column_that_may_mean_something_else_gets_a_warning(columns, message):
    with pytest.warns(CirsimWarning, match=message):
        understood(rows(term=5, **columns))


def test_a_loan_rate_for_a_month_and_one_in_a_workbook(tmp_path):
    (row,) = understood(rows(**{"Tenor (tahun)": [5], "Bunga Kredit (% per bulan)": "0,9"}))
    assert (row["term"], row["loan_rate"]) == approx((5, 0.108))
    shown_as_percent = {"Bunga Kredit (%)": [0.11], "Bunga Teknis (%)": 0.055}
    rows(term=5, **shown_as_percent).to_excel(tmp_path / "book.xlsx", index=False)
    with pytest.warns(CirsimWarning, match="is read as 11%"):
        (row,) = understood(tmp_path / "book.xlsx")
    assert (row["loan_rate"], row["technical_rate"]) == (0.11, 0.055)


def test_a_rows_single_premium_or_premium_term_wins_over_its_products():
    products = {"ten": {"premium_term": 10}, "once": {"premium_frequency": "single"}}
    book = rows(
        product=["ten", "once"], premium_frequency=["sekaligus", None], premium_term=[None, 5]
    )
    found = understood(book.assign(term=20), products=products)
    assert [row["premium_term"] for row in found] == [1, 5]


ANNUITY = {"product": "annuity"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"survival_benefits": {21: 0.1}}, "stage at year 21, which is after the term"),
        ({"survival_benefits": {0: 0.1}}, "a stage at 0"),
        ({"survival_benefits": {6: 10}}, "has 10, which would be 1,000%"),
        ({"survival_benefits": [0.1]}, "table of shares by anniversary"),
        ({"death_benefit": [1, -0.5]}, "death_benefit has a negative share, -0.5"),
        ({"death_benefit": [100, 50, 4]}, "has 100, which would be 10,000%"),
        ({"death_benefit": [10, 50, 100]}, "has 10, which would be 1,000%"),
        ({"death_benefit": [1, float("nan")]}, "nan, which is not a number"),
        ({"death_benefit": []}, "a list of 1 to 150 shares"),
        ({"cash_values": [0, 10]}, "cash_values has 10"),
        ({"maturity_benefit": -0.1}, "maturity_benefit '-0.1' is negative"),
        ({"maturity_benefit": 40}, "write 10% as 0.1"),
        ({"loan_rate": 10}, "loan_rate '10' is not under 100%: write 10% as 0.1"),
        ({"loan_rate": [0.1]}, "must be one value"),
        ({"escalation": 3}, "escalation '3' is not under 100%"),
        ({"escalation": -3}, "not above -100%"),
        ({"refund_on_death": 100}, "write 10% as 0.1"),
        ({"loan_rate": 0.1, "death_benefit": [1]}, "cannot go with death_benefit"),
        ({"product": "whole_life", "loan_rate": 0.1}, "only to cover on death that has a term"),
        ({"product": "whole_life", "refund_at_maturity": 1}, "a sum assured and a term"),
        ({"product": "pure_endowment", "death_benefit": [1]}, "products that pay on death"),
        ({"guarantee_years": 5}, "applies only to annuities"),
        (ANNUITY | {"reversion": 0.5}, "reversion '0.5' needs exactly two lives"),
        (ANNUITY | {"written": "m60 f60", "reversion": 60}, "is not 100% or less"),
        (ANNUITY | {"written": "m60 f60", "reversion": 0, "status": 1}, "is last survivor"),
        (ANNUITY | {"term": 5, "guarantee_years": 6}, "longer than the annuity's term"),
        (ANNUITY | {"refund_on_death": 1}, "deferral, and this one has none"),
        (ANNUITY | {"cash_values": [0.1]}, "products with a sum assured"),
        ({"refund_on_death": 1, "premium": 0}, "a premium of 0 .paid up."),
        (
            {"written": "m40 f40", "status": 1, "premium_status": 2, "refund_at_maturity": 1},
            "the premiums paid are not known",
        ),
        ({"term_months": 30}, "term_months '30' disagrees with term"),
        ({"term": None, "term_months": 2.5}, "not a whole number of months"),
        ({"term": None, "term_months": 0}, "must be 1 month or more"),
        ({"term": 2.5}, "use term_months"),
        ({"term": None, "term_months": 24, "premium_term": 3}, "longer than the policy runs"),
    ],
)
def test_a_bad_key_is_refused_with_its_policy(keys, message):
    with pytest.raises(InputError, match=f"policy 'x': .*{message}"):
        portfolio_of(policy(**{"written": "m40", "id": "x"} | keys))


@pytest.mark.parametrize(
    ("products", "message"),
    [
        ({"a": {"product": "a"}}, "products.a refers to itself: a → a"),
        ({"a": {"product": "b"}, "b": {"product": "a"}}, "refers to itself: a → b → a"),
        ({"Whole Life": {}}, "takes the name of the built-in product whole_life"),
        ({"dwiguna": {}}, "takes the name of the built-in product endowment"),
        ({"a": {"product": "trem"}}, "products.a.product cannot be 'trem'. Did you mean 'term'"),
        ({"a": {"loan_rte": 0.1}}, "'products.a.loan_rte'. Did you mean 'loan_rate'"),
        (
            {"a": {"loan_rate": 11}},
            r"row 1 \(policy 'policy-1'\): products.a.loan_rate '11' is not",
        ),
        (
            {"a": {"survival_benefits": {6: 0.1}}},
            "row 1 .* products.a.survival_benefits has a stage",
        ),
        ({"a": {"cash_values": [-1]}}, "products.a.cash_values has a negative share"),
        ({"a": {"death_timing": "soon"}}, "products.a.death_timing cannot be 'soon'"),
        ({"a": {"term": [5]}}, "products.a.term must be one value"),
        ({"a": "term"}, "products.a must be a table"),
        ({"ab": {}}, "product 'a' is not known. Did you mean 'ab'"),
    ],
)
def test_a_bad_named_product_is_refused_with_its_key(products, message):
    with pytest.raises(InputError, match=message):
        understood(rows(product=["a"], term=5), products=products)


@pytest.mark.parametrize(
    ("columns", "reading", "message"),
    [
        ({"loan_rate (%)": [0.11]}, {}, "could be 0.11% or 11%"),
        ({"maturity_benefit": [5e7]}, {}, 'looks like money.* { maturity_benefit = "" }'),
        ({"Manfaat Akhir Kontrak (Rp juta)": [4]}, {}, "looks like money"),
        ({"Bunga Kredit (flat)": ["8%"]}, {}, "is a flat rate"),
        ({"Masa Garansi": [120]}, {}, "years up to 50"),
        ({"CV": [0.1]}, {"columns": {"cash_values": "CV"}}, "cannot be a column"),
    ],
)
def test_a_doubtful_column_is_asked_about(columns, reading, message):
    with pytest.raises(InputError, match=message):
        understood(rows(term=5, **columns), **reading)
