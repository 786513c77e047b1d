"""Each policy's outgo less premiums, valued in several ways, with its contract's premium alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.kernels.projection import Workspace
from cirsim.cashflows.projector import Portfolio, Projector, View
from cirsim.common.distinct import ranked_rows
from cirsim.machine.threads import in_threads, pieces
from cirsim.products.amounts import Amount
from cirsim.products.outline import steps_to_reach
from cirsim.valuation.kernels.flows import add_values
from cirsim.valuation.kernels.part_month import add_claims, later_covers
from cirsim.valuation.methods import METHODS, Premiums, reserve_weights
from cirsim.valuation.prices import PolicyFacts

_COVERS_AT_ONCE = 2**14
_NEVER = 12 * 1000  # a month on every grid, and after every flow


class Weighting(NamedTuple):
    """Which flows count, by the month in which they arise; and what each is worth when paid."""

    prices: np.ndarray  # by months from the valuation date
    first_month: int = 0
    stop_month: int = _NEVER
    months_late: int = 0  # each is paid this much after its date, and inflates until then
    only: Amount | None = None  # no other amount counts


def gross_values(
    portfolio: Portfolio,
    weightings: Sequence[Weighting],
    threads: int,
    policies: np.ndarray | slice = slice(None),
) -> list[np.ndarray]:
    """Return a value by policy for each weighting. It is NaN if it needs a premium not given."""
    book = portfolio.book
    cuts = [month for one in weightings for month in (one.first_month, one.stop_month)]
    per_year = int(np.lcm.reduce([book.steps_per_year, *steps_to_reach(cuts)]))
    projector = portfolio.projector(View.TODAY, METHODS[GROSS].cash_flows)
    worths = [_worth_by_step(portfolio, weighting, per_year) for weighting in weightings]
    place_of, examples = ranked_rows([book.cover_of[policies]])
    covers = book.cover_of[policies][examples]
    values = np.zeros((len(weightings), len(covers), len(projector.legs)))

    def value(piece: slice) -> None:
        for batch, inputs in projector.batches(covers[piece], per_year):
            work = Workspace.of(inputs)
            for worth, by_cover in zip(worths, values, strict=True):
                add_values(inputs, worth, work, by_cover[piece][batch])

    list(in_threads(value, pieces(len(covers), _COVERS_AT_ONCE), threads))
    return [
        _added_up(projector, policies, by_cover[place_of], weighting)
        for weighting, by_cover in zip(weightings, values, strict=True)
    ]


def claims_of_part_months(
    portfolio: Portfolio,
    weightings: Sequence[Weighting],
    threads: int,
    policies: np.ndarray,
    month: int,
    part_month: np.ndarray,
) -> list[np.ndarray]:
    """Do the same for just the claims, and their expenses, of the days before a later month.

    `part_month` gives those days, for each of the policies, as a share of a month.
    """
    book = portfolio.book
    per_year = int(np.lcm(book.steps_per_year, steps_to_reach(month)))
    projector = portfolio.projector(View.TODAY, [CashFlow.DEATH_BENEFITS, CashFlow.EXPENSES])
    from_that_month = [
        Weighting(one.prices, months_late=one.months_late + month) for one in weightings
    ]
    worths = [_worth_by_step(portfolio, one, per_year)[:, 0].copy() for one in from_that_month]
    place_of, examples = ranked_rows([book.cover_of[policies], part_month])
    covers, parts = book.cover_of[policies][examples], part_month[examples]
    values = np.zeros((len(weightings), len(covers), len(projector.legs)))

    def value(piece: slice) -> None:
        for batch, inputs in projector.batches(covers[piece], per_year):
            later, work = later_covers(inputs, month, parts[piece][batch]), Workspace.of(inputs)
            for worth, by_cover in zip(worths, values, strict=True):
                add_claims(inputs, later, worth, work, by_cover[piece][batch])

    list(in_threads(value, pieces(len(covers), _COVERS_AT_ONCE), threads))
    return [
        _added_up(projector, policies, by_cover[place_of], weighting)
        for weighting, by_cover in zip(from_that_month, values, strict=True)
    ]


def _added_up(
    projector: Projector, policies: np.ndarray | slice, values: np.ndarray, weighting: Weighting
) -> np.ndarray:
    """Return these policies' outgo less premiums, from the `values` [policy, leg] of their legs."""
    portfolio, book = projector.portfolio, projector.portfolio.book
    facts, premiums = (
        PolicyFacts.of(portfolio, policies),
        Premiums(book.money.premium[policies], {}),
    )
    weights = reserve_weights(projector.legs, GROSS, facts, premiums)
    total = np.zeros(len(values))
    for leg, of_leg in zip(projector.legs, values.T, strict=True):
        if weighting.only not in (None, leg.amount):
            continue
        weight = weights[leg]
        if leg.amount == Amount.INFLATED_ONE and weighting.months_late:
            inflation = portfolio.by_contract(lambda experience: experience.expenses.inflation)
            growth = (1 + inflation) ** (weighting.months_late / 12)
            weight = weight * growth[book.contract_of[policies]]
        # A missing premium is NaN, and matters only if some of it is to come.
        total += np.where(of_leg == 0, 0, weight * of_leg)
    return total


def _worth_by_step(portfolio: Portfolio, weighting: Weighting, per_year: int) -> np.ndarray:
    """Return the worth of 1 that arises, by [row of the timetable, step]; 0 where none counts."""
    months_a_step = 12 // per_year
    dates = portfolio.timetable(per_year).when["date"].astype(int)
    month = np.arange(dates.shape[1]) * months_a_step
    counts = (weighting.first_month <= month) & (month < weighting.stop_month)
    paid = dates * months_a_step + weighting.months_late
    return weighting.prices.take(paid, mode="clip") * counts
