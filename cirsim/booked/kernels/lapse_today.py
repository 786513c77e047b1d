"""What a cover would be paid if it lapsed now, for certain, with its lives as they are."""

import numpy as np

from cirsim.cashflows.kernels.projection import (
    Chances,
    Inputs,
    Workspace,
    expected_flows,
    follows_the_reserve,
    multiply_by_reserve,
)
from cirsim.cashflows.kernels.records import Cover, PaymentRow
from cirsim.cashflows.kernels.status import holds_in, is_within
from cirsim.machine.jit import inline
from cirsim.machine.lazy import lazy_kernel


def a_step_before_lapsing(covers: np.ndarray) -> np.ndarray:
    """Return `Cover` records that have just the one step to run which ends in the lapse.

    That is the step before today's. Nobody lapses on reaching vesting, so a cover that is some days
    short of it takes the step before that.
    """
    is_days_from_vesting = (covers["part_month"] > 0) & (covers["today"] == covers["vesting"])
    lapse_date = np.where(is_days_from_vesting, covers["today"] - 1, covers["today"])
    before = covers.copy()
    before["today"] = np.maximum(lapse_date - 1, 0)
    # A cover's last step has only what is due at its start. So none lapses in it, and one whose
    # date is at or before its issue has no step in which to lapse.
    before["stop"] = np.minimum(covers["stop"], lapse_date + 1)
    return before


@lazy_kernel(lambda inputs, work, values: len(inputs.covers) * inputs.payments.shape[1])
def add_paid_on_a_lapse(inputs: Inputs, work: Workspace, values: np.ndarray) -> None:
    """Add to `values` [cover, leg] what the covers of `a_step_before_lapsing` are paid."""
    for i, cover in enumerate(inputs.covers):
        for payment in inputs.payments[cover.plan]:
            if holds_in(cover.living, payment.status, cover):
                values[i, payment.leg] += _paid(inputs, cover, payment, work)


@inline
def _paid(inputs: Inputs, cover: Cover, payment: PaymentRow, work: Workspace) -> float:
    certain = Chances(work.ones, work.ones)
    flows = expected_flows(inputs, cover, payment, cover.today, certain, certain, work.amounts)
    if flows.amounts.size == 0:
        return 0.0
    if not follows_the_reserve(payment):
        return flows.amounts[0]
    # A state's amount is the sum of the parts of the sets of lives within it.
    paid, part, lapse_date = 0.0, work.spare[:1], cover.today + 1
    for lives in range(cover.states):
        if is_within(lives, cover.living):
            part[0] = flows.amounts[0]
            multiply_by_reserve(inputs, cover, payment, cover.today, lives, lapse_date, part)
            paid += part[0]
    return paid
