from importlib import resources

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SAMPLES, at_rate, policy
from pytest import approx

from benchmarks import soa_tables
from cirsim import CirsimWarning, InputError, load_mortality

CLEAN = pd.read_csv(ROOT / "data/mortality/tmi2019.csv")
AGE, MEN, WOMEN = CLEAN.age, CLEAN.male, CLEAN.female


def survivors(q):
    return 100_000 * np.cumprod([1, *(1 - q[:-1])])


def csv(header, *columns, **options):
    return (
        header
        + "\n"
        + pd.DataFrame(zip(*columns, strict=True)).to_csv(index=False, header=False, **options)
    )


def q_from_birth(table, sex):
    lifetimes = table.lifetimes(sex)
    return lifetimes.q[0, : lifetimes.years[0]]


def test_bundled_tables():
    table = load_mortality("tmi2019")
    assert [q_from_birth(table, s).sum() for s in ("male", "female")] == approx([9.74481, 8.14555])
    assert len(q_from_birth(load_mortality("TMI2011"), "female")) == 112
    assert len(q_from_birth(load_mortality("cso1941"), "female")) == 100


INDONESIAN = {"sep": ";", "decimal": ","}
LAYOUTS = {
    "semicolons": csv("usia;laki_laki;perempuan", AGE, MEN, WOMEN, sep=";"),
    "decimal commas": csv(
        "Tabel Mortalitas 2019;;\n;;\nUSIA;Pria;Wanita", AGE, MEN, WOMEN, **INDONESIAN
    )
    + "Sumber: AAJI",
    "L and P": csv("x\tL\tP", AGE, MEN, WOMEN, sep="\t"),
    "P and W": csv("Umur,W,P", AGE, WOMEN, MEN),
    "per mille": csv("Age,Male,Female", AGE, 1000 * MEN, 1000 * WOMEN, float_format="%.3f"),
    "per mille, said": csv(
        "Usia (x);1000qx L;1000qx P", AGE, 1000 * MEN, 1000 * WOMEN, **INDONESIAN
    ),
    "percent signs": csv("age,male,female", AGE, *(q.map("{:.3%}".format) for q in (MEN, WOMEN))),
    "px": csv("age,px_male,px_female", AGE, 1 - MEN, 1 - WOMEN),
    "px, unsaid": csv("age,male,female", AGE, 1 - MEN, 1 - WOMEN),
    "lx": csv("age,lx (male),lx (female)", AGE, survivors(MEN), survivors(WOMEN)),
    "lx, unsaid": csv("age,male,female", AGE, survivors(MEN), survivors(WOMEN)),
    "sexes over measures": csv(
        "Usia,Laki-laki,,Perempuan,\n,qx,px,qx,px", AGE, MEN, 1 - MEN, WOMEN, 1 - WOMEN
    ),
    "sexes over the header": csv(
        ",Male,,Female,\nx,lx,qx,lx,qx", AGE, survivors(MEN), MEN, survivors(WOMEN), WOMEN
    ),
    "x and y": csv("x,qx,y,qy", AGE, MEN, AGE, WOMEN),
    "per 100,000": csv(
        "Usia,Pria (per 100.000),Wanita (per 100.000)",
        AGE,
        1e5 * MEN,
        1e5 * WOMEN,
        float_format="%.0f",
    ),
    "long": csv("Jenis Kelamin,Usia,qx", ["L"] * 112 + ["P"] * 112, [*AGE, *AGE], [*MEN, *WOMEN]),
    "side by side": csv(
        "x,Pria,Wanita,x,Pria,Wanita",
        *(c[:56] for c in (AGE, MEN, WOMEN)),
        *(c[56:] for c in (AGE, MEN, WOMEN)),
    ),
    "oldest first": csv(
        "No,age,male,female", AGE + 1, ["111+", *AGE[-2::-1]], MEN[::-1], WOMEN[::-1]
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(write, layout):
    table = load_mortality(write("table.csv", LAYOUTS[layout]))
    assert q_from_birth(table, "male") == approx(MEN.to_numpy(), rel=1e-9)
    assert q_from_birth(table, "female") == approx(WOMEN.to_numpy(), rel=1e-9)


def test_workbook_and_frame(tmp_path):
    CLEAN.to_excel(tmp_path / "table.xlsx", index=False, startrow=3, startcol=2)
    for source in (tmp_path / "table.xlsx", CLEAN.set_index("age")):
        assert q_from_birth(load_mortality(source), "female").tolist() == WOMEN.tolist()


def test_survivors_with_points_between_thousands(write):
    table = load_mortality(write("table.csv", "x;lx\n0;100.000\n1;90.000\n2;900\n3;0"))
    assert q_from_birth(table, "male") == approx([0.1, 0.99, 1])


@pytest.mark.parametrize("age", ["", "O", "#REF!"])
def test_a_mistyped_first_row_is_not_taken_for_a_header(write, age):
    with pytest.raises(InputError, match=r"row 2: .* is not a whole age"):
        load_mortality(write("table.csv", f"age,lx\n{age},1000\n1,900\n2,0"))


def test_one_sex(write):
    file = write("men.csv", csv("age,male", AGE, MEN))
    with pytest.raises(InputError, match=r"sex2 'female' has no rates in men\.csv"):
        at_rate(0.05, policy("m45 f40"), mortality=file)


def test_what_a_title_says(write):
    young = csv(
        "Wanita: tingkat kematian per 1.000\nUsia;qx", AGE[1:30], 1000 * WOMEN[1:30], **INDONESIAN
    )
    table = load_mortality(write("table.csv", young))
    assert table.lifetimes("female").q[1, :5] == approx(WOMEN[1:6].to_numpy())
    assert table.lifetimes("male") is None


def test_a_sheet_for_each_sex(tmp_path):
    with pd.ExcelWriter(tmp_path / "table.xlsx") as book:
        for sheet, q in (("Wanita", WOMEN), ("Pria", MEN)):
            pd.DataFrame({"x": AGE, "qx": q}).to_excel(book, sheet_name=sheet, index=False)
    table = load_mortality(tmp_path / "table.xlsx")
    assert [q_from_birth(table, sex).sum() for sex in ("male", "female")] == approx(
        [9.74481, 8.14555]
    )
    assert not table.origin["warnings"]


def test_sexes_named_over_the_middle_of_their_columns(write):
    columns = [each for q in (MEN, WOMEN) for each in (q, 1 - q, survivors(q))]
    with pytest.raises(InputError, match="over the first of its columns"):
        load_mortality(write("t.csv", csv("x,,Pria,,,Wanita,\n,qx,px,lx,qx,px,lx", AGE, *columns)))


def test_a_slipped_digit_is_queried():
    with pytest.warns(CirsimWarning, match="age 40 is far from both"):
        load_mortality(CLEAN.assign(male=MEN.mask(AGE == 40, 0.0173)))


def test_several_candidates_need_a_column(write):
    file = write("table.csv", csv("age,smoker,other", AGE, MEN, WOMEN))
    with pytest.raises(InputError, match="Set `column`"):
        load_mortality(file)
    assert q_from_birth(load_mortality(file, column="other"), "male").tolist() == WOMEN.tolist()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n40,0.00173,0.00118", "", "row 42: .* at age 41, follows a gap"),
        ("40,0.00173", "40,", "row 43: .* at age 41, follows a gap"),
        ("40,0.00173", "40,1.73", r"row 42: '1.73' under 'male', at age 40, is outside 0\.\.1"),
        ("40,0.00173", "40,-0.00173", "row 42: .* is outside"),
        ("40,0.00173", "39,0.00173", "row 42: .* second rate"),
        ("40,0.00173", "40,O.00173", "row 42: .* not a number"),
        ("40,0.00173", "40.5,0.00173", "row 42: .* not a whole age"),
        ("40,0.00173", "40,0,00173", "row 42: .* has no header"),
    ],
)
def test_bad_rows_are_named(write, old, new, message):
    content = CLEAN.to_csv(index=False)
    assert old in content
    with pytest.raises(InputError, match=message):
        load_mortality(write("table.csv", content.replace(old, new)))


