"""Curves, tables and extracts in the layouts that other systems write."""

import re
import tomllib
from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SAMPLES, assert_same_numbers, at_rate, policy, term_cover
from pytest import approx

import cirsim
from cirsim import InputError, load_curve, load_mortality

LIFELIB = Path(str(resources.files("lifelib"))) / "libraries"
CODES = {
    "columns": {
        "product": "PLAN_CD",
        "sex": "GNDR",
        "age1": "ENTRY",
        "term": "YRS",
        "sum_assured": "FACE",
    },
    "values": {"product": {"TRM10": "term", "END20": "endowment"}, "sex": {1: "male", 2: "female"}},
}


def rate_at(curve, years):
    return np.expm1(-curve.log_discount(np.array([years]))[0] / years)


def test_model_points():
    result = at_rate(0.05, SAMPLES / "model_points.csv", mortality="sult")
    assert result.totals["mean"][0] == approx(37_467.03, abs=0.005)


def test_headers_in_any_style(write):
    file = write(
        "b.csv", "PolicyNo,Gender,IssueAge,TermMonths,PremFreq,SUM_ASSURED\n1,m,45,240,12,1e8"
    )
    expected = at_rate(0.05, policy("m45", id="1", premium_frequency=12))
    assert_same_numbers(at_rate(0.05, file), expected, ["premiums", "reserves"])


def test_a_mapped_extract():
    result = at_rate(0.06, SAMPLES / "extract_with_codes.csv", **CODES)
    assert result.premiums.net_premium.tolist() == approx([2669.73, 52_988.60], abs=0.005)
    assert result.info["control_totals"] == {"policies": 2, "count": 2, "sum_assured": 3e6}


def test_a_refusal_ends_with_lines_for_the_run_file():
    def pasted(**options):
        with pytest.raises(InputError) as refusal:
            at_rate(0.06, SAMPLES / "extract_with_codes.csv", **options)
        said = str(refusal.value)
        return said, tomllib.loads(said[said.index("[policies]") :])["policies"]

    said, lines = pasted()
    assert "Understood: 'POL_NO' as id" in said and "Not understood: 'PLAN_CD'" in said
    assert "age1" in lines["columns"]
    assert set(pasted(columns={"age1": "ENTRY"})[1]["columns"]) >= {"term", "sum_assured"}
    assert set(pasted(columns=CODES["columns"])[1]["values"]["product"]) == {"TRM10", "END20"}


def test_defaults_fill_blanks_and_are_not_scaled_by_a_header(write):
    file = write("b.csv", "age,age2,term (months),UP (juta)\n45,,,100\n40,38,120,")
    defaults = {"product": "term", "sex": "male", "term": 20, "sum_assured": 5000}
    book = [
        policy("m45", product="term"),
        policy("m40 m38", product="term", term=10, sum_assured=5000),
    ]
    assert_same_numbers(at_rate(0.05, file, defaults=defaults), at_rate(0.05, book), ["premiums"])
    for wrong in ({"product": "trem"}, {"sum_assured": -1}, {"produkt": "term"}):
        with pytest.raises(InputError, match="defaults"):
            at_rate(0.05, file, defaults=defaults | wrong)


def test_a_folder_of_parquet_files(tmp_path):
    frame = pd.DataFrame({"id": ["a", "b"], "product": ["endowment", "term"], "age": [40, 50]})
    frame = frame.assign(sex="m", term=10, sum_assured=1000)
    frame.to_parquet(tmp_path / "book", partition_cols=["product"])
    assert_same_numbers(at_rate(0.05, tmp_path / "book"), at_rate(0.05, frame), ["premiums"])
    frame.drop(columns="term").to_parquet(tmp_path / "book/more.parquet")
    with pytest.raises(InputError, match="has the column 'term'"):
        at_rate(0.05, tmp_path / "book")


@pytest.mark.parametrize("name", ["tenor_year", "labels", "by_date"])
def test_sample_curves(name):
    assert rate_at(load_curve(SAMPLES / f"curve_{name}.csv"), 3) == approx(0.07)


@pytest.mark.parametrize(
    "content",
    [
        "Jatuh Tempo (bulan);Imbal Hasil\n0;5,5\n6;6,0\n36;7,0",
        "Maturity,Discount factor\n0,1\n0.5,0.971285862357\n3,0.816297876891",
        ",Tenor Year,Bond Yield,Spot-Rate\n0,0.5,0.06,0.06\n1,3,0.069,0.07",
        "Country,Euro\n 0.5 , 0.06\n 3 , 0.07",
        "date,tenor,zero\n2025-12-30,3 Yr,5\n2025-12-31,6 Mo,6\n2025-12-31,3 Yr,7",
        "Date,3 Mo,6 Mo,3 Yr\n2025-12-31,,6,7",
        "6M,3Y\n6%,7%",
    ],
)
def test_curve_layouts(write, content):
    curve = load_curve(write("c.csv", content))
    assert curve.years == (0.5, 3) and curve.rates == approx((0.06, 0.07))


