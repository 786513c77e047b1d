"""The covariance of one policy's cash flows, which comes from deaths alone.

Let I(k) be 1 if a status holds at step k. The flows are linear in these: F = Σ I·M, where
M(k, date) is what I(k) pays on that date. So, over each pair of statuses,

    Cov F = Σ M₁ᵀ·(E[I₁·I₂ᵀ] − E[I₁]·E[I₂]ᵀ)·M₂.

Each I is a signed sum over joints. A product of two joints asks each life to reach the later of the
two steps that they ask of it.
"""

import itertools
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.kernels.projection import Chances, Inputs, Workspace, expected_flows
from cirsim.cashflows.kernels.status import COUPLE, FIRST, JOINT_OF, SECOND, Joint, joints_of
from cirsim.cashflows.kernels.survival import Mortality, fill_joint_survival, known_at
from cirsim.machine.jit import fill, inner, kernel
from cirsim.products.events import STATUSES, Trigger

_BOTH, _ONLY_FIRST, _ONLY_SECOND = JOINT_OF[[COUPLE, FIRST, SECOND]].tolist()


class _Term(NamedTuple):
    """One joint of a status."""

    sign: int
    must_reach: list[np.ndarray]  # by life: the step that it must reach, for I at each step


def flow_moments(inputs: Inputs, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean [date] and covariance [date, date] of one cover's weighted legs."""
    (cover,) = inputs.covers
    if not np.isin(inputs.payments["trigger"], [Trigger.HOLDS, Trigger.FAILS]).all():
        raise NotImplementedError("The covariance is only of what survival and death decide.")
    dates = cover.stop
    step = np.arange(dates + 1)
    work = Workspace.of(inputs)
    pays = np.zeros((STATUSES, step.size, dates))
    _fill_pays(inputs, weights, work, pays)
    couple = np.zeros((step.size, step.size))
    _fill_couple(inputs.mortality, inputs.covers, work.survives, couple)
    others = [  # by step: each later life's chance of reaching it
        np.cumprod(np.append(1, inputs.mortality.survival[start : start + dates]))
        for start in inputs.mortality.start[cover.life_rows[2 : cover.lives]]
    ]

    def must_reach(joint: Joint, life: int) -> np.ndarray:
        if joint.alive >> life & 1:
            return step
        return np.minimum(step, cover.vesting if joint.vested >> life & 1 else 0)

    def chance(reached: list[np.ndarray]) -> np.ndarray:
        first, second, *later = reached
        independent = [survival[steps] for survival, steps in zip(others, later, strict=True)]
        return couple[first, second] * np.prod(independent, axis=0)

    def chance_of_both(one: _Term, other: _Term) -> np.ndarray:
        pairs = zip(one.must_reach, other.must_reach, strict=True)
        return one.sign * other.sign * chance([np.maximum.outer(a, b) for a, b in pairs])

    lives = range(max(cover.lives, 2))
    terms = {
        status: [
            _Term(sign, [must_reach(joint, life) for life in lives])
            for joint, sign in joints_of(status, cover.lives).items()
        ]
        for status in np.flatnonzero(pays.any(axis=(1, 2))).tolist()
    }
    holds = {
        status: sum(term.sign * chance(term.must_reach) for term in terms[status])
        for status in terms
    }
    mean, covariance = np.zeros(dates), np.zeros((dates, dates))
    for status in terms:
        mean += holds[status] @ pays[status]
    for one, other in itertools.product(terms, repeat=2):
        pairs = itertools.product(terms[one], terms[other])
        together = sum(itertools.starmap(chance_of_both, pairs))
        covariance += pays[one].T @ (together - np.outer(holds[one], holds[other])) @ pays[other]
    return mean, covariance


@kernel
def _fill_pays(inputs: Inputs, weights: np.ndarray, work: Workspace, out: np.ndarray) -> None:
    """Fill `out` [status, step, date] with M, by projecting a status that holds at one step."""
    holds = work.spare
    fill(holds, 0.0)
    for step in range(out.shape[1]):
        holds[step] = 1.0
        _add_paid(inputs, weights, holds, work, out[:, step])
        holds[step] = 0.0


@inner
def _add_paid(
    inputs: Inputs, weights: np.ndarray, holds: np.ndarray, work: Workspace, out: np.ndarray
) -> None:
    """Add to `out` [status, date] what is paid if each status holds as `holds` [step] says."""
    cover = inputs.covers[0]
    alive, never_lapsing = Chances(holds, holds[1:]), Chances(work.ones, work.ones)
    for payment in inputs.payments[cover.plan]:
        flows = expected_flows(inputs, cover, payment, 0, alive, never_lapsing, work.amounts)
        for k, amount in enumerate(flows.amounts):
            out[payment.status, flows.when[k].date] += weights[payment.leg] * amount


@kernel
def _fill_couple(
    mortality: Mortality, covers: np.ndarray, survives: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` [s, t] with the chance that the first life reaches step s, and the second t."""
    cover = covers[0]
    out[0, 0] = 1.0
    fill_joint_survival(mortality, cover, known_at(cover, 0), _BOTH, survives)
    for step in range(cover.stop):
        out[step + 1, step + 1] = out[step, step] * survives[step]
    for since in range(cover.stop):
        fill_joint_survival(mortality, cover, known_at(cover, since), _ONLY_FIRST, survives)
        for step in range(since, cover.stop):
            out[step + 1, since] = out[step, since] * survives[step]
        fill_joint_survival(mortality, cover, known_at(cover, since), _ONLY_SECOND, survives)
        for step in range(since, cover.stop):
            out[since, step + 1] = out[since, step] * survives[step]
