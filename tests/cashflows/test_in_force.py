"""A book in force: dates, expenses, lapses and surrender values, against outside figures."""

from dataclasses import replace

import monthly
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import EXPENSES, LAPSES, ROOT, SAMPLES, at_rate, policy, reserves, to_rounding
from pytest import approx

import cirsim
from benchmarks import basic_term
from cirsim import CirsimWarning, Expenses, InputError, Lapses

EXTRACT = SAMPLES / "extract_with_dates.csv"


def test_the_soas_gross_premiums():
    def at_five(contract, **expenses):
        return at_rate(
            0.05, contract, mortality="sult", expenses=Expenses(**expenses), methods="gpv"
        )

    term = policy("m30", product="term", term=10, sum_assured=200_000, premium_term=5)
    found = at_five(term, acquisition_amount=4, maintenance_amount=4, commission=[0.35, 0.15])
    assert found.premiums.gross_premium[0] == approx(171.2237, abs=5e-5)
    found = at_five(
        policy("m35", product="whole_life", sum_assured=100_000), commission=[0.19, 0.04]
    )
    assert found.premiums.gross_premium[0] == approx(534.4072, abs=5e-5)
    joint = policy("m70 m70", term=10, sum_assured=100_000, premium=10_658)
    found = at_five(joint, acquisition_amount=400, commission=[0.5, 0.02])
    assert found.policy_values.premium_sufficiency[0] == approx(-4472.27, abs=0.005)


@pytest.mark.parametrize(
    ("terms", "premiums", "surrender_values", "gross", "net", "parts"),
    [
        (
            {},
            [3_230_208.92, 3_938_840.47, 3_669_212.79],
            [7_433_102.63, 36_537_379.15],
            [-1_698_983.69, 11_280_427.33, 15_073_948.58],
            [-3_954_282.47, 12_110_573.18, 15_648_825.34],
            [25_912_824.18, 24_144_493.72, 14_224_861.42, 1_840_032.89, 777_384.73],
        ),
        (
            {"premium_frequency": 12, "death_timing": "end_of_month"},
            [3_348_843.89, 4_119_584.74, 3_857_384.01],
            [7_482_679.40, 36_687_818.97],
            [-1_550_732.95, 11_294_330.34, 13_432_407.83],
            [-3_774_439.68, 12_353_680.11, 14_520_461.28],
            [28_078_695.81, 24_140_099.83, 14_614_657.11, 1_913_985.82, 842_360.87],
        ),
    ],
)
def test_lapses_and_surrender_values(fitted, terms, premiums, surrender_values, gross, net, parts):
    new = policy("m45 f43", technical_rate=0.055, **terms)
    options = {"rates": fitted, "expenses": EXPENSES, "lapses": LAPSES, "paths": 3000}
    options |= {"methods": ["gpv", "net"], "bases": ["realized", "conditional"]}
    result = cirsim.value([replace(new, duration_months=m) for m in (0, 60, 67)], **options)
    names = ["technical_net_premium", "technical_gross_premium", "gross_premium"]
    assert result.premiums[names].iloc[2].tolist() == approx(premiums, abs=0.011)
    values = result.policy_values
    assert values.premium_sufficiency.tolist() == approx(gross, abs=0.011)
    assert values.net.tolist() == approx(net, abs=0.011)
    assert values.iloc[2, 3:8].tolist() == approx(parts, abs=0.011)
    today = result.reserves.query("year == 0 and method == 'premium_sufficiency'")
    assert today.expected.tolist() == approx(np.repeat(gross, 2), abs=0.011)
    assert (today["mean"] - today.expected).abs().le(4 * today.std_error + 1e-6).all()
    assert result.info["totals_check"]["agrees"]

    flows, per_year = (
        cirsim.value(new, **options).cashflows.set_index("time"),
        new.premium_frequency,
    )
    for year, rate, value in zip((3, 10), (0.07, 0.05), surrender_values, strict=True):
        lapsed = flows.in_force[year] * ((1 - rate) ** (-1 / per_year) - 1)
        assert flows.surrenders[year] / lapsed == approx(value, abs=0.011)


def test_expected_reserves(fitted):
    result = cirsim.value(policy(), rates=fitted, paths=300, bases=["pathwise", "conditional"])
    expected = reserves(result, "net", "conditional", "expected")
    assert expected[[0, 1, 10]] == approx([0, 2_589_553.11, 32_931_011.54], abs=0.1)
    assert np.isnan(reserves(result, column="expected")).all()


