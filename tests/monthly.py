"""Policies followed month by month through every state of who is alive. No cirsim inside.

A policy here is a dict of its keys, with `q`: each life's rates by policy year.
"""

import itertools
from collections import defaultdict

import numpy as np

COLUMNS = [
    "premiums",
    "death_benefits",
    "survival_benefits",
    "surrenders",
    "expenses",
    "commissions",
]
PAYS_ON_DEATH = ("endowment", "term", "whole_life")
KNOWN = (*PAYS_ON_DEATH, "pure_endowment", "annuity", "survivor_pension")


def by_year(values, year):
    return values[min(year, len(values) - 1)] if len(values) else 0


def survives_month(q, month, constant_force):
    rate, part = by_year(q, month // 12), month % 12
    return (
        (1 - rate) ** (1 / 12) if constant_force else (12 - (part + 1) * rate) / (12 - part * rate)
    )


def end_month(policy):
    longest = 12 * max(map(len, policy["q"]))
    if policy["product"] in ("whole_life", "survivor_pension"):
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
    costs, lapses = defaultdict(float, costs or {}), lapses or {"rates": [], "surrender_value": []}
    product, frequency = policy["product"], policy["premium_frequency"]
    size, term = policy.get("sum_assured", 0), 12 * policy.get("term", 1000)
    deferral, paying = 12 * policy.get("deferral", 0), 12 * policy["premium_term"]
    needed, is_pension = policy["status"], product == "survivor_pension"
    flows = {name: np.zeros(end_month(policy) - start + 14) for name in [*COLUMNS, "in_force"]}
    at_death = np.zeros(end_month(policy) + 2)  # the chance of such a claim, by policy month
    states = {tuple(alive): 1.0}

    def inflated(month):
        return (1 + costs["inflation"]) ** ((month - start) / 12)

    def claim(month, chance):
        flows["death_benefits"][month - start] += chance * size
        flows["expenses"][month - start] += chance * costs["claim_amount"] * inflated(month)

    def annuity(month, chance, timing):
        every, first = 12 // policy.get("annuity_frequency", 1), term if is_pension else deferral
        is_paying = month - (timing == "immediate") >= first and month % every == 0
        if is_paying and policy.get("annuity_timing") == timing:
            flows["survival_benefits"][month - start] += (
                chance * policy["annuity_amount"] * every / 12
            )

    for month in range(max(start, 0), end_month(policy) + 1):
        now, year, following = month - start, month // 12, defaultdict(float)
        for state, chance in states.items():
            if month == term and product in ("endowment", "pure_endowment", "survivor_pension"):
                flows["survival_benefits"][now] += chance * size * (sum(state) >= needed)
                flows["expenses"][now] += (
                    chance * costs["claim_amount"] * inflated(month) * (sum(state) >= needed)
                )
            if is_pension and month == term and all(state):
                continue
            if sum(state) < (1 if is_pension else needed) or (
                month >= deferral + term and not is_pension
            ):
                continue
            flows["in_force"][now] += chance
            annuity(month, chance, "due")
            spent = (
                (month == 0)
                * all(state)
                * (costs["acquisition_amount"] + size * costs["acquisition"])
            )
            if month % 12 == 0:
                spent += size * costs["maintenance" if month < paying else "paid_up_maintenance"]
            if month % (12 // frequency) == 0:
                spent += costs["maintenance_amount"] / frequency * inflated(month)
                paid = (
                    chance
                    * premium
                    / frequency
                    * (month < paying and sum(state) >= policy["premium_status"])
                )
                flows["premiums"][now] += paid
                flows["commissions"][now] += paid * by_year(costs["commission"] or [], year)
                flows["expenses"][now] += paid * costs["collection"]
            flows["expenses"][now] += chance * spent

            own = [
                lives * survives_month(q, month, constant_force)
                for lives, q in zip(state, policy["q"], strict=True)
            ]
            for after in itertools.product([True, False], repeat=len(state)):
                weight = chance * np.prod(
                    [p if lives else 1 - p for p, lives in zip(own, after, strict=True)]
                )
                if sum(after) < (1 if is_pension else needed):
                    if product in PAYS_ON_DEATH and policy["death_timing"] == "immediate":
                        at_death[month] += weight
                    elif product in PAYS_ON_DEATH:
                        is_monthly = policy["death_timing"] == "end_of_month"
                        claim(month + 1 if is_monthly else 12 * (year + 1), weight)
                    continue
                annuity(month + 1, weight, "immediate")
                if (month + 1) % (12 // frequency) == 0 and month + 1 < (
                    deferral if product == "annuity" else term
                ):
                    lapsed = weight * (1 - (1 - by_year(lapses["rates"], year)) ** (1 / frequency))
                    if share := lapsed * by_year(lapses["surrender_value"], year):
                        flows["surrenders"][now + 1] += share * max(reserve(month + 1), 0)
                    weight -= lapsed
                if weight:
                    following[after] += weight
        states = following
    for month, chance in at_death_rule(at_death, start):
        if chance:
            claim(month, chance)
    return flows


def present_values(flows, rate):
    return {name: own @ (1 + rate) ** (-np.arange(len(own)) / 12) for name, own in flows.items()}


def outgo(values):
    return sum(values[name] for name in COLUMNS[1:]) - values["premiums"]


def equivalence_premium(policy, rate, *assumptions, **more):
    everyone = [True] * len(policy["q"])
    free, one = (
        outgo(present_values(project(policy, 0, everyone, p, *assumptions, **more), rate))
        for p in (0, 1)
    )
    return free / (free - one)
