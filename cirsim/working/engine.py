"""What the engine itself gives for the policy, for the working to be set beside."""

from typing import NamedTuple

import numpy as np

from cirsim.batch.job import Job
from cirsim.paths.chunk import forward_path
from cirsim.valuation.on_paths.valuers import PolicyValuer
from cirsim.valuation.today.pricing import Pricing
from cirsim.working.projection.cover import THE_POLICY


class Discounts(NamedTuple):
    """Discount factors from today, on the policy's grid."""

    prices: np.ndarray  # E[D]
    path: np.ndarray | None  # those of one path, if the working is on one

    @property
    def worked_on(self) -> np.ndarray:
        return self.prices if self.path is None else self.path


class EngineFigures(NamedTuple):
    """Each has a method's figures by year."""

    reserves: dict[str, np.ndarray]
    conditional_means: dict[str, np.ndarray]  # empty unless the rates are random


def engine_figures(job: Job, discounts: Discounts) -> EngineFigures:
    """Value a job's one policy on its one basis, along the path on which the working is."""
    portfolio, (basis,) = job.portfolio, job.assumptions.bases
    fixed = Pricing(portfolio, discounts.prices, threads=1)
    valuer = PolicyValuer(portfolio, fixed, THE_POLICY, job.source)
    values = np.empty((valuer.columns, 1))
    valuer.fill(forward_path(discounts.worked_on, job.book.steps_per_year), values)

    def by_method(columns: np.ndarray) -> dict[str, np.ndarray]:
        figures = valuer.layout.by_method_and_year(columns, 0, basis)
        return dict(zip(portfolio.assumptions.methods, figures, strict=True))

    source = job.source
    has_means = discounts.path is None and source.is_simulated and source.has_bond_prices
    means = by_method(valuer.exact_values(source, values[:, 0])) if has_means else {}
    return EngineFigures(by_method(values[:, 0]), means)
