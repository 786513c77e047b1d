"""Each policy's money: the amounts of its benefits, its premium and its count."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Money:
    """Each field has a value for each policy."""

    sum_assured: np.ndarray
    annuity_amount: np.ndarray  # a year's total
    premium: np.ndarray  # the contract's, as a year's total; NaN if it is not given
    count: np.ndarray


def size_of(sum_assured: np.ndarray, annuity_amount: np.ndarray) -> np.ndarray:
    """Return each policy's sum assured, or else its annuity."""
    return np.where(sum_assured > 0, sum_assured, annuity_amount)
