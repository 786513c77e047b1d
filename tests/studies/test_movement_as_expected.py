"""A movement has no experience if the new book is what the old one expected."""

import monthly
import pandas as pd
from helpers import ROOT
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from random_policies import COSTS, TECHNICAL, policies

import cirsim
from cirsim.common.toml_text import as_toml

Q = pd.read_csv(ROOT / "data/mortality/tmi2019.csv")
AGES = (88, 84, 80)  # at which deaths are common
LAPSES = {"rates": [0.2, 0.1], "surrender_value": [0.5, 1]}
DECEMBER = pd.Timestamp("2025-12-01")


def experience(folder, old, new, **assumptions):
    """Each of `old` and `new` is a date and its policies."""
    for name, (date, book) in {"old.toml": old, "new.toml": new}.items():
        sections = {"policy": book, "valuation": {"date": str(date.date())}} | assumptions
        lines = [f"{key} = {as_toml(section)}" for key, section in sections.items()]
        (folder / name).write_text("\n".join(lines))
    table = cirsim.movement(folder / "old.toml", folder / "new.toml")
    steps = table[table.group.isna()].set_index("step").amount
    assert steps.new_business == 0
    return steps.experience


def standing(issued, date):
    """The months to the first monthly anniversary from this date on, and the share of one left."""
    month = next(m for m in range(-20, 200) if issued + pd.DateOffset(months=m) >= date)
    last, coming = (issued + pd.DateOffset(months=m) for m in (month - 1, month))
    return month, (coming - date) / (coming - last) if month > 0 else 0


def states_expected(keys, alive, old, new):
    """The chance of each set of the living that is in force. `old` and `new` are `standing`s."""
    (start, left), (end, left_then) = old, new
    projection = monthly.Projection(keys, start, 0, None, LAPSES, lambda *_: 0, False)
    states = projection.first_states(alive)
    if left:
        states = projection.part_month(states, 1 - left, 1 - left_then if end == start else 1)
    for month in range(max(start, 0), end):
        states = projection.month(month, states, until=1 - left_then if month == end - 1 else 1)
    return {state.alive: chance for state, chance in states.items()}


@settings(max_examples=50)
@given(
    policies(with_keys=True),
    st.sampled_from([None, 1, 10, 28]),
    st.sampled_from([0, 9, 20]),
    st.sampled_from([9, 31, 90, 99, 400]),
)
def test_with_any_product_survivors_and_dates(tmp_path_factory, drawn, issue_day, days_in, days):
    keys, alive = drawn
    # A new extract cannot say whether a life died before its guarantee started.
    keys.pop("guarantee_years", None)
    ages = AGES[: len(alive)]
    keys |= {"q": [Q.male[age:].tolist() for age in ages], "premium": 300}
    old_date = DECEMBER + pd.Timedelta(days=days_in)
    if issue_day:
        issued = DECEMBER.replace(day=issue_day) - pd.DateOffset(months=keys["duration_months"])
        new_date = old_date + pd.Timedelta(days=days)
        old, new = standing(issued, old_date), standing(issued, new_date)
        times = [{"issue_date": str(issued.date())}] * 2
    else:
        new_date = old_date + pd.DateOffset(months=days // 30)
        old, new = ((keys["duration_months"] + months, 0) for months in (0, days // 30))
        times = [{"duration_months": month} for month, _ in (old, new)]
    assume(new[0] <= monthly.end_month(keys))
    assume(old[0] <= monthly.term_months(keys) or not all(alive))
    expected = states_expected(keys, alive, old, new)
    assume(expected)

    terms = {name: value for name, value in keys.items() if name not in ("q", "duration_months")}
    if stages := terms.pop("survival_benefits", None):
        terms["survival_benefits"] = {str(year): share for year, share in stages.items()}

    def row(number, state, count, time):
        pairs = zip(ages, state, strict=True)
        lives = [{"sex": "male", "age": age, "alive": is_alive} for age, is_alive in pairs]
        own = {"id": f"p{number}", "lives": lives, "count": count, "technical_rate": TECHNICAL}
        return terms | own | time

    # The old policy is split into a row for each state that it may come to be in.
    then = [row(i, alive, 1 / len(expected), times[0]) for i in range(len(expected))]
    now = [row(i, *state, times[1]) for i, state in enumerate(expected.items())]
    assumptions = {"rates": {"rate": 0.07}, "expenses": COSTS, "lapses": LAPSES}
    folder = tmp_path_factory.mktemp("movement")
    found = experience(folder, (old_date, then), (new_date, now), **assumptions)
    # Claims at the moment of death are summed by a rule whose points move with the date.
    assert found == approx(0, abs=5e-2 if keys["death_timing"] == "immediate" else 1e-8)


def test_a_year_of_a_last_survivor_whose_lapses_pay_the_reserve(tmp_path):
    he, she = 1 - Q.male[70], 1 - Q.female[67]
    chances = {(True, True): he * she, (True, False): he * (1 - she), (False, True): (1 - he) * she}
    terms = {"product": "whole_life", "status": "last_survivor", "sum_assured": 1e8}
    terms |= {"technical_rate": 0.055, "premium": 2_258_786}

    def row(number, alive, count, years):
        lives = [{"sex": "male", "age": 70}, {"sex": "female", "age": 67}]
        lives = [life | {"alive": is_alive} for life, is_alive in zip(lives, alive, strict=True)]
        return terms | {"id": f"p{number}", "lives": lives, "count": count, "duration": years}

    then = [row(i, (True, True), 1 / 3, 0) for i in range(3)]
    now = [row(i, alive, 0.95 * chance, 1) for i, (alive, chance) in enumerate(chances.items())]
    assumptions = {"rates": {"rate": 0.055}, "lapses": {"rates": [0.05], "surrender_value": [1]}}
    a_year_on = DECEMBER + pd.DateOffset(years=1)
    assert experience(tmp_path, (DECEMBER, then), (a_year_on, now), **assumptions) == 0
