"""The claims that are expected in a part month which starts at some later date.

For each joint, let a be today's chance of reaching that part month's end without a lapse, and p the
chance of surviving the part month. Then a/p reach its start, and a share 1 − p of them claim.
"""

import numpy as np

from cirsim.cashflows.kernels.projection import (
    Chances,
    Inputs,
    Workspace,
    expected_flows,
    fill_persistency,
    steps_to_project,
)
from cirsim.cashflows.kernels.records import Cover
from cirsim.cashflows.kernels.status import JOINT_COUNTS, is_among, sign_of
from cirsim.cashflows.kernels.survival import fill_joint_survival, known_at
from cirsim.machine.jit import inline
from cirsim.machine.lazy import lazy_kernel


def later_covers(inputs: Inputs, months: int, part_month: np.ndarray) -> np.ndarray:
    """Return the covers as they will stand in so many months, with these part months to run."""
    later = inputs.covers.copy()
    later["today"] += months * inputs.per_year // 12
    is_in_force = (later["today"] > 0) & (later["today"] < later["stop"])
    later["part_month"] = np.where(is_in_force, part_month, 0)
    later["first"] = later["today"] - 1
    later["stop"] = later["today"] + 1  # no more than the part month is wanted
    return later


@lazy_kernel(steps_to_project)
def add_claims(
    inputs: Inputs, later: np.ndarray, worth: np.ndarray, work: Workspace, values: np.ndarray
) -> None:
    """Add the claims in the part months of `later` to `values` [cover, leg].

    `worth` is what 1 counts for, by row of the timetable. Dates count from the later one.
    """
    for i, cover in enumerate(inputs.covers):
        if later[i].part_month:
            _add_cover(inputs, cover, later[i], worth, work, values[i])


@inline
def _add_cover(
    inputs: Inputs,
    cover: Cover,
    later: Cover,
    worth: np.ndarray,
    work: Workspace,
    values: np.ndarray,
) -> None:
    survives = work.survives
    fill_persistency(inputs.assumed, cover, survives)
    stays = _product(survives[cover.first : later.today])
    for joint in range(JOINT_COUNTS[cover.lives]):
        if not is_among(joint, inputs.statuses[cover.plan], cover, cover.living):
            continue
        fill_joint_survival(inputs.mortality, cover, known_at(cover, cover.first), joint, survives)
        reaches_the_end = stays * _product(survives[cover.first : later.today])
        fill_joint_survival(inputs.mortality, later, known_at(later, later.first), joint, survives)
        if survives[later.first] == 0:
            continue
        reaches_the_start = reaches_the_end / survives[later.first]
        alive, staying = Chances(work.ones, survives), Chances(work.ones, work.ones)
        for payment in inputs.payments[cover.plan]:
            if not payment.is_in_part_month:
                continue
            weight = reaches_the_start * sign_of(joint, payment.status, cover, cover.living)
            flows = expected_flows(
                inputs, later, payment, later.first, alive, staying, work.amounts
            )
            for amount in flows.amounts:
                values[payment.leg] += weight * amount * worth[flows.row]


@inline
def _product(chances: np.ndarray) -> float:
    product = 1.0
    for chance in chances:
        product *= chance
    return product
