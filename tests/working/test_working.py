"""`cirsim.explain` and `cirsim explain`: the working's own values, its workbook and its errors."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import (
    EXPENSES,
    LAPSES,
    policy,
    reserves,
    scenarios,
    to_rounding,
    two_factor,
    year_end_curve,
)
from pytest import approx
from workbooks import ENGINE_FILL, FIRST_ROW, Figures, cells_of, column_of, is_input, with_formulas

import cirsim
from cirsim.cashflows.assumptions import GROSS, METHOD_NAMES, NET_METHODS
from cirsim.cashflows.definitions import NET_PREMIUMS
from cirsim.cli import app
from cirsim.products import catalogue
from cirsim.products.schedules import by_year
from cirsim.working import papers
from cirsim.working.premiums.equivalence import Charge
from cirsim.working.premiums.methods import RULES

pytestmark = pytest.mark.filterwarnings("error:The working does not agree")

SIX = cirsim.ConstantRate(0.06)
COSTS = {"expenses": EXPENSES, "lapses": LAPSES, "methods": ["new_jersey", "crvm", "gpv"]}
IN_FORCE = policy(
    "m45 f43", premium_frequency=12, duration_months=67, premium=3_600_000, technical_rate=0.05
)
COUPLE = policy("m60 f57", status="last_survivor", technical_rate=0.05)
COMMON_FUNCTIONS = {"IF", "AND", "MIN", "MAX", "SUM", "SUMPRODUCT", "INDEX", "MOD", "INT", "ROUND"}
COMMON_FUNCTIONS |= {"EXP", "LN", "SQRT"}


@pytest.fixture
def written(tmp_path):
    def write(made, **options):
        cirsim.explain(made, **{"rates": SIX} | options).to_excel(tmp_path / "working.xlsx")
        return tmp_path / "working.xlsx"

    return write


def assert_agrees(made, **options):
    """At one rate, with every method."""
    options = {"rates": SIX, "methods": METHOD_NAMES, "zillmer_rate": 0.02} | options
    years = cirsim.explain(made, **options).years
    run = cirsim.value(made, bases="realized", **options)
    for method in options["methods"]:
        assert years[method].to_numpy() == to_rounding(reserves(run, method, "realized")), method


def test_the_tables(fitted):
    working = cirsim.explain(policy(), rates=fitted)
    years, steps, premiums = working.years, working.steps, working.premiums
    columns = ["year", "survival", "discount_factor", "benefits", "annuity", "net", "new_jersey"]
    assert list(years) == columns and years.year.tolist() == list(range(21))
    assert years.discount_factor.to_numpy() == approx(fitted.bond_price(years.year), rel=1e-12)
    assert years.survival[1] == approx((1 - 0.00302) * (1 - 0.00154) * (1 - 0.00049))
    assert years.net.to_numpy() == to_rounding(
        years.benefits - premiums.net_premium * years.annuity
    )
    assert steps.benefits_value.sum() == approx(premiums.single_premium)
    assert steps.annuity_value.to_numpy() == approx(steps.annuity * steps.discount_factor)
    assert steps.benefits.sum() == approx(100_000_000)  # as an endowment is sure to pay
    assert "31,540,539" in repr(working) and "31,225,490" in repr(working)


def test_every_net_method_has_a_rule():
    assert set(RULES) == set(NET_METHODS)


@pytest.mark.parametrize(
    "made",
    [
        policy("m30", product="whole_life"),
        policy("m30", product="whole_life", premium_term=10),
        policy("m30", product="whole_life", premium_term=20),
        policy("m30", term=35),
        policy("m30", term=22, premium_frequency=4, duration_months=247),
        policy("m40", product="term", term=30, death_timing="immediate", premium_frequency=2),
        policy("m40", premium_term=1),
        policy("m40", premium=0, duration=5),
    ],
)
def test_each_branch_of_each_method(made):
    assert_agrees(made, zillmer_years=5)


def test_select_rated_and_improving_lives_on_a_technical_table():
    scale = pd.DataFrame({"age": range(112), "rate": 0.01})
    improving = cirsim.load_mortality("tmi2019", improvement=scale, base_year=2019, multiplier=0.9)
    ages = np.arange(30, 60)
    select = pd.DataFrame(
        {"age": ages, "q[x]": ages / 4e4, "q[x]+1": ages / 2e4, "qx+2": ages / 1e4}
    )
    lives = [
        cirsim.Life(sex="male", age=45, extra_mortality=1.5),
        cirsim.Life(age=40, table=cirsim.load_mortality(select)),
    ]
    made = replace(IN_FORCE, lives=lives, term=12)
    for technical_table in (None, "tmi2011"):
        if technical_table:
            lives[1] = replace(lives[1], sex="female")
        priced = replace(made, technical_table=technical_table)
        assert_agrees(
            priced, mortality=improving, date="2025-12-31", expenses=EXPENSES, lapses=LAPSES
        )


@pytest.mark.parametrize("dependence", [None, cirsim.Widowhood(widowed=1.3)])
def test_lapses_go_on_after_the_technical_table_has_ended(dependence):
    priced = {"technical_rate": 0.03, "technical_table": "cso1941"}
    made = policy("m90 f88", product="whole_life", status="last_survivor", duration=1, **priced)
    assert_agrees(made, lapses=LAPSES, dependence=dependence)
    options = {"rates": SIX, "lapses": LAPSES, "dependence": dependence}
    expected = cirsim.value(made, **options).premiums.gross_premium[0]
    assert cirsim.explain(made, **options).premiums.gross_premium == approx(expected, rel=1e-11)


@pytest.mark.parametrize("dead", [(), (0,)])
@pytest.mark.parametrize("since", ["issue", "birth"])
def test_a_copula(since, dead):
    made = policy("m60 f57 m30", dead, status=2, duration=3, technical_rate=0.05)
    assert_agrees(made, dependence=cirsim.Copula(family="gumbel", tau=0.3, since=since))


def test_a_widows_reserve_is_that_of_a_policy_with_one_life_dead(written):
    """Widowhood has no memory, so a widow's reserve does not depend on when her husband died."""
    options = {"dependence": cirsim.Widowhood(widowed=[1.5, 1.3]), "methods": ["net"]}
    figures = Figures(written(COUPLE, **options))
    widow = policy("m60 f57", [0], status="last_survivor", technical_rate=0.05, duration=10)
    run = cirsim.value(widow, rates=SIX, bases="realized", **options)
    assert figures.reserves("Net", "Reserves if only life 2")[10] == approx(
        run.policy_values.net[0]
    )
    assert figures["gap_from_fackler"] < 0.1


