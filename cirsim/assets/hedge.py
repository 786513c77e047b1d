"""The bonds to hold, so that their key rates come nearest to those of the liabilities.

Let w be the shares of the budget that go to each bond, and to cash. They are not negative, and
add up to 1. So the gaps are a mix of those that each would leave if it had the whole budget, and
the least mismatch is the shortest such mix. SciPy's non-negative least squares finds that exactly.
"""

import numpy as np

from cirsim.assets.key_rates import mismatch, uncorrelated

_TIE_BREAK = 1e-6  # what a trade counts for, beside the gap that it could close
DUST = 1e-9  # of the budget. The tie-break leaves such traces of what is sold or spent


def hedge(wanted: np.ndarray, offered: np.ndarray, held: np.ndarray, cash: float) -> np.ndarray:
    """Return the value to hold in each bond. Of equally good hedges, it is the nearest to `held`.

    `wanted` is the liabilities' key rates, and `offered` [key tenor, bond] is those of 1 invested
    in each bond. The budget is the value that is `held` in each, and the cash.
    """
    budget, bonds = held.sum() + cash, len(held)
    if budget == 0:
        return held
    # A column is for the whole budget in one bond; and the last, for it all in cash.
    exposures = uncorrelated(np.column_stack([offered, np.zeros(len(wanted))]))
    trades = np.eye(bonds, bonds + 1) - (held / budget)[:, None]

    gaps = exposures - uncorrelated(wanted / budget)[:, None]
    best_exposure = exposures @ _shortest_mix(gaps)
    short_of_the_best = (exposures - best_exposure[:, None]) / np.abs(exposures).max()
    shares = _shortest_mix(np.vstack([short_of_the_best, _TIE_BREAK * trades]))

    invested = budget * np.where(shares > DUST, shares, 0)[:bonds]
    gain = mismatch(wanted - offered @ held) - mismatch(wanted - offered @ invested)
    return invested if gain > _TIE_BREAK * mismatch(wanted) else held


def _shortest_mix(columns: np.ndarray) -> np.ndarray:
    """Return the weights that make a mix of these columns shortest. They are 0 or more, with sum 1.

    Weights u ≥ 0 that minimise |columns·u|² + (Σu − 1)² are in the same proportions.
    """
    from scipy.optimize import nnls

    rows, count = columns.shape
    scaled = columns / (np.abs(columns).max() or 1)
    target = np.append(np.zeros(rows), 1)
    weights, _ = nnls(np.vstack([scaled, np.ones(count)]), target, maxiter=100 * count)
    return weights / weights.sum()
