"""A policy's outcomes against a projection written apart from cirsim, and the law of the sum."""

import functools
import itertools
import math

import monthly
import numpy as np
import pytest
from helpers import policy
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from random_policies import (
    COSTS,
    DAYS_IN_MONTH,
    LAPSES,
    RATE,
    TECHNICAL,
    TODAY,
    as_policy,
    days_early,
    policies,
    with_issue_date,
)
from risk_books import by_source, one_year, sample_job
from scipy import stats

import cirsim
from cirsim.batch.job import Job
from cirsim.cashflows.assumptions import Assumptions
from cirsim.paths.source import Simulation
from cirsim.policies.calendar import Calendar
from cirsim.policies.extract.reading import PolicyReading
from cirsim.policies.terms.book import read_book
from cirsim.risk.death_losses import DeathLosses, Jumps
from cirsim.risk.revaluation import revalue
from cirsim.risk.tail import measures
from cirsim.valuation.today.book_flows import book_flows


def jumps_of(job):
    return revalue(job.pricing, np.zeros(job.book.size), np.empty(0), threads=1).jumps


def job_of(cover, **assumptions):
    book = read_book(cover, cirsim.load_mortality(), PolicyReading(), Calendar(date=TODAY))
    return Job(
        book=book,
        rates=cirsim.ConstantRate(RATE),
        simulation=Simulation(),
        assumptions=Assumptions(**assumptions),
    )


def central_moments(chances, values):
    mean = np.dot(chances, values)
    return [np.dot(chances, (np.array(values) - mean) ** power) for power in (2, 3)]


def moments_of(jumps):
    return central_moments([1 - jumps.chance.sum(), *jumps.chance], [0, *jumps.size])


def outcomes_month_by_month(keys, alive, constant_force, part_month, value):
    """Yield each outcome's chance and value. A life's fate is known through its monthly chances."""
    start = keys["duration_months"]
    first = start - 1 if part_month and start > 0 else max(start, 0)
    horizon = min(start + 12 - (part_month if start > 0 else 0), keys["end"])

    def reaches(q, time):
        """The chance of living from today to this many months from issue."""
        chance = 1.0
        for month in range(first, math.ceil(time)):
            since = 1 - part_month if month < start else 0
            until = min(time - month, 1)
            chance *= monthly.survives_month(q, month, constant_force, since, until)
        return chance

    def given(q, dies):
        outlives = reaches(q, horizon)

        @functools.cache
        def to(time):
            if dies:
                return max(reaches(q, time) - outlives, 0) / (1 - outlives)
            return min(reaches(q, time) / outlives, 1)

        return lambda month: to(month + 1) / to(month) if to(month) else 0

    fates = [[False, True] if is_alive else [False] for is_alive in alive]
    for dying in itertools.product(*fates):
        chance = math.prod(
            abs(dies - reaches(q, horizon))
            for q, dies, is_alive in zip(keys["q"], dying, alive, strict=True)
            if is_alive
        )
        if chance > 1e-14:
            pairs = zip(keys["q"], dying, strict=True)
            yield chance, value([given(q, dies) for q, dies in pairs])


@settings(max_examples=60)
@given(policies(with_keys=True), st.booleans(), days_early)
def test_any_policys_outcomes_agree_with_a_month_by_month_projection(drawn, constant_force, days):
    keys, alive = drawn
    keys = keys | {"premium": 0 if keys.get("state") == "paid_up" else 150}
    written = with_issue_date(keys, days) if days else keys
    job = job_of(
        as_policy(written, alive, constant_force),
        expenses=cirsim.Expenses(**COSTS),
        lapses=cirsim.Lapses(**LAPSES),
    )
    as_issued = {name: value for name, value in keys.items() if name != "state"}
    as_priced = {"constant_force": constant_force, "at_death_rule": monthly.by_trapezium}
    net = monthly.equivalence_premium(as_issued, TECHNICAL, **as_priced)
    reserve = monthly.technical_reserve(keys, TECHNICAL, net, constant_force)
    part_month = days / DAYS_IN_MONTH

    def value(known_survival):
        from_today = (keys["duration_months"], alive, keys["premium"], COSTS, LAPSES, reserve)
        told = keys | {"known_survival": known_survival}
        flows = monthly.project(told, *from_today, part_month=part_month or None)
        return monthly.outgo(monthly.present_values(flows, RATE))

    until_it_ends = keys | {"end": monthly.end_month(keys)}
    found = outcomes_month_by_month(until_it_ends, alive, constant_force, part_month, value)
    chances, values = zip(*found, strict=True)
    (today,) = book_flows(job.pricing, job.pricing, threads=1).gross_reserves
    assert np.dot(chances, values) == approx(today, abs=1e-6)
    expected = central_moments(chances, values)
    assert moments_of(jumps_of(job)) == approx(expected, rel=1e-7, abs=1e-3)


