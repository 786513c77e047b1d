"""When a layout cannot be guessed, the user can point: at cells, and at columns by place."""

import pandas as pd
import pytest
from helpers import SAMPLES, assert_same_numbers, at_rate, policy

from cirsim import CirsimWarning, InputError, load_curve, load_mortality, load_rates, load_scenarios
from cirsim.files.addresses import column_letters, column_number

# Two tables, one over the other, with notes beside them.
STACKED = [
    [None, "Smokers", None, None, None],
    [None, "x", "A", "B", "note"],
    [None, 60, 0.02, 0.01, 7],
    [None, 61, 0.03, 0.02, 8],
    [None, "Others, per 1,000", None, None, None],
    [None, "Edad", "A", "A", None],
    [None, 60, 0.9, 0.4, 9],
    [None, 61, 0.95, 0.5, None],
]


@pytest.fixture(params=["csv", "xlsx", "ods", "frame"])
def stacked(request, tmp_path):
    frame, file = pd.DataFrame(STACKED, dtype=object), tmp_path / f"t.{request.param}"
    if request.param == "frame":
        return frame.iloc[1:].set_axis(["Unnamed: 0", "Smokers", "", "", ""], axis=1)
    (frame.to_csv if request.param == "csv" else frame.to_excel)(file, header=False, index=False)
    return file


def at_60(table):
    return [table.rates(sex).ultimate[60] for sex in ("male", "female")]


def test_cells_and_places_in_every_format(stacked):
    by_place = {"male": 2, "female": 3}
    assert at_60(load_mortality(stacked, cells="B2:D4", columns=by_place)) == [0.02, 0.01]
    lower = load_mortality(stacked, cells="$b$6:d", columns=by_place | {"age": 1})
    assert at_60(lower) == pytest.approx([0.0009, 0.0004])


def test_a_refusal_shows_rows_and_letters(stacked):
    with pytest.raises(InputError) as refusal:
        load_mortality(stacked)
    lines = [line.split() for line in str(refusal.value).splitlines()]
    assert ["B", "C", "D", "E"] in lines and ["6", "Edad", "A", "A"] in lines
    assert "covers B1:E8" in str(refusal.value) and "`cells`" in str(refusal.value)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("A4", "Write it from the first header"),
        ("D4:B9", "Write it from the first header"),
        ("Sheet1!A1:B9", "as `sheet`"),
        ("A90:C99", "the first row of A90:C99 is empty"),
        ("X1:Z", "the first row of X1:Z is empty"),
    ],
)
def test_bad_cells(stacked, cells, message):
    with pytest.raises(InputError, match=message):
        load_mortality(stacked, cells=cells)


def test_cells_that_leave_out_the_headers(stacked):
    with pytest.warns(CirsimWarning, match="row 3 is taken as the headers"):
        load_curve(stacked, cells="B3:C4", unit="fraction", column=2)


def test_every_reader_takes_cells(write):
    def boxed(*rows):
        lines = ["1,2,3", *(f"9,{row},x,9" for row in rows), "Checked,4,5,6"]
        return write("t.csv", "\n".join(lines))

    file = boxed("T,a,a", "1,9,5", "2,9,6")
    assert load_curve(file, cells="B2:D4", column=3).rates == (0.05, 0.06)
    file = boxed("day,a,a", "2020-01-31,9,5", "2020-02-28,9,6")
    assert load_rates(file, cells="B2:D4", column=3).tolist() == [0.05, 0.06]
    file = boxed("time,s1", "0,1", "1,0.9")
    assert load_scenarios(file, cells="B2:C4").known_discount(1, 1) == pytest.approx(0.9)
    file = boxed("X,X,X,X", "m,45,20,100000000")
    places = {"sex": 1, "age": 2, "term": 3, "sum_assured": 4}
    found = at_rate(0.05, file, cells="B2:E3", columns=places)
    assert_same_numbers(found, at_rate(0.05, policy("m45")), ["premiums"])


