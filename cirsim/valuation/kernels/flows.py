"""Some covers' flows from the valuation date: each leg's value, and sums of them by step."""

from typing import NamedTuple

import numpy as np

from cirsim.cashflows.kernels.projection import (
    Flows,
    Inputs,
    Workspace,
    fill_chances,
    projected_flows,
    steps_to_project,
)
from cirsim.machine.instructions import dot
from cirsim.machine.jit import Record, add, inline, records
from cirsim.machine.lazy import lazy_kernel


class TotalAddend(Record):
    """A leg that is part of a total."""

    total: int
    leg: int


class Request(NamedTuple):
    discount: np.ndarray  # [row of the timetable, step]: from the day of payment to today
    addends: np.ndarray  # TotalAddend
    weights: np.ndarray  # [cover, addend]
    pool: np.ndarray  # [cover]

    def of(self, covers: slice) -> "Request":
        """Return the request for just these of its covers."""
        return self._replace(weights=self.weights[covers], pool=self.pool[covers])


def add_values(inputs: Inputs, discount: np.ndarray, work: Workspace, values: np.ndarray) -> None:
    """Add each leg's value to `values` [cover, leg], and sum no flows."""
    covers = len(inputs.covers)
    request = Request(
        discount,
        addends=records(TotalAddend, 0),
        weights=np.empty((covers, 0)),
        pool=np.zeros(covers, int),
    )
    add_flows(inputs, request, work, values, np.empty((1, 0, 0, 0)))


@lazy_kernel(steps_to_project)
def add_flows(
    inputs: Inputs, request: Request, work: Workspace, values: np.ndarray, arising: np.ndarray
) -> None:
    """Add each leg's value to `values` [cover, leg], and its flows to `arising`.

    That is [pool, total, row of the timetable, step].
    """
    for i in range(len(inputs.covers)):
        _add_cover(inputs, i, request, work, values[i], arising[request.pool[i]])


@inline
def _add_cover(
    inputs: Inputs,
    i: int,
    request: Request,
    work: Workspace,
    values: np.ndarray,
    arising: np.ndarray,
) -> None:
    cover = inputs.covers[i]
    fill_chances(inputs, cover, cover.first, work, only_with_memory=False)
    for payment in inputs.payments[cover.plan]:
        flows = projected_flows(inputs, cover, payment, cover.first, work)
        first, stop = flows.from_today, flows.from_today + flows.amounts.size
        values[payment.leg] += present_value(flows, request.discount)
        for place, addend in enumerate(request.addends):
            if addend.leg == payment.leg:
                total = arising[addend.total, flows.row, first:stop]
                add(flows.amounts, request.weights[i, place], total)


@inline
def present_value(flows: Flows, discount: np.ndarray) -> float:
    """Return the flows' value today. `discount` is by [row of the timetable, step]."""
    return dot(flows.amounts, discount[flows.row, flows.from_today :])