def test_curves_that_must_be_asked_about(write):
    with pytest.raises(InputError, match=r"'AAA', 'BBB'. Set `curve_column`"):
        load_curve(SAMPLES / "curve_by_currency.csv")
    assert load_curve(SAMPLES / "curve_by_currency.csv", column="AAA").rates[-1] == 0.07
    assert "the latest" in " ".join(load_curve(SAMPLES / "curve_by_date.csv").origin["notes"])
    assert load_curve(SAMPLES / "curve_by_date.csv", date="2025-12-30").rates[-1] == 0.06
    with pytest.raises(InputError, match="from 2025-12-30 to 2025-12-31"):
        load_curve(SAMPLES / "curve_by_date.csv", date="2025-01-01")
    for content, message in {"t,x\n1,0.95\n2,0.9": "discount", "t,forward\n1,5": "forward"}.items():
        with pytest.raises(InputError, match=message):
            load_curve(write("c.csv", content))


def test_par_yields(write):
    with pytest.raises(InputError, match="Set `curve_kind`"):
        load_curve(SAMPLES / "curve_par.csv")
    prices = approx([0.9433962264, 0.8813889627, 0.8152009689], abs=1e-10)
    with_gap = write("c.csv", "tenor,par\n6M,5.5\n1Y,6\n3Y,7")
    for file in (SAMPLES / "curve_par.csv", with_gap):
        assert np.exp(load_curve(file, kind="par").log_discount(np.arange(1, 4))) == prices
    assert load_curve(with_gap, kind="par").rates[0] == 0.055


def test_the_soa_sites_download():
    assert term_cover("m60", 2, SAMPLES / "soa_download_select.csv") == approx(
        258_503.40, abs=0.005
    )


def test_an_entrant_past_the_select_ages():
    table = load_mortality(SAMPLES / "soa_download_select.csv")
    assert term_cover("m63", 1, table) == approx(500_000 / 1.05)
    assert "Issue ages over 61 use the ultimate rates." in table.origin["notes"]


def test_several_years(write):
    with pytest.raises(InputError, match="Set `year`"):
        load_mortality(SAMPLES / "several_years.csv")
    table = load_mortality(SAMPLES / "several_years.csv", year=2020)
    assert term_cover("m60", 1, table) == approx(95_238.10, abs=0.005)
    rows = "".join(
        f"  {y}  109  {m}  {m}  {m}\n  {y}  110+  3  3  3\n" for y, m in ((2019, 0.9), (2020, 0.5))
    )
    file = write(
        "Mx.txt", f"Utopia, Death rates (period 1x1)\n\n  Year  Age  Female  Male  Total\n{rows}"
    )
    assert term_cover("f109", 1, load_mortality(file, year=2020)) == approx(400_000 / 1.05)


@pytest.mark.parametrize(
    ("header", "expected"), [("issue_age", 6280.23), ("attained age", 8188.59)]
)
def test_a_long_select_table(header, expected):
    long = pd.read_csv(SAMPLES / "select_bare_years.csv").melt(
        "Age", var_name="duration", value_name="q"
    )
    with pytest.raises(InputError, match="select_ages"):
        load_mortality(long)
    assert term_cover("m40", 4, long.rename(columns={"Age": header})) == approx(expected, abs=0.005)


@pytest.mark.parametrize(
    "content",
    [
        "Edad,male,female\n0,0.1,0.2\n1,0.3,0.4\n2,1,1",
        "No,Edad,male,female\n1,0,0.1,0.2\n2,1,0.3,0.4\n3,2,1,1",
        "Males and females\nMale\nage,qx\n0,0.1\n1,1\n\nFemale\nage,qx\n0,0.2\n1,1",
        "usia;qx pria\n0;0,1\n1;1\nusia;qx wanita\n0;0,2\n1;1",
        "age,qx\nMale\n0,0.1\n1,1\nFemale\n0,0.2\n1,1",
    ],
)
def test_mortality_layouts(write, content):
    table = load_mortality(write("q.csv", content))
    assert [table.rates(sex).ultimate[0] for sex in ("male", "female")] == [0.1, 0.2]


