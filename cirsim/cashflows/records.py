"""Covers, payments and assumptions as the records that the projection's kernels read."""

from typing import NamedTuple

import numpy as np

from cirsim.common import limits
from cirsim.mortality.table import YEARS

# When a payment falls.
DUE, IN_ARREARS, AFTER_DEATH, AT_DEATH, ON_LAPSE, EACH_STEP, AT_ANNIVERSARY = range(7)
# A payment IN_ARREARS on a reserve's date has been made. This has the same dates, but is still to
# come on them: it is for a valuation date that was rounded up to the policy's next monthly day.
ARREARS_TO_COME = 7
# What its amount is multiplied by, besides.
LEVEL, INFLATED, RESERVE, DIVIDEND_BASE = range(4)
# The rows of an experience's `amounts`, each by policy year.
AMOUNTS = (
    *("one", "acquisition", "maintenance", "paid_up_maintenance", "collection", "commission"),
    *("acquisition_amount", "maintenance_amount", "claim_amount", "surrender_value"),
)

COVER = np.dtype(
    [
        *((name, np.float64) for name in ("technical_rate", "annuity_share")),
        ("from_birth", np.float64, 2),  # the first two lives' chances of reaching their issue ages
        ("rows", np.int32, limits.LIVES),
        *((name, np.int32) for name in ("lives", "alive", "constant_force")),  # the last two, bits
        *((name, np.int32) for name in ("premium_frequency", "premium_term", "term")),
        ("lapse_years", np.int32),  # lapses stop before this
        ("cover_years", np.int32),
        ("experience", np.int32),
        ("is_paid_up", np.int32),
        ("is_repeat", np.int32),  # it has the grid and the technical reserve of the cover before it
        *((name, np.int32) for name in ("per_year", "first", "steps", "period", "width")),
    ],
    align=True,
)
PAYMENT = np.dtype(
    [
        (name, np.int16)
        for name in "leg status timing frequency start stop amount times lapses older".split()  # noqa: SIM905
    ]
)
EXPERIENCE = np.dtype(
    [
        ("amounts", np.float64, (len(AMOUNTS), YEARS)),
        ("lapse_rates", np.float64, YEARS),
        ("inflation", np.float64),
        ("model", np.int64),  # of dependence
        ("joins_distributions", np.int64),
        ("theta", np.float64),
        ("married", np.float64, 2),
        ("widowed", np.float64, 2),
        ("common_shock", np.float64),
    ]
)


class Clock(NamedTuple):
    """A projection's steps. Flows are kept in rows of `period` steps, `width` apart.

    A row has a place for its own end, which is the next row's start in time but is kept apart: a
    reserve comes after last year's claims and before this year's premium. It may reach further
    still, for deaths in it that are paid at a later policy anniversary.
    """

    per_year: int
    first: int  # steps from issue to the first of them
    steps: int
    period: int
    width: int


class Plan(NamedTuple):
    """All that is needed to project some covers."""

    covers: np.ndarray  # COVER
    payments: np.ndarray  # PAYMENT, by [cover, payment], in the order of their legs
    legs: int
    experiences: np.ndarray  # EXPERIENCE
    q: np.ndarray  # [row, policy year]
    priced_q: np.ndarray
    needs_reserve: bool


class Work(NamedTuple):
    """Room to project one cover. The last axis of each is the step."""

    lives: np.ndarray  # each life's own chance of surviving it
    ratio: np.ndarray  # the same for one joint status
    before: np.ndarray  # by status: the chance that it holds at the step's start
    after: np.ndarray  # and at its end
    known: np.ndarray  # which rows of those two are filled in
    lapse: np.ndarray  # the share that lapses at its end
    stay: np.ndarray  # [without lapses, with]: the share that has not lapsed before it
    times: np.ndarray  # by LEVEL, INFLATED and so on
    place: np.ndarray  # of its start, among the flows
    year: np.ndarray  # the policy year that it is in
    technical: np.ndarray  # the reserve and the dividend's base, by step from issue
    flows: np.ndarray
