"""The options on a new joint endowment, valued on a grid of short rates. No cirsim inside.

Under CIR, the value now of f(r) a year from now is P(r)·E[f(r′)]. Under the measure of that year's
bond, r′ is a scaled noncentral χ². So a reserve runs backwards on a grid of rates, with no paths.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

SUM_ASSURED, TERM, TECHNICAL_RATE = 100_000_000, 20, 0.055
ACQUISITION, MAINTENANCE, INFLATION = 1_500_000, 240_000, 0.03
DIVIDEND_SHARE, LAPSE_SENSITIVITY, LAPSE_THRESHOLD, LAPSE_CAP = 0.9, 4, 0.0025, 0.25


def by_year(*values):
    return np.array(values + values[-1:] * TERM)[:TERM]


COMMISSION = by_year(0.4, 0.1, 0.03)
LAPSES = np.append(by_year(0.15, 0.1, 0.07, 0.05)[:-1], 0)  # none on the day that it matures
SURRENDER_SHARE = by_year(0, 0, 0.8, 0.9, 1)


class Year(NamedTuple):
    """How to value a year's end at its start, for each rate that it may start with."""

    price: np.ndarray  # of a bond
    moves: np.ndarray  # [rate at the start, rate at the end]: chances under that bond's measure


def cir_years(speed, level, volatility, initial, points=2000):
    gamma = np.sqrt(speed**2 + 2 * volatility**2)
    spread = (gamma + speed) * np.expm1(gamma) + 2 * gamma
    a = (2 * gamma * np.exp((gamma + speed) / 2) / spread) ** (2 * speed * level / volatility**2)
    b = 2 * np.expm1(gamma) / spread
    phi, psi = 2 * gamma / (volatility**2 * np.expm1(gamma)), (speed + gamma) / volatility**2
    edges = np.linspace(0, 0.25, points + 1)

    def starting_at(rates):
        centrality = 2 * phi**2 * rates[:, None] * np.exp(gamma) / (phi + psi)
        freedom = 4 * speed * level / volatility**2
        density = stats.ncx2.pdf(2 * (phi + psi) * grid, freedom, centrality)
        return Year(a * np.exp(-b * rates), density / density.sum(axis=1, keepdims=True))

    grid = (edges[:-1] + edges[1:]) / 2
    return [starting_at(np.array([initial])), *[starting_at(grid)] * TERM]


def forward_years(bond_prices):
    """The one path of today's forward rates, from bond prices to each year."""
    return [
        Year(np.array([price]), np.ones((1, 1))) for price in bond_prices[1:] / bond_prices[:-1]
    ]


def reserve_at_issue(q, years, premium, dividends=False, extra_lapses=False):
    """`q` is the joint status's, by policy year."""
    technical, net_premium = technical_reserves(q)
    value = np.full(len(years[TERM].price), float(SUM_ASSURED))
    for t in reversed(range(TERM)):
        cash_value = SURRENDER_SHARE[t] * max(technical[t + 1], 0)
        if extra_lapses and t + 1 < TERM:
            excess = 1 / years[t + 1].price - 1 - TECHNICAL_RATE - LAPSE_THRESHOLD
            lapsing = np.clip(LAPSE_SENSITIVITY * excess, 0, LAPSE_CAP)
            value = (1 - lapsing) * value + lapsing * cash_value
        survivor = LAPSES[t] * cash_value + (1 - LAPSES[t]) * (years[t].moves @ value)
        at_the_end = q[t] * SUM_ASSURED + (1 - q[t]) * survivor
        if dividends:
            rate = np.maximum(DIVIDEND_SHARE * (1 / years[t].price - 1) - TECHNICAL_RATE, 0)
            at_the_end = at_the_end + rate * max(technical[t] + net_premium, 0)
        at_the_start = MAINTENANCE * (1 + INFLATION) ** t - premium * (1 - COMMISSION[t])
        value = at_the_start + years[t].price * at_the_end
    return ACQUISITION + value[0]


def technical_reserves(q):
    """The net level reserve at each year, and its premium."""
    v = 1 / (1 + TECHNICAL_RATE)
    benefits, annuity = np.full(TERM + 1, float(SUM_ASSURED)), np.zeros(TERM + 1)
    for t in reversed(range(TERM)):
        benefits[t] = v * (q[t] * SUM_ASSURED + (1 - q[t]) * benefits[t + 1])
        annuity[t] = 1 + v * (1 - q[t]) * annuity[t + 1]
    premium = benefits[0] / annuity[0]
    return benefits - premium * annuity, premium


def gross_premium(q):
    """Return the premium for which a new policy has no reserve, at the technical rate."""
    technical = forward_years((1 + TECHNICAL_RATE) ** -np.arange(TERM + 2.0))
    free, at_one = (reserve_at_issue(q, technical, premium) for premium in (0, 1_000_000))
    return 1_000_000 * free / (free - at_one)


def option_costs(q, years):
    """The reserve at issue without options, and then what dividends, lapses and both add to it."""
    premium = gross_premium(q)
    without = reserve_at_issue(q, years, premium)
    choices = ((True, False), (False, True), (True, True))
    return without, [reserve_at_issue(q, years, premium, *choice) - without for choice in choices]
