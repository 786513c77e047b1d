"""Tables that could be read as other rates than they hold."""

from importlib import resources

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SAMPLES, at_rate, policy, term_cover
from pytest import approx

from cirsim import CirsimWarning, InputError, load_mortality

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pymort's own
DIAGONAL, ALONG_THE_ROW = approx(8188.59, abs=0.005), approx(6280.23, abs=0.005)


def test_a_header_says_that_rows_are_attained_ages():
    table = load_mortality(SAMPLES / "select_attained_age.csv")
    assert term_cover("m40", 4, table) == DIAGONAL
    assert "down the diagonal" in " ".join(table.origin["notes"]) and not table.origin["warnings"]


@pytest.mark.parametrize("years", ["0.0,1.0", "0E+00,1", "1.0,2.0"])
def test_select_years_written_as_decimals(write, years):
    text = (SAMPLES / "select_attained_age.csv").read_text().replace(",0,1,", f",{years},")
    assert term_cover("m40", 4, load_mortality(write("table.csv", text))) == DIAGONAL


def test_an_open_layout_is_asked_about():
    file = SAMPLES / "select_bare_years.csv"
    with pytest.raises(InputError, match="Set `select_ages`"):
        load_mortality(file)
    assert term_cover("m40", 4, load_mortality(file, select_ages="attained")) == DIAGONAL
    assert term_cover("m40", 4, load_mortality(file, select_ages="issue")) == ALONG_THE_ROW


def test_the_usual_layout_is_taken_with_a_warning():
    file = SAMPLES / "select_bare_years_ultimate.csv"
    with pytest.warns(CirsimWarning, match="select_ages"):
        assert term_cover("m40", 4, file) == ALONG_THE_ROW
    assert term_cover("m40", 4, load_mortality(file, select_ages="attained")) == DIAGONAL


def test_the_92_series_is_by_attained_age():
    cover = policy("m50", product="term", term=5)
    premium = at_rate(0.04, cover, mortality="soa:2362").premiums.net_premium[0]
    assert premium == approx(249_296, abs=0.5)
    # AM92's printed q[50], q[50]+1 and q52.
    assert load_mortality("soa:2360").lifetimes("male").q[50, :3].tolist() == approx(
        [0.001971, 0.002732, 0.003152]
    )


@pytest.mark.parametrize("identity", [3601, 3602, 3603, 3604])
def test_ultimate_rates_listed_by_issue_age(identity):
    q = load_mortality(f"soa:{identity}").lifetimes("male").q[50]
    assert 1 < q[15] / q[14] < 1.5  # the step from select to ultimate


@pytest.mark.parametrize("identity", [3139, 2855, 950])
def test_tables_filed_as_mortality_that_are_not(identity, tmp_path):
    content = (resources.files("pymort") / f"table_xml/t{identity}.xml").read_bytes()
    (tmp_path / "t.xml").write_bytes(content)
    for source in (f"soa:{identity}", tmp_path / "t.xml"):
        with pytest.raises(InputError, match="is not a mortality table") as refusal:
            load_mortality(source)
        assert "CSV" not in str(refusal.value)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda q: q / 1000, "far below"),
        (lambda q: np.minimum(q * 100, 1), "far above"),
        (lambda q: q[::-1] * 0 + 0.01, "do not rise"),
    ],
)
def test_implausible_rates_are_queried(change, message):
    q = pd.read_csv(ROOT / "data/mortality/tmi2019.csv").male.to_numpy()
    with pytest.warns(CirsimWarning, match=f"{message}.* life expectancy of"):
        load_mortality(pd.DataFrame({"age": range(len(q)), "qx": change(q)}))
    for name in ("tmi2019", "tmi2011", "cso1941", "sult"):
        assert not load_mortality(name).origin["warnings"]


def test_a_title_is_not_joined_to_the_headers():
    file = SAMPLES / "title_names_the_sex.txt"
    assert term_cover("f60", 3, file) == approx(52_625.85, abs=0.005)
    with pytest.raises(InputError, match="'male' has no rates"):
        term_cover("m60", 3, file)


@pytest.mark.parametrize("life", ["m0", "f0"])
def test_bare_letters_that_hold_measures(life, write):
    assert term_cover(life, 1, SAMPLES / "letters.csv") == approx(13_333.33, abs=0.005)
    without_q = write("t.csv", "x,l,p\n0,1000,0.986\n1,986,0.9\n2,887.4,0")
    assert term_cover(life, 1, without_q) == approx(13_333.33, abs=0.005)