def test_run_file_keys_and_flags(cli, write):
    write("book.csv", "Extract,,,\nX,X,X,X\nm,60,2,1000\nNot,a,policy,1")
    write("curve.csv", "old,\n1,9\ntenor,rate\n1,5")
    write("rates.csv", "old,\n2019-01-31,9\ndate,rate\n" + "2020-01-31,5\n2020-02-28,5.5")
    write(
        "run.toml",
        f"""[policies]
        file = "book.csv"
        cells = "A2:D3"
        columns = {{ sex = 1, age = 2, term = 3, sum_assured = 4 }}
        [rates]
        model = "curve"
        curve = "curve.csv"
        curve_cells = "A3:B"
        [mortality]
        table = '{SAMPLES / "repeated_headers.csv"}'
        cells = "A2:E"
        columns = {{ male = 4, female = 5 }}""",
    )
    said = " ".join(cli("check run.toml").out.split())
    assert "60 0.0092 0.0042" in said and "1 5.0000%" in said and "on a man of 60" in said
    said = " ".join(cli("check run.toml --mortality-columns male=2,female=3").out.split())
    assert "60 0.0083 0.0045" in said
    assert "2 rates" in cli("check rates.csv --as rates --rates-cells A3:B").out


def test_a_header_that_is_a_number_comes_before_a_place(write):
    file = write("c.csv", "tenor,3,b\n1,5,7")
    assert [load_curve(file, column=column).rates for column in (3, 2)] == [(0.05,), (0.05,)]


def test_places_count_from_the_tables_first_column(write):
    file = write("t.csv", "A title,,,,\n,,age,a,b\n,,60,0.01,0.02\n,,61,0.02,0.03")
    assert at_60(load_mortality(file, columns={"male": 3, "female": 2})) == [0.02, 0.01]


def test_policies_by_place_need_no_known_header(write):
    file = write("b.csv", "Extract\nJK1,UMR,MS,NILAI\nm,45,20,100000000")
    found = at_rate(0.05, file, columns={"sex": 1, "age": 2, "term": "MS", "sum_assured": 4})
    assert_same_numbers(found, at_rate(0.05, policy("m45")), ["premiums"])


@pytest.mark.parametrize(("letters", "number"), [("A", 0), ("Z", 25), ("AA", 26), ("XFD", 16_383)])
def test_column_letters(letters, number):
    assert (column_letters(number), column_number(letters)) == (letters, number)


def test_a_range_that_stops_short_or_starts_on_data(write):
    file = write("c.csv", "tenor,rate\n1Y,5\n5Y,5.25\n10Y,5.5\nChecked,by us")
    assert not load_curve(file, cells="A1:B4").origin["warnings"]
    for cells, message in (("A1:B3", "ends at row 3"), ("A2:B4", "row 2 is taken as the headers")):
        with pytest.warns(CirsimWarning, match=message):
            load_curve(file, cells=cells)


def test_a_first_policy_is_not_taken_for_headers(write):
    file = write("b.csv", "A,male,40,10,1000\nB,male,41,10,1000")
    with pytest.raises(InputError, match="needs a row of headers"):
        at_rate(0.05, file, columns={"id": 1, "sex": 2, "age": 3, "term": 4, "sum_assured": 5})


def test_a_range_takes_its_own_title(write):
    file = write(
        "t.csv", "Male (per 1000),,,Female,\nage,qx,,age,qx\n60,9,,60,0.004\n61,9.5,,61,0.005"
    )
    for cells, sex, q in (("A2:B", "male", 0.009), ("D2:E", "female", 0.004)):
        table = load_mortality(file, cells=cells)
        assert list(table.by_sex) == [sex] and table.rates(sex).ultimate[60] == q
    file = write("b.csv", "Sums in millions,,,,\nNo,sex,age,term,sum_assured\n1,m,45,20,100")
    assert at_rate(0.05, file, cells="B2:E").info["control_totals"]["sum_assured"] == 1e8


def test_parameters_above_a_range_are_no_title():
    curve = load_curve(SAMPLES / "eiopa_layout.csv", cells="A6:B", column=2)
    assert curve.rates[:2] == (0.02, 0.022)
