"""Key rates: what some cash flows gain when the zero rate falls at one tenor alone.

The continuously compounded rate falls by one basis point there. The fall fades in a straight line
to nothing at the tenors on each side, and is flat beyond the first and the last. So the falls add
up to a parallel one.
"""

from collections.abc import Sequence

import numpy as np

KEY_TENORS = (1, 2, 3, 5, 7, 10, 15, 20, 30)

FALL = 0.0001
_DECAY = 0.1  # of the correlation of two tenors, with their ratio. It is near that of rupiah yields


def key_rates(
    times: np.ndarray, present_values: np.ndarray, tenors: Sequence[float] = KEY_TENORS
) -> np.ndarray:
    """Return the first-order gain at each tenor, for flows that have these times and values."""
    gains = FALL * times * present_values
    shares_of_the_fall = [np.interp(times, tenors, at_one) for at_one in np.eye(len(tenors))]
    return np.array([shares @ gains for shares in shares_of_the_fall])


def uncorrelated(gaps: np.ndarray) -> np.ndarray:
    """Return Lᵀ·gaps, where L·Lᵀ is the tenors' correlations. Its length is the mismatch."""
    shorter = np.minimum.outer(KEY_TENORS, KEY_TENORS)
    longer = np.maximum.outer(KEY_TENORS, KEY_TENORS)
    correlations = (shorter / longer) ** _DECAY
    return np.linalg.cholesky(correlations).T @ gaps


def mismatch(gaps: np.ndarray) -> float:
    """Return √Σ gap·gap·correlation over each pair of key tenors."""
    return float(np.linalg.norm(uncorrelated(gaps)))
