"""What a lapse today would be paid."""

import monthly
import pytest
from booked_books import booked
from helpers import policy
from hypothesis import given, settings
from pytest import approx
from random_policies import (
    LAPSES,
    TECHNICAL,
    TODAY,
    as_policy,
    days_early,
    policies,
    with_issue_date,
)

import cirsim
from cirsim import CirsimWarning, InputError

WHOLE_RESERVE = cirsim.Lapses(surrender_value=1)


def cash_value(cover, **options):
    return booked(cover, date=TODAY, **options).policy_values.cash_value[0]


@settings(max_examples=120)
@given(policies(with_keys=True), days_early)
def test_it_is_what_a_month_by_month_projection_pays_a_lapse(drawn, days):
    keys, alive = drawn
    as_issued = {name: value for name, value in keys.items() if name != "state"}
    net = monthly.equivalence_premium(as_issued, TECHNICAL, at_death_rule=monthly.by_trapezium)
    reserve = monthly.technical_reserve(keys, TECHNICAL, net, constant_force=False)
    month = keys["duration_months"]
    projection = monthly.Projection(keys, month, None, None, LAPSES, reserve, False)
    if days and month == projection.vesting:
        month -= 1
    is_on_the_books = projection.share(month, monthly.State(tuple(alive), has_started=False))
    can_lapse = is_on_the_books and 0 < month < projection.vesting
    expected = projection.paid_on_a_lapse(month, tuple(alive)) if can_lapse else 0
    written = with_issue_date(keys, days) if days else keys
    found = cash_value(as_policy(written, alive), lapses=cirsim.Lapses(**LAPSES))
    assert found == approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("months", "share"), [(-3, 0), (0, 0), (6, 0.04), (15, 0.10), (24, 0.16), (35, 0.16), (36, 0)]
)
def test_a_table_is_read_on_any_day_and_with_no_lapses(months, share):
    cover = policy("m40", term=3, cash_values=[0.08, 0.16], duration_months=months)
    assert cash_value(cover, floor="cash_value") == approx(share * 1e8)


def test_a_policy_has_one_until_the_day_it_matures():
    terms = {"term": 3, "cash_values": [0.3, 0.6, 0.96]}
    assert cash_value(policy("m40", issue_date="2022-12-05", **terms)) == approx(0.93e8)
    assert cash_value(policy("m40", issue_date="2022-12-01", **terms)) == 0


def test_an_annuity_has_one_only_while_it_is_deferred():
    terms = {"product": "annuity", "deferral": 10, "technical_rate": 0.05}
    deferred, in_payment = (
        cash_value(policy("m50", duration=years, **terms), lapses=WHOLE_RESERVE)
        for years in (9, 11)
    )
    assert deferred > 10 and in_payment == 0


@pytest.mark.parametrize("dead", [(), (0,), (1,)])
@pytest.mark.parametrize("dependence", [None, cirsim.Copula(family="frank", tau=0.4)])
def test_a_lapse_that_pays_the_reserve_pays_that_of_those_alive(dead, dependence):
    cover = policy("m60 f55", dead, status="last_survivor", duration=8, technical_rate=0.05)
    options = {"lapses": WHOLE_RESERVE, "dependence": dependence, "methods": "net"}
    values = booked(cover, **options).policy_values.iloc[0]
    assert values.cash_value == approx(values.technical_net, rel=1e-9)


def test_a_floor_at_cash_values_needs_some():
    with pytest.raises(InputError, match=r"no policy has any\. Give the policies' cash_values"):
        booked(policy("m40", duration=5), floor="cash_value")
    book = [policy("m40", duration=5, cash_values=[0.1]), policy("m40", duration=5, id="bare")]
    with pytest.warns(CirsimWarning, match="may be too low for 1 of the policies, such as 'bare'"):
        booked(book, floor="cash_value")


def test_a_surrender_value_needs_no_lapses_to_be_of_use(cli):
    line = "value --life male:40 --term 9 --duration 4 --rate 6% --technical-rate 5%"
    assert "has no effect" in cli(f"{line} --surrender-value 0.9").err
    assert not cli(f"{line} --surrender-value 0.9 --floor cash_value").err
