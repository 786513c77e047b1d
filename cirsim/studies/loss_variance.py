"""The variance of the insurer's loss at issue, split by its source.

    Var L = E[Var(L | path)] + Var(E[L | path]) = mortality + interest.

Deaths are independent between policies and the path is shared, so n policies have the variance
n·mortality + n²·interest.
"""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cirsim.batch.job import Job
from cirsim.cashflows.assumptions import Assumptions
from cirsim.cashflows.dependence import Dependence
from cirsim.cashflows.projector import View
from cirsim.errors import MOVES_SOME, InputError, warn
from cirsim.files.reader import Source
from cirsim.keys.policy import Policy
from cirsim.mortality.readers.load import load_mortality
from cirsim.mortality.table import MortalityTable
from cirsim.paths.chunk import chunk_size, spans
from cirsim.paths.source import Simulation
from cirsim.policies.calendar import Calendar
from cirsim.policies.extract.reading import PolicyReading
from cirsim.policies.terms.book import read_book
from cirsim.rates.model import RateModel
from cirsim.studies.covariance import flow_moments
from cirsim.valuation.methods import METHODS, Premiums, reserve_weights


@dataclass(frozen=True)
class LossVariance:
    """Variances for one policy. Above `break_even_policies` of them, interest risk dominates."""

    mortality: float
    interest: float
    total: float
    break_even_policies: float


def loss_variance(
    policy: Policy,
    *,
    rates: RateModel,
    mortality: Source | MortalityTable = "tmi2019",
    paths: int | None = None,
    seed: int = 1,
    sampling: str = "random",
    dependence: Dependence | None = None,
    date: str | dt.date | None = None,
    products: Mapping[str, Mapping[str, Any]] | None = None,
) -> LossVariance:
    """Split the variance of the loss at issue, benefits less premiums, by its source.

    The premium is the contract's. A policy without one pays the net premium: at its technical rate
    if it has one, and otherwise on `rates`. Deaths are summed exactly, and only the rates are
    simulated. A policy in force is taken back to its issue, with a warning.

    Args:
        policy: One `Policy`.
        rates: A rate model.
        mortality: A table, or what `load_mortality` takes. Default "tmi2019".
        paths: Default 100,000.
        seed: Default 1.
        sampling: "random" (the default) or "sobol".
        dependence: A `Copula` or a `Widowhood`. By default the lives are independent.
        date: The valuation date, for a policy with dates.
        products: Named products, as `value` takes them.

    Returns:
        The variances `mortality`, `interest` and `total`, and `break_even_policies`.
    """
    if not isinstance(policy, Policy):
        raise InputError("loss_variance takes one cirsim.Policy.")
    reading = PolicyReading(products=products or {})
    job = Job(
        book=read_book(policy, load_mortality(mortality), reading, Calendar(date=date)),
        rates=rates,
        simulation=Simulation(paths=paths, seed=seed, sampling=sampling),
        assumptions=Assumptions(methods=("net",), dependence=dependence),
    )
    return split_variance(job)


def split_variance(job: Job) -> LossVariance:
    """Split the variance of the job's first policy.

    With D the discount factors by date, E[L | path] = D·mean and Var(L | path) = D·covariance·D.
    """
    _warn_of_what_is_left_out(job)
    facts, premiums = job.pricing.fixed_premiums(np.arange(1), ("net",))
    charged = job.book.money.premium[0]
    premium = premiums["net"] if math.isnan(charged) else Premiums(charged, {})
    projector = job.portfolio.projector(View.AT_ISSUE, METHODS["net"].cash_flows)
    if np.isnan(premium.level).any():
        raise InputError(
            "The policy has no net premium, since its refunds would be worth as much as any "
            "premium. So it has no loss to split. Give its contractual premium."
        )
    by_leg = reserve_weights(projector.legs, "net", facts, premium)
    source = job.source
    inputs = next(projector.batches(projector.cover_of[:1], source.steps_per_year)).inputs
    mean, covariance = flow_moments(inputs, np.hstack([by_leg[leg] for leg in projector.legs]))

    years = math.ceil((len(mean) - 1) / source.steps_per_year)
    total = squares = 0.0
    products = np.zeros_like(covariance)
    for first, count in spans(0, source.size, chunk_size(len(mean))):
        steps = source.take(first, count, years).discount[: len(mean) - 1]
        discount = np.vstack([np.ones(count), np.cumprod(steps, axis=0)])
        products += discount @ discount.T
        expected_loss = mean @ discount
        total += expected_loss.sum()
        squares += expected_loss @ expected_loss
    mortality = max(float(np.sum(covariance * products)) / source.size, 0.0)
    interest = max(float(squares - total**2 / source.size), 0.0) / max(source.size - 1, 1)
    break_even = mortality / interest if interest else math.inf
    return LossVariance(mortality, interest, mortality + interest, break_even)


def _warn_of_what_is_left_out(job: Job) -> None:
    covers = job.book.covers
    if covers.months[0] > 0 or covers.is_paid_up[0] or not covers.has_all_alive[0]:
        warn(
            "The loss's variance is that at issue, with every life alive and every premium to "
            "come. It is not the variance from today."
        )
    experience = job.assumptions.experience_of(job.book.groups[0])
    has_costs = any(np.any(cost) for cost in vars(experience.expenses).values())
    if has_costs or experience.lapses.are_assumed or experience.uses_options:
        said = "The loss's variance allows for no lapses, expenses or options."
        warn(said, MOVES_SOME)