def test_a_short_table_is_closed_only_where_it_is_reached():
    short = CLEAN[CLEAN.age <= 80]
    assert not at_rate(0.05, policy("m45"), mortality=short).warnings
    with pytest.warns(CirsimWarning, match="everyone who reaches 80 dies"):
        result = at_rate(0, policy("m45", product="whole_life", sum_assured=1), mortality=short)
    assert result.premiums.single_premium[0] == approx(1)


@pytest.mark.parametrize(
    "content",
    [
        "age,select1,select2,ultimate\n40,.01,.02,.05\n41,.03,.04,.06\n42,.035,,1",
        "Issue age,Duration\n,1,2,Ult.,Attained age\n"
        "40,.01,.02,.05,42\n41,.03,.04,.06,43\n42,,,1,44",
        "x,l[x],l[x]+1,lx+2\n40,1000,990,970.2\n41,1000,970,921.69\n42,,,866.3886\n43,,,0",
    ],
)
def test_select_tables_count_from_issue(write, content):
    file, terms = (
        write("select.csv", content),
        {"product": "pure_endowment", "term": 4, "sum_assured": 1},
    )
    result = at_rate(0, policy("m40", premium_term=1, duration=1, **terms), mortality=file)
    assert result.premiums.single_premium[0] == approx(0.92169 * 0.94)
    assert result.reserves["mean"][0] == approx(0.98 * 0.95 * 0.94)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pymort's own
