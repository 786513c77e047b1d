"""The value of each leg of some covers, on bond prices or at technical rates."""

from typing import NamedTuple

import numpy as np

from cirsim.cashflows.kernels.projection import (
    Inputs,
    Workspace,
    fill_chances,
    projected_flows,
    steps_to_project,
)
from cirsim.cashflows.kernels.timing import is_paid_in_its_step
from cirsim.machine.instructions import dot
from cirsim.machine.jit import inline
from cirsim.machine.lazy import lazy_kernel


class Discounts(NamedTuple):
    by_date: np.ndarray  # [row, date]: row 0 is E[D], and each other is for a technical rate
    rows: np.ndarray  # [cover, interest]


@lazy_kernel(steps_to_project)
def add_leg_values(inputs: Inputs, discounts: Discounts, work: Workspace, out: np.ndarray) -> None:
    """Add each leg's value to `out` [interest, cover, leg]."""
    for i in range(len(inputs.covers)):
        _add_cover(inputs, i, discounts, work, out)


@inline
def _add_cover(
    inputs: Inputs, i: int, discounts: Discounts, work: Workspace, out: np.ndarray
) -> None:
    cover = inputs.covers[i]
    fill_chances(inputs, cover, cover.first, work, only_with_memory=False)
    for payment in inputs.payments[cover.plan]:
        flows = projected_flows(inputs, cover, payment, cover.first, work)
        if flows.amounts.size == 0:
            continue
        for interest in range(len(out)):
            discount = discounts.by_date[discounts.rows[i, interest]]
            if is_paid_in_its_step(payment.timing):
                factors = discount[flows.when[0].date :]
            else:
                factors = work.spare
                for k in range(flows.amounts.size):
                    factors[k] = discount[flows.when[k].date]
            out[interest, i, payment.leg] += dot(flows.amounts, factors)
