"""Each policy's cash value: what it would be paid if it lapsed today.

That is so on any day, and whatever lapses are assumed. A policy with dates is taken as at its next
monthly anniversary, as its other payments are.
"""

import numpy as np

from cirsim.booked.kernels.lapse_today import a_step_before_lapsing, add_paid_on_a_lapse
from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.kernels.projection import Workspace
from cirsim.cashflows.projector import Portfolio, View
from cirsim.machine.threads import in_threads, pieces
from cirsim.valuation.prices import without_noise

_COVERS_AT_ONCE = 2**15


def cash_values_today(portfolio: Portfolio, threads: int) -> np.ndarray:
    book = portfolio.book
    projector = portfolio.projector(View.TODAY, [CashFlow.CASH_VALUES])
    cash_values = np.zeros(book.size)
    if not projector.legs:
        return cash_values
    # A cover that is days from vesting goes back a step, which must then be a month.
    per_year = 12 if book.covers.part_month.any() else book.steps_per_year
    covers = np.arange(len(book.covers))
    values = np.zeros((len(covers), len(projector.legs)))

    def value(piece: slice) -> None:
        for batch, inputs in projector.batches(covers[piece], per_year):
            lapsing = inputs._replace(covers=a_step_before_lapsing(inputs.covers))
            add_paid_on_a_lapse(lapsing, Workspace.of(inputs), values[piece][batch])

    list(in_threads(value, pieces(len(covers), _COVERS_AT_ONCE), threads))
    for leg, by_cover in zip(projector.legs, values.T, strict=True):
        cash_values += book.money.amount(leg.amount) * by_cover[book.cover_of]
    return without_noise(cash_values, book.money)
