"""An old valuation's flows, cut where the new valuation would cut them.

The cut is at the monthly anniversary that the new valuation rounds a policy up to. Two things that
arise before it are still to come on the new date: the claims of the days in between, and an annuity
in arrears that is due on that anniversary.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.projector import Portfolio
from cirsim.products.amounts import Amount
from cirsim.studies.turnover import Turnover
from cirsim.valuation.today.gross_values import Weighting, claims_of_part_months, gross_values


class Cut(NamedTuple):
    """The outgo less premiums of each old policy."""

    spent: np.ndarray  # before the new date, undiscounted
    rest: np.ndarray  # from then on, valued at that date


class _Moved(NamedTuple):
    """Some flows that lie on the wrong side of the anniversary."""

    policies: np.ndarray
    sign: int  # 1 if they are still to come after all, and −1 if they are past
    amount: np.ndarray
    value: np.ndarray  # at the new date


def cut_flows(
    old: Portfolio, turnover: Turnover, prices: np.ndarray, months: int, threads: int
) -> Cut:
    """Cut the flows at a date so many `months` on. `prices` are by month from the old date."""
    spent, rest = np.zeros((2, old.book.size))
    for month in np.unique(turnover.months_run).tolist():
        policies = np.flatnonzero(turnover.months_run == month)
        undiscounted = Weighting(np.ones_like(prices))
        # The new valuation takes that month of these policies to fall on the new date.
        at_new_date = Weighting(prices / prices[months], months_late=months - month)
        either_side = [
            undiscounted._replace(stop_month=month),
            at_new_date._replace(first_month=month),
        ]
        spent[policies], rest[policies] = gross_values(old, either_side, threads, policies)
        for find in (_claims_to_come, _arrears):
            for moved in find(old, turnover, [undiscounted, at_new_date], threads, policies, month):
                spent[moved.policies] -= moved.sign * moved.amount
                rest[moved.policies] += moved.sign * moved.value
    return Cut(spent, rest)


def _claims_to_come(
    old: Portfolio,
    turnover: Turnover,
    weightings: list[Weighting],
    threads: int,
    policies: np.ndarray,
    month: int,
) -> Iterator[_Moved]:
    part_months = {1: turnover.part_month}
    if month == 0:  # the old part month is after the cut, and only the new one should be
        part_months[-1] = old.book.covers.part_month[old.book.cover_of]
    for sign, part_month in part_months.items():
        if (chosen := policies[part_month[policies] > 0]).size:
            amount, value = claims_of_part_months(
                old, weightings, threads, chosen, month, part_month[chosen]
            )
            yield _Moved(chosen, sign, amount, value)


def _arrears(
    old: Portfolio,
    turnover: Turnover,
    weightings: list[Weighting],
    threads: int,
    policies: np.ndarray,
    month: int,
) -> Iterator[_Moved]:
    """An instalment arises in the month before its date, unless it is awaited on that date."""
    awaited = old.book.contracts.plans.awaits_arrears[old.book.plan_of[policies]]
    awaits = turnover.awaits_arrears[policies]
    for sign, marked, arises in ((1, awaits & ~awaited, month - 1), (-1, awaited & ~awaits, month)):
        if marked.any():
            instalment = [
                one._replace(first_month=arises, stop_month=arises + 1, only=Amount.ANNUITY)
                for one in weightings
            ]
            amount, value = gross_values(old, instalment, threads, policies[marked])
            yield _Moved(policies[marked], sign, amount, value)
