"""Policies valued the slow way, by listing every combination of death years. No cirsim inside."""

import itertools
import math

import numpy as np
from benefits import PAYS


def outcomes(policy, q, year=0):
    """(probability, death year of each life), for lives that are alive at `year` or long dead."""
    each = []
    for life, by_age in zip(policy.lives, q, strict=True):
        ahead = by_age[life.age + year :]
        chances = np.cumprod([1, *(1 - np.array(ahead[:-1]))]) * ahead
        each.append(list(enumerate(chances, year)) if life.alive or year == 0 else [(-1, 1.0)])
    for combination in itertools.product(*each):
        yield math.prod(chance for _, chance in combination), [death for death, _ in combination]


def cash_flows(policy, deaths, horizon):
    """Lists of (time, policy year that it belongs to, amount): benefits, and unit premiums."""

    def alive(t):
        return sum(death >= t for death in deaths)

    term, deferral, needed = policy.term or horizon, policy.deferral or 0, policy.status
    paying = policy.premium_term or (max(deferral, 1) if policy.product == "annuity" else term)
    premiums = [(t, t, 1) for t in range(paying) if alive(t) >= policy.premium_status]
    fails, late = sorted(deaths)[-needed], policy.annuity_timing == "immediate"
    pays, benefits = PAYS[policy.product], []
    if pays.on_death and 0 <= fails < term:
        benefits.append((fails + 1, fails, policy.sum_assured * pays.on_death(12 * fails)))
    if pays.at_term and fails >= term:
        benefits.append((term, term, policy.sum_assured * pays.at_term))
    if policy.product == "annuity":
        years = [t for t in range(deferral, deferral + term) if alive(t + late) >= needed]
        benefits += [(t + late, t, policy.annuity_amount) for t in years]
    if policy.product == "survivor_pension" and alive(term) == 1:
        benefits += [
            (t + late, t, policy.annuity_amount) for t in range(term, horizon) if alive(t + late)
        ]
    return benefits, premiums


def expected_values(policy, q, discount, year, given_year):
    """Benefits and unit premiums from `year` on, valued then, for lives alive at `given_year`.

    `discount` starts at `year`.
    """
    totals = np.zeros(2)
    for chance, deaths in outcomes(policy, q, given_year):
        for i, flows in enumerate(cash_flows(policy, deaths, max(map(len, q)))):
            for time, belongs, amount in flows:
                if belongs >= year:
                    totals[i] += chance * amount * discount[time - year] / discount[0]
    return totals
