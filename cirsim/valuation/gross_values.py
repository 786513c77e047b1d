"""Each policy's outgo less premiums, valued in several ways, with its contract's premium alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.projection import Workspace
from cirsim.cashflows.projector import Portfolio, View
from cirsim.machine.threads import in_threads, pieces
from cirsim.products.outline import steps_to_reach
from cirsim.valuation.flows_kernel import add_values
from cirsim.valuation.methods import METHODS, Premiums, reserve_weights
from cirsim.valuation.prices import PolicyFacts

_COVERS_AT_ONCE = 2**14
_NEVER = 12 * 1000  # a month on every grid, and after every flow


class Weighting(NamedTuple):
    """Which flows count, by the month in which they arise; and what each is worth when paid."""

    prices: np.ndarray  # by months from the valuation date
    first_month: int = 0
    stop_month: int = _NEVER


def gross_values(
    portfolio: Portfolio, weightings: Sequence[Weighting], threads: int
) -> list[np.ndarray]:
    """Return a value by policy for each weighting. It is NaN if it needs a premium not given."""
    book = portfolio.book
    cuts = [month for one in weightings for month in (one.first_month, one.stop_month)]
    per_year = int(np.lcm.reduce([book.steps_per_year, *steps_to_reach(cuts)]))
    projector = portfolio.projector(View.TODAY, METHODS[GROSS].cash_flows)
    worths = [_worth_by_step(portfolio, weighting, per_year) for weighting in weightings]
    values = np.zeros((len(weightings), len(book.covers), len(projector.legs)))

    def value(piece: slice) -> None:
        covers = np.arange(piece.start, piece.stop)
        for batch, inputs in projector.batches(covers, per_year):
            work = Workspace.of(inputs)
            for worth, by_cover in zip(worths, values, strict=True):
                add_values(inputs, worth, work, by_cover[piece][batch])

    list(in_threads(value, pieces(len(book.covers), _COVERS_AT_ONCE), threads))
    facts, premiums = PolicyFacts.of(portfolio, slice(None)), Premiums(book.money.premium, {})
    weights = reserve_weights(projector.legs, GROSS, facts, premiums)

    def by_policy(by_cover: np.ndarray) -> np.ndarray:
        total = np.zeros(book.size)
        for leg, of_leg in zip(projector.legs, by_cover[book.cover_of].T, strict=True):
            # A missing premium is NaN, and matters only if some of it is to come.
            total += np.where(of_leg == 0, 0, weights[leg] * of_leg)
        return total

    return [by_policy(by_cover) for by_cover in values]


def _worth_by_step(portfolio: Portfolio, weighting: Weighting, per_year: int) -> np.ndarray:
    """Return the worth of 1 that arises, by [row of the timetable, step]; 0 where none counts."""
    months_a_step = 12 // per_year
    dates = portfolio.timetable(per_year).when["date"]
    month = np.arange(dates.shape[1]) * months_a_step
    counts = (weighting.first_month <= month) & (month < weighting.stop_month)
    return weighting.prices.take(dates * months_a_step, mode="clip") * counts
