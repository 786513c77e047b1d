"""What each product pays, for a sum assured of 1 and an annuity of 1 a year.

A new product is a rule here that returns `Benefits`, and an entry in RULES.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cirsim.cashflows.records import AFTER_DEATH, ARREARS_TO_COME, AT_DEATH, DUE, IN_ARREARS, LEVEL
from cirsim.cashflows.status import SOLE_SURVIVOR
from cirsim.policies.cover import DEATH_TIMINGS, FOR_LIFE, PRODUCTS, Covers


class Payment(NamedTuple):
    """Paid in the policy years from `start` up to, but not in, `stop`.

    The first five are each one number, or one for each cover.
    """

    status: Any
    timing: Any
    frequency: Any
    start: Any
    stop: Any
    amount: str = "one"  # among records.AMOUNTS
    times: int = LEVEL
    lapses: bool = False
    older: bool = False  # as if every life were sure to survive the first year


class Benefits(NamedTuple):
    deaths: list[Payment]
    maturities: list[Payment]
    annuities: list[Payment]
    in_force: list[Payment]  # 1 at the start of each year in which the policy is on the books
    end: Any  # when the last payment can fall
    fewest_alive: Any  # for anything to be paid
    lapse_years: Any  # lapses stop before this


def death_benefit(c: Covers, stop: Any) -> Payment:
    timing = np.where(c.death_timing == DEATH_TIMINGS.index("immediate"), AT_DEATH, AFTER_DEATH)
    return Payment(c.status, timing, np.where(c.death_timing > 0, 12, 1), 0, stop)


def _maturity(c: Covers) -> Payment:
    return Payment(c.status, DUE, 1, c.term, c.term + 1)


def _annuity(c: Covers, status: Any, start: Any, stop: Any) -> Payment:
    in_arrears = np.where(c.awaits_arrears, ARREARS_TO_COME, IN_ARREARS)
    timing = np.where(c.annuity_timing > 0, in_arrears, DUE)
    return Payment(status, timing, c.annuity_frequency, start, stop)


def _assurance(c: Covers, deaths: list[Payment], maturities: list[Payment]) -> Benefits:
    in_force = [Payment(c.status, DUE, 1, 0, c.term)]
    return Benefits(deaths, maturities, [], in_force, c.term, c.status, c.term)


def _life_annuity(c: Covers) -> Benefits:
    end = c.deferral + c.term
    paid, in_force = _annuity(c, c.status, c.deferral, end), Payment(c.status, DUE, 1, 0, end)
    return Benefits([], [], [paid], [in_force], end, c.status, c.deferral)


def _survivor_pension(c: Covers) -> Benefits:
    pension = _annuity(c, SOLE_SURVIVOR, c.term, FOR_LIFE)
    in_force = [Payment(1, DUE, 1, 0, c.term), Payment(SOLE_SURVIVOR, DUE, 1, c.term, FOR_LIFE)]
    return Benefits([], [_maturity(c)], [pension], in_force, FOR_LIFE, 1, c.term)


RULES: dict[str, Callable[[Covers], Benefits]] = {
    "endowment": lambda c: _assurance(c, [death_benefit(c, c.term)], [_maturity(c)]),
    "term": lambda c: _assurance(c, [death_benefit(c, c.term)], []),
    "pure_endowment": lambda c: _assurance(c, [], [_maturity(c)]),
    "whole_life": lambda c: _assurance(c, [death_benefit(c, FOR_LIFE)], []),
    "annuity": _life_annuity,
    "survivor_pension": _survivor_pension,
}


def benefits_of(covers: Covers) -> Benefits:
    """Of covers of any products. A payment that a cover does not have stops before it starts."""
    present = np.flatnonzero(np.bincount(covers.product))
    merged = RULES[PRODUCTS[present[0]]](covers)
    for code in present[1:]:
        own, is_own = RULES[PRODUCTS[code]](covers), covers.product == code
        lists = (_merged(is_own, *pair) for pair in zip(own[:4], merged[:4], strict=True))
        numbers = (np.where(is_own, *pair) for pair in zip(own[4:], merged[4:], strict=True))
        merged = Benefits._make([*lists, *numbers])
    return merged


def _merged(is_own: np.ndarray, own: list[Payment], others: list[Payment]) -> list[Payment]:
    merged = []
    for i in range(max(len(own), len(others))):
        one = own[i] if i < len(own) else others[i]._replace(stop=0)
        other = others[i] if i < len(others) else one._replace(stop=0)
        pairs = zip(one[:5], other[:5], strict=True)
        merged.append(Payment(*(a if a is b else np.where(is_own, a, b) for a, b in pairs)))
    return merged