def test_soa_table_and_its_file(tmp_path):
    bundled = q_from_birth(load_mortality("cso1941"), "male")
    assert q_from_birth(load_mortality("soa:3"), "male") == approx(bundled, abs=2e-3)
    assert q_from_birth(load_mortality("soa:3"), "male")[:60] == approx(bundled[:60], abs=5e-6)
    xml = (resources.files("pymort") / "table_xml/t3252.xml").read_text(encoding="utf-8-sig")
    (tmp_path / "vbt.xml").write_text(xml, encoding="utf-16")
    from pymort import MortXML

    select, ultimate = (part.Values.vals for part in MortXML(xml).Tables)
    q = load_mortality(tmp_path / "vbt.xml").lifetimes("male").q[45]
    assert q[:27].tolist() == [*select[45], ultimate[70], ultimate[71]]


@pytest.mark.slow
def test_pymorts_tables_load_or_say_why():
    """One in nine, for speed. `python -m benchmarks soa` tries them all."""
    outcomes = soa_tables.run(every=9)
    assert outcomes["loads: ultimate"] > 100 and outcomes["loads: select"] > 30
    assert outcomes["refused: is not a mortality table"] > 100


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("tmi2091", "Did you mean 'tmi201"),
        ("soa:999999", "no table"),
        ("makeham:1,2", "makeham:A,B,c"),
        ("gone.csv", "no such file"),
    ],
)
def test_unknown_tables(name, message):
    with pytest.raises(InputError, match=message):
        load_mortality(name)


@pytest.mark.parametrize(
    ("name", "age", "men", "women"),
    [
        ("titles_as_headers", 40, 0.0020, 0.0012),
        ("single_letters", 0, 0.005, 0.005),
        ("ages_as_ranges", 0, 0.005, 0.005),
        ("ages_as_ranges", 1, 0.0004, 0.0004),
        ("ages_as_ranges", 4, 1, 1),
    ],
)
def test_ages_under_any_header_or_as_ranges(name, age, men, women):
    table = load_mortality(SAMPLES / f"{name}.csv")
    assert [table.rates(sex).ultimate[age] for sex in ("male", "female")] == [men, women]


def test_row_numbers_are_not_taken_for_ages(write):
    with pytest.raises(InputError, match="holds the ages"):
        load_mortality(write("t.csv", "No,qx\n1,0.005\n2,0.0004\n3,0.0003"))


@pytest.mark.parametrize("ages", [("0-4", "5-9", "10-14"), ("0–1", "1–5", "5–10")])
def test_an_abridged_table(write, ages):
    with pytest.raises(InputError, match="abridged table"):
        load_mortality(write("t.csv", csv("age,qx", ages, [0.006, 0.001, 0.001])))


def test_tables_side_by_side_under_two_rows_of_headers(write):
    headers = (
        "Männer,,,,Frauen\nAlter,Anteil,Tafel,,Alter,Anteil,Tafel,\n,,Alle,Raucher,,,Alle,Raucher"
    )
    columns = [each for q in (MEN, WOMEN) for each in (AGE, ["5%"] * len(AGE), q, q**0.9)]
    file = write("t.csv", csv(headers, *columns))
    with pytest.raises(InputError, match=r"column 3 \(Tafel Alle\)"):
        load_mortality(file)
    table = load_mortality(file, columns={"male": 3, "female": 7})
    assert q_from_birth(table, "female").tolist() == WOMEN.tolist()
