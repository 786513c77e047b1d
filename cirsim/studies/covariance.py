"""The covariance of one policy's cash flows, which comes from deaths alone.

Each payment is linear in the indicators that its status holds at the grid points. A product of two
joint-life indicators asks each life to reach the later of the two times that they ask of it.
"""

import itertools

import numpy as np

from cirsim.cashflows.plan import NET_LEGS, Planner
from cirsim.cashflows.projection import make_work, start_cover
from cirsim.cashflows.records import Plan
from cirsim.cashflows.status import FIRST_TO_TERM, SECOND_TO_TERM, SIGNS
from cirsim.cashflows.survival import fill_joint
from cirsim.cashflows.timing import pay
from cirsim.machine.jit import kernel


def flow_moments(planner: Planner, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of the first cover's NET_LEGS under these weights, from issue."""
    plan = planner.from_issue(
        [0], NET_LEGS, planner.horizons.cover[:1], planner.book.steps_per_year
    )
    cover = plan.covers[0]
    size, lives = int(cover["steps"]), int(cover["lives"])
    to_flows = np.zeros((len(SIGNS), size + 1, cover["width"]))
    couple, others = np.zeros((size + 1, size + 1)), np.ones((lives, size + 1))
    _probe(plan, weights, to_flows, couple, others)
    statuses = np.flatnonzero(to_flows.any(axis=(1, 2)))
    now = np.arange(size + 1)
    at_term = np.minimum(np.arange(size + 1), cover["term"] * cover["per_year"])

    def asked(joint: int) -> list[np.ndarray]:
        """For each life, the step that it must reach for the status to hold at each step."""
        pairs = {FIRST_TO_TERM: [at_term, now], SECOND_TO_TERM: [now, at_term]}
        return pairs.get(joint) or [now * (joint >> life & 1) for life in range(max(lives, 2))]

    def chance(steps: list[np.ndarray]) -> np.ndarray:
        independent = [others[life][steps[life]] for life in range(2, lives)]
        return couple[steps[0], steps[1]] * np.prod(independent, axis=0)

    terms = {
        status: [
            (int(sign), asked(joint)) for joint, sign in enumerate(SIGNS[lives, status]) if sign
        ]
        for status in statuses
    }
    holds = {
        status: sum(sign * chance(steps) for sign, steps in terms[status]) for status in statuses
    }
    covariance = np.zeros((cover["width"], cover["width"]))
    for one, other in itertools.product(statuses, repeat=2):
        together = sum(
            a * b * chance([np.maximum.outer(*pair) for pair in zip(x, y, strict=True)])
            for a, x in terms[one]
            for b, y in terms[other]
        )
        covariance += (
            to_flows[one].T @ (together - np.outer(holds[one], holds[other])) @ to_flows[other]
        )
    mean = sum((holds[status] @ to_flows[status] for status in statuses), np.zeros(cover["width"]))
    return mean[:size], covariance[:size, :size]


@kernel
def _probe(
    plan: Plan, weights: np.ndarray, to_flows: np.ndarray, couple: np.ndarray, others: np.ndarray
) -> None:
    """Fill `to_flows` [status, step, place] with what each indicator pays; `couple` with the chance
    that the first two lives reach each pair of steps; and `others` with the others' survival."""
    work, cover = make_work(plan), plan.covers[0]
    clock, link = start_cover(plan, 0, work, False), plan.experiences[cover.experience]
    holds = np.zeros(clock.steps + 1)
    for step in range(clock.steps + 1):
        holds[step] = 1.0
        for payment in plan.payments[0]:
            own = to_flows[payment.status, step]
            pay(payment, link.amounts[0], clock, work, holds, holds[1:], weights[payment.leg], own)
        holds[step] = 0.0
    for life in range(2, cover.lives):
        for step in range(clock.steps):
            others[life, step + 1] = others[life, step] * work.lives[life, step]
    couple[0, 0] = 1.0
    for joint in (0b11, 0b01, 0b10):
        for since in range(1 if joint == 0b11 else clock.steps):
            fill_joint(
                cover, link, plan.q, clock, cover.alive, joint, since, work.lives, work.ratio
            )
            x, y = since, since
            for step in range(since, clock.steps):
                reached = couple[x, y] * work.ratio[step]
                x, y = x + (joint & 1), y + (joint >> 1)
                couple[x, y] = reached