def test_a_copulas_later_surrender_values_are_said_to_differ():
    options = {"rates": SIX, "dependence": cirsim.Copula(family="frank", tau=0.3)} | COSTS
    with pytest.warns(cirsim.CirsimWarning, match="after year 0 differ a little"):
        worked = cirsim.explain(replace(COUPLE, premium=3e6), **options).years[GROSS]
    run = cirsim.value(replace(COUPLE, premium=3e6), bases="realized", **options)
    assert worked[0] == approx(reserves(run, GROSS, "realized")[0], abs=0.1)
    assert worked.to_numpy() == approx(reserves(run, GROSS, "realized"), abs=1e-3 * 1e8)


def test_a_new_product_needs_nothing_here(monkeypatch):
    def increasing(plans):
        cover, *_ = catalogue._assurance(plans)
        return [cover.times(by_year(lambda plans, year: 1 + 0.1 * year))]

    monkeypatch.setitem(catalogue.PRODUCTS, "term", catalogue.Product(increasing))
    working = cirsim.explain(policy("m45", product="term", term=2), rates=SIX)
    by_hand = 0.00302 / 1.06 + 1.1 * (1 - 0.00302) * 0.00338 / 1.06**2
    assert working.premiums.single_premium == approx(1e8 * by_hand)


@pytest.mark.parametrize("error", [1, -1])
def test_a_disagreement_with_the_engine_is_reported(monkeypatch, written, error):
    def a_rupiah_out(*arguments):
        figures = engine_figures(*arguments)
        figures.reserves["net"][7] += error
        return figures

    engine_figures = papers.engine_figures
    monkeypatch.setattr(papers, "engine_figures", a_rupiah_out)
    with pytest.warns(cirsim.CirsimWarning, match="does not agree"):
        assert Figures(written(policy()))["gap_from_cirsim"] == approx(1, abs=1e-3)


