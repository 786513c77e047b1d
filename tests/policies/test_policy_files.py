import openpyxl
import pandas as pd
import pytest
from helpers import assert_same_numbers, at_rate, policy

import cirsim
from cirsim import CirsimWarning, InputError, Life, Policy

BOOK = [
    policy("m45 f43", id="007", sum_assured=100_000_000),
    policy("f30", id="7", product="term", term=10, sum_assured=1_250_000.5),
]
LAYOUTS = {
    "plain": "id,product,sex1,age1,sex2,age2,term,sum_assured\n"
    "007,endowment,male,45,female,43,20,1e8\n7,term,female,30,,,10,1250000.5",
    "english": "Policy ID,Product,Sex 1,Age 1,Sex 2,Age 2,Term (years),Sum Assured\n"
    '007,Endowment,M,45,F,43,20,"100,000,000"\n'
    '7,Term,F,30.0,NA,NA,10,"1,250,000.50"',
    "indonesian": "Daftar Polis\n\n"
    "No Polis;Produk;L/P 1;Usia 1;L/P 2;Usia 2;Jangka Waktu;Uang Pertanggungan\n"
    "007;Dwiguna;L;45;P;43;20;Rp 100.000.000,-\n"
    "7;Berjangka;-;-;P;30;10;Rp1.250.000,50\n"
    "Total;;;45;;73;30;101.250.000,50",
    "pria and wanita": "id\tproduct\tsex\tage\tsex2\tage2\tterm\tUP\n"
    "007\tendowment\tP\t45\tW\t43\t20\t100 000 000\n7\tterm\tW\t30\t\t\t10\t1 250 000,5",
}
TABLES = ("premiums", "reserves", "totals")


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_layouts(write, layout, encoding):
    assert_same_numbers(
        at_rate(0.05, write("book.csv", LAYOUTS[layout], encoding)), at_rate(0.05, BOOK), TABLES
    )


def test_workbook_parquet_and_frame(write, tmp_path):
    frame = pd.read_csv(write("book.csv", LAYOUTS["plain"]), dtype={"id": str, "sex1": "category"})
    frame.to_parquet(tmp_path / "book.parquet")
    frame.assign(id=["007", 7]).to_excel(tmp_path / "book.xlsx", index=False)
    for source in (
        frame,
        frame.set_index("id"),
        frame.convert_dtypes(),
        tmp_path / "book.parquet",
        tmp_path / "book.xlsx",
    ):
        assert_same_numbers(at_rate(0.05, source), at_rate(0.05, BOOK), TABLES)


def test_a_guessed_encoding_is_a_warning(write):
    file = write("book.csv", "id,sex,age,term,sum_assured\nЖилищ,m,45,20,1", "cp1251")
    with pytest.warns(CirsimWarning, match="Set `encoding`"):
        at_rate(0.05, file)
    assert at_rate(0.05, file, encoding="cp1251").premiums.policy_id[0] == "Жилищ"


def test_an_amount_that_could_be_read_two_ways(write):
    file = write("book.csv", "sex;age;term;sum_assured\nm;45;20;250.000")
    with pytest.raises(InputError, match=r"row 2: .* could be 250 or 250000\. Set `decimal`"):
        at_rate(0.05, file)
    assert at_rate(0.05, file, decimal=",").reserves["mean"].iloc[-1] == 250_000
    settled = write("book.csv", "sex;age;term;sum_assured;premium\nm;45;20;250.000;8.100,50")
    assert at_rate(0.05, settled).reserves["mean"].iloc[-1] == 250_000


def test_all_bad_rows_are_reported_together(write):
    rows = [f"p{i},m,{45 if i % 2 else 145},20,1" for i in range(60)]
    with pytest.raises(InputError) as refusal:
        at_rate(0.05, write("book.csv", "\n".join(["id,sex,age,term,sum_assured", *rows])))
    lines = str(refusal.value).splitlines()
    assert lines[0] == "book.csv: 30 of 60 policies cannot be used." and len(lines) == 22
    assert (
        "row 4 (policy 'p2'): age1 '145' is not in tmi2019" in lines[2] and "10 more" in lines[-1]
    )


def test_other_columns(write):
    with pytest.warns(CirsimWarning, match="ignored the column.*'branch'"):
        at_rate(0.05, write("book.csv", "branch,sex,age,term,sum_assured\nBali,m,45,20,1"))
    with pytest.raises(InputError, match="Did you mean 'premium_term'"):
        at_rate(0.05, write("book.csv", "sex,age,term,sum_assured,premium_trem\nm,45,20,1,5"))
    with pytest.raises(InputError, match="limit of 6 lives"):
        at_rate(0.05, write("book.csv", "age1,age7,term,sum_assured\n45,45,20,1"))
    with pytest.raises(InputError, match=r"row 2: .* has no header"):
        at_rate(0.05, write("book.csv", "sex,age,term,sum_assured\nm,45,20,100,000"))


