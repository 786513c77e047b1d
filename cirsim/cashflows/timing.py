"""When in a year money changes hands.

Each rule takes the probability that a status holds at the year's m + 1 grid points (the first
axis) and gives the expected payment at each of them, for an amount of 1.
"""

from typing import NamedTuple

import numpy as np

from cirsim.policies.cover import DEATH_STEPS


class Timing(NamedTuple):
    rule: str  # due, immediate (both while the status holds), or a key of DEATH_STEPS
    frequency: int = 1
    on_death: bool = False

    def payments(self, holds: np.ndarray) -> np.ndarray:
        paid = np.zeros_like(holds)
        stride = (len(holds) - 1) // self.frequency
        if not self.on_death:
            points = slice(0, -1, stride) if self.rule == "due" else slice(stride, None, stride)
            paid[points] = holds[points] / self.frequency
            return paid
        deaths = holds[:-1:stride] - holds[stride::stride]
        if self.rule != "immediate":
            paid[stride::stride] = deaths
            return paid
        # Simpson's rule over each pair of months, with the density of deaths linear across the
        # pair. The weights sum to the deaths, and (i/δ)·A comes out right to about 1e-11.
        first, second = deaths[::2], deaths[1::2]
        paid[:-1:2] += (3 * first - second) / 6
        paid[1::2] += (first + second) * 2 / 3
        paid[2::2] += (3 * second - first) / 6
        return paid


YEARLY = Timing("due")


def on_death(rule: str) -> Timing:
    return Timing(rule, DEATH_STEPS[rule], on_death=True)
