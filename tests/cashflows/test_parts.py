"""Each part of the projection by itself, against figures that can be worked by hand."""

import itertools

import numpy as np
import pytest
from helpers import table
from parts import legs_by_date, portfolio_of
from pytest import approx

import cirsim
from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.kernels.status import joints_of
from cirsim.cashflows.kernels.streams import EVERY_YEAR
from cirsim.cashflows.kernels.timing import (
    BY_SIMPSON,
    BY_TRAPEZIUM,
    Timing,
    as_tables,
    by_date,
    timetable,
    with_claims_at_months_end,
)
from cirsim.cashflows.payment_table import Leg
from cirsim.cashflows.projector import View
from cirsim.cashflows.streams import streams_of
from cirsim.products.amounts import Amount

TABLE = table(0.1, 0.2, 0.5, 1.0)
BENEFITS = Leg(CashFlow.BENEFITS, Amount.SUM_ASSURED)


def cover(lives=1, dead=(), **terms):
    people = [cirsim.Life(age=0, table=TABLE, alive=i not in dead) for i in range(lives)]
    return cirsim.Policy(lives=people, **{"term": 3, "sum_assured": 1} | terms)


@pytest.mark.parametrize("lives", range(1, 7))
def test_a_status_holds_exactly_when_its_joints_sum_to_one(lives):
    for status, living in itertools.product(range(lives + 1), range(2**lives)):
        joints = joints_of(status, lives)
        total = sum(sign for joint, sign in joints.items() if joint.alive & living == joint.alive)
        assert total == (living.bit_count() >= status)


def test_a_claim_waits_for_the_policys_anniversary_and_stays_in_the_year_it_arose_in():
    monthly = timetable(12, years=3, reserve_every=12)
    five_months_in = monthly.when[monthly.row[Timing.AT_ANNIVERSARY, 5]]
    assert five_months_in["date"][[0, 6, 7, 11, 12]].tolist() == [7, 7, 19, 19, 19]
    assert five_months_in["year"][[11, 12]].tolist() == [0, 1]
    assert five_months_in["delay"][[11, 12]].tolist() == [19, 7]


@pytest.mark.parametrize("phase", [0, 1, 6])
@pytest.mark.parametrize("rule", [BY_SIMPSON, BY_TRAPEZIUM])
def test_claims_at_death_are_paid_in_full_and_on_average_in_mid_month(phase, rule):
    valued = timetable(12, years=2, reserve_every=12)
    rows = valued.row[list(rule), phase]
    when, shares = valued.when[rows], valued.shares[rows]
    assert shares.sum(axis=0) == approx(np.ones(24))
    assert (shares * when["date"]).sum() == approx((np.arange(24) + 0.5).sum())
    assert (when["delay"] <= 12).all()
    shown = with_claims_at_months_end(valued).when[rows]
    assert (shown["date"] == np.arange(1, 25)).all()


def test_flows_by_step_as_a_table_by_year_and_delay():
    half_yearly = timetable(2, years=3, reserve_every=2)
    arising = np.zeros((len(half_yearly.when), 4))
    arising[half_yearly.row[Timing.AT_START, 1]] = [1, 2, 3, 4]
    arising[half_yearly.row[Timing.AT_ANNIVERSARY, 1]] = [10, 20, 30, 40]
    assert as_tables(arising, half_yearly).tolist() == [[1, 12, 0, 20], [3, 34, 0, 40]]


def test_a_table_of_flows_by_date():
    assert by_date(np.array([[1, 2, 3, 4], [10, 20, 30, 40]])).tolist() == [1, 2, 13, 24, 30, 40]


def test_each_trigger_with_lapses():
    lapses = cirsim.Lapses(rates=0.5)
    legs = legs_by_date(
        portfolio_of(cover(), lapses=lapses),
        CashFlow.BENEFITS,
        CashFlow.PREMIUMS,
        CashFlow.DEATH_BENEFITS,
        CashFlow.SURVIVAL_BENEFITS,
    )
    without_lapses, premiums, deaths, maturity = legs.values()
    assert without_lapses == approx([0, 0.1, 0.18, 0.72])
    assert premiums == approx([1, 0.45, 0.18])
    assert deaths == approx([0, 0.1, 0.09, 0.09])
    assert maturity == approx([0, 0, 0, 0.09])  # nobody lapses on the day that it matures


def test_instalments_keep_their_places_in_the_policy_year():
    policy = cover(premium_frequency=4, duration_months=7, term=1)
    (premiums,) = legs_by_date(portfolio_of(policy), CashFlow.PREMIUMS).values()
    assert premiums == approx([0, 0, (12 - 0.9) / (12 - 0.7) / 4])