def test_a_missing_figure_is_a_disagreement(monkeypatch):
    monkeypatch.setitem(RULES, "net", lambda rows: [Charge(rows.level / 0, "P", NET_PREMIUMS)])
    with pytest.warns(cirsim.CirsimWarning, match="does not agree"):
        cirsim.explain(policy(), rates=SIX)


def test_no_reserve_is_shown_once_every_policy_has_lapsed(written):
    made, lapses = policy(term=6, technical_rate=0.04), cirsim.Lapses(rates=[0.1, 0.1, 1])
    with pytest.warns(cirsim.CirsimWarning, match="Every policy has lapsed by year 3"):
        figures = Figures(written(made, lapses=lapses, methods=["gpv"]))
    assert figures["year_shown"] == 1 and figures[f"{GROSS}_reserve"] is not None


def test_a_policy_takes_its_groups_assumptions():
    book = [policy(id="a", group="bank", technical_rate=0.05), policy(id="b", group="agency")]
    of_bank = {"expenses": EXPENSES, "lapses": LAPSES, "mortality": {"multiplier": 1.3}}
    of_bank["dependence"] = cirsim.Widowhood(married=0.8)
    options = {
        "rates": SIX,
        "groups": {"bank": of_bank},
        "expenses": cirsim.Expenses(collection=0.1),
    }
    run = cirsim.value(book, **options).premiums.set_index("policy_id")
    for name in "ab":
        premium = cirsim.explain(book, id=name, **options).premiums.gross_premium
        assert premium == approx(run.gross_premium[name], rel=1e-11)


def test_benefits_count_refunds_at_the_net_premium():
    working = cirsim.explain(policy("m40", refund_on_death=1, refund_at_maturity=0.5), rates=SIX)
    years, premium = working.years, working.premiums.net_premium
    assert years.net.to_numpy() == to_rounding(years.benefits - premium * years.annuity)
    assert years.benefits[0] == approx(working.steps.benefits_value.sum())


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"term": 45},
        {"product": "term", "term": 5},
        {"product": "term", "term": 5, "premium": 900_000},
        {"product": "whole_life", "premium_term": 20},
    ],
)
@pytest.mark.parametrize("expenses", [None, EXPENSES])
def test_eligibility_is_the_engines(written, terms, expenses):
    made = policy("m30", **terms)
    is_eligible = cirsim.value(made, rates=SIX, expenses=expenses).premiums.new_jersey_eligible[0]
    assert Figures(written(made, expenses=expenses))["is_eligible"] == (
        "yes" if is_eligible else "no"
    )


@pytest.mark.parametrize(
    "made",
    [
        policy("m40", term=3, death_timing="immediate", duration_months=5),
        policy("m40", term=3, premium_frequency=4),
        policy(
            "m60",
            product="annuity",
            annuity_amount=1e7,
            escalation=0.1,
            annuity_timing="immediate",
            issue_date="2023-01-15",
        ),
    ],
)
def test_timing_of_inflated_claims_and_of_arrears(made):
    expenses = cirsim.Expenses(claim_amount=5e6, inflation=0.2)
    assert_agrees(made, expenses=expenses, date="2025-12-31")


def test_on_a_path_the_pathwise_basis_comes_first(fitted):
    options = {"rates": fitted, "paths": 9, "path": 3}
    both = cirsim.explain(policy(), bases=["realized", "pathwise"], **options)
    assert both.years.net[0] == approx(0, abs=1e-3)
    with pytest.warns(cirsim.CirsimWarning, match="cannot follow the conditional basis"):
        cirsim.explain(policy(), bases=["conditional"], **options)


def test_the_terminal_shows_each_state_and_what_a_gross_reserve_is_made_of():
    made = policy("m70 f67", product="whole_life", status="last_survivor", technical_rate=0.055)
    options = {"methods": ["net", "gpv"], "lapses": cirsim.Lapses(rates=0.05, surrender_value=1)}
    shown = repr(cirsim.explain(made, rates=cirsim.ConstantRate(0.055), **options))
    _, widower, widow = shown.split("Reserves if only life")
    assert "48,951,246" in widower and "31,762,391" in widow and "31,762,391" not in widower
    assert "The gross premium reserve is B(t) − G·äw(t)" in shown
    assert "the statutory ones only if" in shown


