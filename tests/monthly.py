"""Policies followed month by month through every state of who is alive. No cirsim inside.

A policy here is a dict of its keys, with `q`: each life's rates by policy year.
"""

import functools
import itertools
import math
from collections import defaultdict
from typing import NamedTuple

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


def survives_month(q, month, constant_force, since=0, until=1):
    """The chance of getting from one share of a policy month to another."""
    rate, past = by_year(q, month // 12), month % 12
    if constant_force:
        return (1 - rate) ** ((until - since) / 12)
    return (12 - (past + until) * rate) / (12 - (past + since) * rate)


def term_months(policy):
    return policy.get("term_months") or 12 * policy.get("term", 1000)


def end_month(policy):
    deferral = 12 * policy.get("deferral", 0)
    longest = max(12 * max(map(len, policy["q"])), deferral + 12 * policy.get("guarantee_years", 0))
    if policy["product"] == "survivor_pension":
        return longest
    return min(deferral + term_months(policy), longest)


def loan_balances(rate, months):
    """What is owed at the start of each month, by paying the loan off one month at a time."""
    growth = 1 + rate / 12
    instalment = 1 / sum(growth**-month for month in range(1, months + 1))
    balances = [1]
    while len(balances) < months:
        balances.append(balances[-1] * growth - instalment)
    return balances


def at_months_end(deaths, start, paired):
    """Claims at the moment of death, as cashflows.parquet shows them."""
    return [(month + 1, chance) for month, chance in enumerate(deaths)]


def by_trapezium(deaths, start, paired):
    """The same, as the technical reserve values them: half at each end of the month."""
    return [(month + end, chance / 2) for month, chance in enumerate(deaths) for end in (0, 1)]


def by_simpson(deaths, start, paired):
    """The same, as every other value takes them. Only the first `paired` months go in pairs."""
    claims = []
    for month in range(0, len(deaths), 2):
        first, second = deaths[month : month + 2]
        has_a_reserve_between = (month + 1 - start) % 12 == 0
        if has_a_reserve_between or month + 2 > paired:
            weights = [first / 2, (first + second) / 2, second / 2]
        else:
            # The line through the two months' mean densities, at the pair's start, middle and end.
            slope = second - first
            density = [first - slope / 2, first + slope / 2, second + slope / 2]
            weights = np.array([1, 4, 1]) / 3 * density
        claims += enumerate(weights, month)
    return claims


class State(NamedTuple):
    alive: tuple[bool, ...]
    has_started: bool  # it is an annuity, and those that its guarantee runs on lived to its start


class Projection:
    """One policy's flows, as they are added up."""

    def __init__(self, policy, start, premium, costs, lapses, reserve, constant_force):
        self.policy, self.start, self.premium = policy, start, premium
        self.costs = defaultdict(float, costs or {})
        self.lapses = lapses or {"rates": [], "surrender_value": []}
        self.reserve, self.constant_force = reserve, constant_force

        self.pays = PAYS[policy["product"]]
        self.sum_assured = policy.get("sum_assured", 0)
        self.term = term_months(policy)
        self.deferral = 12 * policy.get("deferral", 0)
        self.premium_months = min(12 * policy["premium_term"], self.deferral + self.term)
        self.is_paid_up = policy.get("state") == "paid_up"
        self.is_pension = policy["product"] == "survivor_pension"
        self.vesting = self.deferral if policy["product"] == "annuity" else self.term
        self.guarantee_end = self.vesting + 12 * policy.get("guarantee_years", 0)
        if "loan_rate" in policy:
            self.balances = loan_balances(policy["loan_rate"], self.term)

        months = end_month(policy) - start + 14
        self.flows = {name: np.zeros(months) for name in [*COLUMNS, "in_force"]}
        # Claims at the moment of death, by policy month: their chance, and what is expected.
        self.deaths, self.sums, self.refunds = np.zeros((3, end_month(policy) // 2 * 2 + 2))

    def pay(self, column, month, amount):
        self.flows[column][month - self.start] += amount

    def pay_inflated(self, month, amount):
        growth = (1 + self.costs["inflation"]) ** ((month - self.start) / 12)
        self.pay("expenses", month, amount * growth)

    def first_states(self, alive):
        # The dead are taken to have seen the annuity start, if it started before today.
        started_before_today = self.policy.get("duration_months", 0) > self.vesting
        has_started = self.start > self.vesting and (started_before_today or self.starts(alive))
        return {State(tuple(alive), has_started): 1.0}

    def part_month(self, states, since, until=1):
        """Do as `month` does for some of the month before the start, in which nobody lapses."""
        following, month = defaultdict(float), self.start - 1
        for state, chance in states.items():
            for after, transition in self.transitions(month, state.alive, since, until):
                if self.holds(state.alive) and not self.holds(after):
                    self.death(month, chance * transition)
                later = state._replace(alive=after)
                if share := self.share(month, later):
                    if self.is_in_force(month, state):
                        self.annuity(month, chance * transition * share, "immediate")
                    following[later] += chance * transition
        return following

    def month(self, month, states, until=1):
        """Add a month's flows, and return the chance of each state that is in force at its end."""
        following = defaultdict(float)
        for (alive, has_started), chance in states.items():
            state = State(alive, self.starts(alive) if month == self.vesting else has_started)
            if self.holds(alive):
                self.survival(month, chance)
            if not self.is_in_force(month, state):
                continue
            self.pay("in_force", month, chance)
            self.annuity(month, chance * self.share(month, state), "due")
            self.premium_and_expenses(month, alive, chance)
            for after, transition in self.transitions(month, alive, until=until):
                if self.holds(alive) and not self.holds(after):
                    self.death(month, chance * transition)
                later = state._replace(alive=after)
                if share := self.share(month, later):
                    self.annuity(month, chance * transition * share, "immediate")
                    if staying := self.after_lapses(month, after, chance * transition):
                        following[later] += staying
        return following

    def holds(self, alive):
        return sum(alive) >= self.policy["status"]

    def starts(self, alive):
        return alive[0] if "reversion" in self.policy else self.holds(alive)

    def share(self, month, state):
        """The share of any annuity that this state is due. With none, it is off the books."""
        if state.has_started and month < self.guarantee_end:
            return 1
        if "reversion" in self.policy:
            first, second = state.alive
            return 1 if first else self.policy["reversion"] * second
        return any(state.alive) if self.is_pension else self.holds(state.alive)

    def is_in_force(self, month, state):
        if not self.share(month, state):
            return False
        if self.is_pension:
            return not (month == self.term and all(state.alive))
        return month < self.deferral + self.term

    def transitions(self, month, alive, since=0, until=1):
        """Yield each set of the living that a month can end with, and its chance."""
        survives = [
            survives_month(q, month, self.constant_force, since, until) if is_alive else 0
            for is_alive, q in zip(alive, self.policy["q"], strict=True)
        ]
        if told := self.policy.get("known_survival"):  # each life's, by month, in place of its q
            pairs = zip(alive, told, strict=True)
            survives = [of_life(month) if is_alive else 0 for is_alive, of_life in pairs]
        for after in itertools.product([True, False], repeat=len(alive)):
            pairs = zip(survives, after, strict=True)
            if chance := math.prod(p if is_alive else 1 - p for p, is_alive in pairs):
                yield after, chance

    def growth(self, year):
        return (1 + self.policy.get("escalation", 0)) ** year

    def refund(self, key, month):
        """What is refunded of the premiums that fell due up to this month."""
        if key not in self.policy:
            return 0
        frequency = self.policy["premium_frequency"]
        due = [day for day in range(0, self.premium_months, 12 // frequency) if day <= month]
        return self.policy[key] * len(due) * self.policy.get("premium", self.premium) / frequency

    def survival(self, month, chance):
        share = 0
        if month % 12 == 0 and month <= self.term:
            share = self.policy.get("survival_benefits", {}).get(month // 12, 0)
        if month == self.term:
            share += (at_term := self.policy.get("maturity_benefit", self.pays.at_term))
            self.pay("survival_benefits", month, chance * self.refund("refund_at_maturity", month))
            self.pay_inflated(month, chance * self.costs["claim_amount"] * (at_term > 0))
        year_survived = math.ceil(month / 12) - 1
        amount = self.sum_assured * share * self.growth(year_survived)
        self.pay("survival_benefits", month, chance * amount)

    def annuity(self, month, chance, timing):
        """Pay what is due at this month's start, or in arrears at its end."""
        if self.policy.get("annuity_timing") != timing or month < self.vesting:
            return
        period = 12 // self.policy["annuity_frequency"]
        day = month + 1 if timing == "immediate" else month
        if (day - self.vesting) % period == 0:
            yearly = self.policy["annuity_amount"] * self.growth((month - self.vesting) // 12)
            self.pay("survival_benefits", day, chance * yearly * period / 12)

    def premium_and_expenses(self, month, alive, chance):
        costs, frequency = self.costs, self.policy["premium_frequency"]
        is_in_premium_term = month < self.premium_months and not self.is_paid_up
        if month == 0 and all(alive):
            acquisition = costs["acquisition_amount"] + self.sum_assured * costs["acquisition"]
            self.pay("expenses", month, chance * acquisition)
        if month % 12 == 0:
            share = costs["maintenance" if is_in_premium_term else "paid_up_maintenance"]
            self.pay("expenses", month, chance * share * self.sum_assured)
        if month % (12 // frequency):
            return
        self.pay_inflated(month, chance * costs["maintenance_amount"] / frequency)
        if is_in_premium_term and sum(alive) >= self.policy["premium_status"]:
            paid = chance * self.premium / frequency
            self.pay("premiums", month, paid)
            self.pay("commissions", month, paid * by_year(costs["commission"] or [], month // 12))
            self.pay("expenses", month, paid * costs["collection"])

    def death(self, month, chance):
        if month >= self.deferral + self.term:
            return
        refund = self.refund("refund_on_death", month) if month < self.vesting else 0
        is_a_claim = self.pays.on_death is not None
        amount = self.sum_assured * self.share_on_death(month) if is_a_claim else 0
        if (timing := self.policy["death_timing"]) == "immediate" and month >= self.start:
            self.deaths[month] += chance * is_a_claim
            self.sums[month] += chance * amount
            self.refunds[month] += chance * refund
            return
        year_end = min(12 * (month // 12 + 1), self.deferral + self.term)
        paid = year_end if timing == "end_of_year" else month + 1
        self.pay("death_benefits", paid, chance * (amount + refund))
        self.pay_inflated(paid, chance * is_a_claim * self.costs["claim_amount"])

    def share_on_death(self, month):
        share = self.pays.on_death(month) * self.growth(month // 12)
        if "loan_rate" in self.policy:
            return share * self.balances[month]
        return share * by_year(self.policy.get("death_benefit", [1]), month // 12)

    def after_lapses(self, month, alive, chance):
        """Pay for the lapses at a month's end, and return the chance that is left."""
        frequency, year, end = self.policy["premium_frequency"], month // 12, month + 1
        if end % (12 // frequency) or end >= self.vesting:
            return chance
        staying = chance * (1 - by_year(self.lapses["rates"], year)) ** (1 / frequency)
        if staying < chance:
            self.pay("surrenders", end, (chance - staying) * self.paid_on_a_lapse(end, alive))
        return staying

    def paid_on_a_lapse(self, month, alive):
        anniversary = math.ceil(month / 12)  # the next, or this day's
        stage = self.policy.get("survival_benefits", {}).get(anniversary, 0) * self.holds(alive)
        stage *= self.sum_assured * self.growth(anniversary - 1)
        if "cash_values" not in self.policy:
            due = stage if month % 12 == 0 else 0
            share = by_year(self.lapses["surrender_value"], anniversary - 1)
            return due + (share and share * max(self.reserve(alive, month) - due, 0))

        listed = self.policy["cash_values"]
        is_single = self.premium_months <= 12 // self.policy["premium_frequency"]
        at_anniversaries = [listed[0] if is_single else 0, *listed]
        before, after = (
            self.sum_assured * by_year(at_anniversaries, year)
            for year in (anniversary - 1, anniversary)
        )
        value = np.interp(month / 12, [anniversary - 1, anniversary], [before, after + stage])
        if self.is_paid_up and month < self.premium_months:
            return max(value, self.reserve(alive, month))
        return value

    def claims_at_death(self, rule):
        sums_paired = 0 if "loan_rate" in self.policy else self.term
        refunds_paired = 0 if self.policy["premium_frequency"] > 1 else self.vesting
        claims = rule(self.sums, self.start, sums_paired)
        for month, amount in claims + rule(self.refunds, self.start, refunds_paired):
            if amount:
                self.pay("death_benefits", month, amount)
        for month, chance in rule(self.deaths, self.start, self.term):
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
    part_month=None,
):
    """Flows by column and by months from `start`, for a premium a year; and the share in force.

    `reserve(alive, month)` is the technical reserve, which a lapse may be paid a share of.
    `part_month` is the share of a month that is left to run before `start`, if today is earlier.
    """
    projection = Projection(policy, start, premium, costs, lapses, reserve, constant_force)
    states = projection.first_states(alive)
    (today,) = states
    has_part_month = part_month is not None and start > 0
    if has_part_month:
        states = projection.part_month(states, since=1 - part_month)
    for month in range(max(start, 0), end_month(policy) + 1):
        states = projection.month(month, states)
    projection.claims_at_death(at_death_rule)
    if has_part_month:
        projection.flows["in_force"][0] = projection.is_in_force(start, today)
    return projection.flows


def present_values(flows, rate):
    return {name: flow @ (1 + rate) ** (-np.arange(len(flow)) / 12) for name, flow in flows.items()}


def outgo(values):
    return sum(values[name] for name in COLUMNS[1:]) - values["premiums"]


def equivalence_premium(policy, rate, *assumptions, **more):
    everyone = [True] * len(policy["q"])
    trial = 1000  # near the amounts at stake, so that the difference keeps its digits
    free, charged = (
        outgo(present_values(project(policy, 0, everyone, p, *assumptions, **more), rate))
        for p in (0, trial)
    )
    return trial * free / (free - charged)


def technical_reserve(policy, rate, net_premium, constant_force):
    """The reserve by who is alive and by month, as `project` takes it."""

    @functools.cache
    def reserve(alive, month):
        rules = {"constant_force": constant_force, "at_death_rule": by_trapezium}
        return outgo(present_values(project(policy, month, alive, net_premium, **rules), rate))

    return reserve