def test_a_table_for_each_life(write):
    write("own.csv", "age,qx\n45,0.5\n46,1")
    file = write(
        "book.csv",
        "age1,table1,age2,table2,product,term,sum_assured\n45,own.csv,0,cso1941,pure_endowment,1,1",
    )
    assert at_rate(0, file).premiums.single_premium[0] == pytest.approx(0.5 * 1_000_000 / 1_023_102)


@pytest.mark.parametrize(
    ("contract", "message"),
    [
        (policy("m112"), "age1 '112' is not in tmi2019, whose ages at issue run from 0 to 111"),
        (policy(term=0), "term '0' must be 1 year or more"),
        (policy(term=20.5), "term '20.5' is not a whole number"),
        (policy(term=True), "term 'True' is not a whole number"),
        (policy(term=None), "term is missing"),
        (policy(term=151), "up to 150"),
        (policy(sum_assured=float("nan")), "sum_assured 'NaN' is not a number"),
        (policy(premium=float("inf")), "premium 'inf' is not a number"),
        (policy(sum_assured=-5), "sum_assured '-5' is negative"),
        (policy(sum_assured=0), "must be above 0"),
        (policy(product="endowmnt"), "Did you mean 'endowment'"),
        (policy(premium_status="last_survivor"), "after the cover has ended"),
        (policy(status=4), "needs more lives"),
        (policy(premium_term=21), "longer than the policy runs"),
        (policy(duration=21), "past the policy's end"),
        (policy("m100", duration=15), "takes life 1 past the end of tmi2019"),
        (policy(premium_frequency=3), "premium_frequency '3' is not known"),
        (policy(product="whole_life", term=20), "use premium_term"),
        (policy(product="annuity", sum_assured=5), "does not apply"),
        (policy(product="survivor_pension", annuity_amount=1), "exactly two lives"),
        (policy("m1 m2 m3 m4 m5 m6 m7"), "1 to 6 lives"),
        (Policy(lives=[Life(age=45)], term=5, sum_assured=1), "sex1 is missing"),
        ([policy(id="a"), policy(id="a")], "used by an earlier policy"),
        ([], "no policies"),
    ],
)
def test_bad_policies(contract, message):
    with pytest.raises(InputError, match=message):
        at_rate(0.05, contract)


def test_a_policy_that_death_has_ended(fitted):
    with pytest.warns(CirsimWarning, match="Deaths have ended 1"):
        result = cirsim.value(
            policy(dead=[0], duration=5),
            rates=fitted,
            paths=300,
            bases=["conditional", "retrospective"],
        )
    assert not result.reserves["mean"].any() and not result.totals["mean"].any()


ONE = policy("m45 f43", duration=5, premium=3_000_000, premium_frequency=12, id="1")
PLAIN = "No Polis;Usia Suami;Usia Istri;Masa Asuransi;UP;Durasi;Premi;Cara Bayar\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN + "(1);(2);(3);(4);(5);(6);(7);(8)\n1;45 tahun;43 th;20 thn;1e8;5;3000000;Bulanan",
        PLAIN + "1;45;43;20;1e8;5;3e6;12\n;;;;100000000;;3000000;\nDisiapkan oleh;;Disetujui oleh",
        PLAIN + "Subtotal Bali;;;;0\n1;45;43;20;1e8;5;3e6;12\nJumlah;;;;1e8",
        "(dalam jutaan rupiah)\n" + PLAIN + "1;45;43;20;100;5;3;12",
        "Policies (IDR mn)\n" + PLAIN + "1;45;43;20;100;5;3;12",
        PLAIN + ";;;(bulan);(Rp juta);bulan;(ribu, bulanan)\n1;45;43;240;100;60;250;12",
        "id;Tertanggung 1;;Tertanggung 2;;Plan\n"
        ";L/P;Usia;L/P;Usia;;term;UP;Durasi;Premi Tahunan;Frekuensi\n"
        "1;L;45;P;43;Asuransi Dwiguna;20;1e8;5;3e6;12",
    ],
)
def test_layouts_of_an_office(write, content):
    assert_same_numbers(at_rate(0.05, write("book.csv", content)), at_rate(0.05, ONE), TABLES)


@pytest.mark.parametrize("error", ["#N/A", "#REF!"])
def test_a_failed_formula_is_not_a_blank(tmp_path, write, error):
    rows = [["sex", "age", "term", "sum_assured", "duration"], ["m", 45, 20, 1, error]]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    assert book.active["E2"].data_type == "e"
    book.save(tmp_path / "book.xlsx")
    text = write("book.csv", "\n".join(",".join(map(str, row)) for row in rows))
    for file in (tmp_path / "book.xlsx", text):
        with pytest.raises(InputError, match=f"row 2 .* duration '{error}'"):
            at_rate(0.05, file)


def test_mixed_currencies(write):
    with pytest.warns(CirsimWarning, match="mixes IDR and USD"):
        at_rate(
            0.05, write("book.csv", "sex;age;term;UP\nm;45;20;Rp 9.000.000\nm;45;20;USD 25.000")
        )