def test_the_totals_check_can_fail(fitted, monkeypatch):
    right = cirsim.CIR.log_laplace
    monkeypatch.setattr(cirsim.CIR, "log_laplace", lambda *given: right(*given) * 1.02)
    with pytest.warns(CirsimWarning, match="Self-check: the simulated total"):
        cirsim.value(policy(), rates=fitted)


def test_an_extract_with_dates():
    result = at_rate(0.06, EXTRACT, date="2025-12-31", methods="net")
    rows = result.info["first_policies"]
    assert [(row["lives"][0]["age"], row["months"]) for row in rows] == [
        (39, 78),
        (33, 23),
        (45, 60),
    ]
    at_whole_months = np.array([14_105_566.44, -4_258_638.79, 7_256_001.00])
    q = pd.read_csv(ROOT / "data/mortality/tmi2019.csv")
    dies = np.array(
        [
            1 - monthly.survives_month(q.male[39:].tolist(), 77, False, since=16 / 31),
            1 - monthly.survives_month(q.female[33:].tolist(), 22, False, since=30 / 31),
            0,
        ]
    )
    claims = np.array([1e8 * 1.06 ** (-6 / 12), 2.5e8 * 1.06 ** (-1 / 12), 0])
    expected = dies * claims + (1 - dies) * at_whole_months
    assert result.policy_values.net.to_numpy() == approx(expected, abs=0.006)
    for basis, ages in {"nearest": [39, 34, 45], "next": [40, 34, 46]}.items():
        rows = at_rate(0.06, EXTRACT, date="2025-12-31", age_basis=basis).info["first_policies"]
        assert [row["lives"][0]["age"] for row in rows] == ages


@pytest.mark.parametrize(
    ("issued", "today", "months"),
    [
        ("2024-01-31", "2024-02-29", 1),
        ("2024-01-31", "2024-03-01", 2),
        ("2026-03-15", "2025-12-31", -2),
    ],
)
def test_months_in_force(issued, today, months):
    result = at_rate(0.05, policy(issue_date=issued), date=today)
    assert result.info["first_policies"][0]["months"] == months


def test_policies_ended_and_not_yet_issued():
    book = [policy(duration_months=m, premium=2_000_000) for m in (241, 240, -18, 0)]
    result = at_rate(0.05, book, bases="realized", methods="net")
    assert "1 of the policies are past their end" in result.warnings[0]
    assert "1 of the policies are not yet issued" in result.warnings[1]
    ended, maturing, later, new = result.policy_values.net
    assert (ended, maturing, later) == (0, 100_000_000, approx(new / 1.05**1.5))


