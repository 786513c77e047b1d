"""What each product pays, for a sum assured of 1 and an annuity of 1 a year.

A new product is a rule here that returns `Benefits`, and an entry in PRODUCTS.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cirsim.cashflows.status import SOLE_SURVIVOR, Status, at_least
from cirsim.cashflows.timing import YEARLY, Timing, on_death
from cirsim.policies.cover import FOR_LIFE, Cover


@dataclass(frozen=True)
class Payment:
    """Paid in the policy years from `start` up to, but not in, `stop`."""

    status: Status
    timing: Timing
    start: np.ndarray | int
    stop: np.ndarray | int
    amount: float = 1.0
    a_year_older: bool = False  # as if every life were sure to survive the first year


@dataclass(frozen=True)
class Benefits:
    sums: list[Payment]
    annuities: list[Payment]
    in_force: list[Payment]  # 1 at the start of each year in which the policy is on the books
    end: np.ndarray | int  # when the last payment can fall
    fewest_alive: int  # for anything to be paid


def _status(cover: Cover) -> Status:
    return at_least(cover.kind.status, cover.kind.lives)


def death_benefit(cover: Cover, stop: np.ndarray | int) -> Payment:
    return Payment(_status(cover), on_death(cover.kind.death_timing), 0, stop)


def _maturity(cover: Cover) -> Payment:
    return Payment(_status(cover), YEARLY, cover.term, cover.term + 1)


def _annuity(cover: Cover, status: Status, start: np.ndarray, stop: np.ndarray | int) -> Payment:
    timing = Timing(cover.kind.annuity_timing, cover.kind.annuity_frequency)
    return Payment(status, timing, start, stop)


def _on_one_status(cover: Cover, sums: list[Payment], annuities: list[Payment]) -> Benefits:
    end = cover.deferral + cover.term
    in_force = [Payment(_status(cover), YEARLY, 0, end)]
    return Benefits(sums, annuities, in_force, end, cover.kind.status)


def _endowment(cover: Cover) -> Benefits:
    return _on_one_status(cover, [death_benefit(cover, cover.term), _maturity(cover)], [])


def _pure_endowment(cover: Cover) -> Benefits:
    return _on_one_status(cover, [_maturity(cover)], [])


def _insurance(cover: Cover) -> Benefits:
    return _on_one_status(cover, [death_benefit(cover, cover.term)], [])


def _life_annuity(cover: Cover) -> Benefits:
    paid = _annuity(cover, _status(cover), cover.deferral, cover.deferral + cover.term)
    return _on_one_status(cover, [], [paid])


def _survivor_pension(cover: Cover) -> Benefits:
    pension = _annuity(cover, SOLE_SURVIVOR, cover.term, FOR_LIFE)
    in_force = [
        Payment(at_least(1, 2), YEARLY, 0, cover.term),
        Payment(SOLE_SURVIVOR, YEARLY, cover.term, FOR_LIFE),
    ]
    return Benefits([_maturity(cover)], [pension], in_force, FOR_LIFE, fewest_alive=1)


PRODUCTS: dict[str, Callable[[Cover], Benefits]] = {
    "endowment": _endowment,
    "term": _insurance,
    "pure_endowment": _pure_endowment,
    "whole_life": _insurance,
    "annuity": _life_annuity,
    "survivor_pension": _survivor_pension,
}