def test_premiums_that_stop_before_the_cover_does_are_said_to(written):
    made = policy("m60 f57", status="last_survivor", premium_status="joint")
    assert "for 20 years, while both are alive" in repr(cirsim.explain(made, rates=SIX))
    widows = column_of(with_formulas(written(made))["Reserves"], "Reserves if only life 2", "New")
    assert re.fullmatch(r"=States![A-Z]+16", widows[10].value)


def test_a_premium_of_0_is_no_input(written):
    assert "premium" not in Figures(written(policy(premium=0, duration=5)))


@pytest.mark.parametrize("basis", ["pathwise", "realized"])
@pytest.mark.parametrize("model", ["cir", "sobol", "drawn", "g2", "scenarios"])
def test_a_path_gives_the_runs_values_on_it(fitted, model, basis):
    rates = {
        "drawn": lambda: cirsim.fit_cir().uncertain_model,
        "g2": two_factor,
        "scenarios": lambda: scenarios(np.exp(-np.outer(np.linspace(0.03, 0.08, 400), range(70)))),
    }.get(model, lambda: fitted)()
    book = [replace(IN_FORCE, id="monthly"), policy("m50", id="yearly")]
    options = {"rates": rates, "paths": 400, "seed": 7, "bases": basis} | COSTS
    options |= {"lapses": None, "sampling": "sobol" if model == "sobol" else "random"}
    on_paths = cirsim.value(book, pathwise=True, **options).pathwise.set_index(
        ["policy_id", "path"]
    )
    for name in ("monthly", "yearly"):
        working, row = cirsim.explain(book, id=name, path=301, **options), on_paths.loc[name, 301]
        assert working.premiums.net_premium == approx(row.net_premium, rel=1e-11)
        for method in ("new_jersey", "crvm", GROSS):
            expected = row.filter(like=f"{method}_{basis}").dropna()
            assert working.years[method].to_numpy() == to_rounding(expected)


@pytest.mark.parametrize(
    ("rates", "is_live"),
    [
        (lambda model: model, True),
        (lambda model: replace(model, spread=0.01), True),
        (lambda model: replace(model, volatility=0), True),
        (lambda model: replace(model, speed=0), False),
        (lambda model: replace(model, discounting="annual"), False),
        (lambda model: replace(model, curve=year_end_curve()), False),
        (lambda model: two_factor(), False),
    ],
)
def test_a_models_parameters_are_inputs_only_if_they_move_the_prices(
    written, fitted, rates, is_live
):
    options = {"rates": rates(fitted), "paths": 500}
    figures = Figures(written(policy(), **options))
    assert ("speed" in figures) == is_live
    run = cirsim.value(policy(), **options)
    assert figures["net_premium"] == approx(run.premiums.net_premium[0], rel=1e-11)


def test_short_scenarios_leave_out_the_whole_life_premium():
    working = cirsim.explain(policy(), rates=scenarios([1.06 ** -np.arange(21)]))
    assert "twenty_pay_premium" not in working.premiums and len(working.years) == 21


@pytest.mark.parametrize("made", [IN_FORCE, COUPLE])
def test_every_figure_is_a_short_formula_or_is_marked(written, fitted, made):
    book = with_formulas(file := written(made, rates=fitted, **COSTS))
    assert book.sheetnames[:6] == [
        "Inputs",
        "Lives",
        "Cash flows",
        "Premiums",
        "Reserves",
        "Benefits",
    ]
    assert all(sheet.freeze_panes for sheet in book)
    shown = Figures(file).book
    for cell in cells_of(book):
        if cell.data_type == "f":
            assert len(cell.value) < 160 and cell.number_format != "General"
            assert set(re.findall(r"([A-Z]+)\(", cell.value)) <= COMMON_FUNCTIONS
            assert shown[cell.parent.title][cell.coordinate].value is not None
        elif cell.data_type == "n":
            assert is_input(cell) or cell.fill.fgColor.rgb == ENGINE_FILL


