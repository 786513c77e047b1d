"""Policies without their money: who is covered, for what and for how long."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

PRODUCTS = ("endowment", "term", "pure_endowment", "whole_life", "annuity", "survivor_pension")
DEATH_STEPS = {"end_of_year": 1, "end_of_month": 12, "immediate": 12}
ANNUITY_TIMINGS = ("due", "immediate")
FREQUENCIES = (1, 2, 4, 12)
FOR_LIFE = 1000  # a term that no life outlasts


class Kind(NamedTuple):
    """What policies must share to be worked on as one array."""

    product: str
    lives: int
    status: int  # how many lives must be alive
    premium_status: int
    premium_frequency: int
    annuity_frequency: int
    annuity_timing: str
    death_timing: str

    @property
    def steps_per_year(self) -> int:
        steps = DEATH_STEPS[self.death_timing]
        return math.lcm(self.premium_frequency, self.annuity_frequency, steps)


@dataclass(frozen=True)
class Cover:
    """Covers of one kind. The last axis of each array runs over them; years count from issue."""

    kind: Kind
    q_table: np.ndarray  # [row, policy year], shared by the whole book
    rows: np.ndarray  # [life, cover]
    years_left: np.ndarray  # [life, cover]
    alive: np.ndarray  # [life, cover], at the valuation date
    term: np.ndarray
    deferral: np.ndarray
    premium_term: np.ndarray
    duration: np.ndarray
