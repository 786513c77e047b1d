"""Each policy's gross premium reserve again: given its lives' fates, and on other mortality.

All are on today's prices, with premiums fixed and lapses as expected. What a lapse is paid does not
change, so each batch of covers works that out once.
"""

from typing import NamedTuple

import numpy as np

from cirsim.cashflows.assumptions import GROSS
from cirsim.cashflows.grid import dependence_records, with_lives
from cirsim.cashflows.kernels.projection import Inputs, Workspace
from cirsim.cashflows.projector import View
from cirsim.common import limits
from cirsim.common.distinct import count_within
from cirsim.machine.threads import in_threads
from cirsim.risk.death_losses import Jumps
from cirsim.risk.kernels.given_deaths import Conditioned, Outcomes, fill_outcomes
from cirsim.risk.mortality_losses import gain_by_heavier_mortality
from cirsim.valuation.kernels.flows import add_values
from cirsim.valuation.methods import METHODS, reserve_weights
from cirsim.valuation.prices import rounding_noise
from cirsim.valuation.today.pricing import Pricing, discount_by_step

_OUTCOMES_AT_ONCE = 2**15  # of policies. Each takes a few hundred bytes


class Revalued(NamedTuple):
    jumps: Jumps
    # [factor of mortality]: the change in the reserves of those policies that lose by heavier
    # mortality, and in those of the rest.
    of_losers: np.ndarray
    of_gainers: np.ndarray


def revalue(pricing: Pricing, reserves: np.ndarray, factors: np.ndarray, threads: int) -> Revalued:
    """Revalue a book whose policies have these `reserves`, with q times each of these `factors`.

    The factors are those of `factors_to_value`, of which there may be none.
    """
    projection = _Projection(pricing, reserves, factors)
    found = list(in_threads(projection.revalue, projection.covers_in_pieces(), threads))
    return Revalued(
        Jumps.joined([piece.jumps for piece in found]),
        of_losers=np.sum([piece.of_losers for piece in found], axis=0),
        of_gainers=np.sum([piece.of_gainers for piece in found], axis=0),
    )


class _Projection:
    def __init__(self, pricing: Pricing, reserves: np.ndarray, factors: np.ndarray) -> None:
        portfolio = pricing.portfolio
        self._pricing, self._book, self._reserves = pricing, portfolio.book, reserves
        self._projector = portfolio.projector(View.TODAY, METHODS[GROSS].cash_flows)
        self._discount = discount_by_step(pricing)
        self._shocked = [self._book.lives.with_mortality_times(factor) for factor in factors]
        self._independent = dependence_records([None] * len(portfolio.dependence))
        outline, plan = self._book.contracts.outline, self._book.covers.plan
        self._fewest_alive = np.where(outline.certain_months > 0, 0, outline.fewest_alive)[plan]
        self._outcome_counts = 2 ** self._book.covers.alive.sum(axis=0)

    def covers_in_pieces(self) -> list[np.ndarray]:
        """Return the covers in pieces whose policies have about as many outcomes."""
        return self._book.by_cover.in_pieces(self._outcome_counts, _OUTCOMES_AT_ONCE)

    def revalue(self, covers: np.ndarray) -> Revalued:
        book, legs = self._book, self._projector.legs
        starts = np.append(0, np.cumsum(self._outcome_counts[covers]))
        outcomes = Outcomes(np.empty(starts[-1]), np.zeros((starts[-1], len(legs))))
        shocked = np.zeros((len(self._shocked), len(covers), len(legs)))
        for batch, inputs in self._projector.batches(covers, book.steps_per_year):
            work, rows = Workspace.of(inputs), slice(starts[batch.start], starts[batch.stop])
            conditioned = self._with_room_for_fates(inputs, covers[batch])
            of_batch = Outcomes(outcomes.chance[rows], outcomes.values[rows])
            fill_outcomes(inputs, conditioned, self._discount, work, of_batch)
            self._add_shocked(inputs, work, shocked[:, batch])

        policies, policy_counts = book.by_cover.members(covers)
        cover_of = np.repeat(np.arange(len(covers)), policy_counts)  # among these covers
        facts, premiums = self._pricing.fixed_premiums(policies, (GROSS,))
        by_leg = reserve_weights(legs, GROSS, facts, premiums[GROSS])
        weights = np.column_stack([np.broadcast_to(by_leg[leg], policies.shape) for leg in legs])

        jumps = _jumps(outcomes, starts, cover_of, weights, rounding_noise(facts.money))
        changes = np.empty((len(shocked), len(policies)))
        for factor, values in enumerate(shocked):
            changes[factor] = np.einsum("pl,pl->p", values[cover_of], weights)
        changes -= self._reserves[policies]
        gains = gain_by_heavier_mortality(changes)
        of_rows = changes * book.money.count[policies]
        return Revalued(
            jumps._replace(policy=policies[jumps.policy]),
            of_losers=of_rows[:, ~gains].sum(axis=1),
            of_gainers=of_rows[:, gains].sum(axis=1),
        )

    def _with_room_for_fates(self, inputs: Inputs, covers: np.ndarray) -> Conditioned:
        """Return these covers with independent lives, whose survival is yet to be filled in."""
        records, steps = inputs.covers.copy(), inputs.instalments.shape[1]
        records["life_rows"] = np.arange(limits.LIVES)
        records["part_month"] = 0  # what is filled in allows for it
        room = inputs.mortality._replace(
            survival=np.empty(limits.LIVES * steps),
            start=np.arange(limits.LIVES + 1) * steps,
            dependence=self._independent,
        )
        return Conditioned(
            inputs._replace(covers=records, mortality=room),
            self._fewest_alive[covers],
            dying=np.empty(limits.LIVES),
        )

    def _add_shocked(self, inputs: Inputs, work: Workspace, out: np.ndarray) -> None:
        """Add the legs' values to `out` [factor of mortality, cover, leg]."""
        for lives, values in zip(self._shocked, out, strict=True):
            mortality = with_lives(inputs.mortality, lives)
            add_values(inputs._replace(mortality=mortality), self._discount, work, values)


def _jumps(
    outcomes: Outcomes,
    starts: np.ndarray,
    cover_of: np.ndarray,
    weights: np.ndarray,
    noise: np.ndarray,
) -> Jumps:
    """Return the jumps of some policies, from the outcomes that each cover `starts` at.

    `weights` are those of each policy's legs. A jump within its `noise` is only rounding.
    """
    counts = np.diff(starts)
    cover_of_outcome = np.repeat(np.arange(len(counts)), counts)
    likeliest = np.lexsort([-outcomes.chance, cover_of_outcome])[starts[:-1]]
    beyond_likeliest = outcomes.values - outcomes.values[likeliest[cover_of_outcome]]

    policy = np.repeat(np.arange(len(cover_of)), counts[cover_of])
    outcome = starts[cover_of[policy]] + count_within(counts[cover_of])
    size = np.einsum("ol,ol->o", beyond_likeliest[outcome], weights[policy])
    chance = outcomes.chance[outcome]
    matters = (chance > 0) & (np.abs(size) > noise[policy])
    return Jumps(policy[matters], chance[matters], size[matters])
