"""Mortality turned into expected cash flows, once, apart from any path.

Arrays are [grid point in the year, cover, year]. A year's last grid point is the next year's
first in time, but is kept apart: a reserve comes after last year's claims and before this year's
premium. Lives are independent, and deaths are uniform within each life's year of age.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from cirsim.cashflows.products import Payment
from cirsim.cashflows.status import Joint, Need, Status
from cirsim.policies.cover import Cover


class Projection:
    """Years 0 to `years`: from issue with everyone alive, or else from the valuation date."""

    def __init__(self, cover: Cover, steps_per_year: int, years: int, from_issue: bool) -> None:
        self._cover = cover
        self._alive = cover.alive | from_issue
        start = np.zeros(1, int) if from_issue else cover.duration
        self._policy_year = (start[:, None] + np.arange(years + 1)).astype(np.int16)
        self._fractions = np.linspace(0, 1, steps_per_year + 1)[:, None, None]
        self.shape = (steps_per_year + 1, cover.term.size, years + 1)
        self._known: dict[Any, np.ndarray] = {}

    def flows(self, payments: list[Payment]) -> np.ndarray:
        """Expected payments, over every state of survival."""
        parts = [self._windowed(payment, self._every_year(payment)) for payment in payments]
        return sum(parts[1:], parts[0]) if parts else np.zeros(self.shape)

    def present_values(self, legs: list[list[Payment]], discount: np.ndarray) -> list[np.ndarray]:
        """Of each leg's `flows`, by cover, under `discount` [grid point in the year, year].

        Legs mostly differ in their years alone, so each payment is a difference of tail sums.
        """
        covers, years = np.arange(self.shape[1]), self.shape[2]

        def tail_sums(payment: Payment) -> np.ndarray:
            yearly = np.einsum("jct,jt->ct", self._every_year(payment), discount)
            tails = np.zeros((len(covers), years + 1))
            np.cumsum(yearly[:, ::-1], axis=1, out=tails[:, -2::-1])
            return tails

        def value(p: Payment) -> np.ndarray:
            tails = self._once(("tails", p.status, p.timing, p.a_year_older), lambda: tail_sums(p))
            start = np.clip(p.start - self._policy_year[:, 0], 0, years)
            stop = np.clip(p.stop - self._policy_year[:, 0], start, years)
            return p.amount * (tails[covers, start] - tails[covers, stop])

        return [sum(map(value, payments), np.zeros(len(covers))) for payments in legs]

    def joint_flows(self, payments: list[Payment]) -> dict[Joint, np.ndarray]:
        """The same by joint-life status, each year's given that it holds at that year's start."""
        flows: dict[Joint, np.ndarray] = defaultdict(lambda: np.zeros(self.shape))
        for payment in payments:
            for sign, joint in payment.status:
                paid = payment.timing.payments(self.within_year(joint))
                flows[joint] += sign * self._windowed(payment, paid)
        return flows

    def within_year(self, joint: Joint) -> np.ndarray:
        """Survival from the start of each year."""

        def work_out() -> np.ndarray:
            *others, need = joint
            own = self._alive[need.life, :, None] * (1 - self._fractions * self._q(need, False))
            return own * self.within_year(tuple(others)) if others else own

        return self._once(("within", joint), work_out)

    def survival(self, joint: Joint, older: bool = False) -> np.ndarray:
        """Survival from the start of the projection."""

        def work_out() -> np.ndarray:
            if len(joint) > 1:
                return self.survival(joint[:-1], older) * self.survival(joint[-1:], older)
            q = self._q(joint[0], older)
            reached = np.empty_like(q)
            reached[:, 0], reached[:, 1:] = self._alive[joint[0].life], 1 - q[:, :-1]
            return np.cumprod(reached, axis=1) * (1 - self._fractions * q)

        return self._once(("survival", joint, older), work_out)

    def _holds(self, status: Status, older: bool) -> np.ndarray:
        def work_out() -> np.ndarray:
            terms = (sign * self.survival(joint, older) for sign, joint in status)
            return sum(terms, next(terms))

        return self._once(("holds", status, older), work_out)

    def _every_year(self, payment: Payment) -> np.ndarray:
        status, timing, older = payment.status, payment.timing, payment.a_year_older
        return self._once(
            (status, timing, older), lambda: timing.payments(self._holds(status, older))
        )

    def _windowed(self, payment: Payment, paid: np.ndarray) -> np.ndarray:
        start, stop = np.reshape(payment.start, (-1, 1)), np.reshape(payment.stop, (-1, 1))
        return paid * (((self._policy_year >= start) & (self._policy_year < stop)) * payment.amount)

    def _q(self, need: Need, older: bool) -> np.ndarray:
        table, year = self._cover.q_table, self._policy_year
        width = table.shape[1]
        q = table.take(self._cover.rows[need.life, :, None] * width + np.minimum(year, width - 1))
        if need.to_term:
            q *= year < self._cover.term[:, None]
        if older:
            q[:, 0] = 0
        return q

    def _once(self, name: Any, work_out: Callable[[], np.ndarray]) -> np.ndarray:
        if name not in self._known:
            self._known[name] = work_out()
        return self._known[name]