@pytest.mark.parametrize(
    ("old", "new", "options", "message"),
    [
        (
            "12/03/1980",
            "12/03/2020",
            {},
            "row 2 .* birth_date1 '12/03/2020' is after the date of issue",
        ),
        ("12/03/1980", "31/02/1980", {}, "row 2 .* is not a date"),
        ("12/03/1980", "1980", {}, "row 2 .* is not a date with its day"),
        (
            "Masa Asuransi",
            "Usia",
            {"defaults": {"term": 20}},
            "row 2 .* age1 '20' is not the age last",
        ),
        ("Masa Asuransi", "Durasi", {"defaults": {"term": 30}}, "row 2 .* duration '20' disagrees"),
        ("", "", {"date": None}, "row 2 .* needs a valuation date"),
        ("", "", {"lapses": LAPSES}, "row 2, policy '0001' and 2 more: .* need a technical_rate"),
        ("", "", {"groups": {"savings": {}}}, "No policy is in the group 'savings'"),
        ("Masa Asuransi", "Bunga Teknis", {"defaults": {"term": 20}}, "row 2 .* write 5.5% as"),
    ],
)
def test_bad_extracts(write, old, new, options, message):
    file = write("book.csv", EXTRACT.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        at_rate(0.06, file, **{"date": "2025-12-31"} | options)


def test_bad_assumptions(write):
    with pytest.raises(InputError, match=r"0\.15 for 15%"):
        Lapses(rates=[15, 10])
    with pytest.raises(InputError, match="commission and collection take all"):
        at_rate(0.05, policy(premium_term=1), expenses=Expenses(commission=1))
    file = write("b.csv", "sex,age,issue_date,term,sum_assured\nm,40,01/02/2020,20,1")
    with pytest.raises(InputError, match="Set `date_order`"):
        at_rate(0.05, file, date="2025-12-31")
    assert (
        at_rate(0.05, file, date="2025-12-31", date_order="mdy").info["first_policies"][0]["months"]
        == 72
    )


def test_lifelibs_basic_term():
    result, folder = basic_term.with_cirsim(basic_term.model_points()), basic_term.FOLDER
    flows = result.cashflows
    names = ["premiums", "death_benefits", "expenses", "commissions"]
    undiscounted = [3_663_687_338.73, 3_109_964_287.86, 255_252_996.89, 92_053_097.19]
    assert flows[names].sum().tolist() == approx(undiscounted, abs=0.011)
    flows["death_benefits"] = flows.death_benefits.shift(-1, fill_value=0)  # as lifelib discounts
    values = flows.discount_factor @ flows[names]
    assert values.tolist() == approx(
        [3_444_084_588.30, 2_896_704_750.30, 241_121_193.05, 91_112_512.89], abs=0.011
    )
    assert values @ [1, -1, -1, -1] == approx(215_146_132.07, abs=0.011)
    assert any(
        message.startswith("1,730 of the policies are not yet") for message in result.warnings
    )
    untouched = at_rate(
        0.03, folder / "model_point_table.xlsx", defaults={"product": "term"}, per_policy=False
    )
    assert len(untouched.policy_values) == 10_000


def test_a_run_file_with_groups_a_curve_and_sensitivities(cli, write):
    write("curve.csv", "years,rate\n1,0.06\n10,0.06")
    write(
        "b.csv",
        "id,group,sex,age,term,sum_assured,technical_rate\na,savings,m,45,20,1e8,5.5%\nb,,m,45,20,1e8,5.5%",
    )
    write(
        "run.toml",
        """policies = "b.csv"
        rates = { model = "curve", curve = "curve.csv" }
        valuation = { methods = "gpv", bases = "realized" }
        expenses = { maintenance_amount = 240_000 }
        lapses = { rates = [0.15, 0.1], surrender_value = 0.5 }
        groups.savings.lapses.rates = 0.05""",
    )
    cli("run run.toml --excel")
    found = cirsim.read_run("cirsim-out").policy_values
    for row, rates in enumerate([0.05, [0.15, 0.1]]):
        alone = at_rate(
            0.06,
            policy("m45", technical_rate=0.055),
            methods="gpv",
            expenses=Expenses(maintenance_amount=240_000),
            lapses=Lapses(rates=rates, surrender_value=0.5),
        )
        assert found.iloc[row, 3:].tolist() == to_rounding(alone.policy_values.iloc[0, 3:])
    assert {"Policy values", "Cashflows"} <= set(
        openpyxl.load_workbook("cirsim-out/summary.xlsx").sheetnames
    )

    cli("sensitivity run.toml")
    today = (
        pd.read_parquet("sensitivity.parquet")
        .query("quantity == 'total' and year == 0")
        .set_index("shock")
    )
    assert today.change_up["expenses"] == approx(0.1 * found.expenses.sum())
    assert today.change_up["lapses"] * today.change_down["lapses"] < 0


@pytest.mark.parametrize("priced", [{"premium": 3e6}, {"technical_rate": 0.05}])
def test_a_basis_that_ignores_the_contract_says_so(priced):
    for basis in ("pathwise", "realized"):
        said = " ".join(at_rate(0.06, policy(**priced), bases=basis).warnings)
        assert ("ignore contractual premiums" in said) == (basis == "pathwise")


def test_warnings_are_in_order_of_how_much_they_can_move_the_answer(cli, write):
    rows = [f"{number},m,40,10,1000,12,80,x" for number in range(30)]
    rows += ["small,m,40,10,10,200,1,x", "large,m,40,10,90000,-3,7000,x"]
    write(
        "book.csv", "\n".join(["id,sex,age,term,sum_assured,duration_months,premium,note", *rows])
    )
    flags = "--rate 5% --dependence frank --tau 0.3 --no-report --basis realized"
    said = cli(f"run --policies book.csv {flags}").err
    in_order = ["not yet issued", "ignored the column", "past their end", "has no effect"]
    for text in (said, str(cirsim.read_run("cirsim-out").warnings)):
        assert sorted(in_order, key=text.index) == in_order
