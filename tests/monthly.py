"""Policies followed month by month through every state of who is alive. No cirsim inside.

A policy here is a dict of its keys, with `q`: each life's rates by policy year.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
from benefits import PAYS

COLUMNS = [
    "premiums",
    "death_benefits",
    "survival_benefits",
    "surrenders",
    "expenses",
    "commissions",
]


def by_year(values, year):
    return values[min(year, len(values) - 1)] if len(values) else 0


def survives_month(q, month, constant_force):
    rate, part = by_year(q, month // 12), month % 12
    return (
        (1 - rate) ** (1 / 12) if constant_force else (12 - (part + 1) * rate) / (12 - part * rate)
    )


def end_month(policy):
    longest = 12 * max(map(len, policy["q"]))
    if "term" not in policy or policy["product"] == "survivor_pension":
        return longest
    return min(12 * (policy.get("deferral", 0) + policy["term"]), longest)


def at_months_end(deaths, start):
    """Claims at the moment of death, as cashflows.parquet shows them."""
    return [(month + 1, chance) for month, chance in enumerate(deaths)]


def by_trapezium(deaths, start):
    """The same, as the technical reserve values them: half at each end of the month."""
    return [(month + end, chance / 2) for month, chance in enumerate(deaths) for end in (0, 1)]


def by_simpson(deaths, start):
    """The same, as every other value takes them."""
    claims = []
    for month in range(0, len(deaths), 2):
        first, second = deaths[month : month + 2]
        if (month + 1 - start) % 12 == 0:  # a reserve falls due between the two
            weights = [first / 2, (first + second) / 2, second / 2]
        else:
            # The line through the two months' mean densities, at the pair's start, middle and end.
            slope = second - first
            density = [first - slope / 2, first + slope / 2, second + slope / 2]
            weights = np.array([1, 4, 1]) / 3 * density
        claims += enumerate(weights, month)
    return claims


class _Projection:
    """One policy's flows, as they are added up. A state says whether each life is alive."""

    def __init__(self, policy, start, premium, costs, lapses, reserve, constant_force):
        self.policy, self.start, self.premium = policy, start, premium
        self.costs = defaultdict(float, costs or {})
        self.lapses = lapses or {"rates": [], "surrender_value": []}
        self.reserve, self.constant_force = reserve, constant_force

        self.pays = PAYS[policy["product"]]
        self.sum_assured = policy.get("sum_assured", 0)
        self.term = 12 * policy.get("term", 1000)
        self.deferral = 12 * policy.get("deferral", 0)
        self.is_pension = policy["product"] == "survivor_pension"
        self.lives_needed = 1 if self.is_pension else policy["status"]
        self.vesting = self.deferral if policy["product"] == "annuity" else self.term

        months = end_month(policy) - start + 14
        self.flows = {name: np.zeros(months) for name in [*COLUMNS, "in_force"]}
        # Claims at the moment of death, by policy month: their chance, and that times their share.
        self.deaths = np.zeros(end_month(policy) + 2)
        self.shares_claimed = np.zeros(end_month(policy) + 2)

    def pay(self, column, month, amount):
        self.flows[column][month - self.start] += amount

    def pay_inflated(self, month, amount):
        growth = (1 + self.costs["inflation"]) ** ((month - self.start) / 12)
        self.pay("expenses", month, amount * growth)

    def month(self, month, states):
        """Add a month's flows, and return the chance of each state that is in force at its end."""
        following = defaultdict(float)
        for state, chance in states.items():
            if month == self.term and sum(state) >= self.policy["status"] and self.pays.at_term:
                self.pay("survival_benefits", month, chance * self.sum_assured * self.pays.at_term)
                self.pay_inflated(month, chance * self.costs["claim_amount"])
            if not self.is_in_force(month, state):
                continue
            self.pay("in_force", month, chance)
            self.annuity(month, chance, "due")
            self.premium_and_expenses(month, state, chance)
            for after, transition in self.transitions(month, state):
                if sum(after) < self.lives_needed:
                    self.death(month, chance * transition)
                    continue
                self.annuity(month + 1, chance * transition, "immediate")
                if staying := self.after_lapses(month, chance * transition):
                    following[after] += staying
        return following

    def is_in_force(self, month, state):
        if sum(state) < self.lives_needed:
            return False
        if self.is_pension:
            return not (month == self.term and all(state))
        return month < self.deferral + self.term

    def transitions(self, month, state):
        """Yield each state that a month can end in, and its chance."""
        survives = [
            survives_month(q, month, self.constant_force) if is_alive else 0
            for is_alive, q in zip(state, self.policy["q"], strict=True)
        ]
        for after in itertools.product([True, False], repeat=len(state)):
            pairs = zip(survives, after, strict=True)
            yield after, math.prod(p if is_alive else 1 - p for p, is_alive in pairs)

    def annuity(self, month, chance, timing):
        if self.policy.get("annuity_timing") != timing:
            return
        period = 12 // self.policy["annuity_frequency"]
        first = self.vesting + period if timing == "immediate" else self.vesting
        if month >= first and month % period == 0:
            instalment = self.policy["annuity_amount"] * period / 12
            self.pay("survival_benefits", month, chance * instalment)

    def premium_and_expenses(self, month, state, chance):
        costs, frequency = self.costs, self.policy["premium_frequency"]
        is_in_premium_term = month < 12 * self.policy["premium_term"]
        if month == 0 and all(state):
            acquisition = costs["acquisition_amount"] + self.sum_assured * costs["acquisition"]
            self.pay("expenses", month, chance * acquisition)
        if month % 12 == 0:
            share = costs["maintenance" if is_in_premium_term else "paid_up_maintenance"]
            self.pay("expenses", month, chance * share * self.sum_assured)
        if month % (12 // frequency):
            return
        self.pay_inflated(month, chance * costs["maintenance_amount"] / frequency)
        if is_in_premium_term and sum(state) >= self.policy["premium_status"]:
            paid = chance * self.premium / frequency
            self.pay("premiums", month, paid)
            self.pay("commissions", month, paid * by_year(costs["commission"] or [], month // 12))
            self.pay("expenses", month, paid * costs["collection"])

    def death(self, month, chance):
        if not self.pays.on_death:
            return
        share, timing = self.pays.on_death(month), self.policy["death_timing"]
        if timing == "immediate":
            self.deaths[month] += chance
            self.shares_claimed[month] += chance * share
            return
        paid = month + 1 if timing == "end_of_month" else 12 * (month // 12 + 1)
        self.pay("death_benefits", paid, chance * share * self.sum_assured)
        self.pay_inflated(paid, chance * self.costs["claim_amount"])

    def after_lapses(self, month, chance):
        """Pay for the lapses at a month's end, and return the chance that is left."""
        frequency, year, end = self.policy["premium_frequency"], month // 12, month + 1
        if end % (12 // frequency) or end >= self.vesting:
            return chance
        staying = chance * (1 - by_year(self.lapses["rates"], year)) ** (1 / frequency)
        if share := (chance - staying) * by_year(self.lapses["surrender_value"], year):
            self.pay("surrenders", end, share * max(self.reserve(end), 0))
        return staying

    def claims_at_death(self, rule):
        for month, share in rule(self.shares_claimed, self.start):
            if share:
                self.pay("death_benefits", month, share * self.sum_assured)
        for month, chance in rule(self.deaths, self.start):
            if chance:
                self.pay_inflated(month, chance * self.costs["claim_amount"])


def project(
    policy,
    start,
    alive,
    premium,
    costs=None,
    lapses=None,
    reserve=None,
    constant_force=False,
    at_death_rule=by_simpson,
):
    """Flows by column and by months from `start`, for a premium a year; and the share in force."""
    projection = _Projection(policy, start, premium, costs, lapses, reserve, constant_force)
    states = {tuple(alive): 1.0}
    for month in range(max(start, 0), end_month(policy) + 1):
        states = projection.month(month, states)
    projection.claims_at_death(at_death_rule)
    return projection.flows


def present_values(flows, rate):
    return {name: flow @ (1 + rate) ** (-np.arange(len(flow)) / 12) for name, flow in flows.items()}


def outgo(values):
    return sum(values[name] for name in COLUMNS[1:]) - values["premiums"]


def equivalence_premium(policy, rate, *assumptions, **more):
    everyone = [True] * len(policy["q"])
    free, one = (
        outgo(present_values(project(policy, 0, everyone, p, *assumptions, **more), rate))
        for p in (0, 1)
    )
    return free / (free - one)