def test_a_column_for_each_sex():
    file = SAMPLES / "two_pairs.csv"
    with pytest.raises(InputError, match=r'columns = \{ male = "T2020M", female = "T2020F" \}'):
        load_mortality(file)
    table = load_mortality(file, columns={"male": "T2020M", "female": "T2020F"})
    assert term_cover("f50", 3, table, "net_premium") == approx(5679.83, abs=0.005)


def test_rates_named_for_the_other_sex():
    for table in (load_mortality(SAMPLES / "two_pairs.csv", column="T2020M"), "soa:2362"):
        assert not at_rate(0.05, policy("m50", term=3), mortality=table).warnings
        with pytest.warns(CirsimWarning, match=r"Female lives .* named for male"):
            term_cover("f50", 3, table)


def test_improvement_factors_beside_the_rates():
    file = SAMPLES / "rates_beside_improvement.csv"
    with pytest.raises(InputError, match='male = "Male", female = "Female"'):
        load_mortality(file)
    table = load_mortality(file, columns={"male": "Male", "female": "Female"})
    cover = policy("m60", product="term", term=5, sum_assured=100_000)
    premium = at_rate(0.04, cover, mortality=table).premiums.net_premium[0]
    assert premium == approx(593.05, abs=0.005)


@pytest.mark.parametrize(
    "headers",
    [
        "Base,Mortality improvement",
        "lx,Mortality improvement",
        "Base,Male improvement",
        "Base,qx improvement",
        "qx,Male improvement",
        "Male,Male rate",
        "Male,qx improvement male",
        "Basic Table Male,Mortality Table Male",
    ],
)
def test_a_word_in_a_header_chooses_nothing(write, headers):
    with pytest.raises(InputError, match="Set `column`"):
        load_mortality(write("t.csv", f"age,{headers}\n60,0.005,0.015\n61,0.004,0.015"))


@pytest.mark.parametrize(
    "headers",
    [
        "Mortality rate,Exposure",
        "qx (TMI),lx",
        "qx,Improvement",
        "Male mortality rate,Male improvement",
        "TMI Pria,Total",
    ],
)
def test_a_header_that_names_the_rates_outright(write, headers):
    table = load_mortality(write("t.csv", f"age,{headers}\n60,0.005,0.015\n61,0.006,0.015"))
    assert table.rates("male").ultimate[60] == 0.005


def test_a_refusal_never_suggests_improvement_factors(write):
    with pytest.raises(InputError, match='male = "Male base"'):
        load_mortality(
            write("t.csv", "age,Male base,Male improvement\n60,0.005,0.015\n61,0.006,0.015")
        )


def test_improvement_factors_alone_are_queried(write):
    with pytest.warns(CirsimWarning, match="Check that it is not their change"):
        load_mortality(write("t.csv", "age,Mortality improvement\n60,0.015\n61,0.015"))


def test_two_pairs_under_titles_or_the_same_headers():
    with pytest.raises(InputError, match="set `columns`"):
        load_mortality(SAMPLES / "two_pairs_titled.csv")
    file = SAMPLES / "repeated_headers.csv"
    with pytest.raises(InputError, match="male = 4, female = 5"):
        load_mortality(file)
    with pytest.raises(InputError, match="2 or 4"):
        load_mortality(file, column="Males")
    table = load_mortality(file, columns={"male": 4, "female": 5})
    assert [table.rates(sex).ultimate[60] for sex in ("male", "female")] == [0.0092, 0.0042]


def test_a_named_column_printed_in_two_pieces(write):
    file = write("t.csv", "x,a,b,x,a,b\n0,0.1,0.5,2,0.3,0.5\n1,0.2,0.5,3,1,1")
    assert load_mortality(file, column="a").rates("male").ultimate[:4].tolist() == [
        0.1,
        0.2,
        0.3,
        1,
    ]


def test_a_long_select_table_with_two_columns_of_rates():
    long = pd.read_csv(SAMPLES / "select_bare_years.csv").melt("Age", var_name="duration")
    long = long.rename(columns={"Age": "issue age", "value": "base"}).assign(loaded=0.5)
    with pytest.raises(InputError, match="any of 'base', 'loaded'"):
        load_mortality(long)
    assert term_cover("m40", 4, load_mortality(long, column="base")) == ALONG_THE_ROW