def test_the_engines_figures_are_used_only_to_be_compared(written, fitted):
    book = with_formulas(written(policy(), rates=fitted))
    pasted = {cell.coordinate for cell in cells_of(book) if cell.fill.fgColor.rgb == ENGINE_FILL}
    assert len(pasted) == 4 * 21
    users = [
        cell
        for cell in cells_of(book)
        if cell.data_type == "f"
        and (cell.parent.title == "Reserves" or "Reserves!" in cell.value)
        and pasted & set(re.findall(r"(?<![!:])\b[A-Z]+\d+\b|(?<=Reserves!)[A-Z]+\d+", cell.value))
    ]
    checks = [column_of(book["Reserves"], "Check", title) for title in ("Net", "New Jersey")]
    assert set(users) == {cell for column in checks for cell in column}


def test_users_text_stays_text(written):
    book = with_formulas(written(policy(id="=1+1", group="=2+2")))
    cells = [cell for cell in cells_of(book) if re.search(r"=1\+1|=2\+2", str(cell.value))]
    assert cells and all(cell.data_type == "s" for cell in cells)


def test_what_the_contract_guarantees(written):
    terms = {
        "survival_benefits": {2: 0.1},
        "cash_values": [0.05, 0.2, 0.4],
        "maturity_benefit": 0.9,
    }
    made = policy("m40", term=4, premium_term=3, premium_frequency=12, premium=2.4e7, **terms)
    figures = Figures(written(replace(made, refund_on_death=0.5)))
    millions = {
        ("The policyholder", "Premium"): [24, 24, 24, 0],
        ("The contract", "Death benefit"): [100] * 4,
        ("The contract", "Refund on death"): [1, 13, 25, 36],
        ("The contract", "Stage"): [0, 10, 0, 0],
        ("The contract", "Maturity"): [0, 0, 0, 90],
        ("The contract", "Cash value"): [5, 20, 40, 0],
    }
    for heading, expected in millions.items():
        assert figures.column("Benefits", *heading) / 1e6 == approx(expected), heading


def test_a_cash_value_that_is_a_share_of_the_technical_reserve(written):
    made = policy("m40", term=5, technical_rate=0.04)
    figures = Figures(written(made, lapses=cirsim.Lapses(rates=0.1, surrender_value=[0, 0.8])))
    technical = reserves(cirsim.value(made, rates=cirsim.ConstantRate(0.04)))
    expected = [0, *0.8 * technical[2:5], 0]
    assert figures.column("Benefits", "The contract", "Cash value") == to_rounding(expected)


def test_a_widows_cash_values_are_her_own(written):
    widow = policy("m60 f57", [0], status="last_survivor", technical_rate=0.05, duration=5)
    figures = Figures(written(widow, lapses=cirsim.Lapses(rates=0.1, surrender_value=1)))
    technical = reserves(cirsim.value(widow, rates=cirsim.ConstantRate(0.05)))
    assert figures.column("Benefits", "Time", "Policy year")[0] == 6
    assert figures.column("Benefits", "The contract", "Cash value")[:-1] == to_rounding(
        technical[1:-1]
    )


def test_benefits_run_as_long_as_the_lives_may(written):
    made = policy("m90", product="whole_life", technical_rate=0.03, technical_table="cso1941")
    assert len(Figures(written(made)).column("Benefits", "The contract", "Death")) == 112 - 90


def test_a_loans_benefit_at_each_end_of_a_year_and_the_gross_premium(written):
    made = policy("m40", product="term", term=2, sum_assured=2400, loan_rate=0)
    figures = Figures(written(made, expenses=cirsim.Expenses(collection=0.5)))
    first_year = [cell.value for cell in figures.book["Benefits"][FIRST_ROW][:5]]
    assert first_year == approx([1, 2 * figures["net_premium"], 2400, 1300, 0])


def test_a_pensions_columns_say_who_is_paid(written):
    terms = {"annuity_amount": 1200, "annuity_frequency": 12, "escalation": 0.5, "reversion": 0.6}
    made = policy("m55 f52", product="annuity", deferral=2, guarantee_years=3, **terms)
    figures = Figures(written(made))
    in_year_4 = {
        "life 1 is alive at the annuity's start": 1800,
        "life 2 is alive, and life 1 died before the annuity's start": 0.6 * 1800,
        "only life 2 is alive": 0,
    }
    for who, amount in in_year_4.items():
        assert figures.column("Benefits", "The contract", f"Annuity, if {who}")[3] == approx(amount)
    inputs = [cell.value for cell in column_of(figures.book["Schedules"], "Multiples", "Annuity")]
    assert [month for month, share in enumerate(inputs[:60]) if share] == [24, 36, 48]


