"""The covariance of one policy's cash flows, which comes from deaths alone.

Each payment is linear in the indicators that its status holds at the grid points, and the mean
of a product of two joint-life indicators is, life by life, the lesser chance of survival.
"""

import itertools
from collections import defaultdict

import numpy as np

from cirsim.cashflows.assumptions import Assumptions
from cirsim.cashflows.legs import cover_years, legs_of
from cirsim.cashflows.projection import Projection
from cirsim.cashflows.status import Joint, Need, Status
from cirsim.policies.cover import Cover
from cirsim.valuation.methods import Weights


def flow_moments(
    cover: Cover, assumptions: Assumptions, weights: Weights
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the covariance of the weighted legs' flows at each grid point from issue."""
    per_year, years = cover.kind.steps_per_year, int(cover_years(cover)[0])
    size, legs = years * per_year + 1, legs_of(cover, assumptions)
    padded = size + per_year
    to_flows: dict[Status, np.ndarray] = defaultdict(lambda: np.zeros((padded, padded)))
    for leg, weight in weights.items():
        for payment in legs[leg]:
            one_year = weight * payment.amount * payment.timing.payments(np.eye(per_year + 1))
            for year in range(np.max(payment.start), min(np.max(payment.stop), years + 1)):
                points = slice(year * per_year, (year + 1) * per_year + 1)
                to_flows[payment.status][points, points] += one_year

    projection = Projection(cover, per_year, years + 1, from_issue=True)

    def survival(need: Need) -> np.ndarray:
        return projection.survival((need,))[:-1, 0].T.ravel()[:padded]

    def both_hold(one: Joint, other: Joint) -> np.ndarray:
        ones, others = ({need.life: survival(need) for need in joint} for joint in (one, other))
        sure, chance = np.ones(padded), np.ones((padded, padded))
        for life in ones | others:
            chance *= np.minimum.outer(ones.get(life, sure), others.get(life, sure))
        return chance

    holds = {
        status: sum(sign * np.prod(list(map(survival, joint)), axis=0) for sign, joint in status)
        for status in to_flows
    }
    covariance = np.zeros((padded, padded))
    for one, other in itertools.product(to_flows, repeat=2):
        together = sum(a * b * both_hold(x, y) for a, x in one for b, y in other)
        covariance += (
            to_flows[one] @ (together - np.outer(holds[one], holds[other])) @ to_flows[other].T
        )
    mean = np.sum([to_flows[status] @ holds[status] for status in to_flows], axis=0)
    return mean[:size], covariance[:size, :size]
