"""Each policy's margin: how far the worst combination of the margins raises its reserve.

The book is projected once for each pair of a mortality and a set of lapse rates. Each projection is
then discounted at every set of interest rates.

The margin for expenses needs no projection. With 0.1, it adds a tenth of the expenses' present
value. What a lapse is paid is the same in every combination, so it is worked out only once.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.definitions import CashFlow
from cirsim.cashflows.grid import assumed_by_step, with_lives
from cirsim.cashflows.kernels.projection import Workspace
from cirsim.cashflows.projector import Portfolio, View
from cirsim.machine.threads import in_threads, pieces
from cirsim.rates.model import RateModel
from cirsim.valuation.kernels.legs import Discounts, add_leg_values
from cirsim.valuation.methods import METHODS, reserve_weights
from cirsim.valuation.prices import without_noise
from cirsim.valuation.shocks import SHOCKS, Outlook, Part
from cirsim.valuation.today.pricing import Pricing, discount_by_date

_RESERVES_AT_ONCE = 2**19  # policies times combinations. Each takes about 100 bytes
_EXPENSES = "expenses"
_UNSHOCKED = 0  # the place of the size 0, along any axis

Sizes = dict[str, list[float]]  # to try, by the margin's name. Each list starts with 0


class Valuation(NamedTuple):
    """The best estimate that the margins are laid on."""

    portfolio: Portfolio
    outlook: Outlook
    premiums: Pricing  # which gives any that the contracts do not
    discount_on: Callable[[RateModel], np.ndarray]  # E[D] on the book's grid, for any rates
    threads: int


class Margins(NamedTuple):
    by_policy: np.ndarray
    # The last two are by name, and are for the whole book if that were its only margin.
    alone: dict[str, float]
    net_changes: dict[str, np.ndarray]  # [size]: in the reserve, if every policy took that size


class _Piece(NamedTuple):
    policies: np.ndarray
    margins: Margins


def margins_of(valuation: Valuation, sizes: Sizes) -> Margins:
    whole = Margins(
        np.zeros(valuation.portfolio.book.size),
        alone=dict.fromkeys(sizes, 0.0),
        net_changes={name: np.zeros(len(tried)) for name, tried in sizes.items()},
    )
    if not sizes:
        return whole
    projection = _Projection(valuation, sizes)
    of_covers = in_threads(projection.margins, projection.covers_in_pieces(), valuation.threads)
    for policies, margins in itertools.chain.from_iterable(of_covers):
        whole.by_policy[policies] = margins.by_policy
        for name in sizes:
            whole.alone[name] += margins.alone[name]
            whole.net_changes[name] += margins.net_changes[name]
    return whole


class _Projection:
    def __init__(self, valuation: Valuation, sizes: Sizes) -> None:
        portfolio = valuation.portfolio
        self._book, self._premiums = portfolio.book, valuation.premiums
        self._projector = portfolio.projector(View.TODAY, METHODS[GROSS].cash_flows)
        outlook, per_year = valuation.outlook, self._book.steps_per_year

        projected = {name: sizes[name] for name in sizes if name != _EXPENSES}
        of_lives, of_assumptions = _of_part(projected, "lives"), _of_part(projected, "assumptions")
        of_rates = _of_part(projected, "rates")
        self._lives = [one.lives for one in _every_outlook(outlook, of_lives)]
        self._assumed = [
            assumed_by_step(one.assumptions.experiences, per_year, portfolio.table_years)
            for one in _every_outlook(outlook, of_assumptions)
        ]
        discounts = [valuation.discount_on(one.rates) for one in _every_outlook(outlook, of_rates)]
        self._discounts = np.array([discount_by_date(portfolio, d, per_year) for d in discounts])
        self._more_expenses = np.array(sizes.get(_EXPENSES, [0.0]))
        # `_reserves` has an axis for each margin: those of `_leg_values`, and then expenses.
        self._axes = of_lives | of_assumptions | of_rates
        self._axes[_EXPENSES] = self._more_expenses.tolist()
        self._combinations = math.prod(map(len, self._axes.values()))

    def covers_in_pieces(self) -> list[np.ndarray]:
        return self._book.by_cover.in_pieces(self._combinations, _RESERVES_AT_ONCE)

    def margins(self, covers: np.ndarray) -> list[_Piece]:
        policies, policy_counts = self._book.by_cover.members(covers)
        cover_of = np.repeat(np.arange(len(covers)), policy_counts)  # among these covers
        values = self._leg_values(covers)
        # One cover may have far more policies than fit. A piece that is a little over stays whole.
        most_policies = 2 * _RESERVES_AT_ONCE // self._combinations
        return [
            self._worst(policies[some], self._reserves(values, policies[some], cover_of[some]))
            for some in pieces(len(policies), most_policies)
        ]

    def _worst(self, policies: np.ndarray, reserves: np.ndarray) -> _Piece:
        money = self._book.money[policies]

        def margin(tried: np.ndarray) -> np.ndarray:
            """Return how far the greatest of these reserves is over the one with no shock."""
            by_case = tried.reshape(-1, len(policies))
            return without_noise(by_case.max(axis=0) - by_case[_UNSHOCKED], money)

        alone, net_changes = {}, {}
        for name in self._axes:
            others_at_0 = tuple(slice(None) if axis == name else _UNSHOCKED for axis in self._axes)
            by_size = reserves[others_at_0]
            alone[name] = float(np.sum(margin(by_size) * money.count))
            net_changes[name] = np.sum((by_size - by_size[_UNSHOCKED]) * money.count, axis=1)
        return _Piece(policies, Margins(margin(reserves), alone, net_changes))

    def _leg_values(self, covers: np.ndarray) -> np.ndarray:
        """Return the legs' values by [lives, assumptions, rates, cover, leg]."""
        cases = (len(self._lives), len(self._assumed), len(self._discounts))
        of_batches = []
        for _, inputs in self._projector.batches(covers, self._book.steps_per_year):
            work, count = Workspace.of(inputs), len(inputs.covers)
            every_rate = np.tile(np.arange(len(self._discounts)), (count, 1))
            discounts = Discounts(self._discounts, every_rate)
            values = np.zeros((*cases, count, len(self._projector.legs)))
            for lives, by_assumptions in zip(self._lives, values, strict=True):
                mortality = with_lives(inputs.mortality, lives)
                for assumed, by_rates in zip(self._assumed, by_assumptions, strict=True):
                    shocked = inputs._replace(mortality=mortality, assumed=assumed)
                    add_leg_values(shocked, discounts, work, by_rates)
            of_batches.append(values)
        return np.concatenate(of_batches, axis=-2)

    def _reserves(
        self, values: np.ndarray, policies: np.ndarray, cover_of: np.ndarray
    ) -> np.ndarray:
        """Return the policies' reserves, with an axis for each margin and last the policy."""
        legs = self._projector.legs
        facts, premiums = self._premiums.fixed_premiums(policies, (GROSS,))
        weights = reserve_weights(legs, GROSS, facts, premiums[GROSS])
        by_case = values.reshape(-1, *values.shape[-2:])
        reserves, expenses = np.zeros((2, len(by_case), len(policies)))
        for place, leg in enumerate(legs):
            worth = weights[leg] * by_case[:, cover_of, place]
            reserves += worth
            if leg.cash_flow == CashFlow.EXPENSES:
                expenses += worth
        with_expenses = reserves[:, None] + self._more_expenses[:, None] * expenses[:, None]
        return with_expenses.reshape(*map(len, self._axes.values()), len(policies))


def _of_part(sizes: Sizes, part: Part) -> Sizes:
    """Return the margins that change this part of the outlook."""
    return {name: sizes[name] for name in sizes if SHOCKS[name].part == part}


def _every_outlook(outlook: Outlook, sizes: Sizes) -> list[Outlook]:
    """Return the outlook under each combination. The last margin varies fastest."""
    combinations = itertools.product(*sizes.values())
    return [outlook.shocked(dict(zip(sizes, chosen, strict=True))) for chosen in combinations]