def test_expenses_are_legs_by_their_amounts_and_grow_to_the_day_they_are_paid():
    expenses = cirsim.Expenses(acquisition=0.03, claim_amount=10, inflation=0.5)
    legs = legs_by_date(portfolio_of(cover(product="term"), expenses=expenses), CashFlow.EXPENSES)
    assert [leg.amount for leg in legs] == [Amount.SUM_ASSURED, Amount.INFLATED_ONE]
    acquisition, claims = legs.values()
    assert acquisition == approx([0.03])
    assert claims == approx(10 * np.array([0, 0.1, 0.18, 0.36]) * 1.5 ** np.arange(4))


def test_the_whole_life_views():
    portfolio = portfolio_of(cover(product="pure_endowment", term=1))
    assert legs_by_date(portfolio, CashFlow.BENEFITS, view=View.WHOLE_LIFE)[BENEFITS] == approx(
        [0, 0.1, 0.18, 0.36, 0.36]
    )
    assert legs_by_date(portfolio, CashFlow.BENEFITS, view=View.YEAR_OLDER)[BENEFITS] == approx(
        [0, 0, 0.2, 0.4, 0.4]
    )


def technical_reserves(policies):
    portfolio = portfolio_of(policies, lapses=cirsim.Lapses(rates=0.1, surrender_value=1))
    projector = portfolio.projector(View.TODAY, [CashFlow.SURRENDERS, CashFlow.DIVIDEND_BASE])
    return next(projector.batches(projector.cover_of, per_year=1)).inputs


def test_the_technical_reserve_and_what_a_dividend_is_paid_on():
    inputs = technical_reserves(cover(technical_rate=0.25))
    v = 0.8
    benefits = [0.1 * v + 0.18 * v**2 + 0.72 * v**3, 0.2 * v + 0.8 * v**2, v]
    annuities = [1 + 0.9 * v + 0.72 * v**2, 1 + 0.8 * v, 1]
    premium = benefits[0] / annuities[0]
    expected = np.array(benefits) - premium * np.array(annuities)
    assert inputs.reserve_amounts.for_lapses[0, :4] == approx([*expected, 0])
    assert inputs.reserve_amounts.for_dividends[0, :4] == approx([*(expected + premium), 0])


def test_covers_of_one_contract_share_a_technical_reserve_unless_their_states_differ():
    couple = {"lives": 2, "status": 1, "technical_rate": 0.25}
    states = [{}, {"duration": 1}, {"duration": 2}, {"duration": 2, "dead": [0]}, {"premium": 0}]
    inputs = technical_reserves([cover(**couple, **state) for state in states])
    assert inputs.covers["states"].tolist() == [4, 4, 4, 1, 4]  # a widow has only one
    assert inputs.covers["technical_row"].tolist() == [0, 0, 0, 4, 5]


def streams(policy, years, **assumptions):
    projector = portfolio_of(policy, **assumptions).projector(View.TODAY, [CashFlow.BENEFITS])
    (found,) = streams_of(projector, np.arange(1), [{BENEFITS: 2}], np.array([years]))
    return found


def test_a_last_survivor_has_three_streams_each_given_its_years_start():
    found = streams(cover(lives=2, status=1, product="term", term=2), years=3)
    assert found.table["serves"].tolist() == [EVERY_YEAR] * 3
    assert found.table["needs_everyone"].tolist() == [False, False, True]
    claims, survival = found.flows[:, 0, 1].reshape(3, 3), found.survival.reshape(3, 3)
    assert claims[:, :2] == approx(2 * np.array([[0.1, 0.2], [0.1, 0.2], [-0.19, -0.36]]))
    assert survival[:, :2] == approx(np.array([[0.9, 0.8], [0.9, 0.8], [0.81, 0.64]]))
    assert found.years.ravel().tolist() == [2, 2, 2]


def test_joints_with_memory_get_a_stream_for_each_year_and_one_reserve_needs_only_one():
    policy = cover(lives=2, status=1, product="term", term=2)
    copula = cirsim.Copula(family="frank", tau=0.5)
    assert streams(policy, 3, dependence=copula).table["serves"].tolist() == [EVERY_YEAR, 0, 1, 2]
    only = streams(policy, years=1)
    assert only.table["serves"].tolist() == [0]
    assert only.flows[:2, 0, 1] == approx([2 * 0.1**2, 2 * (0.28**2 - 0.1**2)])


def test_policies_share_covers_contracts_and_plans():
    book = [cover(), cover(sum_assured=5), cover(duration=1), cover(technical_rate=0.05)]
    portfolio = portfolio_of([*book, cover(term=2)])
    covers = portfolio.book.covers
    assert (len(covers), len(covers.contracts), len(covers.contracts.plans)) == (4, 3, 2)
    by_policy = portfolio.book.cover_of
    assert portfolio.horizons.months_left[by_policy].tolist() == [36, 36, 24, 36, 24]
    whole_life, _ = covers.contracts.as_whole_life()
    assert len(whole_life) == 2  # with the technical rate, and without
