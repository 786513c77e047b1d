"""Workbooks as LibreOffice works them out, beside the engine and beside published figures."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pytest
from helpers import policy, published, reserves, scenarios, table
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from random_policies import (
    COSTS,
    LAPSES,
    RATE,
    TODAY,
    as_policy,
    days_early,
    policies,
    with_issue_date,
)
from workbooks import (
    ENGINE_FILL,
    Figures,
    cells_of,
    column_of,
    is_input,
    recalculated,
    with_formulas,
)

import cirsim
from cirsim.cashflows.assumptions import GROSS, METHOD_NAMES
from cirsim.report import wording

PREMIUMS = ["single_premium", "net_premium", "gross_premium", "new_jersey_alpha", "new_jersey_beta"]
WHERE_THEY_APPLY = ["twenty_pay_premium", "technical_net_premium", "technical_gross_premium"]
MODELS = {
    "constant": lambda scale: cirsim.ConstantRate(RATE * scale),
    "cir": lambda scale: cirsim.CIR(**parameters(0.2, 0.06, 0.08, 0.05, scale)),
    "vasicek": lambda scale: cirsim.Vasicek(**parameters(0.3, 0.05, 0.02, 0.07, scale)),
}


def parameters(speed, level, volatility, initial, scale):
    given = {"speed": speed, "level": level, "volatility": volatility, "initial": initial}
    return {name: value * scale for name, value in given.items()}


class Case(NamedTuple):
    keys: dict[str, Any]
    alive: list[bool]
    days_early: int
    model: str
    has_costs: bool
    basis: str  # of its premiums
    is_constant_force: bool
    is_dependent: bool

    def scaled(self, scale):
        """Its policy and its assumptions, with every figure that can be an input times this."""
        keys = with_issue_date(self.keys, self.days_early) if self.days_early else dict(self.keys)
        keys["q"] = [[*np.multiply(q[:-1], scale), 1] for q in keys["q"]]
        for name in keys.keys() & {"sum_assured", "annuity_amount", "premium"}:
            keys[name] *= scale
        made = as_policy(keys, self.alive, self.is_constant_force)
        made = replace(made, technical_rate=made.technical_rate * scale)
        lapses = {name: np.multiply(shares, scale) for name, shares in LAPSES.items()}
        if self.basis == "none":
            made, lapses = replace(made, technical_rate=None), {"rates": lapses["rates"]}
        elif self.basis == "table":
            made = replace(made, technical_table=table(0.05, 0.1, 0.1 * scale, 0.2, 0.3, 1))
        options = {"methods": METHOD_NAMES, "zillmer_rate": 0.03 * scale, "date": TODAY}
        if self.has_costs:
            costs = {name: np.multiply(cost, scale).tolist() for name, cost in COSTS.items()}
            options |= {"expenses": cirsim.Expenses(**costs), "lapses": cirsim.Lapses(**lapses)}
        if self.is_dependent:
            options["dependence"] = cirsim.Widowhood(married=0.9, widowed=[1.5, 1.3 * scale])
        return made, options | {"rates": MODELS[self.model](scale)}


def random_cases(count):
    cases = []

    @settings(max_examples=4 * count, phases=[Phase.generate])
    @given(
        policies(with_keys=True),
        days_early,
        st.sampled_from(list(MODELS)),
        st.sampled_from([True, True, False]),
        st.sampled_from(["rate", "none", "table"]),
        st.booleans(),
        st.sampled_from([False, False, False, True]),
    )
    def collect(drawn, days, model, has_costs, basis, is_constant_force, is_dependent):
        keys, alive = drawn
        assume(sum(alive) >= keys["status"] and keys["duration_months"] < 48)
        cases.append(
            Case(keys, alive, days, model, has_costs, basis, is_constant_force, is_dependent)
        )

    collect()
    return cases[3::4]  # as Hypothesis draws several like ones in a row


def on_todays_prices(made, options):
    """The engine's run on the one path that has a model's bond prices."""
    rates = options["rates"]
    if not isinstance(rates, cirsim.ConstantRate):
        rates = scenarios([rates.bond_price(np.arange(12 * 12 + 1) / 12)], steps_per_year=12)
    return cirsim.value(made, bases="realized", **options | {"rates": rates})


def assert_as_the_engine(figures, made, options):
    run = on_todays_prices(made, options)
    allowed = 1e-9 * (made.sum_assured or made.annuity_amount)
    for name in PREMIUMS + [name for name in WHERE_THEY_APPLY if name in figures]:
        assert figures[name] == approx(run.premiums[name][0], rel=0, abs=allowed), name
    for method in METHOD_NAMES:
        engines = reserves(run, method, "realized")
        worked = figures.reserves(wording.METHOD_NAMES[method])[: len(engines)]
        # Under widowhood nobody reaches the middle of a table's last year, so the sheet may not.
        years = len(engines) - ("dependence" in options and len(engines) > 1)
        assert worked[:years] == approx(engines[:years], rel=0, abs=allowed), method
    assert figures["gap_from_fackler"] < 10 * allowed


def assert_shows_the_same(worked, written):
    """Every formula gives the number that the file holds for it."""
    for cell in cells_of(written.book):
        if cell.fill.fgColor.rgb != ENGINE_FILL:
            found = worked.book[cell.parent.title][cell.coordinate].value
            assert found == cell.value or math.isclose(found, cell.value, abs_tol=1e-7), cell


@pytest.mark.parametrize("count", [5, pytest.param(40, marks=pytest.mark.slow)])
def test_random_policies_agree_with_the_engine_before_and_after_their_inputs_change(
    count, tmp_path
):
    """The changed workbook is the first one, with the inputs of a second one typed over its own."""
    cases, books = random_cases(count), []
    for number, case in enumerate(cases):
        for name, scale in {"first": 1, "second": 0.8}.items():
            made, options = case.scaled(scale)
            cirsim.explain(made, **options).to_excel(tmp_path / f"{name}_{number}.xlsx")
        first, changed = (with_formulas(tmp_path / f"first_{number}.xlsx") for _ in range(2))
        for cell in filter(is_input, cells_of(with_formulas(tmp_path / f"second_{number}.xlsx"))):
            assert is_input(changed[cell.parent.title][cell.coordinate])
            changed[cell.parent.title][cell.coordinate] = cell.value
        books += [first, changed]

    worked = recalculated(books, tmp_path)
    assert len(cases) == count
    for number, case in enumerate(cases):
        before, after = worked[2 * number : 2 * number + 2]
        assert_as_the_engine(before, *case.scaled(1))
        assert_as_the_engine(after, *case.scaled(0.8))
        assert_shows_the_same(before, Figures(tmp_path / f"first_{number}.xlsx"))


@pytest.fixture
def worked_out(tmp_path):
    """Gives the figures of each working, from LibreOffice. A pair has inputs to change."""

    def figures(*workings):
        books = []
        for number, one in enumerate(workings):
            working, inputs = one if isinstance(one, tuple) else (one, {})
            working.to_excel(tmp_path / f"{number}.xlsx")
            books.append(with_formulas(tmp_path / f"{number}.xlsx", **inputs))
        return recalculated(books, tmp_path)

    return figures


def at(rate, made, **options):
    return cirsim.explain(made, rates=cirsim.ConstantRate(rate), **options)


def test_the_reference_figures_come_out_of_the_formulas(worked_out, fitted):
    last_survivor = policy(
        "m70 f67", product="whole_life", status="last_survivor", technical_rate=0.055
    )
    lapses = cirsim.Lapses(rates=[0.05], surrender_value=[1])
    family, couple = worked_out(
        cirsim.explain(policy(), rates=fitted),
        at(0.055, last_survivor, methods=["net", "gpv"], lapses=lapses),
    )
    assert family.reserves("New Jersey")[10] == approx(31_540_539, abs=0.5)
    assert family.reserves("New Jersey", "cirsim's conditional")[10] == approx(31_225_490, abs=0.5)
    assert family["new_jersey_reserve"] == approx(31_540_539, abs=0.5)
    by_state = {
        "Reserves if lives 1 and 2": 24_244_068,
        "Reserves if only life 2": 31_762_391,
        "Reserves if only life 1": 48_951_246,
    }
    for group, expected in by_state.items():
        for title in (
            "Net",
            "Gross premium",
        ):  # as a lapse that is paid the reserve changes nothing
            assert couple.reserves(title, group)[10] == approx(expected, abs=0.5)


def test_the_published_new_jersey_examples_come_out_of_the_formulas(worked_out):
    one, two = worked_out(
        at(0.025, policy("m30", term=30, sum_assured=1_000_000), mortality="cso1941"),
        at(0.065, policy("m45 f40", term=30, sum_assured=1), mortality="tmi2011"),
    )
    names = ["net_premium", "new_jersey_alpha", "new_jersey_beta", "twenty_pay_premium"]
    printed = [26_110.09, 3_473.58, 27_692.92, 27_043.60]
    assert [one[name] for name in names] == approx(printed, abs=0.005)
    assert one["new_jersey_eligible"] == "yes"
    paper = published("new_jersey_single_life")
    assert one.reserves("New Jersey")[1:] == approx(paper.prospective, abs=0.06)
    built_up = one.reserves("Reserve built up", "Fackler's recursion: New Jersey")
    assert built_up[1:] == approx(paper.retrospective, abs=0.06)

    assert two["net_premium"] == approx(0.01911132, abs=5e-9)
    assert two.reserves("Benefits", "Still")[2:4] == approx([0.264072402, 0.277599909], abs=5e-10)
    assert two.reserves("Premiums", "Still")[2:4] == approx([12.05789065, 11.83624765], abs=5e-9)
    expected = [0, 0.017631500, 0.432730154, 0.468299071]
    assert two.reserves("New Jersey")[[1, 2, 19, 20]] == approx(expected, abs=5e-10)


def test_named_inputs_move_the_answers(worked_out, fitted):
    rated = replace(policy("m50"), lives=[cirsim.Life(sex="male", age=50, extra_mortality=0.5)])
    changes = {"speed": 0.3, "level": 0.05, "volatility": 0, "initial": 0.08}
    heavier = cirsim.load_mortality("tmi2019", multiplier=1.2)
    family, life = worked_out(
        (cirsim.explain(policy(), rates=fitted), changes | {"sum_assured": 5e7, "year_shown": 3}),
        (
            at(0.06, rated, mortality=heavier),
            {"rate": 0.04, "multiplier": 1, "extra_mortality_1": 0},
        ),
    )
    run = cirsim.value(policy(sum_assured=5e7), rates=cirsim.CIR(**changes))
    assert family["new_jersey_beta"] == approx(run.premiums.new_jersey_beta[0], rel=1e-9)
    assert family["new_jersey_reserve"] == approx(reserves(run, "new_jersey")[3], rel=1e-9)
    assert family["gap_from_cirsim"] > 1e6
    run = cirsim.value(policy("m50"), rates=cirsim.ConstantRate(0.04))
    assert life.reserves("Net") == approx(reserves(run), abs=0.1)


def test_facklers_check_can_fail(tmp_path):
    at(0.06, policy()).to_excel(tmp_path / "working.xlsx")
    book = with_formulas(tmp_path / "working.xlsx")
    column_of(book["Reserves"], "Still", "Benefits")[7].value = 40_000_000
    (tampered,) = recalculated([book], tmp_path)
    assert tampered["gap_from_fackler"] > 1e6


def test_a_schedules_cell_is_live(tmp_path):
    options = {"rates": cirsim.ConstantRate(0.06), "methods": [GROSS]}
    cirsim.explain(policy(survival_benefits={6: 0.1}), **options).to_excel(tmp_path / "a.xlsx")
    book = with_formulas(tmp_path / "a.xlsx")
    column_of(book["Schedules"], "Multiples", "Stage")[6].value = 0.25
    (changed,) = recalculated([book], tmp_path)
    run = cirsim.value(policy(survival_benefits={6: 0.25}), **options)
    assert changed.reserves("Gross") == approx(reserves(run, GROSS), abs=0.1)
    assert changed.column("Benefits", "The contract pays", "Stage")[5] == 25_000_000