def test_two_columns_that_could_be_ages(write):
    file = write("q.csv", "a,b,qx\n0,20,0.1\n1,21,0.2\n2,22,1")
    with pytest.raises(InputError, match='age = "HEADER"'):
        load_mortality(file)
    assert load_mortality(file, columns={"age": "b"}).rates("male").ultimate[21] == 0.2


def test_histories_without_dates_or_with_dates_across(write):
    with pytest.raises(InputError, match="need `step`"):
        cirsim.fit_cir(SAMPLES / "rates_without_dates.txt")
    with pytest.raises(InputError, match="'Bank A', 'Bank B'"):
        cirsim.load_rates(SAMPLES / "rates_across.csv")
    commas = write(
        "r.csv", "rate\n" + (SAMPLES / "rates_without_dates.txt").read_text().replace(".", ",")
    )
    for fit in (
        cirsim.fit_cir(SAMPLES / "rates_without_dates.txt", step=1 / 12),
        cirsim.fit_cir(commas, step=1 / 12),
        cirsim.fit_cir(cirsim.load_rates(SAMPLES / "rates_across.csv", column="Bank A")),
    ):
        assert (fit.speed, fit.level, fit.volatility) == approx(
            (12.770184, 0.050909, 0.037806), abs=1e-6
        )


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("0,1,1\n1,0.95,0.9", [0.95, 0.9]),
        ("1,0.95,0.9", [0.95, 0.9]),
        ("0,4,4\n1,6,8", np.exp([-0.05, -0.06])),
    ],
)
def test_scenarios_with_a_column_for_each_path(write, rows, expected):
    scenarios = cirsim.load_scenarios(write("s.csv", f"time,s1,s2\n{rows}"))
    assert scenarios.known_discount(1, 1)[0] == approx(expected)


def test_lifelibs_workbooks():
    folder = LIFELIB / "basiclife/BasicTerm_M"
    table = load_mortality(folder / "mort_table.xlsx", select_ages="attained")
    points = folder / "model_point_table.xlsx"
    result = at_rate(0.03, points, mortality=table, defaults={"product": "term"}, per_policy=False)
    assert (
        result.info["control_totals"]["sum_assured"]
        == pd.read_excel(points, engine="openpyxl").sum_assured.sum()
    )
    assert load_curve(folder / "disc_rate_ann.xlsx").rates[:2] == (0.00555, 0.00684)
    assert load_curve(LIFELIB / "assets/BasicBonds/zero_curve.xlsx").years[0] == 1 / 12


def test_check_shows_a_run_files_inputs_and_writes_nothing(cli):
    cli(["init", "--curve", str(SAMPLES / "curve_labels.csv")])
    said = re.sub(" +", " ", cli("check run.toml").out)
    for line in (
        "age2 age2",
        "a count of 1",
        "Sum assured 300,000,000",
        "0 0.00524",
        "3 7.0000%",
        "61 rates",
    ):
        assert line in said
    assert "family-1: 20-year endowment of 100,000,000 on a man of 45, a woman of 43 and" in said
    assert len(list(Path().iterdir())) == 2


@pytest.mark.parametrize(
    ("file", "role"),
    [
        (SAMPLES / "model_points.csv", "Policies"),
        (SAMPLES / "letters.csv", "Mortality"),
        (SAMPLES / "curve_tenor_year.csv", "Curve"),
        (SAMPLES / "curve_by_date.csv", "Curve"),
        (ROOT / "docs/BI-7Day-RR.xlsx", "Rate history"),
    ],
)
def test_check_tells_what_a_table_is(cli, file, role):
    assert cli(["check", str(file)]).out.startswith(role)


def test_check_passes_on_a_question(cli):
    assert "--curve-kind" in cli(["check", str(SAMPLES / "curve_par.csv")], status=2).err
    assert "[policies]" in cli(["check", str(SAMPLES / "extract_with_codes.csv")], status=2).err


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pymort's own
@pytest.mark.parametrize(
    ("table", "role"),
    [
        ("tmi2019", "Mortality"),
        ("sult", "Mortality"),
        ("soa:17", "Mortality"),
        ("gompertz:0.00003,1.1", "Mortality"),
        (resources.files("pymort") / "table_xml/t17.xml", "Mortality"),
        ("bi_rate", "Rate history"),
        ("bi7drr", "Rate history"),
    ],
    ids=lambda value: Path(str(value)).name,
)
def test_check_takes_what_a_run_takes(cli, table, role):
    assert cli(["check", str(table)]).out.startswith(role)