BOOK = """\
id,sex,age,term,sum_assured,state,currency,duration
007,male,40,10,1000000,in_force,IDR,0
B-2,male,45,10,1000000,lapsed,IDR,0
B-3,male,50,10,1000000,in_force,USD,0
B-4,female,55,10,1000000,in_force,IDR,2
"""
RUN = 'policies = { file = "book.csv", where = { currency = "IDR" } }\nsimulation.paths = 100\n'
ONE_LIFE = "explain --life male:40 --term 10"


@pytest.fixture
def run_file(write):
    write("book.csv", BOOK)
    write("run.toml", RUN)


def test_the_command_takes_every_flag_of_value():
    def flags(name):
        return {flag: one.name for one in app.commands[name].params for flag in one.opts}

    assert flags("value").items() - flags("explain").items() == {("--variance", "variance")}


def test_a_run_files_policy_is_that_of_its_flags(cli, run_file, tmp_path):
    from_file = json.loads(cli("explain run.toml --id 007 --json --out working.xlsx").out)
    assert from_file == json.loads(cli(f"{ONE_LIFE} --sum-assured 1000000 --json").out)
    assert Figures(tmp_path / "working.xlsx")["net_premium"] == approx(
        from_file["premiums"]["net_premium"]
    )
    assert "exists" in cli("explain run.toml --id 007 --out working.xlsx", status=2).err


def test_a_column_of_labels_is_not_called_ignored(cli, write):
    write("book.csv", "sex,age,term,sum_assured,channel\nmale,40,10,1000000,bank\n")
    write("run.toml", 'policies = "book.csv"\nrates.rate = 0.06\noutput.by = ["channel"]\n')
    assert "ignored" not in cli("explain run.toml").err


def test_json_has_null_for_a_premium_that_has_no_solution(cli):
    line = f"{ONE_LIFE} --premium 9000000 --commission 1.2 --json"
    assert json.loads(cli(line).out)["premiums"]["gross_premium"] is None


def test_a_path_of_a_run_file_is_that_of_its_folder(cli, run_file):
    cli("run run.toml --out out --no-report")
    row = pd.read_parquet("out/pathwise").set_index(["policy_id", "path"]).loc["B-4", 99]
    years = json.loads(cli("explain run.toml --id B-4 --path 99 --json").out)["years"]
    assert [year["net"] for year in years] == to_rounding(row.filter(like="net_pathwise").dropna())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("explain run.toml --id B-2", "was left out: its state says that it has ended"),
        ("explain run.toml --id B-3", "was left out: `where` does not choose its row"),
        ("explain run.toml --id B4", "No policy has the id 'B4'. Did you mean 'B-4'?"),
        ("explain run.toml", "There are 2 policies. Choose one by its id: --id 007"),
        ("explain run.toml --id 007 --path 100", "no path 100: this run has paths 0 to 99"),
        ("explain run.toml --id 007 --path -1", "path is -1"),
        ("explain run.toml --id 007 --term 5", "need --life"),
        (f"{ONE_LIFE} --rate 6% --path 1", "only one path, which is 0"),
        (f"{ONE_LIFE} --id 007", "not both"),
        (f"{ONE_LIFE} --out working.csv", "must end in .xlsx"),
        (f"{ONE_LIFE} --duration-months 130", "past its end"),
        (f"{ONE_LIFE} --life female:40 --dead 1 --duration 2", "deaths have ended it"),
        (f"{ONE_LIFE} --commission 1.2", "has no gross premium"),
        ("explain", "Say which policy"),
    ],
)
def test_bad_input_gets_a_clear_error(cli, run_file, line, cause):
    assert cause in cli(line, status=2).err


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--technical-rate 4% --dividend-share 0.9", "leaves out this policy's options"),
        ("--hurdle-rate 10%", "profit.hurdle_rate has no effect"),
        ("--seed 3", "simulation.seed has no effect"),
        ("--premium 9000000 --basis pathwise --path 0", "ignore contractual premiums"),
    ],
)
def test_what_is_left_out_gets_a_warning(cli, flags, warning):
    assert warning in cli(f"{ONE_LIFE} {flags}").err