def test_the_sample_books_deaths_have_their_exact_spread():
    job = sample_job()
    jumps = jumps_of(job)
    variances = [moments_of(jumps.take(jumps.policy == row))[0] for row in range(job.book.size)]
    assert math.sqrt(variances @ job.book.money.count) == approx(1260.53e6, abs=0.005e6)


def test_cover_that_ends_soon_has_a_smaller_chance_of_a_whole_claim():
    cover = policy("m50", product="term", term=1, duration_months=9, premium_term=1)
    jumps = jumps_of(job_of(cover))
    assert jumps.chance == approx([0.00508 / 4 / (1 - 0.00508 * 3 / 4)])
    assert jumps.size == approx([1e8 / 1.07**0.25])


def test_cover_that_starts_after_the_year_has_no_deaths_in_it():
    assert not jumps_of(job_of(policy("m50", issue_date="2026-12-01"))).size.size


def test_dependent_lives_are_taken_as_independent():
    couple = policy("m70 f68", status="last_survivor", duration=3, premium=4e6)
    joined = jumps_of(job_of(couple, dependence=cirsim.Copula(family="frank", tau=0.5)))
    assert np.array(joined) == approx(np.array(jumps_of(job_of(couple))))


def test_a_claim_too_rare_for_the_value_at_risk_is_still_in_the_cte():
    cover = policy("f25", product="term", term=1, sum_assured=1e12)
    result = one_year(cover, rates=cirsim.ConstantRate(0), paths=400_000)
    row, expected_claim = by_source(result).loc["deaths"], result.policy_values.benefits[0]
    assert row.value_at_risk == approx(-expected_claim) and row.value_at_risk_error == 0
    assert row.cte == approx(expected_claim * (1 / 0.005 - 1), abs=4 * row.cte_error)


def sampled(jumps, count, paths=200_000):
    normals = np.random.default_rng(1).standard_normal(paths)
    return DeathLosses.of(jumps, np.array(count, float)).on(1, 0, normals)


def test_a_policy_has_one_outcome_at_most():
    jumps = Jumps(np.array([0, 0, 0]), np.array([0.3, 0.2, 0.1]), np.array([1.0, 10, 100]))
    outcomes, counts = np.unique(sampled(jumps, [1]).round(9), return_counts=True)
    assert outcomes + 12.3 == approx([0, 1, 10, 100], abs=1e-9)
    assert counts / 200_000 == approx([0.4, 0.3, 0.2, 0.1], abs=4 * 0.5 / math.sqrt(200_000))


@pytest.mark.parametrize("largest", [3, 40, 400])
def test_a_large_books_sum_has_the_tail_of_the_exact_convolution(largest):
    """Each of the last 30,000 policies has a small outcome and a rare large one."""
    policy_of = np.array([0, 1, 2, 2])
    jumps = Jumps(policy_of, np.array([0.004, 0.01, 0.02, 0.001]), np.array([largest, 2, 1, 5.0]))
    count, amounts = [3, 30_000, 30_000], np.arange(2**13)
    waves = np.exp(-2j * np.pi * np.outer(jumps.size, amounts) / amounts.size)
    of_one = [
        1 + jumps.chance[policy_of == row] @ (waves[policy_of == row] - 1) for row in range(3)
    ]
    chances = np.fft.ifft(np.prod(np.power(of_one, np.c_[count]), axis=0)).real
    losses = amounts - chances @ amounts
    at = np.searchsorted(np.cumsum(chances), 0.995)
    cte = losses[at] + chances[at:] @ (losses[at:] - losses[at]) / 0.005

    found = measures(sampled(jumps, count), 0.995)
    assert found.value_at_risk == approx(losses[at], abs=4 * found.value_at_risk_error + 0.5)
    assert found.cte == approx(cte, abs=4 * found.cte_error)
    assert found.std == approx(math.sqrt(chances @ losses**2), rel=0.02)


def test_the_law_of_many_small_deaths_has_the_binomials_quantile():
    law = DeathLosses.of(Jumps(np.zeros(1, int), np.array([0.005]), np.ones(1)), np.array([1e5]))
    deaths = np.array([555, 558, 561])
    normals = stats.norm.ppf(stats.binom.cdf(deaths, 1e5, 0.005))
    assert law.on(1, 0, normals) + 500 == approx(deaths + 0.5, abs=0.05)
